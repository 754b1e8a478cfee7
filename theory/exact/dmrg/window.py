"""Following a state through a window of time at once.

At each pair of sites the reduced master equation is solved over the whole window, and the basis is made to describe the
state at several times within it. So there is no time step, and the bond dimension alone sets the error. A sweep of the
paper's clock is one more function of the same reduced generator, and is as exact as continuous time.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import scipy

from theory.exact.dmrg import moments
from theory.exact.dmrg.ladder import Effort
from theory.exact.dmrg.line import Line
from theory.exact.dmrg.pair import DivergedError, PairOperator, Preconditioner
from theory.exact.dmrg.sweeps import State
from theory.model import Array

SNAPSHOTS = 4
# A window takes two sweeps, or three from a dimension that is `_THOROUGH`, and more while its bases are `_GROWING`.
_MOST_SWEEPS, _THOROUGH, _GROWING = 5, 24, 1.2
# The bases describe the state at this many points of a window. At some of them, the small problem is checked.
_POINTS, _CHECKED = 8, [1, 2, 4, 6, 8]
_SHARE, _FLOOR, _ROUNDS = 0.05, 1e-4, 12


class Timing(NamedTuple):
    """`picks` in a unit of time on the sweep clock, and None in continuous time."""

    picks: int | None = None

    def propagator(self, generator: Array, time: float) -> Array:
        if self.picks is None:
            return scipy.linalg.expm(generator * time)
        return np.linalg.matrix_power(np.eye(len(generator)) + generator / self.picks, round(time * self.picks))

    def fixed_picks(self, flow: float) -> float:
        """The rate of variance that a count lacks when the number of picks is fixed, and not Poisson."""
        return 0.0 if self.picks is None else flow**2 / self.picks

    def whole(self, length: float) -> float:
        """The nearest length whose points each fall on a pick."""
        return length if self.picks is None else max(1, round(length * self.picks / _POINTS)) * _POINTS / self.picks

    def path(self, generator: Array, start: Array, times: Array) -> Array:
        """The solution [T][…] at rising `times`. Even steps share one propagator."""
        step, states = cache(partial(self.propagator, generator)), [start]
        for interval in np.diff(times, prepend=0).tolist():
            states.append(step(float(f"{interval:.12g}")) @ states[-1])
        return np.array(states[1:])


class Reduced(NamedTuple):
    """A window's dynamics: the state is y·`vectors`, with dy/dt = `generator`·y, and y begins as (1, 0, 0, …)."""

    vectors: Array
    generator: Array


class Window:
    """The vectors are the state at the window's start, and at each snapshot. `reduced` is the last pair's solution."""

    keeps_first = True
    covectors: tuple[bool, ...] = (False,) * (SNAPSHOTS + 1)

    def __init__(self, line: Line, timing: Timing, effort: Effort, framing: moments.Framing) -> None:
        self._line, self.timing, self._effort, self._framing = line, timing, effort, framing
        self.length, self.operators, self.reduced = 0.0, list[PairOperator](), Reduced(np.zeros(0), np.zeros(0))

    def reframe(self, site: int, frame: Array, centre: list[Array]) -> Array:
        return self._framing.followed(frame, centre[0][:, 1, 0, 0].mean())

    def solve(self, site: int, operators: list[PairOperator], vectors: Array) -> tuple[Array, Array]:
        self.operators = operators
        return self.followed(operators[0], vectors)

    def followed(self, generator: PairOperator, vectors: Array, source: Array | float = 0.0) -> tuple[Array, Array]:
        """Better snapshots of dx/dt = generator·x + source; and as targets, the solution between them too."""
        start = vectors[0]
        shift = SNAPSHOTS / self.length
        rough = Preconditioner(
            generator, np.eye(1, len(start))[0], shift, shift + self._line.slowest, self._effort.workers
        )
        basis, images = start[None], (generator(start) + source)[None]
        news, goal = np.vstack([vectors[1:] - start, rough(images[0])]), None
        floor = _FLOOR * self._effort.error * min(float(np.linalg.norm(start[1:])) or 1, 1)
        for _ in range(_ROUNDS):
            news[:, 0] = 0
            news = _orthonormal(news, basis[1:], goal or floor)
            basis, images = np.vstack([basis, news]), np.vstack([images, generator(news)])
            small = basis @ images.T
            small[0] = 0
            step, path = self.timing.propagator(small, self.length / _POINTS), np.eye(_POINTS + 1, len(small))
            for n in range(_POINTS):
                path[n + 1] = step @ path[n]
            news = rough(path[_CHECKED] @ (images - small.T @ basis))
            news[:, 0] = 0
            if not (size := float(np.linalg.norm(news))) < 1e6:
                raise DivergedError
            goal = goal or max(_SHARE * size, floor)
            if size <= goal:
                break
        self.reduced = Reduced(basis, small)
        return path[:: _POINTS // SNAPSHOTS] @ basis, path @ basis


def _orthonormal(news: Array, known: Array, goal: float) -> Array:
    """The directions among `news` that are not `known`, and are large enough to matter."""
    for smallest in (goal / 4, 0.5):
        news = news - news @ known.T @ known
        weights, mixes = np.linalg.eigh(news @ news.T)
        kept = weights > max(smallest**2, 1e-13 * weights.max(initial=0))
        news = (mixes[:, kept] / np.sqrt(weights[kept])).T @ news
    return news


def follow(state: State, window: Window, dimension: int, length: float, effort: Effort) -> Iterator[int]:
    """Take the last of the state's vectors through a window. Yields each site of the final sweep."""
    window.length = length
    carried = len(window.covectors) - SNAPSHOTS - 1
    state.mix(np.eye(state.vectors)[[*range(carried), *[-1] * (SNAPSHOTS + 1)]])
    # A basis can only double at each step, so it takes some sweeps to grow from a product state.
    for sweep in range(1, _MOST_SWEEPS):
        before = state.size
        for _ in state.sweep(window, dimension):
            effort.watch(1)
        if state.size < _GROWING * before and (sweep > 1 or dimension < _THOROUGH):
            break
    for site in state.sweep(window, dimension):
        effort.watch(1)
        yield site
