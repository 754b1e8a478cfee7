"""Random systems on which the rule for `best` is fixed and judged. None is a tube of the paper's Table I."""

import itertools
import runpy
from pathlib import Path

import numpy as np

from theory import System, predict

RIVALS = runpy.run_path(str(Path(__file__).with_name("rival_families.py")))
between = RIVALS["between"]


def pick(random, choices):
    return choices[random.integers(len(choices))]


def in_any_phase(random, sites, width=None, is_uniform=None, **more):
    """α and β lie between 1/5 and 3 times their critical values, and for a third of the systems within 30% of them."""
    is_uniform = random.random() < 0.4 if is_uniform is None else is_uniform
    bulk = System(sites, width=width, q=0.5 if is_uniform else between(random, 0.25, 1.5), alpha=1, beta=1)
    critical, span = predict(bulk).critical, (0.77, 1.3) if random.random() < 1 / 3 else (0.2, 3)
    alpha, beta = (round(rate * between(random, *span), 4) for rate in (critical.alpha, critical.beta))
    return bulk.replace(alpha=alpha, beta=beta, **more)


def small(random):
    return in_any_phase(random, *pick(random, [*((sites, None) for sites in range(6, 15)), *[(5, 2), (5, 3)] * 2]))


def graphs(random):
    """A lane with short cuts, loops and further ways in and out."""
    sites = int(random.integers(6, 13))
    path = ["in", *map(str, range(sites)), "out"]
    ends = set(itertools.pairwise(path))
    for _ in range(random.integers(1, sites)):
        source, target = pick(random, path[:-1]), pick(random, path[1:])
        ends |= {(source, target)} if source != target and (source, target) != ("in", "out") else set()
    return System(graph=[(*pair, between(random, 0.2, 2)) for pair in sorted(ends)])


def disorder(random, sites=None):
    spread = between(random, 1.2, 3)
    rates = [between(random, 1 / spread, spread) for _ in range((sites or random.integers(7, 15)) - 1)]
    return System(bond_rates=rates, alpha=between(random, 0.1, 1.5), beta=between(random, 0.1, 1.5))


def _narrow(random, sites):
    return in_any_phase(random, *((sites,) if sites else pick(random, [*((n,) for n in range(6, 14)), (5, 2)])))


def backward_hops(random, sites=None):
    ends = {name: between(random, 0.02, 0.5) * int(random.integers(2)) for name in ("gamma", "delta")}
    return _narrow(random, sites).replace(back=between(random, 0.05, 0.95), **ends)


def langmuir(random, sites=None):
    system = _narrow(random, sites)
    return system.replace(**{name: between(random, 0.05, 2) / system.sites for name in ("attach", "detach")})


def two_modes(random):
    return pick(random, RIVALS["FAMILIES"])(random)


def uniform_chains(random):
    return in_any_phase(random, int(random.integers(20, 71)), is_uniform=True)


def _one_slow_bond(random, sites):
    rates = [1.0] * (sites - 1)
    rates[random.integers(sites // 4, 3 * sites // 4)] = round(random.uniform(0.3, 0.97), 3)
    return System(bond_rates=rates, alpha=between(random, 0.2, 1.5), beta=between(random, 0.2, 1.5))


def uneven_chains(random):
    """Alternating, with one slow bond, disordered, with backward hops, or with Langmuir kinetics."""
    kinds = (
        lambda *both: in_any_phase(*both, is_uniform=False),
        *[_one_slow_bond] * 2,
        disorder,
        backward_hops,
        langmuir,
    )
    return pick(random, kinds)(random, int(random.integers(24, 61)))


def tubes(random):
    shapes = [(sites, width) for sites in range(9, 42, 4) for width in range(3, 17) if 100 <= sites * width <= 600]
    return in_any_phase(random, *pick(random, shapes))


FAMILIES = {
    each.__name__: each
    for each in (small, graphs, disorder, backward_hops, langmuir, two_modes, uniform_chains, uneven_chains, tubes)
}
COUNTS = dict.fromkeys(FAMILIES, 25) | dict.fromkeys(("uniform_chains", "uneven_chains", "tubes"), 20)


def drawn(family, seed, number):
    """Each system has its own generator, so a longer run begins with the systems of a shorter one."""
    return FAMILIES[family](np.random.default_rng([seed, list(FAMILIES).index(family), number]))
