"""The variance of a count of hops as reports use it: by the closure at the order that the effort affords, on either
clock, and drawn beside a simulation."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from compare.pictures.charts import Series, band, points
from compare.pictures.profiles import closure_label
from compare.report.closures import Closure, solver_options
from compare.report.measured import Measured
from simulate import Estimate, Fluctuations
from theory import InputError, Prediction, System, predict
from theory.closure.best import best_of, judge
from theory.closure.extras import Extras
from theory.closure.layout import sector_size
from theory.closure.resources import check_count_reach
from theory.model import Array, Clock, Judged, Order

# By effort: the most unknowns × sites told apart. A million of these take about a second.
_MOST_WORK = {"quick": 5e5, "standard": 2e6, "one system": 1e7, "full": 2e8}


def predicted(
    closure: Closure, system: System, times: Array, clock: Clock, single_bond: bool = False, highest: int = 3
) -> Prediction:
    """With the fluctuations of the count through the entry. Raises `InputError` if not even mean field gives them."""
    extras = Extras.asked(system, times, True, 0, single_bond, False)
    affordable = range(min(highest, closure.order(system)), 1, -1)
    order = next((order for order in affordable if _fits(system, order, extras, _MOST_WORK[closure.effort])), 1)
    options = solver_options(closure.options)
    with closure.solving():
        found = predict(
            system, times, order=order, fluctuations=True, single_bond=single_bond, no_transient=True, **options
        )
    closure.notes += [f"{system}: {note}" for note in found.notes if note.startswith("Order") and "variance" in note]
    if clock == "continuous":
        return found
    orders = tuple(_by_sweeps(each, times, system.bond_count) for each in found.orders or ())
    return replace(
        found, orders=orders, best=found.best and best_of(orders, system.sites * system.columns, system.periodic)
    )


def _fits(system: System, order: int, extras: Extras, most: float) -> bool:
    assert extras.symmetry is not None
    try:
        check_count_reach(system, order, extras)
    except InputError:
        return False
    return sector_size(extras.symmetry, order) * len(extras.symmetry.offsets) <= most


def noise_of_picks(flow: float, bond_count: int) -> float:
    """The variance rate that continuous time has and sweeps lack, since a sweep has a fixed number of picks.

    That is exact for the late rate. At a time t it leaves out t/(2·`bond_count`) times the variance's curvature.
    """
    return flow**2 / bond_count


def _by_sweeps(order: Order, times: Array, bond_count: int) -> Order:
    if order.variance_rate is None or not order.fano:
        return order
    flow = order.variance_rate / order.fano
    lacking = noise_of_picks(flow, bond_count)
    return replace(
        order,
        variance_rate=order.variance_rate - lacking,
        fano=order.fano - lacking / flow,
        variance=None if order.variance is None else order.variance - lacking * times,
    )


def with_least_error(run: Fluctuations, variance: Estimate) -> Estimate:
    """One of the `run`'s variances, with no error below what its length allows.

    Where a batch spans only a few windows, its mean square is skewed. A run that missed the rare large ones comes out
    low, and shows too little scatter as well. But a random walk of length T, read through every window of length t,
    gives its variance no better than to the share √(4t/3T).
    """
    share = np.sqrt(4 * run.times * run.system.bond_count / (3 * run.work.bond_time))
    return replace(variance, error=np.maximum(variance.error, share * variance.mean))


def off_theory(simulated: Estimate, theory: Array) -> Measured:
    """A simulated variance over the theory's, less 1, with the error that it would have if the theory were right.

    The error of a variance is in proportion to the true one, so a low result's own error would overstate its miss.
    """
    mean, error = simulated.mean[: len(theory)], simulated.error[: len(theory)]
    return Measured(mean / theory - 1, error / mean)


class Count(NamedTuple):
    """One count's variance at `times`, by each route. `exact` may stop at an earlier time, and is judged if it is
    DMRG's."""

    times: Array
    simulated: Any
    prediction: Prediction | None
    exact: Any = None

    @property
    def mean_field(self) -> Array | None:
        return self.prediction.orders[0].variance if self.prediction and self.prediction.orders else None

    @property
    def closure(self) -> Judged | None:
        return self.prediction.best.variance if self.prediction and self.prediction.best else None

    def judged(self, quantity: Callable[[Array], Any]) -> Judged | None:
        """A quantity that is worked out from each order's variances, and judged as `best` is."""
        if self.prediction is None or self.closure is None:
            return None
        variances = [each.variance for each in self.prediction.orders or ()]
        return judge([None if each is None else quantity(each) for each in variances])

    def theories(self) -> list[Series]:
        """Mean field, the closure and the exact result, as far as there are any."""
        found = [] if self.mean_field is None else [Series("mean field", "theory", self.times, self.mean_field)]
        if self.closure is not None:
            found.append(band(closure_label(self.prediction, "variance"), self.times, self.closure))
        if isinstance(self.exact, Judged):
            found.append(band("DMRG", self.times[: len(self.exact)], self.exact, kind="exact"))
        elif self.exact is not None:
            found.append(Series("exact", "exact", self.times[: len(self.exact)], self.exact))
        return found

    def residuals(self, theories: list[Series]) -> list[Series]:
        """Each theory over the simulation, less 1. The simulation's own errors stand on zero."""
        mean = np.where(self.simulated.mean > 0, self.simulated.mean, np.nan)
        found = [points("_simulation", self.times, Measured(0 * mean, self.simulated.error / mean))]
        for each in theories:
            size = mean[: len(each.y)]
            bound = None if each.uncertainty is None else each.uncertainty / size
            found.append(replace(each, label=f"_{each.label.lstrip('_')}", y=each.y / size - 1, uncertainty=bound))
        return found
