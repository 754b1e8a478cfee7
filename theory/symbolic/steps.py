"""A derivation as data: ordered steps, each with its words, its formulas and its proof."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp

from theory.model import ComputationError


@dataclass(frozen=True)
class Line:
    """``left relation right`` on display. `left` is LaTeX or an expression; `paper` numbers it there.

    Its label is made from `left`, unless it has a `name`. Users cite labels, so neither may change it later.
    """

    left: str | sp.Expr
    right: sp.Expr
    paper: str = ""
    relation: str = "="
    name: str = ""


@dataclass(frozen=True)
class Step:
    """`text` is LaTeX that leads up to `lines`. Every one of `checks` must vanish identically."""

    text: str
    lines: Sequence[Line] = ()
    checks: Sequence[sp.Expr] = ()


@dataclass(frozen=True)
class Chapter:
    name: str
    title: str
    steps: Sequence[Step]

    def verify(self) -> int:
        """Prove every check, and return how many there were."""
        for number, step in enumerate(self.steps, 1):
            for check in step.checks:
                if not vanishes(check):
                    raise ComputationError(f"step {number} of '{self.title}' does not hold: {check} is not zero")
        return sum(len(step.checks) for step in self.steps)


def vanishes(expression: sp.Expr) -> bool:
    """Whether sympy can prove `expression` zero. The cheap routes come first."""
    exponentials = sp.sympify(expression).rewrite([sp.sin, sp.cos, sp.tan, sp.sinh, sp.cosh, sp.tanh, sp.coth], sp.exp)
    return bool(sp.expand(sp.numer(sp.together(exponentials))) == 0 or sp.simplify(expression) == 0)


def solved(equation: sp.Expr, unknown: sp.Symbol) -> sp.Expr:
    """The root of `equation` = 0, whose numerator is linear in `unknown`. Far quicker than `sympy.solve`."""
    slope, offset = sp.Poly(equation.as_numer_denom()[0], unknown).all_coeffs()
    return sp.factor(-offset / slope)


def roots_of_factors(equation: sp.Expr, unknown: sp.Symbol) -> list[sp.Expr]:
    """The roots of `equation` = 0, whose numerator splits into factors linear in `unknown`."""
    factors = sp.factor_list(sp.numer(sp.together(equation)))[1]
    return [solved(factor, unknown) for factor, _ in factors if factor.has(unknown)]


def taylor(expression: sp.Expr, small: sp.Symbol, order: int) -> sp.Expr:
    """The Taylor polynomial about `small` = 0, up to and including `order`."""
    return sum(expression.diff(small, n).subs(small, 0).doit() * small**n / sp.factorial(n) for n in range(order + 1))
