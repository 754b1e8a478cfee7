"""`hextasep scan --vary`: the current, mean density and decay rate against one option, by every method."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

import simulate
from compare.pictures.charts import Kind, Panel, Series, residual_panel
from compare.pictures.names import ARROW
from compare.pictures.profiles import SITE, best_value, exact_value, on_its_lattice, profile
from compare.report.closures import Closure
from compare.report.content import Content
from compare.report.folder import Report, ReportWriter
from compare.report.measured import SIGMAS
from compare.report.progress import Meter
from compare.report.referee import Referee
from compare.system.points import Row, agreement, decay_row, least_picks, left_out, orders_used, steady_row
from compare.system.variation import AXES, parse_variation, systems_along
from compare.system.verdict import listed
from simulate import RunOptions
from simulate.running.options import Target
from theory import ComputationError, InputError, System
from theory.exact.method import STEADY
from theory.model import Array, Trait, is_frozen

_QUANTITIES = {"current": "current", "density": "mean density", "decay_rate": "decay rate"}
# For each point: the least picks for its steady state, and its gap's error with the picks after which to settle.
_STEADY_PICKS, _GAP_ERROR, _GAP_PICKS = 3e7, 0.02, 1e9
# On more sites than this, the master equation is slower than DMRG.
_MASTER_SITES, _DMRG_ERROR = 16, 1e-3
_MOST_PROFILES = 5
# A quantity that spans more than this factor is drawn on a logarithmic axis.
_WIDE = 30


def sweep_report(
    system: System | Callable[[Any], System],
    vary: Any,
    out: str | os.PathLike[str],
    error: float | str,
    options: RunOptions,
) -> Report:
    name, values = parse_variation(vary)
    systems, target = systems_along(system, name, values), Target.parse(error)
    writer = ReportWriter(out, [*_QUANTITIES, "profiles"], options)
    meter = Meter(options, 3 * len(systems))
    closure, shown = Closure("sweep", meter.aside()), name.replace("_", "-")
    gap_error = f"{100 * min(target.size if target.relative else 1, _GAP_ERROR):g}%"
    rows, profiles, notes = [], [], dict[str, list[str]]()

    for value, each in zip(values, systems, strict=True):
        at = f"{shown} = {float(value):g}"
        settings = {"min_picks": max(least_picks(each), _STEADY_PICKS), **meter.part(at)}
        try:
            steady = simulate.steady(each, error=error, **settings)  # type: ignore[arg-type]
            prediction = closure(each)
        except (InputError, ComputationError) as cause:
            raise type(cause)(f"at {at}: {cause}") from None
        writer.record(steady)
        remarks, gap, known = [*steady.notes, *prediction.notes], None, None
        try:
            gap = simulate.gap(each, error=gap_error, **{"max_picks": _GAP_PICKS, **meter.part(at)})  # type: ignore[arg-type]
            writer.record(gap)
            # Falling short of our own goal is no news: the errors shown are those reached.
            remarks += gap.notes[not gap.converged :]
        except (InputError, ComputationError) as cause:
            remarks.append(f"No decay rate was measured: {cause}.")
        try:
            # Where nothing flows, the slowest modes merge, and DMRG spends long on the gap in vain.
            referee = Referee(_DMRG_ERROR, meter.part(at), _MASTER_SITES, has_dmrg=not is_frozen(each))
            known = referee(each, (*STEADY, "gap"))
            remarks += known.notes if known else ()
            remarks += () if is_frozen(each) else left_out(each, known, "current", "gap")
        except (InputError, ComputationError) as cause:
            remarks.append(f"The exact results are left out: {cause}.")
        if prediction.orders is None:
            remarks.append("The closure is left out, since it would be slow.")
        for remark in dict.fromkeys(remarks):
            notes.setdefault(remark, []).append(f"{float(value):g}")
        number = value if isinstance(value, int) else float(value)
        rows.append({"value": number, **steady_row(steady, prediction, known), **decay_row(gap, prediction, known)})
        profiles.append((number, steady, exact_value(known, "density"), best_value(prediction, "density")))

    writer.notes += [
        note if len(places) == len(rows) else f"At {shown} = {', '.join(places)}: {note}"
        for note, places in notes.items()
        if note not in writer.notes
    ]
    axis, fixed, meaning = AXES.get(name, name), _shared(systems), ""
    if name == "slow_bond" and systems[0].slow_bond:
        axis = f"rate of link {systems[0].slow_bond[0][0]}"
        meaning = _bonds_that_vary(systems)
    for key, title in _QUANTITIES.items():
        writer.add(key, title.capitalize(), partial(_section, rows, key, shown, axis, fixed))
    writer.add("profiles", "Steady profiles", partial(_profiles, profiles, shown, fixed))
    return writer.finish(
        "system.html",
        {"system": _shared_data(systems), "vary": name, "points": rows},
        _conclusion(rows, shown),
        title=f"Theory, exact results and simulation against the {axis}",
        description=f"{fixed}; {shown} from {min(map(float, values)):g} to {max(map(float, values)):g}.{meaning}",
        summary=(),
    )


def _bonds_that_vary(systems: Sequence[System]) -> str:
    """A sentence for a graph, whose links are known to the user by their ends."""
    varied = [
        f"{edges[0].source}{ARROW}{edges[0].target}"
        for edges in zip(*(system.graph or () for system in systems), strict=False)
        if len({edge.rate for edge in edges}) > 1
    ]
    return f" That is the rate of {listed(varied)}." if varied else ""


def _shared(systems: Sequence[System]) -> str:
    """The words of their descriptions that all the systems have."""
    first, *others = (str(system).split(", ") for system in systems)
    # In "tube 4 × 9" the last number is N. Any other that varies is the width, or a graph's count.
    sizes = list(zip(*(each[0].split() for each in (first, *others)), strict=False))
    letters = ["W" if systems[0].width else "…"] * (len(sizes) - 1) + ["N"]
    kind = " ".join(words[0] if len(set(words)) == 1 else letter for words, letter in zip(sizes, letters, strict=True))
    return ", ".join([kind, *(part for part in first[1:] if all(part in other for other in others))])


def _shared_data(systems: Sequence[System]) -> dict[str, Any]:
    """As "system" in JSON, with null for whatever varies."""

    def shared(entries: list[Any]) -> Any:
        if isinstance(entries[0], dict):
            return {key: shared([entry.get(key) for entry in entries]) for key in entries[0]}
        return entries[0] if all(entry == entries[0] for entry in entries) else None

    return dict(shared([system.to_dict() for system in systems]))


def _labels(rows: Sequence[Row], key: str) -> dict[str, tuple[str, Kind]]:
    """By the prefix of its keys, each theory that gave this quantity at any point."""
    own = "decay_rate_" * (key == "decay_rate")
    orders = sorted({row[f"best_{own}order"] for row in rows} - {None})
    methods = sorted({"DMRG" if each == "DMRG" else "exact" for row in rows if (each := row[f"exact_{own}method"])})
    labels: dict[str, tuple[str, Kind]] = {
        "mean_field": ("mean field", "theory"),
        "best": (f"closure, order {' or '.join(map(str, orders))}", "closure"),
        "exact": (" or ".join(methods), "exact"),
    }
    return {prefix: each for prefix, each in labels.items() if any(row[f"{prefix}_{key}"] is not None for row in rows)}


def _section(rows: Sequence[Row], key: str, name: str, axis: str, about: str) -> Content:
    rising = sorted(rows, key=lambda row: row["value"])

    def column(of: str) -> Array:
        return np.array([row.get(of) for row in rising], float)

    x, mean, error, labels = column("value"), column(key), column(f"{key}_error"), _labels(rows, key)
    drawn = np.concatenate([mean, *(column(f"{prefix}_{key}") for prefix in labels)])
    is_relative, is_simulated = key == "decay_rate", bool(np.isfinite(mean).any())
    log = "x" * _is_wide(x, by_steps=True) + "y" * (is_relative and _is_wide(drawn))
    scale = np.where(mean > 0, mean, np.nan) if is_relative else 1.0
    series = [Series("simulation", "simulation", x, mean, error)]
    residuals = [Series("_simulation", "simulation", x, 0 * mean, error / scale)]
    columns = {name: "value", "simulation": key, "error": f"{key}_error"}
    for prefix, (label, kind) in labels.items():
        y, bound = column(f"{prefix}_{key}"), column(f"{prefix}_{key}_uncertainty")
        has_bound = bool(np.isfinite(bound).any())
        curve = partial(Series, kind=kind, x=x, is_sampled=True)
        series.append(curve(label, y=y, uncertainty=np.nan_to_num(bound) if has_bound else None))
        # Mean field's miss would drown the others, and shows well enough above.
        if prefix != "mean_field" or len(labels) == 1:
            less = np.nan_to_num(bound) / scale if has_bound else None
            residuals.append(curve(f"_{label}", y=(y - mean) / scale, uncertainty=less))
        heading = "closure" if prefix == "best" else prefix
        columns |= {heading: f"{prefix}_{key}"} | (
            {f"{heading}_uncertainty": f"{prefix}_{key}_uncertainty"} if has_bound else {}
        )
    of = ("each / simulation − 1" if is_relative else "each − simulation") + ", mean field aside" * (len(labels) > 1)
    methods = {row["exact_decay_rate_method" if is_relative else "exact_method"] for row in rows} - {None}
    return Content(
        f"The steady {_QUANTITIES[key]} by every method that applies.".replace("steady decay", "slowest decay")
        + " The curves join the values computed, and break where a method gave none."
        + f" The exact values are by: {', '.join(sorted(methods))}." * bool(methods),
        [
            Panel(axis, _QUANTITIES[key], series[not is_simulated :], log=log, about=about),  # type: ignore[arg-type]
            *[residual_panel(axis, residuals, "x" if "x" in log else "", of)] * is_simulated,
        ],
        table=[list(columns), *([row[each] for each in columns.values()] for row in rows)],
    )


def _is_wide(values: Array, by_steps: bool = False) -> bool:
    """Whether they need a logarithmic axis. Values that rise `by_steps` of one size do not, whatever they span."""
    values = values[np.isfinite(values)]
    if len(values) < 3 or values.min() <= 0 or values.max() < _WIDE * values.min():
        return False
    return not (by_steps and np.ptp(np.diff(values)) < np.diff(values).mean())


def _profiles(profiles: Sequence[tuple[Any, ...]], name: str, about: str) -> Content:
    rising = sorted(profiles, key=lambda each: each[0])
    chosen = np.unique(np.linspace(0, len(rising) - 1, _MOST_PROFILES).round().astype(int))
    has_exact = all(rising[n][2] is not None for n in chosen)
    series = []
    for colour, n in enumerate(chosen):
        value, steady, known, best = rising[n]
        label = f"{name} = {value:g}"
        series += profile(label, "simulation", steady.density, steady.system, colour)
        if (theory := known if has_exact else best) is not None:
            series += profile(f"_{label}", "exact" if has_exact else "closure", theory, steady.system, colour)
    curves = ("exact methods or DMRG" if has_exact else "the closure") * any(
        each.kind != "simulation" for each in series
    )
    systems = [each[1].system for each in rising]
    marks = "lines" if Trait.RINGS.of(systems[0]) else "crosses" if has_exact else "diamonds"
    panels = [Panel(SITE, "density", series, "points: simulation" + f"; {marks}: {curves}" * bool(curves), about=about)]
    if len({each.labels for each in systems}) == 1:
        panels = on_its_lattice(panels, systems[0])
    else:  # A function may give each value a graph of its own, whose sites then go by number.
        panels = [replace(panels[0], series=[replace(each, names=each.x.astype(str)) for each in series])]
    return Content("The steady density at a few of the values.", panels)


def _worst_misses(rows: Sequence[Row], prefix: str, name: str) -> list[str]:
    """By quantity, a theory's largest miss that the noise cannot explain, against the exact value if there is one."""
    clauses = []
    for key, words in _QUANTITIES.items():
        misses = {}
        for row in rows:
            is_known = row[f"exact_{key}"] is not None
            truth, theory = row[f"exact_{key}" if is_known else key], row[f"{prefix}_{key}"]
            if theory is not None and truth:
                noise = (row[f"exact_{key}_uncertainty"] or 0) if is_known else SIGMAS * row[f"{key}_error"]
                misses[row["value"]] = abs(theory / truth - 1) * (abs(theory - truth) > noise + 1e-7 * abs(truth))
        if misses and (share := max(misses.values())):
            amount = f"{100 * share:.2g}%" if share < 0.995 else f"{share:.0%}"
            clauses.append(f"the {words} by up to {amount} (at {name} = {max(misses, key=misses.__getitem__):g})")
    return clauses


def _conclusion(rows: Sequence[Row], name: str) -> str:
    theories = {"mean_field": "Mean field"}
    if orders := [row["best_order"] for row in rows if row["best_order"]]:
        solved = f" solves {len(orders)} of the {len(rows)} points, and" * (len(orders) < len(rows))
        theories = {"best": f"The closure at order {orders_used(orders)}{solved}", **theories}
    sentences = [
        f"{subject} misses {listed(misses)}."
        if (misses := _worst_misses(rows, prefix, name))
        else f"{subject} shows no error at our precision."
        for prefix, subject in theories.items()
    ]
    return " ".join(filter(None, [*sentences, agreement(rows, *_QUANTITIES)]))
