"""The results for a user's own unit cell."""

from __future__ import annotations

import keyword
from collections.abc import Callable, Iterable
from functools import lru_cache, partial
from typing import Any

import sympy as sp

from theory.mean_field.cell_values import CellValues
from theory.model import InputError, Rate, quoted
from theory.symbolic import symbols as s
from theory.symbolic.formulas import exactly, parsed
from theory.symbolic.unit_cell import UnitCell, critical_current_symbol

MAX_SYMBOLIC_PERIOD = 3
MAX_PERIOD = 12
# The derivation's own symbols, apart from the numbered ones.
_TAKEN = ("J", "J_c", "S_plus", "S_minus", "beta", "decay", "phi", "rho", "sites", "u", "wave", "zeta")

Entries = dict[str, tuple[str, Callable[[], dict[str, Any]]]]


def cell_formulas(cell: Any) -> Entries:
    """By name: what it is, and a function that gathers its fields."""
    items = cell.split(",") if isinstance(cell, str) else cell
    if not isinstance(items, Iterable):
        raise InputError("a cell is a sequence of bond rates, such as (1, 2, 3)")
    items = list(items)
    if not 1 <= len(items) <= MAX_PERIOD:
        raise InputError(f"a cell has from 1 to {MAX_PERIOD} bond rates, not {len(items)}; for more use --bond-rates")
    rates = tuple(_rate(item, f"rate {n} of the cell") for n, item in enumerate(items, 1))
    if len(rates) > MAX_SYMBOLIC_PERIOD and any(rate.free_symbols for rate in rates):
        raise InputError(
            f"a cell with symbols has at most {MAX_SYMBOLIC_PERIOD} bond rates; up to {MAX_PERIOD} may be numbers"
        )
    return _formulas(rates)


def _rate(item: Any, name: str) -> sp.Expr:
    if isinstance(item, str):
        try:
            item = parsed(item.strip(), symbols=True)
        except InputError as error:
            raise InputError(f"{name}, {quoted(item)}: {error}") from None
    rate = item if getattr(item, "free_symbols", None) else exactly(Rate(item, name))
    if rate.is_positive is False:
        raise InputError(f"{name} must be positive, not {quoted(rate)}")
    for word in (symbol.name for symbol in rate.free_symbols):
        if (
            word in _TAKEN
            or word.rpartition("_")[0] in ("rho", "A", "B")
            or keyword.iskeyword(word)
            or not word.isidentifier()
        ):
            raise InputError(f"{name}: the name {quoted(word)} is taken, or is not a plain word; choose another")
    return sp.nsimplify(rate, rational=True) if rate.has(sp.Float) else rate


@lru_cache(maxsize=32)
def _formulas(rates: tuple[sp.Expr, ...]) -> Entries:
    # The derivation needs to know that rates are positive, and the user's symbols may not say so.
    positive = {name: sp.Dummy(name.name, positive=True) for rate in rates for name in rate.free_symbols}
    theirs = {dummy: name for name, dummy in positive.items()}
    cell, period = UnitCell(tuple(rate.xreplace(positive) for rate in rates)), len(rates)
    chain = f"in mean field on a chain whose bond rates repeat as {', '.join(map(str, rates))}"
    ends = f" of N = {period}k − 1 sites" if period > 1 else ""

    def fields(
        left: str, expression: Any, where: str, definitions: dict[sp.Symbol, sp.Expr], how: str
    ) -> dict[str, Any]:
        return {
            "expression": expression.xreplace(theirs),
            "definitions": {name: value.xreplace(theirs) for name, value in definitions.items()},
            "holds": f"{chain}{where}.",
            "cell": rates,
            "_left": left,
            "_evaluate": partial(getattr(CellValues(cell, definitions), how), expression),
        }

    def at_current(left: str, expression: Any) -> dict[str, Any]:
        return fields(left, expression, ", for currents J up to the critical one", {}, "below_critical")

    def critical(left: str, expression: Any) -> dict[str, Any]:
        return fields(
            left, expression, f", for a long one{ends}", {critical_current_symbol: cell.critical_current}, "precise"
        )

    def on_line(left: str, expression: Any, how: str = "precise") -> dict[str, Any]:
        where = f",{ends or ' of any length'}, in the uniform state of exit rate β < {rates[-2 % period]}"
        return fields(left, expression, where, cell.line | cell.named(), how)

    def end_rate(end: int) -> sp.Expr:
        return cell.end_rates(cell.critical_densities()[-1])[end]

    densities = r"\bar{\rho}"
    entries: Entries = {
        "mobius_map": (
            "The density of a cell's first site, from that of the cell before",
            lambda: fields(
                rf"\rho_{{\ell+{period}}}", cell.mobius_map(), ", in a steady state of current J", {}, "precise"
            ),
        ),
        "low_density_state": (
            "The lower uniform densities at a current",
            lambda: at_current(densities, cell.uniform_states()[0]),
        ),
        "high_density_state": (
            "The upper uniform densities at a current",
            lambda: at_current(densities, cell.uniform_states()[1]),
        ),
        "uniform_alpha": (
            "The entry rate of the uniform line",
            lambda: on_line(r"\alpha", cell.end_rates(cell.densities[-1])[0]),
        ),
        "uniform_densities": (
            "The densities on the uniform line",
            lambda: on_line(densities, sp.Tuple(*cell.densities)),
        ),
        "uniform_current": ("The current on the uniform line", lambda: on_line("J", s.J)),
        "critical_current": ("The largest current", lambda: critical("J_c", cell.critical_current)),
        "critical_densities": (
            "The densities at the largest current",
            lambda: critical(r"\rho^*", cell.critical_densities()),
        ),
        "critical_x": ("The critical density of the first site", lambda: critical("x^*", cell.critical_densities()[0])),
        "critical_y": (
            "The critical density of the second site",
            lambda: critical("y^*", cell.critical_densities()[1 % period]),
        ),
        "critical_alpha": ("The critical entry rate", lambda: critical(r"\alpha_c", end_rate(0))),
        "critical_beta": ("The critical exit rate", lambda: critical(r"\beta_c", end_rate(1))),
        "secular_relation": (
            "The secular relation: zero for a mode exp(ζℓ − λt)",
            lambda: on_line("0", cell.secular_relation(), "relation"),
        ),
        "r": ("The sum of the bands", lambda: on_line("r", sp.Add(*cell.losses))),
        "S0": ("The constant part of the secular relation", lambda: on_line("S_0", s.S_plus + s.S_minus)),
        "S_plus": ("The weight of exp(mζ) in it", lambda: on_line("S_+", cell.named()[s.S_plus])),
        "S_minus": ("The weight of exp(−mζ) in it", lambda: on_line("S_-", cell.named()[s.S_minus])),
        "phi": ("The exponent of the modes, per site", lambda: on_line(r"\phi", cell.degeneracy())),
        "bands": ("All the bands of decay rates, rising", lambda: on_line(r"\lambda", cell.bands(), "bands")),
        "lower_band": ("The lowest band of decay rates", lambda: on_line(r"\lambda_-", cell.bands()[0], "lowest_band")),
        "upper_band": (
            "The highest band of decay rates",
            lambda: on_line(r"\lambda_+", cell.bands()[-1], "highest_band"),
        ),
    }
    if period > 1:
        entries["extra_mode"] = (
            "The decay rates of the modes outside the bands",
            lambda: on_line(
                r"\lambda_{\mathrm{extra}}", cell.extra_modes()[0] if period == 2 else cell.extra_modes(), "extra_modes"
            ),
        )
    return entries
