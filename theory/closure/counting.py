"""The fluctuations of a count of hops, from one order's steady state. derivations/counting.tex has the equations."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from theory.closure import response
from theory.closure.equations import Equations
from theory.closure.kick import kick_of
from theory.closure.steady import Watcher
from theory.closure.terms import Term
from theory.model import Array, ComputationError
from theory.model.gauge import evenly_spread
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
# The same for a count that no loop passes, so that nothing is left of it once it is spread.
_NO_LOOP = 1e-14


class _Hops(NamedTuple):
    """A count's mean `flow`, its variance rate if hops were independent, the `kick` that they give to the state, and
    how a disturbance is `read` in the flow."""

    flow: float
    activity: float
    kick: Array
    read: Array


def _hops(equations: Equations, state: Array, weights: Any) -> _Hops:
    bonds, counted = equations.bonds, weights != 0
    ends = {closure.SOURCE: bonds.source[counted], closure.TARGET: bonds.target[counted]}
    flows = Term(closure.closed_change(closure.TARGET, equations.order), equations.sectors, bonds.rate[counted], ends)
    each, kick = weights[counted] * flows.value(state), kick_of(equations, state, weights)
    return _Hops(float(each.sum()), float(weights[counted] @ each), kick, weights[counted] @ flows.jacobian(state))


def count(
    equations: Equations, state: Array, signs: Indices, times: Array | None, watcher: Callable[[str, float], Watcher]
) -> dict[str, Any]:
    """An order's `variance_rate`, `fano` and `variance`, for hops that count with these `signs` by bond. Where one
    cannot be found, `failure` says why."""
    hops = _hops(equations, state, signs)
    if not hops.kick.any():
        return without_echo(hops.flow, hops.activity, times)

    linear = response.Response(equations, state)

    def late(of: _Hops) -> tuple[float, Array]:
        """The variance rate, and the echo: all that the kick ever leaves."""
        right, watch = linear.allowed(-of.kick * linear.weight), watcher("variance rate", response.TOLERANCE)
        echo, is_solved = linear.solve(right, 0, response.TOLERANCE, watch)
        if not is_solved:
            raise ComputationError("its iteration does not converge")
        return of.activity + 2 * float(of.read / linear.weight @ echo), echo

    try:
        if equations.particles is None:
            rate, echo = late(hops)
        else:
            # Round a closed lattice nearly every hop of one link is made up for later, and the closure's small error in
            # that would drown the rest. The count spread over all links has the same rate, with nothing to cancel.
            sites = equations.sectors[0].count * equations.sectors[0].symmetry.turns
            spread = _hops(equations, state, evenly_spread(equations.bonds, signs.astype(float), sites))
            rate = late(spread)[0] if spread.activity > _NO_LOOP * hops.activity else 0.0
        if not (rate > 0 or (rate == 0 and equations.particles is not None)):
            raise ComputationError("it comes out negative")
    except ComputationError as error:
        return {"failure": f"variance rate: {error}"}
    values: dict[str, Any] = {"variance_rate": rate, "fano": _fano(rate, hops.flow, hops.activity)}
    if times is None:
        return values
    variance, read = np.zeros(len(times)), hops.read / linear.weight
    try:
        if len(later := times[times > 0]):
            if equations.particles is not None:
                echo = _adding_up_to(rate, *late(hops), read, linear)
            variance[times > 0] = _variance(linear, read, echo, rate, later, watcher("variance", _TOLERANCE))
    except (ComputationError, np.linalg.LinAlgError) as error:
        return values | {"failure": f"variance: {error}"}
    return values | {"variance": variance}


def _adding_up_to(rate: float, own_rate: float, echo: Array, read: Array, linear: response.Response) -> Array:
    """The `echo` of one link, changed at that link by as much as turns its `own_rate` into `rate`. The variance then
    starts with the slope of the link's hops, and ends with that of `rate`."""
    local = linear.allowed(read)
    return echo + local * (rate - own_rate) / (2 * float(read @ local))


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
