"""Orders 2 and 3 for one system: each solved from the one below, read out, and cached."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from theory.closure import decay, steady
from theory.closure.course import time_course
from theory.closure.equations import Equations
from theory.model import Array, ComputationError, Order, System, is_frozen, network_of, plain, site_density, symmetry_of
from theory.support.progress import converging
from theory.support.store import Store, fingerprint
from theory.support.workers import working

# Raise this with any change to the numbers that the solver gives.
CLOSURE_ALGORITHM = 1


def _by_orbit(values: dict[str, Any]) -> Any:
    """The steady densities among an order's values, or None."""
    found = values.get("density") if values.get("site_density") is None else values["site_density"]
    return None if found is None else np.ravel(found)


@dataclass
class Solver:
    """Call `solve` for rising orders. `notes` collects why any part failed."""

    system: System
    mean_field: Order
    times: Array | None
    start: Array
    jobs: int
    store: Store
    report: Callable[[str, float], None]
    notes: list[str] = field(default_factory=list)
    _lower: tuple[Array, decay.Mode | None] | None = None
    _solved: int = 1

    def solve(self, order: int) -> Order:
        values = self._cached(order, "steady", self._steady)
        if self.times is not None:
            values |= self._cached(
                order, "course", lambda equations: self._course(equations, values), self.times, self.start
            )
        arrays: dict[str, Any] = {key: np.array(value) for key, value in values.items() if isinstance(value, list)}
        return Order(order, **values | arrays)

    def _cached(
        self, order: int, part: str, work: Callable[[Equations], dict[str, Any]], *conditions: Array
    ) -> dict[str, Any]:
        bonds, symmetry = self.system.bonds, symmetry_of(self.system)
        key = fingerprint("closure", CLOSURE_ALGORITHM, self.system.columns, *bonds, *symmetry, *conditions)

        def solved() -> Any:
            with working(self.jobs) as workers, np.errstate(all="ignore"):
                # A lower order that came from the cache is solved again, so that the start, and the bits, are the same.
                for lower in range(self._solved + 1, order if part == "steady" else 0):
                    self._steady(Equations(bonds, symmetry, lower, workers))
                return plain(work(Equations(bonds, symmetry, order, workers)))

        values = dict(self.store.remember(f"{key}/{part}-{order}.shard", solved))
        if "failure" in values:
            self.notes.append(f"Order {order} gives no {values.pop('failure')}.")
        return values

    def _steady(self, equations: Equations) -> dict[str, Any]:
        order, network, first = equations.order, network_of(self.system), self.mean_field
        guess, lower_mode = self._lower or (equations.uncorrelated(_by_orbit(vars(first))), None)
        self._solved = order
        if is_frozen(self.system):  # Nothing fluctuates, and one stray particle or hole is slowest.
            return {key: value for key, value in vars(first).items() if key not in ("order", "transient")}
        try:
            watch = converging(self.report, f"order {order}, steady state", steady.TOLERANCE)
            state = steady.steady_state(equations, equations.state_from(guess), watch)
            density, flows = equations.densities(state), equations.flows(state)
            if density.min() < -1e-9 or density.max() > 1 + 1e-9 or flows.min() < -1e-9:
                raise ComputationError("its densities or its chances of a hop leave [0, 1]")
        except ComputationError as error:
            return {"failure": f"steady state: {error}"}
        values: dict[str, Any] = {
            "current": network.current(flows),
            "density": network.profile(np.clip(density, 0, 1)),
            "correlation": network.correlation(flows, density),
            "site_density": site_density(self.system, np.clip(density, 0, 1)),
        }
        try:
            mode = decay.slowest_mode(
                equations, state, lower_mode, converging(self.report, f"order {order}, decay rate", decay.TOLERANCE)
            )
        except decay.UnstableError as error:
            return {"failure": f"steady state: {error}"}
        except ComputationError as error:
            self._lower = state, None
            return values | {"failure": f"decay rate: {error}"}
        self._lower = state, mode
        return values | {"decay_rate": mode.rate}

    def _course(self, equations: Equations, steady_values: dict[str, Any]) -> dict[str, Any]:
        assert self.times is not None
        settled, rate = _by_orbit(steady_values), steady_values.get("decay_rate")
        start = equations.uncorrelated(np.tile(self.start, self.system.columns))
        watch = partial(self.report, f"order {equations.order}, time course")
        try:
            course = time_course(equations, start, self.times, settled, rate, watch)
            return {"transient": network_of(self.system).profile(course)}
        except ComputationError as error:
            return {"failure": f"transient: {error}"}
