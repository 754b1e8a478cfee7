"""Arithmetic on a theory's value keeps its uncertainty."""

import operator
import pickle

import numpy as np
import pytest

from hextasep import Estimate, InputError, Judged, System, exact, predict, simulate
from simulate.estimate import from_batches

OPERATORS = [operator.add, operator.sub, operator.mul, operator.truediv, operator.pow]
PROFILE = Judged([0.2, 0.5, 0.9], [0.01, 0.02, 0.03])


def measured(mean, error):
    return from_batches(np.array([np.subtract(mean, error), np.add(mean, error)]))


@pytest.mark.parametrize("operation", OPERATORS)
@pytest.mark.parametrize("other", [Judged(-1.5, 0.4), 6, np.float64(0.3), np.array([2.0, -3.0])], ids=repr)
def test_the_uncertainty_is_the_worst_case_on_a_grid(operation, other):
    def grid(side):
        steps = np.linspace(-1, 1, 21) if isinstance(side, Judged) else [0]
        return [np.asarray(side) + step * getattr(side, "uncertainty", 0) for step in steps]

    ours = Judged(2, 0.5)
    for left, right in [(ours, other), (other, ours)][: 1 if operation is operator.pow else 2]:
        result, centre = operation(left, right), operation(np.asarray(left), np.asarray(right))
        worst = np.max([abs(operation(a, b) - centre) for a in grid(left) for b in grid(right)], axis=0)
        np.testing.assert_allclose([result.value, result.uncertainty], [centre, worst])


def test_a_range_that_holds_zero():
    assert str(1 / Judged(0.1, 0.2)) == "10 ± inf"
    assert (Judged(0.04, 0.05) ** 0.5).uncertainty == pytest.approx(0.2)


def test_a_profile_is_indexed_summed_and_printed():
    assert [f"{each:.2f}" for each in (PROFILE[1], -PROFILE[0], abs(-PROFILE[0]), sum(PROFILE), PROFILE[:1])] == [
        "0.50 ± 0.02",
        "-0.20 ± 0.01",
        "0.20 ± 0.01",
        "1.60 ± 0.06",
        "[0.20 ± 0.01]",
    ]
    weights = np.array([1, -2, 0])
    assert f"{PROFILE @ weights:.2f}" == f"{weights @ PROFILE:.2f}" == "-0.80 ± 0.05"
    assert (PROFILE[0] < 0.3 < PROFILE[1], np.mean(PROFILE)) == (True, pytest.approx(1.6 / 3))
    with pytest.raises(TypeError):
        PROFILE + "1"


def test_with_an_estimate_both_errors_count_on_either_side():
    ours, theirs = measured(2.0, 0.03), Judged(1.0, 0.04)
    loaded = Estimate.from_dict(ours.to_dict())
    for miss in (ours - theirs, theirs - ours, loaded - theirs, pickle.loads(pickle.dumps(ours - theirs)) + 0):
        assert (abs(miss.mean), miss.error) == pytest.approx((1, 0.05))
    # The same judged value twice is one error: (a - b) / b = a / b - 1.
    assert ((ours - theirs) / theirs).error == pytest.approx(np.hypot(0.03, 2 * 0.04), rel=1e-6)
    profile = measured([0.2, 0.5, 0.9], 0.04) - PROFILE
    assert profile[2].error == pytest.approx(0.05)
    assert (profile[2] * 2).error == pytest.approx(0.1)
    with pytest.raises(InputError, match="use arithmetic"):
        ours.apply(operator.sub, theirs)


def test_agreement_does_not_read_as_a_miss():
    chain = System(10, alpha=1, beta=1)
    best, truth = predict(chain, order=2).best.current, exact(chain).current
    current = simulate.steady(chain, error="0.05%", seed=1, jobs=1).current
    assert abs(current.mean - truth) < 4 * current.error < abs(current.mean - best.value)
    assert abs((current - best).mean) < (current - best).error


def test_a_pandas_column_counts_as_an_array():
    column = pytest.importorskip("pandas").Series([1.0, 1.0, 1.0])
    assert f"{(column - PROFILE)[0]:.2f}" == f"{(column - measured(PROFILE.value, 0.01))[0]:.2f}" == "0.80 ± 0.01"
