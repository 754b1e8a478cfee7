"""The closure's fluctuations on closed lattices, against the master equation and the uniform ring's closed form."""

import numpy as np
import pytest

from theory import InputError, System, exact, predict
from theory.closure import resources

TIMES = [0, 1e-3, 1, 10, 1e4]
TORUS = System(4, width=3, q=1, periodic=True, particles=6)
LOOPS = [("a", "b", 1), ("b", "c", 2), ("c", "a", 1), ("c", "d", 0.5), ("d", "e", 1), ("e", "a", 3)]


def counted(system, order=3, times=TIMES, **options):
    return predict(system, times, order=order, fluctuations=True, no_transient=bool(times), jobs=1, **options)


@pytest.mark.parametrize(
    "system",
    [
        System(2, periodic=True, particles=1),
        System(bond_rates=[1, 0.5, 2], periodic=True, particles=1),
        System(bond_rates=[1, 0.5, 2], back=0.4, periodic=True, particles=2),
    ],
    ids=str,
)
def test_an_order_as_large_as_the_system_is_the_master_equation(system):
    found, truth = counted(system, system.sites, at=1).orders[-1], exact(system, TIMES, fluctuations=True, at=1)
    for name in ("variance_rate", "fano", "variance"):
        assert getattr(found, name) == pytest.approx(getattr(truth, name), rel=1e-6), name


@pytest.mark.parametrize(
    ("system", "at", "share"),
    [
        (System(12, slow_bond={1: 0.5}, periodic=True, particles=6), 1, 0.01),
        (System(12, q=1, back=0.3, periodic=True, particles=5), 0, 0.01),
        (TORUS, 1, 0.01),
        (System(4, width=3, ribbon=True, periodic=True, particles=4), 0, 0.01),
        (System(graph=LOOPS, particles=2), 0, 0.04),
    ],
    ids=str,
)
def test_order_three_is_close_to_the_master_equation(system, at, share):
    found, truth = counted(system, at=at), exact(system, TIMES, fluctuations=True, no_gap=True, at=at)
    assert found.converged and not found.notes
    for name in ("variance_rate", "fano", "variance"):
        assert getattr(found.orders[2], name) == pytest.approx(getattr(truth, name), rel=share), name
    for order in found.orders:
        assert order.variance[-1] / TIMES[-1] == pytest.approx(order.variance_rate, rel=0.01)


def test_every_link_has_the_same_rate_and_one_bond_has_its_own():
    rates = [counted(TORUS, 2, None, at=at).orders[1].variance_rate for at in range(4)]
    assert rates == pytest.approx([rates[0]] * 4, rel=1e-7)
    # As a graph, the torus has a link for each bond, so the master equation can count one alone.
    one = exact(System(graph=TORUS.edges(), particles=6), TIMES, fluctuations=True, no_gap=True, at=1)
    at = 1 + int(TORUS.bonds.source[0] % TORUS.sites)
    assert counted(TORUS, at=at % 4, single_bond=True).orders[2].variance == pytest.approx(one.variance, rel=0.01)


def test_the_symmetry_along_the_flow_changes_nothing(monkeypatch):
    system = System(8, width=3, q=1, periodic=True, particles=9)
    by_cell = counted(system, 2).orders
    monkeypatch.setattr(resources, "_FEWEST_REPEATING", np.inf)
    for ours, plain in zip(by_cell, counted(system, 2).orders, strict=True):
        assert ours.variance == pytest.approx(plain.variance, rel=1e-5)


def test_on_a_long_ring_the_orders_enclose_the_closed_form_and_a_note_warns():
    ring = System(32, periodic=True, particles=16)
    found, truth = counted(ring, times=None), exact(ring, fluctuations=True).variance_rate
    assert 0.95 * truth < found.orders[2].variance_rate < truth < found.orders[1].variance_rate
    assert sum("Long waves dominate the variance" in note for note in found.notes) == 1


def test_a_count_that_no_loop_passes_stays_bounded():
    system = System(graph=[(n, n + 1, 1) for n in range(2)] + [(n + 1, n, 0.5) for n in range(2)], particles=2)
    found, truth = counted(system).orders[2], exact(system, TIMES, fluctuations=True)
    assert found.variance_rate == 0 and found.variance == pytest.approx(truth.variance, rel=1e-6)


def test_a_full_lattice_counts_nothing_and_one_with_stuck_sites_is_refused():
    assert counted(System(16, periodic=True, particles=16)).best.variance_rate.value == 0
    with pytest.raises(InputError, match="always full or always empty"):
        counted(System(graph=[*LOOPS, ("f", "a", 1)], particles=2))
