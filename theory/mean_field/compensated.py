"""Double-double arithmetic on arrays: about 32 digits, for a polynomial that cancels."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Compensated:
    """The unevaluated sum `high` + `low`, with Knuth's exact sum and Dekker's exact product."""

    high: Any
    low: Any = 0.0

    def __add__(self, other: Compensated) -> Compensated:
        total = self.high + other.high
        part = total - self.high
        return Compensated(total, (self.high - (total - part)) + (other.high - part) + self.low + other.low)

    def __neg__(self) -> Compensated:
        return Compensated(-self.high, -self.low)

    def __sub__(self, other: Compensated) -> Compensated:
        return self + -other

    def __mul__(self, other: Compensated | float) -> Compensated:
        other = other if isinstance(other, Compensated) else Compensated(float(other))
        product = self.high * other.high
        (a, b), (c, d) = _halves(self.high), _halves(other.high)
        rounding = ((a * c - product) + a * d + b * c) + b * d
        return Compensated(product, rounding + self.high * other.low + self.low * other.high)

    __rmul__ = __mul__

    def __pow__(self, power: int) -> Compensated:
        return self if power == 1 else self * self ** (power - 1)


def _halves(value: Any) -> tuple[Any, Any]:
    scaled = value * (2.0**27 + 1)
    high = scaled - (scaled - value)
    return high, value - high
