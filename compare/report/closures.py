"""The closure as reports use it: at the highest order that the effort affords."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from typing import Any

from compare.pictures.charts import Series, band
from compare.pictures.profiles import profile
from simulate import RunOptions
from theory import InputError, Prediction, System, predict
from theory.closure.best import judge
from theory.closure.resources import check_reach, size_of_work
from theory.model import USUAL_START, Judged, Order, Start, start_profile

# By effort and order: the most unknowns, and the most unknowns × time followed.
# In a sweep each is a second or two. Standard effort takes seven tubes of Table I to order 3, in under 2 GB.
_BUDGETS: dict[str, dict[int, tuple[float, float]]] = {
    "quick": {2: (5e4, 4e6), 3: (0, 0)},
    "standard": {2: (2e5, 2e7), 3: (6.5e6, 7e8)},
    "sweep": {2: (2e5, 2e7), 3: (5e5, 2e6)},
    "scan": {2: (2e4, 0), 3: (5e3, 0)},
    "one system": {2: (2e6, 2e8), 3: (1.5e6, 2e7)},
    "full": dict.fromkeys((2, 3), (math.inf, math.inf)),
}
# Up to this length a dense matrix along the flow costs little.
_LONGEST = {"quick": 100, "standard": 300, "sweep": 300, "scan": 150, "one system": 400, "full": math.inf}
_ROUGH = ("quick", "standard")


def solver_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """Those of a run's options that `predict` and `exact` take too."""
    return {name: options.get(name) for name in ("jobs", "cache", "progress")}


@dataclass
class Closure:
    """Call it for a prediction with `orders`, or with none if even order 2 is too dear. `notes` collects failures.

    Every long solve runs within `solving()`, which lets other sections of a report go on meanwhile.
    """

    effort: str
    options: RunOptions
    notes: list[str] = field(default_factory=list)
    solving: Callable[[], AbstractContextManager[Any]] = nullcontext
    _made: dict[Any, Prediction] = field(default_factory=dict)

    def order(self, system: System, latest: float = 0) -> int:
        for order in (3, 2):
            (size, rows), (most, longest) = size_of_work(system, order, latest > 0), _BUDGETS[self.effort][order]
            if size <= most and size * latest <= longest and rows <= _LONGEST[self.effort]:
                try:
                    check_reach(system, order, latest > 0)
                except InputError:
                    continue
                return order
        return 1

    def __call__(
        self, system: System, times: Sequence[float] | None = None, start: Start = USUAL_START, highest: int = 3
    ) -> Prediction:
        order = min(highest, self.order(system, 0 if times is None else max(times)))
        key = (system, order, None if times is None else tuple(times), tuple(start_profile(system, start).tolist()))
        if key not in self._made:
            options = solver_options(self.options)
            with self.solving():
                made = predict(system, times, start=start, order=order, rough=self.effort in _ROUGH, **options)
            self._made[key] = made
        failures = (f"{system}: {note}" for note in self._made[key].notes if note.startswith("Order"))
        self.notes += [note for note in failures if note not in self.notes]
        return self._made[key]


def _is_whole(order: Order, prediction: Prediction) -> bool:
    return order.density is not None and (prediction.times is None or order.transient is not None)


def highest(prediction: Prediction) -> Any:
    """The highest `Order` above 1 that gave a steady state and any time course, or None."""
    return next((order for order in (prediction.orders or ())[:0:-1] if _is_whole(order, prediction)), None)


def best(quantity: Callable[..., Any], *predictions: Prediction) -> Judged | None:
    """A quantity worked out at each order that all `predictions` have, and judged as `best` is.

    It gets one `Order` of each prediction.
    """
    values = [
        quantity(*orders) if all(map(_is_whole, orders, predictions)) else None
        for orders in zip(*(prediction.orders or () for prediction in predictions), strict=False)
    ]
    return judge(values) if values else None


def best_rate(prediction: Prediction) -> Judged | None:
    return prediction.best.decay_rate if prediction.best else None


def relaxation(order: Any) -> Any:
    """ρ(t) less the steady profile [T][N]."""
    return order.transient - order.density


def curve(
    prediction: Prediction, values: Callable[[Any], Any], x: Any = None, prefix: str = "", colour: int | None = None
) -> list[Series]:
    """The best estimate of the `values` of an order, with its uncertainty; nothing if there is none.

    A profile over the sites is judged as a whole. Against `x`, each value is judged alone, as a quoted number is.
    """
    if (order := highest(prediction)) is None or (whole := best(values, prediction)) is None:
        return []
    label = f"{prefix}closure, order {order.order}"
    if x is None:
        return profile(label, "closure", whole, prediction.system, colour)
    each: list[Any] = [best(lambda order, n=n: values(order)[n], prediction) for n in range(len(whole))]
    return [band(label, x, Judged([one.value for one in each], [one.uncertainty for one in each]), colour)]
