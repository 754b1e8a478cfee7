"""The steady state of the uniform chain (Derrida, Evans, Hakim and Pasquier, J. Phys. A 26, 1493, 1993).

Rates are in units of the bulk rate. The sums of that solution are taken by recurrences, in time linear in N,
and in decimals, whose exponents do not overflow.
"""

from __future__ import annotations

import decimal
import itertools
from collections.abc import Collection
from decimal import Decimal
from typing import Any

import numpy as np

from theory.exact.method import STEADY, Method, Request
from theory.exact.uniform import uniform_chain
from theory.model import Array, System

_CONTEXT = decimal.Context(110, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX)
# Z is a divided difference in 1/α and 1/β. At α = β they are moved this far apart.
_SPLIT = Decimal("1e-35")


def _catalan(count: int) -> list[Decimal]:
    return list(itertools.accumulate(range(count), lambda c, k: c * (4 * k + 2) / (k + 2), initial=Decimal(1)))


def _ballot_sums(a: Decimal, catalan: list[Decimal]) -> list[Decimal]:
    """G_n = Σ_k B(n, k)·aᵏ over the ballot numbers B, for each n, by (1 - a)G_n + a²G_{n-1} = a·C_{n-1}."""
    size = len(catalan) - 1
    # Rounding grows by a²/|a - 1| a step upward. G_n grows by that for a ≥ 2, and by 4 otherwise.
    if a >= 2 or a * a <= 4 * abs(1 - a):
        return list(itertools.accumulate(catalan[:-1], lambda g, c: a * (c - a * g) / (1 - a), initial=Decimal(1)))
    term, last = a * catalan[size - 1], Decimal(0)
    for k in range(1, size):
        last += term
        term *= a * (k + 1) * (size - k) / (k * (2 * size - 1 - k))
    downward = itertools.accumulate(catalan[-2::-1], lambda g, c: (a * c - (1 - a) * g) / (a * a), initial=last + term)
    return list(downward)[::-1]


def steady_state(sites: int, alpha: float, beta: float) -> tuple[float, Array]:
    """The current and the densities [N], for α, β > 0."""
    with decimal.localcontext(_CONTEXT):
        a, b = 1 / Decimal(repr(alpha)), 1 / Decimal(repr(beta))
        if a == b:
            a *= 1 + _SPLIT
        catalan = _catalan(sites)
        from_entry, from_exit = _ballot_sums(a, catalan), _ballot_sums(b, catalan)
        z = [(a * first - b * second) / (a - b) for first, second in zip(from_entry, from_exit, strict=True)]
        shared = itertools.accumulate((catalan[k] * z[sites - 1 - k] for k in range(sites - 1)), initial=Decimal(0))
        # n counts the sites that lie ahead.
        density = [float((bulk + z[sites - n - 1] * b * from_exit[n]) / z[sites]) for n, bulk in enumerate(shared)]
        return float(z[sites - 1] / z[sites]), np.array(density[::-1])


def variance_rate_on_line(sites: int, alpha: float, beta: float) -> float:
    """The limit of Var Q(t)/t on α + β = 1, in continuous time: αβ[1 - 2 Σ_{k<N} C_k (αβ)^{k+1}]."""
    with decimal.localcontext(_CONTEXT):
        smaller = Decimal(repr(min(alpha, beta)))
        product = smaller * (1 - smaller)
        terms = itertools.accumulate(
            range(sites - 1), lambda c, k: c * product * (4 * k + 2) / (k + 2), initial=product
        )
        return float(product * (1 - 2 * sum(terms)))


def _gives(system: System) -> Collection[str]:
    chain = uniform_chain(system)
    return (*STEADY, *["variance_rate", "fano"] * chain.is_on_line) if chain else ()


def _solve(request: Request, wanted: Collection[str]) -> dict[str, Any]:
    system, chain = request.system, uniform_chain(request.system)
    assert chain
    current, density = steady_state(system.sites, chain.alpha, chain.beta)
    current *= chain.rate
    # Every link carries the current, which gives the pair correlation on it.
    values: dict[str, Any] = {
        "current": current,
        "density": density,
        "correlation": current - chain.rate * density[:-1] * (1 - density[1:]),
    }
    if "variance_rate" in wanted:
        fixed_picks = current**2 / system.bond_count if request.clock == "sweep" else 0.0
        values["variance_rate"] = (
            chain.rate * variance_rate_on_line(system.sites, chain.alpha, chain.beta) - fixed_picks
        )
        values["fano"] = values["variance_rate"] / current
    return values


_ROW = "the uniform chain | current, profile, C_ij; the variance rate on α + β = p | 1e-14"
MATRIX_PRODUCT = Method("matrix product", _gives, _solve, _ROW)
