"""The disturbance that a counted hop leaves in the closure's unknowns. Letters are those of `closure.py`."""

from __future__ import annotations

import itertools
from functools import cache

import sympy as sp

from theory.symbolic.closure import SOURCE, TARGET, by_moments, chance, closed, density, moment, rate
from theory.symbolic.rate_equations import hop_current


@cache
def kick(sites: str) -> sp.Expr:
    """The bond's flow, times the change in the moment of `sites` given that it has just fired. This is exact."""
    afterwards = {SOURCE: 0, TARGET: 1}
    ends = sp.Mul(*(afterwards[site] - density(site) for site in sites if site in afterwards))
    bystanders = "".join(site for site in sites if site not in afterwards)
    hops = sp.Add(
        *(
            hop_current(rate, *state) * (ends * chance(state[0], state[1], bystanders))
            - hop_current(rate, *state) * chance(state[0], state[1]) * moment(sites)
            for state in itertools.product((0, 1), repeat=2)
        )
    )
    if len(sites) == 1:
        return hops
    # The deviations are measured from densities that are disturbed too.
    return by_moments(hops - sum(kick(site) * moment(sites.replace(site, "")) for site in sites))


@cache
def closed_kick(sites: str, order: int) -> sp.Expr:
    return by_moments(closed(kick(sites), order))
