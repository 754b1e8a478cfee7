"""The lattice and its rates."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from theory.model import lattices, parameters
from theory.model.bonds import RESERVOIR, Bonds, Network, Symmetry
from theory.model.graph_sources import edges_of
from theory.model.graphs import ENTRY, EXIT, MAX_GRAPH_BONDS, Edge, labels_of
from theory.model.rates import Rate, RateLike
from theory.model.slow_bonds import changed_arguments, rates_by_link
from theory.model.traits import Trait
from theory.support.arrays import Array, Indices, read_only
from theory.support.errors import InputError, quoted
from theory.support.precision import mp, ours, users

# Any system but a plain chain or tube is always lowered to its bonds.
MAX_NETWORK_SITES = 1_000_000
PROCESSES = ("back", "gamma", "delta", "attach", "detach")
_CLOSED_NAMES = {"chain": "ring", "tube": "torus", "ribbon": "closed ribbon"}
_GREEK = {"gamma": "γ", "delta": "δ"}


@dataclass(frozen=True, init=False, repr=False)
class System:
    """An open chain, or with `width` a honeycomb tube or `ribbon`, of `sites` rings along the flow; or any `graph`.

    Bonds out of odd rings have rate p (default 1). Out of even rings a tube has two bonds a site of rate q
    (default 1/2), and a chain one of rate 2q. `bond_rates` replaces `sites`, `p` and `q` with N - 1 rates,
    each that of a single bond between a ring and the next. Rates are numbers or text such as ``"1/3"``. In a
    dict or a Series of rates, numbered keys decide the order.

    `graph` replaces all of those, and α and β, which are then None: (source, target, rate) triples, a DataFrame
    with those columns, or a networkx or igraph graph whose edges have a "rate". The labels "in" and "out" are the
    reservoirs. An undirected edge between two sites goes both ways.

    On any lattice, `back` gives each bond between two sites a reverse one of that many times its rate. Particles also
    leave where they enter at the rate `gamma`, and enter where they leave at `delta`. Every empty site fills at the
    rate `attach`, and every full one empties at `detach`.

    With `periodic` the last ring feeds the first, which makes a ring, a torus or a closed ribbon. It has N bond rates
    and no α or β, and holds a fixed number of `particles`, or the number nearest to a `density`. Either of those also
    makes a graph without reservoirs a closed system.

    `slow_bond`, such as ``{10: 0.2}`` or ``"10:0.2"``, gives each bond of a link that rate. The system then equals the
    one with all its `bond_rates`, or its `graph`, written out.
    """

    sites: int
    width: int | None
    alpha: Rate
    beta: Rate
    p: Rate | None
    q: Rate | None
    bond_rates: tuple[Rate, ...] | None
    ribbon: bool
    back: Rate
    gamma: Rate
    delta: Rate
    attach: Rate
    detach: Rate
    graph: tuple[Edge, ...] | None
    periodic: bool
    particles: int | None
    # These are no fields: how a rate was given makes no difference to the system, nor to a cache.
    slow_bond: ClassVar[tuple[tuple[int, Rate], ...]] = ()
    _before: ClassVar[System]

    def __init__(
        self,
        sites: int | None = None,
        *,
        alpha: RateLike | None = None,
        beta: RateLike | None = None,
        width: int | None = None,
        p: RateLike | None = None,
        q: RateLike | None = None,
        bond_rates: Iterable[RateLike] | None = None,
        ribbon: bool = False,
        back: RateLike = 0,
        gamma: RateLike = 0,
        delta: RateLike = 0,
        attach: RateLike = 0,
        detach: RateLike = 0,
        graph: Any = None,
        periodic: bool = False,
        particles: int | None = None,
        density: RateLike | None = None,
        slow_bond: Any = None,
    ) -> None:
        ribbon, periodic = parameters.switch(ribbon, "ribbon"), parameters.switch(periodic, "periodic")
        if particles is not None or density is not None:
            if graph is None and not periodic:
                raise InputError("only a closed lattice has a fixed number of particles or density: add periodic")
            periodic = True
        if graph is None:
            described = parameters.rings(sites, width, p, q, bond_rates, periodic) | parameters.ends(
                alpha, beta, periodic
            )
        elif any(each is not None for each in (sites, width, p, q, bond_rates, alpha, beta)):
            raise InputError(
                "a graph is the whole system: give no sites, width, p, q, bond rates, alpha or beta with it"
            )
        else:
            edges = edges_of(graph)
            described = {"graph": edges, "sites": len(labels_of(edges))}
        if ribbon and width is None:
            raise InputError("a ribbon needs a width")
        vars(self).update(
            dict.fromkeys(field.name for field in fields(self)), **described, ribbon=ribbon, periodic=periodic
        )
        given = zip(PROCESSES, (back, gamma, delta, attach, detach), strict=True)
        vars(self).update({name: Rate(value, name) for name, value in given})
        if not self.is_plain and self.sites * self.columns > MAX_NETWORK_SITES:
            raise InputError(f"any system but a plain chain or tube is limited to {MAX_NETWORK_SITES:,} sites in all")
        if periodic:
            _refuse_reservoirs(self)
            vars(self).update(parameters.filling(particles, density, self.sites * self.columns))
        if slow_bond is not None and (rates := rates_by_link(slow_bond)):
            self._slow_down(rates)
        elif graph is not None:
            is_frozen(self)

    def _slow_down(self, rates: dict[int, Rate]) -> None:
        before = copy.copy(self)
        links = [] if self.graph is None else lattices.graph(self.graph, self.labels or ()).link.tolist()
        vars(self).update(vars(before.replace(**changed_arguments(before, links, rates))))
        vars(self).update(_before=before, slow_bond=tuple(rates.items()))

    def replace(self, **changes: Any) -> System:
        """A new system with some arguments changed: ``system.replace(alpha=0.5)``."""
        # New bond rates, or a new graph, replace the slow bonds with all the rest.
        if self.slow_bond and not changes.keys() & {"bond_rates", "graph"}:
            return self._before.replace(**{"slow_bond": self.slow_bond} | changes)
        arguments = {field.name: getattr(self, field.name) for field in fields(self)}
        arguments["slow_bond"] = None
        if "density" in changes:
            arguments |= {"particles": None, "density": None}
        for name in changes.keys() - arguments.keys():
            raise InputError(f"a system has no {quoted(name)}; it has {', '.join(arguments)}")
        if self.graph is not None or changes.get("bond_rates", self.bond_rates) is not None:
            arguments |= {"sites": None, "p": None, "q": None}
        return System(**arguments | changes)

    @property
    def is_plain(self) -> bool:
        """Whether it is an open chain or tube with one-way hops and nothing else, for which closed forms hold."""
        return self.graph is None and not any(getattr(self, name) for name in ("ribbon", "periodic", *PROCESSES))

    @property
    def has_one_state(self) -> bool:
        """Whether it is closed, and empty or full."""
        return self.particles in (0, self.sites * self.columns)

    @property
    def columns(self) -> int:
        """Sites in a ring: the width of a tube or ribbon, and 1 for a chain or graph."""
        return self.width or 1

    @cached_property
    def labels(self) -> tuple[str, ...] | None:
        """A graph's sites in order of first appearance, which is the order of its densities."""
        return None if self.graph is None else labels_of(self.graph)

    @property
    def bond_count(self) -> int:
        """N_b, with the bonds to and from reservoirs."""
        return self.columns * int(self.bonds_per_site.sum()) if self.is_plain else len(self.bonds.rate)

    @property
    def fastest_rate(self) -> float:
        """That of any one bond."""
        return float((self.link_rates / self.bonds_per_site if self.is_plain else self.bonds.rate).max())

    @cached_property
    def bonds_per_site(self) -> Indices:
        """Forward bonds out of each site into link 0…N: two at a tube's even rings, else one."""
        count = np.ones(self.sites + 1, np.int64)
        if self.width is not None:
            count[0 if self.periodic else 2 :: 2] = 2
        return read_only(count)

    @cached_property
    def link_rates(self) -> Array:
        """The total forward rate out of one site through link 0…N: α, p, 2q, p, …, β.

        On a closed lattice link 0 is link N again.
        """
        return read_only(np.array(self._through_links(float)))

    def precise_link_rates(self, digits: int) -> list[Any]:
        """`link_rates` as mpmath numbers of at least `digits` digits."""
        with mp.workdps(digits + 5):
            return list(map(users, self._through_links(lambda rate: ours(rate.precise(digits)))))

    def _through_links(self, number: Any) -> list[Any]:
        Trait.RINGS.require(self, "rates from ring to ring are")
        counts = self.bonds_per_site[1 : self.sites + self.periodic].tolist()
        if self.bond_rates is None:
            bulk = ([number(self.p), 2 * number(self.q)] * (self.sites // 2 + 1))[: len(counts)]
        else:
            bulk = [count * number(rate) for count, rate in zip(counts, self.bond_rates, strict=True)]
        return [bulk[-1], *bulk] if self.periodic else [number(self.alpha), *bulk, number(self.beta)]

    @cached_property
    def _network(self) -> Network:
        if self.graph is None:
            base = lattices.rings(self.link_rates, self.bonds_per_site, self.columns, self.ribbon, self.periodic)
            depths = np.tile(np.arange(self.sites), self.columns)
        else:
            base = lattices.graph(self.graph, self.labels or ())
            depths = lattices.graph_depths(base, self.sites, self.periodic)
        processes = {name: float(getattr(self, name)) for name in PROCESSES}
        return lattices.network(
            base, depths, self.columns, symmetry_of(self).turns, self.graph is None, processes, self.particles
        )

    @property
    def bonds(self) -> Bonds:
        """The bond list that the closure, the master equation, the simulator and Figure 1 all read."""
        return self._network.bonds

    def edges(self) -> list[Edge]:
        """Every bond as (source, target, rate), ready for ``System(graph=…)`` or a networkx ``MultiDiGraph``.

        A chain's sites are named by ℓ, and a tube's by ring and column, as in "r3c1". Each process is there as its
        bonds, so two may join the same ends.
        """
        if self.bond_count > MAX_GRAPH_BONDS:
            raise InputError(f"a bond list is limited to {MAX_GRAPH_BONDS:,} bonds")
        source, target, rate, _ = self.bonds

        def names(sites: Indices, reservoir: str) -> list[str]:
            return [reservoir if site == RESERVOIR else site_name(self, site) for site in sites.tolist()]

        return list(map(Edge, names(source, ENTRY), names(target, EXIT), rate.tolist()))

    def to_dict(self) -> dict[str, Any]:
        """The "system" entry of JSON output: rates as floats, and under "exact" as they were given."""
        rates = {name: getattr(self, name) for name in ("p", "q", "alpha", "beta", *PROCESSES)}
        return {
            "geometry": self._geometry,
            "sites": self.sites,
            "width": self.width,
            "periodic": self.periodic,
            "particles": self.particles,
            **{name: None if rate is None else float(rate) for name, rate in rates.items()},
            "bond_rates": None if self.bond_rates is None else [float(rate) for rate in self.bond_rates],
            "graph": None if self.graph is None else list(map(list, self.graph)),
            "exact": {
                name: None if rate is None else rate.text
                for name, rate in rates.items()
                if rate or name not in PROCESSES
            },
            "exact_bond_rates": None if self.bond_rates is None else [rate.text for rate in self.bond_rates],
        }

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> System:
        """The system that `to_dict` described."""
        given = {"bond_rates": data.get("exact_bond_rates") or data["bond_rates"], "graph": data.get("graph")}
        if given["graph"] is not None:
            given["graph"] = list(map(Edge._make, given["graph"]))
        sites = data["sites"] if all(value is None for value in given.values()) else None
        given |= {"periodic": data.get("periodic", False), "particles": data.get("particles")}
        return cls(sites, width=data["width"], ribbon=data["geometry"] == "ribbon", **given, **data["exact"])

    @property
    def _geometry(self) -> str:
        return "graph" if self.graph else "chain" if self.width is None else "ribbon" if self.ribbon else "tube"

    def __str__(self) -> str:
        if self.slow_bond:
            return ", ".join([str(self._before), *(f"link {link} at rate {rate}" for link, rate in self.slow_bond)])
        added = [f"{_GREEK.get(name, name)} = {rate}" for name in PROCESSES if (rate := getattr(self, name))]
        if self.periodic:
            added.append(f"{self.particles} particle" + "s" * (self.particles != 1))
        if self.graph is not None:
            return ", ".join([f"graph of {self.sites} sites and {len(self.graph)} bonds", *added])
        size = self.sites if self.width is None else f"{self.width} × {self.sites}"
        bulk = f"p = {self.p}, q = {self.q}" if self.bond_rates is None else "given bond rates"
        if self.periodic:
            return ", ".join([f"{_CLOSED_NAMES[self._geometry]} {size}", bulk, *added])
        return ", ".join([f"{self._geometry} {size}", bulk, *added, f"α = {self.alpha}, β = {self.beta}"])

    def __repr__(self) -> str:
        return f"<System: {self}>"


def _refuse_reservoirs(system: System) -> None:
    for name in PROCESSES:
        if name != "back" and getattr(system, name):
            raise InputError(f"a closed lattice keeps its particles, so give no {name}")
    if any(edge.source == ENTRY or edge.target == EXIT for edge in system.graph or ()):
        raise InputError("a graph with bonds from `in` or to `out` is open, so it has no fixed number of particles")


def network_of(system: System) -> Network:
    return system._network


def symmetry_of(system: System) -> Symmetry:
    if Trait.UNLIKE_COLUMNS.of(system) or system.columns == 1:
        return Symmetry(1, np.zeros(system.sites * system.columns, np.int64))
    return Symmetry(system.columns, -(np.arange(system.sites) % 4 >= 2).astype(np.int64))


def site_density(system: System, by_orbit: Any) -> Any:
    """Densities [W][N] across a ribbon. None for any other system, whose ring averages say it all."""
    return by_orbit.reshape(system.columns, system.sites) if Trait.UNLIKE_COLUMNS.of(system) else None


def site_name(system: System, site: int) -> str:
    """A graph's label, a chain's ℓ, or a ring and column such as r3c1. All count from 1."""
    if system.labels is not None:
        return system.labels[site]
    column, ring = divmod(site, system.sites)
    return str(ring + 1) if system.width is None else f"r{ring + 1}c{column + 1}"


def blocked_link(system: System) -> int | None:
    """A plain system's one link of rate zero, if any. With two, the steady state depends on the start: an error."""
    closed = np.flatnonzero(system.link_rates == 0)
    if len(closed) > 1:
        names = {0: "alpha", system.sites: "beta"}
        first, second = (names.get(link, f"the bonds after site {link}") for link in closed[:2])
        raise InputError(f"no unique steady state: the rate is zero at both {first} and {second}")
    return int(closed[0]) if len(closed) else None


def is_frozen(system: System) -> bool:
    """Whether nothing moves in the steady state. It is an error if that state depends on the start.

    A site that can only fill ends up full, and one that can only drain ends up empty. One that can do neither may
    keep what it had.
    """
    if system.is_plain:  # This spares a long tube its bond list.
        return blocked_link(system) is not None
    fills, drains = network_of(system).reach
    if len(cut_off := np.flatnonzero(~fills & ~drains)):
        names = ", ".join(quoted(site_name(system, site)) for site in cut_off[:5]) + ", …" * (len(cut_off) > 5)
        cause = f"particles may or may not end up on the sites {names}"
        if not system.periodic:
            is_sealed = RESERVOIR not in np.r_[system.bonds.source, system.bonds.target]
            cause = f"no path joins a reservoir and the sites {names}" + "; give the number of particles" * is_sealed
        raise InputError(f"the steady state depends on the start: {cause}")
    return not np.any(fills & drains)
