"""Every numbered equation of the paper's Section II and appendix, set against its derivation."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp

from theory.model import ComputationError
from theory.symbolic import cole_hopf, continuum, mobius, modes, printed, rate_equations, secular, slow_mode
from theory.symbolic import symbols as s
from theory.symbolic.rate_equations import hop_current
from theory.symbolic.steps import vanishes
from theory.symbolic.symbols import L, Z, alpha, beta, decay, ell, eta, k, p, p2, phi, q, t, wave, x, y, zeta


@dataclass(frozen=True)
class Entry:
    """An equation as its printed form less the derived one. A definition has no `differences`."""

    number: str
    subject: str
    differences: tuple[sp.Expr, ...]

    def status(self) -> str:
        """ "confirmed" takes a proof, and "corrected" a point at which the two forms differ."""
        if not self.differences:
            return "definition"
        if any(_differs(difference) for difference in self.differences):
            return "corrected"
        if all(vanishes(difference) for difference in self.differences):
            return "confirmed"
        raise ComputationError(f"Eq. {self.number} can be neither proved nor refuted")


def _differs(difference: sp.Expr) -> bool:
    difference = sp.sympify(difference)
    symbols = sorted(difference.free_symbols, key=str)
    point = {name: 3 if name.is_integer else sp.Rational(n + 2, 2 * n + 7) for n, name in enumerate(symbols)}
    if difference.atoms(sp.core.function.AppliedUndef):
        return False
    return bool(abs(complex(difference.xreplace(point).evalf(40))) > 1e-20)


def _entry(number: int | str, subject: str, *differences: sp.Expr) -> Entry:
    return Entry(str(number), subject, differences)


def entries() -> list[Entry]:
    """In the paper's order. The printed forms here are data."""
    return [*_lattice(), *_continuum(), *_bands(), *_appendix()]


def _lattice() -> list[Entry]:
    def j(behind: sp.Expr, ahead: sp.Expr) -> sp.Expr:
        return p * behind * (1 - ahead)

    def kk(behind: sp.Expr, ahead: sp.Expr) -> sp.Expr:
        return q * behind * (1 - ahead)

    sites = sp.symbols("x1 y2 x3")
    return [
        _entry(2, "current on a $p$ bond", j(x, y) - hop_current(p, x, y)),
        _entry(3, "current on a $q$ bond", kk(y, x) - hop_current(q, y, x)),
        _entry(
            4,
            "rate equation of $x$",
            2 * kk(s.y_before, s.x_here) - j(s.x_here, s.y_after) - rate_equations.x_equation(),
        ),
        _entry(
            5,
            "rate equation of $y$",
            j(s.x_before, s.y_here) - 2 * kk(s.y_here, s.x_after) - rate_equations.y_equation(),
        ),
        _entry(6, "entry current"),
        _entry(7, "exit current"),
        _entry(
            8, "steady balance", alpha * (1 - sites[0]) - beta * sites[-1] - sum(rate_equations.chain_equations(sites))
        ),
    ]


def _continuum() -> list[Entry]:
    rho, half, tilt = s.rho, sp.S.Half, cole_hopf.tilt
    current = rho * (1 - rho) - rho.diff(ell) / 2
    kink = half + Z * sp.tanh(Z * (ell - s.ell0)) / 2
    steady = sp.cosh(Z * (ell - s.ell0)) * sp.exp(Z**2 * t / 2)
    a, b = sp.symbols("a b")
    pair = (a * sp.exp(zeta * ell) + b * sp.exp(-zeta * ell)) * sp.exp(zeta**2 * t / 2)
    ghosts = [ghost.subs({p: 1, q: half}) for ghost in rate_equations.ghost_densities()]
    left, right = cole_hopf.amplitude_ratios()
    damping = sp.exp(-(wave**2) * t / 2)
    cosine = continuum.evolving(cole_hopf.wave_shape().subs({s.mu1: 0, k: wave}), sp.I * wave)
    flat = continuum.evolving(sp.exp(-tilt * ell), tilt)
    ratio = (a * sp.exp(zeta * ell) + b * sp.exp(-zeta * ell)) * sp.exp(tilt * ell + (zeta**2 - tilt**2) * t / 2)
    late = (sp.I * tilt - k) * a * sp.sin(k * ell) * sp.exp(tilt * ell - (tilt**2 + k**2) * t / 2)
    mode_weight = a * (1 + left.subs({s.mu1: -tilt, zeta: sp.I * k}))  # f(0) = 1, so a_n is aζ + a₋ζ.
    gaussian = sp.exp(-(ell**2) / (2 * t))
    return [
        _entry(9, "continuum current", current - continuum.current_of(rho)),
        _entry(10, "steady profile", kink - continuum.steady_profile("tanh")),
        _entry(11, "Burgers' equation", rho.diff(t) + current.diff(ell) - continuum.burgers_residual(rho)),
        _entry(12, "Cole--Hopf ansatz"),
        _entry(13, "split of $u$"),
        _entry(14, "steady part of $u$", steady - continuum.steady_fields()["tanh"]),
        _entry(15, "modes of $u$", continuum.heat_residual(pair)),
        _entry(16, "entry ghost", alpha - ghosts[0]),
        _entry(17, "exit ghost", 1 - beta - ghosts[1]),
        _entry(
            18,
            "mode condition",
            (zeta - s.mu1) / (zeta + s.mu1) - left,
            sp.exp(2 * zeta * L) * (zeta - s.mu2) / (zeta + s.mu2) - right,
        ),
        _entry(
            19,
            "terms of the critical series",
            half
            - wave * b * sp.sin(wave * ell) * damping / (a + b * sp.cos(wave * ell) * damping) / 2
            - continuum.density_of(a + b * cosine),
        ),
        _entry(20, "amplitudes", printed.amplitude(cole_hopf.n) - cole_hopf.critical_amplitudes()[1]),
        _entry(21, "late profile", printed.LATE_PROFILE - cole_hopf.critical_late_profile()),
        _entry(22, "early profile", printed.early_profile(gaussian) - continuum.density_of(gaussian)),
        _entry(23, r"terms of $\Sigma/\bar{u}$", ratio - pair / flat),
        _entry(
            24,
            r"profile on $\alpha + \beta = 1$",
            (1 - tilt) / 2 + ratio.diff(ell) / (1 + ratio) / 2 - continuum.density_of(flat + pair),
        ),
        _entry(25, "its late form", late - mode_weight * cole_hopf.late_mode()),
    ]


def _bands() -> list[Entry]:
    state, named = mobius.uniform_state(), secular.coefficients()
    balance = [alpha * (1 - x), x * (1 - y), 2 * q * y * (1 - x), beta * x]

    def derived(expression: sp.Expr) -> sp.Expr:
        return secular.in_densities(expression).subs(p, 1)

    def critical(difference: sp.Expr) -> sp.Expr:
        return secular.at_critical_point(difference).subs(p, 1)

    def on_line(expression: sp.Expr) -> sp.Expr:
        return expression.subs({x: state.x, y: state.y}).subs(alpha, state.alpha).subs(p, 1)

    sine = sp.sin(wave * ell) * sp.exp(phi * ell)
    # Were δ a multiple of the sine, this ratio would not depend on ℓ.
    x_drift = (modes.x_shape(modes.y_shape()) / sine).diff(ell)
    pair = sp.exp(phi * ell) * (sp.exp(eta * ell) - sp.exp(-eta * ell))
    critical_s = 4 * q * x * y * (1 - sp.cos(wave))
    symbolic = decay**2 - printed.R * decay + printed.S0 - printed.WAVE_TERM
    return [
        _entry(26, "uniform line", 2 * q * (1 - beta) - state.alpha.subs(p, 1)),
        _entry(27, "its current balance", *(on_line(current - state.current) for current in balance)),
        _entry(28, "its densities", alpha / (alpha + beta) - state.x, 1 - beta - state.y.subs(p, 1)),
        _entry(29, r"ansatz for $\delta$"),
        _entry(30, r"ansatz for $\varepsilon$"),
        _entry(31, "secular relation", (decay**2 - printed.R * decay - derived(secular.determinant())).diff(decay)),
        _entry(32, r"$r$ and $S(\zeta)$", printed.R - derived(named.r), printed.S_OF_ZETA - secular.s_of_zeta()),
        _entry(
            33,
            r"$S_0$ and $S_\pm$",
            *(a - derived(b) for a, b in zip((printed.S0, printed.S_PLUS, printed.S_MINUS), named[1:], strict=True)),
        ),
        _entry(34, "degeneracy", sp.log(s.S_minus / s.S_plus) / 2 - secular.degeneracy()),
        _entry(35, "degenerate pairs", pair.subs(eta, sp.I * wave) - 2 * sp.I * modes.y_shape()),
        _entry(36, r"$S(\phi + \eta)$", s.S0 - sp.sqrt(s.S_plus * s.S_minus) * 2 * sp.cosh(eta) - secular.s_of_eta()),
        _entry(37, "modes of $x$", x_drift),
        _entry(38, "modes of $y$", modes.y_residual(sine)),
        _entry(39, r"$q_n$ and $\phi$", printed.PHI - derived(secular.degeneracy())),
        _entry(40, "band equation, with Eq.~41", symbolic - derived(decay**2 - s.r * decay + secular.s_of_wave())),
        _entry(41, "its wave term", printed.WAVE_TERM - derived(s.S0 - secular.s_of_wave())),
        _entry(42, "critical $S_0$", critical(printed.CRITICAL_S0 - s.S0)),
        _entry(43, r"critical $S(\zeta)$", critical(4 * q * x * y * (1 - sp.cosh(zeta)) - secular.s_of_zeta())),
        _entry(44, "critical modes of $x$", critical(x_drift.subs(phi, 0))),
        _entry(45, "critical modes of $y$", modes.y_residual(sine.subs(phi, 0))),
        _entry(
            46,
            "critical bands",
            critical(secular.bands()[0].subs(s.S, critical_s) - secular.bands()[0].subs(s.S, secular.s_of_wave())),
        ),
        _entry(47, "last mode of $x$", critical(x_drift.subs({phi: 0, wave: sp.pi / L}))),
        _entry(48, "last mode of $y$", modes.y_residual(sp.sin(sp.pi * ell / L))),
        _entry(49, "critical gap", critical(critical_s / s.r - modes.critical_slowest_rate())),
    ]


def _appendix() -> list[Entry]:
    m = slow_mode
    forward = p * m.x_here * (1 - m.y_after)
    inflow, outflow = p2 * m.y_before * (1 - m.x_here), p2 * m.y_after * (1 - m.x_after)
    change_x, change_y = m.cell_equations()
    smooth = sp.Function("y")(ell) * (1 - sp.Function("x")(ell))
    return [
        _entry("A1", "current on a $p$ bond", forward - hop_current(p, m.x_here, m.y_after)),
        _entry("A2", "current on a $p'$ bond", inflow - hop_current(p2, m.y_before, m.x_here)),
        _entry("A3", "rate equation of $x$", inflow - forward - change_x),
        _entry("A4", "rate equation of $y$", forward - outflow - change_y),
        _entry("A5", "content of a cell", inflow - outflow - change_x - change_y),
        _entry("A6", "adiabatic ansatz"),
        _entry("A7", "gradient expansion", -2 * p2 * smooth.diff(ell) - m.current_difference().doit()),
        _entry("A8", "equation of the slow mode", printed.DIFFUSION - m.slow_diffusion()),
    ]
