"""The orders for a closed lattice, whose slowest mode may travel, and may run round a torus as well as along it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from theory.closure.closed import repeating, sum_rules
from theory.closure.closed.repeating import Repeating
from theory.closure.closed.waves import SAME, Wave, rate_values, slow_waves
from theory.closure.equations import Equations
from theory.closure.extras import Extras
from theory.closure.layout import ONE
from theory.closure.resources import has_many_cells, unfolding_fits
from theory.closure.solution import Solver, by_orbit_of
from theory.model import Array, ComputationError, network_of
from theory.model.translations import Translations, translations_of
from theory.support.workers import Workers

# Raise this with any change to the numbers of closed lattices alone.
CLOSED_ALGORITHM = 1
# A mode that is this many times faster than the slowest at one order is not followed to the next.
_BEATEN = 1.25
_MIXED = "the slowest wave mixes with pairs of waves, as it does on any long, thin lattice"
# Correlations may move a mode by up to this share of its own rate. Further, and it has met the pairs of waves.
_FURTHEST = 10.0
# Where order 2 multiplies mean field's decay rate or variance rate by this, it is far too high on a uniform ring. Order
# 3 then has several modes like the one followed, and no way to choose.
_OVERSHOOT = 3.0
_LONG_WAVES = (
    "Long waves dominate the {}, as on any long, thin lattice. Order 2 then overshoots it, perhaps by more than its "
    "uncertainty."
)


@dataclass
class ClosedSolver(Solver):
    """`_running` has each mode that is still followed: as in mean field, and its latest rate and vector."""

    _running: dict[int, list[tuple[Wave, complex, Any]]] = field(default_factory=dict)

    @cached_property
    def _group(self) -> Translations:
        return translations_of(self.system)

    def solve(self) -> None:
        super().solve()
        for name in ("decay_rate", "variance_rate") if len(self.orders) == 2 else ():
            first, second = (getattr(order, name) for order in self.orders)
            if first and second and second > _OVERSHOOT * first:
                self.notes.append(_LONG_WAVES.format(name.replace("_", " ")))

    def _cached(self, order: int, part: str, work: Callable[[Equations], dict[str, Any]], *conditions: Any) -> Any:
        return super()._cached(order, part, work, *conditions, CLOSED_ALGORITHM)

    def _equations(self, order: int, workers: Workers, part: str = "steady") -> Any:
        if order > 1 and part != "course" and has_many_cells(self.system):
            return Repeating(self.system, order, workers)
        return super()._equations(order, workers)

    def _mean_field_mode(self, equations: Equations, state: Array) -> Array | None:
        if self.orders[0].decay_rate is None:
            return None
        slowest = self._waves[0]
        return self._by_site(slowest)[: equations.sectors[0].count].real if self._has_profile(slowest) else None

    @cached_property
    def _waves(self) -> list[Wave]:
        return slow_waves(self.system, by_orbit_of(vars(self.orders[0])))

    def _by_site(self, wave: Wave) -> Any:
        return wave.density[self._group.orbit] * self._group.phase(wave.wave, np.arange(len(self._group.orbit)))

    def _has_profile(self, wave: Wave) -> bool:
        return wave.is_alone and np.abs(network_of(self.system).profile(self._by_site(wave))).max() > SAME

    def _steady_state(self, equations: Any, guess: Array) -> Array:
        if not isinstance(equations, Repeating):
            return super()._steady_state(equations, guess)
        return equations.steady_state(guess, self._watcher(equations.order, "steady state", repeating.STEADY_TOLERANCE))

    def _count(self, extras: Extras, equations: Any, state: Array) -> dict[str, Any]:
        if isinstance(equations, Repeating):  # A hop through one link breaks the symmetry along the flow.
            cell, equations = equations.cell, super()._equations(equations.order, equations.workers)
            lower = [state[cell.cell(sector.sites())] for sector in equations.sectors[:2]]
            guess = equations.state_from(np.concatenate([state[: ONE + 1], *lower]))
            guess[equations.sectors[1].unused] = 0
            try:
                state = self._steady_state(equations, guess)
            except ComputationError as error:
                return {"failure": f"variance rate: {error}"}
        return super()._count(extras, equations, state)

    def _slowest(self, equations: Any, state: Array, lower: Any) -> tuple[dict[str, Any], None]:
        order, followed = equations.order, []
        if order == 2:
            self._running[1] = [(wave, wave.rate, None) for wave in self._waves]
        if order - 1 not in self._running:
            raise ComputationError("the order below has none to continue")
        for wave, rate, vector in self._running[order - 1]:
            if rate.real > _OVERSHOOT * wave.rate.real:
                raise ComputationError(_MIXED)
            try:
                found = self._follow(equations, state, wave, rate, vector)
            except _TooLargeError:
                raise
            except ComputationError:
                raise ComputationError(_MIXED) from None
            if not (found[0].real > 0 and abs(found[0] - wave.rate) < _FURTHEST * wave.rate.real):
                raise ComputationError(_MIXED)
            followed.append((wave, *found))
        wave, rate, vector = min(followed, key=lambda each: each[1].real)
        self._running[order] = [each for each in followed if each[1].real < _BEATEN * rate.real]
        values: dict[str, Any] = rate_values(rate)
        if self._has_profile(wave) and not values["frequency"]:
            density = (
                equations.densities(vector)
                if not isinstance(equations, Repeating)
                else self._by_site(wave._replace(density=vector[equations.cell.singles]))
            )
            values["mode"] = (density / density[np.abs(density).argmax()]).real
        return values, None

    def _follow(self, equations: Any, state: Array, wave: Wave, rate: complex, lower: Any) -> tuple[complex, Any]:
        watch = self._watcher(equations.order, "decay rate", sum_rules.TOLERANCE)
        if isinstance(equations, Repeating):
            return self._if_of_density(equations, state, *equations.mode(state, wave, lower, watch))
        if wave.wave % self._group.turns:  # It runs round the torus, so the columns must be told apart.
            if not unfolding_fits(self.system, equations.order):
                raise _TooLargeError("a wave round the torus may be the slowest, and that takes too much memory")
            equations, state = equations.unfolded(state)
        start = np.r_[0, 0, self._by_site(wave)[: equations.sectors[0].count]] if lower is None else lower
        return self._if_of_density(equations, state, *sum_rules.follow(equations, state, rate, start, watch))

    def _if_of_density(self, equations: Any, state: Array, rate: complex, vector: Any) -> tuple[complex, Any]:
        """Pairs of waves have rates near mean field's, and so would pass for a mode that has hardly moved. They are
        told by lying more in the pairs than in the densities, beyond what a fixed number of few particles forces."""
        particles = self.system.particles or 0
        fewest = min(particles, self.system.sites * self.system.columns - particles)
        if not _weight(equations, state, vector, 2) < (1 + 1 / fewest) * _weight(equations, state, vector, 1):
            raise ComputationError(_MIXED)
        return rate, vector

    def _with_rivals(self, order: int, values: dict[str, Any]) -> dict[str, Any]:
        return values


def _weight(equations: Any, state: Array, vector: Any, size: int) -> float:
    """The squared length of `vector` in the moments of `size` sites, with each site measured by its fluctuation."""
    if isinstance(equations, Repeating):
        pairs = equations.cell.all_pairs
        sites, copies = (pairs, np.not_equal(*pairs)) if size == 2 else (pairs[:1, :: equations.cell.sites], 1)
    else:
        sites, copies = equations.sectors[size - 1].sites(), equations.sectors[size - 1].sets()
    density = np.array([state[equations.sectors[0].cell(each[None])] for each in sites])
    squares = np.abs(vector[equations.sectors[size - 1].cell(sites)]) ** 2
    return float(np.sum(copies * squares / np.maximum(density * (1 - density), 1e-12).prod(axis=0))) / size


class _TooLargeError(ComputationError):
    pass
