"""The fluctuations of a count of hops, from the master equation."""

from __future__ import annotations

import math
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy

from theory.exact.master.jumps import SETTLED, Jumps
from theory.model import Array, Clock, InputError
from theory.model.gauge import evenly_spread
from theory.support.arrays import Indices

if TYPE_CHECKING:
    from theory.exact.master.equation import MasterEquation

# A mean flow below this share of all counted hops is zero, but for rounding.
_NO_FLOW = 1e-10
_DENSE_STATES = 64
_AGREEMENT = 1e-9


class Count:
    """The net hops, in the steady state, of the bonds with these `signs`."""

    def __init__(self, master: MasterEquation, signs: Array, clock: Clock) -> None:
        self._master, self._clock = master, clock
        forward, backward = (master.generator.hops_through(np.flatnonzero(signs == sign)) for sign in (1, -1))
        self._net, self._activity = forward - backward, float(((forward + backward) @ master.steady).sum())
        self._after_hop = self._net @ master.steady
        self._flow = float(self._after_hop.sum())
        # A sweep has a fixed number of picks, so it lacks the noise of their number.
        self._shots = self._activity - (self._flow**2 / master.system.bond_count if clock == "sweep" else 0)

    @cached_property
    def variance_rate(self) -> float:
        """The limit of Var Q(t)/t."""
        if not self._activity:
            return 0.0
        return float(self._shots + 2 * (self._net @ self._master.relaxed(self._after_hop)).sum())

    @property
    def fano(self) -> float | None:
        return self.variance_rate / self._flow if abs(self._flow) > _NO_FLOW * self._activity else None

    def variance(self, times: Array) -> Array:
        """Var Q(t) [T]. Among N jumps, N − n − 1 pairs have n others between them, and each adds its covariance."""
        master, disturbance = self._master, self._after_hop - self._flow * self._master.steady
        jumps, read, echoes = Jumps(master.generator, self._clock), self._net.sum(axis=0), [0.0, 0.0]
        needed = jumps.needed(times)
        while len(echoes) < needed and np.abs(disturbance).sum() > SETTLED * self._activity:
            if len(echoes) > jumps.affordable:
                raise InputError(f"t = {times.max():g} is out of the master equation's reach here; use simulate")
            echoes.append(read @ disturbance)
            disturbance = jumps.step(disturbance)
            disturbance -= master.steady * disturbance.sum()
            master.watch("variance", len(echoes) / min(needed, jumps.affordable + 1))
        pairs, slope = np.cumsum(np.cumsum(echoes)), math.fsum(echoes)
        # Beyond the last jump that was followed, the sum over pairs is a straight line.
        line = pairs[-1] + slope * (np.arange(len(pairs)) - len(pairs) + 1)
        means = [
            line[0] + slope * jumps.pace * time + jumps.chances(time, len(pairs)) @ (pairs - line) for time in times
        ]
        return np.where(times > 0, self._shots * times + 2 * np.array(means) / jumps.pace**2, 0)


def cumulant_function(master: MasterEquation, signs: Indices, tilt: float) -> float | None:
    """The limit of ln⟨exp(tilt·Q)⟩/t in continuous time, or None if left and right eigenvectors disagree on it."""
    generator, bonds = master.generator, master.network.bonds
    weights = evenly_spread(bonds, signs.astype(float), len(master.network.depths))
    extra = generator.hops_through(np.arange(len(signs)), np.expm1(tilt * weights))
    tilted = generator.hops + extra - scipy.sparse.diags_array(generator.escape)
    # A loop that the particles have left for good has its own eigenvalue, but no part in the steady state.
    if not (kept := generator.recurrent()).all():
        extra, tilted = extra[kept][:, kept], tilted[kept][:, kept]
    if not extra.count_nonzero():
        return 0.0
    right, left = _leading(tilted, master.steady[kept]), _leading(tilted.T, np.ones(kept.sum()))
    # The columns of the plain generator sum to zero, so this form keeps its digits at a small tilt.
    value, size = (extra @ right).sum() / right.sum(), (abs(extra) @ np.abs(right)).sum() / abs(right.sum())
    check = left @ (tilted @ right) / (left @ right)
    return float(value) if abs(value - check) <= _AGREEMENT * size + 1e-13 * generator.escape.max() else None


def _leading(matrix: Any, start: Array) -> Array:
    if len(start) <= _DENSE_STATES:
        values, vectors = np.linalg.eig(matrix.toarray())
        vector = vectors[:, values.real.argmax()]
    else:
        # The shift keeps the eigenvalue from zero, where no relative tolerance could be met.
        shifted = matrix - 2 * matrix.diagonal().min() * scipy.sparse.eye_array(len(start))
        try:
            vector = scipy.sparse.linalg.eigs(
                shifted, 1, which="LR", v0=start + 1e-6 * start.mean(), ncv=30, maxiter=300
            )[1][:, 0]
        except scipy.sparse.linalg.ArpackError:
            return np.full(len(start), math.nan)
    return (vector / vector[np.abs(vector).argmax()]).real
