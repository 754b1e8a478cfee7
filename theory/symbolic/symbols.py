"""The symbols of the derivations. Predictors take arguments by these names, and LaTeX prints the paper's."""

from __future__ import annotations

import sympy as sp

LATEX_NAMES: dict[sp.Symbol, str] = {}


def symbol(name: str, latex: str | None = None, *, positive: bool = False) -> sp.Symbol:
    made = sp.Symbol(name, positive=True) if positive else sp.Symbol(name)
    LATEX_NAMES[made] = latex or name
    return made


p = symbol("p", positive=True)
q = symbol("q", positive=True)
p2 = symbol("p2", "{p'}", positive=True)  # 2q, the appendix's p′
alpha = symbol("alpha", r"\alpha", positive=True)
beta = symbol("beta", r"\beta", positive=True)
J = symbol("J", positive=True)
L = symbol("L", positive=True)
t = symbol("t", positive=True)
ell = symbol("ell", r"\ell", positive=True)

# A site between its neighbours, and the total rates into and out of it.
rho_before = symbol("rho_before", r"\rho_{\ell-1}")
rho_here = symbol("rho_here", r"\rho_{\ell}")
rho_after = symbol("rho_after", r"\rho_{\ell+1}")
rate_in = symbol("rate_in", r"w_{\ell-1}")
rate_out = symbol("rate_out", r"w_{\ell}")
x_before, x_here, x_after = (symbol(f"x{n}", rf"x_{{\ell{s}}}") for n, s in enumerate(("-1", "", "+1")))
y_before, y_here, y_after = (symbol(f"y{n}", rf"y_{{\ell{s}}}") for n, s in enumerate(("-1", "", "+1")))

# Uniform densities, and the modes about them.
x = symbol("x", r"\bar{x}", positive=True)
y = symbol("y", r"\bar{y}", positive=True)
decay = symbol("decay", r"\lambda")
zeta = symbol("zeta", r"\zeta")
eta = symbol("eta", r"\eta")
phi = symbol("phi", r"\phi")
wave = symbol("wave", "q_n", positive=True)
first_wave = symbol("first_wave", "q_1", positive=True)
r = symbol("r", positive=True)
S = symbol("S", positive=True)
S0 = symbol("S0", "S_0", positive=True)
S_plus = symbol("S_plus", "S_{+}", positive=True)
S_minus = symbol("S_minus", "S_{-}", positive=True)

# The continuum.
Z = symbol("Z")
ell0 = symbol("ell0", r"\ell_0")
k = symbol("k", positive=True)
mu1 = symbol("mu1", r"\mu_1")
mu2 = symbol("mu2", r"\mu_2")
rho = sp.Function("rho")(ell, t)
u = sp.Function("u")(ell, t)
