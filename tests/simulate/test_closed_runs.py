"""The simulator on closed lattices, against the master equation and the uniform ring's closed forms."""

import numpy as np
import pytest

import simulate
from simulate.running import runner
from theory import InputError, System, exact


def closed(*arguments, **options):
    return System(*arguments, periodic=True, **options)


def two_loops(rate):
    loops = [(a, b, 1) for loop in ("abc", "wxyz") for a, b in zip(loop, loop[1:] + loop[0], strict=True)]
    return System(graph=[*loops, ("a", "w", rate), ("y", "c", 3 * rate)], particles=3)


SYSTEMS = [
    closed(bond_rates=[0.5] + [1] * 9, particles=5),
    closed(4, width=3, q=1, particles=5),
    closed(4, width=2, ribbon=True, back=0.3, particles=3),
    two_loops(0.3),
]


def worst(estimate, truth):
    return np.abs((estimate.mean - truth) / np.maximum(estimate.error, 1e-12)).max()


@pytest.mark.parametrize("system", SYSTEMS, ids=str)
def test_steady_state_and_fluctuations(system):
    found, truth = simulate.steady(system, error=1e-3, jobs=1), exact(system, [0.5, 6], fluctuations=True)
    for name in ("density", "current", "correlation", "site_density", "flow"):
        assert getattr(found, name) is None or worst(getattr(found, name), getattr(truth, name)) < 4.5, name
    assert found.converged and found.density.mean.sum() * system.columns == pytest.approx(system.particles)
    assert worst(found.density, exact(system.replace(slow_bond={2: 0.8})).density) > 6
    assert worst(simulate.fluctuations(system, [0.5, 6], jobs=1).variance, truth.variance) < 4


@pytest.mark.parametrize("clock", ["continuous", "sweep"])
@pytest.mark.parametrize("start", ["uniform", "packed", [0.95, 0.1, 1 / 3 + 0.1, 1 / 3 - 0.15]])
def test_time_courses_from_every_kind_of_start(start, clock):
    times = [0, 1, 3]
    found = simulate.transient(SYSTEMS[1], times, start=start, clock=clock, error=5e-4, jobs=1).density
    assert worst(found, exact(SYSTEMS[1], times, start=start, clock=clock).transient) < 4.5
    assert found.mean.sum(axis=1) == pytest.approx(5 / 3)


def test_a_history_keeps_its_particles():
    for start in ("uniform", "packed"):
        found = simulate.trajectory(closed(50, particles=20), [0, 5, 50], start=start).occupation
        assert found.sum(axis=1).tolist() == [20] * 3 and found[0, :20].all() == (start == "packed")


def test_a_long_ring_forgets_its_jam():
    found = simulate.steady(closed(200, particles=60), error=0.1, jobs=1)
    assert worst(found.current, 60 * 140 / (200 * 199)) < 4 and found.current.error < 2e-4 and not found.notes


def test_starts_that_never_agree_are_flagged(monkeypatch):
    monkeypatch.setattr(runner, "_SLOW_MEETING", 1 << 22)
    for found in (simulate.steady(two_loops(1e-12), error=0.5), simulate.fluctuations(two_loops(1e-12), [1])):
        assert not found.converged and "Unlike starts still disagreed" in found.notes[1]
    slow = simulate.steady(two_loops(1e-3), error=0.02)
    assert slow.converged and worst(slow.density, exact(slow.system).density) < 4


@pytest.mark.parametrize("particles", [0, 6])
def test_an_empty_or_full_lattice(particles):
    system = closed(6, particles=particles)
    for density in (simulate.steady(system).density, simulate.transient(system, [1]).density):
        assert np.all(density.mean == particles / 6) and not density.error.any()
    assert simulate.fluctuations(system, [1]).variance.mean == 0


def test_what_needs_a_reservoir_says_what_to_use():
    with pytest.raises(InputError, match="use `exact` or `predict"):
        simulate.gap(SYSTEMS[0])
    with pytest.raises(InputError, match="use `simulate transient`"):
        simulate.difference(SYSTEMS[0], [1])


@pytest.mark.slow
@pytest.mark.parametrize("system", [closed(100, particles=30), closed(32, width=8, particles=100)], ids=str)
def test_the_shortest_runs_have_no_bias_from_their_start(system):
    truth = exact(system, no_gap=True).current
    runs = [simulate.steady(system, error=0.5, seed=seed, min_picks=1, jobs=1).current for seed in range(60)]
    scores = np.array([(each.mean - truth) / each.error for each in runs])
    assert abs(scores.mean()) < 0.45 and 0.7 < scores.std() < 1.35
