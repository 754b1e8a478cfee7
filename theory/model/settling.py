"""Where a fixed number of particles end up on a network with no reservoir.

Within a strongly connected part, every placement of its particles leads to every other. Between parts they only move
downstream, until each bond from one part to another has an empty part behind it or a full one ahead.
"""

from __future__ import annotations

import graphlib
from typing import Any

import numpy as np

from theory.support.arrays import Indices, graph_of


def settled(source: Indices, target: Indices, sites: int, particles: int) -> tuple[Any, Any]:
    """By site: whether it is ever full in the steady state, and whether it is ever empty. Neither holds of the sites
    between which the start decides."""
    import scipy.sparse.csgraph

    count, part = scipy.sparse.csgraph.connected_components(graph_of(source, target, sites), connection="strong")
    size = np.bincount(part)
    behind, ahead = np.unique(np.array([part[source], part[target]])[:, part[source] != part[target]], axis=1)
    sorter = graphlib.TopologicalSorter(dict.fromkeys(range(count), ()))
    for upstream, downstream in zip(behind.tolist(), ahead.tolist(), strict=True):
        sorter.add(upstream, downstream)
    order, held = np.array(list(sorter.static_order())), np.zeros(count, np.int64)
    held[order] = np.clip(particles - np.cumsum(size[order]) + size[order], 0, size[order])

    # That is one ending. There is another if a rearmost particle could as well have gone to a foremost vacancy.
    fills, drains = held > 0, held < size
    rear, front = fills.copy(), drains.copy()
    rear[ahead[fills[behind]]], front[behind[drains[ahead]]] = False, False
    is_joined = front[behind] & rear[ahead]
    is_open = rear & (np.bincount(ahead[is_joined], minlength=count) < front.sum() - front)
    is_open |= front & (np.bincount(behind[is_joined], minlength=count) < rear.sum() - rear)
    return (fills & ~is_open)[part], (drains & ~is_open)[part]
