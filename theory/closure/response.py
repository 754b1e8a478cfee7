"""How a steady state of the closure responds to a small disturbance."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import scipy

from theory.closure.closed.sum_rules import SumRules
from theory.closure.equations import Equations
from theory.closure.perron import solve_on_diagonal
from theory.closure.preconditioner import Preconditioner
from theory.closure.steady import Watcher, krylov_vectors
from theory.model import Array, ComputationError

TOLERANCE = 1e-9
# A new direction need not be exact, since the projection on it is.
_ROUGHLY = 1e-2
_GOLDEN = (math.sqrt(5) - 1) / 2
# A shift of this many times 1/t still tells on the response at time t.
_SHARPEST = 10
_ROUNDING = 1e-13


def most_directions(size: int) -> int:
    return int(np.clip(1e8 / size, 40, 150))


class Response:
    """The Jacobian M at `state`. Its vectors are scaled by `weight`, so that their plain length is a fair measure.

    On a closed lattice M acts only among the disturbances that keep the number of particles, as `sum_rules` explains.
    """

    def __init__(self, equations: Equations, state: Array) -> None:
        self._equations, self._jacobian = equations, equations.linearised(state)
        # Mean field's matrix is sparse, and may be too large for the preconditioner's dense ones.
        self._by_site = equations.site_jacobian(state)
        self._preconditioner = Preconditioner(equations, state) if equations.order > 1 else None
        self.weight = self._preconditioner.weight if self._preconditioner else np.ones(equations.size)
        self._keep = (lambda plain: plain) if equations.particles is None else SumRules(equations, state)
        self._spread = equations.densities(state) * (1 - equations.densities(state))

    def allowed(self, scaled: Array) -> Array:
        """The part of a disturbance that this lattice can have."""
        return scaled if self._equations.particles is None else self._keep(scaled / self.weight) * self.weight

    def _image(self, scaled: Array) -> Array:
        return self._keep(self._jacobian(scaled / self.weight)) * self.weight

    def _solve_by_site(self, right: Array, shift: float) -> Array:
        matrix = self._by_site - shift * scipy.sparse.eye_array(len(right))
        if self._equations.particles is None:
            return solve_on_diagonal(matrix, right)
        # A leak at one site makes the matrix regular, and feeding that site to keep the total undoes it.
        leak = (np.arange(len(right)) == self._spread.argmax()) * float(self._equations.bonds.rate.max())
        solution, fed = solve_on_diagonal(matrix - scipy.sparse.diags_array(leak), np.c_[right, leak]).T
        return solution - fed * solution.sum() / fed.sum()

    def solve(self, right: Array, shift: float, tolerance: float, watch: Watcher) -> tuple[Array, bool]:
        """x with (M − shift)·x = `right`, which must be `allowed`, and whether it met the relative `tolerance`."""
        equations, preconditioner, weight = self._equations, self._preconditioner, self.weight
        if preconditioner is None:
            solution = np.zeros(equations.size)
            equations.densities(solution)[:] = self._solve_by_site(equations.densities(right), shift)
            return solution, bool(np.isfinite(solution).all())

        def preconditioned(plain: Array) -> Array:
            return np.multiply(self._keep(preconditioner.solve(self._jacobian, plain, -shift)), weight, out=plain)

        def apply(scaled: Array) -> Array:
            direction = scaled / weight
            image = self._keep(self._jacobian(direction))
            return preconditioned(image - shift * direction if shift else image)

        solution, failed = scipy.sparse.linalg.gmres(
            scipy.sparse.linalg.LinearOperator((equations.size,) * 2, apply, dtype=float),
            preconditioned(right / weight),
            rtol=tolerance,
            restart=krylov_vectors(equations.size),
            maxiter=2 if tolerance >= _ROUGHLY else 20,
            callback=watch,
            callback_type="pr_norm",
        )
        return solution, not failed

    def integrals(self, read: Array, start: Array, times: Array, watch: Watcher) -> Iterator[Callable[[Array], Array]]:
        """Ever better functions for ∫ read·exp(Mτ)·start dτ, from 0 to any time in the range of the positive `times`.

        M is projected on a rational Krylov space, whose shifts span the rates that matter at these times. The cost so
        hardly grows with the time, nor with the stiffness. Raises if it runs out of directions.
        """
        room, length = most_directions(len(start)), float(np.linalg.norm(start))
        basis, images = np.empty((2, room, len(start)))
        projection, direction = np.zeros((room, room)), start / length
        fastest = 2 * self._equations.order * float(np.abs(self._by_site.diagonal()).max())
        for n in range(room):
            basis[n], images[n] = direction, self._image(direction)
            known, small = slice(0, n + 1), projection[: n + 1, : n + 1]
            small[:, n], small[n] = basis[known] @ images[n], images[known] @ basis[n]
            yield partial(_integrated, small, length * (basis[known] @ read))

            high = min(fastest, _SHARPEST / times.min())
            low = min(high, max(1 / times.max(), float(np.abs(np.linalg.eigvals(small)).min()) / 2))
            shift = low * (high / low) ** (n * _GOLDEN % 1)
            mix = np.linalg.solve(small - shift * np.eye(n + 1), np.eye(n + 1)[0])
            outside = mix @ images[known] - (small @ mix) @ basis[known]
            if np.linalg.norm(outside) < _ROUNDING * fastest * np.linalg.norm(mix):
                return  # The space holds all that the start can reach.
            direction = self.solve(outside, shift, _ROUGHLY, watch)[0]
            for _ in range(2):
                direction = self.allowed(direction)
                direction -= (basis[known] @ direction) @ basis[known]
                direction /= np.linalg.norm(direction)
            if not np.isfinite(direction).all():
                break
        raise ComputationError("its course in time does not converge")


def _integrated(matrix: Array, read: Array, times: Array) -> Array:
    """`read` times the first column of the integral of exp(matrix·τ). An unstable projection overflows."""
    bordered = np.zeros((len(matrix) + 1,) * 2)
    bordered[:-1, :-1], bordered[0, -1] = matrix, 1
    return np.array([scipy.linalg.expm(bordered * time)[:-1, -1] @ read for time in times])
