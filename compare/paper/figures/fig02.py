"""Figure 2: the slope of the profile at the entry, at early times."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from compare.paper import fits
from compare.paper.base import Effort, Figure, Needs, Results, by_effort
from compare.paper.published import claim
from compare.paper.requests import Request
from compare.paper.systems import SITES, uniform
from compare.paper.theories import Theories
from compare.pictures.charts import Panel, Series, points, residual_panel
from compare.report.closures import best, curve
from compare.report.content import Claim, Content, Fit
from compare.report.referee import exact_curve, through
from theory.model import Array
from theory.symbolic import cole_hopf
from theory.symbolic import symbols as s
from theory.symbolic.formulas import Formula

_TIMES = (2, 3, 5, 7, 10, 14, 20, 28, 40, 56, 80, 112, 160)
_FIRST_USED = 10  # Eq. 50 needs t ≫ 1 and ℓ < √t, for ℓ up to 3.


def needs(effort: Effort) -> Needs:
    return {"chain": Request("difference", uniform(SITES), by_effort(effort, 1e8, 1e9, 1e10), _TIMES)}


def _downward_slope(profiles: Array) -> Array:
    """Minus the slope of the straight line through the first three sites."""
    return (profiles[:, 0] - profiles[:, 2]) / 2


def build(results: Results, closure: Theories) -> Content:
    result = results["chain"]
    times, limit = result.times, ((SITES + 1) / np.pi) ** 1.5
    # The steady profile is exactly flat here, so the difference has the slope of the density.
    slopes = result.difference.apply(_downward_slope)
    prediction, course = closure(result.system, times), closure.course(result.system, _TIMES)
    series = _downward_slope(np.asarray(prediction.cole_hopf))
    early = Formula(-cole_hopf.early_profile().diff(s.ell))(t=times)
    used = (times >= _FIRST_USED) & (times <= limit)

    def factor(values: Array) -> float:
        return float(np.mean((values * times)[used]))

    def power(values: Array) -> float:
        return fits.log_slope(times[used], values[used])

    def judged(name: str, quantity: str, function: Callable[[Array], float]) -> Claim:
        return claim(
            name,
            quantity,
            slopes.apply(function),
            theory=function(series),
            best=best(lambda order: function(_downward_slope(order.transient)), prediction),
            exact=through(lambda profiles: function(_downward_slope(profiles)), course),
            reason="The paper compares by eye on logarithmic axes. Eq. 50 is a limit that these times have not "
            "reached.",
        )

    curves = [
        points("simulation", times, slopes),
        Series("1/2t, Eq. 50", "theory", times, early),
        Series("Cole-Hopf series", "fit", times, series),
        *curve(prediction, lambda order: _downward_slope(order.transient), times),
        *exact_curve(course, _downward_slope, times),
        Series("t = (L/π)^(3/2)", "limit", limit, None),
    ]
    residuals = [
        points("_residual", times, slopes.apply(lambda values: values / early - 1)),
        *exact_curve(course, lambda profiles: _downward_slope(profiles) / early - 1, times, "_{}"),
    ]
    return Content(
        "How steeply the density falls over the first three sites of a 41-site chain at α = β = ½, filling from "
        "empty. Eq. 50 is the limit of the full Cole-Hopf series for 1 ≪ t ≪ L².",
        [
            Panel(
                "time t, in sweeps",
                "−slope at the entry",
                curves,
                f"chain of {SITES} sites, α = β = ½, from empty",
                "xy",
            ),
            residual_panel("time t, in sweeps", residuals, "x", "ratio to Eq. 50, less one"),
        ],
        [
            judged("fig02_slope", "t × (−slope), before the limit", factor),
            judged("fig02_exponent", "exponent of the slope in t", power),
        ],
        {r"\rho": cole_hopf.early_profile()},
        [
            Fit(
                "−slope = k/t",
                f"ℓ = 1 to 3; t = {_FIRST_USED} to {limit:.0f}",
                {"k": slopes.apply(factor), "exponent, if free": slopes.apply(power)},
            )
        ],
    )


FIGURE = Figure("fig02", "The early profile of the critical chain", needs, build, seconds=(1, 9, 120))
