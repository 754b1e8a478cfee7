"""Panels for what a theory gives beyond the profile: the slowest mode, the covariance, and a count's fluctuations."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from compare.pictures.charts import Kind, Panel, Series
from theory.model import Array, Order


def covariance_panel(covariance: Array, title: str, site: str) -> Panel:
    """The diagonal is left blank, since the variances would drown the rest."""
    grid = np.meshgrid(*[np.arange(1, len(covariance) + 1)] * 2)
    apart = np.where(np.eye(len(covariance), dtype=bool) & (len(covariance) > 1), np.nan, covariance)
    return Panel(site, site, [Series("covariance of the densities", "map", grid[0], grid[1], z=apart)], title)


def variance_panel(times: Array, variance: Array, rate: float | None, label: str, kind: Kind) -> Panel:
    shown = np.flatnonzero((times > 0) & (variance > 0))
    shown = shown[np.argsort(times[shown])]
    series = [Series(label, kind, times[shown], variance[shown])]
    series += [Series("late rate × t", "guide", times[shown], rate * times[shown])] if rate else []
    return Panel("time t", "variance of Q(t)", series, log="xy" if len(shown) else "")


def by_order(orders: Sequence[Order], quantity: str) -> list[tuple[str, Kind, Array]]:
    """The label, the kind of series and the values of each order that gave this quantity."""
    return [
        (f"closure, order {each.order}", "closure", values) if each.order > 1 else ("mean field", "theory", values)
        for each in orders
        if (values := getattr(each, quantity)) is not None
    ]


def predicted_variance_panel(prediction: Any) -> Panel:
    """Each order's curve, and the late rate of the highest."""
    curves, rate = by_order(prediction.orders, "variance"), by_order(prediction.orders, "variance_rate")[-1][2]
    panels = [variance_panel(prediction.times, values, float(rate), label, kind) for label, kind, values in curves]
    series = [replace(panel.series[0], colour=n) for n, panel in enumerate(panels)]
    return replace(panels[-1], series=[*series, *panels[-1].series[1:]])


def large_deviation_panels(tilt: Array, cumulant: Array, label: str) -> list[Panel]:
    """θ(s), and its Legendre transform. The slope θ′ is taken from a spline, so that needs three tilts or more."""
    from scipy.interpolate import CubicSpline

    s, first = np.unique(np.r_[tilt, 0], return_index=True)
    theta = np.r_[cumulant, 0][first]
    panels = [Panel("tilt s", "cumulant function θ(s)", [Series(label, "exact", s, theta)])]
    if len(s) < 3:
        return panels
    flow = CubicSpline(s, theta)(s, 1)
    series = [Series("sj − θ(s) at j = θ′(s)", "exact", flow, s * flow - theta)]
    return [*panels, Panel("flow j = Q/t through the entry", "rate function I(j)", series)]
