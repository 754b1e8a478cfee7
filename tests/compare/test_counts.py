"""The variance of a count of hops in reports: on the sweep clock, in Figure 6, and in `compare`."""

import csv
import re

import numpy as np
import pytest

import simulate
from compare import system_report
from compare.paper.figures import fig06
from compare.report.closures import Closure
from compare.report.counts import off_theory, predicted, with_least_error
from theory import System, exact


def test_the_closure_on_the_sweep_clock():
    """Order 3 is exact on three sites, so only the change of clock is on trial. Without it the rate is far off."""
    system, times = System(3, alpha=0.8, beta=0.6), np.array([30.0])
    by_sweeps, continuous = (
        predicted(Closure("full", {}), system, times, clock).best for clock in ("sweep", "continuous")
    )
    truth = exact(system, clock="sweep", fluctuations=True)
    assert by_sweeps.variance_rate.value == pytest.approx(truth.variance_rate, rel=1e-6)
    assert by_sweeps.fano.value == pytest.approx(truth.fano, rel=1e-6)
    run = simulate.fluctuations(system, times, clock="sweep", error="0.5%", jobs=1).variance
    assert by_sweeps.variance.value == pytest.approx(run.mean, abs=4 * run.error[0])
    assert continuous.variance.value[0] > run.mean[0] + 10 * run.error[0]


def test_a_variance_from_few_windows_is_not_too_sure_of_a_low_value():
    """One site's count is a random walk at this time. A theory that is twice too high must still be told."""
    system, times = System(1, alpha=0.8, beta=0.6), np.array([500.0])
    truth = exact(system, times, fluctuations=True).variance
    runs = [simulate.fluctuations(system, times, error="50%", max_picks=2e5, seed=seed, jobs=1) for seed in range(60)]
    floored = [with_least_error(run, run.variance) for run in runs]

    def scores(theory):
        return np.array([(off := off_theory(each, theory)).mean[0] / off.error[0] for each in floored])

    assert any(new.error > run.variance.error for new, run in zip(floored, runs, strict=True))
    assert 0.7 < scores(truth).std() < 1.25
    assert np.median(scores(2 * truth)) < -3


@pytest.mark.slow
def test_dmrg_on_a_short_chain_stands_for_figure_six():
    times = np.array([1.0, 10, 100])
    known = fig06._by_dmrg(times, Closure("standard", {"jobs": 1}))
    run = simulate.fluctuations(fig06._SYSTEMS["chain"], times, clock="sweep", error="0.7%", jobs=1).variance
    assert np.all(np.abs(known.value - run.mean) < 4 * run.error)


def test_compare_draws_the_fluctuations_by_every_route(tmp_path):
    report = system_report(System(6, alpha=0.8, beta=0.6), tmp_path, max_picks=2e7, jobs=1)
    assert not report.failures
    assert re.search(r"Fano factor, closure: [\d.]+ \[±", (tmp_path / "index.html").read_text())
    curves = {}
    for row in csv.DictReader((tmp_path / "fluctuations.csv").read_text().splitlines()):
        if row["panel"] == "1":
            curves.setdefault(row["kind"], []).append([float(row["y"]), float(row["error"] or row["uncertainty"] or 0)])
    (truth, _), (closure, bound), (simulated, error), (mean_field, _) = (
        np.transpose(curves[kind]) for kind in ("exact", "closure", "simulation", "theory")
    )
    assert np.all(np.abs(closure - truth) <= bound) and np.all(np.abs(simulated - truth) < 4 * error)
    assert abs(mean_field[-1] - truth[-1]) > 4 * error[-1]
