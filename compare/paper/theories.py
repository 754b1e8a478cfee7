"""The theories that a figure may ask for: the closure, and exact results on chains, as far as the effort affords."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from compare.report.closures import Closure
from compare.report.referee import Course, Referee
from theory import ExactResult, System
from theory.model import USUAL_START, Start


class _Budget(NamedTuple):
    """DMRG's target, the longest chain for the master equation, and the most sites × sweeps for a course by DMRG."""

    error: float
    master_sites: int
    course: float


_BUDGETS = {"quick": _Budget(1e-3, 13, 0), "standard": _Budget(1e-3, 13, 2e4), "full": _Budget(1e-4, 17, math.inf)}


class Theories(Closure):
    """Call it for the closure. What DMRG fails to converge on is left out, and `notes` says so."""

    def _referee(self, error: float = 0) -> Referee:
        budget = _BUDGETS[self.effort]
        return Referee(max(budget.error, error), self.options, budget.master_sites)

    def steady(self, system: System) -> ExactResult | None:
        result = self._referee()(system)
        return result if self._has_converged(result) else None

    def course(
        self, system: System, times: Sequence[float], start: Start = USUAL_START, error: float = 0
    ) -> Course | None:
        """A chain's profiles on the paper's clock, to the effort's target or to a looser `error`."""
        budget = _BUDGETS[self.effort]
        if system.sites > budget.master_sites and system.sites * max(times) > budget.course:
            return None
        result, course = self._referee(error).course(system, times, start, "sweep")
        return course if self._has_converged(result) else None

    def _has_converged(self, result: Any) -> bool:
        if result and not result.converged:
            self.notes += [f"{result.system}: {note} It is not shown." for note in result.notes[:1]]
        return bool(result and result.converged)
