"""What a fixed number of particles demands of the central moments.

The sum Δ of all the deviations δ = n − ρ is then zero in every configuration. So each power of it has mean zero, and so
has its product with any set of deviations.
"""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from functools import cache

import sympy as sp
from sympy.utilities.iterables import multiset_partitions

from theory.symbolic.closure import BYSTANDERS, density, moment, subsets


def with_powers(powers: Mapping[str, int]) -> sp.Expr:
    """The mean of Π δ^power in moments of distinct sites. An occupation is 0 or 1, so any power is linear in δ."""
    slope = {site: (1 - density(site)) ** n - (-density(site)) ** n for site, n in powers.items()}
    level = {site: (-density(site)) ** n + density(site) * slope[site] for site, n in powers.items()}
    return sp.expand(
        sum(
            moment(kept) * sp.Mul(*(slope[site] if site in kept else level[site] for site in powers))
            for kept in subsets("".join(powers))
        )
    )


@cache
def in_total(power: int, size: int) -> sp.Expr:
    """The mean of Δ^power is the sum of this over all sizes, and all ordered choices of so many distinct sites. It is
    the same for every order of them, so one may stand for the rest."""
    divisions, orders = multiset_partitions(list(range(power)), size), list(itertools.permutations(BYSTANDERS[:size]))
    terms = (with_powers(dict(zip(order, map(len, parts), strict=True))) for parts in divisions for order in orders)
    return sp.Add(*terms) / len(orders)


@cache
def overlap(size: int) -> sp.Expr:
    """The terms of ⟨δ_k δ_l … Δ⟩ in which Δ repeats one of the `size` sites. The moments with one site more, summed
    over that site, must cancel them."""
    sites = BYSTANDERS[:size]
    return sp.Add(*(with_powers(dict(zip(sites, itertools.repeat(1))) | {site: 2}) for site in sites))
