"""Where the slow modes live.

A slow side branch, a queue before an exit and a separate part of a graph each have a slowest mode of their own, and
the orders can rank these differently. A *home* is the patch of sites on which one such mode sits in mean field.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import scipy

from theory.closure.perron import perron_mode, separate_parts
from theory.model import Array

# A home reaches as far as its mode has this share of its peak weight.
_EDGE = 0.05
# A mode with less of its weight outside the homes of slower ones is an overtone of theirs, and stays above them.
_ELSEWHERE = 1 / 3
# Holding the other homes still raises a mode's rate by up to this factor. By more, and the mode spans several.
RAISED = 1.25


class Home(NamedTuple):
    """A mode may move the `free` sites: all that its home reaches without crossing that of a slower mode. The slowest
    of a part crosses no home. `rate` is mean field's."""

    free: Any
    part: int
    rate: float


def homes_of(jacobian: Any, weakest: float, fastest: float) -> list[Home]:
    """Those of the modes of mean field's `jacobian` up to the rate `fastest`, from the slowest. Couplings up to
    `weakest` count as none."""
    parts, owner, peaks = separate_parts(jacobian, weakest), np.full(jacobian.shape[0], -1), []
    matrix = _reversible(jacobian, weakest)
    for part in range(parts.max() + 1):
        sites = np.flatnonzero(parts == part)
        _, modes = scipy.linalg.eigh(matrix[sites][:, sites].toarray(), subset_by_value=(-np.inf, fastest))
        for mode in modes.T:
            weight = np.zeros(len(parts))
            weight[sites] = mode**2 * (owner[sites] < 0)
            if weight.sum() > _ELSEWHERE:
                peaks.append(int(weight.argmax()))
                owner[_joined(jacobian, weakest, weight > _EDGE * weight.max(), peaks[-1])] = peaks[-1]
    patches = []
    for n, peak in enumerate(peaks):
        slower = [other for other in peaks[:n] if parts[other] == parts[peak]]
        held = slower or [other for other in peaks if other != peak]
        patches.append(_joined(jacobian, weakest, ~np.isin(owner, held), peak))
    homes = [
        Home(free, int(parts[peak]), perron_mode(jacobian[free][:, free], weakest, only_rate=True)[0])
        for peak, free in zip(peaks, patches, strict=True)
    ]
    return sorted(homes, key=lambda home: home.rate)


def _joined(jacobian: Any, weakest: float, allowed: Any, site: int) -> Any:
    """By site, whether it is in one part with `site`, when only the `allowed` sites may be crossed."""
    mask = scipy.sparse.diags_array(allowed * 1.0)
    pieces = separate_parts(mask @ jacobian @ mask, weakest)
    return pieces == pieces[site]


def _reversible(jacobian: Any, weakest: float) -> Any:
    """A symmetric matrix with each part's slowest rate. On a tree or tube it has all the rates, and a mode's square is
    the product of the left and right eigenvectors, which tells on which sites its rate depends."""
    parts, entries = separate_parts(jacobian, weakest), scipy.sparse.coo_array(jacobian)
    logs: Array = (perron_mode(jacobian, weakest)[1] - perron_mode(jacobian.T, weakest)[1]) / 2
    inside = (parts[entries.row] == parts[entries.col]) & (entries.data != 0)
    values, rows, columns = entries.data[inside], entries.row[inside], entries.col[inside]
    half = scipy.sparse.csr_array((-values * np.exp(logs[columns] - logs[rows]) / 2, (rows, columns)), entries.shape)
    return scipy.sparse.csr_array(half + half.T)
