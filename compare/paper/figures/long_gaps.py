"""Past Figure 8: does the gap of square tubes stay finite in the low-density phase?"""

from __future__ import annotations

from typing import Any

import numpy as np

from compare.paper import fits
from compare.paper.base import Effort, Figure, Needs, Results
from compare.paper.decay import closure_rates, gap_request
from compare.paper.systems import uniform
from compare.pictures.charts import Panel, Series, points
from compare.report.closures import Closure, best_rate
from compare.report.content import Content, Fit
from compare.report.measured import SIGMAS, Measured
from theory import System, exact
from theory.model import Array, with_error

# By N: the relative error aimed at. The three longest are extrapolated.
_GOALS = {21: 0.005, 29: 0.005, 41: 0.005, 57: 0.007, 81: 0.01}
_LENGTHS, _FITTED = np.array(list(_GOALS)) + 1, 3


def _system(geometry: str, sites: int) -> System:
    return uniform(sites, (sites - 1) // 4 if geometry == "square" else None, "0.3", "0.7")


def needs(effort: Effort) -> Needs:
    return {
        (name, n): gap_request(_system(name, n), goal) for name in ("square", "chain") for n, goal in _GOALS.items()
    }


def _limit(gaps: Array, power: float) -> float:
    return float(np.polyfit(1.0 / _LENGTHS[-_FITTED:] ** power, gaps[-_FITTED:], 1)[1])


def build(results: Results, closure: Closure) -> Content:
    table: list[list[Any]] = [["geometry", "L", "measured", "error", "method", "exact", "closure", "uncertainty"]]
    series, fitted, limits = [], [], {}
    for colour, name in enumerate(("chain", "square")):
        found = [results[name, sites] for sites in _GOALS]
        gaps, predictions = [each.gap for each in found], [closure(each.system) for each in found]
        series += [
            points(name, 1 / _LENGTHS, Measured(*fits.unzip(gaps)), colour),
            *closure_rates(predictions, 1 / _LENGTHS, label=f"{name}, closure", colour=colour),
        ]
        for power, form in ((2, "c + d/L²"), (1, "c + d/L")):
            limits[name, power] = fits.propagate(lambda values, power=power: _limit(values, power), gaps)  # type: ignore[misc]
            fitted.append(
                Fit(f"{name}: {form}", f"L = {_LENGTHS[-_FITTED]} to {_LENGTHS[-1]}", {"c": limits[name, power]})
            )
        for length, each, prediction in zip(_LENGTHS.tolist(), found, predictions, strict=True):
            truth, theory = exact(each.system).gap if name == "chain" else None, best_rate(prediction)
            judged = (theory.value, theory.uncertainty) if theory else (None, None)
            table.append([name, length, each.gap.mean, each.gap.error, each.method, truth, *judged])

    chains = [exact(_system("chain", sites)) for sites in (*_GOALS, 149, 499)]
    assert chains[0].asymptotic is not None
    true_limit = chains[0].asymptotic.gap_limit
    inverse, known = [1 / (each.system.sites + 1) for each in chains], [each.gap for each in chains]
    series.append(Series("chain, Bethe ansatz", "exact", [*inverse, 0], [*known, true_limit]))

    def both(name: str) -> str:
        return f"{with_error(*limits[name, 2])} in 1/L² and {with_error(*limits[name, 1])} in 1/L"

    stays = all(limits["square", power].mean > SIGMAS * limits["square", power].error for power in (1, 2))
    finding = (
        f"At α = 0.3, β = 0.7 the gap of square tubes {'stays finite' if stays else 'is not shown to stay finite'}: "
        f"from lengths up to L = {_LENGTHS[-1]} it extrapolates to {both('square')}. The same fits for the chain give "
        f"{both('chain')}, and its exact limit is {true_limit:.4f}."
    )
    return Content(
        "The gap in continuous time at α = 0.3, β = 0.7 and p = 2q = 1, from the survival of a second-class particle. "
        "A finite gap is approached as 1/L²; a line in 1/L, which the paper uses, then undershoots it. The gap counts "
        f"as finite if both put it three errors above zero. The chain is the control. {finding}",
        [Panel("1/L", "gap", series, "α = 0.3, β = 0.7, p = 2q = 1")],
        fits=fitted,
        table=table,
        findings=[finding],
    )


FIGURE = Figure(
    "long_gaps", "Longer tubes away from criticality: does the gap close?", needs, build, seconds=(0, 0, 300)
)
