"""`compare` and `scan` on closed lattices, and the report's section on tori."""

import json
from pathlib import Path

import numpy as np
import pytest

from compare.paper import bulk, onset
from compare.report import folder, page
from compare.report.at_rest import at_rest
from compare.report.closures import Closure
from compare.system import fundamental, sweep
from hextasep import System, exact, load, paper_report, predict
from simulate.estimate import from_batches


@pytest.fixture(autouse=True)
def _quick(monkeypatch):
    monkeypatch.setattr(fundamental, "_STEADY_PICKS", 1e5)
    monkeypatch.setattr(sweep, "_STEADY_PICKS", 1e5)
    monkeypatch.setattr(page, "_typeset", str)


@pytest.fixture
def undrawn(monkeypatch):
    monkeypatch.setattr(folder, "render", lambda _, formats: dict.fromkeys(formats, b""))


def results(name):
    return json.loads(Path(name, "results.json").read_text(encoding="utf-8"))


def test_the_fundamental_diagram_of_a_ring(hextasep):
    assert hextasep("scan --periodic --sites 6 --jobs 1").status == 0
    found = results("scan")
    assert [point["particles"] for point in found["points"]] == list(range(7)) and found["system"]["particles"] is None
    for m, point in enumerate(found["points"]):
        assert point["mean_field_current"] == pytest.approx(m * (6 - m) / 36) and "alpha" not in point
        for key in ("order_2_current", "order_3_current", "exact_current"):
            assert point[key] == pytest.approx(m * (6 - m) / 30)
        assert point["current"] == pytest.approx(m * (6 - m) / 30, abs=4 * point["current_error"] + 1e-12)
    assert "at a density of 0.5" in load("scan").conclusion and not found["failures"]


def test_a_scan_chooses_the_densities_itself(hextasep):
    outcome = hextasep("scan --periodic --sites 6 --particles 2")
    assert outcome.status == 2 and "give no --particles" in outcome.err


@pytest.mark.usefixtures("undrawn")
def test_compare_and_vary_take_a_ring(hextasep):
    ring = "--periodic --sites 6 --q 1 --particles 2 --jobs 1 --error 0.01"
    truth = exact(System(6, q=1, periodic=True, particles=2))
    assert hextasep(f"compare {ring} --start packed").status == hextasep(f"scan {ring} --vary back=0,1").status == 0
    rows = {row["quantity"]: row for row in results("comparison")["summary"]}
    for name, value in {"current": truth.current, "decay rate": truth.gap, "frequency": truth.frequency}.items():
        assert rows[name]["exact"] == pytest.approx(value)
        assert rows[name]["best_theory"]["value"] == pytest.approx(value, abs=rows[name]["best_theory"]["uncertainty"])
    assert "closure, order 3" in Path("comparison/fluctuations.csv").read_text(encoding="utf-8")
    assert results("scan")["points"][0]["exact_decay_rate"] == pytest.approx(truth.gap)


@pytest.mark.parametrize("line", ["predict --order 2", "exact", "simulate steady", "simulate trajectory --times 0,1"])
def test_a_result_loads_back_and_tells_of_rounding(line, hextasep):
    Path("a.json").write_text(text := hextasep(f"{line} --periodic --sites 6 --density 0.3 --json").out)
    assert load("a.json").to_dict() == json.loads(text) and "rounded to 2" in text


def test_the_steady_state_alone_is_the_same_steady_state(tmp_path):
    for system in (System(16, q=1, periodic=True, particles=5), System(5, alpha=1, beta=0.4)):
        short = at_rest(Closure("full", {"cache": tmp_path}), system, 2)
        whole = predict(system, order=2, cache=tmp_path)
        assert short.best.current.value == whole.best.current.value
        assert short.best.decay_rate is None and whole.best.decay_rate is not None


def test_the_finite_size_correction_on_the_uniform_ring():
    small, large = (exact(System(n, periodic=True, density=0.25), no_gap=True).current for n in (32, 128))
    assert abs(bulk.endless(small, large) - 3 / 16) < 6e-5 < 1e-3 < large - 3 / 16


def test_a_flat_middle_finds_the_uniform_chains_critical_point():
    def profile(rates):
        return exact(System(13, alpha=rates[0], beta=rates[1]), no_gap=True).density

    slopes = np.array([onset.imposed(profile(0.5 + step)) - 0.5 for step in 1e-4 * np.eye(2)]).T / 1e-4
    assert onset.flat_point(profile, np.array([0.55, 0.46]), slopes) == pytest.approx(0.5, abs=3e-4)


def test_the_grid_finds_a_planted_critical_point_with_honest_errors():
    """Mean field stands in for the simulation, with its critical point moved by a known amount."""
    shift, random = np.array([0.015, -0.02]), np.random.default_rng(0)
    rates = [np.array([float(each.alpha), float(each.beta)]) for each in onset.grid(13, 3)]
    profiles = [predict(onset.tube(13, each - shift)).density for each in rates]
    scores = []
    for _ in range(12):
        found = onset.simulated([from_batches(each + 0.01 * random.normal(size=(8, 13))) for each in profiles])
        scores += [(each.mean - at) / each.error for each, at in zip(found, onset.paper_rates() + shift, strict=True)]
    assert abs(np.mean(scores)) < 0.7 and 0.6 < np.std(scores) < 1.5
    margins = [0.01, 0.01]
    assert onset.phase(onset.paper_rates() + shift, margins) == "low-density"
    assert onset.phase(onset.paper_rates() - 0.02, margins) == "maximal-current"
    assert onset.phase(onset.paper_rates() + shift / 2, margins) is None


@pytest.mark.slow
def test_the_closure_meets_the_simulated_maximal_current(tmp_path):
    paper_report(tmp_path, only=["tori"])
    row = next(line for line in (tmp_path / "tori.csv").read_text().splitlines() if line.startswith("j(0.5),honey"))
    mean_field, closure, _, measured, error = map(float, row.split(",")[2:])
    assert abs(closure - measured) + 3 * error < 0.002 * measured < measured - mean_field
