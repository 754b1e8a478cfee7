"""The fluctuations of a count of hops, from one order's steady state. derivations/counting.tex has the equations."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from theory.closure import response
from theory.closure.equations import Equations
from theory.closure.kick import kick_of
from theory.closure.steady import Watcher
from theory.closure.terms import Term
from theory.model import Array, ComputationError
from theory.support.arrays import Indices
from theory.symbolic import closure

# Raise this with any change to the numbers that `count` gives.
COUNTING_ALGORITHM = 1
# The variance counts as found once so many more directions have moved it by less than this share.
_STEADY_FOR, _TOLERANCE = 4, 1e-6
# At most this many times are watched for that.
_PROBES = 24
# A mean flow below this share of all counted hops is zero, but for rounding.
_NO_FLOW = 1e-8


def count(
    equations: Equations, state: Array, signs: Indices, times: Array | None, watcher: Callable[[str, float], Watcher]
) -> dict[str, Any]:
    """An order's `variance_rate`, `fano` and `variance`, for hops that count with these `signs` by bond. Where one
    cannot be found, `failure` says why."""
    bonds, counted = equations.bonds, signs != 0
    ends = {closure.SOURCE: bonds.source[counted], closure.TARGET: bonds.target[counted]}
    flows = Term(closure.closed_change(closure.TARGET, equations.order), equations.sectors, bonds.rate[counted], ends)
    flow, activity = float(signs[counted] @ flows.value(state)), float(flows.value(state).sum())
    kick = kick_of(equations, state, signs)
    if not kick.any():
        return without_echo(flow, activity, times)

    linear = response.Response(equations, state)
    read = signs[counted] @ flows.jacobian(state) / linear.weight
    echo, is_solved = linear.solve(
        -kick * linear.weight, 0, response.TOLERANCE, watcher("variance rate", response.TOLERANCE)
    )
    rate = activity + 2 * float(read @ echo)
    if not is_solved or not rate > 0:
        return {
            "failure": f"variance rate: {'it comes out negative' if is_solved else 'its iteration does not converge'}"
        }
    values: dict[str, Any] = {"variance_rate": rate, "fano": _fano(rate, flow, activity)}
    if times is None:
        return values
    variance = np.zeros(len(times))
    try:
        if len(later := times[times > 0]):
            variance[times > 0] = _variance(linear, read, echo, rate, later, watcher("variance", _TOLERANCE))
    except (ComputationError, np.linalg.LinAlgError) as error:
        return values | {"failure": f"variance: {error}"}
    return values | {"variance": variance}


def _variance(linear: response.Response, read: Array, echo: Array, rate: float, times: Array, watch: Watcher) -> Array:
    """It is the late rate × t, less twice the integral of the part of the `echo` that has yet to arrive."""
    probes = times if len(times) <= _PROBES else np.geomspace(times.min(), times.max(), _PROBES)
    history: list[Array] = []
    moved = [1.0]
    for integral in linear.integrals(read, echo, times, lambda _: watch(moved[-1])):
        history.append(rate * probes - 2 * integral(probes))
        if len(history) > _STEADY_FOR:
            moved.append(np.nan_to_num(np.abs(history[-1 - _STEADY_FOR :] / history[-1] - 1).max(), nan=1))
            if moved[-1] < _TOLERANCE:
                break
    variance = rate * times - 2 * integral(times)
    if not np.all((variance > 0) & np.isfinite(variance)):
        raise ComputationError("it comes out negative")
    return variance


def without_echo(flow: float, activity: float, times: Array | None) -> dict[str, Any]:
    """As `count`, where a hop says nothing of later ones, or there is none."""
    variance = None if times is None else activity * times
    return {"variance_rate": activity, "fano": _fano(activity, flow, activity), "variance": variance}


def _fano(rate: float, flow: float, activity: float) -> float | None:
    return rate / flow if abs(flow) > _NO_FLOW * activity else None
