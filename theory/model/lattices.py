"""The builders: each turns one kind of lattice, or one more process, into bonds."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from theory.model.bonds import NO_LINK, RESERVOIR, Bonds, Network, hops_from_reservoir
from theory.model.graphs import ENTRY, EXIT, Edge
from theory.support.arrays import Array, Indices, read_only


def rings(link_rates: Array, bonds_per_site: Indices, columns: int, is_ribbon: bool, is_closed: bool) -> Bonds:
    """A chain or a honeycomb tube. A ribbon lacks the bonds that cross the tube's seam. If it `is_closed`, there is no
    link 0, and link N leads to the first ring."""
    sites = len(link_rates) - 1
    link = np.repeat(np.arange(is_closed, sites + 1), bonds_per_site[is_closed:])
    is_second = np.diff(link, prepend=-1) == 0
    shift = is_second * np.where(link % 4 == 2, 1, -1)
    link, shift = np.repeat(link, columns), np.repeat(shift, columns)
    column = np.arange(len(link)) % columns
    source = np.where(link == 0, RESERVOIR, column * sites + link - 1)
    target = np.where((link == sites) & (not is_closed), RESERVOIR, (column + shift) % columns * sites + link % sites)
    bonds = Bonds(source, target, (link_rates / bonds_per_site)[link], link)
    inside = (column + shift >= 0) & (column + shift < columns)
    return Bonds._make(values[inside] for values in bonds) if is_ribbon else bonds


def graph(edges: Sequence[Edge], labels: Sequence[str]) -> Bonds:
    index = {ENTRY: RESERVOIR, EXIT: RESERVOIR} | {label: n for n, label in enumerate(labels)}
    source, target = np.array([(index[edge.source], index[edge.target]) for edge in edges]).T
    is_inner = (source != RESERVOIR) & (target != RESERVOIR)
    link = np.where(is_inner, np.cumsum(is_inner), np.where(source == RESERVOIR, 0, is_inner.sum() + 1))
    return Bonds(source, target, np.array([edge.rate for edge in edges]), link)


def graph_depths(bonds: Bonds, sites: int, is_closed: bool) -> Indices:
    """Hops from the entry, or from a closed graph's first site. A site that none reach is placed by its hops to the
    exit."""
    source, target = (np.r_[bonds.source, RESERVOIR], np.r_[bonds.target, 0]) if is_closed else bonds[:2]
    after, before = (hops_from_reservoir(*ends, sites) for ends in ((source, target), (target, source)))
    through = np.nan_to_num((after + before).min(), posinf=0)
    return np.where(np.isfinite(after), after - 1, np.maximum(through - before - 1, 0)).astype(np.int64)


def network(
    base: Bonds,
    depths: Indices,
    columns: int,
    turns: int,
    has_rings: bool,
    processes: dict[str, float],
    particles: int | None,
) -> Network:
    """`base` with the `processes` back, gamma, delta, attach and detach. Each is just more bonds."""
    source, target, rate, link = base
    enters, leaves = source == RESERVOIR, target == RESERVOIR
    last_link = int(link[~leaves].max(initial=0)) + 1
    reverse_rate = np.select([enters, leaves], [processes["gamma"], processes["delta"]], processes["back"] * rate)
    parts = [(base, 1), (Bonds._make(values[reverse_rate > 0] for values in (target, source, reverse_rate, link)), -1)]
    sites, reservoir = np.arange(len(depths)), np.full(len(depths), RESERVOIR)
    for name, behind, ahead in (("attach", reservoir, sites), ("detach", sites, reservoir)):
        if processes[name]:
            parts.append((Bonds(behind, ahead, np.full(len(sites), processes[name]), np.full(len(sites), NO_LINK)), 0))

    bonds = Bonds._make(read_only(np.concatenate(values)) for values in zip(*(part for part, _ in parts), strict=True))
    directions = np.concatenate([np.full(len(part.rate), direction) for part, direction in parts])
    classes = np.arange(len(directions))
    if has_rings and turns == columns:  # Bonds are alike if they serve one process at one ring.
        places = [part.link if direction else depths for part, direction in parts]
        classes = np.unique(
            np.concatenate([n * (last_link + 1) + at for n, at in enumerate(places)]), return_inverse=True
        )[1]
    gate = directions * (bonds.link == (0 if particles is None else last_link - 1))
    if particles is not None and not has_rings:  # The first bond listed, less whatever comes back along it.
        along, against = (
            (bonds.source == a) & (bonds.target == b) for a, b in ((source[0], target[0]), (target[0], source[0]))
        )
        gate = along * 1 - against
    return Network(
        bonds, directions, classes, depths, columns, last_link, has_rings and len(parts) == 2, gate, particles
    )
