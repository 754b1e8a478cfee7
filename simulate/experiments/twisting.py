"""Late differences on a tube, from 64 teams that share all their picks and are kept apart by twisting.

A site is four words, three restarted copies and their stationary partner, and each bit is a team. Now and then a
random half of the teams turns about the tube's axis. A turn is a symmetry, so every team's ring densities follow the
exact dynamics. The teams still share the noise of each ring as a whole, so this gains only after a few decay times,
when a copy and its partner differ at few sites.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import int64, types, uint64
from numba.extending import intrinsic

from simulate.engine.kernels import (
    BUFFERED_PICKS,
    CURSOR,
    FIRST_SITE,
    PICKER,
    RARE,
    count_ones,
    draw,
    rare_bond,
    refill,
)
from simulate.engine.lattice import ALL_COPIES, Lattice
from simulate.experiments.copies import Restarts
from theory.model import Array
from theory.support.compiling import kernel

TEAMS, _COPIES = 64, 4
# Twisting more often costs more than it gains, and less often lets the teams begin to merge.
_PICKS_A_SITE_BETWEEN_TWISTS = 4
_CACHE_LINE = 64  # bytes

_WORDS, _COUNTS = uint64[::1], int64[:, ::1]


@intrinsic
def _exchange(context: Any, words: Any, source: Any, target: Any) -> Any:
    """In vector instructions, which numba does not find by itself here. They are twice as fast."""

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        site = ir.VectorType(ir.IntType(64), _COPIES)
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        sites = builder.bitcast(data, site.as_pointer())
        source, target = (builder.gep(sites, [index]) for index in arguments[1:])
        behind, ahead = builder.load(source, align=8), builder.load(target, align=8)
        builder.store(builder.and_(behind, ahead), source, align=8)
        builder.store(builder.or_(behind, ahead), target, align=8)

    return types.void(words, uint64, uint64), code


@numba.njit(inline="always")
def _hop(words: Any, bond: Any) -> None:
    _exchange(words, bond & uint64(0xFFFFFFFF), bond >> uint64(32))
    for copy in range(_COPIES):
        words[copy], words[_COPIES + copy] = ~uint64(0), uint64(0)


@kernel(types.void(_WORDS, PICKER, int64), _nrt=False)
def advance(words: Any, picker: Any, picks: int) -> None:
    """Give all copies of all teams the same `picks` bond picks."""
    stream, slots, table = picker[0], picker[1], picker[2]
    one, two, three, four = uint64(1), uint64(2), uint64(3), uint64(4)
    while picks > 0:
        if stream[CURSOR] == BUFFERED_PICKS:
            refill(stream, len(table) - 1)
        at = stream[CURSOR]
        taken = min(picks, BUFFERED_PICKS - int64(at))
        end = at + uint64(taken)
        while at < end:
            b0, b1, b2, b3 = table[slots[at]], table[slots[at + one]], table[slots[at + two]], table[slots[at + three]]
            if at + four > end or (b0 | b1 | b2 | b3) >= uint64(RARE):
                _hop(words, b0 if b0 < uint64(RARE) else rare_bond(picker))
                at += one
                continue
            _hop(words, b0)
            _hop(words, b1)
            _hop(words, b2)
            _hop(words, b3)
            at += four
        stream[CURSOR] = end
        picks -= taken


@kernel(types.void(_WORDS, _WORDS, uint64), _nrt=False)
def _take(words: Any, others: Any, teams: Any) -> None:
    for at in range(len(others)):
        words[at] ^= (words[at] ^ others[at]) & teams


@kernel(types.void(_WORDS, _WORDS, uint64, int64), _nrt=False)
def twist(words: Any, spare: Any, teams: Any, shift: int) -> None:
    """In `teams`, move every word back by `shift` places, round the end."""
    for at in range(len(words)):
        spare[at] = words[at]
    _take(words, spare[shift : len(words)], teams)
    _take(words[len(words) - shift :], spare[:shift], teams)


@kernel(types.void(_WORDS, _WORDS, PICKER, _WORDS, _COUNTS, _COUNTS, int64, int64, int64, _COUNTS), _nrt=False)
def sample(
    words: Any,
    spare: Any,
    picker: Any,
    start: Any,
    readings: Any,
    picks: Any,
    first_period: int,
    restarts: int,
    copies: int,
    totals: Any,
) -> None:
    """As `kernels.sample_restarts`. The first `copies` words of a site restart in turn, and the last is the partner."""
    stream, sites, rings = picker[0], words[_COPIES * FIRST_SITE :], totals.shape[1]
    columns, interval, due = len(start) // rings, _PICKS_A_SITE_BETWEEN_TWISTS * len(start), 0
    for offset in range(len(picks)):
        period, reading = first_period + offset, 0
        for site in range(len(start)):
            sites[_COPIES * site + period % copies] = start[site]
        for segment in range(picks.shape[1]):
            left = picks[offset, segment]
            while left > due:
                advance(words, picker, due)
                turn = 1 + int64(draw(stream) % uint64(columns - 1))
                twist(sites, spare, draw(stream), _COPIES * rings * turn)
                left, due = left - due, interval
            advance(words, picker, left)
            due -= left
            while reading < len(readings) and readings[reading, 0] == segment:
                born, row = period - readings[reading, 1], totals[readings[reading, 2]]
                reading += 1
                copy = uint64(born % copies)
                for column in range(columns if 0 <= born < restarts else 0):
                    for ring in range(rings):
                        at = uint64(_COPIES * (column * rings + ring))
                        row[ring] += count_ones(sites[at + copy]) - count_ones(sites[at + uint64(_COPIES - 1)])


@dataclass(frozen=True)
class TwistedRestarts(Restarts):
    """`Restarts` with a stationary partner, on a tube of two columns or more, from rings that are full or empty."""

    def run(self, lattice: Lattice, units: int) -> Array:
        layout, schedule = self.layout, self.schedule
        lattice.make_stationary(self.burn_in)
        words = _aligned(np.repeat(lattice.words, _COPIES))
        spare = np.empty_like(words)
        start = np.where(np.tile(self.start, layout.columns) == 1, ALL_COPIES, np.uint64(0))
        totals = np.zeros((len(schedule.readings), layout.rings), np.int64)
        for piece in self.pieces(lattice, units):
            picks = schedule.draw_picks(layout, lattice.random, len(piece))
            sample(
                words,
                spare,
                lattice.picker,
                start,
                schedule.readings,
                picks,
                piece.start,
                units,
                schedule.copies,
                totals,
            )
            lattice.picks_made += int(picks.sum())
        return totals / (units * TEAMS * layout.columns)


def _aligned(words: Any) -> Any:
    """A copy in which no site straddles two cache lines."""
    padded = np.empty(len(words) + _CACHE_LINE // 8, np.uint64)
    aligned = padded[-padded.ctypes.data % _CACHE_LINE // 8 :][: len(words)]
    aligned[:] = words
    return aligned
