"""Orders 2 and 3 for one system: each solved from the one below, read out, and cached."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from theory.closure import decay, steady
from theory.closure.course import time_course
from theory.closure.equations import Equations
from theory.closure.workers import working
from theory.model import Array, ComputationError, Order, System, blocked_link, plain
from theory.model.store import Shard, Store, fingerprint

# Raise this with any change to the numbers that the solver gives.
CLOSURE_ALGORITHM = 1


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
        bonds, symmetry = self.system.bonds, self.system.symmetry
        name = f"{fingerprint('closure', CLOSURE_ALGORITHM, *bonds, *symmetry, *conditions)}/{part}-{order}.shard"
        shard = self.store.load(name)
        if shard is None:
            began = time.process_time()
            with working(self.jobs) as workers, np.errstate(all="ignore"):
                # A lower order that came from the cache is solved again, so that the start, and the bits, are the same.
                for lower in range(self._solved + 1, order if part == "steady" else 0):
                    self._steady(Equations(bonds, symmetry, lower, workers))
                details = plain(work(Equations(bonds, symmetry, order, workers)))
            shard = Shard(np.zeros(0), 0, time.process_time() - began, details)
            self.store.save(name, shard)
        values = dict(shard.details)
        if "failure" in values:
            self.notes.append(f"Order {order} gives no {values.pop('failure')}.")
        return values

    def _steady(self, equations: Equations) -> dict[str, Any]:
        order, columns = equations.order, self.system.columns
        guess, lower_mode = self._lower or (equations.uncorrelated(np.asarray(self.mean_field.density)), None)
        self._solved = order
        if blocked_link(self.system) is not None:  # Nothing fluctuates, and one stray particle or hole is slowest.
            return {key: getattr(self.mean_field, key) for key in ("current", "density", "correlation", "decay_rate")}
        try:
            watch = self._converging(f"order {order}, steady state", steady.TOLERANCE)
            state = steady.steady_state(equations, equations.state_from(guess), watch)
            density, flows, link = equations.densities(state), equations.flows(state, order), equations.bonds.link
            if density.min() < -1e-9 or density.max() > 1 + 1e-9 or flows.min() < -1e-9:
                raise ComputationError("its densities or its chances of a hop leave [0, 1]")
        except ComputationError as error:
            return {"failure": f"steady state: {error}"}
        values: dict[str, Any] = {
            "current": flows[link == 0].sum() / columns,
            "density": np.clip(density, 0, 1),
            "correlation": (np.bincount(link, flows - equations.flows(state, 1)) / np.bincount(link))[1:-1],
        }
        try:
            mode = decay.slowest_mode(
                equations, state, lower_mode, self._converging(f"order {order}, decay rate", decay.TOLERANCE)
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
        settled, rate = steady_values.get("density"), steady_values.get("decay_rate")
        start, watch = equations.uncorrelated(self.start), partial(self.report, f"order {equations.order}, time course")
        try:
            return {"transient": time_course(equations, start, self.times, settled and np.array(settled), rate, watch)}
        except ComputationError as error:
            return {"failure": f"transient: {error}"}

    def _converging(self, label: str, tolerance: float) -> Callable[[float], None]:
        """An iteration gains digits at a steady pace, so the digits gained tell how far it is."""
        gained = 0.0

        def watch(error: float) -> None:
            nonlocal gained
            gained = max(gained, math.log(max(error, tolerance)) / math.log(tolerance))
            self.report(label, gained)

        return watch
