"""Closed lattices whose steady state is known at any size: every placement equally likely, or all at rest."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

import numpy as np

from theory.exact.method import COUNTING, STEADY, Method, Request, steady_values
from theory.exact.uniform import uniform_ring
from theory.model import System, is_frozen, network_of

# A larger matrix would not fit in memory as JSON.
_MOST_RINGS = 5000


def variance_rate(sites: int, particles: int, back: float) -> float:
    """Of the count through one bond of a ring with rate 1 forward and `back` backward, in continuous time.

    It is 2/(N(N − 1)) Σ k² C(N, M + k) C(N, M − k)/C(N, M)² · (1 − x)(1 + xᵏ)/(1 − xᵏ), with x = `back`.
    """
    if back > 1:
        return back * variance_rate(sites, particles, 1 / back)
    k = np.arange(1.0, min(particles, sites - particles) + 1)
    overlaps = np.cumprod(
        (particles - k + 1) * (sites - particles - k + 1) / ((particles + k) * (sites - particles + k))
    )
    # (1 − x)/(1 − xᵏ) as a sum, which holds at x = 1 too.
    return float(2 * np.sum(k**2 * overlaps * (1 + back**k) / np.cumsum(back ** (k - 1))) / (sites * (sites - 1)))


def _is_balanced(system: System) -> bool:
    """Whether the rates into each site add up to those out of it. Then so do those of each configuration."""
    source, target, rate, _ = system.bonds
    into, out = (np.bincount(ends, rate, system.sites * system.columns) for ends in (target, source))
    return bool(np.allclose(into, out, rtol=1e-15, atol=0))


def _gives(system: System) -> Collection[str]:
    if not system.periodic:
        return ()
    known = (*STEADY, *["covariance"] * (system.sites <= _MOST_RINGS))
    if is_frozen(system):
        return (*known, *COUNTING, *["transient"] * system.has_one_state)
    return (*known, *["variance_rate", "fano"] * bool(uniform_ring(system))) if _is_balanced(system) else ()


def _solve(request: Request, wanted: Collection[str]) -> dict[str, Any]:
    system, network = request.system, network_of(request.system)
    sites, particles, moves = len(network.depths), system.particles or 0, not is_frozen(system)
    density = np.full(sites, particles / sites) if moves else network.reach[0] * 1.0
    pair = moves * particles * (sites - particles) / (sites * (sites - 1))
    values = steady_values(system, density, network.bonds.rate * pair)
    if "covariance" in wanted:
        values["covariance"] = pair * (np.eye(system.sites) / system.columns - 1 / sites)
    if not moves:
        times, tilts = (0 if each is None else len(each) for each in (request.times, request.tilt))
        zeros = {"variance_rate": 0.0, "variance": np.zeros(times), "cumulant_function": np.zeros(tilts)}
        return values | zeros | {"transient": np.tile(values["density"], (times, 1))}
    if rate := uniform_ring(system):
        flow = values["current"] * (system.back != 1)
        fixed_picks = flow**2 / system.bond_count if request.clock == "sweep" else 0
        spread = rate * variance_rate(sites, particles, float(system.back)) - fixed_picks
        values |= {"variance_rate": spread, "fano": spread / flow if flow else None}
    return values


EQUAL_PLACEMENTS = Method(
    "equal placements",
    _gives,
    _solve,
    "a closed lattice at rest, or with equal rates into and out of each site | the steady state; a uniform ring's "
    "variance rate | exact",
)
