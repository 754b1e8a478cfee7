"""A population of second-class particles, resampled as they leave. Its decay rate is the gap.

Each walker carries a weight exp(guide·features), which should follow how long it is likely to survive. Any guide
gives the right rate for a large population; a good one makes a small population enough. It is learnt from pilots.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simulate.engine import walkers
from simulate.engine.lattice import Lattice
from simulate.engine.walkers import FEATURES, GONE, LANES, PARTICLE, SECOND_CLASS
from simulate.experiments.copies import Experiment
from simulate.gaps.guide import improved_guide
from theory.model import Array
from theory.support.linear_algebra import one_blas_thread

KEPT_WALKERS = 256
SEGMENTS = 8
# The small population, which shows the bias, is this many times smaller than the large.
SMALLER = 4
# What a step costs besides its picks, in picks: a fixed part, and a share for each site.
_STEP_COST, _SITE_COST = 50, 0.2


class Swarm:
    """The walkers of one run. `parents` lists those that the next step copies, all of equal weight."""

    def __init__(
        self, lattice: Lattice, plan: PopulationExperiment, start: NDArray[np.uint8], size: int, guide: Array
    ) -> None:
        self.lattice, self.plan, self.guide = lattice, plan, guide
        self.states, self.places = start, np.zeros(0, np.int64)
        self._scratch = lattice.words, np.zeros((len(guide), 2), np.uint64)
        self._move(np.arange(len(start)), 0)
        self.parents = self._resampled(np.ones(len(start)), size)

    def _move(self, parents: NDArray[np.int64], picks: int) -> None:
        moved, places = np.empty((len(parents), self.states.shape[1]), np.uint8), np.empty(len(parents), np.int64)
        self.features = np.zeros((len(parents), FEATURES), np.float32)
        plan, lattice = self.plan, self.lattice
        arguments = self.states, parents, self._scratch, lattice.picker, picks, plan.depths, plan.expected
        for piece in lattice.pieces(len(parents) // LANES, picks + 1):
            walkers.move(*arguments, piece.start, piece.stop, moved, places, self.features)
        lattice.picks_made += picks * (len(parents) // LANES)
        self.states, self.places = moved, places
        self.logs = self.logs_for(self.guide)

    def logs_for(self, guide: Array) -> Array:
        return np.where(
            self.places == GONE,
            -np.inf,
            np.einsum("ij,ij->i", guide.astype(np.float32).take(self.places, axis=0), self.features),
        ).astype(float)

    def _resampled(self, weights: Array, size: int) -> NDArray[np.int64]:
        """Systematic resampling in order of depth, which leaves the spread over depths almost free of noise."""
        order = np.argsort(self.places.astype(np.int16 if len(self.guide) < 2**15 else np.int64), kind="stable")
        edges = np.cumsum(weights[order])
        copies = np.diff(np.floor(edges / edges[-1] * size + self.lattice.random.random()).clip(max=size), prepend=0)
        return np.repeat(order, copies.astype(np.int64))

    def step(self) -> float:
        """Move and resample. Returns the logarithm of the growth in total weight: -∞ if none is left."""
        before, size = self.logs[self.parents], len(self.parents)
        self._move(self.parents, self.plan.picks_per_step)
        gains = self.logs - before
        if (largest := gains.max()) == -np.inf:
            return -math.inf
        weights = np.exp(gains - largest)
        self.parents = self._resampled(weights, size)
        return float(largest + math.log(weights.mean()))

    def change_guide(self, guide: Array) -> None:
        """The walkers keep equal weights, so they take a while to settle to the new guide."""
        self.guide, self.logs = guide, self.logs_for(guide)


@dataclass(frozen=True)
class PopulationExperiment(Experiment):
    """A unit is one walker. `depths` [sites] count the hops from the entry, and `expected` is as `walkers.move`
    takes it."""

    depths: NDArray[np.int64]
    expected: Array
    picks_per_step: int
    steps: int
    guide: Array
    start: NDArray[np.uint8]

    @property
    def picks_per_unit(self) -> float:
        return self.steps * (self.picks_per_step / LANES + _STEP_COST + _SITE_COST * self.layout.sites)


@dataclass(frozen=True)
class Growth(PopulationExperiment):
    """The decay per pick [2][SEGMENTS] in successive parts of a run: of `units` walkers, and of fewer.

    Each population grows out of one that is `SMALLER` times smaller and has run as long. So a shard forgets the
    start that all share, and what it keeps of its own start shrinks with the population, as the bias does.
    """

    @property
    def picks_per_unit(self) -> float:
        return super().picks_per_unit * (1 + 1 / SMALLER + 1 / SMALLER**2)

    def run(self, lattice: Lattice, units: int) -> Array:
        growth, start = np.full((3, self.steps), -np.inf), self.start
        for row in (2, 1, 0):
            swarm = Swarm(lattice, self, start, units // SMALLER**row, self.guide)
            for step in range(self.steps):
                growth[row, step] = swarm.step()
                if growth[row, step] == -np.inf:
                    break
            else:
                start = swarm.states[swarm.parents]
        return -growth[:2].reshape(2, SEGMENTS, -1).mean(axis=2) / self.picks_per_step


@dataclass(frozen=True)
class Pilot(PopulationExperiment):
    """A better guide and a sample of the walkers under it, packed into one array for `unpacked`.

    A walker's number of descendants `lag` steps later shows by how much the guide underrates it.
    """

    lag: int

    @one_blas_thread()
    def run(self, lattice: Lattice, units: int) -> Array:
        swarm, guides = Swarm(lattice, self, self.start, units, self.guide), []
        for _ in range(self.steps // self.lag):
            places, features = swarm.places[swarm.parents], swarm.features[swarm.parents]
            ancestors = np.arange(units)
            for _ in range(self.lag):
                if swarm.step() == -math.inf:
                    return np.r_[self.guide.ravel(), self.start[:KEPT_WALKERS].ravel()]
                ancestors = ancestors[swarm.parents]
            guides.append(improved_guide(swarm.guide, places, features, np.bincount(ancestors, minlength=units)))
            swarm.change_guide(guides[-1])
        kept = swarm.states[swarm.parents[np.linspace(0, units - 1, KEPT_WALKERS).astype(int)]]
        return np.r_[np.mean(guides[len(guides) // 2 :], axis=0).ravel(), kept.ravel()]

    def unpacked(self, values: Array) -> dict[str, Any]:
        """From the values of several pilots: their mean guide, and all their walkers."""
        guides, starts = np.split(values, [self.guide.size], axis=1)
        guide = guides.mean(axis=0).reshape(self.guide.shape)
        return {"guide": guide, "start": starts.reshape(-1, self.layout.sites).astype(np.uint8)}


@dataclass(frozen=True)
class Founders(Experiment):
    """Roughly steady configurations [units][sites], each with a second-class particle at a random site."""

    @property
    def picks_per_unit(self) -> float:
        return self.burn_in / 16

    def run(self, lattice: Lattice, units: int) -> Array:
        lattice.advance(self.burn_in)
        states = np.empty((units, self.layout.sites))
        for state in states:
            lattice.advance(math.ceil(self.picks_per_unit))
            state[:] = PARTICLE * (lattice.sites & np.uint64(1))
            state[lattice.random.integers(len(state))] = SECOND_CLASS
        return states
