"""Central moments as the variables of a probability distribution, and reading densities and flows from a state.

A site's two variables are 1 and w(n − ρ)/σ, with σ² = ρ(1 − ρ). A product measure is then one basis vector, and every
basis keeps the empty set of sites as its first vector, so that probability is conserved exactly.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from theory.exact.dmrg.ladder import TRUSTED, Outcome
from theory.exact.dmrg.line import Line
from theory.exact.dmrg.operator import PLAIN, SiteOperator
from theory.exact.dmrg.pair import DivergedError
from theory.exact.dmrg.sweeps import State
from theory.model import RESERVOIR, Array

_LEAST_VARIANCE = 0.03


def spread(density: float) -> float:
    return math.sqrt(max(density * (1 - density), _LEAST_VARIANCE))


def frame(density: float, weight: float) -> Array:
    scale = weight / spread(density)
    return np.array([[1, 1], [-density * scale, (1 - density) * scale]])


def density_in(frame: Array, moment: Array | float) -> Array:
    """A site's density, from its first `moment` in this frame."""
    return (moment - frame[1, 0]) / (frame[1, 1] - frame[1, 0])


class Framing(NamedTuple):
    """The `weight` w, and the `centre` ρ of every site. With no centre, each site's follows its density."""

    weight: float
    centre: float | None = None

    def followed(self, old: Array, moment: float) -> Array:
        """A site's next frame, from its first `moment` in the `old` one."""
        if self.centre is not None:
            return old
        density = float(density_in(old, moment))
        if not -1 < density < 2:
            raise DivergedError
        return frame(min(max(density, 0), 1), self.weight)

    def product_state(self, operators: list[list[SiteOperator]], density: Array) -> State:
        """With this `density` [site], or with that of the centre if there is one."""
        frames = np.array([frame(each if self.centre is None else self.centre, self.weight) for each in density])
        return State(PLAIN, operators, frames, np.tile([1.0, 0.0], (len(density), 1)))


# A smaller w spends the bond dimension on moments of few sites, which are those that matter. But only at w = 1 is the
# reduced generator sure to be stable, so the larger ones are there to fall back on. At coexistence, frames that follow
# the density run away with the wall.
FRAMINGS = (Framing(0.55), Framing(0.55, centre=0.5), Framing(0.75), Framing(1.0))


def with_any_framing(attempt: Callable[[Framing], Outcome], framings: Iterable[Framing] = FRAMINGS) -> Outcome:
    """The first outcome that can be trusted, or else the best."""
    found = []
    for framing in framings:
        try:
            found.append(attempt(framing))
        except (DivergedError, np.linalg.LinAlgError):
            continue
        if found[-1].worst <= TRUSTED:
            break
    if not found:
        raise DivergedError
    return min(found, key=lambda outcome: outcome.worst)


class Reading(NamedTuple):
    """`pairs[site][n]` is the chance that the site is full together with the one n + 1 places before it."""

    density: Array
    pairs: Array

    def flows(self, line: Line) -> Array:
        source, target, rate, _ = line.bonds
        both = self.pairs[np.maximum(source, target), np.where(line.inner, np.abs(source - target) - 1, 0)]
        both = np.where(source == RESERVOIR, self.density[target], np.where(target == RESERVOIR, 0, both))
        return rate * (np.append(self.density, 1)[source] - both)

    def covariance(self) -> Array:
        """Of all sites, if the pairs reach that far."""
        later, earlier = np.tril_indices(len(self.density), -1)
        together = np.diag(self.density)
        together[later, earlier] = together[earlier, later] = self.pairs[later, later - earlier - 1]
        return together - np.outer(self.density, self.density)


def read(state: State, reach: int, vector: int = 0) -> Reading:
    tensors = [groups[0] for groups in state.tensors(vector)]
    density, pairs = np.empty(len(tensors)), np.zeros((len(tensors), reach))
    # The sites so far, summed over: with no condition, and with each of the last few full.
    before = np.ones((1, 1))
    for site, (tensor, after) in enumerate(zip(tensors, reversed(list(_sums_after(tensors))), strict=True)):
        chances = before @ (tensor[1] @ after)
        density[site], pairs[site, : len(chances) - 1] = chances[0], chances[1:]
        carried = before @ tensor.sum(axis=0)
        before = np.vstack([carried[0], before[0] @ tensor[1], carried[1:reach]])
    return Reading(density, pairs)


def _sums_after(tensors: list[Array]) -> Iterator[Array]:
    after = np.ones(1)
    for tensor in reversed(tensors):
        yield after
        after = tensor.sum(axis=0) @ after
