"""The simulations that a report needs: named by value, so that equal ones run once."""

from __future__ import annotations

import math
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from typing import Any, Literal

import simulate
from simulate import RunOptions
from simulate.measurements import relaxation_times, twisted_difference
from theory.model import System

_NO_TARGET = 1e-12
_MOST_REFINEMENT = 12
# What a pick that is asked for costs, with the extensions that usually follow.
_NANOSECONDS = {"steady": 2, "transient": 2.4, "difference": 2.4, "twisted": 4.3, "fluctuations": 1.8, "gap": 3.3}
_SECONDS_TO_BEGIN = 0.1


@dataclass(frozen=True)
class Request:
    """A simulation of `picks` bond picks, on the paper's clock.

    Without `times`, a difference is followed to `reach` standard deviations past the mean time in which the
    start is forgotten. `precision` maps a result to its error. If that is above `goal`, the run is extended.
    A gap runs to the relative error `goal`, and `picks` is only a guess for the progress. A `twisted`
    difference is a tube's, and is made for its late part.
    """

    kind: Literal["steady", "transient", "difference", "fluctuations", "gap"]
    system: System
    picks: float
    times: tuple[float, ...] | None = None
    start: str = "empty"
    reach: float = 2.5
    precision: Callable[[Any], float] | None = None
    goal: float = math.inf
    twisted: bool = False

    @property
    def seconds(self) -> float:
        """Its rough CPU time, for the progress."""
        return 1e-9 * self.picks * _NANOSECONDS["twisted" if self.twisted else self.kind] + _SECONDS_TO_BEGIN

    def __str__(self) -> str:
        return f"{self.kind} of {str(self.system).partition(',')[0]}"


@contextmanager
def with_a_cache(options: RunOptions) -> Iterator[RunOptions]:
    """The same options, with a temporary cache if they have none."""
    with tempfile.TemporaryDirectory() if options.get("cache") is None else nullcontext(options["cache"]) as folder:
        yield {**options, "cache": folder}


def run(request: Request, options: RunOptions) -> Any:
    if request.kind == "gap":
        return simulate.gap(request.system, error=f"{100 * request.goal}%", **options)
    if request.precision and options.get("cache") is None:  # Each extension would otherwise begin anew.
        with with_a_cache(options) as cached:
            return run(request, cached)
    arguments: dict[str, Any] = {"error": _NO_TARGET, **options, "min_picks": request.picks}
    if request.kind != "steady":  # Steady states are the same on both clocks, and a scan has rates above 1.
        arguments["clock"] = "sweep"
        arguments["times"] = request.times or relaxation_times(request.system, "sweep", request.reach, **options)
    if request.kind in ("transient", "difference"):
        arguments["start"] = request.start

    measure: Any = twisted_difference if request.twisted else getattr(simulate, request.kind)
    picks = 1.0  # The first round alone.
    while True:
        result = measure(request.system, **arguments | {"max_picks": picks})
        excess = request.precision(result) / request.goal if request.precision else 0
        if excess <= 1 or picks >= _MOST_REFINEMENT * request.picks:
            return result
        picks = max(picks, request.picks) * min(max(0.8 * excess**2, 1.3), 3)
