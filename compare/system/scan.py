"""`hextasep scan`: theory against simulation over the (α, β) plane."""

from __future__ import annotations

import os
from typing import Any, Unpack

import numpy as np

import simulate
from compare.pictures.plots import order_behind
from compare.report.closures import Closure
from compare.report.content import Content
from compare.report.folder import Report, ReportWriter
from compare.report.progress import Meter
from compare.system.plane import Plane, largest_correlation
from simulate import RunOptions
from simulate.running.options import Target
from theory import ComputationError, InputError, Prediction, System
from theory.model import Trait, whole_number
from theory.symbolic import critical_point

MAX_GRID = 201
# C_ij is a second moment, so it needs more than the few snapshots that a loose target on the density would take.
_LEAST_SWEEPS = 3e4
_MAPS = {
    "simulated": {"current": "current", "density": "mean density"},
    "mean_field_error": {"current_miss": "|current error| / current", "density_miss": "max |density error|"},
    "closure_error": {"best_current_miss": "|current error| / current", "best_density_miss": "max |density error|"},
    "correlation": {"max_correlation": "max |Cᵢⱼ|"},
}


def scan_report(
    system: System,
    out: str | os.PathLike[str] = "scan",
    *,
    grid: int = 21,
    error: float | str = 0.01,
    **options: Unpack[RunOptions],
) -> Report:
    """Map `grid` × `grid` steady states of the bulk of `system`, whose own α and β are not used.

    The rates run up to twice their critical values or, where those are not known, to the slowest link's rate.
    `error` is the target for each point's density.
    """
    Target.parse(error)
    grid = whole_number(grid, "grid", 2, MAX_GRID)
    Trait.END_RATES.require(system, "a scan is")
    if not system.link_rates[1:-1].all():
        raise InputError("a bond of rate zero stops the flow, so there is nothing to scan")
    plane = Plane.around_critical_point(system, grid)
    writer, systems = ReportWriter(out, list(_MAPS), options), plane.systems()
    meter, rows = Meter(options, len(systems)), {}
    closure = Closure("scan", meter.aside())
    for point, each in systems.items():
        settings = {"min_picks": _LEAST_SWEEPS * each.bond_count, **meter.part(f"α = {each.alpha}")}
        try:
            result = simulate.steady(each, error=error, **settings)  # type: ignore[arg-type]
        except ComputationError as cause:
            raise ComputationError(f"at α = {each.alpha}, β = {each.beta}: {cause}") from None
        writer.record(result)
        rows[point] = _row(result, closure(each))

    table = [list(rows[0, 0]), *(list(row.values()) for row in rows.values())]
    medians = {key: np.median([row[key] for row in rows.values()]) for key in ("max_correlation_error", "current_miss")}
    critical = critical_point.critical_point()
    solved = [row for row in rows.values() if row["best_order"]]
    order = _orders_used([row["best_order"] for row in solved])
    captions = {
        "closure_error": (
            f"The same for the closure at order {order}. It fails near the coexistence line, where a domain wall "
            "wanders; a cell in which it has no steady state is blank."
        ),
        "simulated": (
            "The simulated current per column and mean density, under the derived mean-field phase boundaries where "
            "those are known."
        ),
        "mean_field_error": (
            "How far mean field, solved at this length, is from simulation. The noise of the simulation sets a floor."
        ),
        "correlation": (
            "The largest |C_ij| of Eq. 60 along the flow. Mean field is exact where it vanishes. Noise alone gives "
            f"two or three times its error, which is typically {medians['max_correlation_error']:.1g}."
        ),
    }
    formulas = (
        {"simulated": {r"\alpha_c": critical.alpha, r"\beta_c": critical.beta, "J_c": critical.current}}
        if system.sites % 2 and system.p and Trait.CLOSED_FORMS.of(system)
        else {}
    )
    for name, maps in _MAPS.items():
        if name == "closure_error" and not solved:
            why = "finds no steady state at any" if closure.order(systems[0, 0]) > 1 else "would be slow at every"
            writer.notes.append(f"The closure is left out, since it {why} point of the grid.")
            continue
        panels = [plane.panel(label, {at: row[key] for at, row in rows.items()}, "") for key, label in maps.items()]
        content = Content(
            captions[name], panels, formulas=formulas.get(name, {}), table=table if name == "simulated" else ()
        )
        writer.add(name, name.replace("_", " ").capitalize(), lambda content=content: content)  # type: ignore[misc]

    worst = max(rows.values(), key=lambda row: row["density_miss"])
    conclusion = (
        f"Over {len(rows)} points, mean field misses the current by a median of {medians['current_miss']:.1%}. Its "
        f"largest miss in a density is {worst['density_miss']:.2f}, at α = {worst['alpha']:g}, β = {worst['beta']:g}."
    )
    if solved:
        worst = max(solved, key=lambda row: row["best_density_miss"])
        conclusion += (
            f" The closure at order {order} solves {len(solved)} of them, and misses the current by a median of "
            f"{np.median([row['best_current_miss'] for row in solved]):.1%}. Its largest miss in a density is "
            f"{worst['best_density_miss']:.2f}, at α = {worst['alpha']:g}, β = {worst['beta']:g}."
        )
    bulk: dict[str, Any] = system.to_dict() | {"alpha": None, "beta": None}
    bulk["exact"] |= {"alpha": None, "beta": None}
    return writer.finish(
        "system.html",
        {"system": bulk, "points": list(rows.values())},
        conclusion,
        title="The (α, β) plane: theory against simulation",
        description=str(system).partition(", α =")[0],
        summary=(),
    )


def _orders_used(orders: list[int]) -> str:
    """The words that follow "at order", from the order on which each point rests."""
    top = max(orders, default=1)
    lower = sum(order < top for order in orders)
    return f"{top}" + f" (order {top - 1} at {lower} of the points, where order {top} fails)" * bool(lower)


def _row(result: simulate.Steady, prediction: Prediction) -> dict[str, Any]:
    density = result.density.apply(np.mean)
    current, profile = (getattr(prediction.best, name, None) for name in ("current", "density"))
    correlation = largest_correlation(result)
    return {
        "alpha": float(result.system.alpha),
        "beta": float(result.system.beta),
        "phase": prediction.phase,
        "current": result.current.mean,
        "current_error": result.current.error,
        "mean_field_current": prediction.current,
        "current_miss": abs(prediction.current / result.current.mean - 1),
        "density": density.mean,
        "density_error": density.error,
        "mean_field_density": float(prediction.density.mean()),
        "density_miss": float(np.abs(prediction.density - result.density.mean).max()),
        "max_correlation": correlation.mean,
        "max_correlation_error": correlation.error,
        "best_current": current and current.value,
        "best_current_uncertainty": current and current.uncertainty,
        "best_current_miss": current and abs(current.value / result.current.mean - 1),
        "best_density_miss": profile and float(np.abs(profile.value - result.density.mean).max()),
        "best_order": getattr(order_behind(prediction, "current"), "order", None),
    }
