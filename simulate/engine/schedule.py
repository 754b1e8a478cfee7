"""When copies restart, when they are read, and how many picks lie between."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from simulate.engine.lattice import Layout
from theory.model import Array, Clock


@dataclass(frozen=True)
class Schedule:
    """A period, cut into segments that end wherever some copy reaches one of the wanted ages.

    `readings` rows are (segment, whole periods since the restart, index of the time), ordered by segment.
    """

    clock: Clock
    period: float
    durations: Array
    readings: NDArray[np.int64]

    @property
    def copies(self) -> int:
        """How many restarted copies are alive at once."""
        return int(self.readings[:, 1].max()) + 1

    @classmethod
    def plan(cls, layout: Layout, times: Array, clock: Clock, most_copies: int) -> Schedule:
        """Use many copies, but leave each period at least as much hopping as it has reading."""
        latest = max(float(times.max()), 0) or 1 / layout.total_rate
        reading_cost = 40 + (0.2 * layout.sites + 10) * (len(times) + 1)
        affordable = int(np.clip(latest * layout.total_rate / reading_cost, 1, most_copies))
        periods = [latest / copies for copies in range(affordable, affordable // 2, -1)]
        if clock == "sweep":
            periods = np.ceil(periods).tolist()
        return min((cls._with_period(times, clock, period) for period in periods), key=lambda s: len(s.durations))

    @classmethod
    def _with_period(cls, times: Array, clock: Clock, period: float) -> Schedule:
        # A time within rounding of a period's end is read at that end, so a regular grid needs few segments.
        periods = times / period
        periods = np.where(np.isclose(periods, np.round(periods), rtol=1e-13, atol=0), np.round(periods), periods)
        ages = np.maximum(np.ceil(periods) - 1, 0)
        phases = times - ages * period if clock == "sweep" else (periods - ages) * period
        ends, segments = np.unique(np.append(phases, period), return_inverse=True)
        readings = np.column_stack([segments[:-1], ages, np.arange(len(times))]).astype(np.int64)
        return cls(clock, period, np.diff(ends, prepend=0), readings[np.argsort(readings[:, 0], kind="stable")])

    def draw_picks(self, layout: Layout, random: np.random.Generator, periods: int) -> NDArray[np.int64]:
        """Picks in each [period, segment]. This is the only place where the two clocks differ.

        Picks here are by weight and never refused. In continuous time they form a Poisson process. Of a
        sweep's N_b uniform picks, a binomial number passes its rate test, and those are picks by weight.
        """
        shape = (periods, len(self.durations))
        if self.clock == "continuous":
            return random.poisson(layout.total_rate * self.durations, shape)
        attempts = np.round(self.durations).astype(np.int64) * len(layout.bonds)
        return random.binomial(attempts, min(1.0, layout.total_rate / len(layout.bonds)), shape)
