"""Mean field's slow modes on a closed lattice. Each is a wave, and may travel."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import scipy

from theory.closure.closed.cell import Cell
from theory.closure.perron import balancing
from theory.model import Array, ComputationError, System, network_of
from theory.model.translations import translations_of

MAX_CELL_SITES = 2001
# Past this many multiply-adds, only the longest waves are tried.
_ALL_WAVES = 3e7
# Higher orders may rank the modes differently, but hardly one that is this many times faster in mean field.
_REACH, _MOST_MODES = 1.6, 4
SAME = 1e-7


class Wave(NamedTuple):
    """A disturbance decays as exp(−`rate`·t). `density` is by orbit of the cell. `is_alone` says that no other mode has
    the same rate, as its mirror image may."""

    rate: complex
    wave: int
    density: Any
    is_alone: bool


def slow_waves(system: System, by_orbit: Array) -> list[Wave]:
    """From the slowest, and one of each set of mirror images. `by_orbit` is mean field's steady density."""
    fills, drains = network_of(system).reach
    if not np.all(fills & drains):
        raise ComputationError("some sites end up always full or always empty, and only `exact` follows that")
    group = translations_of(system)
    if group.orbits > MAX_CELL_SITES:
        raise ComputationError(
            f"on a closed lattice it is limited to rates that repeat within {MAX_CELL_SITES:,} sites"
        )
    cell, waves = Cell(system.bonds, group, 1), np.arange(group.cells)
    if group.cells * cell.count**3 > _ALL_WAVES:
        waves = waves[np.isin(waves // group.turns, (0, 1, group.slides - 1)) & (waves % group.turns < 2)]
    own, other, _ = cell.weights(np.r_[0, 1, by_orbit[group.sites[: cell.count] % len(by_orbit)]])
    matrices = -cell.motion(own, other, waves)
    rows, columns = np.nonzero(matrices[0].real < 0)
    scales = np.exp(balancing(matrices[0].real[rows, columns], rows, columns, np.zeros(cell.count, np.int64)))
    matrices *= scales / scales[:, None]
    matrices = matrices if np.abs(matrices.imag).max() > 1e-14 * np.abs(own).max() else matrices.real

    rates = np.linalg.eigvals(matrices).astype(complex)
    rates[0, np.abs(rates[0]).argmin()] = np.inf  # That one would change the number of particles.
    found: list[Wave] = []
    for n, branch in zip(*np.unravel_index(np.argsort(rates.real, axis=None), rates.shape), strict=True):
        rate = rates[n, branch]
        if found and (len(found) == _MOST_MODES or not rate.real < _REACH * found[0].rate.real):
            break
        twins = [
            abs(complex(each.rate.real, abs(each.rate.imag)) - complex(rate.real, abs(rate.imag))) for each in found
        ]
        if min(twins, default=np.inf) > SAME * abs(rate):
            is_alone = np.sum(np.abs(rates.real - rate.real) < SAME * abs(rate)) == 1
            found.append(Wave(rate, int(waves[n]), scales * _vector(matrices[n], rate), bool(is_alone)))
    return found


def _vector(matrix: Any, rate: complex) -> Any:
    """By inverse iteration from both sides, whose overlap tells how far rounding may have moved the rate."""
    size = np.abs(matrix).max()
    factors = scipy.linalg.lu_factor(matrix - (rate + 1e-13 * size) * np.eye(len(matrix)))
    right = left = np.cos(np.arange(len(matrix)) ** 2.0)
    for _ in range(2):
        right, left = scipy.linalg.lu_solve(factors, right), scipy.linalg.lu_solve(factors, left, trans=1)
        right, left = right / right[np.abs(right).argmax()], left / np.linalg.norm(left)
    if not 2e-16 * size * np.linalg.norm(right) < 1e-4 * rate.real * abs(left @ right):
        raise ComputationError("rounding hides it")
    return right


def rate_values(rate: complex) -> dict[str, float]:
    """By result key."""
    return {"decay_rate": rate.real, "frequency": abs(rate.imag) * (abs(rate.imag) > 1e-5 * rate.real)}
