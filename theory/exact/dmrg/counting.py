"""The variance of a count of hops, in the steady state P.

Let W make each hop at its rate times its weight, so that the mean flow is J = ΣWP. A hop leaves the disturbance
k = WP − JP. With du/dt = Qu + k, the variance grows at the rate A + 2ΣWu, where A is the flow with squared weights.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
import scipy

from theory.exact.dmrg import moments
from theory.exact.dmrg.ladder import ROUNDING, Effort, Outcome, Rung, climb, settling
from theory.exact.dmrg.line import Line
from theory.exact.dmrg.pair import PairOperator
from theory.exact.dmrg.steady import Stationary, flow_scale, improved, with_companion
from theory.exact.dmrg.sweeps import State
from theory.exact.dmrg.window import Timing, Window, follow
from theory.model import Array
from theory.model.gauge import evenly_spread

# Each window is this many times as long as all before it.
_GROWTH = 3
_WITNESSES = (0, -4, -2, -1, 1, 2, 4)


def _disturbance(counter: PairOperator, steady: Array) -> Array:
    after_hop = counter(steady)
    return after_hop - after_hop[0] * steady


def _begun(line: Line, weights: Array, framing: moments.Framing) -> State:
    return framing.product_state([line.generator, line.counter(weights)], line.rough_density)


class _Response(Stationary):
    """The vectors are P, and u at long times. `echoes` is ΣWu, as each site of the last sweep found it."""

    covectors: tuple[bool, ...] = (False, False)

    def __init__(self, line: Line, framing: moments.Framing, effort: Effort) -> None:
        super().__init__(line, framing, effort)
        self.echoes = np.zeros(line.sites)

    def solve(self, site: int, operators: list[PairOperator], vectors: Array) -> tuple[Array, Array]:
        generator, counter = operators
        smoothed = self.smoother(generator)
        steady = self.steadier(vectors[0], generator, smoothed)
        response = improved(vectors[1], generator, smoothed, _disturbance(counter, steady))
        self.echoes[site] = counter(response)[0]
        vectors = np.array([steady, response])
        return vectors, with_companion(vectors)


def variance_rate(line: Line, signs: Array, timing: Timing, effort: Effort) -> Outcome:
    """The "variance_rate" of the count with these `signs` [bond], and its "fano" factor unless the flow vanishes."""
    weights = evenly_spread(line.bonds, signs, line.sites)

    def attempt(framing: moments.Framing) -> Outcome:
        state, problem = _begun(line, weights, framing), _Response(line, framing, effort)
        state.mix(np.array([[1.0], [0.0]]))

        def read() -> Rung:
            flows = moments.read(state, line.reach).flows(line)
            mean, activity = float(weights @ flows), float(weights**2 @ flows)
            rate = activity + 2 * np.median(problem.echoes) - timing.fixed_picks(mean)
            scale, fano = (
                flow_scale(line, rate, weights**2 * flows),
                rate / mean if abs(mean) > ROUNDING * activity else math.nan,
            )
            values, scales = (
                {"variance_rate": rate, "fano": fano},
                {"variance_rate": scale, "fano": scale / (abs(mean) or 1)},
            )
            scatter = dict.fromkeys(values, float(np.ptp(problem.echoes)) / scale)
            return Rung(state.dimension, values, scales, scatter, aside=("fano",))

        return climb(settling(state, problem, read, effort), effort)

    return moments.with_any_framing(attempt)


class _Growth(Window):
    """P is carried along before the snapshots of u, in the frames that it came with."""

    covectors = (False, *Window.covectors)

    def reframe(self, site: int, frame: Array, centre: list[Array]) -> Array:
        return frame

    def solve(self, site: int, operators: list[PairOperator], vectors: Array) -> tuple[Array, Array]:
        generator, counter = self.operators = operators
        steady = vectors[0]
        snapshots, targets = self.followed(generator, vectors[1:], _disturbance(counter, steady))
        return np.vstack([steady, snapshots]), with_companion(np.vstack([steady, targets]))

    def echoes(self, times: Array) -> Array:
        """∫ΣWu dt from the window's start to each of the rising `times`."""
        vectors, generator = self.reduced
        summing = scipy.linalg.block_diag(generator, 0)
        summing[-1, :-1] = self.operators[1](vectors)[:, 0]
        return self.timing.path(summing, np.eye(len(summing))[0], times)[:, -1]


def _echoes(
    state: State, window: _Growth, line: Line, sites: list[int], times: Array, dimension: int, effort: Effort
) -> Array:
    """∫ΣWu dt up to each of the rising `times`, [site][T], as it is seen from each of the `sites`."""
    found, age, before = np.zeros((len(sites), len(times))), 0.0, np.zeros((len(sites), 1))
    state.mix(np.array([[1.0], [0.0]]))
    while age < times[-1]:
        length = window.timing.whole(min(max(_GROWTH * age, 2 / line.fastest), (times[-1] - age) * (1 + 1e-9)))
        inside = (times > age) & (times <= age + length)
        seen = {
            site: window.echoes(np.r_[times[inside] - age, length])
            for site in follow(state, window, dimension, length, effort)
            if site in sites
        }
        sums = before + np.array([seen[site] for site in sites])
        found[:, inside], before, age = sums[:, :-1], sums[:, -1:], age + length
    return found


def variance(line: Line, signs: Array, times: Array, timing: Timing, effort: Effort) -> Outcome:
    """The "variance" [T] of the count with these `signs` [bond]."""
    rising, position = np.unique(times, return_inverse=True)
    site = int(np.median(np.maximum(line.bonds.source, line.bonds.target)[signs != 0]))
    # The sites round the counted link should agree, which is a witness that owes nothing to the other dimensions.
    sites = np.clip(site + np.array(_WITNESSES), 0, line.sites - 1).tolist()

    def rungs(framing: moments.Framing) -> Iterator[Rung]:
        state = _begun(line, signs, framing)

        def read() -> Rung:
            flows = moments.read(state, line.reach).flows(line)
            return Rung(
                state.dimension, {"flows": flows}, {"flows": flow_scale(line, float(signs**2 @ flows), flows)}, {}
            )

        steadies = settling(state, Stationary(line, framing, effort), read, effort)
        for dimension, steady in zip(effort.dimensions, steadies, strict=True):
            flows, window, disturbed = steady.values["flows"], _Growth(line, timing, effort, framing), state.copy()
            shots = (signs**2 @ flows - timing.fixed_picks(signs @ flows)) * rising
            values = (shots + 2 * _echoes(disturbed, window, line, sites, rising, dimension, effort))[:, position]
            scales = np.maximum(np.abs(values[0]), 1e-9)
            scatter = float(np.max(np.ptp(values, axis=0) / scales))
            yield Rung(disturbed.dimension, {"variance": values[0]}, {"variance": scales}, {"variance": scatter})

    return moments.with_any_framing(lambda framing: climb(rungs(framing), effort))
