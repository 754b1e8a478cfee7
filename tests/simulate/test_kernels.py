import os
import shutil
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
import scipy

from simulate.engine import kernels
from simulate.engine.lattice import Lattice, Layout
from simulate.engine.picks import PickTable
from theory import System, critical_system
from theory.exact.master.equation import MasterEquation


def lattice_of(system, seed=0):
    return Lattice(Layout.of(system), np.random.SeedSequence(seed), lambda: None)


def test_lanes_are_sfc64_with_lemires_map():
    lattice, slots, lane = lattice_of(System(3, alpha=1, beta=1)), 1_500_000_000, 5
    generator = np.random.SFC64()
    generator.state = {
        **generator.state,
        "state": {"state": lattice.stream[lane : kernels.BUFFER : kernels.LANES].copy()},
    }
    kernels.refill(lattice.stream, slots)
    products = [int(variate) * slots for variate in generator.random_raw(8).view(np.uint32)]
    expected = [product >> 32 if product % 2**32 >= 2**32 % slots else slots for product in products]
    assert slots in expected  # A size this large makes the surplus common.
    assert (
        list(lattice.stream[kernels.BUFFER + lane : kernels.CURSOR - 4 : kernels.LANES].copy().view(np.uint32))
        == expected
    )


@pytest.mark.parametrize(
    "rates",
    [
        critical_system(41, width=14, q=1).bonds.rate,
        System(600, alpha=0.5, beta=0.5).bonds.rate,
        np.array([1.0, 1.0]),
        np.array([1e-7, 0, 3, 1e3]),
        np.random.default_rng(0).lognormal(0, 2, 3000),
    ],
    ids=["tube", "chain", "a power of two", "wild", "random"],
)
def test_each_bond_has_exactly_its_share_of_the_variates(rates):
    table = PickTable.for_rates(rates)
    slots = len(table.slot_bonds) - 1
    each = Fraction(2**32 // slots, 2**32)
    owned = np.bincount(table.slot_bonds[table.slot_bonds >= 0], minlength=len(rates))
    chances = owned * float(each)
    chances[table.rare_bonds] += (
        float(1 - int(owned.sum()) * each) * np.diff(table.rare_edges, prepend=np.uint64(0)) / 2**53
    )
    np.testing.assert_allclose(chances, rates / rates.sum(), rtol=1e-8, atol=0)


def test_rare_draws_find_the_right_bond():
    """With every slot made rare, a lone site fills in the ratio of the two remainders."""
    lattice = lattice_of(System(1, alpha=1, beta=1))
    stream, slots, table, _, _, _ = lattice.picker
    rare = PickTable.for_rates(np.array([1.0, 1.0]))
    edges = np.array([0.3 * 2**53, 2**53], np.uint64)
    picker = (
        stream,
        slots,
        np.full_like(table, kernels.RARE),
        lattice.layout.bonds,
        edges,
        np.array([0, 0, 1, 1]),
    )
    filled = []
    for _ in range(20_000):
        kernels.advance(lattice.words, picker, 1)
        filled.append(int(lattice.sites[0]) & 1)
    assert np.mean(filled) == pytest.approx(0.3, abs=0.012)
    assert list(rare.rare_guide) == [0, 0, 1, 1]


def test_all_copies_follow_the_plain_hopping_rule():
    system = System(5, width=3, q=1, alpha=0.5, beta=0.25)
    lattice, random = lattice_of(system), np.random.default_rng(0)
    lattice.sites[:] = random.integers(0, 2**64, 15, np.uint64)
    copies = [[int(word) >> bit & 1 for word in lattice.sites] for bit in range(64)]
    bonds = lattice.layout.picks.slot_bonds[lattice.picker[1][:37]]
    assert bonds.min() >= 0
    for copy in copies:
        for behind, ahead in zip(system.bonds.source[bonds], system.bonds.target[bonds], strict=True):
            if (behind < 0 or copy[behind]) and (ahead < 0 or not copy[ahead]):
                copy[:] = [0 if site == behind else 1 if site == ahead else value for site, value in enumerate(copy)]
    lattice.advance(37)
    assert copies == [[int(word) >> bit & 1 for word in lattice.sites] for bit in range(64)]


def test_stationary_samples_are_exact_and_the_first_meeting_is_not():
    system = System(3, alpha=0.3, beta=0.2)
    master, lattice = MasterEquation(system), lattice_of(system)
    expected = master.steady[np.argsort(master.generator.states)]

    def chance_of(sample):
        counts = np.zeros(8)
        for _ in range(3000):
            sample()
            counts[int((lattice.sites & np.uint64(1)) @ [1, 2, 4])] += 1
        return scipy.stats.chisquare(counts, 3000 * expected).pvalue

    def wait_for_meeting():
        lattice.bracket()
        while not lattice.has_merged():
            lattice.advance(1)

    assert chance_of(lambda: lattice.make_stationary(2)) > 1e-3
    assert chance_of(wait_for_meeting) < 1e-9


def test_it_runs_where_compiled_code_cannot_be_cached(project, tmp_path):
    """A file in the way blocks a folder even for root."""
    shutil.copytree(project / "simulate", tmp_path / "simulate", ignore=shutil.ignore_patterns("__pycache__"))
    for blocked in (tmp_path / "simulate" / "__pycache__", tmp_path / "home"):
        blocked.touch()
    environment = {
        **os.environ,
        **dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(tmp_path / "home")),
    }
    code = (
        "import simulate, theory; print(simulate.__file__, simulate.steady(theory.System(1, alpha=1, "
        "beta=3)).density.mean[0])"
    )
    path, density = subprocess.run(
        [sys.executable, "-c", code],
        cwd=tmp_path,
        env=environment,
        capture_output=True,
        text=True,
        check=True,
    ).stdout.split()
    assert path.startswith(str(tmp_path))
    assert float(density) == pytest.approx(0.25, abs=0.01)
