"""Sixty-four coupled copies of a system, and exact samples of its steady state."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simulate.engine import kernels
from simulate.engine.picks import PickTable
from theory.model import RESERVOIR, Array, System, network_of, symmetry_of

ALL_COPIES = np.uint64(2**64 - 1)
# About a tenth of a second, which bounds the wait after Ctrl-C.
PICKS_PER_CALL = 1 << 26

Words = NDArray[np.uint64]


@dataclass(frozen=True)
class Layout:
    """A system in the plain arrays that the kernels take. Built once, and shared by all shards.

    `rings` are the orbits of its symmetry, each of `columns` sites, and `links` the classes of its bonds. With no
    symmetry those are single sites and single bonds. A closed lattice has a fixed number of `particles`.
    """

    rings: int
    columns: int
    bonds: Words
    rates: Array
    links: NDArray[np.int64]
    total_rate: float
    picks: PickTable
    particles: int | None = None

    @classmethod
    def of(cls, system: System) -> Layout:
        (source, target, rates, _), symmetry = system.bonds, symmetry_of(system)
        source = np.where(source == RESERVOIR, 0, source + kernels.FIRST_SITE)
        target = np.where(target == RESERVOIR, 1, target + kernels.FIRST_SITE)
        bonds = (source | target << 32).astype(np.uint64)
        return cls(
            len(symmetry.offsets),
            symmetry.turns,
            bonds,
            rates,
            network_of(system).classes,
            float(rates.sum()),
            PickTable.for_rates(rates),
            system.particles,
        )

    @property
    def sites(self) -> int:
        return self.rings * self.columns


class Lattice:
    """The copies, with the random stream that drives them. `poll` may raise to abandon a long run."""

    def __init__(self, layout: Layout, seed: np.random.SeedSequence, poll: Callable[[], None]) -> None:
        self.layout = layout
        self.poll = poll
        self.picks_made = 0
        self.words = np.zeros(kernels.FIRST_SITE + layout.sites, np.uint64)
        self.words[0] = ALL_COPIES
        self.sites = self.words[kernels.FIRST_SITE :]

        # One lane more than the kernels use drives the draws that numpy makes.
        lanes = seed.generate_state(3 * (kernels.LANES + 2), np.uint64)
        self.stream = np.zeros(kernels.STREAM_WORDS, np.uint64)
        self.stream[: kernels.BUFFER] = np.r_[lanes[:-6], np.ones(kernels.LANES, np.uint64)]
        self.stream[kernels.RARE_LANE :] = np.r_[lanes[-6:-3], np.uint64(1)]
        kernels.warm_up(self.stream, len(layout.picks.slot_bonds) - 1)
        self.random = np.random.Generator(np.random.SFC64(lanes[-3:]))
        self.picker = self.picker_for(layout.bonds)

    def picker_for(self, bonds: Words) -> tuple[Any, ...]:
        """The kernels' view of the stream and the pick table, with `bonds` as the bond words."""
        table = self.layout.picks
        slots = self.stream[kernels.BUFFER : kernels.CURSOR].view(np.uint32)
        by_slot = np.append(bonds, np.uint64(kernels.RARE))[table.slot_bonds]
        return self.stream, slots, by_slot, bonds[table.rare_bonds], table.rare_edges, table.rare_guide

    def pieces(self, total: int, picks_each: float, most: int = PICKS_PER_CALL) -> Iterator[range]:
        """Cut `total` units of work into kernel calls of bounded length."""
        step = int(max(1, min(most, PICKS_PER_CALL / max(picks_each, 1))))
        for first in range(0, total, step):
            self.poll()
            yield range(first, min(first + step, total))

    def advance(self, picks: int) -> None:
        for piece in self.pieces(picks, 1):
            kernels.advance(self.words, self.picker, len(piece))
        self.picks_made += picks

    def bracket(self) -> None:
        """Make copy 0 full and the rest empty. Hops keep order, so these two enclose every other start.

        With a fixed number of particles no two starts do that. Half the copies then get them in a jam, each at another
        place, and half get them scattered.
        """
        count, particles = self.layout.sites, self.layout.particles
        self.sites[:] = particles is None
        if particles is not None:
            orders = np.arange(count).reshape(self.layout.columns, -1).T.ravel(), self.random.permutation(count)
            for copy in range(64):
                block = np.arange(particles) + copy // 2 * count // 32
                self.sites[orders[copy % 2][block % count]] |= np.uint64(1 << copy)

    def has_merged(self) -> bool:
        return not np.any((self.sites != 0) & (self.sites != ALL_COPIES))

    def fill(self, chances: Array) -> None:
        """Give all copies one start, in which each site is full with its chance, given any fixed number in all."""
        if self.layout.particles is None:
            self.sites[:] = ALL_COPIES * (self.random.random(len(chances)) < chances)
            return
        # Among sites of equal chance only the count matters, which makes each try cheap.
        levels, level, sizes = np.unique(chances, return_inverse=True, return_counts=True)
        while (counts := self.random.binomial(sizes, levels)).sum() != self.layout.particles:
            self.poll()
        ranks = np.argsort(np.lexsort((self.random.random(len(chances)), level))) - (np.cumsum(sizes) - sizes)[level]
        self.sites[:] = ALL_COPIES * (ranks < counts[level])

    def make_stationary(self, first_try: int) -> None:
        """Put an exact steady-state sample in every copy, by coupling from the past (Propp and Wilson).

        The bracket starts ever further back, and always ends at the same moment with the same picks. Waiting
        for it to close instead would favour the states in which it tends to close.

        A closed lattice has no exact sample. It runs for `first_try` picks, from a jam or from scattered particles at
        random, so that whatever is left of the start shows in the error.
        """
        if self.layout.particles is not None:
            self.bracket()
            self.sites[:] = ALL_COPIES * (self.sites >> np.uint64(self.random.integers(2)) & np.uint64(1))
            return self.advance(first_try)
        past: list[tuple[Words, int]] = []
        while not past or not self.has_merged():
            length = sum(picks for _, picks in past) or first_try
            earliest = self.stream.copy()
            self.bracket()
            self.advance(length)
            unused = self.stream.copy()
            for stream, picks in past:
                self.stream[:] = stream
                self.advance(picks)
            self.stream[:] = unused
            past.insert(0, (earliest, length))
