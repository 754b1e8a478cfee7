"""The closure's steady state without its decay rate, which would double the cost."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from compare.report.closures import Closure
from theory import Prediction, System, predict
from theory.closure.at_rest import steady_orders
from theory.closure.best import best_of
from theory.closure.resources import threads_that_fit
from theory.model import Order, available_cores, network_of
from theory.support.progress import stage_reporter
from theory.support.store import Store


def at_rest(closure: Closure, system: System, highest: int = 3) -> Prediction:
    """As ``closure(system)``, but no order has a decay rate."""
    base, order, options = predict(system), min(highest, closure.order(system)), closure.options
    if order == 1:
        return base
    uncorrelated = np.zeros(network_of(system).last_link - 1)
    first = Order(1, base.current, base.density, uncorrelated, site_density=base.site_density)
    jobs = threads_that_fit(system, order, options.get("jobs") or available_cores())
    store = Store(None if (cache := options.get("cache")) is None else Path(cache))
    orders, notes = steady_orders(system, first, order, jobs, store, stage_reporter(options.get("progress")))
    closure.notes += [f"{system}: {note}" for note in notes]
    return replace(base, orders=orders, best=best_of(orders, system.sites * system.columns, system.periodic))
