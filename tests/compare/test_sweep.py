"""`scan --vary`, and the options of `compare`."""

import csv
import json
from pathlib import Path

import pytest

from compare.system import scan, sweep
from hextasep import System, critical_system, exact, scan_report


@pytest.fixture(autouse=True)
def _quick(monkeypatch):
    monkeypatch.setattr(sweep, "_STEADY_PICKS", 1e5)
    monkeypatch.setattr(sweep, "_GAP_ERROR", 0.1)


def results(folder):
    return json.loads(Path(folder, "results.json").read_text(encoding="utf-8"))


def test_a_slow_bond_by_every_method(hextasep):
    line = "scan --sites 5 --alpha 1 --beta 0.7 --slow-bond 2:1 --slow-bond 4:0.8 --vary slow-bond=0,1/3,0.9 --jobs 1"
    assert hextasep(line).status == 0
    found = results("scan")
    assert [point["value"] for point in found["points"]] == [0, 1 / 3, 0.9]
    assert found["points"][0]["current"] == 0 and found["system"]["beta"] == 0.7
    for point in found["points"][1:]:
        truth = exact(System(bond_rates=[1, point["value"], 1, 0.8], alpha=1, beta=0.7))
        for key, value in {"current": truth.current, "density": truth.density.mean(), "decay_rate": truth.gap}.items():
            assert point[f"exact_{key}"] == pytest.approx(value)
            assert point[key] == pytest.approx(value, abs=4 * point[f"{key}_error"])
            assert point[f"best_{key}"] == pytest.approx(value, abs=point[f"best_{key}_uncertainty"])
    rows = list(csv.DictReader(Path("scan/current.csv").read_text().splitlines()))
    assert [float(row["exact"]) for row in rows] == [point["exact_current"] for point in found["points"]]
    assert "rate of link 2" in Path("scan/index.html").read_text(encoding="utf-8")


def test_the_critical_point_follows_the_rate_that_varies(hextasep):
    assert hextasep("scan --sites 3 --critical --vary q=0.5:1:0.5 --jobs 1").status == 0
    currents = [exact(critical_system(3, q=q)).current for q in (0.5, 1)]
    assert [point["exact_current"] for point in results("scan")["points"]] == pytest.approx(currents)


def test_dmrg_answers_where_the_master_equation_would_be_slow(tmp_path, monkeypatch):
    monkeypatch.setattr(sweep, "_MASTER_SITES", 3)
    monkeypatch.setattr(scan, "_MASTER_SITES", 3)
    system = System(3, q=1, alpha=0.4, beta=0.9)
    assert not scan_report(system, tmp_path / "line", vary={"sites": [3, 5]}, jobs=1).failures
    small, large = results(tmp_path / "line")["points"]
    assert (small["exact_method"], large["exact_method"]) == ("master equation", "DMRG")
    assert large["exact_decay_rate"] == pytest.approx(exact(system.replace(sites=5)).gap, rel=1e-3)
    assert not scan_report(system.replace(sites=5), tmp_path / "plane", grid=2, error=0.1, jobs=1).failures
    for point in results(tmp_path / "plane")["points"]:
        truth = exact(system.replace(sites=5, alpha=point["alpha"], beta=point["beta"]))
        assert point["exact_current"] == pytest.approx(truth.current, abs=point["exact_current_uncertainty"] + 1e-10)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--beta 1 --vary alpha", "a name and a list"),
        ("--beta 1 --vary alpha=1,-1", "negative"),
        ("--alpha 1 --beta 1 --vary speed=1,2", "cannot be varied"),
        ("--alpha 1 --beta 1 --vary slow-bond=1,2", "say which it is"),
        ("--alpha 1 --beta 1 --vary sites=2.5", "whole number"),
        ("--alpha 1 --beta 1 --width 2 --vary sites=5,6", "at sites = 6: a tube has"),
        ("--beta 1 --slow-bond 0:1 --vary alpha=1,2", "the same system"),
        ("--beta 1 --vary alpha=1,2 --grid 3", "--grid"),
        ("--alpha 1", "add --vary"),
        ("--slow-bond 5:1", "neither can be a slow bond"),
    ],
)
def test_refusals(hextasep, options, cause):
    outcome = hextasep(f"scan --sites 5 {options}")
    assert outcome.status == 2 and cause in outcome.err and not Path("scan/index.html").exists()


def test_compare_takes_an_error_and_an_order(hextasep):
    assert hextasep("compare --sites 4 --alpha 0.3 --beta 0.6 --error 0.004 --order 2 --jobs 1").status == 0
    found = results("comparison")
    assert 2e-4 < max(found["steady"]["density"]["error"]) <= 0.004
    assert found["conclusion"].startswith("Here the closure at order 2")
    assert hextasep("compare --sites 4 --alpha 0.3 --beta 0.6 --order 4").status == 2
