"""Roots of polynomials whose roots are all real, in closed form where one exists."""

from __future__ import annotations

from typing import Any

import sympy as sp

from theory.symbolic.steps import solved

MAX_CLOSED_DEGREE = 3


class Root(sp.Function):
    """``Root(Lambda(x, polynomial), k)``: the k-th smallest root, from 1, where there is no closed form."""

    nargs = 2

    def _eval_is_extended_real(self) -> bool:
        return True

    @property
    def is_number(self) -> bool:
        return not self.free_symbols

    def _eval_evalf(self, precision: int) -> Any:
        if self.free_symbols:
            return None
        ((unknown,), body), digits = self.args[0].args, precision // 3 + 20
        # Exact isolation copes with the close and repeated roots that defeat an iteration.
        terms = [sp.Rational(term.evalf(2 * digits)) for term in sp.Poly(body, unknown).all_coeffs()]
        polynomial = sp.Poly(terms, unknown)
        found = [interval for interval, times in polynomial.intervals() for _ in range(times)]
        if len(found) < polynomial.degree():
            return None
        low, high = found[int(self.args[1]) - 1]
        if low != high:
            low, high = polynomial.sqf_part().refine_root(low, high, eps=sp.Rational(1, 10**3))
            while abs(high - low) > abs(low) / 10**digits:
                low, high = polynomial.sqf_part().refine_root(low, high, eps=abs(high - low) / 10**digits)
        return low._eval_evalf(precision)

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        body, number = printer._print(self.args[0].expr), self.args[1]
        return rf"\operatorname{{root}}_{{{number}}}\left({body}\right)" + (f"^{{{exp}}}" if exp else "")


def ordered_roots(polynomial: sp.Expr, unknown: sp.Symbol, degree: int) -> list[sp.Expr]:
    """In rising order. The leading coefficient must not vanish."""
    if degree > MAX_CLOSED_DEGREE:
        return [Root(sp.Lambda(unknown, polynomial), k) for k in range(1, degree + 1)]
    leading, *terms = sp.Poly(polynomial, unknown).all_coeffs()
    names = sp.symbols(f"c:{degree}", cls=sp.Dummy, real=True)
    general = sp.Poly([1, *names], unknown)
    roots = _general_roots(general, unknown)
    # The order of distinct real roots is the same for all coefficients, so one example settles it.
    example = dict(zip(names, sp.Poly(sp.ff(unknown, degree), unknown).all_coeffs()[1:], strict=True))
    values = {name: sp.factor_terms(term / leading) for name, term in zip(names, terms, strict=True)}
    return [root.xreplace(values) for root in sorted(roots, key=lambda root: float(root.xreplace(example)))]


def _general_roots(general: sp.Poly, unknown: sp.Symbol) -> list[sp.Expr]:
    if general.degree() < 3:
        return list(sp.roots(general, multiple=True))
    # Viète: x = centre + √square·cos θ leaves only cos 3θ, with no complex number on the way.
    centre = -general.all_coeffs()[1] / 3
    square, cosine, triple = sp.symbols("s c t", cls=sp.Dummy, positive=True)
    shifted = sp.expand(general.as_expr().subs(unknown, centre + sp.sqrt(square) * cosine))
    slope, rest = sp.Poly(sp.rem(shifted, sp.chebyshevt(3, cosine) - triple, cosine), cosine).all_coeffs()
    scale = sp.sqrt(solved(sp.expand(slope / sp.sqrt(square)), square))
    angle = sp.acos((-rest.subs(triple, 0) / rest.diff(triple)).subs(square, scale**2))
    return [centre + scale * sp.cos((angle + 2 * sp.pi * turn) / 3) for turn in range(3)]
