"""Relaxation about the uniform state: the secular relation and its two bands (Eqs. 29–36, 39–43, 46)."""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import sympy as sp

from theory.symbolic import symbols as s
from theory.symbolic.critical_point import critical_point
from theory.symbolic.mobius import uniform_state, with_q
from theory.symbolic.rate_equations import ghost_densities, x_equation, y_equation
from theory.symbolic.steps import Chapter, Line, Step, solved
from theory.symbolic.symbols import S0, S, S_minus, S_plus, alpha, decay, eta, phi, r, wave, x, y, zeta

imbalance = s.symbol("imbalance", r"\Delta")
discriminant = s.symbol("discriminant", "D", positive=True)
band_offset = s.symbol("band_offset", "D_0", positive=True)
mean = s.symbol("mean", "G", positive=True)
detuning = s.symbol("detuning", "d")


class Couplings(NamedTuple):
    """One sublattice's linearised equation: the weights of the site before, the site itself and the next."""

    before: sp.Expr
    here: sp.Expr
    after: sp.Expr

    def applied(self, own: sp.Expr, other: sp.Expr) -> sp.Expr:
        """The time derivative at ℓ, for deviations `own` and `other` on the two sublattices."""
        ell = s.ell
        return self.before * other.subs(ell, ell - 1) + self.here * own + self.after * other.subs(ell, ell + 1)


class Coefficients(NamedTuple):
    """Those of λ² - rλ + S₀ - S₊e^{2ζ} - S₋e^{-2ζ}."""

    r: sp.Expr
    S0: sp.Expr
    S_plus: sp.Expr
    S_minus: sp.Expr


@cache
def couplings() -> tuple[Couplings, Couplings]:
    """The linearised equations of an x site and of a y site."""
    flat = dict.fromkeys((s.x_before, s.x_here, s.x_after), x) | dict.fromkeys((s.y_before, s.y_here, s.y_after), y)

    def linearised(equation: sp.Expr, *sites: sp.Symbol) -> Couplings:
        return Couplings(*(equation.diff(site).xreplace(flat) for site in sites))

    return (
        linearised(x_equation(), s.y_before, s.x_here, s.y_after),
        linearised(y_equation(), s.x_before, s.y_here, s.x_after),
    )


@cache
def determinant() -> sp.Expr:
    """The condition for δ_ℓ = g·e^{ζℓ - λt} and ε_ℓ = h·e^{ζℓ - λt} to solve the linearised equations."""
    (own_x, other_x), (own_y, other_y) = (
        (decay + row.here, row.before * sp.exp(-zeta) + row.after * sp.exp(zeta)) for row in couplings()
    )
    return sp.expand(own_x * own_y - other_x * other_y)


@cache
def coefficients() -> Coefficients:
    constant = determinant().coeff(decay, 0)
    rising, falling = (-sp.factor(constant.coeff(sp.exp(power * zeta))) for power in (2, -2))
    rest = constant.as_independent(zeta, as_Add=True)[0]
    return Coefficients(
        sp.collect(-determinant().coeff(decay), [s.p, s.q], sp.factor), sp.factor(rest), rising, falling
    )


@cache
def s_of_zeta() -> sp.Expr:
    """S(ζ), the part of the determinant without λ, in terms of S₀ and S±."""
    constant, named = determinant().coeff(decay, 0), coefficients()
    names = {named.S_plus: S_plus, named.S_minus: S_minus}
    waves = sorted(constant.atoms(sp.exp), key=sp.default_sort_key)
    return S0 - sum(names[-sp.factor(constant.coeff(term))] * term for term in waves)


def relation() -> sp.Expr:
    """The secular relation: zero for a mode e^{ζℓ - λt}."""
    return decay**2 - r * decay + s_of_zeta()


@cache
def degeneracy() -> sp.Expr:
    """φ, the ζ about which S is even, so that φ ± η share a decay rate."""
    power = sp.Dummy(positive=True)
    stationary = s_of_zeta().diff(zeta).subs(zeta, sp.log(power) / 4)
    return sp.log(solved(sp.expand(stationary * sp.sqrt(power)), power)) / 4


@cache
def s_of_eta() -> sp.Expr:
    """S at ζ = φ + η."""
    return S0 + sp.factor_terms(sp.expand(s_of_zeta().subs(zeta, degeneracy() + eta) - S0))


@cache
def s_of_wave() -> sp.Expr:
    """S for a standing wave, η = i·q_n."""
    return S0 + sp.expand(s_of_eta().subs(eta, sp.I * wave).rewrite(sp.cos) - S0)


@cache
def bands() -> tuple[sp.Expr, sp.Expr]:
    """λ₋ and λ₊ in terms of r and S."""
    roots = sp.roots(sp.Poly(decay**2 - r * decay + S, decay), multiple=True)
    lower, upper = sorted(roots, key=lambda root: root.xreplace({r: sp.S(3), S: sp.S(2)}))
    return lower, upper


def extra_mode() -> sp.Expr:
    """The decay rate of the one mode that leaves the y sublattice at rest."""
    return sp.collect(solved(decay + couplings()[0].here, decay), [s.p, s.q], sp.factor)


@cache
def stable_forms() -> dict[sp.Symbol, sp.Expr]:
    """φ, S and D = r² - 4S as sums of positive terms and of Δ = S₋ - S₊. `chapter` proves each."""
    on_x, on_y = couplings()
    links = on_x.after * on_y.before, on_y.after * on_x.before
    return {
        mean: sp.sqrt(S_plus * S_minus),
        phi: sp.asinh(imbalance / (2 * mean)) / 2,
        S: imbalance**2 / (S0 + 2 * mean) + 4 * mean * sp.sin(wave) ** 2,
        band_offset: (on_x.here - on_y.here) ** 2 + 4 * (links[0] - links[1]) ** 2 / (links[0] + links[1] + 2 * mean),
        discriminant: band_offset + 16 * mean * sp.cos(wave) ** 2,
    }


@cache
def stable_bands() -> tuple[sp.Expr, sp.Expr]:
    """λ₋ and λ₊ with no subtraction: the lower root is the product of the roots over the upper."""
    lower, upper = bands()
    named = upper.subs(r**2 - 4 * S, discriminant)
    return sp.expand(lower * upper) / named, named


@cache
def line_definitions() -> dict[sp.Symbol, sp.Expr]:
    """Every named quantity on the uniform line, in a chain that ends at p, q, β and q_n.

    Densities and their complements are all ratios of positive terms here. What cancels at the critical point
    is one polynomial, `detuning`, which can then be given special care.
    """
    state, named, (on_x, on_y) = uniform_state(), coefficients(), couplings()
    x_hole, y_hole = sp.symbols("x_hole y_hole", positive=True)
    holes = {1 - x: x_hole, x - 1: -x_hole, 1 - y: y_hole, y - 1: -y_hole}
    difference = sp.factor(
        (named.S_minus - named.S_plus).xreplace({x: state.x, y: state.y}).xreplace({alpha: state.alpha})
    )
    (polynomial,) = (factor for factor in difference.args if factor.is_Add)
    scale = sp.factor(difference / polynomial * (alpha + s.beta).xreplace({alpha: state.alpha})) / (alpha + s.beta)
    return {
        **{name: form.xreplace(holes) for name, form in stable_forms().items()},
        alpha: state.alpha,
        x: state.x,
        y: state.y,
        x_hole: sp.factor(1 - state.x),
        y_hole: sp.factor(1 - ghost_densities()[1]),
        r: -(on_x.here + on_y.here).xreplace(holes),
        S_plus: named.S_plus.xreplace(holes),
        S_minus: named.S_minus.xreplace(holes),
        S0: S_plus + S_minus,
        detuning: polynomial,
        imbalance: scale * detuning,
    }


def in_densities(expression: sp.Expr) -> sp.Expr:
    """`expression` with r, S₀ and S± written out."""
    return expression.xreplace(dict(zip((r, S0, S_plus, S_minus), coefficients(), strict=True)))


def at_critical_point(expression: sp.Expr) -> sp.Expr:
    """`expression` in the densities, taken at x* and y*."""
    point = critical_point()
    return in_densities(expression).xreplace({x: with_q(point.x), y: with_q(point.y)})


def _written_out(name: sp.Expr) -> sp.Expr:
    definitions = line_definitions()
    while name.free_symbols & definitions.keys():
        name = name.xreplace(definitions)
    return name


def chapter() -> Chapter:
    (on_x, on_y), named, stable = couplings(), coefficients(), stable_forms()
    delta, epsilon = (sp.Function(name)(s.ell) for name in ("delta", "varepsilon"))
    lower, upper = bands()
    plain = s_of_wave().subs(S0, S_plus + S_minus)
    spelled = {imbalance: S_minus - S_plus, mean: stable[mean], S0: S_plus + S_minus}
    # Densities as ratios of positive numbers, so that sympy may split the square roots.
    a, b = sp.symbols("a b", positive=True)
    inside = {x: a**2 / (1 + a**2), y: b**2 / (1 + b**2)}
    offset = in_densities(r**2 - 4 * plain - stable[discriminant].subs(band_offset, stable[band_offset]).subs(spelled))
    split = offset.xreplace(inside).replace(lambda e: e.is_Pow, lambda e: sp.factor(e.base) ** e.exp)
    state = uniform_state()
    on_line = {x: state.x.subs(alpha, state.alpha), y: state.y}
    critical_s = sp.factor(s_of_wave().subs({S0: 2 * S_plus, S_minus: S_plus}))
    return Chapter(
        "secular",
        "The secular relation and the bands",
        [
            Step(
                r"""On the uniform line put $x_\ell = \bar{x} + \delta(\ell)$ and $y_\ell = \bar{y} +
                \varepsilon(\ell)$, and keep the first order. The coefficients do not depend on $\ell$. The sites are
                lost at the rates $A$ and $B$:""",
                [
                    Line(r"\dot{\delta}(\ell) + A\,\delta(\ell)", on_x.applied(sp.S.Zero, epsilon)),
                    Line(r"\dot{\varepsilon}(\ell) + B\,\varepsilon(\ell)", on_y.applied(sp.S.Zero, delta)),
                    Line("A", -on_x.here),
                    Line("B", -on_y.here),
                ],
            ),
            Step(
                r"""Try $\delta = g\,e^{\zeta\ell - \lambda t}$ and $\varepsilon = h\,e^{\zeta\ell - \lambda t}$
            (the paper's Eqs.~29 and 30), with $\ell$ counting sites. Each equation reaches one site up and down,
            so their determinant reaches two, and holds $e^{\pm 2\zeta}$.
            Its part without $\lambda$ is called $S$.""",
                [
                    Line("0", relation(), "31, 32", name="relation"),
                    Line(r, named.r),
                    Line(S_plus, named.S_plus, "33"),
                    Line(S_minus, named.S_minus, "33"),
                    Line(S0, line_definitions()[S0], "33"),
                ],
                [in_densities(relation()) - determinant(), in_densities(S0 - S_plus - S_minus)],
            ),
            Step(
                r"""One exponential cannot vanish at both ends, so two with the same $\lambda$ must be combined. $S$ is
            even about the point $\zeta = \phi$ where it is stationary, and so $\zeta = \phi \pm \eta$ are such a
            pair:""",
                [Line(phi, degeneracy(), "34, 39"), Line(r"S(\phi + \eta)", s_of_eta(), "36")],
                [s_of_eta() - s_of_eta().subs(eta, -eta), s_of_zeta().subs(zeta, degeneracy() + eta) - s_of_eta()],
            ),
            Step(
                r"""The ghost sites are fixed, so $\varepsilon(0) = \varepsilon(L) = 0$. This selects $\eta = i q_n$
                with $q_n = n\pi/L$. Only even $\ell$ are sampled, so $n = 1, \dots, (N-1)/2$ already give all the
                distinct waves. Each has two decay rates:""",
                [
                    Line(S, s_of_wave(), "40, 41"),
                    Line(r"\lambda_-", lower, "46", name="lower_band"),
                    Line(r"\lambda_+", upper, "46", name="upper_band"),
                ],
                [root**2 - r * root + S for root in (lower, upper)],
            ),
            Step(
                r"""At the critical point $x^* + y^* = 1$. Then $S_+ = S_-$ and $\phi = 0$, and the lower band reaches
            down to zero:""",
                [Line(S0, 2 * named.S_plus, "42"), Line(S, critical_s.subs(S_plus, named.S_plus), "43")],
                [at_critical_point(S_plus - S_minus), at_critical_point(S0 - 2 * S_plus)],
            ),
            Step(
                r"""For long systems these forms subtract nearly equal numbers. With $\Delta = S_- - S_+$ and
            $D = r^2 - 4S$ they can be rewritten so that they do not. The predictors evaluate these:""",
                [
                    *(Line(name, form) for name, form in stable.items() if name != band_offset),
                    Line(band_offset, stable[band_offset].subs(on_x.here - on_y.here, s.symbol("A") - s.symbol("B"))),
                    Line(r"\lambda_-", sp.together(stable_bands()[0])),
                ],
                [
                    sp.sinh(2 * stable[phi]).subs(spelled) - sp.sinh(2 * degeneracy()).rewrite(sp.exp),
                    stable[S].subs(spelled) - plain,
                    split,
                    *(
                        form.subs(discriminant, r**2 - 4 * S) - root
                        for form, root in zip(stable_bands(), bands(), strict=True)
                    ),
                ],
            ),
            Step(
                r"""One cancellation is real: $\Delta$ changes sign at the critical point. On the line it is a positive
            factor times a polynomial $d$ in the rates, which can be evaluated at higher precision.""",
                [Line(imbalance, line_definitions()[imbalance]), Line(detuning, line_definitions()[detuning])],
                [
                    _written_out(name) - in_densities(value).xreplace(on_line)
                    for name, value in {r: r, S_plus: S_plus, S_minus: S_minus, imbalance: S_minus - S_plus}.items()
                ],
            ),
        ],
    )
