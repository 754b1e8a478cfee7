"""Figure 1: the lattice, drawn from the bond list that the simulator uses."""

from __future__ import annotations

from compare.paper.base import Figure, Results
from compare.paper.systems import uniform
from compare.pictures.lattice import lattice_panel
from compare.report.closures import Closure
from compare.report.content import Content
from theory.symbolic import rate_equations

_RINGS, _WIDTH = 13, 4


def build(results: Results, closure: Closure) -> Content:
    return Content(
        f"A tube of width {_WIDTH} with {_RINGS} rings, cut open and laid flat; the flow is from left to right. Each "
        "arrow is an entry of the bond list that the simulator and the master equation use. A grey arrow ends at "
        "the site on the opposite edge.",
        [lattice_panel(uniform(_RINGS, _WIDTH))],
        formulas={r"\dot{x}_\ell": rate_equations.x_equation(), r"\dot{y}_\ell": rate_equations.y_equation()},
    )


FIGURE = Figure("fig01", "The lattice", lambda _: {}, build)
