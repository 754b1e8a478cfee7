"""A matrix product state with its operators, and the sweep that improves it two sites at a time.

Several vectors share one pair of bases, and differ only at the centre, which moves with the sweep. Each site has a
*frame*: the matrix that takes probabilities to the variables in which bases are orthonormal and are cut. A problem
chooses the frames so that what is small in them does not matter to it.
"""

from __future__ import annotations

import copy
from collections.abc import Iterator
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np

from theory.exact.dmrg.operator import LEFT, RIGHT, Alphabet, SiteOperator, boundary
from theory.exact.dmrg.pair import Block, DivergedError, PairOperator, Space
from theory.model import Array

# A basis leaves out what has less than this share of its targets. Past a `_FINE` dimension that share falls, so that
# an answer cannot stand still merely because no vector is added.
_SMALLEST, _FINE, _FALL = 1e-7, 16, 5


class Problem(Protocol):
    """With `keeps_first`, every basis begins with the first letter on all its sites. `covectors` marks the vectors that
    are observables and not probabilities, and so change frame the other way."""

    keeps_first: bool
    covectors: tuple[bool, ...]

    def reframe(self, site: int, frame: Array, centre: list[Array]) -> Array:
        """The site's new frame. `centre` is by group, [vector][letter][behind][ahead]."""

    def solve(self, site: int, operators: list[PairOperator], vectors: Array) -> tuple[Array, Array]:
        """The improved `vectors`, and the targets that the basis behind is to describe, each with its weight in."""


@runtime_checkable
class Steep(Protocol):
    """A problem that `keeps_first`, and whose vectors change by many powers of ten along the line."""

    def damping(self, centre: Array) -> float:
        """The factor by which all but the first vector of the new basis are to count less. `centre` is
        [vector][that basis][ahead]."""


class _Layout(NamedTuple):
    """A block with one more site: its size by sector, and by group where its [letter][old basis] lie in that."""

    sizes: list[int]
    places: list[slice]


class State:
    """It begins as a product of `letters` [site][letter], which are in the `frames` [site][letter][letter]."""

    def __init__(self, alphabet: Alphabet, operators: list[list[SiteOperator]], frames: Array, letters: Array) -> None:
        self.alphabet, self.operators, self.frames, self.sites = alphabet, operators, frames.copy(), len(frames)
        self._sectors = range(alphabet[-1].sectors[RIGHT] + 1)
        # By cut, for the side on which the centre is not: the sizes of the basis, and each operator in it.
        self._sizes: list[list[int]] = [[] for _ in range(self.sites + 1)]
        self._blocks: list[list[Block]] = [[] for _ in range(self.sites + 1)]
        self._bases: list[list[Array]] = [[] for _ in range(self.sites)]
        for side, cut in ((LEFT, 0), (RIGHT, self.sites)):
            channel = boundary(alphabet, side)
            self._sizes[cut] = [int(sector == channel.after) for sector in self._sectors]
            self._blocks[cut] = [{channel: np.ones((1, 1))} for _ in operators]
        self._side = LEFT
        self._begin(letters)

    def _begin(self, letters: Array) -> None:
        lengths = np.ones(len(self._sectors))
        for site in range(self.sites - 1, -1, -1):
            layout = self._layout(RIGHT, site)
            columns = [np.zeros((size, 1)) for size in layout.sizes]
            for group, place in zip(self.alphabet, layout.places, strict=True):
                if place.stop > place.start:
                    columns[group.sectors[LEFT]][place, 0] = (
                        letters[site, group.letters] * lengths[group.sectors[RIGHT]]
                    )
            if site:
                lengths = np.array([np.linalg.norm(column) for column in columns])
                bases = [column / length for column, length in zip(columns, lengths, strict=True)]
                self._keep(RIGHT, site, bases, self._enlarged(RIGHT, site, layout))
                lengths /= lengths.max()
        self._centre = self._grouped(
            RIGHT, layout, [c.T[None, :size] for c, size in zip(columns, self._sizes[0], strict=True)]
        )

    @property
    def dimension(self) -> int:
        return max(map(max, self._sizes))

    @property
    def size(self) -> int:
        """The vectors of all bases together."""
        return sum(map(sum, self._sizes))

    @property
    def vectors(self) -> int:
        return len(self._centre[0])

    def copy(self) -> State:
        """A sweep replaces arrays and never changes one, so the two may share them."""
        twin = copy.copy(self)
        vars(twin).update({name: copy.copy(value) for name, value in vars(self).items()})
        return twin

    def mix(self, combinations: Array) -> None:
        """Replace the vectors by `combinations` [new][old] of them."""
        self._centre = [np.tensordot(combinations, part, 1) for part in self._centre]

    def _layout(self, side: int, site: int) -> _Layout:
        old, sizes, places = self._sizes[site + side], [0] * len(self._sectors), []
        for group in self.alphabet:
            outer, count = group.sectors[1 - side], len(group.species) * old[group.sectors[side]]
            places.append(slice(sizes[outer], sizes[outer] + count))
            sizes[outer] += count
        return _Layout(sizes, places)

    def _enlarged(self, side: int, site: int, layout: _Layout) -> list[Block]:
        """Each operator on the block that lies on this `side` of the site, together with the site."""
        frame, found = self.frames[site], []
        inverse = np.linalg.inv(frame)
        for operator, old in zip(self.operators, self._blocks[site + side], strict=True):
            new: Block = {}
            entries, matrices = operator[site]
            for (channels, after, before), matrix in zip(entries, frame @ matrices @ inverse, strict=True):
                inner, outer = old[channels[side]], channels[1 - side]
                if outer not in new:
                    new[outer] = np.zeros((layout.sizes[outer.after], layout.sizes[outer.before]))
                part = new[outer][layout.places[after], layout.places[before]]
                own = matrix[self.alphabet[after].letters, None, self.alphabet[before].letters, None]
                part += (own * inner[:, None]).reshape(part.shape)
            found.append(new)
        return found

    def _keep(self, side: int, site: int, bases: list[Array], enlarged: list[Block]) -> None:
        cut = site + 1 - side
        self._bases[site], self._sizes[cut] = bases, [basis.shape[1] for basis in bases]
        self._blocks[cut] = [
            {channel: bases[channel.after].T @ matrix @ bases[channel.before] for channel, matrix in block.items()}
            for block in enlarged
        ]

    def _grouped(self, side: int, layout: _Layout, matrices: list[Array]) -> list[Array]:
        """From [vector][basis][block on `side` with its site] by sector, to [vector][letter][basis][block] by group."""
        parts = []
        for group, place in zip(self.alphabet, layout.places, strict=True):
            part, letters = matrices[group.sectors[1 - side]][..., place], len(group.species)
            parts.append(part.reshape(*part.shape[:2], letters, part.shape[2] // letters).swapaxes(1, 2))
        return parts

    def _reframe(self, site: int, problem: Problem) -> None:
        frame = problem.reframe(site, self.frames[site], self._centre)
        change = frame @ np.linalg.inv(self.frames[site])
        changes = np.where(np.reshape(problem.covectors, (-1, 1, 1)), np.linalg.inv(change).T, change)
        self.frames[site] = frame
        self._centre = [
            (changes[:, group.letters, group.letters] @ part.reshape(*part.shape[:2], part[0, 0].size)).reshape(
                part.shape
            )
            for group, part in zip(self.alphabet, self._centre, strict=True)
        ]

    def _damp(self, side: int, site: int, factor: float, centre: Array, covectors: tuple[bool, ...]) -> Array:
        """Change the units of the basis just made, which leaves the state as it is. Returns the `centre` in them."""
        (basis,), cut = self._bases[site], site + 1 - side
        scales = np.r_[1, np.full(basis.shape[1] - 1, factor)][:, None]
        self._bases[site] = [basis / scales.T]
        self._blocks[cut] = [
            {channel: scales * matrix / scales.T for channel, matrix in block.items()} for block in self._blocks[cut]
        ]
        return centre * np.where(np.reshape(covectors, (-1, 1, 1)), 1 / scales, scales)

    def sweep(self, problem: Problem, dimension: int) -> Iterator[int]:
        """Carry the centre to the other end, with at most `dimension` vectors a sector. Yields each site passed."""
        side, step, steep = self._side, 1 - 2 * self._side, problem if isinstance(problem, Steep) else None
        for site in range(self.sites)[::step]:
            self._reframe(site, problem)
            layout, is_last = self._layout(side, site), not 0 <= site + step < self.sites
            matrices = [
                np.concatenate(
                    [
                        part.reshape(len(part), part.shape[1] * part.shape[2], part.shape[3])
                        for group, part in zip(self.alphabet, self._centre, strict=True)
                        if group.sectors[1 - side] == sector
                    ],
                    axis=1,
                )
                for sector in self._sectors
            ]
            behind, ahead = self._enlarged(side, site, layout), self._blocks[site + 1 - side]
            if not is_last:
                further = self._layout(1 - side, site + step)
                ahead = self._enlarged(1 - side, site + step, further)
                matrices = [matrix @ basis.T for matrix, basis in zip(matrices, self._bases[site + step], strict=True)]
            space = Space([(matrix.shape[1], matrix.shape[2]) for matrix in matrices])
            vectors = np.concatenate([matrix.reshape(len(matrix), matrix[0].size) for matrix in matrices], axis=1)
            operators = [PairOperator(space, *blocks) for blocks in zip(behind, ahead, strict=True)]
            vectors, targets = problem.solve(site, operators, vectors)
            if is_last:
                self._centre = self._grouped(side, layout, [matrix.swapaxes(1, 2) for matrix in space.split(vectors)])
                self._side = 1 - side
            else:
                bases = [_basis(each, dimension, problem.keeps_first) for each in space.split(targets)]
                self._keep(side, site, bases, behind)
                reduced = [basis.T @ matrix for basis, matrix in zip(bases, space.split(vectors), strict=True)]
                if steep and (factor := steep.damping(reduced[0])) < 1:
                    reduced = [self._damp(side, site, factor, reduced[0], problem.covectors)]
                self._centre = self._grouped(1 - side, further, reduced)
            yield site

    def tensors(self, vector: int = 0) -> list[list[Array]]:
        """One vector, as probabilities: by site and group, [species][left][right]."""
        side, found = self._side, []
        for site in range(self.sites):
            if site == side * (self.sites - 1):
                parts = [part[vector] for part in self._centre]
            else:
                matrices = [basis.T[None] for basis in self._bases[site]]
                parts = [part[0] for part in self._grouped(1 - side, self._layout(1 - side, site), matrices)]
            inverse = np.linalg.inv(self.frames[site])
            found.append(
                [
                    np.tensordot(inverse[group.letters, group.letters], part.swapaxes(1, 1 + side), 1)
                    for group, part in zip(self.alphabet, parts, strict=True)
                ]
            )
        return found


def _basis(targets: Array, dimension: int, keeps_first: bool) -> Array:
    """The orthonormal columns that best describe the rows' side of `targets` [target][behind][ahead]."""
    first = int(keeps_first)
    rest = targets[:, first:].swapaxes(0, 1).reshape(targets.shape[1] - first, -1)
    if not np.isfinite(square := rest @ rest.T).all():
        raise DivergedError
    weights, vectors = np.linalg.eigh(square)
    weights, vectors, smallest = weights[::-1], vectors[:, ::-1], _SMALLEST * min(1, _FINE / dimension) ** _FALL
    if smallest < _SMALLEST and weights[: dimension - first][-1] < _SMALLEST**2 * weights[0]:
        vectors, roots, _ = np.linalg.svd(rest, full_matrices=False)  # Squaring has lost the small ones.
        weights = roots**2
    count = min(max(int(np.sum(weights > smallest**2 * weights[0])), 1), dimension - first)
    basis = np.zeros((targets.shape[1], first + count))
    basis[0, 0] = 1
    basis[first:, first:] = vectors[:, :count]
    return basis
