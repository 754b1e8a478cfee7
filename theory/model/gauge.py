"""A count spread evenly over the system.

Particles are conserved, so a potential's difference may be added to each bond's weight without changing the count at
long times. The smallest such weights are those of an electrical network, and keep a tilted generator nearly normal.
"""

from __future__ import annotations

import numpy as np
import scipy

from theory.model.bonds import Bonds
from theory.support.arrays import Array


def evenly_spread(bonds: Bonds, weights: Array, sites: int) -> Array:
    """The equivalent of `weights` [bond] with the least Σ rate·weight²."""
    count = len(weights)
    ends = np.tile(np.arange(count), 2), np.r_[bonds.target, bonds.source] + 1
    # The reservoirs' potential is zero, so their column goes.
    steps = scipy.sparse.csc_array((np.repeat([1.0, -1.0], count), ends), (count, sites + 1))[:, 1:]
    pulls = steps.T @ scipy.sparse.diags_array(bonds.rate)
    # Any potential gives an equivalent count, so a small leak may fix it where no reservoir does.
    normal = pulls @ steps + 1e-13 * bonds.rate.max() * scipy.sparse.eye_array(sites)
    return weights - steps @ scipy.sparse.linalg.spsolve(normal.tocsc(), pulls @ weights)
