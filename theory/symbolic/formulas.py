"""The one place where a sympy expression becomes a function."""

from __future__ import annotations

import graphlib
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import numpy as np
import sympy as sp
from sympy.printing.numpy import NumPyPrinter
from sympy.printing.pycode import MpmathPrinter, PythonCodePrinter

from theory.model import Rate
from theory.support import expressions
from theory.support.precision import mp

# sympy's own "numpy" namespace imports every numpy submodule, which would double the start-up time.
_NUMPY = {
    name: getattr(np, name) for name in ("sqrt", "exp", "log", "sin", "cos", "sinh", "cosh", "arcsinh", "arctan", "pi")
}


class Formula:
    """Expressions as a function that takes its arguments by the symbols' names and ignores the rest.

    A symbol that is not given is computed from `definitions`, once.
    """

    def __init__(
        self,
        expressions: sp.Expr | tuple[sp.Expr, ...],
        definitions: Mapping[sp.Symbol, sp.Expr] | None = None,
        backend: Any = np,
    ) -> None:
        self._expressions = sp.Tuple(*expressions) if isinstance(expressions, tuple) else expressions
        self._definitions = definitions or {}
        self._backend = backend
        self._compiled = cache(self._compile)

    def __call__(self, **values: Any) -> Any:
        names, function = self._compiled(frozenset(values))
        return function(*(values[name] for name in names))

    def positional(self, *names: str) -> Callable[..., Any]:
        """A rational expression with whole coefficients as a bare function of `names`, for any number type."""
        by_name = {symbol.name: symbol for symbol in self._expressions.free_symbols}
        return sp.lambdify(
            [by_name[name] for name in names], self._expressions, [{}], PythonCodePrinter, docstring_limit=0
        )

    def _compile(self, given: frozenset[str]) -> tuple[list[str], Callable[..., Any]]:
        needs: dict[sp.Symbol, set[sp.Symbol]] = {}
        pending = set(self._expressions.free_symbols)
        while pending:
            symbol = pending.pop()
            needs[symbol] = set() if symbol.name in given else self._definitions[symbol].free_symbols
            pending |= needs[symbol] - needs.keys()
        order = list(graphlib.TopologicalSorter(needs).static_order())
        arguments = [symbol for symbol in order if symbol.name in given]
        stages = [(symbol, self._definitions[symbol]) for symbol in order if symbol.name not in given]
        return [symbol.name for symbol in arguments], self._lambdify(arguments, stages)

    def _lambdify(self, arguments: list[sp.Symbol], stages: list[tuple[sp.Symbol, sp.Expr]]) -> Callable[..., Any]:
        def staged(expressions: Any, **_: Any) -> tuple[list[Any], Any]:
            shared, (reduced,) = sp.cse([expressions])
            return [*stages, *shared], reduced

        if self._backend is mp:
            # Every name is then looked up in `mp` as the function runs, and so in the running thread's context.
            printer = MpmathPrinter({"fully_qualified_modules": True})
            return sp.lambdify(arguments, self._expressions, [{"mpmath": mp}], printer, cse=staged, docstring_limit=0)
        printer = NumPyPrinter({"fully_qualified_modules": False, "inline": True})
        return sp.lambdify(arguments, self._expressions, [_NUMPY], printer, cse=staged, docstring_limit=0)


def exactly(rate: Rate) -> sp.Expr:
    """A rate as a sympy number."""
    return rate.rebuild(sp.Rational, sp)


def parsed(text: str, *, symbols: bool = False, room: int = 1) -> sp.Expr:
    """Text as a sympy expression. Unlike `sympify` it runs nothing, and refuses what would take for ever."""
    tree = expressions.parse(text, symbols=symbols, room=room)
    expressions.exact_digits(tree, room)
    return expressions.rebuild(tree, sp.Rational, sp)


def tidy(number: sp.Expr) -> sp.Expr:
    """An algebraic number in a short form, with no root left in its denominator where that is cheap."""
    if number.is_Rational or len(number.atoms(sp.Pow)) > 4:
        return number
    return min(sp.expand(sp.radsimp(number)), number, key=sp.count_ops)
