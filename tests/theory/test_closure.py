import json
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy

from compare import load
from theory import InputError, System, critical_system, exact, predict
from theory.closure import resources, steady
from theory.closure.course import time_course
from theory.closure.equations import Equations
from theory.model import symmetry_of
from theory.support.workers import Workers
from theory.symbolic import closure, cumulants, mode_coupling
from theory.symbolic.steps import vanishes


def equations(system, order, compiled=True):
    return Equations(system.bonds, symmetry_of(system), order, Workers(), compiled)


def ignore(_):
    pass


@pytest.mark.parametrize(
    ("system", "expected"),
    [
        (
            System(10, alpha=1, beta=1),
            [(0.287245986, 0.114715239, 0.455851248), (0.285636901, 0.110051805, 0.454907355)],
        ),
        (System(21, alpha=0.3, beta=0.7), [(0.21, 0.033843008, 0.218138567), (0.21, 0.033629982, 0.217982236)]),
        (
            critical_system(5, width=3, q=1),
            [(0.346269270, 0.205719652, 0.298672983), (0.346001550, 0.203108638, 0.295876914)],
        ),
    ],
    ids=["chain 10", "chain 21", "tube"],
)
def test_values_of_an_independent_implementation(system, expected):
    result = predict(system, [4], order=3)
    found = [(each.current, each.decay_rate, each.transient[0, 1]) for each in result.orders[1:]]
    np.testing.assert_allclose(found, expected, rtol=1e-7)
    assert predict(system, [4]).to_dict() == result.to_dict() | {"orders": None, "best": None}


def test_a_tube_of_table_one():
    result = predict(critical_system(33, width=8), order=3)
    assert [each.decay_rate for each in result.orders] == pytest.approx([0.0042658, 0.0073696, 0.0066102], abs=5e-8)
    assert not np.any([each.correlation for each in result.orders])


@pytest.mark.parametrize("sites", [2, 3])
def test_an_order_as_large_as_the_system_is_exact(sites):
    system, start = System(bond_rates=[0.7, 2][: sites - 1], alpha=0.4, beta=1.3), [0.9, 0.2, 0.6][:sites]
    result, truth = (
        predict(system, [0, 3, 0.5, 1e9], start=start, order=sites),
        exact(system, [0, 3, 0.5, 1e9], start=start),
    )
    top = result.orders[-1]
    for name in ("current", "density", "correlation", "transient"):
        np.testing.assert_allclose(getattr(top, name), getattr(truth, name), atol=1e-8)
    assert (top.decay_rate, result.best.decay_rate.value) == pytest.approx((truth.gap,) * 2, rel=1e-8)


def test_the_same_derivation_is_exact_at_order_five():
    system = System(5, q=0.8, alpha=0.4, beta=0.3)
    full = equations(system, 5)
    course = time_course(full, full.uncorrelated(np.zeros(5)), np.array([3.0]), None, None, ignore)
    np.testing.assert_allclose(course, exact(system, [3]).transient, atol=1e-8)


def test_a_wrong_equation_fails_the_proof(monkeypatch):
    monkeypatch.setattr(cumulants, "change", lambda sites: closure.change(sites) * (1 + (sites == "ij")))
    assert not all(map(vanishes, cumulants.master_equation_residuals("ij")))


@pytest.mark.parametrize("width", [None, 1, 2, 3, 4, 6])
def test_the_kernel_and_the_symmetry_change_nothing(width):
    """Against numpy term by term, on the bare bond list."""
    system = System(5, width=width, q=0.8, alpha=0.4, beta=0.3)
    ours, count = equations(system, 3), 5 * system.columns
    bare = Equations(system.bonds, symmetry_of(system)._make([1, np.zeros(count, int)]), 3, Workers(), compiled=False)
    cells = np.r_[
        0, 1, np.concatenate([one.cell(other.orbits.T) for one, other in zip(ours.sectors, bare.sectors, strict=True)])
    ]
    state = ours.uncorrelated(np.array([0.9, 0.1, 0.7, 0.4, 0.2]))
    for _ in range(6):
        state += 0.15 * ours.change(state)
    change = ours.change(state)
    np.testing.assert_allclose(change[cells], bare.change(state[cells]), atol=1e-14)
    slope = (bare.change((state + 1e-5 * change)[cells]) - bare.change((state - 1e-5 * change)[cells])) / 2e-5
    np.testing.assert_allclose(ours.linearised(state)(change)[cells], slope, atol=1e-9)
    assert resources.unknowns(system, 3) == ours.size - 2


def test_the_decay_rate_is_that_of_a_time_course_where_the_matrix_is_far_from_normal():
    system = System(17, alpha=0.1, beta=0.6)
    second = equations(system, 2)
    state = steady.steady_state(second, second.uncorrelated(predict(system).density), ignore)
    step = scipy.linalg.expm(5 * np.array(list(map(second.linearised(state), np.eye(second.size)))).T)
    deviation = second.uncorrelated(np.ones(17)) * (np.arange(second.size) > 1)
    for _ in range(200):
        deviation = step @ deviation / second.densities(deviation).sum()
    rate = -np.log(second.densities(deviation).sum()) / 5
    assert predict(system, order=2).orders[1].decay_rate == pytest.approx(rate, rel=1e-7)


def test_it_follows_the_density_when_a_mode_of_the_pairs_is_slower():
    system = System(60, alpha=0.5, beta=0.5)
    second = equations(system, 2)
    matrix = np.array(list(map(second.linearised(second.uncorrelated(np.full(60, 0.5))), np.eye(second.size))))
    used = np.flatnonzero(matrix.diagonal())
    rates = np.sort(np.linalg.eigvals(-matrix[np.ix_(used, used)]).real)
    assert predict(system, order=2).orders[1].decay_rate == pytest.approx(rates[1], rel=1e-7)


def test_particles_and_holes():
    first, second = (predict(System(12, alpha=a, beta=b), order=3).best for a, b in ((0.2, 0.9), (0.9, 0.2)))
    np.testing.assert_allclose(first.density.value, 1 - second.density.value[::-1], atol=1e-8)
    assert first.decay_rate.value == pytest.approx(second.decay_rate.value, rel=1e-7)


@pytest.mark.parametrize(
    "system", [System(6, alpha=0, beta=0.4), System(6, alpha=1, beta=1e5)], ids=["blocked", "stiff"]
)
def test_extreme_rates(system):
    result, truth = predict(system, [2], start="full", order=3), exact(system, [2], start="full")
    assert abs(result.best.decay_rate.value - truth.gap) <= result.best.decay_rate.uncertainty
    np.testing.assert_allclose(result.orders[2].transient, truth.transient, atol=3e-3)


def test_an_order_that_fails_is_null_with_a_note(hextasep, monkeypatch):
    real = steady._iterate

    def failing_at_two(equations, *rest):
        return real(equations, rest[0], rest[1], 0 if equations.order == 2 else rest[2], *rest[3:])

    monkeypatch.setattr(steady, "_iterate", failing_at_two)
    second, third = (hextasep(f"predict --sites 8 --alpha 1 --beta 1 --json --no-cache --order {k}") for k in (2, 3))
    data = json.loads(second.out)
    assert (second.status, data["orders"][1]["current"], data["best"]["decay_rate"]) == (1, None, None)
    assert "Order 2 gives no steady state" in second.err
    assert (third.status, json.loads(third.out)["best"]["decay_rate"]["uncertainty"] > 0) == (0, True)


def test_near_coexistence_a_note_says_why():
    def is_flagged(alpha, beta, **more):
        return any(
            "wall wanders" in note for note in predict(System(21, alpha=alpha, beta=beta, **more), order=2).notes
        )

    assert (is_flagged(0.2, 0.2, back=0.01), is_flagged(0.2, 0.6, back=0.01)) == (True, False)
    assert [is_flagged(0.2, 0.2), is_flagged(0.2, 0.22), is_flagged(0.2, 0.6), is_flagged(1, 1)] == [1, 1, 0, 0]


def test_too_large_is_refused_with_its_memory():
    with pytest.raises(InputError, match=r"unknowns here, and needs about [\d,.]+ GB.*try order 2"):
        predict(critical_system(257, width=64), order=3)
    with pytest.raises(InputError, match="order must"):
        predict(critical_system(5), order=4)


def test_the_same_bits_from_the_cache_and_on_any_cores(tmp_path, monkeypatch):
    system = System(21, width=12, q=1, alpha=0.5, beta=0.7)
    fresh = predict(system, order=3, jobs=1).to_dict()
    predict(system, order=2, cache=tmp_path)
    assert predict(system, order=3, jobs=3, cache=tmp_path).to_dict() == fresh
    monkeypatch.delattr(steady, "steady_state")
    assert predict(system, order=3, cache=tmp_path).to_dict() == fresh
    (tmp_path / "saved.json").write_text(json.dumps(fresh))
    assert load(tmp_path / "saved.json").to_dict() == fresh


def test_a_table_takes_an_order(hextasep):
    Path("t.csv").write_text("sites,alpha,beta\n10,1,1\n")
    header, row = (line.split(",") for line in hextasep("predict --table t.csv --order 2").out.splitlines())
    assert float(row[header.index("order_2_decay_rate")]) == pytest.approx(0.114715239)
    assert float(row[header.index("best_current_uncertainty")]) > 0


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
def test_a_long_solve_shows_progress_and_ctrl_c_ends_it():
    line = "-m hextasep predict --sites 41 --width 14 --q 1 --critical --order 3 --times 1000 --no-cache"
    with subprocess.Popen(
        [sys.executable, *line.split()],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        assert any("% order" in line for line in process.stderr)
        process.send_signal(signal.SIGINT)
        assert ("Traceback" in process.communicate()[1], process.returncode) == (False, 130)


def test_the_mode_coupling_amplitude():
    assert float(mode_coupling.amplitude()) == pytest.approx(3.80, abs=0.005)
    tube = System(5, width=200, alpha=0.5, beta=0.5)
    first = equations(tube, 1)
    weights = first.motion.weights(first.uncorrelated(np.full(5, 0.5)))[:2]
    slowing = (first.motion.matrix(*weights) - first.motion.matrix(*weights, wave=1)).sum(axis=1)[2]
    across = float(mode_coupling.critical_values()[mode_coupling.across])
    assert slowing == pytest.approx(across * (2 * np.pi / 200) ** 2, rel=1e-3)


def test_a_ribbon_of_width_one_and_the_equal_chain_share_a_cache(tmp_path):
    chain, ribbon = System(9, alpha=0.4, beta=0.7), System(9, width=1, ribbon=True, alpha=0.4, beta=0.7)
    for folder, systems in (("a", (chain, ribbon)), ("b", (ribbon, chain))):
        for system in systems:
            assert predict(system, order=2, cache=tmp_path / folder).to_dict() == predict(system, order=2).to_dict()
    assert predict(ribbon, order=2, cache=tmp_path / "a").orders[1].site_density.shape == (1, 9)
