"""The Cole-Hopf series against a direct integration of Eq. 11."""

import mpmath
import numpy as np
import pytest
import scipy

from theory import System, predict
from theory.mean_field.cole_hopf_roots import ModeProblem


def integrated(alpha, beta, start, times):
    """Finite volumes on two grids, extrapolated. Cell edges fall on the sites and on the jumps of the start."""

    def on_grid(cells):
        def change(_, rho):
            faces = np.r_[alpha, (rho[1:] + rho[:-1]) / 2, 1 - beta]
            gradients = np.r_[2 * (rho[0] - alpha), np.diff(rho), 2 * (1 - beta - rho[-1])] * cells
            return -np.diff(faces * (1 - faces) - gradients / 2) * cells

        centres = (np.arange((len(start) + 1) * cells) + 0.5) / cells
        initial = start[np.clip(np.round(centres).astype(int) - 1, 0, len(start) - 1)]
        rho = scipy.integrate.solve_ivp(
            change, (0, times[-1]), initial, "LSODA", times, rtol=1e-10, atol=1e-12, lband=1, uband=1
        ).y.T
        return ((rho[:, 1:] + rho[:, :-1]) / 2)[:, cells - 1 :: cells]

    return (4 * on_grid(32) - on_grid(16)) / 3


@pytest.mark.parametrize(
    ("alpha", "beta", "sites", "fill"),
    [
        (0.5, 0.5, 29, 0.0),
        (0.2, 0.9, 29, 0.0),
        (0.2, 0.2, 29, 0.0),
        (0.3, 0.7, 12, 0.3),
        (0.9, 0.8, 20, 1.0),
        (0.4, 0.3, 15, None),
        (0.0, 0.6, 9, 1.0),
        (0.0, 1.0, 5, 0.0),
        (0.49, 0.9, 9, 0.5),
        (1.5, 0.1, 8, None),
        (0.3, 0.3, 1, 0.0),
        (0.4, 0.4, 9, 0.0),
        (0.2, 0.2, 120, 0.0),
        pytest.param(0.2, 0.2, 399, 0.0, marks=pytest.mark.slow),
        pytest.param(0.5, 0.5, 399, 1.0, marks=pytest.mark.slow),
        pytest.param(0.9, 0.3, 399, None, marks=pytest.mark.slow),
    ],
)
def test_series_solves_the_continuum_equation(alpha, beta, sites, fill):
    start = np.random.default_rng(1).random(sites) if fill is None else np.full(sites, fill)
    series = predict(System(sites, alpha=alpha, beta=beta), [1, 30, 200], start=start).cole_hopf
    np.testing.assert_allclose(series, integrated(alpha, beta, start, [1, 30, 200]), atol=2e-6)


def test_reference_values_and_rescaled_time():
    sites = [4, 14, 24, 27]
    low = predict(System(29, p=2, q=1, alpha=0.4, beta=1.8), [15]).cole_hopf[0, sites]
    np.testing.assert_allclose(low, [0.199638, 0.178081, 0.096771, 0.070782], atol=1e-5)
    wall = predict(System(29, alpha=0.2, beta=0.2), [200]).cole_hopf[0, sites]
    np.testing.assert_allclose(wall, [0.200000, 0.200001, 0.327175, 0.750652], atol=1e-5)


@pytest.mark.parametrize(
    ("mu1", "mu2", "real"),
    [(-0.6, 0.6, 2), (-0.6, 0.3, 2), (-0.6, -0.8, 1), (-0.05, 0.05, 1), (0.5, -0.2, 0), (3, -40, 0)],
)
def test_no_root_is_missed(mu1, mu2, real):
    """The roots are the eigenvalues ζ² of u″ with these boundary slopes, here by finite differences."""
    length, cells = 12, 6000
    step = length / cells
    diagonal = np.full(cells, -2.0)
    diagonal[[0, -1]] += (2 - mu1 * step) / (2 + mu1 * step), (2 + mu2 * step) / (2 - mu2 * step)
    truth = (
        scipy.linalg.eigvalsh_tridiagonal(
            diagonal, np.ones(cells - 1), select="i", select_range=(cells - 8, cells - 1)
        )[::-1]
        / step**2
    )
    with mpmath.workdps(40):
        problem = ModeProblem(length, mpmath.mpf(mu1), mpmath.mpf(mu2))
        squares = [float(problem.low_mode(n, 1e-15) if n < 2 else -(problem.wave_number(n) ** 2)) for n in range(8)]
    np.testing.assert_allclose(squares, truth, atol=2e-5)
    assert sum(square > 0 for square in squares) == real


def test_a_series_that_would_take_too_long_is_left_out_with_a_note():
    prediction = predict(System(41, alpha=0.5, beta=0.5), [1e-12])
    assert prediction.cole_hopf is None
    assert "Cole-Hopf is left out" in prediction.notes[0]
