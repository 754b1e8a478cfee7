"""The master equation's generator on the bond list, in the order that makes it cheap to solve.

Give a configuration the level Σ ℓ over its particles. If every bond leads one ring on, then every entry, hop and exit
raises the level by one, modulo L, or modulo N on a closed lattice. Sorted by level, the generator is a diagonal plus a
cycle of L sparse blocks, so a linear system on all configurations reduces to one on a single level, L times smaller and
far better conditioned. On any other bond list, a sweep up through the levels is the preconditioner.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from theory.exact.master.states import AnyNumber, FixedNumber, States
from theory.model import RESERVOIR, Array, ComputationError, Network

_TOLERANCE = 1e-14
_RESTART = 100


class Generator:
    """dP/dt = hops @ P - escape·P, over `states`, which are the numbers of the configurations."""

    def __init__(self, network: Network) -> None:
        self.network = network
        source, target, rate, _ = network.bonds
        sites, particles = len(network.depths), network.particles
        self._space: States = AnyNumber(sites) if particles is None else FixedNumber(sites, particles)
        heights, length = network.depths + 1, int(network.depths.max()) + 1 + (particles is None)
        rises = np.where(target == RESERVOIR, length, heights[target]) - np.where(
            source == RESERVOIR, 0, heights[source]
        )
        self._is_cycle = bool(np.all((rises if particles is None else rises % length) == 1))
        levels = self._space.summed(heights)
        levels = levels % length if self._is_cycle else levels - levels.min()
        levels = levels.astype(np.min_scalar_type(levels.max() + 1))
        self.states = np.argsort(levels, kind="stable").astype(np.int32)
        self._position = np.empty_like(self.states)
        self._position[self.states] = np.arange(len(self.states), dtype=np.int32)
        edges = np.searchsorted(
            levels[self.states], np.arange((length if self._is_cycle else int(levels.max()) + 1) + 1)
        )
        self._levels = [slice(a, b) for a, b in itertools.pairwise(edges)]

        self.hops = self.hops_through(np.arange(len(rate)))
        self.escape: Array = self.hops.sum(axis=0)
        self._blocks = [
            self.hops[here, self._levels[n - 1]] if self._is_cycle else self.hops[here]
            for n, here in enumerate(self._levels)
        ]
        if self._is_cycle:  # A round trip follows flows, so it needs the chance of each hop, not its rate.
            for n, block in enumerate(self._blocks):
                escape = self.escape[self._levels[n - 1]][block.indices]
                np.divide(block.data, escape, out=block.data, where=escape > 0)

    def _moves(self, bond: int) -> tuple[Any, Any]:
        """The states in which the bond can fire, and those that it leads to."""
        before, after = self._space.moves(*(int(ends[bond]) for ends in self.network.bonds[:2]))
        return self._position[before], self._position[after]

    def flows(self, probability: Array) -> Array:
        """Through every bond."""
        return np.array(
            [rate * probability[self._moves(bond)[0]].sum() for bond, rate in enumerate(self.network.bonds.rate)]
        )

    def hops_through(self, bonds: NDArray[np.int64], weights: Array | None = None) -> Any:
        """The sparse matrix [to, from] of the rates of hops across `bonds`, times any `weights` [bond]."""
        weighted = self.network.bonds.rate * (1 if weights is None else weights)
        rows, columns, rates = [np.zeros(0, np.int32)], [np.zeros(0, np.int32)], [np.zeros(0)]
        for bond in bonds[weighted[bonds] != 0]:
            before, after = self._moves(bond)
            columns.append(before)
            rows.append(after)
            rates.append(np.full(len(before), weighted[bond]))
        entries = (np.concatenate(rates), (np.concatenate(rows), np.concatenate(columns)))
        return scipy.sparse.csr_array(entries, shape=(len(self.states),) * 2)

    def summed(self, by_site: Any) -> Any:
        """By state, the sum of these values over its particles."""
        return self._space.summed(by_site)[self.states]

    def recurrent(self) -> Any:
        """By state, whether it occurs in the steady state."""
        fills, drains = self.network.reach
        return self.summed(~drains * 1 - ~fills) == np.sum(~drains)

    def start(self, density: Array) -> Array:
        """The probabilities in a start with these densities by site."""
        return self._space.start(density)[self.states]

    def site_densities(self, probability: Array) -> Array:
        return self._space.densities(probability[self._position])

    def site_covariance(self, probability: Array) -> Array:
        return self._space.together(probability[self._position])

    def _round_trip(self, first_flow: Array, source: Array | None, out: Array | None = None) -> Array:
        """The flow out of level 0 after following `first_flow` once round the cycle."""
        flow = first_flow
        for n in (*range(1, len(self._levels)), 0):
            if out is not None:
                before = self._levels[n - 1]
                out[before] = flow / self.escape[before]
            flow = self._blocks[n] @ flow
            if source is not None:
                flow += source[self._levels[n]]
        return flow

    def solve(self, source: Array | None) -> Array:
        """An x with escape·x - hops @ x = `source`, which must sum to zero; for None, the steady state."""
        solution = self._solve_by_round_trips(source) if self._is_cycle else self._solve_by_sweeps(source)
        return solution / solution.sum() if source is None else solution

    def _sweep(self, guess: Array, source: Array | None) -> Array:
        """One pass of Gauss and Seidel, up through the levels."""
        values = guess.copy()
        for here, block in zip(self._levels, self._blocks, strict=True):
            values[here] = (block @ values + (0 if source is None else source[here])) / self.escape[here]
        return values

    def _solve_by_sweeps(self, source: Array | None) -> Array:
        """In the flows escape·x, which stay of one size however unequal the rates."""
        size = len(self.states)

        def swept(flow: Array, source: Array | None = None) -> Array:
            return self.escape * self._sweep(flow / self.escape, source)

        anchor = swept(swept(swept(np.ones(size))))
        anchor /= anchor.sum()
        right = anchor if source is None else swept(np.zeros(size), source)
        return _solved(lambda flow: flow - swept(flow) + anchor * flow.sum(), right, is_long=True) / self.escape

    def _solve_by_round_trips(self, source: Array | None) -> Array:
        size = self._levels[0].stop
        # A round trip conserves the total flow. Fixing that total removes the one singular direction.
        anchor = np.zeros(size)
        anchor[0] = 1.0
        for _ in range(3):
            anchor = self._round_trip(anchor, None)
        right = anchor if source is None else self._round_trip(np.zeros(size), source)
        flow = _solved(lambda flow: flow - self._round_trip(flow, None) + anchor * flow.sum(), right)
        solution = np.empty(len(self.states))
        self._round_trip(flow, source, solution)
        return solution


def _solved(apply: Callable[[Array], Array], right: Array, is_long: bool = False) -> Array:
    operator = scipy.sparse.linalg.LinearOperator((len(right),) * 2, apply, dtype=float)
    start = None
    if is_long:  # BiCGSTAB keeps no basis, so its many steps are cheap. It can break down, and then GMRES does it all.
        with np.errstate(all="ignore"):
            start, _ = scipy.sparse.linalg.bicgstab(operator, right, rtol=_TOLERANCE, maxiter=4 * _RESTART)
        left = np.linalg.norm(apply(start) - right) / (np.linalg.norm(right) or 1)
        if left < 100 * _TOLERANCE:
            return start
        start = start if left < 1 else None
    solution, _ = scipy.sparse.linalg.gmres(operator, right, start, rtol=_TOLERANCE, restart=_RESTART, maxiter=4)
    if not np.linalg.norm(apply(solution) - right) <= 1e-11 * np.linalg.norm(right):
        raise ComputationError("the master equation did not converge; its rates may be too unequal")
    return solution
