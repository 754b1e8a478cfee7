"""The theories that a figure may ask for: the closure, and exact results on chains, as far as the effort affords."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy

from compare.report.closures import Closure
from compare.report.referee import Course, Referee
from theory import ExactResult, System
from theory.model import USUAL_START, Start


class _Budget(NamedTuple):
    """DMRG's target, the longest chain for the master equation, and the most sites × sweeps for a course by DMRG."""

    error: float
    master_sites: int
    course: float


_BUDGETS = {"quick": _Budget(3e-3, 13, 0), "standard": _Budget(3e-3, 13, 2e4), "full": _Budget(1e-4, 17, math.inf)}

# Steps up to at most eleven decay times. A spline through them is then good to 1e-5 of what is left to relax.
_GRID = 64


class Theories(Closure):
    """Call it for the closure. What DMRG fails to converge on is left out, and `notes` says so."""

    def _referee(self, error: float = 0) -> Referee:
        budget = _BUDGETS[self.effort]
        return Referee(max(budget.error, error), self.options, budget.master_sites)

    def steady(self, system: System) -> ExactResult | None:
        with self.solving():
            result = self._referee()(system)
        return result if self._has_converged(result) else None

    def course(
        self, system: System, times: Sequence[float], start: Start = USUAL_START, error: float = 0
    ) -> Course | None:
        """A chain's profiles on the paper's clock, to the effort's target or to a looser `error`."""
        budget = _BUDGETS[self.effort]
        if system.sites > budget.master_sites and system.sites * max(times) > budget.course:
            return None
        with self.solving():
            result, course = self._referee(error).course(system, times, start, "sweep")
        return course if self._has_converged(result) else None

    def late_course(self, system: System, times: Sequence[float], start: Start, error: float = 0) -> Course | None:
        """As `course`, for the slow end of a decay. It is read off a standard grid, which figures can then share."""
        grid = np.arange(_GRID + 1) * 2 ** max(0, math.ceil(math.log2(max(times) / _GRID)))
        course = self.course(system, grid.tolist(), start, error)
        return course and course.apply(lambda profiles: scipy.interpolate.CubicSpline(grid, profiles)(times))

    def _has_converged(self, result: Any) -> bool:
        if result and not result.converged:
            self.notes += [f"{result.system}: {note} It is not shown." for note in result.notes[:1]]
        return bool(result and result.converged)
