"""The compiled loop of the population method. A walker is two copies that differ at one site, a byte a site."""

from __future__ import annotations

from typing import Any

from numba import float32, float64, int64, types, uint8, uint64

from simulate.engine.kernels import FIRST_SITE, PICKER, advance
from theory.support.compiling import kernel

# The two copies are two bits, so a site is empty, a second-class particle, or a particle.
SECOND_CLASS, PARTICLE = 1, 3
GONE = -1
# A walker's surroundings are the excess particles between these distances, in depth, from its second-class particle.
WINDOW_EDGES = (-(1 << 40), -24, -8, -2, 0, 1, 3, 9, 25, 1 << 40)
FEATURES = len(WINDOW_EDGES)
# This many walkers share a word, a byte each, and so share their picks for one step.
LANES = 8
MOST_SITES_AT_A_DEPTH = (1 << 16) - 1
_LOW_BITS, _EVEN_LANES = 0x0101010101010101, 0x0001000100010001

_SCRATCH = types.Tuple((uint64[::1], uint64[:, ::1]))
_ARGUMENTS = (uint8[:, ::1], int64[::1], _SCRATCH, PICKER, int64, int64[::1], float64[::1], int64, int64)


@kernel(types.void(*_ARGUMENTS, uint8[:, ::1], int64[::1], float32[:, ::1]), _nrt=False)
def move(
    walkers: Any,
    parents: Any,
    scratch: Any,
    picker: Any,
    picks: int,
    depths: Any,
    expected: Any,
    first_group: int,
    last_group: int,
    moved: Any,
    places: Any,
    features: Any,
) -> None:
    """Give a copy of each of the `parents` in these groups `picks` bond picks, and write it to `moved`.

    A group takes walkers from far apart in the list, so never two clones, and is another at every step. Each walker
    follows the exact dynamics, and their second-class particles feel different bonds, so sharing adds little noise.

    `places` gets the depth of the second-class particle, or GONE. `features` gets 1 and then, for each window, the
    particles in it less the number `expected` there, which is cumulative by depth.
    """
    lattice, counts = scratch
    words, sites = lattice[FIRST_SITE:], uint64(walkers.shape[1])
    groups, levels = len(parents) // LANES, len(counts)
    for group in range(first_group, last_group):
        for site in range(sites):
            words[site] = 0
        for lane in range(LANES):
            parent, shift = walkers[parents[lane * groups + group]], uint64(8 * lane)
            for site in range(sites):
                words[site] |= uint64(parent[site]) << shift
            places[lane * groups + group] = GONE
        advance(lattice, picker, picks)

        # Sixteen bits a lane count the particles at each depth: the even lanes in one word, the odd in another.
        for level in range(levels):
            counts[level, 0] = counts[level, 1] = 0
        for site in range(sites):
            word, depth = words[site], uint64(depths[site])
            counts[depth, 0] += word & uint64(_EVEN_LANES)
            counts[depth, 1] += (word >> uint64(8)) & uint64(_EVEN_LANES)
            if word & ~(word >> uint64(1)) & uint64(_LOW_BITS):
                for lane in range(LANES):
                    if (word >> uint64(8 * lane)) & uint64(PARTICLE) == SECOND_CLASS:
                        places[lane * groups + group] = depths[site]

        for lane in range(LANES):
            child, shift = lane * groups + group, uint64(8 * lane)
            if places[child] == GONE:
                continue
            state = moved[child]
            for site in range(sites):
                state[site] = (words[site] >> shift) & uint64(PARTICLE)
            features[child, 0], start, half, shift = 1.0, 0, uint64(lane & 1), uint64(16 * (lane >> 1))
            for window in range(1, FEATURES):
                stop, total = min(max(places[child] + WINDOW_EDGES[window], 0), levels), uint64(0)
                for level in range(uint64(start), uint64(stop)):
                    total += (counts[level, half] >> shift) & uint64(MOST_SITES_AT_A_DEPTH)
                features[child, window], start = int64(total) - (expected[stop] - expected[start]), stop
