"""Panels to pictures, in one style. No pyplot, so no display and no global state."""

from __future__ import annotations

import io
import textwrap
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import matplotlib
import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter
from matplotlib.transforms import ScaledTranslation

from compare.pictures.charts import Panel
from compare.pictures.diagrams import draw_diagram, extent
from compare.pictures.marks import SHADE, draw_keys, draw_series, reaches_zero, sublattice_keys
from compare.pictures.names import shortened, text_style, widest
from compare.pictures.palette import BAR_ROOM, GREY, colour_of, has_scale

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
# In inches. A fixed layout draws several times quicker than one that measures its labels. On the right there is room
# for half a tick label of seven digits.
_WIDTH, _HEIGHT, _RESIDUAL, _LEFT, _RIGHT, _BELOW, _LEGEND_ROW = 3.5, 2.45, 0.7, 1.1, 0.3, 0.5, 0.165
_DIGIT, _LETTER, _NOTE, _FOOT_ROW, _EDGE = 0.08, 0.062, 0.17, 0.12, 0.2
# A diagram's greatest width and height, and the greatest size of its unit.
_DIAGRAM_WIDTH, _DIAGRAM_HEIGHT, _DIAGRAM_UNIT = 8.0, 6.0, 0.7
_MOST_NAMES, _NAME_SIZE = 30, 7.5
_COUNTED = ("site ℓ", "link ℓ", "column", "sites N", "width W", "particles M")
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


def legend_labels(panel: Panel) -> list[str]:
    named = [series.label for series in panel.series if not has_scale(series) and not series.label.startswith("_")]
    return [*dict.fromkeys(named), *sublattice_keys(panel.series)]


def _legend_columns(panel: Panel) -> int:
    return 2 if max(map(len, legend_labels(panel)), default=0) <= 24 else 1


def _names(panel: Panel) -> dict[int, str]:
    """By x, the sites or bonds of a graph that have room on the axis."""
    named = [series for series in panel.series if series.names is not None and not panel.is_diagram]
    found = {int(x): name for each in named for x, name in zip(np.ravel(each.x), np.ravel(each.names), strict=True)}
    short = list(zip(sorted(found), shortened(found[x] for x in sorted(found)), strict=True))
    return dict(short[:: -(-len(found) // _MOST_NAMES) or 1])


def _upright_names(panel: Panel) -> float:
    """The height that the names on the axis take beyond a line's; 0 if they fit side by side."""
    names = _names(panel)
    longest = widest(names.values(), _NAME_SIZE) if names else 0
    return max(longest - 0.1, 0.01) if (longest + _LETTER) * len(names) > _WIDTH - BAR_ROOM else 0


@dataclass(frozen=True)
class _Cell:
    """A panel with its residuals, and the room that they take, in inches."""

    panels: list[Panel]
    is_alone: bool

    @property
    def head(self) -> float:
        main = self.panels[0]
        return 0.3 + _LEGEND_ROW * (
            -(-len(legend_labels(main)) // _legend_columns(main)) + len(main.title.splitlines())
        )

    @property
    def bar(self) -> float:
        return BAR_ROOM * any(map(has_scale, self.panels[0].series))

    @cached_property
    def size(self) -> tuple[float, float]:
        """Of the main axes."""
        if not self.panels[0].is_diagram:
            return _WIDTH * (1.5 if self.is_alone else 1) - 0.55 * self.bar, _HEIGHT
        low, high = extent(self.panels[0].series)
        span = high - low
        unit = min((_DIAGRAM_WIDTH - self.bar) / span.real, _DIAGRAM_HEIGHT / span.imag, _DIAGRAM_UNIT)
        return max(unit * span.real, _WIDTH), max(unit * span.imag, 1.0 if self.bar else 0.4)

    @property
    def left(self) -> float:
        return _EDGE if self.panels[0].is_diagram and self.is_alone else _LEFT

    @property
    def width(self) -> float:
        return self.left + self.size[0] + (self.bar or _RIGHT)

    @property
    def height(self) -> float:
        below = _EDGE if self.panels[0].is_diagram else _BELOW + _upright_names(self.panels[0])
        return self.size[1] + sum(_RESIDUAL + _NOTE * bool(each.title) for each in self.panels[1:]) + below


def _rows(panels: Sequence[Panel]) -> list[list[_Cell]]:
    """Two abreast, but a diagram has a row to itself."""
    groups: list[list[Panel]] = []
    for panel in panels:
        if panel.residual:
            groups[-1].append(panel)
        else:
            groups.append([panel])
    rows: list[list[_Cell]] = []
    for cell in (_Cell(group, len(groups) == 1) for group in groups):
        if rows and len(rows[-1]) == 1 and not (cell.panels[0].is_diagram or rows[-1][0].panels[0].is_diagram):
            rows[-1].append(cell)
        else:
            rows.append([cell])
    return rows


def _footnote(panels: Sequence[Panel], width: float) -> list[str]:
    """Its lines, for a figure of this width."""
    series = [each for panel in panels for each in panel.series]
    has_bars = any(each.kind == "simulation" and each.error is not None for each in series)
    has_bands = any(each.uncertainty is not None for each in series)
    key = " ".join(["Bars: one standard error."] * has_bars + ["Shading: a theory's judged bound."] * has_bands)
    if any(reaches_zero(each) for panel in panels if "y" in panel.log for each in panel.series):
        key += " One that runs off the foot of a logarithmic axis may include zero."
    paragraphs = [*dict.fromkeys(panel.about for panel in panels), key]
    return [line for text in paragraphs for line in textwrap.wrap(text, int(width / _LETTER), max_lines=3)]


def _figure(panels: Sequence[Panel]) -> Figure:
    """Each panel has its title and legend above it, where they cannot cover data."""
    rows = _rows(panels)
    heads, bodies = ([max(getattr(cell, part) for cell in row) for row in rows] for part in ("head", "height"))
    second = max((row[0].width - 0.45 * bool(row[0].bar) for row in rows if len(row) > 1), default=0)
    width = max(second * (len(row) - 1) + row[-1].width for row in rows)
    footnote = _footnote(panels, width - rows[-1][0].left)
    size = np.array([width, sum(heads) + sum(bodies) + 0.05 * bool(footnote) + _FOOT_ROW * len(footnote)])
    figure = _NotebookFigure(figsize=tuple(size))
    if footnote:
        figure.text(rows[-1][0].left / size[0], 0.05 / size[1], "\n".join(footnote), size=7, color="#444444")

    def add_axes(box: tuple[float, ...], below: float, **options: Any) -> Axes:
        axes = figure.add_axes(tuple(np.array(box) / np.tile(size, 2)), **options)
        axes.xaxis.set_label_coords(0.5, 0, axes.transAxes + ScaledTranslation(0, -below, figure.dpi_scale_trans))
        return axes

    top = size[1]
    for row, head, body in zip(rows, heads, bodies, strict=True):
        for column, cell in enumerate(row):
            (main, *residuals), (wide, height) = cell.panels, cell.size
            left, bottom, below = cell.left + column * second, top - head - height, 0.24 + _upright_names(main)
            stack = [add_axes((left, bottom, wide, height), below)]
            draw_panel(stack[0], main)
            _legend(stack[0], main)
            for residual in residuals:
                stack[-1].tick_params(labelbottom=False, which="both")
                stack[-1].set_xlabel("")
                bottom -= _RESIDUAL + _NOTE * bool(residual.title)
                lower = add_axes((left, bottom, wide, _RESIDUAL - 0.12), below, sharex=stack[0])
                lower.axhline(0, color=GREY, linewidth=0.6)
                draw_panel(lower, residual)
                lower.set_title(residual.title, loc="left", size=8, pad=3)
                lower.yaxis.set_major_locator(MaxNLocator(3))
                stack.append(lower)
            _place_y_labels(stack)
            _thin_x_ticks(stack[-1], wide)
        top -= head + body
    return figure


def _place_y_labels(stack: Sequence[Axes]) -> None:
    """In one line, clear of the longest tick label."""
    ticks = [axes.yaxis.get_major_formatter().format_ticks(list(axes.yaxis.get_majorticklocs())) for axes in stack]
    clearance = 0.1 + _DIGIT * max((len(text) for texts in ticks for text in texts), default=0)
    for axes in stack:
        beside = axes.transAxes + ScaledTranslation(-clearance, 0, axes.figure.dpi_scale_trans)
        axes.yaxis.set_label_coords(0, 0.5, beside)


def _thin_x_ticks(axes: Axes, width: float) -> None:
    """Until their numbers no longer touch."""
    axis, locator = axes.xaxis, axes.xaxis.get_major_locator()
    for bins in (6, 4, 3, 2) if isinstance(locator, MaxNLocator) else ():
        ticks, (low, high) = list(axis.get_majorticklocs()), axes.get_xlim()
        longest = max(map(len, axis.get_major_formatter().format_ticks(ticks)), default=0)
        if len(ticks) < 2 or _DIGIT * longest + 0.04 < width * (ticks[1] - ticks[0]) / (high - low):
            return
        axes.locator_params("x", nbins=bins)


def _legend(axes: Axes, panel: Panel) -> None:
    by_label: dict[str, Any] = {label: handle for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)}
    for series in panel.series:
        if series.uncertainty is not None and series.label in by_label:
            by_label[series.label] = (Patch(color=colour_of(series), alpha=SHADE, linewidth=0), by_label[series.label])
    labels = legend_labels(panel)
    if labels or panel.title:
        axes.legend(
            [by_label[label] for label in labels],
            labels,
            title=panel.title or None,
            loc="lower left",
            bbox_to_anchor=(0, 1),
            bbox_transform=axes.transAxes + ScaledTranslation(0, 0.07, axes.figure.dpi_scale_trans),
            ncols=_legend_columns(panel),
            alignment="left",
            frameon=False,
            borderaxespad=0,
            borderpad=0,
            labelspacing=0.3,
            columnspacing=1,
            handletextpad=0.5,
        )


def draw_panel(axes: Axes, panel: Panel) -> list[Any]:
    """Returns the artist of each series, except in a diagram."""
    if panel.is_diagram:
        draw_diagram(axes, panel.series)
        return []
    for name in panel.log:
        getattr(axes, f"set_{name}scale")("log")
    on_map = any(series.kind == "map" for series in panel.series)
    artists = [draw_series(axes, series, on_map) for series in panel.series]
    draw_keys(axes, panel.series)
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
    for axis, label in ((axes.xaxis, panel.x_label), (axes.yaxis, panel.y_label)):
        if label in _COUNTED:
            axis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
        if (names := _names(panel)) and label == panel.x_label:
            turn = 90 * (axis is axes.xaxis and _upright_names(panel) > 0)
            axis.set_ticks(
                list(names), list(names.values()), size=_NAME_SIZE, rotation=turn, **text_style(names.values())
            )
            if axis is axes.yaxis:  # The names take its room.
                axis.set_label_text("")
    return artists


def _log_tick(value: float, _: Any) -> str:
    mantissa, exponent = f"{value:.0e}".split("e")
    if -3 <= int(exponent) <= 3:
        return f"{value:g}"
    return (
        ("" if mantissa == "1" else f"{mantissa}×")
        + "10"
        + str(int(exponent)).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))
    )
