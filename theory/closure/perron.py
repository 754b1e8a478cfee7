"""The slowest mode of a mean-field Jacobian, which is positive wherever it reaches."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy

from theory.closure.layout import Indices
from theory.model import Array, ComputationError


def separate_parts(jacobian: Any, weakest: float = 0.0) -> Indices:
    """By site, the number of its part: the sites that it both moves and is moved by, more than by `weakest`."""
    return scipy.sparse.csgraph.connected_components(jacobian > weakest, connection="strong")[1]


def perron_mode(jacobian: Any, weakest: float = 0.0) -> tuple[float, Array]:
    """The slowest rate, and the logarithm of each separate part's own slowest mode (Noda's iteration).

    The row sums of the scaled matrix bound a part's rate from both sides, however far from normal it is.
    """
    parts, matrix = separate_parts(jacobian, weakest), scipy.sparse.coo_array(-jacobian)
    inside = (parts[matrix.row] == parts[matrix.col]) & (matrix.data != 0)
    values, rows, columns = matrix.data[inside], matrix.row[inside], matrix.col[inside]
    rounding, logs, floor = 1e-14 * np.abs(values).max(), np.zeros(len(parts)), np.zeros(parts.max() + 1)

    def largest(by_site: Array) -> Array:
        by_part = np.full(len(floor), -np.inf)
        np.maximum.at(by_part, parts, by_site)
        return by_part

    for _ in range(2000):
        scaled = scipy.sparse.csc_array((values * np.exp(logs[columns] - logs[rows]), (rows, columns)), matrix.shape)
        sums = scaled.sum(axis=1)
        floor, ceiling = np.maximum(floor, -largest(-sums)), largest(sums)
        if np.all(ceiling - floor < 1e-11 * np.abs(ceiling) + 10 * rounding):
            return float((floor + ceiling).min() / 2), logs
        shifted = scipy.sparse.csc_array(scaled - scipy.sparse.diags_array(floor[parts] - rounding))
        growth = scipy.sparse.linalg.splu(shifted, "MMD_AT_PLUS_A", diag_pivot_thresh=0).solve(np.ones(len(logs)))
        logs = logs + np.log(np.clip(np.nan_to_num(np.abs(growth), nan=1e300), 1e-100, 1e300))
        logs -= largest(logs)[parts]
    raise ComputationError("mean field's slowest mode was not found")
