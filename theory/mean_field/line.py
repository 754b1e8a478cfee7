"""One system on the uniform line: its flat profile and its bands, from the closed forms."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from theory.mean_field.regime import Regime
from theory.model import Array, read_only
from theory.support.precision import mp
from theory.symbolic import mobius, printed, secular
from theory.symbolic import symbols as s
from theory.symbolic.formulas import Formula

_NAMED = (s.x, s.y, s.r, s.S0, s.S_plus, s.S_minus, s.phi, secular.imbalance, secular.mean, secular.band_offset)


@dataclass(frozen=True, eq=False)
class Bands:
    """The spectrum on the uniform line, with the corrected secular relation (Eqs. 31–41).

    `lower` and `upper` are λ∓ at `wave_numbers` q_n = nπ/L, n = 1…⌊N/2⌋. For odd N, `extra` is the one mode
    besides.
    """

    x: float
    y: float
    r: float
    S0: float
    S_plus: float
    S_minus: float
    phi: float
    wave_numbers: Array
    lower: Array
    upper: Array
    extra: float | None


@dataclass(frozen=True)
class AsPublished:
    """φ and the slowest rate by the paper's printed Eqs. 39–41, which are wrong."""

    phi: float
    decay_rate: float


@cache
def _named() -> Formula:
    extras = (secular.extra_mode(), mobius.uniform_state().current)
    return Formula((*_NAMED, *extras), secular.line_definitions(), mp)


@cache
def _bands(backend: Any) -> Formula:
    return Formula(secular.stable_bands(), secular.line_definitions(), backend)


@cache
def _published() -> Formula:
    return Formula((printed.PHI, printed.LOWER_BAND), backend=mp)


def line_values(regime: Regime) -> dict[str, Any]:
    """The named quantities, "extra", "current" and "decay_rate", as mpmath numbers."""
    rates = {name: regime.rates[name] for name in ("p", "q", "beta")}
    values = dict(zip([*(symbol.name for symbol in _NAMED), "extra", "current"], _named()(**rates), strict=True))
    if regime.phase == "critical" and abs(values["phi"]) < mp.sqrt(mp.eps) * 1e-20:
        values["phi"] = values["imbalance"] = mp.mpf(0)  # What is left there is rounding.
    slowest = _bands(mp)(wave=mp.pi / (regime.sites + 1), **values)[0]
    return values | {"decay_rate": slowest if regime.sites > 1 else values["extra"]}


def precise_bands(sites: int, values: dict[str, Any]) -> tuple[list[Any], list[Any]]:
    """λ₋ and λ₊ as mpmath numbers."""
    pairs = [_bands(mp)(wave=n * mp.pi / (sites + 1), **values) for n in range(1, sites // 2 + 1)]
    return [pair[0] for pair in pairs], [pair[1] for pair in pairs]


def bands(sites: int, values: dict[str, Any]) -> Bands:
    floats = {name: float(value) for name, value in values.items()}
    waves = np.pi * np.arange(1, sites // 2 + 1) / (sites + 1)
    lower, upper = _bands(np)(wave=waves, **floats)
    return Bands(
        **{symbol.name: floats[symbol.name] for symbol in _NAMED[:7]},
        wave_numbers=read_only(waves),
        lower=read_only(lower),
        upper=read_only(upper),
        extra=floats["extra"] if sites % 2 else None,
    )


def as_published(regime: Regime, values: dict[str, Any]) -> AsPublished:
    # The paper sets p = 1, so time is rescaled to that and back.
    p = regime.rates["p"]
    phi, rate = _published()(q=regime.rates["q"] / p, wave=mp.pi / (regime.sites + 1), **values)
    return AsPublished(float(phi) if values["phi"] else 0.0, float(p * rate))
