"""Speed as ratios to a peer, timed in the same run: `pytest tests/benchmarks -s`.

Nothing here asserts a time. Each benchmark prints its ratio beside the target, and asserts only that the two
things timed gave the same answer. Peers take turns, and the best time of each counts, since a shared machine
is only ever slowed.
"""

import json
import subprocess
import sys
import time

import numba
import numpy as np
import pytest

import simulate
from simulate.engine.lattice import Layout
from simulate.engine.schedule import Schedule
from simulate.experiments.copies import MOST_COPIES, Restarts
from simulate.running.runner import Job, run_shard
from theory import System, closed_forms, exact, predict


def seconds(function):
    began = time.perf_counter()
    function()
    return time.perf_counter() - began


def best_of(rounds, *measures):
    return np.min([[measure() for measure in measures] for _ in range(rounds)], axis=0)


def steady_cost(system, picks=2e8):
    work = simulate.steady(system, error=1, jobs=1, min_picks=picks).work
    return work.cpu_seconds / work.bond_time


@pytest.mark.parametrize("sites", [41, 600])
def test_bond_time_against_the_c_package(sites, record, capfd):
    tasep = pytest.importorskip("tasep")
    system, sweeps = System(sites, alpha=0.5, beta=0.5), int(3e7 / sites)
    lattice, random = tasep.Tasep(sites), tasep.RandState(1)
    lattice.randomize(1)
    densities = []

    def peer():
        return seconds(lambda: densities.append(lattice.evolve(0.5, 0.5, sweeps, random))) / (sweeps * (sites + 1))

    theirs, ours = best_of(6, peer, lambda: steady_cost(system))
    capfd.readouterr()  # The peer prints its progress.
    assert np.mean(densities) == pytest.approx(0.5, abs=0.05)
    with capfd.disabled():
        record(lambda: steady_cost(system), theirs / ours, "≥ 5, aim 10")


@numba.njit
def textbook_run(source, target, rate, sites, rings, sweeps, weights):
    """One independent run from empty; returns the projection of its final ring densities on `weights`."""
    occupied = np.zeros(sites, np.uint8)
    for _ in range(sweeps * len(rate)):
        bond = np.random.randint(len(rate))
        behind, ahead = source[bond], target[bond]
        if (behind < 0 or occupied[behind]) and (ahead < 0 or not occupied[ahead]) and np.random.random() < rate[bond]:
            if behind >= 0:
                occupied[behind] = 0
            if ahead >= 0:
                occupied[ahead] = 1
    return sum([weights[site % rings] * occupied[site] for site in range(sites)]) * rings / sites


@pytest.mark.parametrize(
    ("system", "sweeps", "target"),
    [
        (System(29, alpha=0.5, beta=0.5), 400, "≥ 1,000, aim 5,000"),
        (System(41, width=14, alpha=0.5, beta=0.5), 900, "≥ 1,000, aim 5,000"),
        (System(41, width=14, q=1, alpha=0.4, beta=0.8), 100, "≥ 20,000, aim 100,000"),
    ],
    ids=["chain", "critical tube", "gapped tube"],
)
def test_efficiency_against_independent_runs(system, sweeps, target, record):
    """1/(variance × CPU time) of the sine amplitude. The baseline gets the steady profile free; we pay for burn-in."""
    sine = np.sin(np.pi * np.arange(1, system.sites + 1) / (system.sites + 1))
    weights = sine / (sine @ sine)
    arguments = (*system.bonds[:3], system.sites * system.columns, system.sites, sweeps, weights)
    textbook_run(*arguments)
    samples, amplitudes, variances = [], [], []

    def baseline():
        runs = max(40, int(3e7 / (sweeps * system.bond_count)))
        return seconds(lambda: samples.extend(textbook_run(*arguments) for _ in range(runs))) / runs

    def ours():
        result = simulate.difference(
            system, [sweeps], clock="sweep", error=1, jobs=1, seed=len(amplitudes), min_picks=1e9
        )
        amplitude = result.difference.apply(lambda profiles: profiles[0] @ weights)
        amplitudes.append(amplitude.mean)
        variances.append(amplitude.error**2)
        return result.work.cpu_seconds

    per_run, cpu = best_of(12, baseline, ours)
    steady = simulate.steady(system, error=1e-3).density.mean @ weights
    assert np.mean(samples) - steady == pytest.approx(
        np.mean(amplitudes), abs=4 * np.std(samples) / len(samples) ** 0.5 + 2e-3
    )
    record(ours, np.var(samples) * per_run / (np.mean(variances) * cpu), target)


def test_two_cores_against_one(record):
    system, results = System(41, width=14, alpha=0.5, beta=0.5), {}

    def on(jobs):
        return lambda: seconds(
            lambda: results.update({jobs: simulate.steady(system, error=1, jobs=jobs, min_picks=1e9)})
        )

    one, two = best_of(6, on(1), on(2))
    assert np.array_equal(results[1].density.mean, results[2].density.mean)
    record(on(2), one / two, "≥ 1.8, aim 2")


def test_cost_of_a_large_tube(record):
    """Cost per bond-time of 64 × 257 over that of 14 × 41, in shards that need no burn-in."""

    def cost(width, sites):
        layout = Layout.of(System(sites, width=width, alpha=0.5, beta=0.5))
        schedule = Schedule.plan(layout, np.array([1000.0]), "continuous", MOST_COPIES["none"])
        experiment = Restarts(layout, 0, schedule, np.zeros(sites), "none")
        shard = run_shard(experiment, Job("1", 0, int(1e8 / experiment.picks_per_unit)), None)
        assert shard.values[0, 0] == pytest.approx(0.5, abs=0.05)
        return shard.cpu_seconds / shard.picks

    large, small = best_of(8, lambda: cost(64, 257), lambda: cost(14, 41))
    record(lambda: cost(64, 257), large / small, "≤ 2")


def test_closed_form_against_hand_written_numpy(record):
    random = np.random.default_rng(0)
    beta, q = random.uniform(0.01, 0.99, 10**6), random.uniform(0.1, 2, 10**6)

    def by_hand():
        alpha = 2 * q * (1 - beta)
        x, y = alpha / (alpha + beta), 1 - beta
        r = 1 + 2 * q + (1 - 2 * q) * (x - y)
        plus, minus = 2 * q * x * y, 2 * q * (1 - x) * (1 - y)
        return (r - np.sqrt(r * r - 4 * (plus + minus - 2 * np.sqrt(plus * minus) * np.cos(np.pi / 21)))) / 2

    def ours():
        return closed_forms.decay_rate(41, beta, q=q)

    np.testing.assert_allclose(ours(), by_hand(), rtol=1e-9)
    derived, plain = best_of(15, lambda: seconds(ours), lambda: seconds(by_hand))
    record(ours, derived / plain, "≤ 1.5")


@pytest.mark.parametrize("rates", [(1, 1), (0.3, 0.9)], ids=["maximal current", "low density"])
def test_steady_state_is_linear_in_length(rates, record):
    """Time a site at N = 20,001 over that at 2,001."""
    short, long = (System(sites, q=1, alpha=rates[0], beta=rates[1]) for sites in (2001, 20_001))
    assert predict(short).current == pytest.approx(predict(long).current, rel=1e-5)
    small, large = best_of(4, lambda: seconds(lambda: predict(short)), lambda: seconds(lambda: predict(long)))
    record(lambda: predict(long), large / small / 10, "about 1")


def test_cold_start(record):
    """Against a process that only imports sympy and numpy."""

    def process(*arguments):
        return subprocess.run([sys.executable, *arguments], capture_output=True, check=True).stdout

    def command():
        assert (
            json.loads(process("-m", "hextasep", "predict", "--sites", "41", "--q", "1", "--critical", "--json"))[
                "phase"
            ]
            == "critical"
        )

    ours, peer, usage = best_of(
        5,
        *(
            lambda run=run: seconds(run)
            for run in (
                command,
                lambda: process("-c", "import sympy, numpy"),
                lambda: process("-m", "hextasep", "--help"),
            )
        ),
    )
    record(command, ours / peer, f"predict under 2 s: {ours:.2f} s; --help under 0.5 s: {usage:.2f} s")


@pytest.mark.parametrize(("sites", "limit"), [(17, 10), (21, 300), (2000, 5)])
def test_exact_methods(sites, limit, record):
    """Against the 13-site master equation."""
    results = []

    def solve(n):
        results.append(exact(System(n, alpha=0.5, beta=0.5)))

    peer, ours = seconds(lambda: solve(13)), seconds(lambda: solve(sites))
    assert results[-1].current == pytest.approx(0.25)
    record(lambda: None, ours / peer, f"under {limit} s: {ours:.2f} s")
