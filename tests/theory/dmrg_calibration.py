"""How often DMRG's uncertainty covers the truth: `python tests/theory/dmrg_calibration.py SEED [COUNT]`.

Every fourth system is a uniform chain of 50 to 200 sites, against the matrix product and the Bethe ansatz. The others
have 12 to 17 sites, against the master equation. The rule was fixed on seeds 1 and 2. docs/dmrg.md reports seed 3.
"""

import sys
import time
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from theory import System, exact
from theory.exact.result import JUDGED

# In CPU seconds. A gap that takes longer counts as left out.
PATIENCE = 300


def _short(rng, kind):
    sites = int(rng.integers(12, 18))
    alpha, beta, first, second = rng.uniform(0.1, 1, 4).round(2).tolist()
    ends, rates = {"alpha": alpha, "beta": beta}, np.ones(sites - 1)
    if kind == "alternating":
        return System(sites, p=1, q=first, **ends)
    if kind == "disorder":
        return System(bond_rates=rng.uniform(0.2, 1, sites - 1).round(2), **ends)
    if kind == "slow bond":
        rates[rng.integers(sites - 1)] = round(0.7 * first, 3)
        return System(bond_rates=rates, **ends)
    if kind == "backward hops":
        return System(min(sites, 15), back=first, gamma=second / 4, delta=second / 5, **ends)
    if kind == "Langmuir":
        return System(min(sites, 15), attach=first / 10, detach=second / 10, **ends)
    if kind == "two close modes":  # One is confined to the first site, which is slow to fill and to empty.
        rates[0] = slow = round(0.02 + 0.06 * first, 3)
        return System(bond_rates=rates, alpha=slow, beta=0.15 + beta / 4)
    lane = [("in", 0, alpha), *((n, n + 1, 1) for n in range(11)), (11, "out", beta)]
    fork = int(rng.integers(9))
    return System(graph=[*lane, (fork, "side", first), ("side", fork + 2, second)])


KINDS = ("alternating", "disorder", "slow bond", "backward hops", "Langmuir", "two close modes", "bypass")


def draw(seed, count):
    """Each system, and the options that say what is asked of it."""
    rng, shorts = np.random.default_rng(seed), 0
    for n in range(count):
        if n % 4 == 3:
            alpha, beta = rng.uniform(0.15, 1, 2).round(2).tolist()
            yield "long", System(round(50 * 4 ** rng.uniform()), alpha=alpha, beta=beta), {}
            continue
        kind = KINDS[shorts % len(KINDS)]
        system, shorts = _short(rng, kind), shorts + 1
        extras = [
            {"times": [2, 8, 30], "start": rng.choice([0.0, 1.0], system.sites)},
            {"times": [10], "fluctuations": True, "at": int(rng.integers(system.sites))},
            {"covariance": True, "tilt": [round(rng.uniform(-2, 2), 1) or 1]},
        ]
        yield kind, system, extras[shorts % 3]


def misses(system, options):
    """By quantity that the other methods give: DMRG's miss in units of its uncertainty, or None if it is left out."""
    began = time.process_time()

    def watch(_):
        if time.process_time() > began + PATIENCE:
            raise TimeoutError

    truth = exact(system, jobs=1, **options)
    try:
        found = exact(system, method="dmrg", jobs=1, progress=watch, **options)
    except TimeoutError:
        found = exact(system, method="dmrg", jobs=1, no_gap=True, **options)
    keys = [
        key
        for key in JUDGED
        if getattr(truth, key) is not None and (options.get("fluctuations") or key != "variance_rate")
    ]
    return found.converged and found.gap is not None, {
        key: None
        if getattr(found, key) is None
        else np.abs(getattr(found, key) - getattr(truth, key)).max() / found.uncertainty[key]
        for key in keys
    }


def _timed(drawn):
    kind, system, options = drawn
    began = time.process_time()
    return kind, system, *misses(system, options), time.process_time() - began


if __name__ == "__main__":
    scores = defaultdict(list)
    systems = draw(int(sys.argv[1]), int(sys.argv[2]) if len(sys.argv) > 2 else 100)
    for kind, system, converged, found, seconds in ProcessPoolExecutor().map(_timed, systems):
        shown = {key: miss and round(float(miss), 2) for key, miss in found.items() if miss is None or miss > 1}
        sys.stdout.write(f"{kind}: {system}; {seconds:.0f} s; converged: {converged}; ")
        sys.stdout.write(f"left out or not covered: {shown}\n")
        sys.stdout.flush()
        for key, miss in found.items():
            scores[key, "long" if kind == "long" else "short"].append(miss)
    for (key, length), each in sorted(scores.items()):
        quoted = np.array([miss for miss in each if miss is not None])
        sys.stdout.write(
            f"{key}, {length}: {len(quoted)} of {len(each)} quoted, {np.sum(quoted <= 1)} covered; "
            f"miss/uncertainty has the median {np.median(quoted):.2f}, and is {quoted.max():.2f} at worst\n"
        )
