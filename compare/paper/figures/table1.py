"""Table I: decay rates of critical tubes with p = 2q."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from compare.paper import fits
from compare.paper.base import Effort, Figure, Needs, Results, by_effort
from compare.paper.decay import WINDOW_RULE, Decay, closure_rates, decay_request, plateau_panel, sine_decay
from compare.paper.published import PUBLISHED, claim
from compare.paper.requests import Request
from compare.paper.systems import WIDTH, uniform
from compare.pictures.charts import Panel, Series, points
from compare.pictures.profiles import order_behind
from compare.report.closures import Closure, best_rate
from compare.report.content import Content
from compare.report.measured import Measured
from theory import System
from theory.symbolic import modes

LENGTHS = {"a": (30, 42, 54, 70), "b": (34, 50, 66, 90)}
TITLES = {"a": f"width {WIDTH}", "b": "square"}
# The share of the paper's own error to reach. It sets how long a run is, and nothing else.
_SHARE_OF_PUBLISHED_ERROR = (np.inf, 0.95, 0.95 / 3)


def tube(part: str, length: int) -> System:
    return uniform(length - 1, WIDTH if part == "a" else (length - 2) // 4)


def request(part: str, length: int, goal: float, twisted: bool = False) -> Request:
    """A relative error `goal` takes about L³/goal² picks, or 0.6 of that twisted. The first round makes half."""
    picks = max(4e6 * length, length**3 / goal**2 * (0.3 if twisted else 0.5))
    return replace(decay_request(tube(part, length), "sine", picks, goal), twisted=twisted)


def needs(effort: Effort) -> Needs:
    requests = {}
    for part, lengths in LENGTHS.items():
        for length in lengths:
            published = PUBLISHED[f"table1{part}_L{length}"]
            assert published.error and published.value
            goal = min(published.error / published.value * by_effort(effort, *_SHARE_OF_PUBLISHED_ERROR), 1.0)
            # Untwisted, full effort checks the standard one by another method, and finds its earlier shards.
            requests[part, length] = request(part, length, goal, twisted=effort == "standard")
    return requests


def decays_of(results: Results, part: str) -> list[Decay]:
    return [sine_decay(result) for (name, _), result in sorted(results.items()) if name == part]


def scaled_points(decays: list[Decay], label: str, colour: int) -> Series:
    """c′L² against L."""
    lengths = np.array([decay.length for decay in decays])
    rates, errors = fits.unzip([decay.rate for decay in decays])
    return points(label, lengths, Measured(rates * lengths**2, errors * lengths**2), colour)


def build(results: Results, closure: Closure) -> Content:
    table: list[list[Any]] = [
        [
            "part",
            "width",
            "L",
            "measured",
            "error",
            "published",
            "published_error",
            "mean_field",
            "verdict",
            "closure",
            "uncertainty",
            "order",
        ]
    ]
    claims, curves, plateaus, fitted, theory = [], [], [], [], {}
    for colour, part in enumerate(LENGTHS):
        decays = decays_of(results, part)
        for decay in decays:
            prediction = closure(decay.system)
            assert prediction.as_published and prediction.decay_rate
            theory[decay.length] = (
                np.array([prediction.decay_rate, prediction.as_published.decay_rate]) * decay.length**2
            )
            entry = claim(
                f"table1{part}_L{decay.length}",
                f"c′ at L = {decay.length}, {TITLES[part]}",
                decay.rate,
                figure="table1",
                theory=prediction.decay_rate,
                best=best_rate(prediction),
                as_published=prediction.as_published.decay_rate,
                reason=(
                    "The fitted rate varies with its window, as the plateau shows, and the paper does not give its "
                    "times."
                ),
            )
            claims.append(entry)
            fitted.append(decay.fit(f"{TITLES[part]}, L = {decay.length}"))
            table.append(
                [
                    part,
                    decay.system.width,
                    decay.length,
                    *decay.rate,
                    entry.published,
                    entry.published_error,
                    entry.theory,
                    entry.verdict,
                    *(vars(entry.best_theory).values() if entry.best_theory else (None, None)),
                    getattr(order_behind(prediction, "decay_rate"), "order", None),
                ]
            )
        lengths = np.array(LENGTHS[part])
        quoted = np.array([(entry.published, entry.published_error) for entry in claims[-len(decays) :]]).T * lengths**2
        curves += [
            scaled_points(decays, TITLES[part], colour),
            Series(f"paper, {TITLES[part]}", "data", lengths, quoted[0], quoted[1], colour),
            *closure_rates(
                [closure(decay.system) for decay in decays], lengths, lengths**2, f"{TITLES[part]}, closure", colour
            ),
        ]
        plateaus.append(plateau_panel(decays, f"plateau, {TITLES[part]}"))
    lengths = np.array(sorted(theory))
    corrected, printed = np.array([theory[length] for length in lengths]).T
    curves += [
        Series("mean field", "theory", lengths, corrected),
        Series("mean field as published", "published", lengths, printed),
    ]
    return Content(
        "Decay rates of the sine amplitude on tubes with p = 2q = 1 at α = β = ½, from the sine start: (a) at width "
        f"{WIDTH}, and (b) square, with as many cells round as along. With z = 2, c′L² would be constant. "
        f"{WINDOW_RULE}",
        [*plateaus, Panel("length L", "c′L²", curves, "decay rates of tubes, p = 2q = 1, α = β = ½")],
        claims,
        {r"\lambda_1": modes.slowest_rate()},
        fitted,
        table,
    )


FIGURE = Figure("table1", "Decay rates of critical tubes", needs, build, seconds=(2, 40, 400))
