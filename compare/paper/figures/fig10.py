"""Figure 10: late difference profiles of the critical tube with p = q = 1."""

from __future__ import annotations

from typing import Any

import numpy as np

from compare.paper import fits
from compare.paper.base import Effort, Figure, Needs, Results, by_effort
from compare.paper.published import claim
from compare.paper.requests import Request
from compare.paper.systems import SITES, WIDTH, critical_tube
from compare.paper.tilted import TiltedFit
from compare.pictures.charts import Panel, Series, points, residual_panel
from compare.pictures.profiles import SITE, profile
from compare.report.closures import Closure, best, curve, relaxation
from compare.report.content import Content, Fit
from compare.report.measured import Measured
from simulate import Estimate
from theory.model import Order
from theory.symbolic import modes, secular

_EARLY, _LATE = 250, 500


def needs(effort: Effort) -> Needs:
    times = tuple(range(50, _LATE + 1, 50))
    return {"tube": Request("difference", critical_tube(), by_effort(effort, 4e8, 3e9, 3e10), times)}


def build(results: Results, closure: Closure) -> Content:
    result, ell, x_sites = results["tube"], fits.site_numbers(SITES), fits.X_SITES
    times, early = result.times, list(result.times).index(_EARLY)
    late, prediction = result.difference[-1], closure(result.system, times)
    assert prediction.bands and prediction.as_published and prediction.decay_rate
    rates: dict[str, Any] = {"theory": prediction.decay_rate, "as_published": prediction.as_published.decay_rate}

    fit, amplitudes = (
        TiltedFit(late, x_sites),
        result.difference.apply(lambda values: fits.sine_amplitude(values, x_sites)),
    )
    sine_residual = late.apply(lambda values: fits.sine_residual(values, x_sites))
    ratio = amplitudes.apply(lambda values: values[early] / values[-1])
    rate = ratio.apply(lambda value: np.log(value) / (_LATE - _EARLY))

    def sizes(order: Order) -> Any:
        return fits.sine_amplitude(relaxation(order), x_sites)

    def their_ratio(order: Order) -> Any:
        return sizes(order)[early] / sizes(order)[-1]

    def chi2(residual: Estimate, parameters: int) -> Measured:
        return fits.chi2_at_published_precision(residual, prediction.density[x_sites], WIDTH, parameters)

    profiles = [
        *profile("simulation", "simulation", late, result.system),
        Series("fit of Eq. 59 to x", "fit", ell, fit.curve()),
        Series("sine (φ = 0), fitted size", "theory", ell, fit.with_tilt(prediction.bands.phi)),
        *curve(prediction, lambda order: relaxation(order)[-1]),
    ]
    predicted = {name: amplitudes.mean[early] * np.exp(-value * (times - _EARLY)) for name, value in rates.items()}
    decays = [
        points("simulation", times, amplitudes),
        Series("corrected λ₁", "theory", times, predicted["theory"]),
        Series("λ₁ as published", "published", times, predicted["as_published"]),
        *curve(prediction, sizes, times),
    ]
    runs = "It grows with the number of runs, which the paper gives only to a factor of ten."
    return Content(
        f"The 14 × 41 tube with p = q = 1 at its mean-field critical point, from empty. At t = {_LATE} the two "
        "sublattices share one difference profile, a sine with a slight skew that mean field lacks. On the right the "
        f"two mean-field decays are drawn through the point at t = {_EARLY}, while the closure has nothing fitted. "
        f"The correction to the secular relation "
        "removes most of the paper's disagreement.",
        [
            Panel(
                SITE,
                "density − steady density",
                profiles,
                f"tube 14 × 41, p = q = 1, at mean field's critical point\nt = {_LATE}, from empty",
            ),
            residual_panel(
                SITE,
                [fit.residual_points(3), points("_sine residual", ell[x_sites], sine_residual, 6)],
                of="x sites − Eq. 59 (pink), and − the sine (black)",
            ),
            Panel("time t, in sweeps", "sine amplitude G", decays, "its decay from empty, on the x sites", "y"),
        ],
        [
            claim(
                "fig10_phi",
                "φ of Eq. 59",
                fit.tilt,
                theory=prediction.bands.phi,
                as_published=prediction.as_published.phi,
                best=best(lambda order: fits.tilted_sine(relaxation(order)[-1], x_sites)[1], prediction),
                reason="The form is approximate, so φ depends on the weights.",
            ),
            claim(
                "fig10_ratio",
                f"G({_EARLY})/G({_LATE})",
                ratio,
                best=best(their_ratio, prediction),
                reason="The paper gives no error for this ratio.",
                **{name: np.exp(value * (_LATE - _EARLY)) for name, value in rates.items()},
            ),
            claim(
                "fig10_rate",
                "decay rate from that ratio",
                rate,
                best=best(lambda order: np.log(their_ratio(order)) / (_LATE - _EARLY), prediction),
                reason="The paper gives one digit.",
                **rates,
            ),
            claim("fig10_chi2_sine", "χ²/dof of the sine fit", chi2(sine_residual, 1), reason=runs),
            claim("fig10_chi2_tilted", "χ²/dof of the fit of Eq. 59", chi2(fit.residual, 2), reason=runs),
        ],
        {r"\lambda_1": modes.slowest_rate(), r"\phi": secular.degeneracy()},
        [
            Fit("−a·exp(φℓ)·sin(πℓ/L)", f"x sites, t = {_LATE}", {"a": fit.amplitude, "φ": fit.tilt}),
            Fit("−G·sin(πℓ/L)", "x sites", {f"G({_EARLY})": amplitudes[early], f"G({_LATE})": amplitudes[-1]}),
        ],
        findings=[
            "The paper's secular relation counts two sites as one. On the critical tube with p = q = 1 the simulated "
            f"decay rate is {rate.mean / rates['as_published']:.1f} times the printed one, and "
            f"{rate.mean / rates['theory']:.1f} times the corrected one."
        ],
    )


FIGURE = Figure("fig10", "Relaxation of the critical tube", needs, build, seconds=(2, 45, 400))
