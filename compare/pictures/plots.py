"""The picture of a single result: `--plot`."""

from __future__ import annotations

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from compare.pictures.charts import Kind, Panel, Series, points
from compare.pictures.drawing import new_figure, saved
from compare.pictures.lattice import lattice_panel, network_panel
from compare.pictures.own_axes import draw_on, restyled
from compare.pictures.profiles import (
    CORRELATION,
    LINK,
    SITE,
    best_profile,
    best_value,
    closure_label,
    exact_label,
    exact_value,
    on_its_lattice,
    order_behind,
    profile,
    quoted_value,
    width_maps,
)
from compare.pictures.statistics import (
    by_order,
    counted,
    covariance_panel,
    large_deviation_panels,
    predicted_variance_panel,
    variance_panel,
)
from theory.model import Array, InputError, Result, System, write_whole

_MOST_CURVES = 6
_MODE = "slowest mode, largest entry 1"


def plot(
    result: Result | System,
    path: str | os.PathLike[str] | None = None,
    *,
    ax: Any = None,
    label: str | None = None,
    color: Any = None,
) -> Figure | None:
    """Draw a system, or a result of any method: to an .svg, .pdf or .png file, or as the figure returned.

    `ax` is a matplotlib axes of your own, which gets the first panel, or a sequence of them for as many panels.
    `label` names the result in the legend, and `color` is any that matplotlib knows. Without them, each call on one
    axes takes its next colour, and is labelled with whatever tells its system from the others there.
    """
    suffix = None if path is None else Path(path).suffix.lower().lstrip(".")
    if suffix not in (None, "svg", "pdf", "png"):
        raise InputError(f"a plot is written as .svg, .pdf or .png, not as {path}")
    # By name, so that plotting a prediction does not load the simulator, nor the other way round.
    if type(result).__name__ not in _PANELS:
        raise InputError(
            f"plot takes a system, or a result of predict, exact or a simulation, not a {type(result).__name__}"
        )
    first, *others = _PANELS[type(result).__name__](result)
    # Where no bond joins two sites, there is no C_ij.
    panels = [first, *(panel for panel in others if any(np.size(series.x) for series in panel.series))]
    system, label = result if isinstance(result, System) else result.system, None if label is None else str(label)
    panels = on_its_lattice(panels, system, "" if result is system else _about(result))
    if ax is None:
        figure = new_figure([restyled(panel, label, color) for panel in panels])
    else:
        figure = draw_on(ax, panels, str(system), label, color)
    if path is None or suffix is None:
        return figure
    write_whole(path, saved(figure, suffix))
    return None


def _about(result: Any) -> str:
    return f"{result.system}" + "; sweep clock" * (getattr(result, "clock", None) == "sweep")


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


def _curves(result: Any, at: Callable[[int], Any], kind: Kind) -> list[Series]:
    """`at` gives the profile at the nth time."""
    return [s for colour, n, label in _shown(result.times) for s in profile(label, kind, at(n), result.system, colour)]


def network(result: Any, title: str, density: Any = None, flow: Any = None) -> list[Panel]:
    """A graph with the result's own steady state on it, or with that given. Nothing for any other system."""
    if result.flow is None:
        return []
    values = (result.density, result.flow) if flow is None else (density, flow)
    return network_panel(result.system, np.asarray(values[0]), np.asarray(values[1]), f"steady state, {title}")


def predicted_network(result: Any, value: Callable[..., Any] = best_value) -> list[Panel]:
    """By the best theory that the prediction has."""
    if (flow := value(result, "flow")) is not None:
        return network(result, closure_label(result, "flow"), result.best.density, flow)
    return network(result, "mean field")


def _beyond_the_profile(result: Any) -> list[Panel]:
    """The slowest mode, the covariance and the variance, as far as the orders have them."""
    panels, orders = [], result.orders or ()
    modes = [
        series
        for n, (label, kind, mode) in enumerate(by_order(orders, "mode"))
        for series in profile(label, kind, mode, result.system, (6, 1, 5)[n])
    ]
    if modes:
        panels.append(Panel(SITE, _MODE, modes))
    for label, _, covariance in by_order(orders, "covariance")[-1:]:
        panels.append(covariance_panel(covariance, label, SITE))
    if any(order.variance is not None for order in orders):
        panels.append(predicted_variance_panel(result))
    return panels


def _prediction(result: Any) -> list[Panel]:
    system, steady = result.system, profile("steady mean field", "theory", result.density, result.system)
    steady += best_profile(result, name="steady" * (result.times is not None))
    courses = {"lattice mean field": result.lattice, "Cole-Hopf": result.cole_hopf}
    curves = {name: _curves(result, each.__getitem__, "theory") for name, each in courses.items() if each is not None}
    if order_behind(result, "transient"):
        judged = _curves(result, lambda n: quoted_value(result, "transient", n), "closure")
        curves = {closure_label(result, "transient"): judged, **curves}
    panels = [Panel(SITE, "density", [*series, *steady], title) for title, series in curves.items()]
    panels = [*panels, *predicted_network(result, quoted_value)]
    if not curves:
        panels.append(Panel(SITE, "density", steady))
    panels += _beyond_the_profile(result)
    if across := quoted_value(result, "site_density"):
        panels += width_maps({"mean field": result.site_density, closure_label(result, "site_density"): across})
    else:
        panels += width_maps({"mean field": result.site_density})
    if (bands := result.bands) is not None:
        series = [
            Series(f"{name} band", "theory", bands.wave_numbers, getattr(bands, name), colour=n)
            for n, name in enumerate(("lower", "upper"))
        ]
        extra = [] if bands.extra is None else [Series("extra mode", "guide", [0, np.pi / 2], bands.extra)]
        panels.append(Panel("wave number qₙ", "decay rate λ", [*series, *extra], "mean-field bands"))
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
                f"mean-field phase: {result.phase}",
            )
        )
    return panels


def _exact(result: Any) -> list[Panel]:
    system, name = result.system, partial(exact_label, result)

    def curve(key: str, label: str = "{}", **options: Any) -> list[Series]:
        return profile(label.format(name(key)), "exact", exact_value(result, key), system, **options)

    densities = (
        [] if result.transient is None else _curves(result, exact_value(result, "transient").__getitem__, "exact")
    )
    panels = [Panel(SITE, "density", densities, result.methods.get("transient", result.methods.get("density", "")))]
    if result.density is not None:
        densities += curve("density", "{} steady state", colour=6 if densities else None)
        drawn = network(result, name("density"))
        panels = [*drawn, *panels] if result.transient is None else [*panels, *drawn]
        panels.append(Panel(LINK, CORRELATION, curve("correlation", by_link=True)))
        panels += width_maps({name("density"): result.site_density})
    if result.mode is not None:
        panels.append(Panel(SITE, _MODE, curve("mode"), f"gap {result.gap:.4g}"))
    if result.covariance is not None:
        panels.append(covariance_panel(result.covariance, name("covariance"), SITE))
    if result.variance is not None:
        variance, title = exact_value(result, "variance"), counted(system, result.at)
        panels.append(variance_panel(result.times, variance, result.variance_rate, name("variance"), "exact", title))
    if result.cumulant_function is not None:
        panels += large_deviation_panels(
            result.tilt,
            exact_value(result, "cumulant_function"),
            name("cumulant_function"),
            counted(system, 0),
            result.current and result.current * system.columns,
            result.variance_rate if result.at == 0 else None,
        )
    return panels


def _steady(result: Any) -> list[Panel]:
    system = result.system
    return [
        *network(result, "simulation"),
        Panel(SITE, "density", profile("simulation", "simulation", result.density, system)),
        Panel(LINK, CORRELATION, profile("simulation", "simulation", result.correlation, system, by_link=True)),
        *width_maps({"simulation": result.site_density}),
    ]


def _course(result: Any, values: Any, label: str) -> list[Panel]:
    return [Panel(SITE, label, _curves(result, values.__getitem__, "simulation"), "simulation")]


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
    return [Panel("time t", "variance of Q(t)", series, counted(result.system, result.at), "xy" if shown.any() else "")]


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
