"""A theory's number with the bound on its error, which arithmetic carries along."""

from __future__ import annotations

import itertools
import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from theory.model.results import with_error
from theory.support.arrays import read_only


def _operator(operation: Callable[[Any, Any], Any]) -> tuple[Callable[..., Any], Callable[..., Any]]:
    def forward(left: Any, right: Any) -> Any:
        if not all(isinstance(side, Judged) or _is_plain(side) for side in (left, right)):
            return NotImplemented
        value = operation(_values(left), _values(right))
        # Each of these operations is furthest from its value at an end of the ranges, or where one passes zero.
        with np.errstate(all="ignore"):
            moves = [abs(operation(*ends) - value) for ends in itertools.product(_extremes(left), _extremes(right))]
        return Judged(value, reduce(np.fmax, moves))

    return forward, lambda right, left: forward(left, right)


@dataclass(frozen=True, eq=False)
class Judged:
    """A `value` and its `uncertainty`: how far from the truth it is judged to be, which is no standard error.

    Both are floats, or both arrays. Arithmetic gives the worst case over the ranges, so uncertainties add. With a
    simulation's `Estimate` it gives an `Estimate`, whose error holds both. numpy's functions see only the values.
    """

    value: Any
    uncertainty: Any

    # Makes `array * judged` a judged value too. An `Estimate` ranks higher still.
    __array_priority__ = 500
    __pandas_priority__ = 5000

    def __post_init__(self) -> None:
        for name, given in dict(vars(self)).items():
            array = np.array(given, dtype=float)
            object.__setattr__(self, name, read_only(array) if array.ndim else float(array))

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Judged:
        return cls(data["value"], data["uncertainty"])

    def __getitem__(self, index: Any) -> Judged:
        return Judged(self.value[index], self.uncertainty[index])

    def __len__(self) -> int:
        if not np.ndim(self.value):
            raise TypeError("one judged number has no length")
        return len(self.value)

    def __bool__(self) -> bool:
        return True  # `if best.current:` asks whether there is one.

    def __float__(self) -> float:
        return float(self.value)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        return np.array(self.value, dtype)

    __add__, __radd__ = _operator(operator.add)
    __sub__, __rsub__ = _operator(operator.sub)
    __mul__, __rmul__ = _operator(operator.mul)
    __truediv__, __rtruediv__ = _operator(operator.truediv)
    __pow__, __rpow__ = _operator(operator.pow)

    def __matmul__(self, other: Any) -> Any:
        if not isinstance(other, Judged) and not _is_plain(other):
            return NotImplemented
        return _product(self, other)

    def __rmatmul__(self, other: Any) -> Any:
        return _product(other, self) if _is_plain(other) else NotImplemented

    def __neg__(self) -> Judged:
        return Judged(-self.value, self.uncertainty)

    def __abs__(self) -> Judged:
        return Judged(abs(self.value), self.uncertainty)

    def __lt__(self, other: Any) -> Any:
        return self.value < _values(other)

    def __gt__(self, other: Any) -> Any:
        return self.value > _values(other)

    def __le__(self, other: Any) -> Any:
        return self.value <= _values(other)

    def __ge__(self, other: Any) -> Any:
        return self.value >= _values(other)

    def __format__(self, spec: str) -> str:
        if spec and np.ndim(self.value):
            return f"[{', '.join(format(self[n], spec) for n in range(len(self)))}]"
        return f"{self.value:{spec}} ± {self.uncertainty:{spec}}" if spec else str(self)

    def __str__(self) -> str:
        if np.ndim(self.value):
            return repr(self)
        is_finite = np.isfinite([self.value, self.uncertainty]).all()
        return with_error(self.value, self.uncertainty) if is_finite else f"{self:.6g}"


def _is_plain(operand: Any) -> bool:
    """Whether it is real numbers and nothing more. An `Estimate` only looks so to numpy."""
    return not hasattr(operand, "replicas") and np.asarray(operand).dtype.kind in "biuf"


def _values(operand: Any) -> Any:
    return np.asarray(operand, dtype=float)[()]


def _extremes(operand: Any) -> list[Any]:
    value = _values(operand)
    if not isinstance(operand, Judged):
        return [value]
    low, high = value - operand.uncertainty, value + operand.uncertainty
    return [low, high, np.clip(0, low, high)]


def _product(left: Any, right: Any) -> Judged:
    first, second = _values(left), _values(right)
    slack = [np.broadcast_to(getattr(side, "uncertainty", 0), np.shape(side)) for side in (left, right)]
    return Judged(first @ second, slack[0] @ (abs(second) + slack[1]) + abs(first) @ slack[1])
