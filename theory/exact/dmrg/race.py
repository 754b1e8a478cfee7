"""Several searches for one leading eigenvalue, from unlike starts. Sweeps are local, so one can stay on a rival."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from theory.exact.dmrg.ladder import HOPELESS, Effort, Outcome, Rung, outcomes, settling
from theory.exact.dmrg.sweeps import Problem, State
from theory.model import Array

# A rival is dropped once it is faster than the best by this many times their uncertainties.
CLEAR = 3


class Eigenproblem(Problem, Protocol):
    """By site, as the last sweep found them: the eigenvalue, and whether the mode had a node."""

    values: Array
    nodes: Array


class Contender(Protocol):
    """What a race needs of a `Search`."""

    @property
    def outcome(self) -> Outcome: ...

    def bound(self, margin: float) -> float: ...

    def advance(self) -> bool: ...


class Search:
    """The ladder so far of one "rate", which is minus the eigenvalue. Its errors are relative to at least `least`."""

    def __init__(self, state: State, problem: Eigenproblem, least: float, effort: Effort) -> None:
        self._least = least
        self.begin(state, problem, effort)

    def begin(self, state: State, problem: Eigenproblem, effort: Effort) -> None:
        self.state, self._problem = state, problem
        self._outcomes = outcomes(settling(state, problem, self.read, effort), effort)
        *_, outcome = itertools.islice(self._outcomes, 3)
        self.record(outcome)

    @property
    def error(self) -> float:
        return self.outcome.errors["rate"]

    def record(self, outcome: Outcome) -> None:
        self.outcome = outcome

    def advance(self) -> bool:
        """Take one more step, if there is one to take."""
        if outcome := next(self._outcomes, None):
            self.record(outcome)
        return outcome is not None

    def bound(self, margin: float) -> float:
        """The rate, moved by `margin` times its uncertainty."""
        if margin and self.error > HOPELESS:
            return math.copysign(math.inf, margin)
        return float(self.outcome.rung.values["rate"]) + (margin and margin * self.outcome.uncertainty("rate"))

    def read(self) -> Rung:
        rates = -self._problem.values
        rate = float(np.sort(rates)[len(rates) // 4 : len(rates) - len(rates) // 4].mean())
        scale = max(abs(rate), self._least)
        scatter = math.inf if self._problem.nodes.any() else float(np.ptp(rates)) / scale / 2
        return Rung(self.state.dimension, {"rate": rate}, {"rate": scale}, {"rate": scatter})


def race(searches: Sequence[Contender], steps: int | None = None) -> Outcome:
    """The least "rate", with an error that reaches down to every rival. While one is left, nothing else is certain.

    After so many `steps` it pauses, and a later call goes on from there.
    """
    for step in itertools.count():
        ceiling = min(search.bound(CLEAR) for search in searches)
        rivals = [search for search in searches if search.bound(-CLEAR) <= ceiling]
        if step == steps or not [search for search in rivals if search.advance()]:
            break
    best = min(rivals, key=lambda search: search.bound(0))
    rung, lowest = best.outcome.rung, min(search.bound(-1) for search in rivals)
    errors = dict(best.outcome.errors) if len(rivals) == 1 else dict.fromkeys(rung.values, math.inf)
    return Outcome(rung, errors | {"rate": (best.bound(0) - lowest) / rung.scales["rate"]})
