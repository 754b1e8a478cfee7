"""The hopping rule, and the mean-field rate equations that follow from it (Eqs. 2–8, 16, 17)."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache

import sympy as sp

from theory.symbolic import symbols as s
from theory.symbolic.steps import Chapter, Line, Step, solved
from theory.symbolic.symbols import alpha, beta, p, q


def hop_current(rate: sp.Expr, behind: sp.Expr, ahead: sp.Expr) -> sp.Expr:
    """The hopping rule in mean field: a hop needs a particle behind and a hole ahead."""
    return rate * behind * (1 - ahead)


def density_change(rate_in: sp.Expr, rate_out: sp.Expr, before: sp.Expr, here: sp.Expr, after: sp.Expr) -> sp.Expr:
    """What flows into a site less what flows out."""
    return hop_current(rate_in, before, here) - hop_current(rate_out, here, after)


@cache
def site_equation() -> sp.Expr:
    """dρ_ℓ/dt for any rates. The reservoirs are a full site 0 and an empty site N + 1."""
    return density_change(s.rate_in, s.rate_out, s.rho_before, s.rho_here, s.rho_after)


@cache
def jacobian_row() -> tuple[sp.Expr, ...]:
    """The derivatives of dρ_ℓ/dt by ρ_{ℓ-1}, ρ_ℓ and ρ_{ℓ+1}."""
    return tuple(site_equation().diff(site) for site in (s.rho_before, s.rho_here, s.rho_after))


def x_equation() -> sp.Expr:
    """dx_ℓ/dt (Eq. 4): two bonds of rate q lead in, and one of rate p out."""
    return density_change(2 * q, p, s.y_before, s.x_here, s.y_after)


def y_equation() -> sp.Expr:
    """dy_ℓ/dt (Eq. 5)."""
    return density_change(p, 2 * q, s.x_before, s.y_here, s.x_after)


def chain_equations(densities: Sequence[sp.Expr]) -> list[sp.Expr]:
    """dρ_ℓ/dt at every site of an open system."""
    rates = [alpha, *((p, 2 * q)[n % 2] for n in range(len(densities) - 1)), beta]
    padded = [1, *densities, 0]
    return [density_change(*rates[n : n + 2], *padded[n : n + 3]) for n in range(len(densities))]


@cache
def ghost_densities() -> tuple[sp.Expr, sp.Expr]:
    """The y densities at ℓ = 0 and L with which bulk bonds would carry the entry and exit currents."""
    return (
        solved(hop_current(2 * q, s.y, s.x) - hop_current(alpha, 1, s.x), s.y),
        solved(hop_current(p, s.x, s.y) - hop_current(beta, s.x, 0), s.y),
    )


def _further_processes() -> Step:
    back, gamma, delta = s.symbol("back", "R"), s.symbol("gamma", r"\gamma"), s.symbol("delta", r"\delta")
    attach, detach = s.symbol("attach", r"\omega_A"), s.symbol("detach", r"\omega_D")
    first, last, slope = s.symbol("rho_first", r"\rho_1"), s.symbol("rho_last", r"\rho_N"), sp.Dummy()
    backward = density_change(back * s.rate_out, back * s.rate_in, s.rho_after, s.rho_here, s.rho_before)
    exchange = density_change(attach, detach, 1, s.rho_here, 0)
    straight = {back: 1, s.rate_in: s.rate_out, s.rho_before: s.rho_here - slope, s.rho_after: s.rho_here + slope}
    return Step(
        r"""Any other process is one more bond under the same rule. Backward hops, at $R$ times each rate, add the
        first line to $\dot{\rho}_\ell$; at $R = 1$ a straight profile is then steady. Langmuir kinetics is a bond
        from a
        full reservoir and one to an empty one at every site, and adds the second, which vanishes on the isotherm
        $\rho_L$. With both reservoirs two-way, the net flows at the ends are the last two.""",
        [
            Line(r"\dot{\rho}_\ell^{\,\mathrm{back}}", sp.factor_terms(backward), name="back"),
            Line(r"\dot{\rho}_\ell^{\,\mathrm{Langmuir}}", exchange, name="langmuir"),
            Line(r"\rho_L", solved(exchange, s.rho_here), name="isotherm"),
            Line(r"J_{\mathrm{in}}", density_change(alpha, gamma, 1, first, 0)),
            Line(r"J_{\mathrm{out}}", -density_change(delta, beta, 1, last, 0)),
        ],
        [(site_equation() + backward).xreplace(straight), exchange.subs(s.rho_here, attach / (attach + detach))],
    )


def chapter() -> Chapter:
    five = sp.symbols("x1 y2 x3 y4 x5")
    first, last = s.symbol("x_first", "x_1"), s.symbol("x_last", "x_N")
    entry, exit_ = hop_current(alpha, 1, first), hop_current(beta, last, 0)
    left, right = ghost_densities()
    as_y = {s.y_before: s.x_before, s.x_here: s.y_here, s.y_after: s.x_after}
    return Chapter(
        "rate_equations",
        "Rate equations",
        [
            Step(
                r"""Rings are numbered $\ell = 1, \dots, N$ along the flow, and $L = N + 1$. Odd rings form the
            sublattice $x$ and even rings the sublattice $y$. A particle crosses a bond, at that bond's rate,
            when the site ahead is empty. Mean field replaces the chance of a particle behind and a hole ahead
            by a product of two densities. That is the only approximation in this chapter, and it gives the
            currents on the two kinds of bond:""",
                [
                    Line(r"J_{\ell\,\ell+1}", hop_current(p, s.x_here, s.y_after), "2"),
                    Line(r"K_{\ell\,\ell+1}", hop_current(q, s.y_here, s.x_after), "3"),
                ],
            ),
            Step(
                r"""An $x$ site is fed by two bonds of rate $q$ and drained by one of rate $p$; a $y$ site is the
            reverse. The width of the tube drops out, so a chain with rates $p, 2q, p, \dots$ has the same
            equations. At $p = 2q$ the two become one, that of the uniform chain.""",
                [Line(r"\dot{x}_\ell", x_equation(), "4"), Line(r"\dot{y}_\ell", y_equation(), "5")],
                [(x_equation().xreplace(as_y) - y_equation()).subs(p, 2 * q)],
            ),
            Step(
                r"""The reservoirs act as a site that is always full and one that is always empty. Summed over the
            sites, all bulk currents cancel, so a steady state carries one current $J$ through every link,
            the two ends included:""",
                [Line("J", entry, "6, 8"), Line("J", exit_, "7, 8")],
                [sum(chain_equations(five)) - (entry - exit_).subs({first: five[0], last: five[-1]})],
            ),
            Step(
                r"""For odd $N$ the ends can instead be written as bulk bonds to two ghost sites of fixed density.
            Both ghosts belong to the $y$ sublattice, which will matter for the shape of the modes.""",
                [Line("y_0", left, "16"), Line("y_L", sp.expand(right), "17")],
                [hop_current(2 * q, left, first) - entry, hop_current(p, last, right) - exit_],
            ),
            Step(
                r"""With any rates $w_\ell$ from ring $\ell$ to the next, $w_0 = \alpha$ and $w_N = \beta$, the rate
            equation and its Jacobian $M$ read as follows. $M$ is tridiagonal with positive neighbours of the
            diagonal, so it is similar to a symmetric matrix, and every decay rate is real.""",
                [
                    Line(r"\dot{\rho}_\ell", site_equation()),
                    *(
                        Line(rf"M_{{\ell,\ell{n}}}", entry)
                        for n, entry in zip(("-1", "", "+1"), jacobian_row(), strict=True)
                    ),
                ],
            ),
            _further_processes(),
        ],
    )
