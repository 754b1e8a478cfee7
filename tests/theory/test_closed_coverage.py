"""How often `best` covers the master equation on closed lattices, which had no part in fixing its rule."""

from collections import Counter

import numpy as np
import pytest

from theory import System, exact, predict


def random_system(random):
    kind, rate = random.integers(6), lambda *shape: np.exp(random.uniform(-1.2, 1.2, shape)).round(2).tolist()
    sites = int(random.integers(8, 17))
    width, rings = [(2, 8), (3, 4), (4, 4)][random.integers(3)]
    loop = [(n, (n + 1) % (sites - 3), rate()) for n in range(sites - 3)]
    lattice = [
        {"sites": sites // 2 * 2, "q": rate() / 2},
        {"sites": sites, "slow_bond": {1: rate() / 3}},
        {"bond_rates": rate(sites)},
        {"sites": rings, "width": width, "q": rate() / 2},
        {"sites": rings, "width": width, "q": rate() / 2, "ribbon": True},
        {"graph": loop + [(*random.choice(sites - 3, 2, replace=False).tolist(), rate()) for _ in range(3)]},
    ][kind]
    return System(
        **lattice, periodic=True, density=round(random.uniform(0.15, 0.85), 2), back=random.choice([0, 0, 0.3])
    )


@pytest.mark.slow
def test_coverage(record_property):
    random, given, covered = np.random.default_rng(1), Counter(), Counter()
    for _ in range(120):
        system = random_system(random)
        best, truth = predict(system, order=3, fluctuations=True, jobs=1).best, exact(system)
        for name in ("current", "density", "decay_rate", "frequency", "variance_rate"):
            if (judged := getattr(best, name)) is not None:
                miss = np.abs(judged.value - getattr(truth, "gap" if name == "decay_rate" else name))
                given[name] += 1
                covered[name] += bool(np.all(miss <= judged.uncertainty + 1e-9))
    record_property("covered", {name: f"{covered[name]} of {given[name]}" for name in given})
    assert min(given.values()) >= 100 and all(covered[name] >= 0.9 * given[name] for name in given), (covered, given)
