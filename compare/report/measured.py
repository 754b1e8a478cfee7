"""Numbers with errors, as reports take them."""

from __future__ import annotations

from typing import Any, NamedTuple, Protocol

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
