"""The steady state: with the first coefficient held at 1, a linear system for two sites at a time."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from theory.exact.dmrg import moments
from theory.exact.dmrg.krylov import gmres
from theory.exact.dmrg.ladder import Effort, Outcome, Rung, climb, settling
from theory.exact.dmrg.line import Line
from theory.exact.dmrg.pair import Linear, PairOperator, Preconditioner
from theory.model import Array

# The next pair of sites goes on with the work, so each need do only this much of it.
_SHARE, _FLOOR = 0.1, 1e-10
# A current below this share of the flows that make it up is zero, as far as a relative error goes.
_VANISHING = 1e-3
_COMPANION = 0.5
# Frames that follow the density suit the state as it was, so in them a step is cut to this share of it. A long chain
# that starts far from its steady state would diverge otherwise.
_STRIDE = 0.1

# From the densities and the flows by bond: the values to judge, among them "current" and "density".
Report = Callable[[moments.Reading, Array], dict[str, Any]]


class Stationary:
    keeps_first = True
    covectors: tuple[bool, ...] = (False,)

    def __init__(self, line: Line, framing: moments.Framing, effort: Effort) -> None:
        self.line, self.framing, self.workers = line, framing, effort.workers

    def reframe(self, site: int, frame: Array, centre: list[Array]) -> Array:
        return self.framing.followed(frame, centre[0][0, 1, 0, 0])

    def smoother(self, generator: PairOperator) -> Linear:
        """About −generator⁻¹, on all but the first coefficient."""
        rough = Preconditioner(generator, np.eye(1, generator.space.size)[0], 0, self.line.slowest, self.workers)

        def smoothed(vector: Array) -> Array:
            vector = rough(vector)
            vector[0] = 0
            return vector

        return smoothed

    def steadier(self, guess: Array, generator: PairOperator, smoothed: Linear) -> Array:
        better = improved(guess, generator, smoothed)
        if self.framing.centre is not None:
            return better
        longest = _STRIDE * np.linalg.norm(guess)
        return guess + (better - guess) * longest / max(np.linalg.norm(better - guess), longest)

    def solve(self, site: int, operators: list[PairOperator], vectors: Array) -> tuple[Array, Array]:
        vectors = self.steadier(vectors[0], operators[0], self.smoother(operators[0]))[None]
        return vectors, vectors


def improved(guess: Array, generator: PairOperator, smoothed: Linear, source: Array | float = 0.0) -> Array:
    """A better x with generator·x + source = 0, and the same first coefficient."""
    right = smoothed(generator(guess) + source)
    return guess - gmres(lambda vector: smoothed(generator(vector)), right, _SHARE, _FLOOR)


def with_companion(vectors: Array) -> Array:
    """As targets: the steady state, which comes first, and the rest of `vectors` with as much weight in all."""
    rest = vectors[1:]
    return np.vstack([vectors[0], rest * _COMPANION / (np.linalg.norm(rest) or 1)])


def flow_scale(line: Line, net: float, flows: Array) -> float:
    """What the error of a `net` flow is relative to."""
    return max(abs(net), _VANISHING * float(np.abs(flows).max()), 1e-9 * line.fastest)


def steady_state(line: Line, report: Report, reach: int, effort: Effort) -> Outcome:
    """`report` sees the pairs of sites that are up to `reach` places apart."""

    def attempt(framing: moments.Framing) -> Outcome:
        state = framing.product_state([line.generator], line.rough_density)

        def read() -> Rung:
            reading = moments.read(state, reach)
            flows = reading.flows(line)
            values = report(reading, flows)
            scale = flow_scale(line, values["current"], flows)
            # What piles up anywhere along the line is a second witness, which owes nothing to the other dimensions.
            piling_up = float(np.ptp(np.cumsum(np.r_[0, line.imbalance(flows)]))) / max(line.width, 1)
            scales = dict.fromkeys(values, 1.0) | {"current": scale, "correlation": line.fastest, "flow": line.fastest}
            return Rung(state.dimension, values, scales, {"current": piling_up / scale})

        return climb(settling(state, Stationary(line, framing, effort), read, effort), effort)

    return moments.with_any_framing(attempt)
