"""Panels to pictures, in one style. No pyplot, so no display and no global state."""

from __future__ import annotations

import io
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter
from matplotlib.transforms import ScaledTranslation

from compare.pictures.charts import Panel, Series
from theory.model import InputError

# Okabe and Ito's colours, which stay distinct for colour-blind readers. Markers and dashes repeat the distinction.
_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#000000", "#777777")
_MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")
_LINES: dict[str, tuple[int, Any]] = {
    "theory": (6, "-"),
    "published": (7, (0, (5, 2))),
    "closure": (5, "-"),
    "exact": (2, (0, (5, 1.5, 1, 1.5))),
    "fit": (3, (0, (2, 1))),
    "guide": (7, ":"),
    "limit": (7, ":"),
}
_STYLE = {
    "font.size": 9,
    "legend.title_fontsize": 10,
    "axes.formatter.limits": (-6, 6),
    "axes.formatter.useoffset": False,
    "legend.fontsize": 8,
    "lines.linewidth": 1.2,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "pdf.fonttype": 42,  # TrueType, since journals refuse Type 3.
    "svg.hashsalt": "hextasep",
    "axes.titley": 1.0,
    "mathtext.fontset": "cm",
    "text.parse_math": False,
}
_DRAWING = threading.RLock()
_UNDATED = {"svg": {"Date": None}, "pdf": {"CreationDate": None}, "png": {}}
# In inches. A fixed layout draws several times quicker than one that measures its labels.
_WIDTH, _HEIGHT, _RESIDUAL, _LEFT, _RIGHT, _BELOW, _LEGEND_ROW = 3.5, 2.45, 0.7, 1.1, 0.15, 0.5, 0.165
_DIGIT = 0.08
_ROUNDING = 1e-8


class _NotebookFigure(Figure):
    """Shows itself in a notebook, where a plain figure does so only once pyplot has been used."""

    def _repr_png_(self) -> bytes:
        return saved(self, "png", dpi=100)


@contextmanager
def _styled() -> Iterator[None]:
    """matplotlib's settings are global. Two threads that changed them at once would restore each other's."""
    with _DRAWING, matplotlib.style.context(["default", _STYLE]):
        yield


def new_figure(panels: Sequence[Panel]) -> Figure:
    with _styled():
        return _figure(panels)


def draw_on(ax: Any, panels: Sequence[Panel]) -> Figure:
    """Draw the first panels on the user's own axes, in the user's own style."""
    targets = list(np.ravel(np.asarray(ax, dtype=object)))
    if not targets or not all(isinstance(axes, Axes) for axes in targets):
        raise InputError("ax must be a matplotlib axes, or a sequence of them")
    for axes, panel in zip(targets, panels, strict=False):
        _draw(axes, panel)
        if _labels(panel):
            axes.legend()
    return targets[0].figure


def render(panels: Sequence[Panel], formats: Sequence[str]) -> dict[str, bytes]:
    """The picture in each of `formats`: svg, pdf or png."""
    figure = new_figure(panels)
    return {name: saved(figure, name) for name in formats}


def render_formula(latex: str) -> bytes:
    """One line of mathematics as SVG."""
    with _styled():
        figure = Figure()
        figure.text(
            0,
            0,
            f"${latex}$".replace(r"\frac", r"\dfrac", 1 if "e^{" in latex else -1),
            size=13,
            parse_math=True,
        )
        return saved(figure, "svg", bbox_inches="tight", pad_inches=0.03, transparent=True)


def saved(figure: Figure, name: str, dpi: int = 150, **options: Any) -> bytes:
    """The figure as a file of the format `name`."""
    output = io.BytesIO()
    with _styled():
        figure.savefig(output, format=name, dpi=dpi, metadata=_UNDATED[name], **options)
    return output.getvalue()


def _labels(panel: Panel) -> list[str]:
    return [series.label for series in panel.series if series.kind != "map" and not series.label.startswith("_")]


def _legend_columns(panel: Panel) -> int:
    return 2 if max(map(len, _labels(panel)), default=0) <= 24 else 1


def _figure(panels: Sequence[Panel]) -> Figure:
    """Panels two abreast. Each has its title and legend above it, where they cannot cover data."""
    cells: list[list[Panel]] = []
    for panel in panels:
        if panel.residual:
            cells[-1].append(panel)
        else:
            cells.append([panel])
    rows = [cells[n : n + 2] for n in range(0, len(cells), 2)]
    heads = [
        0.3 + _LEGEND_ROW * max(-(-len(_labels(c[0])) // _legend_columns(c[0])) + bool(c[0].title) for c in row)
        for row in rows
    ]
    bodies = [_HEIGHT + _RESIDUAL * max(len(cell) - 1 for cell in row) for row in rows]
    wide = _WIDTH * (1.5 if len(cells) == 1 else 1)
    size = np.array([len(rows[0]) * (_LEFT + wide + _RIGHT), sum(heads) + sum(bodies) + _BELOW * len(rows)])
    figure = _NotebookFigure(figsize=tuple(size))

    def add_axes(left: float, top: float, height: float, **options: Any) -> Axes:
        axes = figure.add_axes(tuple(np.array([left, top - height, wide, height]) / np.tile(size, 2)), **options)
        axes.xaxis.set_label_coords(0.5, 0, axes.transAxes + ScaledTranslation(0, -0.24, figure.dpi_scale_trans))
        return axes

    top = size[1]
    for row, head, body in zip(rows, heads, bodies, strict=True):
        for column, (main, *residuals) in enumerate(row):
            left, height = _LEFT + column * (_LEFT + wide + _RIGHT), body - _RESIDUAL * len(residuals)
            axes = add_axes(left, top - head, height)
            _draw(axes, main)
            _legend(axes, main)
            stack = [axes]
            for residual in residuals:
                axes.tick_params(labelbottom=False, which="both")
                axes.set_xlabel("")
                lower = add_axes(left, top - head - height - 0.12, _RESIDUAL - 0.12, sharex=axes)
                lower.axhline(0, color=_COLOURS[7], linewidth=0.6)
                _draw(lower, residual)
                lower.yaxis.set_major_locator(MaxNLocator(3))
                stack.append(lower)
            _place_y_labels(stack)
        top -= head + body + _BELOW
    return figure


def _place_y_labels(stack: Sequence[Axes]) -> None:
    """In one line, clear of the longest tick label."""
    ticks = [axes.yaxis.get_major_formatter().format_ticks(list(axes.yaxis.get_majorticklocs())) for axes in stack]
    clearance = 0.1 + _DIGIT * max((len(text) for texts in ticks for text in texts), default=0)
    for axes in stack:
        beside = axes.transAxes + ScaledTranslation(-clearance, 0, axes.figure.dpi_scale_trans)
        axes.yaxis.set_label_coords(0, 0.5, beside)


def _legend(axes: Axes, panel: Panel) -> None:
    by_label = {label: handle for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)}
    labels = _labels(panel)
    if labels or panel.title:
        axes.legend(
            [by_label[label] for label in labels],
            labels,
            title=panel.title or None,
            loc="lower left",
            bbox_to_anchor=(0, 1.03),
            ncols=_legend_columns(panel),
            alignment="left",
            frameon=False,
            borderaxespad=0,
            borderpad=0,
            labelspacing=0.3,
            columnspacing=1,
            handletextpad=0.5,
        )


def _draw(axes: Axes, panel: Panel) -> None:
    for name in panel.log:
        getattr(axes, f"set_{name}scale")("log")
    on_map = any(series.kind == "map" for series in panel.series)
    for series in panel.series:
        _draw_series(axes, series, on_map)
    # An axis that spans only rounding would magnify it into a curve.
    low, high = axes.dataLim.intervaly
    if not panel.log and 0 < high - low < _ROUNDING * max(abs(low), abs(high)):
        axes.set_ylim(*sorted((0.95 * low, 1.05 * high)))
    axes.set(xlabel=panel.x_label, ylabel=panel.y_label)
    for name in panel.log:
        axis = getattr(axes, f"{name}axis")
        low, high = axis.get_view_interval()
        axis.set_major_locator(
            LogLocator(subs=(1,) if high > 60 * low else (1, 2, 5) if high > 5 * low else "all", numticks=8)
        )
        axis.set_major_formatter(FuncFormatter(_log_tick))
        axis.set_minor_formatter(NullFormatter())
    if panel.is_diagram:
        is_labelled = any(series.kind == "labels" for series in panel.series)
        axes.set(aspect="auto" if is_labelled else "equal", yticks=[], anchor="NW")
        low, high = axes.dataLim.intervaly
        axes.set_ylim(low - 0.4, high + 0.4)
        axes.spines[["left", "right", "top"]].set_visible(False)
    if panel.x_label in ("site ℓ", "site", "bond") or panel.is_diagram:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    if panel.y_label == "column":
        axes.yaxis.set_major_locator(MaxNLocator(integer=True))


def _log_tick(value: float, _: Any) -> str:
    mantissa, exponent = f"{value:.0e}".split("e")
    if -3 <= int(exponent) <= 3:
        return f"{value:g}"
    return (
        ("" if mantissa == "1" else f"{mantissa}×")
        + "10"
        + str(int(exponent)).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))
    )


def _draw_series(axes: Axes, series: Series, on_map: bool) -> None:
    default, dashes = _LINES.get(series.kind, (6 if series.kind == "data" else 0, ""))
    index = (default if series.colour is None else series.colour) % len(_COLOURS)
    style: dict[str, Any] = {"color": _COLOURS[index], "label": series.label}
    if series.kind in ("simulation", "data"):
        size = 3.2 if np.size(series.x) <= 150 else 1.2
        hollow = (
            {"markerfacecolor": "none", "markersize": size + 1.5} if series.kind == "data" else {"markersize": size}
        )
        axes.errorbar(
            series.x, series.y, series.error, fmt=_MARKERS[index], elinewidth=0.7, zorder=3, **hollow, **style
        )
    elif series.kind == "limit":
        axes.axvline(series.x, linestyle=dashes, **style)
    elif series.kind == "arrows":
        (x, to_x), (y, to_y) = (np.reshape(values, (-1, 2)).T for values in (series.x, series.y))
        share = np.maximum(1 - 0.12 / np.hypot(to_x - x, to_y - y), 0.5)  # It stops short of the site.
        axes.quiver(
            x,
            y,
            share * (to_x - x),
            share * (to_y - y),
            angles="xy",
            scale_units="xy",
            scale=1,
            width=0.003,
            color=style["color"],
        )
        axes.update_datalim(np.column_stack([series.x, series.y]))
        axes.plot([], [], **style)
    elif series.kind == "labels":
        for x, y, word in zip(series.x, series.y, series.z, strict=True):
            short = word if len(word) <= 14 else word[:13] + "…"
            axes.annotate(
                short,
                (x, y),
                (0, -4),
                textcoords="offset points",
                ha="center",
                va="top",
                size=6,
                path_effects=[withStroke(linewidth=2, foreground="white")],
                parse_math=False,
            )
    elif series.kind == "map":
        mesh = axes.pcolormesh(series.x, series.y, series.z, shading="nearest", cmap="cividis", rasterized=True)
        axes.figure.colorbar(mesh, ax=axes, label=series.label, pad=0.03, fraction=0.2, aspect=18)
        axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())
    else:
        outline = [withStroke(linewidth=3, foreground="white")] if on_map else None
        x, y = np.broadcast_arrays(series.x, series.y)
        axes.plot(
            x,
            y,
            linestyle=dashes,
            linewidth=1.6 if on_map else None,
            marker="_" if x.size == 1 else "",
            markersize=25,
            path_effects=outline,
            **style,
        )
