"""The lattice and its rates."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from theory.model.errors import InputError, quoted
from theory.model.precision import mp, ours, users
from theory.model.rates import Rate, RateLike

MAX_SITES = 2_000_001
MAX_WIDTH = 10_000
RESERVOIR = -1

Array = NDArray[np.float64]


class Bonds(NamedTuple):
    """Every directed bond, as parallel arrays ordered along the flow.

    A site's index is ``column * N + (ℓ - 1)``; -1 is the reservoir at either end. Link ℓ joins ring ℓ to
    ring ℓ + 1, so link 0 is the entry and link N the exit.
    """

    source: NDArray[np.int64]
    target: NDArray[np.int64]
    rate: Array
    link: NDArray[np.int64]


class Symmetry(NamedTuple):
    """Turns and a mirror that map the bond list onto itself.

    Site ``column * len(offsets) + orbit`` lies at ``2 * column + offsets[orbit]``, on a circle of length
    ``2 * turns``. A turn adds 2 to every position, and the mirror changes their sign. With no symmetry there is
    one turn, and each site is its own orbit.
    """

    turns: int
    offsets: NDArray[np.int64]


@dataclass(frozen=True, init=False, repr=False)
class System:
    """An open chain, or with `width` a honeycomb tube, of `sites` rings along the flow.

    Bonds out of odd rings have rate p (default 1). Out of even rings a tube has two bonds a site of rate q
    (default 1/2), and a chain one of rate 2q. `bond_rates` replaces `sites`, `p` and `q` with N - 1 rates,
    each that of a single bond between a ring and the next. Rates are numbers or text such as ``"1/3"``.
    """

    sites: int
    width: int | None
    alpha: Rate
    beta: Rate
    p: Rate | None
    q: Rate | None
    bond_rates: tuple[Rate, ...] | None

    def __init__(
        self,
        sites: int | None = None,
        *,
        alpha: RateLike,
        beta: RateLike,
        width: int | None = None,
        p: RateLike | None = None,
        q: RateLike | None = None,
        bond_rates: Iterable[RateLike] | None = None,
    ) -> None:
        if bond_rates is None:
            if sites is None:
                raise InputError("give the number of sites, or bond rates")
            bulk: dict[str, Any] = {
                "p": Rate(1 if p is None else p, "p"),
                "q": Rate("1/2" if q is None else q, "q"),
                "bond_rates": None,
            }
        else:
            if not (sites is None and p is None and q is None):
                raise InputError("bond rates replace sites, p and q: give one or the other")
            if isinstance(bond_rates, str) or not isinstance(bond_rates, Iterable):
                raise InputError("bond_rates must be a sequence of rates")
            rates = tuple(Rate(rate, f"bond rate {n}") for n, rate in enumerate(bond_rates, 1))
            sites, bulk = len(rates) + 1, {"p": None, "q": None, "bond_rates": rates}
        sites = whole_number(sites, "sites", 1, MAX_SITES)
        if width is not None:
            width = whole_number(width, "width", 1, MAX_WIDTH)
            if sites % 4 != 1:
                below = sites - (sites - 1) % 4
                raise InputError(
                    f"a tube has N = 4·N_r + 1 rings, not {sites}: the nearest are {below} and {below + 4}"
                )
        vars(self).update(bulk, sites=sites, width=width, alpha=Rate(alpha, "alpha"), beta=Rate(beta, "beta"))

    def replace(self, **changes: Any) -> System:
        """A new system with some arguments changed: ``system.replace(alpha=0.5)``."""
        arguments = {field.name: getattr(self, field.name) for field in fields(self)}
        for name in changes.keys() - arguments.keys():
            raise InputError(f"a system has no {quoted(name)}; it has {', '.join(arguments)}")
        if changes.get("bond_rates", self.bond_rates) is not None:
            arguments |= {"sites": None, "p": None, "q": None}
        return System(**arguments | changes)

    @property
    def columns(self) -> int:
        """Sites in a ring: the width of a tube, and 1 for a chain."""
        return self.width or 1

    @property
    def bond_count(self) -> int:
        """N_b, with the entry and exit bonds."""
        return self.columns * int(self.bonds_per_site.sum())

    @cached_property
    def bonds_per_site(self) -> NDArray[np.int64]:
        """Bonds out of each site into link 0…N: two at a tube's even rings, else one."""
        count = np.ones(self.sites + 1, np.int64)
        if self.width is not None:
            count[2::2] = 2
        return read_only(count)

    @cached_property
    def link_rates(self) -> Array:
        """The total rate out of one site through link 0…N: α, p, 2q, p, …, β."""
        return read_only(np.array(self._through_links(float)))

    def precise_link_rates(self, digits: int) -> list[Any]:
        """`link_rates` as mpmath numbers of at least `digits` digits."""
        with mp.workdps(digits + 5):
            return list(map(users, self._through_links(lambda rate: ours(rate.precise(digits)))))

    def _through_links(self, number: Any) -> list[Any]:
        if self.bond_rates is None:
            bulk = ([number(self.p), 2 * number(self.q)] * (self.sites // 2))[: self.sites - 1]
        else:
            counts = self.bonds_per_site[1:-1].tolist()
            bulk = [count * number(rate) for count, rate in zip(counts, self.bond_rates, strict=True)]
        return [number(self.alpha), *bulk, number(self.beta)]

    @cached_property
    def bonds(self) -> Bonds:
        """The bond list that the simulator, the master equation and Figure 1 all read."""
        link = np.repeat(np.arange(self.sites + 1), self.bonds_per_site)
        is_second = np.diff(link, prepend=-1) == 0
        shift = is_second * np.where(link % 4 == 2, 1, -1)
        link, shift = np.repeat(link, self.columns), np.repeat(shift, self.columns)
        column = np.arange(len(link)) % self.columns
        source = np.where(link == 0, RESERVOIR, column * self.sites + link - 1)
        target = np.where(link == self.sites, RESERVOIR, (column + shift) % self.columns * self.sites + link)
        rate = (self.link_rates / self.bonds_per_site)[link]
        return Bonds(read_only(source), read_only(target), read_only(rate), read_only(link))

    @property
    def depths(self) -> NDArray[np.int64]:
        """How far along the flow each site lies, from 0."""
        return np.tile(np.arange(self.sites), self.columns)

    @property
    def symmetry(self) -> Symmetry:
        staggered = (np.arange(self.sites) % 4 >= 2) & (self.columns > 1)
        return Symmetry(self.columns, -staggered.astype(np.int64))

    def to_dict(self) -> dict[str, Any]:
        """The "system" entry of JSON output: rates as floats, and under "exact" as they were given."""
        rates = {"p": self.p, "q": self.q, "alpha": self.alpha, "beta": self.beta}
        return {
            "geometry": "chain" if self.width is None else "tube",
            "sites": self.sites,
            "width": self.width,
            **{name: None if rate is None else float(rate) for name, rate in rates.items()},
            "bond_rates": None if self.bond_rates is None else [float(rate) for rate in self.bond_rates],
            "exact": {name: None if rate is None else rate.text for name, rate in rates.items()},
            "exact_bond_rates": None if self.bond_rates is None else [rate.text for rate in self.bond_rates],
        }

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> System:
        """The system that `to_dict` described."""
        rates = data.get("exact_bond_rates") or data["bond_rates"]
        return cls(data["sites"] if rates is None else None, width=data["width"], bond_rates=rates, **data["exact"])

    def __str__(self) -> str:
        shape = f"chain {self.sites}" if self.width is None else f"tube {self.width} × {self.sites}"
        bulk = f"p = {self.p}, q = {self.q}" if self.bond_rates is None else "given bond rates"
        return f"{shape}, {bulk}, α = {self.alpha}, β = {self.beta}"

    def __repr__(self) -> str:
        return f"<System: {self}>"


def blocked_link(system: System) -> int | None:
    """The one link of rate zero, if any. With two, the steady state depends on the start: an error."""
    closed = np.flatnonzero(system.link_rates == 0)
    if len(closed) > 1:
        names = {0: "alpha", system.sites: "beta"}
        first, second = (names.get(link, f"the bonds after site {link}") for link in closed[:2])
        raise InputError(f"no unique steady state: the rate is zero at both {first} and {second}")
    return int(closed[0]) if len(closed) else None


def whole_number(value: object, name: str, lowest: int, highest: int) -> int:
    """`value` as an int, or an error that names the allowed range."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or not lowest <= int(value) <= highest:
        raise InputError(f"{name} must be a whole number from {lowest} to {highest:,}, not {quoted(value)}")
    return int(value)


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    """`array`, locked against writes."""
    array.flags.writeable = False
    return array
