"""What a section of a report holds."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from compare.pictures.charts import Panel
from compare.report.measured import SIGMAS, HasError, Measured, relative_miss
from theory.model import Judged


@dataclass(frozen=True)
class Claim:
    """One number of the paper's Section III, with two separate answers.

    `verdict` tells whether our simulation reproduces the paper's: "reproduced", "differs" or "inconclusive".
    `theory_verdict` tells whether the corrected mean field matches our simulation: "matches", "differs" or
    "inconclusive". `best_theory` is the closure's value, and `theory_miss` its relative distance from our
    simulation, unless that is zero within errors. `range_is_ours` marks a range that is our reading of the paper.
    An `exact` value that DMRG found has an `exact_uncertainty`, which is a judged bound.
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
    best_theory: Judged | None = None
    theory_miss: float | None = None
    range_is_ours: bool = False
    exact_uncertainty: float | None = None

    @property
    def best_value(self) -> float | None:
        """By the best theory that there is: the exact value, or else the closure."""
        return self.best_theory.value if self.exact is None and self.best_theory else self.exact

    @property
    def is_best_within_noise(self) -> bool:
        """Whether the simulation's own error could explain its distance from `best_value`."""
        if self.best_value is None or self.measured is None or self.error is None:
            return False
        return abs(self.best_value - self.measured) <= SIGMAS * self.error

    @property
    def best_miss(self) -> float | None:
        """As `theory_miss`, for `best_value`."""
        if self.exact is None or self.measured is None or self.error is None:
            return self.theory_miss
        return relative_miss(Judged(self.exact, 0), Measured(self.measured, self.error))

    @property
    def closure_misses(self) -> bool:
        """Whether the closure is further from our simulation than its uncertainty and three errors allow."""
        if self.best_theory is None or self.measured is None or self.error is None:
            return False
        return bool(abs(self.best_theory.value - self.measured) > self.best_theory.uncertainty + SIGMAS * self.error)


@dataclass(frozen=True)
class Fit:
    """A fitted `form`, the `window` of data that it used, and what came out."""

    form: str
    window: str
    parameters: Mapping[str, HasError | str]


@dataclass(frozen=True)
class Content:
    """One section of a report. `formulas` maps a left side, in LaTeX, to a derived expression.

    `table` is shown as rows under a header; if there is one, it is the section's CSV file. `findings` are
    sentences for the opening of the report, and `notes` tell what fell short in this section.
    """

    caption: str
    panels: Sequence[Panel]
    claims: Sequence[Claim] = ()
    formulas: Mapping[str, Any] = field(default_factory=dict)
    fits: Sequence[Fit] = ()
    table: Sequence[Sequence[Any]] = ()
    findings: Sequence[str] = ()
    notes: Sequence[str] = ()
