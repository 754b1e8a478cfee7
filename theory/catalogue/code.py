"""An expression in another language, by sympy's printers."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import sympy as sp

from theory.latex.printer import latex
from theory.model import InputError, quoted
from theory.symbolic.roots import Root


def _doubles(expression: sp.Expr) -> sp.Expr:
    """A whole number too long for the language's integers becomes a float."""
    large = (number for number in expression.atoms(sp.Integer) if abs(number) >= 2**31)
    return expression.xreplace({number: sp.Float(number, 17) for number in large})


def _fortran(expression: sp.Expr) -> str:
    # Left as it is, π would come with a declaration that cannot stand inside an expression.
    return str(sp.fcode(_doubles(expression).xreplace({sp.pi: sp.pi.evalf(17)}), source_format="free", standard=2008))


def _mathematica(expression: sp.Expr) -> str:
    # An underscore would make a pattern of the name.
    plain = {name: sp.Symbol(name.name.replace("_", "")) for name in expression.free_symbols}
    return str(sp.mathematica_code(expression.xreplace(plain)))


_PRINTERS: dict[str, Callable[[Any], str]] = {
    "text": str,
    "latex": latex,
    "python": sp.pycode,
    "c": lambda expression: sp.ccode(_doubles(expression), math_macros={}),
    "fortran": _fortran,
    "julia": sp.julia_code,
    "mathematica": _mathematica,
}


def written(expression: Any, language: str) -> str:
    """Several values come one a line."""
    language = str(language).lower()
    if language not in _PRINTERS:
        raise InputError(f"the format must be one of {', '.join(_PRINTERS)}, not {quoted(language)}")
    if language not in ("text", "latex"):
        expression = expression.xreplace({root: root.evalf(20) for root in expression.atoms(Root)})
        if expression.has(Root):
            raise InputError("this is the root of a polynomial of high degree, so it has no closed form to write")
    return "\n".join(map(_PRINTERS[language], expression if isinstance(expression, sp.Tuple) else [expression]))
