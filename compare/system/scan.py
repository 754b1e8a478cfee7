"""`hextasep scan`: theory against simulation over the (α, β) plane, or along any one option."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

import simulate
from compare.report.closures import Closure
from compare.report.content import Content
from compare.report.folder import Report, ReportWriter
from compare.report.progress import Meter
from compare.report.referee import Referee
from compare.system.fundamental import fundamental_diagram
from compare.system.plane import Plane
from compare.system.points import agreement, least_picks, orders_used, steady_row, without_ends
from compare.system.sweep import sweep_report
from simulate import RunOptions
from simulate.running.options import Target
from theory import ComputationError, InputError, System
from theory.model import Trait, whole_number
from theory.symbolic import critical_point

MAX_GRID = 201
# The master equation takes a fraction of a second on this many sites. DMRG takes about a minute for each 1,500 sites,
# counted over all points.
_MASTER_SITES, _MOST_DMRG_SITES, _DMRG_ERROR = 13, 5000, 1e-3
_MAPS = {
    "simulated": {"current": "current", "density": "mean density"},
    "mean_field_error": {"current_miss": "|current error| / current", "density_miss": "max |density error|"},
    "closure_error": {"best_current_miss": "|current error| / current", "best_density_miss": "max |density error|"},
    "exact": {"exact_current": "current", "exact_density": "mean density"},
    "correlation": {"max_correlation": "max |Cᵢⱼ|"},
}


def scan_report(
    system: System | Callable[[Any], System],
    out: str | os.PathLike[str] = "scan",
    *,
    grid: int = 21,
    error: float | str = 0.01,
    vary: str | Mapping[str, Iterable[Any]] | tuple[str, Iterable[Any]] | None = None,
    **options: Unpack[RunOptions],
) -> Report:
    """Map `grid` × `grid` steady states of the bulk of `system`, whose own α and β are not used.

    The rates run up to twice their critical values or, where those are not known, to the slowest link's rate.
    `error` is the target for each point's density. For a closed system the report is the fundamental diagram, at
    `grid` numbers of particles in place of its own.

    With `vary`, such as ``{"alpha": [0.1, 0.2]}`` or ``"slow_bond=0.1:1:0.1"``, the report is on the current, mean
    density and decay rate against that one argument of `System`. `system` may then be a function from a value to its
    system, and the name is only a label.
    """
    Target.parse(error)
    if vary is not None:
        return sweep_report(system, vary, out, error, options)
    if not isinstance(system, System):
        raise InputError("a scan takes a System, or with vary a function that makes one")
    grid = whole_number(grid, "grid", 2, MAX_GRID)
    if system.periodic:
        return fundamental_diagram(system, out, grid, error, options)
    Trait.END_RATES.require(system, "a scan is")
    if dict(system.slow_bond).keys() & {0, system.sites}:
        raise InputError("a scan sets the rates of the entry and the exit, so neither can be a slow bond")
    if not system.link_rates[1:-1].all():
        raise InputError("a bond of rate zero stops the flow, so there is nothing to scan")
    plane = Plane.around_critical_point(system, grid)
    writer, systems = ReportWriter(out, list(_MAPS), options), plane.systems()
    meter, rows = Meter(options, len(systems)), {}
    closure = Closure("scan", meter.aside())
    has_dmrg = len(systems) * system.sites * system.columns <= _MOST_DMRG_SITES
    referee = Referee(_DMRG_ERROR, meter.aside(), _MASTER_SITES, has_dmrg)
    for point, each in systems.items():
        settings = {"min_picks": least_picks(each), **meter.part(f"α = {each.alpha}")}
        try:
            result = simulate.steady(each, error=error, **settings)  # type: ignore[arg-type]
            known = referee(each)
        except ComputationError as cause:
            raise ComputationError(f"at α = {each.alpha}, β = {each.beta}: {cause}") from None
        writer.record(result)
        rows[point] = {"alpha": float(each.alpha), "beta": float(each.beta), **steady_row(result, closure(each), known)}

    table = [list(rows[0, 0]), *(list(row.values()) for row in rows.values())]
    medians = {key: np.median([row[key] for row in rows.values()]) for key in ("max_correlation_error", "current_miss")}
    critical = critical_point.critical_point()
    solved = [row for row in rows.values() if row["best_order"]]
    order = orders_used([row["best_order"] for row in solved])
    methods = " or ".join(sorted({row["exact_method"] for row in rows.values()} - {None}))
    refereed = [row for row in rows.values() if row["exact_method"]]
    bound = max((row["exact_density_uncertainty"] or 0 for row in refereed), default=0)
    titles = {
        "simulated": "simulation",
        "mean_field_error": "mean field against simulation",
        "closure_error": f"closure, order {order.partition(' ')[0]}, against simulation",
        "exact": methods,
        "correlation": "simulation",
    }
    captions = {
        "exact": f"The same as was simulated, by another method: {methods}."
        + f" DMRG's judged bound on a density is at most {bound:.1g}." * bool(bound)
        + " A cell that no method gives is blank." * (len(refereed) < len(rows)),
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
        if name == "exact" and 2 * len(refereed) <= len(rows):
            if not has_dmrg and system.width is None and (most := math.isqrt(_MOST_DMRG_SITES // system.sites)) > 1:
                writer.notes.append(f"DMRG is left out, since it would be slow. It joins a grid of up to {most}.")
            continue
        panels = [
            plane.panel(label, {at: row[key] for at, row in rows.items()}, titles[name], _limits(rows.values(), key))
            for key, label in maps.items()
        ]
        about = without_ends(system) + ". The lines are mean field's." * (len(panels[0].series) > 1)
        panels = [replace(panel, about=about) for panel in panels]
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
    if 2 * len(refereed) > len(rows):
        conclusion += f" {agreement(refereed, 'current', 'density')}"
    bulk: dict[str, Any] = system.to_dict() | {"alpha": None, "beta": None}
    bulk["exact"] |= {"alpha": None, "beta": None}
    return writer.finish(
        "system.html",
        {"system": bulk, "points": list(rows.values())},
        conclusion,
        title="The (α, β) plane: theory against simulation",
        description=without_ends(system),
        summary=(),
    )


def _limits(rows: Iterable[Mapping[str, Any]], key: str) -> tuple[float, float]:
    """One colour scale for the maps of a quantity, whichever method gave it."""
    quantity = key.removeprefix("best_").removeprefix("exact_")
    alike = (quantity, f"best_{quantity}" if quantity.endswith("miss") else f"exact_{quantity}")
    return 0.0, max((row.get(name) or 0 for row in rows for name in alike), default=0) or 1.0
