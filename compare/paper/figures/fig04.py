"""Figure 4: the dynamic exponent of the critical chain."""

from __future__ import annotations

import numpy as np

from compare.paper import fits
from compare.paper.base import Effort, Figure, Needs, Results, by_effort
from compare.paper.decay import (
    WINDOW_RULE,
    Decay,
    best_from_rates,
    closure_rates,
    decay_request,
    exponent,
    per_sweep,
    plateau_panel,
    sine_decay,
)
from compare.paper.published import claim
from compare.paper.systems import uniform
from compare.pictures.charts import Panel, Series, points, residual_panel
from compare.report.closures import Closure
from compare.report.content import Content, Fit
from compare.report.measured import Measured
from theory import exact
from theory.symbolic import modes

_SITES = (29, 41, 53, 69)
_STARTS = ("empty", "sine")


def needs(effort: Effort) -> Needs:
    picks, goal = by_effort(effort, (3e6, 1.0), (3e7, 0.012), (3e8, 0.004))
    return {(start, n): decay_request(uniform(n), start, picks * n, goal) for start in _STARTS for n in _SITES}


def _amplitude_panels(decays: list[Decay]) -> list[Panel]:
    curves, residuals = [], []
    for colour, decay in enumerate(decays):
        window, size = decay.points, decay.amplitude.apply(np.abs)
        clear = size.mean > 3 * size.error
        curves.append(points(f"L = {decay.length}", decay.times[clear], size[clear], colour))
        curves.append(Series("_" * bool(colour) + "fit, in its window", "theory", decay.times[window], decay.fitted))
        relative = Measured(size.mean[window] / decay.fitted - 1, size.error[window] / decay.fitted)
        residuals.append(points("_residual", decay.times[window], relative, colour))
    label = "time t, in sweeps"
    return [
        Panel(label, "sine amplitude |a*(L, t)|", curves, "sine start", "y"),
        residual_panel(label, residuals),
    ]


def build(results: Results, closure: Closure) -> Content:
    lengths, systems = np.array(_SITES) + 1, [uniform(n) for n in _SITES]
    decays = {start: [sine_decay(results[start, n]) for n in _SITES] for start in _STARTS}
    gaps = [per_sweep(system, exact(system).gap or 0) for system in systems]
    predictions = [closure(system) for system in systems]
    corrected = [prediction.decay_rate for prediction in predictions]
    printed = [prediction.as_published.decay_rate for prediction in predictions if prediction.as_published]
    curves, claims, fitted = [], [], []
    for colour, start in enumerate(_STARTS):
        rates = [decay.rate for decay in decays[start]]
        z = exponent(lengths, rates)
        curves.append(points(f"{start} start", lengths, Measured(*fits.unzip(rates)), colour))
        fitted += [decay.fit(f"{start} start, L = {decay.length}") for decay in decays[start]]
        fitted.append(Fit(f"{start} start: c ∝ L^(−z)", "L = 30 to 70", {"z": z}))
        claims.append(
            claim(
                f"z_chain_{start}",
                f"z of the chain, {start} start",
                z,
                figure="fig04",
                theory=-fits.log_slope(lengths, corrected),
                best=best_from_rates(lambda values: -fits.log_slope(lengths, values), predictions),
                exact=-fits.log_slope(lengths, gaps),
                reason=(
                    "The exact gaps at these lengths give the exact value beside. Earlier fit windows shift z by "
                    "this much."
                ),
            )
        )
    curves += [
        Series("Bethe ansatz", "exact", lengths, gaps),
        Series("mean field", "theory", lengths, corrected),
        *closure_rates(predictions, lengths),
        Series("as published", "published", lengths, printed),
    ]
    return Content(
        "The sine amplitude of chains at α = β = ½ decays exponentially, and the rate falls as a power of L. The "
        "closure converges slowly on long chains, where fluctuations dominate. The "
        f"exact gaps are converted to the sweep clock. {WINDOW_RULE}",
        [
            *_amplitude_panels(decays["sine"]),
            Panel("length L", "decay rate c′(L)", curves, "decay rates", "xy"),
            *(plateau_panel(decays[start], f"plateau, {start} start") for start in _STARTS),
        ],
        claims,
        {r"\lambda_1": modes.slowest_rate()},
        fitted,
    )


FIGURE = Figure("fig04", "The dynamic exponent of the chain", needs, build)
