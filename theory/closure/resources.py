"""What a solve would take, known before it starts."""

from __future__ import annotations

import math

from theory.closure.extras import Extras
from theory.closure.first_order import MAX_ORBITS as MAX_MEAN_FIELD_ORBITS
from theory.closure.layout import sector_size
from theory.closure.response import most_directions
from theory.closure.steady import krylov_vectors
from theory.model import InputError, System, symmetry_of
from theory.model.translations import translations_of
from theory.support.resources import memory_available

# The preconditioner factorises dense matrices of this many rows.
MAX_ORBITS = 2001
# The current is a difference of numbers of the size of the largest rate.
MAX_RATE_RATIO = 1e6
_BASE_BYTES = 2.5e8
_FEWEST_REPEATING = 16
# Address space for the libraries that a solve loads, and for each thread's stack, heap and BLAS buffer.
_FOR_LIBRARIES, _PER_THREAD = 2e8, 1.2e8


def has_many_cells(system: System) -> bool:
    """Whether the symmetry along the flow is used. A tiny lattice has nothing to gain by it."""
    return system.periodic and system.sites * system.columns >= _FEWEST_REPEATING and translations_of(system).slides > 1


def unfolding_fits(system: System, order: int) -> bool:
    """Whether a complex mode can be followed with all the sites told apart."""
    sites = system.sites * system.columns
    return sites <= MAX_ORBITS and _BASE_BYTES + (500.0 + 700 * (order < 3)) * sites**order / order < memory_available(
        _FOR_LIBRARIES
    )


def _memory_of_one_cell(system: System, order: int) -> float:
    """The steady and the disturbed third moments, the sweeps that are remembered, and a few matrices a wave."""
    sites, orbits = system.sites * system.columns, translations_of(system).orbits
    return _BASE_BYTES + 32.0 * orbits * sites**2 * (order > 2) + 8000.0 * sites * orbits * (1 + 2 * (order > 2))


def unknowns(system: System, order: int) -> int:
    return sum(sector_size(symmetry_of(system), size) for size in range(1, order + 1))


def size_of_work(system: System, order: int, has_course: bool = False) -> tuple[float, int]:
    """The unknowns of an open system that takes about as long, and the rows of the dense matrices."""
    if has_many_cells(system) and not has_course:
        orbits = translations_of(system).orbits
        return orbits ** (order - 1) * (system.sites * system.columns) ** (order - 1) / (order - 1) ** 2, orbits
    return unknowns(system, order), system.sites


def memory_needed(system: System, order: int, has_course: bool = False) -> float:
    """In bytes: the iteration's vectors, the dense arrays of the preconditioner, and the tables of the contacts. A time
    course may start anyhow, so it has no symmetry along the flow."""
    if has_many_cells(system) and not has_course:
        return _memory_of_one_cell(system, order)
    size, orbits = unknowns(system, order), len(symmetry_of(system).offsets)
    vectors = (4 * krylov_vectors(size) / 3 + 9) * (2 if system.periodic else 1)
    return _BASE_BYTES + 8 * vectors * size + 90.0 * orbits**order + 500.0 * system.bond_count * orbits


def check_reach(system: System, order: int, has_course: bool = False) -> None:
    """Refuse what the closure of this order cannot take."""
    needed, available = memory_needed(system, order, has_course), memory_available(_FOR_LIBRARIES)
    lower = "; try order 2" if order > 2 and memory_needed(system, 2, has_course) < available else ""
    size = (
        f"order {order} has {unknowns(system, order):,} unknowns here, and needs about {needed / 1e9:,.1f} GB of memory"
    )
    is_one_cell = has_many_cells(system) and not has_course
    if is_one_cell:
        size = f"order {order} needs about {needed / 1e9:,.1f} GB of memory here"
    if needed > available:
        raise InputError(f"{size}, but {available / 1e9:.1f} GB is free{lower}")
    if len(symmetry_of(system).offsets) > MAX_ORBITS and not is_one_cell:
        raise InputError(f"{size}; it is limited to {MAX_ORBITS:,} sites, with each ring of a tube counted once")
    rates = system.bonds.rate[system.bonds.rate > 0]
    if rates.max(initial=0) > MAX_RATE_RATIO * rates.min(initial=math.inf):
        raise InputError(f"the closure takes rates that differ by a factor of at most {MAX_RATE_RATIO:.0e}")


def check_count_reach(system: System, order: int, extras: Extras) -> None:
    """Refuse fluctuations that need more than the steady state does, if that is too much."""
    if extras.symmetry is None:
        return
    size, orbits = sum(sector_size(extras.symmetry, n) for n in range(1, order + 1)), len(extras.symmetry.offsets)
    vectors = krylov_vectors(size) + 12 + (0 if extras.durations is None else 2 * most_directions(size))
    needed, available = _BASE_BYTES + 8.0 * vectors * size + 90.0 * orbits**order, memory_available(_FOR_LIBRARIES)
    if needed > available:
        raise InputError(
            f"these fluctuations have {size:,} unknowns at order {order}, and need about {needed / 1e9:,.1f} GB of "
            f"memory, but {available / 1e9:.1f} GB is free{'; try a lower order' * (order > 1)}"
        )
    if orbits > (most := MAX_ORBITS if order > 1 else MAX_MEAN_FIELD_ORBITS):
        raise InputError(f"at order {order} these fluctuations are limited to {most:,} sites")


def threads_that_fit(system: System, order: int, jobs: int) -> int:
    """`jobs`, or fewer if `ulimit` leaves no room for so many threads. The results do not depend on it."""
    needed = memory_needed(system, order)
    while jobs > 1 and needed > memory_available(_FOR_LIBRARIES + _PER_THREAD * jobs):
        jobs //= 2
    return jobs
