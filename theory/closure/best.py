"""The best estimate that the orders allow, and how far to trust it. docs/closure.md gives the calibration."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from theory.model import Best, Judged, Order

# The uncertainty's share of the step from order 2 to 3, and of that from 1 to 2.
_LAST_STEP, _FIRST_STEP = 1.0, 0.05
# Its share of the step from order 1, when there is only one other order.
_ONLY_STEP = 0.4
# Two orders can agree on one number by accident, but hardly on a whole profile. So the relative uncertainty is at
# least this many times the last change in any density.
_PER_DENSITY_STEP = {"current": 0.1, "density": 0.0, "decay_rate": 3.0}
# The solver's own error, as a share of the value.
_ROUNDING = 1e-7


def judge(values: Sequence[Any], least_share: float = 0.0) -> Judged | None:
    """From a number, or a profile, at orders 1, 2 and perhaps 3. One that failed is None."""
    first, *higher = (None if value is None else np.asarray(value, dtype=float) for value in values)
    known = [value for value in higher if value is not None]
    if first is None or not known:
        return None
    value, steps = known[-1], np.diff([first, *known], axis=0)
    # A profile's steps pass through zero at places of their own, so it is judged as a whole.
    sizes = [float(np.abs(step).max()) for step in steps]
    if len(known) == 1:
        uncertainty = _ONLY_STEP * sizes[0]
    else:
        uncertainty = max(_FIRST_STEP * sizes[0], _LAST_STEP * sizes[1])
        ratio = float(np.sum(steps[0] * steps[1]) / max(np.sum(steps[0] ** 2), 1e-300))
        if ratio < 0:  # The orders alternate, so the rest is summed as a geometric series (Shanks).
            value = value + steps[1] * ratio / (1 - ratio)
    return Judged(
        value, np.full(value.shape, max(uncertainty, max(least_share, _ROUNDING) * float(np.abs(value).max())))
    )


def best_of(orders: Sequence[Order], sites: int) -> Best:
    """`sites` is the number in all. An order as large as that is exact."""
    if orders[-1].order >= sites and orders[-1].decay_rate is not None:
        orders = [orders[-1]] * 2
    profiles = [order.density for order in orders if order.density is not None]
    moved = float(np.abs(np.diff(profiles[-2:], axis=0)).max(initial=0))
    return Best(
        **{
            name: judge([getattr(order, name) for order in orders], factor * moved)
            for name, factor in _PER_DENSITY_STEP.items()
        }
    )
