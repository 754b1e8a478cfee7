"""The third moments' free motion, which is nearly all the work of order 3."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import scipy

from theory.closure import kernels
from theory.closure.layout import ZERO, Sector
from theory.closure.motion import Motion
from theory.model import Array
from theory.support.workers import Workers


class Triples:
    """Lowers the layout and the derived weights to the plain arrays that the kernel takes."""

    def __init__(self, sectors: Sequence[Sector], motion: Motion, workers: Workers) -> None:
        _, pairs, self._sector = sectors
        self._motion, self._workers = motion, workers
        count, circle, places = pairs.count, pairs.circle, self._sector.places
        self._layout = self._sector.orbits, self._sector.kinds, self._sector.folded.reshape(count, count, count)

        self._shifts, steps = np.unique(motion.shift, return_inverse=True)
        reads = np.empty((len(places), 3, len(self._shifts), 6, places.shape[1]), np.uint32)
        for moved, step, n in itertools.product(range(3), range(len(self._shifts)), range(6)):
            positions = np.moveaxis(places + self._shifts[step] * (np.arange(3) == moved), -1, 0)
            reads[:, moved, step, n] = self._sector.slot(positions[self._sector.permutations[n]])
        apart = [[places[..., (site + n) % 3] - places[..., site] for n in (1, 2)] for site in range(3)]
        distances = np.ascontiguousarray(np.moveaxis(np.array(apart) % circle, 2, 0), np.uint32)
        self._stencil = np.searchsorted(motion.site, np.arange(count + 1)), motion.neighbour, steps, reads, distances

        # Building a sparse matrix takes longer than using it on a small system, so each is made once.
        self._neighbours = []
        for shift in self._shifts:
            links = np.flatnonzero(motion.shift == shift)
            rows = np.searchsorted(motion.site[links], np.arange(count + 1))
            weights = scipy.sparse.csr_array((np.ones(len(links)), motion.neighbour[links], rows), (count, count))
            self._neighbours.append((shift, links, weights))

        # The second moments as an array [orbit, orbit, distance]. Half the distances do not occur.
        first, second, distance = np.indices((count, count, circle)).reshape(3, -1)
        column, misfit = np.divmod(pairs.symmetry.offsets[first] + distance - pairs.symmetry.offsets[second], 2)
        cells = pairs.cell(np.array([first, column % (circle // 2) * count + second]))
        self._pair_cells = np.where(misfit, ZERO, cells).reshape(count, count, circle)

    def _pair_fields(self, vector: Array, product: Array) -> tuple[Array, Array]:
        """A site's moment with any other, and the weighted sum of its neighbours' moments with that one."""
        own = vector[self._pair_cells]
        summed = np.zeros_like(own)
        for shift, links, weights in self._neighbours:
            weights.data = product[links]
            summed += np.roll((weights @ own.reshape(len(own), -1)).reshape(own.shape), shift, axis=2)
        return own, summed

    def _run(self, first: Any, second: Any, fields: Sequence[Array], out: Array) -> None:
        arguments = self._layout, self._stencil, first, second or first, np.stack(fields, axis=-1), second is not None
        blocks, slots = self._sector.shape
        self._workers.in_pieces(
            lambda piece: kernels.move_freely(*arguments, piece.start, piece.stop, self._sector.of(out)),
            slice(0, blocks),
            slots + 8,  # A block costs about as much as eight slots.
        )
        out[self._sector.unused] = 0

    def set_value(self, state: Array, out: Array) -> None:
        own, other, product = self._motion.weights(state)
        self._run((self._sector.of(state), own, other), None, self._pair_fields(state, product), out)

    def linear_map(self, state: Array) -> Callable[[Array, Array], None]:
        """A function that sets the third sector of `out` to the derivative along a direction."""
        (own, other, product), slopes = self._motion.weights(state), self._motion.slopes(state)
        pair, summed = self._pair_fields(state, product)

        def apply(direction: Array, out: Array) -> None:
            pair_change, summed_change = self._pair_fields(direction, product)
            first, second = (self._sector.of(direction), own, other), (self._sector.of(state), *slopes(direction)[:2])
            self._run(first, second, (pair_change, summed, pair, summed_change), out)

        return apply
