"""Which systems have one bulk rate, as the solved models need."""

from __future__ import annotations

import math
from typing import NamedTuple

from theory.model import System, Trait


class UniformBulk(NamedTuple):
    """The one `rate` out of a site, and α and β in units of it."""

    rate: float
    alpha: float
    beta: float

    @property
    def is_on_line(self) -> bool:
        return math.isclose(self.alpha + self.beta, 1, rel_tol=1e-15)


def uniform_bulk(system: System) -> UniformBulk | None:
    """None unless the system is plain, its bulk has one rate, and that and both end rates are positive."""
    alpha, *bulk, beta = system.link_rates.tolist() if Trait.CLOSED_FORMS.of(system) else (0, 0)
    if not bulk or min(bulk) != max(bulk) or not (alpha and beta and bulk[0]):
        return None
    return UniformBulk(bulk[0], alpha / bulk[0], beta / bulk[0])


def uniform_ring(system: System) -> float | None:
    """The one forward rate of a closed chain that has only one."""
    rates = system.link_rates if system.periodic and system.columns == 1 and Trait.RINGS.of(system) else None
    return float(rates[0]) if rates is not None and rates.min() == rates.max() else None


def uniform_chain(system: System) -> UniformBulk | None:
    return uniform_bulk(system) if system.columns == 1 else None
