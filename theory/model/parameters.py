"""Checking the arguments that describe a system. Each group of them gives its own fields of `System`."""

from __future__ import annotations

import math
import numbers
from collections.abc import Iterable
from typing import Any

import numpy as np

from theory.model.containers import listed
from theory.model.rates import Rate, scalar
from theory.support.errors import InputError, quoted

MAX_SITES = 2_000_001
MAX_WIDTH = 10_000


def switch(value: Any, name: str) -> bool:
    if value is not None and not (isinstance(scalar(value), numbers.Integral | np.bool_) and value in (0, 1)):
        raise InputError(f"{name} must be True or False, not the {type(value).__name__} {quoted(value)}")
    return bool(value)


def rings(sites: Any, width: Any, p: Any, q: Any, bond_rates: Any, periodic: bool) -> dict[str, Any]:
    if bond_rates is None:
        if sites is None:
            raise InputError("give the number of sites, or bond rates, or a graph")
        bulk: dict[str, Any] = {"p": Rate(1 if p is None else p, "p"), "q": Rate("1/2" if q is None else q, "q")}
    else:
        if not (sites is None and p is None and q is None):
            raise InputError("bond rates replace sites, p and q: give one or the other")
        if not isinstance(scalar(bond_rates), Iterable):
            raise InputError("bond_rates must be a sequence of rates")
        given = listed(bond_rates, "bond_rates", "rates")
        rates = tuple(Rate(rate, f"bond rate {n}") for n, rate in enumerate(given, 1))
        sites, bulk = len(rates) + (not periodic), {"bond_rates": rates}
    sites = whole_number(sites, "sites", 1 + periodic, MAX_SITES)
    if width is not None:
        width = whole_number(width, "width", 1, MAX_WIDTH)
        if periodic and sites % 4:
            nearest = " or ".join(str(each) for each in (sites - sites % 4, sites - sites % 4 + 4) if each)
            raise InputError(f"the honeycomb closes only after a multiple of 4 rings, not {sites}: take {nearest}")
        if not periodic and sites % 4 != 1:
            below = sites - (sites - 1) % 4
            raise InputError(f"a tube has N = 4·N_r + 1 rings, not {sites}: the nearest are {below} and {below + 4}")
    return bulk | {"sites": sites, "width": width}


def ends(alpha: Any, beta: Any, periodic: bool) -> dict[str, Any]:
    if periodic and not (alpha is None and beta is None):
        raise InputError("a periodic lattice has no entry or exit, so give no alpha or beta")
    return {} if periodic else {"alpha": Rate(alpha, "alpha"), "beta": Rate(beta, "beta")}


def filling(particles: Any, density: Any, room: int) -> dict[str, Any]:
    """`particles`, and `_rounding` if that is a note on how it came from the density."""
    if (particles is None) == (density is None):
        raise InputError("a closed lattice needs either the number of particles or the density, and not both")
    if density is None:
        if isinstance(scalar(particles), numbers.Integral) and particles > room:
            raise InputError(f"{particles} particles do not fit on {room:,} sites")
        return {"particles": whole_number(particles, "particles", 0, room)}
    if (share := Rate(density, "density")) > 1:
        raise InputError(f"density {quoted(share.text)} is above 1, which is one particle on every site")
    wanted = float(share * room)
    count = math.floor(wanted + 0.5)
    note = (
        f"Density {share} is {wanted:.10g} particles on {room} sites. It was rounded to {count}, or {count / room:.6g}."
    )
    return {"particles": count} | ({} if math.isclose(wanted, count, rel_tol=1e-12) else {"_rounding": note})


def whole_number(value: object, name: str, lowest: int, highest: int) -> int:
    """`value` as an int, or an error that names the allowed range."""
    value = scalar(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or not lowest <= int(value) <= highest:
        raise InputError(f"{name} must be a whole number from {lowest} to {highest:,}, not {quoted(value)}")
    return int(value)
