"""Figure 9: steady sublattice profiles at the critical point, for p ≠ 2q."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from compare.paper import fits
from compare.paper.base import Effort, Figure, Needs, Results, by_effort
from compare.paper.published import claim
from compare.paper.requests import Request
from compare.paper.systems import SITES, critical_tube, steady_tube
from compare.paper.theories import Theories
from compare.paper.tilted import levels
from compare.pictures.charts import Panel
from compare.pictures.profiles import SITE, best_profile, exact_value, profile
from compare.report.closures import best
from compare.report.content import Claim, Content
from compare.report.measured import SIGMAS
from simulate import Estimate
from theory import critical_system
from theory.model import Array, Judged
from theory.symbolic import critical_point


def needs(effort: Effort) -> Needs:
    chain = critical_system(SITES, p="1/2", q="1/2")
    return {
        "tube": steady_tube(critical_tube(), effort),
        "chain": Request("steady", chain, by_effort(effort, 1e8, 1e9, 1e10)),
    }


def largest(values: Estimate) -> Estimate:
    """The magnitude of the entry that is largest in the full sample."""
    return values[int(np.argmax(np.abs(values.mean)))].apply(abs)


def build(results: Results, closure: Theories) -> Content:
    tube, chain = results["tube"].density, results["chain"].density
    predictions = [closure(results[name].system) for name in ("tube", "chain")]
    flat, known = predictions[0].density, exact_value(closure.steady(results["chain"].system), "density")

    def misses(used: slice, tube: Array, chain: Array) -> Array:
        """As a share of the true value, over both systems."""
        return (flat / np.array([tube, chain]) - 1)[:, used].ravel()

    def theirs(quantity: Callable[[Array, Array], Any]) -> Judged | None:
        return best(lambda first, second: quantity(first.density, second.density), *predictions)

    def slope(tube: Array, _: Array) -> float:
        return float(tube[-1] - tube[0])

    def excess(tube: Array, chain: Array) -> float:
        return float((chain - tube)[fits.Y_SITES].mean())

    def exact_deviation(used: slice) -> Judged | None:
        """The chain's, unless the tube, which has no exact solution, may have the larger one."""
        if known is None:
            return None
        sizes, others = abs(flat / known - 1)[used], abs(flat / tube - 1)[used]
        worst = sizes[int(np.argmax(sizes.value))]
        return worst if worst.value > np.max(others.mean + SIGMAS * others.error) else None

    def deviation(name: str, used: slice) -> Claim:
        return claim(
            f"fig09_{name}_deviation",
            f"largest relative miss of {name}*",
            largest(tube.apply(partial(misses, used), chain)),
            theory=0,
            best=theirs(lambda *densities: np.abs(misses(used, *densities)).max()),
            exact=exact_deviation(used),
            reason="The paper does not say which system, or which sites, its figure is for.",
        )

    noise = "This would need a larger difference than we find."
    curves = [
        *profile("tube, simulation", "simulation", tube, predictions[0].system, 0),
        *best_profile(predictions[0], 0, "tube"),
        *profile("chain, simulation", "simulation", chain, predictions[1].system, 1),
        *best_profile(predictions[1], 1, "chain"),
        *(profile("chain, DMRG", "exact", known, predictions[1].system) if known else ()),
        *levels("mean field x*, y*", flat[0], flat[1], SITES),
    ]
    point = critical_point.critical_point()
    return Content(
        "Steady densities of the 14 × 41 tube with p = q = 1 and of the 41-site chain with p = q = ½, each at its "
        "mean-field critical point. Mean field gives both the same two flat profiles (p′ = 2q), of which the upper "
        f"is {flat[0] / flat[1] - 1:.0%} above the lower.",
        [
            Panel(
                SITE,
                "steady density",
                curves,
                "tube 14 × 41, p = q = 1, and chain 41, p = q = ½,\neach at mean field's critical point",
            )
        ],
        [
            deviation("x", fits.X_SITES),
            deviation("y", fits.Y_SITES),
            *(
                claim(name, quantity, tube.apply(function, chain), theory=0, best=theirs(function), reason=noise)
                for name, quantity, function in (
                    ("fig09_not_flat", "x at the exit less x at the entry, tube", slope),
                    ("fig09_tube_not_chain", "mean y of the chain less that of the tube", excess),
                )
            ),
        ],
        {"x^*": point.x, "y^*": point.y},
    )


FIGURE = Figure("fig09", "Steady profiles with unequal sublattices", needs, build, seconds=(1, 7, 15))
