"""Figure 5: two-point exponents from Table I, extrapolated."""

from __future__ import annotations

from functools import partial

import numpy as np

from compare.paper import fits
from compare.paper.base import Figure, Results
from compare.paper.decay import best_from_rates, exponent
from compare.paper.figures import table1
from compare.paper.published import PUBLISHED, claim
from compare.pictures.charts import Panel, Series, band, points, residual_panel
from compare.report.closures import Closure
from compare.report.content import Content, Fit
from compare.report.measured import Measured
from theory.model import Array, with_error
from theory.symbolic import modes
from theory.symbolic import symbols as s

_EXTRAPOLATIONS = {"z_tube14_linear": ("a", 1), "z_tube14_parabolic": ("a", 2), "z_square": ("b", 1)}


def _two_point(lengths: Array, rates: Array) -> tuple[Array, Array]:
    """2/(L₁ + L₂) and z for successive pairs."""
    return 2 / (lengths[1:] + lengths[:-1]), -np.diff(np.log(rates)) / np.diff(np.log(lengths))


def _extrapolated(lengths: Array, degree: int, rates: Array) -> float:
    return float(np.polyfit(*_two_point(lengths, rates), degree)[-1])


def build(results: Results, closure: Closure) -> Content:
    lengths = {part: np.array(values) for part, values in table1.LENGTHS.items()}
    rates = {part: [decay.rate for decay in table1.decays_of(results, part)] for part in lengths}
    predictions = {part: [closure(table1.tube(part, int(n))) for n in lengths[part]] for part in lengths}
    theory = {part: np.array([each.decay_rate for each in predictions[part]]) for part in lengths}
    quoted = {part: [PUBLISHED[f"table1{part}_L{n}"] for n in lengths[part]] for part in lengths}
    papers = {part: [Measured(entry.value or 0, entry.error or 0) for entry in quoted[part]] for part in lengths}

    def reason(own: Measured) -> str:
        return (
            f"The same fit of the paper's own Table I, with its errors carried through, gives {own.mean:.2f} ± "
            f"{own.error:.2f}."
        )

    z = exponent(lengths["a"], rates["a"])
    claims = [
        claim(
            "z_tube14_global",
            "z at width 14, one power law",
            z,
            figure="fig05",
            theory=-fits.log_slope(lengths["a"], theory["a"]),
            best=best_from_rates(lambda values: -fits.log_slope(lengths["a"], values), predictions["a"]),
            reason=reason(exponent(lengths["a"], papers["a"]))
            + " The paper seems to have weighted its points; we do not.",
        )
    ]
    fitted = [Fit("width 14: c′ ∝ L^(−z)", "all four lengths", {"z": z})]
    curves, residuals = [], []
    for name, (part, degree) in _EXTRAPOLATIONS.items():
        extrapolate, colour = partial(_extrapolated, lengths[part], degree), "ab".index(part)
        limit, label = (
            fits.propagate(extrapolate, rates[part]),
            f"{table1.TITLES[part]}, {('linear', 'parabolic')[degree - 1]}",
        )
        inverse, local = _two_point(lengths[part], fits.unzip(rates[part])[0])
        polynomial, grid = np.poly1d(np.polyfit(inverse, local, degree)), np.linspace(0, inverse.max(), 30)
        if degree == 1:
            errors = [exponent(lengths[part][n : n + 2], rates[part][n : n + 2]).error for n in range(len(inverse))]
            curves.append(Series(table1.TITLES[part], "simulation", [*inverse], [*local], errors, colour))
            residuals.append(
                points("_residual", inverse, Measured(local - polynomial(inverse), np.array(errors)), colour)
            )
        curves.append(Series(label, "fit" if degree == 1 else "guide", grid, polynomial(grid), colour=colour))
        fitted.append(
            Fit(
                f"{label} in 2/(L₁ + L₂)",
                "three pairs of lengths",
                {"z at L → ∞": limit, "from the paper's table": fits.propagate(extrapolate, papers[part])},
            )
        )
        claims.append(
            claim(
                name,
                f"z extrapolated, {label}",
                limit,
                figure="fig05",
                theory=extrapolate(theory[part]),
                best=best_from_rates(extrapolate, predictions[part]),
                reason=reason(fits.propagate(extrapolate, papers[part])),
            )
        )
    curves.append(Series("mean field", "theory", *_two_point(lengths["b"], theory["b"])))
    for colour, part in enumerate(lengths):
        found = best_from_rates(lambda values, n=lengths[part]: _two_point(n, values)[1], predictions[part])  # type: ignore[misc]
        inverse, order = _two_point(lengths[part], theory[part])[0], min(len(p.orders or ()) for p in predictions[part])
        curves += [band(f"{table1.TITLES[part]}, closure, order {order}", inverse, found, colour)] if found else []
    label = "2/(L₁ + L₂)"
    return Content(
        "The exponent z from successive pairs of lengths in Table I, and its extrapolations. Their errors carry those "
        "of the decay rates. Extrapolating three points magnifies them many times, which the paper's errors leave out: "
        "the fits below include the same extrapolation of its own table.",
        [
            Panel(label, "two-point exponent z", curves, "tubes with p = 2q = 1, α = β = ½"),
            residual_panel(label, residuals, of="simulation − linear extrapolation"),
        ],
        claims,
        {r"\lambda_1": modes.diffusion_constant() * s.first_wave**2},
        fitted,
        findings=[
            f"Extrapolated as in the paper, square tubes give the dynamic exponent z = {with_error(*limit)}, "
            f"against its {PUBLISHED['z_square'].text}."
        ],
    )


FIGURE = Figure("fig05", "The dynamic exponent of tubes", table1.needs, build, table1.FIGURE.seconds)
