"""How one site of a set moves when it meets none of the others: the mean-field Jacobian, by orbit."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy

from theory.closure.layout import Sector
from theory.closure.terms import Term
from theory.model import RESERVOIR, Array, Bonds
from theory.symbolic.closure import SOURCE, TARGET, free_motion


class Motion:
    """A *link* leads from an orbit, `site`, to a `neighbour` that lies `shift` further round the tube."""

    def __init__(self, sectors: Sequence[Sector], bonds: Bonds) -> None:
        self.count, self.circle = sectors[0].count, sectors[0].circle
        letters = {SOURCE: bonds.source, TARGET: bonds.target}
        self._terms = [[Term(weight, sectors, bonds.rate, letters) for weight in free_motion(end)] for end in letters]
        near, far = np.r_[bonds.source, bonds.target], np.r_[bonds.target, bonds.source]
        self._ends = np.flatnonzero(near != RESERVOIR)
        self._end_orbits = near[self._ends] % self.count
        links = np.flatnonzero((near != RESERVOIR) & (far != RESERVOIR))
        self._links = links[np.argsort(near[links] % self.count, kind="stable")]
        (self.site, here), (self.neighbour, there) = (sectors[0].located(ends[self._links]) for ends in (near, far))
        self.shift = (there - here) % self.circle

    def _gathered(self, weight: Any) -> tuple[Any, Array, Array]:
        own, other, product = (np.concatenate([weight(terms[n]) for terms in self._terms]) for n in range(3))
        return np.bincount(self._end_orbits, own[self._ends], self.count), other[self._links], product[self._links]

    def weights(self, state: Array) -> tuple[Array, Array, Array]:
        """Those of `FreeMotion`: the own weight of each orbit, and the two others of each link."""
        return self._gathered(lambda term: term.value(state))

    def slopes(self, state: Array) -> Any:
        """A function that gives the change of `weights` along a direction."""
        matrices = {term: term.jacobian(state) for terms in self._terms for term in terms}
        return lambda direction: self._gathered(lambda term: matrices[term] @ direction)

    def matrix(self, own: Array, other: Array, wave: int = 0) -> Any:
        """The sparse Jacobian for a deviation with `wave` periods round the tube. The mirror makes it real."""
        phases = np.cos(2 * np.pi * wave * self.shift / self.circle)
        links = scipy.sparse.csr_array((other * phases, (self.site, self.neighbour)), (self.count, self.count))
        return links + scipy.sparse.diags_array(own)
