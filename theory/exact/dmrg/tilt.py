"""The cumulant generating function of a count: the leading eigenvalue of a generator whose hops have weights."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from theory.exact.dmrg import operator
from theory.exact.dmrg.ladder import Effort, Outcome
from theory.exact.dmrg.leading import Leading
from theory.exact.dmrg.line import Line
from theory.exact.dmrg.race import Search, race
from theory.model import Array
from theory.model.gauge import evenly_spread

# An unusual current may be cheapest in a phase that the steady state does not show, so these are tried as well.
_OTHER_DENSITIES = (0.15, 0.85)
# Two searches whose profiles are this close have found the same phase.
_SAME_PROFILE = 0.02
# The function vanishes at a second tilt too, so its error is relative to at least this share of tilt × flow.
_VANISHING = 1e-2


def least_rate(line: Line, signs: Array, tilt: float, effort: Effort) -> Outcome:
    """A "rate" that is minus the limit of ln⟨exp(tilt·Q)⟩/t, for the count Q with these `signs` [bond]."""
    weights, rates = evenly_spread(line.bonds, signs, line.sites), line.bonds.rate
    tilted = operator.build(operator.PLAIN, line.sites, line.bonds, rates * np.exp(tilt * weights), rates)
    least = _VANISHING * min(abs(tilt), 1) * float(np.abs(weights) @ rates) / 4

    def searches() -> Iterator[Search]:
        seen: list[Array] = []
        for density in (np.clip(line.rough_density, 0.02, 0.98), *np.outer(_OTHER_DENSITIES, np.ones(line.sites))):
            problem, roots = Leading(line, operator.PLAIN, effort), np.sqrt(np.c_[1 - density, density])
            search = Search(problem.start(tilted, 1 / roots, roots), problem, least, effort)
            profile = problem.chances[:, 1]
            if all(np.abs(profile - other).max() > _SAME_PROFILE for other in seen):
                seen.append(profile)
                yield search

    return race(list(searches()))
