"""The leading eigenvalue of an operator whose hops all have positive weights, such as a generator that loses particles.

Such an operator is far from normal, and an error in its right eigenvector alone would be magnified many times. So each
site's frame is a scaling that makes the left and the right eigenvector as alike as it can, and the bases describe both.
The eigenvalue's error is then the product of theirs.
"""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from theory.exact.dmrg.krylov import gmres
from theory.exact.dmrg.ladder import Effort
from theory.exact.dmrg.line import Line
from theory.exact.dmrg.operator import Alphabet, SiteOperator
from theory.exact.dmrg.pair import Linear, PairOperator, Preconditioner
from theory.exact.dmrg.sweeps import State
from theory.model import Array

_SHARE, _FLOOR, _STEPS = 0.2, 1e-8, 8
# The most that a letter's scale may change in one visit.
_STRIDE = 2.0
# The shift lies above the eigenvalue by this many times its scatter, and by this share of it at least.
_MARGIN, _LEAST_MARGIN = 2.0, 0.02
# A letter with less weight than this is not resolved, and keeps its scale.
_NEGLIGIBLE = 1e-9
# Both sectors must have this amplitude for the sign between them to count.
RESOLVED = 1e-3


class Leading:
    """By site, as the last sweep found them: the eigenvalue, each letter's amplitude and its chance in the histories
    that count, and whether the mode had a node."""

    keeps_first = False
    covectors: tuple[bool, ...] = (False, True)

    def __init__(self, line: Line, alphabet: Alphabet, effort: Effort, ceiling: float = math.inf) -> None:
        """The eigenvalue is known to lie below the `ceiling`."""
        self._ceiling = ceiling
        self._line, self._alphabet, self._workers = line, alphabet, effort.workers
        self.values, self.nodes = np.zeros(line.sites), np.zeros(line.sites, bool)
        self.amplitudes, self.chances = np.zeros((2, line.sites, alphabet[-1].letters.stop))

    def start(self, operator: list[SiteOperator], scales: Array, letters: Array) -> State:
        state = State(self._alphabet, [operator], scales[:, None] * np.eye(scales.shape[1]), letters)
        state.mix(np.ones((2, 1)))
        return state

    def reframe(self, site: int, frame: Array, centre: list[Array]) -> Array:
        weights = np.concatenate([(part * part).sum(axis=(2, 3)) for part in centre], axis=1)
        right, left = weights / weights.sum(axis=1, keepdims=True)
        self.amplitudes[site] = (right * left) ** 0.25
        overlaps = np.concatenate([(part[0] * part[1]).sum(axis=(1, 2)) for part in centre])
        self.chances[site] = overlaps / overlaps.sum()
        return frame * np.clip(((left + _NEGLIGIBLE) / (right + _NEGLIGIBLE)) ** 0.25, 1 / _STRIDE, _STRIDE)

    def solve(self, site: int, operators: list[PairOperator], vectors: Array) -> tuple[Array, Array]:
        (operator,), space = operators, operators[0].space
        right, left = vectors
        value = float(left @ operator(right) / (left @ right))
        # Inverse iteration keeps a vector positive, and so finds the leading mode, as long as the shift lies above it.
        unsettled = max(float(np.ptp(self.values)), abs(value - self.values[site]))
        shift = min(
            value + max(_MARGIN * unsettled, _LEAST_MARGIN * max(abs(value), self._line.slowest)), self._ceiling
        )
        rough = Preconditioner(operator, right, shift, self._line.slowest + max(shift - value, 0), self._workers)
        problems = [(operator, rough, right), (operator.transposed(), partial(rough, transposed=True), left)]
        right, left = vectors = np.array(
            self._workers.map(lambda each: _iterated(value, shift, *each), problems, 8 * space.size)
        )
        self.values[site], self.nodes[site] = left @ operator(right) / (left @ right), _has_node(operator, right, left)
        targets = vectors.copy()
        for part in space.split(targets):  # A sector with little weight here may have more further on.
            part /= np.sqrt((part * part).sum(axis=(1, 2), keepdims=True)) + 1e-150
        return vectors, targets


def _iterated(value: float, shift: float, operator: PairOperator, rough: Linear, start: Array) -> Array:
    residual = rough(operator(start) - value * start)
    mode = start + gmres(lambda each: rough(shift * each - operator(each)), residual, _SHARE, _FLOOR, _STEPS)
    return mode / np.linalg.norm(mode)


def _has_node(operator: PairOperator, right: Array, left: Array) -> bool:
    """The leading mode has one sign throughout, so it sends a positive flow from one sector to the other."""
    first = operator.space.cells[0]
    rest = np.r_[np.zeros(first.stop), right[first.stop :]]
    is_resolved = min(np.linalg.norm(right[first]), np.linalg.norm(rest)) > RESOLVED
    return bool(is_resolved and left[first] @ operator(rest)[first] * (left @ right) < 0)
