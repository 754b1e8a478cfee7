"""Figure 4: the dynamic exponent of the critical chain."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from compare.paper import fits
from compare.paper.base import Effort, Figure, Needs, Results, by_effort
from compare.paper.decay import (
    WINDOW_RULE,
    Decay,
    best_from_rates,
    closure_rates,
    decay_request,
    exact_amplitudes,
    exact_from_fits,
    exponent,
    per_sweep,
    plateau_panel,
    sine_decay,
)
from compare.paper.published import claim
from compare.paper.systems import uniform
from compare.paper.theories import Theories
from compare.pictures.charts import Panel, Series, points, residual_panel
from compare.report.content import Content, Fit
from compare.report.measured import Measured
from compare.report.referee import Course, exact_curve
from theory import exact
from theory.model import Array
from theory.symbolic import modes

_SITES = (29, 41, 53, 69)
_STARTS = ("empty", "sine")
# In the densities, which are least certain early on. It gives a fitted rate to about 0.5%.
_DMRG_ERROR = 3e-3


def needs(effort: Effort) -> Needs:
    # The exact values decide the verdicts here, so the simulation need only illustrate them.
    picks, goal = by_effort(effort, (3e6, 1.0), (1e7, 0.015), (3e8, 0.004))
    return {(start, n): decay_request(uniform(n), start, picks * n, goal) for start in _STARTS for n in _SITES}


def _relative(decay: Decay, sizes: Array) -> Array:
    return sizes / decay.fitted - 1


def _amplitude_panels(decays: list[Decay], exact: list[Course | None]) -> list[Panel]:
    curves, residuals = [], []
    for colour, (decay, course) in enumerate(zip(decays, exact, strict=True)):
        window, size = decay.points, decay.amplitude.apply(np.abs)
        clear = size.mean > 3 * size.error
        curves.append(points(f"L = {decay.length}", decay.times[clear], size[clear], colour))
        curves.append(Series("_" * bool(colour) + "fit, in its window", "theory", decay.times[window], decay.fitted))
        relative = Measured(_relative(decay, size.mean[window]), size.error[window] / decay.fitted)
        residuals.append(points("_residual", decay.times[window], relative, colour))
        curves += exact_curve(course, np.abs, decay.times_followed, f"{{}}, L = {decay.length}", colour)
        in_window = course and course.apply(lambda values, window=window: np.abs(values[window]))  # type: ignore[misc]
        residuals += exact_curve(in_window, partial(_relative, decay), decay.times[window], "_{}", colour)
    label = "time t, in sweeps"
    return [
        Panel(label, "sine amplitude |a*(L, t)|", curves, "chains at α = β = ½, sine start", "y"),
        residual_panel(label, residuals, of="ratio to the fit, less one"),
    ]


def build(results: Results, closure: Theories) -> Content:
    lengths, systems = np.array(_SITES) + 1, [uniform(n) for n in _SITES]
    decays = {start: [sine_decay(results[start, n]) for n in _SITES] for start in _STARTS}
    gaps = [per_sweep(system, exact(system).gap or 0) for system in systems]
    predictions = [closure(system) for system in systems]
    corrected = [prediction.decay_rate for prediction in predictions]
    printed = [prediction.as_published.decay_rate for prediction in predictions if prediction.as_published]

    def by_dmrg(decay: Decay, start: str) -> Course | None:
        course = closure.late_course(decay.system, decay.times_followed, start, _DMRG_ERROR)
        return exact_amplitudes(course, decay, fits.sine_amplitude)

    known = {start: [by_dmrg(decay, start) for decay in decays[start]] for start in _STARTS}

    def power(rates: Any) -> float:
        return -fits.log_slope(lengths, rates)

    refitted = {start: exact_from_fits(power, decays[start], known[start]) for start in _STARTS}
    source = (
        "The exact z is that of DMRG's curves, fitted as the simulation is."
        if all(refitted.values())
        else "The exact z is that of these gaps. Full effort follows every chain by DMRG, and fits those curves."
    )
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
                theory=power(corrected),
                best=best_from_rates(power, predictions),
                exact=refitted[start] or power(gaps),
                reason=(
                    "The exact gaps at these lengths give the exact value beside. Earlier fit windows shift z by "
                    "this much."
                ),
            )
        )
    curves += [
        Series("exact gap, Bethe ansatz", "exact", lengths, gaps),
        Series("mean field", "theory", lengths, corrected),
        *closure_rates(predictions, lengths),
        Series("mean field as published", "published", lengths, printed),
    ]
    return Content(
        "The sine amplitude of chains at α = β = ½ decays exponentially, and the rate falls as a power of L. The "
        "closure converges slowly on long chains, where fluctuations dominate. The "
        f"exact gaps are converted to the sweep clock. {source} {WINDOW_RULE}",
        [
            *_amplitude_panels(decays["sine"], known["sine"]),
            Panel("length L", "decay rate c′(L)", curves, "decay rates", "xy"),
            *(plateau_panel(decays[start], f"plateau, {start} start", known[start]) for start in _STARTS),
        ],
        claims,
        {r"\lambda_1": modes.slowest_rate()},
        fitted,
    )


FIGURE = Figure("fig04", "The dynamic exponent of the chain", needs, build, seconds=(1, 2, 200))
