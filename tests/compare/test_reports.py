import csv
import dataclasses
import json
import re
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from compare import load, paper_report, scan_report, system_report
from compare.paper import requests
from compare.paper.figures import FIGURES
from compare.paper.published import PUBLISHED
from compare.report import closures, progress
from simulate import Progress
from theory import InputError, System, exact

ON_QUICK_REPORT = pytest.mark.xdist_group("quick report")


def results(folder):
    return json.loads((Path(folder) / "results.json").read_text(), parse_constant=pytest.fail)


@pytest.fixture(scope="module")
def quick(tmp_path_factory):
    return paper_report(tmp_path_factory.mktemp("report"), effort="quick")


@ON_QUICK_REPORT
def test_quick_report_has_every_figure_and_claim(quick):
    assert not quick.failures
    names = {f"fig{n:02}.{suffix}" for n in range(1, 13) for suffix in ("svg", "pdf", "csv")}
    assert names | {"table1.csv", "index.html", "results.json"} <= {path.name for path in quick.folder.iterdir()}
    claims = results(quick.folder)["claims"]
    assert sorted(claim["id"] for claim in claims) == sorted(PUBLISHED)
    for claim in claims:
        assert claim.keys() >= {
            "id",
            "figure",
            "quantity",
            "published",
            "published_error",
            "measured",
            "error",
            "theory",
            "verdict",
        }
        assert claim["figure"] in FIGURES
        assert (claim["best_theory"] is None) == (claim["theory"] is None)
        assert bool(claim["reason"]) == (claim["verdict"] == "differs")


@ON_QUICK_REPORT
def test_claims_with_an_exact_value_agree_with_it(quick):
    known = [claim for claim in quick.claims if claim.exact is not None]
    assert {claim.figure for claim in known} >= {"fig04", "fig09", "fig12"}
    assert all(abs(claim.measured - claim.exact) < 4 * claim.error for claim in known)


@ON_QUICK_REPORT
def test_the_closure_beats_mean_field_on_table_one(quick):
    for claim in (claim for claim in quick.claims if claim.figure == "table1"):
        assert claim.theory_miss == pytest.approx(abs(claim.best_theory.value / claim.measured - 1))
        assert claim.theory_miss < abs(claim.theory / claim.measured - 1)
    assert load(quick.folder).claims[0].best_theory.value == quick.claims[0].best_theory.value


def test_time_left_is_for_the_whole_report(monkeypatch):
    clock, heard = [0.0], []
    monkeypatch.setattr(progress.time, "monotonic", lambda: clock[0])
    meter = progress.Meter({"progress": heard.append}, 10)
    meter.part("cached", 2)
    running = meter.part("fresh", 2)["progress"]
    clock[0] = 5.0
    running(Progress(0.5, 5.0, None))
    assert (heard[-1].fraction, heard[-1].seconds_left) == (0.3, 35)


def test_time_left_counts_the_work_beside_the_parts(monkeypatch):
    """Four seconds of simulation are followed by six of theory, which reports stages that each run to 100%."""
    clock, heard = [0.0], []
    monkeypatch.setattr(progress.time, "monotonic", lambda: clock[0])
    monkeypatch.setattr(progress, "available_cores", lambda: 2)
    meter = progress.Meter({"progress": heard.append, "jobs": 1}, 4, 6)
    running, aside = meter.part("simulation", 4)["progress"], meter.aside()["progress"]
    clock[0] = 4.0
    running(Progress(1.0, 0.0, None))
    meter.end_parts()
    with meter.beside("theory", 6):
        for clock[0] in (5.0, 7.0, 9.0):
            aside(Progress(1.0, 0.0, None, "a stage"))
            assert (heard[-1].label, heard[-1].fraction) == ("theory", pytest.approx(clock[0] / 10, abs=0.1))
            assert heard[-1].seconds_left == pytest.approx(10 - clock[0], abs=1)


@pytest.mark.parametrize(("simulation", "theory", "left"), [(10, 100, 190), (400, 100, 390), (10, 10, None)])
def test_time_left_is_that_of_the_slower_kind_of_work(monkeypatch, simulation, theory, left):
    """Each kind was thought to take 200 s. On many cores the simulations end long before the theory does."""
    clock, heard = [0.0], []
    monkeypatch.setattr(progress.time, "monotonic", lambda: clock[0])
    monkeypatch.setattr(progress, "available_cores", lambda: 16)
    meter = progress.Meter({"progress": heard.append, "jobs": 8}, 200, 200)
    running = meter.part("simulation", 200)["progress"]
    with meter.beside("first", 100):
        clock[0] = 10.0
        running(Progress(10 / simulation, None, None))
        assert left is None or heard[-1].seconds_left == pytest.approx(left)
        clock[0] = theory
    meter.end_parts()
    with meter.beside("second", 100):
        meter.aside()["progress"](Progress(0.0, None, None))
    assert theory <= heard[-1].seconds_left <= theory + 15


def test_time_left_expects_the_theory_to_speed_up_once_it_has_the_core(monkeypatch):
    """On one core, 100 s of simulation and 300 s of theory end at t = 400."""
    clock, heard = [0.0], []
    monkeypatch.setattr(progress.time, "monotonic", lambda: clock[0])
    monkeypatch.setattr(progress, "available_cores", lambda: 1)
    meter = progress.Meter({"progress": heard.append}, 100, 300)
    running = meter.part("simulation", 100)["progress"]
    for n in range(1, 5):
        with meter.beside("theory", 25):
            clock[0] = 50.0 * n
        running(Progress(n / 4, None, None))
        assert heard[-1].seconds_left == pytest.approx(400 - clock[0], rel=0.25)


@pytest.mark.parametrize(("sizes", "left"), [((50, 50), 90), ((190, 10), 180)])
def test_time_left_with_two_builders(monkeypatch, sizes, left):
    """200 s of theory on two cores, ten seconds in. One long figure cannot be shared out."""
    clock, heard = [0.0], []
    monkeypatch.setattr(progress.time, "monotonic", lambda: clock[0])
    monkeypatch.setattr(progress, "available_cores", lambda: 2)
    meter = progress.Meter({"progress": heard.append}, 1, 200, threads=2)
    running = meter.part("simulation", 1)["progress"]
    clock[0] = 3.0
    running(Progress(1.0, 0.0, None))
    meter.end_parts()
    with meter.beside("first", sizes[0]), meter.beside("second", sizes[1]):
        clock[0] += 10
        meter.aside()["progress"](Progress(0.0, None, None))
    assert heard[-1].seconds_left == pytest.approx(left, rel=0.1)


def test_a_note_stands_in_the_section_of_its_figure(hextasep, monkeypatch):
    never = requests.Request("steady", System(3, alpha=1, beta=1), 1e5, precision=lambda _: 2.0, goal=1.0)
    monkeypatch.setitem(FIGURES, "fig01", dataclasses.replace(FIGURES["fig01"], needs=lambda _: {"any": never}))
    outcome = hextasep("report --only fig01")
    assert "fell short" in results("report")["sections"][0]["notes"][0] and "fell short" not in outcome.err
    assert "fell short" in Path("report/index.html").read_text().partition("</section>")[0]


@ON_QUICK_REPORT
def test_page_needs_nothing_but_itself(quick):
    page = (quick.folder / "index.html").read_text()
    assert all(source.startswith("data:") for source in re.findall(r'src="([^"]*)"', page))
    assert not re.search(r"<script|https?://|@import|\bnan\b|None", re.sub(r'"data:[^"]*"', "", page))
    assert page.index("Findings") < page.index("<img") < page.index('id="fig01"') < page.index("All claims")
    assert b"/Type3" not in (quick.folder / "fig10.pdf").read_bytes()


@ON_QUICK_REPORT
def test_figures_built_side_by_side_keep_their_order_and_numbers(quick, tmp_path):
    names = [section["id"] for section in results(quick.folder)["sections"]]
    assert names == [name for name in FIGURES if name in names]
    paper_report(tmp_path, only=["fig09", "fig12"], effort="quick", jobs=1)
    for name in ("fig09.csv", "fig12.csv"):
        assert (tmp_path / name).read_bytes() == (quick.folder / name).read_bytes()


@ON_QUICK_REPORT
def test_a_figures_command_remakes_its_numbers(quick, hextasep):
    (command,) = (section["command"] for section in results(quick.folder)["sections"] if section["id"] == "fig07")
    assert hextasep(command.removeprefix("hextasep")).status == 0
    assert Path("fig07/fig07.csv").read_bytes() == (quick.folder / "fig07.csv").read_bytes()


def test_a_failed_figure_loses_no_other_and_shows_in_the_status(hextasep, monkeypatch):
    def fail(*_):
        raise ValueError("<b>planted</b>")

    monkeypatch.setitem(FIGURES, "fig02", dataclasses.replace(FIGURES["fig02"], needs=lambda _: {}, build=fail))
    outcome = hextasep("report --only fig1,FIG02 --effort quick")
    assert (outcome.status, Path("report/fig01.svg").exists(), list(results("report")["failures"])) == (
        1,
        True,
        ["fig02"],
    )
    assert "&lt;b&gt;planted" in Path("report/index.html").read_text()


def test_out_replaces_only_our_own_files(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    for _ in range(2):
        paper_report(tmp_path, only=["fig01"])
    (tmp_path / "fig02.csv").write_text("mine")
    with pytest.raises(InputError, match=r"fig02\.csv"):
        paper_report(tmp_path, only=["fig02"])
    assert [(tmp_path / name).read_text() for name in ("notes.txt", "fig02.csv")] == ["mine", "mine"]


def test_own_system_with_data(tmp_path):
    system = System(7, alpha=0.2, beta=0.2)
    truth = exact(system, [3], start="full")
    rows = [
        f"{n},{rho},0.001,{time},x"
        for time, profile in (("", truth.density + 0.05), (3, truth.transient[0]))
        for n, rho in enumerate(profile, 1)
    ]
    (tmp_path / "data.csv").write_text("\n".join(["site,density,error,time,<i>note</i>", *rows]))
    report = system_report(system, tmp_path / "out", start="full", data=tmp_path / "data.csv", max_picks=5e7)
    assert not report.failures
    assert "cannot be trusted for the decay rate" in report.conclusion.partition("Mean field")[2]
    assert report.conclusion.startswith("Here the closure at order 3")
    for row in results(report.folder)["summary"]:
        assert row["measured"] == pytest.approx(row["exact"], abs=4 * row["error"])
    shifted, right = csv.DictReader((report.folder / "your_data.csv").read_text().splitlines())
    assert float(shifted["rms_from_simulation"]) == pytest.approx(0.05, abs=0.003)
    assert float(right["chi2_per_point_against_simulation"]) < 2
    assert "<i>" not in (report.folder / "index.html").read_text()


@pytest.mark.parametrize(
    "system",
    [System(1, alpha=1, beta=2), System(3, alpha=0, beta=1), System(9, width=3, alpha=0.3, beta=0.7)],
    ids=str,
)
def test_where_mean_field_is_exact_the_conclusion_says_so(system, tmp_path):
    report = system_report(system, tmp_path, max_picks=1e7)
    assert not report.failures
    assert "shows no error in the current, shows no error in the steady profile" in report.conclusion


def test_scan_against_the_matrix_product(tmp_path):
    report = scan_report(System(6, alpha=1, beta=1), tmp_path, grid=2, error=0.003)
    points = results(tmp_path)["points"]
    assert [point["phase"] for point in points] == [
        "coexistence",
        "low-density",
        "high-density",
        "maximal-current",
    ]
    for point in points:
        truth = exact(System(6, alpha=point["alpha"], beta=point["beta"]))
        assert point["current"] == pytest.approx(truth.current, abs=4 * point["current_error"])
        assert abs(point["best_current"] - truth.current) <= point["best_current_uncertainty"]
        assert point["max_correlation"] == pytest.approx(
            abs(truth.correlation).max(), abs=4.5 * point["max_correlation_error"]
        )
    assert not report.failures


def test_an_extended_run_repeats_no_shard_even_without_a_cache():
    jobs = []

    class Recording(ThreadPoolExecutor):
        def submit(self, function, experiment, job, stop):
            jobs.append(job)
            return super().submit(function, experiment, job, stop)

    request = requests.Request("steady", System(5, alpha=1, beta=1), 5e6, precision=lambda _: 2.0, goal=1.0)
    with Recording(2) as executor:
        requests.run(request, {"executor": executor})
    assert len(jobs) == len(set(jobs)) > 64


def test_a_report_tells_starts_apart_by_their_values():
    closure, system, start = closures.Closure("quick", {}), System(2, alpha=1, beta=1), [0.0, 0.0]
    closure(system, [0], start)
    start[0] = 1.0
    assert closure(system, [0], start).lattice[0].tolist() == [1, 0]
