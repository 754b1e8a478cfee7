"""Figure 9: steady sublattice profiles at the critical point, for p ≠ 2q."""

from __future__ import annotations

import numpy as np

from compare.paper import fits
from compare.paper.base import Effort, Figure, Needs, Results, by_effort
from compare.paper.published import claim
from compare.paper.requests import Request
from compare.paper.systems import SITES, critical_tube, steady_tube
from compare.paper.tilted import sublattice_points
from compare.pictures.charts import Panel, Series
from compare.pictures.plots import SITE
from compare.report.content import Content
from simulate import Estimate
from theory import critical_system, predict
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


def build(results: Results) -> Content:
    tube, chain = results["tube"].density, results["chain"].density
    flat = predict(critical_tube()).density
    # As a share of the simulated value, over both systems.
    misses = tube.apply(lambda first, second: flat / np.array([first, second]) - 1, chain)
    deviations = {
        name: largest(misses[:, used].apply(np.ravel)) for name, used in (("x", fits.X_SITES), ("y", fits.Y_SITES))
    }
    slope = tube.apply(lambda values: values[-1] - values[0])
    noise = "This would need a larger difference than we find."
    curves = [
        *sublattice_points(tube, "tube, {}"),
        *sublattice_points(chain, "chain, {}", (2, 3)),
        *(
            Series(name, "theory", [1, SITES], level)
            for name, level in zip(("mean field x*, y*", "_y*"), flat, strict=False)
        ),
    ]
    point = critical_point.critical_point()
    return Content(
        "Steady densities of the 14 × 41 tube with p = q = 1 and of the 41-site chain with p = q = ½, each at its "
        "mean-field critical point. Mean field gives both the same two flat profiles (p′ = 2q), of which the upper "
        f"is {flat[0] / flat[1] - 1:.0%} above the lower.",
        [Panel(SITE, "steady density", curves)],
        [
            *(
                claim(
                    f"fig09_{name}_deviation",
                    f"largest relative miss of {name}*",
                    deviation,
                    theory=0,
                    reason="The paper does not say which system, or which sites, its figure is for.",
                )
                for name, deviation in deviations.items()
            ),
            claim("fig09_not_flat", "x at the exit less x at the entry, tube", slope, theory=0, reason=noise),
            claim(
                "fig09_tube_not_chain",
                "mean y of the chain less that of the tube",
                chain.apply(lambda a, b: (a - b)[fits.Y_SITES].mean(), tube),
                theory=0,
                reason=noise,
            ),
        ],
        {"x^*": point.x, "y^*": point.y},
    )


FIGURE = Figure("fig09", "Steady profiles with unequal sublattices", needs, build)
