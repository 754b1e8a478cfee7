"""Exact results for a report, with DMRG only where it takes seconds and not minutes."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from typing import Any

from numpy.typing import ArrayLike

from theory import ExactResult, System
from theory.exact.dmrg.line import lined_up
from theory.exact.master.equation import MASTER_EQUATION
from theory.exact.method import STEADY
from theory.exact.solution import METHODS, answer, checked_request
from theory.model import USUAL_START, Clock, Start, network_of

# By result key: the longest chain on which DMRG is asked for it.
_AFFORDABLE = {"gap": 150, "transient": 100, "variance": 30}
_OTHERWISE = 300


class Referee:
    """It keeps DMRG's results in the cache of these `options`, and works to their `error`. Where many systems are to be
    solved, it can be told the most sites on which to use the master equation, and whether to use DMRG at all."""

    def __init__(
        self, error: float, options: Mapping[str, Any], master_sites: float = math.inf, has_dmrg: bool = True
    ) -> None:
        self._master_sites, self._has_dmrg = master_sites, has_dmrg
        self._work: dict[str, Any] = {
            "error": error,
            **{key: options.get(key) for key in ("jobs", "cache", "progress")},
        }

    def __call__(
        self,
        system: System,
        keys: Collection[str] = STEADY,
        times: ArrayLike | None = None,
        start: Start = USUAL_START,
        clock: Clock = "continuous",
    ) -> ExactResult | None:
        """The result with these `keys`, as far as a method gives them; None if none gives any."""
        sites = system.sites * system.columns
        methods = [each for each in METHODS if each is not MASTER_EQUATION or sites <= self._master_sites]
        is_chain = self._has_dmrg and sites <= _OTHERWISE and lined_up(network_of(system))[1].width <= 1
        cheap = {key for method in methods if not method.is_costly for key in method.gives(system)}
        asked = [key for key in keys if key in cheap or (is_chain and system.sites <= _AFFORDABLE.get(key, _OTHERWISE))]
        if not asked:
            return None
        return answer(checked_request(system, times, start, clock, **self._work), asked, (), methods)
