"""The gap as the rate at which a second-class particle finally leaves, from ever larger populations."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from simulate.engine.walkers import FEATURES, LANES, MOST_SITES_AT_A_DEPTH
from simulate.estimate import Estimate, from_batches
from simulate.gaps.population import KEPT_WALKERS, SEGMENTS, SMALLER, Founders, Growth, Pilot
from simulate.running.options import MAX_PICKS, Target
from simulate.running.runner import BATCHES, Runner
from theory.model import Array, ComputationError, InputError

# A run lasts as long as an empty and a full lattice take to merge.
_STEPS_PER_DECAY = 5
_SETTLING_SEGMENTS = 1
_MOST_ROUNDS = 4
_FIRST_POPULATION, _MOST_SITES = 1024, 2e8
_PILOTS, _PILOT_RUNS = 2, 3
# A bias past this share of the gap is too far from its limit, 1/M, to be extrapolated with confidence.
_LARGEST_BIAS = 0.03
# The share of the removed bias that is counted in the error: below that limit, and above it. One that fell only as
# 1/√M would leave twice as much again.
_BIAS_LEFT, _LARGE_BIAS_LEFT = 0.3, 2.0
# The picks after which a bias that outweighs the noise is given up on: about a CPU minute.
_PATIENCE = 1.5e10


@dataclass(frozen=True)
class Survival:
    """`gap` has the `bias` of the `population` removed, and counts it in its error as `allowance`.

    `rates` are those of that population in the successive parts of its run that begin at `starts`.
    """

    gap: Estimate
    bias: float
    allowance: float
    is_controlled: bool
    population: int
    starts: Array
    rates: Estimate

    @property
    def window(self) -> tuple[float, float]:
        return float(self.starts[_SETTLING_SEGMENTS]), float(self.starts[1] * SEGMENTS)

    @property
    def is_biased(self) -> bool:
        """Whether the bias outweighs the noise."""
        return not self.is_controlled or self.allowance > self.gap.error / math.sqrt(2)


def _analysed(per_pick: Array, growth: Growth, population: int) -> Survival:
    total_rate = growth.layout.total_rate

    def rate(decay: Any) -> Any:
        return -total_rate * np.expm1(-decay)  # A pick multiplies a mode by 1 - λ/(the sum of all rates).

    means = from_batches(per_pick)
    both = means.apply(lambda values: rate(values[:, _SETTLING_SEGMENTS:].mean(axis=1)))
    bias = both.apply(lambda values: (values[1] - values[0]) / (SMALLER - 1))
    limit = both[0].apply(np.subtract, bias)
    # The noise in the bias is in the limit's own error already.
    clear = math.sqrt(max(bias.mean**2 - bias.error**2, 0))
    is_controlled = clear <= _LARGEST_BIAS * limit.mean
    allowance = clear * (_BIAS_LEFT if is_controlled else _LARGE_BIAS_LEFT)
    starts = np.arange(SEGMENTS) * growth.steps * growth.picks_per_step / total_rate / SEGMENTS
    gap = Estimate(limit.mean, math.hypot(limit.error, allowance), limit.replicas)
    return Survival(gap, bias.mean, allowance, is_controlled, population, starts, means[0].apply(rate))


def least_picks(meetings: Array) -> float:
    """About what the method costs at the least, pilots and overheads included."""
    return max(3 * BATCHES * _FIRST_POPULATION * float(meetings.mean()) / LANES, 5e8)


def measure_survival(runner: Runner, depths: Any, meetings: Array, target: Target) -> tuple[Survival, bool]:
    """The result of the largest population, and whether it met the target."""
    layout, meeting_picks = runner.layout, float(meetings.mean())
    # The scatter of the meetings is about one decay time, and a step should lose only a part of the walkers.
    decay_times = meeting_picks / max(float(meetings.std()), 1.0)
    steps = SEGMENTS * int(np.clip(math.ceil(_STEPS_PER_DECAY * decay_times / SEGMENTS), 2, 16))
    (founders,) = runner.once(Founders(layout, math.ceil(meeting_picks)), range(1), KEPT_WALKERS).astype(np.uint8)
    expected = np.r_[0, np.cumsum(np.bincount(depths, (founders & 1).mean(axis=0)))]
    plan = layout, 0, depths, expected, math.ceil(meeting_picks / steps)
    learnt: dict[str, Any] = {"guide": np.zeros((len(expected) - 1, FEATURES)), "start": founders}
    cost = BATCHES * Growth(*plan, steps, **learnt).picks_per_unit
    population, found = _FIRST_POPULATION, None
    while population * cost < runner.min_picks and 2 * population * layout.sites <= _MOST_SITES:
        population *= 2
    while True:
        is_too_wide = np.bincount(depths).max() > MOST_SITES_AT_A_DEPTH
        if is_too_wide or population * cost > MAX_PICKS or population * layout.sites > 4 * _MOST_SITES:
            raise InputError("this system is too large, or too slow, for a population of second-class particles")
        pilot = Pilot(*plan, _PILOT_RUNS * steps, lag=steps // SEGMENTS, **learnt)
        learnt = pilot.unpacked(runner.once(pilot, range(_PILOTS), 2 * population, population * cost))
        growth, factor = Growth(*plan, steps, **learnt), math.inf
        rounds: list[Array] = []
        # While the bias is no obstacle, more rounds of this population add to those before.
        while len(rounds) < _MOST_ROUNDS:
            rounds.append(runner.once(growth, range(len(rounds) * BATCHES, (len(rounds) + 1) * BATCHES), population))
            if not np.isfinite(rounds[-1]).all():  # A population has died out.
                break
            found = _analysed(np.mean(rounds, axis=0), growth, population)
            factor = target.work_needed(found.gap) if found.is_controlled else math.inf
            if factor <= 1:
                return found, True
            if found.is_biased or factor * len(rounds) > _MOST_ROUNDS or runner.picks >= runner.max_picks:
                break
        population *= 2 if factor * len(rounds) < 2 * _MOST_ROUNDS else 4
        is_hopeless = (found is None or found.is_biased) and runner.picks + population * cost > _PATIENCE
        if is_hopeless or runner.picks >= runner.max_picks or population * layout.sites > _MOST_SITES:
            if found is None:
                raise ComputationError("every population of second-class particles died out, so no gap was measured")
            return found, False
