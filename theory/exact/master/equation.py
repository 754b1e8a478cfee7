"""Exact results for small systems from the master equation."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterator
from functools import cached_property, partial
from typing import Any

import numpy as np
import scipy

from theory.exact.master import squaring
from theory.exact.master.counting import Count, cumulant_function
from theory.exact.master.generator import Generator
from theory.exact.master.jumps import MAX_WORK, SETTLED, Jumps
from theory.exact.master.states import MAX_STATES, is_within_reach
from theory.exact.master.travelling import slowest_modes
from theory.exact.method import EVERYTHING, Method, Request, mode_profile, ring_covariance, steady_values
from theory.model import (
    RESERVOIR,
    Array,
    Clock,
    ComputationError,
    InputError,
    System,
    counted_bonds,
    is_frozen,
    network_of,
)

MAX_MASTER_SITES = MAX_STATES.bit_length() - 1
_USUAL_SOLVES = 32
_GAP_AGREEMENT, _MODE_AGREEMENT = 1e-9, 1e-7


class MasterEquation:
    """Each result is computed when first asked for."""

    def __init__(self, system: System, watch: Callable[[str, float], None] = lambda *_: None) -> None:
        """`watch` is told the stage of the work, and the share of it that is done."""
        self.system, self.watch, self._solves = system, watch, 0
        self.network, self.blocked = network_of(system), is_frozen(system)
        self.generator = Generator(self.network)

    @cached_property
    def steady(self) -> Array:
        """The probability of each of the generator's states."""
        if self.blocked:  # Everything ends in the one configuration in which nothing can move.
            return (self.generator.escape == 0) * 1.0
        return np.maximum(self.generator.solve(None), 0)

    def _profile(self, probability: Array) -> Array:
        return self.network.profile(self.generator.site_densities(probability))

    def steady_values(self) -> dict[str, Any]:
        """By result key."""
        return steady_values(self.system, self.generator.site_densities(self.steady), self.generator.flows(self.steady))

    def relaxed(self, deviation: Array) -> Array:
        """∫₀^∞ e^{Qt} dt applied to the part of `deviation` that decays."""
        self._solves += 1
        self.watch("gap and variance", min(self._solves / _USUAL_SOLVES, 0.99))
        solution = self.generator.solve(deviation - self.steady * deviation.sum())
        return solution - self.steady * solution.sum()

    @property
    def gap(self) -> float | None:
        return None if (rate := self.slowest[0]) is None else rate.real

    @cached_property
    def slowest(self) -> tuple[complex | None, Array | None]:
        """The slowest decay rate, whose imaginary part is a frequency, and its mode's profile. They are None where
        rounding hides them. So is the profile if it is complex or flat, or if two modes share the rate."""
        return self._slowest_real() if self.network.particles is None else self._slowest_travelling()

    def _slowest_travelling(self) -> tuple[complex | None, Array | None]:
        found = slowest_modes(self.generator, self.steady, partial(self.watch, "gap"))
        if not found or not abs(found[0][0] - found[1][0]) < _GAP_AGREEMENT * abs(rate := found[0][0]):
            return None, None
        if abs(rate.imag) > _MODE_AGREEMENT * rate.real:
            return rate, None
        profiles = []
        for _, vector in found:
            if vector is None:
                return rate.real, None
            by_site = self.generator.site_densities((vector / vector[np.abs(vector).argmax()]).real)
            if np.abs(self.network.profile(by_site)).max() < _MODE_AGREEMENT:
                return rate.real, None
            profiles.append(mode_profile(self.system, by_site))
        return rate.real, profiles[0] if np.abs(profiles[0] - profiles[1]).max() < _MODE_AGREEMENT else None

    def _slowest_real(self) -> tuple[float | None, Array | None]:
        """With reservoirs, hops keep the order of configurations, so by Perron-Frobenius the slowest mode is real, and
        it is the largest eigenvalue of the inverse. The generator is far from normal, so a value counts only when two
        runs from different vectors agree on it.
        """
        escape = self.generator.escape
        if self.blocked:  # Strays never multiply, and a single one lasts longest.
            states = self.generator.states
            single = np.flatnonzero(np.bitwise_count(states ^ states[np.argmax(self.steady)]) == 1)
            rates = np.linalg.eigvals(np.diag(escape[single]) - self.generator.hops[single][:, single].toarray())
            return float(rates.real.min()), None
        if len(escape) == 2:
            return float(escape.sum()), np.ones(1)
        particles = np.bitwise_count(self.generator.states).astype(float)
        # Separate parts may share the rate, and ARPACK then returns any mixture of their modes, not always the same.
        # Starts that fill the parts unequally keep two such mixtures from agreeing, and columns from cancelling.
        full_less_empty, other_mixture = (
            self.generator.start(1 / (1 + pitch * self._parts())) - (particles == 0) for pitch in (2**0.5, np.pi)
        )
        # The steady state alone would miss a mode on sites that end up frozen.
        starts = full_less_empty, self.steady * particles + 0.01 * other_mixture
        (first, mode), (second, other) = map(self._slowest_from, starts)
        if abs(first - second) < _GAP_AGREEMENT * first:
            return first, mode if np.abs(mode - other).max() < _MODE_AGREEMENT else None
        previous = math.nan
        for rate in self._rescaled_rates(particles):
            if abs(rate - previous) < _GAP_AGREEMENT * rate:
                return rate, None
            previous = rate
        return None, None

    def _parts(self) -> Array:
        """By site, a number from 0 that it shares with all the sites that bonds join it to."""
        source, target, rate, _ = self.network.bonds
        inside, sites = (source != RESERVOIR) & (target != RESERVOIR) & (rate > 0), len(self.network.depths)
        joined = scipy.sparse.coo_array((rate[inside], (source[inside], target[inside])), (sites, sites))
        return scipy.sparse.csgraph.connected_components(joined, directed=False)[1]

    def _rescaled_rates(self, mode: Array) -> Iterator[float]:
        """Ever better gaps for a nearly empty or full lattice, whose slowest mode spans many orders of magnitude.

        The mode is taken as an observable, and each configuration is scaled by the size of its entry so far.
        """
        generator, size = self.generator, len(mode)
        pace, likeliest = 1.02 * generator.escape.max(), np.argmax(self.steady)

        def step(observable: Array) -> Array:
            later = observable + (generator.hops.T @ observable - generator.escape * observable) / pace
            return later - later[likeliest]

        for _ in range(4):
            for _ in range(400):
                mode = step(mode / np.abs(mode).max())
            scale = np.abs(mode) + generator.hops.T @ np.abs(mode) / pace
            scaled = scipy.sparse.linalg.LinearOperator((size, size), lambda v, w=scale: step(v * w) / w, dtype=float)
            try:
                (value,), vectors = scipy.sparse.linalg.eigs(
                    scaled, 1, v0=mode / scale, which="LR", ncv=min(size, 24), tol=1e-14, maxiter=60
                )
            except scipy.sparse.linalg.ArpackError:
                return
            mode = (vectors[:, 0] / vectors[np.argmax(np.abs(vectors)), 0]).real * scale
            yield float(pace * (1 - value.real))

    def _slowest_from(self, start: Array) -> tuple[float, Array]:
        size = len(start)
        inverse = scipy.sparse.linalg.LinearOperator((size, size), self.relaxed, dtype=float)
        try:
            (value,), vectors = scipy.sparse.linalg.eigs(inverse, 1, v0=start, ncv=min(size, 14), tol=1e-13, maxiter=12)
        except (scipy.sparse.linalg.ArpackError, ComputationError):
            return math.nan, start  # Fails the comparison of the two runs.
        if not abs(value.imag) < _GAP_AGREEMENT * abs(value):
            return math.nan, start
        # Where columns share the rate, their modes may cancel in a ring. The NaN then fails the comparison too.
        with np.errstate(invalid="ignore"):
            return float(1 / value.real), mode_profile(self.system, self.generator.site_densities(vectors[:, 0]).real)

    def transient(self, times: Array, start: Array, clock: Clock) -> Array:
        """Ring densities [T][N]."""
        generator, jumps = self.generator, Jumps(self.generator, clock)
        pace, needed, affordable = jumps.pace, jumps.needed(times), jumps.affordable
        probability = generator.start(np.tile(start, self.system.columns))
        if clock == "continuous" and squaring.work(generator, pace, times) < min(needed / affordable, 1) * MAX_WORK:
            later = squaring.evolved(generator, pace, probability, times, partial(self.watch, "time course"))
            return np.clip(
                [self._profile(each) if time else start for time, each in zip(times, later, strict=True)], 0, 1
            )
        if needed > affordable and 35 * pace / (self.gap or 1e-300) > affordable:
            raise InputError(f"t = {times.max():g} is out of the master equation's reach here; use simulate")

        history = [start]
        while len(history) < min(needed, 2 * affordable):
            probability = jumps.step(probability)
            history.append(self._profile(probability))
            self.watch("time course", len(history) / min(needed, 2 * affordable))
            if len(history) % 64 == 0 and self._has_settled(probability, len(history)):
                break
        else:
            if len(history) < needed:
                raise InputError(f"t = {times.max():g} is out of the master equation's reach here; use simulate")

        last, deviations = history[-1], np.array(history) - history[-1]
        return np.clip(
            [last + jumps.chances(time, len(history)) @ deviations if time else start for time in times], 0, 1
        )

    def _has_settled(self, probability: Array, steps: int) -> bool:
        # Each step rounds the total probability a little.
        return bool(np.abs(probability - self.steady).sum() < SETTLED + 2e-16 * steps)


def _gives(system: System) -> Collection[str]:
    fits = is_within_reach(system.sites * system.columns, system.particles)
    return EVERYTHING if fits and not system.has_one_state else ()


def _solve(request: Request, wanted: Collection[str]) -> dict[str, Any]:
    system, times, master = request.system, request.times, MasterEquation(request.system, request.watch)
    generator, values = master.generator, dict[str, Any]()
    if times is not None and "transient" in wanted:
        values["transient"] = master.transient(times, request.start, request.clock)
    values |= master.steady_values()
    if "gap" in wanted:
        rate, values["mode"] = master.slowest
        values |= {} if rate is None else {"gap": rate.real, "frequency": abs(rate.imag)}
    if "covariance" in wanted:
        values["covariance"] = ring_covariance(system, generator.site_covariance(master.steady))
    count = Count(master, request.signs, request.clock)
    values |= {"variance_rate": count.variance_rate, "fano": count.fano}
    if times is not None and "variance" in wanted:
        values["variance"] = count.variance(times)
    if request.tilt is not None:
        found = [cumulant_function(master, counted_bonds(system, 0), tilt) for tilt in request.tilt.tolist()]
        values["cumulant_function"] = None if None in found else np.array(found)
    return values


_ACCURACY = "about 1e-11; the gap to 1e-9"
_ROW = f"up to {MAX_MASTER_SITES} sites in all; if closed, {MAX_STATES:,} states | everything | {_ACCURACY}"
MASTER_EQUATION = Method("master equation", _gives, _solve, _ROW)
