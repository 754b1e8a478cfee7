"""What the measurements return."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from simulate.estimate import Estimate
from simulate.running.options import Work
from theory.model import Array, Clock, Result, profile_columns, steady_columns


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Simulation(Result):
    """`converged` tells whether the error target was met; if not, a note says why."""

    clock: Clock
    seed: int
    work: Work
    converged: bool

    def summary(self) -> dict[str, Any]:
        return {
            "clock": self.clock,
            "seed": self.seed,
            "work": f"{self.work.bond_time:.3g} bond-time in {self.work.cpu_seconds:.3g} CPU seconds",
        }


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Steady(Simulation):
    """Ring densities [N], the current per column, and C_ij of Eq. 60 for one bond of each link [N - 1].

    `memory_time` is the mean time that an empty and a full lattice take to merge, or a closed lattice's unlike starts.
    A ribbon has `site_density` [W][N] too, and a graph the `flow` [B] along each bond of `System.edges()`.
    """

    density: Estimate
    current: Estimate
    correlation: Estimate
    memory_time: float
    site_density: Estimate | None = None
    flow: Estimate | None = None

    def summary(self) -> dict[str, Any]:
        return {"current": self.current, "start forgotten at t": f"{self.memory_time:.3g}", **super().summary()}

    def table(self) -> dict[str, Any]:
        return profile_columns(
            self.system,
            None,
            density=self.density.mean,
            error=self.density.error,
            **steady_columns(
                self.system,
                self.site_density,
                correlation=self.correlation.mean,
                correlation_error=self.correlation.error,
            ),
        )


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Transient(Simulation):
    """Ring densities [T][N] at `times` after the `start` [N]."""

    start: Array
    times: Array
    density: Estimate

    def table(self) -> dict[str, Any]:
        return profile_columns(self.system, self.times, density=self.density.mean, error=self.density.error)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Difference(Simulation):
    """ρ(t) minus the steady profile [T][N], at `times` after the `start` [N]."""

    start: Array
    times: Array
    difference: Estimate

    def table(self) -> dict[str, Any]:
        values = self.difference
        return profile_columns(self.system, self.times, difference=values.mean, error=values.error)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Gap(Simulation):
    """The slowest decay rate in continuous time, fitted over the times in `window`.

    Its error includes `drift`. `rates` are the fits for the windows that begin at `window_starts`.
    With the `method` "population", `bias` was removed from the rates of a `population` of that many walkers, and
    `drift` is the allowance for what may be left of it.
    """

    gap: Estimate
    window: tuple[float, float]
    drift: float
    window_starts: Array
    rates: Estimate
    method: str = "plateau"
    population: int | None = None
    bias: float | None = None

    def summary(self) -> dict[str, Any]:
        return {
            "gap": self.gap,
            "method": self.method,
            **({} if self.bias is None else {"walkers": self.population, "their bias, removed": f"{self.bias:.2g}"}),
            "drift, counted in the error": f"{self.drift:.2g}",
            "window": f"t = {self.window[0]:.4g} to {self.window[1]:.4g}",
            **super().summary(),
        }

    def table(self) -> dict[str, Any]:
        return {"window_start": self.window_starts, "rate": self.rates.mean, "error": self.rates.error}


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Fluctuations(Simulation):
    """Steady variance [T] of the hops in a time t (Eq. 55) through all bonds of link `at`, and through one."""

    at: int
    times: Array
    variance: Estimate
    single_bond: Estimate

    def summary(self) -> dict[str, Any]:
        return {"through link": self.at, **super().summary()}

    def table(self) -> dict[str, Any]:
        return {
            "time": self.times,
            "variance": self.variance.mean,
            "error": self.variance.error,
            "single_bond": self.single_bond.mean,
            "single_bond_error": self.single_bond.error,
        }


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Trajectory(Simulation):
    """One history: the share [T][N] of each ring's sites that is full, which is 0 or 1 on a chain or a graph."""

    start: Array
    times: Array
    occupation: Array

    def table(self) -> dict[str, Any]:
        return profile_columns(self.system, self.times, occupation=self.occupation)
