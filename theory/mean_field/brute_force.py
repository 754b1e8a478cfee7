"""The numbers of the errata by brute force, from the rate equations and Eq. 11 alone."""

from __future__ import annotations

import math
from functools import cache
from typing import Any

import numpy as np
import scipy

from theory.mean_field.regime import critical_system
from theory.mean_field.steady import jacobian_diagonals, steady_state
from theory.model import Array, System
from theory.support.integration import banded, integrate
from theory.symbolic import continuum
from theory.symbolic import symbols as s
from theory.symbolic.formulas import Formula


@cache
def _spectrum(system: System) -> tuple[Array, Array]:
    """The Jacobian's decay rates in rising order, and its slowest mode."""
    left, diagonal, right = jacobian_diagonals(
        system.link_rates, np.array(steady_state(system, 17).density, dtype=float)
    )
    rates, vectors = scipy.linalg.eigh_tridiagonal(-diagonal, -np.sqrt(left[1:] * right[:-1]))
    return rates, vectors[:, 0] * np.cumprod(np.r_[1, np.sqrt(left[1:] / right[:-1])])


@cache
def _current() -> Formula:
    gradient = s.symbol("gradient")
    return Formula(continuum.current_of(s.rho).subs(s.rho.diff(s.ell), gradient).subs(s.rho, s.rho_here))


def _from_empty(length: int, alpha: float, beta: float, time: float) -> Any:
    """ρ(ℓ) at ℓ = 0…L by finite differences on two grids, extrapolated to zero spacing."""

    def on_grid(points_per_site: int) -> Array:
        def change(inner: Array) -> Array:
            rho = np.concatenate([[alpha], inner, [1 - beta]])
            current = _current()(rho_here=(rho[1:] + rho[:-1]) / 2, gradient=np.diff(rho) * points_per_site)
            return -np.diff(current) * points_per_site

        size = length * points_per_site - 1
        (inner,) = integrate(change, np.zeros(size), np.array([time]), **banded(size, 1e-11))
        return np.concatenate([[alpha], inner, [1 - beta]])[::points_per_site]

    return (4 * on_grid(32) - on_grid(16)) / 3


def witnesses() -> dict[str, float]:
    """By the name of the erratum, the number that its case asks for."""
    rates, mode = _spectrum(critical_system(41, q=1))
    gapped = _spectrum(System(41, q=1, alpha=0.4, beta=0.8))[1]
    first_wave = math.pi / 30
    lower, upper = rates[:20], rates[:20:-1]
    long_rate = _spectrum(critical_system(2001, q=1))[0][0]
    late = (0.5 - _from_empty(30, 0.5, 0.5, 1500)[15]) * math.exp(first_wave**2 * 1500 / 2) / first_wave
    weak = np.polynomial.Polynomial.fit(range(7), _from_empty(10, 0.49, 0.9, 2000)[:7], 6)
    values = {
        "secular": rates[0],
        "phi": math.log(gapped[21] / gapped[19]) / 2,  # Sites 20 and 22 have equal sines.
        "extra_mode": rates.sum() - lower.sum() - upper.sum(),
        "x_shape": mode[0] / mode[-1],
        "critical_s0": np.mean(lower * upper),  # The cosines of the band average to zero.
        "diffusion": long_rate * (2002 / math.pi) ** 2,
        "amplitudes": scipy.integrate.quad(lambda ell: math.exp(-ell) * math.cos(math.pi * ell / 4) / 2, 0, 4)[0],
        "late": late,
        "early": _from_empty(42, 0.5, 0.5, 20)[3],
        "truncation": _from_empty(30, 0.5, 0.5, 1)[5],
        "coth": _from_empty(30, 0.2, 0.9, 2000)[29],
        "real_z": 1 - 4 * _current()(rho_here=weak(3), gradient=weak.deriv()(3)),  # Z² = 1 - 4J
    }
    return {name: float(value) for name, value in values.items()}
