"""The uniform chain at large N: the Bethe gap by phase, and domain-wall theory. Neither is exact at finite N."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from theory.model import Array, read_only

# gap·N^{3/2}, by how many of α and β equal ½ while the rest exceed it. The tests extrapolate `bethe.gap` to them.
POWER_LAW_AMPLITUDES = (3.57806, 2.83154, 1.84746)


@dataclass(frozen=True, eq=False)
class Asymptotic:
    """Large-N forms, evaluated at this N.

    `gap_limit` is the gap as N → ∞, and `large_n_gap` adds its leading dependence on N (de Gier and Essler,
    J. Stat. Mech. P12011, 2006). The domain-wall values (Kolomeisky et al., J. Phys. A 31, 6911, 1998; Dudziński
    and Schütz, J. Phys. A 33, 8351, 2000) are None in the maximal-current phase, which has no wall.
    """

    gap_limit: float
    large_n_gap: float
    domain_wall_gap: float | None
    domain_wall_density: Array | None


def large_n(sites: int, alpha: float, beta: float, unit: float) -> Asymptotic:
    """For α, β > 0 in units of the bulk rate `unit`."""
    slow, fast = sorted((alpha, beta))
    if slow >= 0.5:
        return Asymptotic(0.0, unit * POWER_LAW_AMPLITUDES[(slow, fast).count(0.5)] * sites**-1.5, None, None)
    limit, curvature = _gapped(slow, fast)
    wall_gap, wall_density = _domain_wall(sites, min(alpha, 0.5), min(beta, 0.5))
    return Asymptotic(unit * limit, unit * (limit + curvature * (math.pi / sites) ** 2), unit * wall_gap, wall_density)


def _gapped(slow: float, fast: float) -> tuple[float, float]:
    """The gap's limit, and the coefficient of (π/N)²."""
    # Past this rate the gap no longer depends on the faster end.
    threshold = 1 / (1 + (1 / slow - 1) ** (-1 / 3))
    effective = min(fast, threshold)
    root = math.sqrt((1 / slow - 1) * (1 / effective - 1))
    limit = (math.sqrt(slow * (1 - slow)) - math.sqrt(effective * (1 - effective))) ** 2 / (1 - slow - effective)
    return limit, (1 if fast < threshold else 4) / (root - 1 / root)


def _domain_wall(sites: int, alpha: float, beta: float) -> tuple[float, Array]:
    """A wall between densities α and 1 - β that walks on the L links. A rate above ½ acts as ½."""
    jump = 1 - alpha - beta
    left, right = alpha * (1 - alpha) / jump, beta * (1 - beta) / jump
    gap = (math.sqrt(left) - math.sqrt(right)) ** 2 + 4 * math.sqrt(left * right) * math.sin(
        math.pi / (2 * sites + 2)
    ) ** 2
    logs = np.arange(sites + 1) * math.log(right / left)
    behind = np.cumsum(np.exp(logs - logs.max()))
    return gap, read_only(alpha + jump * behind[:-1] / behind[-1])
