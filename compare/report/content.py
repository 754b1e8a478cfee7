"""What a section of a report holds."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from compare.pictures.charts import Panel
from compare.report.measured import HasError


@dataclass(frozen=True)
class Claim:
    """One number of the paper's Section III, with two separate answers.

    `verdict` tells whether our simulation reproduces the paper's: "reproduced", "differs" or "inconclusive".
    `theory_verdict` tells whether the corrected mean field matches our simulation: "matches", "differs" or
    "inconclusive".
    """

    id: str
    figure: str
    quantity: str
    published_text: str
    published: float | None
    published_error: float | None
    published_range: tuple[float, float] | None
    measured: float | None
    error: float | None
    theory: float | None
    theory_as_published: float | None
    exact: float | None
    verdict: str
    theory_verdict: str | None
    reason: str | None


@dataclass(frozen=True)
class Fit:
    """A fitted `form`, the `window` of data that it used, and what came out."""

    form: str
    window: str
    parameters: Mapping[str, HasError | str]


@dataclass(frozen=True)
class Content:
    """One section of a report. `formulas` maps a left side, in LaTeX, to a derived expression.

    `table` is shown as rows under a header; if there is one, it is the section's CSV file.
    """

    caption: str
    panels: Sequence[Panel]
    claims: Sequence[Claim] = ()
    formulas: Mapping[str, Any] = field(default_factory=dict)
    fits: Sequence[Fit] = ()
    table: Sequence[Sequence[Any]] = ()
