"""The configurations that the master equation runs over: all 2ⁿ, or those with a fixed number of particles."""

from __future__ import annotations

import math
from typing import Any, Protocol

import numpy as np

from theory.model import RESERVOIR, Array
from theory.model.placements import placements
from theory.support.arrays import Indices

MAX_STATES = 1 << 21


def is_within_reach(sites: int, particles: int | None) -> bool:
    # Past this many free choices there are too many states for certain, and the count itself would be slow.
    choices = sites if particles is None else min(particles, sites - particles)
    return choices < 64 and (2**sites if particles is None else math.comb(sites, choices)) <= MAX_STATES


class States(Protocol):
    """Configurations are known by their numbers, from 0."""

    def summed(self, by_site: Any) -> Any:
        """By configuration, the sum of these values over its particles."""

    def moves(self, source: int, target: int) -> tuple[Any, Any]:
        """The configurations in which a particle can hop between these sites, and those that it leads to."""

    def densities(self, probability: Array) -> Array:
        """By site."""

    def together(self, probability: Array) -> Array:
        """The covariance [site][site] of the occupations."""

    def start(self, density: Array) -> Array:
        """The probabilities in a start with these densities by site."""


class AnyNumber:
    """Bit i of a configuration's number is the occupation of site i."""

    def __init__(self, sites: int) -> None:
        self._sites, self._numbers = sites, np.arange(1 << sites, dtype=np.int32)

    def summed(self, by_site: Any) -> Any:
        sums = np.zeros(1, by_site.dtype)
        for value in by_site:
            sums = np.concatenate([sums, sums + value])
        return sums

    def moves(self, source: int, target: int) -> tuple[Any, Any]:
        behind, ahead = (0 if site == RESERVOIR else 1 << site for site in (source, target))
        ready = self._numbers[self._numbers & (behind | ahead) == behind]
        return ready, ready ^ (behind | ahead)

    def densities(self, probability: Array) -> Array:
        densities = []
        for _ in range(self._sites):  # Each pass sums out the highest site.
            empty, full = probability.reshape(2, -1)
            densities.append(full.sum())
            probability = empty + full
        return np.array(densities[::-1])

    def together(self, probability: Array) -> Array:
        density = self.densities(probability)
        both = [self.densities(probability * (self._numbers >> site & 1)) for site in range(self._sites)]
        return np.array(both) - np.outer(density, density)

    def start(self, density: Array) -> Array:
        probability = np.ones(1)
        for chance in density:
            probability = np.concatenate([probability * (1 - chance), probability * chance])
        return probability


class FixedNumber:
    """A configuration lists the places of its particles, or of its holes if they are fewer, in rising order. Its number
    is Σ C(place, rank), so a long lattice costs no more than its configurations."""

    def __init__(self, sites: int, particles: int) -> None:
        self._sites, self._lists_holes, listed = sites, 2 * particles > sites, min(particles, sites - particles)
        self._binomials = np.array([[math.comb(place, n + 1) for place in range(sites)] for n in range(listed)])
        self._places = np.empty((math.comb(sites, listed), listed), np.min_scalar_type(sites))
        rest = np.arange(len(self._places))
        for n in reversed(range(listed)):
            self._places[:, n] = np.searchsorted(self._binomials[n], rest, side="right") - 1
            rest -= self._binomials[n][self._places[:, n]]
        by_site = (np.argsort(self._places, axis=None, kind="stable") // listed).astype(np.int32)
        self._listing = by_site.reshape(sites, -1)

    def summed(self, by_site: Any) -> Any:
        sums = sum(by_site[places] for places in self._places.T)
        return by_site.sum() - sums if self._lists_holes else sums

    def moves(self, source: int, target: int) -> tuple[Any, Any]:
        behind, ahead = (target, source) if self._lists_holes else (source, target)
        # Taking one place out of each list keeps their order, so the two sets pair off as they stand.
        before, after = self._listing[behind], self._listing[ahead]
        return before[(self._places[before] != ahead).all(axis=1)], after[(self._places[after] != behind).all(axis=1)]

    def _listed(self, probability: Array) -> Array:
        return probability[self._listing].sum(axis=1)

    def densities(self, probability: Array) -> Array:
        return probability.sum() - self._listed(probability) if self._lists_holes else self._listed(probability)

    def together(self, probability: Array) -> Array:
        share, listed = self._listed(probability), self._places.shape[1]
        both = [
            np.bincount(self._places[some].ravel(), np.repeat(probability[some], listed), self._sites)
            for some in self._listing
        ]
        return np.array(both) - np.outer(share, share)

    def start(self, density: Array) -> Array:
        chances = placements(1 - density if self._lists_holes else density).chances
        is_sure: Indices = (chances == 1) * 1
        with np.errstate(divide="ignore"):
            odds = np.log(chances / np.where(is_sure, 1, 1 - chances))
        logs = np.where(is_sure[self._places].sum(axis=1) == is_sure.sum(), odds[self._places].sum(axis=1), -np.inf)
        probability = np.exp(logs - logs.max())
        return probability / probability.sum()
