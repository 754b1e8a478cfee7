"""The slowest modes, told apart by where they lie: a check on a gap that was read from one summed signal.

A mode that is confined to a few sites has little weight in a sum over all. But take the matrix of chances that a
second-class particle gets from one site to another in a time t. Each slow mode is an eigenvalue of it, of about
exp(-rate·t), however few its sites. Where a current sweeps a mode along, this overrates its rate for many decay times.
So the rates here can show a gap to be too high, and never too low.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.linalg
from numpy.typing import NDArray

from simulate.engine.flips import FLIPS
from simulate.engine.lattice import Layout
from simulate.estimate import Estimate
from simulate.experiments.returns import Returns
from simulate.running.options import Target
from simulate.running.runner import Runner
from theory.model import Array, Network
from theory.support.linear_algebra import one_blas_thread

# Readings are half a decay time apart. A fit compares two sums of them; the earlier fit only shows the drift.
_READINGS, _FIT, _EARLIER_FIT = 6, (slice(1, 3), slice(4, 6)), (slice(0, 2), slice(2, 4))
_MOST_CELLS, _SLOWEST_ORBITS = 96, 32
_MOST_MODES, _LEAST_WEIGHT, _CLEAR_SIGNAL = 6, 0.15, 6.0
# Enough to give a mode on a single site an error of about 6%.
_PARTICLES_A_CELL = 2000
# A second mode within this factor of the first does not die out in time for a plateau.
_CLOSE = 2.0
_SIGMAS = 2.5
# A mode that is swept along has about this many times its last change still to go.
_DRIFT_LEFT = 2.5
_MOST_TRIES, _LATER = 3, 1.5


@dataclass(frozen=True)
class Modes:
    """The `rates` of the modes that stand clear of the noise, slowest first, as fitted over the times in `window`.

    `drift` is how far the first may yet fall, and `orbit` is where it has most weight.
    """

    rates: Estimate
    drift: float
    window: tuple[float, float]
    orbit: int

    @property
    def slowest(self) -> Estimate:
        rate = self.rates[0]
        return Estimate(rate.mean, math.hypot(rate.error, self.drift), rate.replicas)

    def doubt(self, gap: Estimate, is_mixed: bool) -> float:
        """The largest noise in a rate that may lie below `gap`. Zero if a lone mode agrees with it.

        A gap that `is_mixed` is known to hold a second mode, so the first is not lone.
        """
        rates, errors = self.rates.mean, self.rates.error
        is_lone = len(rates) == 1 or (rates[1] > _CLOSE * rates[0] and not is_mixed)
        if is_lone and rates[0] > gap.mean - _SIGMAS * math.hypot(errors[0], gap.error):
            return 0.0
        return float(np.max(errors, where=rates - _SIGMAS * errors < gap.mean + gap.error, initial=0))


def rival_modes(
    runner: Runner, network: Network, meetings: Array, gap: Estimate, is_mixed: bool, target: Target
) -> tuple[Modes | None, bool]:
    """The slowest modes, to the `target`, if any casts doubt on `gap`; and whether the search would have seen one."""
    cells, allowed = _cells(runner.layout, network), target.allowed(gap.mean)
    # A coarse choice of times lets a more precise run find the shards of an earlier one.
    step = 2 ** (round(4 * math.log2(0.5 / gap.mean)) / 4)
    least_units = _PARTICLES_A_CELL * (cells.max() + 1) / FLIPS / math.sqrt(runner.layout.columns)
    rivals = None
    for _ in range(_MOST_TRIES):
        experiment = Returns(runner.layout, math.ceil(meetings.mean()), cells, step, _READINGS)

        def work_needed(means: Estimate, units: int, experiment: Returns = experiment) -> float:
            if units < least_units or (found := _modes(means, experiment)) is None:
                return float(least_units / units)
            wanted = min(allowed, target.allowed(found.rates.mean[0]))
            return found.doubt(gap, is_mixed) ** 2 / max(wanted**2 - found.drift**2, wanted**2 / 2)

        outcome = runner.measure(experiment, work_needed)
        found = _modes(outcome.means, experiment)
        if found is None or not found.doubt(gap, is_mixed):
            break
        rivals = found
        if runner.is_spent or found.slowest.mean > gap.mean or target.work_needed(found.slowest) <= 1:
            break
        step *= _LATER
    return rivals, outcome.units >= least_units


def _cells(layout: Layout, network: Network) -> NDArray[np.int64]:
    """By orbit. Where there are too many, the slowest stay alone, and the rest join their neighbours in depth."""
    if layout.rings <= _MOST_CELLS:
        return np.arange(layout.rings)
    source, target, rate, _ = network.bonds
    speeds = sum(np.bincount(ends + 1, rate, layout.sites + 1)[1 : layout.rings + 1] for ends in (source, target))
    alone, rest = np.split(np.argsort(speeds, kind="stable"), [_SLOWEST_ORBITS])
    cells = np.empty(layout.rings, np.int64)
    cells[alone] = np.arange(_SLOWEST_ORBITS)
    shares = np.arange(len(rest)) * (_MOST_CELLS - _SLOWEST_ORBITS) // len(rest)
    cells[rest[np.lexsort((rest, network.depths[rest]))]] = _SLOWEST_ORBITS + shares
    return cells


@one_blas_thread()
def _modes(chances: Estimate, experiment: Returns) -> Modes | None:
    """None if no mode stands clear of the noise."""
    weights, left, right = scipy.linalg.eig(chances.mean[_FIT[0]].sum(axis=0), left=True)
    leading = np.argsort(-np.abs(weights), kind="stable")[:_MOST_MODES]
    leading = leading[np.abs(weights[leading]) > _LEAST_WEIGHT * np.abs(weights).max()]
    left, right = left[:, leading].conj().T, right[:, leading]
    late = chances.apply(lambda values: np.abs(np.diag(left @ values[_FIT[1]].sum(axis=0) @ right)))
    clear = late.mean > _CLEAR_SIGNAL * late.error
    left, right = left[clear], right[:, clear]

    def pencil(values: Array, fit: tuple[slice, slice]) -> list[Any]:
        return [left @ values[readings].sum(axis=0) @ right for readings in fit[::-1]]

    def rates(values: Array, fit: tuple[slice, slice] = _FIT) -> Array:
        with np.errstate(divide="ignore"):
            decays = -np.log(np.abs(scipy.linalg.eigvals(*pencil(values, fit))))
        return np.sort(decays) / (experiment.step * (fit[1].start - fit[0].start))

    if not clear.any() or not np.isfinite((found := chances.apply(rates)).error).all() or found.mean[0] <= 0:
        return None
    change = chances.apply(lambda values: rates(values, _EARLIER_FIT)[0] - rates(values)[0])
    factors, mixtures = scipy.linalg.eig(*pencil(chances.mean, _FIT))
    mixture = np.abs(mixtures[:, np.argmax(np.abs(factors))])
    cell = np.argmax(np.abs(left.T * right)[:, np.argmax(mixture)])
    return Modes(
        found,
        _DRIFT_LEFT * max(abs(change.mean) - 2 * change.error, 0),
        (experiment.step * (_FIT[0].start + 1), experiment.step * _READINGS),
        int(np.argmax(experiment.cells == cell)),
    )
