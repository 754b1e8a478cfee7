"""An exponential fit over a window that is fixed beforehand, in decay times.

A window that is chosen where the data look best tends to fall on a fluctuation, which biases the rate and its error.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from simulate import Estimate
from theory.model import Array

# In decay times. At criticality the next mode is several times faster. Away from it the rate settles late.
CRITICAL, OFF_CRITICAL = (2.5, 5.5), (4.0, 7.0)
_SHORTEST = 1.5
_LEAST_POINTS = 4
_CLEAR_SIGNAL, _CLEAR_BEND = 3.0, 2.0  # standard errors
_ROUNDS = 3


@dataclass(frozen=True)
class WindowFit:
    """The `rate` over `points` of the times. Its error includes `drift`, which is how far it clearly bends there."""

    points: slice
    rate: Estimate
    drift: float


def fit_in_window(times: Array, signal: Estimate, window: tuple[float, float]) -> WindowFit | None:
    """Fit ``signal ∝ exp(-rate·t)`` on evenly spaced `times`. None if too little of it stands above the noise.

    The data set only the unit of the `window`, and cut it short where the signal ends.
    """
    peak = int(np.argmax(np.abs(signal.mean)))
    sign = np.sign(signal.mean[peak])
    clear = (sign * signal.mean > _CLEAR_SIGNAL * signal.error) & (sign * signal.replicas > 0).all(axis=0)
    end = peak + int(np.argmin(np.append(clear[peak:], False)))
    if end - peak < _LEAST_POINTS:
        return None

    def rate(values: Array, first: int, stop: int) -> float:
        return -float(np.polyfit(times[first:stop], np.log(sign * values[first:stop]), 1)[0])

    first, stop = peak, end
    for _ in range(_ROUNDS):
        if (unit := rate(signal.mean, first, stop)) <= 0:
            return None
        ages = unit * times[:end]
        stop = max(int(np.searchsorted(ages, window[1], "right")), peak + _LEAST_POINTS)
        start = min(window[0], ages[stop - 1] - _SHORTEST)
        first = int(np.clip(np.searchsorted(ages, start), peak, stop - _LEAST_POINTS))
    fitted, half = signal.apply(lambda values: rate(values, first, stop)), (stop - first + 1) // 2
    bend = signal.apply(lambda values: rate(values, first, first + half) - rate(values, stop - half, stop))
    drift = max(abs(bend.mean) - _CLEAR_BEND * bend.error, 0.0)
    total = Estimate(fitted.mean, math.hypot(fitted.error, drift), fitted.replicas)
    return WindowFit(slice(first, stop), total, drift) if fitted.mean > 0 else None
