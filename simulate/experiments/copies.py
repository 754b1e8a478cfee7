"""What one shard does. Each experiment turns `units` of work on a fresh lattice into an array of means."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from simulate.engine import kernels
from simulate.engine.lattice import ALL_COPIES, Lattice, Layout
from simulate.engine.schedule import Schedule
from theory.model import Array

# Bounds the arrays of pick counts, so that memory does not grow with the length of a run.
_SEGMENTS_PER_CALL = 1 << 15
_SEGMENT_COST = 20  # picks

Partner = Literal["none", "stationary", "empty"]
# How many of a team's four copies are left to restart in turn.
MOST_COPIES: dict[Partner, int] = {"none": 4, "stationary": 3, "empty": 2}


@dataclass(frozen=True)
class Experiment(ABC):
    """Every field goes into the cache key. `burn_in` is the first try, in picks, at a stationary sample."""

    layout: Layout
    burn_in: int

    @property
    @abstractmethod
    def picks_per_unit(self) -> float: ...

    @property
    def overhead(self) -> float:
        """Picks that a shard makes however few units it has."""
        return self.burn_in

    @abstractmethod
    def run(self, lattice: Lattice, units: int) -> Array: ...


@dataclass(frozen=True)
class Meeting(Experiment):
    """Picks until the copies of a bracket have merged, once a unit; infinite if not within `limit`."""

    limit: int

    @property
    def picks_per_unit(self) -> float:
        return self.limit

    def run(self, lattice: Lattice, units: int) -> Array:
        meetings = np.full(units, np.inf)
        for unit in range(units):
            lattice.bracket()
            picks = 0
            while not lattice.has_merged():
                if picks > self.limit:
                    return meetings
                step = max(self.layout.sites // 2, picks // 24, 1)
                lattice.advance(step)
                picks += step
            meetings[unit] = picks
        return meetings


@dataclass(frozen=True)
class Snapshots(Experiment):
    """Steady densities by orbit, then the share of each class of bonds that is ready for a hop."""

    @property
    def interval(self) -> int:
        """Picks between snapshots: about two a site, and more where a snapshot's fixed cost would show."""
        sites = self.layout.sites
        return max(4 * (sites // 2), min(8 * sites + 16, 320))

    @property
    def picks_per_unit(self) -> float:
        return 64 * self.interval

    def run(self, lattice: Lattice, units: int) -> Array:
        layout = self.layout
        lattice.make_stationary(self.burn_in)
        occupied, ready = np.zeros(len(lattice.words), np.int64), np.zeros(len(layout.bonds), np.int64)
        history = np.zeros_like(lattice.words)
        for piece in lattice.pieces(units, self.picks_per_unit):
            kernels.sample_steady(
                lattice.words, lattice.picker, layout.bonds, self.interval, len(piece), history, occupied, ready
            )
        lattice.picks_made += units * 64 * self.interval
        density = occupied[kernels.FIRST_SITE :].reshape(layout.columns, layout.rings).mean(axis=0)
        return np.r_[density, np.bincount(layout.links, ready) / np.bincount(layout.links)] / (64 * units)


@dataclass(frozen=True)
class Periodic(Experiment):
    """An experiment that begins one observation each period of a schedule. A unit is one observation."""

    schedule: Schedule

    @property
    def picks_per_unit(self) -> float:
        """Counting the bookkeeping too, which is most of the cost of a short period."""
        bookkeeping = self.layout.sites / 4 + _SEGMENT_COST * len(self.schedule.durations)
        return self.schedule.period * self.layout.total_rate + bookkeeping

    @property
    def overhead(self) -> float:
        return self.burn_in + (self.schedule.copies - 1) * self.picks_per_unit

    def pieces(self, lattice: Lattice, units: int) -> Iterator[range]:
        """Kernel calls for `units` observations, and for the periods that the last of them needs to end."""
        most = _SEGMENTS_PER_CALL // len(self.schedule.durations)
        return lattice.pieces(units + self.schedule.copies - 1, self.picks_per_unit, most)


@dataclass(frozen=True)
class Restarts(Periodic):
    """Densities [T][orbit] of copies restarted from `start`, less those of their partners."""

    start: Array
    partner: Partner

    @property
    def picks_per_unit(self) -> float:
        return 2 * super().picks_per_unit + self.layout.sites * len(self.schedule.readings) / 2

    def run(self, lattice: Lattice, units: int) -> Array:
        layout, schedule = self.layout, self.schedule
        densities = np.tile(self.start, layout.columns)
        start = np.where(densities == 1, ALL_COPIES, np.uint64(0))
        is_random = np.any((densities > 0) & (densities < 1))
        thresholds = np.round(densities * 2**53).astype(np.uint64) if is_random else np.zeros(0, np.uint64)
        copies = np.uint64(2**kernels.TEAMS - 1) << np.arange(0, 64, kernels.TEAMS, dtype=np.uint64)
        restarted = read = copies[: schedule.copies]
        partners = np.zeros_like(read)
        if self.partner == "empty":
            partners = copies[2 : 2 + schedule.copies]
            restarted = read | partners
            start &= copies[0] | copies[1]
        elif self.partner == "stationary":
            partners[:] = copies[-1]
            lattice.make_stationary(self.burn_in)
        if is_closed := layout.particles is not None:
            lattice.fill(densities)
            start = lattice.sites.copy()
        rotation = np.column_stack([restarted, read, partners])

        totals = np.zeros((len(schedule.readings), layout.rings), np.int64)
        for piece in self.pieces(lattice, units):
            picks = schedule.draw_picks(layout, lattice.random, len(piece))
            kernels.sample_restarts(
                lattice.words,
                lattice.picker,
                start,
                thresholds,
                is_closed,
                rotation,
                schedule.readings,
                picks,
                piece.start,
                units,
                totals,
            )
            lattice.picks_made += int(picks.sum())
        return totals / (units * kernels.TEAMS * layout.columns)


@dataclass(frozen=True)
class Charges(Periodic):
    """Mean and mean square [2][T][2] of the hops in a time t through `link`: all its bonds, and its first.

    `signs` [bonds] is 1 or -1 for each bond that counts, where those are not just the class `link`. Counts are net.
    """

    link: int
    signs: NDArray[np.int64] | None = None

    def run(self, lattice: Lattice, units: int) -> Array:
        layout, schedule = self.layout, self.schedule
        lattice.make_stationary(self.burn_in)
        signs = (layout.links == self.link) * 1 if self.signs is None else self.signs
        bonds, forward, backward = layout.bonds.copy(), np.flatnonzero(signs == 1), np.flatnonzero(signs == -1)
        bonds[signs != 0] |= np.uint64(kernels.IN_RING)
        bonds[backward] |= np.uint64(kernels.IS_BACKWARD)
        # A link's reverse bonds are listed in the order of its forward ones.
        bonds[np.r_[forward[:1], backward[:1]]] |= np.uint64(kernels.IS_SINGLE_BOND)
        picker = lattice.picker_for(bonds)

        moments = np.zeros((2, len(schedule.readings), 2))
        lag = schedule.copies - 1
        recent = np.zeros((0, len(schedule.durations), 2), np.int64)
        for piece in self.pieces(lattice, units):
            picks = schedule.draw_picks(layout, lattice.random, len(piece)).ravel()
            hops = np.empty((len(picks), 2), np.int64)
            kernels.count_hops(lattice.words, picker, picks, hops)
            lattice.picks_made += int(picks.sum())

            # Observations still open are carried into the next piece.
            recent = np.concatenate([recent, hops.reshape(len(piece), -1, 2)])
            complete = max(len(recent) - lag, 0)
            passed = recent.reshape(-1, 2).cumsum(axis=0).reshape(recent.shape)
            at_start = (passed[:, 0] - recent[:, 0])[:complete]
            for segment, age, row in schedule.readings:
                charge = (passed[age : age + complete, segment] - at_start).astype(float)
                moments[:, row] += charge.sum(axis=0), (charge * charge).sum(axis=0)
            recent = recent[complete:]
        return moments / units


@dataclass(frozen=True)
class History(Experiment):
    """The occupation [T][orbit] of one copy, from `start`, after each segment of the `schedule`'s one period."""

    schedule: Schedule
    start: Array

    @property
    def picks_per_unit(self) -> float:
        return self.schedule.period * self.layout.total_rate

    def run(self, lattice: Lattice, units: int) -> Array:
        layout = self.layout
        lattice.fill(np.tile(self.start, layout.columns))
        states = []
        for picks in self.schedule.draw_picks(layout, lattice.random, 1)[0].tolist():
            lattice.advance(picks)
            states.append((lattice.sites & np.uint64(1)).reshape(layout.columns, -1).mean(axis=0))
        segments, _, rows = self.schedule.readings.T
        return np.array(states)[segments[np.argsort(rows)]]
