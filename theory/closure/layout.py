"""Where each density and moment lies in the state vector, with the lattice's symmetry taken out.

The moments of k sites form a *sector*. It has a *block* for each sorted choice of k orbits, and in each block a
*slot* for each arrangement of the sites round the tube, up to turns and the mirror.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from theory.model import RESERVOIR, Array, Symmetry
from theory.support.arrays import Indices

# Two cells at the head of the vector stand in for whatever involves a reservoir or a repeated site.
ZERO, ONE = 0, 1


def sector_size(symmetry: Symmetry, size: int) -> int:
    """How many numbers the sector of `size` sites stores, without building it."""
    arrangements, own_mirror_images = symmetry.turns ** (size - 1), (2 - symmetry.turns % 2) ** (size - 1)
    return math.comb(len(symmetry.offsets) + size - 1, size) * (arrangements + own_mirror_images) // 2


class Sector:
    """The moments of `size` sites, which fill `cells` of the state vector as an array of `shape`.

    Blocks are grouped by `kind`: which of their orbits are staggered against the first. `places[kind, slot]` are
    the sites' positions relative to the first, and `copies[kind, slot]` counts the arrangement and its mirror image.
    """

    def __init__(self, symmetry: Symmetry, size: int, start: int) -> None:
        self.size, self.symmetry = size, symmetry
        self.count, self.circle = len(symmetry.offsets), 2 * symmetry.turns
        self.permutations = np.array(list(itertools.permutations(range(size))))
        self._arrange_blocks()
        self._arrange_slots()
        self.shape = (len(self.orbits), self.places.shape[1])
        self.cells = slice(start, start + math.prod(self.shape))

    def _arrange_blocks(self) -> None:
        grid = np.indices((self.count,) * self.size, sparse=True)
        is_sorted = np.ones((self.count,) * self.size, bool)
        for before, after in itertools.pairwise(grid):
            is_sorted &= before <= after
        orbits = np.argwhere(is_sorted)
        offsets = self.symmetry.offsets[orbits]
        kinds = (offsets[:, 1:] - offsets[:, :1]) % 2 @ 2 ** np.arange(self.size - 1)
        by_kind = np.argsort(kinds, kind="stable")
        self.orbits, self.kinds = orbits[by_kind], kinds[by_kind]
        edges = np.searchsorted(self.kinds, np.arange(2 ** (self.size - 1) + 1))
        self.blocks_of_kind = [slice(*pair) for pair in itertools.pairwise(edges.tolist())]
        # The full array over orbits, flattened, and [permutation, block] are two views of one thing.
        strides = self.count ** np.arange(self.size)[::-1]
        self.unfolded = np.array([self.orbits @ strides[order] for order in self.permutations])
        self.folded = np.empty(self.count**self.size, np.int64)
        for n in reversed(range(len(self.permutations))):  # Among equal orbits the identity wins.
            self.folded[self.unfolded[n]] = n * len(orbits) + np.arange(len(orbits))

    def _arrange_slots(self) -> None:
        every = np.indices((1, *(self.circle,) * (self.size - 1))).reshape(self.size, -1).T
        mirrored = self._arrangement(-every.T)
        kinds = every[:, 1:] % 2 @ 2 ** np.arange(self.size - 1)
        self._is_kept = np.arange(len(every)) <= mirrored
        kept = [np.flatnonzero(self._is_kept & (kinds == kind)) for kind in range(len(self.blocks_of_kind))]
        self.places = np.zeros((len(kept), max(map(len, kept)), self.size), np.int64)
        self.copies = np.zeros(self.places.shape[:2])
        self._slot = np.empty(len(every), np.int64)
        for kind, chosen in enumerate(kept):
            self.places[kind, : len(chosen)] = every[chosen]
            self.copies[kind, : len(chosen)] = 1 + (mirrored[chosen] != chosen)
            self._slot[chosen] = self._slot[mirrored[chosen]] = np.arange(len(chosen))

    def _arrangement(self, positions: Any) -> Indices:
        number = np.zeros(np.shape(positions[0]), np.int64)
        for position in positions[1:]:
            number = number * self.circle + (position - positions[0]) % self.circle
        return number

    def slot(self, positions: Any) -> Indices:
        """For positions [size][…] in the order of the block's orbits."""
        return self._slot[self._arrangement(positions)]

    def located(self, sites: Indices) -> tuple[Indices, Indices]:
        """Each site's orbit, and its position round the tube."""
        column, orbit = np.divmod(np.maximum(sites, 0), self.count)
        return orbit, 2 * column + self.symmetry.offsets[orbit]

    def _block(self, orbits: Indices) -> tuple[Indices, Indices]:
        return np.divmod(self.folded[np.ravel_multi_index(tuple(orbits), (self.count,) * self.size)], len(self.orbits))

    def cell(self, sites: Indices) -> Indices:
        """A cell that holds the moment of each set of `sites` [size][count]."""
        orbits, positions = self.located(sites)
        permutation, block = self._block(orbits)
        slot = self.slot(np.take_along_axis(positions, self.permutations[permutation].T, axis=0))
        is_zero = (sites == RESERVOIR).any(axis=0)
        for first, second in itertools.combinations(sites, 2):
            is_zero |= first == second
        return np.where(is_zero, ZERO, self.cells.start + block * self.shape[1] + slot)

    def stored(self, sites: Indices) -> Iterator[tuple[Indices, Indices]]:
        """Which sets of `sites` [size][count] are stored just as they stand, but for turns and order, and where."""
        orbits, positions = self.located(sites)
        for order in self.permutations:
            sets = np.flatnonzero((np.diff(orbits[order], axis=0) >= 0).all(axis=0))
            arrangement = self._arrangement(positions[:, sets][order])
            sets, arrangement = sets[self._is_kept[arrangement]], arrangement[self._is_kept[arrangement]]
            yield (
                sets,
                self.cells.start + self._block(orbits[:, sets][order])[1] * self.shape[1] + self._slot[arrangement],
            )

    @cached_property
    def unused(self) -> Indices:
        """The cells that hold no moment, and stay zero: a site repeated, or a slot that this kind of block lacks."""
        cells = []
        for kind, blocks in enumerate(self.blocks_of_kind):
            orbits, places = self.orbits[blocks], self.places[kind]
            rules = [(np.ones(len(orbits), bool), self.copies[kind] == 0)]
            for a, b in itertools.combinations(range(self.size), 2):
                rules.append((orbits[:, a] == orbits[:, b], places[:, a] == places[:, b]))
            for some_blocks, some_slots in rules:
                first = self.cells.start + (blocks.start + np.flatnonzero(some_blocks)) * self.shape[1]
                cells.append(np.add.outer(first, np.flatnonzero(some_slots)).ravel())
        return np.concatenate(cells)

    def sites(self) -> Indices:
        """The sites [size][cell] of one set that each of the sector's cells stands for."""
        offsets, orbits = self.symmetry.offsets, self.orbits.T[:, :, None]
        positions = offsets[orbits[0]] + np.moveaxis(self.places[self.kinds], -1, 0)
        columns = (positions - offsets[orbits]) // 2 % self.symmetry.turns
        return (columns * self.count + orbits).reshape(self.size, -1)

    def sets(self) -> Array:
        """By cell, how many ordered choices of distinct sites it stands for."""
        equal = sum((self.orbits[:, order] == self.orbits).all(axis=1) for order in self.permutations)
        sets = (self.symmetry.turns * len(self.permutations) / np.c_[equal] * self.copies[self.kinds]).ravel()
        sets[self.unused - self.cells.start] = 0
        return sets

    def of(self, vector: Array) -> Array:
        """This sector's part of a vector, as a view [block, slot]."""
        return vector[self.cells].reshape(self.shape)


def sectors(symmetry: Symmetry, order: int) -> list[Sector]:
    """The densities, the pairs and so on. The state of a lower order is the head of that of a higher one."""
    made: list[Sector] = []
    for size in range(1, order + 1):
        made.append(Sector(symmetry, size, made[-1].cells.stop if made else ONE + 1))
    return made
