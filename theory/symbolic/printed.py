"""Formulas as arXiv:1502.06829 prints them, with its p = 1, where they change a number.

They are data to compare with. No derivation reads them.
"""

from __future__ import annotations

import sympy as sp

from theory.symbolic import symbols as s
from theory.symbolic.symbols import L, ell, q, t, wave, x, y

R = 1 + 2 * q + (1 - 2 * q) * (x - y)  # Eq. 32
S0 = 2 * q * (1 - x - y) + 4 * q * x * y  # Eq. 33
S_PLUS = 2 * q * x * y
S_MINUS = 2 * q * (1 - x) * (1 - y)
S_OF_ZETA = s.S0 - (s.S_plus * sp.exp(s.zeta) + s.S_minus * sp.exp(-s.zeta))  # Eq. 32
PHI = sp.log((1 - x) / x * (1 - y) / y) / 2  # Eq. 39
WAVE_TERM = 4 * q * sp.sqrt(x * y * (1 - x) * (1 - y)) * sp.cos(wave)  # Eq. 41
LOWER_BAND = (R - sp.sqrt(R**2 - 4 * (S0 - WAVE_TERM))) / 2  # after Eq. 41
CRITICAL_S0 = 2 * q * x * y  # Eq. 42

LATE_PROFILE = sp.S.Half - wave * sp.sin(wave * ell) * sp.exp(-(wave**2) * t / 2) / 2  # Eq. 21
DIFFUSION = (s.p + s.p2) / 4  # Eq. A8


def amplitude(n: sp.Expr) -> sp.Expr:
    """Eq. 20, which the paper uses for n = 0 too."""
    return 2 / L * (1 - (-1) ** n * sp.exp(-L / 2)) / (1 + wave**2)


def early_profile(integral: sp.Expr) -> sp.Expr:
    """Eq. 22."""
    return sp.S.Half - integral.diff(ell) / integral
