"""Past the paper: Table I at greater lengths, and which laws of scaling it allows."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import scipy

from compare.paper.base import Effort, Figure, Needs, Results
from compare.paper.decay import Decay, closure_rates, exponent, plateau_panel
from compare.paper.figures import table1
from compare.pictures.charts import Panel, Series, points, residual_panel
from compare.report.closures import Closure
from compare.report.content import Content, Fit
from compare.report.measured import Measured
from theory.model import Array, with_error
from theory.symbolic import mode_coupling

_LENGTHS = {"a": (130, 258), "b": (130, 194, 258)}
_GOAL = 0.017  # Under 2%, with room for the noise in the error itself.
# A law is excluded when a misfit as large would be rarer than three standard errors.
_EXCLUDED_BELOW = 0.0027

_LOGARITHMIC = "A·L⁻²(ln L + B)^(2/3)"
# c′L² as a function of L and two parameters, with a starting guess and the name of the second parameter.
_LAWS: dict[str, tuple[Callable[..., Array], tuple[float, float], str]] = {
    "A·L^(−z)": (lambda length, a, z: a * length ** (2 - z), (5, 1.9), "z"),
    "A·L⁻²(1 + B/L)": (lambda length, a, b: a * (1 + b / length), (10, -5), "B"),
    _LOGARITHMIC: (lambda length, a, b: a * np.cbrt(np.log(length) + b) ** 2, (3, 0), "B"),
}


def needs(effort: Effort) -> Needs:
    longer = {
        (part, length): table1.request(part, length, _GOAL) for part, lengths in _LENGTHS.items() for length in lengths
    }
    return {**table1.needs(effort), **longer}


def _test_laws(decays: list[Decay], title: str) -> tuple[list[Panel], list[Fit], str]:
    data = table1.scaled_points(decays, "simulation", 0)
    grid = np.geomspace(data.x[0], data.x[-1], 50)
    curves, residuals, fitted = [data], [], []
    allowed: list[str] = []
    excluded: list[str] = []
    for colour, (name, (law, guess, parameter)) in enumerate(_LAWS.items(), 1):
        best, covariance = scipy.optimize.curve_fit(
            law, data.x.astype(float), data.y, guess, data.error, absolute_sigma=True
        )
        misfit, freedom = data.y - law(data.x.astype(float), *best), len(decays) - 2
        chi2 = float(np.sum((misfit / data.error) ** 2))
        chance = float(scipy.stats.chi2.sf(chi2, freedom))
        (allowed if chance >= _EXCLUDED_BELOW else excluded).append(name)
        curves.append(Series(name, ("fit", "exact", "published")[colour - 1], grid, law(grid, *best), colour=colour))
        residuals.append(points("_residual", data.x, Measured(misfit, data.error), colour))
        values = {
            key: Measured(*pair)
            for key, pair in zip(("A", parameter), zip(best, np.sqrt(np.diag(covariance)), strict=True), strict=True)
        }
        fitted.append(
            Fit(
                f"{title}: {name}",
                f"L = {data.x[0]} to {data.x[-1]}, weighted",
                {**values, "χ²": f"{chi2:.1f} for {freedom} dof, p = {chance:.2g}"},
            )
        )
    last = exponent([decay.length for decay in decays[-3:]], [decay.rate for decay in decays[-3:]])
    fitted.append(Fit(f"{title}: c′ ∝ L^(−z)", "the three greatest lengths", {"z": last}))
    finding = f"{title.capitalize()}: the data allow {' and '.join(allowed) or 'none of the three'}"
    finding += ", and cannot tell these apart" if len(allowed) > 1 else ""
    finding += f"; they exclude {' and '.join(excluded)}." if excluded and allowed else "."
    return (
        [
            Panel("length L", "c′L²", curves, title, "x"),
            residual_panel("length L", residuals, "x", "simulation − each law"),
        ],
        fitted,
        finding,
    )


def _test_mode_coupling(decays: list[Decay]) -> tuple[Series, Fit, str]:
    """The logarithmic law with its derived amplitude, so that only B is fitted."""
    data, amplitude = table1.scaled_points(decays, "", 0), float(mode_coupling.amplitude())
    law, guess, _ = _LAWS[_LOGARITHMIC]
    lengths, fit = data.x.astype(float), partial(scipy.optimize.curve_fit, sigma=data.error, absolute_sigma=True)
    (free, _), covariance = fit(law, lengths, data.y, guess)
    (offset,), variance = fit(lambda length, b: law(length, amplitude, b), lengths, data.y, guess[1:])
    misses = law(lengths, amplitude, offset) - data.y
    chi2, freedom = float(np.sum((misses / data.error) ** 2)), len(decays) - 1
    agrees = scipy.stats.chi2.sf(chi2, freedom) >= _EXCLUDED_BELOW
    grid = np.geomspace(lengths[0], lengths[-1], 50)
    return (
        Series("mode coupling, A derived", "theory", grid, law(grid, amplitude, offset)),
        Fit(
            f"square: {amplitude:.3f}·L⁻²(ln L + B)^(2/3)",
            f"L = {data.x[0]} to {data.x[-1]}, weighted",
            {"B": Measured(offset, np.sqrt(variance[0, 0])), "χ²": f"{chi2:.1f} for {freedom} dof"},
        ),
        f"Mode coupling derives the amplitude of the logarithm as {amplitude:.2f}, and the free fit gives "
        f"{with_error(free, np.sqrt(covariance[0, 0]))}. With the derived amplitude the law "
        f"{'agrees' if agrees else 'does not agree'} with the square tubes within their errors (χ² = {chi2:.0f} for "
        f"{freedom} degrees of freedom), and is at most {np.abs(misses / data.y).max():.1%} from them.",
    )


def build(results: Results, closure: Closure) -> Content:
    table: list[list[Any]] = [["part", "width", "L", "measured", "error", "measured_times_L2"]]
    panels, plateaus, fitted, findings = [], [], [], []
    for part in ("b", "a"):
        decays = table1.decays_of(results, part)
        drawn, laws, finding = _test_laws(decays, table1.TITLES[part])
        lengths = np.array([decay.length for decay in decays])
        # Only order 2 fits in memory at every length.
        added = closure_rates([closure(decay.system, highest=2) for decay in decays], lengths, lengths**2, colour=4)
        if part == "b":
            derived, fixed, verdict = _test_mode_coupling(decays)
            added, laws, finding = [*added, derived], [*laws, fixed], f"{finding} {verdict}"
        panels += [replace(drawn[0], series=[*drawn[0].series, *added]), *drawn[1:]]
        fitted += [
            *laws,
            *(
                decay.fit(f"{table1.TITLES[part]}, L = {decay.length}")
                for decay in decays
                if decay.length in _LENGTHS[part]
            ),
        ]
        findings.append(finding)
        plateaus.append(plateau_panel(decays, f"plateau, {table1.TITLES[part]}"))
        table += [
            [part, decay.system.width, decay.length, *decay.rate, decay.rate.mean * decay.length**2] for decay in decays
        ]
    return Content(
        "Table I, carried to L = 258. With z = 2, c′L² would level off. Driven diffusion in two dimensions is expected "
        "to add a factor (ln L)^(2/3). A tube of fixed width should in the end turn one-dimensional, with z = 3/2, "
        f"which no law here describes. Each has two parameters, and counts as excluded below p = {_EXCLUDED_BELOW}. "
        + " ".join(findings),
        [*panels, *plateaus],
        fits=fitted,
        table=table,
        findings=[f"Decay rates up to L = {max(_LENGTHS['b'])} test the law of scaling. {findings[0]}"],
    )


FIGURE = Figure("extension", "Longer tubes: is z = 2?", needs, build, seconds=(0, 0, 60))
