"""The steady state alone, for work on many systems that has no use for their slowest modes."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from theory.closure.closed.solver import ClosedSolver
from theory.closure.equations import Equations
from theory.closure.solution import Solver
from theory.model import USUAL_START, Array, Order, System, start_profile
from theory.support.store import Store


class _AtRest(Solver):
    def _slowest(self, equations: Equations, state: Array, lower: Any) -> tuple[dict[str, Any], None]:
        return {}, None

    def _cached(self, order: int, part: str, work: Callable[[Equations], dict[str, Any]], *conditions: Any) -> Any:
        return super()._cached(order, part, work, *conditions, "without modes")


class _ClosedAtRest(_AtRest, ClosedSolver):
    pass


def steady_orders(
    system: System, first: Order, highest: int, jobs: int, store: Store, report: Callable[[str, float], None]
) -> tuple[tuple[Order, ...], list[str]]:
    """The orders from mean field, which is `first`, to the `highest`, and notes on any that failed."""
    kind = _ClosedAtRest if system.periodic else _AtRest
    solver = kind(system, [first], None, start_profile(system, USUAL_START), jobs, store, report)
    while len(solver.orders) < highest:
        solver.solve()
    return tuple(solver.orders), solver.notes
