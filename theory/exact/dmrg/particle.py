"""The gap, as the rate at which a second-class particle finally leaves.

Two copies that differ at one site, and share their hops, go on differing at one site until they merge. That difference
is a second-class particle. Any deviation from the steady state is a sum of such differences, so the gap is the slowest
decay of their probability. This mode is positive, so it can be told from all others. At coexistence the particle is
the wall itself, with a nearly uncorrelated phase on either side, which a small bond dimension describes well.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

import numpy as np
import scipy

from theory.exact.dmrg import operator
from theory.exact.dmrg.ladder import HOPELESS, ROUNDING, TRUSTED, Effort, Outcome, Rung
from theory.exact.dmrg.leading import RESOLVED, Leading
from theory.exact.dmrg.line import Line
from theory.exact.dmrg.mode import MomentSearch
from theory.exact.dmrg.operator import SECOND_CLASS
from theory.exact.dmrg.race import Search, race
from theory.exact.dmrg.sweeps import State
from theory.model import Array

_MARKED = SECOND_CLASS[1].first
# The core of a mode is where it has this share of its largest amplitude.
_CORE = 0.03
# A search that has gone astray knows its rate to this share, and one that ends three times as far above it is astray.
_ROUGHLY = 0.1
# With fewer vectors, the cloud that the particle drags along is too crude for the sweeps to settle.
_FIRST_DIMENSION = 16


def searches(line: Line, report: Callable[[Array], Array], effort: Effort) -> Iterator[Search]:
    """A mode that is confined to a few sites says nothing of the others, where a slower one may hide. So the particle
    is then barred from the cores of the modes found so far, and the search is repeated until every site is seen."""
    barred = seen = np.zeros(line.sites, bool)
    while not seen.all():
        search = _Search(line, barred, report, effort)
        amplitude = search.amplitude
        # The best of the free sites is always barred, so that this ends.
        barred = barred | (amplitude > _CORE) | (amplitude == amplitude[~barred].max())
        seen = seen | barred | (amplitude > RESOLVED)
        yield search


class _Search(Search):
    """It begins with the particle `barred` from some sites, and frees it afterwards.

    Where a confined mode is faint, the reduced operator can have false modes, which throw the sweeps off a mode that
    they had found, or on to a faster one. So the least rate that a sweep has agreed on is kept as a witness, and a
    search that goes astray is finished among central moments. `amplitude` [site] is that of the calmest sweep.
    """

    def __init__(self, line: Line, barred: Array, report: Callable[[Array], Array], effort: Effort) -> None:
        self._line, self._report, self._effort, self.provisional = line, report, effort, bool(barred.any())
        self._witness, self._calmest, self._is_astray, self._is_finished = math.inf, math.inf, False, False
        self.amplitude = np.ones(line.sites)
        self.problem = Leading(line, SECOND_CLASS, effort, ceiling=0)
        state = self.problem.start(self._operator(barred), *_first_guess(line, barred))
        super().__init__(state, self.problem, ROUNDING * line.fastest, effort.from_dimension(_FIRST_DIMENSION))

    def _operator(self, barred: Array) -> list[operator.SiteOperator]:
        bonds = self._line.bonds
        return operator.build(
            SECOND_CLASS, self._line.sites, bonds, bonds.rate, bonds.rate, 2 * self._line.fastest * barred
        )

    def read(self) -> Rung:
        dimension, values, scales, unsettled, _ = super().read()
        low, middle, high = np.percentile(-self.problem.values, [25, 50, 75]).tolist()
        if high - low < TRUSTED * middle:
            self._witness = min(self._witness, middle)
        if unsettled["rate"] <= self._calmest:
            marked = self.problem.amplitudes[:, _MARKED]
            self._calmest, self.amplitude = unsettled["rate"], marked / marked.max()
        shape = self._report(_whereabouts(self.state))
        return Rung(dimension, {**values, "mode": shape}, {**scales, "mode": 1.0}, unsettled, ("mode",))

    def record(self, outcome: Outcome) -> None:
        is_lost = outcome.worst > HOPELESS or outcome.rung.values["rate"] > (1 + 3 * _ROUGHLY) * self._witness
        self._is_astray = is_lost and math.isfinite(self._witness)
        self.outcome = self._witnessed(outcome.rung, _ROUGHLY) if self._is_astray else outcome

    def _witnessed(self, rung: Rung, error: float) -> Outcome:
        rate = {"rate": self._witness}
        rung = rung._replace(values={**rung.values, **rate}, scales={**rung.scales, **rate})
        return Outcome(rung, {"rate": error, "mode": math.inf})

    def advance(self) -> bool:
        if self._is_finished:
            return False
        if self._is_astray and not self.provisional:
            found = race([MomentSearch(self._line, self._report, self._effort, self._witness)])
            if abs(found.rung.values["rate"] / self._witness - 1) < TRUSTED and found.errors["rate"] < TRUSTED:
                self.outcome, self._is_finished = found, True
                return True
        if (has_advanced := super().advance()) or not self.provisional:
            return has_advanced
        self.state.operators, self.provisional = [self._operator(np.zeros(self._line.sites))], False
        for _ in range(2):  # Each block is made anew as a sweep passes it.
            list(self.state.sweep(self.problem, self.state.dimension))
        self.begin(self.state, self.problem, self._effort.from_dimension(self.state.dimension))
        return True


def _first_guess(line: Line, barred: Array) -> tuple[Array, Array]:
    """Scales and letters [site][letter] in which mean field's second-class particle has no drift.

    Behind it lies what an empty line turns into, and ahead what a full one does. They differ if it can be a wall.
    """
    behind, ahead = (np.clip(line.relaxed(start, 30 + line.sites), 0.02, 0.98) for start in (0.0, 1.0))
    source, target, rate = (values[line.inner] for values in line.bonds[:3])
    hops = np.r_[rate * (1 - ahead[target]), rate * behind[source]]
    rates = scipy.sparse.csr_array((hops, (np.r_[source, target], np.r_[target, source])), (line.sites,) * 2)
    logs = np.zeros(line.sites)
    if len(rate):
        rows = np.tile(np.arange(len(rate)), 2)
        steps = scipy.sparse.csr_array(
            (np.repeat([1.0, -1.0], len(rate)), (rows, np.r_[target, source])), (len(rate), line.sites)
        )
        normal = steps.T @ steps + scipy.sparse.diags_array(np.eye(1, line.sites)[0])
        logs = scipy.sparse.linalg.spsolve(
            normal.tocsc(), steps.T @ np.log(rates[target, source] / rates[source, target]) / 2
        )
    # The scale of a place is the product of those of the sites before it, so that none overflows.
    step = np.exp(np.diff(logs, append=logs[-1]))
    before, after = (np.sqrt(np.c_[1 - density, density]) for density in (behind, ahead))
    scales = np.c_[step[:, None] / before, np.ones(line.sites), 1 / after]
    return scales, np.c_[before, np.where(barred, RESOLVED, 1), after]


def _whereabouts(state: State) -> Array:
    tensors = [[part.sum(axis=0) for part in groups] for groups in state.tensors()]

    def sums(matrices: list[Array]) -> Iterator[tuple[Array, float]]:
        vector, log = np.ones(1), 0.0
        for matrix in matrices:
            yield vector, log
            vector = vector @ matrix
            length = float(np.linalg.norm(vector)) or 1.0
            vector, log = vector / length, log + math.log(length)

    before, after = sums([each[0] for each in tensors]), list(sums([each[2].T for each in reversed(tensors)]))
    values, logs = np.transpose(
        [
            (left @ each[1] @ right, a + b)
            for (left, a), each, (right, b) in zip(before, tensors, reversed(after), strict=True)
        ]
    )
    return values * np.exp(logs - logs.max())
