"""A published number set against our measurement of it, and the verdicts that follow."""

from __future__ import annotations

import math
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from compare.report.content import Claim
from compare.report.measured import SIGMAS, HasError

# An agreement says little when our error is over this many times the precision of the claim.
_TOO_COARSE = 2


@dataclass(frozen=True)
class Published:
    """What the paper says: a `value` with its `error`, or a range. With no value, only that it is not zero."""

    text: str
    value: float | None
    error: float | None = None
    low: float | None = None
    high: float | None = None

    @classmethod
    def quoted(cls, text: str) -> Published:
        """From the notation ``0.144(6)``, or from a bare number, which stands for all that round to it."""
        digits, _, rest = text.partition("(")
        last_place = Decimal(1).scaleb(int(Decimal(digits).as_tuple().exponent))
        if rest:
            return cls(text, float(digits), float(int(rest.rstrip(")")) * last_place))
        return cls(
            text,
            float(digits),
            None,
            float(Decimal(digits) - last_place / 2),
            float(Decimal(digits) + last_place / 2),
        )

    @classmethod
    def between(cls, text: str, low: float, high: float, value: float | None = None) -> Published:
        return cls(text, (low + high) / 2 if value is None else value, None, low, high)

    def verdict(self, measured: HasError | None) -> str:
        if measured is None:
            return "inconclusive"
        if self.value is None:
            return "reproduced" if abs(measured.mean) > SIGMAS * measured.error else "inconclusive"
        low, high = (self.value, self.value) if self.low is None or self.high is None else (self.low, self.high)
        distance = max(low - measured.mean, measured.mean - high, 0)
        if distance > SIGMAS * math.hypot(measured.error, self.error or 0):
            return "differs"
        precision = (high - low) / 2 if self.error is None else self.error
        return "inconclusive" if measured.error > _TOO_COARSE * precision else "reproduced"


def judge(
    name: str,
    figure: str,
    quantity: str,
    published: Published,
    measured: HasError | None,
    *,
    theory: float | None = None,
    as_published: float | None = None,
    exact: float | None = None,
    reason: str,
) -> Claim:
    """`reason` is the likely cause of a difference, and is kept only if there is one."""
    verdict = published.verdict(measured)
    theory_verdict = None
    if theory is not None and measured is not None:
        theory_verdict = "matches" if abs(theory - measured.mean) <= SIGMAS * measured.error else "differs"
        if theory_verdict == "matches" and verdict == "inconclusive":
            theory_verdict = "inconclusive"

    def number(value: Any) -> float | None:
        return None if value is None else float(value)

    return Claim(
        id=name,
        figure=figure,
        quantity=quantity,
        published_text=published.text,
        published=published.value,
        published_error=published.error,
        published_range=None if published.low is None or published.high is None else (published.low, published.high),
        measured=None if measured is None else float(measured.mean),
        error=None if measured is None else float(measured.error),
        theory=number(theory),
        theory_as_published=number(as_published),
        exact=number(exact),
        verdict=verdict,
        theory_verdict=theory_verdict,
        reason=reason if verdict == "differs" else None,
    )
