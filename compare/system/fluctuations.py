"""The part of the report on a user's own system that counts the hops through its link 0."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from compare.pictures.charts import Panel, points, residual_panel
from compare.pictures.profiles import best_value, exact_value
from compare.pictures.statistics import counted
from compare.report.closures import Closure
from compare.report.content import Content, Fit
from compare.report.counts import Count, predicted
from compare.report.measured import with_bound
from compare.report.referee import Referee
from simulate import Estimate, Fluctuations
from theory import ComputationError, ExactResult, InputError
from theory.model import Array, Clock

# The times, as shares of that in which the start is forgotten. Between the last two the growth is linear.
_SHARES = (1 / 100, 1 / 30, 1 / 10, 1 / 3, 1, 3)
# A simulated variance is good to about 1%, and an exact one is the slowest thing to find.
_DMRG_ERROR, _MASTER_SITES = 3e-3, 17


class Noise(NamedTuple):
    """The `curves` of every route, and the results that it was taken from."""

    curves: Count
    simulated: Fluctuations
    exact: ExactResult | None

    @property
    def rate(self) -> Estimate:
        """The simulated late growth of the variance."""
        span = self.curves.times[-1] - self.curves.times[-2]
        return self.simulated.variance.apply(lambda variance: (variance[-1] - variance[-2]) / span)


def durations(memory_time: float, clock: Clock) -> Array:
    longest = max(memory_time, 1) if clock == "sweep" else memory_time
    times = np.array([float(f"{share * longest:.2g}") for share in _SHARES])
    return np.unique(np.ceil(times) if clock == "sweep" else times)


def with_theories(simulated: Fluctuations, closure: Closure, highest: int) -> tuple[Noise, list[str]]:
    """And notes on any theory that failed."""
    system, times, clock = simulated.system, simulated.times, simulated.clock
    prediction, known, notes = None, None, []
    try:
        prediction = predicted(closure, system, times, clock, highest=highest)
    except (InputError, ComputationError) as error:
        notes.append(f"The predicted fluctuations are left out: {error}.")
    try:
        referee = Referee(_DMRG_ERROR, closure.options, _MASTER_SITES)
        known = referee(system, ("variance", "variance_rate", "fano"), times, clock=clock)
    except (InputError, ComputationError) as error:
        notes.append(f"The exact fluctuations are left out: {error}.")
    notes += [note for note in closure.notes if "variance" in note] + list(known.notes if known else ())
    return Noise(Count(times, simulated.variance, prediction, exact_value(known, "variance")), simulated, known), notes


def content(noise: Noise) -> Content:
    count, theories = noise.curves, noise.curves.theories()
    prediction = count.prediction
    fano = {
        "mean field": prediction.orders[0].fano if prediction and prediction.orders else None,
        "closure": prediction and best_value(prediction, "fano"),
        "exact": exact_value(noise.exact, "fano"),
    }
    factors = {
        f"Fano factor, {name}": f"{value:.4g}" if isinstance(value, float) else with_bound(value)
        for name, value in fano.items()
        if value is not None
    }
    series, title = [points("simulation", count.times, count.simulated), *theories], counted(noise.simulated.system, 0)
    return Content(
        "The variance of the number of hops in a time t, in the steady state. It starts as shot noise, and grows at "
        "its late rate once the lattice has forgotten those hops. The Fano factor is that rate over the mean flow, and "
        "would be 1 for independent hops."
        + " Mean field and the closure are corrected for the fixed number of picks in a sweep: exactly at late times."
        * (noise.simulated.clock == "sweep"),
        [
            Panel("time t", "variance of Q(t)", series, title, "xy" if np.all(count.simulated.mean > 0) else "x"),
            residual_panel("time t", count.residuals(theories), "x", "each / simulation − 1"),
        ],
        fits=[Fit("a + rate × t", "t = {:g} to {:g}".format(*count.times[-2:]), {"rate": noise.rate, **factors})],
    )
