"""What a solve would take, known before it starts."""

from __future__ import annotations

from theory.closure.extras import Extras
from theory.closure.first_order import MAX_ORBITS as MAX_MEAN_FIELD_ORBITS
from theory.closure.layout import sector_size
from theory.closure.response import most_directions
from theory.closure.steady import krylov_vectors
from theory.model import InputError, System, symmetry_of
from theory.support.resources import memory_available

# The preconditioner factorises dense matrices of this many rows.
MAX_ORBITS = 2001
# The current is a difference of numbers of the size of the largest rate.
MAX_RATE_RATIO = 1e6
_BASE_BYTES = 2.5e8
# Address space for the libraries that a solve loads, and for each thread's stack, heap and BLAS buffer.
_FOR_LIBRARIES, _PER_THREAD = 2e8, 1.2e8


def unknowns(system: System, order: int) -> int:
    return sum(sector_size(symmetry_of(system), size) for size in range(1, order + 1))


def memory_needed(system: System, order: int) -> float:
    """In bytes: the iteration's vectors, the dense arrays of the preconditioner, and the tables of the contacts."""
    size, orbits = unknowns(system, order), len(symmetry_of(system).offsets)
    vectors = 4 * krylov_vectors(size) / 3 + 9
    return _BASE_BYTES + 8 * vectors * size + 90.0 * orbits**order + 500.0 * system.bond_count * orbits


def check_reach(system: System, order: int) -> None:
    """Refuse what the closure of this order cannot take."""
    needed, available = memory_needed(system, order), memory_available(_FOR_LIBRARIES)
    lower = "; try order 2" if order > 2 and memory_needed(system, 2) < available else ""
    size = (
        f"order {order} has {unknowns(system, order):,} unknowns here, and needs about {needed / 1e9:,.1f} GB of memory"
    )
    if needed > available:
        raise InputError(f"{size}, but {available / 1e9:.1f} GB is free{lower}")
    if len(symmetry_of(system).offsets) > MAX_ORBITS:
        raise InputError(f"{size}; it is limited to {MAX_ORBITS:,} sites, with each ring of a tube counted once")
    rates = system.bonds.rate[system.bonds.rate > 0]
    if rates.max() > MAX_RATE_RATIO * rates.min():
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
