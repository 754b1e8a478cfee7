"""The sections of the report on a user's own system, and its conclusion."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from compare.files.profiles import Profile
from compare.pictures.charts import Panel, Series, points, residual_panel
from compare.pictures.plots import SITE, gap_panel, profile
from compare.report.content import Content, Fit
from compare.report.measured import SIGMAS, HasError, Measured
from compare.system.plane import largest_correlation
from simulate import Gap, Steady, Transient
from theory import ExactResult, Prediction
from theory.model import Array
from theory.symbolic import mobius, rate_equations

# Relative misses up to which mean field is called good, and a rough guide.
_GOOD, _ROUGH = 0.05, 0.5
_MOST_DATA_PANELS = 6


@dataclass(frozen=True)
class Findings:
    """All three kinds of answer. The time courses are at `transient.times`, of which `shown` are drawn."""

    prediction: Prediction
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
        series += [] if known is None else profile("exact", "exact", known, system)
        series += [Series("your data", "data", p.sites, p.density, p.error, 5) for p in self.profiles if p.time == time]
        residual = points("_simulation less mean field", ell, Measured(simulated.mean - mean_field, simulated.error))
        return [Panel(SITE, "density", series, _when(time)), residual_panel(SITE, [residual])]


def _when(time: float | None) -> str:
    return "steady state" if time is None else f"t = {time:g}"


def _steady(found: Findings) -> Content:
    return Content(
        "The steady density of each ring. The residual is the simulation less mean field.",
        found.panels(None),
        formulas={r"\rho_{\ell+1}": mobius.forward_map()},
    )


def _relaxation(found: Findings) -> Content:
    return Content(
        "The density on its way from the start. An empty and a full lattice merged after t ≈ "
        f"{found.steady.memory_time:.3g} on average, and the times shown are fixed shares of that. Mean field is the "
        "full nonlinear lattice equation, in continuous time.",
        [panel for time in found.shown for panel in found.panels(time)],
        formulas={r"\dot{\rho}_\ell": rate_equations.site_equation()},
    )


def _decay(found: Findings) -> Content:
    rates = {"mean field": found.prediction.decay_rate, "exact": found.exact.gap if found.exact else None}
    span = [0, 1] if found.gap is None else found.gap.window_starts[[0, -1]]
    lines = [
        Series(name, "exact" if name == "exact" else "theory", span, rate)
        for name, rate in rates.items()
        if rate is not None
    ]
    if found.gap is None:
        return Content("The simulation gave no decay rate for this system.", [Panel("", "decay rate", lines)])
    return Content(
        "The rate at which a full and an empty lattice approach each other, fitted over a sliding window. Its "
        "plateau is the gap.",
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
    ell = np.arange(1, system.sites)
    series = [points("simulation", ell, found.steady.correlation), Series("mean field", "theory", ell, 0.0)]
    series += profile("exact", "exact", found.exact.correlation, system) if found.exact else []
    return Content(
        "C_ij of Eq. 60 for one bond out of each ring: its current, less the current that uncorrelated sites would "
        "give. Mean field is the assumption that it vanishes.",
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


def summary(found: Findings) -> list[dict[str, Any]]:
    """The single numbers, side by side."""
    return [
        {
            "quantity": name,
            "mean_field": theory,
            "exact": known,
            "measured": None if measured is None else measured.mean,
            "error": None if measured is None else measured.error,
        }
        for name, (theory, known, measured) in _quantities(found).items()
        if np.ndim(theory) == 0
    ]


def _judged(name: str, theory: Any, truth: HasError) -> str:
    """How far mean field is off, as a share of the largest true value."""
    misses, errors = np.abs(np.atleast_1d(theory - truth.mean)), np.atleast_1d(truth.error)
    # One standard error more for a profile, since the largest of many misses is tested.
    if np.all(misses <= (SIGMAS + (len(misses) > 1)) * errors + 1e-9 * np.max(truth.mean)):
        if errors.max() > _GOOD * np.max(truth.mean):
            return (
                f"cannot be judged on {name}, which the simulation fixes only to "
                f"{errors.max() / np.max(truth.mean):.0%}"
            )
        return f"shows no error in {name}" + (" at our precision" if errors.any() else "")
    share = misses.max() / np.max(truth.mean)
    if share <= _ROUGH:
        return f"is {'good' if share <= _GOOD else 'only a rough guide'} for {name} (off by {100 * share:.2g}%)"
    factor = max(theory / truth.mean, truth.mean / theory) if np.ndim(theory) == 0 and theory > 0 else None
    return f"cannot be trusted for {name}" + (f" (off by a factor {factor:.3g})" if factor else "")


def conclusion(found: Findings) -> str:
    """One plain sentence on how far mean field holds, judged against exact results where there are any."""
    quantities, clauses = _quantities(found), []
    for name in ("current", "steady profile", "decay rate"):
        theory, known, measured = quantities[name]
        truth = measured if known is None else Measured(known, 0 * known)
        if truth is not None:  # A rate too small for a float counts as zero.
            clauses.append(_judged(f"the {name}", 0.0 if theory is None else theory, truth))
    return f"Here mean field {', '.join(clauses[:-1])}, and {clauses[-1]}."
