"""The generator as a matrix product operator, built from a bond list whose sites are numbered along the line.

A state is a word with one *letter* a site. For the plain process the letters are empty and full. With one
second-class particle, a letter also tells on which side that particle lies. The number of such particles to the left
of a cut is the cut's *sector*, and every matrix here falls into blocks by sector.
"""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Hashable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from theory.model import RESERVOIR, Array, Bonds

# A species is a site's occupation in each of several coupled copies.
Species = tuple[int, ...]
LEFT, RIGHT = 0, 1
# The two channels that cross every cut: no hop has been placed on the left yet, or a whole one has.
IDLE, DONE = "idle", "done"


class Group(NamedTuple):
    """Letters that lead from one sector, on their left, to one on their right."""

    sectors: tuple[int, int]
    species: tuple[Species, ...]
    first: int

    @property
    def letters(self) -> slice:
        return slice(self.first, self.first + len(self.species))


Alphabet = tuple[Group, ...]
PLAIN: Alphabet = (Group((0, 0), ((0,), (1,)), 0),)
SECOND_CLASS: Alphabet = (
    Group((0, 0), ((0, 0), (1, 1)), 0),
    Group((0, 1), ((0, 1),), 2),
    Group((1, 1), ((0, 0), (1, 1)), 3),
)


class Channel(NamedTuple):
    """One of the operator's terms across a cut, which takes a state from the sector `before` to `after`."""

    name: Hashable
    after: int
    before: int


class Entry(NamedTuple):
    """A site's link between a channel on its left and one on its right, from one group of letters to another."""

    channels: tuple[Channel, Channel]
    after: int
    before: int


class SiteOperator(NamedTuple):
    """Each of `matrices` [entry][letter][letter] is zero outside its entry's two groups."""

    entries: list[Entry]
    matrices: Array


def _hop(behind: Species, ahead: Species) -> tuple[Species, Species]:
    """The hopping rule, which acts on every copy at once."""
    return tuple(map(min, behind, ahead)), tuple(map(max, behind, ahead))


def _moves(species: list[Species], source: int, target: int) -> Iterator[dict[int, tuple[Species, Species]]]:
    """Each change that a bond can make: by site, the species after and before."""
    full, empty = ([(value,) * len(species[0])] for value in (1, 0))
    for before in itertools.product(
        full if source == RESERVOIR else species, empty if target == RESERVOIR else species
    ):
        if (after := _hop(*before)) != before:
            yield {site: (after[n], before[n]) for n, site in enumerate((source, target)) if site != RESERVOIR}


@cache
def _blocks(alphabet: Alphabet, change: tuple[Species, Species] | None) -> list[tuple[int, int, Array]]:
    """The matrix that makes one species of another, or for None leaves all as they are, by groups after and before."""
    found, size = [], alphabet[-1].letters.stop
    for (n, after), (m, before) in itertools.product(enumerate(alphabet), repeat=2):
        matrix = np.zeros((size, size))
        matrix[after.letters, before.letters] = [
            [(new, old) == change if change else new == old for old in before.species] for new in after.species
        ]
        if matrix.any():
            found.append((n, m, matrix))
    return found


def boundary(alphabet: Alphabet, side: int) -> Channel:
    return Channel(IDLE, 0, 0) if side == LEFT else Channel(DONE, *(alphabet[-1].sectors[RIGHT],) * 2)


def build(
    alphabet: Alphabet, sites: int, bonds: Bonds, gains: Array, losses: Array, barring: Array | None = None
) -> list[SiteOperator]:
    """The operator in which each bond adds `gains` to the state that it leads to, and takes `losses` from its own.

    For the generator, both are the rates. A hop that removes the second-class particle keeps only its loss, and
    `barring` is a further rate, by site, at which that particle is lost.
    """
    species = list(dict.fromkeys(each for group in alphabet for each in group.species))
    # By site, and by the names on its left and right and its change: the weight.
    terms: list[dict[tuple, float]] = [
        defaultdict(float, {(n, n, None): 1.0 for n in (IDLE, DONE)}) for _ in range(sites)
    ]
    for source, target, gain, loss in zip(bonds.source.tolist(), bonds.target.tolist(), gains, losses, strict=True):
        for move in _moves(species, source, target):
            staying = {site: (before, before) for site, (_, before) in move.items()}
            for changes, weight in ((move, gain), (staying, -loss)):
                if weight:
                    _place(terms, changes, weight)
    for site, rate in enumerate(() if barring is None else barring):
        _place(terms, {site: (SECOND_CLASS[1].species[0],) * 2}, -rate)
    return _in_sectors(alphabet, terms)


def _place(terms: list[dict[tuple, float]], changes: dict[int, tuple[Species, Species]], weight: float) -> None:
    """Terms that begin alike share a channel, so the weight goes with the last site."""
    first, last = min(changes), max(changes)
    name = IDLE if first == last else (first, changes[first])
    terms[last][name, DONE, changes[last]] += weight
    if first < last:
        terms[first][IDLE, name, changes[first]] = 1.0
        for between in range(first + 1, last):
            terms[between][name, name, None] = 1.0


def _in_sectors(alphabet: Alphabet, terms: list[dict[tuple, float]]) -> list[SiteOperator]:
    by_site: list[dict[Entry, Array]] = []
    reached = {boundary(alphabet, LEFT)}
    for site_terms in terms:
        entries: dict[Entry, Array] = {}
        for (*names, change), weight in site_terms.items():
            for after, before, matrix in _blocks(alphabet, change):
                left, right = map(Channel, names, alphabet[after].sectors, alphabet[before].sectors)
                if left in reached:
                    entry = Entry((left, right), after, before)
                    entries[entry] = entries.get(entry, 0) + weight * matrix
        by_site.append(entries)
        reached = {entry.channels[RIGHT] for entry in entries}
    operators, reached, size = [], {boundary(alphabet, RIGHT)}, alphabet[-1].letters.stop
    for entries in reversed(by_site):
        kept = [entry for entry in entries if entry.channels[RIGHT] in reached]
        operators.append(SiteOperator(kept, np.reshape([entries[entry] for entry in kept], (-1, size, size))))
        reached = {entry.channels[LEFT] for entry in kept}
    return operators[::-1]
