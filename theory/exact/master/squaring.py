"""The master equation's time course by repeated squaring, whose cost grows only as the logarithm of the time.

It suits a small system with very unequal rates. Every term is positive, so a rare event keeps its digits.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from theory.exact.master.generator import Generator
from theory.model import Array

_MOST_STATES = 1 << 12
_TERMS = 20
# A dense product does this many multiply-adds in the time of a sparse one.
_DENSE_SPEED = 25


def work(generator: Generator, pace: float, times: Array) -> float:
    """In sparse multiply-adds."""
    size, doublings = len(generator.states), math.log2(2 + pace * times.max())
    return (doublings + _TERMS) * size**2 * (size + len(times)) / _DENSE_SPEED if size <= _MOST_STATES else math.inf


def evolved(
    generator: Generator, pace: float, probability: Array, times: Array, watch: Callable[[float], None]
) -> Array:
    """The probabilities [T][state] at `times`. `pace` is at least the fastest rate of escape."""
    stay = (1 - generator.escape / pace)[:, None]

    def briefly(vectors: Array, steps: Array | float) -> Array:
        """After a time of `steps`/pace, at most 1/pace, by uniformisation."""
        total = term = vectors
        for n in range(1, _TERMS):
            term = (stay * term + generator.hops @ term / pace) * steps / n
            total = total + term
        return total / total.sum(axis=0)

    whole, rest = np.divmod(pace * times, 1)
    vectors, matrix = briefly(np.tile(probability[:, None], len(times)), rest), briefly(np.eye(len(probability)), 1.0)
    doublings = int(whole.max()).bit_length()
    for n in range(doublings):
        watch(n / doublings)
        whole, bits = np.divmod(whole, 2)
        vectors[:, bits == 1] = matrix @ vectors[:, bits == 1]
        matrix[matrix < 1e-150] = 0  # Their products would be denormal, which is a hundred times slower.
        matrix = matrix @ matrix
        matrix /= matrix.sum(axis=0)
    return vectors.T
