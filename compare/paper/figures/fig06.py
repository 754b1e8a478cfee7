"""Figure 6: the variance of the integrated current."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from compare.paper import fits
from compare.paper.base import Effort, Figure, Needs, Results, by_effort
from compare.paper.published import claim
from compare.paper.requests import Request
from compare.paper.systems import SITES, uniform
from compare.pictures.charts import Panel, Series, points, residual_panel
from compare.report.closures import Closure
from compare.report.content import Content, Fit
from compare.report.measured import Measured
from simulate import Estimate
from theory import exact
from theory.model import Array

_SYSTEMS = {"chain": uniform(600), "tube": uniform(SITES, 12)}
_SHORT = (1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000)
_LONG = (5000, 10_000, 20_000, 50_000, 100_000, 200_000, 400_000)
_LINEAR = "Past the relaxation time, a few hundred sweeps on this tube, a variance must grow in proportion to t."
# By claim: the curve, the window, and the likely reason for a difference. The chain's window is ours: from well
# after one hop to half of L^(3/2).
_CLAIMS = {
    "fig06_chain": (
        "chain",
        100,
        601**1.5 / 2,
        "The power law holds only between one hop and the relaxation time.",
    ),
    "fig06_chain_late": ("chain", 1e5, 4e5, "The crossover to linear growth is slow."),
    "fig06_tube_early": ("ring", 200, 5e4, _LINEAR),
    "fig06_tube_middle": ("ring", 5e4, 2e5, _LINEAR),
    "fig06_tube_late": ("ring", 2e5, 4e5, _LINEAR),
    "fig06_bond_early": (
        "bond",
        200,
        5e4,
        "Particles choose their column at random, so one bond's count is almost linear.",
    ),
    "fig06_bond_middle": (
        "bond",
        5e4,
        2e5,
        "Particles choose their column at random, so one bond's count is almost linear.",
    ),
}
_LABELS = {"chain": "chain 600", "ring": "tube, entry ring", "bond": "tube, one bond"}


def needs(effort: Effort) -> Needs:
    # A run that is long enough for the latest time has few samples to spare for the earliest.
    quick: dict[tuple[int, ...], float] = {_SHORT + _LONG[:4]: 1e9}
    spans = by_effort(effort, quick, {_SHORT: 1e9, _LONG[:-1]: 8e9}, {_SHORT: 5e9, _LONG: 7e10})
    return {
        (name, times): Request("fluctuations", system, picks, times)
        for name, system in _SYSTEMS.items()
        for times, picks in spans.items()
    }


class _Curve(NamedTuple):
    times: Array
    variance: Estimate

    def local_exponents(self) -> Estimate:
        return self.variance.apply(lambda values: np.diff(np.log(values)) / np.diff(np.log(self.times)))

    def exponent(self, first: float, last: float) -> Estimate | None:
        """None unless the run covers the window."""
        used = (self.times >= first) & (self.times <= last)
        if self.times.max() < last:
            return None
        return self.variance.apply(lambda values: fits.log_slope(self.times[used], values[used]))


def build(results: Results, closure: Closure) -> Content:
    def curve(name: str, observable: str) -> _Curve:
        runs = [result for (system, _), result in results.items() if system == name]
        first, *others = (getattr(run, observable) for run in runs)
        return _Curve(
            np.concatenate([run.times for run in runs]),
            first.apply(lambda *parts: np.concatenate(parts), *others),
        )

    curves = {
        "chain": curve("chain", "variance"),
        "ring": curve("tube", "variance"),
        "bond": curve("tube", "single_bond"),
    }
    variances, slopes = [], []
    for colour, (name, (times, variance)) in enumerate(curves.items()):
        variances.append(points(_LABELS[name], times, variance, colour))
        slopes.append(points(_LABELS[name], np.sqrt(times[1:] * times[:-1]), curves[name].local_exponents(), colour))

    claims, residuals = [], []
    fitted: list[Fit] = []
    for name, (key, first, last, reason) in _CLAIMS.items():
        exponent, window = curves[key].exponent(first, last), f"t = {first:.0f} to {last:.0f}"
        claims.append(claim(name, f"exponent of the variance, {_LABELS[key]}, {window}", exponent, reason=reason))
        if exponent is not None:
            used = (curves[key].times >= first) & (curves[key].times <= last)
            times, values = curves[key].times[used], curves[key].variance[used]
            line = times**exponent.mean * np.exp(np.mean(np.log(values.mean / times**exponent.mean)))
            variances.append(Series("_" * bool(fitted) + "power-law fits", "theory", times, line))
            residuals.append(
                points(
                    "_residual",
                    times,
                    Measured(values.mean / line - 1, values.error / line),
                    list(curves).index(key),
                )
            )
            fitted.append(Fit(f"{_LABELS[key]}: power law", window, {"exponent": exponent}))
    if (crossover := curves["ring"].exponent(100, 1000)) is not None:
        fitted.append(Fit("tube, entry ring: power law", "t = 100 to 1000", {"exponent": crossover}))

    late = curves["chain"].times[curves["chain"].times >= 1e4]
    variances.append(
        Series(
            "chain, exact for t → ∞",
            "exact",
            late,
            (exact(_SYSTEMS["chain"], clock="sweep").variance_rate or 0) * late,
        )
    )
    guides = [Series("_guide", "guide", [1, curves["chain"].times.max()], level) for level in (2 / 3, 1)]
    label = "time t, in sweeps"
    return Content(
        "The steady variance of the number of particles that enter in a time t, at α = β = ½: for a chain of 600 "
        "sites, and for a 12 × 41 tube with p = 2q. The paper's text counts one bond. Its exponents are closer to "
        "those of the whole ring, so both are shown. Dotted lines mark 2/3 and 1. Neither theory predicts this "
        "variance. A window that this effort does not reach is inconclusive.",
        [
            Panel(label, "variance of Q(t)", variances, "variance", "xy"),
            residual_panel(label, residuals, "x"),
            Panel(label, "local exponent", [*slopes, *guides], "its slope", "x"),
        ],
        claims,
        fits=fitted,
    )


FIGURE = Figure("fig06", "Fluctuations of the current", needs, build)
