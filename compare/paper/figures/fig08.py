"""Figure 8: decay rates in the low-density phase, extrapolated in 1/L."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from compare.paper import fits
from compare.paper.base import Effort, Figure, Needs, Results, by_effort
from compare.paper.decay import (
    Decay,
    closure_rates,
    exact_amplitudes,
    exact_from_fits,
    gap_request,
    per_sweep,
    plateau_panel,
    window_rule,
)
from compare.paper.published import PUBLISHED, claim
from compare.paper.requests import Request
from compare.paper.systems import WIDTH, uniform
from compare.paper.theories import Theories
from compare.paper.window import OFF_CRITICAL
from compare.pictures.charts import Panel, Series, band, points, residual_panel
from compare.report.closures import best, relaxation
from compare.report.content import Claim, Content, Fit
from compare.report.measured import Measured
from compare.report.referee import Course, through
from simulate import Estimate
from theory import Prediction, System, exact, predict
from theory.exact import bethe
from theory.model import Array, Order
from theory.symbolic import continuum, modes
from theory.symbolic import symbols as s

_ALPHA, _BETA = "0.3", "0.7"
_SITES = (9, 13, 17, 21)
_LENGTHS = np.array(_SITES) + 1
_TITLES = {"chain": "chain", "tube14": f"width {WIDTH}", "square": "square"}
_EXPONENTS = np.linspace(0.02, 6, 3000)
_WINDOWS = (
    "Away from criticality the fitted rate keeps rising for many decay times, and the paper does not give its times."
)


def _system(geometry: str, sites: int) -> System:
    return uniform(sites, {"chain": None, "tube14": WIDTH, "square": (sites - 1) // 4}[geometry], _ALPHA, _BETA)


def needs(effort: Effort) -> Needs:
    picks = by_effort(effort, 6e7, 5e8, 5e9)
    fitted = {(geometry, n): Request("difference", _system(geometry, n), picks) for geometry in _TITLES for n in _SITES}
    # The chain's true gap is known exactly. At quick effort one tube of each kind shows the difference.
    goal, sites = by_effort(effort, (0.05, _SITES[:1]), (0.03, _SITES), (0.005, _SITES))
    true = {("gap", name, n): gap_request(_system(name, n), goal) for name in ("tube14", "square") for n in sites}
    return fitted | true


def _line(rates: Array) -> Array:
    return np.polyfit(1 / _LENGTHS, rates, 1)


def _free_exponent(rates: Array) -> float:
    """The z of c + d/L^z that fits best, refined between the points of a grid by a parabola."""
    powers = _LENGTHS ** -_EXPONENTS[:, None]
    powers -= powers.mean(axis=1, keepdims=True)
    quality = (powers @ rates) ** 2 / (powers**2).sum(axis=1)
    best = int(np.clip(np.argmax(quality), 1, len(quality) - 2))
    before, here, after = quality[best - 1 : best + 2]
    return float(
        _EXPONENTS[best]
        + (_EXPONENTS[1] - _EXPONENTS[0]) * np.clip((before - after) / (2 * (before - 2 * here + after)), -1, 1)
    )


def _exact_rate(sites: int) -> float:
    return per_sweep(_system("chain", sites), bethe.gap(sites, float(_ALPHA), float(_BETA)))


def _geometry_claims(
    geometry: str, decays: list[Decay], gap: float, predictions: list[Prediction], known: list[Course | None]
) -> list[Claim]:
    rates = [decay.rate for decay in decays]
    title, (values, _) = _TITLES[geometry], fits.unzip(rates)
    intercept = fits.propagate(lambda sample: _line(sample)[1], rates)
    # The paper's error bars, if equal, follow from the error that it quotes for the intercept.
    bar = (PUBLISHED[f"fig08_{geometry}"].error or 0) / np.linalg.norm([_line(unit)[1] for unit in np.eye(len(rates))])

    def chi2(values: Array) -> float:
        return 1 + np.sum((values - np.polyval(_line(values), 1 / _LENGTHS)) ** 2) / bar**2 / (len(rates) - 2)

    def their_intercept(*orders: Order) -> float:
        sizes = (fits.tilted_sine(relaxation(order))[:, 0] for order in orders)
        return _line(np.array(list(map(Decay.refit, decays, sizes))))[1]

    z = fits.propagate(_free_exponent, rates)
    return [
        claim(
            f"fig08_{geometry}",
            f"c₀ extrapolated to 1/L = 0, {title}",
            intercept,
            theory=gap,
            best=best(their_intercept, *predictions),
            exact=exact_from_fits(lambda values: _line(values)[1], decays, known),
            reason=_WINDOWS,
        ),
        claim(
            f"fig08_chi2_{geometry}",
            f"χ²/dof of that line, {title}",
            Measured(chi2(values), np.sqrt(2 * chi2(values) - 1)),
            exact=exact_from_fits(chi2, decays, known),
            is_statistic=True,
            reason="Our points lie nearer to the line. The paper's scatter probably comes from its choice of windows.",
        ),
        claim(
            f"fig08_z_{geometry}",
            f"z of c + d/L^z, {title}",
            z if z.error > 0 else None,
            exact=exact_from_fits(_free_exponent, decays, known),
            reason="Three parameters from four points are poorly determined.",
        ),
    ]


def _tilt_claim(
    name: str, theory: float, tilt: Estimate, decay: Decay, prediction: Prediction, course: Course | None
) -> Claim:
    return claim(
        f"fig08_b_{name}",
        f"{name}est fitted b, {str(decay.system).partition(',')[0]}",
        tilt,
        theory=theory,
        best=best(lambda order: fits.tilted_sine(relaxation(order)[decay.points])[:, 1].mean(), prediction),
        exact=through(lambda fitted: fitted[decay.points, 1].mean(), course),
        reason="b falls with time and with length. " + _WINDOWS,
    )


def _true_gaps(results: Results, geometry: str, decays: list[Decay], colour: int) -> list[Series]:
    """The gap itself, per sweep, next to the rates that the paper's fit gives."""
    fitted = Series("_the paper's fit", "data", 1 / _LENGTHS, *fits.unzip([decay.rate for decay in decays]), colour)
    if geometry == "chain":
        return [
            Series(
                "chain, Bethe ansatz",
                "exact",
                1 / _LENGTHS,
                [*map(_exact_rate, _SITES)],
                colour=colour,
                is_sampled=True,
            ),
            fitted,
        ]
    found = [results[key] for sites in _SITES if (key := ("gap", geometry, sites)) in results]
    rates = [per_sweep(each.system, each.gap.mean) for each in found]
    inverse, errors = [1 / (each.system.sites + 1) for each in found], [each.gap.error for each in found]
    return [Series(_TITLES[geometry], "simulation", inverse, rates, errors, colour), fitted]


def build(results: Results, closure: Theories) -> Content:
    # The continuum's exponent and gap, λ and λ²/2, which the paper compares with.
    slope = continuum.boundary_slopes()[0].subs(s.alpha, float(_ALPHA))
    gap = float(continuum.growth().subs(s.zeta, slope))
    limits = exact(_system("chain", 29)).asymptotic
    assert limits is not None
    curves, residuals, claims, fitted, plateaus = [], [], [], [], []
    true_gaps: list[Series] = []
    tilts: list[tuple[Estimate, Decay, Prediction, Course | None]] = []
    for colour, (geometry, title) in enumerate(_TITLES.items()):
        decays, followed, known = [], [], []
        for sites in _SITES:
            parameters = results[geometry, sites].difference.apply(fits.tilted_sine)
            decays.append(decay := Decay(results[geometry, sites], parameters[:, 0], OFF_CRITICAL))
            followed.append(closure(decay.system, decay.times_followed))
            profiles = closure.course(decay.system, decay.times_followed) if geometry == "chain" else None
            course = exact_amplitudes(profiles, decay, fits.tilted_sine)
            known.append(course and course.apply(lambda fitted: fitted[:, 0]))
            tilts.append((parameters[decay.points, 1].apply(np.mean), decay, followed[-1], course))
        rates, predictions = [decay.rate for decay in decays], [closure(decay.system) for decay in decays]
        (values, errors), grid = fits.unzip(rates), np.array([0, 1 / _LENGTHS[0]])
        curves += [
            points(title, 1 / _LENGTHS, Measured(values, errors), colour),
            Series("_" * bool(colour) + "straight line", "fit", grid, np.polyval(_line(values), grid), colour=colour),
        ]
        residuals.append(
            points(
                "_residual",
                1 / _LENGTHS,
                Measured(values - np.polyval(_line(values), 1 / _LENGTHS), errors),
                colour,
            )
        )
        if refitted := exact_from_fits(lambda values: values, decays, known):
            curves.append(replace(band("chain, DMRG, same fit", 1 / _LENGTHS, refitted, 3, "exact"), is_sampled=True))
        true_gaps += _true_gaps(results, geometry, decays, colour)
        true_gaps += closure_rates(predictions, 1 / _LENGTHS, label=f"{title}, closure", colour=colour)
        claims += _geometry_claims(geometry, decays, gap, followed, known)
        fitted += [decay.fit(f"{title}, L = {decay.length}") for decay in decays]
        fitted.append(
            Fit(
                f"{title}: c + d/L",
                "all four lengths",
                {"c": Measured(claims[-3].measured or 0, claims[-3].error or 0)},
            )
        )
        plateaus.append(plateau_panel(decays, f"plateau, {title}", known))

    tilts.sort(key=lambda pair: pair[0].mean)
    for name, entry in (("low", tilts[0]), ("high", tilts[-1])):
        claims.append(_tilt_claim(name, -float(slope), *entry))
    chains = [_system("chain", n) for n in (*_SITES, 29, 41, 69, 149)]
    inverse = [1 / (chain.sites + 1) for chain in chains]
    curves += [
        Series(
            "chain, exact gap",
            "exact",
            inverse,
            [_exact_rate(chain.sites) for chain in chains],
            colour=0,
        ),
        Series("lattice mean field", "theory", inverse, [predict(chain).decay_rate for chain in chains]),
    ]
    return Content(
        "Decay rates of the amplitude in Eq. 56, with b refitted at each time, at α = 0.3, β = 0.7 and p = 2q = 1. "
        "Mean field keeps a far larger gap. The exact gap of the chain bends away from a straight line in 1/L, so an "
        f"intercept from these lengths is not the gap of a long system, which is {limits.gap_limit:.4f}. The theories' "
        "values in the table come from their time courses, fitted as the simulation is. The true gaps of the tubes "
        f"are simulated too. {window_rule(OFF_CRITICAL)}",
        [
            Panel("1/L", "decay rate c₀(L)", curves, "fitted decay rates at α = 0.3, β = 0.7, p = 2q = 1"),
            residual_panel("1/L", residuals, of="simulation − its straight line"),
            Panel("1/L", "decay rate", true_gaps, "the true gaps; hollow: the paper's fit"),
            *plateaus,
        ],
        claims,
        {r"\lambda_1": modes.slowest_rate()},
        fitted,
    )


FIGURE = Figure("fig08", "Decay rates away from criticality", needs, build, seconds=(3, 18, 120))
