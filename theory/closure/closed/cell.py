"""One cell of a closed lattice, standing for all: where its moments lie, and derived terms evaluated on them.

A state is [0, 1, densities, pairs, contacts]. Each moment is stored for its first site in the cell at place 0, by that
site's orbit and the `seen_from` number of its last site. Of the third moments only the *contacts* are stored, whose
first two sites are the ends of a bond, or one site twice. Under a wave, each is multiplied by the phase of its first
site.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy

from theory.closure.layout import ONE, ZERO
from theory.closure.terms import Term
from theory.model import Array, Bonds
from theory.model.translations import Translations
from theory.support.arrays import Indices
from theory.symbolic.closure import SOURCE, TARGET, free_motion


class Lookup(NamedTuple):
    """What a `Term` asks of a sector."""

    cell: Callable[[Indices], Indices]


class Cell:
    """`inside` is the bonds that start in the cell."""

    def __init__(self, bonds: Bonds, group: Translations, order: int) -> None:
        self.group, self.count, self.sites = group, group.orbits, len(group.orbit)
        self.inside = Bonds._make(values[group.place[bonds.source] == 0] for values in bonds)
        own, (source, target, _, _) = group.sites[: self.count], self.inside
        self.contacts = np.unique(self._apart(np.r_[own, source], np.r_[own, target]))
        sizes = [ONE + 1, self.count, self.count * self.sites, len(self.contacts) * self.sites]
        edges = np.cumsum(np.array(sizes) * (np.arange(4) <= order)).tolist()
        self.singles, self.pairs, self.triples = (slice(*edges[n : n + 2]) for n in range(3))
        self.size, self.lookups = edges[-1], [Lookup(self.cell)] * 3
        self.near, self.far = np.r_[source, target], np.r_[target, source]
        ends = {SOURCE: source, TARGET: target}
        self._motion = [
            [Placed(self, weight, self.inside.rate, ends, end) for weight in free_motion(end)] for end in ends
        ]

    def _apart(self, first: Indices, second: Indices) -> Indices:
        return self.group.orbit[first] * self.sites + self.group.seen_from(first, second)

    def cell(self, sites: Indices) -> Indices:
        """As `Sector.cell`."""
        if len(sites) == 1:
            return self.singles.start + self.group.orbit[sites[0]]
        if len(sites) == 2:
            return np.where(sites[0] == sites[1], ZERO, self.pairs.start + self._apart(*sites))
        contact = np.searchsorted(self.contacts, self._apart(sites[0], sites[1]))
        return self.triples.start + contact * self.sites + self.group.seen_from(sites[0], sites[2])

    @cached_property
    def all_pairs(self) -> Indices:
        """The two sites [2][pair] of each stored pair."""
        return np.array([np.repeat(self.group.sites[: self.count], self.sites), np.tile(self.group.sites, self.count)])

    def swapping(self, wave: int) -> Callable[[Any], Any]:
        """A function from values by pair to those of the same pairs the other way round."""
        first, second = self.all_pairs
        places, phases = self._apart(second, first), self.group.phase(wave, second) if wave else 1
        return lambda values: phases * values[places]

    def weights(self, state: Array) -> list[Any]:
        """Those of `FreeMotion`, each by end of a bond: the site `near`, whose neighbour is `far`."""
        return [np.concatenate([terms[n].term.value(state) for terms in self._motion]) for n in range(3)]

    def weight_slopes(self, state: Array, wave: int) -> list[Any]:
        """The derivatives of the first two `weights`, as sparse matrices."""
        return [scipy.sparse.vstack([terms[n].slopes(state, wave) for terms in self._motion]).tocsr() for n in range(2)]

    def motion(self, own: Any, other: Any, waves: Indices) -> Any:
        """Mean field's Jacobian [wave][orbit][orbit], from the first two `weights`."""
        rows, matrices = self.group.orbit[self.near], np.zeros((len(waves), self.count, self.count), complex)
        steps = self.group.phase(waves[:, None], self.far) / self.group.phase(waves[:, None], self.near)
        every = np.arange(len(waves))[:, None]
        np.add.at(matrices, (every, rows, rows), own)
        np.add.at(matrices, (every, rows, self.group.orbit[self.far]), other * steps)
        return matrices


class Placed:
    """A `Term` on the cell, whose value belongs to the set of `letters`."""

    def __init__(self, cell: Cell, expression: Any, rates: Array, sites: Mapping[str, Indices], letters: str) -> None:
        self.term = Term(expression, cell.lookups, rates, sites)
        self._sites, self._letters, self._cell = sites, letters, cell

    @cached_property
    def rows(self) -> Indices:
        return self._cell.cell(np.array([self._sites[letter] for letter in self._letters]))

    def slopes(self, state: Array, wave: int) -> Any:
        """As `Term.jacobian`, for a disturbance with this wave."""
        matrix = self.term.jacobian(state)
        phases = {name: self._cell.group.phase(wave, at) for name, at in self._sites.items()}
        shifts = np.array([phases[letters[0]] / phases[self._letters[0]] for letters in self.term.reads]).T.ravel()
        return scipy.sparse.csr_array((matrix.data * shifts, matrix.indices, matrix.indptr), matrix.shape)
