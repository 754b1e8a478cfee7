import csv
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import simulate
from hextasep.cli.options import parse_times
from hextasep.cli.progress import progress_display
from theory import System, exact, predict

CHAIN = "--sites 5 --alpha 0.3 --beta 0.7"


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


def test_predict_json(hextasep):
    data = strict(hextasep("predict --sites 41 --q 1 --critical --times 0:2:1 --json").out)
    assert (data["format"], data["system"]["sites"], data["phase"], data["cole_hopf"]) == (
        1,
        41,
        "critical",
        None,
    )
    assert (data["bands"]["x"], data["decay_rate"]) == pytest.approx((2 - 2**0.5, 0.003837862071), abs=1e-12)
    assert set(data["critical"]) == {"alpha", "beta", "x", "y", "current"}
    assert set(data["bands"]) >= {"x", "y", "r", "S0", "S_plus", "S_minus", "phi", "lower", "upper"}
    assert set(data["as_published"]) == {"phi", "decay_rate"}
    assert (data["times"], np.shape(data["lattice"]), len(data["density"])) == ([0, 1, 2], (3, 41), 41)


def test_digits_and_symbolic(hextasep):
    line = "predict --sites 5 --q 1 --critical --digits 50 --symbolic"
    assert "2 - sqrt(2) = 0.58578643762690495119831127579030192143032812462305" in hextasep(line).out
    data = strict(hextasep(line, "--json").out)
    assert (data["symbolic"]["bands.x"], data["precise"]["density"][0][-6:]) == ("2 - sqrt(2)", "462305")


@pytest.mark.parametrize(
    ("command", "shapes"),
    [
        ("exact --times 1,2", {"density": (5,), "transient": (2, 5), "gap": (), "current": (), "method": ()}),
        ("predict --times 1,2", {"lattice": (2, 5), "cole_hopf": (2, 5)}),
        ("simulate steady", {"density": (5,), "current": (), "correlation": (4,)}),
        ("simulate transient --times 1,2 --start sine", {"density": (2, 5)}),
        ("simulate difference --times 1,2 --clock sweep", {"difference": (2, 5)}),
        ("simulate gap --error 5% --start full", {"gap": (), "window": (2,)}),
        ("simulate fluctuations --times 0,2 --at 5", {"variance": (2,)}),
    ],
)
def test_json_csv_and_plot(hextasep, command, shapes):
    outcome = hextasep(f"{command} {CHAIN} --json --csv out/t.csv --plot p.svg")
    data = strict(outcome.out)
    for key, shape in shapes.items():
        parts = [data[key]["mean"], data[key]["error"]] if isinstance(data[key], dict) else [data[key]]
        assert [np.shape(part) for part in parts] == [shape] * len(parts)
    if command.startswith("simulate"):
        assert (data["seed"], data["work"]["bond_time"] > 0, data["work"]["cpu_seconds"] > 0) == (
            0,
            True,
            True,
        )
    header, *rows = csv.reader(Path("out/t.csv").read_text().splitlines())
    assert rows
    assert " ".join(header) in " ".join(hextasep(f"{command} {CHAIN}").out.split())
    assert (outcome.status, "<svg" in Path("p.svg").read_text()) == (0, True)


def test_bond_rates_with_and_without_the_exit_rate(hextasep):
    Path("rates.txt").write_text("2\n1/2\n0.3\n")
    with_exit, without = (
        strict(hextasep(f"exact --bond-rates rates.txt --alpha 1 --json {more}").out)["system"]
        for more in ("", "--beta 1")
    )
    assert (with_exit["bond_rates"], with_exit["beta"], without["sites"]) == ([2, 0.5], 0.3, 4)


def test_our_own_csv_serves_as_a_start(hextasep):
    hextasep("predict --sites 5 --alpha 0.2 --beta 0.3 --csv steady.csv")
    data = strict(hextasep("predict --sites 5 --alpha 0.2 --beta 0.3 --start steady.csv --times 3 --json").out)
    np.testing.assert_allclose(data["lattice"][0], data["density"], atol=1e-12)


def test_table_status_tells_of_bad_rows(hextasep):
    Path("t.csv").write_text("sites,alpha,beta\n5,1,1\n5,-1,1\n")
    outcome = hextasep("predict --table t.csv")
    assert (outcome.status, len(outcome.out.splitlines())) == (2, 3)
    assert "t.csv, line 3" in outcome.err


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("predict --sites 5 --alpha -1 --beta 1", "negative"),
        ("predict --sites 5 --alpha inf --beta 1", "finite"),
        ("predict --sites 5 --alpha 9^9^9 --beta 1", "too large"),
        ("predict --sites 40 --width 3 --critical", "37 and 41"),
        ("predict --sites 5 --critical --alpha 1", "--critical"),
        ("predict --sites 5 --alpha 1", "--beta"),
        ("predict --critical", "--sites"),
        ("predict --sites five --critical", "--sites"),
        ("predict --sitez 5", "--sitez"),
        ("predict --sites 99999999999 --critical", "2,000,001"),
        (f"predict {CHAIN} --times 1:0:1", "--times"),
        (f"predict {CHAIN} --times 0:1e99:1", "--times"),
        (f"predict {CHAIN} --times a", "--times"),
        (f"predict {CHAIN} --times nan", "times"),
        (f"predict {CHAIN} --times 0:1:nan", "--times"),
        (f"predict {CHAIN} --start full", "--times"),
        (f"predict {CHAIN} --times 1 --start half", "half"),
        (f"predict {CHAIN} --times 1 --start file", "outside 0–1"),
        (f"predict {CHAIN} --digits 0", "digits"),
        (f"predict {CHAIN} --plot p.gif", ".svg"),
        (f"predict {CHAIN} --csv file/t.csv", "cannot write"),
        (f"predict {CHAIN} --table file", "--table"),
        ("predict --table file --csv file", "already an input"),
        ("predict --table none.csv", "none.csv"),
        ("predict --bond-rates file --sites 3 --alpha 1", "--bond-rates"),
        ("exact --sites 41 --width 14 --q 1 --critical", "simulate"),
        (f"exact {CHAIN} --clock wall", "clock"),
        (f"simulate steady {CHAIN} --error 0", "error"),
        (f"simulate steady {CHAIN} --seed -1", "seed"),
        (f"simulate steady {CHAIN} --jobs 0", "jobs"),
        (f"simulate steady {CHAIN} --cache c --no-cache", "not both"),
        (f"simulate transient {CHAIN}", "--times"),
        (f"simulate transient {CHAIN} --times 0.5 --clock sweep", "whole"),
        (f"simulate transient {CHAIN} --times 1e15", "limit"),
        ("simulate steady --sites 5 --q 1 --critical --clock sweep", "probabilities"),
        (f"simulate fluctuations {CHAIN} --times 1 --at 6", "at must"),
        ("simulate steady --sites 1001 --width 5000 --alpha 1 --beta 1", "limited"),
        ("report --only fig13", "unknown figure"),
        ("report --only extension", "full effort"),
        ("report --effort max", "effort"),
        ("report --out file", "not a folder"),
        ("report --seed -1", "seed"),
        (f"compare {CHAIN} --data file", "file, line 3"),
        ("scan --sites 5 --grid 1", "grid"),
        ("derive --check --pdf", "--check"),
        ("derive --out file/notes", "cannot write"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(hextasep, line, cause):
    Path("file").write_text("0\n0\n2\n0\n0\n")
    status, out, err = hextasep(line)
    assert (status, out, len(err.splitlines())) == (2, "", 1)
    assert cause in err
    assert Path("file").read_text() == "0\n0\n2\n0\n0\n"


def test_ranges_of_times_do_not_drift():
    assert parse_times("0.1:0.3:0.1") == [0.1, 0.2, 0.3]
    assert parse_times("0:5:2") == [0, 2, 4]


def test_stages_at_the_end_get_no_line_each(capsys):
    with progress_display() as show:
        for fraction, label in ((0.5, "first"), (1.0, "second"), (1.0, "third")):
            show(simulate.Progress(fraction, 130, None, label))
    assert capsys.readouterr().err == " 50% first, about 2 min 10 s left\n"


def test_a_run_of_hours_is_announced_once(capsys):
    with progress_display() as show:
        for _ in range(3):
            show(simulate.Progress(0.0, 5 * 3600, None))
    assert capsys.readouterr().err.count("about 5 hours") == 1


@pytest.mark.parametrize(
    "command",
    [
        "",
        "report",
        "derive",
        "lattice",
        "simulate trajectory",
        "cache",
        "formula",
        "predict",
        "exact",
        "compare",
        "scan",
        "simulate",
        *(f"simulate {name}" for name in ("steady", "transient", "difference", "gap", "fluctuations")),
    ],
)
def test_help_has_an_example(hextasep, command):
    assert f"hextasep {command}" in hextasep(f"{command} --help").out.partition("Example")[2]


def test_help_loads_no_numerical_library():
    code = "import sys; from hextasep.cli import main; main(['predict', '--help']); sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).returncode == 0


def test_results_display_in_a_notebook():
    system = System(30, alpha=0.3, beta=0.7)
    for result in (predict(system), exact(system), simulate.steady(system)):
        assert "<th>density</th>" in result._repr_html_()
        assert "current: 0.2" in repr(result)
