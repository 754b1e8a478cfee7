"""Today's product against the last release, and a graph against the tube that it describes."""

import json
import time

import numpy as np
import pytest

from compare.files.graphs import bond_table
from hextasep import System, load, predict, simulate

GAPS = {
    "chain 69": "--sites 69 --alpha 0.3 --beta 0.7",
    "chain 41": "--sites 41 --alpha 0.8 --beta 0.3",
    "tube 14x21": "--sites 21 --width 14 --alpha 0.3 --beta 0.7",
    "tube 14x41": "--sites 41 --width 14 --q 1 --alpha 0.4 --beta 0.8",
    "chain 101": "--sites 101 --alpha 0.2 --beta 0.6",
}
RELEASED = {
    "predict": "predict --sites 41 --q 1 --critical",
    "exact": "exact --sites 17 --alpha 0.5 --beta 0.5",
    "steady": "simulate steady --sites 41 --width 14 --q 1 --critical --error 3e-4 --no-cache",
    "critical gap": "simulate gap --sites 41 --width 14 --critical --no-cache",
}


@pytest.mark.parametrize("name", GAPS)
def test_the_gap_away_from_criticality(name, command, record):
    ours, theirs = (command(f"simulate gap {GAPS[name]} --no-cache --json", released) for released in (False, True))
    new, old = (json.loads(run.out)["gap"] for run in (ours, theirs))
    assert new["error"] <= 0.01 * new["mean"] and abs(new["mean"] - old["mean"]) < 3 * np.hypot(
        new["error"], old["error"]
    )
    details = f"{new['mean']:.5f} ± {new['error']:.5f}; the release's error is {old['error'] / old['mean']:.1%}"
    record(lambda: None, ours.cpu_seconds / theirs.cpu_seconds, f"≤ 1.1; {details}")


@pytest.mark.parametrize("name", RELEASED)
def test_released_systems(name, command, record):
    runs = [[command(f"{RELEASED[name]} --json", released) for released in (False, True)] for _ in range(3)]
    new, old = (json.loads(run.out) for run in runs[0])
    assert new.get("current", new.get("gap")) == pytest.approx(old.get("current", old.get("gap")))
    ours, theirs = np.min([[run.seconds for run in pair] for pair in runs], axis=0)
    record(lambda: None, ours / theirs, f"≤ 1.1; {ours:.2f} s")


def test_the_default_report(command, record):
    """One turn each, from empty caches. Verdicts that changed are listed, since the rule for them has changed too."""
    ours, theirs = (command(f"report --cache empty-{each} --out {each}", each) for each in (False, True))
    new, old = (json.loads((command.folder / name / "results.json").read_bytes()) for name in ("False", "True"))
    assert not new["failures"] and not old["failures"]
    claims = {claim["id"]: claim for claim in new["claims"]}
    assert all(c["error"] <= 0.96 * c["published_error"] for c in claims.values() if c["figure"] == "table1")
    changed = {
        claim["id"]: (claim["verdict"], claims[claim["id"]]["verdict"])
        for claim in old["claims"]
        if claim["verdict"] != claims[claim["id"]]["verdict"]
    }
    far = [claim.id for claim in load(command.folder / "False").claims if (claim.best_miss or 0) > 0.1]
    assert len(far) < sum((claim["theory_miss"] or 0) > 0.1 for claim in old["claims"])
    details = "; ".join(
        f"{name} {run.seconds:.0f} s, {run.cpu_seconds:.0f} CPU s, {run.megabytes:.0f} MB"
        for name, run in (("today", ours), ("the release", theirs))
    )
    target = f"≤ 1, at most 1.5, and 3000 MB; {details}; over 10% off: {far}; verdicts changed: {changed}"
    record(lambda: None, ours.seconds / theirs.seconds, target)


def as_graph(tube):
    return System(graph=zip(*bond_table(tube).values(), strict=True))


def cost_per_bond_time(system):
    work = simulate.transient(system, [200], error=1, jobs=1, min_picks=2e8).work
    return work.cpu_seconds / work.bond_time


def test_a_graph_against_its_tube(record):
    tube = System(41, width=14, alpha=0.4, beta=0.8)
    costs = {}
    for _ in range(3):
        for system in (tube, as_graph(tube)):
            result = simulate.steady(system, error=1, jobs=1, min_picks=2e8)
            assert result.density.mean.mean() == pytest.approx(0.39, abs=0.03)
            costs.setdefault(system, []).append(result.work.cpu_seconds / result.work.bond_time)
    plain, graph = map(min, costs.values())
    record(lambda: None, graph / plain, "≤ 2")


def test_a_graph_costs_in_proportion_to_its_bonds(record):
    """Cost a bond at 10⁵ sites over that at 10⁴: to build it, to simulate it, and for mean field."""
    costs = []
    for width in (25, 250):
        tube = System(401, width=width, alpha=0.3, beta=0.8)
        began = time.perf_counter()
        graph = as_graph(tube)
        built = time.perf_counter()
        assert predict(graph).current == pytest.approx(width * predict(tube).current)
        solved = time.perf_counter()
        costs.append([(built - began) / width, cost_per_bond_time(graph), (solved - built) / width])
    building, simulating, predicting = np.divide(costs[1], costs[0])
    record(
        lambda: None,
        simulating,
        f"about 1; building {building:.2f}, mean field {predicting:.2f}, {costs[1][2] * 250:.0f} s",
    )
