"""`predict`: mean field and, on request, the cumulant closure above it."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from theory.mean_field.regime import is_near_coexistence
from theory.mean_field.solution import Prediction, mean_field
from theory.model import (
    USUAL_START,
    InputError,
    Order,
    Progress,
    Start,
    System,
    Trait,
    available_cores,
    checked_times,
    is_frozen,
    network_of,
    start_profile,
    whole_number,
)
from theory.support.progress import stage_reporter
from theory.support.store import Store

MAX_ORDER = 3
_UNSETTLED = 0.03
_MAYBE_A_WALL = "The orders disagree widely, as they do where two phases coexist."
_WANDERING_WALL = (
    "On and near the coexistence line a domain wall wanders through the system. Its fluctuations are not small, so "
    "no low order of the closure holds: it may have no steady state, and `best` may miss by more than its uncertainty."
)


def predict(
    system: System,
    times: ArrayLike | None = None,
    *,
    start: Start = USUAL_START,
    digits: int | None = None,
    symbolic: bool = False,
    order: int = 1,
    fluctuations: bool = False,
    at: int = 0,
    single_bond: bool = False,
    covariance: bool = False,
    no_transient: bool = False,
    rough: bool = False,
    jobs: int | None = None,
    cache: str | os.PathLike[str] | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Prediction:
    """The prediction for any rates: mean field, from the corrected formulas, and with `order` 2 or 3 the closure.

    With `times` it follows `start` by the nonlinear lattice equations and, for p = 2q, by the Cole-Hopf series.
    For a plain chain or tube, `digits` adds the steady mean field to that many digits, and `symbolic` its closed
    forms. The closure runs on `jobs` threads, by default one a core, keeps its solutions in the folder `cache`, and
    calls `progress`.

    `fluctuations` adds to each order those of the count of hops through link `at`, or through only its first bond with
    `single_bond`: the late rate, and the variance at `times`. `no_transient` then skips the relaxation from `start`,
    which takes far longer. `covariance` adds the correlations at all distances.

    `rough` makes an open lattice's closure several times quicker, at the price of errors that `best` does not count:
    about 1e-7 in the steady state, 1e-4 of the decay rate, and 1% of what a time course has still to relax.
    """
    order = whole_number(order, "order", 1, MAX_ORDER)
    jobs = available_cores() if jobs is None else whole_number(jobs, "jobs", 1, 4096)
    if no_transient and not (fluctuations and times is not None):
        raise InputError("no_transient keeps the times for the variance alone, so it needs times and fluctuations")
    if order == 1 and not (fluctuations or at != 0 or single_bond or covariance):
        return _mean_field(system, times, start, digits, symbolic, progress)

    # Imported only now, so that mean field starts without them.
    from theory.closure.best import best_of, rival_notes
    from theory.closure.closed.solver import ClosedSolver
    from theory.closure.extras import Extras
    from theory.closure.resources import check_count_reach, check_reach, threads_that_fit
    from theory.closure.solution import Solver

    is_frozen(system)
    ages = None if times is None else checked_times(system, times)
    extras = Extras.asked(system, ages, fluctuations, at, single_bond, covariance)
    if order > 1:
        check_reach(system, order, times is not None or fluctuations)
        jobs = threads_that_fit(system, order, jobs)
    check_count_reach(system, order, extras)
    base = _mean_field(system, None if no_transient else times, start, digits, symbolic, progress)
    first = Order(
        1,
        base.current,
        base.density,
        np.zeros(network_of(system).last_link - 1),
        base.decay_rate,
        base.lattice,
        base.site_density,
        frequency=base.frequency,
    )
    store = Store(None if cache is None else Path(cache))
    solver = (ClosedSolver if system.periodic else Solver)(
        system,
        [first],
        base.times,
        start_profile(system, start),
        jobs,
        store,
        stage_reporter(progress),
        extras,
        rough and not system.periodic,
    )
    solver.complete_mean_field()
    while len(solver.orders) < order:
        solver.solve()
    orders = tuple(replace(each, flow=_flow(system, each.density, each.correlation)) for each in solver.orders)
    base = replace(base, times=ages, at=int(at) if fluctuations else None, single_bond=bool(single_bond))
    if order == 1:
        return replace(base, orders=orders, notes=(*base.notes, *solver.notes, *store.notes))
    best = best_of(orders, system.sites * system.columns, system.periodic)
    # Without a phase diagram, a wall shows only in how far the profile still moves from order to order.
    is_unsettled = base.phase is None and (best.density is None or best.density.uncertainty.max() > _UNSETTLED)
    warnings = (
        [_WANDERING_WALL]
        if is_near_coexistence(system)
        else [f"{_MAYBE_A_WALL} {_WANDERING_WALL}"] * bool(is_unsettled)
    )
    notes = (*base.notes, *solver.notes, *rival_notes(orders, best), *warnings, *store.notes)
    return replace(base, orders=orders, best=best, notes=notes)


def _mean_field(
    system: System, times: Any, start: Start, digits: int | None, symbolic: bool, progress: Any
) -> Prediction:
    if digits is not None or symbolic:
        Trait.CLOSED_FORMS.require(system, "digits and closed forms are")
    if Trait.CLOSED_FORMS.of(system):
        return mean_field(system, times, start, digits, symbolic)
    from theory.closure.first_order import mean_field_on_bonds

    ages = None if times is None else checked_times(system, times)
    is_frozen(system)
    with np.errstate(all="ignore"):
        found = mean_field_on_bonds(system, ages, start_profile(system, start), stage_reporter(progress))
    return replace(found, flow=_flow(system, found.density, np.zeros(network_of(system).last_link - 1)))


def _flow(system: System, density: Any, correlation: Any) -> Any:
    """By bond of a graph. None for a system with rings, whose current says it all."""
    return None if density is None or Trait.RINGS.of(system) else network_of(system).flows(density, correlation)
