"""Where arXiv:1502.06829 needs correcting: the printed form, the derived form, and where to compare them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import sympy as sp

from theory.symbolic import cole_hopf, continuum, modes, printed, secular, slow_mode
from theory.symbolic import symbols as s
from theory.symbolic.critical_point import critical_point
from theory.symbolic.mobius import uniform_state, with_q
from theory.symbolic.symbols import L, Z, ell, k, p, q, t, wave, x, y


@dataclass(frozen=True)
class Erratum:
    """`quantity` is LaTeX for what the two forms give. `witness` maps either form to the number of `case`.

    `explanation` and `case` are plain text with mathematics between dollar signs.
    """

    name: str
    title: str
    equations: str
    explanation: str
    quantity: str
    printed: sp.Expr
    derived: sp.Expr
    case: str
    witness: Callable[[sp.Expr], sp.Expr]

    def numbers(self) -> tuple[float, float]:
        """The printed and the derived value."""
        first, second = (float(sp.re(self.witness(form).evalf(15))) for form in (self.printed, self.derived))
        return first, second


def errata() -> list[Erratum]:
    return [*_bands(), *_continuum()]


def _at(values: dict[sp.Symbol, sp.Expr]) -> Callable[[sp.Expr], sp.Expr]:
    return lambda form: secular.in_densities(form).subs(values)


def _bands() -> list[Erratum]:
    point, state = critical_point(), uniform_state()
    tube = {p: 1, q: 1, s.p2: 2, wave: sp.pi / 42}
    critical = {**tube, x: with_q(point.x).subs(tube), y: with_q(point.y).subs(tube)}
    rates = {**tube, s.alpha: sp.Rational(2, 5), s.beta: sp.Rational(4, 5)}
    gapped = {**tube, x: state.x.subs(rates), y: state.y.subs(rates)}
    lower = secular.bands()[0]
    slowest = _at(critical)(lower.subs(s.S, secular.s_of_wave())).evalf(30)
    shape = modes.x_shape(modes.y_shape()).subs(s.phi, 0)
    critical_case = "$p = q = 1$, critical, $N = 41$"
    return [
        Erratum(
            "secular",
            "The secular relation counts two sites as one",
            "Eqs. 32, 36, 40, 41, 43, 46, 49",
            r"The ansatz counts $\ell$ in sites, so the determinant holds $e^{\pm 2\zeta}$. The printed slowest rate "
            "is four times too small at the critical point.",
            "S",
            printed.S_OF_ZETA,
            secular.s_of_zeta(),
            rf"$\lambda_1$ at {critical_case}",
            lambda form: _at(critical)(lower.subs(s.S, form.subs(s.zeta, sp.I * wave))),
        ),
        Erratum(
            "phi",
            "The exponent of the modes is halved",
            "Eqs. 34, 39",
            r"For the same reason the printed $\phi$ is per two sites, although Eqs. 37 and 38 multiply it by $\ell$.",
            r"\phi",
            sp.log(s.S_minus / s.S_plus) / 2,
            secular.degeneracy(),
            r"$\phi$ at $p = q = 1$, $\alpha = 0.4$, $\beta = 0.8$",
            _at(gapped),
        ),
        Erratum(
            "extra_mode",
            "One mode is missing",
            "Eqs. 37, 38, 46",
            "The two bands hold $N - 1$ modes. The last lives on the $x$ sublattice alone.",
            r"\lambda_{\mathrm{extra}}",
            sp.S.Zero,
            secular.extra_mode(),
            f"the sum of all decay rates less that of the bands, at {critical_case}",
            _at(critical),
        ),
        Erratum(
            "x_shape",
            "The x sublattice is not a pure sine",
            "Eqs. 37, 44, 47",
            r"Both ghost sites are $y$ sites. So $\varepsilon$ is a sine, and $\delta$ follows from it with a phase "
            "shift.",
            r"\delta(\ell)",
            sp.sin(wave * ell),
            shape,
            rf"$\delta(1)/\delta(N)$ in the slowest mode at {critical_case}",
            lambda form: _at({**critical, s.decay: slowest})(form.subs(ell, 1) / form.subs(ell, 41)),
        ),
        Erratum(
            "critical_s0",
            "A factor of two at the critical point",
            "Eq. 42",
            "Eq. 43 already uses the right value.",
            "S_0",
            printed.CRITICAL_S0,
            2 * secular.coefficients().S_plus,
            f"$S_0$ at {critical_case}",
            _at(critical),
        ),
        Erratum(
            "diffusion",
            "The diffusion constant of the slow mode",
            "Eq. A8",
            "The mean of the two rates is right only when they are equal.",
            r"\mathcal{D}",
            printed.DIFFUSION,
            slow_mode.slow_diffusion(),
            r"$\mathcal{D}$ at $p = q = 1$",
            _at(tube),
        ),
    ]


def _continuum() -> list[Erratum]:
    n, half = cole_hopf.n, sp.S.Half
    steady, mode = cole_hopf.critical_amplitudes()
    integral = sp.Function("I")(ell, t)
    term = continuum.evolving(cole_hopf.amplitude * sp.cos(wave * ell), sp.I * wave)
    short = {L: 4, n: 1, wave: sp.pi / 4}

    def early(form: sp.Expr) -> sp.Expr:
        # The trapezoidal rule: the integrand is even and smooth, and below e^{-22} beyond k = 1.5.
        kernel = cole_hopf.early_kernel()
        value, slope = (
            sum(part.xreplace({ell: 3, t: 20, k: sp.Float(m / 10)}) for m in range(-15, 16))
            for part in (kernel, kernel.diff(ell))
        )
        return form.subs(integral.diff(ell), slope).subs(integral, value)

    def truncated(form: sp.Expr) -> sp.Expr:
        last = min(form.limits[0][2].subs(L, 30), 80)  # Later terms are below e^{-35}.
        general = term.subs(cole_hopf.amplitude, mode).subs(wave, n * sp.pi / L)
        parts = [part.subs({L: 30, t: 1, ell: 5}) for part in (general, general.diff(ell))]
        value, slope = (
            sum(part.xreplace({n: sp.Integer(m), sp.pi: sp.pi.evalf(30)}) for m in range(1, last + 1)) for part in parts
        )
        return continuum.density_of_slope().subs(continuum.log_slope, slope / (steady.subs(L, 30) + value))

    # The steady mode of (α, β) = (0.2, 0.9) at L = 30, and of (0.49, 0.9) at L = 10.
    def slopes(entry: str, length: int) -> dict[sp.Symbol, sp.Expr]:
        rates = {s.alpha: sp.Rational(entry), s.beta: sp.Rational("0.9")}
        left, right = (slope.subs(rates) for slope in continuum.boundary_slopes())
        return {s.mu1: left, s.mu2: right, L: length, **rates}

    falling, weak = slopes("0.2", 30), slopes("0.49", 10)
    width = sp.nsolve(cole_hopf.mode_condition().subs(falling) * sp.exp(-30 * s.zeta), s.zeta, 0.6, prec=30)
    branch = {Z: width, s.ell0: 30 - sp.acoth(falling[s.mu2] / width) / width, ell: 29}
    ground = sp.nsolve(cole_hopf.winding().subs(weak), k, (0.01, 0.3), solver="anderson")
    return [
        Erratum(
            "amplitudes",
            "The amplitudes from an empty lattice",
            "Eq. 20",
            r"An empty start is $u_0 = e^{-\ell}$, which gives $e^{-L}$ and not $e^{-L/2}$.",
            "a_n",
            printed.amplitude(n),
            mode,
            "$a_1$ at $L = 4$",
            _at(short),
        ),
        Erratum(
            "late",
            "The late profile is twice as deep",
            "Eqs. 20, 21",
            r"The constant mode $\bar{u} = a_0$ is not zero, as the text before Eq. 19 has it, and it has half the "
            "weight of the others.",
            r"\rho",
            printed.LATE_PROFILE.subs(wave, s.first_wave),
            cole_hopf.critical_late_profile().subs(wave, s.first_wave),
            r"the amplitude of $\sin(q_1\ell)\,e^{-q_1^2 t/2}$, over $q_1$, at $L = 30$",
            lambda form: ((half - form) / s.first_wave).subs({t: 0, ell: 15, s.first_wave: sp.pi / 30}),
        ),
        Erratum(
            "early",
            "The sign and size of the early profile",
            "Eq. 22",
            "Eq. 50, which the paper compares with simulation, is right.",
            r"\rho",
            printed.early_profile(integral),
            continuum.density_of(integral),
            r"$\rho$ at $L = 42$, $\ell = 3$, $t = 20$",
            early,
        ),
        Erratum(
            "truncation",
            "The series do not end at n = L",
            "Eqs. 19, 23, 25",
            "Their terms are right, but the continuum has infinitely many modes. It matters at early times, since $u$ "
            "is exponentially small away from the entry.",
            r"u - a_0",
            sp.Sum(term, (n, 1, L)),
            sp.Sum(term, (n, 1, sp.oo)),
            r"$\rho$ at $L = 30$, $\ell = 5$, $t = 1$",
            truncated,
        ),
        Erratum(
            "coth",
            "A falling profile is a hyperbolic cotangent",
            "Eq. 10",
            r"With real $Z$, Eq. 10 covers only $\alpha + \beta < 1$. The rest of the low-current phases needs the "
            "other branch.",
            r"\bar{\rho}",
            continuum.steady_profile("tanh"),
            continuum.steady_profile("coth"),
            r"$\bar{\rho}$ at $\alpha = 0.2$, $\beta = 0.9$, $L = 30$, $\ell = 29$",
            _at(branch),
        ),
        Erratum(
            "real_z",
            "Z is not always real in the low-current phases",
            "the text after Eq. 17",
            r"For $\alpha < 1/2$ or $\beta < 1/2$, $Z$ is real only when $L$ is large. In a short system it can be "
            "$ik$, with $k$ the lowest root of Eq. 18.",
            "Z^2",
            continuum.boundary_slopes()[0] ** 2,
            -(k**2),
            r"$Z^2$ at $\alpha = 0.49$, $\beta = 0.9$, $L = 10$",
            _at({**weak, k: ground}),
        ),
    ]
