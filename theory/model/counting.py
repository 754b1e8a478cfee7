"""Which hops a count of particles takes in, for every method that gives its fluctuations."""

from __future__ import annotations

from theory.model.parameters import whole_number
from theory.model.system import System, network_of
from theory.support.arrays import Indices
from theory.support.errors import InputError


def counted_bonds(system: System, at: int) -> Indices:
    """By bond: 1 if its hops add to the count through link `at`, -1 if they take from it, and otherwise 0."""
    network = network_of(system)
    signs: Indices = network.through(whole_number(at, "at", 0, network.last_link - system.periodic))
    if not signs.any():
        raise InputError(f"this system has no bond in link {at}")
    return signs
