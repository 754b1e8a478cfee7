"""Values by site as series and maps, for the plots and for the reports."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from compare.pictures.charts import Kind, Panel, Series, Sublattice
from compare.pictures.names import ARROW
from theory.model import Array, Judged, System, Trait, network_of

SITE = "site ℓ"
LINK = "link ℓ"
CORRELATION = "correlation Cᵢⱼ"
_ROUNDING = 1e-9
_SUBLATTICES: tuple[Sublattice, ...] = ("x", "y")


def alternates(system: System) -> bool:
    """Whether odd and even sites differ by their rates, a few slow bonds aside."""
    if not Trait.RINGS.of(system) or system.sites < 4:
        return False
    rates = system.link_rates[1:-1]
    repeats, differs = np.mean(rates[2:] == rates[:-2]), np.mean(rates[1:] != rates[:-1])
    return Trait.UNLIKE_COLUMNS.of(system) or bool(repeats > 0.5 and differs > 0.5)


def profile(
    label: str, kind: Kind, values: Any, system: System, colour: int | None = None, *, by_link: bool = False
) -> list[Series]:
    """A curve or points over the sites; one for each sublattice where they differ, so that it does not zigzag.

    `values` may be judged, or have a mean and an error. Values `by_link` also differ where a link has more bonds.
    """
    has_error = hasattr(values, "error")
    y = np.asarray(values.mean if has_error else values)
    spread: dict[str, Any] = {
        "error": values.error if has_error else None,
        "uncertainty": getattr(values, "uncertainty", None),
    }
    ell = np.arange(1, len(y) + 1)
    if not (alternates(system) or (by_link and system.width and len(y) > 3)):
        return [Series(label, kind, ell, y, colour=colour, **spread)]
    halves: list[dict[str, Any]] = [
        {key: part if np.ndim(part) == 0 else part[n::2] for key, part in spread.items()} for n in (0, 1)
    ]
    return [
        Series(name, kind, ell[n::2], y[n::2], colour=colour, sublattice=_SUBLATTICES[n], **halves[n])
        for n, name in enumerate((label, f"_{label.lstrip('_')}"))
    ]


def width_maps(values: Mapping[str, Any], label: str = "steady density", is_signed: bool = False) -> list[Panel]:
    """A ribbon's `values` [W][N] by title, on one colour scale. Those that are None are left out."""
    known = {title: np.asarray(each) for title, each in values.items() if each is not None}
    if not known:
        return []
    stack = np.array(list(known.values()))
    largest = float(np.abs(stack).max()) or 1.0
    limits = (-largest, largest) if is_signed else (float(stack.min()), float(stack.max()))
    x, y = np.meshgrid(np.arange(1, stack.shape[2] + 1), np.arange(1, stack.shape[1] + 1))
    return [
        Panel(SITE, "column", [Series(label, "map", x, y, z=each, limits=limits)], title)
        for title, each in known.items()
    ]


def on_its_lattice(panels: Sequence[Panel], system: System, about: str = "") -> list[Panel]:
    """A graph has no rings: its densities go by the labels of its sites, and its correlations by those of its bonds.
    A ribbon's profile is not that of any one column, and says so."""
    panels = [replace(panel, about=about or panel.about) for panel in panels]
    if Trait.UNLIKE_COLUMNS.of(system):
        return [
            replace(panel, y_label="mean density of a ring")
            if (panel.x_label, panel.y_label) == (SITE, "density")
            else panel
            for panel in panels
        ]
    if system.labels is None:
        return panels
    network, sites = network_of(system), np.array(system.labels, dtype=object)
    source, target, _, link = network.bonds
    inner = (network.directions == 1) & (link > 0) & (link < network.last_link)
    axes = {SITE: ("site", sites), LINK: ("bond", sites[source[inner]] + ARROW + sites[target[inner]])}

    def named(panel: Panel) -> Panel:
        label, names = axes[panel.x_label]
        series = [replace(each, names=names[np.asarray(each.x, int) - 1]) for each in panel.series]
        return replace(panel, x_label=label, y_label=label if panel.y_label == SITE else panel.y_label, series=series)

    return [named(panel) if panel.x_label in axes else panel for panel in panels]


def _drawn(result: Any, key: str) -> Any:
    value = getattr(result, key, None)
    return without_rounding(value, result.current) if key == "correlation" and value is not None else value


def without_rounding(correlation: Array, current: float) -> Array:
    """Where C_ij vanishes, what is left of it is rounding in the current, and must not be drawn as a curve."""
    return np.where(np.abs(correlation) < _ROUNDING * max(abs(current), 1e-4), 0, correlation)


def order_behind(prediction: Any, quantity: str) -> Any:
    """The highest `Order` above 1 that gave this quantity, and so the one that its best value rests on; or None."""
    return next(
        (order for order in (prediction.orders or ())[:0:-1] if getattr(order, quantity, None) is not None), None
    )


def closure_label(prediction: Any, quantity: str) -> str:
    """For the best value, which is judged from all the orders up to the one named."""
    return f"closure, order {order_behind(prediction, quantity).order}"


def best_value(prediction: Any, quantity: str, part: Any = ()) -> Judged | None:
    """The closure's `best` value of a field of its orders. One that `best` lacks is judged in the same way, and of
    that only a `part`, such as one time, may be taken."""
    if order_behind(prediction, quantity) is None:
        return None
    if hasattr(prediction.best, quantity):
        return getattr(prediction.best, quantity)
    from theory.closure.best import judge

    values = [_drawn(order, quantity) for order in prediction.orders]
    if not np.size(values[0]):
        return None
    return judge([None if each is None else each[part] for each in values])


def quoted_value(prediction: Any, quantity: str, part: Any = ()) -> Judged | None:
    """For a field that `best` lacks: the highest order's, as the prediction quotes it, with a band that holds the
    whole of the judged range."""
    if (best := best_value(prediction, quantity, part)) is None:
        return None
    value = getattr(order_behind(prediction, quantity), quantity)[part]
    return Judged(value, best.uncertainty + np.abs(best.value - value))


def best_profile(prediction: Any, colour: int | None = None, name: str = "") -> list[Series]:
    """The closure's steady densities with their uncertainty, if it has any."""
    if (best := best_value(prediction, "density")) is None:
        return []
    label = ", ".join(filter(None, (name, closure_label(prediction, "density"))))
    return profile(label, "closure", best, prediction.system, colour)


def exact_label(result: Any, key: str) -> str:
    """What to call one of the quantities of `exact`."""
    return "DMRG" if result and result.methods.get(key) == "DMRG" else "exact"


def exact_value(result: Any, key: str) -> Any:
    """One of the quantities of `exact`, judged if DMRG found it; None if there is none."""
    if (value := _drawn(result, key)) is None:
        return None
    uncertainty = result.uncertainty.get("density" if key == "site_density" else key)
    if uncertainty is None:
        return value
    # A variance is equally good, as a share of itself, at all times. The uncertainty is that of the largest.
    return Judged(value, uncertainty * (value / (value.max() or 1) if key == "variance" else np.ones(np.shape(value))))
