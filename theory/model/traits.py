"""What a kind of system supports. Code asks for the trait that it needs, and never for the kind."""

from __future__ import annotations

from enum import Enum
from typing import TYPE_CHECKING

from theory.support.errors import InputError

if TYPE_CHECKING:
    from theory.model.system import System


class Trait(Enum):
    """Each value names the systems that have the trait."""

    CLOSED_FORMS = "a plain chain or tube, with open ends, one-way hops and no more"
    RINGS = "a chain, tube or ribbon, since a graph has no rings"
    END_RATES = "an open chain, tube or ribbon, since a graph or a closed lattice has no α and β"
    RESERVOIRS = "an open system, and not for a closed one with a fixed number of particles"
    UNLIKE_COLUMNS = "a ribbon"

    def of(self, system: System) -> bool:
        if self is Trait.CLOSED_FORMS:
            return system.is_plain
        if self is Trait.UNLIKE_COLUMNS:
            return system.ribbon
        has_rings, is_open = system.graph is None, not system.periodic
        return {Trait.RINGS: has_rings, Trait.RESERVOIRS: is_open, Trait.END_RATES: has_rings and is_open}[self]

    def require(self, system: System, use: str, instead: str = "") -> None:
        """Refuse a system that lacks the trait. `use` is a subject with its verb, as in "the sine start is"."""
        if not self.of(system):
            raise InputError(f"{use} only for {self.value}" + (instead and f"; use {instead}"))
