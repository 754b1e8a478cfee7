"""What can be asked of a steady state beyond its profile, and how each order works it out."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from theory.closure import counting
from theory.closure.equations import Equations
from theory.closure.steady import Watcher
from theory.model import Array, InputError, Symmetry, System, counted_bonds, is_frozen, network_of, symmetry_of
from theory.support.arrays import Indices

MAX_COVARIANCE_SITES = 2001


@dataclass(frozen=True, eq=False)
class Extras:
    """With `signs` by bond, the fluctuations of that count, over the `durations` too. The count has this `symmetry`."""

    signs: Indices | None = None
    symmetry: Symmetry | None = None
    durations: Array | None = None
    covariance: bool = False

    @classmethod
    def asked(
        cls, system: System, times: Array | None, fluctuations: bool, at: int, single_bond: bool, covariance: bool
    ) -> Extras:
        if not fluctuations and (at != 0 or single_bond):
            raise InputError("at and single_bond say which hops are counted, so they need fluctuations")
        if covariance and system.sites > MAX_COVARIANCE_SITES:
            raise InputError(f"the covariance is limited to {MAX_COVARIANCE_SITES:,} sites along the flow")
        if not fluctuations:
            return cls(covariance=covariance)
        if system.periodic and not is_frozen(system) and not np.all(network_of(system).reach):
            raise InputError(
                "some sites of this closed lattice end up always full or always empty, and the closure's fluctuations "
                "cannot leave those out; use `exact` or `simulate fluctuations`"
            )
        signs, symmetry = counted_bonds(system, at), symmetry_of(system)
        if single_bond:  # A link's reverse bonds are listed in the order of its forward ones.
            signs = signs * np.isin(np.arange(len(signs)), [np.argmax(signs == sign) for sign in set(signs) - {0}])
            symmetry = Symmetry(1, np.zeros(system.sites * system.columns, np.int64))
        return cls(signs, symmetry, times, covariance)

    def count(self, equations: Equations, state: Array, watcher: Callable[[str, float], Watcher]) -> dict[str, Any]:
        """As `counting.count`. One bond's hops disturb a tube on one side, so its moments are then all told apart."""
        assert self.signs is not None and self.symmetry is not None
        if self.symmetry.turns != equations.sectors[0].symmetry.turns:
            equations, state = equations.unfolded(state)
        return counting.count(equations, state, self.signs, self.durations, watcher)
