"""Numbers with errors, as reports take them."""

from __future__ import annotations

from typing import Any, NamedTuple, Protocol

from theory.model import Judged

SIGMAS = 3


class HasError(Protocol):
    @property
    def mean(self) -> Any: ...
    @property
    def error(self) -> Any: ...


class Measured(NamedTuple):
    """A value and its standard error, both numbers or both arrays, with no batches behind them."""

    mean: Any
    error: Any


def relative_miss(estimate: Judged | None, measured: HasError | None) -> float | None:
    """None if either is missing, or if what was measured is zero within its errors."""
    if estimate is None or measured is None or abs(measured.mean) <= SIGMAS * measured.error:
        return None
    return float(abs(estimate.value / measured.mean - 1))


def with_bound(judged: Judged) -> str:
    """``value [±bound]``. On a page, a plain ± is one standard error."""
    return "{} [±{}]".format(*str(judged).split(" ± ")) if judged.uncertainty else f"{judged.value:.4g}"
