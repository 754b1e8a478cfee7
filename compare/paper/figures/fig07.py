"""Figure 7: the late profile of a chain in the low-density phase."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import sympy as sp

from compare.paper import fits
from compare.paper.base import Effort, Figure, Needs, Results, by_effort
from compare.paper.published import claim
from compare.paper.requests import Request
from compare.paper.systems import uniform
from compare.paper.theories import Theories
from compare.paper.tilted import TiltedFit
from compare.pictures.charts import Panel, Series, points, residual_panel
from compare.pictures.profiles import SITE
from compare.report.closures import best, curve, relaxation
from compare.report.content import Content, Fit
from compare.report.referee import exact_curve, through
from theory.model import Array, Judged
from theory.symbolic import cole_hopf, continuum
from theory.symbolic import symbols as s
from theory.symbolic.formulas import Formula

_SYSTEM, _TIME = uniform(29, alpha="0.3", beta="0.7"), 120


def needs(effort: Effort) -> Needs:
    return {"chain": Request("difference", _SYSTEM, by_effort(effort, 1e8, 1e9, 1e10), (_TIME,))}


def build(results: Results, closure: Theories) -> Content:
    profile = results["chain"].difference[0]
    fit, ell, length = TiltedFit(profile), fits.site_numbers(_SYSTEM.sites), _SYSTEM.sites + 1
    prediction, course = closure(_SYSTEM, [_TIME]), closure.course(_SYSTEM, [_TIME])
    steady = prediction.density  # Exact here: the product measure.

    tilt = -continuum.boundary_slopes()[0].subs(s.alpha, sp.Rational(_SYSTEM.alpha.text))
    first_term = cole_hopf.late_mode() * cole_hopf.empty_amplitude() / cole_hopf.empty_steady_amplitude()
    first_term = first_term.subs({cole_hopf.n: 1, s.k: sp.pi / length, s.L: length, cole_hopf.tilt: tilt})
    single_mode = Formula(first_term)(ell=ell, t=_TIME)
    decay = -float(sp.simplify(first_term.diff(s.t) / first_term))
    deepest = int(np.argmin(profile.mean))

    def matching_time(values: Array) -> float:
        return float(_TIME - np.log(values[deepest] / single_mode.min()) / decay)

    def exactly(quantity: Callable[[Array], float]) -> Judged | None:
        return through(lambda profiles: quantity(profiles[0] - steady), course)

    def theirs(quantity: Callable[[Array], float]) -> dict[str, Any]:
        return {"best": best(lambda order: quantity(relaxation(order)[0]), prediction), "exact": exactly(quantity)}

    curves = [
        points("simulation", ell, profile.apply(lambda values: values + steady)),
        Series("fit of Eq. 56", "fit", ell, steady + fit.curve()),
        Series("n = 1 term of Eq. 25", "theory", ell, steady + single_mode),
        Series("Cole-Hopf series", "guide", ell, np.asarray(prediction.cole_hopf)[0]),
        *curve(prediction, lambda order: order.transient[0]),
        *exact_curve(course, lambda profiles: profiles[0], ell),
    ]
    residuals = [
        fit.residual_points(),
        *exact_curve(course, lambda profiles: fits.tilted_residual(profiles[0] - steady), ell, "_{}"),
    ]
    weights = "The form is approximate, so a and b, which are strongly correlated, depend on the weights and the noise."
    return Content(
        f"A 29-site chain at α = 0.3, β = 0.7, at t = {_TIME} after an empty start. What is left of the start sits "
        "near the exit, but is spread far more widely than mean field allows. The n = 1 term is what the paper "
        "draws; the full series shows how much the other modes still cancel of it.",
        [
            Panel(
                SITE, "density ρ", curves, f"chain of {_SYSTEM.sites} sites, α = 0.3, β = 0.7, t = {_TIME}, from empty"
            ),
            residual_panel(SITE, residuals, of="each profile − its fit of Eq. 56"),
        ],
        [
            claim(
                "fig07_a",
                "amplitude a of Eq. 56",
                fit.amplitude,
                theory=fits.tilted_sine(single_mode)[0],
                **theirs(lambda values: fits.tilted_sine(values)[0]),
                reason=weights,
            ),
            claim(
                "fig07_b",
                "exponent b of Eq. 56",
                fit.tilt,
                theory=float(tilt),
                **theirs(lambda values: fits.tilted_sine(values)[1]),
                reason=weights,
            ),
            claim(
                "fig07_chi2",
                "χ²/dof of that fit",
                fits.chi2_at_published_precision(fit.residual, steady, 1, 2),
                exact=exactly(lambda values: fits.chi2_without_noise(fits.tilted_residual(values), steady, 2)),
                is_statistic=True,
                reason="It depends on the number of runs.",
            ),
            claim(
                "fig07_time",
                "time at which the n = 1 term has the simulated depth",
                profile.apply(matching_time),
                theory=_TIME,
                **theirs(matching_time),
                reason="The paper's n = 1 curve depends on amplitudes that it does not print; ours are derived.",
            ),
        ],
        {r"(\rho - \alpha)/a_n": cole_hopf.late_mode()},
        [Fit("0.3 − a·exp(bℓ)·sin(πℓ/L)", f"all sites, t = {_TIME}", {"a": fit.amplitude, "b": fit.tilt})],
    )


FIGURE = Figure("fig07", "The late profile away from criticality", needs, build, seconds=(0, 6, 40))
