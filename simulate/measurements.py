"""The measurements of profiles and currents: from a request to an experiment, and from its batches to a result."""

from __future__ import annotations

from functools import partial
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from simulate.engine.kernels import TEAMS
from simulate.engine.schedule import Schedule
from simulate.estimate import Estimate, unbiased
from simulate.experiments.copies import MOST_COPIES, Charges, History, Partner, Restarts, Snapshots
from simulate.results import Difference, Fluctuations, Steady, Trajectory, Transient
from simulate.running.options import RunOptions, Target
from simulate.running.setup import common_fields, new_runner, time_grid
from theory.model import (
    USUAL_START,
    Array,
    Clock,
    InputError,
    Start,
    System,
    Trait,
    check_clock,
    checked_times,
    counted_bonds,
    is_frozen,
    network_of,
    site_density,
    start_profile,
    symmetry_of,
)
from theory.model.placements import placements

# Below this many events the spread of the batches says little about the error.
_FEW_EVENTS = 30
# Merging takes a time of order N when a current sweeps the start away, and N² when a wall must diffuse.
_SLOW_CROSSINGS = 50
_OVERLAPPING_WINDOWS = 16
# About an hour. A history is one shard, so it can be neither shared out nor resumed.
_LONGEST_HISTORY = 2e12


def steady(
    system: System, *, error: float | str = "1%", clock: Clock = "continuous", **options: Unpack[RunOptions]
) -> Steady:
    """The steady state, which is the same on both clocks. `error` is the target for the density."""
    check_clock(system, clock)
    target, runner = Target.parse(error), new_runner(system, options)
    frozen, network, orbits = is_frozen(system), network_of(system), runner.layout.rings
    meetings = runner.meetings()

    def flows(means: Array) -> Array:
        return network.bonds.rate * means[orbits:][network.classes]

    def density(means: Estimate, units: int) -> Estimate:
        profile = means.apply(lambda values: network.profile(values[:orbits]))
        return _resolved(profile, 0.0 if frozen else 1 / (64 * units * system.columns))

    experiment = Snapshots(runner.layout, runner.burn_in(meetings))
    outcome = runner.measure(experiment, lambda means, units: target.work_needed(density(means, units)))
    means, profile = outcome.means, density(outcome.means, outcome.units)
    memory_time = float(meetings.mean()) / runner.layout.total_rate
    one_count = 0.0 if frozen else 1 / (64 * outcome.units)
    rarest = np.minimum(profile.mean, 1 - profile.mean)
    notes = [] if frozen else _rare_events(rarest, 64 * outcome.units * system.columns)
    # On a closed lattice nothing is swept out, and the last two differences must find each other among all the sites.
    crossing = runner.layout.sites if system.periodic else network.depths.max() + 2
    hops = memory_time * np.median(network.bonds.rate[network.directions == 1])
    if hops > _SLOW_CROSSINGS * crossing and runner.has_agreed:
        notes.append(
            f"This system is slow: its start is forgotten only at t ≈ {memory_time:.2g}. Every batch waited for that."
        )
    return Steady(
        density=profile,
        current=means.apply(lambda values: network.current(flows(values))),
        correlation=unbiased(means.apply(lambda values: network.correlation(flows(values), values[:orbits]))),
        memory_time=memory_time,
        flow=None if Trait.RINGS.of(system) else _resolved(means.apply(flows), network.bonds.rate * one_count),
        site_density=means[:orbits].apply(partial(site_density, system)) if Trait.UNLIKE_COLUMNS.of(system) else None,
        **common_fields(system, clock, runner, outcome.converged, notes),
    )


def transient(
    system: System,
    times: ArrayLike,
    *,
    start: Start = USUAL_START,
    error: float | str = "1%",
    clock: Clock = "continuous",
    **options: Unpack[RunOptions],
) -> Transient:
    """Ring densities at `times` after `start`: "empty", "full", "sine" (Eq. 54) or N densities. A closed lattice
    starts "uniform", "packed", or with densities that add up to its particles."""
    density, fields = _relax(system, times, start, "none", error, clock, options)
    return Transient(density=density, **fields)


def difference(
    system: System,
    times: ArrayLike,
    *,
    start: Start = USUAL_START,
    error: float | str = "1%",
    clock: Clock = "continuous",
    **options: Unpack[RunOptions],
) -> Difference:
    """ρ(t) minus the steady profile. Its noise shrinks with the signal, so late times stay in reach."""
    values, fields = _relax(system, times, start, "stationary", error, clock, options)
    return Difference(difference=values, **fields)


def twisted_difference(
    system: System, times: ArrayLike, *, start: Start, error: float | str, clock: Clock, **options: Unpack[RunOptions]
) -> Difference:
    """`difference` by the method of `experiments.twisting`, which is the faster one after a few decay times."""
    from simulate.experiments.twisting import TwistedRestarts  # Importing compiles it.

    if symmetry_of(system).turns == 1 or not np.isin(start_profile(system, start), (0, 1)).all():
        raise InputError("twisting needs a tube of width 2 or more, and a start whose rings are full or empty")
    values, fields = _relax(system, times, start, "stationary", error, clock, options, TwistedRestarts)
    return Difference(difference=values, **fields)


def fluctuations(
    system: System,
    times: ArrayLike,
    *,
    at: int = 0,
    error: float | str = "1%",
    clock: Clock = "continuous",
    **options: Unpack[RunOptions],
) -> Fluctuations:
    """The steady variance of the integrated current (Eq. 55) through link `at`: 0 is the entry, N the exit.

    Hops against the flow count as negative. On a closed lattice 0 is where the current is read.
    """
    durations = checked_times(system, times, clock)
    target, runner, network = Target.parse(error), new_runner(system, options), network_of(system)
    signs, at = counted_bonds(system, at), int(at)
    moving = (durations > 0)[:, None] * (not is_frozen(system))
    schedule = Schedule.plan(runner.layout, durations, clock, _OVERLAPPING_WINDOWS)

    def variances(means: Estimate, units: int) -> Estimate:
        return _resolved(unbiased(means.apply(lambda moments: moments[1] - moments[0] ** 2)), moving / units)

    experiment = Charges(
        runner.layout,
        runner.burn_in(runner.meetings()),
        schedule,
        at,
        None if np.array_equal(signs, network.classes == at) else signs,
    )
    outcome = runner.measure(experiment, lambda means, units: target.work_needed(variances(means, units)[:, 0]))
    both = variances(outcome.means, outcome.units)
    notes = _rare_events(outcome.means.mean[1][moving[:, 0]], outcome.units)
    return Fluctuations(
        at=at,
        times=durations,
        variance=both[:, 0],
        single_bond=both[:, 1],
        **common_fields(system, clock, runner, outcome.converged, notes),
    )


def trajectory(
    system: System,
    times: ArrayLike,
    *,
    start: Start = USUAL_START,
    clock: Clock = "continuous",
    **options: Unpack[RunOptions],
) -> Trajectory:
    """One history: the occupation of every ring at `times` after `start`. It has no error, being no average."""
    ages, profile, runner = (
        checked_times(system, times, clock),
        start_profile(system, start),
        new_runner(system, options),
    )
    layout = runner.layout
    history = History(layout, 0, Schedule.plan(layout, ages, clock, 1), _chances(system, profile, layout.rings))
    if history.picks_per_unit > _LONGEST_HISTORY:
        raise InputError(
            f"this history needs more than the limit of {_LONGEST_HISTORY:.0e} picks: ask for earlier times"
        )
    (occupation,) = network_of(system).profile(runner.once(history, range(1), 1))
    return Trajectory(
        start=profile, times=ages, occupation=occupation, **common_fields(system, clock, runner, True, [])
    )


def relaxation_times(system: System, clock: Clock, reach: float, **options: Unpack[RunOptions]) -> Array:
    """Evenly spaced times, up to `reach` standard deviations past the mean time that starts take to merge."""
    is_frozen(system)
    runner = new_runner(system, options)
    return time_grid(runner, runner.meetings(), clock, reach)


def _relax(
    system: System,
    times: ArrayLike,
    start: Start,
    partner: Partner,
    error: float | str,
    clock: Clock,
    options: RunOptions,
    method: type[Restarts] = Restarts,
) -> tuple[Estimate, dict[str, Any]]:
    if partner == "stationary":
        Trait.RESERVOIRS.require(system, "`simulate difference` is", "`simulate transient` and `simulate steady`")
    ages, profile = checked_times(system, times, clock), start_profile(system, start)
    target, runner = Target.parse(error), new_runner(system, options)
    burn_in = 0
    if partner == "stationary":
        is_frozen(system)
        burn_in = runner.burn_in(runner.meetings())
    schedule = Schedule.plan(runner.layout, ages, clock, MOST_COPIES[partner])
    # Only a start that has not been touched yet, or that nothing can move, is known without error.
    network = network_of(system)
    frozen = not network.factorised(profile).any()
    uncertain = ((ages > 0) | (partner != "none")) & (not frozen)

    def resolved(means: Estimate, units: int) -> Estimate:
        return _resolved(means.apply(network.profile), uncertain[:, None] / (units * TEAMS * system.columns))

    experiment = method(runner.layout, burn_in, schedule, _chances(system, profile, runner.layout.rings), partner)
    outcome = runner.measure(experiment, lambda means, units: target.work_needed(resolved(means, units)))
    values = resolved(outcome.means, outcome.units)
    largest = np.maximum(np.abs(values.mean), values.error).max(axis=1)
    notes = _rare_events(largest[uncertain], outcome.units * TEAMS * system.columns)
    return values, {"start": profile, "times": ages, **common_fields(system, clock, runner, outcome.converged, notes)}


def _chances(system: System, profile: Array, orbits: int) -> Array:
    """Of each orbit's sites to be filled. Keeping only the fillings with a fixed number shifts their densities."""
    return np.resize(placements(np.tile(profile, system.columns)).chances if system.periodic else profile, orbits)


def _resolved(estimate: Estimate, one_count: Any) -> Estimate:
    """An event that was never seen is not thereby impossible, so no error is below a single count."""
    return Estimate(estimate.mean, np.maximum(estimate.error, one_count), estimate.replicas)


def _rare_events(frequencies: Array, samples: int) -> list[str]:
    if np.all(frequencies * samples >= _FEW_EVENTS):
        return []
    return [f"Some values rest on fewer than {_FEW_EVENTS} events, so their errors are only rough."]
