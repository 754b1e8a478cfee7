"""The sections of the report on a user's own system."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from compare.files.flows import flow_table
from compare.files.profiles import Profile
from compare.pictures.charts import Kind, Panel, Series, band, residual_panel
from compare.pictures.lattice import MAX_DRAWN_BONDS
from compare.pictures.plots import gap_panel, network, predicted_network
from compare.pictures.profiles import (
    CORRELATION,
    LINK,
    SITE,
    best_value,
    closure_label,
    exact_label,
    exact_value,
    profile,
    width_maps,
)
from compare.report.content import Content, Fit
from compare.report.measured import HasError, Measured
from compare.system import fluctuations
from simulate import Gap, Steady, Transient
from theory import ExactResult, Prediction, System
from theory.model import Array, Judged, Trait
from theory.symbolic import mobius, rate_equations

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
    noise: fluctuations.Noise

    def at(self, time: float | None) -> tuple[HasError, Array]:
        """The simulated and the mean-field profile at a time, or for None in the steady state."""
        if time is None:
            return self.steady.density, self.prediction.density
        n = list(self.transient.times).index(time)
        return self.transient.density[n], np.asarray(self.prediction.lattice)[n]

    def theories(self, key: str, part: Any = ()) -> list[tuple[str, Kind, Any]]:
        """The label, kind and values of the closure and the exact result, as far as they give this `key`."""
        prediction = self.prediction if key == "transient" else self.at_rest
        found: list[tuple[str, Kind, Any]] = []
        if (best := best_value(prediction, key, part)) is not None:
            found.append((closure_label(prediction, key), "closure", best))
        if (known := exact_value(self.exact, key)) is not None:
            found.append((exact_label(self.exact, key), "exact", known if part == () else known[part]))
        return found

    def panels(self, time: float | None) -> list[Panel]:
        system, (simulated, mean_field) = self.steady.system, self.at(time)
        others = self.theories(*("density",) if time is None else ("transient", list(self.transient.times).index(time)))
        series = profile("simulation", "simulation", simulated, system) + profile(
            "mean field", "theory", mean_field, system
        )
        residuals = profile("_simulation", "simulation", Measured(simulated.mean - mean_field, simulated.error), system)
        for label, kind, values in others:
            series += profile(label, kind, values, system)
            residuals += profile(f"_{label}", kind, values - mean_field, system)
        series += [Series("your data", "data", p.sites, p.density, p.error, 3) for p in self.profiles if p.time == time]
        return [Panel(SITE, "density", series, _when(time)), residual_panel(SITE, residuals, of="each − mean field")]


def _when(time: float | None) -> str:
    return "steady state" if time is None else f"t = {time:g}"


def _steady(found: Findings) -> Content:
    system = found.steady.system
    return Content(
        f"The steady density of each {'ring' if system.width else 'site'}. Below it, mean field is taken from each."
        + " The formula is mean field's." * Trait.CLOSED_FORMS.of(system),
        found.panels(None),
        formulas={r"\rho_{\ell+1}": mobius.forward_map()} if Trait.CLOSED_FORMS.of(system) else {},
    )


def _across(found: Findings) -> Content:
    assert found.steady.site_density is not None
    simulated = found.steady.site_density.mean
    theories = {"mean field": found.at_rest.site_density} | {
        label: np.asarray(values) for label, _, values in found.theories("site_density")
    }
    misses = {f"{label} − simulation": values - simulated for label, values in theories.items()}
    measured, *maps = width_maps({"simulation": simulated, **theories})
    pairs = zip(maps, width_maps(misses, "difference in density", True), strict=True)
    return Content(
        "The steady density of every site of the ribbon, and how far each theory is from the simulation, whose "
        f"largest standard error is {found.steady.site_density.error.max():.1g}. Maps of one quantity share one scale.",
        [*(panel for pair in pairs for panel in pair), measured],
    )


def _network(found: Findings) -> Content:
    steady, known = found.steady, found.exact
    is_known = known is not None and known.flow is not None
    return Content(
        "The steady density on each site, and the net flow along each bond: simulated, and by the best theory here.",
        [
            *network(steady, "simulation"),
            *(network(known, exact_label(known, "flow")) if is_known else predicted_network(found.at_rest)),
        ],
        table=_flows(found),
    )


def _flows(found: Findings) -> list[list[Any]]:
    steady = found.steady
    columns = {"simulation" if name == "flow" else name: values for name, values in flow_table(steady).items()}
    columns["mean_field"] = found.at_rest.flow
    for _, kind, values in found.theories("flow"):
        columns[kind] = np.asarray(values)
        if isinstance(values, Judged):
            columns[f"{kind}_uncertainty"] = values.uncertainty
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]


def _relaxation(found: Findings) -> Content:
    starts = "Unlike starts" if found.steady.system.periodic else "An empty and a full lattice"
    return Content(
        f"The density on its way from the start. {starts} merged after t ≈ "
        f"{found.steady.memory_time:.3g} on average, and the times shown are fixed shares of that. Mean field is the "
        "full nonlinear lattice equation, in continuous time.",
        [panel for time in found.shown for panel in found.panels(time)],
        formulas={r"\dot{\rho}_\ell": rate_equations.site_equation()}
        if Trait.CLOSED_FORMS.of(found.steady.system)
        else {},
    )


def _decay(found: Findings) -> Content:
    span = [0, 1] if found.gap is None else found.gap.window_starts[[0, -1]]
    rate = found.prediction.decay_rate
    lines = [] if rate is None else [Series("mean field", "theory", span, rate)]
    lines += [
        band(label, span, value, kind=kind) if isinstance(value, Judged) else Series(label, kind, span, value)
        for label, kind, value in (*found.theories("decay_rate"), *found.theories("gap"))
    ]
    if found.steady.system.periodic:
        caption = "The slowest decay rate, which on a closed lattice is not simulated. Its frequency is in the summary."
        return Content(caption, [Panel("", "decay rate", lines)])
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
    series = profile("simulation", "simulation", found.steady.correlation, system, by_link=True)
    series.append(Series("mean field", "theory", np.arange(1, len(found.steady.correlation) + 1), 0.0))
    for label, kind, values in found.theories("correlation"):
        series += profile(label, kind, values, system, by_link=True)
    return Content(
        "C_ij of Eq. 60 for one bond out of each ring, or each bond of a graph: its current, less the current that "
        "uncorrelated sites would give. Mean field is the assumption that it vanishes.",
        [Panel(LINK, CORRELATION, series)],
    )


def _your_data(found: Findings) -> Content:
    table: list[list[Any]] = [
        ["time", "points", "rms_from_simulation", "rms_from_mean_field", "chi2_per_point_against_simulation"]
    ]
    for each in found.profiles:
        (simulated, mean_field), sites = found.at(each.time), each.sites - 1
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
    "network": ("The network", _network),
    "steady": ("Steady profile", _steady),
    "across": ("Site by site", _across),
    "relaxation": ("Relaxation", _relaxation),
    "decay": ("Decay rate", _decay),
    "correlation": ("Correlations", _correlation),
    "fluctuations": ("Fluctuations of the current", lambda found: fluctuations.content(found.noise)),
    "your_data": ("Your data", _your_data),
}


def sections_for(system: System, has_data: bool) -> dict[str, tuple[str, Callable[[Findings], Content]]]:
    applies = {
        "network": not Trait.RINGS.of(system) and system.bond_count <= MAX_DRAWN_BONDS,
        "across": Trait.UNLIKE_COLUMNS.of(system),
        "decay": not system.has_one_state,
        "your_data": has_data,
    }
    return {name: section for name, section in SECTIONS.items() if applies.get(name, True)}
