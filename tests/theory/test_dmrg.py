"""DMRG against the master equation, the matrix product and the Bethe ansatz."""

import json
import runpy
from pathlib import Path

import numpy as np
import pytest

import hextasep as api
from theory import InputError, System, exact
from theory.exact.dmrg import memory, solution, steady
from theory.exact.result import JUDGED

calibration = runpy.run_path(str(Path(__file__).with_name("dmrg_calibration.py")))


def lane(sites, rate):
    return [("in", 0, rate), *((n, n + 1, 1) for n in range(sites - 1)), (sites - 1, "out", rate)]


def assert_covers(found, truth, keys, margin=2):
    assert found.converged, found.notes
    for key in keys:
        assert found.methods[key] == "DMRG"
        miss = np.abs(getattr(found, key) - getattr(truth, key)).max(initial=0)
        assert miss <= margin * found.uncertainty[key], key
        assert found.uncertainty[key] < 1e-3


@pytest.mark.parametrize(
    ("system", "clock"),
    [
        (System(1, alpha=0.3, beta=0.4), "continuous"),
        (System(2, alpha=0.3, beta=0.4), "sweep"),
        (System(bond_rates=[1, 0.4, 0.9, 0.7, 0.3, 1, 0.8, 0.6], alpha=0.6, beta=0.5), "sweep"),
        (System(9, alpha=0.8, beta=0.5, back=0.3, gamma=0.1, delta=0.2, attach=0.05, detach=0.1), "continuous"),
        (System(5, width=2, ribbon=True, q=1, alpha=0.8, beta=0.6), "continuous"),
        pytest.param(System(5, width=4, q=1, alpha=0.8, beta=0.6), "continuous", marks=pytest.mark.slow),
        (System(graph=[*lane(6, 0.7), (1, "x", 0.4), ("x", 3, 0.6), (4, 2, 0.2)]), "continuous"),
    ],
    ids=str,
)
def test_every_quantity_against_the_master_equation(system, clock):
    options = {
        "start": np.linspace(1, 0, system.sites),
        "clock": clock,
        "fluctuations": True,
        "at": 1,
        "covariance": True,
        "tilt": [-0.5, 0, 1],
    }
    found, truth = (exact(system, [4, 0, 1, 30], method=method, **options) for method in ("dmrg", None))
    assert_covers(found, truth, [key for key in JUDGED if getattr(truth, key) is not None])
    assert set(truth.uncertainty.values()) == {None}
    if system.ribbon:
        np.testing.assert_allclose(found.site_density, truth.site_density, atol=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(("system", "options"), [each[1:] for each in calibration["draw"](3, 19)], ids=str)
def test_the_first_systems_of_the_judging_set(system, options):
    _, found = calibration["misses"](system, options)
    assert found["current"] is not None
    assert max(miss or 0 for miss in found.values()) < 3


@pytest.mark.parametrize("rates", [(0.5, 0.5), (0.2, 0.2), (0.8, 0.3)])
def test_a_long_uniform_chain_in_each_phase_and_at_coexistence(rates):
    system = System(30, alpha=rates[0], beta=rates[1])
    assert_covers(exact(system, method="dmrg"), exact(system), ("current", "density", "correlation", "gap"))


@pytest.mark.slow
def test_the_steady_state_of_a_wall_that_wanders_along_a_long_chain():
    system = System(100, alpha=0.2, beta=0.2)
    assert_covers(exact(system, method="dmrg", no_gap=True), exact(system), ("current", "density", "correlation"))


@pytest.mark.slow
def test_a_long_chain_that_starts_far_from_its_steady_state():
    """Mean field gives 2/9. Particles and holes are alike, and the current hardly depends on the length."""
    long, short = (
        exact(System(bond_rates=np.where(np.arange(1, n) == n // 2, 0.5, 1), alpha=1, beta=1), no_gap=True, error=1e-3)
        for n in (1000, 100)
    )
    assert long.converged
    assert long.current == pytest.approx(short.current, rel=1e-3)
    assert long.density + long.density[::-1] == pytest.approx(1, abs=2 * long.uncertainty["density"])


def test_sweeps_that_diverge_are_flagged(monkeypatch):
    monkeypatch.setattr(steady, "improved", lambda guess, *_: np.nan * guess)
    result = exact(System(23, q=1, alpha=0.3, beta=0.6), no_gap=True)
    assert (result.converged, result.current) == (False, None)
    assert "did not converge" in result.notes[0]


@pytest.mark.parametrize(
    ("sites", "alpha", "beta"),
    [(90, 0.3, 0.7), *(pytest.param(*each, marks=pytest.mark.slow) for each in [(100, 0.6, 0.35), (100, 0.15, 0.9)])],
)
def test_a_mode_that_a_drift_makes_grow_along_the_chain(sites, alpha, beta):
    system = System(sites, alpha=alpha, beta=beta)
    assert_covers(exact(system, method="dmrg"), exact(system), ["gap"])


@pytest.mark.parametrize(
    "system",
    [
        System(bond_rates=[0.05] + [1] * 10, alpha=0.05, beta=0.2),
        System(bond_rates=[0.03] + [1] * 11, alpha=0.03, beta=0.3625),
        System(bond_rates=[1] * 11 + [0.04], alpha=0.5, beta=0.04),
        System(bond_rates=[1, 1, 0.02] + [1] * 9, alpha=0.02, beta=0.9),
        System(graph=[*lane(10, 1), ("in", "b", 0.048), ("b", "out", 0.048)]),
        System(graph=[*lane(10, 1), (0, "b", 0.05), ("b", "out", 0.05)]),
        System(graph=[*lane(9, 0.5), ("in", "b", 0.0359), ("b", "out", 0.0359)]),
    ],
    ids=[
        "slow first site",
        "slower first site",
        "slow last site",
        "slow pocket",
        "slow lane beside",
        "slow side branch",
        "faster lane beside",
    ],
)
def test_a_second_slow_mode_does_not_fool_it(system):
    assert_covers(exact(system, method="dmrg"), exact(system), ["gap"])


def test_it_answers_only_where_no_cheaper_method_does():
    uniform, alternating = System(24, alpha=0.3, beta=0.6), System(23, q=1, alpha=0.3, beta=0.6)
    assert exact(uniform).bond_dimension is None
    assert exact(System(600, alpha=0.3, beta=0.6)).gap is None
    assert {key for key, name in exact(uniform, [1], error=1e-2).methods.items() if name == "DMRG"} == {"transient"}
    result = exact(alternating, no_gap=True)
    assert (result.method, result.gap, result.variance_rate, result.notes) == ("DMRG", None, None, ())


def test_a_frozen_chain():
    result = exact(System(bond_rates=[1] * 11 + [0] + [1] * 11, alpha=0.5, beta=0.4, back=0.1), no_gap=True)
    assert result.converged
    np.testing.assert_allclose([result.current, *result.density], [0] + [1] * 12 + [0] * 12, atol=1e-7)


@pytest.mark.parametrize(
    ("system", "words"),
    [
        (System(41, width=12, q=1, alpha=0.3, beta=0.6), "wide"),
        (System(10**6, q=1, alpha=0.3, beta=0.6), "5,000 sites"),
        (System(30, q=1, alpha=1e-8, beta=0.6), "rates that differ"),
    ],
)
def test_what_is_out_of_reach_is_refused(system, words):
    for method in (None, "dmrg"):
        with pytest.raises(InputError, match=words):
            exact(system, method=method)


def test_a_job_that_cannot_fit_is_refused(monkeypatch):
    monkeypatch.setattr(memory, "memory_available", lambda: 1e8)
    with pytest.raises(InputError, match="GB of memory"):
        exact(System(4000, q=1, alpha=0.3, beta=0.6))


@pytest.mark.parametrize(("dimensions", "is_quoted"), [((6, 8, 12), True), ((6, 8), False)])
def test_a_miss_is_flagged_and_an_unjudged_value_is_not_quoted(hextasep, monkeypatch, dimensions, is_quoted):
    monkeypatch.setattr(solution, "affordable_dimensions", lambda _: dimensions)
    outcome = hextasep("exact --sites 23 --q 1 --critical --error 1e-7 --no-gap --json --plot p.png --csv t.csv")
    data = json.loads(outcome.out)
    assert (outcome.status, data["converged"]) == (1, False)
    assert (data["current"] is not None, data["uncertainty"]["current"] is not None) == (is_quoted, is_quoted)
    assert ("DMRG reached" if is_quoted else "did not converge") in outcome.err


def test_the_cache_and_threads_change_nothing_and_a_result_loads(tmp_path):
    system, stages = System(22, q=1, alpha=0.3, beta=0.6), []
    options = {"error": 1e-3, "no_gap": True, "progress": stages.append}
    first = exact(system, jobs=2, cache=tmp_path, **options).to_dict()
    assert stages[0].label == "DMRG, steady state"
    stages.clear()
    assert exact(system, cache=tmp_path, **options).to_dict() == first
    assert not stages
    assert exact(system, jobs=1, **options).to_dict() == first
    (tmp_path / "saved.json").write_text(json.dumps(first))
    assert api.load(tmp_path / "saved.json").to_dict() == first


def test_an_interrupt_keeps_the_finished_jobs(tmp_path):
    system, stages = System(22, q=1, alpha=0.3, beta=0.6), set()

    def interrupt(progress):
        stages.add(progress.label)
        if "gap" in progress.label:
            raise KeyboardInterrupt

    for expected in ({"DMRG, steady state", "DMRG, gap"}, {"DMRG, gap"}):
        stages.clear()
        with pytest.raises(KeyboardInterrupt):
            exact(system, error=1e-3, cache=tmp_path, progress=interrupt)
        assert stages == expected
