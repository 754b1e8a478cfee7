"""The Cole-Hopf series: the exact solution of the continuum equation (Eq. 11), for any α, β and start.

u spans up to e^L while its modes are of order one, so the sum cancels over about 0.43·L digits. The two lowest
modes, which may be real, are summed in mpmath. The thousands of others are summed in fixed-point integers.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator
from functools import cache
from typing import Any

import numpy as np
import sympy as sp

from theory.mean_field.cole_hopf_roots import ModeProblem
from theory.mean_field.regime import Regime
from theory.model import Array, InputError, System
from theory.support.precision import mp
from theory.symbolic import cole_hopf, continuum
from theory.symbolic import symbols as s
from theory.symbolic.formulas import Formula

_GUARD_BITS = 90
# In products of long integers, weighted by their cost. This is about two minutes.
_MAX_WORK = 1e9


@cache
def _formula(name: str) -> Formula:
    def with_slope(shape: Any) -> tuple[Any, Any]:
        return shape, shape.diff(s.ell)

    return Formula(
        {
            "slopes": continuum.boundary_slopes(),
            "slope_of": continuum.slope_of(s.rho_here),
            "density": continuum.density_of_slope(),
            "growth": continuum.growth(),
            "mode": with_slope(cole_hopf.mode_shape()),
            "wave": with_slope(cole_hopf.wave_shape()),
            "norm": cole_hopf.norm_antiderivative(),
            "overlap": cole_hopf.overlap_antiderivative(),
        }[name],
        backend=mp,
    )


def cole_hopf_course(system: System, times: Array, start: Array) -> Array:
    """Densities [T][N] at the sites, for p = 2q. The start is constant on the unit cell round each site."""
    p = float(_rates(system)["p"])
    course = np.tile(start, (len(times), 1))
    moving = times > 0
    if not moving.any():
        return course
    length, ages = system.sites + 1, times[moving] * p
    log_start = np.cumsum(2 * start - 1)
    extremes = max(1.0, float(system.alpha) / p, float(system.beta) / p)
    bits = int((np.ptp(log_start) + 3) / math.log(2) + 4 * math.log2(extremes * length)) + _GUARD_BITS
    # Mode n has k ≥ (n - 1)π/L, and is needed while e^{-k²t/2} is above the last bit.
    counts = np.ceil(np.sqrt(2 * bits * math.log(2) / ages) * length / math.pi) + 4
    work = (counts.sum() * 2 + counts.max() * 6) * length * (1 + (bits / 500) ** 2) + 1e4 * counts.max() * (
        1 + bits / 500
    )
    if work + length * bits**2 / 50 > _MAX_WORK:
        raise InputError("its series would take too long at this length and these times")

    # A real mode falls by up to e^{-L} while the functions in it rise as much.
    low_bits = bits + int(2 * length / math.log(2))
    with mp.workprec(2 * low_bits + 64):
        rates = _rates(system)
        slopes = _formula("slopes")(alpha=rates["alpha"] / rates["p"], beta=rates["beta"] / rates["p"])
        problem = ModeProblem(length, *slopes)
        pieces = _Pieces(start)
        low = [_LowMode(problem, pieces, n, mp.ldexp(1, -low_bits)) for n in (0, 1)]
        with mp.workprec(bits + 32):
            leading, waves = _wave_sums(problem, pieces, ages, counts.astype(int), bits)
        profiles = []
        for age, wave_sum in zip(ages, waves, strict=True):
            fields = sum(mode.fields * mp.exp((mode.growth - low[0].growth) * age) for mode in low)
            fields = fields + wave_sum * mp.ldexp(mp.exp((leading - low[0].growth) * age), -2 * bits)
            profiles.append([float(_formula("density")(log_slope=slope / value)) for value, slope in fields])
    course[moving] = profiles
    return course


def _rates(system: System) -> dict[str, Any]:
    regime = Regime.of(system)
    assert regime is not None
    return regime.rates


class _Pieces:
    """The start as u₀: exponential pieces between `edges`, where it has the `values`, the largest being 1."""

    def __init__(self, start: Array) -> None:
        changes = np.flatnonzero(np.diff(start)) + 1
        self.edges = [0.0, *(changes + 0.5).tolist(), len(start) + 1.0]
        self.slopes = [_formula("slope_of")(rho_here=mp.mpf(float(start[n]))) for n in (0, *changes)]
        rises = (slope * (b - a) for slope, (a, b) in zip(self.slopes, itertools.pairwise(self.edges), strict=True))
        logs = list(itertools.accumulate(rises, initial=mp.mpf(0)))
        highest = max(logs)
        self.values = [mp.exp(log - highest) for log in logs]


def _norm(problem: ModeProblem, zeta: Any, far_end: tuple[Any, Any]) -> Any:
    ends = _formula("norm")(zeta=zeta, ell=problem.L, f=far_end[0], f_slope=far_end[1])
    return (ends - _formula("norm")(zeta=zeta, ell=0, f=1, f_slope=problem.mu1)).real


class _LowMode:
    """Mode 0 or 1: its `growth` rate, and its term of u and ∂u/∂ℓ at t = 0 as `fields` [N][2]."""

    def __init__(self, problem: ModeProblem, pieces: _Pieces, n: int, tolerance: Any) -> None:
        square = problem.low_mode(n, tolerance)
        # The integrals are 0/0 where ζ² is zero or the square of a slope. Their limit is taken by stepping aside.
        while any(abs(square - slope**2) < tolerance for slope in (0, *pieces.slopes)):
            square += tolerance
        zeta = mp.sqrt(square)

        def at(ell: float) -> tuple[Any, Any]:
            value, slope = _formula("mode")(zeta=zeta, mu1=problem.mu1, ell=mp.mpf(ell))
            return value.real, slope.real

        ends = [at(edge) for edge in pieces.edges]
        overlap = sum(
            sign
            * pieces.values[edge]
            * _formula("overlap")(zeta=zeta, log_slope=slope, f=ends[edge][0], f_slope=ends[edge][1]).real
            for piece, slope in enumerate(pieces.slopes)
            for sign, edge in ((-1, piece), (1, piece + 1))
        )
        self.growth = _formula("growth")(zeta=zeta).real
        self.fields = np.array([at(ell) for ell in range(1, problem.L)]) * (overlap / _norm(problem, zeta, ends[-1]))


def _wave_sums(problem: ModeProblem, pieces: _Pieces, ages: Array, counts: Any, bits: int) -> tuple[Any, Any]:
    """The growth rate of mode 2, and u and ∂u/∂ℓ [T][N][2] from modes 2 and up, relative to it and × 4^bits."""
    waves = [problem.wave_number(n) for n in range(2, counts.max())]

    def fixed(values: Any) -> Any:
        return np.frompyfunc(lambda value: int(mp.ldexp(value.real, bits)), 1, 1)(np.array(values, dtype=object))

    def at(ell: float) -> list[tuple[Any, Any]]:
        return [_formula("wave")(k=k, mu1=problem.mu1, ell=mp.mpf(ell)) for k in waves]

    twice_cosine = fixed([[2 * mp.cos(k)] for k in waves])

    def march(previous: Any, here: Any) -> Iterator[Any]:
        """(f, f′) of all modes at one point after another, a site apart. Sines and cosines share one recurrence."""
        while True:
            yield here
            previous, here = here, (twice_cosine * here >> bits) - previous

    near_end, far_end = fixed(at(0)), at(problem.L)
    at_edges: Iterable[Any] = [near_end]
    if len(pieces.edges) > 2:
        inner = set(pieces.edges)
        halves = zip(np.arange(1.5, pieces.edges[-2] + 1), march(fixed(at(0.5)), fixed(at(1.5))), strict=False)
        at_edges = itertools.chain(at_edges, (fields for ell, fields in halves if ell in inner))
    wave_numbers = fixed(waves)
    overlaps: Any = 0
    for piece, (first, last) in enumerate(itertools.pairwise(itertools.chain(at_edges, [fixed(far_end)]))):
        slope, (before, after) = fixed([pieces.slopes[piece]])[0], fixed(pieces.values[piece : piece + 2])
        rise = (after * last - before * first) >> bits
        top, bottom = _overlap_parts()(log_slope=slope, k=wave_numbers, f=rise[:, 0], f_slope=rise[:, 1], one=1 << bits)
        overlaps = overlaps + (top << bits) // bottom
    amplitudes = [
        mp.ldexp(int(o), -bits) / _norm(problem, 1j * k, end)
        for o, k, end in zip(overlaps, waves, far_end, strict=True)
    ]

    growths = [_formula("growth")(zeta=1j * k).real for k in waves]
    weights = [
        fixed([a * mp.exp((g - growths[0]) * age) for a, g in zip(amplitudes[: count - 2], growths, strict=False)])
        for age, count in zip(ages, counts, strict=True)
    ]
    sums = np.empty((len(ages), problem.L - 1, 2), dtype=object)
    for site, fields in zip(range(problem.L - 1), march(near_end, fixed(at(1))), strict=False):
        for row, weight in enumerate(weights):
            sums[row, site] = weight @ fields[: len(weight)]
    return growths[0], sums


@cache
def _overlap_parts() -> Formula:
    """The numerator and denominator of the overlap integral at ζ = ik. Both are polynomials."""
    top, bottom = cole_hopf.overlap_antiderivative().subs(s.zeta, sp.I * s.k).as_numer_denom()
    # With `one` filling each term up to degree two, they work on fixed-point numbers as they stand.
    one = sp.Symbol("one")
    return Formula(tuple(sp.Poly(part).homogenize(one).as_expr() for part in (top, sp.expand(bottom))))
