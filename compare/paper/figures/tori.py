"""Past Figures 9 to 12: the true maximal current for p = q = 1, and where its phase begins."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy

from compare.paper import bulk, fits, onset
from compare.paper.base import EFFORTS, Effort, Figure, Needs, Results, by_effort
from compare.paper.bulk import Bulk
from compare.paper.requests import Request
from compare.paper.systems import SITES, WIDTH, critical_tube, steady_tube
from compare.pictures.charts import Panel, Series, band, points, residual_panel
from compare.report.at_rest import at_rest
from compare.report.closures import Closure, best
from compare.report.content import Content
from compare.report.measured import SIGMAS, Measured, with_bound
from theory import System, predict
from theory.model import Judged, with_error

_DENSITY, _INVERSE = "density ρ", "1/L"
_CURVE_SITES, _DRAWN = 16, np.linspace(0, 1, 65)
Rows = list[list[Any]]


def _searched(effort: Effort) -> dict[int, list[System]]:
    """By length, the tubes on which the critical point is sought. Smaller errors need a finer grid."""
    lengths, side = by_effort(effort, ([13], 3), ([21], 3), ([21, SITES], 5))
    return {sites: onset.grid(sites, side) for sites in lengths}


def _followed(effort: Effort) -> list[System]:
    """Tubes with the paper's rates."""
    return [critical_tube().replace(sites=n) for n in by_effort(effort, (SITES,), (SITES, 81), (SITES, 81, 161, 321))]


def needs(effort: Effort) -> Needs:
    picks = by_effort(effort, 5e6, 4e7, 6e8)
    shared, *longer = _followed(effort)
    return {
        **bulk.needs(effort),
        **{each: Request("steady", each, picks) for grid in _searched(effort).values() for each in grid},
        **{each: Request("steady", each, 8 * picks) for each in longer},
        shared: steady_tube(critical_tube(), effort),
    }


def _row(quantity: str, lattice: str, mean_field: Any, theory: Judged | None, measured: Any) -> list[Any]:
    judged = (theory.value, theory.uncertainty) if theory else (None, None)
    return [quantity, lattice, mean_field, *judged, measured.mean, measured.error]


def _both(theory: Judged | None, measured: Measured) -> str:
    return f"{with_error(*measured)} by simulation" + (f" and {with_bound(theory)} by the closure" if theory else "")


def _diagram(curves: dict[str, list[Bulk]]) -> list[Panel]:
    def whole(values: Any) -> Any:
        """A smooth curve through evenly spaced values up to ½, and their mirror images."""
        mirrored = np.r_[0, values, values[-2::-1], 0]
        return scipy.interpolate.CubicSpline(np.linspace(0, 1, len(mirrored)), mirrored)(_DRAWN)

    rings = [System(_CURVE_SITES, q=1, periodic=True, particles=n) for n in range(1, _CURVE_SITES // 2 + 1)]
    series, residuals = [Series("mean field, both", "theory", _DRAWN, whole([predict(r).current for r in rings]))], []
    for colour, (lattice, curve) in enumerate(curves.items()):
        x, (mean, error) = np.array([each.density for each in curve]), fits.unzip([each.current for each in curve])
        series.append(points(f"{lattice}, simulation", x, Measured(mean, error), colour))
        residuals.append(points("_", x, Measured(0 * mean, error), colour))
        if len(known := [each.closure_current for each in curve if each.closure_current]) == len(curve):
            value, bound = np.array([(each.value, each.uncertainty) for each in known]).T
            series.append(band(f"{lattice}, closure", _DRAWN, Judged(whole(value), whole(bound)), colour))
            residuals.append(Series("_", "closure", x, value - mean, colour=colour, is_sampled=True))
    return [
        Panel(_DENSITY, "current j", series, "endless lattices, p = q = 1"),
        residual_panel(_DENSITY, residuals, of="closure − simulation"),
    ]


def _maximum(curves: dict[str, list[Bulk]]) -> tuple[Rows, str]:
    rows, (top, chain) = [], (curves[lattice][-1] for lattice in bulk.LATTICES)
    for lattice, curve in curves.items():
        for each in curve:
            rows.append(_row(f"j({each.density:g})", lattice, each.mean_field[0], each.closure_current, each.current))
        half = curve[-1]
        rows.append(_row("x(0.5)", lattice, half.mean_field[1], half.closure_x, half.x))
        y = Measured(1 - half.x.mean, half.x.error)
        rows.append(_row("y(0.5)", lattice, 1 - half.mean_field[1], half.closure_x and 1 - half.closure_x, y))
    rises = all(np.all(np.diff([each.current.mean for each in curve]) > 0) for curve in curves.values())
    theory, every = top.closure_current, [each for curve in curves.values() for each in curve]
    covered = [
        abs(judged.value - each.current.mean) <= judged.uncertainty + SIGMAS * each.current.error
        for each in every
        if (judged := each.closure_current)
    ]
    return rows, (
        f"For p = q = 1, {'the maximal current' if rises else 'the current, which is not the largest,'} at density ½ "
        f"of the endless honeycomb is {_both(theory, top.current)}"
        + (f", which are {abs(theory.value / top.current.mean - 1):.3%} apart" if theory else "")
        + f". The alternating chain's is {_both(chain.closure_current, chain.current)}. Mean field gives both "
        f"{top.mean_field[0]:.4f}. The fuller sublattice has x = 1 − y = {with_error(*top.x)} on the honeycomb and "
        f"{with_error(*chain.x)} on the chain, by simulation, against mean field's {top.mean_field[1]:.4f}."
        + f" The closure's j agrees with the simulation's at {sum(covered)} of {len(covered)} points."
        * bool(covered)
    )


def _onset(effort: Effort, results: Results, closure: Closure) -> tuple[Panel, Rows, str]:
    rows, paper = [], onset.paper_rates()
    for sites, grid in _searched(effort).items():
        orders, theory = onset.predicted(sites, closure)
        measured = onset.simulated([results[each].density for each in grid])
        names = ("α_c", "β_c")
        rows += [_row(names[n], f"tube {WIDTH} × {sites}", paper[n], theory[n], measured[n]) for n in (0, 1)]

    def corner(alpha: float, beta: float) -> tuple[list[float], list[float]]:
        return [alpha, alpha, paper[0] + 0.04], [paper[1] + 0.08, beta, beta]

    series = [
        Series("mean field", "theory", *corner(*paper)),
        Series("the paper's tube", "data", paper[:1], paper[1:], colour=3),
        Series("simulation", "simulation", [measured[0].mean], [measured[1].mean], [measured[1].error]),
    ]
    phases = {"simulation": onset.phase([each.mean for each in measured], [SIGMAS * each.error for each in measured])}
    if len(known := [each for each in theory if each]) == 2:
        series.append(Series(f"closure, order {len(orders)}", "closure", *corner(known[0].value, known[1].value)))
        phases["the closure"] = onset.phase([each.value for each in known], [each.uncertainty for each in known])
    found = set(phases.values())
    verdict = (
        f"lies in the {found.pop()} phase, by {' and by '.join(phases)}"
        if len(found) == 1 and None not in found
        else "cannot be placed at this effort: "
        + ", and ".join(f"{by} says {name}" if name else f"{by} cannot tell" for by, name in phases.items())
    )
    return (
        Panel("entry rate α", "exit rate β", series, "maximal current above and right of each corner"),
        rows,
        f"On open tubes the maximal-current phase begins at α_c = {_both(theory[0], measured[0])}, and at β_c = "
        f"{_both(theory[1], measured[1])}. So the paper's “critical” tube, with α = {paper[0]:.4f} and β = "
        f"{paper[1]:.4f}, {verdict}.",
    )


def _long_tubes(effort: Effort, results: Results, closure: Closure, top: Bulk) -> tuple[list[Panel], Rows, str]:
    def middle(density: Any) -> float:
        return float(onset.imposed(density).mean())

    tubes, rows = _followed(effort), []
    levels, currents = (
        [results[each].density.apply(middle) for each in tubes],
        [results[each].current for each in tubes],
    )
    for each, level, current in zip(tubes, levels, currents, strict=True):
        prediction, name = at_rest(closure, each, highest=2), f"paper's rates, {WIDTH} × {each.sites}"
        theory = best(lambda order: middle(order.density), prediction)
        rows.append(_row("density in the middle", name, middle(prediction.density), theory, level))
        rows.append(_row("current", name, prediction.current, best(lambda order: order.current, prediction), current))
    x = 1 / np.array([each.sites + 1 for each in tubes])
    span, title = [0, x[0]], "tubes with the paper's rates"
    density = [points("simulation", x, Measured(*fits.unzip(levels))), Series("maximal current", "guide", span, 0.5)]
    flow = [
        points("simulation", x, Measured(*fits.unzip(currents))),
        Series("maximal current", "guide", span, top.current.mean),
    ]
    short = Measured(top.current.mean - currents[-1].mean, float(np.hypot(top.current.error, currents[-1].error)))
    gap = (
        f"{with_error(*short)} below the maximal one"
        if short.mean > SIGMAS * short.error
        else "not clearly below the maximal one"
    )
    return (
        [Panel(_INVERSE, "density in the middle", density, title), Panel(_INVERSE, "current", flow, title)],
        rows,
        f"With those rates and N = {tubes[-1].sites}, the simulated density in the middle is {levels[-1]}, and the "
        f"current is {gap}.",
    )


def build(results: Results, closure: Closure) -> Content:
    effort = next(each for each in EFFORTS if each == closure.effort)
    curves = {
        lattice: [bulk.bulk(lattice, density, effort, results, closure) for density in bulk.densities(effort)]
        for lattice in bulk.LATTICES
    }
    currents, maximum = _maximum(curves)
    plane, rates, beginning = _onset(effort, results, closure)
    panels, tubes, check = _long_tubes(effort, results, closure, curves["honeycomb"][-1])
    sizes = (str(each).partition(",")[0] for name in curves for each in bulk.systems(name, bulk.HALF, effort))
    header = ["quantity", "lattice", "mean_field", "closure", "uncertainty", "measured", "error"]
    return Content(
        "The paper takes its critical point for p ≠ 2q from mean field. The true one is where the current j(ρ) of an "
        "endless lattice is largest. Here j comes from {} and {}, and from {} and {}, ".format(*sizes)
        + "each pair extrapolated in 1/sites; above ½ it is the mirror image, and the curves are splines. "
        "The critical rates are those at which "
        f"the middle half of an open tube is flat at density ½. {maximum} {beginning} {check}",
        [*_diagram(curves), plane, *panels],
        table=[header, *currents, *rates, *tubes],
        findings=[maximum, f"{beginning} {check}"],
    )


FIGURE = Figure("tori", "Tori: the true maximal current, and where its phase begins", needs, build, seconds=(2, 8, 300))
