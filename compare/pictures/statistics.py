"""Panels for what a theory gives beyond the profile: the covariance, and a count's fluctuations."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from compare.pictures.charts import Kind, Panel, Series
from compare.pictures.profiles import closure_label
from theory.model import Array, Order, System

_SMOOTH, _FINE = 201, 4001


def covariance_panel(covariance: Array, title: str, site: str) -> Panel:
    """The diagonal is left blank, since the variances would drown the rest."""
    x, y = np.meshgrid(*[np.arange(1, len(covariance) + 1)] * 2)
    is_blank = np.eye(len(covariance), dtype=bool) & (len(covariance) > 1)
    # Where sites are independent, what is left is rounding.
    apart = np.where(is_blank, np.nan, covariance * (np.abs(covariance) > 1e-10))
    largest = float(np.nanmax(np.abs(apart))) or 1.0
    series = Series("covariance of the densities", "map", x, y, z=apart, limits=(-largest, largest))
    return Panel(site, site, [series], title + ", without the diagonal" * bool(is_blank.any()))


def counted(system: System, at: int) -> str:
    """What Q is, as a title."""
    is_exit = at == system.sites and system.graph is None and not system.periodic
    link = "the entry" if at == 0 and not system.periodic else "the exit" if is_exit else f"link {at}"
    return f"Q: net hops through {link}"


def variance_panel(times: Array, variance: Any, rate: float | None, label: str, kind: Kind, title: str = "") -> Panel:
    """`variance` may be judged."""
    shown = np.flatnonzero((times > 0) & (np.asarray(variance) > 0))
    shown = shown[np.argsort(times[shown])]
    bound = variance.uncertainty[shown] if hasattr(variance, "uncertainty") else None
    series = [Series(label, kind, times[shown], np.asarray(variance)[shown], uncertainty=bound, is_sampled=True)]
    series += [Series(f"late growth, {rate:.4g} t", "guide", times[shown], rate * times[shown])] if rate else []
    return Panel("time t", "variance of Q(t)", series, title, log="xy" if len(shown) else "")


def by_order(orders: Sequence[Order], quantity: str) -> list[tuple[str, Kind, Array]]:
    """The label, the kind of series and the values of each order that gave this quantity."""
    return [
        (f"closure, order {each.order}", "closure", values) if each.order > 1 else ("mean field", "theory", values)
        for each in orders
        if (values := getattr(each, quantity)) is not None
    ]


def predicted_variance_panel(prediction: Any) -> Panel:
    """Mean field's curve and the closure's best, with the late rate of the last of them."""
    first, best = prediction.orders[0], prediction.best
    title = counted(prediction.system, prediction.at) + ", its first bond" * prediction.single_bond
    curves: list[tuple[Any, ...]] = [(first.variance, first.variance_rate, "mean field", "theory")]
    if best and best.variance:
        rate = best.variance_rate and best.variance_rate.value
        curves.append((best.variance, rate, closure_label(prediction, "variance"), "closure"))
    panels = [variance_panel(prediction.times, *curve) for curve in curves if curve[0] is not None]
    return replace(panels[-1], series=[*(panel.series[0] for panel in panels[:-1]), *panels[-1].series], title=title)


def large_deviation_panels(
    tilt: Array, cumulant: Any, label: str, title: str, flow: float | None, variance_rate: float | None
) -> list[Panel]:
    """θ(s), and with three tilts or more, of which 0 is always one, its Legendre transform.

    With the mean `flow` and the `variance_rate` of the same count, each has its Gaussian approximation beside it.
    """
    s, first = np.unique(np.r_[tilt, 0], return_index=True)
    theta, smooth = np.r_[np.asarray(cumulant), 0][first], np.linspace(s[0], s[-1], _SMOOTH)
    bound = np.r_[cumulant.uncertainty, 0][first] if hasattr(cumulant, "uncertainty") else None
    function = [Series(label, "exact", s, theta, uncertainty=bound, is_sampled=True)]
    rate = []
    if len(s) >= 3 and np.ptp(np.diff(theta) / np.diff(s)) > 0:
        rate.append(_rate_function(s, theta, label, 0 if bound is None else bound.max()))
    if flow is not None and variance_rate and len(s) > 1:
        function.append(Series("Gaussian", "guide", smooth, flow * smooth + variance_rate * smooth**2 / 2))
        rate += [Series("Gaussian", "guide", each.x, (each.x - flow) ** 2 / (2 * variance_rate)) for each in rate]
    panels = [Panel("tilt s", "θ(s) = lim ln⟨exp(sQ)⟩ / t", function, title)]
    return panels + [Panel("flow j = Q/t", "rate function I(j) = max [sj − θ(s)]", rate, title)] * bool(rate)


def _rate_function(s: Array, theta: Array, label: str, bound: float) -> Series:
    """From a spline through θ, judged by how far one of lower degree would move it.

    θ is convex. So between the slopes of the first and last chords, the maximum lies among these s; and a spline that
    is not convex is wrong, which leaves only the maximum over the tilts themselves.
    """
    from scipy.interpolate import make_interp_spline

    chords = np.diff(theta) / np.diff(s)
    j, degree = np.linspace(chords.min(), chords.max(), _SMOOTH), min(len(s) - 1, 3)
    fine = np.interp(np.linspace(0, len(s) - 1, _FINE), np.arange(len(s)), s)
    spline, rougher = (make_interp_spline(s, theta, k) for k in (degree, degree - 1))
    if spline(fine, 2).min() < 0:
        return Series(f"{label}: a lower bound, from {len(s)} tilts", "exact", j, (j[:, None] * s - theta).max(axis=1))
    value, other = ((j[:, None] * fine - each(fine)).max(axis=1).clip(0) for each in (spline, rougher))
    spread = np.full(_SMOOTH, np.abs(value - other).max() + bound)
    return Series(f"{label}, interpolated between {len(s)} tilts", "exact", j, value, uncertainty=spread)
