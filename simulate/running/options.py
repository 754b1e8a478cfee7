"""How a simulation is asked for: its error target, and where and how long it runs."""

from __future__ import annotations

import math
import os
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import TypedDict

import numpy as np

from simulate.estimate import Estimate
from theory.model import InputError, Progress, quoted, whole_number

MAX_SIMULATED_SITES = 1_000_000
MAX_PICKS = 1e17


@dataclass(frozen=True)
class Work:
    """Bonds × simulated time, counted once for all coupled copies, and the CPU time that it took."""

    bond_time: float
    cpu_seconds: float


class RunOptions(TypedDict, total=False):
    """Keywords that every simulation takes. Only `seed` and the two bounds affect the numbers."""

    seed: int
    """Default 0."""
    jobs: int | None
    """Threads; by default one a core."""
    executor: Executor | None
    """Runs the shards in place of the threads."""
    cache: str | os.PathLike[str] | None
    """A folder that keeps shards for resuming and refining; by default none."""
    progress: Callable[[Progress], None] | None
    min_picks: float | None
    """The size of the first round, in bond picks."""
    max_picks: float | None
    """No round starts after this many picks. A result cut short has ``converged`` false."""


def check_options(options: RunOptions) -> None:
    for name in options.keys() - RunOptions.__annotations__.keys():
        raise TypeError(f"unknown option {quoted(name)}")
    whole_number(options.get("seed", 0), "seed", 0, 2**64 - 1)
    if options.get("jobs") is not None:
        whole_number(options["jobs"], "jobs", 1, 4096)
    for picks in (options.get("min_picks"), options.get("max_picks")):
        if picks is not None and not picks > 0:
            raise InputError(f"min_picks and max_picks must be positive, not {quoted(picks)}")


@dataclass(frozen=True)
class Target:
    """The largest standard error wanted, absolute or as a share of the largest magnitude."""

    size: float
    relative: bool

    @classmethod
    def parse(cls, error: float | str) -> Target:
        text = str(error).strip()
        relative = text.endswith("%")
        try:
            size = float(text.removesuffix("%"))
        except ValueError:
            size = math.nan
        if not 1e-100 < size < math.inf:
            raise InputError(f"error must be a positive number or a share such as 1%, not {quoted(error)}")
        return cls(size / 100 if relative else size, relative)

    def allowed(self, mean: object) -> float:
        return self.size * float(np.max(np.abs(np.asarray(mean)))) if self.relative else self.size

    def work_needed(self, estimate: Estimate) -> float:
        """The factor by which the work must grow for `estimate` to meet this target."""
        error = float(np.max(estimate.error))
        if error == 0:
            return 0.0
        allowed = self.allowed(estimate.mean)
        return (error / allowed) ** 2 if allowed > 0 else math.inf
