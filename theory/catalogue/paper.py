"""The paper's results, each as the expression that `derive` prints."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
import sympy as sp

from theory.catalogue.derived import broadcast_value
from theory.latex.printer import latex
from theory.mean_field import closed_forms
from theory.model import InputError
from theory.symbolic import cole_hopf, continuum, mobius, secular, slow_mode
from theory.symbolic import critical_point as critical
from theory.symbolic import symbols as s
from theory.symbolic.errata import errata
from theory.symbolic.formulas import Formula

Fields = dict[str, Any]
_LINE = "in mean field on the uniform line α = 2q(1 − β/p), for 0 < β < p and odd N."
_LONG = "in mean field for a long system of odd N"


def _erratum(name: str) -> str | None:
    return next(item.title for item in errata() if item.name == name) if name else None


def _line_definitions() -> dict[sp.Symbol, sp.Expr]:
    state = mobius.uniform_state()
    named = dict(zip((s.r, s.S0, s.S_plus, s.S_minus), secular.coefficients(), strict=True))
    return named | {
        s.S0: s.S_plus + s.S_minus,
        s.S: secular.s_of_wave(),
        s.x: state.x,
        s.y: state.y,
        s.alpha: state.alpha,
    }


def _on_line(left: Any, expression: sp.Expr, equation: str | None, erratum: str = "", stable: Any = None) -> Fields:
    """`stable` is the form, proved equal, that keeps its digits. It is what `predict` runs."""
    formula = Formula(expression if stable is None else stable, secular.line_definitions())
    return {
        "expression": expression,
        "definitions": _line_definitions(),
        "equation": equation,
        "erratum": _erratum(erratum),
        "holds": _LINE + (" The symbol wave is qₙ = nπ/L." if expression.has(s.S) else ""),
        "_left": latex(left),
        "_evaluate": partial(closed_forms.on_line, formula),
    }


def _secular_relation() -> Fields:
    def evaluate(decay: Any, zeta: Any, **rates: Any) -> Any:
        named = {name: paper_formulas()[name][1]()["_evaluate"](**rates) for name in ("r", "S0", "S_plus", "S_minus")}
        return relation(decay=decay, zeta=zeta, **named)

    relation = Formula(secular.relation())
    return _on_line("0", secular.relation(), "31, 32", "secular") | {"_evaluate": evaluate}


def _in_bulk(left: str, expression: sp.Expr, where: str = "", **limits: Callable[..., Any]) -> Fields:
    """`limits` give, by argument, the largest value at which it holds."""
    definitions = {s.p2: mobius.with_q(s.p2)}
    formula = Formula(expression, definitions)

    def evaluate(**arrays: Any) -> Any:
        for name, limit in limits.items():
            if np.any(arrays[name] > limit(closed_forms.critical_point(arrays["p"], arrays["q"])) * (1 + 1e-14)):
                raise InputError(f"this formula holds only{where}")
        return broadcast_value(formula, **arrays)

    holds = f"{_LONG}{where}."
    return {"expression": expression, "definitions": definitions, "holds": holds, "_left": left, "_evaluate": evaluate}


def _mode_condition() -> Fields:
    definitions = dict(zip((s.mu1, s.mu2), continuum.boundary_slopes(), strict=True))
    formula = Formula(cole_hopf.mode_condition(), definitions)

    def evaluate(p: Any, q: Any, **arrays: Any) -> Any:
        if np.any(p != 1) or np.any(q != 0.5):
            raise InputError("this formula holds only for p = 2q = 1: give α and β in units of p")
        return broadcast_value(formula, **arrays)

    return {
        "expression": cole_hopf.mode_condition(),
        "definitions": definitions,
        "equation": "18",
        "holds": "in the continuum limit at p = 2q = 1, for any α and β, and real or imaginary ζ other than 0.",
        "_evaluate": evaluate,
    }


@cache
def paper_formulas() -> dict[str, tuple[str, Callable[[], Fields]]]:
    """By name: what it is, and a function that gathers its fields."""
    named, state, point = _line_definitions(), mobius.uniform_state(), critical.critical_point()
    (lower, upper), stable = secular.bands(), secular.stable_bands()
    entry, exit_ = {"alpha": lambda at: at.alpha}, {"beta": lambda at: at.beta}
    entries: dict[str, tuple[str, Callable[[], Fields]]] = {
        "secular_relation": ("The secular relation: zero for a mode exp(ζℓ − λt)", _secular_relation),
        "r": ("The sum of the two bands", lambda: _on_line(s.r, named[s.r], "32", stable=s.r)),
        "S0": ("The constant part of S", lambda: _on_line(s.S0, named[s.S0], "33")),
        "S_plus": ("The weight of exp(2ζ) in S", lambda: _on_line(s.S_plus, named[s.S_plus], "33")),
        "S_minus": (
            "The weight of exp(−2ζ) in S",
            lambda: _on_line(s.S_minus, named[s.S_minus], "33", stable=s.S_minus),
        ),
        "phi": (
            "The exponent of the modes, per site",
            lambda: _on_line(s.phi, secular.degeneracy(), "34, 39", "phi", s.phi),
        ),
        "lower_band": (
            "The lower band of decay rates",
            lambda: _on_line(r"\lambda_-", lower, "46", "secular", stable[0]),
        ),
        "upper_band": (
            "The upper band of decay rates",
            lambda: _on_line(r"\lambda_+", upper, "46", "secular", stable[1]),
        ),
        "extra_mode": (
            "The decay rate of the one mode outside the bands",
            lambda: _on_line(r"\lambda_{\mathrm{extra}}", secular.extra_mode(), None, "extra_mode"),
        ),
        "uniform_alpha": ("The entry rate of the uniform line", lambda: _on_line(s.alpha, state.alpha, "26")),
        "uniform_x": ("The flat density of the x sublattice", lambda: _on_line(s.x, state.x, "28")),
        "uniform_y": ("The flat density of the y sublattice", lambda: _on_line(s.y, state.y, "28")),
        "uniform_current": ("The current on the uniform line", lambda: _on_line(s.J, state.current, "27")),
        "critical_alpha": ("The critical entry rate", lambda: _in_bulk(r"\alpha_c", point.alpha)),
        "critical_beta": ("The critical exit rate", lambda: _in_bulk(r"\beta_c", point.beta)),
        "critical_x": ("The critical density of the x sublattice", lambda: _in_bulk("x^*", point.x)),
        "critical_y": ("The critical density of the y sublattice", lambda: _in_bulk("y^*", point.y)),
        "critical_current": ("The largest current", lambda: _in_bulk("J_c", point.current)),
        "low_density_current": (
            "The current when the entry limits it",
            lambda: _in_bulk("J", critical.low_density().current, " in the low-density phase, where α ≤ α_c", **entry),
        ),
        "high_density_current": (
            "The current when the exit limits it",
            lambda: _in_bulk(
                "J", critical.high_density().current, " in the high-density phase, where β ≤ β_c", **exit_
            ),
        ),
        "coexistence_beta": (
            "The exit rate of the coexistence line",
            lambda: _in_bulk(r"\beta", critical.coexistence_beta(), " with α ≤ α_c", **entry),
        ),
        "diffusion_constant": (
            "The diffusion constant of the slow mode",
            lambda: (
                _in_bulk(r"\mathcal{D}", slow_mode.slow_diffusion(), " at the critical point")
                | {"equation": "A8", "erratum": _erratum("diffusion")}
            ),
        ),
        "mode_condition": ("The Cole-Hopf mode condition: zero at the allowed ζ", _mode_condition),
    }
    return {name: (title, cache(build)) for name, (title, build) in entries.items()}
