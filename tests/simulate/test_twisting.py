"""Twisted teams against the master equation."""

import numpy as np
import pytest

from simulate.engine.lattice import Lattice, Layout
from simulate.experiments import twisting
from simulate.measurements import twisted_difference
from theory import InputError, System, exact

TUBE = System(5, width=3, p=0.9, q="1/sqrt(2)", alpha=0.6, beta=0.35)
START, TIMES = [0, 1, 1, 0, 1], [1, 4, 9, 12]


def z_scores(clock, seeds, tube=TUBE, **options):
    truth = exact(TUBE, TIMES, start=START, clock=clock)
    found = (
        twisted_difference(tube, TIMES, start=START, error=1e3, clock=clock, seed=seed, jobs=1, **options).difference
        for seed in range(seeds)
    )
    return np.array([(each.mean - (truth.transient - truth.density)) / each.error for each in found])


@pytest.mark.parametrize("clock", ["continuous", "sweep"])
def test_z_scores_are_standard_normal(clock):
    scores = z_scores(clock, 40)
    assert np.abs(scores.mean(axis=0)).max() < 4 / 40**0.5
    assert scores.std() == pytest.approx(1, abs=0.25)


def test_no_bias_shows_in_a_long_run():
    assert np.abs(z_scores("sweep", 1, min_picks=2e8)).max() < 4.2


def test_a_planted_error_is_caught():
    assert np.abs(z_scores("sweep", 1, TUBE.replace(alpha=0.62), min_picks=2e8)).max() > 4.2


def test_a_twist_turns_only_the_teams_named():
    words = np.random.default_rng(1).integers(2**64, size=60, dtype=np.uint64)
    teams, turned = np.uint64(0xF0F0123400FF8001), words.copy()
    twisting.twist(turned, np.empty(70, np.uint64), teams, 20)
    assert np.array_equal(turned, words & ~teams | np.roll(words, -20) & teams)


@pytest.mark.parametrize(
    ("system", "start"),
    [(System(5, alpha=1, beta=1), "empty"), (TUBE.replace(ribbon=True), "empty"), (TUBE, [0.5] * 5)],
)
def test_what_cannot_be_twisted_is_refused(system, start):
    with pytest.raises(InputError, match="twisting needs"):
        twisted_difference(system, TIMES, start=start, error=1, clock="sweep")


def test_every_bit_follows_the_plain_kernel():
    plain, wide = (Lattice(Layout.of(TUBE), np.random.SeedSequence(2), lambda: None) for _ in range(2))
    words, picker = np.repeat(wide.words, 4), wide.picker
    for picks in [*range(40), 5000] * 20:
        words[8:] = np.repeat(fresh := plain.random.integers(2**64, size=15, dtype=np.uint64), 4)
        plain.sites[:] = fresh
        plain.advance(picks)
        twisting.advance(words, picker, picks)
        assert np.array_equal(words, np.repeat(plain.words, 4))
