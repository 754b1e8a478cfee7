"""sympy expressions as LaTeX, in the paper's notation."""

from __future__ import annotations

from typing import Any

import sympy as sp
from sympy.printing.latex import LatexPrinter

from theory.symbolic.symbols import LATEX_NAMES, ell, t


class _Printer(LatexPrinter):
    """Writes 1 - x where sympy would write -x + 1 or -(x - 1), and fields without their arguments."""

    def _print_Add(self, expr: sp.Expr, order: Any = None) -> str:
        terms = [_without_minus(term) for term in self._as_ordered_terms(expr, order)]
        text = ""
        for term in sorted(terms, key=_is_negative):
            sign = " - " if _is_negative(term) else " + "
            body = self._print(_negated(term) if _is_negative(term) else term)
            text += sign + (rf"\left({body}\right)" if term.is_Add else body)
        return text.removeprefix(" + ").strip()

    def _print_Mul(self, expr: sp.Expr) -> str:
        # sympy sends a negative power here too.
        turned = _without_minus(expr)
        return str(super()._print_Mul(turned) if turned.is_Mul or turned is expr else self._print(turned))

    def _print_Function(self, expr: sp.Expr, exp: str | None = None) -> str:
        if isinstance(expr, sp.core.function.AppliedUndef) and expr.args == (ell, t):
            return str(self._print(sp.Symbol(expr.name))) + (f"^{{{exp}}}" if exp else "")
        return str(super()._print_Function(expr, exp))

    def _print_Derivative(self, expr: sp.Expr) -> str:
        orders = "".join(
            rf"\partial_{{{self._print(v)}}}" + (f"^{{{n}}}" if n > 1 else "") for v, n in expr.variable_count
        )
        inner = self._print(expr.expr)
        return f"{orders} {inner}" if expr.expr.is_Function else rf"{orders}\left[{inner}\right]"


def _is_negative(term: sp.Expr) -> bool:
    return bool(term.as_coeff_Mul()[0].is_negative)


def _negated(term: sp.Expr) -> sp.Expr:
    number, rest = term.as_coeff_mul()
    return _joined(-number, list(rest))


def _joined(number: sp.Expr, factors: list[sp.Expr]) -> sp.Expr:
    # Built from its arguments, or sympy would multiply the number into a lone sum.
    return sp.Mul._from_args(factors if number == 1 else [number, *factors])


def _without_minus(term: sp.Expr) -> sp.Expr:
    """`term` with factors like x - 1 turned round, and a minus sign before a - b moved inside."""
    if not term.is_Mul:
        return term
    number, rest = term.as_coeff_mul()
    factors = list(rest)
    for may_turn in (_is_less_one, _is_difference):
        for n, (base, exponent) in enumerate(factor.as_base_exp() for factor in factors):
            if exponent in (1, -1) and may_turn(base) and (may_turn is _is_less_one or number < 0):
                factors[n], number = (-base) ** exponent, -number
    return term if factors == list(rest) else _joined(number, factors)


def _is_less_one(base: sp.Expr) -> bool:
    constant, rest = base.as_coeff_Add()
    return bool(constant == -1 and (rest.is_Symbol or isinstance(rest, sp.core.function.AppliedUndef)))


def _is_difference(base: sp.Expr) -> bool:
    return bool(base.is_Add and base.as_coeff_Add()[0] == 0 and any(map(_is_negative, base.args)))


def latex(expression: sp.Expr | str) -> str:
    """Mathematics-mode LaTeX. A string is taken to be LaTeX already."""
    if isinstance(expression, str):
        return expression
    settings = {"symbol_names": LATEX_NAMES, "ln_notation": True, "inv_trig_style": "full"}
    return str(_Printer(settings).doprint(expression))
