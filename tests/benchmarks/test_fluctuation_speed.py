"""The closure's late variance rate, in CPU time on one core: against its steady state, and against a simulation."""

import pytest

from hextasep import System, predict, simulate
from theory.closure import counting, steady

FIGURE_6 = System(41, width=12, alpha=0.5, beta=0.5)
# Figure 6's steady state is a product measure, which takes no solving. This tube's is not.
CORRELATED = System(41, width=12, q=1, alpha=0.4, beta=0.8)
LATE = 20_000


@pytest.fixture(scope="module", autouse=True)
def _derived_and_compiled():
    tiny = System(5, width=3, q=1, alpha=0.4, beta=0.8)
    predict(tiny, order=3, fluctuations=True, jobs=1)
    simulate.fluctuations(tiny, [1], error="10%", jobs=1)


@pytest.mark.parametrize("order", [2, 3])
@pytest.mark.parametrize("system", [FIGURE_6, CORRELATED], ids=["figure-6", "correlated"])
def test_rate_against_the_steady_state(system, order, record, timed, monkeypatch):
    """The ratio is to `predict` without fluctuations, which finds the decay rate too."""
    seconds = {"count": 0.0, "steady_state": 0.0}
    for module, name in ((counting, "count"), (steady, "steady_state")):

        def watched(*arguments, name=name, work=getattr(module, name)):  # noqa: B008
            result, spent = timed(lambda: work(*arguments))
            seconds[name] += spent
            return result

        monkeypatch.setattr(module, name, watched)
    result, whole = timed(lambda: predict(system, order=order, fluctuations=True, jobs=1))
    assert result.orders[-1].variance_rate > 0
    rate, newton = seconds.values()
    details = f"{rate:.2f} s against {whole - rate:.2f} s, of which Newton's method takes {newton:.2f} s"
    record(lambda: None, rate / (whole - rate), f"≤ 1; {details}")


def test_rate_against_the_simulation(record, timed):
    """The simulation stops near 4%. Its time is scaled to 1% by the square of the error that it reached."""
    result, ours = timed(lambda: predict(FIGURE_6, order=3, fluctuations=True, jobs=1))
    run, theirs = timed(lambda: simulate.fluctuations(FIGURE_6, [LATE], error="4%", jobs=1))
    rate, (variance,), (error,) = result.best.variance_rate, run.variance.mean, run.variance.error
    # The variance is the late rate × t plus a constant, which is 3% of it here.
    assert rate.value * LATE == pytest.approx(variance, abs=rate.uncertainty * LATE + 4 * error)
    needed = theirs * (100 * error / variance) ** 2
    record(lambda: None, ours / needed, f"≤ 0.1; {ours:.1f} s against {needed:.0f} s")
