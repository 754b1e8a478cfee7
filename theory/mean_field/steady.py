"""The mean-field steady state and its slowest decay rate, for any link rates and to any precision.

The current is the smallest root of the recurrence in `theory.symbolic.mobius`. The profile then comes from
the forward map up to the site where the two maps agree best, and from the backward map beyond it. How many
digits that takes is set by how close the second root lies, which on the coexistence line is exponentially
close. So the precision is raised until a count of roots shows the two apart.
"""

from __future__ import annotations

import decimal
import math
from collections.abc import Callable
from decimal import Decimal
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import scipy

from theory.mean_field.recurrence import Row, roots_below, smallest_root
from theory.model import InputError, System, blocked_link
from theory.support.precision import mp
from theory.symbolic import mobius, rate_equations
from theory.symbolic.formulas import Formula

MAX_STEADY_SITES = 1_000_001
# Sites × digits², which the time of a pass follows at high precision. This is a minute or two in all.
_MAX_WORK = 6e10
_SEPARATION_DIGITS = 20
# Up to here a dense solver is done before scipy's tridiagonal one is even imported.
_DENSE_ROWS = 200


class SteadyState(NamedTuple):
    current: Decimal
    density: list[Decimal]
    decay_rate: Decimal


class _Maps(NamedTuple):
    forward: Callable[..., Any]
    backward: Callable[..., Any]
    weight: Callable[..., Any]
    jacobian: Callable[..., Any]


@cache
def _maps() -> _Maps:
    return _Maps(
        Formula(mobius.forward_map()).positional("J", "rate_out", "rho_here"),
        Formula(mobius.backward_map()).positional("J", "rate_out", "rho_after"),
        Formula(mobius.recurrence_weight()).positional("rate_out"),
        Formula(rate_equations.jacobian_row()).positional("rate_in", "rate_out", "rho_before", "rho_here", "rho_after"),
    )


def jacobian_diagonals(rates: Any, density: Any) -> tuple[Any, Any, Any]:
    """The entries left of, on and right of the diagonal, by row, from arrays of link rates and densities."""
    padded = np.concatenate([[1], density, [0]])
    left, middle, right = _maps().jacobian(rates[:-1], rates[1:], padded[:-2], padded[1:-1], padded[2:])
    return left, middle, right


def steady_state(system: System, digits: int) -> SteadyState:
    """All three results hold `digits` significant digits."""
    if system.sites > MAX_STEADY_SITES:
        raise InputError(f"off the uniform line, predictions are limited to {MAX_STEADY_SITES:,} sites")
    blocked = blocked_link(system)
    positive = system.link_rates[system.link_rates > 0]
    # Rounding grows with the spread of the rates and with the length.
    guard = digits + 5 + 2 * math.ceil(math.log10(positive.max() / positive.min() * (system.sites + 1)))
    separation = _SEPARATION_DIGITS
    while system.sites * (guard + separation) ** 2 <= _MAX_WORK:
        precision = guard + separation
        with decimal.localcontext(decimal.Context(precision, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX)):
            rates = _decimal_rates(system, precision)
            if blocked is not None:
                return _blocked_state(rates, blocked)
            tolerance = Decimal(10) ** (-precision + (guard - digits) // 2)
            state = _flowing_state(rates, tolerance, Decimal(10) ** -separation)
            if state is not None:
                return state
        separation *= 2
    raise InputError(
        f"this system needs more than {guard + separation // 2} digits at {system.sites} sites, because a domain "
        "wall in it is almost free to move; use fewer sites"
    )


def _decimal_rates(system: System, precision: int) -> list[Decimal]:
    convert = cache(lambda rate: Decimal(mp.nstr(rate, precision)))
    return [convert(rate) for rate in system.precise_link_rates(precision)]


def _blocked_state(rates: list[Decimal], link: int) -> SteadyState:
    """Full up to the closed link and empty after it. The Jacobian is then triangular."""
    density = [Decimal(site <= link) for site in range(1, len(rates))]
    _, diagonal, _ = jacobian_diagonals(np.array(rates), density)
    return SteadyState(Decimal(0), density, -max(diagonal))


def _flowing_state(rates: list[Decimal], tolerance: Decimal, separation: Decimal) -> SteadyState | None:
    """None if the next current, or the decay rate, is closer than `separation` in relative terms."""
    maps = _maps()
    weights = [maps.weight(rate) for rate in rates]
    rows: list[Row] = [(1, 0, 0, weight) for weight in weights]
    # 1/√J is the top eigenvalue of a tridiagonal matrix, so doubles give a start that is right to rounding.
    top = _lowest_eigenvalue(np.zeros(len(rates) + 1), np.sqrt(np.array(weights, dtype=float)))
    guess = Decimal(top) ** -2
    current = smallest_root(rows, guess, guess * Decimal("1e-14"), guess * tolerance)
    if roots_below(rows, current * (1 + separation)) > 1:
        return None

    forward, backward = [Decimal(1)], [Decimal(0)]
    for rate, mirrored in zip(rates, reversed(rates), strict=True):
        forward.append(maps.forward(current, rate, forward[-1]))
        backward.append(maps.backward(current, mirrored, backward[-1]))
    backward.reverse()
    joint = min(range(1, len(rates)), key=lambda site: forward[site] - backward[site])
    density = forward[1:joint] + backward[joint:-1]

    left, diagonal, right = jacobian_diagonals(np.array(rates), density)
    products = [Decimal(0), *(left[1:] * right[:-1])]
    rows = [(-entry, 1, product, 0) for entry, product in zip(diagonal, products, strict=True)]
    scale = -min(diagonal)
    guess = Decimal(_lowest_eigenvalue(-diagonal.astype(float), np.sqrt(np.array(products[1:], dtype=float))))
    rate = smallest_root(rows, guess, scale * Decimal("1e-14"), scale * tolerance)
    return SteadyState(current, density, rate) if rate > current * separation else None


def _lowest_eigenvalue(diagonal: Any, neighbours: Any) -> float:
    if len(diagonal) <= _DENSE_ROWS:
        return float(np.linalg.eigvalsh(np.diag(diagonal) + np.diag(neighbours, -1))[0])
    return float(scipy.linalg.eigvalsh_tridiagonal(diagonal, neighbours, select="i", select_range=(0, 0))[0])
