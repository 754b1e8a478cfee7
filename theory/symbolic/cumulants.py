"""The closure's chapter: the equations of `closure.py`, and the proofs of its three limits."""

from __future__ import annotations

import itertools

import sympy as sp

from theory.symbolic import symbols as s
from theory.symbolic.closure import change, closed, closed_change, density, free_motion, moment, rate, sites_of, subsets
from theory.symbolic.rate_equations import hop_current, jacobian_row, site_equation
from theory.symbolic.steps import Chapter, Line, Step


def probability(state: dict[str, int]) -> sp.Expr:
    """The chance of a configuration. The densities and the moments of all subsets fix it."""
    sites = "".join(state)

    def factor(site: str, some: str) -> sp.Expr:
        return 2 * state[site] - 1 if site in some else (density(site) if state[site] else 1 - density(site))

    return sp.Add(*(moment(some) * sp.Mul(*(factor(site, some) for site in sites)) for some in subsets(sites)))


def as_reservoir(expression: sp.Expr, end: str) -> sp.Expr:
    """A source that is always full, or a target that is always empty."""
    fixed = {name: 0 for name in expression.free_symbols if end in sites_of(name)}
    return expression.xreplace(fixed | {density(end): int(end == "i")})


def master_equation_residuals(sites: str) -> list[sp.Expr]:
    """For each configuration: dP/dt by the closure at the order len(sites), less dP/dt by the master equation.

    An end of the bond that is not among `sites` is a reservoir.
    """
    reservoirs = {end: int(end == "i") for end in "ij" if end not in sites}
    flows = {}
    for some in subsets(sites)[1:]:
        flow = change(some) if set(some) & set("ij") else sp.S.Zero
        for end in reservoirs:
            flow = as_reservoir(flow, end)
        flows[density(some) if len(some) == 1 else moment(some)] = closed(sp.sympify(flow), len(sites))
    residuals = []
    for values in itertools.product((0, 1), repeat=len(sites)):
        state = dict(zip(sites, values, strict=True))
        here, ends = probability(state), reservoirs | state
        undone = state | {end: int(end == "i") for end in "ij" if end in sites}
        has_hopped = all(undone[end] != state[end] for end in "ij" if end in sites)
        master = int(has_hopped) * rate * probability(undone) - hop_current(rate, ends["i"], ends["j"]) * here
        residuals.append(sum(here.diff(name) * flow for name, flow in flows.items()) - master)
    return residuals


def _shown(sites: str, expression: sp.Expr, name: str = "") -> Line:
    moments = sorted((each for each in expression.free_symbols if each.name.startswith("m_")), key=str)
    tidy = sp.collect(sp.expand(expression / rate), moments, sp.factor)
    return Line(rf"\dot{{m}}_{{{sites}}}/w", tidy, name=name)


def chapter() -> Chapter:
    rho_i, rho_j = density("i"), density("j")
    inflow, outflow = (
        closed_change(end, 1).xreplace({rate: w, rho_i: behind, rho_j: ahead})
        for end, w, behind, ahead in (
            ("j", s.rate_in, s.rho_before, s.rho_here),
            ("i", s.rate_out, s.rho_here, s.rho_after),
        )
    )
    rho = s.symbol("rho", r"\rho", positive=True)

    def uncorrelated(expression: sp.Expr) -> sp.Expr:
        values = {name: rho if name in (rho_i, rho_j) else 0 for name in expression.free_symbols - {rate}}
        return expression.xreplace(values)

    bulk = uncorrelated(change("j")).subs(rate, s.p)
    entry, exit_ = (uncorrelated(as_reservoir(change(site), end)) for site, end in (("j", "i"), ("i", "j")))
    as_outflow = {rate: s.rate_out, rho_i: s.rho_here, rho_j: s.rho_after}
    return Chapter(
        "cumulants",
        "Beyond mean field: the cumulant closure",
        [
            Step(
                r"""Mean field drops every correlation. To keep them, write the occupation of a site as $n_i = \rho_i +
                \delta_i$, and let $m_S$ be the mean of the product of $\delta$ over a set $S$ of distinct sites. A
                bond $i \to j$ of rate $w$ fires when $i$ is full and $j$ empty, and leaves them the other way round.
                That rule is all that goes in. Each line below is one bond's part, to be summed over the bonds of any
                lattice; a reservoir has $\rho = 1$ or $0$ and $\delta = 0$. The bond carries the flow""",
                [Line(r"\dot{\rho}_j = -\dot{\rho}_i", change("j"), name="flow")],
                [change("i") + change("j")],
            ),
            Step(
                r"""It changes a moment that holds one of its ends, or both. Since $\delta$ is measured from a density
                that moves, the flow enters too. For two sites, exactly,""",
                [_shown(sites, change(sites)) for sites in ("ik", "jk", "ij")],
            ),
            Step(
                r"and for three:",
                [
                    *(_shown(sites, change(sites)) for sites in ("ikl", "jkl")),
                    Line(r"\dot{m}_{ijk}/w", _shown("ijk", change("ijk")).right),
                ],
                [change("ikl") + change("jkl")],
            ),
            Step(
                r"""Each moment needs one of a further site. The closure of order $K$ ends the chain by setting every
                joint cumulant of more than $K$ sites to zero, and keeps the others at all distances. Orders 1, 2 and 3
                so put""",
                [
                    Line(moment(sites), closed(moment(sites), len(sites) - 1), name=f"order {len(sites) - 1}")
                    for sites in ("ij", "ijk", "ijkl")
                ],
            ),
            Step(
                r"""At order 3 a site whose bond leads out of the set therefore moves as below, and its partner $j$ by
                the opposite amount. The weights of the third moments are the entries of the mean-field Jacobian. Away
                from contacts the sites of a set relax independently, which the solver uses as its preconditioner.""",
                [_shown("ikl", closed_change("ikl", 3), "closed")],
                [
                    closed_change("ikl", 3) + closed_change("jkl", 3),
                    free_motion("i").other.xreplace(as_outflow) - jacobian_row()[2],
                    free_motion("i").own.xreplace(as_outflow) - jacobian_row()[1].subs(s.rate_in, 0),
                ],
            ),
            Step(
                r"""\emph{Order 1 is the paper's mean field.} Adding the bond into a site of a chain to the bond out of
                it gives""",
                [Line(r"\dot{\rho}_\ell", sp.collect(inflow + outflow, [s.rate_in, s.rate_out], sp.factor), "4, 5")],
                [inflow + outflow - site_equation()],
            ),
            Step(
                r"""\emph{An order as large as the system is the master equation.} Nothing is then dropped, and the
                densities and moments are just other coordinates for the probabilities, by
                $P(n) = \sum_S m_S \prod_{i \in S} (2n_i - 1)
                \prod_{i \notin S} [n_i \rho_i + (1 - n_i)(1 - \rho_i)]$.
                For one bond, with each end a site or a reservoir, the equations above were put into $\dot{P}$ and
                gave the master equation for every configuration of up to four sites. Further bystanders enter just
                as $k$ and $l$ do, and both sides are sums over bonds, so this holds on any lattice.""",
                checks=[
                    each for sites in ("ij", "ijk", "ijkl", "ikl", "jkl") for each in master_equation_residuals(sites)
                ],
            ),
            Step(
                r"""\emph{Correlations vanish at $p = 2q$ on $\alpha + \beta = p$.} With no correlations, the only
                source of one is a bond between different densities, so a flat profile $\rho$ makes none at any
                order. It is steady when the bonds into and out of each ring carry one flow, that is, for $p = 2q$
                and""",
                [
                    Line(name, sp.factor(sp.solve(flow.subs(rate, name) - bulk, name)[0]))
                    for name, flow in ((s.alpha, entry), (s.beta, -exit_))
                ],
                [
                    *(uncorrelated(change(sites)) for sites in ("ik", "jk", "ij", "ikl", "jkl", "ijk")),
                    2 * uncorrelated(change("j")).subs(rate, s.p / 2) - bulk,
                    entry.subs(rate, s.p * rho) - bulk,
                    exit_.subs(rate, s.p - s.p * rho) + bulk,
                ],
            ),
        ],
    )
