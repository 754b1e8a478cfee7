"""The time course of the profile, in windows that grow as it slows down."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

import numpy as np

from theory.exact.dmrg import moments
from theory.exact.dmrg.ladder import Effort, Outcome, Rung, climb
from theory.exact.dmrg.line import Line
from theory.exact.dmrg.window import Timing, Window, follow
from theory.model import Array

# A window may move the profile this far, as the sum over sites of (Δρ/σ)², at a bond dimension of 8.
_MOVE = 4.0
_QUIET_GROWTH = 16


def _course(
    line: Line, start: Array, times: Array, timing: Timing, framing: moments.Framing, dimension: int, effort: Effort
) -> tuple[Array, int]:
    """Densities [T][site] at rising `times`, and the largest dimension used."""
    state, window = framing.product_state([line.generator], start), Window(line, timing, effort, framing)
    course, profile, used = np.tile(start, (len(times), 1)), start, 1
    age, length = 0.0, 0.5 / line.fastest
    while age < times[-1]:
        length = timing.whole(min(length, (times[-1] - age) * (1 + 1e-9)))
        inside, later = (times > age) & (times <= age + length), np.empty(line.sites)
        for site in follow(state, window, dimension, length, effort):
            (vectors, generator), (rows, columns) = window.reduced, window.operators[0].space.shapes[0]
            path = timing.path(generator, np.eye(len(vectors))[0], np.r_[times[inside] - age, length])
            densities = moments.density_in(state.frames[site], path @ vectors[:, rows // 2 * columns])
            course[inside, site], later[site] = densities[:-1], densities[-1]
        moved = sum(
            ((new - old) / moments.spread((new + old) / 2)) ** 2 for new, old in zip(later, profile, strict=True)
        )
        age, profile, used = age + length, later, max(used, state.dimension)
        is_quiet = moved < (effort.error / 10) ** 2
        length = min(
            length * math.sqrt(_MOVE * 8 / dimension / max(moved, 1e-30)), age * (_QUIET_GROWTH if is_quiet else 1)
        )
    return course, used


def time_course(
    line: Line, start: Array, times: Array, timing: Timing, report: Callable[[Array], Array], effort: Effort
) -> Outcome:
    """The "transient" from the densities `start` [site], as `report` makes it of densities [T][site]."""
    rising, position = np.unique(times, return_inverse=True)

    def rungs(framing: moments.Framing) -> Iterator[Rung]:
        for dimension in effort.dimensions:
            course, used = _course(line, start, rising, timing, framing, dimension, effort)
            yield Rung(used, {"transient": report(course[position])}, {"transient": 1.0}, {"transient": 0.0})

    following = (framing for framing in moments.FRAMINGS if framing.centre is None)  # Only they can hold the start.
    return moments.with_any_framing(lambda framing: climb(rungs(framing), effort), following)
