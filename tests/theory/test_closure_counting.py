"""The closure's fluctuations, covariance and slowest mode, against dense matrices and the master equation."""

import json
from pathlib import Path

import numpy as np
import pytest
import scipy

from compare import load, plot
from theory import InputError, System, exact, predict
from theory.closure import counting, response, steady
from theory.closure.equations import Equations
from theory.closure.kick import kick_of
from theory.model import Symmetry, counted_bonds, symmetry_of
from theory.support.workers import Workers
from theory.symbolic import counting as chapter
from theory.symbolic import kicks
from theory.symbolic.steps import vanishes

TIMES = [3, 0, 1e-6, 0.2, 40, 1e9]
TUBE = System(5, width=3, q=1, alpha=0.8, beta=0.6)


def ignore(*_):
    return ignore


def solved(system, order, symmetry=None):
    equations = Equations(system.bonds, symmetry or symmetry_of(system), order, Workers())
    return equations, steady.steady_state(equations, equations.uncorrelated(np.full(99, 0.5)), ignore)


@pytest.mark.parametrize(
    ("system", "at"),
    [
        (System(1, alpha=0.4, beta=0.9), 1),
        (System(2, alpha=0.4, beta=1.3), 0),
        (System(bond_rates=[0.7, 2], alpha=0.4, beta=1.3), 2),
        (System(3, alpha=0.8, beta=0.6, back=0.3, gamma=0.2, delta=0.1, attach=0.1, detach=0.3), 1),
        (System(3, alpha=0.1, beta=0.6, back=2, gamma=0.9, delta=0.8), 0),
        (System(1, width=3, alpha=0.3, beta=0.6), 0),
        (
            System(
                graph=[("in", "a", 1), ("in", "b", 2), ("a", "b", 1), ("b", "c", 1), ("c", "a", 3), ("c", "out", 1)]
            ),
            0,
        ),
    ],
    ids=str,
)
def test_an_order_as_large_as_the_system_is_the_master_equation(system, at):
    asked = {"fluctuations": True, "at": at, "covariance": True}
    result = predict(system, TIMES, order=system.sites * system.columns, no_transient=True, **asked)
    truth = exact(system, TIMES, **asked)
    assert result.converged
    for name in ("variance_rate", "fano", "variance", "covariance", "mode"):
        if getattr(truth, name) is not None:
            np.testing.assert_allclose(getattr(result.orders[-1], name), getattr(truth, name), rtol=1e-6, atol=1e-11)


def test_a_wrong_kick_fails_the_proof(monkeypatch):
    monkeypatch.setattr(chapter, "kick", lambda sites: kicks.kick(sites) * (1 + (sites == "jk")))
    assert not all(map(vanishes, chapter.master_equation_residuals("ijk")))


@pytest.mark.parametrize(
    ("system", "rates"),
    [
        (System(10, alpha=1, beta=1), [0.1270172, 0.0438760, 0.0437502]),
        (System(14, alpha=0.3, beta=0.9), [0.0840044, 0.0847937, 0.0851687]),
        (TUBE, [0.2879768, 0.2081548, 0.2246206]),
    ],
    ids=str,
)
def test_values_of_an_independent_implementation(system, rates):
    orders = predict(system, order=3, fluctuations=True).orders
    assert [each.variance_rate for each in orders] == pytest.approx(rates, abs=6e-8)


def test_the_kick_is_that_of_the_master_equation_where_no_cumulant_is_dropped():
    """Two independent triples of sites, with the counted bond between them."""
    system, halves = System(6, alpha=1, beta=1), np.random.default_rng(0).dirichlet(np.ones(8), 2)
    equations = Equations(system.bonds, symmetry_of(system), 3, Workers())
    chances, sites = np.outer(*halves).ravel(), (np.arange(64)[:, None] >> np.arange(6)) & 1

    def state_of(weights):
        deviations, state = sites - weights @ sites, equations.uncorrelated(weights @ sites).astype(weights.dtype)
        for sector in equations.sectors[1:]:
            state[sector.cells] = weights @ deviations[:, sector.orbits].prod(axis=2)
            state[sector.unused] = 0
        return state

    firing = chances * sites[:, 2] * (1 - sites[:, 3])
    disturbance = firing[np.arange(64) ^ 0b1100] - firing.sum() * chances
    found = kick_of(equations, state_of(chances), counted_bonds(system, 3))
    np.testing.assert_allclose(found, state_of(chances + 1e-20j * disturbance).imag / 1e-20, atol=1e-15)


@pytest.mark.parametrize(("width", "at"), [(2, 2), (3, 0), (4, 2), (4, 3)])
def test_the_symmetry_changes_no_kick(width, at):
    system = TUBE.replace(width=width, back=0.2)
    ours, state = solved(system, 3)
    bare = Equations(system.bonds, Symmetry(1, np.zeros(5 * width, int)), 3, Workers())
    cells = np.concatenate([[0, 1], *(a.cell(b.orbits.T) for a, b in zip(ours.sectors, bare.sectors, strict=True))])
    signs = counted_bonds(system, at)
    np.testing.assert_allclose(kick_of(ours, state, signs)[cells], kick_of(bare, state[cells], signs), atol=1e-13)


@pytest.mark.parametrize(
    "system",
    [System(24, alpha=0.1, beta=0.6), System(24, alpha=0.5, beta=0.5), System(8, alpha=1e3, beta=0.01)],
    ids=str,
)
def test_the_course_is_that_of_the_dense_equations(system):
    """Far from normal, critical and stiff."""
    (equations, state), times = solved(system, 2), np.array([0.01, 1, 30, 300])
    matrix = np.array(list(map(equations.linearised(state), np.eye(equations.size)))).T
    signs = counted_bonds(system, 4)
    bordered = scipy.linalg.block_diag(matrix, np.zeros((2, 2)))
    bordered[:-2, -2], bordered[-2, -1] = kick_of(equations, state, signs), 1

    def flow(at):
        return signs @ equations.flows(at)

    sums = [scipy.linalg.expm(bordered * time)[:-2, -1] for time in times]
    echoes = [(flow(state + 1e-3 * each) - flow(state - 1e-3 * each)) / 2e-3 for each in sums]
    found = counting.count(equations, state, signs, times, ignore)["variance"]
    np.testing.assert_allclose(found, flow(state) * times + 2 * np.array(echoes), rtol=2e-6)


def test_one_bond_of_a_tube():
    """In a graph, each bond between two sites is a link of its own."""
    tube, times = TUBE.replace(width=2), [2]
    truth = exact(System(graph=tube.edges(), back=0.2), times, no_gap=True, fluctuations=True, at=3).variance
    orders = predict(tube.replace(back=0.2), times, order=3, fluctuations=True, at=2, single_bond=True).orders
    misses = [abs(each.variance / truth - 1) for each in orders]
    assert misses[2] < min(1e-3, misses[0] / 10)


@pytest.mark.parametrize("system", [TUBE, TUBE.replace(width=2, ribbon=True)], ids=str)
def test_the_orders_close_in_on_the_covariance_the_mode_and_the_variance(system):
    asked = {"fluctuations": True, "at": 2, "covariance": True}
    result, truth = predict(system, [5], order=3, **asked), exact(system, [5], **asked)
    for name in ("covariance", "mode", "variance"):
        misses = [np.abs(getattr(each, name) - getattr(truth, name)).max() for each in result.orders]
        assert misses[2] < misses[0] / 10
    for name in ("variance_rate", "fano", "variance"):
        assert abs(getattr(result.best, name).value - getattr(truth, name)) < getattr(result.best, name).uncertainty


def test_the_mode_is_that_of_the_rival_that_wins():
    lane = [("in", "0", 0.5), *((str(n), str(n + 1), 1) for n in range(8)), ("8", "out", 0.5)]
    first, second, third = predict(System(graph=[*lane, ("in", "b", 0.03), ("b", "out", 0.03)]), order=3).orders
    assert first.mode[-1] == 0 and first.mode.max() == 1
    np.testing.assert_allclose([second.mode, third.mode], [np.eye(10)[-1]] * 2, atol=1e-6)


def test_nothing_fluctuates_behind_a_blocked_link_and_nothing_flows_in_equilibrium():
    blocked = predict(System(6, alpha=1, beta=0), [2], order=2, fluctuations=True, covariance=True)
    for each in blocked.orders:
        assert (each.variance_rate, each.fano, each.variance.any(), each.covariance.any()) == (0, None, False, False)
    balanced = predict(System(5, alpha=1, beta=1, gamma=1, delta=1, back=1), order=2, fluctuations=True).best
    assert (balanced.fano, balanced.variance_rate.value) == (None, pytest.approx(0.1))


def test_what_cannot_be_found_is_null_with_a_note(monkeypatch):
    wall = predict(System(200, alpha=0.2, beta=0.2), fluctuations=True)
    assert (wall.orders[0].variance_rate, wall.converged) == (None, False)
    assert any("rounding hides" in note for note in wall.notes)
    monkeypatch.setattr(response, "most_directions", lambda _: 3)
    cut = predict(System(9, alpha=1, beta=1), [5], order=2, fluctuations=True)
    assert (cut.orders[1].variance, cut.best.variance, cut.converged) == (None, None, False)
    assert cut.best.variance_rate and any(note.startswith("Order 2 gives no variance:") for note in cut.notes)


@pytest.mark.parametrize(
    ("system", "options", "words"),
    [
        (TUBE, {"at": 1}, "need fluctuations"),
        (TUBE, {"single_bond": True, "order": 2}, "need fluctuations"),
        (TUBE, {"at": 9, "fluctuations": True}, "from 0 to 5"),
        (TUBE, {"no_transient": True, "fluctuations": True}, "needs times"),
        (System(10**5, alpha=1, beta=1), {"covariance": True}, "limited to"),
        (System(10**6, alpha=1, beta=1), {"fluctuations": True}, "limited to"),
        (
            System(61, width=40, alpha=1, beta=1),
            {"fluctuations": True, "single_bond": True, "order": 2},
            "fluctuations",
        ),
    ],
)
def test_bad_options(system, options, words):
    with pytest.raises(InputError, match=words):
        predict(system, **options)


def test_the_command_its_cache_and_its_plot(hextasep):
    line = "predict --sites 6 --alpha 1 --beta 0.7 --order 2 --fluctuations --covariance --times 1,5 --cache kept"
    hextasep("predict --sites 6 --alpha 1 --beta 0.7 --order 2 --cache kept")
    first, again, elsewhere = (json.loads(hextasep(f"{line} --json {more}").out) for more in ("", "", "--at 3"))
    assert first == again and first["best"]["variance"] != elsewhere["best"]["variance"]
    Path("saved.json").write_text(json.dumps(first))
    assert load("saved.json").to_dict() == first
    panels = plot(load("saved.json")).axes
    labels = [each.get_ylabel() for axes in panels for each in (axes, *axes.child_axes)]
    assert {"slowest mode, largest entry 1", "variance of Q(t)", "covariance of the densities"} <= set(labels)
    assert "time  order_1_variance" in hextasep(f"{line} --no-transient").out
    assert hextasep("predict --table saved.json --fluctuations").status == 2
