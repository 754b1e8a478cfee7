"""Figure 11: late difference profiles of the tube with p = q = 1 away from criticality."""

from __future__ import annotations

from typing import Any

import numpy as np

from compare.paper import fits
from compare.paper.base import Effort, Figure, Needs, Results, by_effort
from compare.paper.published import claim
from compare.paper.requests import Request
from compare.paper.systems import SITES, gapped_tube, steady_tube
from compare.paper.tilted import TiltedFit, levels
from compare.pictures.charts import Panel, Series, residual_panel
from compare.pictures.profiles import SITE, best_profile, profile
from compare.report.closures import Closure, best, curve, relaxation
from compare.report.content import Content, Fit
from theory.model import Judged, Order
from theory.symbolic import modes, secular

_EARLY, _LATE = 80, 100
_BULK = slice(4, SITES - 4)  # One cell of the honeycomb is left out at each end.


def needs(effort: Effort) -> Needs:
    course = Request("difference", gapped_tube(), by_effort(effort, 2e8, 2e9, 2e10), (_EARLY, _LATE))
    return {"relaxation": course, "steady": steady_tube(gapped_tube(), effort)}


def build(results: Results, closure: Closure) -> Content:
    difference, steady, ell = (results["relaxation"].difference, results["steady"].density, fits.site_numbers(SITES))
    prediction, at_rest = closure(gapped_tube(), (_EARLY, _LATE)), closure(gapped_tube())
    bands, printed = prediction.bands, prediction.as_published
    assert bands and printed and prediction.decay_rate
    early, late = (TiltedFit(difference[n], fits.X_SITES) for n in (0, 1))
    ratio = late.amplitude.apply(np.divide, early.amplitude)
    depth_ratio = difference.apply(lambda values: values[1].min() / values[0].min())
    sublattices = {"x": fits.X_SITES, "y": fits.Y_SITES}
    bulk = {name: steady[_BULK][used] for name, used in sublattices.items()}

    def their_fits(order: Order) -> Any:
        return fits.tilted_sine(relaxation(order), fits.X_SITES)

    def their_level(used: slice) -> Judged | None:
        return best(lambda order: order.density[_BULK][used].mean(), at_rest)

    spread = bulk["x"].apply(lambda x, y: max(np.ptp(x), np.ptp(y)), bulk["y"])

    profiles = [
        *profile("simulation", "simulation", late.profile, gapped_tube()),
        Series("fit of Eq. 59 to x", "fit", ell, late.curve()),
        Series("corrected φ", "theory", ell, late.with_tilt(bands.phi)),
        Series("φ as published", "published", ell, late.with_tilt(printed.phi)),
        *curve(prediction, lambda order: relaxation(order)[1]),
    ]
    flat = levels("mean field", bands.x, bands.y, SITES)
    sites = "The profile is not quite flat, and the paper does not say which sites it used."
    return Content(
        f"The 14 × 41 tube with p = q = 1 at α = 0.4, β = 0.8, at t = {_LATE} after an empty start. The two mean-field "
        "shapes have only their size fitted. The slowest mode is not yet alone: a and φ are strongly correlated, so "
        f"a({_LATE})/a({_EARLY}) is {ratio} with φ refitted at each time, while the depth of the profile falls only to "
        f"{depth_ratio} of its value.",
        [
            Panel(
                SITE,
                "density − steady density",
                profiles,
                f"tube 14 × 41, p = q = 1, α = 0.4, β = 0.8\nt = {_LATE}, from empty",
            ),
            residual_panel(SITE, [late.residual_points()], of="x sites − fit of Eq. 59"),
            Panel(
                SITE,
                "steady density",
                [*profile("simulation", "simulation", steady, gapped_tube()), *flat, *best_profile(at_rest)],
                "steady state",
            ),
        ],
        [
            claim(
                "fig11_phi",
                "φ of Eq. 59",
                late.tilt,
                theory=bands.phi,
                as_published=printed.phi,
                best=best(lambda order: their_fits(order)[1, 1], prediction),
                reason="The form is approximate, so φ depends on the weights.",
            ),
            claim(
                "fig11_ratio",
                f"a({_LATE})/a({_EARLY})",
                ratio,
                theory=np.exp(-prediction.decay_rate * (_LATE - _EARLY)),
                as_published=np.exp(-printed.decay_rate * (_LATE - _EARLY)),
                best=best(lambda order: their_fits(order)[1, 0] / their_fits(order)[0, 0], prediction),
                reason="a and φ are strongly correlated.",
            ),
            *(
                claim(
                    f"fig11_{name}",
                    f"steady {name} in the bulk",
                    level.apply(np.mean),
                    theory=getattr(bands, name),
                    best=their_level(sublattices[name]),
                    reason=sites,
                )
                for name, level in bulk.items()
            ),
            claim("fig11_flatness", "range of a sublattice's density in the bulk", spread, reason=sites),
        ],
        {r"\varepsilon_\ell": modes.y_shape(), r"\phi": secular.degeneracy()},
        [
            *(
                Fit("−a·exp(φℓ)·sin(πℓ/L)", f"x sites, t = {time}", {"a": fit.amplitude, "φ": fit.tilt})
                for time, fit in ((_EARLY, early), (_LATE, late))
            ),
            Fit("depth of the profile", f"t = {_EARLY} and {_LATE}", {"ratio": depth_ratio}),
        ],
    )


FIGURE = Figure("fig11", "Relaxation of the tube away from criticality", needs, build, seconds=(1, 21, 100))
