"""The one loop that follows a differential equation in time."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy

from theory.support.arrays import Array
from theory.support.errors import ComputationError

_INSTANT = 1e-8


def integrate(
    change: Callable[[Array], Array],
    start: Array,
    times: Array,
    method: Any,
    read: Callable[[Array], Array] = lambda state: state,
    settled: Callable[[float, Array], Array | None] = lambda *_: None,
    **options: Any,
) -> Array:
    """What `read` takes from the state at `times`, in any order, by `method` with its `options`. That is an
    `OdeSolver`, or the name of one of scipy's.

    `settled` sees the time and the reading after each step. If it returns one, that stands for all later times.
    """
    end, slope = float(times.max()), change(start)
    # Over so short a time one step is exact, and an integrator would never end.
    if end * np.abs(slope).max() < _INSTANT and end * np.abs(change(start + _INSTANT) - slope).max() < _INSTANT**2:
        return np.array([read(start + time * slope) for time in times])
    course, waiting = np.tile(read(start), (len(times), 1)), [n for n in np.argsort(times)[::-1] if times[n] > 0]
    solver_type = getattr(scipy.integrate, method) if isinstance(method, str) else method
    solver = solver_type(lambda _, state: change(state), 0, start, end, **options)
    while waiting:
        solver.step()
        if solver.status == "failed" or not np.isfinite(read(solver.y)).all():
            raise ComputationError(f"the time course cannot be integrated at t = {solver.t:.3g}")
        between = solver.dense_output() if times[waiting[-1]] <= solver.t else None
        while between is not None and waiting and times[waiting[-1]] <= solver.t:
            n = waiting.pop()
            course[n] = read(between(times[n]))
        if (final := settled(solver.t, read(solver.y))) is not None:
            course[waiting] = final
            break
    return course


def banded(size: int, tolerance: float, reach: int = 1) -> dict[str, Any]:
    """The method and options for equations that couple only unknowns up to `reach` places apart."""
    band = min(reach, size - 1)
    return {"method": "LSODA", "rtol": tolerance, "atol": tolerance / 100, "lband": band, "uband": band}
