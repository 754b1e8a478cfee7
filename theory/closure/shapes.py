"""What a solved order knows beyond its profile: the covariance of the densities, and the shape of its slowest mode."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy

from theory.closure.perron import perron_mode, separate_parts, solve_on_diagonal
from theory.model import Array, Network

# Two parts whose rates are as close as this share have no one slowest mode.
_SAME = 1e-9


def covariance(equations: Any, state: Array, network: Network) -> Array:
    """Of the rings' densities [N][N], with their variances on the diagonal."""
    singles, sites = equations.sectors[0], np.arange(len(network.depths))
    density, rows = state[singles.cell(sites[None])], []
    # All columns of a tube are alike, so its first stands for them.
    for site in sites[: len(equations.densities(state))]:
        pairs = np.array([np.full(len(sites), site), sites])
        row = state[equations.sectors[1].cell(pairs)] if equations.order > 1 else np.zeros(len(sites))
        row[site] = density[site] * (1 - density[site])
        rows.append(network.profile(row))
    matrix = network.profile(np.array(rows).T)
    return (matrix + matrix.T) / 2


def mode_profile(by_orbit: Array, network: Network) -> Array:
    """By ring, with the largest entry scaled to 1."""
    profile = network.profile(by_orbit)
    # A closed lattice may have a crest and a trough of one size, and rounding should not choose between them.
    largest = np.abs(profile) >= np.abs(profile).max() * (1 if network.particles is None else 1 - 1e-5)
    return profile / profile[largest.argmax()]


def mean_field_mode(jacobian: scipy.sparse.csr_array) -> Array | None:
    """By orbit. None if separate parts of the network are equally slow."""
    parts, (rate, logs) = separate_parts(jacobian), perron_mode(jacobian)
    mode = np.exp(logs)
    if not parts.any():
        return mode
    entries = scipy.sparse.coo_array(jacobian)
    inside = (parts[entries.row] == parts[entries.col]) * entries.data * mode[entries.col]
    rates = -np.bincount(parts[entries.row], inside, parts.max() + 1) / np.bincount(parts, mode)
    if np.sum(rates <= rates.min() * (1 + _SAME)) > 1:
        return None
    # The slowest part may drive others that do not act back on it.
    own = parts == rates.argmin()
    driven = jacobian[~own]
    matrix = -driven[:, ~own] - rate * scipy.sparse.eye_array(driven.shape[0])
    mode[~own] = solve_on_diagonal(matrix, driven[:, own] @ mode[own])
    return mode
