"""DMRG in CPU time on one core: against the simulation that it replaces, and against itself on a shorter chain."""

import tracemalloc

import numpy as np
import pytest

from hextasep import System, critical_system, exact, simulate
from theory.exact.dmrg import moments, steady
from theory.exact.dmrg.ladder import Effort
from theory.exact.dmrg.line import lined_up
from theory.model import network_of

ERROR = 1e-4


def with_slow_bond(sites):
    return System(bond_rates=np.where(np.arange(1, sites) == sites // 2, 0.5, 1), alpha=1, beta=1)


@pytest.fixture(scope="module", autouse=True)
def _loaded_and_compiled():
    tiny = System(5, alpha=0.3, beta=0.7)
    exact(tiny, method="dmrg", jobs=1)
    simulate.gap(tiny, error="10%", jobs=1)


def scaled(seconds, estimate):
    """The time in which the simulation would reach `ERROR`."""
    return seconds * (estimate.error / estimate.mean / ERROR) ** 2


@pytest.mark.parametrize(
    "system", [System(69, alpha=0.3, beta=0.7), critical_system(41, q=1)], ids=["chain-69", "alternating-41"]
)
def test_gap_against_the_simulation(system, record, timed):
    """DMRG's time includes the steady state."""
    result, ours = timed(lambda: exact(system, method="dmrg", error=ERROR, jobs=1))
    run, theirs = timed(lambda: simulate.gap(system, error="1%", jobs=1))
    assert result.converged
    assert result.gap == pytest.approx(run.gap.mean, abs=4 * run.gap.error)
    record(lambda: None, ours / scaled(theirs, run.gap), f"≤ 0.001; {ours:.1f} s against {theirs:.0f} s for 1%")


def test_current_against_the_simulation(record, timed):
    """DMRG goes on until the whole profile is as good. The ratio is near enough to 1 to need several turns."""
    system = with_slow_bond(100)
    works = (
        lambda: exact(system, error=ERROR, no_gap=True, jobs=1),
        lambda: simulate.steady(system, error=2e-4, jobs=1),
    )
    turns = [[timed(work) for work in works] for _ in range(3)]
    (result, ours), (run, theirs) = (min(each, key=lambda turn: turn[1]) for each in zip(*turns, strict=True))
    assert result.converged
    assert result.current == pytest.approx(run.current.mean, abs=4 * run.current.error + ERROR * result.current)
    needed = scaled(theirs, run.current)
    record(lambda: None, ours / needed, f"≤ 1; {ours:.1f} s against {needed:.0f} s")


def test_cost_follows_the_length(record, timed):
    """Eight sweeps at a bond dimension of 16, with the making of the operator."""

    def swept(sites):
        line = lined_up(network_of(with_slow_bond(sites)))[1]
        state = moments.FRAMINGS[0].product_state([line.generator], line.rough_density)
        problem = steady.Stationary(line, moments.FRAMINGS[0], Effort(ERROR))
        for _ in range(8):
            list(state.sweep(problem, 16))
        assert state.dimension == 16
        assert moments.read(state, 1).flows(line)[sites // 2] == pytest.approx(0.2375, rel=0.02)

    def cost(sites):
        seconds = min(timed(lambda: swept(sites))[1] for _ in range(2))
        tracemalloc.start()
        swept(sites)
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return np.array([seconds, peak])

    time, memory = cost(1000) / cost(100)
    record(lambda: None, time, f"≤ 15; the memory is {memory:.1f} times as large")
