"""Exact results for small systems from the master equation."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterator
from functools import cached_property, partial
from typing import Any

import numpy as np
import scipy

from theory.exact.master import squaring
from theory.exact.master.generator import Generator
from theory.exact.method import STEADY, Method, Request
from theory.model import Array, Clock, ComputationError, InputError, System, is_frozen, network_of, site_density

MAX_MASTER_SITES = 21
# Multiply-adds for a time course, counting a step's overhead as 10⁴ of them: about ten minutes.
_MAX_WORK = 3e11
_USUAL_SOLVES = 32
_SETTLED = 1e-13
_GAP_AGREEMENT = 1e-9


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
        density, flows = np.clip(self.generator.site_densities(self.steady), 0, 1), self.generator.flows(self.steady)
        return {
            "current": self.network.current(flows),
            "density": self.network.profile(density),
            "correlation": self.network.correlation(flows, density),
            "site_density": site_density(self.system, density),
        }

    def _relax(self, deviation: Array) -> Array:
        """∫₀^∞ e^{Qt} dt applied to the part of `deviation` that decays."""
        self._solves += 1
        self.watch("gap and variance", min(self._solves / _USUAL_SOLVES, 0.99))
        solution = self.generator.solve(deviation - self.steady * deviation.sum())
        return solution - self.steady * solution.sum()

    def variance_rate(self, clock: Clock) -> float:
        """The limit of Var Q(t)/t for the net hops through the whole entry."""
        if self.blocked:
            return 0.0
        at_entry = self.network.directions * (self.network.bonds.link == 0)
        inward, outward = (self.generator.hops_through(np.flatnonzero(at_entry == sign)) for sign in (1, -1))
        after_hop = (inward - outward) @ self.steady
        flow = after_hop.sum()
        rate = ((inward + outward) @ self.steady).sum() + 2 * ((inward - outward) @ self._relax(after_hop)).sum()
        # A sweep has a fixed number of picks, so it lacks the noise of their number.
        return float(rate - flow**2 / self.system.bond_count if clock == "sweep" else rate)

    @cached_property
    def gap(self) -> float | None:
        """The slowest decay rate, or None where rounding hides it.

        Hops keep the order of configurations, so by Perron-Frobenius the slowest mode is real, and it is the
        largest eigenvalue of the inverse. The generator is far from normal, so a value counts only when two
        runs from different vectors agree on it.
        """
        escape = self.generator.escape
        if self.blocked:  # Strays never multiply, and a single one lasts longest.
            states = self.generator.states
            single = np.flatnonzero(np.bitwise_count(states ^ states[np.argmax(self.steady)]) == 1)
            rates = np.linalg.eigvals(np.diag(escape[single]) - self.generator.hops[single][:, single].toarray())
            return float(rates.real.min())
        if len(escape) == 2:
            return float(escape.sum())
        particles = np.bitwise_count(self.generator.states).astype(float)
        full_less_empty = (particles == particles.max()) * 1.0 - (particles == 0)
        # The steady state alone would miss a mode on sites that end up frozen.
        starts = full_less_empty, self.steady * particles + 0.01 * full_less_empty
        first, second = map(self._slowest_rate, starts)
        if abs(first - second) < _GAP_AGREEMENT * first:
            return first
        previous = math.nan
        for rate in self._rescaled_rates(particles):
            if abs(rate - previous) < _GAP_AGREEMENT * rate:
                return rate
            previous = rate
        return None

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

    def _slowest_rate(self, start: Array) -> float:
        size = len(start)
        inverse = scipy.sparse.linalg.LinearOperator((size, size), self._relax, dtype=float)
        try:
            (value,) = scipy.sparse.linalg.eigs(
                inverse, 1, v0=start, ncv=min(size, 14), tol=1e-13, maxiter=12, return_eigenvectors=False
            )
        except (scipy.sparse.linalg.ArpackError, ComputationError):
            return math.nan  # Fails the comparison of the two runs.
        return float(1 / value.real) if abs(value.imag) < _GAP_AGREEMENT * abs(value) else math.nan

    def transient(self, times: Array, start: Array, clock: Clock) -> Array:
        """Ring densities [T][N], by uniformisation: a sum of positive terms, exact on both clocks.

        In continuous time the number of steps of the jump chain is Poisson. A sweep makes N_b picks, of which a
        binomial number are steps.
        """
        generator, bonds = self.generator, self.system.bond_count
        # Above the fastest escape, so that the jump chain cannot be periodic.
        pace = 1.02 * float(generator.escape.max())
        pace = min(pace, bonds) if clock == "sweep" else pace
        spread = pace * times + 9 * np.sqrt(pace * times) + 30
        affordable = _MAX_WORK / (generator.hops.nnz + 4 * len(generator.states) + 1e4)
        probability = np.ones(len(generator.states))
        for site, density in enumerate(np.tile(start, self.system.columns)):
            probability *= np.where(generator.occupied(site), density, 1 - density)
        if (
            clock == "continuous"
            and squaring.work(generator, pace, times) < min(spread.max() / affordable, 1) * _MAX_WORK
        ):
            later = squaring.evolved(generator, pace, probability, times, partial(self.watch, "time course"))
            return np.clip(
                [self._profile(each) if time else start for time, each in zip(times, later, strict=True)], 0, 1
            )
        if spread.max() > affordable and 35 * pace / (self.gap or 1e-300) > affordable:
            raise InputError(f"t = {times.max():g} is out of the master equation's reach here; use simulate")

        stay, history = 1 - generator.escape / pace, [start]
        while len(history) < min(spread.max(), 2 * affordable):
            probability = stay * probability + generator.hops @ probability / pace
            history.append(self._profile(probability))
            self.watch("time course", len(history) / min(spread.max(), 2 * affordable))
            if len(history) % 64 == 0 and self._has_settled(probability, len(history)):
                break
        else:
            if len(history) < spread.max():
                raise InputError(f"t = {times.max():g} is out of the master equation's reach here; use simulate")

        steps, deviations = np.arange(len(history)), np.array(history) - history[-1]

        def chances(time: float) -> Array:
            if clock == "sweep":
                return scipy.stats.binom.pmf(steps, time * bonds, pace / bonds)
            return scipy.stats.poisson.pmf(steps, pace * time)

        return np.clip([history[-1] + chances(time) @ deviations if time else start for time in times], 0, 1)

    def _has_settled(self, probability: Array, steps: int) -> bool:
        # Each step rounds the total probability a little.
        return bool(np.abs(probability - self.steady).sum() < _SETTLED + 2e-16 * steps)


def _gives(system: System) -> Collection[str]:
    return (*STEADY, "gap", "variance_rate", "transient") if system.sites * system.columns <= MAX_MASTER_SITES else ()


def _solve(request: Request, _: Collection[str]) -> dict[str, Any]:
    master, times = MasterEquation(request.system, request.watch), request.times
    return {
        "transient": None if times is None else master.transient(times, request.start, request.clock),
        **master.steady_values(),
        "gap": master.gap,
        "variance_rate": master.variance_rate(request.clock),
    }


_ROW = f"up to {MAX_MASTER_SITES} sites in all | everything | about 1e-11; the gap to 1e-9"
MASTER_EQUATION = Method("master equation", _gives, _solve, _ROW)
