"""The compiled loop of the population method. A walker is two copies that differ at one site, a byte a site."""

from __future__ import annotations

from typing import Any

from numba import float32, float64, int64, types, uint8, uint64

from simulate.kernels import FIRST_SITE, PICKER, advance
from theory.model.compiling import kernel

# The two copies are two bits, so a site is empty, a second-class particle, or a particle.
SECOND_CLASS, PARTICLE = 1, 3
GONE = -1
# A walker's surroundings are the excess particles between these distances, in depth, from its second-class particle.
WINDOW_EDGES = (-(1 << 40), -24, -8, -2, 0, 1, 3, 9, 25, 1 << 40)
FEATURES = len(WINDOW_EDGES)

_SCRATCH = types.Tuple((uint64[::1], float64[::1]))
_ARGUMENTS = (uint8[:, ::1], int64[::1], _SCRATCH, PICKER, int64, int64[::1], float64[::1])


@kernel(types.void(*_ARGUMENTS, uint8[:, ::1], int64[::1], float32[:, ::1]), _nrt=False)
def move(
    walkers: Any,
    parents: Any,
    scratch: Any,
    picker: Any,
    picks: int,
    depths: Any,
    expected: Any,
    moved: Any,
    places: Any,
    features: Any,
) -> None:
    """Give a copy of each of the `parents` its own `picks` bond picks, and write it to `moved`.

    `places` gets the depth of its second-class particle, or GONE. `features` gets 1 and then, for each window, the
    particles in it less the number `expected` there, which is cumulative by depth.
    """
    lattice, counts = scratch
    sites, levels = uint64(walkers.shape[1]), len(counts) - 1
    first = uint64(FIRST_SITE)
    for child in range(len(parents)):
        parent = uint64(parents[child])
        for site in range(sites):
            lattice[first + site] = walkers[parent, site]
        advance(lattice, picker, picks)
        found = uint64(0)
        for site in range(sites):
            moved[child, site] = lattice[first + site]
            found += (site + uint64(1)) * uint64(lattice[first + site] & uint64(PARTICLE) == SECOND_CLASS)
        places[child] = depths[found - uint64(1)] if found else GONE
        if not found:
            continue
        for level in range(levels + 1):
            counts[level] = 0.0
        for site in range(sites):
            counts[uint64(depths[site] + 1)] += int64(lattice[first + site] & uint64(1))
        for level in range(levels):
            counts[level + 1] += counts[level]
        features[child, 0], before = 1.0, 0.0
        for window in range(1, FEATURES):
            edge = min(max(places[child] + WINDOW_EDGES[window], 0), levels)
            excess = counts[edge] - expected[edge]
            features[child, window], before = excess - before, excess
