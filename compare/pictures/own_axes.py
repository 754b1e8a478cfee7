"""Results on the user's own axes, where each call must be told from the ones before it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import is_color_like, to_hex, to_rgba
from matplotlib.figure import Figure

from compare.pictures.charts import Panel, Series
from compare.pictures.drawing import draw_panel, legend_labels
from compare.pictures.marks import SHADE
from compare.pictures.palette import GREY, has_scale
from theory.model import InputError, quoted

_PALEST = 0.65
_BOUND = "judged bound"


class _Entry(NamedTuple):
    """A legend entry that the user did not name, and the parts of its system's description."""

    artist: Any
    label: str
    system: list[str]


def restyled(panel: Panel, label: str | None, color: Any) -> Panel:
    """With the user's name and colour. Curves that had colours of their own, such as times, get its tints."""
    if color is not None and not is_color_like(color):
        raise InputError(f"color must be a colour that matplotlib knows, not {quoted(color)}")
    if panel.is_diagram or any(map(has_scale, panel.series)):
        return panel if label is None else replace(panel, title=label)
    named = {series.label for series in panel.series if not series.label.startswith("_")}
    own = list(dict.fromkeys(series.colour for series in panel.series if series.colour is not None))

    def changed(series: Series) -> Series:
        if label is not None and series.label in named:
            series = replace(series, label=label if len(named) == 1 else f"{label}: {series.label}")
        if color is None:
            return series
        paleness = 0 if series.colour is None else _PALEST * own[::-1].index(series.colour) / max(len(own) - 1, 1)
        tint = np.array(to_rgba(color))
        tint[:3] += paleness * (1 - tint[:3])
        return replace(series, colour=to_hex(tuple(tint), keep_alpha=True))

    return replace(panel, series=list(map(changed, panel.series)))


def draw_on(ax: Any, panels: Sequence[Panel], system: str, label: str | None, color: Any) -> Figure:
    """Draw the first panels in the user's own style, by default in the next colour of each axes' cycle."""
    targets = list(np.ravel(np.asarray(ax, dtype=object)))
    if not targets or not all(isinstance(axes, Axes) for axes in targets):
        raise InputError("ax must be a matplotlib axes, or a sequence of them")
    # Profiles can share an axes, and networks cannot. So a graph's profile comes first.
    if panels[0].is_diagram:
        panels = [*panels[1:2], panels[0], *panels[2:]]
    for axes, given in zip(targets, panels, strict=False):
        panel = restyled(given, label, _next_colour(axes) if color is None else color)
        artists = draw_panel(axes, panel)
        if label is None:
            drawn = zip(artists, panel.series, strict=False)
            _tell_apart(axes, [_Entry(artist, series.label, system.split(", ")) for artist, series in drawn])
        elif panel.title == label:
            axes.set_title(label)
        has_band = any(series.uncertainty is not None for series in panel.series)
        if has_band and _BOUND not in axes.get_legend_handles_labels()[1]:
            axes.fill_between([], [], color=GREY, alpha=SHADE, linewidth=0, label=_BOUND)
        if legend_labels(panel):
            below: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "frameon": False}
            axes.legend(**below if panel.is_diagram else {})
    return targets[0].figure


def _next_colour(axes: Axes) -> Any:
    (line,) = axes.plot([], [])
    line.remove()
    return line.get_color()


def _tell_apart(axes: Axes, added: list[_Entry]) -> None:
    """Label every entry with whatever its system does not share with the others, and number those still alike."""
    shown = axes.get_legend_handles_labels()[0]
    known = [*vars(axes).get("_hextasep_entries", []), *added]
    entries = vars(axes)["_hextasep_entries"] = [each for each in known if any(each.artist is one for one in shown)]
    seen: Counter[str] = Counter()
    for entry in entries:
        own = [part for part in entry.system if not all(part in other.system for other in entries)]
        text = ", ".join([entry.label, *own])
        seen[text] += 1
        entry.artist.set_label(text if seen[text] == 1 else f"{text} ({seen[text]})")
