"""The closure's rough solutions, and the integrator behind them."""

import numpy as np
import pytest
import scipy

from hextasep import System, exact, predict
from theory.support.chebyshev import Chebyshev
from theory.support.integration import integrate


@pytest.mark.parametrize(("drift", "most_calls"), [(0.0, 1500), (0.3, 2500)])
def test_chebyshev_steps_against_the_matrix_exponential(drift, most_calls):
    """Plain explicit steps would need over 2,000 calls without the drift, for stability alone."""
    size, calls = 60, []
    matrix = np.diag([1 + drift] * (size - 1), -1) + np.diag([1 - drift] * (size - 1), 1) - 2 * np.eye(size)
    times = np.array([3.0, 40.0, 120.0 if drift else 1500.0])

    def change(state):
        calls.append(1)
        return matrix @ state

    found = integrate(change, np.ones(size), times, Chebyshev, rtol=2e-3, radius=lambda _: 4.0)
    for time, state in zip(times, found, strict=True):
        truth = scipy.linalg.expm(matrix * time).sum(axis=1)
        assert np.abs(state - truth).max() < 0.015 * truth.max()
    assert len(calls) < most_calls


def test_a_rough_solution_keeps_its_promise_where_the_closure_is_exact():
    system, times = System(3, alpha=0.3, beta=0.6, q=0.8), [1, 5, 15]
    rough, truth = predict(system, times, order=3, rough=True, jobs=1).orders[2], exact(system, times)
    assert rough.density == pytest.approx(truth.density, abs=2e-7)
    assert rough.decay_rate == pytest.approx(truth.gap, rel=1e-4)
    left = np.abs(truth.transient - truth.density).max(axis=1)
    assert np.all(np.abs(rough.transient - truth.transient).max(axis=1) < 0.015 * left)


def test_rough_and_fine_solutions_are_cached_apart(tmp_path):
    system = System(9, width=2, alpha=0.4, beta=0.8, q=1)
    rough, fine = (predict(system, [20], order=2, rough=each, cache=tmp_path).orders[1] for each in (True, False))
    assert np.array_equal(fine.transient, predict(system, [20], order=2).orders[1].transient)
    assert 0 < np.abs(rough.transient - fine.transient).max() < 0.015 * np.abs(fine.transient - fine.density).max()
