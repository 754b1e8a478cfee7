"""An operator as two neighbouring sites see it, with the rest of the line reduced to a basis on either side.

A vector is then one matrix X a sector, [behind][ahead], and the operator is a short sum of terms A·X·Bᵀ.
"""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Callable
from functools import cached_property

import numpy as np

from theory.exact.dmrg.operator import Channel
from theory.model import Array
from theory.support.workers import Workers

Block = dict[Channel, Array]
Linear = Callable[[Array], Array]
# The ratio between one shift of the preconditioner and the next.
_SHIFT_RATIO = 20.0


class DivergedError(ArithmeticError):
    """The sweeps have run away, as they can when a reduced operator has a growing mode."""


class Space:
    """Flat vectors, whose `cells` hold a matrix of each of the `shapes`."""

    def __init__(self, shapes: list[tuple[int, int]]) -> None:
        self.shapes = shapes
        ends = list(itertools.accumulate((rows * columns for rows, columns in shapes), initial=0))
        self.cells, self.size = [slice(*pair) for pair in itertools.pairwise(ends)], ends[-1]

    def split(self, vectors: Array) -> list[Array]:
        """Views by sector, of one vector or of several."""
        return [
            vectors[..., at].reshape(*vectors.shape[:-1], *shape)
            for at, shape in zip(self.cells, self.shapes, strict=True)
        ]


class PairOperator:
    def __init__(self, space: Space, behind: Block, ahead: Block) -> None:
        self.space, self._behind, self._ahead = space, behind, ahead
        # By the sectors after and before: every A and every B.
        self._terms: dict[tuple[int, int], tuple[list[Array], list[Array]]] = defaultdict(lambda: ([], []))
        for channel, first in behind.items():
            if channel in ahead and first.size and ahead[channel].size:
                firsts, seconds = self._terms[channel.after, channel.before]
                firsts.append(first)
                seconds.append(ahead[channel])

    @cached_property
    def _stacked(self) -> list[tuple[int, int, Array, Array]]:
        """So that all the terms between two sectors take just two matrix products."""
        return [
            (*sectors, np.stack(firsts, axis=2).reshape(len(firsts[0]), -1), np.concatenate(seconds).T)
            for sectors, (firsts, seconds) in self._terms.items()
        ]

    def __call__(self, vectors: Array) -> Array:
        """On one vector, or on several."""
        shapes, cells, out, count = self.space.shapes, self.space.cells, np.zeros(vectors.shape), vectors.shape[:-1]
        for after, before, first, second in self._stacked:
            half = vectors[..., cells[before]].reshape(*count, *shapes[before]) @ second
            whole = first @ half.reshape(*count, first.shape[1], shapes[after][1])
            out[..., cells[after]] += whole.reshape(*count, math.prod(shapes[after]))
        return out

    def transposed(self) -> PairOperator:
        behind, ahead = (
            {Channel(name, before, after): matrix.T for (name, after, before), matrix in block.items()}
            for block in (self._behind, self._ahead)
        )
        return PairOperator(self.space, behind, ahead)

    def halves(self, reference: Array) -> list[tuple[Array, Array]]:
        """By sector, the H and K of H·X + X·Kᵀ: each side alone, in the mean field that `reference` exerts."""
        found = []
        for sector, matrix in enumerate(self.space.split(reference)):
            rows, columns = matrix.shape
            if not matrix.size:
                found.append((np.zeros((rows, rows)), np.zeros((columns, columns))))
                continue
            firsts, seconds = (np.reshape(each, (len(each), -1)) for each in self._terms[sector, sector])
            matrix = matrix / (np.linalg.norm(matrix) or 1)
            on_first, on_second = seconds @ (matrix.T @ matrix).ravel(), firsts @ (matrix @ matrix.T).ravel()
            first, second = (on_first @ firsts).reshape(rows, rows), (on_second @ seconds).reshape(columns, columns)
            # Each side now has the whole mean, and is to keep half of it.
            for half in (first, second):
                half.flat[:: len(half) + 1] -= on_first @ on_second / 2
            found.append((first, second))
        return found


class Preconditioner:
    """About (shift − operator)⁻¹: the Sylvester equation of its two halves, by a few alternating implicit steps.

    They cover the rates from `slowest` up, and cost a tenth of the Schur forms that an exact solution would need.
    """

    def __init__(
        self, operator: PairOperator, reference: Array, shift: float, slowest: float, workers: Workers
    ) -> None:
        self._space, self._sectors = operator.space, []
        for halves in operator.halves(reference):
            fastest = max(float(np.abs(half.diagonal() - shift / 2).max(initial=slowest)) for half in halves)
            if not math.isfinite(fastest):
                raise DivergedError
            count = max(1, math.ceil(math.log(fastest / slowest, _SHIFT_RATIO)))
            steps = fastest * (slowest / fastest) ** ((np.arange(count) + 0.5) / count)
            shifted = [(steps + shift / 2)[:, None, None] * np.eye(len(half)) - half for half in halves]
            self._sectors.append((steps.tolist(), *workers.map(np.linalg.inv, shifted, 2 * shifted[0].size)))

    def __call__(self, vectors: Array, transposed: bool = False) -> Array:
        out = np.empty(vectors.shape)
        for (steps, firsts, seconds), right, part in zip(
            self._sectors, *map(self._space.split, (vectors, out)), strict=True
        ):
            # Each half step finds what the other half left unexplained from the last solve, with no product.
            source, solution, last = right, right[..., :0], 0.0
            for step, first, second in zip(steps, firsts, seconds, strict=True):
                if last:
                    source = right - source + (last + step) * solution
                source = right - source + 2 * step * ((first.T if transposed else first) @ source)
                solution, last = source @ (second if transposed else second.T), step
            part[...] = solution
        return out
