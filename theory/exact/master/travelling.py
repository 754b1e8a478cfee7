"""The slowest mode where particles go round and round, so that it may be complex.

The eigenvalue nearest to zero is then not the one with the least real part. But the slowest mode is still the one that
lasts longest, so it is sought as the largest eigenvalue of the evolution over a good part of its own lifetime.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy

from theory.exact.master.generator import Generator
from theory.exact.master.jumps import MAX_WORK
from theory.model import Array

_DENSE_STATES = 300
# One evolution should shrink the slowest mode to about this share, and about so many are needed.
_SHRINKS_TO, _USUAL_EVOLUTIONS = 0.8, 100
_SAME = 1e-9


def slowest_modes(generator: Generator, steady: Array, watch: Callable[[float], None]) -> list[tuple[complex, Any]]:
    """Minus the eigenvalue, and the eigenvector, from each of two starts; none if they would take too
    long. The vector is None where the generator falls into blocks, since then only each block's own is found."""
    hops, size = generator.hops.tocoo(), len(steady)
    count, block = scipy.sparse.csgraph.connected_components(hops, connection="strong")
    # Hops that are never undone leave the eigenvalues alone, and would only make them sensitive to rounding.
    inside = block[hops.row] == block[hops.col]
    matrix = scipy.sparse.csr_array((hops.data[inside], (hops.row[inside], hops.col[inside])), hops.shape)
    matrix -= scipy.sparse.diags_array(generator.escape)
    lasts = block == block[steady.argmax()]
    if count == size:
        return [(complex(generator.escape[~lasts].min()), None)] * 2

    def decaying(vector: Array) -> Array:
        return vector - steady * vector[lasts].sum()

    # Any vectors would do that share no symmetry with the lattice.
    starts = [decaying(np.cos(np.arange(size) ** 2 * pitch) * (steady + 0.01 / size)) for pitch in (2**0.5, 3**0.5)]
    if size <= _DENSE_STATES:
        moved = matrix.toarray() - 4 * generator.escape.max() * np.outer(steady, lasts)
        found = [_slowest(*np.linalg.eig(moved), start) for start in starts]
    else:
        found = _by_evolution(matrix, decaying, starts, watch)
    return [(rate, vector if count == 1 else None) for rate, vector in found]


def _slowest(values: Any, vectors: Any, start: Array) -> tuple[complex, Any]:
    """Where modes share the rate, `start` decides which mixture of them comes back."""
    shared = np.abs(values.real - values.real.max()) < _SAME * abs(values.real.max())
    value = values[shared][np.abs(values[shared].imag).argmin()]
    return -complex(value.real, abs(value.imag)), vectors[:, shared] @ (start @ vectors[:, shared].conj())


def _by_evolution(
    matrix: Any, decaying: Callable[[Array], Array], starts: list[Array], watch: Callable[[float], None]
) -> list[tuple[complex, Any]]:
    size, mean_jumps, done = matrix.shape[0], 4.0, 0
    jump = scipy.sparse.eye_array(size, format="csr") - matrix / matrix.diagonal().min()

    def evolved(vector: Array) -> Array:
        nonlocal done
        # Any polynomial has the same eigenvectors, so the series may be cut short.
        chances = scipy.stats.poisson.pmf(np.arange(int(mean_jumps + 4 * mean_jumps**0.5 + 4)), mean_jumps)
        total = np.zeros(size)
        for chance in chances:
            if chance > 1e-9:
                total += chance * vector
            vector = jump @ vector
        done += 1
        watch(done / (done + _USUAL_EVOLUTIONS / 2))
        return decaying(total)

    probe = evolved(starts[0])
    for _ in range(5):  # The quick modes go first, so one quick decay proves nothing.
        while np.linalg.norm(later := evolved(probe)) > _SHRINKS_TO * np.linalg.norm(probe):
            probe, mean_jumps = later, 2 * mean_jumps
            if _USUAL_EVOLUTIONS * mean_jumps * (jump.nnz + 1e4) > MAX_WORK / 2:
                return []
        probe = later / np.linalg.norm(later)
    found, operator = [], scipy.sparse.linalg.LinearOperator((size, size), evolved, dtype=float)
    for start in starts:
        try:
            _, vectors = scipy.sparse.linalg.eigs(operator, 2, v0=evolved(start), ncv=24, tol=1e-12, maxiter=30)
        except scipy.sparse.linalg.ArpackError:
            return []
        basis = scipy.linalg.orth(np.c_[vectors.real, vectors.imag], 1e-7)
        values, mixtures = np.linalg.eig(basis.T @ (matrix @ basis))
        found.append(_slowest(values, basis @ mixtures, start))
    return found
