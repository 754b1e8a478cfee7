"""Numbers from a unit cell's expressions. Each method takes the expression and its arguments as arrays."""

from __future__ import annotations

import graphlib
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from theory.model import InputError
from theory.symbolic import symbols as s
from theory.symbolic.formulas import Formula
from theory.symbolic.unit_cell import UnitCell

_DIGITS = 60


@dataclass(frozen=True)
class CellValues:
    cell: UnitCell
    definitions: Mapping[sp.Symbol, sp.Expr]

    def precise(self, expression: Any, **arrays: Any) -> Any:
        """Point by point with many digits, since a low density loses some at every bond of the cell."""
        parts = list(expression) if isinstance(expression, sp.Tuple) else [expression]
        shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
        values = np.empty((len(parts), *shape))
        for index in np.ndindex(shape):
            point = {name: float(np.broadcast_to(array, shape)[index]) for name, array in arrays.items()}
            values[:, *index] = self._at(parts, point)
        return values if isinstance(expression, sp.Tuple) else values[0]

    def _at(self, parts: list[sp.Expr], point: dict[str, float]) -> list[float]:
        symbols = sp.Tuple(*parts, *self.cell.rates, *self.definitions.values()).free_symbols
        given = {symbol: sp.Rational(point[symbol.name]) for symbol in symbols if symbol.name in point}
        rates = [rate.xreplace(given) for rate in self.cell.rates]
        if not all(rate.is_positive for rate in rates if rate.is_number):
            raise InputError("every rate of the cell must be positive")
        if "beta" in point and (limit := rates[-2 % len(rates)]).is_number and point["beta"] >= limit:
            raise InputError(f"the uniform line of this cell exists only for beta < {float(limit):g}")
        sizes = [math.log10(number) for number in (*point.values(), *(rate for rate in rates if rate.is_number))]
        digits = _DIGITS + math.ceil(4 * len(rates) * (max(sizes) - min(sizes)))

        known = {symbol: number.evalf(digits) for symbol, number in given.items()}
        needs = {name: value.free_symbols & self.definitions.keys() for name, value in self.definitions.items()}
        for name in graphlib.TopologicalSorter(needs).static_order():
            # Where two roots meet, rounding may leave a closed form a tiny imaginary part.
            known[name] = sp.re(self.definitions[name].xreplace(known).evalf(digits))
        values = [part.xreplace(known).evalf(digits) for part in parts]
        return [float(sp.re(value)) if value.is_finite else math.nan for value in values]

    def below_critical(self, expression: Any, **arrays: Any) -> Any:
        rates = {name: array for name, array in arrays.items() if name != "J"}
        if np.any(arrays["J"] > self.precise(self.cell.critical_current, **rates) * (1 + 1e-15)):
            raise InputError("there is no uniform state above the critical current")
        return self.precise(expression, **arrays)

    def _named(self, arrays: dict[str, Any]) -> dict[str, Any]:
        names = list(self.cell.named())
        values = self.precise(sp.Tuple(*names, self.cell.degeneracy()), **arrays)
        return {symbol.name: value for symbol, value in zip([*names, s.phi], values, strict=True)}

    def relation(self, expression: sp.Expr, decay: Any, zeta: Any, **arrays: Any) -> Any:
        return Formula(expression)(decay=decay, zeta=zeta, **self._named(arrays))

    def _eigenvalues(self, named: dict[str, Any], wave: Any, sites: int) -> Any:
        """The roots in λ [sites][…] as the eigenvalues of a Hermitian matrix, which rounding barely moves."""
        period, shape = self.cell.period, np.broadcast_shapes(np.shape(wave), named["phi"].shape)
        matrix = np.zeros((*shape, period, period), complex)
        for n, (loss, link) in enumerate(zip(self.cell.losses, self.cell.links, strict=True)):
            hop = np.sqrt(named[link.name]) * np.exp(1j * wave)
            matrix[..., n, n] += named[loss.name]
            matrix[..., n, (n + 1) % period] -= hop
            matrix[..., (n + 1) % period, n] -= np.conj(hop)
        return np.moveaxis(np.linalg.eigvalsh(matrix[..., :sites, :sites]), -1, 0)

    def bands(self, _: Any, wave: Any, **arrays: Any) -> Any:
        named = self._named(arrays)
        bands = self._eigenvalues(named, wave, self.cell.period)
        bands[0] = Formula(self.cell.band_product())(wave=wave, **named) / bands[1:].prod(axis=0)
        return bands

    def lowest_band(self, expression: sp.Expr, **arrays: Any) -> Any:
        return self.bands(expression, **arrays)[0]

    def highest_band(self, expression: sp.Expr, **arrays: Any) -> Any:
        return self.bands(expression, **arrays)[-1]

    def extra_modes(self, expression: Any, **arrays: Any) -> Any:
        modes = self._eigenvalues(self._named(arrays), 0.0, self.cell.period - 1)
        return modes if isinstance(expression, sp.Tuple) else modes[0]
