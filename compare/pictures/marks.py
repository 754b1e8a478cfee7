"""One series as points, a curve or a map, and the key to what their styles mean."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from compare.pictures.charts import Series
from compare.pictures.palette import GREY, add_bar, colour_index, colour_of, scale_of

_MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")
_DASHES: dict[str, Any] = {
    "theory": "-",
    "published": (0, (5, 2)),
    "closure": "-",
    "exact": (0, (5, 1.5, 1, 1.5)),
    "fit": (0, (2, 1)),
    "guide": ":",
    "limit": ":",
}
# Where one colour stands for a whole result, mean field is told from the closure by its dashes.
_MEAN_FIELD_DASHES = (0, (2.5, 1.5))
# What stands for a curve where its points must not be joined.
_UNJOINED = {"closure": ("D", 5.0), "exact": ("x", 6.0)}
_WIDTHS = {"": None, "x": 1.8, "y": 0.7}
_POINTS = ("simulation", "data")
_MOST_MARKED = 40
SHADE = 0.22
SUBLATTICES = {"x": "sublattice x, odd ℓ", "y": "sublattice y, even ℓ"}


def draw_series(axes: Axes, series: Series, on_map: bool) -> Any:
    """Returns the artist that stands for it in a legend."""
    style: dict[str, Any] = {"color": colour_of(series), "label": series.label}
    if series.kind == "map":
        mesh = axes.pcolormesh(series.x, series.y, series.z, shading="nearest", rasterized=True)
        mesh.set(**scale_of(series))
        add_bar(axes, mesh, series.label)
        axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())
        return mesh
    if series.kind == "limit":
        return axes.axvline(series.x, linestyle=_DASHES["limit"], **style)
    x, y = (np.atleast_1d(np.array(values, float)) for values in np.broadcast_arrays(series.x, series.y))
    if series.uncertainty is not None:
        _shade(axes, series, x, y)
    size = 3.2 if x.size <= 150 else 1.2
    if series.kind in _POINTS:
        is_open = series.kind == "data" or series.sublattice == "y"
        style |= {"markersize": size + 1.5 * (series.kind == "data"), "markeredgewidth": 0.8}
        style |= {"markerfacecolor": "none"} if is_open else {}
        return axes.errorbar(x, y, series.error, fmt=_MARKERS[colour_index(series)], elinewidth=0.7, zorder=3, **style)
    if series.names is not None:
        marker, size = _UNJOINED.get(series.kind, ("_", 11.0))
        return axes.plot(
            x, y, marker, markersize=size * min(1, 6 / max(x.size, 1) ** 0.5), markerfacecolor="none", **style
        )[0]
    is_recoloured = series.kind == "theory" and isinstance(series.colour, str)
    if series.is_sampled and x.size <= _MOST_MARKED:
        marker, size = _UNJOINED.get(series.kind, (".", 5.0))
        style |= {"marker": marker, "markersize": 0.7 * size, "markerfacecolor": "none", "markeredgewidth": 0.7}
    elif (alone := _is_alone(y)).any():
        style |= {"marker": "_", "markevery": alone.tolist(), "markersize": 25 if x.size == 1 else 10}
    return axes.plot(
        x,
        y,
        linestyle=_MEAN_FIELD_DASHES if is_recoloured else _DASHES[series.kind],
        linewidth=1.6 if on_map else _WIDTHS[series.sublattice],
        path_effects=[withStroke(linewidth=3, foreground="white")] if on_map else None,
        **style,
    )[0]


def _is_alone(y: Any) -> Any:
    """By point: whether it has no neighbour, so that a line would not show it."""
    known = np.pad(np.isfinite(y), 1)
    return known[1:-1] & ~known[:-2] & ~known[2:]


def reaches_zero(series: Series) -> bool:
    return series.uncertainty is not None and bool(
        np.any(np.array(series.uncertainty, float) >= np.array(series.y, float))
    )


def _shade(axes: Axes, series: Series, x: Any, y: Any) -> None:
    bound = np.array(series.uncertainty, float)
    low, high = y - bound, y + bound
    style: dict[str, Any] = {"color": colour_of(series), "alpha": SHADE, "zorder": 1}
    # On a logarithmic axis a band that includes zero would cover all that lies under it, so a few points get bars.
    is_bottomless = series.is_sampled and axes.get_yscale() == "log" and reaches_zero(series)
    apart = _is_alone(y) | (series.names is not None) | is_bottomless
    if apart.any():
        axes.vlines(x[apart], low[apart], high[apart], linewidth=9 * min(1, 5 / x.size**0.5), **style)
    if not apart.all():
        axes.fill_between(x, low, high, linewidth=0, **style)


def sublattice_keys(series: Sequence[Series]) -> list[str]:
    return [text for name, text in SUBLATTICES.items() if any(each.sublattice == name for each in series)]


def draw_keys(axes: Axes, series: Sequence[Series]) -> None:
    """Empty lines that give a legend its entries for the sublattices, unless it has them."""
    for name, text in SUBLATTICES.items():
        kinds = {each.kind in _POINTS for each in series if each.sublattice == name}
        if kinds and text not in axes.get_legend_handles_labels()[1]:
            style = "o" * (True in kinds) + "-" * (False in kinds)
            face = "white" if name == "y" else GREY
            axes.plot(
                [], [], style, color=GREY, linewidth=_WIDTHS[name], markersize=4, markerfacecolor=face, label=text
            )
