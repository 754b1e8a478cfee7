"""The slowest mode among central moments, where a density is a single coefficient.

Bases that describe one mode say little about the sites on which it does not live, where a slower one may hide. So
those sites are searched by themselves as well, with reservoirs in place of the rest.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from theory.exact.dmrg import moments
from theory.exact.dmrg.krylov import leading_mode
from theory.exact.dmrg.ladder import ROUNDING, Effort, Outcome, Rung
from theory.exact.dmrg.line import Line
from theory.exact.dmrg.pair import DivergedError, PairOperator, Preconditioner
from theory.exact.dmrg.race import Contender, Search
from theory.exact.dmrg.steady import Stationary, with_companion
from theory.model import Array
from theory.support.arrays import Indices

_FRAMING = moments.FRAMINGS[0]
_SHARE, _FLOOR = 0.1, 1e-9
# The power of a mode's growth that one step takes back, and the least factor.
_DAMPING, _MOST_DAMPING = 0.3, 0.5
# A mode lives on the sites to which its rate is this sensitive, as a share of the largest sensitivity.
_HOME = 0.03
# Reservoirs in place of the rest may make a mode of some sites faster by this factor.
_CUT_OFF = 2.0
# A rate must be this certain to say where its mode lives. If it is not past this dimension, moments do not suit it.
_LOCATED, _FOR_LOCATING = 0.1, 16
# The shape is worth no work past this dimension, nor while the sites disagree about the rate by this share.
_FOR_SHAPE, _AGREED = 24, 3e-3

Report = Callable[[Array], Array]


def _damping(mode: Array) -> float:
    """A drift makes a mode grow along the line, though its faint end matters as much to its rate. So where the sites
    behind outweigh those ahead, each step makes them count a little less."""
    ahead, behind = float(np.linalg.norm(mode[0])), float(np.linalg.norm(mode[1:]))
    return max((ahead / behind) ** _DAMPING, _MOST_DAMPING) if behind > ahead else 1.0


class _Relaxing(Stationary):
    """The vectors are the steady state, and the mode whose rate is nearest to `near`. That begins on the `seeds`."""

    covectors: tuple[bool, ...] = (False, False)

    def __init__(self, line: Line, near: float, seeds: Indices, effort: Effort) -> None:
        super().__init__(line, _FRAMING, effort)
        self._near, self._seeds = near, set(seeds.tolist())
        self.values, self.nodes = np.zeros(line.sites), np.zeros(line.sites, bool)
        self._steps = 0

    def damping(self, centre: Array) -> float:
        self._steps += 1  # In the first two sweeps the mode has no shape yet.
        return _damping(centre[1]) if self._steps > 2 * (self.line.sites - 1) else 1.0

    def solve(self, site: int, operators: list[PairOperator], vectors: Array) -> tuple[Array, Array]:
        (generator,), (steady, mode) = operators, vectors.copy()
        smoothed = self.smoother(generator)
        steady, mode[0] = self.steadier(steady, generator, smoothed), 0
        if site in self._seeds:
            self._seeds.remove(site)
            mode[_own_site(generator).start] += 1
        if mode.any():
            mode = leading_mode(generator, smoothed, mode, _SHARE, _FLOOR, -self._near)
            mode[0], self.values[site] = 0, mode @ generator(mode)
        vectors = np.array([steady, mode])
        return vectors, with_companion(vectors)


def _own_site(generator: PairOperator) -> slice:
    """The moments that include the sweep's site. The first of them is its density."""
    rows, columns = generator.space.shapes[0]
    return slice(rows // 2 * columns, None)


class _Locating(Stationary):
    """The third vector is the left mode. `sensitivity` [site] is how much the rate gains if a site is stirred."""

    covectors: tuple[bool, ...] = (False, False, True)

    def __init__(self, line: Line, rate: float, effort: Effort) -> None:
        super().__init__(line, _FRAMING, effort)
        self._rate, self.sensitivity = rate, np.zeros(line.sites)

    def damping(self, centre: Array) -> float:
        return _damping(centre[1])

    def solve(self, site: int, operators: list[PairOperator], vectors: Array) -> tuple[Array, Array]:
        (generator,), (steady, right, left) = operators, vectors.copy()
        first, transposed = np.eye(1, len(left))[0], generator.transposed()
        rough = Preconditioner(generator, first, 0, self.line.slowest, self.workers)
        left[0] = 0
        for _ in range(2):
            left = leading_mode(
                lambda each: transposed(each) * (1 - first),
                lambda each: rough(each, transposed=True) * (1 - first),
                left,
                _SHARE,
                _FLOOR,
                -self._rate,
            )
        own = _own_site(generator)
        self.sensitivity[site] = left[own] @ right[own] / (left @ right)
        return np.array([steady, right, left]), with_companion(vectors[:2])


class MomentSearch(Search):
    """For the mode of the `line` whose rate is nearest to `near`, beginning on the `seeds`."""

    def __init__(
        self, line: Line, report: Report, effort: Effort, near: float = 0, seeds: Indices | None = None
    ) -> None:
        self._line, self._report, self._effort = line, report, effort
        state = _FRAMING.product_state([line.generator], line.rough_density)
        state.mix(np.array([[1.0], [0.0]]))
        problem = _Relaxing(line, near, np.arange(line.sites) if seeds is None else seeds, effort)
        super().__init__(state, problem, ROUNDING * line.fastest, effort)

    def read(self) -> Rung:
        dimension, values, scales, unsettled, _ = super().read()
        shape = self._report(moments.read(self.state, 1, vector=1).density)
        aside = ("mode",) if dimension > _FOR_SHAPE or unsettled["rate"] > _AGREED else ()
        return Rung(dimension, {**values, "mode": shape}, {**scales, "mode": 1.0}, unsettled, aside)

    def elsewhere(self) -> Iterator[tuple[Indices, Line]]:
        """Each group of sites on which the mode does not live, and its own line."""
        while self.error > _LOCATED:
            if self.state.dimension > _FOR_LOCATING or not self.advance():
                raise DivergedError
        state, problem = self.state.copy(), _Locating(self._line, self.bound(0), self._effort)
        state.mix(np.array([[1.0, 0], [0, 1], [0, 1]]))
        for _ in state.sweep(problem, state.dimension):
            self._effort.watch(1)
        sensitivity = np.abs(np.nan_to_num(problem.sensitivity))
        sites = np.flatnonzero(sensitivity < _HOME * sensitivity.max())
        density = moments.read(self.state, 1).density.clip(0, 1)
        for within, part in self._line.within(sites, density).parts() if len(sites) else ():
            yield sites[within], part


class _Elsewhere:
    """A search of some sites alone. If its mode may be the slowest, it goes on as a search of the `whole` line."""

    def __init__(self, part: MomentSearch, whole: Callable[[float], MomentSearch]) -> None:
        self._part, self._whole, self._search = part, whole, part

    @property
    def outcome(self) -> Outcome:
        return self._search.outcome

    def bound(self, margin: float) -> float:
        if self._search is not self._part:
            return self._search.bound(margin)
        return self._part.bound(margin) / _CUT_OFF if margin < 0 else math.inf

    def advance(self) -> bool:
        if self._search is not self._part:
            return self._search.advance()
        self._search = self._whole(self._part.bound(0))
        return True


def searches(line: Line, report: Report, effort: Effort) -> Iterator[Contender]:
    def beyond(search: MomentSearch, sites: Indices) -> Iterator[Contender]:
        for within, part in search.elsewhere():
            own = MomentSearch(part, np.zeros_like, effort)
            yield _Elsewhere(own, partial(MomentSearch, line, report, effort, seeds=sites[within]))
            yield from beyond(own, sites[within])

    yield (first := MomentSearch(line, report, effort))
    yield from beyond(first, np.arange(line.sites))
