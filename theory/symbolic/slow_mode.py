"""The fast and the slow mode of the paper's appendix, and the continuum equation of the slow one."""

from __future__ import annotations

from functools import cache

import sympy as sp

from theory.symbolic import symbols as s
from theory.symbolic.critical_point import critical_point
from theory.symbolic.mobius import normal_form
from theory.symbolic.modes import diffusion_constant
from theory.symbolic.rate_equations import density_change, hop_current
from theory.symbolic.secular import at_critical_point, bands, coefficients, couplings
from theory.symbolic.steps import Chapter, Line, Step, solved, taylor
from theory.symbolic.symbols import J, S, decay, ell, p, p2, q, r

x_before, x_here, x_after = (s.symbol(f"xa{n}", rf"x_{{2\ell{m}}}") for n, m in enumerate(("-2", "", "+2")))
y_before, y_after = s.symbol("ya0", r"y_{2\ell-1}"), s.symbol("ya1", r"y_{2\ell+1}")


def _tidy(expression: sp.Expr) -> sp.Expr:
    """A rational function of √p and √(2q), factorised, in terms of p and p′."""
    a, b = sp.symbols("a b", positive=True)
    return sp.factor(expression.subs({p: a**2, q: b**2 / 2, p2: b**2})).subs({a: sp.sqrt(p), b: sp.sqrt(p2)})


def cell_equations() -> tuple[sp.Expr, sp.Expr]:
    """The rate equations of the two sites of a cell (Eqs. A3, A4)."""
    return density_change(p2, p, y_before, x_here, y_after), density_change(p, p2, x_here, y_after, x_after)


def current_difference() -> sp.Expr:
    """The difference of the p′ currents on either side of a cell, to first order in gradients (Eq. A7)."""
    step = sp.Dummy()
    current = hop_current(p2, sp.Function("y")(ell), sp.Function("x")(ell))
    smooth = sp.Function("K")
    gradient = taylor(smooth(ell - step) - smooth(ell + step), step, 1).subs(step, 1)
    return gradient.subs(smooth(ell), current)


def sublattice_ratio(rate: sp.Expr) -> sp.Expr:
    """δx/δy in the uniform (ζ = 0) mode that decays at `rate`."""
    row, ratio = couplings()[0], sp.Dummy()
    return solved((decay + row.here) * ratio + row.before + row.after, ratio).subs(decay, rate)


@cache
def slow_diffusion() -> sp.Expr:
    """The diffusion constant of the slow mode at the critical point."""
    return _tidy(at_critical_point(diffusion_constant()))


@cache
def current_curvature() -> sp.Expr:
    """The c in J ≈ J_c - c(ρ - ½)², where ρ = (x + y)/2 lies a distance h from ½ at a fixed point."""
    return _tidy(-1 / normal_form().spread.diff(J).subs(J, critical_point().current))


def chapter() -> Chapter:
    point, named, (row_x, row_y) = critical_point(), coefficients(), couplings()
    change_x, change_y = cell_equations()
    inflow, outflow = hop_current(p2, y_before, x_here), hop_current(p2, y_after, x_after)
    slow, fast = (root.subs(S, 0) for root in bands())
    slow_ratio = (row_x.before + row_x.after) / -row_x.here
    rho = s.rho
    flux = point.current - current_curvature() * (rho - sp.S.Half) ** 2 - slow_diffusion() * rho.diff(ell)
    c, diffusion = s.symbol("curvature", "c"), s.symbol("diffusion", r"\mathcal{D}")
    named_flux = -c * (rho - sp.S.Half) ** 2 - diffusion * rho.diff(ell)
    step = sp.Dummy()
    uniform_flux = taylor(hop_current(p, rho.subs(ell, ell - step / 2), rho.subs(ell, ell + step / 2)), step, 1)
    return Chapter(
        "slow_mode",
        "The fast and the slow mode",
        [
            Step(
                r"""This chapter follows the paper's appendix, which puts $x$ on even sites. Within a cell the current
                on the bond of rate $p$ cancels, so the cell's content changes only by a difference of currents:""",
                [
                    Line(r"\dot{x}_{2\ell}", change_x, "A1--A3"),
                    Line(r"\dot{y}_{2\ell+1}", change_y, "A4"),
                    Line(r"\dot{x}_{2\ell} + \dot{y}_{2\ell+1}", change_x + change_y, "A5"),
                ],
                [change_x + change_y - (inflow - outflow)],
            ),
            Step(
                r"For smooth profiles that difference is a gradient, and so it is small:",
                [Line(r"\dot{x} + \dot{y}", current_difference(), "A7", r"\approx")],
            ),
            Step(
                r"""The secular relation says the same at $\zeta = 0$, where $S = 0$. One rate vanishes, because
            particles are conserved. The other is $r$, of order one at any $L$. This fast mode moves particles
            from one sublattice to the other:""",
                [
                    Line(r"\lambda_{\mathrm{slow}}", slow),
                    Line(r"\lambda_{\mathrm{fast}}", fast),
                    Line(r"(\delta x/\delta y)_{\mathrm{fast}}", sp.factor(sublattice_ratio(named.r))),
                ],
                [slow, fast - r, sublattice_ratio(named.r) + 1],
            ),
            Step(
                r"""After a time $1/r$ only the slow mode is left. It keeps the currents on neighbouring bonds equal
                (the paper's Eq.~A6), which ties the sublattices together. Their deviations are equal at the critical
                point, and for $p = 2q$, but not in general:""",
                [Line(r"(\delta x/\delta y)_{\mathrm{slow}}", slow_ratio)],
                [
                    slow_ratio - sublattice_ratio(sp.S.Zero),
                    (row_y.before + row_y.after) * slow_ratio + row_y.here,
                    at_critical_point(slow_ratio) - 1,
                    slow_ratio.subs(p, 2 * q) - 1,
                ],
            ),
            Step(
                r"""At the critical point long waves decay as $\lambda_- = \mathcal{D} q_n^2$. The diffusion constant is
            twice the critical current, and equals $(p + p')/4$ only when $p = p'$:""",
                [Line(diffusion, slow_diffusion(), "A8")],
                [slow_diffusion() - 2 * point.current, slow_diffusion().subs(p2, p) - p / 2],
            ),
            Step(
                r"""At a fixed point $\rho = (x + y)/2$ is $\frac12 \pm h$, so near the critical point the current is
            $J_c - c\,(\rho - \frac12)^2$. The slow variable therefore obeys a Burgers equation, to which a
            Cole--Hopf transformation applies. At $p = p'$ it is the equation of the uniform chain.""",
                [Line(rho.diff(s.t), -sp.Derivative(named_flux, ell), "A8"), Line(c, current_curvature())],
                [flux.subs(p2, p) - uniform_flux.subs(step, 1)],
            ),
        ],
    )
