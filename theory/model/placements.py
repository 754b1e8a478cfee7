"""A start with given densities and a fixed number of particles.

Sites are filled independently, and only outcomes with the right number are kept. That has the most entropy of all such
starts, and with equal densities every placement is equally likely.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from theory.support.arrays import Array
from theory.support.errors import ComputationError

_TOLERANCE = 1e-12
# A term smaller than exp(-this) is left out.
_NEGLIGIBLE = 45


class Placements(NamedTuple):
    """`chances` [site] are those of the independent filling. Keeping one number of particles is a Fourier sum, so the
    start is also a mixture of independent ones with complex `weights` [term] and `densities` [term][site]."""

    chances: Array
    weights: Any
    densities: Any


def placements(density: Array) -> Placements:
    """For `density` [site], whose sum is a whole number."""
    levels, which, counts = np.unique(density, return_inverse=True, return_counts=True)
    particles, is_free = round(float(density.sum())), (levels > 0) & (levels < 1)
    full, empty = levels.copy(), 1 - levels
    for _ in range(200):
        variance = float(counts @ (full * empty))
        terms = 2 * math.ceil(5 * math.sqrt(variance) + 12) + 1  # Odd, so that no factor vanishes.
        angles = 2 * np.pi * np.fft.fftfreq(terms)
        angles = angles[variance * (1 - np.cos(angles)) < _NEGLIGIBLE]
        turned = full * np.exp(1j * angles)[:, None]
        weights = np.exp(np.log(empty + turned) @ counts - 1j * particles * angles)
        weights /= weights.sum()
        occupied, vacant = (np.abs(weights @ (each / (empty + turned))) for each in (turned, empty))
        if np.abs(occupied - levels).max() < _TOLERANCE * max(1, math.sqrt(variance)):
            return Placements(full[which], weights, (turned / (empty + turned))[:, which])
        # A whole step would overshoot by a factor of two where two sites share one particle.
        odds = (levels[is_free] * vacant[is_free] / ((1 - levels[is_free]) * occupied[is_free])) ** (2 / 3)
        full[is_free] *= odds
        full, empty = full / (full + empty), empty / (full + empty)
    raise ComputationError("no start with these densities and this number of particles was found")
