"""The late-time rate of a decaying signal, with the drift of the fit counted in its error."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from simulate.estimate import Estimate
from theory.model import Array

_CLEAR_SIGNAL = 5.0  # standard errors
_CLEAR_DRIFT = 3.0
_CERTAIN_DRIFT = 5.0
_WINDOW = 1.5  # decay times
_SLOWEST_SETTLING = 0.2  # of the expected
_HOPELESS = 10.0
_FRONT_POWER = 2.0
_LEVELS = (0.3, 0.1, 0.03, 0.01)


@dataclass(frozen=True)
class Plateau:
    """Exponential fits over a sliding window, and the one chosen.

    `rates[k]` is fitted to points `starts[k]` to `starts[k] + width` of `times`, and `drifts[k]` is how far
    it may still be from its limit.
    """

    times: Array
    starts: NDArray[np.int64]
    width: int
    rates: Estimate
    drifts: Array
    settling: float
    chosen: int

    @property
    def points(self) -> slice:
        """The chosen window, as indices of `times`."""
        first = int(self.starts[self.chosen])
        return slice(first, first + self.width + 1)

    @property
    def window(self) -> tuple[float, float]:
        times = self.times[self.points]
        return float(times[0]), float(times[-1])

    @property
    def drift(self) -> float:
        return float(self.drifts[self.chosen])

    @property
    def rate(self) -> Estimate:
        fitted = self.rates[self.chosen]
        return Estimate(fitted.mean, math.hypot(fitted.error, self.drift), fitted.replicas)

    @property
    def is_drifting(self) -> bool:
        """Whether the drift outweighs the noise even late in the signal, so that there is no plateau."""
        return bool(2 * self.chosen >= len(self.drifts) and self.drift > self.rates.error[self.chosen])

    def work_needed(self, allowed: float) -> float:
        """The factor by which the work must grow for an error of `allowed`; infinite if no window can do it."""
        rate = self.rate
        if rate.error <= allowed:
            return (rate.error / allowed) ** 2
        # A later window drifts less, and its variance grows about as the signal falls.
        later = self.times[self.points.stop - 1 :] - self.window[1]
        drifts = self.drift * np.exp(-self.settling * later)
        variances = self.rates.error[self.chosen] ** 2 * np.exp(rate.mean * later)
        usable = drifts < allowed
        if not usable.any():
            return math.inf
        factor = max(1.1, float(np.min(variances[usable] / (allowed**2 - drifts[usable] ** 2))))
        # A drifting rate tends to drift on as the noise falls, so a distant goal would only recede.
        return math.inf if self.is_drifting and factor > _HOPELESS else factor


def find_plateau(times: Array, signal: Estimate) -> Plateau | None:
    """Fit ``signal ∝ exp(-rate·t)`` on evenly spaced `times`. None if too little of it stands above the noise."""
    peak = int(np.argmax(np.abs(signal.mean)))
    sign = np.sign(signal.mean[peak])
    clear = (sign * signal.mean > _CLEAR_SIGNAL * signal.error) & (sign * signal.replicas > 0).all(axis=0)
    count = int(np.argmin(np.append(clear[peak:], False)))
    if count < 4:
        return None
    step = float(times[1] - times[0])
    logs = signal[peak : peak + count].apply(lambda values: np.log(sign * values))
    rough = (logs.mean[count // 2] - logs.mean[-1]) / (step * (count - 1 - count // 2))
    if rough <= 0:
        return None

    width = int(np.clip(round(_WINDOW / (rough * step)), 1, count // 3))
    offsets = step * (np.arange(width + 1) - width / 2)
    rates = logs.apply(lambda values: -np.correlate(values, offsets) / (offsets @ offsets))
    starts = peak + np.arange(len(rates.mean))
    drifts, settling = _drifts(rates, times[starts], max(1, width // 2, count // 12), rough)
    # The drift is a bound, not a measurement, so it weighs double in the choice: noise should dominate.
    noise = np.maximum.accumulate(rates.error)
    chosen = int(np.argmin(np.hypot(noise, 2 * drifts)))
    return Plateau(times, starts, width, rates, drifts, settling, chosen)


def clear_speed_up(times: Array, signal: Estimate, initial: float) -> float:
    """The factor by which the decay speeds up on its way from 30% to 1% of `initial`; 1 unless it clearly does.

    A sum of slow modes only ever slows down. Speeding up is the mark of a front that crosses the system.
    """

    def speed_up(values: Array) -> float:
        depth = np.maximum.accumulate(-np.log(np.maximum(np.r_[1, values / initial], 1e-9)))
        first, second, third, fourth = np.interp(-np.log(_LEVELS), depth, np.r_[0, times])
        return float((second - first) / (fourth - third)) if depth[-1] > -math.log(_LEVELS[-1]) else 0.0

    ratio = signal.apply(speed_up)
    return ratio.mean if ratio.mean > 1 + _CLEAR_DRIFT * ratio.error else 1.0


def _drifts(rates: Estimate, starts: Array, stride: int, rate: float) -> tuple[Array, float]:
    """How far each window's rate has yet to move, and the rate at which that distance shrinks.

    Late changes are lost in noise, so the last clear one is continued as a geometric series. Its ratio is
    measured, but taken no smaller than a second mode at twice the rate would give. A rate that still moves
    after many decay times belongs to a front crossing the system, and nears its limit only as 1/t².
    """
    changes = rates.apply(lambda values: values[stride:] - values[:-stride])
    size = np.abs(changes.mean)
    # Among many noisy changes one may pass for clear, so a stretch of clear ones must begin with a certain one.
    certain = np.flatnonzero(size > _CERTAIN_DRIFT * changes.error)
    last = int(certain[-1]) if len(certain) else 0
    while (
        last + 1 < len(size)
        and changes.mean[last + 1] * np.sign(changes.mean[last]) > _CLEAR_DRIFT * changes.error[last + 1]
    ):
        last += 1
    anchor, step = last + stride, starts[1] - starts[0]
    settling = min(rate, _FRONT_POWER / starts[last])
    if last >= stride and changes.mean[last] * changes.mean[last - stride] > 0:
        # A change that has only just cleared the noise is likely to have been lifted by it.
        ratio = (max(size[last] - changes.error[last], size[last] / 2)) / size[last - stride]
        settling = float(np.clip(-math.log(ratio) / (stride * step), _SLOWEST_SETTLING * settling, settling))
    ratio = math.exp(-settling * stride * step)
    remaining = max(size[last], changes.error[last]) * ratio / (1 - ratio)
    windows = np.arange(len(rates.mean))
    drifts = remaining * np.exp(-settling * step * np.maximum(windows - anchor, 0))
    return np.where(windows < anchor, drifts + np.abs(rates.mean - rates.mean[anchor]), drifts), settling
