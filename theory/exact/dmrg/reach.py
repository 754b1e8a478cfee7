"""What DMRG can take, known before it starts."""

from __future__ import annotations

from theory.exact.dmrg.ladder import DIMENSIONS
from theory.exact.dmrg.line import Line, lined_up
from theory.model import InputError, System, Trait, network_of
from theory.support.resources import memory_available

MAX_SITES = 5000
# The most sites that may have a bond across one cut of the line. docs/dmrg.md shows what each further one costs.
MAX_WIDTH = 5
# The current is a difference of numbers of the size of the largest rate.
MAX_RATE_RATIO = 1e6
_BASE_BYTES = 5e7
# Fewer dimensions than this seldom reach four digits.
_FEWEST_DIMENSIONS = 5


def refusal(system: System) -> str | None:
    """Why DMRG does not take this system, as a clause; None if it does."""
    if not Trait.RESERVOIRS.of(system):
        return "DMRG takes no closed lattice"
    if system.sites * system.columns > MAX_SITES:
        return f"DMRG takes {MAX_SITES:,} sites"
    if (width := lined_up(network_of(system))[1].width) > MAX_WIDTH:
        return f"DMRG takes lattices that are up to {MAX_WIDTH} sites wide, while this one is {width}"
    rates = system.bonds.rate[system.bonds.rate > 0]
    if rates.max() > MAX_RATE_RATIO * rates.min():
        return f"DMRG takes rates that differ by a factor of at most {MAX_RATE_RATIO:.0e}"
    return None


def memory_needed(line: Line, dimension: int) -> float:
    """In bytes, for the largest job: each cut's operators and bases, and the vectors of one pair of sites."""
    matrices = 16 + 8 * line.width
    return _BASE_BYTES + 8.0 * dimension**2 * (matrices * line.sites + 1500) + 2e4 * line.sites * line.width


def affordable_dimensions(line: Line) -> tuple[int, ...]:
    available = memory_available()
    dimensions = tuple(each for each in DIMENSIONS if memory_needed(line, each) <= available)
    if len(dimensions) < _FEWEST_DIMENSIONS:
        needed = memory_needed(line, DIMENSIONS[_FEWEST_DIMENSIONS - 1])
        raise InputError(
            f"DMRG needs at least {needed / 1e9:.2f} GB of memory here, but {available / 1e9:.2f} GB is free"
        )
    return dimensions
