"""The flow along each bond of a graph, by every method, against a master equation written out here."""

import itertools
import json

import numpy as np
import pytest
import scipy.linalg

from hextasep import System, exact, load, predict, simulate

BONDS = [("in", "a", 0.8), ("a", "b", 1), ("b", "a", 0.3), ("a", "c", 0.5), ("c", "b", 0.7), ("b", "out", 1)]
SYSTEM = System(graph=BONDS, back=0.2, gamma=0.1, delta=0.15, attach=0.05, detach=0.1)


@pytest.fixture(scope="module")
def truth():
    states = [frozenset(itertools.compress("abc", full)) for full in itertools.product((0, 1), repeat=3)]
    edges = SYSTEM.edges()
    generator, ready = np.zeros((8, 8)), np.zeros((len(edges), 8))
    for (bond, (source, target, rate)), (n, state) in itertools.product(enumerate(edges), enumerate(states)):
        if source in {"in", *state} and target not in state:
            ready[bond, n] = rate
            generator[states.index((state | {target}) - {source, "out"}), n] += rate
    steady = scipy.linalg.null_space(generator - np.diag(generator.sum(axis=0)))[:, 0]
    return ready @ steady / steady.sum()


def test_exact_methods(truth):
    assert exact(SYSTEM).flow == pytest.approx(truth, abs=1e-10)
    found = exact(SYSTEM, method="dmrg", no_gap=True, jobs=1)
    assert found.flow == pytest.approx(truth, abs=found.uncertainty["flow"] + 1e-10)


def test_every_order_conserves_particles_and_the_third_is_exact_on_three_sites(truth):
    result = predict(SYSTEM, order=3, jobs=1)
    assert result.orders[2].flow == pytest.approx(truth, abs=1e-8)
    assert result.flow != pytest.approx(truth, abs=1e-4)
    gains = np.array([[(edge.target == site) - (edge.source == site) for edge in SYSTEM.edges()] for site in "abc"])
    for flow in (result.flow, *(order.flow for order in result.orders)):
        assert gains @ flow == pytest.approx(0, abs=1e-8)


def test_simulation_and_its_json(truth, tmp_path):
    (tmp_path / "s.json").write_text(json.dumps(simulate.steady(SYSTEM, error=1e-3, jobs=1).to_dict()))
    flow = load(tmp_path / "s.json").flow
    assert np.all(np.abs(flow.mean - truth) < 4 * flow.error) and flow.error.max() < 2e-3


def test_a_lattice_has_none():
    chain = System(3, alpha=1, beta=1, back=0.5)
    assert exact(chain).flow is predict(chain, order=2).orders[1].flow is None
