"""The bond list, which is all that the closure, the master equation and the simulator know of a lattice."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from theory.model.settling import settled
from theory.support.arrays import Array, Indices, graph_of

RESERVOIR = -1
# The link of a bond that lies across the flow, such as one of Langmuir kinetics.
NO_LINK = -1


class Bonds(NamedTuple):
    """Every directed bond, as parallel arrays.

    A site's index is ``column * N + (ℓ - 1)``. -1 is a reservoir: full as a source, and empty as a target. Link ℓ
    joins ring ℓ to ring ℓ + 1, so link 0 is the entry and link N the exit. In a graph, each bond between two sites
    is a link of its own, between the entry and the exit. A closed lattice has no bond in the first or the last link,
    and its link N leads from ring N back to ring 1.
    """

    source: Indices
    target: Indices
    rate: Array
    link: Indices


class Symmetry(NamedTuple):
    """Turns and a mirror that map the bond list onto itself.

    Site ``column * len(offsets) + orbit`` lies at ``2 * column + offsets[orbit]``, on a circle of length
    ``2 * turns``. A turn adds 2 to every position, and the mirror changes their sign. With no symmetry there is
    one turn, and each site is its own orbit.
    """

    turns: int
    offsets: Indices


@dataclass(frozen=True, eq=False)
class Network:
    """The bonds, and how results are read from them.

    By bond, `directions` is 1 along its link, -1 against it and 0 with no link, and bonds of one of the `classes` are
    images of each other under the symmetry. `depths` tells by site how far along the flow it lies. With
    `conserves_flow`, every link carries the same net current. The current is read at the `gate`, which is by bond 1
    along it, -1 against it and 0 elsewhere. `particles` is their fixed number, and None if a reservoir changes it.
    """

    bonds: Bonds
    directions: Indices
    classes: Indices
    depths: Indices
    columns: int
    last_link: int
    conserves_flow: bool
    gate: Indices
    particles: int | None

    def through(self, link: int) -> Indices:
        """By bond, its sign in the net count through a link. Link 0 stands for the gate, where there is no entry."""
        return self.directions * (self.bonds.link == link) if link else self.gate

    def profile(self, values: Any) -> Any:
        """Ring averages, along the last axis, of values by site or by orbit."""
        return values.reshape(*values.shape[:-1], -1, len(self.depths) // self.columns).mean(axis=-2)

    @cached_property
    def _current_weights(self) -> Array:
        if not self.conserves_flow:
            return self.gate / self.columns
        # A slow link is ready more often, so it is measured best, and loses the fewest digits.
        link = self.bonds.link - self.bonds.link.min()
        rates = np.bincount(link, self.bonds.rate)
        weights = (rates == 0) * 1.0 if not rates.all() else 1 / rates
        return self.directions * weights[link] / weights.sum() / self.columns

    def current(self, flows: Array) -> float:
        """The net flow through the gate, per column, from the steady flow through every bond."""
        return float((self._current_weights * flows).sum())

    def factorised(self, density: Array) -> Array:
        """The flow through every bond if sites were uncorrelated, from densities by site or by orbit."""
        source, target, rate, _ = self.bonds
        behind, ahead = density[source % len(density)], density[target % len(density)]
        return rate * np.where(source == RESERVOIR, 1, behind) * np.where(target == RESERVOIR, 1, 1 - ahead)

    def correlation(self, flows: Array, density: Array) -> Array:
        """C_ij of Eq. 60, as the mean over the forward bonds of each inner link."""
        forward = self.directions == 1
        link, excess = self.bonds.link[forward], (flows - self.factorised(density))[forward]
        totals, counts = (np.bincount(link, values, self.last_link + 1)[1:-1] for values in (excess, None))
        return totals / counts

    def flows(self, density: Array, correlation: Array) -> Array:
        """The inverse of `correlation`, where each inner link has one forward bond. Its reverse has the same two sites,
        and so the same covariance."""
        _, _, rate, link = self.bonds
        forward, at = self.directions == 1, np.maximum(link, 0)
        forward_rate = np.bincount(link[forward], rate[forward], self.last_link + 1)[at]
        return self.factorised(density) + np.r_[0, correlation, 0][at] * rate / np.where(forward_rate, forward_rate, 1)

    @cached_property
    def reach(self) -> tuple[Any, Any]:
        """By site: whether it is ever full in the steady state, and whether it is ever empty. With reservoirs, that is
        whether a particle can get there from one, and from there to one. Where neither holds, the start decides."""
        source, target, rate, _ = self.bonds
        if self.particles is not None:
            return settled(source[rate > 0], target[rate > 0], len(self.depths), self.particles)
        fills, drains = (
            np.isfinite(hops_from_reservoir(first[rate > 0], second[rate > 0], len(self.depths)))
            for first, second in ((source, target), (target, source))
        )
        return fills, drains


def hops_from_reservoir(source: Indices, target: Indices, sites: int) -> Array:
    """By site, the fewest hops that lead there; infinite if none do."""
    import scipy.sparse.csgraph  # Slow to load, and chains and tubes do without it.

    edges = graph_of(source + 1, target + 1, sites + 1)
    return scipy.sparse.csgraph.dijkstra(edges, indices=0, unweighted=True)[1:]
