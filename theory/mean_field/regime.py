"""Where a system with alternating rates lies in the mean-field phase diagram."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from typing import Any

import sympy as sp

from theory.mean_field.closed_forms import CriticalPoint
from theory.model import InputError, Rate, RateLike, System, Trait
from theory.support.precision import SYMPY_LOCK, mp, ours
from theory.symbolic import critical_point as critical
from theory.symbolic import mobius
from theory.symbolic import symbols as s
from theory.symbolic.formulas import Formula, exactly, tidy

# Rates that agree this closely count as equal, so that a float computed to lie on a line does lie on it.
FLOAT_TOLERANCE = 1e-15
# The share of the length that a wall must wander over for a system to count as near coexistence.
_WALL_REACH = 0.2


@cache
def _formula(*expressions: sp.Expr) -> Formula:
    return Formula(expressions, backend=mp)


@dataclass(frozen=True)
class Regime:
    """The rates p, q, α and β as mpmath numbers. Use it inside `mp.workdps`."""

    sites: int
    rates: dict[str, Any]
    tolerance: Any

    @classmethod
    def of(cls, system: System, tolerance: Any = FLOAT_TOLERANCE) -> Regime | None:
        """None unless the system is plain, and its bulk alternates between two positive rates."""
        if not Trait.CLOSED_FORMS.of(system):
            return None
        digits = mp.dps
        if system.p is not None and system.q is not None:
            p, q = ours(system.p.precise(digits)), ours(system.q.precise(digits))
        else:
            bulk = list(map(ours, system.precise_link_rates(digits)[1:-1]))
            if len(bulk) < 2 or bulk[2:] != bulk[:-2]:
                return None
            p, q = bulk[0], bulk[1] / 2
        if not p or not q:
            return None
        rates = {
            "p": p,
            "q": q,
            "p2": 2 * q,
            "alpha": ours(system.alpha.precise(digits)),
            "beta": ours(system.beta.precise(digits)),
        }
        return cls(system.sites, rates, tolerance)

    def value(self, expression: sp.Expr, **changed: Any) -> Any:
        return _formula(expression)(**self.rates | changed)[0]

    def _equal(self, first: Any, second: Any) -> bool:
        return bool(abs(first - second) <= self.tolerance * abs(second))

    @property
    def is_uniform(self) -> bool:
        """p = 2q, where the sublattices are alike."""
        return self._equal(self.rates["p"], self.rates["p2"])

    @property
    def on_line(self) -> bool:
        """On α = 2q(1 - β/p), with both rates positive and a length for which that makes the profile flat."""
        alpha, beta = self.rates["alpha"], self.rates["beta"]
        if not (alpha and 0 < beta < self.rates["p"] and (self.sites % 2 or self.is_uniform)):
            return False
        # Rounding β moves the line's α by a share of 2q, however small α is.
        allowed = min(self.tolerance * self.rates["p2"], 100 * self.tolerance * alpha)
        return bool(abs(self.value(mobius.uniform_state().alpha) - alpha) <= allowed)

    @property
    def critical(self) -> CriticalPoint:
        return CriticalPoint(*_formula(*critical_expressions(self.sites))(**self.rates))

    @property
    def phase(self) -> str:
        """The phase of a long system with these rates."""
        point, alpha, beta = self.critical, self.rates["alpha"], self.rates["beta"]
        at_entry, at_exit = self._equal(alpha, point.alpha), self._equal(beta, point.beta)
        entry_free, exit_free = at_entry or alpha > point.alpha, at_exit or beta > point.beta
        if entry_free and exit_free:
            return "critical" if at_entry and at_exit else "maximal-current"
        if entry_free or exit_free:
            return "high-density" if entry_free else "low-density"
        border = self.value(critical.coexistence_beta()) if self.sites % 2 else alpha
        if self._equal(beta, border):
            return "coexistence"
        return "low-density" if beta > border else "high-density"


def is_near_coexistence(system: System) -> bool:
    """Whether a wall between a low and a high density would spread over a good part of the system.

    It keeps within 1/|ln(J_low/J_high)| sites of an end, where the two currents are those that each end allows.
    """
    with mp.workdps(30):
        regime = Regime.of(system)
        if regime is None:
            return False
        alpha, beta, point = regime.rates["alpha"], regime.rates["beta"], regime.critical
        if not (0 < alpha < point.alpha and 0 < beta < point.beta) or regime.phase == "critical":
            return False
        low = critical.low_density().current
        high = regime.value(critical.high_density().current) if system.sites % 2 else regime.value(low, alpha=beta)
        return bool(abs(mp.log(regime.value(low) / high)) * _WALL_REACH * (system.sites + 1) < 1)


def phase_lines(system: System, top_alpha: float, top_beta: float) -> dict[str, tuple[list[float], list[float]]]:
    """By name, points (α, β) along the lines of the phase diagram of the system's bulk, if it alternates."""
    with mp.workdps(30):
        regime = Regime.of(system)
        if regime is None:
            return {}
        point, p = regime.critical, regime.rates["p"]
        below = mp.linspace(0, point.alpha, 41)
        border = (
            [regime.value(critical.coexistence_beta(), alpha=alpha) for alpha in below] if system.sites % 2 else below
        )
        lines = {
            "maximal current": ([point.alpha, point.alpha, top_alpha], [top_beta, point.beta, point.beta]),
            "coexistence": (below, border),
        }
        if system.sites % 2 or regime.is_uniform:
            lines["uniform line"] = ([regime.value(mobius.uniform_state().alpha, beta=beta) for beta in (0, p)], [0, p])
        return {
            name: ([float(a) for a in alphas], [float(b) for b in betas]) for name, (alphas, betas) in lines.items()
        }


def critical_expressions(sites: int) -> critical.CriticalPoint:
    point = critical.critical_point()
    return point if sites % 2 else point._replace(beta=point.alpha)


def _in_bulk(expression: sp.Expr, system: System) -> sp.Expr:
    assert system.p is not None and system.q is not None
    return tidy(expression.xreplace({s.p: exactly(system.p), s.p2: 2 * exactly(system.q)}))


def exact_critical_point(system: System) -> critical.CriticalPoint:
    """The critical point of the system's bulk, as sympy numbers."""
    return critical.CriticalPoint(*(_in_bulk(value, system) for value in critical_expressions(system.sites)))


def critical_system(sites: int, *, width: int | None = None, p: RateLike = 1, q: RateLike = "1/2") -> System:
    """The system with these bulk rates at its mean-field critical point, with α and β exact."""
    if not float(Rate(p, "p")) or not float(Rate(q, "q")):
        raise InputError("a critical point needs p > 0 and q > 0")
    bulk = System(sites, width=width, p=p, q=q, alpha=1, beta=1)
    with SYMPY_LOCK:
        point = critical_expressions(bulk.sites)
        return bulk.replace(alpha=str(_in_bulk(point.alpha, bulk)), beta=str(_in_bulk(point.beta, bulk)))
