"""Exact rates, parsed from text that is never evaluated as code."""

from __future__ import annotations

import ast
import numbers
import operator
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeAlias

import mpmath

from theory.model.errors import InputError, quoted

SMALLEST_RATE = 1e-30
LARGEST_RATE = 1e30
MAX_LENGTH = 1000
MAX_DEPTH = 40
MAX_EXACT_DIGITS = 2000

_NUMBER = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[ed][+-]?[0-9]+)?")
_GRAMMAR = "use numbers, + - * / ^, brackets and sqrt"
_BINARY = {ast.Add: "add", ast.Sub: "sub", ast.Mult: "mul", ast.Div: "truediv", ast.Pow: "pow"}

# A number, or (name of a function in `operator`, left, right).
Tree: TypeAlias = "Fraction | tuple[str, Tree, Tree]"
RateLike: TypeAlias = "Rate | str | float | Fraction | Decimal"


@dataclass(frozen=True, init=False, repr=False)
class Rate:
    """A non-negative rate, kept exact: ``Rate("2*(sqrt(2)-1)")``.

    A float stands for the decimal that it prints as, so ``Rate(0.4)`` is 2/5.
    """

    text: str = field(compare=False)
    _tree: Tree = field(compare=False)
    _guard_digits: int = field(compare=False)
    _value: float = field(compare=False)
    _identity: str

    def __init__(self, value: RateLike, name: str = "rate") -> None:
        text = _as_text(value, name)
        try:
            tree = _parse(text)
            guard_digits = _exact_digits(tree) + 30
            precise = _evaluate(tree, guard_digits + 50)
        except InputError as error:
            raise InputError(f"{name} {quoted(text)}: {error}") from None
        number = float(precise)
        if precise < 0:
            raise InputError(f"{name} {quoted(text)} is negative")
        if precise != 0 and not SMALLEST_RATE <= number <= LARGEST_RATE:
            raise InputError(f"{name} {quoted(text)} must be 0 or between {SMALLEST_RATE:g} and {LARGEST_RATE:g}")
        vars(self).update(
            text=text,
            _tree=tree,
            _guard_digits=guard_digits,
            _value=number,
            _identity=mpmath.nstr(precise, 50),
        )

    def __float__(self) -> float:
        return self._value

    def __str__(self) -> str:
        return self.text

    def __repr__(self) -> str:
        return f"Rate({self.text!r})"

    def precise(self, digits: int) -> Any:
        """The value as an mpmath number with at least `digits` correct digits."""
        return _evaluate(self._tree, digits + self._guard_digits)

    def rebuild(self, number: Callable[[int, int], Any]) -> Any:
        """The expression in another arithmetic, whose numbers are ``number(numerator, denominator)``."""

        def walk(tree: Tree) -> Any:
            if isinstance(tree, Fraction):
                return number(tree.numerator, tree.denominator)
            return getattr(operator, tree[0])(walk(tree[1]), walk(tree[2]))

        return walk(self._tree)


def _as_text(value: object, name: str) -> str:
    if isinstance(value, bool) or not isinstance(value, Rate | str | numbers.Real | Decimal):
        raise InputError(f"{name} must be a number or an expression, not {quoted(value)}")
    try:
        return " ".join(str(value).split())
    except ValueError:  # Python refuses to print integers of thousands of digits.
        raise InputError(f"{name} is too large") from None


def _parse(text: str) -> Tree:
    if len(text) > MAX_LENGTH:
        raise InputError(f"longer than {MAX_LENGTH} characters")
    source = text.lower().replace("−", "-").replace("^", "**")
    if _NUMBER.fullmatch(source):
        return _literal(source)
    if re.fullmatch(r"[+-]?(nan|inf|infinity)", source):
        raise InputError("not a finite number")
    if not re.fullmatch(r"[0-9.ed+\-*/() ]+", source.replace("sqrt", "")):
        raise InputError(_GRAMMAR)
    if source.count("(") > MAX_DEPTH:
        raise InputError("nested too deeply")
    # Numbers become names, so that Python's parser never rounds them to floats.
    literals: dict[str, Fraction] = {}

    def name_literal(match: re.Match[str]) -> str:
        name = f"n{len(literals)}"
        literals[name] = _literal(match.group())
        return f" {name} "

    try:
        node = ast.parse(_NUMBER.sub(name_literal, source).strip(), mode="eval").body
    except (SyntaxError, RecursionError, MemoryError):
        raise InputError(_GRAMMAR) from None
    return _convert(node, literals, 0)


def _literal(text: str) -> Fraction:
    mantissa, _, exponent = text.replace("d", "e").partition("e")
    if abs(int(exponent or 0)) > 400:
        raise InputError("the exponent is out of range")
    return Fraction(mantissa) * Fraction(10) ** int(exponent or 0)


def _convert(node: ast.expr, literals: dict[str, Fraction], depth: int) -> Tree:
    if depth > MAX_DEPTH:
        raise InputError("nested too deeply")

    def inner(child: ast.expr) -> Tree:
        return _convert(child, literals, depth + 1)

    match node:
        case ast.Name(id=name) if name in literals:
            return literals[name]
        case ast.BinOp(left=left, op=op, right=right) if type(op) in _BINARY:
            return (_BINARY[type(op)], inner(left), inner(right))
        case ast.UnaryOp(op=ast.USub() | ast.UAdd() as op, operand=operand):
            return ("sub" if isinstance(op, ast.USub) else "add", Fraction(0), inner(operand))
        case ast.Call(func=ast.Name(id="sqrt"), args=[argument], keywords=[]):
            return ("pow", inner(argument), Fraction(1, 2))
    raise InputError(_GRAMMAR)


def _exact_digits(tree: Tree) -> int:
    """A bound on the digits that exact arithmetic needs; it stops towers of powers before they start."""
    if isinstance(tree, Fraction):
        return len(str(max(tree.numerator, tree.denominator)))
    name, left, right = tree
    left_digits, right_digits = _exact_digits(left), _exact_digits(right)
    if name == "pow":
        power = abs(_evaluate(right, right_digits + 30))
        left_digits *= max(1, int(mpmath.ceil(min(power, MAX_EXACT_DIGITS))))
    if left_digits + right_digits > MAX_EXACT_DIGITS:
        raise InputError("too large to keep exact")
    return left_digits + right_digits


def _evaluate(tree: Tree, digits: int) -> Any:
    def walk(node: Tree) -> Any:
        if isinstance(node, Fraction):
            return mpmath.mpf(node.numerator) / node.denominator
        name, left, right = node[0], walk(node[1]), walk(node[2])
        try:
            value = getattr(operator, name)(left, right)
        except ZeroDivisionError:
            raise InputError("division by zero") from None
        if not isinstance(value, mpmath.mpf) or not mpmath.isfinite(value):
            raise InputError("not a real number")
        # What is left of sqrt(2)^2 - 2 is rounding, and must not pass for a tiny rate.
        if name in ("add", "sub") and abs(value) < abs(left) * mpmath.mpf(10) ** (10 - digits):
            return mpmath.mpf(0)
        return value

    with mpmath.workdps(digits):
        return walk(tree)
