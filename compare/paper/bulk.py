"""The current j(ρ) and the sublattice density x of an endless lattice with p = q = 1, from closed ones of two sizes."""

from __future__ import annotations

from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from compare.paper.base import Effort, Needs, Results, by_effort
from compare.paper.fits import X_SITES
from compare.paper.requests import Request
from compare.report.at_rest import at_rest
from compare.report.closures import Closure, best
from compare.report.measured import Measured
from theory import System
from theory.model import Array, Judged

LATTICES = ("honeycomb", "chain")
HALF = Fraction(1, 2)


class Bulk(NamedTuple):
    """At one density. The closure's values are None if it failed."""

    density: float
    current: Measured
    x: Measured
    mean_field: Array
    closure_current: Judged | None
    closure_x: Judged | None


def densities(effort: Effort) -> list[Fraction]:
    """Up to ½. Holes that hop backwards see the same lattice, so j(1 − ρ) = j(ρ)."""
    steps = by_effort(effort, 2, 4, 8)
    return [HALF * n / steps for n in range(1, steps + 1)]


def systems(lattice: str, density: Fraction, effort: Effort) -> list[System]:
    """The larger has four times the sites, and the same shape."""
    width = by_effort(effort, 4, 4, 8)
    sizes = [(4 * w, w) if lattice == "honeycomb" else (2 * w * w, None) for w in (width, 2 * width)]
    return [System(sites, width=w, q=1, periodic=True, density=density) for sites, w in sizes]


def needs(effort: Effort) -> Needs:
    picks = {True: by_effort(effort, 2e7, 1.5e8, 4e9), False: by_effort(effort, 5e6, 2e7, 3e8)}
    return {
        system: Request("steady", system, picks[density == HALF])
        for lattice in LATTICES
        for density in densities(effort)
        for system in systems(lattice, density, effort)
    }


def endless(small: Any, large: Any) -> Any:
    """A fixed number lacks the fluctuations of the density, which changes any local mean by a term in 1/sites."""
    return (4 * large - small) / 3


def bulk(lattice: str, density: Fraction, effort: Effort, results: Results, closure: Closure) -> Bulk:
    pair = systems(lattice, density, effort)
    predictions = [at_rest(closure, system) for system in pair]

    def x_of(profile: Array) -> float:
        return float(profile[X_SITES].mean())

    def simulated(small: Any, large: Any) -> Measured:
        return Measured(endless(small.mean, large.mean), float(np.hypot(small.error, 4 * large.error)) / 3)

    return Bulk(
        float(density),
        simulated(*(results[system].current for system in pair)),
        simulated(*(results[system].density.apply(x_of) for system in pair)),
        np.array([predictions[0].current, x_of(predictions[0].density)]),
        best(lambda small, large: endless(small.current, large.current), *predictions),
        best(lambda small, large: endless(x_of(small.density), x_of(large.density)), *predictions),
    )
