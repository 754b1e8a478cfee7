"""An approximate inverse of the closure's Jacobian: the exact one for sites that never meet.

A sector then evolves by a sum of copies of the mean-field Jacobian, one for each site of a set. A Fourier
transform round the tube separates the waves, and for each a Schur basis along it leaves a triangular system.
Eigenvectors serve only near criticality, since elsewhere they are nearly parallel.
"""

from __future__ import annotations

import itertools
from collections import Counter
from functools import cache, reduce
from typing import Any, NamedTuple

import numpy as np
import scipy

from theory.closure.equations import Equations, Linearised
from theory.closure.layout import Sector
from theory.model import Array

# The share of a sector's slowest rate that a shift may take away. More would drown all modes but that one.
_CLOSEST = 0.4
_SYLVESTER_LEAF = 48
_WORST_CONDITION = 500
_SYMMETRIC = 1e-9


@cache
def _waves(turns: int, size: int) -> tuple[Any, Array]:
    """One of each set of wave numbers [count][size] that sum to zero, up to order and sign, and each set's share."""
    found: Counter[tuple[int, ...]] = Counter()
    for free in itertools.product(range(turns), repeat=size - 1):
        waves = (-sum(free), *free)
        found[min(tuple(sorted(sign * wave % turns for wave in waves)) for sign in (1, -1))] += 1
    chosen = (np.array(list(found)) + turns // 2) % turns - turns // 2
    chosen[:, 0] -= chosen.sum(axis=1)
    return chosen, np.array(list(found.values())) / turns ** (size - 1)


class _Factors(NamedTuple):
    """matrix = back·middle·forthᵀ, where `middle` is upper triangular or, as a vector, diagonal."""

    forth: Any
    middle: Any
    back: Any


def _factorised(matrices: dict[int, Array]) -> dict[int, _Factors]:
    """By eigenvectors if all are far from parallel, which is twice as quick to use; else by Schur vectors."""
    found = {}
    for wave, matrix in matrices.items():
        values, vectors = np.linalg.eig(matrix)
        if np.iscomplexobj(values) or np.linalg.cond(vectors) > _WORST_CONDITION:
            if np.abs(matrix - matrix.T).max() > _SYMMETRIC * np.abs(matrix).max():
                return {wave: _schur(matrix) for wave, matrix in matrices.items()}
            values, vectors = np.linalg.eigh(matrix)  # Rounding had split equal rates into complex pairs.
        found[wave] = _Factors(np.linalg.inv(vectors).T, values, vectors)
    return found


def _schur(matrix: Array) -> _Factors:
    triangle, basis = scipy.linalg.schur(matrix)
    if np.diag(triangle, -1).any():
        triangle, basis = scipy.linalg.rsf2csf(triangle, basis)
    return _Factors(basis.conj(), np.ascontiguousarray(triangle), basis)


def _sylvester(first: Any, second: Any, right: Any) -> Any:
    """x with first·x + x·secondᵀ = right. LAPACK's solver is not blocked, so large ones are halved first."""
    if len(first) < len(second):
        return _sylvester(second, first, right.T).T
    if len(first) <= _SYLVESTER_LEAF:
        solution, scale, _ = scipy.linalg.get_lapack_funcs("trsyl", (first, second, right))(
            first, second.conj(), right, tranb="C"
        )
        return solution / scale
    half = len(first) // 2
    lower = _sylvester(first[half:, half:], second, right[half:])
    return np.vstack([_sylvester(first[:half, :half], second, right[:half] - first[:half, half:] @ lower), lower])


class _SectorSolver:
    """Solves in the variables scaled by `site_weight` for each site, where the matrix is nearly normal."""

    def __init__(self, equations: Equations, sector: Sector, state: Array, site_weight: Array) -> None:
        self._sector, self._workers = sector, equations.workers
        self._waves, shares = _waves(sector.symmetry.turns, sector.size)
        own, other, _ = equations.motion.weights(state)
        ratios = site_weight[equations.motion.site] / site_weight[equations.motion.neighbour]
        waves = np.unique(np.abs(self._waves))
        self._factors = _factorised(
            {wave: equations.motion.matrix(own, other * ratios, wave).toarray() for wave in waves}
        )
        middle = self._factors[0].middle
        self.slowest = -sector.size * float((middle if middle.ndim == 1 else middle.diagonal()).real.max())
        self._block_weight = site_weight[sector.orbits].prod(axis=1)[:, None]
        # By [kind][wave and permutation][slot].
        permuted = self._waves[:, sector.permutations].reshape(-1, sector.size)
        cosines = np.cos(2 * np.pi / sector.circle * permuted @ np.swapaxes(sector.places, 1, 2))
        self._forward = cosines * sector.copies[:, None]
        self._backward = cosines * np.repeat(shares / len(sector.permutations), len(sector.permutations))[:, None]
        self._pieces = [
            (kind, slice(first, min(first + step, blocks.stop)))
            for step in [max(1, (1 << 16) // sector.shape[1])]
            for kind, blocks in enumerate(sector.blocks_of_kind)
            for first in range(blocks.start, blocks.stop, step)
        ]

    def solve(self, vector: Any, shift: complex) -> None:
        """In place, on this sector's part of `vector`."""
        sector, values = self._sector, self._sector.of(vector)
        spectrum = np.empty((self._forward.shape[1], len(values)), vector.dtype)
        by_wave = spectrum.reshape(len(self._waves), -1)

        def forward(piece: tuple[int, slice]) -> None:
            kind, blocks = piece
            np.matmul(self._forward[kind], (values[blocks] * self._block_weight[blocks]).T, out=spectrum[:, blocks])

        def along(n: int) -> None:
            solution = self._along(by_wave[n].take(sector.folded, mode="clip"), self._waves[n], shift)
            solution.take(sector.unfolded.ravel(), mode="clip", out=by_wave[n])

        def backward(piece: tuple[int, slice]) -> None:
            kind, blocks = piece
            np.divide(spectrum[:, blocks].T @ self._backward[kind], self._block_weight[blocks], out=values[blocks])

        for task, items in ((forward, self._pieces), (along, range(len(by_wave))), (backward, self._pieces)):
            self._workers.map(task, items, values.size)
        vector[sector.unused] = 0

    def _along(self, values: Any, waves: Any, shift: complex) -> Array:
        forths, triangles, backs = zip(*(self._factors[abs(wave)] for wave in waves), strict=True)
        count, is_real = self._sector.count, not np.iscomplexobj(values)
        for forth in forths:  # Each product turns the first axis into the last.
            values = values.reshape(count, -1).T @ forth
        if triangles[0].ndim == 1:
            values /= np.reshape(reduce(np.add.outer, triangles, shift), values.shape)
        elif len(waves) == 3:
            from theory.closure.kernels import substitute

            triangles = tuple(triangle.astype(values.dtype, copy=False) for triangle in triangles)
            substitute(values.reshape(count, count, count), *triangles, shift)
        elif len(waves) == 2:
            values = _sylvester(triangles[0] + shift * np.eye(count), triangles[1], values)
        else:
            values = scipy.linalg.solve_triangular(triangles[0] + shift * np.eye(count), values[0], check_finite=False)
        for back in backs:
            values = values.reshape(count, -1).T @ back.T
        return (values.real if is_real else values).ravel()


class Preconditioner:
    """`weight` scales a vector so that its plain length is a fair measure of it.

    A site counts by its fluctuation √(ρ(1 - ρ)), and a set is divided by the geometric mean over it of
    exp(`log_scale`), the expected size of a mode there.
    """

    def __init__(self, equations: Equations, state: Array, log_scale: Array | None = None) -> None:
        self._equations = equations
        density = equations.densities(state)
        variance = density * (1 - density)
        # A site that is always full or empty has no fluctuation to be measured by.
        spread = np.sqrt(np.where(variance > 1e-15, np.maximum(variance, 1e-12), 0.25))
        logs = np.zeros(len(density)) if log_scale is None else log_scale - (log_scale.max() + log_scale.min()) / 2
        self._solvers, self.weight = [], np.ones(equations.size)
        for sector in equations.sectors:
            site_weight = np.exp(-np.clip(logs, -250, 250) / sector.size) / spread
            self._solvers.append(_SectorSolver(equations, sector, state, site_weight))
            sets_per_cell = sector.symmetry.turns ** (sector.size - 1) / sector.shape[1]
            sector.of(self.weight)[:] = np.sqrt(sets_per_cell) * site_weight[sector.orbits].prod(axis=1)[:, None]

    def solve(self, jacobian: Linearised, vector: Array, shift: float) -> Array:
        """About (J + shift)⁻¹·`vector`, which it overwrites. Each sector feels the higher ones, already solved."""
        # Near coexistence the mean-field rate is far smaller than any that the closure has. If closed, it is 0.
        least = self._equations.least_rate
        return self._solve(
            jacobian, vector, [min(shift, _CLOSEST * each.slowest, each.slowest - least) for each in self._solvers]
        )

    def solve_shifted(self, jacobian: Linearised, vector: Any, shift: complex) -> Any:
        """The same for a complex `vector`, and a `shift` that the caller keeps away from any mode."""
        return self._solve(jacobian, vector, [shift] * len(self._solvers))

    def _solve(self, jacobian: Linearised, vector: Any, shifts: Any) -> Any:
        sectors, low = self._equations.sectors, self._equations.sectors[-1].cells.start
        right, vector[:low] = vector[:low].copy(), 0
        for n in reversed(range(len(sectors))):
            if n + 1 < len(sectors):
                felt = np.zeros(low, vector.dtype)
                jacobian.write(n, vector, felt)
                vector[sectors[n].cells] = (right - felt)[sectors[n].cells]
            self._solvers[n].solve(vector, shifts[n])
        return vector
