"""What an exact method is asked, and what it says of itself."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from theory.model import Array, Clock, System, Trait, network_of, site_density
from theory.support.store import Store

STEADY = ("current", "density", "correlation", "site_density", "flow")
COUNTING = ("variance_rate", "fano", "variance", "cumulant_function")
EVERYTHING = (*STEADY, "covariance", "gap", "frequency", "mode", "transient", *COUNTING)


@dataclass
class Remarks:
    """What a method has to say beside its values. `uncertainty` is by result key, and only for what is not exact."""

    notes: list[str] = field(default_factory=list)
    uncertainty: dict[str, float] = field(default_factory=dict)
    bond_dimension: int | None = None
    converged: bool = True
    earlier_courses: Sequence[Array] = ()  # At the two bond dimensions before the last, for judging a fit to it.


@dataclass(frozen=True)
class Request:
    """`watch` is told the stage of the work, and the share of it that is done. The count that fluctuates is the one
    through link `at`, and `tilt` weights the one through the entry."""

    system: System
    times: Array | None
    start: Array
    clock: Clock
    watch: Callable[[str, float], None]
    at: int
    tilt: Array | None
    error: float
    jobs: int
    store: Store
    remarks: Remarks = field(default_factory=Remarks)

    @property
    def signs(self) -> Array:
        """By bond, its weight in the count. A graph with no entry counts nothing."""
        return network_of(self.system).through(self.at).astype(float)


class Method(NamedTuple):
    """`gives` lists, at no cost, the result keys that it has for a system. `solve` gets the keys that are still wanted,
    and returns values by key; one that it could not find after all is None. `manual` is its row in docs/model.md.
    A method that `is_costly` gives only what the user asks for by name, unless it has to give the steady state."""

    name: str
    gives: Callable[[System], Collection[str]]
    solve: Callable[[Request, Collection[str]], dict[str, Any]]
    manual: str
    is_costly: bool = False


def steady_values(system: System, density: Array, flows: Array) -> dict[str, Any]:
    """By result key, from the density of every site and the flow through every bond."""
    network, density = network_of(system), np.clip(density, 0, 1)
    return {
        "current": network.current(flows),
        "density": network.profile(density),
        "correlation": network.correlation(flows, density),
        "site_density": site_density(system, density),
        "flow": None if Trait.RINGS.of(system) else flows,
    }


def ring_covariance(system: System, by_site: Array) -> Array:
    """Of the rings' densities [N][N], from that of all sites."""
    network = network_of(system)
    return network.profile(network.profile(by_site).T)


def mode_profile(system: System, by_site: Array) -> Array:
    """A mode's ring averages, with the largest scaled to +1."""
    profile = network_of(system).profile(by_site)
    # A closed lattice may have a crest and a trough of one size, and rounding should not choose between them.
    largest = np.abs(profile) >= np.abs(profile).max() * (1 - 1e-8 * system.periodic)
    return profile / profile[largest.argmax()]
