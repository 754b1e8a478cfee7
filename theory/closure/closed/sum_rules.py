"""The modes that keep the number of particles fixed.

With a fixed number, the moments of any set with one site more add up to a known value. A closure keeps that only
roughly, since it drops the highest moments. It so has a copy of each mode, multiplied by a change of the total number,
which decays at nearly the same rate and splits the true one in two. Modes are therefore sought among the disturbances
that keep the sums, and what the equations would add to those is taken off evenly.
"""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np
import scipy

from theory.closure.closed.holding import term_on
from theory.closure.equations import Equations
from theory.closure.preconditioner import Preconditioner
from theory.closure.steady import Watcher, krylov_vectors
from theory.model import Array, ComputationError
from theory.symbolic import fixed_number

TOLERANCE = 1e-7
_ITERATIONS = 150


class SumRules:
    """A projection on the disturbances of `state` that keep them."""

    def __init__(self, equations: Equations, state: Array) -> None:
        self._sectors, self._levels = equations.sectors, []
        self._sites = everywhere = self._sectors[0].count * self._sectors[0].symmetry.turns
        for lower, upper in itertools.pairwise(self._sectors):
            sets, larger = lower.sites(), upper.sites()
            with_one_more = np.array(
                [upper.cell(np.vstack([sets, np.full(sets.shape[1], n)])) for n in range(everywhere)]
            )
            with_one_less = np.array([lower.cell(np.delete(larger, n, axis=0)) for n in range(upper.size)])
            overlap = term_on(fixed_number.overlap(lower.size), self._sectors, sets).jacobian(state)
            self._levels.append((lower, upper, with_one_more, with_one_less - lower.cells.start, overlap))

    def __call__(self, vector: Any) -> Any:
        """In place."""
        vector[self._sectors[0].cells] -= vector[self._sectors[0].cells].mean()
        for lower, upper, with_one_more, with_one_less, overlap in self._levels:
            # Spreading an excess and summing again multiplies it by one of these few numbers, so as many steps will do.
            for n in range(upper.size):
                if (factor := (upper.size - n) * (self._sites - lower.size - n)) > 0:
                    excess = vector[with_one_more].sum(axis=0) + overlap @ vector
                    vector[upper.cells] -= excess.take(with_one_less, mode="clip").sum(axis=0) / factor
                    vector[upper.unused] = 0
        return vector


def follow(equations: Equations, state: Array, rate: complex, start: Any, watch: Watcher) -> tuple[complex, Any]:
    """The rate and vector of the mode whose densities are most like those of `start`, by Davidson's method."""
    jacobian, keep, preconditioner = (
        equations.linearised(state),
        SumRules(equations, state),
        Preconditioner(equations, state),
    )
    weight, cells = preconditioner.weight, equations.sectors[0].cells
    room = min(krylov_vectors(equations.size) // 2 + 4, 60)
    basis, images = np.empty((2, room, equations.size), complex)
    direction, count, like = equations.state_from(start).astype(complex), 0, (start[cells] * weight[cells]).conj()
    projection = np.zeros((room, room), complex)
    for _ in range(_ITERATIONS):
        for _ in range(2):
            direction = keep(direction) * weight
            direction -= (basis[:count] @ direction.conj()).conj() @ basis[:count]
            direction /= np.linalg.norm(direction) * weight
        basis[count], images[count] = direction * weight, keep(jacobian(direction)) * weight
        known = slice(0, count := count + 1)
        projection[count - 1, known] = images[known] @ basis[count - 1].conj()
        projection[known, count - 1] = (basis[known] @ images[count - 1].conj()).conj()
        if not np.isfinite(projection).all():
            break
        rates, modes = np.linalg.eig(-projection[known, known])
        ranked = np.argsort(-np.abs(basis[known, cells] @ like @ modes))
        rate, mix = rates[ranked[0]], modes[:, ranked[0]]
        mode = mix @ basis[known]
        left = mix @ images[known] + rate * mode
        watch(error := float(np.linalg.norm(left)) / abs(rate.real))
        if error < TOLERANCE:
            return complex(rate), mode / weight
        if count == room:
            rotation = scipy.linalg.orth(modes[:, ranked[: room // 2]])
            count = rotation.shape[1]
            basis[:count], images[:count] = rotation.T @ basis, rotation.T @ images
            projection[:count, :count] = rotation.conj().T @ projection @ rotation
        direction = preconditioner.solve_shifted(jacobian, left / weight, complex(abs(rate.real) / 2, rate.imag))
    raise ComputationError("its iteration does not converge")
