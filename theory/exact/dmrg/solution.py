"""Each job of DMRG is run on the line, read out by ring, cached, and quoted if trusted."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection
from typing import Any

import numpy as np

from theory.exact.dmrg import counting, course, gap, moments, steady, tilt
from theory.exact.dmrg.ladder import DIMENSIONS, TRUSTED, Effort, Outcome
from theory.exact.dmrg.line import lined_up
from theory.exact.dmrg.memory import affordable_dimensions
from theory.exact.dmrg.pair import DivergedError
from theory.exact.dmrg.window import Timing
from theory.exact.method import STEADY, Request, mode_profile, ring_covariance, steady_values
from theory.model import Array, counted_bonds, is_frozen, network_of, plain
from theory.support.progress import converging
from theory.support.store import fingerprint
from theory.support.workers import working

# Raise this with any change to the numbers that DMRG gives.
DMRG_ALGORITHM = 3

# A job's "values", their absolute "uncertainty", their "errors" as the target measures them, and its "dimension".
Found = dict[str, Any]


def _found(outcome: Outcome) -> Found:
    """As JSON data, which has no infinity. What is not trusted is left out."""
    names = [name for name, error in outcome.errors.items() if error <= TRUSTED]
    return {
        "values": {name: plain(outcome.rung.values[name]) for name in names},
        "uncertainty": {name: outcome.uncertainty(name) for name in names},
        "errors": {name: outcome.errors[name] for name in names},
        "dimension": outcome.rung.dimension,
        "earlier courses": [plain(rung.values["transient"]) for rung in outcome.earlier if "transient" in names],
    }


class _Solver:
    def __init__(self, request: Request) -> None:
        self.request, self.system, self.remarks = request, request.system, request.remarks
        order, self.line = lined_up(network_of(self.system))
        self._order, self._places, self._dimensions = order, np.argsort(order), affordable_dimensions(self.line)
        self._timing = Timing(self.system.bond_count if request.clock == "sweep" else None)

    def _run(self, label: str, work: Callable[[Effort], Outcome], *conditions: Any) -> Found:
        request, system = self.request, self.system

        def solved() -> Found:
            watch = converging(request.watch, f"DMRG, {label}", request.error)
            with working(request.jobs) as workers, np.errstate(all="ignore"):
                try:
                    return _found(work(Effort(request.error, self._dimensions, watch, workers)))
                except (DivergedError, np.linalg.LinAlgError):
                    return {"values": {}, "uncertainty": {}, "errors": {}, "dimension": 1}

        described = (system.columns, system.ribbon, *system.bonds, request.error, self._dimensions[-1])
        key = fingerprint("dmrg", DMRG_ALGORITHM, label, *described, *conditions)
        found: Found = request.store.remember(f"{key}/dmrg-0.shard", solved)
        self.remarks.bond_dimension = max(self.remarks.bond_dimension or 1, found["dimension"])
        return found

    def _quoted(self, label: str, found: Found, advice: str, **keys: str) -> dict[str, Any]:
        """The values by result key, where `keys` gives each its name in the job. A miss of the target is noted."""
        worst = max(found["errors"].get(name, math.inf) for name in keys.values())
        if worst > self.request.error:
            self.remarks.converged = False
            limit = "; more memory would let it go on" * (found["dimension"] == self._dimensions[-1] < DIMENSIONS[-1])
            instead = advice and f"; use `hextasep {advice}`"
            self.remarks.notes.append(
                f"DMRG reached {worst:.1g} for the {label}, and not {self.request.error:g}{limit}."
                if worst <= TRUSTED
                else f"DMRG did not converge for the {label}, which is left out{limit}{instead}."
            )
        if worst > TRUSTED:
            return dict.fromkeys(keys)
        return {key: self._value(found, name, key) for key, name in keys.items()}

    def _aside(self, found: Found, name: str) -> dict[str, Any]:
        return {name: self._value(found, name, name)} if name in found["values"] else {}

    def _value(self, found: Found, name: str, key: str) -> Any:
        self.remarks.uncertainty[key] = max(found["uncertainty"][name], self.remarks.uncertainty.get(key, 0))
        value = found["values"][name]
        return np.array(value) if isinstance(value, list) else value

    def steady(self, has_covariance: bool) -> dict[str, Any]:
        def report(reading: moments.Reading, flows: Array) -> dict[str, Any]:
            values = steady_values(self.system, reading.density[self._places], flows)
            if has_covariance:
                values["covariance"] = ring_covariance(
                    self.system, reading.covariance()[np.ix_(self._places, self._places)]
                )
            return {key: value for key, value in values.items() if value is not None}

        reach = self.line.sites if has_covariance else self.line.reach
        found = self._run(
            "steady state", lambda effort: steady.steady_state(self.line, report, reach, effort), has_covariance
        )
        keys = {
            key: key
            for key in ("current", "density", "correlation", *found["values"], *["covariance"] * has_covariance)
        }
        return self._quoted("steady state", found, "simulate steady", **keys)

    def slowest(self) -> dict[str, Any]:
        def report(profile: Array) -> Array:
            return mode_profile(self.system, profile[self._places])

        found = self._run("gap", lambda effort: gap.slowest_mode(self.line, report, effort))
        values = self._quoted("gap", found, "simulate gap", gap="rate")
        if values["gap"] is None:
            return values
        if "mode" not in found["values"]:  # Nobody asked for the shape by name, so it is no miss to be without it.
            self.remarks.notes.append("DMRG could not single out the shape of the slowest mode.")
        return values | self._aside(found, "mode")

    def transient(self, times: Array) -> dict[str, Any]:
        start, network = np.tile(self.request.start, self.system.columns)[self._order], network_of(self.system)

        def work(effort: Effort) -> Outcome:
            return course.time_course(
                self.line,
                start,
                times,
                self._timing,
                lambda by_place: network.profile(by_place[:, self._places].clip(0, 1)),
                effort,
            )

        found = self._run("time course", work, times, start, self._timing.picks)
        self.remarks.earlier_courses = [np.array(each) for each in found.get("earlier courses", [])]
        return self._quoted("time course", found, "simulate transient", transient="transient")

    def variance_rate(self, signs: Array) -> dict[str, Any]:
        label, timing = "variance rate", self._timing
        found = self._run(
            label, lambda effort: counting.variance_rate(self.line, signs, timing, effort), signs, timing.picks
        )
        return self._quoted(label, found, "simulate fluctuations", variance_rate="variance_rate") | self._aside(
            found, "fano"
        )

    def variance(self, signs: Array, times: Array) -> dict[str, Any]:
        label, timing = "variance", self._timing
        found = self._run(
            label, lambda effort: counting.variance(self.line, signs, times, timing, effort), signs, times, timing.picks
        )
        return self._quoted(label, found, "simulate fluctuations", variance="variance")

    def cumulant_function(self, tilts: Array) -> dict[str, Any]:
        signs = counted_bonds(self.system, 0).astype(float)

        def at(value: float) -> float | None:
            label = f"cumulant function at s = {value:g}"
            found = self._run(label, lambda effort: tilt.least_rate(self.line, signs, value, effort), value)
            rate = self._quoted(label, found, "", cumulant_function="rate")["cumulant_function"]
            return rate and -rate

        values = [at(value) if value else 0.0 for value in tilts.tolist()]
        return {"cumulant_function": None if None in values else np.array(values)}


def solve(request: Request, wanted: Collection[str]) -> dict[str, Any]:
    is_frozen(request.system)
    solver, times, values = _Solver(request), request.times, dict[str, Any]()
    if {*STEADY, "covariance"}.intersection(wanted):
        values |= solver.steady("covariance" in wanted)
    if "gap" in wanted:
        values |= solver.slowest()
    if "transient" in wanted and times is not None:
        values |= solver.transient(times)
    if "variance_rate" in wanted or "fano" in wanted:
        values |= solver.variance_rate(request.signs)
    if "variance" in wanted and times is not None:
        values |= solver.variance(request.signs, times)
    if "cumulant_function" in wanted and request.tilt is not None:
        values |= solver.cumulant_function(request.tilt)
    return values
