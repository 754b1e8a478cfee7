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
from compare.pictures.profiles import on_its_lattice
from compare.report.closures import Closure
from compare.report.content import Content
from compare.report.folder import Report, ReportWriter
from compare.report.progress import Meter
from compare.report.referee import Referee
from compare.system import fluctuations
from compare.system.points import left_out
from compare.system.sections import Findings, sections_for
from compare.system.verdict import conclusion, summary
from simulate import RunOptions
from simulate.running.options import Target
from theory import ComputationError, ExactResult, InputError, System
from theory.closure.resources import check_reach
from theory.exact.method import STEADY
from theory.mean_field.course import check_course_size
from theory.model import (
    USUAL_START,
    Array,
    Clock,
    Start,
    Trait,
    check_clock,
    checked_times,
    is_frozen,
    start_profile,
    whole_number,
)
from theory.model.conditions import named_start
from theory.prediction import MAX_ORDER

# By measurement: the error aimed at, and the picks after which to settle for what there is.
_GOALS: dict[str, tuple[Any, float]] = {
    "steady": (2e-4, 3e9),
    "transient": (5e-4, 2e9),
    "gap": ("0.5%", 8e9),
    "fluctuations": ("1%", 5e8),
}
_DMRG_ERROR = 5e-4
# The relative errors for each unit of absolute error in the densities, and the loosest that is of use.
_RELATIVE, _LOOSEST = {"gap": 25, "fluctuations": 50}, 0.05
# For the progress shown: the time of each later step, as so many picks.
_EXACT_SIZE, _CLOSURE_SIZE, _DRAWING_SIZE = 3e9, 2e9, 1e9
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
    error: float | str | None = None,
    order: int | None = None,
    **options: Unpack[RunOptions],
) -> Report:
    """Set mean field, the closure, exact results and simulation side by side for one system, in the folder `out`.

    `data` is a file of the user's own profiles, with the columns site, density, and optionally error and time.
    `column` names the one that holds the density, where that is not clear.

    `error` is the target for the simulated densities, and the other targets follow it. `order` is the closure's
    highest. By default each is as good as takes a minute or so.
    """
    goals = _GOALS if error is None else _goals(error)
    if order is not None and (order := whole_number(order, "order", 1, MAX_ORDER)) > 1:
        check_reach(system, order)
    check_clock(system, clock)
    check_course_size(system)
    is_frozen(system)
    profile = start_profile(system, start)
    profiles, notices = ([], []) if data is None else read_profiles(data, system.sites, column, system.labels)
    data_times = [each.time for each in profiles if each.time is not None]
    checked_times(system, [0, *data_times], clock)
    sections = sections_for(system, bool(profiles))
    writer = ReportWriter(out, list(sections), options)
    writer.notes += notices

    meter = Meter(options, sum(picks for _, picks in goals.values()) + _EXACT_SIZE + _CLOSURE_SIZE + _DRAWING_SIZE)

    def measure(name: str, **arguments: Any) -> Any:
        target, picks = goals[name]
        is_ours = error is None or name in _RELATIVE
        settings = {"max_picks": picks if is_ours else None, **meter.part(name, picks)}
        result = getattr(simulate, name)(system, error=target, clock=clock, **arguments, **settings)
        writer.record(result)
        # Falling short of our own goal is no news: the errors shown are those reached.
        writer.notes += [note for note in result.notes[is_ours and not result.converged :] if note not in writer.notes]
        return result

    steady = measure("steady")
    shown = np.array([float(f"{share * steady.memory_time:.2g}") for share in _SHARES])
    shown = np.unique(np.ceil(shown) if clock == "sweep" else shown)
    times = np.unique([*shown, *data_times])
    transient = measure("transient", times=times, start=profile)
    try:
        gap = measure("gap") if Trait.RESERVOIRS.of(system) else None
    except ComputationError as cause:
        gap = None
        writer.notes.append(f"No decay rate was measured: {cause}.")
    counts = measure("fluctuations", times=fluctuations.durations(steady.memory_time, clock))
    referee = Referee(_DMRG_ERROR, meter.part("exact results", _EXACT_SIZE))
    solution, gaps = _exact(referee, system, times, profile, clock)
    writer.notes += [note for note in gaps if note not in writer.notes]
    effort = "one system" if order is None else "full"
    solver = Closure(effort, meter.part("closure", _CLOSURE_SIZE))
    closure = partial(solver, highest=order or MAX_ORDER)
    at_rest, prediction = closure(system), closure(system, times.tolist(), profile)
    writer.notes += [note for note in dict.fromkeys((*at_rest.notes, *prediction.notes)) if note not in writer.notes]
    if at_rest.orders is None and order is None:
        writer.notes.append("The closure is left out, since it would be slow here. `--order 2` may still solve it.")
    noise, failures = fluctuations.with_theories(counts, solver, order or MAX_ORDER)
    writer.notes += failures

    findings = Findings(prediction, at_rest, solution, steady, transient, gap, shown, profiles, noise)
    start_name = named_start(system, start) if isinstance(start, str) else "given"
    description = f"{system}; {start_name} start, {clock} clock."
    meter.part("drawing", _DRAWING_SIZE)

    def section(build: Callable[[Findings], Content]) -> Content:
        content = build(findings)
        return replace(content, panels=on_its_lattice(content.panels, system, description))

    for name, (title, build) in sections.items():
        writer.add(name, title, partial(section, build))
    results = {
        "prediction": prediction,
        "best": at_rest.best,
        "exact": solution,
        "steady": steady,
        "transient": transient,
        "gap": gap,
        "fluctuations": counts,
    }
    return writer.finish(
        "system.html",
        {"system": system, "summary": summary(findings), **results},
        conclusion(findings),
        title="Theory, exact results and simulation",
        description=description,
    )


def _goals(error: float | str) -> dict[str, tuple[Any, float]]:
    """For the user's own target."""
    target = Target.parse(error)
    goals = {name: (error, picks) for name, (_, picks) in _GOALS.items()}
    for name, factor in _RELATIVE.items():
        goals[name] = f"{100 * min(target.size * (1 if target.relative else factor), _LOOSEST):g}%", _GOALS[name][1]
    return goals


def _exact(referee: Referee, system: System, times: Array, *conditions: Any) -> tuple[ExactResult | None, list[str]]:
    """As much as the exact methods give, and notes on what they cover but failed to give."""
    notes, at_rest = [], (*STEADY, "gap", "frequency", "mode")
    for keys, wanted, part in (((*at_rest, "transient"), times, "time course"), (at_rest, None, "steady state")):
        try:
            solution = referee(system, keys, wanted, *conditions)
        except (InputError, ComputationError) as error:
            notes.append(f"The exact {part} is left out: {error}.")
        else:
            slow = left_out(system, solution, "current", "gap", *["transient"] * (wanted is not None))
            return solution, [*notes, *(solution.notes if solution else ()), *slow]
    return None, notes[1:]
