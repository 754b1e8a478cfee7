"""The smallest root of a polynomial with real roots, given by a three-term recurrence.

The arithmetic is `decimal`'s, at the caller's precision: it is as exact as mpmath's and ten times faster in a
plain loop. Each pass costs time linear in the number of rows.
"""

from __future__ import annotations

from collections.abc import Sequence
from decimal import Decimal
from typing import TypeAlias

from theory.model import ComputationError

# A row (a, b, c, d) stands for P_next = (a - b·x)·P - (c + d·x)·P_previous, from P = P_previous = 1.
Row: TypeAlias = tuple[Decimal | int, Decimal | int, Decimal | int, Decimal | int]
_MAX_PASSES = 2000


def roots_below(rows: Sequence[Row], x: Decimal) -> int:
    """How many roots lie below `x`: the number of sign changes along the recurrence (Sturm)."""
    previous = value = Decimal(1)
    changes, positive = 0, True
    for a, b, c, d in rows:
        previous, value = value, (a - b * x) * value - (c + d * x) * previous
        if value and (value > 0) != positive:
            changes, positive = changes + 1, not positive
    return changes


def _distance_bounds(rows: Sequence[Row], x: Decimal) -> tuple[Decimal, Decimal] | None:
    """Bounds on the distance up to the smallest root, or None if `x` is not below it."""
    p0 = p1 = Decimal(1)
    d0 = d1 = e0 = e1 = Decimal(0)
    for a, b, c, d in rows:
        own, back = a - b * x, c + d * x
        e0, e1 = e1, own * e1 - back * e0 - 2 * (b * d1 + d * d0)
        d0, d1 = d1, own * d1 - back * d0 - b * p1 - d * p0
        p0, p1 = p1, own * p1 - back * p0
        if p1 <= 0:
            return None
    # The sums over all roots of 1/distance and of its square.
    first = -d1 / p1
    second = max(first * first - e1 / p1, first * first / len(rows))
    return 1 / second.sqrt(), first / second


def smallest_root(rows: Sequence[Row], guess: Decimal, margin: Decimal, tolerance: Decimal) -> Decimal:
    """A point at most `tolerance` below the smallest root, which is about `margin` or less from `guess`.

    Stepping by the lower bound converges cubically to a lone root, but only linearly to a close pair such as
    the coexistence line has. So a step almost to the upper bound is tried too, ever more boldly while it holds.
    """
    x = guess - margin
    while (bounds := _distance_bounds(rows, x)) is None:
        margin *= 16
        x = guess - margin
    caution = Decimal("0.01")
    for _ in range(_MAX_PASSES):
        near, far = bounds
        if near <= tolerance / 2 and far <= tolerance:
            return x
        bold = x + far * (1 - caution) - tolerance / 4
        if bold > x + near and (trial := _distance_bounds(rows, bold)) is not None:
            x, bounds, caution = bold, trial, max(caution * caution, tolerance / far / 1000)
            continue
        caution = min(caution.sqrt(), Decimal("0.1"))
        # Rounding in the bound, or in the recurrence, may still carry a step past the root.
        step = near - min(tolerance, near) / 4
        while (trial := _distance_bounds(rows, x + step)) is None:
            step /= 2
        x, bounds = x + step, trial
    raise ComputationError("the mean-field root finder did not converge")
