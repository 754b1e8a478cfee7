"""The broadcasting predictors against the plain formulas at 200 digits."""

import mpmath
import numpy as np
import pytest

from theory import InputError, System, closed_forms, predict


def plain(sites, beta, p, q):
    with mpmath.workdps(200):
        beta, p, q = map(mpmath.mpf, (beta, p, q))
        alpha = 2 * q * (1 - beta / p)
        x, y = alpha / (alpha + beta), 1 - beta / p
        r, plus, minus = p + 2 * q + (p - 2 * q) * (x - y), 2 * p * q * x * y, 2 * p * q * (1 - x) * (1 - y)
        s = plus + minus - 2 * mpmath.sqrt(plus * minus) * mpmath.cos(2 * mpmath.pi / (sites + 1))
        return float((r - mpmath.sqrt(r * r - 4 * s)) / 2), float(mpmath.log(minus / plus) / 4)


@pytest.mark.parametrize(("p", "q"), [(1, 1), (1, 0.5), (0.7, 0.2), (3e-4, 11.0), (50.0, 1e-3)])
@pytest.mark.parametrize("sites", [3, 41, 1_000_001])
def test_twelve_digits_at_and_near_the_critical_point(p, q, sites):
    critical = closed_forms.critical_point(p, q).beta
    offsets = np.r_[0, 10.0 ** np.arange(-15, -1.9, 0.5)]
    betas = np.r_[critical * (1 - offsets), critical + (p - critical) * offsets, p * 1e-9, p * (1 - 1e-9), p / 7]
    rates, phis = np.transpose([plain(sites, beta, p, q) for beta in betas])
    np.testing.assert_allclose(closed_forms.decay_rate(sites, betas, p, q), rates, rtol=1e-12)
    np.testing.assert_allclose(closed_forms.phi(betas, p, q), phis, rtol=1e-12, atol=1e-30)


def test_predict_holds_twelve_digits_at_a_million_sites():
    beta = "0.5+2^-22"
    prediction = predict(System(1_000_001, alpha=f"1-({beta})", beta=beta))
    assert (prediction.decay_rate, prediction.bands.phi) == pytest.approx(
        plain(1_000_001, 0.5 + 2.0**-22, 1, 0.5), rel=1e-13
    )
    assert prediction.bands.lower[0] == pytest.approx(prediction.decay_rate, rel=1e-13)


def test_broadcasting():
    betas, qs = np.linspace(0.1, 0.9, 20_000)[:, None], np.array([0.5, 1.0])
    line = closed_forms.uniform_line(betas, q=qs)
    assert line.y.shape == (20_000, 2)  # y does not depend on q.
    np.testing.assert_allclose(line.alpha * (1 - line.x), betas * line.x)
    np.testing.assert_allclose(closed_forms.bulk_current(line.alpha, betas, q=qs), line.current)
    assert closed_forms.decay_rate([[3], [41]], 0.8, q=qs)[1, 1] == pytest.approx(0.168316590641)
    assert isinstance(closed_forms.phi(0.5), float)
    assert closed_forms.coexistence_beta(0.2, q=1) == pytest.approx(2 / 11)
    assert closed_forms.phi([]).shape == (0,)


@pytest.mark.parametrize(
    "call",
    [
        lambda: closed_forms.phi([0.5, 1.0]),
        lambda: closed_forms.phi(np.nan),
        lambda: closed_forms.decay_rate(40, 0.5),
        lambda: closed_forms.critical_point(q=[1, -1]),
        lambda: closed_forms.coexistence_beta(0.6),
        lambda: closed_forms.bulk_current([1, 1], [1, 1, 1]),
        lambda: closed_forms.phi([0.1, 0.2], [1, 1, 1]),
    ],
)
def test_outside_their_range_they_refuse(call):
    with pytest.raises(InputError):
        call()
