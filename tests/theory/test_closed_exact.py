"""The exact methods on closed lattices, against a dense matrix written out by hand."""

import runpy
from pathlib import Path

import numpy as np
import pytest
import scipy

from theory import InputError, System, exact
from theory.exact.equal_placements import EQUAL_PLACEMENTS
from theory.exact.solution import answer, checked_request
from theory.model.placements import placements

Brute = runpy.run_path(str(Path(__file__).with_name("brute.py")))["Brute"]


def closed(*arguments, **options):
    return System(*arguments, periodic=True, **options)


SYSTEMS = {
    "slow bond": closed(bond_rates=[1] * 9 + [0.5], particles=5),
    "dilute ring": closed(12, particles=4),
    "dense and two-way": closed(bond_rates=[1, 0.3, 2, 1, 0.7, 1, 1.5], particles=5, back=0.4),
    "torus": closed(4, width=3, p=1, q=1, particles=6),
    "ribbon": closed(4, width=2, ribbon=True, q=0.8, particles=3),
    "two sites": closed(2, q=1, particles=1),
}


@pytest.mark.parametrize("name", SYSTEMS)
def test_every_quantity_against_the_dense_matrix(name):
    system = SYSTEMS[name]
    brute, found = Brute(system), exact(system, [1.5], start="packed", fluctuations=True, covariance=True, tilt=[0.4])
    hops = brute.tilted(1e-30j * brute.signs(0)).imag * 1e30
    assert found.current == pytest.approx((hops @ brute.steady).sum() / system.columns, abs=1e-11)
    assert found.density == pytest.approx(brute.steady @ brute.rings, abs=1e-11)
    assert found.covariance == pytest.approx(brute.covariance(), abs=1e-11)
    values = np.linalg.eigvals(brute.generator)
    slowest = values[np.argsort(-values.real)[1]]
    assert (found.gap, found.frequency) == pytest.approx((-slowest.real, abs(slowest.imag)), abs=1e-9)
    if name in ("slow bond", "two sites", "ribbon"):
        assert np.abs(found.mode @ brute.mode()) == pytest.approx(found.mode @ found.mode)
    else:
        assert found.mode is None
    packed = np.clip(system.particles / system.columns - np.arange(system.sites), 0, 1)
    start = np.isclose(brute.rings, packed).all(axis=1) * 1.0
    later = scipy.sparse.linalg.expm_multiply(1.5 * brute.generator, start / start.sum())
    assert found.transient[0] == pytest.approx(later @ brute.rings, abs=1e-10)
    if len(brute.steady) < 100:
        assert found.variance[0] == pytest.approx(brute.variance(0, 1.5, "continuous"), rel=1e-6)
        assert found.cumulant_function[0] == pytest.approx(brute.cumulant(0.4), rel=1e-9)


@pytest.mark.parametrize("clock", ["continuous", "sweep"])
@pytest.mark.parametrize(
    "system",
    [
        closed(9, particles=4),
        closed(60, p=0.5, q=0.25, particles=58),
        closed(8, particles=3, back=0.3),
        closed(8, particles=4, back=1),
        closed(7, p=0.25, q=0.125, particles=2, back=3),
        closed(4, width=3, particles=5),
    ],
    ids=str,
)
def test_the_closed_forms_against_the_master_equation(system, clock):
    master = exact(system, clock=clock, no_gap=True, fluctuations=True, covariance=True)
    keys = EQUAL_PLACEMENTS.gives(system)
    formula = answer(checked_request(system, None, "uniform", clock, 0.1, 1, None, None), keys, (), [EQUAL_PLACEMENTS])
    assert master.method == "master equation" and ("variance_rate" in keys) == (system.width is None)
    for key in keys:
        wanted = getattr(master, key)
        assert getattr(formula, key) == (None if wanted is None else pytest.approx(wanted, rel=1e-9, abs=1e-11)), key


def test_a_long_ring_tends_to_the_known_limit():
    found = exact(closed(100_000, density=0.3), no_gap=True)
    assert found.current == pytest.approx(0.21 * 100_000 / 99_999, rel=1e-12)
    assert found.variance_rate == pytest.approx(0.21**1.5 * np.sqrt(np.pi / 100_000) / 2, rel=1e-4)


def test_a_lone_particle_on_a_ring_far_past_the_limit_on_sites():
    rates = 1 + np.arange(320) % 3
    found = exact(closed(bond_rates=rates, particles=1))
    values = np.linalg.eigvals(np.diag(rates) - np.roll(np.diag(rates), 1, axis=0))
    slowest = values[np.argsort(values.real)[1]]
    assert found.current == pytest.approx(1 / np.sum(1 / rates), rel=1e-10)
    assert (found.gap, found.frequency) == pytest.approx((slowest.real, abs(slowest.imag)), rel=1e-8)


def test_lattices_at_rest():
    for particles in (0, 30):
        found = exact(closed(30, q=1, particles=particles), [2], fluctuations=True)
        assert (found.current, found.gap, found.variance_rate) == (0, None, 0)
        assert np.all(found.transient == particles / 30) and "one state" in found.notes[0]
    jam = exact(closed(bond_rates=[1, 2, 0, 0.7, 3], particles=2))
    assert jam.density.tolist() == [0, 1, 1, 0, 0] and jam.gap == pytest.approx(0.7)


def test_a_loop_that_empties_has_no_part_in_the_steady_count():
    loops = [("a", "b", 5), ("b", "c", 5), ("c", "a", 5), ("c", "x", 0.1), ("x", "y", 1), ("y", "z", 1), ("z", "x", 1)]
    system = System(graph=loops, particles=2)
    found, values = exact(system, tilt=[2]), np.linalg.eigvals(Brute(system).generator)
    assert found.current == pytest.approx(0, abs=1e-12) and found.cumulant_function == pytest.approx([0], abs=1e-10)
    assert found.gap == pytest.approx(-np.sort(values.real)[-2])


@pytest.mark.parametrize("density", [[0.9, 0.1], [1, 0.2, 0.5, 0, 0.7, 0.6, 1e-30], [0.3] * 1000 + [0.75] * 400])
def test_a_start_keeps_its_densities_and_its_number(density):
    start = placements(np.array(density))
    assert (start.weights @ start.densities).real == pytest.approx(density, abs=1e-10)
    if len(density) < 10:
        found = exact(closed(len(density), particles=round(sum(density))), [1e-12], start=density)
        assert found.transient[0] == pytest.approx(density, abs=1e-10)


def test_what_is_refused():
    with pytest.raises(InputError, match="DMRG takes no closed lattice; use"):
        exact(SYSTEMS["torus"], method="dmrg")
    with pytest.raises(InputError, match="states that the master equation takes"):
        exact(closed(40, q=1, particles=20))
