"""The critical point, where the fixed points of the Möbius maps merge, and the phase diagram round it."""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import sympy as sp

from theory.symbolic.mobius import normal_form, step, uniform_state, with_q
from theory.symbolic.rate_equations import ghost_densities, hop_current
from theory.symbolic.steps import Chapter, Line, Step, roots_of_factors, solved
from theory.symbolic.symbols import J, alpha, beta, p, p2, q, x, y


class CriticalPoint(NamedTuple):
    """In terms of p and p′. `beta` is for odd N; at even N the exit mirrors the entry, and β_c = α_c."""

    alpha: sp.Expr
    beta: sp.Expr
    x: sp.Expr
    y: sp.Expr
    current: sp.Expr


class Bulk(NamedTuple):
    """The fixed point that one end of a long system imposes, in terms of p and p′."""

    x: sp.Expr
    y: sp.Expr
    current: sp.Expr


def _ghosts() -> list[sp.Expr]:
    return [ghost.subs(q, p2 / 2) for ghost in ghost_densities()]


@cache
def critical_point() -> CriticalPoint:
    # In the square roots of the rates, the condition factorises and everything is rational.
    a, b = sp.symbols("a b", positive=True)
    squares, roots = {p: a**2, p2: b**2}, {a: sp.sqrt(p), b: sp.sqrt(p2)}
    form = normal_form()
    # The fixed points are real up to the smaller root. At the larger one a density lies outside 0–1.
    current = min(
        roots_of_factors(form.spread.xreplace(squares), J), key=lambda root: root.xreplace({a: 1, b: sp.S(2)})
    )

    def there(expression: sp.Expr) -> sp.Expr:
        return sp.factor(expression.xreplace({**squares, J: current}))

    x_star = there(form.centre)
    y_star = there(step(x_star, p))
    entry, exit_ = (solved(there(ghost) - y_star, rate) for ghost, rate in zip(_ghosts(), (alpha, beta), strict=True))
    return CriticalPoint(*(value.xreplace(roots) for value in (entry, exit_, x_star, y_star, current)))


def _bulk(ghost: sp.Expr) -> Bulk:
    partner = solved((hop_current(p, x, y) - hop_current(p2, y, x)).xreplace({y: ghost}), x)
    return Bulk(partner, ghost, sp.factor(hop_current(p, partner, ghost)))


@cache
def low_density() -> Bulk:
    """The bulk when the entry limits the flow."""
    return _bulk(_ghosts()[0])


@cache
def high_density() -> Bulk:
    """The bulk when the exit limits the flow, for odd N."""
    return _bulk(_ghosts()[1])


@cache
def coexistence_beta() -> sp.Expr:
    """The β, for odd N, at which a low- and a high-density bulk carry one current."""
    roots = roots_of_factors(low_density().current - high_density().current, beta)
    # The other root is the uniform line, where the two bulks are the same state.
    (root,) = (root for root in roots if sp.cancel(high_density().y.subs(beta, root) - low_density().y) != 0)
    return root


def chapter() -> Chapter:
    point, low, high, form = critical_point(), low_density(), high_density(), normal_form()
    honeycomb = {p: 1, p2: 2}
    names = (r"\alpha_c", r"\beta_c", "x^*", "y^*", "J_c")
    mirrored = {p: p2, p2: p, alpha: beta}
    return Chapter(
        "critical_point",
        "The critical point and the phase diagram",
        [
            Step(
                r"""The fixed points merge where $h = 0$. That is a quadratic in $J$, and its smaller root is the
            largest current that a long system can carry:""",
                [Line("J_c", point.current)],
                [form.spread.subs(J, point.current)],
            ),
            Step(
                r"""The merged fixed points add up to one. Giving both ghost sites the density $y^*$ makes the profile
            flat, and locates the critical point on the uniform line.""",
                [Line(name, value) for name, value in zip(names[2:4] + names[:2], point[2:4] + point[:2], strict=True)],
                [
                    point.x + point.y - 1,
                    hop_current(p, point.x, point.y) - point.current,
                    hop_current(p2, point.y, point.x) - point.current,
                    uniform_state().alpha.subs(beta, with_q(point.beta)) - with_q(point.alpha),
                ],
            ),
            Step(
                r"For the tube with equal rates, $p = q = 1$:",
                [
                    Line(name, sp.expand(sp.radsimp(value.subs(honeycomb))))
                    for name, value in zip(names, point, strict=True)
                ],
            ),
            Step(
                r"""In a long system the bulk sits at a fixed point. The lower one is unstable under the forward map,
            so the profile can stay there only if the entry's ghost site puts it there. This is the
            \emph{low-density} phase:""",
                [Line(y, low.y), Line(x, low.x), Line(r"J_{\mathrm{low}}", low.current)],
                [
                    hop_current(alpha, 1, low.x) - low.current,
                    low.current.subs(alpha, point.alpha) - point.current,
                    low.current.diff(alpha).subs(alpha, point.alpha),
                ],
            ),
            Step(
                r"The upper fixed point is likewise set by the exit, in the \emph{high-density} phase:",
                [Line(y, sp.expand(high.y)), Line(x, high.x), Line(r"J_{\mathrm{high}}", high.current)],
                [
                    hop_current(beta, high.x, 0) - high.current,
                    high.current.subs(beta, point.beta) - point.current,
                    high.current.diff(beta).subs(beta, point.beta),
                    high.current - low.current.subs(mirrored, simultaneous=True),
                ],
            ),
            Step(
                r"""Each of these currents rises to $J_c$ at the critical rate, and past it that end no longer limits
            the flow. For $\alpha \ge \alpha_c$ and $\beta \ge \beta_c$ the system is in the
            \emph{maximal-current} phase. Elsewhere the end with the smaller current wins. The two currents are
            equal on the uniform line, and on a second curve from the origin to the critical point. On this
            \emph{coexistence line} a wall joins a low-density region to a high-density one:""",
                [Line(beta, coexistence_beta())],
                [
                    high.current.subs(beta, coexistence_beta()) - low.current,
                    coexistence_beta().subs(alpha, point.alpha) - point.beta,
                    high.y.subs(beta, coexistence_beta()) + low.x - 1,
                    coexistence_beta().subs(p2, p) - alpha,
                ],
            ),
            Step(
                r"""A chain of even length ends on a $y$ site. Exchanging particles with holes and reversing the flow
            then leaves the bulk as it was and swaps $\alpha$ with $\beta$. So its exit current is
            $J_{\mathrm{low}}$ taken at $\beta$, its $\beta_c$ equals $\alpha_c$, and it has coexistence at
            $\alpha = \beta$.""",
                checks=[hop_current(p, x, y) - hop_current(p, 1 - y, 1 - x)],
            ),
        ],
    )
