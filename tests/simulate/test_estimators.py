"""Every estimator against exact results: no bias, and errors of the right size."""

import numpy as np
import pytest
import scipy

import simulate
from simulate.estimate import from_batches, with_error
from simulate.gaps.plateau import find_plateau
from theory import InputError, System, critical_system, exact
from theory.exact.master.equation import MasterEquation

TUBE = System(5, width=2, p=0.9, q="1/sqrt(2)", alpha=0.6, beta=0.35)
START, TIMES = [0.2, 1, 0.5, 0, 0.9], [1, 4, 9]
ONE_ROUND = {"error": 1e3, "jobs": 1}


def z_scores(estimate, truth):
    return np.ravel((estimate.mean - truth) / estimate.error)


def exact_variances(system, times, clock, bonds):
    """Of the hops across `bonds`, from a generator that also carries the count's first two moments."""
    generator = MasterEquation(system).generator
    counted, rest = generator.hops_through(bonds), generator.hops - scipy.sparse.diags_array(generator.escape)
    moments = scipy.sparse.block_array(
        [[rest, None, None], [counted, rest, None], [counted, 2 * counted, rest]], format="csr"
    )
    variances = []
    for time in times:
        state = np.r_[MasterEquation(system).steady, np.zeros(2 * len(generator.states))]
        if clock == "continuous":
            state = scipy.sparse.linalg.expm_multiply(moments * time, state)
        for _ in range(time * system.bond_count * (clock == "sweep")):
            state = state + moments @ state / system.bond_count
        _, mean, square = state.reshape(3, -1).sum(axis=1)
        variances.append(square - mean**2)
    return np.array(variances)


def scorer(kind, clock, simulated=TUBE):
    """A function from options to the z-scores of a simulation of `simulated` against the truth for TUBE."""
    truth = exact(TUBE, TIMES, start=START, clock=clock)
    if kind == "fluctuations":
        link = np.flatnonzero(TUBE.bonds.link == 2)
        ring, single = (exact_variances(TUBE, TIMES, clock, bonds) for bonds in (link, link[:1]))

    def scores(**options):
        options["clock"] = clock
        if kind == "steady":
            result = simulate.steady(simulated, **options)
            return np.concatenate(
                [
                    z_scores(getattr(result, name), getattr(truth, name))
                    for name in ("density", "current", "correlation")
                ]
            )
        if kind == "transient":
            return z_scores(simulate.transient(simulated, TIMES, start=START, **options).density, truth.transient)
        if kind == "difference":
            return z_scores(
                simulate.difference(simulated, TIMES, start=START, **options).difference,
                truth.transient - truth.density,
            )
        if kind == "gap":
            return z_scores(simulate.gap(simulated, **options).gap, truth.gap)
        result = simulate.fluctuations(simulated, TIMES, at=2, **options)
        return np.r_[z_scores(result.variance, ring), z_scores(result.single_bond, single)]

    return scores


def is_standard_normal(scores):
    """Each quantity's mean within four standard errors of 0, and a spread of 1 within what its own error allows."""
    seeds = len(scores)
    return bool(
        np.all(np.abs(scores.mean(axis=0)) < 4 / seeds**0.5) and abs(scores.std() - 1) < 0.05 + 2.5 / (2 * seeds) ** 0.5
    )


KINDS = ["steady", "transient", "difference", "fluctuations", "gap"]


@pytest.mark.parametrize("clock", ["continuous", "sweep"])
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seeds", [40, pytest.param(400, marks=pytest.mark.slow)])
def test_z_scores_are_standard_normal(kind, clock, seeds):
    scores = scorer(kind, clock)
    assert is_standard_normal(np.array([scores(seed=seed, **ONE_ROUND) for seed in range(seeds)]))


@pytest.mark.parametrize("kind", KINDS)
def test_a_planted_error_is_caught(kind):
    scores = scorer(kind, "continuous", System(5, width=2, p=0.9, q="1/sqrt(2)", alpha=0.63, beta=0.38))
    assert not is_standard_normal(np.array([scores(seed=seed, **ONE_ROUND) for seed in range(12)]))


def test_wrong_error_bars_are_caught():
    scores = np.random.default_rng(0).normal(size=(40, 10))
    assert [is_standard_normal(factor * scores) for factor in (0.5, 1, 1.5)] == [False, True, False]


@pytest.mark.parametrize("clock", ["continuous", "sweep"])
@pytest.mark.parametrize("kind", KINDS[:4])
def test_no_bias_shows_in_a_long_run(kind, clock):
    assert np.abs(scorer(kind, clock)(error=1, min_picks=2e8)).max() < 4.2


def test_reference_tube():
    tube = critical_system(5, width=3, q=1)
    steady, early = (
        simulate.steady(tube, error=3e-4),
        simulate.transient(tube, [4], clock="sweep", error=3e-4),
    )
    assert max(steady.density.error.max(), early.density.error.max()) <= 3e-4
    scores = np.r_[
        z_scores(steady.current, 0.346042479),
        z_scores(steady.density, [0.582289777, 0.448280160, 0.590813983, 0.451551271, 0.590731463]),
        z_scores(early.density, [0.506887018, 0.296966659, 0.376185282, 0.200409011, 0.310986251]),
    ]
    assert np.abs(scores).max() < 4


def test_coexistence_line_is_converged_and_reported_as_slow():
    system = System(60, alpha=0.05, beta=0.05)
    result = simulate.steady(system, error=0.02)
    assert np.abs(z_scores(result.density, exact(system).density)).max() < 4
    assert "slow" in result.notes[0]


def test_late_difference_keeps_its_signal():
    system = System(9, alpha=0.5, beta=0.5)
    truth, result = exact(system, [110]), simulate.difference(system, [110], error="3%")
    assert np.abs(result.difference.mean).max() < 1e-3
    assert np.abs(z_scores(result.difference, truth.transient - truth.density)).max() < 4


@pytest.mark.parametrize("sites", [29, pytest.param(69, marks=pytest.mark.slow)])
def test_gap_matches_bethe(sites):
    system = System(sites, alpha=0.5, beta=0.5)
    result = simulate.gap(system, error="0.5%")
    assert result.gap.error <= 0.005 * result.gap.mean
    assert abs(z_scores(result.gap, exact(system).gap)[0]) < 3


def test_gap_without_a_plateau_says_so_and_covers_the_truth():
    system = System(61, alpha=0.2, beta=0.8)
    result = simulate.gap(system, error="5%", max_picks=3e8, method="plateau")
    assert not result.converged
    assert any("no plateau" in note for note in result.notes)
    assert abs(z_scores(result.gap, exact(system).gap)[0]) < 2


def test_plateau_counts_a_second_mode_as_drift():
    times = np.arange(1.0, 33) / 4
    noise = 1e-7 * np.random.default_rng(0).normal(size=(32, 32))
    plateau = find_plateau(times, from_batches((np.exp(-times) + 3 * np.exp(-1.5 * times)) * (1 + noise)))
    assert plateau.rates.error[plateau.chosen] < (plateau.rate.mean - 1) / 100
    assert plateau.rate.mean - 1 == pytest.approx(plateau.rate.error, rel=0.5)


def test_uneven_chain_against_tasepy(tasepy_data):
    *bulk, beta = (tasepy_data / "rates_L50.dat").read_text().split()
    result = simulate.steady(System(bond_rates=bulk, alpha=0.2, beta=beta), error=5e-4)
    np.testing.assert_allclose(result.density.mean, np.loadtxt(tasepy_data / "rho_a02_L50_ll1_iter1e6.dat"), atol=3e-3)
    assert result.current.mean == pytest.approx(
        np.loadtxt(tasepy_data / "current_a02_L50_ll1_iter1e6.dat").mean(), abs=1e-3
    )


def test_a_signal_never_seen_has_no_zero_error_and_is_not_converged():
    result = simulate.difference(System(3, alpha=1, beta=1), [1000], max_picks=1e7)
    assert not result.difference.mean.any()
    assert result.difference.error.all()
    assert not result.converged
    assert any("events" in note for note in result.notes)


def test_zero_rates_and_zero_time():
    assert list(simulate.steady(System(bond_rates=[1, 0], alpha=1, beta=1)).density.mean) == [1, 1, 0]
    assert list(simulate.transient(System(3, alpha=0, beta=1), [5]).density.error[0]) == [0, 0, 0]
    assert list(simulate.transient(System(4, alpha=1, beta=1), [0], start="sine").density.mean[0]) == [
        1,
        0,
        1,
        1,
    ]
    closed = simulate.transient(System(3, alpha=0, beta=0), [200], start=[1, 0, 0])
    assert list(closed.density.mean[0]) == [0, 0, 1]
    for measure in (simulate.steady, simulate.gap):
        with pytest.raises(InputError, match="no unique steady state"):
            measure(System(3, alpha=0, beta=0))


def test_jackknife_keeps_correlations():
    batches = np.random.default_rng(0).normal(size=(32, 1)) + np.array([1.0, 3.0])
    estimate = from_batches(batches)
    assert estimate.error == pytest.approx(scipy.stats.sem(batches))
    assert estimate.apply(np.diff).error[0] < 1e-14
    assert [with_error(0.0117341, 3.72e-5), with_error(254.1, 207), with_error(1e-12, 2e-13)] == [
        "0.011734 ± 0.000037",
        "250 ± 210",
        "1.00e-12 ± 2.0e-13",
    ]


def test_a_pure_exponential_is_a_plateau():
    result = simulate.gap(System(1, alpha=1, beta=1))
    assert (result.notes, result.gap.mean) == ((), pytest.approx(2, abs=4 * result.gap.error))
