"""A published number set against our measurement of it, and the verdicts that follow."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

from compare.report.content import Claim
from compare.report.measured import SIGMAS, HasError, Measured, relative_miss
from theory.model import Judged

# A claim is reproduced at this many errors, and differs at `SIGMAS`.
_AGREES_WITHIN = 2


@dataclass(frozen=True)
class Published:
    """What the paper says: a `value` with its `error`, or a range. With no value, only that it is not zero.

    A range that comes from rounding has a `margin` of half its last digit, for the noise that the paper left unsaid.
    """

    text: str
    value: float | None
    error: float | None = None
    low: float | None = None
    high: float | None = None
    is_our_reading: bool = False
    margin: float = 0.0

    @classmethod
    def quoted(cls, text: str) -> Published:
        """From the notation ``0.144(6)``, or from a bare number, which stands for all that round to it."""
        digits, _, rest = text.partition("(")
        last_place = Decimal(1).scaleb(int(Decimal(digits).as_tuple().exponent))
        if rest:
            return cls(text, float(digits), float(int(rest.rstrip(")")) * last_place))
        value, half = Decimal(digits), last_place / 2
        return cls.between(text, float(value - half), float(value + half), float(value), float(half))

    @classmethod
    def between(cls, text: str, low: float, high: float, value: float | None = None, margin: float = 0.0) -> Published:
        return cls(text, (low + high) / 2 if value is None else value, None, low, high, margin=margin)

    @classmethod
    def read_as(cls, text: str, low: float, high: float, value: float | None = None) -> Published:
        """For a value to which the paper gives no range, so that we must choose one."""
        return replace(cls.between(text, low, high, value), is_our_reading=True)

    def verdict(self, measured: HasError | None) -> str:
        """More effort may settle an inconclusive claim, but should not overturn a verdict.

        So a claim differs only if it would for every value within `SIGMAS` of our errors, and a range is reproduced
        only by a value that is clearly inside it. One at the edge is inconclusive at any effort.
        """
        if measured is None:
            return "inconclusive"
        mean, error = measured.mean, measured.error
        if self.value is None:
            return "reproduced" if abs(mean) > SIGMAS * error else "inconclusive"
        low, high = (self.value, self.value) if self.low is None or self.high is None else (self.low, self.high)
        outside = max(low - mean, mean - high)
        if outside > SIGMAS * (error + (self.error or 0)) + self.margin:
            return "differs"
        if self.error is None:
            agrees = outside <= -_AGREES_WITHIN * error
        else:
            agrees = outside <= _AGREES_WITHIN * math.hypot(error, self.error) and error <= self.error
        return "reproduced" if agrees else "inconclusive"


def judge(
    name: str,
    figure: str,
    quantity: str,
    published: Published,
    measured: HasError | None,
    *,
    theory: float | None = None,
    as_published: float | None = None,
    exact: Judged | float | None = None,
    is_statistic: bool = False,
    best: Judged | None = None,
    reason: str,
) -> Claim:
    """`reason` is the likely cause of a difference, and is kept only if there is one.

    An `exact` value of the same quantity stands in for the simulation, unless it is the less certain of the two, or the
    quantity `is_statistic`: one such as χ², whose error is the scatter of the paper's own runs.
    """
    bound = exact.uncertainty if isinstance(exact, Judged) else 0.0
    if exact is None or is_statistic or (measured is not None and bound > measured.error):
        verdict = published.verdict(measured)
    else:
        verdict = published.verdict(Measured(float(exact), bound))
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
        best_theory=best,
        theory_miss=relative_miss(best, measured),
        range_is_ours=published.is_our_reading,
        exact_uncertainty=bound or None,
    )
