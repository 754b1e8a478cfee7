"""What `exact` returns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from theory.exact.asymptotic import Asymptotic
from theory.model import Array, Clock, Result, profile_columns, steady_columns, with_error

JUDGED = (
    "current",
    "density",
    "correlation",
    "flow",
    "covariance",
    "gap",
    "mode",
    "transient",
    "variance_rate",
    "fano",
    "variance",
    "cumulant_function",
)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class ExactResult(Result):
    """Exact results; None where no method gives them, or nobody asked. `methods` names the method behind each.

    `correlation` [N - 1] is C_ij (Eq. 60), and `covariance` [N][N] is that of the rings' densities. `gap` is in
    continuous time, and `mode` [N] is the profile that decays at that rate, with its largest entry scaled to 1. A
    ribbon has `site_density` [W][N] too. On a closed lattice the slowest mode may travel, at the angular `frequency`,
    and `correlation` has N links. A graph has the `flow` [B] along each bond of `System.edges()`.

    Q(t) is the net count of hops through the whole link `at`, in the steady state. `variance` [T] is Var Q(t),
    `variance_rate` the limit of Var Q(t)/t, and `fano` that over the mean flow. `cumulant_function` [S] is the limit of
    ln⟨exp(sQ)⟩/t through the entry, at each s of `tilt`. These depend on the clock, as does `transient` [T][N].

    For what DMRG found, `uncertainty` has the judged distance from the truth: one absolute number a quantity, and None
    for the rest. `converged` is false if any missed its target, and `bond_dimension` is the largest used.
    """

    method: str
    methods: Mapping[str, str]
    clock: Clock
    current: float | None = None
    density: Array | None = None
    correlation: Array | None = None
    gap: float | None = None
    frequency: float | None = None
    variance_rate: float | None = None
    times: Array | None = None
    transient: Array | None = None
    asymptotic: Asymptotic | None = None
    site_density: Array | None = None
    mode: Array | None = None
    covariance: Array | None = None
    at: int = 0
    fano: float | None = None
    variance: Array | None = None
    tilt: Array | None = None
    cumulant_function: Array | None = None
    uncertainty: Mapping[str, float | None] = field(default_factory=lambda: dict.fromkeys(JUDGED))
    bond_dimension: int | None = None
    converged: bool = True
    flow: Array | None = None

    def summary(self) -> dict[str, Any]:
        rows = {"method": self.method} | {
            name: self._quoted(name, getattr(self, name)) for name in ("current", "gap", "variance_rate")
        }
        rows |= {"frequency": self.frequency} if self.system.periodic else {}
        extras = {"fano": self._quoted("fano", self.fano), "bond_dimension": self.bond_dimension}
        rows |= {name: value for name, value in extras.items() if value is not None}
        for name, letter, points in (("variance", "t", self.times), ("cumulant_function", "s", self.tilt)):
            if points is not None and (values := getattr(self, name)) is not None:
                rows |= {
                    f"{name} at {letter} = {x:g}": self._quoted(name, y)
                    for x, y in zip(points, values.tolist(), strict=True)
                }
        curves = [
            name
            for name in ("density", "correlation", "flow", "covariance", "mode", "transient")
            if self.uncertainty[name]
        ]
        rows |= {f"{name}.uncertainty": f"{self.uncertainty[name]:.1e}" for name in curves}
        limits = vars(self.asymptotic) if self.asymptotic else {}
        return rows | {f"asymptotic.{name}": value for name, value in limits.items() if isinstance(value, float)}

    def headings(self) -> dict[str, str]:
        is_judged = any(value is not None for value in self.uncertainty.values())
        return {"method": "Here ± is DMRG's judged bound, and not a standard error:"} if is_judged else {}

    def _quoted(self, name: str, value: float | None) -> Any:
        uncertainty = self.uncertainty[name]
        return value if value is None or uncertainty is None else with_error(value, uncertainty)

    def table(self) -> dict[str, Any]:
        if self.transient is not None:
            return profile_columns(self.system, self.times, density=self.transient, steady=self.density)
        by_link = {} if self.correlation is None else {"correlation": self.correlation}
        return profile_columns(
            self.system, None, density=self.density, **steady_columns(self.system, self.site_density, **by_link)
        )
