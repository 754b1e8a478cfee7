"""The rule for `best`: where it sharpens, where it widens, and how often it covers the truth."""

import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from theory import System, exact, predict
from theory.closure import best
from theory.model import Order

calibration = runpy.run_path(str(Path(__file__).with_name("calibration.py")))


def with_rates(*rates):
    return [Order(n, 0.25, np.full(3, 0.5), decay_rate=rate, mode=np.ones(3)) for n, rate in enumerate(rates, 1)]


def test_the_rule_sums_an_alternating_series_and_no_other():
    assert best.judge([1 - (-0.25) ** n for n in range(3)]).value == pytest.approx(1)
    assert best.judge([0, 1, 1.2]).value == 1.2
    assert best.judge([0, 1, 1]).uncertainty > 0.01
    assert best.judge([1, None, None]) is None


def test_only_steps_that_alternate_and_shrink_sharpen_it():
    def share_of_last_step(*rates):
        return best.best_of(with_rates(*rates), 99).decay_rate.uncertainty / abs(rates[2] - rates[1])

    assert share_of_last_step(1, 2, 1.7) < 0.5
    assert min(share_of_last_step(1, 2, 2.3), share_of_last_step(1, 2, 1.3), share_of_last_step(1, 2, 0.5)) >= 1


def test_a_mode_that_still_moves_widens_rates_that_meet():
    met = with_rates(1, 1.1, 1.1)
    moving = [*met[:2], replace(met[2], mode=np.array([0.7, 1, 0.7]))]
    assert best.best_of(moving, 99).decay_rate.uncertainty > 5 * best.best_of(met, 99).decay_rate.uncertainty


def test_nothing_is_sharpened_while_the_mode_swings_or_on_a_closed_lattice():
    settled = with_rates(3, 1, 1.6)
    swinging = [*settled[:2], replace(settled[2], mode=np.array([0.6, 1, 0.6]))]
    assert best.best_of(settled, 99).decay_rate.uncertainty < 0.3
    assert best.best_of(swinging, 99).decay_rate.uncertainty > 0.6
    assert best.best_of(settled, 99, is_closed=True).decay_rate.uncertainty == pytest.approx(0.6)


def test_each_time_of_a_variance_has_its_own_uncertainty():
    system, times = System(10, alpha=1, beta=1), [0, 1, 30, 1000]
    found = predict(system, times, order=3, fluctuations=True, no_transient=True).best.variance
    truth = exact(system, times, fluctuations=True).variance
    assert np.all(np.abs(found.value - truth) <= found.uncertainty)
    assert found.uncertainty[0] == 0 and found.uncertainty[1] < 0.02 * truth[1]


def test_coverage_on_a_few_fresh_systems_and_a_planted_miss():
    cases = calibration["solved"]("disorder", 3, 6)
    covered, widths, misses = np.vstack([calibration["scores"](cases, 3, name) for name in calibration["QUANTITIES"]]).T
    assert len(covered) >= 20 and covered.mean() >= 0.9
    assert np.mean(misses < widths / 30) < 0.5


@pytest.mark.slow
def test_orders_that_merely_cross():
    """Orders 2 and 3 agree on the decay rate to 0.4%, and order 3 is three times as far from DMRG's."""
    system = System(bond_rates=[1] * 29 + [0.9] + [1] * 29, alpha=1, beta=1)
    result, gap = predict(system, order=3), exact(system, error=1e-3).gap
    second, third = (order.decay_rate for order in result.orders[1:])
    assert 2 * abs(third - second) < abs(third - gap) < result.best.decay_rate.uncertainty


@pytest.mark.slow
@pytest.mark.parametrize("family", ["small", "graphs", "disorder", "backward_hops", "langmuir", "two_modes"])
def test_coverage(family):
    """The families of long chains and tubes take too long for a test. calibration.py runs them."""
    cases = calibration["solved"](family, 4)
    for name in ("current", "density", "decay_rate", "variance_rate"):
        assert calibration["scores"](cases, 3, name)[:, 0].mean() >= 0.9
