"""`exact`: whichever exact methods cover a system."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from theory.exact import bethe, matrix_product
from theory.exact.asymptotic import Asymptotic, large_n
from theory.exact.master.equation import MAX_MASTER_SITES, MasterEquation
from theory.model import (
    Array,
    Clock,
    InputError,
    Progress,
    Result,
    Start,
    System,
    blocked_link,
    check_clock,
    checked_times,
    profile_columns,
    start_profile,
    steady_columns,
)
from theory.support.linear_algebra import one_blas_thread
from theory.support.progress import stage_reporter

# By result key: the value, and the method that gave it.
Found = dict[str, tuple[Any, str]]


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class ExactResult(Result):
    """Exact results; None where no method covers them. `methods` names the method behind each.

    `correlation` [N - 1] is C_ij (Eq. 60), and `gap` is in continuous time. `variance_rate` is the limit of
    Var Q(t)/t for the hops through the whole entry ring, and like `transient` [T][N] it depends on the clock.
    A ribbon has `site_density` [W][N] too.
    """

    method: str
    methods: Mapping[str, str]
    clock: Clock
    current: float
    density: Array
    correlation: Array
    gap: float | None = None
    variance_rate: float | None = None
    times: Array | None = None
    transient: Array | None = None
    asymptotic: Asymptotic | None = None
    site_density: Array | None = None

    def summary(self) -> dict[str, Any]:
        rows = {name: getattr(self, name) for name in ("method", "current", "gap", "variance_rate")}
        limits = vars(self.asymptotic) if self.asymptotic else {}
        return rows | {f"asymptotic.{name}": value for name, value in limits.items() if isinstance(value, float)}

    def table(self) -> dict[str, Any]:
        if self.transient is not None:
            return profile_columns(self.system, self.times, density=self.transient, steady=self.density)
        return profile_columns(
            self.system,
            None,
            density=self.density,
            **steady_columns(self.system, self.site_density, correlation=self.correlation),
        )


@one_blas_thread()
def exact(
    system: System,
    times: ArrayLike | None = None,
    *,
    start: Start = "empty",
    clock: Clock = "continuous",
    progress: Callable[[Progress], None] | None = None,
) -> ExactResult:
    """Exact results: by the master equation up to 21 sites, and at any size where a solution is known.

    Those are the uniform chain, and the tube with p = 2q on α + β = p. For any other large system this raises
    `InputError` at once. `progress` is called as the master equation is solved.
    """
    check_clock(system, clock)
    ages = None if times is None else checked_times(system, times, clock)
    profile = start_profile(system, start)
    size = system.sites * system.columns
    is_small, notes = size <= MAX_MASTER_SITES, []
    found = _master_equation(system, ages, profile, clock, progress) if is_small else _solved_models(system, clock)
    if not found:
        raise InputError(
            f"no exact method covers this system: it has {size} sites, and the master equation takes "
            f"{MAX_MASTER_SITES}; use `hextasep simulate`"
        )

    rates = _uniform_rates(system) if system.columns == 1 and system.is_plain else None
    if "gap" not in found and rates and _bethe_holds(system.sites, *rates[1:]):
        found["gap"] = rates[0] * bethe.gap(system.sites, *rates[1:]), "Bethe ansatz"
    if "gap" not in found:
        notes.append("No exact method gives the gap of this system; use `hextasep simulate gap`.")
    if ages is not None and "transient" not in found:
        notes.append(f"Transients are exact only up to {MAX_MASTER_SITES} sites; use `hextasep simulate transient`.")

    values = {key: value for key, (value, _) in found.items()}
    if "correlation" not in values:  # Every link carries the current, which gives the pair correlation on it.
        factorised = system.link_rates[1:-1] * values["density"][:-1] * (1 - values["density"][1:])
        values["correlation"] = (values["current"] - factorised) / system.bonds_per_site[1:-1]
    return ExactResult(
        system=system,
        method=" + ".join(dict.fromkeys(method for _, method in found.values())),
        methods={key: method for key, (_, method) in found.items()},
        clock=clock,
        times=ages,
        asymptotic=large_n(system.sites, *rates[1:], rates[0]) if rates else None,
        notes=tuple(notes),
        **values,
    )


def _master_equation(system: System, times: Array | None, start: Array, clock: Clock, progress: Any) -> Found:
    master = MasterEquation(system, stage_reporter(progress))
    values = {
        "transient": None if times is None else master.transient(times, start, clock),
        **master.steady_values(),
        "gap": master.gap,
        "variance_rate": master.variance_rate(clock),
    }
    return {key: (value, "master equation") for key, value in values.items() if value is not None}


def _solved_models(system: System, clock: Clock) -> Found:
    if not system.is_plain:
        return {}
    sites, blocked = system.sites, blocked_link(system)
    if blocked is not None:
        frozen = {"current": 0.0, "density": (np.arange(1, sites + 1) <= blocked) * 1.0, "variance_rate": 0.0}
        return {key: (value, "blocked link") for key, value in frozen.items()}
    rates = _uniform_rates(system)
    if rates is None:
        return {}
    p, alpha, beta = rates
    on_line = math.isclose(alpha + beta, 1, rel_tol=1e-15)
    if system.columns > 1:
        product = {
            "current": p * alpha * beta,
            "density": np.full(sites, alpha),
            "correlation": np.zeros(sites - 1),
        }
        return {key: (value, "product measure") for key, value in product.items() if on_line}

    current, density = matrix_product.steady_state(sites, alpha, beta)
    values = {"current": p * current, "density": density}
    if on_line:
        fixed_picks = (p * current) ** 2 / system.bond_count if clock == "sweep" else 0.0
        values["variance_rate"] = p * matrix_product.variance_rate_on_line(sites, alpha, beta) - fixed_picks
    return {key: (value, "matrix product") for key, value in values.items()}


def _uniform_rates(system: System) -> tuple[float, float, float] | None:
    """The one bulk rate p, α/p and β/p, if there is one bulk rate and all three are positive."""
    alpha, *bulk, beta = system.link_rates.tolist()
    if not bulk or min(bulk) != max(bulk) or not (alpha and beta and bulk[0]):
        return None
    return bulk[0], alpha / bulk[0], beta / bulk[0]


def _bethe_holds(sites: int, *rates: float) -> bool:
    lowest, highest = bethe.CHECKED_RATES
    return 3 <= sites <= bethe.MAX_BETHE_SITES and lowest * (1 - 1e-15) <= min(rates) and max(rates) <= highest
