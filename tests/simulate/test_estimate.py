import numpy as np
import pytest

from simulate import Estimate
from simulate.estimate import from_batches
from theory import InputError

BATCHES = 5 + np.random.default_rng(0).normal(size=(32, 3)) @ np.triu(np.ones((3, 3)))
PROFILE = from_batches(BATCHES)


def test_linear_arithmetic_has_the_error_of_the_combined_batches():
    weights = np.array([1.0, -2.0, 0.5])
    for combined in (PROFILE[0] - 2 * PROFILE[1] + PROFILE[2] / 2, weights @ PROFILE, sum(weights * PROFILE)):
        assert combined.error == pytest.approx((BATCHES @ weights).std(ddof=1) / 32**0.5)
    assert (PROFILE / PROFILE).error.tolist() == [0, 0, 0]
    assert (PROFILE[0] ** 2).error == pytest.approx(2 * PROFILE.mean[0] * PROFILE.error[0], rel=0.01)


def test_an_error_beyond_the_noise_is_carried_along():
    drifting = Estimate(PROFILE.mean[0], 3 * PROFILE.error[0], PROFILE.replicas[:, 0])
    assert (1 - 2 * drifting).error == pytest.approx(2 * drifting.error)
    assert (drifting + drifting - 2 * drifting).error == pytest.approx(0, abs=1e-9)
    assert (1 / drifting).error == pytest.approx(drifting.error / drifting.mean**2, rel=0.01)


def test_numbers_lengths_and_formats():
    one = Estimate(0.12345, 0.002, np.zeros(32))
    assert (float(one), len(PROFILE), bool(one), one < 1) == (0.12345, 3, True, True)
    assert (f"{one:.3f}", f"{one}") == ("0.123 ± 0.002", "0.1235 ± 0.0020")
    assert f"{PROFILE:.1f}".count("±") == 3
    with pytest.raises(TypeError):
        float(PROFILE)


def test_numpy_sees_the_means():
    assert np.mean(PROFILE) == PROFILE.mean.mean()
    assert np.array_equal(np.log(PROFILE), np.log(PROFILE.mean))
    assert np.concatenate([PROFILE, PROFILE]).shape == (6,)
    assert np.array([PROFILE[0], PROFILE[1]]).tolist() == PROFILE.mean[:2].tolist()


def test_without_batches_only_what_needs_none_works():
    loaded = Estimate.from_dict(PROFILE.to_dict())
    assert (2 * loaded[1] + 1).error == pytest.approx(2 * PROFILE.error[1])
    for needs_batches in (lambda: loaded.apply(np.sum), lambda: loaded - PROFILE, lambda: loaded @ np.ones(3)):
        with pytest.raises(InputError, match="batches"):
            needs_batches()
