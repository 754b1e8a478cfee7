import json

import numpy as np
import pytest

import simulate
from simulate.gaps import survival
from theory import System, exact
from theory.exact import bethe

ONE_ROUND = {"method": "population", "error": 1, "jobs": 1}
PHASES = {
    "low density": System(12, alpha=0.1, beta=0.9),
    "high density, a tube": System(5, width=3, q=1, alpha=1.5, beta=0.15),
    "maximal current": System(10, alpha=1, beta=1),
    "coexistence": System(7, alpha=0.3, beta=0.3),
}
# The method's constants were fixed on other systems.
FRESH = [
    System(14, alpha=0.15, beta=1.2),
    System(9, width=2, q=0.8, alpha=0.25, beta=0.9),
    System(30, alpha=1, beta=1),
    System(15, alpha=0.25, beta=0.25),
    System(51, alpha=0.7, beta=0.25),
    System(81, alpha=0.25, beta=0.8),
]


def z_scores(system, seeds, truth=None, **options):
    truth = truth or exact(system).gap
    gaps = [simulate.gap(system, seed=seed, **ONE_ROUND | options).gap for seed in seeds]
    return np.array([(gap.mean - truth) / gap.error for gap in gaps])


def is_standard_normal(scores):
    return (
        abs(scores.mean()) < 3.5 / len(scores) ** 0.5 and abs(scores.std() - 1) < 0.1 + 2.5 / (2 * len(scores)) ** 0.5
    )


def test_z_scores_over_the_phases():
    assert is_standard_normal(np.concatenate([z_scores(system, range(3)) for system in PHASES.values()]))


def test_a_planted_error_is_caught():
    system = PHASES["low density"]
    assert not is_standard_normal(z_scores(system.replace(alpha=0.11), range(3), exact(system).gap))


@pytest.mark.slow
@pytest.mark.parametrize("system", FRESH, ids=str)
def test_z_scores_are_standard_normal(system):
    scores = z_scores(system, range(40))
    print(f"{system}: mean {scores.mean():.2f}, spread {scores.std():.2f}")  # noqa: T201
    assert is_standard_normal(scores)


def test_it_is_chosen_away_from_criticality_and_resumes(hextasep):
    line = "simulate gap --sites 21 --alpha 0.2 --beta 0.8 --error 2% --json --cache cache"
    first, again = (json.loads(hextasep(line, "--jobs", jobs).out) for jobs in (2, 1))
    assert (first["method"], first["converged"], first["gap"]) == ("population", True, again["gap"])
    assert first["work"]["cpu_seconds"] == pytest.approx(again["work"]["cpu_seconds"], rel=0.2)
    assert first["gap"]["mean"] == pytest.approx(bethe.gap(21, 0.2, 0.8), abs=3.5 * first["gap"]["error"])
    assert simulate.gap(System(13, alpha=0.5, beta=0.5), error="3%").method == "plateau"


def test_a_bias_that_cannot_be_controlled_is_said(hextasep, monkeypatch):
    """With no guide, and no patience."""
    monkeypatch.setattr("simulate.gaps.population.improved_guide", lambda guide, *_: guide)
    monkeypatch.setattr(survival, "_PATIENCE", 1)
    outcome = hextasep("simulate gap --sites 41 --alpha 0.2 --beta 0.6 --error 50% --json --no-cache")
    data = json.loads(outcome.out)
    assert (outcome.status, "could not be controlled" in outcome.err) == (1, True)
    assert data["bias"] > 0.03 * data["gap"]["mean"] and data["gap"]["error"] > data["bias"]
