"""The best estimate that the orders allow, and how far to trust it. docs/closure.md gives the calibration."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from theory.closure.homes import RAISED
from theory.model import Best, Judged, Order
from theory.model.orders import has_unknown_rival


class Rule(NamedTuple):
    """How one quantity is judged. Its uncertainty is the largest of several bounds.

    Of the step from order 2 to 3 it takes the share `converging` if the steps alternate and shrink, and else
    `otherwise`. With only one order above mean field, it takes the share `alone` of the only step.

    Two orders can meet on one number by accident, but hardly on a whole profile. So the relative uncertainty is at
    least so many times the last change in the `density`, and in the slowest `mode`. If that mode changes by more than
    `settled`, the orders do not count as converging.
    """

    converging: float = 1.0
    otherwise: float = 1.0
    alone: float = 0.4
    density: float = 0.0
    mode: float = 0.0
    settled: float = np.inf


_COUNT = Rule(0.6, 1.5, 0.8, density=2.0, settled=0.3)
_RULES = {
    "current": Rule(0.4, 1.0, 0.8, density=0.2),
    "density": Rule(0.5, 1.0, 0.5),
    "decay_rate": Rule(0.25, 1.5, 0.5, density=3.0, mode=0.15, settled=0.3),
    **dict.fromkeys(("variance_rate", "fano", "variance"), _COUNT),
    "frequency": Rule(),
}
# Nothing is sharpened where the rules above were not calibrated: on closed lattices, rival modes and derived numbers.
_PLAIN = Rule()
_PLAIN_RULES = dict.fromkeys(_RULES, _PLAIN) | {"current": Rule(density=0.1), "decay_rate": Rule(density=3.0)}
# The steps count as shrinking if the second is at most this share of the first.
_SHRINKING = 0.4
# The uncertainty's least share of the step from order 1 to 2.
_FIRST_STEP = 0.05
# The solver's own error, as a share of the value.
_ROUNDING = 1e-7
# A rival mode has no profile to vouch for it, so its uncertainty is this many times the usual one.
_RIVAL = 2.0
_CLOSE_RIVAL = (
    "Slow modes on different sites compete for the decay rate, and the orders cannot tell which is the slowest. "
    "The uncertainty of `best.decay_rate` allows for each."
)
_UNKNOWN_RIVAL = (
    "Mean field has another slow mode, which the closure could not follow. If that is the slowest, the true decay "
    "rate is below `best.decay_rate`, perhaps by more than its uncertainty."
)


def judge(values: Sequence[Any], least_share: float = 0.0, rule: Rule = _PLAIN) -> Judged | None:
    """From a number, or a profile, at orders 1, 2 and perhaps 3. One that failed is None."""
    first, *higher = (None if value is None else np.asarray(value, dtype=float) for value in values)
    known = [value for value in higher if value is not None]
    if first is None or not known:
        return None
    value, steps = known[-1], np.diff([first, *known], axis=0)
    # A profile's steps pass through zero at places of their own, so it is judged as a whole.
    sizes = [float(np.abs(step).max()) for step in steps]
    if len(known) == 1:
        uncertainty = rule.alone * sizes[0]
    else:
        ratio = float(np.sum(steps[0] * steps[1]) / max(np.sum(steps[0] ** 2), 1e-300))
        is_converging = ratio < 0 and sizes[1] <= _SHRINKING * sizes[0]
        uncertainty = max(_FIRST_STEP * sizes[0], (rule.converging if is_converging else rule.otherwise) * sizes[1])
        if ratio < 0:  # The orders alternate, so the rest is summed as a geometric series (Shanks).
            value = value + steps[1] * ratio / (1 - ratio)
    return Judged(
        value, np.full(value.shape, max(uncertainty, max(least_share, _ROUNDING) * float(np.abs(value).max())))
    )


def best_of(orders: Sequence[Order], sites: int, is_closed: bool = False) -> Best:
    """`sites` is the number in all. An order as large as that is exact."""
    if orders[-1].order >= sites and orders[-1].decay_rate is not None:
        orders = [replace(orders[-1], local_rates=None)] * 2
    # Mean field gives no rate only if it is too small to hold.
    orders = [replace(orders[0], decay_rate=orders[0].decay_rate or 0.0), *orders[1:]]
    found = {name: _judged(orders, name, rule) for name, rule in (_PLAIN_RULES if is_closed else _RULES).items()}
    rate, rivals = found["decay_rate"], _rivals(orders)
    if rate and rivals:
        # The gap is the least of the modes' rates, so each end of its range is the least of theirs.
        value, low, high = (
            min(each.value + side * each.uncertainty for each in rivals.values()) for side in (0, -1, 1)
        )
        found["decay_rate"] = Judged(value, max(rate.uncertainty, value - max(low, 0), high - value))
    return Best(**found)


def rival_notes(orders: Sequence[Order], best: Best) -> list[str]:
    """What a user must know of the modes that compete for the decay rate."""
    alone = _judged(orders, "decay_rate", _RULES["decay_rate"])
    if best.decay_rate is None or alone is None or not orders[0].local_rates:
        return []
    if has_unknown_rival(orders):
        return [_UNKNOWN_RIVAL]
    return [_CLOSE_RIVAL] if best.decay_rate.uncertainty > _RIVAL * alone.uncertainty else []


def contenders(orders: Sequence[Order]) -> set[int]:
    """Which of the `local_rates` the next order should follow: all but those that are sure to be too fast."""
    rivals, rate = _rivals(orders), _judged(orders, "decay_rate", _RULES["decay_rate"])
    limit = np.inf if rate is None else rate.value
    beaten = {n for n, each in rivals.items() if each.value - each.uncertainty > limit}
    return set(range(len(orders[0].local_rates or ()))) - beaten


def _judged(orders: Sequence[Order], name: str, rule: Rule) -> Judged | None:
    values = [getattr(order, name) for order in orders]
    whole = _with_floor(orders, values, rule)
    if name != "variance" or whole is None:
        return whole
    # A variance spans decades, so each time is judged by itself.
    by_time: list[Any] = [
        _with_floor(orders, [None if each is None else each[n] for each in values], rule) for n in range(len(whole))
    ]
    return Judged([each.value for each in by_time], [each.uncertainty for each in by_time])


def _with_floor(orders: Sequence[Order], values: Sequence[Any], rule: Rule) -> Judged | None:
    """Only the orders that gave a value have a say in the floor."""
    used = [order for order, value in zip(orders, values, strict=True) if value is not None]
    density, mode = (_last_change([getattr(each, name) for each in used]) for name in ("density", "mode"))
    if mode > rule.settled:
        rule = rule._replace(converging=rule.otherwise)
    return judge(values, max(rule.density * density, rule.mode * mode), rule)


def _last_change(profiles: Sequence[Any]) -> float:
    last = [each for each in profiles[-2:] if each is not None]
    return float(np.abs(last[1] - last[0]).max()) if len(last) == 2 else 0.0


def _rivals(orders: Sequence[Order]) -> dict[int | None, Judged]:
    """The rate of each competing mode, judged from its own course through the orders. None spans several homes."""
    count = len(orders[0].local_rates or ())
    if not count:
        return {}
    rows: list[dict[int | None, float]] = []
    leaders: list[int | None] = [0]
    for order in orders:
        rates: dict[int | None, float] = {n: rate for n, rate in enumerate(order.local_rates or ()) if rate}
        # An order that followed no rival kept to the leader of the one below.
        leader = min(rates, key=rates.__getitem__, default=leaders[-1])
        if order.decay_rate:
            leader = None if rates.get(leader, 0) > RAISED * order.decay_rate else leader
            rates[leader] = min(order.decay_rate, rates.get(leader, np.inf))
        rows.append(rates)
        leaders.append(leader)
    courses: dict[int | None, list[float | None]] = {n: [row.get(n) for row in rows] for n in range(count)}
    if None in leaders:
        courses[None] = [order.decay_rate for order in orders]
    judged = {}
    for n, course in courses.items():
        is_alone = n is None or set(leaders[1:]) == {n}
        # The orders' `mode` is that of their leader, and says nothing of any other.
        rule = (_RULES if is_alone else _PLAIN_RULES)["decay_rate"]
        if (rate := _with_floor(orders, course, rule)) is not None:
            judged[n] = Judged(rate.value, rate.uncertainty * (1 if is_alone else _RIVAL))
    return judged
