"""The compiled loops. They take plain arrays and know nothing of honeycombs.

A lattice is one 64-bit word a site, and each bit is a copy, so one hop in all copies is a few logical
operations. Words 0 and 1 are the two reservoirs. Copies that get the same picks merge with time.

A bond is one word too: the index of its source in the low half and of its target in the high half. Its top
four bits flag a slot that needs a second draw, bonds whose hops are counted, and those that count backwards.
"""

from __future__ import annotations

from functools import partial
from typing import Any

import numba
from numba import int64, types, uint64
from numba.extending import intrinsic

from theory.support.compiling import kernel

FIRST_SITE = 2
# Bit b belongs to team b mod 16. The turns of this pattern put any two teams on one side about half the time.
TEAMS = 16
_SIDES = 0x053B * 0x0001000100010001
RARE = 1 << 63
IN_RING = 1 << 62
IS_SINGLE_BOND = 1 << 61
IS_BACKWARD = 1 << 60

# A stream is one array: LANES interleaved SFC64 generators, so that the loop over them vectorises; a
# buffer of their picks; padding that the look-ahead may read; a cursor; two counts of hops; and one more
# generator for rare picks.
LANES = 128
_STEPS = 8
BUFFERED_PICKS = 2 * LANES * _STEPS
BUFFER = 4 * LANES
CURSOR = BUFFER + LANES * _STEPS + 4
_RING_HOPS, _BOND_HOPS, RARE_LANE = CURSOR + 1, CURSOR + 2, CURSOR + 3
STREAM_WORDS = RARE_LANE + 4

_WORDS, _COUNTS, _COUNTS_2D = uint64[::1], int64[::1], int64[:, ::1]
# stream, its buffer as 32-bit slots, bond by slot, and the rare bonds with their cumulative weights and guide
PICKER = types.Tuple((_WORDS, numba.uint32[::1], _WORDS, _WORDS, _WORDS, _COUNTS))

_inline = numba.njit(inline="always")
# No kernel allocates, and counting references to the arrays would cost as much as a hundred picks a call.
_kernel = partial(kernel, _nrt=False)


@intrinsic
def count_ones(context: Any, word: Any) -> Any:
    return int64(uint64), lambda _context, builder, _signature, arguments: builder.ctpop(arguments[0])


@_inline
def _sfc64(a: Any, b: Any, c: Any, counter: Any) -> Any:
    output = a + b + counter
    rotated = (c << uint64(24)) | (c >> uint64(40))
    return output, b ^ (b >> uint64(11)), c + (c << uint64(3)), rotated + output, counter + uint64(1)


@_inline
def _slot(variate: Any, slots: Any, surplus: Any) -> Any:
    # Lemire's method. The 2³² mod `slots` variates that would bias it go to one extra, rare, slot.
    product = variate * slots
    return product >> uint64(32) if int64(product & uint64(0xFFFFFFFF)) >= surplus else slots


@_kernel(types.void(_WORDS, int64))
def refill(stream: Any, slot_count: int) -> None:
    """Fill the stream's buffer with slots, each of 0…slot_count - 1 exactly equally likely."""
    slots = uint64(slot_count) & uint64(0xFFFFFFFF)
    surplus = (1 << 32) % slot_count
    for j in range(LANES):
        a, b, c, counter = stream[j], stream[LANES + j], stream[2 * LANES + j], stream[3 * LANES + j]
        for step in range(_STEPS):
            output, a, b, c, counter = _sfc64(a, b, c, counter)
            low = _slot(output & uint64(0xFFFFFFFF), slots, surplus)
            high = _slot(output >> uint64(32), slots, surplus)
            stream[BUFFER + step * LANES + j] = low | (high << uint64(32))
        stream[j], stream[LANES + j], stream[2 * LANES + j], stream[3 * LANES + j] = a, b, c, counter
    stream[CURSOR] = 0


@_inline
def draw(stream: Any) -> Any:
    at = RARE_LANE
    output, stream[at], stream[at + 1], stream[at + 2], stream[at + 3] = _sfc64(
        stream[at], stream[at + 1], stream[at + 2], stream[at + 3]
    )
    return output


@_kernel(types.void(_WORDS, int64))
def warm_up(stream: Any, slot_count: int) -> None:
    """Discard each generator's first 16 outputs; SFC64's seeding asks for at least 12."""
    for _ in range(16):
        draw(stream)
    for _ in range(16 // _STEPS + 1):
        refill(stream, slot_count)


@_inline
def rare_bond(picker: Any) -> Any:
    stream, _, _, rare_bonds, edges, guide = picker
    variate = draw(stream) >> uint64(11)
    index = uint64(guide[((variate >> uint64(21)) * uint64(len(guide))) >> uint64(32)])
    while edges[index] <= variate:
        index += uint64(1)
    return rare_bonds[index]


@_inline
def _resolve_flags(lattice: Any, picker: Any, flagged: Any) -> Any:
    stream = picker[0]
    if flagged >= uint64(RARE):
        flagged = rare_bond(picker)
    bond = flagged & uint64(IS_BACKWARD - 1)
    moves = lattice[bond & uint64(0xFFFFFFFF)] & ~lattice[bond >> uint64(32)] & uint64(1)
    sign = uint64(1) - uint64(2) * ((flagged >> uint64(60)) & uint64(1))  # The counts wrap round, as signed ones do.
    stream[_RING_HOPS] += sign * (moves & (flagged >> uint64(62)))
    stream[_BOND_HOPS] += sign * (moves & (flagged >> uint64(61)))
    return bond


@_inline
def _hop(lattice: Any, bond: Any, copies: Any) -> None:
    source, target = bond & uint64(0xFFFFFFFF), bond >> uint64(32)
    behind, ahead = lattice[source], lattice[target]
    lattice[source] = behind & (ahead | ~copies)
    lattice[target] = ahead | (behind & copies)
    # Restoring the reservoirs every time is cheaper than a branch.
    lattice[0] = ~uint64(0)
    lattice[1] = uint64(0)


@_inline
def _turn(word: Any, bits: Any) -> Any:
    return (word << bits) | (word >> ((uint64(64) - bits) & uint64(63)))


@_inline
def _apply_picks(lattice: Any, picker: Any, picks: int, first: Any, second: Any) -> None:
    """Apply picks in pairs, one to the copies `first` and one to `second`; both masks turn after each pair."""
    stream, slots, table = picker[0], picker[1], picker[2]
    flags = uint64(IS_SINGLE_BOND)
    one, two, three, four = uint64(1), uint64(2), uint64(3), uint64(4)
    while picks > 0:
        if stream[CURSOR] == BUFFERED_PICKS:
            refill(stream, len(table) - 1)
        at = stream[CURSOR]
        taken = min(picks, BUFFERED_PICKS - int64(at))
        end = at + uint64(taken)
        # Four bonds are looked up ahead of their turn, so that the loads overlap the hops before them.
        b0, b1, b2, b3 = (table[slots[at]], table[slots[at + one]], table[slots[at + two]], table[slots[at + three]])
        while at < end:
            if at + four > end or (b0 | b1 | b2 | b3) >= flags:
                _hop(lattice, b0 if b0 < flags else _resolve_flags(lattice, picker, b0), first)
                at += one
                b0, b1, b2, b3 = b1, b2, b3, table[slots[at + three]]
                first, second = second, _turn(first, one)
                continue
            at += four
            n0, n1, n2, n3 = (
                table[slots[at]],
                table[slots[at + one]],
                table[slots[at + two]],
                table[slots[at + three]],
            )
            _hop(lattice, b0, first)
            _hop(lattice, b1, second)
            first, second = _turn(first, one), _turn(second, one)
            _hop(lattice, b2, first)
            _hop(lattice, b3, second)
            first, second = _turn(first, one), _turn(second, one)
            b0, b1, b2, b3 = n0, n1, n2, n3
        stream[CURSOR] = end
        picks -= taken


@_kernel(types.void(_WORDS, PICKER, int64))
def advance(lattice: Any, picker: Any, picks: int) -> None:
    """Give all copies the same `picks` bond picks."""
    _apply_picks(lattice, picker, picks, ~uint64(0), ~uint64(0))


@_kernel(types.void(_WORDS, PICKER, int64))
def advance_teams(lattice: Any, picker: Any, picks: int) -> None:
    """Give each team `picks` bond picks: one of each pair drawn.

    Which one never depends on the bonds drawn, so every team follows the exact dynamics. But the teams
    drift apart, and sixteen partly independent samples cost only twice the picks.
    """
    sides = _turn(uint64(_SIDES), (picker[0][CURSOR] >> uint64(1)) & uint64(63))
    _apply_picks(lattice, picker, 2 * picks, sides, ~sides)


@_kernel(types.void(_WORDS, PICKER, _COUNTS, _COUNTS_2D))
def count_hops(lattice: Any, picker: Any, picks: Any, hops: Any) -> None:
    """After each run of picks, record copy 0's net hops across bonds tagged IN_RING and IS_SINGLE_BOND."""
    stream = picker[0]
    for segment in range(len(picks)):
        stream[_RING_HOPS] = stream[_BOND_HOPS] = 0
        advance(lattice, picker, picks[segment])
        hops[segment, 0], hops[segment, 1] = stream[_RING_HOPS], stream[_BOND_HOPS]


@_kernel(types.void(_WORDS, PICKER, _WORDS, int64, int64, _WORDS, _COUNTS, _COUNTS))
def sample_steady(
    lattice: Any, picker: Any, bonds: Any, interval: int, blocks: int, history: Any, occupied: Any, open_bonds: Any
) -> None:
    """Count occupied sites, and bonds ready for a hop, in 64 snapshots a block, `interval` picks apart."""
    for _ in range(blocks):
        for _snapshot in range(64):
            advance(lattice, picker, interval)
            for site in range(len(lattice)):
                history[site] = (history[site] << uint64(1)) | (lattice[site] & uint64(1))
        for site in range(len(lattice)):
            occupied[site] += count_ones(history[site])
        for index in range(len(bonds)):
            source, target = bonds[index] & uint64(0xFFFFFFFF), bonds[index] >> uint64(32)
            open_bonds[index] += count_ones(history[source] & ~history[target])


@_inline
def _restart(sites: Any, copies: Any, start: Any) -> None:
    for site in range(len(sites)):
        sites[site] = (sites[site] & ~copies) | (start[site] & copies)


@_inline
def _shuffle_start(stream: Any, thresholds: Any, start: Any) -> None:
    for site in range(len(start)):
        teams = uint64(0)
        for _ in range(TEAMS):
            teams = (teams << uint64(1)) | uint64((draw(stream) >> uint64(11)) < thresholds[site])
        start[site] = teams * uint64(0x0001000100010001)


@_inline
def _swap_start(stream: Any, thresholds: Any, start: Any) -> None:
    """Each site deals anew with a random other one. That keeps the number of particles, and the start's law."""
    for site in range(len(start)):
        other, teams = int64(draw(stream) % uint64(len(start))), uint64(0)
        own, others = thresholds[site] * 2.0**-53, thresholds[other] * 2.0**-53
        here, there = own * (1 - others), others * (1 - own)
        for _ in range(TEAMS):
            teams = (teams << uint64(1)) | uint64((draw(stream) >> uint64(11)) * 2.0**-53 * (here + there) < here)
        moved = (start[site] ^ start[other]) & (start[site] ^ teams * uint64(0x0001000100010001))
        start[site] ^= moved
        start[other] ^= moved


_START = (_WORDS, _WORDS, types.boolean)


@_kernel(types.void(_WORDS, PICKER, *_START, uint64[:, ::1], _COUNTS_2D, _COUNTS_2D, int64, int64, _COUNTS_2D))
def sample_restarts(
    lattice: Any,
    picker: Any,
    start: Any,
    thresholds: Any,
    is_closed: bool,
    rotation: Any,
    readings: Any,
    picks: Any,
    first_period: int,
    restarts: int,
    totals: Any,
) -> None:
    """Restart one copy of each team a period, and add it, less its partner, to `totals` as it comes of age.

    `rotation` rows are three masks: the copies to restart, those to add and those to subtract. `start` is
    redrawn at each restart from `thresholds`, unless that is empty. `picks` is [period, segment], and
    `readings` rows are (segment, periods since the restart, row of `totals`), ordered by segment.
    """
    sites = lattice[FIRST_SITE:]
    rings = uint64(totals.shape[1])
    columns = uint64(len(sites)) // rings
    turn = first_period % len(rotation)
    for offset in range(len(picks)):
        if len(thresholds) and is_closed:
            _swap_start(picker[0], thresholds, start)
        elif len(thresholds):
            _shuffle_start(picker[0], thresholds, start)
        _restart(sites, rotation[turn, 0], start)
        reading = 0
        for segment in range(picks.shape[1]):
            advance_teams(lattice, picker, picks[offset, segment])
            while reading < len(readings) and readings[reading, 0] == segment:
                age, row = readings[reading, 1], uint64(readings[reading, 2])
                reading += 1
                if not 0 <= first_period + offset - age < restarts:
                    continue
                born = turn - age if turn >= age else turn - age + len(rotation)
                added, subtracted = rotation[born, 1], rotation[born, 2]
                excess = count_ones(subtracted)
                for column in range(columns):
                    for ring in range(rings):
                        word = sites[column * rings + ring]
                        totals[row, ring] += count_ones((word ^ subtracted) & (added | subtracted)) - excess
        turn = turn + 1 if turn + 1 < len(rotation) else 0
