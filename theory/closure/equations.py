"""The closure's equations on a bond list: d/dt of the state, and its derivative."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from theory.closure.closed.holding import Holding, fixed_start
from theory.closure.layout import ONE, sectors
from theory.closure.motion import Motion
from theory.closure.terms import Contribution, Term, linear_map
from theory.model import RESERVOIR, Array, Bonds, Symmetry
from theory.support.workers import Workers
from theory.symbolic import closure


@dataclass(frozen=True)
class Linearised:
    """The Jacobian at a state. Each of `parts` writes one sector's rows of it, times a direction, into zeros."""

    parts: list[Callable[[Array, Array], None]]

    def __call__(self, direction: Array) -> Array:
        out = np.zeros(len(direction), direction.dtype)
        for n in range(len(self.parts)):
            self.write(n, direction, out)
        return out

    def write(self, n: int, direction: Any, out: Any) -> None:
        """Part `n`, for a direction that may be complex."""
        if not np.iscomplexobj(direction):
            return self.parts[n](direction, out)
        for component, into in ((direction.real, out.real), (direction.imag, out.imag)):
            self.parts[n](np.ascontiguousarray(component), image := np.zeros(len(out)))
            into += image


class Equations:
    """The closure of `order`. Without `compiled`, every term is evaluated by numpy, at any order but slowly.

    A closed lattice is held to its number of `particles`. `least_rate` is below that of any mode.
    """

    def __init__(
        self,
        bonds: Bonds,
        symmetry: Symmetry,
        order: int,
        workers: Workers,
        compiled: bool = True,
        particles: int | None = None,
    ) -> None:
        self.bonds, self.order, self.workers, self.particles = bonds, order, workers, particles
        self.sectors = sectors(symmetry, order)
        self.size = self.sectors[-1].cells.stop
        in_first_column = np.where(bonds.source == RESERVOIR, bonds.target, bonds.source) < len(symmetry.offsets)
        distinct = Bonds._make(values[in_first_column] for values in bonds)
        self.motion = Motion(self.sectors, distinct)

        self.least_rate = 0.1 * float(np.median(bonds.rate)) / len(symmetry.offsets) ** 2
        self._holding = None if particles is None else Holding(self.sectors, particles, self.least_rate)

        self._triples, self._contributions = None, []
        for size in range(1, order + 1):
            bystanders = closure.BYSTANDERS
            sets = [ends + bystanders[: size - len(ends)] for ends in ("i", "j", "ij") if len(ends) <= size]
            if compiled and size == order == 3:
                from theory.closure.triples import Triples  # Only order 3 needs numba.

                self._triples = Triples(self.sectors, self.motion, workers)
                changes = {"ijk": closure.contact_correction()}
            else:
                changes = {letters: closure.closed_change(letters, order) for letters in sets}
            self._contributions.append(
                [Contribution(change, at, self.sectors, distinct) for at, change in changes.items()]
            )

    def state_from(self, lower: Array) -> Array:
        """The state of a lower order, with the higher moments zero."""
        return np.r_[lower, np.zeros(self.size - len(lower))]

    def uncorrelated(self, site_density: Array) -> Array:
        return self.state_from(np.r_[0.0, 1.0, site_density[: self.sectors[0].count]])

    def start(self, site_density: Array) -> Array:
        """As uncorrelated as the number of particles allows."""
        return self.uncorrelated(site_density) if self.particles is None else fixed_start(self.sectors, site_density)

    def unfolded(self, state: Array) -> tuple[Equations, Array]:
        """The same equations and `state`, with all the sites round a tube told apart."""
        symmetry = Symmetry(1, np.zeros(self.sectors[0].count * self.sectors[0].symmetry.turns, np.int64))
        equations = Equations(self.bonds, symmetry, self.order, self.workers, particles=self.particles)
        cells = [old.cell(new.orbits.T) for old, new in zip(self.sectors, equations.sectors, strict=True)]
        return equations, np.r_[state[: ONE + 1], state[np.concatenate(cells)]]

    def densities(self, vector: Array) -> Array:
        """By orbit, as a view."""
        return vector[ONE + 1 : self.sectors[0].cells.stop]

    def flows(self, state: Array) -> Array:
        """Through every bond."""
        ends = {closure.SOURCE: self.bonds.source, closure.TARGET: self.bonds.target}
        return Term(closure.closed_change(closure.TARGET, self.order), self.sectors, self.bonds.rate, ends).value(state)

    def site_jacobian(self, state: Array) -> Any:
        """Mean field's sparse Jacobian at the densities of `state`, by orbit."""
        return self.motion.matrix(*self.motion.weights(state)[:2])

    def change(self, state: Array) -> Array:
        out = np.zeros(self.size)
        if self._triples:
            self._triples.set_value(state, out)
        for contributions in self._contributions:
            for contribution in contributions:
                contribution.add_value(state, out)
        if self._holding:
            self._holding.add_value(state, out)
        return out

    def linearised(self, state: Array) -> Linearised:
        parts = [linear_map(contributions, state) for contributions in self._contributions]
        if self._triples:
            free, contacts = self._triples.linear_map(state), parts.pop()

            def third(direction: Array, out: Array) -> None:
                free(direction, out)
                contacts(direction, out)

            parts.append(third)
        if self._holding:
            parts = [self._holding.added_to(part, n, state) for n, part in enumerate(parts)]
        return Linearised(parts)
