"""The slowest mode of a mean-field Jacobian, which is positive wherever it reaches."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy

from theory.model import Array, ComputationError
from theory.support.arrays import Indices


def solve_on_diagonal(matrix: Any, right: Array) -> Array:
    """A sparse solve for an M-matrix. Its diagonal serves as the pivots, which keeps the factors sparse."""
    return scipy.sparse.linalg.splu(scipy.sparse.csc_array(matrix), "MMD_AT_PLUS_A", diag_pivot_thresh=0).solve(right)


def separate_parts(jacobian: Any, weakest: float = 0.0) -> Indices:
    """By site, the number of its part: the sites that it both moves and is moved by, more than by `weakest`."""
    return scipy.sparse.csgraph.connected_components(jacobian > weakest, connection="strong")[1]


def balancing(values: Array, rows: Any, columns: Any, parts: Indices) -> Array:
    """The logarithms of the scales that make the matrix most nearly symmetric, by least squares.

    They take out the mode's exponential growth along the flow, which the iteration would learn only slowly.
    """
    shape, coupled = (len(parts),) * 2, rows != columns
    present, sizes = (
        scipy.sparse.csr_array((data, (rows[coupled], columns[coupled])), shape)
        for data in (np.ones(coupled.sum()), np.log(-values[coupled]))
    )
    mutual = present.multiply(present.T)
    tilts = (sizes - sizes.T).multiply(mutual).sum(axis=1) / 2
    # One site holds each piece that mutual couplings join.
    anchors = np.unique(scipy.sparse.csgraph.connected_components(mutual)[1], return_index=True)[1]
    laplacian = scipy.sparse.diags_array(mutual.sum(axis=1) + np.isin(np.arange(len(parts)), anchors)) - mutual
    logs = solve_on_diagonal(laplacian, tilts)
    return logs if np.abs(logs[rows] - logs[columns]).max(initial=0) < 100 else np.zeros(len(parts))


def perron_mode(jacobian: Any, weakest: float = 0.0, *, only_rate: bool = False) -> tuple[float, Array]:
    """The slowest rate, and the logarithm of each separate part's own slowest mode (Noda's iteration).

    The row sums of the scaled matrix bound a part's rate from both sides, however far from normal it is. With
    `only_rate`, the far tails of a bound mode, which settle last, are left rough where the matrix allows.
    """
    parts, matrix = separate_parts(jacobian, weakest), scipy.sparse.coo_array(-jacobian)
    inside = (parts[matrix.row] == parts[matrix.col]) & (matrix.data != 0)
    values, rows, columns = matrix.data[inside], matrix.row[inside], matrix.col[inside]
    rounding, logs, floor = (
        1e-14 * np.abs(values).max(),
        balancing(values, rows, columns, parts),
        np.zeros(parts.max() + 1),
    )

    def largest(by_site: Array) -> Array:
        by_part = np.full(len(floor), -np.inf)
        np.maximum.at(by_part, parts, by_site)
        return by_part

    # The entries are rescaled step by step, since the logarithms grow too large to hold their last digits.
    values = values * np.exp(logs[columns] - logs[rows])
    balanced, start = scipy.sparse.csr_array((values, (rows, columns)), matrix.shape), logs
    is_symmetric = only_rate and abs(balanced - balanced.T).max() < 1e-7 * np.abs(values).max()
    for _ in range(2000):
        scaled = scipy.sparse.csc_array((values, (rows, columns)), matrix.shape)
        sums = scaled.sum(axis=1)
        floor, ceiling = np.maximum(floor, -largest(-sums)), largest(sums)
        if is_symmetric:  # Rayleigh's quotient is then a closer bound from above.
            weights = np.exp(2 * (logs - start - largest(logs - start)[parts]))
            ceiling = np.bincount(parts, weights * sums) / np.bincount(parts, weights)
        if np.all(ceiling - floor < 1e-11 * np.abs(ceiling) + 10 * rounding):
            return float((floor + ceiling).min() / 2), logs - largest(logs)[parts]
        growth = solve_on_diagonal(scaled - scipy.sparse.diags_array(floor[parts] - rounding), np.ones(len(logs)))
        growth = np.clip(np.nan_to_num(np.abs(growth), nan=1e280), 1e-280, 1e280)
        values, logs = values * (growth[columns] / growth[rows]), logs + np.log(growth)
    raise ComputationError("mean field's slowest mode was not found")
