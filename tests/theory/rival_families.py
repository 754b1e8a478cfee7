"""How often `best.decay_rate` covers the master equation's gap on systems built to have two close slow modes:
`python tests/theory/rival_families.py SEED [COUNT]`.

The rule was developed on seeds 1 and 2. Any other seed is a fresh test of it.
"""

import sys

import numpy as np

from theory import System, exact, predict
from theory.closure.best import best_of
from theory.model.orders import has_unknown_rival


def lane(sites, alpha, beta, name=""):
    path = ["in", *(f"{name}{n}" for n in range(sites)), "out"]
    return list(zip(path, path[1:], [alpha, *[1] * (sites - 1), beta], strict=False))


def between(random, low, high):
    return round(float(np.exp(random.uniform(np.log(low), np.log(high)))), 5)


def with_its_gap(random, longest=9):
    """A lane in any phase, and a rate near its true gap."""
    bonds = lane(int(random.integers(5, longest + 1)), between(random, 0.05, 1.5), between(random, 0.05, 1.5))
    return bonds, exact(System(graph=bonds)).gap * between(random, 0.85, 1.35)


def slow_first_site(random):
    rate = between(random, 0.02, 0.12)
    rates = [rate] + [1] * int(random.integers(6, 11))
    return System(bond_rates=rates, alpha=rate * between(random, 0.5, 2), beta=rate * between(random, 2, 6))


def lone_site(random):
    bonds, rate = with_its_gap(random)
    return System(graph=[*bonds, ("in", "b", rate / 2), ("b", "out", rate / 2)])


def side_branch(random):
    bonds, rate = with_its_gap(random)
    share = between(random, 0.02, 0.7)
    return System(graph=[*bonds, (str(random.integers(5)), "b", rate * share), ("b", "out", rate * (1 - share / 2))])


def slow_last_site(random):
    rate = between(random, 0.01, 0.15)
    rates = [between(random, 0.7, 1.4) for _ in range(random.integers(6, 11))] + [rate]
    return System(bond_rates=rates, beta=rate * between(random, 0.5, 2), alpha=rate * between(random, 2, 6))


def two_lanes(random):
    """Apart, or joined by a weak bond. Of a few second lanes, the one whose gap is closest is taken."""
    bonds, rate = with_its_gap(random, 6)
    others = [lane(5, between(random, 0.05, 1.5), between(random, 0.05, 1.5), "b") for _ in range(6)]
    other = min(others, key=lambda each: abs(np.log(exact(System(graph=each)).gap / rate)))
    return System(graph=[*bonds, *other, *[("2", "b2", between(random, 1e-4, 0.02))] * int(random.integers(2))])


def several_traps(random):
    """Three slow sites that feed a lane, or lead round a stretch of it."""
    bonds, rate = with_its_gap(random, 8)
    for name in "abc":
        source = "in" if random.random() < 0.5 else str(random.integers(2))
        bonds += [
            (source, name, rate * between(random, 0.01, 0.2)),
            (name, str(random.integers(2, 5)), rate * between(random, 1, 2)),
        ]
    return System(graph=bonds)


def two_slow_bonds(random):
    rates, slow = [1.0] * 10, between(random, 0.03, 0.3)
    for place in random.choice(10, 2, replace=False):
        rates[place] = slow * between(random, 0.6, 1.6)
    return System(bond_rates=rates, alpha=between(random, 0.03, 1), beta=between(random, 0.03, 1))


FAMILIES = (slow_first_site, lone_site, side_branch, slow_last_site, two_lanes, several_traps, two_slow_bonds)


def solved(family, seed, count):
    random = np.random.default_rng(seed)
    return [(predict(system, order=3, jobs=1), exact(system).gap) for system in (family(random) for _ in range(count))]


def misses(cases, order):
    """The miss over the uncertainty, for each case that claims to have converged at this order."""
    sure = [(each.orders[:order], gap) for each, gap in cases if each.orders[order - 1].decay_rate]
    rates = [(best_of(orders, 99).decay_rate, gap) for orders, gap in sure if not has_unknown_rival(orders)]
    return np.array([abs(rate.value - gap) / rate.uncertainty for rate, gap in rates])


if __name__ == "__main__":
    for family in FAMILIES:
        cases = solved(family, int(sys.argv[1]), int([*sys.argv, 40][2]))
        for order in (2, 3):
            found = misses(cases, order)
            sys.stdout.write(
                f"{family.__name__}, order {order}: {len(found)} of {len(cases)} converged, {np.sum(found > 1)} "
                f"not covered, worst miss {found.max():.2f} uncertainties\n"
            )
