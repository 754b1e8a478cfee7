"""Long square tubes: how one-loop mode coupling makes the diffusion constant grow, with no free amplitude."""

from __future__ import annotations

from functools import cache

import sympy as sp

from theory.symbolic import symbols as s
from theory.symbolic.rate_equations import hop_current
from theory.symbolic.secular import couplings
from theory.symbolic.steps import Chapter, Line, Step
from theory.symbolic.symbols import L, k, t

chi = s.symbol("chi", r"\chi", positive=True)
curvature = s.symbol("j2", "{j''}")
along = s.symbol("D_along", "D", positive=True)
across = s.symbol("D_across", r"D_\perp", positive=True)
first = s.symbol("D_first", "D_0", positive=True)
onset = s.symbol("t0", "t_0", positive=True)
offset = s.symbol("B", positive=True)
_CRITICAL = {s.p: 1, s.q: sp.S.Half, s.x: sp.S.Half, s.y: sp.S.Half}


def _spread(diffusion: sp.Expr, place: sp.Symbol) -> sp.Expr:
    """The normalised solution of the diffusion equation from a point, whose variance is 2Dt."""
    shape = sp.exp(-(place**2) / (4 * diffusion * t))
    return shape / sp.integrate(shape, (place, -sp.oo, sp.oo))


@cache
def current_correlation() -> sp.Expr:
    """The summed correlation of the current's quadratic part, j″δ²/2, for a Gaussian δ."""
    place, size = sp.Dummy(real=True), sp.Dummy(positive=True)
    overlap = sp.integrate(_spread(size, place) ** 2, (place, -sp.oo, sp.oo))
    # ⟨δ²; δ′²⟩ for unit correlation: Wick's count of pairings, as the variance of a squared unit Gaussian.
    second, fourth = (sp.integrate(place**n * _spread(1 / (2 * t), place), (place, -sp.oo, sp.oo)) for n in (2, 4))
    return (curvature / 2) ** 2 * (fourth - second**2) * chi**2 * overlap.subs(size, along) * overlap.subs(size, across)


@cache
def growth_law() -> sp.Expr:
    """D^{3/2} at the time t. By Green and Kubo, D grows at the rate `current_correlation`/χ."""
    pace = current_correlation() / chi
    return first ** sp.Rational(3, 2) + sp.factor(sp.diff(along ** sp.Rational(3, 2), along) * pace * t) * sp.log(
        t / onset
    )


@cache
def transverse_rate() -> sp.Expr:
    """The decay rate of a wave k round the critical tube. A slanted bond leads half a column to either side."""
    slant = (sp.exp(sp.I * k / 2) + sp.exp(-sp.I * k / 2)).rewrite(sp.cos).expand() / 2
    on_x, on_y = couplings()
    matrix = sp.Matrix([[on_x.here, slant * on_x.before + on_x.after], [on_y.before + slant * on_y.after, on_y.here]])
    (slow,) = (-value for value in matrix.subs(_CRITICAL).eigenvals() if value.subs(k, 0) == 0)
    return slow


@cache
def critical_values() -> dict[sp.Symbol, sp.Expr]:
    """χ, j″ and D⊥ at p = 2q = 1 and ρ = ½, in units of rings and columns. The product measure is exact there."""
    rho = sp.Dummy()
    variance = sp.Add(*((n - rho) ** 2 * (rho if n else 1 - rho) for n in (0, 1)))
    return {
        chi: variance.subs(rho, sp.S.Half),
        curvature: hop_current(1, rho, rho).diff(rho, 2),
        across: transverse_rate().diff(k, 2).subs(k, 0) / 2,
    }


@cache
def amplitude() -> sp.Expr:
    """The A of c′L² → A(ln L + B)^{2/3}, from c′ = π²D/L² at a time proportional to L²."""
    per_log_length = (growth_law().subs(t, L**2).diff(L) * L).subs(critical_values())
    return sp.pi**2 * per_log_length ** sp.Rational(2, 3)


def chapter() -> Chapter:
    law, values, place = growth_law() ** sp.Rational(2, 3), critical_values(), sp.Dummy(real=True)
    spread = _spread(along, place)
    power = sp.Dummy(positive=True)
    return Chapter(
        "mode_coupling",
        "Long tubes: mode coupling",
        [
            Step(
                r"""A square tube is a two-dimensional driven lattice gas. At $\rho = \frac12$ a deviation $\delta$ does
                not drift, but the current $j(\rho)$ still has the part $j''\delta^2/2$. Let $\delta$ be Gaussian, of
                variance $\chi$ a site, and let it diffuse with variances $2Dt$ along the flow and $2D_\perp t$ across
                it. Summed over the plane, that part of the current then has the correlation in time""",
                [Line("K(t)", current_correlation())],
                [spread.diff(t) - along * spread.diff(place, 2)],
            ),
            Step(
                r"""By the Green--Kubo relation $\dot{D} = K/\chi$. The flow has no part across the tube, so $D_\perp$
                stays as it is. $D$ grows so slowly that its present value may be used in $K$, and then""",
                [Line("D(t)^{3/2}", growth_law(), name="law")],
                [(law.diff(t) - current_correlation().subs(along, law) / chi).subs(growth_law(), power)],
            ),
            Step(
                r"""Take $p = 2q = 1$, with lengths in rings and columns. A slanted bond leads half a column to either
                side, so the linearised rate equations give a wave $k$ round the tube the decay rate $\lambda_\perp$.
                That fixes the last of the three constants:""",
                [Line(r"\lambda_\perp", transverse_rate()), *(Line(name, value) for name, value in values.items())],
                [transverse_rate().subs(k, 0), transverse_rate().diff(k).subs(k, 0)],
            ),
            Step(
                r"""The slowest rate of a tube of length $L$ is $c' = \pi^2 D/L^2$, with $D$ taken at a time
                proportional
                to $L^2$. Only the constant $B$ depends on that choice, and on $D_0$ and $t_0$. The amplitude has no
                free parameter, but holds only to leading order in $\ln L$:""",
                [
                    Line(
                        "c' L^2",
                        s.symbol("A") * (sp.log(L) + offset) ** sp.Rational(2, 3),
                        relation=r"\to",
                        name="rate",
                    ),
                    Line("A", amplitude()),
                    Line("A", amplitude().evalf(4), relation=r"\approx"),
                ],
            ),
        ],
    )
