"""One short call down each route that leans on a library. `.ci/lowest` runs these on the oldest versions allowed."""

import json
from pathlib import Path

import networkx
import pytest

from hextasep import System, critical_system, exact, formula, predict, simulate

BONDS = [("in", "a", 0.5), ("a", "b", 1), ("b", "c", 1), ("c", "out", 0.5), ("a", "d", 0.05), ("d", "out", 0.05)]


@pytest.mark.parametrize(
    "options",
    [{"graph": BONDS}, {"sites": 5, "width": 2, "ribbon": True, "alpha": 0.3, "beta": 0.6}],
    ids=["graph", "ribbon"],
)
def test_the_three_methods_agree(options):
    system = System(**options)
    truth, theory = exact(system, [2]), predict(system, [2], order=2)
    assert theory.best.current.value == pytest.approx(truth.current, rel=0.02)
    assert abs(theory.best.decay_rate.value - truth.gap) < theory.best.decay_rate.uncertainty
    assert theory.orders[1].transient == pytest.approx(truth.transient, abs=0.02)
    measured = simulate.steady(system, error="2%", seed=1, jobs=1).current
    assert abs(measured.mean - truth.current) < 4 * measured.error


def test_a_networkx_graph_is_its_bonds():
    graph = networkx.DiGraph([(source, target, {"rate": rate}) for source, target, rate in BONDS])
    assert exact(System(graph=graph)).current == pytest.approx(exact(System(graph=BONDS)).current)


def test_closed_forms_and_digits():
    result = predict(critical_system(9, q=1), digits=30)
    assert float(result.precise["current"]) == pytest.approx(formula("critical_current")(q=1))


def test_the_command_line_prints_and_plots(hextasep):
    outcome = hextasep("exact --sites 3 --alpha 1 --beta 1 --json --plot profile.png")
    assert json.loads(outcome.out)["current"] == pytest.approx(5 / 14)
    assert Path("profile.png").read_bytes().startswith(b"\x89PNG")
