"""Why the product measure is exactly stationary on the tube with p = 2q and α + β = p."""

from __future__ import annotations

from functools import cache

import sympy as sp

from theory.symbolic import symbols as s
from theory.symbolic.rate_equations import hop_current
from theory.symbolic.steps import Chapter, Line, Step
from theory.symbolic.symbols import alpha, beta, p, q

density = s.symbol("density", r"\rho", positive=True)
tau_i, tau_j = s.symbol("tau_i", r"\tau_i"), s.symbol("tau_j", r"\tau_j")
w = s.symbol("w")


def bond_balance(rate: sp.Expr, behind: sp.Expr, ahead: sp.Expr) -> sp.Expr:
    """Probability gained less that lost through one bond, relative to the configuration's own.

    `behind` and `ahead` are occupations, 0 or 1, or None for a reservoir. For such numbers the hopping rule is
    exact. The gain comes from the configuration in which the hop is undone.
    """
    odds = density / (1 - density)
    if behind is None:
        return hop_current(rate, 1, 1 - ahead) / odds - hop_current(rate, 1, ahead)
    if ahead is None:
        return hop_current(rate, 1 - behind, 0) * odds - hop_current(rate, behind, 0)
    return hop_current(rate, ahead, behind) - hop_current(rate, behind, ahead)


def site_weights() -> dict[str, sp.Expr]:
    """The coefficient of τ - ρ in the total balance, for each kind of site."""
    into, out_of = (sp.expand(bond_balance(w, tau_i, tau_j)).coeff(site) for site in (tau_j, tau_i))
    entry, exit_ = bond_balance(alpha, None, tau_i).diff(tau_i), bond_balance(beta, tau_i, None).diff(tau_i)
    return {
        "first ring": sp.factor(entry) + out_of.subs(w, p),
        "even ring": into.subs(w, p) + 2 * out_of.subs(w, q),
        "odd ring": 2 * into.subs(w, q) + out_of.subs(w, p),
        "last ring": 2 * into.subs(w, q) + sp.factor(exit_),
    }


@cache
def stationary_rates() -> dict[sp.Symbol, sp.Expr]:
    """The q, α and β, given p and ρ, at which every weight vanishes."""
    (solution,) = sp.solve(list(site_weights().values()), [q, alpha, beta], dict=True)
    return dict(solution)


def chapter() -> Chapter:
    bulk = sp.factor(bond_balance(w, tau_i, tau_j))
    entry, exit_ = sp.factor(bond_balance(alpha, None, tau_j)), sp.factor(bond_balance(beta, tau_i, None))
    rates = stationary_rates()
    return Chapter(
        "product_measure",
        "An exact steady state of the tube",
        [
            Step(
                r"""The paper finds in simulation that correlations vanish on the tube with $p = 2q$ and $\alpha +
                \beta = p$. This can be proved, with no mean-field step. Let every site be occupied independently with
                probability $\rho$, and let $\tau_i \in \{0, 1\}$ be a configuration. Through a bond $i \to j$ of rate
                $w$ it loses probability if the hop is possible, and gains from the configuration with the hop undone,
                which is equally likely. Divided by the configuration's probability, gain less loss is""",
                [Line(r"b_{\mathrm{bulk}}", bulk)],
                [bulk.diff(tau_i, tau_j)],
            ),
            Step(
                r"At the two ends the undone configuration has one particle fewer or more, and",
                [Line(r"b_{\mathrm{entry}}", entry), Line(r"b_{\mathrm{exit}}", exit_)],
                [term.subs({tau_i: density, tau_j: density}) for term in (bulk, entry, exit_)],
            ),
            Step(
                r"""All three are linear in the $\tau - \rho$. So the sum over all bonds is $\sum_i c_i (\tau_i -
                \rho)$, where $c_i$ depends only on the bonds that meet at site $i$, and not on how the tube is
                wrapped:""",
                [Line(rf"c_{{\text{{{kind}}}}}", weight) for kind, weight in site_weights().items()],
            ),
            Step(
                r"The measure is stationary if and only if every $c_i$ vanishes, that is, for",
                [Line(name, rates[name]) for name in (q, alpha, beta)],
                [*(weight.subs(rates) for weight in site_weights().values()), rates[alpha] + rates[beta] - p],
            ),
            Step(
                r"""Then, at any width and length, $C_{ij} = 0$ and mean field gives the exact density and current. For
            $p \ne 2q$ no product measure of one density is stationary."""
            ),
        ],
    )
