"""A prediction's closed forms, with the system's exact rates put in."""

from __future__ import annotations

import sympy as sp

from theory.mean_field.regime import Regime, exact_critical_point
from theory.model import System
from theory.symbolic import critical_point, mobius, modes, secular
from theory.symbolic import symbols as s
from theory.symbolic.formulas import exactly, tidy


def exact_forms(system: System, regime: Regime) -> dict[str, sp.Expr]:
    """By JSON key. Off the uniform line a finite system has none, so those of a long one are given."""
    assert system.p is not None and system.q is not None
    rates = {s.p: exactly(system.p), s.q: exactly(system.q), s.p2: 2 * exactly(system.q)}
    rates |= {s.alpha: exactly(system.alpha), s.beta: exactly(system.beta)}
    point = exact_critical_point(system)
    forms = {f"critical.{name}": value for name, value in point._asdict().items()}
    if not regime.on_line:
        return forms | {"bulk_current": tidy(_bulk_current(regime, point).xreplace(rates))}

    state = mobius.uniform_state()
    rates[s.alpha] = tidy(state.alpha.xreplace(rates))
    # At the critical point its own forms are far shorter.
    flat = point if regime.phase == "critical" else state
    named = {s.x: tidy(flat.x.xreplace(rates)), s.y: tidy(flat.y.xreplace(rates))}
    for symbol in (s.r, s.S0, s.S_plus, s.S_minus):
        named[symbol] = tidy(secular.in_densities(symbol).xreplace(rates | named))
    named[s.phi] = sp.S.Zero if flat is point else secular.degeneracy().xreplace(named)
    slowest = modes.slowest_rate() if system.sites > 1 else secular.extra_mode()
    return {
        "current": tidy(flat.current.xreplace(rates)),
        "decay_rate": slowest.xreplace(rates | named).subs(s.L, system.sites + 1),
        **forms,
        **{f"bands.{symbol.name}": value for symbol, value in named.items()},
    }


def _bulk_current(regime: Regime, point: critical_point.CriticalPoint) -> sp.Expr:
    low = critical_point.low_density().current
    if regime.phase == "high-density":
        return critical_point.high_density().current if regime.sites % 2 else low.xreplace({s.alpha: s.beta})
    return low if regime.phase in ("low-density", "coexistence") else point.current
