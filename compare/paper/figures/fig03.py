"""Figure 3: the late profile of the critical chain, and its sine fit."""

from __future__ import annotations

import numpy as np

from compare.paper import fits
from compare.paper.base import Effort, Figure, Needs, Results, by_effort
from compare.paper.published import claim
from compare.paper.requests import Request
from compare.paper.systems import uniform
from compare.paper.theories import Theories
from compare.pictures.charts import Panel, Series, points, residual_panel
from compare.pictures.profiles import SITE
from compare.report.closures import curve
from compare.report.content import Content, Fit
from compare.report.referee import exact_curve, through
from theory import predict
from theory.model import Array
from theory.symbolic import cole_hopf, printed
from theory.symbolic import symbols as s
from theory.symbolic.formulas import Formula

_SITES = 29
_TIME = round(
    4 * ((_SITES + 1) / np.pi) ** 2
)  # Two mean-field decay times. After one, Eq. 21 is still far from the series.


def needs(effort: Effort) -> Needs:
    picks = by_effort(effort, 5e7, 5e8, 5e9)
    return {start: Request("difference", uniform(_SITES), picks, (_TIME,), start) for start in ("empty", "sine")}


def build(results: Results, closure: Theories) -> Content:
    ell, sine = fits.site_numbers(_SITES), fits.mode(_SITES)
    steady = predict(uniform(_SITES)).density  # Exact here: the product measure.

    def exact_residual(profiles: Array) -> Array:
        return fits.sine_residual(profiles[0] - steady)

    claims, fitted, residuals, exact, amplitudes = [], [], [], [], {}
    for colour, (start, result) in enumerate(results.items()):
        profile, course = result.difference[0], closure.late_course(result.system, [_TIME], start)
        amplitudes[start] = profile.apply(fits.sine_amplitude)
        residual = profile.apply(fits.sine_residual)
        residuals += [
            points(f"_{start} start", ell, residual, colour),
            *exact_curve(course, exact_residual, ell, "_{}", colour),
        ]
        exact += exact_curve(course, lambda profiles: profiles[0], ell, f"{{}}, {start} start", colour)
        fitted.append(Fit(f"{start} start: ½ − a·sin(πℓ/L)", f"all sites, t = {_TIME}", {"a": amplitudes[start]}))
        claims.append(
            claim(
                f"fig03_chi2_{start}",
                f"χ²/dof of the sine fit, {start} start",
                fits.chi2_at_published_precision(residual, steady, 1, 1),
                exact=through(lambda profiles: fits.chi2_without_noise(exact_residual(profiles), steady, 1), course),
                is_statistic=True,
                reason="The paper does not give its time, and the misfit shrinks quickly at later times.",
            )
        )

    prediction = closure(uniform(_SITES), [_TIME])
    at = {"ell": ell, "t": _TIME, "wave": np.pi / (_SITES + 1)}
    curves = [
        *(
            points(f"simulation, {start} start", ell, result.difference[0].apply(lambda v: v + steady), n)
            for n, (start, result) in enumerate(results.items())
        ),
        *(
            Series("_" * n + "sine fit", "fit", ell, steady - amplitude.mean * sine)
            for n, amplitude in enumerate(amplitudes.values())
        ),
        Series("Eq. 21 corrected", "theory", ell, Formula(cole_hopf.critical_late_profile())(**at)),
        Series("Eq. 21 as published", "published", ell, Formula(printed.LATE_PROFILE)(**at)),
        Series("Cole-Hopf series", "guide", ell, np.asarray(prediction.cole_hopf)[0]),
        *curve(prediction, lambda order: order.transient[0]),
        *exact,
    ]
    title = f"chain of {_SITES} sites, α = β = ½, t = {_TIME}\nfrom empty, unless the sine start is named"
    return Content(
        f"The 29-site chain at α = β = ½ and t = {_TIME}, which is twice the mean-field decay time 2L²/π². The "
        "profile is close to a sine. Mean field and the closure are drawn for the empty start. Mean field decays "
        "too slowly, since its exponent is z = 2 and not 3/2. The printed Eq. 21 has half the right amplitude, which "
        "hides part of that.",
        [Panel(SITE, "density ρ", curves, title), residual_panel(SITE, residuals, of="each profile − its sine fit")],
        claims,
        {r"\rho": cole_hopf.critical_late_profile().subs(s.wave, s.first_wave)},
        fitted,
    )


FIGURE = Figure("fig03", "The late profile of the critical chain", needs, build, seconds=(1, 17, 80))
