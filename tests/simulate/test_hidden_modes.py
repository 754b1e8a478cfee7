"""The gap of systems that are built to fool a sum over all sites."""

from itertools import pairwise

import numpy as np
import pytest

import simulate
from simulate.gaps import measurement
from theory import InputError, System, exact
from theory.exact import bethe


def lane(sites, rate, name=""):
    path = [f"{name}{n}" for n in range(sites)]
    return [("in", path[0], rate), *((a, b, 1) for a, b in pairwise(path)), (path[-1], "out", rate)]


def branch(source, target, rate, name="b"):
    return [(source, name, rate), (name, target, rate)]


SIDE_BRANCH = System(graph=lane(10, 1) + branch("0", "out", 0.05))
SAMPLES = {
    "a slow site apart": System(graph=lane(10, 1) + branch("in", "out", 0.048)),
    "a fast site apart": System(graph=lane(9, 0.5) + branch("in", "out", 0.0359)),
    "a side branch": SIDE_BRANCH,
    "a mode passing one on site 1": System(bond_rates=[0.05] + [1] * 10, alpha=0.05, beta=0.2),
}
# The method's constants were fixed on other systems.
FAMILIES = {
    "confined": [System(graph=lane(8, 0.8) + branch("1", "out", rate)) for rate in (0.04, 0.06, 0.07, 0.08, 0.09)],
    "a trap of two sites": [
        System(graph=[*lane(8, 0.8), ("2", "b", rate), ("b", "c", 2), ("c", "b", 2), ("c", "out", rate)])
        for rate in (0.13, 0.16)
    ],
    "two close modes": [
        System(graph=[*lane(4, 0.5), *lane(4, rate, "x"), ("1", "x2", 0.002)]) for rate in (0.38, 0.45, 0.49)
    ],
    "separate parts": [System(graph=lane(7, 0.6) + branch("in", "out", rate)) for rate in (0.045, 0.055, 0.065)],
}


def z_score(result, truth):
    return (result.gap.mean - truth) / result.gap.error


@pytest.mark.parametrize("system", SAMPLES.values(), ids=SAMPLES)
def test_a_slower_mode_of_little_weight_is_found(system):
    result = simulate.gap(system, seed=1, max_picks=1e9, jobs=1)
    assert (result.converged, result.system) == (True, system)
    assert abs(z_score(result, exact(system).gap)) < 3.5


def test_the_sum_alone_is_fooled(monkeypatch):
    truth = exact(SIDE_BRANCH).gap
    assert "site b" in simulate.gap(SIDE_BRANCH, seed=1).notes[0]
    monkeypatch.setattr(measurement, "rival_modes", lambda *_: (None, True))
    assert z_score(simulate.gap(SIDE_BRANCH, seed=1), truth) > 8


def test_a_tube_with_a_mode_on_its_first_ring():
    system = System(bond_rates=[0.05, 1, 1, 1], width=2, alpha=0.05, beta=0.5)
    assert abs(z_score(simulate.gap(system, error="2%"), exact(system).gap)) < 3.5


def test_a_search_that_was_cut_short_says_so():
    result = simulate.gap(System(bond_rates=[1] * 39 + [0.9], alpha=0.5, beta=0.5), error="50%", max_picks=1)
    assert not result.converged
    assert "rule out a slower mode" in result.notes[-1]


def test_separate_parts_keep_the_clock_and_the_refusals():
    edges = branch("in", "out", 0.1) + branch("in", "out", 0.3, "c")
    result = simulate.gap(System(graph=edges), clock="sweep")
    assert (result.clock, "2 separate parts" in result.notes[0]) == ("sweep", True)
    assert abs(z_score(result, 0.2)) < 3.5
    with pytest.raises(InputError, match="depends on the start"):
        simulate.gap(System(graph=[*edges, ("x", "y", 1), ("y", "x", 1)]))


@pytest.mark.slow
def test_one_site_among_more_than_can_be_followed_singly():
    """A bond of rate zero joins the two parts, and leaves the gap known."""
    truth = 0.85 * bethe.gap(110, 0.5, 0.5)
    system = System(graph=[*lane(110, 0.5), *branch("in", "out", truth / 2), ("b", "50", 0)])
    assert abs(z_score(simulate.gap(system, error="3%"), truth)) < 3.5


@pytest.mark.slow
@pytest.mark.parametrize("family", FAMILIES)
def test_z_scores_of_a_family(family):
    scores = []
    for system in FAMILIES[family]:
        truth = exact(system).gap
        scores += [z_score(simulate.gap(system, seed=seed, max_picks=1e9, jobs=1), truth) for seed in range(30, 36)]
    print(f"{family}: mean {np.mean(scores):.2f}, spread {np.std(scores):.2f}, most {np.abs(scores).max():.1f}")  # noqa: T201
    assert np.abs(scores).max() < 4.5 and np.sqrt(np.mean(np.square(scores))) < 1.5
