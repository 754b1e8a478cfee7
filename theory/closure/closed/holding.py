"""The states with a fixed number of particles.

The closure of order n conserves the first n moments of that number, so its steady states form a family and its Jacobian
is singular. A term that pulls those moments back to zero picks out the right one, and is itself zero there.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from theory.closure.layout import ONE, Sector
from theory.closure.terms import Term
from theory.model import Array
from theory.model.placements import placements
from theory.symbolic import fixed_number
from theory.symbolic.closure import BYSTANDERS


def term_on(expression: Any, sectors: Sequence[Any], sites: Any) -> Term:
    """For an `expression` in the bystanders alone, which stand for `sites` [letter][case]."""
    return Term(expression, sectors, np.ones(sites.shape[1]), dict(zip(BYSTANDERS, sites, strict=False)))


def fixed_start(sectors: Sequence[Sector], site_density: Array) -> Array:
    """The state of `model.placements` with these densities, which must be equal within each orbit."""
    start, count = placements(site_density), sectors[0].count
    state = np.r_[0.0, 1.0, site_density[:count], np.zeros(sectors[-1].cells.stop - sectors[0].cells.stop)]
    for sector in sectors[1:]:
        for weight, density in zip(start.weights, start.densities, strict=True):
            sector.of(state)[:] += (weight * (density - site_density)[sector.orbits].prod(axis=1)).real[:, None]
        state[sector.unused] = 0
    return state


class Holding:
    """Pulls at `rate`, evenly on all the moments of a sector."""

    def __init__(self, sectors: Sequence[Sector], particles: int, rate: float) -> None:
        self._sectors, self._particles = sectors, particles
        self._sets = [sector.sets() for sector in sectors]
        self._pulls = [rate / max(sets.sum(), 1) for sets in self._sets]
        self._repeats = [
            [term_on(fixed_number.in_total(top.size, lower.size), sectors, lower.sites()) for lower in sectors[:n]]
            for n, top in enumerate(sectors)
        ]

    def _pull(self, n: int, excess: Any, out: Array) -> None:
        out[self._sectors[n].cells] -= self._pulls[n] * excess * (self._sets[n] > 0)

    def add_value(self, state: Array, out: Array) -> None:
        for n, sector in enumerate(self._sectors):
            repeats = sum(sets @ term.value(state) for sets, term in zip(self._sets, self._repeats[n], strict=False))
            self._pull(n, self._sets[n] @ state[sector.cells] + (repeats if n else -self._particles * state[ONE]), out)

    def added_to(self, part: Callable[[Array, Array], None], n: int, state: Array) -> Callable[[Array, Array], None]:
        """`part`, which writes the rows of the Jacobian for sector `n`, with the pull's share."""
        cells = self._sectors[n].cells
        slopes = [
            sets @ term.jacobian(state[: cells.start]) for sets, term in zip(self._sets, self._repeats[n], strict=False)
        ]
        lower = sum(slopes, np.zeros(cells.start))

        def held(direction: Array, out: Array) -> None:
            part(direction, out)
            self._pull(n, self._sets[n] @ direction[cells] + lower @ direction[: cells.start], out)

        return held
