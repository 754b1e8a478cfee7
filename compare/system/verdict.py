"""The opening of the report on a user's own system: its single numbers, and how far each theory holds."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from compare.pictures.profiles import best_value, exact_value, order_behind
from compare.report.measured import SIGMAS, HasError, Measured, relative_miss
from compare.system.fluctuations import Noise
from compare.system.plane import largest_correlation
from compare.system.sections import Findings
from theory.model import Judged, System, Trait
from theory.model.system import site_name

# Relative misses up to which a theory is called good, and a rough guide.
_GOOD, _ROUGH = 0.05, 0.5


class _Quantity(NamedTuple):
    """By each method, or None. `exact` is judged if DMRG found it, and the closure's value rests on `order`."""

    mean_field: Any
    closure: Judged | None
    order: int | None
    exact: Any
    measured: HasError | None


def _quantities(found: Findings) -> dict[str, _Quantity]:
    prediction, steady = found.at_rest, found.steady

    def each(key: str, mean_field: Any, measured: Any, reduced: Any = np.asarray, exact_key: str = "") -> _Quantity:
        def single(value: Any) -> Any:
            if isinstance(value, Judged):
                return Judged(reduced(value.value), reduced(value.uncertainty))
            return value if value is None or np.ndim(value) == 0 else reduced(value)

        closure, known = single(best_value(prediction, key)), single(exact_value(found.exact, exact_key or key))
        return _Quantity(mean_field, closure, closure and order_behind(prediction, key).order, known, measured)

    # A ribbon's ring averages hide its edges.
    by_site = "site_density" if Trait.UNLIKE_COLUMNS.of(steady.system) else "density"
    return {
        "current": each("current", prediction.current, steady.current),
        "steady profile": each(by_site, getattr(prediction, by_site), getattr(steady, by_site)),
        "mean density": each("density", float(prediction.density.mean()), steady.density.apply(np.mean), np.mean),
        "decay rate": each("decay_rate", prediction.decay_rate, found.gap and found.gap.gap, exact_key="gap"),
        **({"frequency": each("frequency", prediction.frequency, None)} if steady.system.periodic else {}),
        "max |C_ij|": each("correlation", 0.0, largest_correlation(steady), lambda c: np.abs(c).max(initial=0)),
        "variance rate": _variance_rate(found.noise),
    }


def _variance_rate(noise: Noise) -> _Quantity:
    known, prediction = exact_value(noise.exact, "variance_rate"), noise.curves.prediction
    if prediction is None or prediction.orders is None:
        return _Quantity(None, None, None, known, noise.rate)
    closure = best_value(prediction, "variance_rate")
    order = None if closure is None else order_behind(prediction, "variance_rate").order
    return _Quantity(prediction.orders[0].variance_rate, closure, order, known, noise.rate)


def summary(found: Findings) -> list[dict[str, Any]]:
    """The single numbers, side by side."""
    return [
        {
            "quantity": name,
            "mean_field": each.mean_field,
            "best_theory": each.closure,
            "best_theory_order": each.order,
            "theory_miss": relative_miss(each.closure, each.measured),
            "exact": None if each.exact is None else float(each.exact),
            "exact_uncertainty": getattr(each.exact, "uncertainty", None),
            "measured": None if each.measured is None else each.measured.mean,
            "error": None if each.measured is None else each.measured.error,
        }
        for name, each in _quantities(found).items()
        if np.ndim(each.mean_field) == 0
    ]


def _judged(name: str, theory: Any, truth: HasError, system: System) -> str:
    """How far a theory is off. A profile is as good as its worst site, where a miss is a share of that site's value."""
    misses, errors, sizes = (np.abs(np.ravel(each)) for each in (theory - truth.mean, truth.error, truth.mean))
    # One standard error more for a profile, since the largest of many misses is tested.
    is_off = misses > (SIGMAS + (len(misses) > 1)) * errors + 1e-7 * sizes.max() + 1e-12
    if not is_off.any():
        if errors.max() > _GOOD * sizes.max() > 0:
            return f"cannot be judged on {name}, which the simulation fixes only to {errors.max() / sizes.max():.0%}"
        return f"shows no error in {name}" + (" at our precision" if errors.any() else "")
    shares = is_off * misses / np.maximum(sizes, 1e-300)
    share, worst = shares.max(), int(shares.argmax())
    is_ring = system.width and np.ndim(theory) == 1
    where = (
        "" if np.ndim(theory) == 0 else f" at ring {worst + 1}" if is_ring else f" at site {site_name(system, worst)}"
    )
    if share <= _ROUGH:
        return f"is {'good' if share <= _GOOD else 'only a rough guide'} for {name} (off by {100 * share:.2g}%{where})"
    ratio = np.ravel(theory)[worst] / sizes[worst] if sizes[worst] else 0
    return f"cannot be trusted for {name}" + (
        f" (off by a factor {max(ratio, 1 / ratio):.3g}{where})" if ratio > 0 else ""
    )


def listed(clauses: list[str]) -> str:
    return f"{', '.join(clauses[:-1])}, and {clauses[-1]}" if len(clauses) > 1 else clauses[0]


def conclusion(found: Findings) -> str:
    """How far each theory holds, in a plain sentence, judged against exact results where there are any."""
    quantities, system = _quantities(found), found.steady.system
    mean_field, closure, missed = [], [], []
    order = quantities["current"].order
    for name in ("current", "steady profile", "decay rate"):
        theory, estimate, own_order, known, truth = quantities[name]
        if known is not None:
            truth = Measured(np.asarray(known), 0 * np.asarray(known) + getattr(known, "uncertainty", 0))
        if truth is None:
            continue
        # A rate too small for a float counts as zero.
        mean_field.append(_judged(f"the {name}", 0.0 if theory is None else theory, truth, system))
        if estimate is None:
            closure.append(f"does not give the {name}")
            continue
        lower = f"at order {own_order} " * (own_order != order)
        closure.append(lower + _judged(f"the {name}", estimate.value, truth, system))
        if np.any(np.abs(estimate.value - truth.mean) > estimate.uncertainty + (SIGMAS + 1) * truth.error + 1e-9):
            missed.append(f"the {name}")
    if found.at_rest.orders is None:
        return f"Here mean field {listed(mean_field)}."
    if order is None:
        return f"Here the closure finds no steady state. Mean field {listed(mean_field)}."
    warning = f" It misses {listed(missed)} by more than its own uncertainty." if missed else ""
    return f"Here the closure at order {order} {listed(closure)}.{warning} Mean field {listed(mean_field)}."
