"""Beyond mean field: how a bond changes a central moment, and the closure that keeps cumulants up to an order.

Sites are letters. The bond leads from i to j, and k and l stand by. A moment is that of distinct sites.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

import sympy as sp
from sympy.utilities.iterables import multiset_partitions

from theory.model import ComputationError
from theory.symbolic import symbols as s
from theory.symbolic.rate_equations import hop_current

SOURCE, TARGET, BYSTANDERS = "i", "j", "klmn"
rate = s.symbol("w")


@cache
def density(site: str) -> sp.Symbol:
    return s.symbol(f"rho_{site}", rf"\rho_{{{site}}}")


def moment(sites: Iterable[str]) -> sp.Expr:
    """The mean of the product of δ = n - ρ over `sites`."""
    name = "".join(sorted(sites))
    return s.symbol(f"m_{name}", f"m_{{{name}}}") if len(name) > 1 else sp.Integer(not name)


def sites_of(symbol: sp.Symbol) -> str:
    """The sites of a density or a moment."""
    return symbol.name.partition("_")[2]


def subsets(sites: str) -> list[str]:
    return ["".join(some) for size in range(len(sites) + 1) for some in itertools.combinations(sites, size)]


def chance(behind: int, ahead: int, bystanders: str = "") -> sp.Expr:
    """⟨[n_i = behind][n_j = ahead] δ_k δ_l …⟩ in moments."""
    deviation = {site: sp.Dummy() for site in (SOURCE, TARGET)}
    first, second = (
        density(site) + deviation[site] if full else 1 - density(site) - deviation[site]
        for site, full in ((SOURCE, behind), (TARGET, ahead))
    )

    def weight(some: str) -> sp.Expr:
        product = (first * second).diff(*(deviation[site] for site in some)) if some else first * second
        return product.xreplace(dict.fromkeys(deviation.values(), sp.S.Zero))

    return sp.Add(*(weight(some) * moment(some + bystanders) for some in subsets(SOURCE + TARGET)))


def _mean_change(observable: sp.Expr, occupations: tuple[sp.Symbol, ...], bystanders: str) -> sp.Expr:
    """The hopping rule: in each state of its two ends the bond fires at its rate, and then i is empty and j full."""

    def at(*state: int) -> sp.Expr:
        return observable.xreplace(dict(zip(occupations, map(sp.Integer, state), strict=True)))

    states = itertools.product((0, 1), repeat=2)
    return sp.Add(
        *(
            hop_current(rate, *state) * (at(0, 1) - at(*state)) * chance(state[0], state[1], bystanders)
            for state in states
        )
    )


@cache
def change(sites: str) -> sp.Expr:
    """The bond's exact part in d/dt of the moment of `sites`, or of the density of a single site."""
    occupation = {site: sp.Dummy() for site in (SOURCE, TARGET)}
    ends = [site for site in sites if site in occupation]
    bystanders = "".join(site for site in sites if site not in occupation)
    observable = sp.Mul(*(occupation[site] - density(site) for site in ends))
    hops = _mean_change(observable, tuple(occupation.values()), bystanders)
    if len(sites) == 1:
        return hops
    # The deviations are measured from densities that move too.
    return by_moments(hops - sum(change(site) * moment(sites.replace(site, "")) for site in ends))


def by_moments(expression: sp.Expr) -> sp.Expr:
    expanded = sp.expand(expression)
    moments = sorted((name for name in expanded.free_symbols if name.name.startswith("m_")), key=str)
    terms = sp.Poly(expanded, *moments).terms() if moments else [((), expanded)]
    return sp.Add(*(factor * sp.Mul(*map(sp.Pow, moments, powers)) for powers, factor in terms))


def cumulant(sites: str) -> sp.Expr:
    """The joint cumulant in moments, as a sum over the ways to divide the sites."""
    return sp.Add(
        *(
            (-1) ** (len(parts) - 1) * math.factorial(len(parts) - 1) * sp.Mul(*map(moment, parts))
            for parts in multiset_partitions(list(sites))
        )
    )


def closed(expression: sp.Expr, order: int) -> sp.Expr:
    """`expression` with each moment of more than `order` sites set by asking its cumulant to vanish."""
    higher = [name for name in expression.free_symbols if len(sites_of(name)) > order]
    return expression.xreplace({name: name - cumulant(sites_of(name)) for name in higher})


@cache
def closed_change(sites: str, order: int) -> sp.Expr:
    return by_moments(closed(change(sites), order))


class FreeMotion(NamedTuple):
    """How a bond moves one of three sites, s, when its other end, o, is not among them.

    The rate is own·m_skl + other·m_okl + product·(m_sk·m_ol + m_sl·m_ok).
    """

    own: sp.Expr
    other: sp.Expr
    product: sp.Expr


@cache
def free_motion(end: str) -> FreeMotion:
    """The weights that the kernel of order 3 takes, read off the derived equation."""
    far, derived = TARGET if end == SOURCE else SOURCE, closed_change(end + "kl", 3)
    shapes = (moment(end + "kl"), moment(far + "kl"), moment(end + "k") * moment(far + "l"))
    own, other, product = (derived.diff(*shape.free_symbols) for shape in shapes)
    rest = derived - own * shapes[0] - other * shapes[1] - product * (shapes[2] + moment(end + "l") * moment(far + "k"))
    if sp.expand(rest) != 0 or product.free_symbols != {rate}:
        raise ComputationError(f"the equation of order 3 has terms that its kernel cannot take: {derived}")
    return FreeMotion(own, other, product)


@cache
def contact_correction() -> sp.Expr:
    """What the moment of i, j and k still needs, once both ends have been moved as if the other were not there.

    The kernel then reads moments in which a site is repeated, and those are stored as zero.
    """

    def as_if_free(end: str, far: str) -> sp.Expr:
        derived = closed_change(end + "kl", 3)
        renamed = {name: sites_of(name).replace("l", far) for name in derived.free_symbols if "l" in sites_of(name)}
        return derived.xreplace(
            {name: moment(new) if len(set(new)) == len(new) else 0 for name, new in renamed.items()}
        )

    return by_moments(closed_change("ijk", 3) - as_if_free(SOURCE, TARGET) - as_if_free(TARGET, SOURCE))
