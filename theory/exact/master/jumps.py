"""Uniformisation: the master equation as a chain of jumps at one pace. It is exact on both clocks.

In continuous time the number of jumps is Poisson. A sweep makes N_b picks, of which a binomial number are jumps.
"""

from __future__ import annotations

import numpy as np
import scipy

from theory.exact.master.generator import Generator
from theory.model import Array, Clock

# Multiply-adds for a time course, counting a jump's overhead as 10⁴ of them: about ten minutes.
MAX_WORK = 3e11
SETTLED = 1e-13


class Jumps:
    """`affordable` is the number of them that `MAX_WORK` pays for."""

    def __init__(self, generator: Generator, clock: Clock) -> None:
        self._hops, self._picks = generator.hops, len(generator.network.bonds.rate) if clock == "sweep" else None
        # Above the fastest escape, so that the chain cannot be periodic.
        self.pace = min(1.02 * float(generator.escape.max()), self._picks or np.inf)
        self._stay = 1 - generator.escape / self.pace
        self.affordable = MAX_WORK / (generator.hops.nnz + 4 * len(generator.states) + 1e4)

    def needed(self, times: Array) -> float:
        """A number of jumps that is all but never passed by the latest of `times`."""
        mean = self.pace * float(times.max())
        return mean + 9 * mean**0.5 + 30

    def step(self, probability: Array) -> Array:
        return self._stay * probability + self._hops @ probability / self.pace

    def chances(self, time: float, count: int) -> Array:
        """Of 0 to `count` − 1 jumps within `time`."""
        if self._picks is None:
            return scipy.stats.poisson.pmf(np.arange(count), self.pace * time)
        return scipy.stats.binom.pmf(np.arange(count), time * self._picks, self.pace / self._picks)
