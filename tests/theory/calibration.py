"""How often `best` covers the truth: `python tests/theory/calibration.py SEED [CACHE [FAMILY ...]]`.

The rule's constants were fixed on the first 20 systems of each family at seed 1.
Any other seed is a fresh test of them.
"""

import runpy
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np

import simulate
from theory import ComputationError, predict
from theory.closure.best import best_of
from theory.exact.master.equation import MAX_MASTER_SITES
from theory.exact.solution import answer, checked_request

families = runpy.run_path(str(Path(__file__).with_name("families.py")))
# By the name in `best`: that of the truth.
QUANTITIES = {
    "current": "current",
    "density": "density",
    "decay_rate": "gap",
    "variance_rate": "variance_rate",
    "variance": "variance",
}


class Case(NamedTuple):
    """`truth` has a value and its own error for each quantity that could be found."""

    orders: tuple
    truth: dict


def _two_decay_times(gap):
    return [float(f"{2 / gap:.2g}")]


def _solved(system, cache, has_variance):
    def solve(keys, times=None):
        error = 1e-3 if "current" in keys else 5e-3
        try:
            result = answer(checked_request(system, times, "empty", "continuous", error, 1, cache, None), keys, ())
        except ComputationError:
            return {}
        known = [key for key in keys if getattr(result, key) is not None and result.converged]
        return {key: (getattr(result, key), result.uncertainty[key] or 0) for key in known}

    truth = solve(["current", "density"]) | solve(["gap"]) | solve(["variance_rate"])
    times = _two_decay_times(truth["gap"][0]) if has_variance else None
    return truth | (solve(["variance"], times) if times else {}), times


def _simulated(system, cache):
    """A simulation's own error is taken as two standard errors."""
    options = {"jobs": 1, "cache": cache}
    gap = simulate.gap(system, error="1%", max_picks=2e9, **options).gap
    steady, times = simulate.steady(system, error=5e-4, max_picks=4e8, **options), _two_decay_times(gap.mean)
    variance = simulate.fluctuations(system, times, error="0.5%", max_picks=4e8, **options).variance
    found = {"current": steady.current, "density": steady.density, "gap": gap, "variance": variance}
    return {key: (each.mean, 2 * each.error) for key, each in found.items()}, times


def case(family, seed, number, cache=None):
    system = families["drawn"](family, seed, number)
    is_wide = system.width and system.sites * system.columns > MAX_MASTER_SITES
    truth, times = _simulated(system, cache) if is_wide else _solved(system, cache, family == "small")
    options = {"fluctuations": True, "no_transient": times is not None, "jobs": 1, "cache": cache}
    return Case(predict(system, times, order=3, **options).orders, truth)


def solved(family, seed, count=None, cache=None):
    return [case(family, seed, number, cache) for number in range(count or families["COUNTS"][family])]


def scores(cases, order, name):
    """For each case with an estimate and a truth: whether the two overlap, at every site; and the estimate's relative
    uncertainty and miss."""
    rows = []
    for orders, truth in cases:
        best = getattr(best_of(orders[:order], 10**6), name)
        if best is not None and QUANTITIES[name] in truth:
            true, error = truth[QUANTITIES[name]]
            miss, size = np.abs(best.value - true), np.max(np.abs(true))
            rows.append((np.all(miss <= best.uncertainty + error), np.max(best.uncertainty) / size, miss.max() / size))
    return np.reshape(rows, (-1, 3))


def row(label, cases, order):
    cells = []
    for name in QUANTITIES:
        if len(found := scores(cases, order, name)):
            width, miss = 100 * np.median(found[:, 1:], axis=0)
            cells.append(f"{name} {found[:, 0].sum():.0f}/{len(found)}, ±{width:.2g}%, miss {miss:.2g}%")
    return f"{label} ({len(cases)}), order {order} | " + " | ".join(cells) + "\n"


if __name__ == "__main__":
    folder, everything = [*sys.argv, None][2], []
    for family in sys.argv[3:] or families["FAMILIES"]:
        everything += (cases := solved(family, int(sys.argv[1]), cache=folder))
        sys.stdout.writelines(row(family, cases, order) for order in (2, 3))
    sys.stdout.writelines(row("all", everything, order) for order in (2, 3))
