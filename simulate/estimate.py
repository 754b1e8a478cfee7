"""Numbers with errors, which keep their batches so that correlations survive a fit."""

from __future__ import annotations

import math
import operator
import uuid
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from theory.model import Array, InputError, Judged, read_only, with_error


def _operator(operation: Callable[[Any, Any], Any]) -> tuple[Callable[..., Any], Callable[..., Any]]:
    def forward(left: Any, right: Any) -> Any:
        if any(not isinstance(side, Estimate) and np.asarray(side).dtype.kind not in "biuf" for side in (left, right)):
            return NotImplemented
        return _combined(operation, left, right)

    return forward, lambda right, left: forward(left, right)


@dataclass(frozen=True, eq=False)
class Estimate:
    """A `mean` and its standard `error`, both floats or both arrays.

    `replicas` holds the value with each independent batch left out in turn, along its first axis. Arithmetic
    keeps them, so the error of ``a / b`` counts the correlation of the two. The uncertainty of a `Judged` operand
    joins the error in quadrature. numpy's functions see the means.
    """

    mean: Any
    error: Any
    replicas: Array = field(repr=False)

    # Makes `array * estimate` an estimate too.
    __array_priority__ = 1000
    __pandas_priority__ = 5000

    def __post_init__(self) -> None:
        for name in ("mean", "error"):
            value = np.array(getattr(self, name), dtype=float)
            object.__setattr__(self, name, read_only(value) if value.ndim else float(value))
        read_only(self.replicas)

    def apply(self, function: Callable[..., ArrayLike], *others: Estimate) -> Estimate:
        """``function(self, *others)`` with its jackknife error, which counts statistical noise only."""
        estimates = (self, *others)
        if not all(isinstance(other, Estimate) for other in others):
            raise InputError("`apply` takes only estimates; to carry a theory's uncertainty, use arithmetic")
        _need_batches(*estimates)
        replicas = [function(*values) for values in zip(*(e.replicas for e in estimates), strict=True)]
        return _from_replicas(function(*(e.mean for e in estimates)), np.array(replicas, dtype=float))

    @cached_property
    def _shifts(self) -> dict[object, Any]:
        """By their source, the parts of the error that the batches do not show, such as a fit's drift."""
        noise = _from_replicas(self.mean, self.replicas).error if len(self.replicas) else 0.0
        excess = np.where(self.error > noise * (1 + 1e-9), np.square(self.error) - np.square(noise), 0)
        return {uuid.uuid4(): np.sqrt(excess)} if excess.any() else {}

    def __getitem__(self, index: Any) -> Estimate:
        replicas = np.array([row[index] for row in self.replicas])
        return Estimate(self.mean[index], self.error[index], replicas)

    def __len__(self) -> int:
        if not np.ndim(self.mean):
            raise TypeError("an estimate of one number has no length")
        return len(self.mean)

    def __bool__(self) -> bool:
        return True  # `if result.gap:` asks whether there is one.

    def __float__(self) -> float:
        if np.size(self.mean) != 1:
            raise TypeError(f"an estimate of shape {np.shape(self.mean)} is not one number")
        return float(np.ravel(self.mean)[0])

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        return np.array(self.mean, dtype)

    def __array_function__(self, function: Callable[..., Any], _: Any, arguments: Any, keywords: Any) -> Any:
        # Without this `np.mean` would try to call the attribute `mean`.
        return function(*_means(arguments), **{name: _means(value) for name, value in keywords.items()})

    __add__, __radd__ = _operator(operator.add)
    __sub__, __rsub__ = _operator(operator.sub)
    __mul__, __rmul__ = _operator(operator.mul)
    __truediv__, __rtruediv__ = _operator(operator.truediv)
    __pow__, __rpow__ = _operator(operator.pow)

    def __matmul__(self, other: Any) -> Estimate:
        _need_batches(self)
        return _combined(operator.matmul, self, other)

    def __rmatmul__(self, other: Any) -> Estimate:
        _need_batches(self)
        return _combined(operator.matmul, other, self)

    def __neg__(self) -> Estimate:
        return _combined(operator.neg, self)

    def __abs__(self) -> Estimate:
        return _combined(operator.mul, self, np.copysign(1, self.mean))

    def __lt__(self, other: Any) -> Any:
        return self.mean < _means(other)

    def __gt__(self, other: Any) -> Any:
        return self.mean > _means(other)

    def __le__(self, other: Any) -> Any:
        return self.mean <= _means(other)

    def __ge__(self, other: Any) -> Any:
        return self.mean >= _means(other)

    def to_dict(self) -> dict[str, Any]:
        """``{"mean": …, "error": …}``."""
        return {"mean": np.asarray(self.mean).tolist(), "error": np.asarray(self.error).tolist()}

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Estimate:
        """The estimate that `to_dict` described, without its batches."""
        return cls(data["mean"], data["error"], np.empty((0, *np.shape(data["mean"]))))

    def __format__(self, spec: str) -> str:
        if spec and np.ndim(self.mean):
            return f"[{', '.join(format(self[n], spec) for n in range(len(self)))}]"
        return f"{self.mean:{spec}} ± {self.error:{spec}}" if spec else str(self)

    def __str__(self) -> str:
        return repr(self) if np.ndim(self.mean) else with_error(self.mean, self.error)


def _means(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return type(value)(map(_means, value))
    return value.mean if isinstance(value, Estimate) else value


def _need_batches(*estimates: Estimate) -> None:
    if not all(len(estimate.replicas) for estimate in estimates):
        raise InputError(
            "this needs the estimate's batches, which JSON does not hold: repeat the simulation, which is quick "
            "if its cache is still there"
        )


def _systematic(operand: Any) -> dict[object, Any]:
    """By their source, the errors that no batch shows. A judged value is its own source, wherever it is used."""
    if isinstance(operand, Judged):
        return {operand: operand.uncertainty}
    return operand._shifts if isinstance(operand, Estimate) else {}


def _combined(operation: Callable[..., Any], *operands: Any) -> Estimate:
    """`operation` of estimates, judged values and numbers: the jackknife's error, and what it omits to first order."""
    estimates = [operand for operand in operands if isinstance(operand, Estimate)]
    if len(estimates) > 1:
        _need_batches(*estimates)

    def at(value: Callable[[Estimate], Any]) -> Any:
        return operation(*(np.asarray(value(each) if isinstance(each, Estimate) else each) for each in operands))

    systematic = [_systematic(operand) for operand in operands]

    def moved(source: object, share: float) -> Any:
        pairs = zip(operands, systematic, strict=True)
        return operation(*(np.asarray(each) + share * shifts.get(source, 0) for each, shifts in pairs))

    sources = dict.fromkeys(source for shifts in systematic for source in shifts)
    shifts = {source: (moved(source, 1e-3) - moved(source, -1e-3)) / 2e-3 for source in sources}
    mean = at(operator.attrgetter("mean"))
    replicas = np.array([at(lambda each, n=n: each.replicas[n]) for n in range(len(estimates[0].replicas))])  # type: ignore[misc]
    noise = _from_replicas(mean, replicas).error if len(replicas) else np.zeros_like(mean)
    result = Estimate(mean, np.sqrt(np.square(noise) + sum(map(np.square, shifts.values()))), replicas)
    vars(result)["_shifts"] = shifts
    return result


def from_batches(batches: Array) -> Estimate:
    """The mean of equally weighted independent batches, which lie along the first axis."""
    mean = batches.mean(axis=0)
    return _from_replicas(mean, mean + (mean - batches) / (len(batches) - 1))


def unbiased(estimate: Estimate) -> Estimate:
    """Remove the jackknife's estimate of the bias. For a quadratic function of means none is left."""
    bias = (len(estimate.replicas) - 1) * (estimate.replicas.mean(axis=0) - estimate.mean)
    return Estimate(estimate.mean - bias, estimate.error, estimate.replicas - bias)


def _from_replicas(mean: ArrayLike, replicas: Array) -> Estimate:
    spread = (replicas - replicas[0]).std(axis=0)  # The shift makes equal replicas give exactly zero.
    return Estimate(mean, math.sqrt(len(replicas) - 1) * spread, replicas)
