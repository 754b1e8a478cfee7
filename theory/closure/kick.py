"""The disturbance that counted hops leave in a steady state."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from functools import cache

import numpy as np
import sympy as sp

from theory.closure.equations import Equations
from theory.closure.layout import ONE, Sector
from theory.closure.terms import Contribution
from theory.model import RESERVOIR, Array, Bonds
from theory.support.arrays import Indices
from theory.symbolic import closure
from theory.symbolic.formulas import Formula
from theory.symbolic.kicks import closed_kick

_CHUNK = 1 << 14
_compiled = cache(Formula)


def kick_of(equations: Equations, state: Array, signs: Indices | Array) -> Array:
    """For hops that count with these `signs`, or any weights, by bond. The `equations`' symmetry must keep them."""
    bonds, sectors, kick = equations.bonds, equations.sectors, np.zeros(equations.size)
    in_first_column = np.where(bonds.source == RESERVOIR, bonds.target, bonds.source) < sectors[0].count
    counted = Bonds._make(values[in_first_column & (signs != 0)] for values in bonds._replace(rate=signs * bonds.rate))
    for sector in sectors:
        for ends in ("i", "j", "ij")[: 1 + sector.size]:
            letters = ends + closure.BYSTANDERS[: sector.size - len(ends)]
            Contribution(closed_kick(letters, equations.order), letters, sectors, counted).add_value(state, kick)
        _add_for_bystanders(sectors, sector, state, counted, kick)
    return kick


def _add_for_bystanders(sectors: Sequence[Sector], sector: Sector, state: Array, bonds: Bonds, kick: Array) -> None:
    """The sets that hold neither end of a bond. Every set feels every bond, so what the expression reads is first
    laid out in plain tables, which turn with the bond."""
    letters, turns, out = closure.BYSTANDERS[: sector.size], sector.symmetry.turns, kick[sector.cells]
    derived = closed_kick(letters, len(sectors))
    places: dict[str, Indices] = {}
    variables = sorted(derived.free_symbols - {closure.rate}, key=str)
    if not state[sectors[0].cells.stop :].any():
        return
    for source, target, rate, _ in zip(*bonds, strict=True):
        ends = {closure.SOURCE: source, closure.TARGET: target}
        absent = [name for name in variables if _has_reservoir(closure.sites_of(name), ends)]
        expression = derived.xreplace(dict.fromkeys(absent, sp.S.Zero))
        if expression == 0:
            continue
        tables = {name: _table(sectors, state, closure.sites_of(name), ends) for name in set(variables) - set(absent)}
        places = places or _places(sector, letters)
        for turn in range(turns):
            turned = {
                name.name: (np.roll(table, turn * sector.count, range(table.ndim)).ravel(), _others(name))
                for name, table in tables.items()
                if table.ndim
            }
            numbers = {
                closure.rate.name: rate,
                **{name.name: table for name, table in tables.items() if not table.ndim},
            }
            for first in range(0, len(out), _CHUNK):
                chunk = slice(first, first + _CHUNK)
                read = {name: table.take(places[others][chunk]) for name, (table, others) in turned.items()}
                out[chunk] += _compiled(expression)(**numbers, **read)
    kick[sector.unused] = 0


def _has_reservoir(letters: str, ends: dict[str, int]) -> bool:
    return len(letters) > 1 and any(ends.get(letter) == RESERVOIR for letter in letters)


def _others(variable: sp.Symbol) -> str:
    return "".join(letter for letter in closure.sites_of(variable) if letter in closure.BYSTANDERS)


def _places(sector: Sector, letters: str) -> dict[str, Indices]:
    """For each choice of the `letters`, where each cell's sites lie in a flattened table."""
    sites, everywhere = dict(zip(letters, sector.sites(), strict=True)), sector.count * sector.symmetry.turns
    return {
        "".join(some): np.ravel_multi_index([sites[letter] for letter in some], (everywhere,) * size)
        for size in range(1, len(letters) + 1)
        for some in itertools.combinations(letters, size)
    }


def _table(sectors: Sequence[Sector], state: Array, letters: str, ends: dict[str, int]) -> Array:
    """The moment of `letters`, with an axis for each bystander. It is zero where one of those is an end."""
    if letters == closure.SOURCE and ends[letters] == RESERVOIR:
        return np.array(state[ONE])
    fixed = [ends[letter] for letter in letters if letter in ends]
    shape = (sectors[0].count * sectors[0].symmetry.turns,) * (len(letters) - len(fixed))
    free = np.indices(shape).reshape(len(shape), int(np.prod(shape)))
    cells = sectors[len(letters) - 1].cell(np.array(np.broadcast_arrays(*np.reshape(fixed, (-1, 1)), *free)))
    return (state[cells] * ~np.isin(free, list(ends.values())).any(axis=0)).reshape(shape)
