"""The compiled loop that flips sites of a steady lattice, and finds where the differences go."""

from __future__ import annotations

from typing import Any

from numba import int64, types, uint64

from simulate.engine.kernels import FIRST_SITE, PICKER, TEAMS, advance_teams, count_ones, draw
from theory.support.compiling import kernel

# Three of a team's copies get a flip each. The last is left alone, to compare with.
FLIPS = 3 * TEAMS
_EVERY_COPY = 0x0001000100010001

_LIST, _TABLE = int64[::1], int64[:, ::1]


@kernel(types.void(uint64[::1], PICKER, _LIST, _TABLE, _TABLE, _LIST, int64[:, :, ::1]), _nrt=False)
def follow(lattice: Any, picker: Any, cells: Any, members: Any, picks: Any, origins: Any, found: Any) -> None:
    """Flip a site in each of `FLIPS` copies, and read the copies after each of a row of `picks`; so for every row.

    The rest of the site's orbit takes its new value too, which gives a wide tube more differences, all of one sign.
    `cells` [orbits] groups the orbits, and a row of `members` lists those of a cell, repeated to a common length.
    `found` [reading][cell][cell of the flip] counts the differences, and `origins` [FLIPS] is scratch.
    """
    stream, sites = picker[0], lattice[FIRST_SITE:]
    for run in range(len(picks)):
        for site in range(len(sites)):
            sites[site] = (sites[site] >> uint64(FLIPS)) * uint64(_EVERY_COPY)
        for copy in range(FLIPS):
            cell = origins[copy] = int64(draw(stream) % uint64(len(members)))
            orbit, bit = members[cell, draw(stream) % uint64(members.shape[1])], uint64(1) << uint64(copy)
            flipped = ~sites[orbit] & bit
            for site in range(orbit, len(sites), len(cells)):
                sites[site] = sites[site] & ~bit | flipped
        for reading in range(picks.shape[1]):
            advance_teams(lattice, picker, picks[run, reading])
            for site in range(len(sites)):
                differing = sites[site] ^ (sites[site] >> uint64(FLIPS)) * uint64(_EVERY_COPY)
                while differing:
                    rest = differing & (differing - uint64(1))
                    origin = origins[count_ones((differing ^ rest) - uint64(1))]
                    found[reading, cells[site % len(cells)], origin] += 1
                    differing = rest
