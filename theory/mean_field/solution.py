"""Everything that mean field says about one system."""

from __future__ import annotations

import sys
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from theory.mean_field import line
from theory.mean_field.closed_forms import CriticalPoint
from theory.mean_field.course import check_course_size, lattice_course
from theory.mean_field.regime import FLOAT_TOLERANCE, Regime
from theory.mean_field.steady import steady_state
from theory.mean_field.symbolic_output import exact_forms
from theory.model import (
    Array,
    Best,
    InputError,
    Order,
    Result,
    Start,
    System,
    blocked_link,
    checked_times,
    digits_text,
    profile_columns,
    start_profile,
    steady_columns,
    whole_number,
)
from theory.model.orders import frequency_of, has_unknown_rival
from theory.support.precision import SYMPY_LOCK, mp

MAX_DIGITS = 1000
MAX_PRECISE_VALUES = 10_000_000  # sites × digits
_FLOAT_DIGITS = 17
# Covers the cancellations of the closed forms, for rates anywhere in their allowed range.
_GUARD_DIGITS = 150


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Prediction(Result):
    """Mean field for one system. Whatever does not apply is None.

    `phase` is that of a long system; `current`, `density` [N] and `decay_rate` are for this N. A rate too small
    for a float is None, and `log10_decay_rate` has it. `lattice` and `cole_hopf` are densities [T][N].
    `precise` holds decimal strings and `symbolic` sympy expressions, both by JSON key. A ribbon has
    `site_density` [W][N] too, and a graph the `flow` [B] along each bond of `System.edges()`. On a closed
    lattice the slowest mode may travel, at the angular `frequency`.

    If a higher order, fluctuations or the covariance were asked for, `orders` has each from 1 up. From order 2, `best`
    has what they say together. All else is still mean field. Fluctuations are those of the hops through the link `at`,
    or through a `single_bond` of it.
    """

    phase: str | None
    current: float
    density: Array
    decay_rate: float | None
    log10_decay_rate: float | None
    critical: CriticalPoint | None = None
    bands: line.Bands | None = None
    as_published: line.AsPublished | None = None
    times: Array | None = None
    lattice: Array | None = None
    cole_hopf: Array | None = None
    precise: Mapping[str, Any] | None = None
    symbolic: Mapping[str, Any] | None = None
    orders: tuple[Order, ...] | None = None
    best: Best | None = None
    site_density: Array | None = None
    at: int | None = None
    single_bond: bool = False
    flow: Array | None = None
    frequency: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "frequency", frequency_of(self.log10_decay_rate, self.frequency))

    @property
    def converged(self) -> bool:
        """Whether the order asked for gave everything, and left no slow mode unexamined."""
        last = self.orders[-1] if self.orders else None
        if last is None:
            return True
        counts = self.at is not None
        asked = {
            "decay_rate": last.order > 1 and not self.system.has_one_state,
            "transient": self.lattice is not None,
            "variance_rate": counts,
            "variance": counts and self.times is not None,
        }
        is_whole = all(getattr(last, name) is not None for name, is_asked in asked.items() if is_asked)
        return is_whole and not has_unknown_rival(self.orders or ())

    def to_dict(self) -> dict[str, Any]:
        forms = None if self.symbolic is None else {key: str(form) for key, form in self.symbolic.items()}
        return super().to_dict() | {"symbolic": forms}

    def summary(self) -> dict[str, Any]:
        is_tiny = self.decay_rate is None and self.log10_decay_rate is not None
        rate = f"10^{self.log10_decay_rate:.12g}" if is_tiny else self.decay_rate
        rows: dict[str, Any] = {"phase": self.phase, "current": self.current, "decay_rate": rate}
        rows |= {"frequency": self.frequency} if self.system.periodic else {}
        if self.critical is not None:
            rows |= {f"critical.{name}": value for name, value in self.critical._asdict().items()}
        for group in ("bands", "as_published"):
            values = vars(getattr(self, group)) if getattr(self, group) else {}
            rows |= {f"{group}.{name}": value for name, value in values.items() if isinstance(value, float)}
        rows |= {key: text for key, text in (self.precise or {}).items() if isinstance(text, str)}
        for key, form in (self.symbolic or {}).items():
            with SYMPY_LOCK:
                value = rows.get(key, float(form))
            rows[key] = f"{form} = {value:.12g}" if isinstance(value, float) else f"{form} = {value}"
        for name in ("current", "decay_rate", *["frequency"] * self.system.periodic):
            rows |= {f"order_{each.order}.{name}": getattr(each, name) for each in (self.orders or ())[1:]}
            rows |= {f"best.{name}": getattr(self.best, name)} if self.best else {}
        if self.at is not None:
            rows["through link"] = f"{self.at}{', its first bond' * self.single_bond}"
            for name in ("variance_rate", "fano"):
                rows |= {f"order_{each.order}.{name}": getattr(each, name) for each in self.orders or ()}
                rows |= {f"best.{name}": getattr(self.best, name)} if self.best else {}
        return rows

    def headings(self) -> dict[str, str]:
        columns = self.table()
        own = [name for name in ("density", "lattice", "cole_hopf", "steady") if name in columns] + ["flow"] * (
            self.flow is not None
        )
        own += ["column_K"] * ("column_1" in columns)
        closure = "; order_K and best are the closure" * (len(self.orders or ()) > 1)
        return {
            "phase": "Mean field:",
            "order_2.current": "The closure, where ± is a judged bound and not a standard error:",
            "through link": "Fluctuations, where order 1 is mean field:",
            "": f"Mean field is in the column{'s' * (len(own) > 1)} {', '.join(own)}{closure}:"
            if own
            else "Order 1 is mean field:",
        }

    def _variance_columns(self) -> dict[str, Array]:
        columns = {f"order_{each.order}_variance": each.variance for each in self.orders or ()}
        if best := self.best and self.best.variance:
            columns |= {"best_variance": best.value, "variance_uncertainty": best.uncertainty}
        return {name: values for name, values in columns.items() if values is not None}

    def table(self) -> dict[str, Any]:
        if self.times is not None and self.lattice is None:
            return {"time": self.times, **self._variance_columns()}
        density = self.density if self.precise is None else self.precise["density"]
        higher = (self.orders or ())[1:]
        if self.times is None:
            best = self.best and self.best.density
            columns = {f"order_{each.order}": each.density for each in higher}
            columns |= {"best": best.value, "uncertainty": best.uncertainty} if best else {}
            return profile_columns(
                self.system, None, density=density, **columns, **steady_columns(self.system, self.site_density)
            )
        courses = {f"order_{each.order}": each.transient for each in higher}
        courses |= {name: values[:, None] for name, values in self._variance_columns().items()}
        return profile_columns(
            self.system, self.times, lattice=self.lattice, cole_hopf=self.cole_hopf, steady=density, **courses
        )


def mean_field(system: System, times: ArrayLike | None, start: Start, digits: int | None, symbolic: bool) -> Prediction:
    """The mean-field part of `predict` for a plain chain or tube, by closed forms and Möbius maps."""
    ages = None if times is None else checked_times(system, times)
    profile = start_profile(system, start)
    if ages is not None:
        check_course_size(system)
    if digits is not None and whole_number(digits, "digits", 1, MAX_DIGITS) * system.sites > MAX_PRECISE_VALUES:
        raise InputError(f"sites × digits is limited to {MAX_PRECISE_VALUES:,}")
    blocked_link(system)

    wanted = max(digits or 0, _FLOAT_DIGITS)
    with mp.workdps(wanted + _GUARD_DIGITS):
        # More digits, or an exact form, call for a system that is exactly on the line.
        strict = digits is not None or symbolic
        regime = Regime.of(system, mp.mpf(10) ** -(wanted + 30) if strict else FLOAT_TOLERANCE)
        if symbolic and (regime is None or system.bond_rates is not None):
            raise InputError("closed forms need positive p and q, not bond rates")
        prediction = _steady_prediction(system, regime, wanted, digits)
        if symbolic and regime is not None:
            with SYMPY_LOCK:
                prediction = replace(prediction, symbolic=exact_forms(system, regime))
        has_continuum = regime is not None and regime.is_uniform
    return prediction if ages is None else _with_courses(prediction, ages, profile, has_continuum)


def _steady_prediction(system: System, regime: Regime | None, wanted: int, digits: int | None) -> Prediction:
    sites = system.sites
    fields: dict[str, Any] = {"phase": None}
    precise: dict[str, Any] = {}
    if regime is not None:
        fields = {"phase": regime.phase, "critical": CriticalPoint(*map(float, regime.critical))}
        precise = {f"critical.{name}": value for name, value in regime.critical._asdict().items()}

    if regime is not None and regime.on_line:
        values = line.line_values(regime)
        current, cell, rate = values["current"], [values["x"], values["y"]], values["decay_rate"]
        fields |= {"bands": line.bands(sites, values), "as_published": line.as_published(regime, values)}
        precise |= {f"bands.{name}": values[name] for name in ("x", "y", "r", "S0", "S_plus", "S_minus", "phi")}
        if digits is not None:
            precise["bands.lower"], precise["bands.upper"] = line.precise_bands(sites, values)
    else:
        current, cell, exact_rate = steady_state(system, wanted)
        rate = mp.mpf(str(exact_rate))

    if digits is not None:
        precise |= {"current": current, "decay_rate": rate, "density": (cell * (sites // len(cell) + 1))[:sites]}
        fields["precise"] = {key: _as_text(value, digits) for key, value in precise.items()}
    underflows = rate < sys.float_info.min
    notes = [f"The decay rate, {mp.nstr(rate, 12)}, is too small for a float: see log10_decay_rate."] * underflows
    if fields["phase"] == "coexistence":
        notes.append(
            "On the coexistence line mean field pins the domain wall, which in fact wanders: the true profile is "
            "close to a straight line, and the true decay rate falls only as 1/N²."
        )
    return Prediction(
        system=system,
        current=float(current),
        density=np.resize(np.array([float(value) for value in cell]), sites),
        decay_rate=None if underflows else float(rate),
        log10_decay_rate=float(mp.log10(rate)),
        notes=tuple(notes),
        **fields,
    )


def _as_text(value: Any, digits: int) -> Any:
    return tuple(digits_text(item, digits) for item in value) if isinstance(value, list) else digits_text(value, digits)


def _with_courses(prediction: Prediction, times: Array, start: Array, has_continuum: bool) -> Prediction:
    system, notes = prediction.system, list(prediction.notes)
    lattice = lattice_course(system, times, start, prediction.density, prediction.decay_rate or 0.0)
    series = None
    if has_continuum:
        from theory.mean_field.cole_hopf import cole_hopf_course  # Slow to derive, and seldom needed.

        try:
            series = cole_hopf_course(system, times, start)
        except InputError as error:
            notes.append(f"Cole-Hopf is left out: {error}.")
    if series is not None and (series.min() < -1e-9 or series.max() > 1 + 1e-9):
        notes.append("Cole-Hopf leaves 0–1 near an end: for α or β above p the continuum is a poor guide there.")
    if prediction.precise is not None:
        notes.append("The time courses are in double precision, whatever the digits asked for.")
    return replace(prediction, times=times, lattice=lattice, cole_hopf=series, notes=tuple(notes))
