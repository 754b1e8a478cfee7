"""Steady predictions against the rate equations, written out again here and solved by brute force."""

import mpmath
import numpy as np
import pytest
import scipy
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

from theory import InputError, System, closed_forms, critical_system, linear_mode_sum, predict

rates = st.floats(0.05, 4).map(lambda value: round(value, 3))
rate_lists = st.lists(rates, min_size=2, max_size=30)


def from_links(links):
    return System(bond_rates=links[1:-1], alpha=links[0], beta=links[-1])


def currents(links, density):
    padded = np.concatenate([[1], density, [0]])
    return links * padded[:-1] * (1 - padded[1:])


def jacobian(links, density):
    """By the complex step, which has no subtraction."""
    return np.array([-np.diff(currents(links, density + 1e-30j * unit)).imag * 1e30 for unit in np.eye(len(density))]).T


def decay_rates(links, density):
    matrix = jacobian(links, density)
    return scipy.linalg.eigvalsh_tridiagonal(-np.diag(matrix), np.sqrt(np.diag(matrix, 1) * np.diag(matrix, -1)))


def by_shooting(system, digits):
    """Bisection on the current with the forward map alone, and on the rate with a Sturm count: slow and plain."""
    with mpmath.workdps(digits):
        links = system.precise_link_rates(digits)

        def profile(current):
            density = [mpmath.mpf(1)]
            for rate in links:
                density.append(1 - current / (rate * density[-1]))
                if density[-1] <= 0:
                    return None
            return density

        def is_below_spectrum(value):
            pivot = mpmath.inf
            for n in range(1, len(links)):
                loss = links[n - 1] * density[n - 1] + links[n] * (1 - density[n + 1])
                pivot = loss - value - links[n - 1] ** 2 * density[n - 1] * (1 - density[n]) / pivot
                if pivot <= 0:
                    return False
            return True

        def bisect(holds, high):
            low = mpmath.mpf(0)
            for _ in range(mpmath.mp.prec):
                low, high = ((low + high) / 2, high) if holds((low + high) / 2) else (low, (low + high) / 2)
            return low

        current = bisect(profile, min(links))
        density = [*profile(current)[:-1], 0]
        return current, density[1:-1], bisect(is_below_spectrum, 2 * max(links))


@pytest.mark.parametrize(
    ("system", "current", "rate"),
    [
        (System(41, q=1, alpha=1, beta=1), 0.344542211045, 0.008936371272),
        (System(21, p=0.7, q=0.2, alpha=0.9, beta=0.15), 0.101538461556, 0.066030300341),
        (System(41, q=1, alpha=0.4, beta=0.8), 4 / 15, 0.168316590641),
        (System(29, alpha=0.5, beta=0.5), 0.25, 0.005478104632),
        (System(1, alpha=0.3, beta=2), 0.6 / 2.3, 2.3),
    ],
)
def test_known_values(system, current, rate):
    prediction = predict(system)
    assert (prediction.current, prediction.decay_rate) == pytest.approx((current, rate), abs=1e-12)


def test_corrected_and_published_values():
    critical, gapped = predict(critical_system(41, q=1)), predict(System(41, q=1, alpha=0.4, beta=0.8))
    assert critical.bands.x == pytest.approx(2 - 2**0.5, abs=1e-15)
    assert (critical.phase, critical.bands.phi) == ("critical", 0)
    assert critical.decay_rate == pytest.approx(0.003837862071, abs=1e-12)
    assert critical.as_published.decay_rate == pytest.approx(0.00095983, abs=1e-8)
    assert (gapped.bands.phi, gapped.as_published.phi, gapped.as_published.decay_rate) == pytest.approx(
        (0.519860, 1.039721, 0.165823), abs=1e-6
    )


@given(st.integers(1, 40), rates, rates, st.floats(0.02, 0.98), st.booleans())
def test_bands_and_extra_mode_are_the_jacobians_eigenvalues(sites, p, q, share, uniform):
    sites, q = (sites, p / 2) if uniform else (sites | 1, q)
    system = System(sites, p=p, q=q, beta=f"{p}*{share}", alpha=f"2*{q}*(1-{share})")
    prediction = predict(system)
    bands = prediction.bands
    spectrum = sorted([*bands.lower, *bands.upper, *([bands.extra] if sites % 2 else [])])
    np.testing.assert_allclose(currents(system.link_rates, prediction.density), prediction.current, rtol=1e-12)
    np.testing.assert_allclose(spectrum, decay_rates(system.link_rates, prediction.density), atol=1e-13)
    assert prediction.decay_rate == pytest.approx(spectrum[0], rel=1e-13)


@given(rate_lists)
def test_current_is_conserved_and_rate_is_the_lowest_eigenvalue(links):
    prediction = predict(from_links(links))
    np.testing.assert_allclose(currents(np.array(links), prediction.density), prediction.current, rtol=1e-12)
    assert prediction.decay_rate == pytest.approx(decay_rates(np.array(links), prediction.density)[0], abs=1e-13)


@given(rate_lists)
def test_particle_hole_symmetry(links):
    forward, mirrored = predict(from_links(links)), predict(from_links(links[::-1]))
    np.testing.assert_allclose(forward.density, 1 - mirrored.density[::-1], atol=1e-14)
    assert (forward.current, forward.decay_rate) == pytest.approx((mirrored.current, mirrored.decay_rate), rel=1e-13)


@given(rate_lists, st.sampled_from([1e-12, 0.25, 1e9]))
def test_rescaling_time(links, factor):
    slow = predict(from_links(links), [2.0])
    fast = predict(from_links([f"{rate}*{factor}" for rate in links]), [2 / factor])
    np.testing.assert_allclose(
        [fast.current, fast.decay_rate], factor * np.array([slow.current, slow.decay_rate]), rtol=1e-13
    )
    np.testing.assert_allclose([fast.density, fast.lattice[0]], [slow.density, slow.lattice[0]], atol=1e-9)


@pytest.mark.parametrize(
    "system",
    [
        System(101, alpha=0.1, beta=0.1),
        System(60, alpha=0.1, beta="0.1+1e-25"),
        System(81, q=1, alpha="1/5", beta="2/11"),
        System(80, q=1, alpha=0.05, beta=3),
        System(bond_rates=[1] * 20 + [0.1] + [1] * 30 + [0.1] + [1] * 20, alpha=1, beta=1),
        System(bond_rates=[1e-9, 1e8, 1, 1e-9, 5], alpha=1e-3, beta=1e12),
    ],
    ids=[
        "coexistence",
        "a hair off it",
        "alternating coexistence",
        "low density",
        "two bottlenecks",
        "wild rates",
    ],
)
def test_forty_digits_against_plain_shooting(system):
    precise = predict(system, digits=40).precise
    current, density, rate = by_shooting(system, 190)
    with mpmath.workdps(60):
        for text, truth in zip(
            [precise["current"], precise["decay_rate"], *precise["density"]],
            [current, rate, *density],
            strict=True,
        ):
            assert abs(mpmath.mpf(text) / truth - 1) < 1e-39


def test_long_uniform_chain_has_the_exact_sine_solution():
    """At α = β = 1 the products of densities are sines, which gives the current and profile at any length."""
    sites = 10_000
    prediction, angle, ell = (
        predict(System(sites, alpha=1, beta=1)),
        np.pi / (sites + 3),
        np.arange(1, sites + 1),
    )
    assert prediction.current == pytest.approx(1 / (4 * np.cos(angle) ** 2), rel=1e-14)
    np.testing.assert_allclose(
        prediction.density,
        np.sin((ell + 2) * angle) / np.sin((ell + 1) * angle) / (2 * np.cos(angle)),
        rtol=1e-11,
    )
    assert prediction.decay_rate == pytest.approx(1.5 * angle**2, rel=1e-3)


@pytest.mark.parametrize("beta", ["0.3", "2-sqrt(2)", "0.8"])
def test_general_solver_meets_the_closed_form_at_ten_thousand_sites(beta):
    on_line = System(10_001, q=1, alpha=f"2*(1-({beta}))", beta=beta)
    beside = predict(System(10_001, q=1, alpha=f"2*(1-({beta}))+1e-30", beta=beta), digits=17)
    assert beside.bands is None
    assert beside.decay_rate == pytest.approx(predict(on_line).decay_rate, rel=1e-13)
    np.testing.assert_allclose(beside.density, predict(on_line).density, rtol=1e-13)


def test_a_rate_too_small_for_a_float_is_flagged():
    prediction = predict(System(1001, alpha=0.15, beta=0.15))
    assert (prediction.phase, prediction.decay_rate) == ("coexistence", None)
    assert "too small" in prediction.notes[0]
    np.testing.assert_allclose(prediction.density, 1 - prediction.density[::-1], atol=1e-15)
    # Two more sites put the wall one site further from each end, which costs a factor α/(1 - α).
    shorter = predict(System(801, alpha=0.15, beta=0.15)).log10_decay_rate
    assert prediction.log10_decay_rate - shorter == pytest.approx(100 * np.log10(0.15 / 0.85), abs=1e-10)


@pytest.mark.parametrize("sites", [400, 401])
@pytest.mark.parametrize(
    ("alpha", "beta"), [(0.2, 0.9), (0.9, 0.2), (0.3, 0.29), (0.3, 0.2), (0.9, 0.7), (2, 2), (0.7, 0.6)]
)
def test_phase_names_the_bulk_density(sites, alpha, beta):
    prediction = predict(System(sites, q=1, alpha=alpha, beta=beta))
    bulk = prediction.density[200:202].mean()
    assert prediction.phase == (
        "maximal-current" if abs(bulk - 0.5) < 0.005 else "low-density" if bulk < 0.5 else "high-density"
    )
    if sites % 2:
        assert closed_forms.bulk_current(alpha, beta, q=1) == pytest.approx(prediction.current, rel=1e-4)


def test_critical_point_of_an_even_chain_is_flat():
    density = predict(critical_system(40, q=1)).density
    np.testing.assert_allclose(density, np.resize([2 - 2**0.5, 2**0.5 - 1], 40), rtol=1e-14)


def test_zero_rates():
    for links, density in (([0, 1, 2, 3], [0, 0, 0]), ([1, 2, 3, 0], [1, 1, 1]), ([2, 0, 1, 3], [1, 0, 0])):
        blocked, nearly = predict(from_links(links)), predict(from_links([rate or 1e-28 for rate in links]))
        assert (blocked.current, list(blocked.density)) == (0, density)
        assert blocked.decay_rate == pytest.approx(nearly.decay_rate, rel=1e-9)
    with pytest.raises(InputError, match="no unique steady state"):
        predict(System(5, p=0, alpha=1, beta=1))
    with pytest.raises(InputError, match="p > 0"):
        critical_system(5, q=0)


def test_floats_computed_to_lie_on_the_line_do():
    assert predict(System(41, q=1, alpha=2 * (2**0.5 - 1), beta=2 - 2**0.5)).phase == "critical"
    for beta in np.linspace(0.01, 0.69, 23):
        assert predict(System(5, p=0.7, q=0.3, alpha=0.6 * (1 - beta / 0.7), beta=beta)).bands is not None
    assert predict(System(5, alpha=0.3 + 1e-12, beta=0.7)).bands is None


def test_symbolic_forms_have_the_numeric_values():
    assert predict(critical_system(41, q=1), symbolic=True).symbolic["bands.x"] == 2 - sp.sqrt(2)
    prediction = predict(System(9, p="2/3", q="1/5", alpha="1/10", beta="1/2"), digits=50, symbolic=True)
    for key, form in prediction.symbolic.items():
        assert abs(sp.N(form, 60) - sp.Float(prediction.precise[key], 60)) < 1e-49
    assert predict(System(9, alpha=0.2, beta=0.9), symbolic=True).symbolic["bulk_current"] == sp.Rational(4, 25)


def test_lattice_course_and_linear_mode_sum():
    system = System(12, q=0.8, alpha=0.3, beta=0.9)
    links, start = system.link_rates, np.random.default_rng(0).random(12)
    truth = scipy.integrate.solve_ivp(
        lambda _, rho: -np.diff(currents(links, rho)), (0, 7), start, "DOP853", [3, 7], rtol=1e-12, atol=1e-14
    )
    prediction = predict(system, [7, 0, 3, 1e14], start=start)
    np.testing.assert_allclose(prediction.lattice, [truth.y[:, 1], start, truth.y[:, 0], prediction.density], atol=1e-9)
    assert prediction.cole_hopf is None

    values, vectors = np.linalg.eig(jacobian(links, prediction.density))
    modes = vectors @ (np.exp(5 * values) * np.linalg.solve(vectors, start - prediction.density))
    np.testing.assert_allclose(linear_mode_sum(system, [5], start)[0], prediction.density + modes, atol=1e-11)


def test_a_time_lost_in_rounding_is_refused():
    with pytest.raises(InputError, match="rounding"):
        predict(System(61, q=1, alpha="1/5", beta="2/11"), [1e14])
