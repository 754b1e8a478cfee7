"""`hextasep scan --periodic`: the fundamental diagram, which is the current against the density."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from functools import partial

import numpy as np

import simulate
from compare.pictures.charts import Kind, Panel, Series, residual_panel
from compare.report.at_rest import at_rest
from compare.report.closures import Closure
from compare.report.content import Content
from compare.report.folder import Report, ReportWriter
from compare.report.progress import Meter
from compare.report.referee import Referee
from compare.system.points import Row, agreement, least_picks, orders_used, steady_row
from compare.system.variation import systems_along
from simulate import RunOptions
from theory import ComputationError, InputError, System
from theory.model import Array, Trait, with_error

# The target is for the density, which a uniform lattice meets long before its current is of any use.
_STEADY_PICKS = 3e7
_MASTER_STATES = 20_000
_DENSITY = "density ρ"
# By the prefix of its key: each theory's label, kind and colour.
_THEORIES: dict[str, tuple[str, Kind, int | None]] = {
    "mean_field": ("mean field", "theory", None),
    "order_2": ("closure, order 2", "closure", 1),
    "order_3": ("closure, order 3", "closure", 5),
    "exact": ("exact", "exact", None),
}


def fundamental_diagram(
    system: System, out: str | os.PathLike[str], grid: int, error: float | str, options: RunOptions
) -> Report:
    """At `grid` numbers of particles from none to all, or at every number if there are fewer."""
    room = system.sites * system.columns
    counts = np.unique(np.floor(np.linspace(0, room, grid) + 0.5)).astype(int).tolist()
    systems, writer = systems_along(system, "particles", counts), ReportWriter(out, ["current"], options)
    meter, rows = Meter(options, 2 * len(systems)), []
    closure = Closure("one system", meter.aside())
    for each in systems:
        at = f"{each.particles} particles"
        settings = {"min_picks": max(least_picks(each), _STEADY_PICKS), **meter.part(at)}
        try:
            steady = simulate.steady(each, error=error, **settings)  # type: ignore[arg-type]
            is_small = math.comb(room, each.particles or 0) <= _MASTER_STATES
            known = Referee(1e-3, meter.part(at), room * is_small, has_dmrg=False)(each)
            prediction = at_rest(closure, each)
        except (InputError, ComputationError) as cause:
            raise type(cause)(f"at {at}: {cause}") from None
        writer.record(steady)
        if not steady.converged:
            writer.notes.append(f"At {at}: {' '.join(steady.notes)}")
        currents = {order.order: order.current for order in prediction.orders or ()}
        rows.append(
            {
                "particles": each.particles,
                **steady_row(steady, prediction, known),
                **{f"order_{order}_current": currents.get(order) for order in (2, 3)},
                "converged": steady.converged,
            }
        )
    writer.notes += closure.notes
    if (order := closure.order(system)) < 3:
        writer.notes.append(f"Order {order + 1} of the closure is left out, since it would be slow.")
    about = ", ".join(part for part in str(system).split(", ") if "particle" not in part)
    writer.add("current", "The fundamental diagram", partial(_section, rows, system, about))
    return writer.finish(
        "system.html",
        {"system": system.to_dict() | {"particles": None}, "points": rows},
        _conclusion(rows, room),
        title="The current against the density",
        description=about,
        summary=(),
    )


def _section(rows: Sequence[Row], system: System, about: str) -> Content:
    def column(key: str) -> Array:
        return np.array([row[key] for row in rows], float)

    x, mean, error = column("particles") / (system.sites * system.columns), column("current"), column("current_error")
    series, residuals = [], [Series("_simulation", "simulation", x, 0 * mean, error)]
    shown = [prefix for prefix in _THEORIES if np.isfinite(column(f"{prefix}_current")[1:-1]).any()]
    for prefix in shown:
        (label, kind, colour), y = _THEORIES[prefix], column(f"{prefix}_current")
        series.append(Series(label, kind, x, y, colour=colour))
        # Mean field's miss would drown the others, and shows well enough above.
        if prefix != "mean_field" or len(shown) == 1:
            residuals.append(Series(f"_{label}", kind, x, y - mean, colour=colour, is_sampled=True))
    keys = ["particles", "density", "current", "current_error", *(f"{prefix}_current" for prefix in shown)]
    keys += ["best_current", "best_current_uncertainty"]
    where = "per column" if Trait.RINGS.of(system) else "through the first bond listed"
    return Content(
        f"The steady current {where}, at this size. The curves join the values computed, and break where a method "
        "gave none. On a small lattice the current lies above that of an endless one, by a share of about 1/sites.",
        [
            Panel(_DENSITY, "current", [Series("simulation", "simulation", x, mean, error), *series], about=about),
            residual_panel(_DENSITY, residuals, of="each − simulation"),
        ],
        table=[keys, *([row[key] for key in keys] for row in rows)],
    )


def _conclusion(rows: Sequence[Row], room: int) -> str:
    top = max(rows, key=lambda row: abs(row["current"]))
    if abs(top["current"]) <= 4 * top["current_error"]:
        return "The simulation shows no current at any density."

    def worst(prefix: str) -> str:
        key = f"{prefix}_current"
        misses = [abs(row[key] - row["current"]) for row in rows if row[key] is not None]
        return f"by up to {100 * max(misses, default=0) / abs(top['current']):.2g}% of that"

    text = (
        f"The largest simulated current is {with_error(top['current'], top['current_error'])}, at a density of "
        f"{top['particles'] / room:.4g}. Mean field misses the simulation {worst('mean_field')}"
    )
    if orders := [row["best_order"] for row in rows if row["best_order"]]:
        text += f", and the closure at order {orders_used(orders)} {worst('best')}"
    return f"{text}. {agreement(rows, 'current')}".rstrip()
