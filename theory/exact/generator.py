"""The master equation's generator on the bond list, in the order that makes it cheap to solve.

Give a configuration the level Σ ℓ over its particles, modulo L. Every entry, hop and exit raises the level by
one. Sorted by level, the generator is a diagonal plus a cycle of L sparse blocks, so a linear system on all
2ⁿ configurations reduces to one on a single level, L times smaller and far better conditioned.
"""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from theory.model import RESERVOIR, Array, ComputationError, System

_TOLERANCE = 1e-14
_RESTART = 100


class Generator:
    """dP/dt = hops @ P - escape·P, over `states` whose bit i is the occupation of site i."""

    def __init__(self, system: System) -> None:
        self.system = system
        sites, length = system.sites * system.columns, system.sites + 1
        levels = np.zeros(1, np.int8)
        for site in range(sites):
            levels = np.concatenate([levels, (levels + site % system.sites + 1) % length])
        self.states = np.argsort(levels, kind="stable").astype(np.int32)
        self._position = np.empty_like(self.states)
        self._position[self.states] = np.arange(len(self.states), dtype=np.int32)
        edges = np.searchsorted(levels[self.states], np.arange(length + 1))
        self._levels = [slice(a, b) for a, b in itertools.pairwise(edges)]

        self.hops = self.hops_through(np.arange(system.bond_count))
        self.escape: Array = self.hops.sum(axis=0)
        self._blocks = [self.hops[here, self._levels[n - 1]] for n, here in enumerate(self._levels)]

    def hops_through(self, bonds: NDArray[np.int64]) -> Any:
        """The sparse matrix [to, from] of the rates of hops across `bonds`."""
        source, target, rate, _ = self.system.bonds
        rows, columns, rates = [], [], []
        for bond in bonds:
            behind, ahead = (0 if site == RESERVOIR else 1 << int(site) for site in (source[bond], target[bond]))
            ready = np.flatnonzero(self.states & (behind | ahead) == behind).astype(np.int32)
            columns.append(ready)
            rows.append(self._position[self.states[ready] ^ (behind | ahead)])
            rates.append(np.full(len(ready), rate[bond]))
        entries = (np.concatenate(rates), (np.concatenate(rows), np.concatenate(columns)))
        return scipy.sparse.csr_array(entries, shape=(len(self.states),) * 2)

    def occupied(self, site: int) -> Any:
        return (self.states >> site & 1).astype(bool)

    def ring_densities(self, probability: Array) -> Array:
        by_state, sites = probability[self._position], self.system.sites * self.system.columns
        densities = []
        for _ in range(sites):  # Each pass sums out the highest site.
            empty, full = by_state.reshape(2, -1)
            densities.append(full.sum())
            by_state = empty + full
        return np.reshape(densities[::-1], (self.system.columns, -1)).mean(axis=0)

    def _round_trip(self, first_flow: Array, source: Array | None, out: Array | None = None) -> Array:
        """The flow out of level 0 after following `first_flow` once round the cycle."""
        flow = first_flow
        for n in (*range(1, len(self._levels)), 0):
            before = self._levels[n - 1]
            probability = flow / self.escape[before]
            if out is not None:
                out[before] = probability
            flow = self._blocks[n] @ probability
            if source is not None:
                flow += source[self._levels[n]]
        return flow

    def solve(self, source: Array | None) -> Array:
        """An x with escape·x - hops @ x = `source`, which must sum to zero; for None, the steady state."""
        size = self._levels[0].stop
        # A round trip conserves the total flow. Fixing that total removes the one singular direction.
        anchor = np.zeros(size)
        anchor[0] = 1.0
        for _ in range(3):
            anchor = self._round_trip(anchor, None)
        operator = scipy.sparse.linalg.LinearOperator(
            (size, size), lambda flow: flow - self._round_trip(flow, None) + anchor * flow.sum(), dtype=float
        )
        right = anchor if source is None else self._round_trip(np.zeros(size), source)
        flow, _ = scipy.sparse.linalg.gmres(operator, right, rtol=_TOLERANCE, restart=_RESTART, maxiter=4)
        if np.linalg.norm(operator @ flow - right) > 1e-11 * np.linalg.norm(right):
            raise ComputationError("the master equation did not converge; its rates may be too unequal")
        solution = np.empty(len(self.states))
        self._round_trip(flow, source, solution)
        return solution / solution.sum() if source is None else solution
