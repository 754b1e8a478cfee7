"""The errata as checks that run: each derived form must agree with brute force, and each printed one must not."""

from __future__ import annotations

import math
from functools import cache
from typing import NamedTuple

from theory.mean_field.brute_force import witnesses
from theory.model import ComputationError
from theory.symbolic.errata import Erratum, errata

# The accuracy of the finite differences.
_AGREEMENT = 2e-3


class CheckedErratum(NamedTuple):
    erratum: Erratum
    printed: float
    derived: float
    brute_force: float


@cache
def checked_errata() -> tuple[CheckedErratum, ...]:
    truth = witnesses()
    checked = tuple(CheckedErratum(erratum, *erratum.numbers(), truth[erratum.name]) for erratum in errata())
    for erratum, printed, derived, brute_force in checked:
        agree = [math.isclose(value, brute_force, rel_tol=_AGREEMENT) for value in (printed, derived)]
        if agree != [False, True]:
            raise ComputationError(
                f"erratum '{erratum.name}' fails: printed {printed:g}, derived {derived:g}, brute force {brute_force:g}"
            )
    return checked
