"""Figure 12: where the steady state factorises."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from compare.paper import fits
from compare.paper.base import Effort, Figure, Needs, Results, by_effort
from compare.paper.published import claim
from compare.paper.requests import Request
from compare.paper.systems import SITES, WIDTH, critical_tube, gapped_tube, steady_tube, uniform
from compare.pictures.charts import Panel, Series
from compare.pictures.profiles import LINK, profile
from compare.report.at_rest import at_rest
from compare.report.closures import Closure, best, curve
from compare.report.content import Content, Fit
from compare.report.measured import SIGMAS, Measured
from compare.system.plane import Plane, largest_correlation
from simulate import Steady
from theory import exact
from theory.model import Array, Judged
from theory.symbolic import product_measure

_LABEL = "correlation Cᵢⱼ"
_CORRELATED = {"off_line": "p = 2q at α = β = 1", "critical": "p = q = 1 critical", "gapped": "p = q = 1 at (0.4, 0.8)"}


def needs(effort: Effort) -> Needs:
    grid, picks = by_effort(effort, (3, 4e7), (7, 5e7), (13, 4e8))
    plane = Plane.around_critical_point(critical_tube(), grid)
    return {
        "factorised": steady_tube(uniform(SITES, WIDTH), effort),
        "critical": steady_tube(critical_tube(), effort),
        "gapped": steady_tube(gapped_tube(), effort),
        "off_line": Request("steady", uniform(SITES, WIDTH, "1", "1"), by_effort(effort, 1e8, 5e8, 5e9)),
        **{point: Request("steady", system, picks) for point, system in plane.systems().items()},
    }


def sublattice_correlation(result: Steady) -> Measured:
    """The larger of the two sublattices' |mean C_ij|. Unlike a maximum over sites, noise barely lifts it."""
    means = [result.correlation[used].apply(np.mean) for used in (fits.X_SITES, fits.Y_SITES)]
    return max(Measured(abs(mean.mean), mean.error) for mean in means)


def build(results: Results, closure: Closure) -> Content:
    scanned = {key: result for key, result in results.items() if isinstance(key, tuple)}
    plane = Plane.around_critical_point(critical_tube(), round(len(scanned) ** 0.5))
    weakest = min(scanned.values(), key=lambda result: np.divide(*sublattice_correlation(result)))
    correlated = sum(size > SIGMAS * error for size, error in map(sublattice_correlation, scanned.values()))
    where = f"α = {weakest.system.alpha}, β = {weakest.system.beta}"
    factorised = results["factorised"].correlation
    zero = np.asarray(exact(results["factorised"].system).correlation)
    size = "The paper gives only an order of magnitude."

    def theirs(result: Steady, quantity: Callable[[Array], Any] = lambda values: np.abs(values).max()) -> Judged | None:
        # The tubes that other figures solve anyway are not solved again.
        is_shared = result.system in (critical_tube(), gapped_tube(), results["factorised"].system)
        prediction = closure(result.system) if is_shared else at_rest(closure, result.system)
        return best(lambda order: quantity(order.correlation), prediction)

    def simulated(key: str, label: str, colour: int) -> list[Series]:
        return profile(label, "simulation", results[key].correlation, results[key].system, colour, by_link=True)

    unequal = [
        *simulated("critical", "critical", 0),
        *simulated("gapped", "(0.4, 0.8)", 1),
        Series("mean field", "theory", [1, SITES - 1], 0.0),
        *curve(closure(critical_tube()), lambda order: order.correlation, prefix="critical, ", colour=0),
        *curve(closure(gapped_tube()), lambda order: order.correlation, prefix="(0.4, 0.8), ", colour=1),
    ]
    return Content(
        "C_ij of Eq. 60 on the 14 × 41 tube, by the sublattice that a bond starts from. With p = 2q on α + β = 1 it "
        "vanishes exactly: each site's weight in the master equation, such as the one shown, is then zero. With "
        f"p = q = 1 it is clearly not zero at {correlated} of the {len(scanned)} points scanned.",
        [
            Panel(LINK, _LABEL, unequal, "tube 14 × 41, p = q = 1; link ℓ leaves site ℓ"),
            Panel(
                LINK,
                _LABEL,
                [*simulated("factorised", "simulation", 0), Series("exact", "exact", np.arange(1, SITES), zero)],
                "p = 2q = 1, α = β = ½",
            ),
            plane.panel(
                "max |Cᵢⱼ|",
                {point: largest_correlation(result).mean for point, result in scanned.items()},
                "p = q = 1, scanned",
            ),
        ],
        [
            claim(
                "fig12_factorised",
                "mean C_ij, p = 2q critical",
                factorised.apply(np.mean),
                theory=0,
                best=theirs(results["factorised"], np.mean),
                exact=zero.mean(),
                reason="It is exactly zero, so this is a rare fluctuation.",
            ),
            *(
                claim(
                    f"fig12_{key}",
                    f"max |C_ij|, {rates}",
                    largest_correlation(results[key]),
                    best=theirs(results[key]),
                    theory=0,
                    reason=size,
                )
                for key, rates in _CORRELATED.items()
            ),
            claim(
                "fig12_nowhere",
                f"sublattice |C_ij| where the scan is nearest to zero, {where}",
                sublattice_correlation(weakest),
                best=theirs(weakest, lambda values: max(abs(values[n::2].mean()) for n in (0, 1))),
                theory=0,
                reason=size,
            ),
        ],
        {r"c_{\mathrm{even\ ring}}": product_measure.site_weights()["even ring"]},
        [
            Fit(
                "p = 2q: C_ij = 0",
                "all bonds",
                {
                    "χ²/dof": f"{np.mean((factorised.mean / factorised.error) ** 2):.2f}",
                    "largest error": f"{factorised.error.max():.1e}",
                },
            )
        ],
    )


FIGURE = Figure("fig12", "Factorisation of the steady state", needs, build, seconds=(1, 12, 15))
