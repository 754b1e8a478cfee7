"""`hextasep compare`: gathering mean field, exact results and simulation for the user's own system."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, Unpack

import numpy as np

import simulate
from compare.files.profiles import read_profiles
from compare.pictures.plots import on_its_lattice
from compare.report.closures import Closure
from compare.report.content import Content
from compare.report.folder import Report, ReportWriter
from compare.report.progress import Meter
from compare.report.referee import Referee
from compare.system import sections as own_system
from simulate import RunOptions
from theory import ComputationError, ExactResult, InputError, System
from theory.exact.method import STEADY
from theory.mean_field.course import check_course_size
from theory.model import USUAL_START, Array, Clock, Start, check_clock, checked_times, is_frozen, start_profile

# By measurement: the error aimed at, and the picks after which to settle for what there is.
_GOALS = {"steady": (2e-4, 3e9), "transient": (5e-4, 2e9), "gap": ("0.5%", 8e9)}
_DMRG_ERROR = 5e-4
_MOST_LISTED_LABELS = 100
# The times shown, as shares of the time in which the start is forgotten.
_SHARES = (1 / 32, 1 / 12, 1 / 5, 1 / 2)


def system_report(
    system: System,
    out: str | os.PathLike[str] = "comparison",
    *,
    start: Start = USUAL_START,
    clock: Clock = "continuous",
    data: str | os.PathLike[str] | None = None,
    column: str | int | None = None,
    **options: Unpack[RunOptions],
) -> Report:
    """Set mean field, the closure, exact results and simulation side by side for one system, in the folder `out`.

    `data` is a file of the user's own profiles, with the columns site, density, and optionally error and time.
    `column` names the one that holds the density, where that is not clear.
    """
    check_clock(system, clock)
    check_course_size(system)
    is_frozen(system)
    profile = start_profile(system, start)
    profiles, notices = ([], []) if data is None else read_profiles(data, system.sites, column, system.labels)
    data_times = [each.time for each in profiles if each.time is not None]
    checked_times(system, [0, *data_times], clock)
    sections = {name: section for name, section in own_system.SECTIONS.items() if name != "your_data" or profiles}
    writer = ReportWriter(out, list(sections), options)
    writer.notes += notices

    meter = Meter(options, sum(picks for _, picks in _GOALS.values()))

    def measure(name: str, **arguments: Any) -> Any:
        error, picks = _GOALS[name]
        settings = {"max_picks": picks, **meter.part(name, picks)}
        result = getattr(simulate, name)(system, error=error, clock=clock, **arguments, **settings)
        writer.record(result)
        # Falling short of our own goal is no news: the errors shown are those reached.
        writer.notes += [note for note in result.notes[not result.converged :] if note not in writer.notes]
        return result

    steady = measure("steady")
    shown = np.array([float(f"{share * steady.memory_time:.2g}") for share in _SHARES])
    shown = np.unique(np.ceil(shown) if clock == "sweep" else shown)
    times = np.unique([*shown, *data_times])
    transient = measure("transient", times=times, start=profile)
    if system.labels is not None and len(system.labels) <= _MOST_LISTED_LABELS:
        writer.notes.append(f"The sites are, in order: {', '.join(system.labels)}.")
    try:
        gap = measure("gap")
    except ComputationError as error:
        gap = None
        writer.notes.append(f"No decay rate was measured: {error}.")
    solution, gaps = _exact(Referee(_DMRG_ERROR, meter.aside()), system, times, profile, clock)
    writer.notes += gaps
    closure = Closure("one system", meter.aside())
    at_rest, prediction = closure(system), closure(system, times.tolist(), profile)
    writer.notes += [note for note in dict.fromkeys((*at_rest.notes, *prediction.notes)) if note not in writer.notes]
    if at_rest.orders is None:
        writer.notes.append(
            "The closure is left out, since it would be slow here. `predict --order 2` may still solve it."
        )

    findings = own_system.Findings(prediction, at_rest, solution, steady, transient, gap, shown, profiles)

    def section(build: Callable[[own_system.Findings], Content]) -> Content:
        content = build(findings)
        return replace(content, panels=on_its_lattice(content.panels, system))

    for name, (title, build) in sections.items():
        writer.add(name, title, partial(section, build))
    results = {
        "prediction": prediction,
        "best": at_rest.best,
        "exact": solution,
        "steady": steady,
        "transient": transient,
        "gap": gap,
    }
    start_name = start if isinstance(start, str) else "given"
    return writer.finish(
        "system.html",
        {"system": system, "summary": own_system.summary(findings), **results},
        own_system.conclusion(findings),
        title="Theory, exact results and simulation",
        description=f"{system}; {start_name} start, {clock} clock.",
    )


def _exact(referee: Referee, system: System, times: Array, *conditions: Any) -> tuple[ExactResult | None, list[str]]:
    """As much as the exact methods give, and notes on what they cover but failed to give."""
    notes, at_rest = [], (*STEADY, "gap", "mode")
    for keys, wanted, part in (((*at_rest, "transient"), times, "time course"), (at_rest, None, "steady state")):
        try:
            solution = referee(system, keys, wanted, *conditions)
        except (InputError, ComputationError) as error:
            notes.append(f"The exact {part} is left out: {error}.")
        else:
            return solution, notes + list(solution.notes if solution else ())
    return None, notes[1:]
