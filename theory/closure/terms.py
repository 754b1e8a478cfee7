"""A derived expression, evaluated for many bonds and bystanders at once."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np
import scipy
import sympy as sp

from theory.closure.layout import ONE, ZERO, Sector
from theory.model import RESERVOIR, Array
from theory.support.arrays import Indices
from theory.symbolic import closure
from theory.symbolic.formulas import Formula


@cache
def _compiled(expression: sp.Expr) -> tuple[list[sp.Symbol], Formula, Formula]:
    variables = sorted(expression.free_symbols - {closure.rate}, key=str)
    return variables, Formula(expression), Formula(tuple(expression.diff(name) for name in variables))


class Term:
    """`expression` for the bonds of the `rates`, whose letters stand for the `sites`. It `reads` the moments of these
    letters."""

    def __init__(self, expression: sp.Expr, sectors: Sequence[Any], rates: Array, sites: Mapping[str, Indices]) -> None:
        variables, self._value, self._slopes = _compiled(expression)
        self._rates, self._cells, self.reads = rates, {}, list(map(closure.sites_of, variables))
        for variable, letters in zip(variables, self.reads, strict=True):
            cells = sectors[len(letters) - 1].cell(np.array([sites[letter] for letter in letters]))
            # The reservoir that a bond leaves is full.
            self._cells[variable.name] = np.where(cells == ZERO, ONE, cells) if letters == closure.SOURCE else cells

    def _arguments(self, state: Array) -> dict[str, Array]:
        return {closure.rate.name: self._rates, **{name: state[cells] for name, cells in self._cells.items()}}

    def value(self, state: Array) -> Array:
        return self._value(**self._arguments(state))

    def jacobian(self, state: Array) -> Any:
        """The sparse matrix of each value's derivatives by the cells of the state."""
        count, width = len(self._rates), len(self._cells)
        slopes, cells = np.empty((count, width)), np.empty((count, width), np.int64)
        for n, pair in enumerate(zip(self._slopes(**self._arguments(state)), self._cells.values(), strict=True)):
            slopes[:, n], cells[:, n] = pair
        slopes[cells <= ONE] = 0
        return scipy.sparse.csr_array(
            (slopes.ravel(), cells.ravel(), np.arange(count + 1) * width), (count, len(state))
        )


class Contribution:
    """What `expression` adds to d/dt of the moment of `letters`, for all `bonds` and all bystanders.

    `bonds` has one of each set that turns carry into each other. Only the cells in `rows` get anything.
    """

    def __init__(self, expression: sp.Expr, letters: str, sectors: Sequence[Sector], bonds: Any) -> None:
        sector, bystanders = sectors[len(letters) - 1], [each for each in letters if each in closure.BYSTANDERS]
        everywhere = sector.count * sector.symmetry.turns
        bond, *others = np.indices((len(bonds.rate), *(everywhere,) * len(bystanders))).reshape(len(bystanders) + 1, -1)
        sites = {closure.SOURCE: bonds.source[bond], closure.TARGET: bonds.target[bond]}
        wanted = np.ones(len(bond), bool)
        for earlier, later in itertools.pairwise(others):
            wanted &= earlier < later
        for letter, site in zip(bystanders, others, strict=True):
            wanted &= (site != sites[closure.SOURCE]) & (site != sites[closure.TARGET])
            sites[letter] = site
        for letter in letters:
            wanted &= sites[letter] != RESERVOIR

        candidates = np.flatnonzero(wanted)
        found = list(sector.stored(np.array([sites[letter][candidates] for letter in letters])))
        # A case that is stored twice is evaluated twice, which is rare and saves a matrix.
        cases = candidates[np.concatenate([sets for sets, _ in found])]
        self.rows = np.concatenate([cells for _, cells in found])
        self.term = Term(expression, sectors, bonds.rate[bond[cases]], {name: at[cases] for name, at in sites.items()})

    def add_value(self, state: Array, out: Array) -> None:
        np.add.at(out, self.rows, self.term.value(state))


def linear_map(contributions: Sequence[Contribution], state: Array) -> Callable[[Array, Array], None]:
    """A function that adds the derivative of the contributions, along a direction, to `out`."""
    matrix = scipy.sparse.vstack([each.term.jacobian(state) for each in contributions], format="csr")
    rows = np.concatenate([each.rows for each in contributions])
    return lambda direction, out: np.add.at(out, rows, matrix @ direction)
