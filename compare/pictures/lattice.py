"""Pictures of a system, drawn from its bond list: its rates, or the densities and flows of a result."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from compare.pictures.charts import Kind, Panel, Series
from compare.pictures.marks import SUBLATTICES
from compare.pictures.placing import Placed, placed
from compare.pictures.profiles import alternates
from theory.model import RESERVOIR, Array, InputError, System, Trait, network_of

MAX_DRAWN_BONDS = 20_000
_MOST_NUMBERED = 40


def lattice_panel(system: System) -> Panel:
    if system.bond_count > MAX_DRAWN_BONDS:
        raise InputError(
            f"a picture is limited to {MAX_DRAWN_BONDS:,} bonds, and this system has {system.bond_count:,}"
        )
    network, places = network_of(system), placed(system)
    (source, target, rate, link), forward = network.bonds, network.directions == 1
    enters, leaves = forward & (source == RESERVOIR), forward & (target == RESERVOIR)
    inner, has_ends = forward & ~enters & ~leaves, Trait.END_RATES.of(system)
    slow, is_irregular = _slow_bonds(system, inner)
    usual = inner & ~slow & (is_irregular | ~places.wraps)
    groups: dict[str, tuple[Any, int]] = {
        "entry" + ", rate α" * has_ends: (enters, 2),
        "exit" + ", rate β" * has_ends: (leaves, 4),
    }
    if system.p is not None:
        groups["bond of rate p"] = (usual & (link % 2 == 1), 6)
        groups[f"bond of rate {'q' if system.width else '2q'}"] = (usual & (link % 2 == 0), 3)
    elif not is_irregular and len(np.unique(rate[usual])) > 1:
        for parity, colour in ((1, 6), (0, 3)):
            groups[_with_rates("bond", rate[usual & (link % 2 == parity)])] = (usual & (link % 2 == parity), colour)
    elif not is_irregular:
        groups[_with_rates("bond", rate[usual])] = (usual, 6)
    groups |= {
        "to the opposite edge": (inner & ~slow & ~usual, 7),
        "backward": (network.directions == -1, 7),
        "attach or detach": (network.directions == 0, 1),
    }
    # A graph's rates are written on its bonds. A lattice's are in the legend, unless its slow bonds differ.
    written = rate if system.graph is not None else None
    series = [_arrows(name, "arrows", places, chosen, written, colour=n) for name, (chosen, n) in groups.items()]
    if is_irregular:
        series.append(_arrows("rate", "arrows", places, usual, rate, limits=(0, rate[usual].max())))
    written = rate if len(np.unique(rate[slow])) > 1 else written
    series.append(_arrows(_with_rates("slow bond", rate[slow]), "bold arrows", places, slow, written, colour=5))
    drawn = [each for each in series if len(each.x)]
    return Panel("", "", [*drawn, *_sites(system, places.sites), *_reservoirs(system, places)], is_diagram=True)


def network_panel(system: System, density: Array, flow: Array, title: str) -> list[Panel]:
    """A graph with the density on each site, and the net flow between each pair; nothing if it is too large."""
    if system.bond_count > MAX_DRAWN_BONDS:
        return []
    places = placed(system)
    net: dict[tuple[complex, complex], float] = {}
    for start, end, value in zip(places.start.round(9).tolist(), places.end.round(9).tolist(), flow, strict=True):
        key, sign = ((end, start), -1) if (end, start) in net else ((start, end), 1)
        net[key] = net.get(key, 0.0) + sign * value
    sizes = np.abs(list(net.values()))
    ends = np.array([pair[:: -1 if value < 0 else 1] for pair, value in net.items()]).ravel()
    sizes[sizes < 1e-12 * system.fastest_rate] = 0
    label = f"net flow, as the arrow's width (largest: {sizes.max():.3g})"
    at, names = places.sites, np.array(system.labels, dtype=object)
    series = [
        Series(
            label, "flows", ends.real, ends.imag, colour=7, z=sizes.repeat(2), names=_named_ends(system, ends, places)
        ),
        Series("density", "sites", at.real, at.imag, z=density, names=names, limits=(0, 1)),
        *_reservoirs(system, places),
    ]
    return [Panel("", "", series, title, is_diagram=True)]


def _named_ends(system: System, ends: Any, places: Placed) -> Any:
    name_at: dict[complex, str] = {}
    for edge, start, end in zip(system.edges(), places.start.round(9), places.end.round(9), strict=True):
        name_at.setdefault(start, edge.source)
        name_at.setdefault(end, edge.target)
    return np.array([name_at[place] for place in ends], dtype=object)


def _slow_bonds(system: System, inner: Any) -> tuple[Any, bool]:
    """By bond, whether it is slower than most of its kind; and whether the rates are too varied for that to say all."""
    _, _, rate, link = system.bonds
    slow = np.zeros(len(rate), bool)
    has_two_kinds = system.p is not None or system.width or alternates(system)
    for kind in (inner & (link % 2 == 0), inner & (link % 2 == 1)) if has_two_kinds else (inner,):
        if kind.any():
            values, counts = np.unique(rate[kind], return_counts=True)
            if 2 * counts[-1] < counts.sum() or len(values) > 4:
                return np.zeros(len(rate), bool), True
            slow |= kind & (rate < values[-1])
    return slow, False


def _with_rates(name: str, rates: Array) -> str:
    values = np.unique(rates)
    return f"{name}, rate {' or '.join(f'{value:.3g}' for value in values)}" if len(values) <= 2 else name


def _arrows(label: str, kind: Kind, places: Placed, chosen: Any, rates: Array | None, **style: Any) -> Series:
    """Bonds with the same ends are one arrow, and their rates add."""
    pairs, which = np.unique(np.c_[places.start, places.end][chosen].view(float), axis=0, return_inverse=True)
    z = None if rates is None else np.bincount(which.ravel(), rates[chosen], len(pairs)).repeat(2)
    return Series(label, kind, pairs[:, ::2].ravel(), pairs[:, 1::2].ravel(), z=z, **style)


def _sites(system: System, at: Any) -> list[Series]:
    if system.labels is not None:
        return [Series("site", "sites", at.real, at.imag, names=np.array(system.labels, dtype=object))]
    # The rings are numbered along the lowest column.
    every = 1 if system.sites <= _MOST_NUMBERED and not system.width else 4 if system.width else 5
    every *= math.ceil(system.sites / every / _MOST_NUMBERED)
    ell = np.arange(len(at)) + 1
    is_numbered = (ell <= system.sites) & ((ell == 1) | (ell % every == bool(system.width)))
    names, parity = np.where(is_numbered, ell.astype(str), "").astype(object), (ell - 1) % system.sites % 2
    return [
        Series(name, "sites", at.real[parity == n], at.imag[parity == n], colour=n, names=names[parity == n])
        for n, name in enumerate(SUBLATTICES.values())
        if n < system.sites
    ]


def _reservoirs(system: System, places: Placed) -> list[Series]:
    source, target, _, _ = system.bonds
    forward = network_of(system).directions == 1
    ends = {"in": places.start[forward & (source == RESERVOIR)], "out": places.end[forward & (target == RESERVOIR)]}
    return [
        Series("_reservoir", "sites", at.real, at.imag, names=np.full(len(at), name, dtype=object))
        for name, at in ((name, np.unique(at)) for name, at in ends.items())
        if len(at)
    ]
