"""The closure on closed lattices: against the master equation, its own time course, and itself without symmetry."""

import numpy as np
import pytest
import scipy

from theory import System, exact, predict
from theory.closure import resources
from theory.closure.closed import repeating
from theory.closure.equations import Equations
from theory.model import network_of, symmetry_of
from theory.model.translations import translations_of
from theory.support.workers import Workers


def closed(*arguments, **options):
    return System(*arguments, periodic=True, **options)


LOOPS = [("a", "b", 1), ("b", "c", 2), ("c", "a", 1), ("c", "d", 0.5), ("d", "e", 1), ("e", "a", 3)]
SYSTEMS = [
    closed(bond_rates=[0.5] + [1] * 11, particles=6),
    closed(4, width=3, q=1, particles=6),
    closed(16, particles=5),
    closed(8, width=2, q=1, back=0.3, particles=5),
    closed(4, width=3, ribbon=True, particles=4),
    System(graph=LOOPS, particles=2),
]


@pytest.mark.parametrize("system", SYSTEMS, ids=str)
def test_best_covers_the_master_equation(system):
    found, truth = predict(system, order=3, covariance=True, jobs=1), exact(system, covariance=True)
    for name, value in {"current": truth.current, "decay_rate": truth.gap, "frequency": truth.frequency}.items():
        best = getattr(found.best, name)
        assert abs(best.value - value) <= best.uncertainty + 1e-12 <= 0.1 * value + 1e-11, name
    first, _, third = found.orders
    for name in ("density", "covariance"):
        misses = [np.abs(getattr(order, name) - getattr(truth, name)).max() for order in (first, third)]
        assert misses[1] < 0.7 * misses[0] + 1e-10, name
    assert found.converged and third.density.sum() * system.columns == pytest.approx(system.particles)


@pytest.mark.parametrize(
    "system",
    [closed(5, q=1, particles=2), *(pytest.param(each, marks=pytest.mark.slow) for each in SYSTEMS[:2])],
    ids=str,
)
def test_the_steady_state_is_where_the_unheld_equations_end_up(system):
    """They conserve the number and its moments, so only the start tells them which state to take."""
    held, free = (Equations(system.bonds, symmetry_of(system), 3, Workers(), particles=n) for n in (1, None))
    sites = system.sites * system.columns
    start, span = held.start(np.full(sites, system.particles / sites)), (0, 25 / exact(system).gap)
    end = scipy.integrate.solve_ivp(lambda _, y: free.change(y), span, start, rtol=1e-9, atol=1e-11).y[:, -1].copy()
    found = predict(system, order=3, jobs=1).orders[2]
    assert found.current == pytest.approx(network_of(system).current(free.flows(end)), abs=1e-8)
    assert found.density == pytest.approx(free.densities(end), abs=1e-7)


@pytest.mark.parametrize(
    "system", [closed(8, width=3, q=1, particles=9), closed(4, width=6, q=1, particles=9), SYSTEMS[2]], ids=str
)
def test_the_symmetry_along_the_flow_changes_nothing(system, monkeypatch):
    assert resources.has_many_cells(system)
    by_cell = predict(system, order=3, covariance=True, jobs=1)
    monkeypatch.setattr(resources, "_FEWEST_REPEATING", np.inf)
    for ours, plain in zip(by_cell.orders, predict(system, order=3, covariance=True, jobs=1).orders, strict=True):
        for name in ("current", "density", "correlation", "covariance", "decay_rate", "frequency"):
            assert getattr(ours, name) == pytest.approx(getattr(plain, name), rel=1e-5, abs=1e-9), name


@pytest.mark.parametrize(
    "system", [closed(12, width=3, particles=5), closed(8, width=2, ribbon=True, particles=5)], ids=str
)
def test_every_translation_maps_the_bonds_onto_themselves(system):
    group, (source, target, rate, _) = translations_of(system), system.bonds
    seen = [
        sorted(zip(*(group.seen_from(origin, end).tolist() for end in (source, target)), rate, strict=True))
        for origin in np.flatnonzero(group.orbit == 0)
    ]
    assert len(seen) == group.cells > system.columns * (not system.ribbon) and all(each == seen[0] for each in seen)


def test_a_uniform_ring_has_its_exact_current_from_order_two():
    found = predict(closed(60, particles=17), order=2, jobs=1)
    assert found.current == pytest.approx(17 * 43 / 60**2)
    assert found.orders[1].current == pytest.approx(17 * 43 / (60 * 59), rel=1e-9)
    wave = 2 * np.pi / 60
    assert (found.decay_rate, found.frequency) == pytest.approx((1 - np.cos(wave), 26 / 60 * np.sin(wave)))


@pytest.mark.parametrize(("sites", "particles"), [(400, 120), (1000, 400), (1000, 460), (75, 36), (255, 54), (100, 30)])
def test_a_long_ring_has_a_decay_rate_near_the_true_one_or_none(sites, particles):
    """Pairs of waves pass for the slowest mode here, some at a tenth of its rate. The limit for long rings is that of
    the Bethe ansatz."""
    density = particles / sites
    gap = 2 * np.sqrt(density * (1 - density)) * 6.509189 / sites**1.5
    found = predict(closed(sites, particles=particles), order=3 if sites < 100 else 2, jobs=1)
    assert (rate := found.best.decay_rate) is None or abs(rate.value - gap) < rate.uncertainty
    assert any("long, thin lattice" in note for note in found.notes) and (rate or sites > 300)


@pytest.mark.slow
def test_a_long_ring_keeps_clear_of_false_steady_states(monkeypatch):
    """The current is smooth in 1/sites. Sweeps that are left to wander end 0.4% too high, and must then be refused."""

    def third(sites):
        return predict(closed(sites, q=1, density=3 / 16), order=3, jobs=1).orders[2].current

    expected = pytest.approx(np.polyval(np.polyfit([4, 2], [third(112), third(224)], 1), 1), rel=1e-4)
    assert third(448) == expected
    monkeypatch.setattr(repeating, "_ASTRAY", np.inf)
    assert third(448) in (None, expected)


@pytest.mark.parametrize("start", ["packed", [0.9, 0.6, 0.3, 0.2]])
def test_a_time_course_follows_the_master_equation(start):
    system, times = SYSTEMS[1], [0, 0.3, 2]
    truth = exact(system, times, start=start).transient
    misses = [np.abs(order.transient - truth).max() for order in predict(system, times, start=start, order=3).orders]
    assert misses[2] < 1.5e-3 and misses[2] < misses[1] < misses[0]


@pytest.mark.parametrize("particles", [0, 16])
def test_an_empty_or_full_lattice_is_valid(particles):
    found = predict(closed(16, q=1, particles=particles), [1], order=3)
    assert found.converged and found.best.current.value == 0 and (found.decay_rate, found.frequency) == (None, None)
    assert np.all(found.orders[2].transient == particles / 16)


def test_the_cache_tells_the_numbers_of_particles_apart(tmp_path):
    systems = [closed(16, q=1, particles=n) for n in (4, 8)]
    first, again = ([predict(each, order=2, cache=tmp_path).to_dict() for each in systems] for _ in range(2))
    assert first == again and first[0]["orders"][1]["current"] < 0.9 * first[1]["orders"][1]["current"]


def test_an_open_system_has_a_real_slowest_mode():
    found = predict(System(5, alpha=1, beta=1), order=2)
    assert (found.frequency, found.orders[1].frequency, found.best.frequency.value) == (0, 0, 0)
