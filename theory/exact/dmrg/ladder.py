"""Raising the bond dimension until the answer stands still, and judging how far from the truth it then is.

docs/dmrg.md gives the calibration of the rule.
"""

from __future__ import annotations

import math
from bisect import bisect
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from theory.exact.dmrg.sweeps import Problem, State
from theory.support.workers import Workers

DIMENSIONS = (6, 8, 12, 16, 24, 32, 48, 64, 96, 128)
# Errors do not fall steadily, so the uncertainty takes a share of each of the last two steps, and of what is still
# unsettled at the last dimension.
_LAST_STEP, _STEP_BEFORE, _UNSETTLED = 1.0, 0.3, 1.0
# What the cut of tiny weights and the small solves leave.
ROUNDING = 3e-8
# An answer that is less certain than this has not begun to converge, and its uncertainty means nothing.
TRUSTED, HOPELESS = 0.03, 0.3
_SWEEPS, _FIRST_SWEEPS = 6, 24

Values = Mapping[str, Any]


@dataclass(frozen=True)
class Effort:
    """The `error` to reach and the `dimensions` to try. `watch` is told the error so far, and may raise to stop."""

    error: float
    dimensions: tuple[int, ...] = DIMENSIONS
    watch: Callable[[float], None] = lambda _: None
    workers: Workers = field(default_factory=Workers)

    def from_dimension(self, dimension: int) -> Effort:
        """Without the dimensions below this one, as long as three are left."""
        return replace(
            self, dimensions=self.dimensions[min(bisect(self.dimensions, dimension - 1), len(self.dimensions) - 3) :]
        )


class Rung(NamedTuple):
    """The `values` at one dimension. Their errors are measured in `scales`, as is what is still `unsettled` in them.
    Those named as `aside` are judged, but no work is spent on them."""

    dimension: int
    values: Values
    scales: Values
    unsettled: Mapping[str, float]
    aside: tuple[str, ...] = ()

    def largest(self, errors: Mapping[str, float]) -> float:
        return max(error for name, error in errors.items() if name not in self.aside)


class Outcome(NamedTuple):
    """`errors` are uncertainties in units of the rung's scales, judged from the two `earlier` rungs."""

    rung: Rung
    errors: Mapping[str, float]
    earlier: tuple[Rung, ...] = ()

    @property
    def worst(self) -> float:
        return self.rung.largest(self.errors)

    def uncertainty(self, name: str) -> float:
        return self.errors[name] * float(np.max(self.rung.scales[name]))


def distances(rung: Rung, other: Values) -> dict[str, float]:
    """The largest difference in each value. One that is not a number is infinitely far from any other."""
    found = {
        name: np.max(np.abs(value - other[name]) / rung.scales[name], initial=0) for name, value in rung.values.items()
    }
    return {name: float(value) if np.isfinite(value) else math.inf for name, value in found.items()}


def from_steps(last: Any, before: Any) -> Any:
    """The uncertainty of values that moved this far in the last two steps."""
    return np.maximum(_LAST_STEP * last, _STEP_BEFORE * before)


def judged(rungs: list[Rung]) -> Outcome:
    last = rungs[-1]
    if len(rungs) < 3:
        return Outcome(last, dict.fromkeys(last.values, math.inf))
    step, before = (
        distances(last, rungs[-2].values),
        distances(last._replace(values=rungs[-2].values), rungs[-3].values),
    )
    return Outcome(
        last,
        {
            name: max(float(from_steps(step[name], before[name])), _UNSETTLED * last.unsettled[name], ROUNDING)
            for name in last.values
        },
        tuple(rungs[-3:-1]),
    )


def outcomes(rungs: Iterable[Rung], effort: Effort) -> Iterator[Outcome]:
    """The outcome after each rung, until it meets the error or has ceased to improve."""
    climbed, worst = [], []
    for rung in rungs:
        climbed.append(rung)
        outcome = judged(climbed)
        worst.append(outcome.worst)
        effort.watch(min(worst[-1], 1))
        yield outcome
        is_hopeless = (len(worst) > 4 and worst[-1] > HOPELESS) or (len(worst) > 6 and worst[-1] >= worst[-4] / 2)
        if worst[-1] <= max(effort.error, ROUNDING) or is_hopeless:
            return


def climb(rungs: Iterable[Rung], effort: Effort) -> Outcome:
    *_, last = outcomes(rungs, effort)
    return last


def settling(state: State, problem: Problem, read: Callable[[], Rung], effort: Effort) -> Iterator[Rung]:
    """A rung at each dimension, after sweeping until its values change little or no less."""
    below: Rung | None = None
    for dimension in effort.dimensions:
        rung, changes = below, []
        for sweep in range(_SWEEPS if below else _FIRST_SWEEPS):
            for _ in state.sweep(problem, dimension):
                effort.watch(1)
            before, rung = rung, read()
            if not (sweep and before):
                continue
            moved = distances(rung, before.values)
            rung = rung._replace(unsettled={name: max(moved[name], rung.unsettled.get(name, 0)) for name in moved})
            changes.append(rung.largest(moved))
            gained = rung.largest(distances(rung, below.values)) if below else 0.01
            if rung.largest(rung.unsettled) > 1:
                continue  # It has not found its mode yet, however little this sweep has moved it.
            is_stuck = len(changes) > 2 and changes[-1] > 0.7 * changes[-3]
            if changes[-1] <= max(effort.error / 2, gained / 2) or (is_stuck and (below or changes[-1] < 3 * TRUSTED)):
                break
        assert rung
        yield (below := rung)
