"""A figure as data: panels of labelled numbers. Drawing reads these and nothing else."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

# Simulated points; the user's points; mean field, corrected and as published; the closure; an exact result; a
# fitted curve; a guide to the eye; a vertical line at x; arrows between pairs of points; words z at points;
# and colours z on a grid.
Kind = Literal[
    "simulation", "data", "theory", "published", "closure", "exact", "fit", "guide", "limit", "arrows", "labels", "map"
]


@dataclass(frozen=True)
class Series:
    """Series of one `colour` belong together; by default each kind has its own. A label "_…" gets no legend."""

    label: str
    kind: Kind
    x: Any
    y: Any
    error: Any = None
    colour: int | None = None
    z: Any = None


@dataclass(frozen=True)
class Panel:
    """`log` names the logarithmic axes. A `residual` panel is drawn small, under the one before it."""

    x_label: str
    y_label: str
    series: Sequence[Series]
    title: str = ""
    log: Literal["", "x", "y", "xy"] = ""
    residual: bool = False
    is_diagram: bool = False


def points(label: str, x: Any, values: Any, colour: int | None = None) -> Series:
    """Simulated `values`, which have a mean and an error."""
    return Series(label, "simulation", x, values.mean, values.error, colour)


def residual_panel(x_label: str, series: Sequence[Series], log: Literal["", "x"] = "") -> Panel:
    return Panel(x_label, "residual", series, log=log, residual=True)


def table_rows(panels: Sequence[Panel]) -> list[list[Any]]:
    """Every number that is drawn, one point a row, under a header. A blank cell of a map stays blank."""
    rows: list[list[Any]] = [["panel", "x_quantity", "y_quantity", "series", "kind", "x", "y", "error", "z"]]
    for number, panel in enumerate(panels, 1):
        for series in panel.series:
            numbers = np.broadcast_arrays(*(np.atleast_1d(v) for v in (series.x, series.y, series.error, series.z)))
            names = [number, panel.x_label, panel.y_label, series.label.lstrip("_"), series.kind]
            columns = ([None if value != value else value for value in column.ravel().tolist()] for column in numbers)
            rows += [[*names, *point] for point in zip(*columns, strict=True)]
    return rows
