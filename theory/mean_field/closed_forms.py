"""Closed-form predictors that broadcast over numpy arrays of rates, for odd N.

Floats count as the binary numbers that they are, and results hold 12 digits, near the critical point too.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from theory.mean_field.compensated import Compensated
from theory.model import Array, InputError
from theory.model.rates import LARGEST_RATE, SMALLEST_RATE
from theory.symbolic import critical_point as critical
from theory.symbolic import mobius, secular
from theory.symbolic import symbols as s
from theory.symbolic.formulas import Formula

__all__ = ["bulk_current", "coexistence_beta", "critical_point", "decay_rate", "phi", "uniform_line"]

# Temporaries of this many doubles stay in the processor's cache.
_BLOCK = 16384
# Where the detuning has cancelled to this share of its terms, it is computed again with twice the digits.
_CANCELLED = 4e-3


class CriticalPoint(NamedTuple):
    """α_c, β_c, the sublattice densities x* and y*, and the current J_c."""

    alpha: Any
    beta: Any
    x: Any
    y: Any
    current: Any

    def to_dict(self) -> dict[str, Any]:
        return {name: np.asarray(value).tolist() for name, value in self._asdict().items()}


class UniformLine(NamedTuple):
    """The α that makes both sublattices flat (Eq. 26), their densities (Eq. 28) and the current."""

    alpha: Any
    x: Any
    y: Any
    current: Any


@cache
def _formula(name: str) -> Formula:
    expressions: dict[str, Callable[[], Any]] = {
        "critical": lambda: tuple(critical.critical_point()),
        "low": lambda: critical.low_density().current,
        "high": lambda: critical.high_density().current,
        "coexistence": critical.coexistence_beta,
        "line": lambda: (s.alpha, s.x, s.y, mobius.uniform_state().current),
        "detuning": lambda: secular.detuning,
        "phi": lambda: s.phi,
        "lower": lambda: secular.stable_bands()[0],
    }
    return Formula(expressions[name](), {**secular.line_definitions(), s.p2: mobius.with_q(s.p2)})


def critical_point(p: ArrayLike = 1.0, q: ArrayLike = 0.5) -> CriticalPoint:
    """The mean-field critical point."""
    return CriticalPoint(*_blockwise(_formula("critical"), 5, **_rates(p=p, q=q)))


def bulk_current(alpha: ArrayLike, beta: ArrayLike, p: ArrayLike = 1.0, q: ArrayLike = 0.5) -> Any:
    """The mean-field current of a long system, in any phase."""

    def current(alpha: Array, beta: Array, **bulk: Array) -> Array:
        entry, exit_ = _formula("critical")(**bulk)[:2]
        low = _formula("low")(alpha=np.minimum(alpha, entry), **bulk)
        return np.minimum(low, _formula("high")(beta=np.minimum(beta, exit_), **bulk))

    return _blockwise(current, 1, **_rates(0.0, alpha=alpha, beta=beta), **_rates(p=p, q=q))[0]


def coexistence_beta(alpha: ArrayLike, p: ArrayLike = 1.0, q: ArrayLike = 0.5) -> Any:
    """The β of the coexistence line, for α ≤ α_c."""
    rates = _rates(0.0, alpha=alpha) | _rates(p=p, q=q)
    _common_shape(rates)
    if np.any(rates["alpha"] > critical_point(p, q).alpha * (1 + 1e-14)):
        raise InputError("the coexistence line ends at the critical point: alpha must not exceed α_c")
    return _blockwise(_formula("coexistence"), 1, **rates)[0]


def uniform_line(beta: ArrayLike, p: ArrayLike = 1.0, q: ArrayLike = 0.5) -> UniformLine:
    """The uniform steady state at exit rate 0 < β < p."""
    return UniformLine(*_blockwise(_formula("line"), 4, **_line_rates(beta, p, q)))


def phi(beta: ArrayLike, p: ArrayLike = 1.0, q: ArrayLike = 0.5) -> Any:
    """The exponent φ, per site, of the modes on the uniform line (Eq. 39, corrected)."""
    return on_line(_formula("phi"), beta, p, q)


def decay_rate(sites: ArrayLike, beta: ArrayLike, p: ArrayLike = 1.0, q: ArrayLike = 0.5) -> Any:
    """The slowest mean-field decay rate λ₋(π/L) on the uniform line (Eq. 40, corrected), for odd N ≥ 3."""
    count = _floats(sites, "sites")
    if not np.all((count >= 3) & (count < 2**53)) or np.any(count % 2 != 1):
        raise InputError("this closed form holds for an odd number of sites, at least 3; use predict for others")
    return on_line(_formula("lower"), beta, p, q, wave=np.pi / (count + 1))


def on_line(formula: Formula, beta: ArrayLike, p: ArrayLike, q: ArrayLike, **others: Array) -> Any:
    """A formula in the named quantities of the uniform line."""
    return _careful_near_critical(formula, **others, **_line_rates(beta, p, q))


def _careful_near_critical(formula: Formula, **arrays: Array) -> Any:
    """`formula` everywhere, and once more, with a precise detuning, at the few points where that cancels."""

    def plain(**block: Array) -> tuple[Array, Array]:
        detuning = _formula("detuning")(**block)
        return formula(detuning=detuning, **block), np.abs(detuning) - _CANCELLED * block["p"] ** 2 * block["q"]

    values, margins = map(np.asarray, _blockwise(plain, 2, **arrays))
    close = margins < 0
    if close.any():
        points = {name: np.broadcast_to(array, close.shape)[close] for name, array in arrays.items()}
        detuning = _formula("detuning")(**{name: Compensated(array) for name, array in points.items()})
        values[close] = formula(detuning=detuning.high + detuning.low, **points)
    return values if values.ndim else float(values)


def _blockwise(function: Callable[..., Any], outputs: int, **arrays: Array) -> list[Any]:
    shape = _common_shape(arrays)
    flat = {name: np.broadcast_to(a, shape).reshape(-1) if a.ndim else a for name, a in arrays.items()}
    results = [np.empty(int(np.prod(shape))) for _ in range(outputs)]
    for first in range(0, len(results[0]), _BLOCK):
        block = slice(first, first + _BLOCK)
        values = function(**{name: array[block] if array.ndim else array for name, array in flat.items()})
        # Assigning also broadcasts a value that does not depend on every argument.
        for result, value in zip(results, values if outputs > 1 else [values], strict=True):
            result[block] = value
    return [result.reshape(shape) if shape else float(result[0]) for result in results]


def _common_shape(arrays: dict[str, Array]) -> tuple[int, ...]:
    try:
        return np.broadcast_shapes(*(array.shape for array in arrays.values()))
    except ValueError:
        raise InputError(f"the shapes {[array.shape for array in arrays.values()]} do not broadcast together") from None


def _floats(values: ArrayLike, name: str) -> Array:
    try:
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a number or an array of numbers") from None


def _rates(lowest: float = SMALLEST_RATE, **given: ArrayLike) -> dict[str, Array]:
    rates = {name: _floats(values, name) for name, values in given.items()}
    for name, values in rates.items():
        if values.size and not (values.min() >= lowest and values.max() <= LARGEST_RATE):
            raise InputError(f"every {name} must lie between {lowest:g} and {LARGEST_RATE:g}")
    return rates


def _line_rates(beta: ArrayLike, p: ArrayLike, q: ArrayLike) -> dict[str, Array]:
    rates = _rates(beta=beta, p=p, q=q)
    _common_shape(rates)
    if np.any(rates["beta"] >= rates["p"]):
        raise InputError("the uniform line exists only for beta < p")
    return rates
