"""The gap, by whichever of two estimators suits the system."""

from __future__ import annotations

import math
from typing import Any, Unpack

import numpy as np

from simulate.engine.schedule import Schedule
from simulate.estimate import Estimate
from simulate.experiments.copies import MOST_COPIES, Restarts
from simulate.gaps.plateau import Plateau, clear_speed_up, find_plateau
from simulate.gaps.survival import least_picks, measure_survival
from simulate.results import Gap
from simulate.running.options import RunOptions, Target
from simulate.running.runner import Runner
from simulate.running.setup import common_fields, new_runner, time_grid
from theory.model import Array, Clock, ComputationError, InputError, System, check_clock, is_frozen, network_of, quoted

_METHODS = ("auto", "plateau", "population")
_REACH = 5.0
# By how much the decay speeds up: where the plateau is slow to appear, and where it hardly does.
_WEAK_FRONT, _STRONG_FRONT = 1.1, 1.3


def gap(
    system: System,
    *,
    error: float | str = "1%",
    clock: Clock = "continuous",
    method: str = "auto",
    **options: Unpack[RunOptions],
) -> Gap:
    """The slowest decay rate of the master equation, in continuous time on either clock.

    The "plateau" method fits the particle number of a full start less that of an empty one. Hops keep order, so
    that difference is positive and holds the slowest mode, which is why no start is asked for. Where a current
    sweeps the difference out before its rate has settled, "auto" turns to a "population" of second-class particles.
    """
    check_clock(system, clock)
    if method not in _METHODS:
        raise InputError(f"method must be auto, plateau or population, not {quoted(method)}")
    target, runner = Target.parse(error), new_runner(system, options)
    is_frozen(system)
    meetings = runner.meetings()
    found = None if method == "population" else _by_plateau(system, clock, runner, meetings, target, method == "auto")
    return found or _by_population(system, clock, runner, meetings, target)


def _by_plateau(
    system: System, clock: Clock, runner: Runner, meetings: Array, target: Target, may_yield: bool
) -> Gap | None:
    """None if it `may_yield` to the other method, and should."""
    times = time_grid(runner, meetings, clock, _REACH)
    schedule = Schedule.plan(runner.layout, times, clock, MOST_COPIES["empty"])
    experiment = Restarts(runner.layout, 0, schedule, np.ones(runner.layout.rings), "empty")
    bonds, yields = system.bond_count, False

    def continuous(rate: Any) -> Any:
        # A sweep multiplies a mode by (1 - λ/N_b)^N_b.
        return -bonds * np.expm1(-rate / bonds) if clock == "sweep" else rate

    def signal(means: Estimate) -> Estimate:
        return means.apply(lambda profiles: profiles.sum(axis=1))

    def slope(found: Plateau) -> float:
        return math.exp(-found.rate.mean / bonds) if clock == "sweep" else 1.0

    def work_needed(means: Estimate, units: int) -> float:
        nonlocal yields
        found = find_plateau(times, signal(means))
        factor = found.work_needed(target.allowed(continuous(found.rate.mean)) / slope(found)) if found else math.inf
        if may_yield:
            speed_up = clear_speed_up(times, signal(means), runner.layout.rings)
            is_dear = factor * units * experiment.picks_per_unit > least_picks(meetings)
            yields = speed_up > _STRONG_FRONT or (speed_up > _WEAK_FRONT and is_dear)
        return 0.0 if yields else factor

    outcome = runner.measure(experiment, work_needed)
    found = find_plateau(times, signal(outcome.means))
    has_given_up = not outcome.converged and not runner.is_spent
    if yields or (may_yield and has_given_up):
        return None
    if found is None:
        hint = "; a sweep is too long a step for it, so use the continuous clock" if clock == "sweep" else ""
        raise ComputationError(f"the start is forgotten too abruptly for a decay rate to be fitted{hint}")
    rates = found.rates.apply(continuous)
    chosen = rates[found.chosen]
    notes = []
    if found.is_drifting:
        notes.append(
            "The fitted rate is still drifting where the signal ends, so there is no plateau. The error is "
            "mostly an extrapolation of that drift: take the gap as a rough value."
        )
    return Gap(
        gap=Estimate(chosen.mean, slope(found) * found.rate.error, chosen.replicas),
        window=found.window,
        drift=slope(found) * found.drift,
        window_starts=times[found.starts],
        rates=rates,
        **common_fields(system, clock, runner, outcome.converged, notes),
    )


def _by_population(system: System, clock: Clock, runner: Runner, meetings: Array, target: Target) -> Gap:
    found, converged = measure_survival(runner, network_of(system).depths, meetings, target)
    notes = []
    if not converged and found.is_biased:
        notes.append(
            f"The bias of a finite population could not be controlled: {found.population:,} walkers were still about "
            f"{found.bias / found.gap.mean:.1%} too high. That is removed and counted in the error, but the true gap "
            "may be lower still."
        )
    return Gap(
        gap=found.gap,
        method="population",
        population=found.population,
        bias=found.bias,
        window=found.window,
        drift=found.allowance,
        window_starts=found.starts,
        rates=found.rates,
        **common_fields(system, clock, runner, converged, notes),
    )
