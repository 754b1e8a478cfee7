"""The fit of a decay rate, on signals whose rate is known."""

import numpy as np
import pytest

from compare.paper import fits
from compare.paper.decay import Decay, decay_request, per_sweep, sine_decay
from compare.paper.figures import fig08, table1
from compare.paper.requests import run
from compare.paper.systems import uniform
from compare.paper.window import CRITICAL, OFF_CRITICAL, fit_in_window
from simulate.estimate import from_batches
from theory.exact import bethe

TIMES = np.arange(1.0, 33) / 4


def noisy(signal, size, seed):
    """As in a coupled run, the noise is correlated in time, and falls more slowly than the signal."""
    steps = np.random.default_rng(seed).normal(size=(32, len(TIMES)))
    return from_batches(signal * (1 + size * np.cumsum(steps * np.exp(TIMES / 2), axis=1)))


def z_scores(rates, truth):
    return np.array([(rate.mean - truth) / rate.error for rate in rates])


@pytest.mark.parametrize("size", [1e-3, 2e-2])
def test_z_scores_are_standard_normal_and_a_planted_error_is_caught(size):
    signal = np.exp(-TIMES) + np.exp(-5 * TIMES)
    rates = [fit_in_window(TIMES, noisy(signal, size, seed), CRITICAL).rate for seed in range(100)]
    scores = z_scores(rates, 1)
    assert abs(scores.mean()) < 0.35 and 0.8 < scores.std() < 1.2
    assert z_scores(rates, 1 - 3 * size).mean() > 0.35


def test_a_dip_does_not_draw_the_window():
    dipped = np.exp(-TIMES) * (1 + 0.05 * np.clip(TIMES - 6, 0, 1))
    found = fit_in_window(TIMES, noisy(dipped, 1e-3, 0), CRITICAL)
    assert found.rate.mean == pytest.approx(1, abs=3 * found.rate.error)
    assert TIMES[found.points][[0, -1]] == pytest.approx(CRITICAL, abs=0.26)


def test_a_second_mode_is_counted_as_drift():
    found = fit_in_window(TIMES, noisy(np.exp(-TIMES) + np.exp(-2 * TIMES), 1e-6, 0), CRITICAL)
    assert found.rate.mean - 1 < found.drift < 3 * (found.rate.mean - 1)


def test_a_signal_that_ends_early_or_is_not_there():
    found = fit_in_window(TIMES, noisy(-np.exp(-TIMES) * (TIMES < 3.1), 1e-3, 0), CRITICAL)
    assert TIMES[found.points][-1] == 3
    assert found.rate.mean == pytest.approx(1, abs=4 * found.rate.error)
    assert fit_in_window(TIMES, from_batches(np.random.default_rng(0).normal(size=(32, 32))), CRITICAL) is None
    assert fit_in_window(TIMES, noisy(np.exp(TIMES / 9), 1e-4, 0), CRITICAL) is None


@pytest.mark.slow
def test_a_critical_chain_over_seeds():
    request = decay_request(uniform(29), "sine", 3e7, 0.02)
    rates = [sine_decay(run(request, {"seed": seed})).rate for seed in range(20)]
    scores = z_scores(rates, per_sweep(request.system, bethe.gap(29, 0.5, 0.5)))
    assert abs(scores.mean()) < 0.75 and 0.6 < scores.std() < 1.5


@pytest.mark.slow
@pytest.mark.parametrize("figure", [table1, fig08], ids=["table1", "fig08"])
def test_errors_match_the_scatter_over_seeds(figure):
    if figure is table1:
        request, decay = table1.needs("standard")["b", 50], sine_decay
    else:
        request = fig08.needs("standard")["tube14", 13]

        def decay(result):
            return Decay(result, result.difference.apply(fits.tilted_sine)[:, 0], OFF_CRITICAL)

    rates = [decay(run(request, {"seed": seed})).rate for seed in range(101, 121)]
    assert 0.6 < z_scores(rates, np.mean([rate.mean for rate in rates])).std(ddof=1) < 1.5
