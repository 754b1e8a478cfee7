"""The continuum limit at p = 2q = 1, its Cole-Hopf transformation and its steady states (Eqs. 9–14)."""

from __future__ import annotations

from functools import cache

import sympy as sp

from theory.symbolic import symbols as s
from theory.symbolic.rate_equations import ghost_densities, hop_current
from theory.symbolic.steps import Chapter, Line, Step, solved, taylor
from theory.symbolic.symbols import L, Z, alpha, ell, ell0, k, rho, t, u, zeta

log_slope = s.symbol("log_slope", r"\mu")


def current_of(density: sp.Expr) -> sp.Expr:
    """The current of a smooth profile (Eq. 9)."""
    return _current().subs(rho, density).doit()


@cache
def _current() -> sp.Expr:
    spacing = sp.Dummy()
    bond = hop_current(1, rho.subs(ell, ell - spacing / 2), rho.subs(ell, ell + spacing / 2))
    gradient = rho.diff(ell)
    return sp.collect(sp.expand(taylor(bond, spacing, 1).subs(spacing, 1)), gradient, sp.factor)


def burgers_residual(density: sp.Expr) -> sp.Expr:
    """Zero when `density` solves Eq. 11."""
    return density.diff(t) + current_of(density).diff(ell)


def density_of_slope() -> sp.Expr:
    """The Cole-Hopf ansatz (Eq. 12): the density where ∂ ln u/∂ℓ is `log_slope`."""
    return (1 + log_slope) / 2


def density_of(field: sp.Expr) -> sp.Expr:
    return density_of_slope().subs(log_slope, field.diff(ell) / field)


def slope_of(density: sp.Expr) -> sp.Expr:
    """∂ ln u/∂ℓ where the density is `density`."""
    return sp.expand(solved(density_of_slope() - density, log_slope))


@cache
def diffusivity() -> sp.Expr:
    """The constant of the heat equation that u obeys: the one for which a sum of two waves solves Eq. 11."""
    constant = sp.Dummy()
    return solved(burgers_residual(density_of(1 + sp.exp(ell + constant * t))).subs({ell: 0, t: 0}), constant)


def heat_residual(field: sp.Expr) -> sp.Expr:
    return field.diff(t) - diffusivity() * field.diff(ell, 2)


@cache
def growth() -> sp.Expr:
    """The exponent of t in the solution e^{ζℓ} of the heat equation."""
    rate = sp.Dummy()
    trial = sp.exp(zeta * ell + rate * t)
    return solved(sp.expand(heat_residual(trial) / trial), rate)


def evolving(shape: sp.Expr, wave_number: sp.Expr) -> sp.Expr:
    """`shape`, made of e^{±ζℓ} at ζ = `wave_number`, with its time dependence."""
    return shape * sp.exp(growth().subs(zeta, wave_number) * t)


@cache
def boundary_slopes() -> tuple[sp.Expr, sp.Expr]:
    """μ₁ and μ₂, the values of ∂ ln u/∂ℓ at the two ghost sites."""
    left, right = (slope_of(ghost.subs({s.p: 1, s.q: sp.S.Half})) for ghost in ghost_densities())
    return left, right


def steady_fields() -> dict[str, sp.Expr]:
    """The single modes without a zero between the ends, by the name of their profile."""
    return {
        "tanh": evolving(sp.cosh(Z * (ell - ell0)), Z),
        "coth": evolving(sp.sinh(Z * (ell - ell0)), Z),
        "tan": evolving(sp.cos(k * (ell - ell0)), sp.I * k),
    }


def steady_profile(branch: str) -> sp.Expr:
    half = density_of_slope().subs(log_slope, 0)
    # Not trigsimp, whose choice of signs changes from run to run.
    varying = sp.factor_terms(density_of(steady_fields()[branch]) - half)
    quotients = {
        "tanh": (sp.sinh, sp.tanh, sp.cosh),
        "coth": (sp.cosh, sp.coth, sp.sinh),
        "tan": (sp.sin, sp.tan, sp.cos),
    }
    top, quotient, bottom = quotients[branch]
    return half + varying.replace(top, lambda angle: quotient(angle) * bottom(angle))


def symmetric_condition(branch: str) -> sp.Expr:
    """1 - 2α at α = β, where the profile is centred on ℓ₀ = L/2."""
    return -slope_of(steady_profile(branch).subs({ell: 0, ell0: L / 2}))


@cache
def symmetric_wave_number() -> sp.Expr:
    """k at α = β > ½, to second order in 1/L. The tangent's argument is then close to π/2."""
    shortfall, inverse = sp.symbols("shortfall inverse", positive=True)
    condition = symmetric_condition("tan").subs(k, (sp.pi - shortfall * inverse) * inverse).subs(L, 1 / inverse)
    leading = sp.limit(sp.expand(condition), inverse, 0)
    return (sp.pi - solved(leading + boundary_slopes()[0], shortfall) / L) / L


def chapter() -> Chapter:
    profiles = {branch: steady_profile(branch) for branch in steady_fields()}
    currents = {branch: sp.expand(sp.simplify(current_of(profile))) for branch, profile in profiles.items()}
    left, right = boundary_slopes()
    small = sp.exp(-Z * L)
    low = symmetric_condition("tanh")
    correction = sp.factor((Z / low).rewrite(sp.exp).subs(L, -sp.log(s.eta) / Z).expand())
    on_line = evolving(sp.exp(left * ell), left)
    return Chapter(
        "continuum",
        "The continuum limit",
        [
            Step(
                r"""Take $p = 2q = 1$; any other $p = 2q$ follows by measuring $\alpha$, $\beta$ and $1/t$ in units of
            $p$. The sublattices are then one smooth density $\rho$. Expanding the current of a bond about its
            middle, to first order in the lattice spacing, gives Burgers' equation:""",
                [Line("J", current_of(rho), "9"), Line(rho.diff(t), -sp.Derivative(current_of(rho), ell), "11")],
            ),
            Step(
                r"""The Cole--Hopf substitution turns its left side less its right side into the gradient of
            $(\partial_t u - \frac12 \partial_\ell^2 u)/2u$. So every positive solution of a heat equation gives a
            solution for $\rho$:""",
                [Line(rho, density_of(u), "12"), Line(u.diff(t), diffusivity() * u.diff(ell, 2))],
                [burgers_residual(density_of(u)) - (heat_residual(u) / (2 * u)).diff(ell)],
            ),
            Step(
                r"""The ghost densities $\alpha$ and $1 - \beta$ become linear boundary conditions,
            $\partial_\ell u = \mu_1 u$ at $\ell = 0$ and $\partial_\ell u = \mu_2 u$ at $\ell = L$:""",
                [Line(s.mu1, left, "16"), Line(s.mu2, right, "17")],
                [
                    density_of_slope().subs(log_slope, left) - alpha,
                    density_of_slope().subs(log_slope, right) - 1 + s.beta,
                ],
            ),
            Step(
                r"""The density is steady when $u$ is a single mode, since its time dependence then drops out of
            $\partial_\ell \ln u$. There are three branches. The first rises, and so it needs
            $\alpha + \beta < 1$:""",
                [
                    Line(r"\bar{u}", steady_fields()["tanh"], "14"),
                    Line(r"\bar{\rho}", profiles["tanh"], "10"),
                    Line("J", currents["tanh"]),
                ],
                [heat_residual(steady_fields()["tanh"]), burgers_residual(profiles["tanh"])],
            ),
            Step(
                r"""For $\alpha + \beta > 1$ the profile falls. While the current is below $\frac14$ it is a hyperbolic
            cotangent, whose pole $\ell_0$ lies outside the system. Above $\frac14$, $Z = ik$ is imaginary:""",
                [
                    Line(r"\bar{\rho}", profiles["coth"]),
                    Line(r"\bar{\rho}", profiles["tan"]),
                    Line("J", currents["tan"]),
                ],
                [
                    *(burgers_residual(profiles[branch]) for branch in ("coth", "tan")),
                    currents["coth"] - currents["tanh"],
                    currents["tan"] - currents["tanh"].subs(Z, sp.I * k),
                ],
            ),
            Step(
                r"""At $\alpha = \beta$ symmetry puts $\ell_0$ at $L/2$. Below $\frac12$ the profile has a kink in the
                middle, and $Z$ is exponentially close to $1 - 2\alpha$:""",
                [
                    Line(-left, low),
                    Line(r"Z/(1 - 2\alpha)", taylor(correction, s.eta, 1).subs(s.eta, small), relation=r"\approx"),
                ],
                [correction.subs(s.eta, small) * low - Z],
            ),
            Step(
                r"Above $\frac12$ the tangent must be large at the ends, so $kL$ falls just short of $\pi$:",
                [Line(left, -symmetric_condition("tan")), Line(k, symmetric_wave_number(), relation=r"\approx")],
                [
                    sp.limit(
                        symmetric_condition("tan").subs(k, symmetric_wave_number()).subs(alpha, (1 + k) / 2), L, sp.oo
                    )
                    + k
                ],
            ),
            Step(
                r"""At $\alpha + \beta = 1$ the two slopes are equal. One exponential meets both conditions, and the
            profile is flat, $\bar{\rho} = \alpha$. At $\alpha = \beta = \frac12$ this $\bar{u}$ is a constant.""",
                [Line(r"\bar{u}", on_line)],
                [heat_residual(on_line), density_of(on_line) - alpha, (left - right).subs(s.beta, 1 - alpha)],
            ),
        ],
    )
