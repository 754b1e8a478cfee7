"""Exact rates that behave as numbers."""

from __future__ import annotations

import math
import numbers
import operator
import re
import sys
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np

from theory.support import expressions
from theory.support.errors import InputError, quoted
from theory.support.precision import mp, users

SMALLEST_RATE = 1e-30
LARGEST_RATE = 1e30

RateLike: TypeAlias = "Rate | str | float | Fraction | Decimal"


def _arithmetic(operation: Callable[[Any, Any], Any], sign: str) -> tuple[Callable[..., Any], Callable[..., Any]]:
    """An operator and its reflection. The result is exact while it is a rate, and a float otherwise."""

    def forward(left: Any, right: Any) -> Any:
        for operand in (left, right):
            if not isinstance(operand, numbers.Real | Decimal) or _is_sympy(operand):
                return NotImplemented  # Arrays, estimates and sympy take a rate in their own way.
        try:
            return Rate(sign.join(_bracketed(operand) for operand in (left, right)))
        except InputError:
            return operation(float(left), float(right))

    return forward, lambda right, left: forward(left, right)


def _comparison(operation: Callable[[Any, Any], bool]) -> Callable[..., Any]:
    def compare(self: Rate, other: Any) -> Any:
        if isinstance(other, float) or getattr(other, "is_Float", False):
            return operation(self._value, float(other))
        if not (isinstance(other, numbers.Real | Decimal) or _is_sympy(other)):
            return NotImplemented
        try:
            exact = other if isinstance(other, Rate) else Rate(other)
        except InputError:
            return NotImplemented if _is_sympy(other) else operation(self._value, float(other))
        return operation(self._identity, exact._identity)

    return compare


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Rate:
    """A non-negative rate, kept exact: ``Rate("2*(sqrt(2)-1)")``, or the same as a sympy number.

    A float stands for the decimal that it prints as, so ``Rate(0.4)`` is 2/5. A rate compares, formats and does
    arithmetic as a number does, and equals the float nearest to it.
    """

    text: str
    _tree: expressions.Tree
    _guard_digits: int
    _value: float
    _identity: Decimal

    def __init__(self, value: RateLike, name: str = "rate") -> None:
        value = scalar(value)
        if isinstance(value, Rate):
            vars(self).update(vars(value))
            return
        text = _as_text(value, name)
        try:
            tree = expressions.parse(text)
            guard_digits = expressions.exact_digits(tree) + 30
            precise = expressions.evaluate(tree, guard_digits + 50)
        except InputError as error:
            raise InputError(f"{name} {quoted(text)}: {error}") from None
        number = float(precise)
        if precise < 0:
            raise InputError(f"{name} {quoted(text)} is negative")
        if precise != 0 and not SMALLEST_RATE <= number <= LARGEST_RATE:
            raise InputError(f"{name} {quoted(text)} must be 0 or between {SMALLEST_RATE:g} and {LARGEST_RATE:g}")
        vars(self).update(
            text=text, _tree=tree, _guard_digits=guard_digits, _value=number, _identity=Decimal(mp.nstr(precise, 50))
        )

    def precise(self, digits: int) -> Any:
        """The value as an mpmath number with at least `digits` correct digits."""
        return users(expressions.evaluate(self._tree, digits + self._guard_digits))

    def rebuild(self, number: Callable[[int, int], Any], library: Any = math) -> Any:
        """The expression in another arithmetic, whose numbers are ``number(numerator, denominator)``.

        `library` supplies pi, exp, log, sin and cos.
        """
        return expressions.rebuild(self._tree, number, library)

    __add__, __radd__ = _arithmetic(operator.add, " + ")
    __sub__, __rsub__ = _arithmetic(operator.sub, " - ")
    __mul__, __rmul__ = _arithmetic(operator.mul, "*")
    __truediv__, __rtruediv__ = _arithmetic(operator.truediv, "/")
    __pow__, __rpow__ = _arithmetic(operator.pow, "^")
    __eq__ = _comparison(operator.eq)
    __lt__, __le__ = _comparison(operator.lt), _comparison(operator.le)
    __gt__, __ge__ = _comparison(operator.gt), _comparison(operator.ge)

    def __hash__(self) -> int:
        return hash(self._value)

    def __float__(self) -> float:
        return self._value

    def __bool__(self) -> bool:
        return bool(self._value)

    def __neg__(self) -> float:
        return -self._value

    def __abs__(self) -> Rate:
        return self

    def __round__(self, digits: int | None = None) -> float:
        return round(self._value, digits)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        return np.array(self._value, dtype)

    def _sympy_(self) -> Any:
        sympy = sys.modules["sympy"]  # Only sympy calls this, and the model does without it otherwise.
        return self.rebuild(sympy.Rational, sympy)

    def __format__(self, spec: str) -> str:
        return format(self._value, spec) if spec else self.text

    def __str__(self) -> str:
        return self.text

    def __repr__(self) -> str:
        return f"Rate({self.text!r})"


numbers.Real.register(Rate)


def scalar(value: Any) -> Any:
    """The number in an array of no dimensions; any other value as it is."""
    return value[()] if isinstance(value, np.ndarray) and value.ndim == 0 else value


def _is_sympy(value: object) -> bool:
    return type(value).__module__.startswith("sympy.")


def _bracketed(value: object) -> str:
    text = _as_text(value, "rate")
    return text if re.fullmatch(r"[\d.]+", text) else f"({text})"


def _as_text(value: Any, name: str) -> str:
    is_number = isinstance(value, numbers.Real | Decimal) or (_is_sympy(value) and getattr(value, "is_number", False))
    if isinstance(value, bool) or not (is_number or isinstance(value, str)):
        raise InputError(f"{name} must be a number or an expression, not {quoted(value)}")
    if _is_sympy(value) and value.is_Float and value == float(value):
        value = float(value)  # sympy would print only 15 of its digits.
    try:
        text = " ".join(str(value).split())
    except ValueError:  # Python refuses to print integers of thousands of digits.
        raise InputError(f"{name} is too large") from None
    return re.sub(r"\bE\b", "exp(1)", text) if _is_sympy(value) else text
