"""`scan --vary`, and the options of `compare`."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest

from compare.report import folder, page, referee
from compare.system import scan, sweep
from hextasep import InputError, System, critical_system, exact, predict, scan_report, system_report


@pytest.fixture(autouse=True)
def _quick(monkeypatch):
    monkeypatch.setattr(sweep, "_STEADY_PICKS", 1e5)
    monkeypatch.setattr(sweep, "_GAP_ERROR", 0.1)
    monkeypatch.setattr(sweep, "_GAP_PICKS", 1e6)


@pytest.fixture
def undrawn(monkeypatch):
    """Drawing takes most of the time of a small report."""
    monkeypatch.setattr(folder, "render", lambda _, formats: dict.fromkeys(formats, b""))
    monkeypatch.setattr(page, "_typeset", str)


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


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "vary", "fixed", "kind"),
    [
        ("--alpha 1 --beta 1", "sites=1,2", {}, "chain N, p = 1"),
        ("--sites 1 --alpha 1 --beta 1", "width=2:3:1", {"sites": 1}, "tube W × 1, p = 1"),
        ("--sites 3 --alpha 1 --beta 1", "p=0.5,2", {}, "chain 3, q = 1/2"),
        ("--sites 3 --alpha 1", "beta=1/4,0.5", {}, "chain 3, p = 1, q = 1/2, α = 1;"),
        *(
            ("--sites 3 --alpha 1 --beta 1", f"{name}=0,0.5", {}, "chain 3, p = 1, q = 1/2, α = 1, β = 1;")
            for name in ("back", "gamma", "delta", "attach", "detach")
        ),
    ],
)
def test_each_option_can_be_varied(hextasep, undrawn, options, vary, fixed, kind):
    assert hextasep(f"scan {options} --vary {vary} --error 0.05 --jobs 1").status == 0
    found = results("scan")
    systems = [
        System(**{"sites": 3, "alpha": 1, "beta": 1, **fixed, found["vary"]: each["value"]}) for each in found["points"]
    ]
    assert len(set(systems)) == 2 and kind in Path("scan/index.html").read_text(encoding="utf-8")
    for point, truth in zip(found["points"], map(exact, systems), strict=True):
        assert (point["exact_current"], point["exact_decay_rate"]) == pytest.approx((truth.current, truth.gap))
        assert point["density"] == pytest.approx(truth.density.mean(), abs=4 * point["density_error"])


def test_a_graphs_slow_bond_is_named_by_its_ends(tmp_path, undrawn):
    pair = System(graph=[("in", "<b>", 1), ("<b>", "c", 1), ("c", "out", 1)], slow_bond={1: 1})
    scan_report(pair, tmp_path, vary="slow-bond=1,2", error=0.05, jobs=1)
    assert "That is the rate of &lt;b&gt; → c." in (tmp_path / "index.html").read_text(encoding="utf-8")
    # With a middle rate r, the current is 2r/(3r + 2).
    assert [point["exact_current"] for point in results(tmp_path)["points"]] == pytest.approx([2 / 5, 1 / 2])


def test_a_function_may_give_each_value_its_own_graph(tmp_path, undrawn):
    def lanes(count):
        return System(graph=[bond for n in range(int(count)) for bond in (("in", n, 1), (n, "out", 1))])

    assert not scan_report(lanes, tmp_path, vary={"lanes": [2, 1]}, error=0.05, jobs=1).failures
    assert [point["exact_current"] for point in results(tmp_path)["points"]] == pytest.approx([1, 0.5])


@pytest.mark.parametrize("vary", [{}, {"p": [1], "q": [1]}, {"p": []}, {"p": 1}, {"p": [np.nan]}, {"p": [None]}, 3])
def test_bad_variations_from_python(vary, tmp_path):
    with pytest.raises(InputError):
        scan_report(System(3, alpha=1, beta=1), tmp_path, vary=vary)


def test_the_critical_point_follows_the_rate_that_varies(hextasep, undrawn):
    assert hextasep("scan --sites 3 --critical --vary q=0.5:1:0.5 --jobs 1").status == 0
    currents = [exact(critical_system(3, q=q)).current for q in (0.5, 1)]
    assert [point["exact_current"] for point in results("scan")["points"]] == pytest.approx(currents)


@pytest.mark.slow
def test_dmrg_answers_where_the_master_equation_would_be_slow(tmp_path, monkeypatch, undrawn):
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
        ("--vary alpha=1,2 --vary beta=1,2", "--vary once"),
        ("--alpha 1 --beta 1 --slow-bond x --vary slow-bond=1,2", "not 'x'"),
        ("--alpha 1", "add --vary"),
        ("--slow-bond 5:1", "neither can be a slow bond"),
    ],
)
def test_refusals(hextasep, options, cause):
    outcome = hextasep(f"scan --sites 5 {options}")
    assert outcome.status == 2 and cause in outcome.err and not Path("scan/index.html").exists()


def test_a_ribbon_is_judged_at_its_worst_site(tmp_path, undrawn):
    ribbon = System(5, width=2, ribbon=True, alpha=0.5, beta=0.6)
    truth, theory = exact(ribbon, no_gap=True), predict(ribbon)
    shares = np.abs(theory.site_density / truth.site_density - 1)
    column, ring = np.unravel_index(shares.argmax(), shares.shape)
    assert shares.max() > 2 * np.abs(theory.density / truth.density - 1).max()
    report = system_report(ribbon, tmp_path, error=0.02, order=1, jobs=1)
    assert f"profile (off by {100 * shares.max():.2g}% at site r{ring + 1}c{column + 1})" in report.conclusion


def test_a_report_says_what_it_had_no_time_for(tmp_path, monkeypatch, undrawn):
    monkeypatch.setattr(sweep, "_MASTER_SITES", 1)
    monkeypatch.setitem(referee._AFFORDABLE, "gap", 1)
    report = scan_report(System(3, q=1, alpha=1, beta=1), tmp_path, vary="beta=1", error=0.05, jobs=1)
    assert "An exact or DMRG decay rate would be slow here. For that, run `hextasep exact`." in report.notes
    assert results(tmp_path)["points"][0]["exact_method"] == "DMRG"


def test_compare_takes_an_error_and_an_order(hextasep, undrawn):
    assert hextasep("compare --sites 4 --alpha 0.3 --beta 0.6 --error 0.004 --order 2 --jobs 1").status == 0
    found = results("comparison")
    assert 2e-4 < max(found["steady"]["density"]["error"]) <= 0.004
    assert found["conclusion"].startswith("Here the closure at order 2")
    assert hextasep("compare --sites 4 --alpha 0.3 --beta 0.6 --order 4").status == 2


@pytest.mark.slow
def test_compare_draws_dmrg_where_no_exact_method_covers_a_chain(tmp_path, monkeypatch, undrawn):
    chain = System(6, alpha=0.6, beta=0.9, slow_bond={3: 0.5})
    monkeypatch.setattr(referee, "METHODS", [each for each in referee.METHODS if each.name != "master equation"])
    assert not system_report(chain, tmp_path, error=0.02, order=1, jobs=1).failures
    truth = exact(chain)
    for name, values in {"steady": truth.density, "correlation": truth.correlation, "decay": [truth.gap] * 2}.items():
        rows = csv.DictReader((tmp_path / f"{name}.csv").read_text(encoding="utf-8").splitlines())
        drawn = [row for row in rows if (row["panel"], row["series"]) == ("1", "DMRG")]
        assert [float(row["y"]) for row in drawn] == pytest.approx(values, abs=float(drawn[0]["uncertainty"]) + 1e-9)
    assert ",DMRG," in (tmp_path / "relaxation.csv").read_text(encoding="utf-8")
