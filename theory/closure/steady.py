"""The closure's steady state, by Newton's method with preconditioned GMRES."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
import scipy

from theory.closure.equations import Equations
from theory.closure.preconditioner import Preconditioner
from theory.model import Array, ComputationError

TOLERANCE, ROUGH_TOLERANCE = 1e-10, 1e-7
_NEWTON_STEPS = 25
_RELAXING_STEPS = 120
# A density may move this far before the preconditioner is made again, and at most this far in a step.
_STALE, _LONGEST_STEP = 0.02, 0.15

# Called after each iteration with the error that is left. It may raise to end the solve.
Watcher = Callable[[float], None]


def krylov_vectors(size: int) -> int:
    """How many vectors an iteration may keep: many where they are small, since then it seldom stalls."""
    return int(np.clip(1.8e7 / size, 15, 120))


def steady_state(equations: Equations, guess: Array, watch: Watcher, tolerance: float = TOLERANCE) -> Array:
    """Newton's method from `guess`. If that fails, implicit steps in time, ever longer, lead up to it."""
    try:
        return _iterate(equations, guess, 0.0, _NEWTON_STEPS, watch, tolerance)
    except ComputationError:
        return _iterate(equations, guess, float(np.median(equations.bonds.rate)) / 4, _RELAXING_STEPS, watch, tolerance)


def _iterate(equations: Equations, state: Array, damping: float, steps: int, watch: Watcher, tolerance: float) -> Array:
    """`damping` is one over the first time step."""
    anchor, preconditioner, previous = equations.densities(state), None, math.inf
    for _ in range(steps):
        density = equations.densities(state)
        if preconditioner is None or np.abs(density - anchor).max() > _STALE:
            preconditioner, anchor = Preconditioner(equations, state), density.copy()
        step, error = _newton_step(equations, preconditioner, state, damping, previous, watch, tolerance)
        if step is None:
            if not damping:
                return state
            damping = 0.0
            continue
        moved = float(np.abs(equations.densities(step)).max())
        step *= -min(1, _LONGEST_STEP / max(moved, 1e-300))
        state, previous = np.add(state, step, out=step), error
        damping *= 2 if moved > _LONGEST_STEP else 1 if moved > _STALE else 0.4
        if np.abs(equations.densities(state) - 0.5).max() > 0.6:
            raise ComputationError("its densities leave [0, 1]")
    raise ComputationError("its iteration does not converge")


def _newton_step(
    equations: Equations,
    preconditioner: Preconditioner,
    state: Array,
    damping: float,
    previous: float,
    watch: Watcher,
    tolerance: float,
) -> tuple[Array | None, float]:
    """The step to subtract, or None if the state is close enough, and about how far off it is."""
    jacobian, weight = equations.linearised(state), preconditioner.weight
    right = preconditioner.solve(jacobian, equations.change(state), -damping)
    right *= weight
    length = float(np.linalg.norm(right))
    error = length / math.sqrt(equations.sectors[0].count)
    if not math.isfinite(error):
        raise ComputationError("its iteration does not converge")
    if error < tolerance:
        return None, error

    def apply(scaled: Array) -> Array:
        direction = scaled / weight
        image = jacobian(direction)
        if damping:
            image -= damping * direction
        return np.multiply(preconditioner.solve(jacobian, image, -damping), weight, out=image)

    # Solving more closely than the nonlinearity allows would be wasted.
    share = max(min(0.03, error if previous == math.inf else (error / previous) ** 2), 1e-5, tolerance / error / 3)
    step, _ = scipy.sparse.linalg.gmres(
        scipy.sparse.linalg.LinearOperator((equations.size,) * 2, apply, dtype=float),
        right,
        rtol=share,
        restart=krylov_vectors(equations.size),
        maxiter=3,
        callback=lambda left: watch(error * left),
        callback_type="pr_norm",
    )
    return np.divide(step, weight, out=step), error
