"""Where a picture puts each site, and the two ends of each bond. A place is a complex number."""

from __future__ import annotations

import math
import re
from typing import Any, NamedTuple

import numpy as np

from theory.model import RESERVOIR, System, network_of

_SPACING = np.sqrt(3)
# A graph's sites are further apart than a lattice's, to leave room for their names and numbers.
_STEP, _LANE = 1.7, 1.3
_LONGEST_ROW = 16
_MOST_SPRUNG = 300
_TO_RESERVOIR, _ASLANT = 1.15, 0.35 + 0.55j


class Placed(NamedTuple):
    """`sites` is by site, and the rest by bond. One that `wraps` ends in the air, and stands for a bond to the far
    side of the picture."""

    sites: Any
    start: Any
    end: Any
    wraps: Any


def placed(system: System) -> Placed:
    network, numbered = network_of(system), _rings_and_columns(system)
    source, target, _, link = network.bonds
    forward: Any = np.ones(len(network.depths), complex)
    if numbered is not None:
        sites = _on_honeycomb(*numbered)
    elif system.periodic:
        sites = _round(system)
        forward = -1j * sites / np.maximum(np.abs(sites), 1e-9)
    elif system.graph is None:
        sites, forward = _folded(network.depths, np.zeros(system.sites), 1)
    else:
        sites, forward = _folded(network.depths, _LANE * _across(system), _STEP)
    start, end = sites[source], sites[target]
    enters, leaves = source == RESERVOIR, target == RESERVOIR
    for bond in np.flatnonzero(enters | leaves):
        site = max(source[bond], target[bond])
        way = forward[site] * (-1 if link[bond] == 0 else 1)
        step = _ASLANT if network.directions[bond] == 0 else _free_step(sites, site, way, system.graph is not None)
        (start if enters[bond] else end)[bond] = sites[site] + step
    wraps = np.zeros(len(link), bool)
    if numbered is not None:
        (ring, column), inner = numbered, ~enters & ~leaves
        # The first ring of a torus stands a second time after its last.
        closes = inner & (np.abs(ring[source] - ring[target]) == ring.max()) & (system.periodic and ring.max() > 1)
        for ends, at in ((start, source), (end, target)):
            ends[closes & (ring[at] == 0)] = _on_honeycomb(ring.max() + 1, column[at])[closes & (ring[at] == 0)]
        round_trip, rise = _SPACING * (column.max() + 1), (end - start).imag
        wraps = inner & (np.abs(rise) > max(_SPACING, round_trip - _SPACING) + 1e-9)
        end[wraps] -= 1j * np.sign(rise[wraps]) * round_trip
        wraps |= closes
    return Placed(sites, start, end, wraps)


def _rings_and_columns(system: System) -> Any:
    """Both from 0, by site, for a honeycomb. A graph is one if its labels are all those that `lattice` gives a tube."""
    if system.labels is None:
        return system.width and np.divmod(np.arange(system.sites * system.columns), system.sites)[::-1]
    named = [re.fullmatch(r"r([0-9]{1,6})c([0-9]{1,6})", label) for label in system.labels]
    return np.array([match.groups() for match in named if match], int).T - 1 if all(named) else None


def _on_honeycomb(ring: Any, column: Any) -> Any:
    """Along the flow a p bond spans 1 and a q bond 1/2, which makes the hexagons regular."""
    return (ring + (ring + 1) // 2) / 2 + 0.5 + 1j * _SPACING * (column - (ring % 4 >= 2) / 2)


def _round(system: System) -> Any:
    """A closed chain lies on a circle. In a closed graph, distances follow those along the bonds."""
    count = system.sites
    circle = 1j * np.exp(-2j * np.pi * np.arange(count) / count) * max(count / (2 * np.pi), 0.8)
    if system.graph is None or not 2 < count <= _MOST_SPRUNG:
        return circle
    import networkx

    source, target = system.bonds[:2]
    first = {site: (place.real, place.imag) for site, place in enumerate(circle)}
    found = networkx.kamada_kawai_layout(networkx.Graph(zip(source.tolist(), target.tolist(), strict=True)), pos=first)
    sites = np.array([complex(*found[site]) for site in range(count)])
    return sites * _STEP / np.median(np.abs(sites[source] - sites[target]))


def _across(system: System) -> Any:
    """Among the sites of one depth, a graph's come in the order of the sites that feed them."""
    network = network_of(system)
    (source, target, _, _), depths, across = network.bonds, network.depths, np.zeros(system.sites)
    feeds = (source != RESERVOIR) & (target != RESERVOIR) & (depths[source] < depths[target])
    for depth in np.unique(depths):
        sites = np.flatnonzero(depths == depth)
        pull, count = (
            np.bincount(target[feeds], values, system.sites)[sites] for values in (across[source[feeds]], None)
        )
        downward = np.argsort(-pull / np.maximum(count, 1), kind="stable")
        across[sites[downward]] = (len(sites) - 1) / 2 - np.arange(len(sites))
    return across


def _folded(depths: Any, across: Any, step: float) -> tuple[Any, Any]:
    """The places, and by site the way of the flow. What is long and thin runs to and fro, to fill the picture."""
    length, pitch = int(depths.max()) + 1, np.ptp(across) + 1.4
    rows = 1 if length * step <= _LONGEST_ROW else max(round(math.sqrt(length * step / pitch / 2.5)), 1)
    per_row = math.ceil(length / rows)
    row, place = np.divmod(depths, per_row)
    is_back = row % 2 == 1
    return step * np.where(is_back, per_row - 1 - place, place) + 1j * (across - pitch * row), 1 - 2 * is_back + 0j


def _free_step(sites: Any, site: int, way: complex, may_be_taken: bool) -> complex:
    """To a reservoir: along the flow, unless other sites lie that way."""
    if not may_be_taken:
        return _TO_RESERVOIR * way
    steps = _TO_RESERVOIR * way * np.exp(1j * np.pi / 5 * np.array([0, 1, -1, 2, -2]))
    room = np.abs(sites[site] + steps[:, None] - sites).min(axis=1)
    return complex(steps[np.minimum(room, 0.7).argmax()])
