"""Where the maximal-current phase of an open tube begins: the rates at which each end imposes the density ½.

The current of an endless lattice is largest at ½. An end that imposes just that leaves the middle of the tube flat at
½, at any length. For mean field, and for the uniform chain, this rule gives the critical point exactly.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import scipy

from compare.paper.systems import WIDTH, critical_tube
from compare.report.at_rest import at_rest
from compare.report.closures import Closure
from compare.report.measured import Measured
from theory import ComputationError, System, predict
from theory.closure.best import judge
from theory.model import Array, Judged

# The simulated rates lie on a square grid that reaches this far from the paper's.
_REACH = 0.04
_TOLERANCE, _MOST_STEPS = 3e-4, 20


def paper_rates() -> Array:
    return np.array([float(critical_tube().alpha), float(critical_tube().beta)])


def tube(sites: int, rates: Array) -> System:
    return System(sites, width=WIDTH, q=1, alpha=float(rates[0]), beta=float(rates[1]))


def imposed(density: Array) -> Array:
    """The line through the middle half of the profile, with the sublattices averaged, at the entry and the exit."""
    smooth, place = np.convolve(density, [0.25, 0.5, 0.25], "valid"), np.linspace(0, 1, len(density) + 2)[2:-2]
    middle = np.abs(place - 0.5) <= 0.25
    return np.polyval(np.polyfit(place[middle], smooth[middle], 1), np.array([0.0, 1.0]))


def flat_point(profile: Callable[[Array], Array], guess: Array, slopes: Array) -> Array:
    """The rates at which `profile` is flat at ½, by Newton's method with fixed `slopes`."""
    for _ in range(_MOST_STEPS):
        step = np.linalg.solve(slopes, imposed(profile(guess)) - 0.5)
        guess = guess - step
        if np.abs(step).max() < _TOLERANCE:
            return guess
    raise ComputationError("no rates were found at which the profile is flat")


def predicted(sites: int, closure: Closure) -> tuple[list[Array], list[Judged | None]]:
    """(α_c, β_c) at each order from mean field up, and the best estimate of each rate."""
    points, nudge = [paper_rates()], 1e-5
    slopes = [imposed(predict(tube(sites, points[0] + step)).density) - 0.5 for step in nudge * np.eye(2)]
    for order in range(2, closure.order(tube(sites, points[0])) + 1):

        def profile(rates: Array, order: int = order) -> Array:
            orders = at_rest(closure, tube(sites, rates), order).orders
            if not orders or orders[-1].density is None:
                raise ComputationError(f"order {order} has no steady state near the critical point")
            return orders[-1].density

        points.append(flat_point(profile, points[-1], np.array(slopes).T / nudge))
    return points, [judge(values) for values in np.transpose(points)]


def grid(sites: int, side: int) -> list[System]:
    steps = np.linspace(-_REACH, _REACH, side)
    return [tube(sites, paper_rates() + np.array([a, b])) for a in steps for b in steps]


def on_grid(ends: Array) -> Array:
    """(α_c, β_c), by polynomials through the `imposed` densities [point][2] on the `grid`."""
    nodes = np.linspace(-1, 1, math.isqrt(len(ends)))

    def excess(place: Array) -> Array:
        along_alpha, along_beta = np.vander(place, len(nodes)) @ np.linalg.inv(np.vander(nodes))
        return np.kron(along_alpha, along_beta) @ ends - 0.5

    found = scipy.optimize.root(excess, np.zeros(2))
    if not found.success or np.abs(found.x).max() > 1.5:
        raise ComputationError("the simulated profiles are flat nowhere near the paper's rates")
    return paper_rates() + _REACH * found.x


def simulated(densities: Sequence[Any]) -> list[Measured]:
    """α_c and β_c from the estimated `densities` on the `grid`. Its runs are independent, so their variances add."""
    ends = [density.apply(imposed) for density in densities]
    means = np.array([each.mean for each in ends])

    def with_run(n: int) -> Any:
        return ends[n].apply(lambda own: on_grid(np.vstack([means[:n], own, means[n + 1 :]]))).error

    errors = np.linalg.norm([with_run(n) for n in range(len(ends))], axis=0)
    return [Measured(*pair) for pair in zip(on_grid(means).tolist(), errors.tolist(), strict=True)]


def phase(critical: Sequence[float], margins: Sequence[float]) -> str | None:
    """That of a long tube at the paper's rates, unless the `margins` of the `critical` rates leave it open. With both
    rates too low it would take the coexistence line to tell."""
    excess = paper_rates() - critical
    sides = tuple((np.sign(excess) * (np.abs(excess) > margins)).tolist())
    return {(1, 1): "maximal-current", (1, -1): "high-density", (-1, 1): "low-density"}.get(sides)
