"""Each exact method against a dense solution written out here, and against the others."""

import itertools

import numpy as np
import pytest
import scipy

from theory import InputError, System, critical_system, exact
from theory.exact import bethe, matrix_product
from theory.exact.asymptotic import POWER_LAW_AMPLITUDES, large_n
from theory.exact.master.equation import MasterEquation


def dense(system, weight=1.0):
    """The generator [to, from] with each entry weighted, and the ring occupations of each state."""
    count = system.sites * system.columns
    states = list(itertools.product((0, 1), repeat=count))
    generator = np.zeros((len(states),) * 2)
    for n, state in enumerate(states):
        for behind, ahead, rate, _ in zip(*system.bonds, strict=True):
            if (behind < 0 or state[behind]) and (ahead < 0 or not state[ahead]):
                after = tuple(0 if site == behind else 1 if site == ahead else state[site] for site in range(count))
                generator[states.index(after), n] += rate * (weight if behind < 0 else 1)
                generator[n, n] -= rate
    return generator, np.array(states)


@pytest.mark.parametrize(
    "system",
    [
        System(1, alpha=1, beta=1),
        System(2, alpha=0.3, beta=0.8),
        System(1, width=3, alpha=0.3, beta=0.6),
        System(5, width=1, q=0.9, alpha=0.5, beta=0.2),
        System(bond_rates=[0.9, 0.02, 1, 0.5, 0.7], alpha=0.6, beta=0.1),
        System(4, alpha=0.7, beta=0),
    ],
    ids=str,
)
@pytest.mark.parametrize("clock", ["continuous", "sweep"])
def test_master_equation_against_dense_matrices(system, clock):
    generator, states = dense(system)
    start, bonds = np.linspace(0.2, 1, system.sites), system.bond_count
    result = exact(system, [3, 0, 10**9], start=start, clock=clock)

    def rings(probability):
        return (probability @ states).reshape(system.columns, -1).mean(axis=0)

    def evolution(matrix, time):
        return (
            scipy.linalg.expm(matrix * time)
            if clock == "continuous"
            else np.linalg.matrix_power(np.eye(len(matrix)) + matrix / bonds, time * bonds)
        )

    (steady,) = scipy.linalg.null_space(generator).T
    steady /= steady.sum()
    each = np.tile(start, system.columns)
    initial = np.where(states, each, 1 - each).prod(axis=1)
    np.testing.assert_allclose(
        result.transient, [rings(evolution(generator, 3) @ initial), start, rings(steady)], atol=1e-12
    )
    assert result.current == pytest.approx(float(system.alpha) * (1 - rings(steady)[0]), abs=1e-13)
    assert result.gap == pytest.approx(
        np.sort(-np.linalg.eigvals(generator).real)[1], rel=1e-9 if float(system.beta) else 1e-3
    )
    if system.width is None:
        pairs = steady @ (states[:, :-1] * states[:, 1:])
        np.testing.assert_allclose(
            result.correlation,
            system.link_rates[1:-1] * (rings(steady)[:-1] * rings(steady)[1:] - pairs),
            atol=1e-13,
        )
    growth = [
        np.log(np.linalg.eigvals(evolution(dense(system, np.exp(tilt))[0], 1)).real.max()) for tilt in (-1e-3, 0, 1e-3)
    ]
    assert result.variance_rate == pytest.approx(np.diff(growth, 2)[0] * 1e6, abs=1e-6)


def test_a_rate_that_separate_parts_share_gives_the_same_mode_every_time():
    """A ring's profile is that of each column. Two equal parts of a graph have no one mode."""
    twins = System(graph=[bond for site in "ab" for bond in (("in", site, 0.7), (site, "out", 0.4))])
    for _ in range(20):
        columns, parts = (MasterEquation(each).slowest for each in (System(1, width=2, alpha=1, beta=1), twins))
        assert columns == (pytest.approx(2), [1]) and parts == (pytest.approx(1.1), None)


def test_reference_tubes():
    critical = exact(critical_system(5, width=3, q=1), [4], clock="sweep")
    assert (critical.current, critical.gap) == pytest.approx((0.346042479, 0.203087524950), abs=1e-9)
    np.testing.assert_allclose(
        critical.density, [0.582289777, 0.448280160, 0.590813983, 0.451551271, 0.590731463], atol=1e-9
    )
    np.testing.assert_allclose(
        critical.transient[0], [0.506887018, 0.296966659, 0.376185282, 0.200409011, 0.310986251], atol=1e-9
    )
    gapped = exact(System(5, width=2, q=1, alpha=0.4, beta=0.8))
    assert (gapped.current, gapped.gap) == pytest.approx((0.270818602646, 0.256939270605), abs=1e-12)


@pytest.mark.parametrize(
    ("alpha", "sites", "gap"),
    [
        (0.5, 9, 0.066001058128),
        (0.5, 17, 0.025932464852),
        (0.5, 29, 0.011727654676),
        (0.5, 69, 0.003212578181),
        (0.3, 13, 0.057537086873),
    ],
)
def test_reference_gaps(alpha, sites, gap):
    result = exact(System(sites, alpha=alpha, beta=1 - alpha))
    assert result.gap == pytest.approx(gap, abs=1e-12)
    assert result.methods["gap"] == ("master equation" if sites <= 21 else "Bethe ansatz")


@pytest.mark.parametrize("sites", [3, 4, 7, pytest.param(12, marks=pytest.mark.slow)])
def test_bethe_branch_is_the_gap_throughout_its_stated_range(sites):
    lowest, highest = bethe.CHECKED_RATES
    for alpha, beta in itertools.combinations_with_replacement((lowest, 0.2, 0.5, 0.9, 1.25, 3, highest), 2):
        assert bethe.gap(sites, alpha, beta) == pytest.approx(
            MasterEquation(System(sites, alpha=alpha, beta=beta)).gap, rel=1e-9
        )


@pytest.mark.parametrize("rates", [(0.05, 0.05), (0.1, 0.9), (0.5, 2), (1.21, 1.21), (30, 30)])
def test_bethe_gap_stays_on_one_branch_at_large_sizes(rates):
    """A jump to another eigenvalue, at one parity or size, would show in the third difference."""
    logs = np.log([bethe.gap(sites, *rates) for sites in range(60, 64)])
    assert abs(np.diff(logs, 3)[0]) < 5 / 60**3


def test_a_nearly_empty_lattice_gives_its_gap_or_none():
    assert exact(System(12, alpha=0.01, beta=0.9)).gap == pytest.approx(bethe.gap(12, 0.01, 0.9), rel=1e-9)
    hopeless = exact(System(12, alpha=1e-12, beta=1))
    assert hopeless.gap is None
    assert "No exact method gives the gap" in hopeless.notes[0]


def test_large_n_gaps_are_the_limits_of_the_bethe_gap():
    sizes = np.array([64, 100, 160, 256])
    for rates, amplitude in zip(((1, 1), (0.5, 1), (0.5, 0.5)), POWER_LAW_AMPLITUDES, strict=True):
        scaled = [bethe.gap(sites, *rates) * sites**1.5 for sites in sizes]
        assert np.polyfit(1 / sizes, scaled, 3)[-1] == pytest.approx(amplitude, abs=3e-5)
    for rates in ((0.2, 0.2), (0.2, 0.3), (0.9, 0.1)):
        forms = [large_n(sites, *rates, 1.0) for sites in sizes]
        corrections = [
            (bethe.gap(n, *rates) - form.gap_limit) / (form.large_n_gap - form.gap_limit)
            for n, form in zip(sizes, forms, strict=True)
        ]
        assert np.polyfit(1 / sizes, corrections, 3)[-1] == pytest.approx(1, abs=0.02)


def test_domain_wall_theory_holds_for_slow_ends():
    result = exact(System(200, p=2, q=1, alpha=0.2, beta=0.21))
    assert result.asymptotic.domain_wall_gap == pytest.approx(result.gap, rel=0.01)
    np.testing.assert_allclose(result.asymptotic.domain_wall_density, result.density, atol=0.01)


@pytest.mark.parametrize(
    ("alpha", "beta"),
    [(0.5, 0.5), (0.2, 0.2), (1, 1), (0.3, 0.7), (0.7, 1.1), (1.2, 1.3), (50, 1e-4), (0.3, 0.3 + 1e-16)],
)
@pytest.mark.parametrize("sites", [2, 9])
def test_matrix_product_against_master_equation(sites, alpha, beta):
    master = MasterEquation(System(sites, alpha=alpha, beta=beta))
    current, density = matrix_product.steady_state(sites, alpha, beta)
    found = master.steady_values()
    np.testing.assert_allclose([current, *density], [found["current"], *found["density"]], rtol=1e-11)
    if alpha + beta == 1:
        assert matrix_product.variance_rate_on_line(sites, alpha, beta) == pytest.approx(
            exact(master.system).variance_rate
        )


@pytest.mark.parametrize(("alpha", "beta"), [(0.01, 0.01), (0.2, 0.9), (0.51, 0.49), (1, 1), (1.2, 0.7), (1.21, 9)])
def test_long_matrix_product_keeps_its_identities(alpha, beta):
    result, mirrored = (exact(System(2000, alpha=a, beta=b)) for a, b in ((alpha, beta), (beta, alpha)))
    np.testing.assert_allclose(result.density, 1 - mirrored.density[::-1], atol=1e-14)
    assert result.current == pytest.approx(alpha * (1 - result.density[0]), rel=1e-12)
    if alpha == beta == 1:
        assert result.current == pytest.approx(2002 / (2 * 4001), rel=1e-14)


def test_product_measure_against_master_equation():
    rates = {"p": 0.8, "q": 0.4, "alpha": 0.2, "beta": 0.6}
    small, large = exact(System(5, width=3, **rates)), exact(System(41, width=14, **rates), [1])
    np.testing.assert_allclose(
        [small.current, *small.density, *small.correlation],
        [large.current, *large.density[:5], *large.correlation[:4]],
        atol=1e-13,
    )
    assert (large.method, large.gap, large.transient, len(large.notes)) == ("product measure", None, None, 2)


def test_past_the_limit_it_points_to_simulate():
    with pytest.raises(InputError, match="simulate"):
        exact(System(9, width=6, q=1, alpha=0.3, beta=0.6))
    with pytest.raises(InputError, match="simulate"):
        exact(System(bond_rates=[1e6, 1e-6, *[1] * 10], alpha=1, beta=1), [1e9])


@pytest.mark.slow
def test_twenty_one_sites():
    result = exact(System(21, alpha=0.3, beta=0.6))
    assert result.gap == pytest.approx(bethe.gap(21, 0.3, 0.6), rel=1e-9)
    np.testing.assert_allclose(result.density, matrix_product.steady_state(21, 0.3, 0.6)[1], atol=1e-12)
