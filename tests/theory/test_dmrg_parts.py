"""The parts of DMRG, each against dense matrices."""

import runpy
from pathlib import Path

import numpy as np
import pytest

from theory import System
from theory.exact.dmrg import counting, course, krylov, mode, operator, particle, steady, tilt
from theory.exact.dmrg.ladder import Effort, Rung, judged
from theory.exact.dmrg.line import Line, lined_up
from theory.exact.dmrg.race import race
from theory.exact.dmrg.window import Timing
from theory.model import network_of

Brute = runpy.run_path(str(Path(__file__).with_name("brute.py")))["Brute"]
CHAIN = System(bond_rates=[0.9, 0.3, 1, 0.6, 0.8], alpha=0.6, beta=0.4, back=0.2, detach=0.05)
LINE, BRUTE = Line(CHAIN.bonds, 6), Brute(CHAIN)


def test_the_operator_multiplies_out_to_the_generator():
    ribbon = System(5, width=1, ribbon=True, alpha=0.6, beta=0.4, attach=0.1)
    graph = System(graph=[("in", 0, 1), (0, 1, 0.5), (1, 2, 0.7), (2, 3, 0.3), (0, 3, 0.2), (3, 1, 0.4), (3, "out", 1)])
    for system in (CHAIN, ribbon, graph):
        blocks = {operator.boundary(operator.PLAIN, operator.LEFT): np.ones((1, 1))}
        for entries, matrices in Line(system.bonds, system.sites).generator:
            longer = {}
            for ((left, right), _, _), matrix in zip(entries, matrices, strict=True):
                longer[right] = longer.get(right, 0) + np.kron(matrix, blocks[left])
            blocks = longer
        np.testing.assert_allclose(*blocks.values(), Brute(system).generator, atol=1e-14)


def test_a_lane_listed_in_any_order_is_one_site_wide():
    bonds = [("in", 0, 1), *((n, n + 1, 1) for n in range(29)), (29, "out", 1)]
    shuffled = [bonds[n] for n in np.random.default_rng(0).permutation(len(bonds))]
    assert lined_up(network_of(System(graph=shuffled, attach=0.1)))[1].width == 1


def test_the_small_solvers():
    matrix, right = BRUTE.generator - 0.1 * np.eye(64), np.arange(64.0)
    rough = np.linalg.inv(matrix - 0.3 * np.eye(64))
    solution = krylov.gmres(lambda vector: rough @ matrix @ vector, rough @ right, 1e-12, 0)
    np.testing.assert_allclose(matrix @ solution, right, atol=1e-8)
    mode = np.ones(64)
    for _ in range(3):  # Each call takes only a few steps.
        mode = krylov.leading_mode(matrix.dot, rough.dot, mode, 1e-10, 0)
    np.testing.assert_allclose(mode / mode.sum(), BRUTE.steady, atol=1e-7)


def test_the_steady_state():
    def report(reading, flows):
        return {"current": flows[0], "density": reading.density, "covariance": reading.covariance()}

    found = steady.steady_state(LINE, report, 6, Effort(1e-6)).rung.values
    np.testing.assert_allclose(found["density"], BRUTE.steady @ BRUTE.rings, atol=1e-7)
    np.testing.assert_allclose(found["covariance"], BRUTE.covariance(), atol=1e-7)


def test_one_small_step_proves_nothing():
    rungs = [Rung(n, {"x": value}, {"x": 1.0}, {"x": 0.0}) for n, value in enumerate([1.1, 1.0, 1.0])]
    assert judged(rungs[1:]).worst == np.inf
    assert judged(rungs).worst > 0.01


@pytest.mark.parametrize("description", [mode, particle])
def test_both_routes_to_the_gap_and_its_mode(description):
    def scaled(profile):
        return profile / profile[np.abs(profile).argmax()]

    found = race(list(description.searches(LINE, scaled, Effort(1e-6)))).rung.values
    np.testing.assert_allclose(-found["rate"], np.sort(np.linalg.eigvals(BRUTE.generator).real)[-2], rtol=1e-7)
    np.testing.assert_allclose(found["mode"], BRUTE.mode(), atol=1e-5)


def test_a_time_course_on_both_clocks():
    for clock, timing in (("continuous", Timing()), ("sweep", Timing(CHAIN.bond_count))):
        found = course.time_course(LINE, np.zeros(6), np.array([5.0, 1]), timing, np.array, Effort(1e-5))
        truth = [BRUTE.evolution(BRUTE.generator, time, clock)[:, 0] @ BRUTE.rings for time in (5, 1)]
        np.testing.assert_allclose(found.rung.values["transient"], truth, atol=1e-6)


def test_the_fluctuations_of_a_count():
    effort, signs = Effort(1e-5), BRUTE.signs(0)
    variance = counting.variance(LINE, signs, np.array([7.0]), Timing(), effort).rung.values["variance"]
    np.testing.assert_allclose(variance, BRUTE.variance(0, 7, "continuous"), rtol=1e-5)
    rate = counting.variance_rate(LINE, signs, Timing(), effort).rung.values["variance_rate"]
    np.testing.assert_allclose(rate, (BRUTE.cumulant(1e-3) + BRUTE.cumulant(-1e-3)) / 1e-6, rtol=1e-5)
    np.testing.assert_allclose(
        -tilt.least_rate(LINE, signs, -1, effort).rung.values["rate"], BRUTE.cumulant(-1), rtol=1e-7
    )
