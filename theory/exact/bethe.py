"""The gap of the uniform chain by the Bethe ansatz (de Gier and Essler, Phys. Rev. Lett. 95, 240601, 2005).

In units of the bulk rate, with a = 1/α - 1 and b = 1/β - 1, the N - 1 roots solve

    [(z_j - 1)²/z_j]^N = (z_j + a)(z_j + b) Π_{l≠j} (z_j - 1/z_l),

and the decay rate is α + β + Σ z_j/(z_j - 1). The gap's roots are followed up from N = 2 at rates of at most 1.
From there they are followed to larger rates, where one root leaves the arc and binds to -a, and one to -b.
"""

from __future__ import annotations

from collections.abc import Callable, Collection

import numpy as np
import scipy
from numpy.typing import NDArray

from theory.exact.method import Method, Request
from theory.exact.uniform import uniform_chain
from theory.model import ComputationError, System

MAX_BETHE_SITES = 512
# The tests check this branch against the master equation throughout this range of α/p and β/p.
CHECKED_RATES = (0.05, 1000.0)
# Real roots collide as the rates grow, so the path to them bends this far through complex rates. The
# two bends differ, or at α = β the equations would be real again.
_BENDS = np.array([0.04, 0.015])
# It stops this short of the real axis, which changes the real part of the gap by the square.
_OFFSET = 1e-7

Roots = NDArray[np.complex128]


def gap(sites: int, alpha: float, beta: float) -> float:
    """For 3 ≤ N ≤ `MAX_BETHE_SITES`, and rates within `CHECKED_RATES`."""
    rates = np.array([alpha, beta], complex)
    w = 1 - _grow(sites, *(1 / np.minimum(rates.real, 1) - 1))
    if max(alpha, beta) > 1:
        w, rates = _raise_rates(w, rates)
    value = rates.sum() + (1 - 1 / w).sum()
    if not abs(value.imag) < 1e-4 * value.real:
        raise ComputationError("the Bethe roots left the branch of the gap")
    return float(value.real)


def _newton(
    equations: Callable[[Roots], tuple[Roots, Roots]], roots: Roots, iterations: int, reach: float
) -> Roots | None:
    """No step moves a root by more than the share `reach` of itself."""
    for _ in range(iterations):
        residual, jacobian = equations(roots)
        step = np.linalg.solve(jacobian, residual)
        size = np.abs(step / roots).max()
        if not np.isfinite(size):
            return None
        roots = roots - step * reach / max(size, reach)
        if size < 1e-12:
            return roots
    return None


def _grow(sites: int, a: float, b: float) -> Roots:
    """The roots z. In logarithms, the gap has consecutive quantum numbers, which fixes the branch."""

    def equations(z: Roots) -> tuple[Roots, Roots]:
        n = len(z) + 1
        pairs = 1 - np.outer(z, z)
        own = (n + 1) * np.log(z) - 2 * n * np.log(1 - z) - np.log(1 - z * z) + np.log(z + a) + np.log(z + b)
        residual = own + np.log(pairs).sum(axis=1) - np.log(z).sum() - 2j * np.pi * (np.arange(1, n) - n / 2)
        slope = (n + 1) / z + 2 * n / (1 - z) + 2 * z / (1 - z * z) + 1 / (z + a) + 1 / (z + b)
        return residual, np.diag(slope - (z / pairs).sum(axis=1)) - z[:, None] / pairs - 1 / z

    def places(n: int) -> NDArray[np.float64]:
        return np.arange(1, n) / n - 0.5

    n, guess = 2, np.array([0.2 + 0j])
    while True:
        roots = _newton(equations, guess, 60, 0.3)
        if roots is None:
            raise ComputationError(f"the Bethe equations did not converge at N = {n}")
        if n == sites:
            return roots
        larger = min(sites, max(n + 1, int(1.3 * n)))
        if n == 2:
            guess = roots[0] * np.exp(4j * places(larger))
        else:
            guess = np.exp(scipy.interpolate.make_interp_spline(places(n), np.log(roots), k=1)(places(larger)))
        n = larger


def _raise_rates(w: Roots, target: Roots) -> tuple[Roots, Roots]:
    """Follow w = 1 - z, which keeps its digits as z nears 1, to the rates `target`. Returns the rates reached."""
    n, sides = len(w) + 1, np.array([1j, -1j]) * (target.real > 1)

    def rates_at(s: float) -> Roots:
        turn = _BENDS * np.sin(np.pi * s) + _OFFSET * s
        return np.minimum(target.real, target.real**s) * np.exp(sides * turn)

    def equations(w: Roots, rates: Roots) -> tuple[Roots, Roots]:
        # Solved for (z + a)(z + b), which a bound root makes smaller than rounding.
        z = 1 - w
        pairs = w[:, None] + w - np.outer(w, w)
        np.fill_diagonal(pairs, 1)
        logs = n * np.log(w * w / z) + np.log(-z).sum() - np.log(-z) - np.log(pairs).sum(axis=1)
        right = np.exp(logs)
        cross = -1 / z - z[:, None] / pairs
        np.fill_diagonal(cross, n * (2 / w + 1 / z) - (z / pairs).sum(axis=1) + z)
        first, second = 1 / rates[0] - w, 1 / rates[1] - w
        return first * second - right, -np.diag(first + second) - right[:, None] * cross

    done, step = 0.0, 0.02
    while done < 1:
        here, there = rates_at(done), rates_at(min(done + step, 1))
        guess = w.copy()
        for before, after in zip(1 / here, 1 / there, strict=True):
            guess[np.abs(w / before - 1) < 0.03 * abs(after / before - 1)] *= after / before
        with np.errstate(all="ignore"):
            moved = _newton(lambda w, rates=there: equations(w, rates), guess, 7, 0.1)  # type: ignore[misc]
        # A root that moves far, compared with its distance from the others, may have joined another's path.
        if moved is not None and np.all(np.abs(moved - guess) < 0.3 * np.minimum(_spacing(guess), _spacing(moved))):
            w, done, step = moved, min(done + step, 1), 1.6 * step
        elif (step := min(step, 1 - done) / 3) < 1e-13:
            raise ComputationError("the Bethe roots could not be followed to these rates")
    return w, rates_at(1)


def _spacing(roots: Roots) -> NDArray[np.float64]:
    return (np.abs(roots[:, None] - roots) + np.eye(len(roots))).min(axis=1)


def _gives(system: System) -> Collection[str]:
    chain, (lowest, highest) = uniform_chain(system), CHECKED_RATES
    is_checked = chain and lowest * (1 - 1e-15) <= min(chain[1:]) and max(chain[1:]) <= highest
    return ["gap"] if is_checked and 3 <= system.sites <= MAX_BETHE_SITES else []


def _solve(request: Request, _: Collection[str]) -> dict[str, float]:
    chain = uniform_chain(request.system)
    assert chain
    return {"gap": chain.rate * gap(request.system.sites, chain.alpha, chain.beta)}


_ROW = "the uniform chain, N ≤ {}, α/p and β/p in {:g}–{:g} | gap | 1e-9".format(MAX_BETHE_SITES, *CHECKED_RATES)
BETHE_ANSATZ = Method("Bethe ansatz", _gives, _solve, _ROW)
