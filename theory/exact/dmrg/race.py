"""Several searches for one leading eigenvalue, from unlike starts. Sweeps are local, so one can stay on a rival."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

import numpy as np

from theory.exact.dmrg.ladder import TRUSTED, Effort, Outcome, Rung, outcomes, settling
from theory.exact.dmrg.leading import Leading
from theory.exact.dmrg.sweeps import State

# A rival is dropped once it is faster than the best by this many times their uncertainties.
_CLEAR = 3


class Search:
    """The ladder so far of one "rate", which is minus the eigenvalue. Its errors are relative to at least `least`."""

    def __init__(self, state: State, problem: Leading, least: float, effort: Effort) -> None:
        self.state, self.problem, self._least = state, problem, least
        self.begin(effort)

    def begin(self, effort: Effort) -> None:
        self._outcomes = outcomes(settling(self.state, self.problem, self.read, effort), effort)
        *_, self.outcome = itertools.islice(self._outcomes, 3)

    def advance(self) -> bool:
        """Take one more step, if there is one to take."""
        outcome = next(self._outcomes, None)
        self.outcome = outcome or self.outcome
        return outcome is not None

    def bound(self, margin: float) -> float:
        """The rate, moved by `margin` times its uncertainty."""
        if margin and self.outcome.worst > 10 * TRUSTED:
            return math.copysign(math.inf, margin)
        return float(self.outcome.rung.values["rate"]) + (margin and margin * self.outcome.uncertainty("rate"))

    def read(self) -> Rung:
        rates = -self.problem.values
        rate = float(np.median(rates))
        scale = max(abs(rate), self._least)
        scatter = math.inf if self.problem.nodes.any() else float(np.ptp(rates)) / scale / 2
        return Rung(self.state.dimension, {"rate": rate}, {"rate": scale}, {"rate": scatter})


def race(searches: Sequence[Search]) -> Outcome:
    """The least "rate", with an error that reaches down to every rival. While one is left, nothing else is certain."""
    while True:
        ceiling = min(search.bound(_CLEAR) for search in searches)
        rivals = [search for search in searches if search.bound(-_CLEAR) <= ceiling]
        if not [search for search in rivals if search.advance()]:
            break
    best = min(rivals, key=lambda search: search.bound(0))
    rung, lowest = best.outcome.rung, min(search.bound(-1) for search in rivals)
    errors = dict(best.outcome.errors) if len(rivals) == 1 else dict.fromkeys(rung.values, math.inf)
    return Outcome(rung, errors | {"rate": (best.bound(0) - lowest) / rung.scales["rate"]})
