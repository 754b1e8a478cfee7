"""How moments respond if their sites never meet, solved wave by wave on a lattice of many equal cells."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy

from theory.closure.closed.cell import Cell
from theory.model import Array

_NONE = np.zeros((0, 0, 0), complex)


class FreeMotion:
    """At the densities of `state`, for moments with this `wave` in all.

    A steady state has its total given. A mode has every sum over one site given, as `sum_rules` explains.
    """

    def __init__(self, cell: Cell, state: Array, wave: int, is_steady: bool) -> None:
        self._cell, self._group, self._is_steady = cell, cell.group, is_steady
        waves, (own, other, self._product) = np.arange(cell.group.cells), cell.weights(state)
        self.matrices, self._rest = cell.motion(own, other, waves), cell.group.wave_less(wave, waves)
        # Eigenvectors are quick to find and to order. Where they are parallel, Schur's method takes over.
        values, vectors = np.linalg.eig(self.matrices)
        self._bases = np.linalg.qr(np.take_along_axis(vectors, np.argsort(values.real)[:, None], axis=2))[0]
        self._triangles = self._bases.conj().mT @ self.matrices @ self._bases
        size = np.abs(own).max()
        for n in np.flatnonzero(np.abs(np.tril(self._triangles, -1)).max(axis=(1, 2)) > 1e-13 * size):
            self._triangles[n], self._bases[n], _ = scipy.linalg.schur(
                self.matrices[n], "complex", sort=lambda value: abs(value) > 1e-12 * size
            )

    def _modes(self, fields: Any) -> Any:
        """[…, site] to […, wave, mode]."""
        return np.einsum("kom,...ko->...km", self._bases.conj(), self._group.waves_of(fields))

    def _fields(self, modes: Any) -> Any:
        return self._group.field_of(np.einsum("kom,...km->...ko", self._bases, modes))

    def _pair_modes(self, pairs: Any) -> Any:
        """[wave of the second site][mode of the first][mode of the second]."""
        second = self._modes(pairs.reshape(self._cell.count, -1))
        return np.ascontiguousarray(self._bases[self._rest].conj().mT @ second.swapaxes(0, 1))

    def pairs(self, source: Any, rate: complex) -> Any:
        """The second moments that `source` sustains, with nothing in what is given."""
        modes, first, last = -self._pair_modes(source), self._triangles[self._rest], self._cell.count - 1
        for n in range(last, -1, -1):
            matrices = self._triangles + (first[:, n, n, None, None] + rate) * np.eye(last + 1)
            is_total = (self._rest == 0) & (n == last)
            if is_total[0] or not self._is_steady:
                matrices[0, last, last] = -1e30
            if not self._is_steady:
                matrices[is_total] = -1e30 * np.eye(last + 1)
            known = np.einsum("km,kmb->kb", first[:, n, n + 1 :], modes[:, n + 1 :])
            modes[:, n] = np.linalg.solve(matrices, (modes[:, n] - known)[..., None])[..., 0]
        return self._fields((self._bases[self._rest] @ modes).swapaxes(0, 1)).ravel()

    def factors(self, pairs: Any) -> tuple[Any, Any]:
        """By [orbit][mode]: a site's moments with any other, and the weighted sum of its neighbours' with that one."""
        cell, own = self._cell, self._modes(pairs.reshape(self._cell.count, -1))
        summed = cell.motion(np.zeros(len(self._product)), self._product, self._rest) @ own.swapaxes(0, 1)
        return own.reshape(cell.count, -1), summed.swapaxes(0, 1).reshape(cell.count, -1)

    def pushes(self, own: Any, other: Any) -> Any:
        """For `triples`: how a change in the weights moves the steady moments."""
        return self._cell.motion(own, other, self._group.wave_less(0, self._rest))

    def triples(
        self,
        moments: Any,
        products: Sequence[tuple[Any, Any]],
        forces: Any,
        sums: Any,
        rate: complex = 0,
        pushed: tuple[Any, Any] = (_NONE, _NONE),
    ) -> Any:
        """The contacts of the third moments, all of which it leaves in `moments` [orbit][site][site].

        They are sustained by the `products` of two `factors`, by `forces` on the contacts, and by any `pushes` on the
        steady moments. `sums` gives by pair the sum over the third site.
        """
        from theory.closure.closed.kernels import respond  # Only order 3 needs numba.

        cell, group, blas = self._cell, self._group, scipy.linalg.blas
        orbit, partner = np.divmod(cell.contacts, cell.sites)
        spots = self._modes(np.arange(cell.sites) == partner[:, None]).reshape(len(orbit), -1)
        forces = self._modes(forces.reshape(len(orbit), -1)).reshape(len(orbit), -1)
        for n, square in enumerate(moments):
            first, second = (
                np.array([*(pair[side][n] for pair in products), *contacts[orbit == n]]).T
                for side, contacts in enumerate((spots, forces))
            )
            blas.zsyr2k(1, first, second, c=square.T, lower=True, overwrite_c=True)
        given = self._pair_modes(sums) / (group.cells * self._bases[0, :, -1].sum())
        held = 3 if self._is_steady else 1
        respond(moments, self._bases, self._triangles, rate, self._rest, group.turns, group.twist, given, held, *pushed)
        read = [
            blas.zsymm(group.cells, square.T, spots[orbit == n].conj().T, lower=True).T
            for n, square in enumerate(moments)
        ]
        return self._fields(np.concatenate(read).reshape(len(orbit), group.cells, -1)).ravel()
