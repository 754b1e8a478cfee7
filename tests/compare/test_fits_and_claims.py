from types import SimpleNamespace

import numpy as np
import pytest
import scipy

from compare.paper import fits
from compare.paper.claims import Published, judge
from compare.paper.figures import extension
from compare.report.measured import Measured


@pytest.mark.parametrize("tilt", [-0.3, -0.02, 0.15, 0.6])
def test_tilted_sine_is_the_least_squares_fit(tilt):
    ell = np.arange(1, 30)

    def form(ell, a, b):
        return -a * np.exp(b * ell) * np.sin(np.pi * ell / 30)

    clean = form(ell, 1, tilt)
    profile = clean + 0.02 * np.abs(clean).max() * np.random.default_rng(0).normal(size=29)
    expected, _ = scipy.optimize.curve_fit(form, ell[::2], profile[::2], (1, tilt), xtol=1e-14, ftol=1e-14)
    np.testing.assert_allclose(
        fits.tilted_sine(np.array([profile, 2 * profile]), fits.X_SITES),
        [expected, expected * [2, 1]],
        rtol=1e-5,
    )
    assert fits.sine_amplitude(form(ell, 0.3, 0)) == pytest.approx(0.3)


def test_errors_propagate():
    ratio = fits.propagate(lambda values: values[0] / values[1], [Measured(6, 0.06), Measured(2, 0.04)])
    assert ratio == pytest.approx((3, 3 * np.hypot(0.01, 0.02)))


@pytest.mark.parametrize(
    ("published", "measured", "verdict"),
    [
        ("1.51(1)", (1.53, 0.005), "reproduced"),
        ("1.51(1)", (1.54, 0.005), "inconclusive"),
        ("2.04(4)", (1.95, 0.06), "inconclusive"),
        ("1.51(1)", (1.55, 0.005), "inconclusive"),
        ("1.51(1)", (1.55, 0.003), "differs"),
        ("1.51(1)", (1.55, 0.1), "inconclusive"),
        ("1.51(1)", (2.0, 0.1), "differs"),
        ("0.00859(12)", (0.0084, 1e-5), "reproduced"),
        ("4.4", (4.44, 1e-4), "reproduced"),
        ("4.4", (4.44, 0.01), "inconclusive"),
        ("4.4", (4.46, 1e-4), "inconclusive"),
        ("4.4", (4.51, 1e-4), "differs"),
        ("0.209", (0.20944, 1e-4), "inconclusive"),
        ("0.209", (0.20960, 2e-5), "inconclusive"),
        ("-0.022(1)", (0.022, 1e-3), "differs"),
        ("4.4", None, "inconclusive"),
    ],
)
def test_verdicts(published, measured, verdict):
    assert Published.quoted(published).verdict(measured and Measured(*measured)) == verdict


def chance_of(verdict, published, truth, error):
    measured = truth + error * scipy.stats.norm.ppf(np.linspace(0.001, 0.999, 500))
    return np.mean([published.verdict(Measured(value, error)) == verdict for value in measured])


@pytest.mark.parametrize(
    "published", [Published.quoted("0.209"), Published.read_as("about 0.209", 0.2085, 0.2095)], ids=["rounded", "range"]
)
@pytest.mark.parametrize("error", [4e-4, 1e-4, 2e-5])
def test_more_effort_does_not_overturn_a_verdict_at_the_edge_of_a_range(published, error):
    for truth in np.linspace(0.2080, 0.2104, 25):
        assert chance_of("reproduced", published, truth, error) * chance_of("differs", published, truth, 1e-6) < 0.025


@pytest.mark.parametrize("error", [0.02, 0.01, 0.003])
def test_our_noise_does_not_make_a_claim_differ(error):
    assert chance_of("differs", Published.quoted("6.70(2)"), 6.7599, error) < 0.003
    assert chance_of("differs", Published.quoted("6.70(2)"), 6.76 + 6 * error, error) > 0.99


def test_an_exact_value_stands_in_for_the_simulation():
    claim = judge("id", "fig", "c", Published.quoted("0.009(5)"), Measured(0.005, 0.004), exact=-0.01, reason="why")
    assert (claim.verdict, claim.range_is_ours) == ("differs", False)
    assert judge("id", "fig", "c", Published.read_as("2/3", 0.62, 0.72), None, reason="").range_is_ours


@pytest.mark.parametrize(("amplitude", "words"), [(3.798, "law agrees"), (3.0, "law does not agree")])
def test_mode_coupling_is_judged_on_its_amplitude(amplitude, words):
    rates = {n: amplitude * (np.log(n) - 0.4) ** (2 / 3) / n**2 for n in (34, 50, 66, 90, 130, 194, 258)}
    decays = [SimpleNamespace(length=n, rate=Measured(rate, 0.002 * rate)) for n, rate in rates.items()]
    assert words in extension._test_mode_coupling(decays)[2]


def test_the_two_answers_are_separate():
    claim = judge("id", "fig", "z", Published.quoted("1.5(1)"), Measured(2.0, 0.01), theory=2.0, reason="why")
    assert (claim.verdict, claim.theory_verdict, claim.reason) == ("differs", "matches", "why")
    claim = judge("id", "fig", "z", Published.quoted("1.5(1)"), Measured(1.5, 0.01), theory=2.0, reason="why")
    assert (claim.verdict, claim.theory_verdict, claim.reason) == ("reproduced", "differs", None)


@pytest.mark.parametrize(("error", "allowed"), [(1e-4, ["A·L⁻²(1 + B/L)"]), (0.1, list(extension._LAWS))])
def test_the_extension_finds_a_planted_law_or_cannot_tell(error, allowed):
    class Planted:
        def __init__(self, length):
            rate = 10 * (1 - 8 / length) / length**2
            self.length, self.rate = length, Measured(rate, error * rate)

    *_, finding = extension._test_laws([Planted(n) for n in (34, 50, 66, 90, 130, 194, 258)], "square")
    assert [name for name in extension._LAWS if name in finding.partition("exclude")[0]] == allowed
    assert ("cannot tell" in finding) == (len(allowed) > 1)
