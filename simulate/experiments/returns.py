"""Where a second-class particle goes from each site of a steady lattice."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from simulate.engine import flips
from simulate.engine.lattice import Lattice
from simulate.experiments.copies import Experiment
from theory.model import Array

_MOST_RUNS_PER_CALL = 1 << 12
_FLIP_COST = 8  # picks


@dataclass(frozen=True)
class Returns(Experiment):
    """The mean number [readings][cell][starting cell] of second-class particles, at multiples of the time `step`.

    `cells` [orbits] groups the orbits. A unit is `flips.FLIPS` starts, each in a random cell.
    """

    cells: NDArray[np.int64]
    step: float
    readings: int

    @property
    def picks_per_unit(self) -> float:
        return self.readings * (2 * self.step * self.layout.total_rate + self.layout.sites) + _FLIP_COST * flips.FLIPS

    def run(self, lattice: Lattice, units: int) -> Array:
        sizes = np.bincount(self.cells)
        members = np.array([np.resize(np.flatnonzero(self.cells == cell), sizes.max()) for cell in range(len(sizes))])
        origins = np.zeros(flips.FLIPS, np.int64)
        found = np.zeros((self.readings, len(sizes), len(sizes)), np.int64)
        # The start need not be exactly steady: from any start the numbers decay by the same modes.
        lattice.advance(self.burn_in)
        for piece in lattice.pieces(units, self.picks_per_unit, _MOST_RUNS_PER_CALL):
            picks = lattice.random.poisson(self.step * self.layout.total_rate, (len(piece), self.readings))
            flips.follow(lattice.words, lattice.picker, self.cells, members, picks, origins, found)
            lattice.picks_made += int(picks.sum())
        return found * len(sizes) / (units * flips.FLIPS)
