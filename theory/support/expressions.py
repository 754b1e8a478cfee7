"""Arithmetic written as text, parsed to a tree and never evaluated as code."""

from __future__ import annotations

import ast
import operator
import re
from collections.abc import Callable
from fractions import Fraction
from typing import Any, TypeAlias

from theory.support.errors import InputError
from theory.support.precision import mp

MAX_LENGTH = 1000
MAX_DEPTH = 40
MAX_EXACT_DIGITS = 2000

_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[edED][+-]?[0-9]+)?"
_WORD = r"[^\W\d]\w*"
_GRAMMAR = "use numbers, + - * / ^, brackets, sqrt, exp, log, sin, cos and pi"
_BINARY = {ast.Add: "add", ast.Sub: "sub", ast.Mult: "mul", ast.Div: "truediv", ast.Pow: "pow"}
_FUNCTIONS = ("exp", "log", "sin", "cos")

# A number; the name of a symbol; ("pi",); (function, argument); or (name in `operator`, left, right).
Tree: TypeAlias = "Fraction | str | tuple[Any, ...]"


def parse(text: str, *, symbols: bool = False, room: int = 1) -> Tree:
    """With `symbols`, an unknown word is one, and ``2q`` means ``2*q``. `room` multiplies the limits on size."""
    if len(text) > room * MAX_LENGTH:
        raise InputError(f"longer than {room * MAX_LENGTH} characters")
    source = text.replace("−", "-").replace("^", "**")
    if re.fullmatch(_NUMBER, source):
        return _literal(source)
    if re.fullmatch(r"(?i)[+-]?(nan|inf|infinity|oo|zoo)", source):
        raise InputError("not a finite number")
    if not re.fullmatch(r"[\w.+\-*/() ]+", source):
        raise InputError(_GRAMMAR)
    if source.count("(") > room * MAX_DEPTH:
        raise InputError("nested too deeply")
    # Numbers become names, so that Python's parser never rounds them to floats.
    leaves: dict[str, Tree] = {}

    def name_leaf(match: re.Match[str]) -> str:
        token, name = match.group(), f"n{len(leaves)}"
        if match.group(1):
            leaves[name] = _literal(token)
            return f" {name} " + "*" * (symbols and source[match.end() : match.end() + 1].isalpha())
        if token.lower() in ("sqrt", *_FUNCTIONS):
            return token.lower()
        if token.lower() != "pi" and not symbols:
            raise InputError(_GRAMMAR)
        leaves[name] = ("pi",) if token.lower() == "pi" else token
        return f" {name} "

    try:
        node = ast.parse(re.sub(f"({_NUMBER})|{_WORD}", name_leaf, source).strip(), mode="eval").body
    except (SyntaxError, RecursionError, MemoryError):
        raise InputError(_GRAMMAR) from None
    return _convert(node, leaves, min(room, 5) * MAX_DEPTH)


def _literal(text: str) -> Fraction:
    mantissa, _, exponent = text.lower().replace("d", "e").partition("e")
    if abs(int(exponent or 0)) > 400 or len(mantissa) > MAX_EXACT_DIGITS:
        raise InputError("the exponent is out of range")
    return Fraction(mantissa) * Fraction(10) ** int(exponent or 0)


def _convert(node: ast.expr, leaves: dict[str, Tree], depth_left: int) -> Tree:
    if depth_left < 0:
        raise InputError("nested too deeply")

    def inner(child: ast.expr) -> Tree:
        return _convert(child, leaves, depth_left - 1)

    match node:
        case ast.Name(id=name) if name in leaves:
            return leaves[name]
        case ast.BinOp(left=left, op=op, right=right) if type(op) in _BINARY:
            return (_BINARY[type(op)], inner(left), inner(right))
        case ast.UnaryOp(op=ast.USub() | ast.UAdd() as op, operand=operand):
            return ("sub" if isinstance(op, ast.USub) else "add", Fraction(0), inner(operand))
        case ast.Call(func=ast.Name(id="sqrt"), args=[argument], keywords=[]):
            return ("pow", inner(argument), Fraction(1, 2))
        case ast.Call(func=ast.Name(id=name), args=[argument], keywords=[]) if name in _FUNCTIONS:
            return (name, inner(argument))
    raise InputError(_GRAMMAR)


def exact_digits(tree: Tree, room: int = 1) -> int:
    """A bound on the digits that exact arithmetic needs; it stops towers of powers before they start."""
    if isinstance(tree, Fraction):
        return len(str(max(tree.numerator, tree.denominator)))
    if isinstance(tree, str) or len(tree) == 1:
        return 1
    digits = [exact_digits(branch, room) for branch in tree[1:]]
    if tree[0] in ("pow", "exp"):
        power = max(1, int(mp.ceil(min(abs(evaluate(tree[-1], digits[-1] + 30)), room * MAX_EXACT_DIGITS))))
        digits[0] *= power
    if sum(digits) > room * MAX_EXACT_DIGITS:
        raise InputError("too large to keep exact")
    return sum(digits)


def evaluate(tree: Tree, digits: int) -> Any:
    """The value as an mpmath number, worked out with `digits` digits."""

    def walk(node: Tree) -> Any:
        if isinstance(node, Fraction):
            return mp.mpf(node.numerator) / node.denominator
        if isinstance(node, str):
            raise InputError("a power must be a number")
        name, operands = node[0], [walk(branch) for branch in node[1:]]
        try:
            value = getattr(operator if len(operands) == 2 else mp, name)(*operands)
        except ZeroDivisionError:
            raise InputError("division by zero") from None
        if not isinstance(value, mp.mpf) or not mp.isfinite(value):
            raise InputError("not a real number")
        # What is left of sqrt(2)^2 - 2 is rounding, and must not pass for a tiny rate.
        if name in ("add", "sub", "sin", "cos") and abs(value) < abs(operands[0]) * mp.mpf(10) ** (10 - digits):
            return mp.mpf(0)
        return value

    with mp.workdps(digits):
        return walk(tree)


def rebuild(tree: Tree, number: Callable[[int, int], Any], library: Any) -> Any:
    """The tree in another arithmetic. `library` supplies pi, the functions and, if needed, ``Symbol``."""
    if isinstance(tree, Fraction):
        return number(tree.numerator, tree.denominator)
    if isinstance(tree, str):
        return library.Symbol(tree, positive=True)
    name, operands = tree[0], [rebuild(branch, number, library) for branch in tree[1:]]
    return getattr(operator if len(operands) == 2 else library, name)(*operands) if operands else library.pi
