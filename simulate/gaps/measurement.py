"""The gap, by whichever of two estimators suits the system."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from simulate.engine.schedule import Schedule
from simulate.estimate import Estimate
from simulate.experiments.copies import MOST_COPIES, Restarts
from simulate.gaps.modes import Modes, rival_modes
from simulate.gaps.parts import separate_parts, slowest_part
from simulate.gaps.plateau import Plateau, clear_speed_up, find_plateau
from simulate.gaps.survival import least_picks, measure_survival
from simulate.results import Gap
from simulate.running.options import RunOptions, Target
from simulate.running.runner import Runner
from simulate.running.setup import common_fields, new_runner, time_grid
from theory.model import (
    Array,
    Clock,
    ComputationError,
    InputError,
    System,
    Trait,
    check_clock,
    is_frozen,
    network_of,
    quoted,
    site_name,
)

_METHODS = ("auto", "plateau", "population")
_REACH = 5.0
# By how much the decay speeds up: where the plateau is slow to appear, and where it hardly does.
_WEAK_FRONT, _STRONG_FRONT = 1.1, 1.3
_NO_PLATEAU = (
    "The fitted rate is still drifting where the signal ends, so there is no plateau. The error is mostly an "
    "extrapolation of that drift: take the gap as a rough value."
)

# Those of a `Gap` that an estimator fills, and for a plateau "was_cut_short".
Fields = dict[str, Any]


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
    Uneven systems are checked for a slower mode of little weight, and a graph's separate parts are run one by one.
    """
    Trait.RESERVOIRS.require(system, "`simulate gap` is", "`exact` or `predict --order 3`")
    check_clock(system, clock)
    if method not in _METHODS:
        raise InputError(f"method must be auto, plateau or population, not {quoted(method)}")
    target = Target.parse(error)
    if len(parts := separate_parts(system)) == 1:
        return _connected(system, target, clock, method, options)
    # A sweep of one part is no sweep of the whole, and the gap is the same on both clocks.
    slowest = slowest_part(parts, target, lambda part, goal: _connected(part, goal, "continuous", method, options))
    return replace(slowest, system=system, clock=clock)


def _connected(system: System, target: Target, clock: Clock, method: str, options: RunOptions) -> Gap:
    runner = new_runner(system, options)
    is_frozen(system)
    meetings = runner.meetings()
    # Where every stretch is like every other, the slowest mode cannot keep to one of them.
    is_uneven = runner.layout.rings > 1 and not (Trait.CLOSED_FORMS.of(system) and system.bond_rates is None)

    def estimate(most_picks: float) -> Fields:
        found = (
            None if method == "population" else _by_plateau(system, clock, runner, meetings, target, method, most_picks)
        )
        found = found or _by_population(system, runner, meetings, target)
        return _checked(system, runner, meetings, target, found) if is_uneven else found

    # Two close modes keep a plateau drifting for long, and the check may settle the matter much sooner.
    found = estimate(least_picks(meetings) if is_uneven else math.inf)
    if found.get("was_cut_short") and not found["converged"]:
        found = estimate(math.inf)
    found.pop("was_cut_short", None)
    converged, notes = found.pop("converged"), found.pop("notes")
    return Gap(**found, **common_fields(system, clock, runner, converged, notes))


def _checked(system: System, runner: Runner, meetings: Array, target: Target, found: Fields) -> Fields:
    """`found`, after a search for a slower mode of little weight."""
    is_mixed = _NO_PLATEAU in found["notes"]
    modes, is_thorough = rival_modes(runner, network_of(system), meetings, found["gap"], is_mixed, target)
    if modes:
        found = found | _corrected(system, found, modes, modes.doubt(found["gap"], is_mixed), target)
    note = "The run ended before it could rule out a slower mode of little weight."
    return found if is_thorough else found | {"converged": False, "notes": [*found["notes"], note]}


def _corrected(system: System, found: Fields, modes: Modes, doubt: float, target: Target) -> Fields:
    """What must change in `found`, now that `modes` cast this much `doubt` on its gap."""
    gap, slowest = found["gap"], modes.slowest
    is_settled = doubt <= target.allowed(gap.mean)
    is_better = not found["converged"] and not modes.drift and slowest.mean + slowest.error < gap.mean + gap.error
    if slowest.mean + slowest.error < gap.mean or is_better:
        note = (
            f"A sum over all sites gives the rate {gap}, but it mixes several slow modes. The gap is that of the "
            f"slowest, which was told apart by its shape, and has most weight at site {site_name(system, modes.orbit)}."
        )
        fit = {"gap": slowest, "window": modes.window, "drift": modes.drift, "bias": None}
        return fit | {"converged": is_settled and target.work_needed(slowest) <= 1, "notes": [note]}
    # Among close modes the sum is no surer than the search, which could not have seen a smaller excess.
    widened = {"gap": Estimate(gap.mean, max(gap.error, doubt), gap.replicas)}
    if is_settled or doubt <= gap.error:
        return widened
    note = "Several slow modes lie close together, and the run ended before it could tell which is the slowest."
    return widened | {"converged": False, "notes": [*found["notes"], note]}


def _by_plateau(
    system: System, clock: Clock, runner: Runner, meetings: Array, target: Target, method: str, most_picks: float
) -> Fields | None:
    """None if the `method` is "auto" and a population would do better. It is cut short after `most_picks`."""
    times = time_grid(runner, meetings, clock, _REACH)
    schedule = Schedule.plan(runner.layout, times, clock, MOST_COPIES["empty"])
    experiment = Restarts(runner.layout, 0, schedule, np.ones(runner.layout.rings), "empty")
    bonds, may_yield = system.bond_count, method == "auto"
    yields = is_cut_short = False

    def continuous(rate: Any) -> Any:
        # A sweep multiplies a mode by (1 - λ/N_b)^N_b.
        return -bonds * np.expm1(-rate / bonds) if clock == "sweep" else rate

    def signal(means: Estimate) -> Estimate:
        return means.apply(lambda profiles: profiles.sum(axis=1))

    def slope(found: Plateau) -> float:
        return math.exp(-found.rate.mean / bonds) if clock == "sweep" else 1.0

    def work_needed(means: Estimate, units: int) -> float:
        nonlocal yields, is_cut_short
        found = find_plateau(times, signal(means))
        factor = found.work_needed(target.allowed(continuous(found.rate.mean)) / slope(found)) if found else math.inf
        if may_yield:
            speed_up = clear_speed_up(times, signal(means), runner.layout.rings)
            is_dear = factor * units * experiment.picks_per_unit > least_picks(meetings)
            yields = speed_up > _STRONG_FRONT or (speed_up > _WEAK_FRONT and is_dear)
        is_cut_short = found is not None and factor > 1 and units * experiment.picks_per_unit > most_picks
        return 0.0 if yields or is_cut_short else factor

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
    return {
        "gap": Estimate(chosen.mean, slope(found) * found.rate.error, chosen.replicas),
        "window": found.window,
        "drift": slope(found) * found.drift,
        "window_starts": times[found.starts],
        "rates": rates,
        "converged": outcome.converged and not is_cut_short,
        "was_cut_short": is_cut_short and not runner.is_spent,
        "notes": [_NO_PLATEAU] if found.is_drifting else [],
    }


def _by_population(system: System, runner: Runner, meetings: Array, target: Target) -> Fields:
    found, converged = measure_survival(runner, network_of(system).depths, meetings, target)
    notes = []
    if not converged and found.is_biased:
        notes.append(
            f"The bias of a finite population could not be controlled: {found.population:,} walkers were still about "
            f"{found.bias / found.gap.mean:.1%} too high. That is removed and counted in the error, but the true gap "
            "may be lower still."
        )
    return {
        "gap": found.gap,
        "method": "population",
        "population": found.population,
        "bias": found.bias,
        "window": found.window,
        "drift": found.allowance,
        "window_starts": found.starts,
        "rates": found.rates,
        "converged": converged,
        "notes": notes,
    }
