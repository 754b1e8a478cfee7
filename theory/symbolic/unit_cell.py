"""A chain whose bond rates repeat with any period: its Möbius map, uniform states, critical point and bands.

Bond i of the cell leads from site i to site i + 1. The chain has N = k·m - 1 sites, so that both ghost sites
are the cell's last site, as they are in the paper for m = 2 and odd N.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, cached_property

import sympy as sp

from theory.symbolic import secular
from theory.symbolic import symbols as s
from theory.symbolic.critical_point import critical_point
from theory.symbolic.mobius import cell_map, forward_map, step, uniform_state
from theory.symbolic.rate_equations import hop_current, jacobian_row
from theory.symbolic.roots import ordered_roots
from theory.symbolic.steps import Chapter, Line, Step, solved
from theory.symbolic.symbols import J, S_minus, S_plus, beta, decay, phi, wave, zeta

density = s.symbol("rho", r"\rho", positive=True)
critical_current_symbol = s.symbol("J_c", positive=True)
# 1/√J, in which the merging of the fixed points is a polynomial of the cell's own degree.
inverse_root = s.symbol("u", positive=True)


def _numbered(name: str, latex: str, count: int) -> list[sp.Symbol]:
    return [s.symbol(f"{name}_{n}", f"{latex}_{{{n}}}", positive=True) for n in range(1, count + 1)]


@cache
def _link_matrix() -> sp.Matrix:
    """The forward map (aρ + b)/(cρ + d) as a matrix, scaled to c = 1."""
    top, bottom = (sp.Poly(part, s.rho_here) for part in sp.fraction(sp.together(forward_map())))
    return sp.Matrix([[part.nth(1), part.nth(0)] for part in (top, bottom)]) / bottom.nth(1)


@dataclass(frozen=True)
class UnitCell:
    """Each result for the bond `rates` of one period, which are sympy numbers or positive symbols."""

    rates: tuple[sp.Expr, ...]

    @property
    def period(self) -> int:
        return len(self.rates)

    @cached_property
    def densities(self) -> list[sp.Symbol]:
        return _numbered("rho", r"\bar{\rho}", self.period)

    def _matrix(self, site: int) -> sp.Matrix:
        """The map from `site`, counted from 0, to the same site of the next cell."""
        product = sp.eye(2)
        for bond in range(site, site + self.period):
            product = (_link_matrix().subs(s.rate_out, self.rates[bond % self.period]) * product).expand()
        return product

    def mobius_map(self) -> sp.Expr:
        """The density of the first site of the next cell, where that of this cell is ρ."""
        top, bottom = self._matrix(0) * sp.Matrix([density, 1])
        return top / bottom

    @cached_property
    def discriminant(self) -> sp.Expr:
        """Zero where the two fixed points merge. It is the same at every site of the cell."""
        return self._matrix(0).trace() ** 2 - 4 * sp.expand(self._matrix(0).det())

    def centre(self, site: int) -> sp.Expr:
        """The mean of the two fixed points at `site`."""
        (a, _), (c, d) = self._matrix(site % self.period).tolist()
        return (a - d) / (2 * c)

    def uniform_states(self) -> tuple[sp.Tuple, sp.Tuple]:
        """The densities of the low- and the high-density state that carry the current J."""
        sites = range(self.period)
        widths = [sp.sqrt(self.discriminant) / (2 * self._matrix(site)[1, 0]) for site in sites]
        low, high = (sp.Tuple(*(self.centre(n) + sign * widths[n] for n in sites)) for sign in (-1, 1))
        return low, high

    def merging_polynomial(self) -> sp.Expr:
        """The factor of the discriminant that vanishes first as J grows, as a polynomial in u = 1/√J."""
        matrix = self._matrix(0).subs(J, inverse_root**-2)
        return sp.expand((matrix.trace() - 2 * sp.sqrt(sp.expand(matrix.det()))) * inverse_root**self.period)

    @cached_property
    def critical_current(self) -> sp.Expr:
        if self.period > 2:
            return ordered_roots(self.merging_polynomial(), inverse_root, self.period)[-1] ** -2
        # In the square roots of the rates, the discriminant of the quadratic is a square.
        roots = sp.symbols(f"a:{self.period}", cls=sp.Dummy, positive=True)
        general = UnitCell(tuple(root**2 for root in roots)).merging_polynomial()
        largest = ordered_roots(general, inverse_root, self.period)[-1]
        tidy = sp.factor(largest.replace(lambda e: e.is_Pow, lambda e: sp.factor(e.base) ** e.exp) ** -2)
        return tidy.xreplace(dict(zip(roots, map(sp.sqrt, self.rates), strict=True)))

    def critical_densities(self) -> sp.Tuple:
        """In terms of J_c."""
        return sp.Tuple(*(self.centre(site).subs(J, critical_current_symbol) for site in range(self.period)))

    def end_rates(self, ghost: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        """The α and β that stand for bulk bonds to ghost sites of the density `ghost`."""
        entry, exit_ = self.rates[-1], self.rates[-2 % self.period]
        return (
            solved(hop_current(s.alpha, 1, density) - hop_current(entry, s.y, density), s.alpha).subs(s.y, ghost),
            solved(hop_current(beta, density, 0) - hop_current(exit_, density, s.y), beta).subs(s.y, ghost),
        )

    @cached_property
    def line(self) -> dict[sp.Symbol, sp.Expr]:
        """The uniform state at the exit rate β: J, and each density from the one before it."""
        ghost = solved(self.end_rates(s.y)[1] - beta, s.y)
        last = self.densities[-1]
        steps = {here: step(self.densities[n - 1], self.rates[n - 1]) for n, here in enumerate(self.densities[:-1])}
        top, bottom = self._matrix(self.period - 1) * sp.Matrix([last, 1])
        # Of the currents at which the ghost's density is a fixed point, only the smallest keeps all within 0–1.
        current = ordered_roots(sp.expand(top - last * bottom), J, (self.period + 1) // 2)[0]
        return {last: ghost, J: current, **steps}

    @cached_property
    def couplings(self) -> list[secular.Couplings]:
        """The linearised equation of each site of the cell."""
        rho, rows = self.densities, []
        for n in range(self.period):
            around = (self.rates[n - 1], self.rates[n], rho[n - 1], rho[n], rho[(n + 1) % self.period])
            at = dict(zip((s.rate_in, s.rate_out, s.rho_before, s.rho_here, s.rho_after), around, strict=True))
            rows.append(secular.Couplings(*(entry.xreplace(at) for entry in jacobian_row())))
        return rows

    @cached_property
    def losses(self) -> list[sp.Symbol]:
        return _numbered("A", "A", self.period)

    @cached_property
    def links(self) -> list[sp.Symbol]:
        return _numbered("B", "B", self.period)

    def named(self) -> dict[sp.Symbol, sp.Expr]:
        """The coefficients of the secular relation, in the densities."""
        rows = self.couplings
        return {
            **{name: -row.here for name, row in zip(self.losses, rows, strict=True)},
            **{name: rows[n].after * rows[(n + 1) % self.period].before for n, name in enumerate(self.links)},
            S_plus: sp.Mul(*(row.after for row in rows)),
            S_minus: sp.Mul(*(row.before for row in rows)),
        }

    def _continuant(self, first: int, stop: int) -> sp.Expr:
        """det(-M - λ) of the sites `first` to `stop` - 1 alone, as a sum of products of the A - λ."""
        earlier: list[sp.Expr] = []
        terms = [sp.S.One] if stop >= first else []
        for site in range(first, stop):
            own, link = self.losses[site] - decay, self.links[site - 1]
            earlier, terms = terms, [own * term for term in terms] + [-link * term for term in earlier]
        return sp.Add(*terms)

    @cached_property
    def cell_polynomial(self) -> sp.Expr:
        """The part of the secular determinant that has no ζ."""
        return self._continuant(0, self.period) - self.links[-1] * self._continuant(1, self.period - 1)

    def secular_relation(self) -> sp.Expr:
        """Zero for a mode e^{ζℓ - λt}. Going once round the cell, either way, gives the two exponentials."""
        return self.cell_polynomial - S_plus * sp.exp(self.period * zeta) - S_minus * sp.exp(-self.period * zeta)

    def determinant(self) -> sp.Expr:
        """The same, straight from the linearised equations. Too slow for a long cell."""
        matrix = -decay * sp.eye(self.period)
        for n, row in enumerate(self.couplings):
            for shift, weight in zip((-1, 0, 1), row, strict=True):
                matrix[n, (n + shift) % self.period] -= weight * sp.exp(shift * zeta)
        return matrix.det(method="laplace")

    def degeneracy(self) -> sp.Expr:
        """φ, the ζ about which the secular relation is even."""
        power = sp.Dummy(positive=True)
        slope = (self.secular_relation() - self.cell_polynomial).diff(zeta)
        stationary = slope.subs(zeta, sp.log(power) / (2 * self.period))
        return sp.log(solved(sp.expand(stationary * sp.sqrt(power)), power)) / (2 * self.period)

    def wave_term(self) -> sp.Expr:
        """The two exponentials at ζ = φ + i·q_n."""
        term = (self.secular_relation() - self.cell_polynomial).subs(zeta, self.degeneracy() + sp.I * wave)
        return sp.expand(sp.expand(term).rewrite(sp.cos), trig=False)

    def bands(self) -> sp.Tuple:
        """The decay rates at the wave number q_n, in rising order."""
        return sp.Tuple(*ordered_roots(self.cell_polynomial + self.wave_term(), decay, self.period))

    def band_product(self) -> sp.Expr:
        """The product of all the bands, without a subtraction. It gives the lowest its digits; `chapter` proves it."""
        return (
            4 * sp.sqrt(S_plus * S_minus) * (sp.sinh(self.period * phi / 2) ** 2 + sp.sin(self.period * wave / 2) ** 2)
        )

    def extra_modes(self) -> sp.Tuple:
        """The m - 1 modes that leave the last site of every cell at rest."""
        count = self.period - 1
        return sp.Tuple(*(ordered_roots(self._continuant(0, count), decay, count) if count else ()))


def chapter() -> Chapter:
    cell, pair = UnitCell(tuple(_numbered("w", "w", 3))), UnitCell((s.p, s.p2))
    matrix, (low, high) = cell._matrix(0), cell.uniform_states()
    cells = [UnitCell(tuple(_numbered("w", "w", period))) for period in (1, 2, 3, 4)]
    as_paper = dict(zip(pair.densities, (s.x, s.y), strict=True)) | {s.p2: 2 * s.q}
    at_critical = pair.critical_densities().subs(critical_current_symbol, pair.critical_current)
    point, state, named = critical_point(), uniform_state(), cell.named()
    turned = UnitCell(cell.rates[1:] + cell.rates[:1])
    sigma, product = s.symbol("sigma", r"\sigma", positive=True), s.symbol("Pi", r"\Pi", positive=True)
    _, _, linear, constant = sp.Poly(cell.merging_polynomial(), inverse_root).all_coeffs()
    short = inverse_root**3 - sigma * inverse_root - 2 / sp.sqrt(product)
    largest = ordered_roots(short, inverse_root, 3)[-1]
    cosine, (angle,) = sp.Dummy(), largest.atoms(sp.acos)
    viete = short.subs(inverse_root, largest.subs(sp.cos(angle / 3), cosine))
    return Chapter(
        "unit_cell",
        "Any unit cell",
        [
            Step(
                r"""Nothing above needs there to be two sublattices. Let the bond rates repeat as $w_1, \dots, w_m$,
                where $w_i$ leads from site $i$ to site $i + 1$. One derivation serves every period; it is shown
                here for $m = 3$. Each bond acts on the density by a M\"obius map, so a cell acts by the product
                of their matrices:""",
                [Line(r"\rho_{\ell+3}", cell.mobius_map())],
                [
                    cell.mobius_map() - step(step(step(density, cell.rates[0]), cell.rates[1]), cell.rates[2]),
                    pair.mobius_map().subs(density, s.x) - cell_map(),
                ],
            ),
            Step(
                r"""Its two fixed points are the uniform states of current $J$, at low and at high density. The
                discriminant $\Delta$ is the same whichever site the cell starts from, and the lower point has the
                other sign of its root.""",
                [
                    Line(r"\Delta", cell.discriminant),
                    Line(r"\bar{\rho}_1^{+}", high[0].subs(cell.discriminant, secular.imbalance), name="fixed_point"),
                ],
                [
                    *(cell.mobius_map().subs(density, state[0]) - state[0] for state in (low, high)),
                    step(low[0], cell.rates[0]) - low[1],
                    cell.discriminant - turned.discriminant,
                ],
            ),
            Step(
                r"""They merge at the critical current. In $u = 1/\sqrt{J}$ the discriminant splits into two
                polynomials of degree $m$ with real roots, and the largest root of all is that of""",
                [
                    Line("0", short, name="merging"),
                    Line(sigma, -linear),
                    Line(product, 4 / constant**2),
                    Line("J_c", largest**-2),
                    Line(r"\rho_1^*", cell.critical_densities()[0]),
                ],
                [
                    short.subs({sigma: -linear, product: 4 / constant**2}) - cell.merging_polynomial(),
                    sp.rem(
                        cell.discriminant.subs(J, inverse_root**-2).expand() * inverse_root**6,
                        cell.merging_polynomial(),
                        inverse_root,
                    ),
                    sp.rem(sp.expand(viete), sp.chebyshevt(3, cosine) - angle.args[0], cosine),
                    matrix.det() - J**3 * constant**2 / 4,
                ],
            ),
            Step(
                r"""About a uniform state, site $i$ loses a deviation at the rate $A_i$, and $B_i$ is the product of
                the two couplings across bond $i$. For the first site and bond, and once round the cell:""",
                [Line(name, named[name]) for name in (cell.losses[0], cell.links[0], S_plus, S_minus)],
            ),
            Step(
                r"""A mode $e^{\zeta\ell - \lambda t}$ with a different amplitude on each site of the cell then needs
                $P(\lambda) = S_+ e^{m\zeta} + S_- e^{-m\zeta}$, where $P$ is a sum over the ways to pair off
                neighbours in the cell:""",
                [
                    Line(r"P(\lambda)", cell.cell_polynomial, name="secular"),
                    Line(phi, cell.degeneracy()),
                    Line(r"P(\lambda)", -cell.wave_term(), name="bands"),
                ],
                [
                    sp.expand(cell.band_product().rewrite(sp.exp).subs(phi, cell.degeneracy()))
                    - sp.expand((S_plus + S_minus + cell.wave_term()).rewrite(sp.cos, sp.exp)),
                    *(each.secular_relation().xreplace(each.named()) - each.determinant() for each in cells),
                    *(
                        each.cell_polynomial.subs(decay, 0).xreplace(each.named())
                        - (S_plus + S_minus).xreplace(each.named())
                        for each in cells
                    ),
                ],
            ),
            Step(
                r"""The last line holds for a standing wave, $\zeta = \phi \pm i q_n$. On a chain of $N = km - 1$ sites
                both ghosts are the cell's last site, so $q_n = n\pi/L$ with $n = 1, \dots, k - 1$, and each has $m$
                decay rates. The other $m - 1$ modes leave the last site of every cell at rest. The cell
                $(p, 2q)$ gives back the map, the uniform line, the critical point and the secular relation of the
                two sublattices.""",
                checks=[
                    pair.critical_current - point.current,
                    *(first - second for first, second in zip(at_critical, (point.x, point.y), strict=True)),
                    *(a - b for a, b in zip(pair.end_rates(at_critical[1]), (point.alpha, point.beta), strict=True)),
                    pair.line[J].xreplace(pair.line).xreplace(as_paper) - state.current.subs(s.alpha, state.alpha),
                    pair.secular_relation().xreplace(pair.named()).xreplace(as_paper) - secular.determinant(),
                    pair.degeneracy() - secular.degeneracy(),
                    pair.extra_modes()[0].xreplace(pair.named()).xreplace(as_paper) - secular.extra_mode(),
                ],
            ),
        ],
    )
