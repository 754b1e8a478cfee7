"""The moves along and round a closed lattice that map it onto itself, and the waves that they allow."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from theory.model.system import System, symmetry_of
from theory.model.traits import Trait
from theory.support.arrays import Indices


@dataclass(frozen=True, eq=False)
class Translations:
    """The lattice is `slides` × `turns` copies of one cell. By site, `place` is ``slide * turns + turn`` of its cell,
    and `orbit` its number within it. All the slides together come to `twist` turns.

    A wave is numbered like a place, by its periods along and round the lattice.
    """

    turns: int
    slides: int
    twist: int
    place: Indices
    orbit: Indices

    @property
    def cells(self) -> int:
        return self.turns * self.slides

    @property
    def orbits(self) -> int:
        return len(self.orbit) // self.cells

    @cached_property
    def sites(self) -> Indices:
        """By ``place * orbits + orbit``. The first of them make up the cell at place 0."""
        return np.argsort(self.place * self.orbits + self.orbit)

    def seen_from(self, origin: Any, site: Any) -> Indices:
        """Where `site` is in `sites`, once the lattice is moved to bring `origin` to place 0."""
        (slide, turn), (first_slide, first_turn) = (np.divmod(self.place[each], self.turns) for each in (site, origin))
        laps, slide = np.divmod(slide - first_slide, self.slides)
        return (slide * self.turns + (turn - first_turn + laps * self.twist) % self.turns) * self.orbits + self.orbit[
            site
        ]

    def phase(self, wave: Any, site: Any) -> Any:
        (along, round_), (slide, turn) = np.divmod(wave, self.turns), np.divmod(self.place[site], self.turns)
        periods = round_ * turn * self.slides + (along * self.turns + round_ * self.twist) * slide
        return np.exp(2j * np.pi * (periods % self.cells / self.cells))

    def wave_less(self, wave: Any, other: Any) -> Indices:
        laps, round_ = np.divmod(wave % self.turns - other % self.turns, self.turns)
        return (wave // self.turns - other // self.turns + laps * self.twist) % self.slides * self.turns + round_

    @cached_property
    def _skew(self) -> Any:
        periods = np.outer(np.arange(self.slides), np.arange(self.turns)) * self.twist / self.cells
        return np.exp(2j * np.pi * periods)[:, :, None]

    def waves_of(self, field: Any) -> Any:
        """The amplitudes […, wave, orbit] of values […, site], in the order of `sites`."""
        round_ = np.fft.fft(field.reshape(*field.shape[:-1], self.slides, self.turns, -1), axis=-2, norm="forward")
        return np.fft.fft(round_ / self._skew, axis=-3, norm="forward").reshape(*field.shape[:-1], self.cells, -1)

    def field_of(self, waves: Any) -> Any:
        """The inverse of `waves_of`."""
        along = np.fft.ifft(waves.reshape(*waves.shape[:-2], self.slides, self.turns, -1), axis=-3, norm="forward")
        return np.fft.ifft(along * self._skew, axis=-2, norm="forward").reshape(*waves.shape[:-2], -1)


def translations_of(system: System) -> Translations:
    """With the smallest cell after which the rates repeat. A graph or an open system is one cell long."""
    (turns, offsets), rings, period = symmetry_of(system), system.sites, system.sites
    if system.periodic and Trait.RINGS.of(system):
        # Two rings on, a torus looks the same but for half a turn, which a ribbon cannot make.
        rates, step = system.link_rates[1:], 1 if system.columns == 1 else 2 if turns > 1 else 4
        lengths = np.arange(step, rings + 1, step)
        period = next(int(n) for n in lengths[rings % lengths == 0] if np.array_equal(rates[n:], rates[: rings - n]))
    column, ring = np.divmod(np.arange(rings * system.columns), rings)
    slide, orbit = np.divmod(ring, period)
    if turns == 1:
        return Translations(1, rings // period, 0, slide, column * period + orbit)
    half_turns = period // 2 % 2
    turn = (2 * column + offsets[ring] - offsets[orbit] - half_turns * slide) // 2 % turns
    return Translations(turns, rings // period, half_turns * rings // period // 2, slide * turns + turn, orbit)
