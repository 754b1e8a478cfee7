"""`exact`: whichever exact methods cover a system."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from theory.exact.asymptotic import Asymptotic, large_n
from theory.exact.bethe import BETHE_ANSATZ
from theory.exact.master.equation import MASTER_EQUATION, MAX_MASTER_SITES
from theory.exact.matrix_product import MATRIX_PRODUCT
from theory.exact.method import STEADY, Request
from theory.exact.product_measure import BLOCKED_LINK, PRODUCT_MEASURE
from theory.exact.uniform import uniform_chain
from theory.model import (
    Array,
    Clock,
    InputError,
    Progress,
    Result,
    Start,
    System,
    check_clock,
    checked_times,
    profile_columns,
    start_profile,
    steady_columns,
)
from theory.support.linear_algebra import one_blas_thread
from theory.support.progress import stage_reporter

# In order of preference: a quantity comes from the first method that gives it.
METHODS = (MASTER_EQUATION, BLOCKED_LINK, PRODUCT_MEASURE, MATRIX_PRODUCT, BETHE_ANSATZ)
_MISSING = {
    "gap": "No exact method gives the gap of this system; use `hextasep simulate gap`.",
    "transient": f"Transients are exact only up to {MAX_MASTER_SITES} sites; use `hextasep simulate transient`.",
}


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
    request = Request(system, ages, start_profile(system, start), clock, stage_reporter(progress))
    if not is_covered(system):
        raise InputError(
            f"no exact method covers this system: it has {system.sites * system.columns} sites, and the master "
            f"equation takes {MAX_MASTER_SITES}; use `hextasep simulate`"
        )
    wanted = {*STEADY, "gap", "variance_rate", *["transient"] * (ages is not None)}
    values: dict[str, Any] = {}
    methods: dict[str, str] = {}
    for method in METHODS:
        if keys := wanted.intersection(method.gives(system)):
            found = {key: value for key, value in method.solve(request, keys).items() if key in keys}
            values |= found
            methods |= {key: method.name for key, value in found.items() if value is not None}
            wanted -= {*methods, *STEADY}
    chain = uniform_chain(system)
    return ExactResult(
        system=system,
        method=" + ".join(dict.fromkeys(methods.values())),
        methods=methods,
        clock=clock,
        times=ages,
        asymptotic=chain and large_n(system.sites, chain.alpha, chain.beta, chain.rate),
        notes=tuple(note for key, note in _MISSING.items() if key in wanted),
        **values,
    )


def is_covered(system: System) -> bool:
    """Whether any method gives the steady state."""
    return any("current" in method.gives(system) for method in METHODS)
