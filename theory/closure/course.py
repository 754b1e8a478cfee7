"""Time courses of the closure."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy

from theory.closure.equations import Equations
from theory.model import RESERVOIR, Array, ComputationError
from theory.support.integration import integrate

_TOLERANCE = 1e-9
# A rough course holds each step's error to this share of its change.
_ROUGH = 4e-3
_SETTLED = 2e-8
# An explicit step lasts about one hop on the fastest bond. Past this many, a small system takes implicit ones.
_STIFF_STEPS, _IMPLICIT_UNKNOWNS = 3000, 1600
# Steps × unknowns, counting a step's overhead as this many more: about an hour.
_MAX_WORK, _OVERHEAD = 2e10, 10_000


def _fastest_rate(equations: Equations) -> float:
    source, target, rate, _ = equations.bonds
    ends = np.r_[source, target]
    return equations.order * float(np.bincount(ends[ends != RESERVOIR], np.tile(rate, 2)[ends != RESERVOIR]).max())


def _method(equations: Equations, busy_until: float) -> dict[str, Any]:
    def jacobian(_: float, state: Array) -> Any:
        if equations.order == 1:
            return scipy.sparse.block_diag([np.zeros((2, 2)), equations.site_jacobian(state)], "csc")
        return np.array(list(map(equations.linearised(state), np.eye(equations.size)))).T

    steps = busy_until * _fastest_rate(equations) / 3
    if steps > _STIFF_STEPS and (equations.order == 1 or equations.size <= _IMPLICIT_UNKNOWNS):
        return {"method": "BDF", "rtol": _TOLERANCE / 10, "atol": _TOLERANCE / 100, "jac": jacobian}
    if steps * (equations.size + _OVERHEAD) > _MAX_WORK:
        raise ComputationError(f"its time course would take about {steps:.0e} steps; ask for earlier times")
    # The error is a mean over all unknowns, so the few densities need it smaller the more there are.
    share = np.sqrt(equations.sectors[0].count / equations.size)
    return {"method": "RK45", "rtol": _TOLERANCE * share, "atol": _TOLERANCE * share}


def _rough_method(equations: Equations) -> dict[str, Any]:
    from theory.support.chebyshev import Chebyshev

    def radius(state: Array) -> float:
        """A site hands on no more than it loses, so no rate of it exceeds twice that (Gershgorin)."""
        return 2.1 * equations.order * float(np.abs(equations.motion.weights(state)[0]).max())

    return {"method": Chebyshev, "rtol": _ROUGH, "radius": radius, "parts": [slice(None), equations.sectors[0].cells]}


def time_course(
    equations: Equations,
    start: Array,
    times: Array,
    steady: Array | None,
    rate: float | None,
    watch: Callable[[float], None],
    is_rough: bool = False,
) -> Array:
    """Densities [T][orbit] from the state `start`. `watch` is told the share that is done.

    The `steady` densities and their decay `rate`, if known, tell when there is nothing left to do.
    """
    end, settled_since = float(times.max()), None
    crossing = equations.sectors[0].count / float(np.median(equations.bonds.rate[equations.bonds.rate > 0]))
    busy_until = end if rate is None else min(end, 20 / rate + 5 * crossing)

    def settled(time: float, density: Array) -> Array | None:
        nonlocal settled_since
        if not np.abs(density - 0.5).max() < 0.5 + 1e-6:
            raise ComputationError(f"its time course leaves [0, 1] at t = {time:.3g}")
        watch(min(time / busy_until, 0.99))
        # A start at the steady densities has still to build its correlations, so they must stay there a while.
        is_steady = steady is not None and rate is not None and np.abs(density - steady).max() < _SETTLED
        settled_since = (settled_since or time) if is_steady else None
        if settled_since and rate and time > settled_since + 1 / rate:
            return steady
        if time > 50 * busy_until:
            raise ComputationError("its time course does not settle to its steady state")
        return None

    method = _method(equations, busy_until)
    method = _rough_method(equations) if is_rough and method["method"] == "RK45" else method
    return np.clip(integrate(equations.change, start, times, read=equations.densities, settled=settled, **method), 0, 1)
