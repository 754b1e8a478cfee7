"""A picture of any system, drawn from its bond list."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from compare.pictures.charts import Panel, Series
from theory.model import RESERVOIR, Array, InputError, System, Trait, network_of

MAX_DRAWN_BONDS = 20_000
_MOST_LABELS = 40
_SPACING = np.sqrt(3)


def _rings_and_columns(system: System) -> Any:
    """Both from 0, by site. A graph has them if its labels are all those of a tube that `lattice` wrote."""
    if system.labels is None:
        return np.divmod(np.arange(system.sites * system.columns), system.sites)[::-1]
    named = [re.fullmatch(r"r([0-9]{1,6})c([0-9]{1,6})", label) for label in system.labels]
    return np.array([match.groups() for match in named if match], int).T - 1 if all(named) else None


def _ring_places(system: System, ring: Any, column: Any) -> tuple[Array, Array]:
    """Along the flow a p bond of the honeycomb spans 1 and a q bond 1/2, which makes the hexagons regular."""
    if system.width is None and Trait.RINGS.of(system):
        return ring + 1.0, np.zeros(len(ring))
    return (ring + (ring + 1) // 2) / 2 + 0.5, _SPACING * (column - (ring % 4 >= 2) / 2)


def _graph_places(system: System) -> tuple[Any, Array]:
    """A site lies as far along as its depth, and across in the order of the sites that feed it."""
    network = network_of(system)
    (source, target, _, _), depths, across = network.bonds, network.depths, np.zeros(system.sites)
    feeds = (source != RESERVOIR) & (target != RESERVOIR) & (depths[source] < depths[target])
    for depth in np.unique(depths):
        sites = np.flatnonzero(depths == depth)
        pull, count = (
            np.bincount(target[feeds], values, system.sites)[sites] for values in (across[source[feeds]], None)
        )
        across[sites[np.argsort(pull / np.maximum(count, 1), kind="stable")]] = (
            np.arange(len(sites)) - (len(sites) - 1) / 2
        )
    return depths + 1.0, across


def lattice_panel(system: System) -> Panel:
    if system.bond_count > MAX_DRAWN_BONDS:
        raise InputError(
            f"a picture is limited to {MAX_DRAWN_BONDS:,} bonds, and this system has {system.bond_count:,}"
        )
    network, numbered = network_of(system), _rings_and_columns(system)
    has_rings = numbered is not None
    (source, target, _, link), forward = network.bonds, network.directions == 1
    places = np.array(_ring_places(system, *numbered) if has_rings else _graph_places(system))
    enters, leaves = source == RESERVOIR, target == RESERVOIR
    # A reservoir lies a step up or down the flow from its site. In a graph that may be taken, so it lies aslant.
    outward = (
        np.array([np.where(link == 0, -1.0, 1.0), np.zeros(len(link))])
        if has_rings
        else np.array([np.where(link == 0, -0.5, 0.5), np.full(len(link), 0.3)])
    )
    outward[:, network.directions == 0] = [[0.0], [0.6]]
    start = np.where(enters, places[:, target] + outward, places[:, source])
    end = np.where(leaves, places[:, source] + outward, places[:, target])
    round_trip = _SPACING * (numbered[1].max() + 1) if has_rings else np.inf
    wraps = np.abs(end[1] - start[1]) > max(_SPACING, round_trip - _SPACING)
    end[1, wraps] -= np.sign(end[1] - start[1])[wraps] * round_trip
    # Where bonds lead both ways, each keeps to its own side.
    pairs = set(zip(source.tolist(), target.tolist(), strict=True))
    is_two_way = np.array([(b, a) in pairs for a, b in zip(source.tolist(), target.tolist(), strict=True)])
    aside = is_two_way * 0.09 * np.array([start[1] - end[1], end[0] - start[0]]) / np.hypot(*(end - start))
    start, end = start + aside, end + aside

    inner = forward & ~enters & ~leaves
    is_alternating = system.p is not None
    groups: dict[str, tuple[Any, int]] = {
        "entry" + ", rate α" * Trait.END_RATES.of(system): (forward & enters, 2),
        "exit" + ", rate β" * Trait.END_RATES.of(system): (forward & leaves, 5),
        "bond of rate p" if is_alternating else "bond": (inner & ~wraps & ((link % 2 == 1) | (not is_alternating)), 6),
        f"bond of rate {'q' if system.width else '2q'}": (inner & ~wraps & (link % 2 == 0) & is_alternating, 3),
        "round the tube": (inner & wraps, 7),
        "backward": (network.directions == -1, 4),
        "attach or detach": (network.directions == 0, 1),
    }
    series = [
        Series(
            name,
            "arrows",
            np.c_[start[0], end[0]][chosen].ravel(),
            np.c_[start[1], end[1]][chosen].ravel(),
            colour=colour,
        )
        for name, (chosen, colour) in groups.items()
        if chosen.any()
    ]
    return Panel(
        "distance along the flow, in bond lengths" if has_rings else "hops from the entry",
        "",
        [*series, *_sites(system, places, has_rings)],
        is_diagram=True,
    )


def _sites(system: System, places: Array, has_rings: bool) -> list[Series]:
    if system.labels is not None:
        named = [Series("_label", "labels", places[0], places[1], z=np.array(system.labels, dtype=object))]
        return [
            Series("site", "simulation", places[0], places[1]),
            *named[: system.sites <= _MOST_LABELS and not has_rings],
        ]
    parity = np.arange(places.shape[1]) % system.sites % 2
    names = ("x sublattice, odd ℓ", "y sublattice, even ℓ")
    return [
        Series(name, "simulation", places[0, parity == n], places[1, parity == n], colour=n)
        for n, name in enumerate(names)
        if n < system.sites
    ]
