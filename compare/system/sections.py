"""The sections of the report on a user's own system, and its conclusion."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from compare.files.profiles import Profile
from compare.pictures.charts import Panel, Series, points, residual_panel
from compare.pictures.plots import (
    SITE,
    across_the_width,
    best_profile,
    closure_label,
    exact_label,
    gap_panel,
    order_behind,
    profile,
    without_rounding,
)
from compare.report.closures import best, best_rate, curve
from compare.report.content import Content, Fit
from compare.report.measured import SIGMAS, HasError, Measured, relative_miss
from compare.system.plane import largest_correlation
from simulate import Gap, Steady, Transient
from theory import ExactResult, Prediction
from theory.model import Array, Judged, Trait
from theory.symbolic import mobius, rate_equations

# Relative misses up to which mean field is called good, and a rough guide.
_GOOD, _ROUGH = 0.05, 0.5
_MOST_DATA_PANELS = 6
_GAP_CAPTIONS = {
    "plateau": (
        "The rate at which a full and an empty lattice approach each other, fitted over a sliding window. Its "
        "plateau is the gap."
    ),
    "population": (
        "The rate at which a population of second-class particles leaves, in successive parts of its run. Without "
        "the bias of a finite population, that is the gap."
    ),
}


@dataclass(frozen=True)
class Findings:
    """All three kinds of answer. The time courses are at `transient.times`, of which `shown` are drawn.

    `at_rest` has no times, and so may have a higher order than `prediction`.
    """

    prediction: Prediction
    at_rest: Prediction
    exact: ExactResult | None
    steady: Steady
    transient: Transient
    gap: Gap | None
    shown: Array
    profiles: list[Profile]

    def at(self, time: float | None) -> tuple[HasError, Array, Array | None]:
        """The simulated, mean-field and exact profile at a time, or for None in the steady state."""
        if time is None:
            return self.steady.density, self.prediction.density, self.exact.density if self.exact else None
        n = list(self.transient.times).index(time)
        known = self.exact.transient[n] if self.exact and self.exact.transient is not None else None
        return self.transient.density[n], np.asarray(self.prediction.lattice)[n], known

    def panels(self, time: float | None) -> list[Panel]:
        system, (simulated, mean_field, known) = self.steady.system, self.at(time)
        ell = np.arange(1, system.sites + 1)
        series = [points("simulation", ell, simulated), *profile("mean field", "theory", mean_field, system)]
        if time is None:
            series += best_profile(self.at_rest)
        else:
            n = list(self.transient.times).index(time)
            series += curve(self.prediction, lambda order: order.transient[n])
        series += (
            []
            if known is None
            else profile(exact_label(self.exact, "density" if time is None else "transient"), "exact", known, system)
        )
        series += [Series("your data", "data", p.sites, p.density, p.error, 5) for p in self.profiles if p.time == time]
        residual = points("_simulation less mean field", ell, Measured(simulated.mean - mean_field, simulated.error))
        return [Panel(SITE, "density", series, _when(time)), residual_panel(SITE, [residual])]


def _when(time: float | None) -> str:
    return "steady state" if time is None else f"t = {time:g}"


def _steady(found: Findings) -> Content:
    return Content(
        "The steady density of each ring, or of each site of a graph. The residual is the simulation less mean field.",
        [
            *found.panels(None),
            *across_the_width(found.steady, "simulation"),
            *across_the_width(found.at_rest, "mean field"),
        ],
        formulas={r"\rho_{\ell+1}": mobius.forward_map()} if Trait.CLOSED_FORMS.of(found.steady.system) else {},
    )


def _relaxation(found: Findings) -> Content:
    return Content(
        "The density on its way from the start. An empty and a full lattice merged after t ≈ "
        f"{found.steady.memory_time:.3g} on average, and the times shown are fixed shares of that. Mean field is the "
        "full nonlinear lattice equation, in continuous time.",
        [panel for time in found.shown for panel in found.panels(time)],
        formulas={r"\dot{\rho}_\ell": rate_equations.site_equation()}
        if Trait.CLOSED_FORMS.of(found.steady.system)
        else {},
    )


def _decay(found: Findings) -> Content:
    rates = {
        "mean field": found.prediction.decay_rate,
        exact_label(found.exact, "gap"): found.exact.gap if found.exact else None,
    }
    span = [0, 1] if found.gap is None else found.gap.window_starts[[0, -1]]
    lines = [
        Series(name, "theory" if name == "mean field" else "exact", span, rate)
        for name, rate in rates.items()
        if rate is not None
    ]
    if estimate := best_rate(found.at_rest):
        lines.append(Series(closure_label(found.at_rest, "decay_rate"), "closure", span, estimate.value))
    if found.gap is None:
        return Content("The simulation gave no decay rate for this system.", [Panel("", "decay rate", lines)])
    return Content(
        _GAP_CAPTIONS[found.gap.method],
        [gap_panel(found.gap, lines)],
        fits=[
            Fit(
                "exp(−λt)",
                "t = {:.4g} to {:.4g}".format(*found.gap.window),
                {"λ": found.gap.gap, "of which drift": f"{found.gap.drift:.1g}"},
            )
        ],
    )


def _correlation(found: Findings) -> Content:
    system = found.steady.system
    ell = np.arange(1, len(found.steady.correlation) + 1)
    series = [points("simulation", ell, found.steady.correlation), Series("mean field", "theory", ell, 0.0)]
    series += curve(found.at_rest, lambda order: without_rounding(order.correlation, order.current))
    if (known := found.exact) and known.correlation is not None:
        series += profile(
            exact_label(known, "correlation"), "exact", without_rounding(known.correlation, known.current or 0), system
        )
    return Content(
        "C_ij of Eq. 60 for one bond out of each ring, or each bond of a graph: its current, less the current that "
        "uncorrelated sites would give. Mean field is the assumption that it vanishes.",
        [Panel(SITE, "correlation Cᵢⱼ", series)],
    )


def _your_data(found: Findings) -> Content:
    table: list[list[Any]] = [
        ["time", "points", "rms_from_simulation", "rms_from_mean_field", "chi2_per_point_against_simulation"]
    ]
    for each in found.profiles:
        (simulated, mean_field, _), sites = found.at(each.time), each.sites - 1
        miss = each.density - simulated.mean[sites]
        variance = None if each.error is None else each.error**2 + simulated.error[sites] ** 2
        chi2 = float(np.mean(miss**2 / variance)) if variance is not None and variance.all() else None
        spreads = (float(np.sqrt(np.mean(values**2))) for values in (miss, each.density - mean_field[sites]))
        table.append(["steady" if each.time is None else each.time, len(sites), *spreads, chi2])
    return Content(
        "Your profiles beside ours at the same times, from the same start. χ² needs your errors, and treats the "
        "sites as independent.",
        [panel for each in found.profiles[:_MOST_DATA_PANELS] for panel in found.panels(each.time)],
        table=table,
    )


SECTIONS: dict[str, tuple[str, Callable[[Findings], Content]]] = {
    "steady": ("Steady profile", _steady),
    "relaxation": ("Relaxation", _relaxation),
    "decay": ("Decay rate", _decay),
    "correlation": ("Correlations", _correlation),
    "your_data": ("Your data", _your_data),
}


def _quantities(found: Findings) -> dict[str, tuple[Any, Any, HasError | None]]:
    """By name: the mean-field value, the exact one and the simulated one, or None."""
    prediction, steady = found.prediction, found.steady
    current, density, gap, correlation = (
        getattr(found.exact, name, None) for name in ("current", "density", "gap", "correlation")
    )
    mean_density = None if density is None else float(density.mean())
    largest = None if correlation is None else float(np.abs(correlation).max(initial=0))
    return {
        "current": (prediction.current, current, steady.current),
        "steady profile": (prediction.density, density, steady.density),
        "mean density": (float(prediction.density.mean()), mean_density, steady.density.apply(np.mean)),
        "decay rate": (prediction.decay_rate, gap, found.gap.gap if found.gap else None),
        "max |C_ij|": (0.0, largest, largest_correlation(steady)),
    }


def _exact_uncertainty(found: Findings, name: str) -> float | None:
    """DMRG's, by the names of `_quantities`."""
    key = {"current": "current", "decay rate": "gap", "max |C_ij|": "correlation"}.get(name, "density")
    return found.exact.uncertainty[key] if found.exact else None


def _closure(found: Findings) -> dict[str, Judged | None]:
    """By the names of `_quantities`."""
    current, density, rate = (getattr(found.at_rest.best, name, None) for name in ("current", "density", "decay_rate"))
    return {
        "current": current,
        "steady profile": density,
        "mean density": density and Judged(density.value.mean(), density.uncertainty.mean()),
        "decay rate": rate,
        "max |C_ij|": best(lambda order: np.abs(order.correlation).max(initial=0), found.at_rest),
    }


def _order(found: Findings, name: str) -> int | None:
    """The order on which the closure's value of one of the `_quantities` rests."""
    order = order_behind(found.at_rest, "decay_rate" if name == "decay rate" else "density")
    return order and order.order


def summary(found: Findings) -> list[dict[str, Any]]:
    """The single numbers, side by side."""
    estimates = _closure(found)
    return [
        {
            "quantity": name,
            "mean_field": theory,
            "best_theory": estimates[name],
            "best_theory_order": _order(found, name),
            "theory_miss": relative_miss(estimates[name], measured),
            "exact": known,
            "exact_uncertainty": _exact_uncertainty(found, name),
            "measured": None if measured is None else measured.mean,
            "error": None if measured is None else measured.error,
        }
        for name, (theory, known, measured) in _quantities(found).items()
        if np.ndim(theory) == 0
    ]


def _judged(name: str, theory: Any, truth: HasError) -> str:
    """How far a theory is off, as a share of the largest true value."""
    misses, errors = np.abs(np.atleast_1d(theory - truth.mean)), np.atleast_1d(truth.error)
    size = np.max(np.abs(truth.mean))
    # One standard error more for a profile, since the largest of many misses is tested.
    if np.all(misses <= (SIGMAS + (len(misses) > 1)) * errors + 1e-7 * size + 1e-12):
        if errors.max() > _GOOD * size > 0:
            return f"cannot be judged on {name}, which the simulation fixes only to {errors.max() / size:.0%}"
        return f"shows no error in {name}" + (" at our precision" if errors.any() else "")
    share = misses.max() / size if size else np.inf
    if share <= _ROUGH:
        return f"is {'good' if share <= _GOOD else 'only a rough guide'} for {name} (off by {100 * share:.2g}%)"
    factor = max(theory / truth.mean, truth.mean / theory) if np.ndim(theory) == 0 and theory * truth.mean > 0 else None
    return f"cannot be trusted for {name}" + (f" (off by a factor {factor:.3g})" if factor else "")


def _listed(clauses: list[str]) -> str:
    return f"{', '.join(clauses[:-1])}, and {clauses[-1]}" if len(clauses) > 1 else clauses[0]


def conclusion(found: Findings) -> str:
    """How far each theory holds, in a plain sentence, judged against exact results where there are any."""
    quantities, estimates = _quantities(found), _closure(found)
    mean_field, closure, missed = [], [], []
    order = _order(found, "current")
    for name in ("current", "steady profile", "decay rate"):
        (theory, known, measured), estimate = quantities[name], estimates[name]
        truth = measured if known is None else Measured(known, 0 * known + (_exact_uncertainty(found, name) or 0))
        if truth is None:
            continue
        # A rate too small for a float counts as zero.
        mean_field.append(_judged(f"the {name}", 0.0 if theory is None else theory, truth))
        lower = f"at order {_order(found, name)} " * (_order(found, name) != order)
        closure.append(
            lower + _judged(f"the {name}", estimate.value, truth) if estimate else f"does not give the {name}"
        )
        if estimate and np.any(
            np.abs(estimate.value - truth.mean) > estimate.uncertainty + (SIGMAS + 1) * truth.error + 1e-9
        ):
            missed.append(f"the {name}")
    if found.at_rest.orders is None:
        return f"Here mean field {_listed(mean_field)}."
    if order is None:
        return f"Here the closure finds no steady state. Mean field {_listed(mean_field)}."
    warning = f" It misses {_listed(missed)} by more than its own uncertainty." if missed else ""
    return f"Here the closure at order {order} {_listed(closure)}.{warning} Mean field {_listed(mean_field)}."
