"""The gap and the slowest mode, by whichever of two descriptions suits the line.

Central moments are the cheaper. The second-class particle takes over at coexistence, and where a strong drift spreads
the mode's amplitude over too many powers of ten.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from theory.exact.dmrg import mode, particle
from theory.exact.dmrg.ladder import TRUSTED, Effort, Outcome
from theory.exact.dmrg.line import Line
from theory.exact.dmrg.pair import DivergedError
from theory.exact.dmrg.race import CLEAR, Contender, race
from theory.model import Array
from theory.support.arrays import Indices

# A description suits the line if it is this sure of the rate after a trial of so many steps.
_PROMISING, _TRIAL = 0.01, 2


def _error(outcome: Outcome) -> float:
    return outcome.errors["rate"]


def _finished(searches: list[Contender]) -> Outcome:
    """The slowest mode has one sign throughout. One that clearly has not is some other."""
    outcome = race(searches)
    has_node = outcome.rung.values["mode"].min() < -max(CLEAR * outcome.errors["mode"], TRUSTED)
    return outcome._replace(errors=dict.fromkeys(outcome.errors, math.inf)) if has_node else outcome


def slowest_mode(line: Line, report: Callable[[Array], Array], effort: Effort) -> Outcome:
    """The gap as a "rate", and the "mode" that `report` makes of its profile [site]."""

    def placed(sites: Indices, values: Array) -> Array:
        return report(np.bincount(sites, values, line.sites).astype(float))

    found: list[Outcome] = []
    paused: list[tuple[Outcome, list[Contender]]] = []
    for description in (mode.searches, particle.searches):
        try:
            searches = [
                each for sites, part in line.parts() for each in description(part, partial(placed, sites), effort)
            ]
            if _error(trial := race(searches, _TRIAL)) > _PROMISING:
                paused.append((trial, searches))
            elif _error(outcome := _finished(searches)) <= effort.error:
                return outcome
            else:
                found.append(outcome)
        except (DivergedError, np.linalg.LinAlgError):
            continue
    if not found and not paused:
        raise DivergedError
    return min(found, key=_error) if found else _finished(min(paused, key=lambda each: _error(each[0]))[1])
