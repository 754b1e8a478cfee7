"""Order 1, which is mean field, on any bond list. Its matrices are sparse, so the cost follows the bonds."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import scipy

from theory.closure.closed.waves import rate_values, slow_waves
from theory.closure.course import time_course
from theory.closure.equations import Equations
from theory.closure.perron import perron_mode, solve_on_diagonal
from theory.mean_field.solution import Prediction
from theory.model import Array, ComputationError, InputError, System, network_of, site_density, symmetry_of
from theory.support.workers import Workers

MAX_ORBITS = 200_000
_MAX_RATE_RATIO = 1e9
_TOLERANCE = 1e-13
_STEPS_A_TURN, _MOST_TURNS = 25, 200
# Below this share of the fastest rate, rounding moves a domain wall.
_LOST_IN_ROUNDING = 1e-11
_FREE_WALL = (
    "A domain wall is almost free to move here, so rounding hides mean field's decay rate and may shift the wall. The "
    "true wall wanders."
)


def mean_field_on_bonds(
    system: System, times: Array | None, start: Array, report: Callable[[str, float], None]
) -> Prediction:
    network, symmetry = network_of(system), symmetry_of(system)
    rates = network.bonds.rate[network.bonds.rate > 0]
    if len(symmetry.offsets) > MAX_ORBITS:
        raise InputError(f"mean field on this kind of system is limited to {MAX_ORBITS:,} sites")
    if rates.max(initial=0) > _MAX_RATE_RATIO * rates.min(initial=np.inf):
        raise InputError(f"on this kind of system mean field takes rates within a factor of {_MAX_RATE_RATIO:.0e}")
    equations = Equations(network.bonds, symmetry, 1, Workers())
    fills, drains = (reached[: len(symmetry.offsets)] for reached in network.reach)
    density = _steady_density(equations, fills, drains, system.particles and system.particles / symmetry.turns, report)
    state = equations.uncorrelated(density)
    rate, frequency, notes = _slowest(system, equations, state)
    lattice = None
    if times is not None:
        begun, watch = (
            equations.uncorrelated(np.tile(start, system.columns)),
            partial(report, "mean field, time course"),
        )
        lattice = network.profile(time_course(equations, begun, times, density, rate, watch))
    return Prediction(
        system=system,
        phase=None,
        current=network.current(equations.flows(state)),
        density=network.profile(density),
        site_density=site_density(system, density),
        decay_rate=rate,
        log10_decay_rate=rate and math.log10(rate),
        frequency=frequency,
        times=times,
        lattice=lattice,
        notes=notes,
    )


def _slowest(system: System, equations: Equations, state: Array) -> tuple[float | None, float, tuple[str, ...]]:
    """The decay rate and frequency, or a note on why there is none."""
    if not system.periodic:
        rate = perron_mode(equations.site_jacobian(state), only_rate=True)[0]
        return (rate, 0, ()) if rate > _LOST_IN_ROUNDING * system.fastest_rate else (None, 0, (_FREE_WALL,))
    try:
        found = rate_values(slow_waves(system, equations.densities(state))[0].rate)
    except ComputationError as error:
        return None, 0, (f"Mean field gives no decay rate: {error}.",) * (not system.has_one_state)
    return found["decay_rate"], found["frequency"], ()


def _steady_density(
    equations: Equations, fills: Array, drains: Array, total: float | None, report: Callable[[str, float], None]
) -> Array:
    """Newton's method moves a wall only a few sites a step, so the start that needs none to move is sought. On a closed
    lattice the densities have a fixed `total`, which leaves one start."""
    is_free = np.logical_and(fills, drains)
    if total is not None and not is_free.any():
        return fills * 1.0
    levels = (0.0, 1.0, 0.5) if total is None else ((total - np.sum(fills * ~is_free)) / is_free.sum(),)
    attempts = [_relaxing(equations, np.where(is_free, level, fills), is_free, total) for level in levels]
    for turn in range(_MOST_TURNS):
        report("mean field, steady state", turn / (turn + 3))
        # Each start gets a few steps in turn, so that none is followed far in vain.
        for found in itertools.chain(*(itertools.islice(attempt, _STEPS_A_TURN) for attempt in attempts)):
            if found is not None:
                return found
    raise ComputationError("mean field's steady state was not found")


def _relaxing(equations: Equations, density: Array, is_free: Array, total: float | None) -> Iterator[Array | None]:
    """Implicit steps in time, as long as they can be without moving a density far. None for each until the end."""
    fastest, identity = float(equations.bonds.rate.max()), scipy.sparse.eye_array(len(density))
    # With a fixed total the Jacobian is singular, so the damping must stay well above rounding.
    damping, previous, least = fastest, math.inf, (1e-14 if total is None else 1e-12) * fastest
    while True:
        yield None
        state = equations.uncorrelated(density)
        change = equations.densities(equations.change(state))
        matrix = damping * identity - equations.site_jacobian(state)
        step = solve_on_diagonal(matrix, change) * is_free
        if total is not None:
            filling = solve_on_diagonal(matrix, is_free * 1.0) * is_free
            step += filling * (total - density.sum() - step.sum()) / filling.sum()
        moved = float(np.abs(step).max())
        if not moved < 0.4:
            damping *= 4
            continue
        density = np.clip(density + step, 0, 1)
        is_at_rounding = np.abs(change).max() < 4e-15 * fastest and moved > previous / 2
        if damping <= least and (moved < _TOLERANCE or is_at_rounding):
            yield density
        damping, previous = (
            max(damping * (1 if moved > 0.2 else 0.25 if moved > 1e-3 else 0.01), least),
            moved,
        )
