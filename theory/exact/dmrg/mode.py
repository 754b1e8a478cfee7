"""The density profile of the slowest mode, once its rate is known.

The mode is sought among central moments, where a density is a single coefficient. Its eigenvalue there is less accurate
than the gap's own, and serves as a witness that this is the right mode.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from theory.exact.dmrg import moments
from theory.exact.dmrg.krylov import leading_mode
from theory.exact.dmrg.ladder import Effort, Outcome, Rung, climb, settling
from theory.exact.dmrg.line import Line
from theory.exact.dmrg.pair import PairOperator
from theory.exact.dmrg.steady import Stationary, improved, with_companion
from theory.model import Array

_SHARE, _FLOOR = 0.1, 1e-9
# A mode whose rate is further from the gap than this many times the target error may be another one.
_SAME_RATE = 10


class _Relaxing(Stationary):
    """The vectors are the steady state and the mode. `rates` is the mode's, as each site of the last sweep found it."""

    covectors: tuple[bool, ...] = (False, False)

    def __init__(self, line: Line, gap: float, weight: float, effort: Effort) -> None:
        super().__init__(line, weight, effort)
        self.gap, self.rates = gap, np.zeros(line.sites)

    def solve(self, site: int, operators: list[PairOperator], vectors: Array) -> tuple[Array, Array]:
        (generator,), (steady, mode) = operators, vectors
        smoothed = self.smoother(generator)
        steady = improved(steady, generator, smoothed)
        # Some excess of particles on this site is mixed in, so that no mode is out of the search's reach.
        rows, columns = generator.space.shapes[0]
        start = mode.copy()
        start[0] = 0
        start[rows // 2 * columns] += 0 if start.any() and self.rates[site] else 1
        mode = leading_mode(generator, smoothed, start, _SHARE, _FLOOR, -self.gap)
        mode[0], self.rates[site] = 0, -mode @ generator(mode)
        vectors = np.array([steady, mode])
        return vectors, with_companion(vectors)


def shape(line: Line, gap: float, report: Callable[[Array], Array], effort: Effort) -> Outcome:
    """The "mode", which `report` makes of a profile by site."""

    def attempt(weight: float) -> Outcome:
        state = moments.product_state([line.generator], line.rough_density, weight)
        state.mix(np.array([[1.0], [0.0]]))
        problem = _Relaxing(line, gap, weight, effort)

        def read() -> Rung:
            values = {"mode": report(moments.read(state, 1, vector=1).density)}
            is_rival = abs(np.median(problem.rates) / gap - 1) > _SAME_RATE * effort.error
            return Rung(state.dimension, values, {"mode": 1.0}, {"mode": 1.0 * is_rival})

        return climb(settling(state, problem, read, effort), effort)

    return moments.with_any_weight(attempt)
