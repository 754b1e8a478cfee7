"""What a figure is: the simulations it needs, and a function from their results to numbers and claims."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, TypeVar

from compare.paper.claims import Claim, HasError
from compare.paper.requests import Request
from compare.pictures.charts import Panel

Effort = Literal["quick", "standard", "full"]
EFFORTS: tuple[Effort, ...] = ("quick", "standard", "full")
Needs = Mapping[Any, Request]
Results = Mapping[Any, Any]
_T = TypeVar("_T")


def by_effort(effort: Effort, quick: _T, standard: _T, full: _T) -> _T:
    return (quick, standard, full)[EFFORTS.index(effort)]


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


@dataclass(frozen=True)
class Figure:
    id: str
    title: str
    needs: Callable[[Effort], Needs]
    build: Callable[[Results], Content]
