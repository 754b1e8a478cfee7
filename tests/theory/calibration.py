"""How often `best` covers the master equation's truth: `python tests/theory/calibration.py SEED [COUNT]`.

The rule's constants were fixed on seed 1. Any other seed is a fresh test of them.
"""

import sys

import numpy as np

from theory import System, exact, predict
from theory.closure.best import best_of

SHAPES = [*((sites, None) for sites in range(6, 18)), *[(5, 2), (5, 3), (5, 3), (9, 2)] * 2]
QUANTITIES = {"current": "current", "density": "density", "decay_rate": "gap"}


def draw(seed, count):
    """Chains and tubes of up to 18 sites. α and β lie between 1/5 and 3 times their critical values."""
    random = np.random.default_rng(seed)
    for _ in range(count):
        sites, width = SHAPES[random.integers(len(SHAPES))]
        q = 0.5 if random.random() < 0.4 else round(float(np.exp(random.uniform(np.log(0.25), np.log(1.5)))), 3)
        bulk = System(sites, width=width, q=q, alpha=1, beta=1)
        critical, (alpha, beta) = predict(bulk).critical, np.exp(random.uniform(np.log(0.2), np.log(3), 2))
        yield bulk.replace(alpha=round(alpha * critical.alpha, 4), beta=round(beta * critical.beta, 4))


def solved(seed, count):
    return [(predict(system, order=3), exact(system)) for system in draw(seed, count)]


def scores(cases, order, name):
    """For each case with an estimate: whether it covers the truth, at every site; its relative uncertainty and miss."""
    rows = []
    for prediction, truth in cases:
        best, true = getattr(best_of(prediction.orders[:order], 99), name), getattr(truth, QUANTITIES[name])
        if best is not None:
            miss, size = np.max(np.abs(best.value - true)), np.max(true)
            rows.append((miss <= np.max(best.uncertainty), np.max(best.uncertainty) / size, miss / size))
    return np.array(rows)


def table(cases):
    groups = {"all": cases} | {
        phase: [case for case in cases if case[0].phase == phase] for phase in sorted({each.phase for each, _ in cases})
    }
    groups["near coexistence"] = [case for case in cases if any("wanders" in note for note in case[0].notes)]
    for label, group in groups.items():
        for order in (2, 3):
            cells = []
            for name in QUANTITIES:
                rows = scores(group, order, name)
                covered, (width, miss) = rows[:, 0].mean(), np.median(rows[:, 1:], axis=0)
                cells.append(f"{name}: {len(rows)} solved, {covered:.1%} covered, ±{width:.2%}, miss {miss:.2%}")
            yield f"{label} ({len(group)}), order {order} | " + " | ".join(cells)


if __name__ == "__main__":
    sys.stdout.write("\n".join(table(solved(int(sys.argv[1]), int([*sys.argv, 300][2])))) + "\n")
