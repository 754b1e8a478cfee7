"""The shapes of the modes, the mode that the bands miss, and the gap (Eqs. 35, 37, 38, 44, 45, 47–49)."""

from __future__ import annotations

from functools import cache

import sympy as sp

from theory.symbolic import symbols as s
from theory.symbolic.secular import at_critical_point, bands, couplings, determinant, extra_mode, s_of_wave
from theory.symbolic.steps import Chapter, Line, Step, solved
from theory.symbolic.symbols import S0, L, S, S_minus, S_plus, decay, ell, phi, wave, zeta


def y_shape() -> sp.Expr:
    """The combination of ζ = φ ± i·q_n that vanishes at ℓ = 0."""
    plus, minus = (sp.exp(sign * sp.I * wave * ell) for sign in (1, -1))
    return sp.exp(phi * ell) * sp.expand(((plus - minus) / (2 * sp.I)).rewrite(sp.cos))


def x_shape(on_y: sp.Expr) -> sp.Expr:
    """The deviation of the x sublattice in a mode of rate λ whose y part is `on_y`."""
    row = couplings()[0]
    return row.applied(sp.S.Zero, on_y) / -(decay + row.here)


def y_residual(on_y: sp.Expr) -> sp.Expr:
    """What is left of the y equation, less what the secular relation accounts for; zero for a true mode."""
    row_x, row_y = couplings()
    left = (decay + row_x.here) * (decay * on_y + row_y.applied(on_y, x_shape(on_y)))
    waves = sp.Add.make_args(sp.expand(on_y.rewrite(sp.sin, sp.exp)))
    return left - sum(term * determinant().subs(zeta, sp.expand(term.diff(ell) / term)) for term in waves)


def slowest_rate() -> sp.Expr:
    """λ₋ at q₁ = π/L, in terms of r, S₀ and S±."""
    return bands()[0].subs(S, s_of_wave().subs(wave, sp.pi / L))


@cache
def critical_slowest_rate() -> sp.Expr:
    """λ₋(q_n) at the critical point, to first order in S, which is small for long waves."""
    return bands()[0].diff(S).subs(S, 0) * s_of_wave().subs({S0: 2 * S_plus, S_minus: S_plus})


@cache
def diffusion_constant() -> sp.Expr:
    """The limit of λ₋/q_n² for long waves at the critical point, in terms of r and S₊."""
    return critical_slowest_rate().diff(wave, 2).subs(wave, 0) / 2


def chapter() -> Chapter:
    row_x, row_y = couplings()
    ratio = sp.Dummy()
    alternation = solved(row_y.before + row_y.after * ratio, ratio)
    lone = alternation ** (ell / 2)
    limit = slowest_rate().subs(L, sp.oo)
    closed = sp.expand((sp.sqrt(S_minus) - sp.sqrt(S_plus)) ** 2)
    uniform = {s.p: 1, s.q: sp.S.Half}
    critical_gap = diffusion_constant() * (sp.pi / L) ** 2
    return Chapter(
        "modes",
        "Modes and the gap",
        [
            Step(
                r"""The difference of the two degenerate exponentials vanishes at both ghost sites. So on the $y$
            sublattice a mode is exactly""",
                [Line(r"\varepsilon(\ell)", y_shape(), "35, 38, 45, 48")],
                [y_shape().subs(ell, 0), y_shape().subs({ell: L, wave: sp.Dummy(integer=True) * sp.pi / L})],
            ),
            Step(
                r"""No boundary condition acts on the $x$ sublattice. Its deviation follows from its two neighbours,
            and is a sine with a shifted phase, not a multiple of $\varepsilon$. The $y$ equation then holds by the
            secular relation.""",
                [Line(r"(A - \lambda)\,\delta(\ell)", row_x.applied(sp.S.Zero, y_shape()), "37, 44, 47")],
                [decay * x_shape(y_shape()) + row_x.applied(x_shape(y_shape()), y_shape()), y_residual(y_shape())],
            ),
            Step(
                r"""The two bands hold $N - 1$ modes, and there are $N$ sites. The last mode leaves the $y$ sublattice
            at rest: it alternates in sign so that its effects on each $y$ site cancel.""",
                [
                    Line(r"\lambda_{\mathrm{extra}} = A", extra_mode(), name="extra"),
                    Line(r"\delta(\ell + 2)/\delta(\ell)", -row_y.before / row_y.after),
                ],
                [
                    extra_mode() + row_x.here,
                    sp.powsimp(sp.expand(row_y.applied(sp.S.Zero, lone) / lone.subs(ell, ell - 1)), force=True),
                ],
            ),
            Step(
                r"""A small deviation from the steady state is a sum of these $N$ modes, each times $e^{-\lambda t}$.
            The last to survive is the bottom of the lower band:""",
                [Line(r"\lambda_1", slowest_rate())],
            ),
            Step(
                r"""As $L \to \infty$, $S$ tends to $(\sqrt{S_-} - \sqrt{S_+})^2$. So a gap remains everywhere on the
                line except at the critical point:""",
                [Line(r"\lambda_1", limit, relation=r"\to")],
                [
                    s_of_wave().subs({wave: 0, S0: S_plus + S_minus}) - closed,
                    limit.subs({S0: 2 * S_plus, S_minus: S_plus}),
                ],
            ),
            Step(
                r"""There $S$ is small for long waves, and $\lambda_- \approx S/r$. The mean-field dynamic exponent is
            therefore $z = 2$. For the uniform chain the last form is $\pi^2/2L^2$, as in the continuum.""",
                [
                    Line(r"\lambda_-", sp.factor(critical_slowest_rate()), "49", r"\approx"),
                    Line(r"\lambda_1", critical_gap, "49", r"\approx"),
                ],
                [at_critical_point(critical_gap).subs(uniform) - sp.pi**2 / (2 * L**2)],
            ),
        ],
    )
