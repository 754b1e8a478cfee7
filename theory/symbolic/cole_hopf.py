"""The time-dependent Cole-Hopf solution: its modes, amplitudes, and early and late forms (Eqs. 15–25, 50)."""

from __future__ import annotations

from functools import cache

import sympy as sp

from theory.symbolic import symbols as s
from theory.symbolic.continuum import (
    density_of,
    density_of_slope,
    evolving,
    heat_residual,
    log_slope,
    slope_of,
)
from theory.symbolic.steps import Chapter, Line, Step, solved
from theory.symbolic.symbols import L, ell, k, mu1, mu2, t, wave, zeta

n = sp.Symbol("n", integer=True, positive=True)
amplitude = s.symbol("amplitude", "a_n")
tilt = s.symbol("tilt", r"\lambda")  # 1 - 2α on the line α + β = 1
# A mode and its slope at one point.
f, f_slope = s.symbol("f"), s.symbol("f_slope", "{f'}")


@cache
def amplitude_ratios() -> tuple[sp.Expr, sp.Expr]:
    """a₋ζ/aζ as the entry asks for it, and as the exit does (Eq. 18)."""
    ratio = sp.Dummy()
    trial = sp.exp(zeta * ell) + ratio * sp.exp(-zeta * ell)
    left, right = (
        solved(sp.expand((trial.diff(ell) - slope * trial) * sp.exp(zeta * ell)).subs(ell, end), ratio)
        for slope, end in ((mu1, 0), (mu2, L))
    )
    return left, right


@cache
def mode_shape() -> sp.Expr:
    """The mode that meets the entry's condition, with f(0) = 1. It is real for real and imaginary ζ."""
    weight = sp.Dummy()
    trial = sp.cosh(zeta * ell) + weight * sp.sinh(zeta * ell)
    return trial.subs(weight, solved((trial.diff(ell) - mu1 * trial).subs(ell, 0), weight))


@cache
def mode_condition() -> sp.Expr:
    """Zero at the allowed ζ: Eq. 18 without its poles and its false root ζ = 0."""
    mismatch = sp.expand((mode_shape().diff(ell) - mu2 * mode_shape()).subs(ell, L))
    return sp.collect(mismatch, [sp.sinh(zeta * L), sp.cosh(zeta * L)])


def wave_shape() -> sp.Expr:
    """`mode_shape` at ζ = ik."""
    return mode_shape().subs(zeta, sp.I * k)


@cache
def winding() -> sp.Expr:
    """The phase that equals nπ for the mode ζ = ik with n zeros: kL, plus the phase that each end asks for."""
    angle = sp.Dummy()
    left, right = (sp.atan(solved(-k * angle - slope, angle)) for slope in (mu1, mu2))
    return k * L + left - right


def _along_mode(expression: sp.Expr) -> sp.Expr:
    """d/dℓ of a function of ℓ, f and f′, where f″ = ζ²f."""
    return expression.diff(ell) + f_slope * expression.diff(f) + zeta**2 * f * expression.diff(f_slope)


def _antiderivative(integrand: sp.Expr, terms: list[sp.Expr], weight: sp.Expr) -> sp.Expr:
    unknowns = sp.symbols(f"c:{len(terms)}", cls=sp.Dummy)
    trial = sp.Matrix(unknowns).dot(terms)
    mismatch = sp.Poly(sp.expand(_along_mode(weight * trial) / weight - integrand), f, f_slope, ell)
    return sp.factor(trial.subs(sp.solve(mismatch.coeffs(), unknowns)))


@cache
def norm_antiderivative() -> sp.Expr:
    """∫f² dℓ, from the values of a mode at the ends alone."""
    return _antiderivative(f**2, [ell * f**2, ell * f_slope**2, f * f_slope], sp.S.One)


@cache
def overlap_antiderivative() -> sp.Expr:
    """(∫u·f dℓ)/u where the start is flat, so that u is an exponential of slope `log_slope`."""
    return _antiderivative(f, [f, f_slope], sp.exp(log_slope * ell))


def _between_ends(antiderivative: sp.Expr, shape: sp.Expr) -> sp.Expr:
    value = antiderivative.subs({f: shape, f_slope: shape.diff(ell)})
    return value.subs(ell, L) - value.subs(ell, 0)


@cache
def empty_amplitude() -> sp.Expr:
    """The amplitude of the mode k = nπ/L from an empty start on α + β = 1, in terms of λ = 1 - 2α."""
    shape, slope = wave_shape().subs(mu1, -tilt), slope_of(sp.S.Zero)
    overlap = (sp.exp(log_slope * ell) * overlap_antiderivative()).subs(log_slope, slope)
    top, bottom = (
        _between_ends(part.subs(zeta, sp.I * k), shape).subs({sp.sin(k * L): 0, sp.cos(k * L): (-1) ** n})
        for part in (overlap, norm_antiderivative())
    )
    return sp.factor(sp.expand(top) / sp.expand(bottom))


@cache
def empty_steady_amplitude() -> sp.Expr:
    """The amplitude of the steady mode e^{-λℓ} from an empty start, for λ ≠ 0."""
    ends = [(sp.exp(rate * L) - 1) / rate for rate in (slope_of(sp.S.Zero) - tilt, -2 * tilt)]
    return sp.factor_terms(sp.together(ends[0] / ends[1]))


def _first_order_density(steady: sp.Expr, mode: sp.Expr) -> sp.Expr:
    small = sp.Dummy()
    return density_of(steady + small * mode).diff(small).subs(small, 0)


@cache
def late_mode() -> sp.Expr:
    """ρ - α on α + β = 1 from one mode of unit amplitude, relative to the steady mode (Eq. 25)."""
    steady, mode = evolving(sp.exp(-tilt * ell), tilt), evolving(wave_shape().subs(mu1, -tilt), sp.I * k)
    return sp.powsimp(sp.factor(sp.expand(_first_order_density(steady, mode))))


def critical_amplitudes() -> tuple[sp.Expr, sp.Expr]:
    """a₀ and a_n from an empty start at α = β = ½ (Eq. 20)."""
    return sp.factor(sp.limit(empty_steady_amplitude(), tilt, 0)), empty_amplitude().subs({tilt: 0, k: wave})


@cache
def critical_late_profile() -> sp.Expr:
    """ρ at late times from an empty start at α = β = ½, dropping e^{-L} (Eq. 21); q_n stands for q₁."""
    steady, mode = critical_amplitudes()
    ratio = sp.limit((mode / steady).subs(n, 1), L, sp.oo)
    return density_of(sp.S.One) + sp.factor(ratio * late_mode().subs({tilt: 0, k: wave}))


def early_kernel() -> sp.Expr:
    """The integrand of I(ℓ, t): the sum over modes of a long system, up to a constant factor."""
    weight = sp.limit(L * critical_amplitudes()[1].subs(n, 2), L, sp.oo).subs(wave, k) / 2
    return weight * evolving(wave_shape().subs(mu1, 0), sp.I * k)


@cache
def early_profile() -> sp.Expr:
    """ρ near the entry for 1 ≪ t ≪ L² (Eq. 50). Only k ≪ 1 counts, where the weight is flat."""
    kernel, slope = evolving(wave_shape().subs(mu1, 0), sp.I * k), sp.Dummy()
    # ∂I/∂ℓ = slope·I if the integrands differ by a k-derivative of something that vanishes at both ends.
    boundary_term = kernel.diff(ell) / (k * t)
    mismatch = sp.expand((kernel.diff(ell) - slope * kernel + boundary_term.diff(k)) / kernel)
    return density_of_slope().subs(log_slope, solved(mismatch, slope)).expand()


def chapter() -> Chapter:
    left, right = amplitude_ratios()
    shape, overlap = mode_shape(), overlap_antiderivative()
    start = sp.exp(log_slope * ell)
    phases = sp.symbols("theta1 theta2", real=True)
    angles = {mu1: -k * sp.tan(phases[0]), mu2: -k * sp.tan(phases[1])}
    wound = winding().subs(angles).replace(sp.atan, lambda tangent: tangent.args[0])
    steady_amplitude, mode_amplitude = critical_amplitudes()
    empty = sp.exp(slope_of(sp.S.Zero) * ell)
    term = evolving(amplitude * wave_shape().subs({mu1: 0, k: wave}), sp.I * wave)
    series = sp.Sum(term, (n, 0, sp.oo))
    integral = sp.Function("I")(ell, t)
    return Chapter(
        "cole_hopf",
        "Relaxation in the continuum",
        [
            Step(
                r"""The general solution is a sum of modes $(a_\zeta e^{\zeta\ell} + a_{-\zeta}
                e^{-\zeta\ell})\,e^{\zeta^2 t/2}$ (the paper's Eqs.~13 and 15). Each end fixes the ratio of the two
                amplitudes, and the two must agree:""",
                [Line(r"a_{-\zeta}/a_\zeta", left, "18"), Line(r"a_{-\zeta}/a_\zeta", right, "18")],
                [heat_residual(evolving(shape, zeta))],
            ),
            Step(
                r"""The same condition has a form without poles. The mode $f$ below meets the entry's condition for any
            $\zeta$, and the exit's at the roots of the second line:""",
                [Line(f, shape), Line("0", mode_condition(), "18", name="mode_condition")],
                [
                    (shape.diff(ell) - mu1 * shape).subs(ell, 0),
                    (right - left) * (zeta + mu1) * (zeta + mu2) - 2 * zeta * sp.exp(zeta * L) * mode_condition(),
                ],
            ),
            Step(
                r"""This is a Sturm--Liouville problem. So $\zeta^2$ is real, and mode $n = 0, 1, \dots$ has exactly $n$
            zeros; counting them is how the predictor misses no root. Mode 0 is the steady state, $\zeta = Z$. A real
            $\zeta$ allows one zero at most, so only mode 1 can also be real. It is when $\alpha, \beta < \frac12$ and
            $L$ is large, and then it describes the slow motion of the kink. All other modes have $\zeta = ik$ with""",
                [Line(n * sp.pi, winding())],
                [
                    mode_condition().subs(zeta, sp.I * k).subs(angles) * sp.cos(phases[0]) * sp.cos(phases[1])
                    + k * sp.sin(wound)
                ],
            ),
            Step(
                r"""The roots pass through zero where the following holds. So ``$Z$ is real for $\alpha < \frac12$ or
            $\beta < \frac12$'' is true only as $L \to \infty$.""",
                [Line("0", sp.expand(sp.limit(mode_condition(), zeta, 0)), name="threshold")],
            ),
            Step(
                r"""The modes are orthogonal, so a start $u_0$ gives each the amplitude $\int u_0 f / \int f^2$. Where
                the initial density $\rho_0$ is constant, $u_0$ is an exponential of slope $\mu = 2\rho_0 - 1$, and
                both integrals are elementary. A start given site by site is taken as constant round each site.""",
                [
                    Line(r"\int f^2\,d\ell", norm_antiderivative()),
                    Line(r"\frac{1}{u_0}\int u_0 f\,d\ell", overlap, name="overlap"),
                ],
                [_along_mode(norm_antiderivative()) - f**2, _along_mode(start * overlap) - start * f],
            ),
            Step(
                r"""On $\alpha + \beta = 1$ write $\lambda = 1 - 2\alpha = -\mu_1 = -\mu_2$. Then $k = n\pi/L$. At late
            times the modes are small beside $\bar{u}$, and one of amplitude $a_n$, relative to that of $\bar{u}$, adds
            to the density""",
                [Line(r"(\rho - \alpha)/a_n", late_mode(), "23--25")],
                [winding().subs({mu1: -tilt, mu2: -tilt}) - k * L],
            ),
            Step(
                r"""The decay rate $(\lambda^2 + k^2)/2$ keeps a gap as $L \to \infty$. An empty start has $u_0 =
                e^{-\ell}$, which gives the amplitudes""",
                [Line("a_0", empty_steady_amplitude()), Line(amplitude, empty_amplitude())],
                [
                    empty_steady_amplitude().subs(tilt, sp.Rational(2, 5))
                    * sp.integrate(sp.exp(-4 * ell / 5), (ell, 0, L))
                    - sp.integrate(empty * sp.exp(-2 * ell / 5), (ell, 0, L))
                ],
            ),
            Step(
                r"""At $\alpha = \beta = \frac12$ the modes are cosines, with $q_n = n\pi/L$. The constant one has
                half the weight that the general formula would give it.""",
                [Line("u", series, "19"), Line("a_0", steady_amplitude, "20"), Line(amplitude, mode_amplitude, "20")],
                [
                    steady_amplitude - sp.integrate(empty, (ell, 0, L)) / L,
                    mode_amplitude.subs(wave, n * sp.pi / L)
                    - 2 * sp.integrate(empty * sp.cos(n * sp.pi * ell / L), (ell, 0, L)) / L,
                ],
            ),
            Step(
                r"For $t \gg (L/\pi)^2$ only $n = 1$ is left. Dropping $e^{-L}$,",
                [Line(s.rho, critical_late_profile().subs(wave, s.first_wave), "21", r"\approx")],
            ),
            Step(
                r"For $t \ll (L/\pi)^2$ the sum becomes an integral:",
                [
                    Line(s.rho, density_of(integral), "22", r"\approx"),
                    Line(integral, sp.Integral(early_kernel(), (k, 0, sp.oo)), "22"),
                ],
                [heat_residual(early_kernel())],
            ),
            Step(
                r"""If also $t \gg 1$ and $\ell < \sqrt{t}$, only $k \ll 1$ contributes. Then $I$ is a Gaussian, and the
            profile is a straight line:""",
                [Line(s.rho, early_profile(), "50", r"\approx")],
                [early_profile() - density_of(sp.integrate(term.subs({amplitude: 1, wave: k}), (k, 0, sp.oo)))],
            ),
        ],
    )
