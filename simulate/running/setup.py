"""What the measurements share."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from simulate.engine.lattice import Layout
from simulate.running.options import MAX_SIMULATED_SITES, RunOptions
from simulate.running.runner import Runner
from theory.model import Array, Clock, InputError, System

_GRID_TIMES = 32
_UNMIXED = (
    "Unlike starts still disagreed when the burn-in gave up, so this is not known to be the steady state, whatever its "
    "errors say. Use a smaller lattice or less unequal rates, or `exact`."
)


def new_runner(system: System, options: RunOptions) -> Runner:
    if system.sites * system.columns > MAX_SIMULATED_SITES:
        raise InputError(f"simulation is limited to {MAX_SIMULATED_SITES:,} sites in all")
    if not system.fastest_rate:
        raise InputError("every rate is zero, so there is nothing to simulate")
    return Runner(Layout.of(system), options)


def common_fields(system: System, clock: Clock, runner: Runner, converged: bool, notes: list[str]) -> dict[str, Any]:
    missed = [] if converged else ["The error target was not met; the errors shown are those reached."]
    if not runner.has_agreed:
        missed = ["The run was cut short; the errors shown are those reached.", _UNMIXED]
    return {
        "system": system,
        "clock": clock,
        "seed": runner.seed,
        "work": runner.work,
        "converged": converged,
        "notes": (*missed, *notes, *runner.store.notes),
    }


def time_grid(runner: Runner, meetings: Array, clock: Clock, reach: float) -> Array:
    # The time that a number of picks takes varies too.
    spread = max(math.sqrt(meetings.var() + meetings.mean()), 0.1 * meetings.mean())
    step = (meetings.mean() + reach * spread) / runner.layout.total_rate / _GRID_TIMES
    return np.arange(1.0, _GRID_TIMES + 1) * (math.ceil(step) if clock == "sweep" else float(f"{step:.2g}"))
