"""Table I order by order: how the closure closes the gap between mean field and simulation."""

from __future__ import annotations

from typing import Any

import numpy as np

from compare.paper import fits
from compare.paper.base import Figure, Results
from compare.paper.figures import table1
from compare.pictures.charts import Panel, Series
from compare.report.closures import Closure, best_rate
from compare.report.content import Content
from theory.symbolic import closure as derived

_LABEL = "theory / simulation"


def _span(misses: Any) -> str:
    low, high = (f"{100 * miss:.2g}" for miss in (np.nanmin(np.abs(misses)), np.nanmax(np.abs(misses))))
    return f"{high}%" if low == high else f"{low} to {high}%"


def build(results: Results, closure: Closure) -> Content:
    decays = sorted((d for part in table1.LENGTHS for d in table1.decays_of(results, part)), key=lambda d: d.length)
    lengths, (simulated, errors) = np.array([d.length for d in decays]), fits.unzip([d.rate for d in decays])
    rows = []
    for decay in decays:
        prediction = closure(decay.system)
        rates, estimate = [order.decay_rate for order in prediction.orders or ()], best_rate(prediction)
        rows.append(
            [
                *[*(rates or [prediction.decay_rate]), None, None][:3],
                *(vars(estimate).values() if estimate else (None, None)),
            ]
        )
    ratios = np.array(rows, dtype=float).T / simulated
    third, second = np.isfinite(ratios[2]), np.isfinite(ratios[1])

    def shown(label: str, row: int, used: Any, colour: int) -> list[Series]:
        return [Series(label, "data", lengths[used], ratios[row, used], colour=colour)] if used.any() else []

    unity = [
        Series("_one", "guide", lengths[[0, -1]], 1.0),
        Series("simulation", "simulation", lengths, np.ones(len(lengths)), errors / simulated),
    ]
    # The tubes differ in width, so a blank after each keeps a curve from joining them.
    x, value, bound = (np.c_[row, np.full(len(row), np.nan)].ravel() for row in (lengths, *ratios[3:]))
    value[np.repeat(~third, 2)] = np.nan
    quoted = Series("best of three orders", "closure", x, value, uncertainty=bound, is_sampled=True)
    higher = [*shown("order 3 alone", 2, third, 2), *[quoted] * bool(third.any())]
    orders = [*shown("order 1: mean field", 0, lengths > 0, 6), *shown("order 2 alone", 1, second, 1), *higher]
    panels = [Panel("length L", _LABEL, [*unity, *orders], "decay rates of Table I")]
    finding = f"On the tubes of Table I, mean field's decay rate is {_span(ratios[0] - 1)} too low."
    if second.any():
        finding += f" With pair correlations, order 2 of the closure misses the simulation by {_span(ratios[1] - 1)}."
    if third.any():
        panels.append(Panel("length L", _LABEL, [*unity, *higher], "close up"))
        noise = (errors / simulated)[third]
        within = max(np.abs(ratios[3, third] - 1).max(), noise.min())
        finding += (
            f" The best estimate from three orders, with no fitted parameter, is within "
            f"{_span(within)} of simulations whose own errors "
            f"are {_span(noise)}. This effort takes {third.sum()} of the {len(third)} tubes to order 3."
        )
    table: list[list[Any]] = [
        ["width", "L", "measured", "error", "order_1", "order_2", "order_3", "best", "uncertainty"],
        *([decay.system.width, decay.length, *decay.rate, *row] for decay, row in zip(decays, rows, strict=True)),
    ]
    return Content(
        "The slowest decay rate of each tube of Table I by theory alone, over the simulated rate. Order k of the "
        "cumulant closure keeps the correlations of up to k sites, at all distances. The orders alternate about the "
        "simulation, and the best estimate sums what is left of that alternation. The formula is one bond's part in "
        "the change of a pair correlation.",
        panels,
        formulas={r"\dot{m}_{ij}": derived.change("ij").factor()},
        table=table,
        findings=[finding],
    )


FIGURE = Figure("orders", "Table I from theory alone, order by order", table1.needs, build, table1.FIGURE.seconds)
