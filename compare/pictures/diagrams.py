"""Sites and the arrows between them. Lengths are in the diagram's own unit, about that of a bond."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection, LineCollection, PolyCollection
from matplotlib.patheffects import withStroke

from compare.pictures.charts import Series
from compare.pictures.names import shortened, text_style
from compare.pictures.palette import add_bar, colour_of, has_scale, scale_of
from theory.model import Array

_RADIUS, _MARGIN = 0.17, 0.45
# How far the middle of an arrow may lie aside, as a share of its length, in order of preference.
_BENDS = np.array([0, 0.12, -0.12, 0.2, -0.2, 0.3, -0.3, 0.45, -0.45])
_CLEARANCE = 0.33
# In points: a bold arrow is lost where the unit is below this, so a disc of this size goes behind it.
_HIGHLIGHT = 22
_MOST_BENT = 600
_MOST_NUMBERS = 45
_ALONG = np.linspace(0, 1, 17)
_SIDES = np.exp(0.25j * np.pi * np.array([-2, 2, -3, -1, 3, 1, 0, 4]))
_HALO = [withStroke(linewidth=2.5, foreground="white")]


def _ends(series: Series) -> Any:
    """[arrows][2], as complex numbers."""
    return (np.asarray(series.x) + 1j * np.asarray(series.y)).reshape(-1, 2)


def _arcs(ends: Any, bends: Any, along: Any = _ALONG) -> Any:
    return ends[..., :1] + (ends[..., 1:] - ends[..., :1]) * (along + 4j * bends[..., None] * along * (1 - along))


def _bends(all_series: Sequence[Series]) -> list[Array]:
    """By series of arrows. Each goes round the sites in its way, and keeps to its own side of one that comes back."""
    arrows = [_ends(series) for series in all_series if series.kind != "sites"]
    sites = np.concatenate([series.x + 1j * series.y for series in all_series if series.kind == "sites"])
    pairs = {tuple(pair) for ends in arrows for pair in ends.round(6).tolist()}

    def bend(ends: Any) -> float:
        choices = _BENDS[tuple(ends[::-1].round(6).tolist()) in pairs :]
        others = sites[np.abs(sites[:, None] - ends).min(axis=1) > 1e-6]
        if len(pairs) > _MOST_BENT or not len(others):
            return choices[0]
        along = np.linspace(0, 1, min(int(5 * abs(ends[1] - ends[0])) + 3, 100))
        room = np.abs(_arcs(ends, choices, along)[..., None] - others).min(axis=(1, 2))
        return choices[np.minimum(room, _CLEARANCE).argmax()]

    return [np.array([bend(pair) for pair in ends]) for ends in arrows]


def extent(all_series: Sequence[Series]) -> tuple[complex, complex]:
    """The lower left and upper right corners of the picture."""
    arrows = [series for series in all_series if series.kind != "sites"]
    drawn = [_arcs(_ends(series), bends).ravel() for series, bends in zip(arrows, _bends(all_series), strict=True)]
    places = np.concatenate([*drawn, *(series.x + 1j * series.y for series in all_series)])
    low, high = (complex(pick(places.real), pick(places.imag)) for pick in (np.min, np.max))
    return low - _MARGIN * (1 + 1j), high + _MARGIN * (1 + 1j)


def draw_diagram(axes: Axes, all_series: Sequence[Series]) -> None:
    low, high = extent(all_series)
    axes.set(xlim=(low.real, high.real), ylim=(low.imag, high.imag), aspect="equal", xticks=[], yticks=[])
    axes.spines[:].set_visible(False)
    unit = min(axes.bbox.width / (high - low).real, axes.bbox.height / (high - low).imag) * 72 / axes.figure.dpi
    arrows = [series for series in all_series if series.kind != "sites"]
    sites, bends = [series for series in all_series if series.kind == "sites"], _bends(all_series)
    for series, bend in zip(arrows, bends, strict=True):
        _draw_arrows(axes, series, bend, unit)
    for series in sites:
        if not series.label.startswith("_"):
            _draw_sites(axes, series, unit)
    arcs = [_arcs(_ends(series), bend, np.linspace(0, 1, 41)) for series, bend in zip(arrows, bends, strict=True)]
    writer = _Writer(axes, unit, np.concatenate([arc.ravel() for arc in arcs]))
    for series in sites:
        _write_names(writer, series)
    numbered = [(series.z[::2], arc) for series, arc in zip(arrows, arcs, strict=True) if series.z is not None]
    if sum(len(values) for values, _ in numbered) <= _MOST_NUMBERS:
        for values, arc in numbered:
            for value, points in zip(values, arc, strict=True):
                side = 1j * np.exp(1j * np.angle(points[-1] - points[0]))
                spots = [(points[n] + 0.09 * way, way) for n in (19, 15, 24, 11, 28) for way in (side, -side)]
                writer.write(f"{value:.3g}", spots, color="#555555")


def _as_points(places: Any) -> Array:
    return np.stack([places.real, places.imag], axis=-1)


def _draw_arrows(axes: Axes, series: Series, bends: Array, unit: float) -> None:
    """`unit` is the diagram's, in points."""
    ends, values = _ends(series), None if series.z is None else np.asarray(series.z, float)[::2]
    widths = np.full(len(ends), 0.11 if series.kind == "bold arrows" else 0.06 if has_scale(series) else 0.035)
    if series.kind == "flows" and values is not None:
        widths = np.maximum(0.12 * values / (values.max() or 1), 0.008)
    length, head = np.abs(ends[:, 1] - ends[:, 0])[:, None], (0.1 + 1.1 * widths)[:, None]
    first, last = _RADIUS / length, 1 - 1.1 * _RADIUS / length
    shafts = _arcs(ends, bends, first + (last - 0.9 * head / length - first) * _ALONG)
    tips = _arcs(ends, bends, last)
    back = head * np.exp(1j * np.angle(shafts[:, -1:] - tips))
    heads = tips + back * np.array([0, 1 + 0.5j, 1 - 0.5j])
    parts = (
        LineCollection(list(_as_points(shafts)), linewidths=widths * unit, capstyle="butt"),
        PolyCollection(list(_as_points(heads)), linewidths=0),
    )
    for part in parts:
        part.set(**{"array": values, **scale_of(series)} if has_scale(series) else {"color": colour_of(series)})
        axes.add_collection(part, autolim=False)
    if series.kind == "bold arrows" and unit < _HIGHLIGHT:
        middles = ends.mean(axis=1)
        axes.scatter(middles.real, middles.imag, _HIGHLIGHT**2, colour_of(series), alpha=0.35, linewidths=0, zorder=0)
    if has_scale(series):
        add_bar(axes, parts[0], series.label)
    else:
        axes.plot(
            [],
            [],
            color=colour_of(series),
            linewidth=min(widths.max() * unit, 4) + 0.5,
            solid_capstyle="butt",
            label=series.label,
        )


def _draw_sites(axes: Axes, series: Series, unit: float) -> None:
    discs = EllipseCollection(
        2 * _RADIUS, 2 * _RADIUS, 0, units="xy", offsets=np.c_[series.x, series.y], offset_transform=axes.transData
    )
    discs.set(**{"array": series.z, **scale_of(series)} if has_scale(series) else {"facecolor": colour_of(series)})
    discs.set(edgecolor="black", linewidth=0.012 * unit, zorder=3)
    axes.add_collection(discs, autolim=False)
    if has_scale(series):
        add_bar(axes, discs, series.label)
    else:
        axes.plot([], [], "o", color=colour_of(series), label=series.label)


class _Writer:
    """Puts each text where it covers least of the lines, and of the texts before it."""

    def __init__(self, axes: Axes, unit: float, taken: Any) -> None:
        self._axes, self._unit, self._taken = axes, unit, taken
        self._size = float(np.clip(0.22 * unit, 5.5, 8))

    def write(self, text: str, spots: Sequence[tuple[complex, complex]], **style: Any) -> None:
        """Each of the `spots`, in order of preference, is a place and the side of it on which the text would lie."""
        half = complex(0.3 * len(text), 0.55) * self._size / self._unit
        sides = np.array([side for _, side in spots], complex)
        across, up = (np.sign(part) * (np.abs(part) > 0.38) for part in (sides.real, sides.imag))
        centres = np.array([place for place, _ in spots]) + across * half.real + 1j * up * half.imag
        apart = self._taken - centres[:, None]
        covered = (np.abs(apart.real) < half.real + 0.04) & (np.abs(apart.imag) < half.imag + 0.04)
        centre = centres[covered.sum(axis=1).argmin()]
        box = np.linspace(-1, 1, 15)[:, None] * half.real + 1j * np.linspace(-1, 1, 5) * half.imag
        self._taken = np.r_[self._taken, centre + box.ravel()]
        style |= {"size": self._size, "path_effects": _HALO, "zorder": 4, **text_style([text])}
        self._axes.text(centre.real, centre.imag, text, ha="center", va="center", **style)


def _write_names(writer: _Writer, series: Series) -> None:
    """Sites with no label in the legend are the reservoirs, which have a name in place of a disc."""
    if series.names is None or np.count_nonzero(series.names) > _MOST_NUMBERS:
        return
    are_reservoirs = series.label.startswith("_")
    names = series.names if are_reservoirs else shortened(series.names)
    for n, (place, name) in enumerate(zip(series.x + 1j * series.y, names, strict=True)):
        if are_reservoirs:
            writer.write(name, [(place, 0)], style="italic")
        elif name:
            text = name + ("" if series.z is None else f": {series.z[n]:.2f}")
            writer.write(text, [(place + 1.2 * _RADIUS * side, side) for side in _SIDES])
