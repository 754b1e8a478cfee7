"""The slowest mode that carries the density, by Davidson's method.

Away from criticality a mode grows exponentially along the flow, and an eigenvalue found in plain variables can be
wrong in its first digit. So the work is done in variables scaled by the mode itself, and the result counts only if
the rate read off at every single site agrees with it.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
import scipy

from theory.closure.equations import Equations, Linearised
from theory.closure.perron import perron_mode, separate_parts, solve_on_diagonal
from theory.closure.preconditioner import Preconditioner
from theory.closure.steady import Watcher, krylov_vectors
from theory.model import Array, ComputationError
from theory.support.arrays import graph_of

TOLERANCE, ROUGHLY = 1e-9, 1e-8
ROUGH_TOLERANCE = 1e-5
# Each site's own rate must agree to this many times the tolerance.
_AGREEMENT, _DIVERGED = 1e4, 1e8
_NO_COUPLING, _AT_REST = 1e-13, 1e-4
_RESCALINGS, _ITERATIONS = 8, 150
# Past this ratio between the mode's largest and smallest scaled density, it is scaled again.
_UNEVEN = 1e3
# A mode of the pairs has far less of the density than this share of what any mode has.
_CARRIES_DENSITY = 0.3
# Shares of the scaling that makes mean field symmetric, in the order tried. A bound mode wants little of it.
_BALANCINGS = (0.5, 0.0, 1.0)


class UnstableError(ComputationError):
    """The steady state is one that the closure's own dynamics would leave."""


class Mode(NamedTuple):
    rate: float
    vector: Array


def weakest_coupling(equations: Equations) -> float:
    return _NO_COUPLING * float(equations.bonds.rate.max())


def slowest_mode(
    equations: Equations, state: Array, lower: Mode | None, watch: Watcher, tolerance: float = TOLERANCE
) -> Mode:
    """The search starts from `lower`, such as the mode of the order below, or else from mean field's mode. It stays in
    the parts of the network that its start reaches."""
    jacobian, by_site = equations.linearised(state), equations.site_jacobian(state)
    weakest = weakest_coupling(equations)
    parts, (rate, logs) = separate_parts(by_site, weakest), perron_mode(by_site, weakest)
    lower = lower or Mode(rate, np.r_[0, 0, np.exp(np.clip(logs - logs.min() / 2, -250, 250))])
    mode, logs = Mode(lower.rate, equations.state_from(lower.vector)), logs - logs.min() / 2

    def reached() -> Any:
        """By site. In a network that falls into parts, the slowest mode may leave some of them at rest."""
        sizes = np.zeros(parts.max() + 1)
        np.maximum.at(sizes, parts, np.abs(equations.densities(mode.vector)) * np.exp(-np.clip(logs, -250, 250)))
        return (sizes > _AT_REST * sizes.max())[parts]

    for _ in range(_RESCALINGS):
        began, own = mode.rate, np.log(np.maximum(np.abs(equations.densities(mode.vector)), 1e-300))
        logs = np.where(reached(), own, logs + np.median((own - logs)[reached()]))
        mode, converged = _Davidson(equations, jacobian, Preconditioner(equations, state, logs), watch).run(
            mode, may_end_early=not parts.any(), tolerance=tolerance
        )
        if converged and mode.rate <= 0:
            raise UnstableError("the one that it finds is unstable")
        if converged and _holds_at_every_site(equations, jacobian, mode, reached(), parts, _AGREEMENT * tolerance):
            return mode
        if converged and math.isclose(mode.rate, began, rel_tol=1e-7):  # Scaling again would change nothing.
            break
    raise ComputationError("no single slowest mode of the density could be confirmed")


def confined_mode(equations: Equations, state: Array, free: Any, watch: Watcher) -> Mode:
    """The slowest mode when only the `free` sites may move. Its vector is carried on smoothly over the other sites,
    so that `slowest_mode` can start from it.

    In a dilute lane a domain wall's mode lies mostly in the pairs, so here the slowest counts whatever it carries.
    """
    jacobian, by_site = equations.linearised(state), equations.site_jacobian(state)
    moves = np.zeros(equations.size, bool)
    for sector in equations.sectors:
        sector.of(moves)[:] = free[sector.orbits].any(axis=1)[:, None]
    inside, held = by_site[free][:, free], by_site[~free]
    (rate, right), (_, left) = (perron_mode(each, weakest_coupling(equations)) for each in (inside, inside.T))
    start = Mode(rate, np.zeros(equations.size))
    equations.densities(start.vector)[free] = np.exp(np.maximum(right, -250))
    # A held site takes the scale of the nearest free one.
    nearest = _nearest(by_site, free)
    balanced = np.zeros(len(free))
    balanced[free] = (right - left) / 2
    for share in _BALANCINGS:
        search = _Davidson(
            equations, jacobian, Preconditioner(equations, state, share * balanced[nearest]), watch, moves
        )
        mode, converged = search.run(start, may_end_early=False, tolerance=ROUGHLY)
        if converged and mode.rate > 0:
            density = equations.densities(mode.vector)
            mode.vector[:] *= np.sign(density.sum())
            if not free.all():
                density[~free] = solve_on_diagonal(-held[:, ~free], held[:, free] @ np.abs(density[free]))
            return mode
    raise ComputationError("a slow mode could not be followed")


def _nearest(by_site: Any, chosen: Any) -> Any:
    """By site, the closest of the `chosen` sites, or any of them if none is joined to it."""
    sites, (rows, columns) = np.flatnonzero(chosen), by_site.nonzero()
    found = scipy.sparse.csgraph.dijkstra(
        graph_of(rows, columns, len(chosen)), directed=False, indices=sites, return_predecessors=True, min_only=True
    )[2]
    return np.where(found < 0, sites[0], found)


def _holds_at_every_site(
    equations: Equations, jacobian: Linearised, mode: Mode, sites: Any, parts: Any, share: float
) -> bool:
    """The slowest mode has no node, and each site then gives its rate separately."""
    image = np.zeros(equations.sectors[0].cells.stop)
    jacobian.parts[0](mode.vector, image)
    density, change = equations.densities(mode.vector), equations.densities(image)
    signs = np.sign(np.bincount(parts, density))[parts]
    return bool(np.all((np.abs(change + mode.rate * density) < share * abs(mode.rate) * density * signs)[sites]))


class _Davidson:
    """An orthonormal `basis` of scaled vectors, their `images` under the Jacobian, and its projection on them.

    If `moves` is given, the unknowns where it is false are held at zero, and a mode need not carry the density.
    """

    def __init__(
        self,
        equations: Equations,
        jacobian: Linearised,
        preconditioner: Preconditioner,
        watch: Watcher,
        moves: Any = None,
    ) -> None:
        self.held, self.is_confined = slice(0) if moves is None else ~moves, moves is not None
        self.equations, self.jacobian, self.preconditioner, self.watch = equations, jacobian, preconditioner, watch
        room = min(krylov_vectors(equations.size) * 2 // 3, 40)
        self.basis, self.images = np.empty((2, room, equations.size))
        self.projection, self.count = np.zeros((room, room)), 0

    def _summed(self, task: Any) -> Any:
        return sum(self.equations.workers.in_pieces(task, slice(0, self.equations.size), 4))

    def _extend(self, vector: Array) -> bool:
        """False if `vector` adds no new direction."""
        n, weight = self.count, self.preconditioner.weight
        basis, images = self.basis[: n + 1], self.images[: n + 1]
        basis[n] = vector
        for _ in range(3):
            *overlaps, square = self._summed(lambda at: basis[:, at] @ basis[n, at])
            left = square - np.dot(overlaps, overlaps)
            if not square > 1e-280:
                return False
            combination = np.r_[-np.array(overlaps), 1] / np.sqrt(max(left, 1e-8 * square))

            def orthogonalise(at: slice, combination: Array = combination) -> int:
                basis[n, at] = combination @ basis[:, at]
                return 0

            self._summed(orthogonalise)
            if left > 0.01 * square:  # Otherwise rounding has left some of the old directions in.
                break
        else:
            return False
        np.multiply(self.jacobian(basis[n] / weight), weight, out=images[n])
        images[n, self.held] = 0
        self.projection[: n + 1, n], self.projection[n, : n + 1] = self._summed(
            lambda at: np.array([basis[:, at] @ images[n, at], images[:, at] @ basis[n, at]])
        )
        self.count += 1
        return True

    def _ranked(self) -> tuple[Any, Any]:
        """The projection's rates and modes: first those that carry the density, each lot from the slowest."""
        values, modes = np.linalg.eig(-self.projection[: self.count, : self.count])
        densities = self.basis[: self.count, self.equations.sectors[0].cells]
        shares = (np.abs(modes.T @ densities) ** 2).sum(axis=1)
        least = 0 if self.is_confined else _CARRIES_DENSITY * shares.max()
        order = np.lexsort((values.real, shares < least))
        return values[order], modes[:, order]

    def _restart(self, kept: list[Array]) -> Array:
        rotation = np.linalg.qr(np.array(kept).T)[0].T
        count, size = self.count, len(rotation)

        def rotate(at: slice) -> int:
            for vectors in (self.basis, self.images):
                vectors[:size, at] = rotation @ vectors[:count, at]
            return 0

        self._summed(rotate)
        self.projection[:size, :size] = rotation @ self.projection[:count, :count] @ rotation.T
        self.count = size
        return rotation

    def run(self, start: Mode, may_end_early: bool, tolerance: float = TOLERANCE) -> tuple[Mode, bool]:
        """The mode, and whether it has converged. It `may_end_early` once the scaling no longer suits the mode."""
        weight, cells = self.preconditioner.weight, self.equations.sectors[0].cells
        self._extend(start.vector * weight)
        first_density, previous, error = self.basis[0, cells].copy(), np.ones(1), np.inf
        for step in range(_ITERATIONS):
            rates, modes = self._ranked()
            # For the slowest mode a complex pair can only be a stage on the way, and its real part leads on. A
            # confined mode may stay complex, so its two parts are corrected in turn.
            frequency = rates[0].imag if self.is_confined else 0
            leading = modes[:, 0] * 1j**step if frequency else modes[:, 0]
            length = np.linalg.norm(leading.real)
            rate, mix = float(rates[0].real), leading.real / length
            turning = frequency / length * leading.imag @ self.basis[: self.count] / weight if frequency else None
            if self.count == len(self.basis):
                others = [part for mode in modes.T[1:] for part in (mode.real, mode.imag) if part.any()]
                kept = [mix, np.r_[previous, np.zeros(self.count - len(previous))], *others]
                mix = self._restart(kept[: self.count // 2]) @ mix
            previous, count = mix, self.count
            residual = np.empty(self.equations.size)

            def subtract(at: slice, mix: Array = mix, rate: float = rate, out: Array = residual) -> int:
                out[at] = (mix @ self.images[: len(mix), at] + (rate * mix) @ self.basis[: len(mix), at]) / weight[at]
                return 0

            self._summed(subtract)
            if turning is not None:
                residual -= turning
            correction = np.multiply(
                self.preconditioner.solve(self.jacobian, residual, max(rate, 0)), weight, out=residual
            )
            correction[self.held] = 0
            error = float(np.linalg.norm(correction))
            self.watch(error)
            ratios = np.abs(mix @ self.basis[:count, cells] / first_density)
            is_uneven = may_end_early and error < 1e-3 and ratios.max() > _UNEVEN * ratios.min()
            if not tolerance < error < _DIVERGED or is_uneven or not self._extend(correction):
                break
        return Mode(rate, mix @ self.basis[:count] / weight), error <= tolerance
