"""The paper's measurement of a late-time decay rate (Eqs. 51–53), shared by Figures 4, 5 and 8 and Table I."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import zip_longest
from typing import Any

import numpy as np

from compare.paper import fits
from compare.paper.requests import Request
from compare.paper.window import CRITICAL, fit_in_window
from compare.pictures.charts import Panel, Series, points
from compare.pictures.palette import GREY
from compare.pictures.profiles import order_behind
from compare.report.closures import best, best_rate
from compare.report.content import Fit
from compare.report.measured import Measured
from compare.report.referee import Course, exact_curve, through
from simulate import Difference, Estimate
from simulate.gaps.plateau import Plateau, find_plateau
from theory import ComputationError, Prediction, System
from theory.model import Array, Judged, Order

# A plateau shows the rates within this share of the quoted one.
_SHOWN = 0.2


def window_rule(window: tuple[float, float]) -> str:
    return (
        f"Each fit runs from {window[0]:g} to {window[1]:g} decay times, or to the end of the signal, a window that "
        "was fixed beforehand. Any clear change of the rate within it is counted in the error."
    )


WINDOW_RULE = window_rule(CRITICAL)


class Decay:
    """An amplitude against time, and the exponential fitted to it over the `window`, which is in decay times.

    `points` are the indices of those times. The `plateau` of sliding fits is only shown, and decides nothing.
    """

    def __init__(self, result: Difference, amplitude: Estimate, window: tuple[float, float] = CRITICAL) -> None:
        found, plateau = fit_in_window(result.times, amplitude, window), find_plateau(result.times, amplitude)
        if found is None or plateau is None:
            raise ComputationError(f"too little signal to fit a decay rate for {result.system}")
        self.system, self.times, self.amplitude = result.system, result.times, amplitude
        self.plateau: Plateau = plateau
        self.points, self.drift = found.points, found.drift
        self.length = result.system.sites + 1
        # The rate per sweep, as the paper quotes it. Only a chain has few enough bonds for that to matter.
        self.rate = Measured(found.rate.mean, found.rate.error)

    @property
    def fitted(self) -> Any:
        """The fitted exponential at the times of the window."""
        decay = np.exp(-self.rate.mean * self.times[self.points])
        return decay * np.exp(np.log(np.abs(self.amplitude.mean[self.points]) / decay).mean())

    @property
    def times_followed(self) -> list[float]:
        """Those up to the end of the window, at which a theory is asked for the amplitude."""
        return self.times[: self.points.stop].tolist()

    def refit(self, amplitudes: Array, points: slice | None = None) -> float:
        """The same fit of a theory's `amplitudes` at `times_followed`."""
        points = points or self.points
        return -float(np.polyfit(self.times[points], np.log(np.abs(amplitudes[points])), 1)[0])

    def fit(self, name: str) -> Fit:
        first, *_, last = self.times[self.points]
        return Fit(
            f"{name}: a₀·exp(−ct)",
            f"t = {first:g} to {last:g}",
            {"c": self.rate, "of which drift": f"{self.drift:.1g}"},
        )


def per_sweep(system: System, rate: float) -> float:
    """A continuous-time rate as the sweep clock shows it."""
    return -system.bond_count * math.log1p(-rate / system.bond_count)


@lru_cache(maxsize=64)
def sine_decay(result: Difference) -> Decay:
    return Decay(result, result.difference.apply(fits.sine_amplitude))


def exact_amplitudes(course: Course | None, decay: Decay, size: Callable[[Array], Array]) -> Course | None:
    """The `size` of a chain's exact relaxation. On α + β = 1 its steady density is α at every site."""
    return course and course.apply(lambda profiles: size(profiles - float(decay.system.alpha)))


def _relative_error(result: Difference) -> float:
    try:
        rate = sine_decay(result).rate
    except ComputationError:
        return math.inf
    return rate.error / rate.mean


def decay_request(system: System, start: str, picks: float, goal: float) -> Request:
    """Runs until the rate of the sine amplitude has the relative error `goal`."""
    # A tube's many sites take some six decay times to merge, and a chain's three. A fit needs about six.
    reach = 2.5 if system.width is None else 0.5
    return Request("difference", system, picks, start=start, reach=reach, precision=_relative_error, goal=goal)


def gap_request(system: System, goal: float) -> Request:
    """The gap to the relative error `goal`. The picks are a rough count for the population method."""
    return Request("gap", system, 5e4 * system.bond_count * system.sites * max(1, (0.008 / goal) ** 2), goal=goal)


def exponent(lengths: Any, rates: Sequence[Any]) -> Measured:
    """z of c′ ∝ L^{-z}, by a straight line in the logarithms."""
    return fits.propagate(lambda values: -fits.log_slope(lengths, values), rates)


def exact_from_fits(
    quantity: Callable[[Array], Any], decays: Sequence[Decay], amplitudes: Sequence[Course | None]
) -> Judged | None:
    """The exact value of a function of the rates that are fitted to several systems."""
    return through(lambda *sizes: quantity(np.array(list(map(Decay.refit, decays, sizes)))), *amplitudes)


def _exact_plateau(decay: Decay, amplitudes: Course | None, middles: Array, colour: int) -> list[Series]:
    rate, width, starts = decay.rate.mean, decay.plateau.width, decay.plateau.starts
    followed = starts + width < decay.points.stop

    def relative(values: Array) -> Array:
        ratios = np.array([decay.refit(values, slice(first, first + width + 1)) for first in starts[followed]]) / rate
        # Only from where it stays in view. Before that it passes through, between one point and the next.
        stays = np.logical_and.accumulate(np.abs(ratios[::-1] - 1) < _SHOWN)[::-1]
        return np.where(stays, ratios, np.nan)

    return exact_curve(amplitudes, relative, rate * middles[followed], f"{{}}, L = {decay.length}", colour)


def plateau_panel(decays: Sequence[Decay], title: str, amplitudes: Sequence[Course | None] = ()) -> Panel:
    """The rates of short, sliding windows relative to the quoted one, which shows how well the rate has settled.

    Exact `amplitudes` are taken through the same windows.
    """
    series, exact = [], []
    for colour, (decay, course) in enumerate(zip_longest(decays, amplitudes)):
        plateau, rate = decay.plateau, decay.rate.mean
        shown = (np.abs(plateau.rates.mean / rate - 1) < _SHOWN) & (
            plateau.rates.error < max(0.05 * rate, decay.rate.error)
        )
        relative = Measured(plateau.rates.mean[shown] / rate, plateau.rates.error[shown] / rate)
        middles = (plateau.times[plateau.starts] + plateau.times[plateau.starts + plateau.width]) / 2
        series.append(points(f"L = {decay.length}", rate * middles[shown], relative, colour))
        exact += _exact_plateau(decay, course, middles, colour)
    ends = np.array([decay.rate.mean * decay.times[decay.points][[0, -1]] for decay in decays]).mean(axis=0)
    quoted = Series("quoted rate, in window", "theory", ends, np.ones(2))
    return Panel(
        "middle of a short window, in decay times", "fitted rate / quoted rate", [*series, *exact, quoted], title
    )


def closure_rates(
    predictions: Sequence[Prediction], x: Any, factors: Any = 1.0, label: str = "closure", colour: int | None = None
) -> list[Series]:
    """The closure's best decay rates against `x`, each times its factor: a curve for each order that they rest on."""
    by_order: dict[int, list[tuple[float, ...]]] = {}
    for each, at, factor in zip(predictions, x, np.broadcast_to(factors, len(x)), strict=True):
        if rate := best_rate(each):
            row = (at, factor * rate.value, factor * rate.uncertainty)
            by_order.setdefault(order_behind(each, "decay_rate").order, []).append(row)
    series = []
    for order, rows in by_order.items():
        (at, rates, bounds), shade = np.array(rows).T, colour if order == max(by_order) else GREY
        name = f"{label}, order {order}"
        series.append(Series(name, "closure", at, rates, colour=shade, uncertainty=bounds, is_sampled=True))
    return series


def best_from_rates(quantity: Callable[[Array], Any], predictions: Sequence[Prediction]) -> Judged | None:
    """The closure's value of a function of the decay rates of several systems."""

    def at(*orders: Order) -> Any:
        rates = [order.decay_rate for order in orders]
        return None if None in rates else quantity(np.array(rates))

    return best(at, *predictions)
