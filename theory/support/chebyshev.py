"""Long explicit steps for equations that are stiff as diffusion is: the Runge-Kutta-Chebyshev method of order two.

A step of s stages is stable over a length that grows as s², so it costs only the square root of what plain steps would.
The formulas are those of Sommeijer, Shampine and Verwer (1997), with more damping, which a drift needs.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import scipy
from scipy.linalg.blas import daxpy

from theory.support.arrays import Array

_DAMPING = 10.0
_MOST_STAGES = 100
# A step's error is this times its length cubed and the third divided difference.
_ERROR_CONSTANT = 0.4
_ROUNDING = 1e-12


class _Scheme(NamedTuple):
    """Stage j is a_j + b_j·T_j(w0 + w1·z) on the equation y′ = z·y. The last is stable from z = -`reach` to 0."""

    w0: float
    w1: float
    a: Array
    b: Array
    reach: float


@cache
def _scheme(stages: int) -> _Scheme:
    w0 = 1 + _DAMPING / stages**2
    basis = [np.polynomial.Chebyshev.basis(n) for n in range(stages + 1)]
    value, slope, bend = np.array([[each.deriv(n)(w0) for each in basis] for n in range(3)])
    b = bend[2:] / slope[2:] ** 2
    b, w1 = np.r_[b[0], b[0], b], slope[-1] / bend[-1]
    return _Scheme(w0, w1, 1 - b * value, b, (1 + w0) / w1)


class Chebyshev(scipy.integrate.OdeSolver):
    """`radius` gives the fastest rate at a state. In each of the `parts` of the state, a step's error is held to the
    share `rtol` of its change, so that a decay keeps its relative accuracy however far it has gone."""

    t: float
    y: Array

    def __init__(
        self,
        change: Callable[[float, Array], Array],
        time: float,
        start: Array,
        end: float,
        rtol: float,
        radius: Callable[[Array], float],
        parts: Sequence[slice] = (slice(None),),
    ) -> None:
        super().__init__(change, time, start, end, vectorized=False)
        self._rtol, self._radius, self._parts = rtol, radius, parts
        slope, self._length = self.fun(time, start), 0.1 / radius(start)
        instant = 1e-3 * self._length
        bend = (self.fun(time, start + instant * slope) - slope) / (2 * instant)
        # The latest times, and the state's divided differences over them. The error is told from the third of these.
        # The usual estimate, from the slopes, would magnify harmless ripples in the fast modes.
        self._times, self._differences = [time] * 3, [slope, bend]

    def _step_impl(self) -> tuple[bool, str | None]:
        radius, slope = self._radius(self.y), self.fun(self.t, self.y)
        while self._length > _ROUNDING / radius:
            length = min(self._length, self.t_bound - self.t)
            stages = next((n for n in range(2, _MOST_STAGES) if _scheme(n).reach >= length * radius), _MOST_STAGES)
            length = min(length, _scheme(stages).reach / radius)
            move, later = self._move(slope, length, stages), min(self.t + length, self.t_bound)
            differences = [move / length]
            for earlier, time in zip(self._differences, self._times[1:], strict=False):
                differences.append((differences[-1] - earlier) / (later - time))
            misses = [_ERROR_CONSTANT * length**3 * np.linalg.norm(differences[2][part]) for part in self._parts]
            allowed = [self._rtol * np.linalg.norm(move[part]) + _ROUNDING for part in self._parts]
            excess = np.max(np.divide(misses, allowed))
            self._length = length * (np.clip(0.9 / np.sqrt(excess + 1e-9), 0.2, 2) if np.isfinite(excess) else 0.2)
            if excess <= 1:
                self.t, self.y = later, self.y + move
                self._times, self._differences = [later, *self._times[:2]], differences
                return True, None
        return False, self.TOO_SMALL_STEP

    def _move(self, slope: Array, length: float, stages: int) -> Array:
        w0, w1, a, b, _ = _scheme(stages)
        before, last = np.zeros(self.n), b[1] * w1 * length * slope
        for j in range(2, stages + 1):
            weight = 2 * b[j] / b[j - 1]
            before *= -b[j] / b[j - 2]
            # In place, since on large systems these sums cost as much as the equations.
            daxpy(last, before, a=weight * w0)
            daxpy(self.fun(self.t, self.y + last), before, a=weight * w1 * length)
            daxpy(slope, before, a=-a[j - 1] * weight * w1 * length)
            before, last = last, before
        return last

    def _dense_output_impl(self) -> Any:
        def between(time: float) -> Array:
            weights = np.cumprod(time - np.array(self._times))
            return self.y + sum(map(np.multiply, weights, self._differences))

        return between
