"""The picture of a single result: `--plot`."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from compare.pictures.charts import Kind, Panel, Series, points
from compare.pictures.drawing import draw_on, new_figure, saved
from compare.pictures.lattice import lattice_panel
from compare.pictures.statistics import (
    by_order,
    covariance_panel,
    large_deviation_panels,
    predicted_variance_panel,
    variance_panel,
)
from theory.model import Array, InputError, Result, System, Trait, write_whole

SITE = "site ℓ"
_MOST_CURVES = 6
_ROUNDING = 1e-9


def plot(result: Result | System, path: str | os.PathLike[str] | None = None, *, ax: Any = None) -> Figure | None:
    """Draw a system, or a result of any method: to an .svg, .pdf or .png file, or as the figure returned.

    `ax` is a matplotlib axes of your own, which gets the first panel, or a sequence of them for as many panels.
    """
    suffix = None if path is None else Path(path).suffix.lower().lstrip(".")
    if suffix not in (None, "svg", "pdf", "png"):
        raise InputError(f"a plot is written as .svg, .pdf or .png, not as {path}")
    # By name, so that plotting a prediction does not load the simulator, nor the other way round.
    if type(result).__name__ not in _PANELS:
        raise InputError(
            f"plot takes a system, or a result of predict, exact or a simulation, not a {type(result).__name__}"
        )
    panels = _PANELS[type(result).__name__](result)
    if not isinstance(result, System):
        panels = on_its_lattice([*panels, *across_the_width(result)], result.system)
    figure = new_figure(panels) if ax is None else draw_on(ax, panels)
    if path is None or suffix is None:
        return figure
    write_whole(path, saved(figure, suffix))
    return None


def profile(label: str, kind: Kind, values: Any, system: System, colour: int | None = None) -> list[Series]:
    """A curve over the sites; one for each sublattice where their rates differ, so that it does not zigzag."""
    ell = np.arange(1, len(values) + 1)
    alternates = (
        system.p is not None and system.q is not None and (system.p != 2 * system.q or Trait.UNLIKE_COLUMNS.of(system))
    )
    if not alternates or len(values) < 4:
        return [Series(label, kind, ell, values, colour=colour)]
    return [
        Series(name, kind, ell[n::2], values[n::2], colour=colour)
        for n, name in enumerate((label, f"_{label.lstrip('_')}"))
    ]


def across_the_width(result: Any, title: str = "") -> list[Panel]:
    """A ribbon's steady density at every site; nothing for any other result."""
    if getattr(result, "site_density", None) is None:
        return []
    values = np.asarray(result.site_density)
    grid = np.meshgrid(np.arange(1, values.shape[1] + 1), np.arange(1, len(values) + 1))
    return [Panel(SITE, "column", [Series("steady density", "map", grid[0], grid[1], z=values)], title)]


def on_its_lattice(panels: Sequence[Panel], system: System) -> list[Panel]:
    """A graph has no rings: its densities go by site and its correlations by bond, in order of first appearance."""
    if Trait.RINGS.of(system):
        return list(panels)
    return [
        replace(panel, x_label="bond" if panel.y_label.startswith("correlation") else "site")
        if panel.x_label == SITE
        else panel
        for panel in panels
    ]


def without_rounding(correlation: Array, current: float) -> Array:
    """Where C_ij vanishes, what is left of it is rounding in the current, and must not be drawn as a curve."""
    return np.where(np.abs(correlation) < _ROUNDING * max(abs(current), 1e-4), 0, correlation)


def best_profile(prediction: Any, colour: int | None = None, name: str = "") -> list[Series]:
    """The closure's steady densities, if it has any."""
    best = prediction.best and prediction.best.density
    if not best:
        return []
    label = ", ".join(filter(None, (name, closure_label(prediction, "density"))))
    return profile(label, "closure", best.value, prediction.system, colour)


def order_behind(prediction: Any, quantity: str) -> Any:
    """The highest `Order` above 1 that gave this quantity, and so the one that its best value rests on; or None."""
    return next((order for order in (prediction.orders or ())[:0:-1] if getattr(order, quantity) is not None), None)


def closure_label(prediction: Any, quantity: str) -> str:
    return f"closure, order {order_behind(prediction, quantity).order}"


def phase_boundaries(system: System, top_alpha: float, top_beta: float) -> list[Series]:
    """The derived boundaries of the mean-field phases, and the uniform line; none for irregular bond rates."""
    from theory.mean_field.regime import phase_lines

    lines = phase_lines(system, top_alpha, top_beta)
    kinds: dict[str, Kind] = {"maximal current": "theory", "coexistence": "published", "uniform line": "exact"}
    return [Series(name, kinds[name], alpha, beta) for name, (alpha, beta) in lines.items()]


def _shown(times: Array) -> list[tuple[int, int, str]]:
    """A few of the times, spread evenly, each as (colour, index, label)."""
    indices = np.unique(np.linspace(0, len(times) - 1, _MOST_CURVES).round().astype(int))
    return [(colour, int(n), f"t = {times[n]:g}") for colour, n in enumerate(indices)]


def _curves(result: Any, courses: Array, kind: Kind) -> list[Series]:
    return [
        s for colour, n, label in _shown(result.times) for s in profile(label, kind, courses[n], result.system, colour)
    ]


def _beyond_the_profile(result: Any) -> list[Panel]:
    """The slowest mode, the covariance and the variance, as far as the orders have them."""
    panels, orders = [], result.orders or ()
    modes = [
        series
        for n, (label, kind, mode) in enumerate(by_order(orders, "mode"))
        for series in profile(label, kind, mode, result.system, n)
    ]
    if modes:
        panels.append(Panel(SITE, "slowest mode", modes))
    for label, _, covariance in by_order(orders, "covariance")[-1:]:
        panels.append(covariance_panel(covariance, label, SITE))
    if any(order.variance is not None for order in orders):
        panels.append(predicted_variance_panel(result))
    return panels


def _prediction(result: Any) -> list[Panel]:
    system, steady = result.system, profile("steady mean field", "theory", result.density, result.system)
    courses = {"lattice mean field": result.lattice, "Cole-Hopf": result.cole_hopf}
    if order := order_behind(result, "transient"):
        courses = {closure_label(result, "transient"): order.transient, **courses}
    steady += best_profile(result)
    panels = [
        Panel(SITE, "density", [*_curves(result, course, "theory"), *steady], title)
        for title, course in courses.items()
        if course is not None
    ] or [Panel(SITE, "density", steady)]
    panels += _beyond_the_profile(result)
    if (bands := result.bands) is not None:
        series = [
            Series(f"{name} band", "theory", bands.wave_numbers, getattr(bands, name), colour=n)
            for n, name in enumerate(("lower", "upper"))
        ]
        extra = [] if bands.extra is None else [Series("extra mode", "guide", [0, np.pi / 2], bands.extra)]
        panels.append(Panel("wave number qₙ", "decay rate λ", [*series, *extra], "bands"))
    if result.critical is not None:
        alpha, beta = float(system.alpha), float(system.beta)
        lines = phase_boundaries(
            system, max(2 * result.critical.alpha, 1.1 * alpha), max(2 * result.critical.beta, 1.1 * beta)
        )
        panels.append(
            Panel(
                "entry rate α",
                "exit rate β",
                [*lines, Series("this system", "simulation", [alpha], [beta])],
                f"phase: {result.phase}",
            )
        )
    return panels


def exact_label(result: Any, key: str) -> str:
    """What to call one of the quantities of `exact`."""
    return "DMRG" if result and result.methods.get(key) == "DMRG" else "exact"


def _exact(result: Any) -> list[Panel]:
    system, names = result.system, {key: exact_label(result, key) for key in result.methods}
    densities = [] if result.transient is None else _curves(result, result.transient, "exact")
    panels = [Panel(SITE, "density", densities, result.method)]
    if result.density is not None:
        densities += profile(f"{names['density']} steady state", "exact", result.density, system)
        correlation = without_rounding(result.correlation, result.current)
        panels.append(Panel(SITE, "correlation Cᵢⱼ", profile(names["density"], "exact", correlation, system)))
    if result.mode is not None:
        panels.append(Panel(SITE, "slowest mode", profile(names["mode"], "exact", result.mode, system)))
    if result.covariance is not None:
        panels.append(covariance_panel(result.covariance, names["covariance"], SITE))
    if result.variance is not None:
        panels.append(variance_panel(result.times, result.variance, result.variance_rate, names["variance"], "exact"))
    if result.cumulant_function is not None:
        panels += large_deviation_panels(result.tilt, result.cumulant_function, names["cumulant_function"])
    return panels


def _steady(result: Any) -> list[Panel]:
    ell = np.arange(1, result.system.sites + 1)
    return [
        Panel(SITE, "density", [points("simulation", ell, result.density)]),
        Panel(
            SITE,
            "correlation Cᵢⱼ",
            [points("simulation", np.arange(1, len(result.correlation) + 1), result.correlation)],
        ),
    ]


def _course(result: Any, values: Any, label: str) -> list[Panel]:
    ell = np.arange(1, result.system.sites + 1)
    return [Panel(SITE, label, [points(name, ell, values[n], colour) for colour, n, name in _shown(result.times)])]


def gap_panel(result: Any, others: list[Series]) -> Panel:
    """The fitted rate against the start of its window, which shows the plateau."""
    chosen = Series(
        "chosen, with drift" if result.bias is None else "without its bias",
        "data",
        [result.window[0]],
        [result.gap.mean],
        [result.gap.error],
    )
    return Panel(
        "start of the fit window, t",
        "decay rate",
        [points("simulation", result.window_starts, result.rates), chosen, *others],
    )


def _fluctuations(result: Any) -> list[Panel]:
    shown = (result.times > 0) & (result.single_bond.mean > 0)
    curves = {"whole ring": result.variance, "single bond": result.single_bond}
    series = [points(name, result.times[shown], values[shown], n) for n, (name, values) in enumerate(curves.items())]
    return [Panel("time t", "variance of Q(t)", series, log="xy" if shown.any() else "")]


def _trajectory(result: Any) -> list[Panel]:
    times, rows = np.unique(result.times, return_index=True)
    grid = np.meshgrid(np.arange(1, result.system.sites + 1), times)
    return [
        Panel(SITE, "time t", [Series("occupation", "map", grid[0], grid[1], z=result.occupation[rows])], "one history")
    ]


_PANELS: dict[str, Callable[[Any], list[Panel]]] = {
    "System": lambda system: [lattice_panel(system)],
    "Trajectory": _trajectory,
    "Prediction": _prediction,
    "ExactResult": _exact,
    "Steady": _steady,
    "Transient": lambda result: _course(result, result.density, "density"),
    "Difference": lambda result: _course(result, result.difference, "density − steady density"),
    "Gap": lambda result: [gap_panel(result, [])],
    "Fluctuations": _fluctuations,
}
