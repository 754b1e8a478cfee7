"""A label names the order on which its number rests, and a result that is left out leaves a note."""

from dataclasses import replace
from pathlib import Path

import pytest
from matplotlib.text import Text

from hextasep import ComputationError, InputError, System, exact, plot, predict, scan_report, system_report
from theory.closure.solution import Solver
from theory.exact.master.equation import MasterEquation
from theory.model import Order

SYSTEM = System(5, alpha=0.3, beta=0.6)
QUICK = {"max_picks": 1e6, "jobs": 1}


@pytest.fixture
def spoil(monkeypatch):
    """Makes orders lose some of their results, as they do where the solver fails."""
    solve = Solver.solve

    def install(change, when=lambda system, order: order == 3):
        def spoilt(solver):
            solve(solver)
            if when(solver.system, len(solver.orders)):
                solver.orders[-1] = change(solver.orders[-1])

        monkeypatch.setattr(Solver, "solve", spoilt)

    return install


def lose_all(order):
    return Order(order.order)


def test_a_plot_names_the_order_of_each_curve(spoil):
    spoil(lambda order: replace(order, transient=None))
    axes = plot(predict(SYSTEM, [1], order=3, jobs=1)).axes[0]
    assert "closure, order 2" in {text.get_text() for text in axes.findobj(Text)}
    assert "steady, closure, order 3" in axes.get_legend_handles_labels()[1]


def test_a_report_in_which_order_3_fails(spoil, tmp_path):
    spoil(lose_all)
    report = system_report(SYSTEM, tmp_path, **QUICK)
    assert report.conclusion.startswith("Here the closure at order 2") and not report.failures
    curves = "".join(path.read_text() for path in Path(tmp_path).rglob("*.csv"))
    assert "closure, order 2" in curves and "order 3" not in curves


def test_a_scan_in_which_order_3_fails_at_some_points(spoil, tmp_path):
    spoil(lose_all, lambda system, order: order == 3 and system.alpha < system.beta)
    assert "order 3 (order 2 at 1 of the points" in scan_report(SYSTEM, tmp_path, grid=2, error=0.1, jobs=1).conclusion


def test_a_report_with_no_decay_rate_at_order_3_and_no_exact_course(spoil, monkeypatch, tmp_path):
    def out_of_reach(*_):
        raise InputError("t is out of reach")

    spoil(lambda order: replace(order, decay_rate=None))
    monkeypatch.setattr(MasterEquation, "transient", out_of_reach)
    report = system_report(SYSTEM, tmp_path, **QUICK)
    assert report.conclusion.startswith("Here the closure at order 3") and "and at order 2 " in report.conclusion
    assert "The exact time course is left out: t is out of reach." in report.notes
    assert f'"exact": {exact(SYSTEM).current}' in (tmp_path / "results.json").read_text()


def test_a_report_with_no_closure_and_no_exact_result(spoil, monkeypatch, tmp_path):
    def unconverged(*_):
        raise ComputationError("it did not converge")

    spoil(lose_all, lambda *_: True)
    monkeypatch.setattr(MasterEquation, "steady_values", unconverged)
    report = system_report(SYSTEM, tmp_path, **QUICK)
    assert report.conclusion.startswith("Here the closure finds no steady state") and not report.failures
    assert "The exact steady state is left out: it did not converge." in report.notes
