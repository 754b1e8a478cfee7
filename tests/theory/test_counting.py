"""Fluctuations, the covariance and the slowest mode from `exact`, against dense matrices and symmetries."""

import runpy
from pathlib import Path

import numpy as np
import pytest

from theory import InputError, System, exact

Brute = runpy.run_path(str(Path(__file__).with_name("brute.py")))["Brute"]
SYSTEMS = [
    System(1, alpha=0.4, beta=0.9),
    System(bond_rates=[0.9, 0.2, 1, 0.5], alpha=0.6, beta=0.3),
    System(7, alpha=0.8, beta=0.5, back=0.3, gamma=0.1, delta=0.2),
    System(4, alpha=0.3, beta=0.7, attach=0.1, detach=0.2),
    System(1, width=3, alpha=0.3, beta=0.6),
]


@pytest.mark.parametrize("system", SYSTEMS, ids=str)
@pytest.mark.parametrize("clock", ["continuous", "sweep"])
def test_counts_against_dense_matrices(system, clock):
    brute, at, times, tilts = Brute(system), min(2, system.sites), [3, 0, 1, 12], [-0.8, 0, 0.5]
    result = exact(system, times, clock=clock, fluctuations=True, at=at, tilt=tilts)
    np.testing.assert_allclose(result.variance, [brute.variance(at, t, clock) for t in times], rtol=1e-6, atol=1e-8)
    np.testing.assert_allclose(result.cumulant_function, [brute.cumulant(s, clock) for s in tilts], atol=1e-11)
    late = exact(system, [10**6, 2 * 10**6], clock=clock, fluctuations=True, at=at).variance
    assert result.variance_rate == pytest.approx(np.diff(late)[0] / 10**6, rel=1e-8)
    flow = (brute.tilted(1e-7j * brute.signs(at)) @ brute.steady).sum().imag / 1e-7
    assert result.fano == pytest.approx(result.variance_rate / flow)


@pytest.mark.parametrize("system", SYSTEMS[:4], ids=str)
def test_covariance_and_mode_against_dense_matrices(system):
    brute, result = Brute(system), exact(system, covariance=True)
    np.testing.assert_allclose(result.covariance, brute.covariance(), atol=1e-12)
    np.testing.assert_allclose(result.mode, brute.mode(), atol=1e-8)


def test_a_tube_has_the_covariance_of_its_rings():
    tube = System(5, width=2, q=1, alpha=0.8, beta=0.6)
    np.testing.assert_allclose(
        exact(tube, covariance=True, no_gap=True).covariance, Brute(tube).covariance(), atol=1e-12
    )


def test_two_equal_lanes_have_no_one_slowest_mode():
    lanes = [
        ("in", "a", 0.2),
        ("a", "out", 0.8),
        ("in", "b", 0.7),
        ("b", "c", 9),
        ("c", "out", 9),
        ("in", "d", 0.9),
        ("d", "out", 0.1),
    ]
    assert exact(System(graph=lanes)).mode is None


@pytest.mark.parametrize(
    ("sites", "method"), [(9, None), (8, "dmrg"), pytest.param(24, "dmrg", marks=pytest.mark.slow)]
)
def test_gallavotti_cohen_symmetry_and_the_second_derivative(sites, method):
    alpha, beta, gamma, delta, back = 0.7, 0.6, 0.3, 0.2, 0.8
    force = np.log(alpha * beta / (gamma * delta)) - (sites - 1) * np.log(back)
    system = System(sites, alpha=alpha, beta=beta, gamma=gamma, delta=delta, back=back)
    result = exact(system, method=method, no_gap=True, fluctuations=True, tilt=[0.4, -force - 0.4, 0.02, -0.02])
    forward, mirrored, above, below = result.cumulant_function
    assert forward == pytest.approx(mirrored, rel=2e-4 if method else 1e-9)
    assert (above - below) / 0.04 == pytest.approx(result.current, rel=2e-4)
    assert (above + below) / 0.02**2 == pytest.approx(result.variance_rate, rel=2e-3)


def test_nothing_fluctuates_behind_a_blocked_link_and_nothing_flows_in_equilibrium():
    for sites in (4, 400):
        result = exact(System(sites, alpha=1, beta=0), fluctuations=True, tilt=[-1, 1], covariance=True)
        assert (result.variance_rate, result.fano) == (0, None)
        assert not result.cumulant_function.any()
        assert not result.covariance.any()
    for method in (None, "dmrg"):
        balanced = exact(System(5, alpha=1, beta=1, gamma=1, delta=1, back=1), method=method, fluctuations=True)
        assert balanced.fano is None
        assert balanced.variance_rate == pytest.approx(0.5 / 5, rel=1e-4)  # 2ρ(1 − ρ) over the total resistance.


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"at": 1}, "needs fluctuations"),
        ({"at": 9, "fluctuations": True}, "from 0 to 3"),
        ({"tilt": [np.nan]}, "tilt must lie"),
        ({"tilt": []}, "from 1 to"),
        ({"error": 0}, "between 0 and 1"),
        ({"method": "bethe"}, "dmrg"),
    ],
)
def test_bad_options(options, words):
    with pytest.raises(InputError, match=words):
        exact(System(3, alpha=1, beta=1), **options)
