"""A figure as data: panels of labelled numbers. Drawing reads these and nothing else."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

# Simulated points; the user's points; mean field, corrected and as published; the closure; an exact result; a
# fitted curve; a guide to the eye; a vertical line at x; and colours z on a grid. A diagram has sites, and between
# pairs of points it has arrows, bold arrows, and flows as wide as z.
Kind = Literal[
    "simulation",
    "data",
    "theory",
    "published",
    "closure",
    "exact",
    "fit",
    "guide",
    "limit",
    "map",
    "sites",
    "arrows",
    "bold arrows",
    "flows",
]
Sublattice = Literal["", "x", "y"]


@dataclass(frozen=True)
class Series:
    """Series of one `colour` belong together; by default each kind has its own. A label "_…" gets no legend.

    `error` is a standard error, drawn as bars. `uncertainty` is a judged bound, drawn as a band. A series on one
    `sublattice` is marked so, with a key. Points with `names` are a graph's sites or bonds, which no curve may join.
    `limits` are the ends of the colour scale of z, which has white at zero if they are opposite. A curve that
    `is_sampled` is known only at its points, which are marked if they are few.
    """

    label: str
    kind: Kind
    x: Any
    y: Any
    error: Any = None
    colour: int | str | None = None
    z: Any = None
    uncertainty: Any = None
    sublattice: Sublattice = ""
    names: Any = None
    limits: tuple[float, float] | None = None
    is_sampled: bool = False


@dataclass(frozen=True)
class Panel:
    """`log` names the logarithmic axes. A `residual` panel is drawn small, under the one before it.

    `about` names the system, at the foot of the figure.
    """

    x_label: str
    y_label: str
    series: Sequence[Series]
    title: str = ""
    log: Literal["", "x", "y", "xy"] = ""
    residual: bool = False
    is_diagram: bool = False
    about: str = ""


def points(label: str, x: Any, values: Any, colour: int | None = None) -> Series:
    """Simulated `values`, which have a mean and an error."""
    return Series(label, "simulation", x, values.mean, values.error, colour)


def band(label: str, x: Any, judged: Any, colour: int | None = None, kind: Kind = "closure") -> Series:
    """A curve of `judged` values, shaded as far as their uncertainty."""
    return Series(label, kind, x, judged.value, colour=colour, uncertainty=judged.uncertainty)


def residual_panel(x_label: str, series: Sequence[Series], log: Literal["", "x"] = "", of: str = "") -> Panel:
    """`of` says what was taken from what, as in "simulation − mean field"."""
    return Panel(x_label, "residual", series, of, log, residual=True)


def table_rows(panels: Sequence[Panel]) -> list[list[Any]]:
    """Every number that is drawn, one point a row, under a header. A blank cell of a map stays blank."""
    header = "panel x_quantity y_quantity series kind x y error z uncertainty label sublattice title"
    rows: list[list[Any]] = [header.split()]
    for number, panel in enumerate(panels, 1):
        for series in panel.series:
            drawn = (series.x, series.y, series.error, series.z, series.uncertainty, series.names)
            numbers = np.broadcast_arrays(*map(np.atleast_1d, drawn))
            names = [number, panel.x_label, panel.y_label, series.label.lstrip("_"), series.kind]
            columns = ([None if value != value else value for value in column.ravel().tolist()] for column in numbers)
            rows += [[*names, *point, series.sublattice, panel.title] for point in zip(*columns, strict=True)]
    return rows
