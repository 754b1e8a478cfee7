"""The orders for one system: each solved from the one below, read out, and cached."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from theory.closure import counting, decay, rivals, shapes, steady
from theory.closure.best import contenders
from theory.closure.course import time_course
from theory.closure.equations import Equations
from theory.closure.extras import Extras
from theory.closure.homes import Home
from theory.model import Array, ComputationError, Order, System, is_frozen, network_of, plain, site_density, symmetry_of
from theory.support.progress import converging
from theory.support.store import Store, fingerprint
from theory.support.workers import Workers, working

# Raise this with any change to the numbers that the solver gives.
CLOSURE_ALGORITHM = 1
# The same for the race between slow modes alone, which is stored beside the rest.
RIVALS_ALGORITHM = 2
# And for what is kept of the steady part. Time courses, which cost far more, outlive a change to it.
STEADY_ALGORITHM = 2
# And for rough solutions, which are kept apart.
_ROUGH = "rough 2"
# Below this share of the fastest rate, a mode of mean field is too slow for its response to survive rounding.
_TOO_SLOW = 1e-9
_NOT_STEADY = ("order", "transient", "local_rates", "covariance", "variance_rate", "fano", "variance")


def by_orbit_of(values: dict[str, Any]) -> Any:
    """The steady densities among an order's values, or None."""
    found = values.get("density") if values.get("site_density") is None else values["site_density"]
    return None if found is None else np.ravel(found)


class _Solved(NamedTuple):
    """An order's `values`, and what the next one starts from: its `state` and `mode`, where it has them."""

    values: dict[str, Any]
    state: Array | None = None
    mode: decay.Mode | None = None


@dataclass
class Solver:
    """`orders` starts with mean field, and each call of `solve` adds the next. `notes` collects why any part failed."""

    system: System
    orders: list[Order]
    times: Array | None
    start: Array
    jobs: int
    store: Store
    report: Callable[[str, float], None]
    extras: Extras = field(default_factory=Extras)
    is_rough: bool = False
    notes: list[str] = field(default_factory=list)
    _solved: dict[int, _Solved] = field(default_factory=dict)
    _homes: list[Home] = field(default_factory=list)
    _followed: float | None = None

    def complete_mean_field(self) -> None:
        """Add to order 1 what only the closure's equations give."""
        first = self.orders[0]
        with working(1) as workers, np.errstate(all="ignore"):
            equations = self._equations(1, workers)
            self._solved[1] = _Solved({}, state := equations.uncorrelated(by_orbit_of(vars(first))))
            is_resolved = (first.decay_rate or 0) > _TOO_SLOW * self.system.fastest_rate
            mode = self._mean_field_mode(equations, state) if is_resolved else None
        values: dict[str, Any] = {"mode": None if mode is None else shapes.mode_profile(mode, network_of(self.system))}
        extras = self.extras
        # A closed lattice has other reasons to lack a decay rate, and its total holds any wall in place.
        if extras.signs is not None and not (is_resolved or is_frozen(self.system) or self.system.periodic):
            extras = replace(extras, signs=None)
            values["failure"] = "variance rate: its domain wall is almost free, and rounding hides how that responds"
        self.orders[0] = replace(first, **self._checked(1, values | self._extras(1, extras)))

    def _equations(self, order: int, workers: Workers, part: str = "steady") -> Equations:
        return Equations(self.system.bonds, symmetry_of(self.system), order, workers, particles=self.system.particles)

    def _mean_field_mode(self, equations: Equations, state: Array) -> Array | None:
        return shapes.mean_field_mode(equations.site_jacobian(state))

    def solve(self) -> None:
        order = len(self.orders) + 1
        values = self._cached(order, "steady", lambda equations: self._steady(equations).values, STEADY_ALGORITHM)
        if (by_orbit := by_orbit_of(values)) is not None:
            # A chain and a ribbon of width 1 share their shards, but only the ribbon has this.
            values["site_density"] = site_density(self.system, by_orbit)
            values = self._with_rivals(order, values)
            if values.get("mode") is not None:
                values["mode"] = shapes.mode_profile(np.array(values["mode"]), network_of(self.system))
            values = self._checked(order, values) | self._extras(order, self.extras)
        values = self._checked(order, values)
        if self.times is not None:
            course = partial(self._course, steady_values=values)
            values |= self._cached(order, "course", course, self.times, self.start)
        self.orders.append(Order(order, **self._checked(order, values)))

    def _checked(self, order: int, values: dict[str, Any]) -> dict[str, Any]:
        """`values` as an `Order` holds them. A failure among them becomes a note."""
        if failure := values.pop("failure", None):
            self.notes.append(f"Order {order} gives no {failure}.")
        return {key: np.array(value) if isinstance(value, list) else value for key, value in values.items()}

    def _extras(self, order: int, extras: Extras) -> dict[str, Any]:
        values: dict[str, Any] = {}
        is_still = is_frozen(self.system)

        def from_state(name: str, work: Callable[[Equations, Array], dict[str, Any]], *key: Any) -> dict[str, Any]:
            def solved(equations: Equations) -> dict[str, Any]:
                if (state := self._steady(equations).state) is None:
                    return {"failure": f"{name}: the stored steady state was not found again"}
                return work(equations, state)

            return self._cached(order, name, solved, *key)

        def covariance(equations: Equations, state: Array) -> dict[str, Any]:
            return {"covariance": shapes.covariance(equations, state, network_of(self.system))}

        if extras.covariance:
            values |= (
                {"covariance": np.zeros((self.system.sites,) * 2)} if is_still else from_state("covariance", covariance)
            )
        if extras.signs is not None and is_still:
            values |= counting.without_echo(0.0, 0.0, extras.durations)
        elif extras.signs is not None:
            count = partial(self._count, extras)
            values |= from_state("fluctuations", count, counting.COUNTING_ALGORITHM, extras.signs, extras.durations)
        return values

    def _count(self, extras: Extras, equations: Equations, state: Array) -> dict[str, Any]:
        return extras.count(equations, state, partial(self._watcher, equations.order))

    def _cached(
        self, order: int, part: str, work: Callable[[Equations], dict[str, Any]], *conditions: Any
    ) -> dict[str, Any]:
        bonds, symmetry = self.system.bonds, symmetry_of(self.system)
        conditions += (f"{self.system.particles} particles",) * self.system.periodic + (_ROUGH,) * self.is_rough
        key = fingerprint("closure", CLOSURE_ALGORITHM, self.system.columns, *bonds, *symmetry, *conditions)

        def solved() -> Any:
            with working(self.jobs) as workers, np.errstate(all="ignore"):
                return plain(work(self._equations(order, workers, part)))

        return dict(self.store.remember(f"{key}/{part}-{order}.shard", solved))

    def _watcher(self, order: int, stage: str, tolerance: float) -> steady.Watcher:
        return converging(self.report, f"order {order}, {stage}", tolerance)

    def _steady(self, equations: Equations) -> _Solved:
        order = equations.order
        if order not in self._solved:
            # A lower order that came from the cache is solved again, so that the start, and the bits, are the same.
            if order > 2 and order - 1 not in self._solved:
                self._steady(self._equations(order - 1, equations.workers))
            self._solved[order] = self._from_below(equations, self._solved.get(order - 1, _Solved({})))
        return self._solved[order]

    def _from_below(self, equations: Equations, lower: _Solved) -> _Solved:
        network, first = network_of(self.system), vars(self.orders[0])
        if is_frozen(self.system):  # Nothing fluctuates, and one stray particle or hole is slowest.
            return _Solved({key: first[key] for key in first if key not in _NOT_STEADY})
        below = lower.state if equations.order > 2 else None  # Mean field's state may be laid out differently.
        guess = equations.uncorrelated(by_orbit_of(first)) if below is None else equations.state_from(below)
        try:
            state = self._steady_state(equations, guess)
            density, flows = equations.densities(state), equations.flows(state)
            if density.min() < -1e-9 or density.max() > 1 + 1e-9 or flows.min() < -1e-9:
                raise ComputationError("its densities or its chances of a hop leave [0, 1]")
        except ComputationError as error:
            return _Solved({"failure": f"steady state: {error}"})
        values: dict[str, Any] = {
            "current": network.current(flows),
            "density": network.profile(np.clip(density, 0, 1)),
            "correlation": network.correlation(flows, density),
            "site_density": site_density(self.system, np.clip(density, 0, 1)),
        }
        try:
            slowest, mode = self._slowest(equations, state, lower.mode)
        except decay.UnstableError as error:
            return _Solved({"failure": f"steady state: {error}"})
        except ComputationError as error:
            return _Solved(values | {"failure": f"decay rate: {error}"}, state)
        return _Solved(values | slowest, state, mode)

    def _steady_state(self, equations: Equations, guess: Array) -> Array:
        tolerance = steady.ROUGH_TOLERANCE if self.is_rough else steady.TOLERANCE
        return steady.steady_state(
            equations, guess, self._watcher(equations.order, "steady state", tolerance), tolerance
        )

    def _slowest(self, equations: Equations, state: Array, lower: Any) -> tuple[dict[str, Any], decay.Mode | None]:
        """The slowest mode's values, and what the next order starts from."""
        tolerance = decay.ROUGH_TOLERANCE if self.is_rough else decay.TOLERANCE
        watch = self._watcher(equations.order, "decay rate", tolerance)
        mode = decay.slowest_mode(equations, state, lower, watch, tolerance)
        return {"decay_rate": mode.rate, "mode": equations.densities(mode.vector)}, mode

    def _with_rivals(self, order: int, values: dict[str, Any]) -> dict[str, Any]:
        """The steady part follows one mode up the orders. Where there are others to rival it, it is not trusted."""
        followed, lower = values.get("decay_rate"), self.orders[-1]
        if followed is None or is_frozen(self.system):
            return values
        if all(each.decay_rate is None for each in self.orders[1:]) and not self._homes:
            self._find_homes(followed)
        running = contenders(self.orders)
        # One mode alone is left, and the search has been on it all along.
        if not self._homes or (len(running) == 1 and lower.decay_rate == self._followed):
            return values
        self._followed, homes = followed, [home if n in running else None for n, home in enumerate(self._homes)]

        def compete(equations: Equations) -> dict[str, Any]:
            if (state := self._steady(equations).state) is None:
                lost = "decay rate: the stored steady state was not found again"
                return {"decay_rate": None, "mode": None, "failure": lost}
            return rivals.compete(equations, state, homes, followed, partial(self._watcher, order))

        found = self._cached(order, "rivals", compete, RIVALS_ALGORITHM, len(homes), sorted(running))
        return values | found | {"local_rates": tuple(found.get("local_rates", [None] * len(homes)))}

    def _find_homes(self, rate: float) -> None:
        first = self.orders[0]
        with working(1) as workers, np.errstate(all="ignore"):
            equations = Equations(self.system.bonds, symmetry_of(self.system), 1, workers)
            self._homes = rivals.rival_homes(equations, equations.uncorrelated(by_orbit_of(vars(first))), rate)
        self.orders[0] = replace(first, local_rates=tuple(home.rate for home in self._homes) or None)

    def _course(self, equations: Equations, steady_values: dict[str, Any]) -> dict[str, Any]:
        assert self.times is not None
        settled, rate = by_orbit_of(steady_values), steady_values.get("decay_rate")
        start = equations.start(np.tile(self.start, self.system.columns))
        watch = partial(self.report, f"order {equations.order}, time course")
        try:
            course = time_course(equations, start, self.times, settled, rate, watch, self.is_rough)
            return {"transient": network_of(self.system).profile(course)}
        except ComputationError as error:
            return {"failure": f"transient: {error}"}
