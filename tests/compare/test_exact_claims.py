"""Exact values in the paper's report: taken through the simulation's own fit, and judged there."""

from dataclasses import replace

import numpy as np
import pytest

from compare.paper import fits
from compare.paper.claims import Published, judge
from compare.paper.theories import Theories
from compare.report.closures import best, curve
from compare.report.measured import Measured
from compare.report.referee import Referee, through
from hextasep import System, exact, paper_report, predict
from theory.model import Judged


def test_a_fit_to_dmrg_lies_within_its_bound_of_the_master_equation(tmp_path):
    system, times = System(11, alpha=0.3, beta=0.7), np.arange(50.0, 91, 10)

    def fitted(profiles):
        amplitudes, tilts = fits.tilted_sine(profiles - 0.3).T
        return np.array([-np.polyfit(times, np.log(amplitudes), 1)[0], tilts.mean()])

    referee = Referee(1e-3, {"jobs": 1, "cache": tmp_path}, master_sites=0)
    found, cached = (through(fitted, referee.course(system, times, "empty", "sweep")[1]) for _ in range(2))
    truth = fitted(exact(system, times, clock="sweep", gap=False).transient)
    assert np.all(np.abs(found.value - truth) <= found.uncertainty) and np.all(found.uncertainty < 0.01 * truth)
    assert np.array_equal(cached.uncertainty, found.uncertainty)


def test_a_late_course_is_the_course_itself():
    theories, system, times = Theories("quick", {}), System(7, alpha=0.5, beta=0.5), [27, 45, 65]
    read, solved = (way(system, times, "empty").profiles - 0.5 for way in (theories.late_course, theories.course))
    assert read == pytest.approx(solved, rel=1e-4)


def test_what_did_not_converge_is_left_out_with_a_note(monkeypatch):
    answer, system = Referee._answer, System(4, alpha=0.5, beta=0.5)
    assert Theories("quick", {}).course(system, [2]).label == "exact"
    monkeypatch.setattr(Referee, "_answer", lambda *given: replace(answer(*given), converged=False, notes=["Missed."]))
    theories = Theories("quick", {})
    assert theories.course(system, [2]) is None and theories.steady(system) is None
    assert "Missed." in theories.notes[0]


@pytest.mark.parametrize(
    ("known", "is_statistic", "verdict"),
    [
        (4.4, False, "reproduced"),
        (Judged(4.4, 0.01), False, "reproduced"),
        (Judged(4.4, 0.5), False, "differs"),
        (4.4, True, "differs"),
    ],
)
def test_the_more_certain_value_gives_the_verdict(known, is_statistic, verdict):
    published, measured = Published.quoted("4.4"), Measured(5.0, 0.1)
    assert judge("", "", "", published, measured, exact=known, is_statistic=is_statistic, reason="").verdict == verdict


def test_the_curve_that_is_drawn_is_the_value_that_is_quoted():
    prediction = predict(System(8, alpha=0.5, beta=0.5), [2, 10], order=3, jobs=1)
    (drawn,) = curve(prediction, lambda order: order.transient[:, 4], [2, 10])
    quoted = best(lambda order: order.transient[1, 4], prediction)
    assert (drawn.y[1], drawn.uncertainty[1]) == (quoted.value, quoted.uncertainty)
    assert drawn.y[1] != prediction.orders[2].transient[1, 4]


@pytest.mark.slow
def test_dmrg_agrees_with_the_simulation_of_figure_7(tmp_path):
    for claim in paper_report(tmp_path, only=["fig07"]).claims:
        assert abs(claim.exact - claim.measured) < 3 * claim.error


@pytest.mark.parametrize(("known", "miss", "is_noise"), [(None, 0.4, False), (5.6, 0.12, True), (0.0, 1, False)])
def test_the_best_theory_is_the_exact_one_and_noise_is_told_from_a_miss(known, miss, is_noise):
    claim = judge("", "", "", Published.quoted("5"), Measured(5.0, 0.25), exact=known, best=Judged(7.0, 1), reason="")
    assert (claim.best_miss, claim.is_best_within_noise) == (pytest.approx(miss), is_noise)
