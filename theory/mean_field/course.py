"""Mean-field time courses on the lattice: the nonlinear equations, and their linear mode sum."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from theory.mean_field.steady import jacobian_diagonals, steady_state
from theory.model import Array, InputError, Start, System, Trait, checked_times, start_profile
from theory.support.integration import banded, integrate
from theory.symbolic import rate_equations
from theory.symbolic.formulas import Formula

MAX_LATTICE_SITES = 20_001
MAX_LINEAR_SITES = 2_001
# Rounding errors in the currents, about 1e-16 a step, push a free domain wall about. After this many of the
# fastest bond's hopping times they could show.
_LONGEST_FREE_RUN = 1e9


@cache
def _site_equation() -> Callable[..., Any]:
    names = ("rate_in", "rate_out", "rho_before", "rho_here", "rho_after")
    return Formula(rate_equations.site_equation()).positional(*names)


def rate_of_change(rates: Array, density: Array) -> Array:
    """dρ/dt at every site (Eqs. 4–7)."""
    padded = np.concatenate([[1.0], density, [0.0]])
    return _site_equation()(rates[:-1], rates[1:], padded[:-2], density, padded[2:])


def check_course_size(system: System) -> None:
    if system.sites > MAX_LATTICE_SITES:
        raise InputError(f"time courses are limited to {MAX_LATTICE_SITES:,} sites")


def lattice_course(system: System, times: Array, start: Array, steady: Array, decay_rate: float) -> Array:
    """The full nonlinear mean field [T][N]. `steady` and `decay_rate` tell when it has nothing left to do."""
    rates = system.link_rates
    horizon = _LONGEST_FREE_RUN / rates.max()
    late = times > horizon
    course = integrate(partial(rate_of_change, rates), start, np.minimum(times, horizon), **banded(len(start), 1e-12))
    if late.any() and (decay_rate * horizon < 100 or np.abs(course[late] - steady).max() > 1e-8):
        raise InputError(f"this system relaxes so slowly that times past {horizon:.0e} are lost in rounding")
    return np.clip(course, 0, 1)


def linear_mode_sum(system: System, times: ArrayLike, start: Start = "empty") -> Array:
    """Densities [T][N] from the sum of all modes about the mean-field steady state (Eqs. 37, 38, corrected).

    It holds for any rates, while the start is close to the steady state; from afar it may leave 0–1. The sum
    is taken as a matrix exponential, because term by term the factors e^{φℓ} cancel over many digits.
    """
    ages, profile = checked_times(system, times), start_profile(system, start)
    Trait.CLOSED_FORMS.require(system, "the linear mode sum holds")
    if system.sites > MAX_LINEAR_SITES:
        raise InputError(f"the linear mode sum is limited to {MAX_LINEAR_SITES:,} sites")
    if ages.max() * system.link_rates.max() > _LONGEST_FREE_RUN:
        raise InputError(
            f"the linear mode sum is limited to times up to {_LONGEST_FREE_RUN / system.link_rates.max():.0e}"
        )
    steady = np.array(steady_state(system, 17).density, dtype=float)
    left, diagonal, right = jacobian_diagonals(system.link_rates, steady)
    jacobian = np.diag(left[1:], -1) + np.diag(diagonal) + np.diag(right[:-1], 1)
    return np.array([steady + scipy.linalg.expm(jacobian * age) @ (profile - steady) for age in ages])
