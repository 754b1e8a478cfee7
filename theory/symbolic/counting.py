"""The chapter on counting statistics: the equations of `kicks.py`, and their proofs."""

from __future__ import annotations

import itertools

import sympy as sp

from theory.symbolic import symbols as s
from theory.symbolic.closure import closed_change, density, moment, rate, subsets
from theory.symbolic.cumulants import as_reservoir, probability
from theory.symbolic.kicks import closed_kick, kick
from theory.symbolic.rate_equations import hop_current
from theory.symbolic.steps import Chapter, Line, Step, solved


def master_equation_residuals(sites: str) -> list[sp.Expr]:
    """For each configuration: the change in its chance that the kicks imply, less that by the master equation.

    An end of the bond that is not among `sites` is a reservoir.
    """
    reservoirs = {end: int(end == "i") for end in "ij" if end not in sites}
    kicks = {}
    for some in subsets(sites)[1:]:
        value = kick(some)
        for end in reservoirs:
            value = as_reservoir(value, end)
        kicks[density(some) if len(some) == 1 else moment(some)] = value
    states = [dict(zip(sites, values, strict=True)) for values in itertools.product((0, 1), repeat=len(sites))]
    firing = [hop_current(rate, *map((reservoirs | state).get, "ij")) * probability(state) for state in states]
    hopped, flow = {end: int(end == "j") for end in "ij" if end in sites}, sp.expand(sum(firing))
    return [
        sum(probability(state).diff(name) * value for name, value in kicks.items())
        - sum(chance for before, chance in zip(states, firing, strict=True) if before | hopped == state)
        + flow * probability(state)
        for state in states
    ]


def one_site_rates() -> tuple[sp.Expr, sp.Expr]:
    """The late rate of the count into a single site: by the closure, and by the tilted master equation."""
    rho, tilt, theta = density("j"), sp.Dummy(), sp.Dummy()
    inflow = as_reservoir(closed_change("j", 1), "i").subs(rate, s.alpha)
    change = inflow + as_reservoir(closed_change("i", 1), "j").subs({rate: s.beta, density("i"): rho})
    response = -as_reservoir(closed_kick("j", 1), "i").subs(rate, s.alpha) / change.diff(rho)
    by_closure = (inflow + 2 * inflow.diff(rho) * response).subs(rho, solved(change, rho))

    secular = (sp.Matrix([[-s.alpha, s.beta], [s.alpha * sp.exp(tilt), -s.beta]]) - theta * sp.eye(2)).det()
    slope = -secular.diff(tilt) / secular.diff(theta)
    return sp.factor(by_closure), (slope.diff(tilt) + slope * slope.diff(theta)).subs({tilt: 0, theta: 0})


def _shown(sites: str, expression: sp.Expr, name: str) -> Line:
    moments = sorted((each for each in expression.free_symbols if each.name.startswith("m_")), key=str)
    return Line(rf"g_{{{sites}}}/w", sp.collect(sp.expand(expression / rate), moments, sp.factor), name=name)


def chapter() -> Chapter:
    flow, late, bonds = s.symbol("J_Q", "J_Q"), s.symbol("Delta", r"\Delta"), s.symbol("N_b", "N_b")
    tilt = sp.Dummy()
    per_sweep = bonds * sp.log(1 + (flow * tilt + late * tilt**2 / 2) / bonds)
    by_closure, by_master_equation = one_site_rates()
    return Chapter(
        "counting",
        "Fluctuations of a count of hops",
        [
            Step(
                r"""Let $Q(t)$ be the net number of hops through some bonds in the steady state, $J_Q$ its mean rate of
                growth, and $A$ the rate of all those hops whatever their sign. Each hop adds 1 to the variance. It
                also leaves the system disturbed, and the later flow responds. With $x$ the closure's densities and
                moments, $M$ the Jacobian of their equations, and $r$ the gradient of $J_Q$ by $x$,
                \[ \frac{d}{dt} \operatorname{Var} Q = A + 2\, r \cdot u, \qquad \frac{du}{dt} = M u + g, \qquad
                u(0) = 0. \]
                The variance so grows in the end at the rate $\Delta = A - 2\, r \cdot M^{-1} g$. The \emph{kick} $g$
                is a sum over the counted bonds, each with its sign. A bond $i \to j$ adds its flow times the change in
                $x$, given that it has just fired, so that $i$ is empty and $j$ full. For the densities of its ends,
                and of any other site $k$, the hopping rule gives exactly""",
                [_shown(site, kick(site), f"density {site}") for site in "ijk"],
            ),
            Step(
                r"""Knowing that the bond was ready says something about every site that is correlated with its ends.
                So a moment's kick holds moments of up to two more sites, which are closed as before. At order 2,""",
                [_shown(sites, closed_kick(sites, 2), f"pair {sites}") for sites in ("kl", "ik", "jk", "ij")],
            ),
            Step(
                r"""At order 3 the densities from which the moments are measured are disturbed too. Three sites away
                from the bond get the kick below. It vanishes if either end is a reservoir.""",
                [_shown("klm", closed_kick("klm", 3), "triple")],
                [as_reservoir(closed_kick("klm", 3), end) for end in "ij"],
            ),
            Step(
                r"""\emph{An order as large as the system is the master equation.} If $W$ makes the counted hops, they
                disturb the probabilities by $WP - J_Q P$. For one bond, with each end a site or a reservoir, the kicks
                were put into $P$ and gave just that, for every configuration of up to four sites. So one site at order
                1 has the exact rate, which the tilted master equation confirms:""",
                [Line(late, by_closure, name="one site")],
                [
                    by_closure - by_master_equation,
                    *(
                        each
                        for sites in ("ij", "ijk", "ijkl", "ikl", "jkl")
                        for each in master_equation_residuals(sites)
                    ),
                ],
            ),
            Step(
                r"""A sweep has exactly $N_b$ picks, where continuous time has a Poisson number of them. If $\langle
                e^{sQ} \rangle$ grows as $e^{\theta(s) t}$ in continuous time, each pick multiplies it by $1 +
                \theta/N_b$. The late rate per sweep is therefore""",
                [Line(r"\Delta_{\mathrm{sweep}}", sp.expand(per_sweep.diff(tilt, 2).subs(tilt, 0)), name="sweep")],
                [per_sweep.diff(tilt).subs(tilt, 0) - flow],
            ),
        ],
    )
