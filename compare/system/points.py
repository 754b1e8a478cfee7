"""One point of a scan, by every method: its entry in `points` of results.json."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from compare.pictures.profiles import best_value, exact_value, order_behind
from compare.report.measured import SIGMAS
from compare.system.plane import largest_correlation
from simulate import Gap, Steady
from theory import ExactResult, Prediction, System
from theory.exact.solution import METHODS
from theory.model import Trait

# C_ij is a second moment, so it needs more than the few snapshots that a loose target on the density would take.
_LEAST_SWEEPS = 3e4

_EXACT_NAMES = {"current": "steady state", "gap": "decay rate", "transient": "time course"}

Row = Mapping[str, Any]


def least_picks(system: System) -> float:
    return _LEAST_SWEEPS * system.bond_count


def without_ends(system: System) -> str:
    return ", ".join(part for part in str(system).split(", ") if not part.startswith(("α =", "β =")))


def left_out(system: System, known: ExactResult | None, *keys: str) -> list[str]:
    """A note on those of the `keys` that `exact` would give, had a report the time. A failure has its own note."""
    covered = {key for method in METHODS for key in method.gives(system)}
    names = [_EXACT_NAMES[key] for key in keys if key in covered and getattr(known, key, None) is None]
    if not names or (known and not known.converged):
        return []
    return [f"An exact or DMRG {' and '.join(names)} would be slow here. For that, run `hextasep exact`."]


def _with_bound(name: str, value: Any) -> dict[str, float | None]:
    """The mean of values that may be judged, exact or missing."""
    parts = {
        name: None if value is None else np.asarray(value),
        f"{name}_uncertainty": getattr(value, "uncertainty", None),
    }
    return {key: None if part is None else float(np.mean(part)) for key, part in parts.items()}


def steady_row(result: Steady, prediction: Prediction, known: ExactResult | None) -> dict[str, Any]:
    density, correlation = result.density.apply(np.mean), largest_correlation(result)
    # A ribbon's ring averages hide its edges.
    by_site = "site_density" if Trait.UNLIKE_COLUMNS.of(result.system) else "density"
    current, profile, simulated = (
        best_value(prediction, "current"),
        best_value(prediction, by_site),
        getattr(result, by_site).mean,
    )

    def current_miss(value: float) -> float | None:
        return abs(value / result.current.mean - 1) if result.current.mean else None

    return {
        "phase": prediction.phase,
        "current": result.current.mean,
        "current_error": result.current.error,
        "mean_field_current": prediction.current,
        "current_miss": current_miss(prediction.current),
        "density": density.mean,
        "density_error": density.error,
        "mean_field_density": float(prediction.density.mean()),
        "density_miss": float(np.abs(getattr(prediction, by_site) - simulated).max()),
        "max_correlation": correlation.mean,
        "max_correlation_error": correlation.error,
        **_with_bound("best_current", current),
        "best_current_miss": current and current_miss(current.value),
        "best_density_miss": profile and float(np.abs(profile.value - simulated).max()),
        "best_order": getattr(order_behind(prediction, "current"), "order", None),
        **_with_bound("best_density", best_value(prediction, "density")),
        **_with_bound("exact_current", exact_value(known, "current")),
        **_with_bound("exact_density", exact_value(known, "density")),
        "exact_method": known and known.methods.get("current"),
    }


def decay_row(result: Gap | None, prediction: Prediction, known: ExactResult | None) -> dict[str, Any]:
    return {
        "decay_rate": result and result.gap.mean,
        "decay_rate_error": result and result.gap.error,
        "mean_field_decay_rate": prediction.decay_rate,
        **_with_bound("best_decay_rate", best_value(prediction, "decay_rate")),
        "best_decay_rate_order": getattr(order_behind(prediction, "decay_rate"), "order", None),
        **_with_bound("exact_decay_rate", exact_value(known, "gap")),
        "exact_decay_rate_method": known and known.methods.get("gap"),
    }


def orders_used(orders: list[int]) -> str:
    """The words that follow "at order", from the order on which each point rests."""
    top = max(orders, default=1)
    lower = sum(order < top for order in orders)
    return f"{top}" + f" (order {top - 1} at {lower} of the points, where order {top} fails or is slow)" * bool(lower)


def agreement(rows: Sequence[Row], *keys: str) -> str:
    """A sentence on how many simulated values agree with the exact ones; empty if there is no such pair."""
    agree = [
        abs(row[key] - row[f"exact_{key}"])
        <= SIGMAS * row[f"{key}_error"] + (row[f"exact_{key}_uncertainty"] or 0) + 1e-12
        for row in rows
        for key in keys
        if row[key] is not None and row[f"exact_{key}"] is not None
    ]
    return (
        f"Of {len(agree)} simulated values that an exact method or DMRG gives too, {sum(agree)} agree with it within "
        "three standard errors."
    ) * bool(agree)
