"""What a figure is: the simulations it needs, and a function from those and the closure to numbers and claims."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, TypeVar

from compare.paper.requests import Request
from compare.paper.theories import Theories
from compare.report.content import Content

Effort = Literal["quick", "standard", "full"]
EFFORTS: tuple[Effort, ...] = ("quick", "standard", "full")
Needs = Mapping[Any, Request]
Results = Mapping[Any, Any]
_T = TypeVar("_T")


def by_effort(effort: Effort, quick: _T, standard: _T, full: _T) -> _T:
    return (quick, standard, full)[EFFORTS.index(effort)]


@dataclass(frozen=True)
class Figure:
    """`seconds` is the rough CPU time of `build` at each effort, which only the progress uses. Figures with the same
    `needs` share their solutions too."""

    id: str
    title: str
    needs: Callable[[Effort], Needs]
    build: Callable[[Results, Theories], Content]
    seconds: tuple[float, float, float] = (0, 0, 0)
