"""The colours of series, and the scales that turn numbers into colours."""

from __future__ import annotations

from typing import Any

from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.ticker import MaxNLocator, ScalarFormatter
from matplotlib.transforms import ScaledTranslation

from compare.pictures.charts import Series

# Okabe and Ito's colours, which stay distinct for colour-blind readers. Markers and dashes repeat the distinction.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#000000", "#777777")
GREY = COLOURS[7]
_BY_KIND = {"data": 6, "theory": 6, "published": 7, "closure": 5, "exact": 2, "fit": 3, "guide": 7, "limit": 7}
# An empty site is white, and a slow bond stands out.
_SCALES = {"sites": "Blues", "arrows": LinearSegmentedColormap.from_list("rates", ["#FF4000", "#A05030", "#000000"])}
# In inches: a colour bar, the space before it, and the room that it takes with its numbers and label.
_BAR, _BAR_GAP, BAR_ROOM = 0.11, 0.08, 1.05


def colour_index(series: Series) -> int:
    return (series.colour if isinstance(series.colour, int) else _BY_KIND.get(series.kind, 0)) % len(COLOURS)


def colour_of(series: Series) -> str:
    return series.colour if isinstance(series.colour, str) else COLOURS[colour_index(series)]


def has_scale(series: Series) -> bool:
    """Whether its z is shown as colour, and so needs a bar."""
    return series.kind == "map" or series.limits is not None


def scale_of(series: Series) -> dict[str, Any]:
    low, high = series.limits or (None, None)
    scale = "RdBu_r" if high and low == -high else _SCALES.get(series.kind, "cividis")
    return {"cmap": scale, "clim": (low, high)}


def add_bar(axes: Axes, coloured: Any, label: str) -> None:
    """Beside the axes and not out of them, so that all maps are of one size."""
    share = _BAR * axes.figure.dpi / axes.bbox.width
    beside = axes.transAxes + ScaledTranslation(_BAR_GAP, 0, axes.figure.dpi_scale_trans)
    numbers = ScalarFormatter(useOffset=False)
    numbers.set_powerlimits((-4, 5))
    bar = axes.inset_axes((1, 0, share, 1), transform=beside)
    axes.figure.colorbar(coloured, cax=bar, label=label, format=numbers, ticks=MaxNLocator(5, steps=[1, 2, 5, 10]))
    bar.yaxis.set_offset_position("left")
