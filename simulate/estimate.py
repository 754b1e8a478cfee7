"""Numbers with errors, which keep their batches so that correlations survive a fit."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from theory.model import Array, read_only


@dataclass(frozen=True, eq=False)
class Estimate:
    """A `mean` and its standard `error`, both floats or both arrays.

    `replicas` holds the value with each independent batch left out in turn, along its first axis.
    """

    mean: Any
    error: Any
    replicas: Array = field(repr=False)

    def __post_init__(self) -> None:
        for name in ("mean", "error"):
            value = np.array(getattr(self, name), dtype=float)
            object.__setattr__(self, name, read_only(value) if value.ndim else float(value))
        read_only(self.replicas)

    def apply(self, function: Callable[..., ArrayLike], *others: Estimate) -> Estimate:
        """``function(self, *others)`` with its jackknife error, which counts statistical noise only."""
        estimates = (self, *others)
        replicas = [function(*values) for values in zip(*(e.replicas for e in estimates), strict=True)]
        return _from_replicas(function(*(e.mean for e in estimates)), np.array(replicas, dtype=float))

    def __getitem__(self, index: Any) -> Estimate:
        return Estimate(self.mean[index], self.error[index], np.array([row[index] for row in self.replicas]))

    def to_dict(self) -> dict[str, Any]:
        """``{"mean": …, "error": …}``."""
        return {"mean": np.asarray(self.mean).tolist(), "error": np.asarray(self.error).tolist()}

    def __str__(self) -> str:
        return repr(self) if np.ndim(self.mean) else with_error(self.mean, self.error)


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


def with_error(value: float, error: float) -> str:
    """``value ± error``, rounded to two digits of the error."""
    if error <= 0:
        return f"{value:.6g} ± 0"
    decimals = 1 - math.floor(math.log10(error))
    if -3 <= decimals < 0:
        return f"{round(value, decimals):.0f} ± {round(error, decimals):.0f}"
    if not 0 <= decimals <= 9:
        digits = max(1, math.floor(math.log10(abs(value) or error)) + decimals)
        return f"{value:.{digits}e} ± {error:.1e}"
    return f"{value:.{decimals}f} ± {error:.{decimals}f}"
