"""A system with its sites laid along a line, which is all that DMRG knows of it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from theory.exact.dmrg import operator
from theory.model import RESERVOIR, Array, Bonds, Network
from theory.support.arrays import Indices
from theory.support.integration import banded, integrate

# No bond to a site that is left out is quite closed.
_FAINTEST = 1e-6


@dataclass(frozen=True, eq=False)
class Line:
    """`bonds` name each site by its place on the line, and keep their order."""

    bonds: Bonds
    sites: int

    @cached_property
    def inner(self) -> Any:
        """By bond: whether it joins two sites, and can fire."""
        return (self.bonds.source != RESERVOIR) & (self.bonds.target != RESERVOIR) & (self.bonds.rate > 0)

    @cached_property
    def _spans(self) -> Indices:
        return np.sort([self.bonds.source[self.inner], self.bonds.target[self.inner]], axis=0)

    @property
    def reach(self) -> int:
        """The length of the longest bond."""
        return int(np.diff(self._spans, axis=0).max(initial=1))

    @cached_property
    def open_sites(self) -> Indices:
        """By cut: how many sites before it have a bond across it. The bond dimension grows exponentially with that."""
        furthest = np.arange(self.sites)
        np.maximum.at(furthest, *self._spans)
        return np.cumsum(1 - np.bincount(furthest, minlength=self.sites))

    @property
    def width(self) -> int:
        return int(self.open_sites.max())

    @property
    def fastest(self) -> float:
        return float(self.bonds.rate.max())

    @cached_property
    def slowest(self) -> float:
        """A rough guess at the slowest relaxation, that of a critical chain. Only the solvers' speed depends on it."""
        rates = self.bonds.rate[self.inner] if self.inner.any() else self.bonds.rate[self.bonds.rate > 0]
        return float(np.median(rates)) * 2 * (self.sites / max(self.width, 1) + 1) ** -1.5

    @cached_property
    def generator(self) -> list[operator.SiteOperator]:
        return operator.build(operator.PLAIN, self.sites, self.bonds, self.bonds.rate, self.bonds.rate)

    def counter(self, weights: Array) -> list[operator.SiteOperator]:
        """The operator that makes each hop at its rate, times the weight with which its bond is counted."""
        return operator.build(operator.PLAIN, self.sites, self.bonds, weights * self.bonds.rate, 0 * weights)

    def imbalance(self, flows: Array) -> Array:
        """By site: the flow into it, less the flow out."""
        into, out = (np.bincount(ends + 1, flows, self.sites + 1) for ends in (self.bonds.target, self.bonds.source))
        return (into - out)[1:].astype(float)

    @cached_property
    def rough_density(self) -> Array:
        """Mean field, roughly. It is only where the sweeps begin."""
        return self.relaxed(0.5, 30)

    def relaxed(self, start: float, hops: float) -> Array:
        """Mean field's density [site], from a uniform `start`, after the time of so many of the slowest `hops`."""
        source, target, rate, _ = self.bonds

        def change(density: Array) -> Array:
            return self.imbalance(rate * np.append(density, 1)[source] * (1 - np.append(density, 0)[target]))

        options = banded(self.sites, 1e-5, self.reach)
        return np.clip(
            integrate(change, np.full(self.sites, start), np.array([hops / self.slowest]), **options)[0], 0, 1
        )

    def within(self, sites: Indices, density: Array) -> Line:
        """These `sites` alone. Each other site becomes a reservoir of its `density` [site]."""
        source, target, rate, _ = self.bonds
        is_inside = np.isin(np.arange(self.sites + 1), sites)
        full, empty = (np.where(is_inside, 1, np.append(chance, 1)) for chance in (density, 1 - density))
        rate = np.maximum(rate * full[source] * empty[target], _FAINTEST * rate)
        kept = is_inside[source] | is_inside[target]
        return _relabelled(Bonds._make(values[kept] for values in self.bonds._replace(rate=rate)), sites, self.sites)

    def parts(self) -> list[tuple[Indices, Line]]:
        """Each set of sites that no bond joins to the others, and its own line."""
        count, labels = scipy.sparse.csgraph.connected_components(_adjacency(self), directed=False)
        found = []
        for sites in (np.flatnonzero(labels == n) for n in range(count)):
            is_own = np.isin(np.maximum(self.bonds.source, self.bonds.target), sites) & (self.bonds.rate > 0)
            found.append((sites, _relabelled(Bonds._make(values[is_own] for values in self.bonds), sites, self.sites)))
        return found


def _adjacency(line: Line) -> Any:
    ends = line._spans.astype(np.int32)
    return scipy.sparse.csr_array((np.ones(ends.size), (ends.ravel(), ends[::-1].ravel())), (line.sites,) * 2)


def _relabelled(bonds: Bonds, order: Indices, sites: int) -> Line:
    places = np.full(sites + 1, RESERVOIR)
    places[order] = np.arange(len(order))
    return Line(bonds._replace(source=places[bonds.source], target=places[bonds.target]), len(order))


def lined_up(network: Network) -> tuple[Indices, Line]:
    """The sites in the narrowest of a few orders, and their line. Among equals, the order along the flow wins."""
    sites = len(network.depths)
    orders = [np.argsort(network.depths, kind="stable")]
    if (line := _relabelled(network.bonds, orders[0], sites)).width <= 1:
        return orders[0], line
    banded_order = scipy.sparse.csgraph.reverse_cuthill_mckee(_adjacency(Line(network.bonds, sites)), True)
    orders += [np.arange(sites), banded_order.astype(np.int64), banded_order[::-1].astype(np.int64)]
    lines = [(order, _relabelled(network.bonds, order, sites)) for order in orders]
    return min(lines, key=lambda pair: pair[1].width)
