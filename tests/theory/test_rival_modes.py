"""`best.decay_rate` on systems built to have two close slow modes, against the master equation."""

import json
import runpy
from pathlib import Path

import numpy as np
import pytest

from compare import load
from theory import ComputationError, System, exact, predict
from theory.closure import decay, rivals, steady

families = runpy.run_path(str(Path(__file__).with_name("rival_families.py")))
lane = families["lane"]
PASSING = System(bond_rates=[0.05] + [1] * 10, alpha=0.05, beta=0.2)
APART = System(graph=[*lane(9, 0.5, 0.5), ("in", "b", 0.0359), ("b", "out", 0.0359)])
BRANCH = System(graph=[*lane(10, 1, 1), ("0", "b", 0.05), ("b", "out", 0.05)])


@pytest.mark.parametrize("order", [2, 3])
@pytest.mark.parametrize(
    ("system", "gap"), [(PASSING, 0.094708), (APART, 0.06600), (BRANCH, 0.084739)], ids=["passing", "apart", "branch"]
)
def test_the_bar_covers_the_gap(system, gap, order):
    assert exact(system).gap == pytest.approx(gap, abs=5e-6)
    result = predict(system, order=order, jobs=1)
    assert result.converged
    assert abs(result.best.decay_rate.value - gap) < result.best.decay_rate.uncertainty < 0.7 * gap


def test_a_passing_mode_is_followed_and_named():
    result = predict(PASSING, order=3, jobs=1)
    # The second eigenvalue of each order's whole Jacobian, by dense diagonalisation.
    assert [each.local_rates[1] for each in result.orders] == pytest.approx([0.1918, 0.1244, 0.1092], abs=1e-4)
    assert any("compete" in note for note in result.notes)


def test_separate_parts_give_the_slowest_at_each_order():
    alone = predict(System(9, alpha=0.5, beta=0.5), order=3, jobs=1).orders
    found = [each.decay_rate for each in predict(APART, order=3, jobs=1).orders]
    assert found == pytest.approx([min(each.decay_rate, 2 * 0.0359) for each in alone], rel=1e-6)


def test_a_rival_that_is_far_behind_costs_no_precision():
    system = System(bond_rates=[0.02] + [1] * 8, alpha=0.02, beta=0.2)
    rate = predict(system, order=3, jobs=1).best.decay_rate
    assert abs(rate.value - exact(system).gap) < rate.uncertainty < 2e-3 * rate.value


def test_ignoring_the_rivals_is_caught(monkeypatch):
    monkeypatch.setattr(rivals, "rival_homes", lambda *_: [])
    for system in (PASSING, APART):
        assert families["misses"]([(predict(system, order=3, jobs=1), exact(system).gap)], 3) > 2


def test_a_mode_that_cannot_be_followed_is_not_converged(monkeypatch):
    def fail(*_):
        raise ComputationError("a slow mode could not be followed")

    monkeypatch.setattr(decay, "confined_mode", fail)
    result = predict(PASSING, order=2, jobs=1)
    assert not result.converged and any("could not follow" in note for note in result.notes)


def test_the_race_is_cached_and_saved(tmp_path, monkeypatch):
    fresh = predict(APART, order=3, jobs=1).to_dict()
    predict(APART, order=2, cache=tmp_path)
    assert predict(APART, order=3, cache=tmp_path).to_dict() == fresh
    monkeypatch.delattr(steady, "steady_state")
    assert predict(APART, order=3, cache=tmp_path).to_dict() == fresh
    (tmp_path / "saved.json").write_text(json.dumps(fresh))
    assert load(tmp_path / "saved.json").to_dict() == fresh


@pytest.mark.slow
@pytest.mark.parametrize("family", families["FAMILIES"])
def test_coverage_of_a_family(family):
    cases = families["solved"](family, 3, 20)
    for order in (2, 3):
        found = families["misses"](cases, order)
        assert len(found) >= 5 and np.mean(found <= 1) >= 0.9 and found.max() < 2
