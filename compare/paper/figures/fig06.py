"""Figure 6: the variance of the integrated current."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from compare.paper import fits
from compare.paper.base import Effort, Figure, Needs, Results, by_effort
from compare.paper.published import claim
from compare.paper.requests import Request
from compare.paper.systems import SITES, uniform
from compare.pictures.charts import Panel, Series, points, residual_panel
from compare.pictures.profiles import exact_value
from compare.report.closures import Closure, solver_options
from compare.report.content import Content, Fit
from compare.report.counts import Count, noise_of_picks, off_theory, predicted, with_least_error
from compare.report.measured import SIGMAS, Measured, with_bound
from theory import exact
from theory.exact.solution import answer, checked_request
from theory.model import Array, Judged

_SYSTEMS = {"chain": uniform(600), "tube": uniform(SITES, 12)}
_SHORT = (1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000)
_LONG = (5000, 10_000, 20_000, 50_000, 100_000, 200_000, 400_000)
_EARLY = (200, 5e4)
# The decade round the tube's relaxation time.
_CROSSOVER = (100, 1000)
# By effort: the latest time for DMRG, and its target.
_DMRG = {"quick": (0, 1e-2), "standard": (100, 1e-2), "full": (1000, 3e-3)}
# At t = 100, a chain this many times t^(2/3) long has the variance of one twice as long, to 1e-4.
_SPREAD = 1.85
_TIME = "time t, in sweeps"
_LINEAR = "Past the relaxation time, a few hundred sweeps on this tube, a variance must grow in proportion to t."
# By claim: the curve, the window, and the likely reason for a difference. The chain's window is ours: from well
# after one hop to half of L^(3/2).
_CLAIMS = {
    "fig06_chain": (
        "chain",
        100,
        601**1.5 / 2,
        "The power law holds only between one hop and the relaxation time.",
    ),
    "fig06_chain_late": ("chain", 1e5, 4e5, "The crossover to linear growth is slow."),
    "fig06_tube_early": ("ring", *_EARLY, _LINEAR),
    "fig06_tube_middle": ("ring", 5e4, 2e5, _LINEAR),
    "fig06_tube_late": ("ring", 2e5, 4e5, _LINEAR),
    "fig06_bond_early": (
        "bond",
        *_EARLY,
        "Particles choose their column at random, so one bond's count is almost linear.",
    ),
    "fig06_bond_middle": (
        "bond",
        5e4,
        2e5,
        "Particles choose their column at random, so one bond's count is almost linear.",
    ),
}
_LABELS = {"chain": "chain 600", "ring": "tube, entry ring", "bond": "tube, one bond"}


def needs(effort: Effort) -> Needs:
    # A run that is long enough for the latest time has few samples to spare for the earliest.
    quick: dict[tuple[int, ...], float] = {_SHORT + _LONG[:4]: 1e9}
    spans = by_effort(effort, quick, {_SHORT: 1e9, _LONG[:-1]: 8e9}, {_SHORT: 5e9, _LONG: 7e10})
    # Short of full effort, no verdict on the chain rests on its latest times.
    of_chain = {_SHORT: 1e9, _LONG[:4]: 2e9} if effort == "standard" else spans
    return {
        (name, times): Request("fluctuations", system, picks, times)
        for name, system in _SYSTEMS.items()
        for times, picks in (of_chain if name == "chain" else spans).items()
    }


def _exponent(times: Array, first: float, last: float) -> Callable[[Array], float]:
    used = np.flatnonzero((times >= first) & (times <= last))
    return lambda variance: fits.log_slope(times[used], variance[used])


def _local_exponents(times: Array, variance: Array) -> Array:
    return np.diff(np.log(variance)) / np.diff(np.log(times[: len(variance)]))


def _between(times: Array) -> Array:
    return np.sqrt(times[1:] * times[:-1])


def _by_dmrg(times: Array, closure: Closure) -> Judged | None:
    """The chain's variance, as far in time as the effort affords.

    Until the entry feels the exit, any length gives the same. At this density a disturbance spreads as t^(2/3), so DMRG
    takes a chain just longer than that. A sweep of it is no sweep of the long one, so it works in continuous time.
    """
    latest, error = _DMRG[closure.effort]
    if not len(times := times[times <= latest]):
        return None
    chain = uniform(math.ceil(_SPREAD * times.max() ** (2 / 3)))
    request = checked_request(chain, times, "empty", "continuous", error, **solver_options(closure.options))
    with closure.solving():
        result = answer(request, ["variance"], ["current"])
    if not result.converged:
        closure.notes += [f"{chain}: {note}" for note in result.notes[:1]]
    if (variance := exact_value(result, "variance")) is None or result.current is None:
        return None
    return variance - noise_of_picks(result.current, _SYSTEMS["chain"].bond_count) * times


def _counts(results: Results, closure: Closure) -> dict[str, Count]:
    def count(name: str, observable: str) -> Count:
        runs = [result for (system, _), result in results.items() if system == name]
        first, *others = parts = [with_least_error(run, getattr(run, observable)) for run in runs]
        joined = first.apply(lambda *values: np.concatenate(values), *others)
        times = np.concatenate([run.times for run in runs])
        return Count(
            times,
            replace(joined, error=np.concatenate([part.error for part in parts])),
            predicted(closure, _SYSTEMS[name], times, "sweep", observable == "single_bond"),
            _by_dmrg(times, closure) if name == "chain" else None,
        )

    return {
        "chain": count("chain", "variance"),
        "ring": count("tube", "variance"),
        "bond": count("tube", "single_bond"),
    }


def _best(count: Count) -> Series | None:
    return next((each for each in count.theories()[::-1] if each.kind != "theory"), None)


def _residuals(count: Count, colour: int) -> list[Series]:
    """Only from the best theory: the closure's miss on the chain would flatten all the rest."""
    if (theory := _best(count)) is None:
        return []
    bound = None if theory.uncertainty is None else theory.uncertainty / theory.y
    return [
        points("_simulation", theory.x, off_theory(count.simulated, theory.y), colour),
        replace(theory, label=f"_{theory.label}", y=0 * theory.y, uncertainty=bound, colour=colour),
    ]


def _against_theory(counts: Mapping[str, Count]) -> list[Panel]:
    variances, residuals, slopes = [], [], []
    for colour, (name, count) in enumerate(counts.items()):
        times, local = count.times, partial(_local_exponents, count.times)
        variances.append(points(_LABELS[name], times, count.simulated, colour))
        slopes.append(points(_LABELS[name], _between(times), count.simulated.apply(local), colour))
        theories = [replace(each, label=f"{name}: {each.label}", colour=colour) for each in count.theories()]
        # Mean field is drawn only where there is nothing better, which is plain enough at late times.
        theories = theories[count.closure is not None :]
        variances += theories
        residuals += _residuals(count, colour)
        slopes += [Series(each.label, each.kind, _between(each.x), local(each.y), colour=colour) for each in theories]
    times = counts["chain"].times
    rate = exact(_SYSTEMS["chain"], clock="sweep", gap=False).variance_rate or 0
    variances.append(Series("chain: exact for t → ∞", "guide", times[times >= 1e4], rate * times[times >= 1e4]))
    guides = [Series("_guide", "guide", times[[0, -1]], level) for level in (2 / 3, 1)]
    return [
        Panel(_TIME, "variance of Q(t)", variances, "variance", "xy"),
        residual_panel(_TIME, residuals, "x", "simulation / best theory − 1"),
        Panel(_TIME, "local exponent", [*slopes, *guides], "its slope", "x"),
    ]


def _findings(counts: Mapping[str, Count]) -> list[str]:
    """How near each theory comes, and what the closure makes of the paper's exponent."""
    misses = []
    for name, count in counts.items():
        if theory := _best(count):
            off = off_theory(count.simulated, theory.y)
            clear = np.abs(1 / (1 + off.mean) - 1) * (np.abs(off.mean) > SIGMAS * off.error)
            n = int(np.argmax(clear))
            worst = f"{clear[n]:.1%}, at t = {theory.x[n]:,.0f}, where the simulation's own error is {off.error[n]:.1%}"
            within = f"is within three errors at every time, which are {off.error.min():.1%} to {off.error.max():.1%}"
            size = f"is off by up to {worst}" if clear[n] else within
            misses.append(f"for the {name} ({theory.label}, to t = {theory.x.max():,.0f}) {size}")
    found = [f"With nothing fitted, the theory of the current's variance {'; '.join(misses)}."] * bool(misses)
    ring = counts["ring"]
    if ring.closure is not None and ring.times.max() >= _EARLY[1]:
        early, crossing = (ring.judged(_exponent(ring.times, *window)) for window in (_EARLY, _CROSSOVER))
        assert early and crossing
        local = _local_exponents(ring.times, ring.closure.value)
        found.append(
            f"By the closure, the local exponent of the variance through the tube's entry dips to {local.min():.2f} "
            f"near t = {_between(ring.times)[local.argmin()]:.0f}, and passes 0.9 by t = "
            f"{_between(ring.times)[(local < 0.9).nonzero()[0][-1] + 1]:.0f}. Over the window in which the paper finds "
            f"0.57, it gives {with_bound(early)}. From t = {_CROSSOVER[0]} to {_CROSSOVER[1]} it gives "
            f"{with_bound(crossing)}, but that is a crossover and no power law."
        )
    return found


def build(results: Results, closure: Closure) -> Content:
    counts = _counts(results, closure)
    claims, residuals = [], []
    lines: list[Series] = []
    fitted: list[Fit] = []
    for name, (key, first, last, reason) in _CLAIMS.items():
        count, window = counts[key], f"t = {first:.0f} to {last:.0f}"
        quantity = f"exponent of the variance, {_LABELS[key]}, {window}"
        if count.times.max() < last:
            claims.append(claim(name, quantity, None, reason=reason))
            continue
        fit, used = _exponent(count.times, first, last), (count.times >= first) & (count.times <= last)
        exponent, best = count.simulated.apply(fit), count.judged(fit)
        theory = None if best is None or count.mean_field is None else fit(count.mean_field)
        claims.append(claim(name, quantity, exponent, theory=theory, best=best, reason=reason))
        times, values = count.times[used], count.simulated[used]
        line = times**exponent.mean * np.exp(np.mean(np.log(values.mean / times**exponent.mean)))
        lines.append(Series("_" * bool(lines) + "power-law fits", "fit", times, line))
        misfit = Measured(values.mean / line - 1, values.error / line)
        residuals.append(points("_residual", times, misfit, list(counts).index(key)))
        fitted.append(Fit(f"{_LABELS[key]}: power law", window, {"exponent": exponent}))
    ring, chain = counts["ring"], counts["chain"]
    crossover = ring.simulated.apply(_exponent(ring.times, *_CROSSOVER))
    fitted.append(Fit("tube, entry ring: power law", "t = {} to {}".format(*_CROSSOVER), {"exponent": crossover}))
    if chain.exact is not None:
        last = chain.times[len(chain.exact) - 1]
        fit = _exponent(chain.times, last / 10, last)
        # The slope is steepest if the errors at the two ends of this decade are opposite.
        known = Judged(fit(chain.exact.value), 2 * (chain.exact.uncertainty / chain.exact.value).max() / math.log(10))
        both = {"exponent": chain.simulated.apply(fit), "by DMRG": with_bound(known)}
        fitted.append(Fit(f"{_LABELS['chain']}: power law", f"t = {last / 10:g} to {last:g}", both))

    data = [points(_LABELS[name], each.times, each.simulated, n) for n, (name, each) in enumerate(counts.items())]
    return Content(
        "The steady variance of the number of particles that enter in a time t, at α = β = ½: for a chain of 600 "
        "sites, and for a 12 × 41 tube with p = 2q. The paper's text counts one bond. Its exponents are closer to "
        "those of the whole ring, so both are shown. The theories have nothing fitted. They are solved in continuous "
        "time, and the noise that a sweep's fixed number of picks removes is then taken off. Each count's residuals "
        "are those of its best theory. The error of a variance is in proportion to its true value, so their bars are "
        "the errors that the simulation has if that theory is right. The latest times rest on few windows, so no bar "
        "is drawn shorter than a run of this length allows. Dotted lines mark the exponents 2/3 and 1. A window that "
        "this effort does not reach is inconclusive.",
        [
            *_against_theory(counts),
            Panel(_TIME, "variance of Q(t)", [*data, *lines], "the paper's power laws", "xy"),
            residual_panel(_TIME, residuals, "x", "simulation / fit − 1"),
        ],
        claims,
        fits=fitted,
        findings=_findings(counts),
    )


FIGURE = Figure("fig06", "Fluctuations of the current", needs, build, seconds=(1, 5, 300))
