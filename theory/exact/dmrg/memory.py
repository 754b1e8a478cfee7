"""The bond dimensions that fit in memory."""

from theory.exact.dmrg.ladder import DIMENSIONS
from theory.exact.dmrg.line import Line
from theory.model import InputError
from theory.support.resources import memory_available

_BASE_BYTES = 5e7
# Fewer dimensions than this seldom reach four digits.
_FEWEST_DIMENSIONS = 5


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
