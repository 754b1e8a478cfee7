"""Figure 1: the lattice, drawn from the bond list that the simulator uses."""

from __future__ import annotations

import numpy as np

from compare.paper.base import Figure, Results
from compare.paper.systems import uniform
from compare.pictures.charts import Panel, Series
from compare.report.closures import Closure
from compare.report.content import Content
from theory.model import RESERVOIR
from theory.symbolic import rate_equations

_RINGS, _WIDTH = 13, 4


def build(results: Results, closure: Closure) -> Content:
    source, target, _, link = uniform(_RINGS, _WIDTH).bonds
    # Along the flow a p bond spans 1 and a q bond 1/2, which makes the hexagons regular.
    ring = np.arange(_RINGS + 2)
    along = (ring + ring // 2) / 2
    spacing = np.sqrt(3)

    def across(site: np.ndarray, at_ring: np.ndarray) -> np.ndarray:
        return spacing * (site // _RINGS - np.isin(at_ring % 4, (3, 0)) / 2)

    start = np.where(source == RESERVOIR, across(target, link + 1), across(source, link))
    end = np.where(target == RESERVOIR, start, across(target, link + 1))
    wraps = np.abs(end - start) > spacing
    end = np.where(wraps, end - np.sign(end - start) * spacing * _WIDTH, end)
    start_along = np.where(link == 0, along[1] - 1, along[link])
    is_bulk = (link > 0) & (link < _RINGS)
    groups = {
        "entry, rate α": (link == 0, 2),
        "exit, rate β": (link == _RINGS, 5),
        "bond of rate p": (is_bulk & (link % 2 == 1), 6),
        "bond of rate q": (is_bulk & (link % 2 == 0) & ~wraps, 3),
        "q, round the tube": (wraps, 7),
    }
    series = [
        Series(
            name,
            "arrows",
            np.column_stack([start_along, along[link + 1]])[chosen].ravel(),
            np.column_stack([start, end])[chosen].ravel(),
            colour=colour,
        )
        for name, (chosen, colour) in groups.items()
    ]
    sites = np.arange(_RINGS * _WIDTH)
    for colour, name in enumerate(("x sublattice, odd ℓ", "y sublattice, even ℓ")):
        chosen = sites[sites % _RINGS % 2 == colour]
        rings = chosen % _RINGS + 1
        series.append(Series(name, "simulation", along[rings], across(chosen, rings), colour=colour))
    return Content(
        f"A tube of width {_WIDTH} with {_RINGS} rings, cut open and laid flat; the flow is from left to right. Each "
        "arrow is an entry of the bond list that the simulator and the master equation use. A grey arrow ends at "
        "the site on the opposite edge.",
        [Panel("distance along the flow, in bond lengths", "", series, is_diagram=True)],
        formulas={r"\dot{x}_\ell": rate_equations.x_equation(), r"\dot{y}_\ell": rate_equations.y_equation()},
    )


FIGURE = Figure("fig01", "The lattice", lambda _: {}, build)
