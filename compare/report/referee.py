"""Exact results for a report, with DMRG only where it takes seconds and not minutes."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from compare.pictures.charts import Series
from compare.pictures.profiles import exact_label
from compare.report.closures import solver_options
from theory import ExactResult, System
from theory.exact.dmrg.ladder import from_steps
from theory.exact.dmrg.line import lined_up
from theory.exact.master.equation import MASTER_EQUATION
from theory.exact.method import STEADY, Request
from theory.exact.solution import METHODS, answer, checked_request
from theory.model import USUAL_START, Array, Clock, Judged, Start, network_of

# By result key: the longest chain on which DMRG is asked for it.
_AFFORDABLE = {"gap": 150, "transient": 100, "variance": 30}
_OTHERWISE = 300


class Course(NamedTuple):
    """Exact `profiles` [T][N]. DMRG also has those of the two `earlier` bond dimensions, the smaller first."""

    label: str
    profiles: Array
    earlier: Sequence[Array] = ()

    def apply(self, function: Callable[[Array], Array]) -> Course:
        """With something else in place of the profiles, such as a fitted amplitude."""
        return Course(self.label, function(self.profiles), [*map(function, self.earlier)])


def through(quantity: Callable[..., Any], *courses: Course | None) -> Judged | None:
    """A quantity that is worked out from the profiles of each course; None if one is missing.

    It is judged by how it moves with each one's bond dimension, as DMRG judges a density. To carry the uncertainty of
    the densities through a fit would make it far too large, since their errors shrink with the signal.
    """
    known = [course for course in courses if course is not None]
    if len(known) < len(courses):
        return None
    profiles = [course.profiles for course in known]
    value = np.asarray(quantity(*profiles))
    uncertainty = np.zeros(value.shape)
    for n, course in enumerate(known):
        if course.earlier:
            first, second = (quantity(*profiles[:n], each, *profiles[n + 1 :]) for each in course.earlier)
            uncertainty += from_steps(np.abs(value - second), np.abs(second - first))
    return Judged(value, uncertainty)


def exact_curve(
    course: Course | None, values: Callable[[Array], Any], x: Any, label: str = "{}", colour: int | None = None
) -> list[Series]:
    """The `values` of a course against `x`, if there is one. `label` has a slot for the method."""
    if course is None or (judged := through(values, course)) is None:
        return []
    bound = judged.uncertainty if course.earlier else None
    return [Series(label.format(course.label), "exact", x, judged.value, colour=colour, uncertainty=bound)]


class Referee:
    """It keeps DMRG's results in the cache of these `options`, and works to their `error`. Where many systems are to be
    solved, it can be told the most sites on which to use the master equation, and whether to use DMRG at all."""

    def __init__(
        self, error: float, options: Mapping[str, Any], master_sites: float = math.inf, has_dmrg: bool = True
    ) -> None:
        self._master_sites, self._has_dmrg = master_sites, has_dmrg
        self._work: dict[str, Any] = {"error": error, **solver_options(options)}

    def __call__(
        self,
        system: System,
        keys: Collection[str] = STEADY,
        times: ArrayLike | None = None,
        start: Start = USUAL_START,
        clock: Clock = "continuous",
    ) -> ExactResult | None:
        """The result with these `keys`, as far as a method gives them; None if none gives any."""
        return self._answer(checked_request(system, times, start, clock, **self._work), keys)

    def course(
        self, system: System, times: ArrayLike, start: Start, clock: Clock
    ) -> tuple[ExactResult | None, Course | None]:
        """The result with a time course, and that course in the form from which fitted numbers can be judged."""
        request = checked_request(system, times, start, clock, **self._work)
        if (result := self._answer(request, ["transient"])) is None or result.transient is None:
            return result, None
        return result, Course(exact_label(result, "transient"), result.transient, request.remarks.earlier_courses)

    def _answer(self, request: Request, keys: Collection[str]) -> ExactResult | None:
        system = request.system
        sites = system.sites * system.columns
        methods = [each for each in METHODS if each is not MASTER_EQUATION or sites <= self._master_sites]
        is_chain = self._has_dmrg and sites <= _OTHERWISE and lined_up(network_of(system))[1].width <= 1
        cheap = {key for method in methods if not method.is_costly for key in method.gives(system)}
        asked = [key for key in keys if key in cheap or (is_chain and system.sites <= _AFFORDABLE.get(key, _OTHERWISE))]
        if not asked:
            return None
        return answer(request, asked, (), methods)
