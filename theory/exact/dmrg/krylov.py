"""Krylov methods for the small problem of two sites. It is solved so often that scipy's overhead would dominate."""

from __future__ import annotations

import math

import numpy as np
from scipy.linalg.lapack import dgeev, dtrtrs

from theory.exact.dmrg.pair import DivergedError, Linear
from theory.model import Array

_MOST_STEPS, _MOST_MODE_STEPS = 40, 8


def extend(basis: Array, count: int, vector: Array) -> Array:
    """Make `vector` row `count` of an orthonormal `basis`. Returns its coefficients in the rows up to that one."""
    known, column = basis[:count], np.empty(count + 1)
    column[:count] = known @ vector
    vector = vector - column[:count] @ known
    length = math.sqrt(vector @ vector)
    if length**2 < 1e-3 * (column[:count] @ column[:count]):  # Rounding has left some of the old directions in.
        again = known @ vector
        vector -= again @ known
        column[:count] += again
        length = math.sqrt(vector @ vector)
    column[count] = length
    np.divide(vector, length or 1, out=basis[count])
    return column


def gmres(apply: Linear, right: Array, share: float, floor: float, most: int = _MOST_STEPS) -> Array:
    """An x with apply(x) = `right`, but for a residual of `share` of `right`, or of `floor`."""
    left = math.sqrt(right @ right)
    goal, steps = max(share * left, floor), min(most, len(right))
    if not left > goal:
        return np.zeros(len(right))
    basis, triangle = np.empty((steps + 1, len(right))), np.zeros((steps, steps))
    basis[0], rotations, sides = right / left, list[tuple[float, float]](), list[float]()
    while len(sides) < steps and abs(left) > goal:
        count = len(sides) + 1
        column = extend(basis, count, apply(basis[count - 1])).tolist()
        for n, (cos, sin) in enumerate(rotations):
            column[n], column[n + 1] = cos * column[n] + sin * column[n + 1], cos * column[n + 1] - sin * column[n]
        if not (length := math.hypot(*column[-2:])) > 1e-14:
            break
        rotations.append((column[-2] / length, column[-1] / length))
        triangle[:count, count - 1] = [*column[:-2], length]
        sides.append(rotations[-1][0] * left)
        left *= -rotations[-1][1]
    count = len(sides)
    return dtrtrs(triangle[:count, :count], sides)[0] @ basis[:count] if count else np.zeros(len(right))


def leading_mode(
    apply: Linear, precondition: Linear, start: Array, share: float, floor: float, near: float | None = None
) -> Array:
    """By Davidson's method: the unit eigenvector whose eigenvalue has the largest real part, or lies `near` a value."""
    steps = min(_MOST_MODE_STEPS, len(start))
    basis, images, small = np.empty((steps, len(start))), np.empty((steps, len(start))), np.empty((steps, steps))
    correction, goal = start, None
    values = merits = mixes = np.zeros(0)
    for count in range(1, steps + 1):
        column = extend(basis, count - 1, correction)
        if count > 1 and not column[-1] > 1e-7 * np.abs(column).max():
            break
        images[count - 1] = apply(basis[count - 1])
        small[:count, count - 1], small[count - 1, :count] = (
            basis[:count] @ images[count - 1],
            images[:count] @ basis[count - 1],
        )
        if not np.isfinite(small[count - 1, count - 1]):
            raise DivergedError
        values, turns, _, modes, _ = dgeev(small[:count, :count], compute_vl=False)
        # Of a complex pair, which is only a stage on the way, these are the real and the imaginary part.
        mixes = modes / np.copysign(np.sqrt((modes * modes).sum(axis=0)), modes[0])
        merits = values if near is None else -np.hypot(values - near, turns)
        value, mix = values[merits.argmax()], mixes[:, merits.argmax()]
        vector = mix @ basis[:count]
        correction = precondition(mix @ images[:count] - value * vector)
        size = math.sqrt(correction @ correction)
        goal = goal or max(share * size, floor)
        if not size > goal:
            return vector
    # Far from normal, an operator has false eigenvalues in a small space. Their large residuals give them away.
    vectors = mixes.T @ basis[: len(mixes)]
    residuals = np.linalg.norm(mixes.T @ images[: len(mixes)] - values[:, None] * vectors, axis=1)
    return vectors[(merits - residuals).argmax()]
