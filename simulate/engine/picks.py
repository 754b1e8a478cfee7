"""Choosing bonds in proportion to their rates, with no rejected picks and no bias."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from theory.model import Array

_MAX_SLOTS = 1 << 17
# In units of one pick's time: resolving a rare pick, and a table as large as the second-level cache.
_RARE_COST = 25.0
_SLOT_COST = 1 / 65536


@dataclass(frozen=True)
class PickTable:
    """Bonds by equally likely slot, for 32-bit variates.

    A bond gets as many whole slots as its weight allows. The slots left over, marked -1, lead to a second
    draw of 53 bits among the remainders, so each bond's probability is exact to rounding in a double.
    """

    slot_bonds: NDArray[np.int64]
    rare_bonds: NDArray[np.int64]
    rare_edges: NDArray[np.uint64]
    rare_guide: NDArray[np.int64]

    @classmethod
    def for_rates(cls, rates: Array) -> PickTable:
        weights = rates / rates.sum()
        slots = _slot_count(weights)
        owned = _whole_slots(weights, slots)
        slot_bonds = np.full(slots + 1, -1)
        slot_bonds[: owned.sum()] = np.repeat(np.arange(len(weights)), owned)

        slot_probability = (2**32 // slots) / 2**32
        remainders = np.maximum(weights - owned * slot_probability, 0)
        if not remainders.any():  # The rare draw is then never reached.
            remainders = weights
        rare_bonds = np.flatnonzero(remainders)
        cumulative = np.cumsum(remainders[rare_bonds])
        edges = np.round(cumulative / cumulative[-1] * 2**53).astype(np.uint64)
        # Where the search among the edges may begin, by the leading bits of the variate.
        cells = 2 * len(edges)
        cell_starts = (np.arange(cells, dtype=np.uint64) << np.uint64(32)) // np.uint64(cells) << np.uint64(21)
        return cls(slot_bonds, rare_bonds, edges, np.searchsorted(edges, cell_starts, side="right"))


def _whole_slots(weights: Array, slots: int) -> NDArray[np.int64]:
    # The factor keeps a weight of exactly k slots from rounding down to k - 1.
    return np.floor(weights * slots * (1 + 1e-14)).astype(np.int64)


def _slot_count(weights: Array) -> int:
    """The cheapest of the sizes at which the commonest rate fills whole slots."""
    values, counts = np.unique(weights[weights > 0], return_counts=True)
    commonest = values[np.argmax(values * counts)]
    multiples = np.unique(np.r_[1:13, 20, 2 ** np.arange(4, 12)])
    limit = max(_MAX_SLOTS, 4 * len(weights))
    sizes = np.minimum(np.ceil(multiples / commonest * (1 - 1e-14)), limit).astype(int).tolist()

    def cost(slots: int) -> float:
        rare_share = 1 - (_whole_slots(values, slots) @ counts) / slots
        return float(_RARE_COST * rare_share + _SLOT_COST * slots)

    return int(min(sizes, key=cost))
