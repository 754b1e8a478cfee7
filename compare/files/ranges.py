"""Lists of numbers as they are typed in an option."""

from __future__ import annotations

from decimal import Decimal, DecimalException

from theory.model import InputError, quoted
from theory.model.conditions import MAX_TIMES


def parse_list(text: str, option: str) -> list[float]:
    """A comma list, or start:stop:step, whose steps are taken in decimals so that 0.1 does not drift."""
    try:
        values = [Decimal(part) for part in text.split(":" if ":" in text else ",")]
        if ":" not in text:
            return [float(value) for value in values]
        start, stop, step = values
        steps = (stop - start) / step if step > 0 else -1
        if not 0 <= steps < MAX_TIMES:
            raise InputError(f"{option} {quoted(text)} must step upward through 1 to {MAX_TIMES:,} values")
    except InputError:
        raise
    except (DecimalException, ValueError):
        raise InputError(f"{option} takes a comma list or start:stop:step, not {quoted(text)}") from None
    return [float(start + n * step) for n in range(int(steps) + 1)]
