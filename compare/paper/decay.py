"""The paper's measurement of a late-time decay rate (Eqs. 51–53), shared by Figures 4, 5 and 8 and Table I."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from compare.paper import fits
from compare.paper.requests import Request
from compare.pictures.charts import Panel, Series, points
from compare.report.closures import best, best_rate
from compare.report.content import Fit
from compare.report.measured import Measured
from simulate import Difference, Estimate
from simulate.gaps.plateau import Plateau, find_plateau
from theory import ComputationError, Prediction, System
from theory.model import Array, Judged, Order

WINDOW_RULE = (
    "Each window spans about 1.5 decay times. It is the one in which the noise and twice the remaining drift of "
    "the fitted rate are smallest together, and that drift is counted in the error."
)


class Decay:
    """An amplitude against time, and the exponential fitted to its late part."""

    def __init__(self, result: Difference, amplitude: Estimate) -> None:
        plateau = find_plateau(result.times, amplitude)
        if plateau is None:
            raise ComputationError(f"too little signal to fit a decay rate for {result.system}")
        self.system, self.times, self.amplitude = result.system, result.times, amplitude
        self.plateau: Plateau = plateau
        self.length = result.system.sites + 1
        # The rate per sweep, as the paper quotes it. Only a chain has few enough bonds for that to matter.
        self.rate = Measured(plateau.rate.mean, plateau.rate.error)

    @property
    def fitted(self) -> Any:
        """The fitted exponential at the times of the window."""
        window = self.plateau.points
        decay = np.exp(-self.rate.mean * self.times[window])
        return decay * np.exp(np.log(np.abs(self.amplitude.mean[window]) / decay).mean())

    def fit(self, name: str) -> Fit:
        first, last = self.plateau.window
        return Fit(
            f"{name}: a₀·exp(−ct)",
            f"t = {first:g} to {last:g}",
            {"c": self.rate, "of which drift": f"{self.plateau.drift:.1g}"},
        )


def per_sweep(system: System, rate: float) -> float:
    """A continuous-time rate as the sweep clock shows it."""
    return -system.bond_count * math.log1p(-rate / system.bond_count)


@lru_cache(maxsize=64)
def sine_decay(result: Difference) -> Decay:
    return Decay(result, result.difference.apply(fits.sine_amplitude))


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


def plateau_panel(
    decays: Sequence[Decay], title: str, label: Callable[[Decay], str] = lambda d: f"L = {d.length}"
) -> Panel:
    """Each window's rate relative to the chosen one, which shows how well the rate has settled."""
    series = []
    for colour, decay in enumerate(decays):
        plateau, rate = decay.plateau, decay.rate.mean
        shown = (np.abs(plateau.rates.mean / rate - 1) < 0.2) & (
            plateau.rates.error < max(0.05 * rate, decay.rate.error)
        )
        relative = Measured(plateau.rates.mean[shown] / rate, plateau.rates.error[shown] / rate)
        series.append(points(label(decay), rate * plateau.times[plateau.starts[shown]], relative, colour))
    chosen = Series(
        "chosen window", "data", [decay.rate.mean * decay.plateau.window[0] for decay in decays], np.ones(len(decays))
    )
    return Panel("start of the window, in decay times", "fitted rate / chosen rate", [*series, chosen], title)


def closure_rates(
    predictions: Sequence[Prediction], x: Any, factors: Any = 1.0, label: str = "closure", colour: int | None = None
) -> list[Series]:
    """The closure's best decay rates against `x`, where it has them, each times its factor."""
    rates = np.array([rate.value if (rate := best_rate(each)) else np.nan for each in predictions]) * factors
    known = np.isfinite(rates)
    return [Series(label, "closure", np.asarray(x)[known], rates[known], colour=colour)] if known.any() else []


def best_from_rates(quantity: Callable[[Array], Any], predictions: Sequence[Prediction]) -> Judged | None:
    """The closure's value of a function of the decay rates of several systems."""

    def at(*orders: Order) -> Any:
        rates = [order.decay_rate for order in orders]
        return None if None in rates else quantity(np.array(rates))

    return best(at, *predictions)
