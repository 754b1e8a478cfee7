"""What an exact method is asked, and what it says of itself."""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any, NamedTuple

from theory.model import Array, Clock, System

STEADY = ("current", "density", "correlation", "site_density")


@dataclass(frozen=True)
class Request:
    """`watch` is told the stage of the work, and the share of it that is done."""

    system: System
    times: Array | None
    start: Array
    clock: Clock
    watch: Callable[[str, float], None]


class Method(NamedTuple):
    """`gives` lists, at no cost, the result keys that it has for a system. `solve` gets the keys that are still wanted,
    and returns values by key; one that it could not find after all is None. `manual` is its row in docs/model.md."""

    name: str
    gives: Callable[[System], Collection[str]]
    solve: Callable[[Request, Collection[str]], dict[str, Any]]
    manual: str
