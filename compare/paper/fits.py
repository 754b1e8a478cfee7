"""The paper's fits, with equal weights as its roughly equal error bars imply.

They are plain functions of arrays, so `Estimate.apply` gives their errors by jackknife.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from compare.paper.published import RUNS
from compare.report.measured import HasError, Measured
from theory.model import Array

ALL_SITES, X_SITES, Y_SITES = slice(None), slice(0, None, 2), slice(1, None, 2)
_TILTS = np.linspace(-1, 2, 61)


def site_numbers(sites: int) -> Array:
    return np.arange(1.0, sites + 1)


def mode(sites: int, tilt: Any = 0.0) -> Array:
    """e^{bℓ}·sin(πℓ/L) at the sites, along the last axis, for each b in `tilt`."""
    ell = site_numbers(sites)
    return np.exp(np.multiply.outer(tilt, ell)) * np.sin(np.pi * ell / (sites + 1))


def sine_amplitude(difference: Array, used: slice = ALL_SITES) -> Any:
    """The a of -a·sin(πℓ/L) (Eqs. 51, 52), for profiles along the last axis."""
    shape = mode(difference.shape[-1])[used]
    return -(difference[..., used] @ shape) / (shape @ shape)


def tilted_sine(difference: Array, used: slice = ALL_SITES) -> Array:
    """(a, b) of -a·e^{bℓ}·sin(πℓ/L) (Eqs. 56, 59), along a new last axis.

    For a given b the best a is a projection. So b maximises the squared overlap, and is found from the best
    point of a grid by bisection on the overlap's slope.
    """
    sites = difference.shape[-1]
    values, ell = difference[..., used], site_numbers(sites)[used]
    shapes = mode(sites, _TILTS)[:, used]
    tilt = _TILTS[np.argmax((values @ shapes.T) ** 2 / (shapes**2).sum(axis=1), axis=-1)]
    step = _TILTS[1] - _TILTS[0]
    for _ in range(30):
        shape = mode(sites, tilt)[..., used]
        overlap, norm = (values * shape).sum(axis=-1), (shape * shape).sum(axis=-1)
        slope = overlap * ((values * shape) @ ell * norm - overlap * ((shape * shape) @ ell))
        step /= 2
        tilt = tilt + step * np.sign(slope)
    return np.stack([-overlap / norm, tilt], axis=-1)


def sine_residual(difference: Array, used: slice = ALL_SITES) -> Array:
    """What the best sine leaves of one profile."""
    return (difference + sine_amplitude(difference, used) * mode(len(difference)))[used]


def tilted_residual(difference: Array, used: slice = ALL_SITES) -> Array:
    """What the best tilted sine leaves of one profile."""
    amplitude, tilt = tilted_sine(difference, used)
    return (difference + amplitude * mode(len(difference), tilt))[used]


def log_slope(x: Any, y: Any) -> float:
    """The exponent of a power law."""
    return float(np.polyfit(np.log(x), np.log(y), 1)[0])


def propagate(function: Callable[[Array], float], values: Sequence[HasError]) -> Measured:
    """A function of independent measurements, with its first-order error."""
    means, errors = unzip(values)
    shifts = [(function(means + shift) - function(means - shift)) * 50 for shift in np.diag(errors) / 100]
    return Measured(float(function(means)), float(np.linalg.norm(shifts)))


def unzip(values: Sequence[HasError]) -> tuple[Array, Array]:
    return np.array([value.mean for value in values]), np.array([value.error for value in values])


def chi2_at_published_precision(residual: HasError, density: Any, columns: int, parameters: int) -> Measured:
    """The χ² per degree of freedom that this misfit would show with the paper's independent runs.

    Their number is known only to lie within `RUNS`, and that uncertainty is in the error, with the scatter of χ².
    """
    freedom = len(residual.mean) - parameters
    per_run = (
        max(float(np.sum((residual.mean**2 - residual.error**2) * columns / (density * (1 - density)))), 0) / freedom
    )
    low, high = (1 + per_run * runs for runs in RUNS)
    return Measured((low + high) / 2, float(np.hypot((high - low) / 2, np.sqrt(2 / freedom))))


def chi2_without_noise(residual: Array, density: Any, parameters: int) -> float:
    """The same for a chain's exact residual."""
    return chi2_at_published_precision(Measured(residual, 0), density, 1, parameters).mean
