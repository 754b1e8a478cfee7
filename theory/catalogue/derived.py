"""One derived result: its expression, where it holds, and its value."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np
import sympy as sp

from theory.catalogue.code import written
from theory.latex.printer import latex
from theory.model import JSON_FORMAT, InputError, quoted
from theory.model.rates import LARGEST_RATE, SMALLEST_RATE
from theory.support.precision import SYMPY_LOCK
from theory.symbolic.formulas import Formula
from theory.symbolic.roots import Root

_DEFAULTS = {"p": 1.0, "q": 0.5}
_COMPLEX = ("decay", "zeta")


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class DerivedFormula:
    """`expression` is in the paper's symbols, which `definitions` explain, and `in_rates` has those put in.

    `equation` is its number in arXiv:1502.06829, `erratum` what is wrong with it there, and `holds` where it is
    valid. Call it with its `arguments` as keywords, numbers or arrays.
    """

    name: str
    title: str
    expression: Any
    holds: str
    definitions: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)
    equation: str | None = None
    erratum: str | None = None
    cell: tuple[sp.Expr, ...] | None = None
    _left: str = ""
    _evaluate: Callable[..., Any]

    @cached_property
    def _needed(self) -> dict[sp.Symbol, sp.Expr]:
        """The definitions that the expression rests on."""
        needed: dict[sp.Symbol, sp.Expr] = {}
        pending = [self.expression]
        for expression in pending:
            for symbol in sorted(expression.free_symbols & self.definitions.keys() - needed.keys(), key=str):
                needed[symbol] = self.definitions[symbol]
                pending.append(needed[symbol])
        return needed

    @cached_property
    def in_rates(self) -> Any:
        """The expression in the rates. Where a long cell's uniform state has no closed form, its densities stay."""
        expression, known = self.expression, self._needed
        if any(value.has(Root) and value.free_symbols for value in known.values()):
            known = {name: value for name, value in known.items() if not name.name.startswith("rho_")}
        while expression.free_symbols & known.keys():
            expression = expression.xreplace(known)
        return expression

    @cached_property
    def arguments(self) -> tuple[str, ...]:
        """The keywords of a call."""
        parts = (self.expression, *self._needed.values())
        return tuple(sorted({name.name for part in parts for name in part.free_symbols - self._needed.keys()}))

    @property
    def latex(self) -> str:
        return latex(self.expression)

    @property
    def value(self) -> Any:
        """The number, or numbers, if it depends on nothing; otherwise None."""
        return None if self.arguments else self()

    def code(self, language: str = "python") -> str:
        """`in_rates` as text, latex, python, c, fortran, julia or mathematica."""
        with SYMPY_LOCK:
            return written(self.in_rates, language)

    def __call__(self, **values: Any) -> Any:
        """The value, broadcast over arrays. Several values, such as a cell's bands, lie along a new first axis.

        p and q are 1 and 1/2 unless given, and `sites` stands for ``wave=π/(sites + 1)``.
        """
        arrays = {name: _array(value, name) for name, value in values.items()}
        if "sites" in arrays and "wave" in self.arguments and "wave" not in arrays:
            arrays["wave"] = np.pi / (arrays.pop("sites") + 1)
        defaults = _DEFAULTS if self.cell is None else {}
        if arrays.keys() - {*self.arguments, *defaults} or set(self.arguments) - {*arrays, *defaults}:
            takes = ", ".join(self.arguments) or "no arguments"
            raise InputError(f"{self.name} takes {takes}, not {quoted(', '.join(values))}. It holds {self.holds}")
        try:
            np.broadcast_shapes(*(array.shape for array in arrays.values()))
        except ValueError:
            raise InputError(f"the shapes {[array.shape for array in arrays.values()]} do not broadcast") from None
        with SYMPY_LOCK, np.errstate(all="ignore"):
            result = np.asarray(self._evaluate(**{name: np.array(value) for name, value in defaults.items()} | arrays))
        if not np.isfinite(result).all():
            raise InputError(f"{self.name} has no finite value there. It holds {self.holds}")
        return result if result.ndim else result.item()

    def __reduce__(self) -> tuple[Any, ...]:
        # Compiled functions do not pickle, so the other process derives the formula again.
        from theory.catalogue import formula

        return partial(formula, cell=self.cell), (self.name,)

    def _sympy_(self) -> Any:
        return self.expression

    def _facts(self) -> list[str]:
        source = f"Eq. {self.equation} of arXiv:1502.06829." if self.equation else "Not an equation of the paper."
        return [f"Holds {self.holds}", source, *([f"Erratum: {self.erratum}."] if self.erratum else [])]

    def to_dict(self) -> dict[str, Any]:
        """The formula as strict JSON data, as ``--json`` prints it."""
        return {
            "format": JSON_FORMAT,
            **{key: getattr(self, key) for key in ("name", "title", "latex", "equation", "erratum", "holds")},
            "expression": str(self.expression),
            "in_rates": str(self.in_rates),
            "definitions": {str(name): str(value) for name, value in self._needed.items()},
            "arguments": list(self.arguments),
            "cell": None if self.cell is None else [str(rate) for rate in self.cell],
            "value": np.asarray(self.value).tolist(),
        }

    def __repr__(self) -> str:
        lines = [f"{self.name}: {self.title}", f"  {self.expression}"]
        lines += [] if self.arguments else [f"  = {np.array2string(np.asarray(self.value), precision=12)}"]
        lines += [f"  with {name} = {value}" for name, value in self._needed.items()]
        return "\n".join(lines + self._facts())

    def _repr_latex_(self) -> str:
        return rf"$\displaystyle {self._left or '0'} = {self.latex}$"

    def _repr_markdown_(self) -> str:
        where = ", ".join(f"${latex(name)} = {latex(value)}$" for name, value in self._needed.items())
        facts = " ".join(self._facts())
        return f"**{self.title}**\n\n${self._repr_latex_()}$\n\n" + (f"with {where}.\n\n" if where else "") + facts


def _array(value: Any, name: str) -> Any:
    try:
        array = np.asarray(value, dtype=complex if name in _COMPLEX else float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a number or an array of numbers") from None
    if name not in (*_COMPLEX, "wave") and not np.all((array >= SMALLEST_RATE) & (array <= LARGEST_RATE)):
        raise InputError(f"every {name} must lie between {SMALLEST_RATE:g} and {LARGEST_RATE:g}")
    return array if array.imag.any() else array.real


def broadcast_value(formula: Formula, **arrays: Any) -> Any:
    """The formula's value in the shape of all its arguments, whether it depends on them or not."""
    return formula(**arrays) + np.zeros(np.broadcast_shapes(*map(np.shape, arrays.values())))
