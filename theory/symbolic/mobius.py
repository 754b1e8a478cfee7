"""Steady profiles as orbits of Möbius maps, and the line on which they are uniform (Eqs. 26–28)."""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import sympy as sp

from theory.symbolic import symbols as s
from theory.symbolic.rate_equations import chain_equations, ghost_densities, hop_current
from theory.symbolic.steps import Chapter, Line, Step, solved
from theory.symbolic.symbols import J, alpha, beta, p, p2, q, x, y


class UniformState(NamedTuple):
    """The α at which both sublattices are flat, and then their densities and the current."""

    alpha: sp.Expr
    x: sp.Expr
    y: sp.Expr
    current: sp.Expr


class NormalForm(NamedTuple):
    """A Möbius map as v → (shift·v + spread)/(v + shift) in v = density - centre."""

    centre: sp.Expr
    spread: sp.Expr
    shift: sp.Expr


@cache
def forward_map() -> sp.Expr:
    """ρ_{ℓ+1} from ρ_ℓ at current J. It is stable at high density."""
    return sp.expand(solved(hop_current(s.rate_out, s.rho_here, s.rho_after) - J, s.rho_after))


@cache
def backward_map() -> sp.Expr:
    """ρ_ℓ from ρ_{ℓ+1} at current J. It is stable at low density."""
    return solved(hop_current(s.rate_out, s.rho_here, s.rho_after) - J, s.rho_here)


@cache
def recurrence_weight() -> sp.Expr:
    """The c in P_{ℓ+1} = P_ℓ - c·J·P_{ℓ-1}, which the products P_ℓ = ρ_1…ρ_ℓ obey."""
    return -sp.expand(forward_map() * s.rho_here).coeff(J)


def step(density: sp.Expr, rate: sp.Expr) -> sp.Expr:
    return forward_map().xreplace({s.rho_here: density, s.rate_out: rate})


@cache
def cell_map() -> sp.Expr:
    """x_{ℓ+2} as a function of x_ℓ = x. Exchanging p and p′ gives the map of the y sublattice."""
    return sp.cancel(step(step(x, p), p2))


@cache
def normal_form() -> NormalForm:
    (a, b), (c, d) = (sp.Poly(part, x).all_coeffs() for part in sp.fraction(cell_map()))
    centre = (a - d) / (2 * c)
    return NormalForm(sp.expand(centre), sp.factor(centre**2 + b / c), sp.expand((a + d) / (2 * c)))


@cache
def uniform_state() -> UniformState:
    """For odd N. The ghost sites must have the density of the y sublattice, and entry must balance exit."""
    left, right = ghost_densities()
    density = solved(hop_current(alpha, 1, x) - hop_current(beta, x, 0), x)
    return UniformState(solved(left - right, alpha), density, right, hop_current(beta, density, 0))


def chapter() -> Chapter:
    form, state = normal_form(), uniform_state()
    centre, width = s.symbol("centre", "x_m"), s.symbol("half_width", "h")
    shift, v, kappa = s.symbol("shift", "T"), s.symbol("v"), s.symbol("kappa", r"\kappa")
    normal = (shift * v + width**2) / (v + shift)
    in_rates = normal.subs(width**2, form.spread).subs(shift, form.shift)
    angle = kappa * (s.ell - s.ell0)
    orbit = [width * sp.tanh(angle), width * sp.coth(angle)]
    imaginary = orbit[0].subs({width: sp.I * sp.Abs(width), kappa: sp.I * sp.Abs(kappa)}, simultaneous=True)
    top, bottom = (part.subs(x, s.x_here) for part in sp.fraction(cell_map()))
    stepped = [normal.subs({v: point, shift: width / sp.tanh(2 * kappa)}, simultaneous=True) for point in orbit]
    flat = chain_equations([state.x, state.y, state.x, state.y, state.x])
    fixed = [form.centre + sign * sp.sqrt(form.spread) for sign in (1, -1)]
    y_centre = form.centre.subs({p: p2, p2: p}, simultaneous=True)
    return Chapter(
        "mobius",
        'Steady states and M\\"obius maps',
        [
            Step(
                r"""At a given current, each density fixes the next, and the one before. The forward map contracts at
            high density and the backward map at low density, so a numerical profile must use each in its own
            region.""",
                [Line(s.rho_after, forward_map()), Line(s.rho_here, backward_map())],
                [backward_map().subs(s.rho_after, forward_map()) - s.rho_here],
            ),
            Step(
                r"""The products $P_\ell = \rho_1 \cdots \rho_\ell$ then obey a linear recurrence, with
            $P_{-1} = P_0 = 1$. The exit asks for $P_L = 0$, and all densities are positive only at the smallest
            root of this polynomial in $J$. That root is the current of a finite system with any rates.""",
                [Line(r"(P_\ell - P_{\ell+1})/P_{\ell-1}", recurrence_weight() * J, name="recurrence")],
                [s.rho_here * (1 - forward_map()) - recurrence_weight() * J],
            ),
            Step(
                r"""Write $p' = 2q$. Two steps take the $x$ sublattice to itself by a M\"obius map. Exchanging $p$ and
            $p'$ here, and in what follows, gives the $y$ sublattice.""",
                [Line(r"x_{\ell+2}", sp.collect(top, s.x_here) / sp.factor(bottom))],
                [hop_current(p2, step(x, p), cell_map()) - J],
            ),
            Step(
                r"""Its fixed points are $x_\pm = x_m \pm h$. They are real at small $J$, merge as $J$ grows, and then
            turn complex. The half-width $h$ is the same on both sublattices, and $y_\pm = 1 - x_\mp$.""",
                [Line(centre, form.centre), Line(width**2, form.spread)],
                [
                    *(cell_map().subs(x, point) - point for point in fixed),
                    form.spread - form.spread.subs({p: p2, p2: p}, simultaneous=True),
                    form.centre + y_centre - 1,
                ],
            ),
            Step(
                r"In terms of $v = x - x_m$ the map takes the form",
                [Line("v", normal, relation=r"\mapsto"), Line(shift, form.shift)],
                [cell_map().subs(x, form.centre + v) - form.centre - in_rates],
            ),
            Step(
                r"""This is the addition rule of the hyperbolic tangent. With $\tanh 2\kappa = h/T$ the steady profile
            is, exactly and on the lattice, one of the following. The first runs between the fixed points, the
            second lies outside them, and the third holds when $h$ and $\kappa$ are imaginary. The two ends fix
            $J$ and $\ell_0$.""",
                [
                    *(Line(s.x_here, centre + point) for point in orbit),
                    Line(s.x_here, centre + imaginary),
                ],
                [after - point.subs(s.ell, s.ell + 2) for after, point in zip(stepped, orbit, strict=True)],
            ),
            Step(
                r"""The profile sits at a fixed point throughout when both ghost sites have the density of the $y$
            sublattice. For odd $N$ this defines a line in the $(\alpha, \beta)$ plane, the \emph{uniform line},
            on which""",
                [
                    Line(alpha, state.alpha, "26"),
                    Line(x, state.x, "28"),
                    Line(y, state.y, "28"),
                    Line(J, state.current, "27"),
                ],
                [equation.subs(alpha, state.alpha) for equation in flat],
            ),
        ],
    )


def with_q(expression: sp.Expr) -> sp.Expr:
    """`expression` with p′ written as 2q."""
    return expression.subs(p2, 2 * q)
