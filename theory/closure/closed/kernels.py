"""The compiled loop of order 3 on a lattice of many equal cells."""

from __future__ import annotations

from typing import Any

import numpy as np
from numba import complex128, int64, types

from theory.support.compiling import kernel

_CUBE = complex128[:, :, ::1]


@kernel(
    types.void(_CUBE, _CUBE, _CUBE, complex128, int64[::1], int64, int64, _CUBE, int64, _CUBE, _CUBE),
    fastmath={"contract", "reassoc", "arcp"},
    error_model="numpy",
)
def respond(
    moments: Any,
    bases: Any,
    triangles: Any,
    rate: complex,
    rest: Any,
    turns: int,
    twist: int,
    given: Any,
    held: int,
    pushes: Any,
    steady: Any,
) -> None:
    """Turn sources into the third moments that they sustain in free motion, if both decay at `rate`.

    `moments` is [orbit of one site][mode of a second][mode of a third], and only its upper triangle counts. The three
    waves add up to a fixed one, which leaves `rest` by the first for the other two. A mode is a wave and a column of
    its unitary basis, in which mean field's Jacobian is one of the `triangles`. The last mode of wave 0 is the sum over
    all sites. Where `held` or more of the three are that one, the moment is `given` by the third's wave. By the first's
    wave, `pushes` times the `steady` moments is one more source.
    """
    cells, count, _ = bases.shape
    slides, last = cells // turns, count - 1
    cube, column = np.empty(count**3, np.complex128), np.empty(count, np.complex128)
    strides = ((count * count, count, 1), (count, count * count, 1), (1, count * count, count))
    for k1 in range(cells):
        rest_along, rest_round = divmod(rest[k1], turns)
        for k2 in range(k1, cells):
            along, round_ = rest_along - k2 // turns, rest_round - k2 % turns
            k3 = (along - twist * (round_ < 0)) % slides * turns + round_ + turns * (round_ < 0)
            if k3 < k2:
                continue
            waves = ((k1, k2, k3), (k2, k1, k3), (k3, k1, k2))
            cube[:] = 0
            for n in range(3):
                (own, second, third), (step, second_step, third_step) = waves[n], strides[n]
                for a in range(count):
                    for b in range(count):
                        row, across = second * count + a, third * count + b
                        row, across = min(row, across), max(row, across)
                        for orbit in range(count):
                            source = moments[orbit, row, across]
                            for other in range(len(steady)):
                                source += pushes[own, orbit, other] * steady[other, row, across]
                            for mode in range(count):
                                at = mode * step + a * second_step + b * third_step
                                cube[at] -= bases[own, orbit, mode].conjugate() * source
            for a in range(last, -1, -1):
                for b in range(last, -1, -1):
                    for c in range(last, -1, -1):
                        at = (a * count + b) * count + c
                        totals = (k1 == 0 and a == last, k2 == 0 and b == last, k3 == 0 and c == last)
                        if totals[0] + totals[1] + totals[2] >= held:
                            cube[at] = given[k3, b, c] if totals[0] else given[k3, a, c]
                            continue
                        value = cube[at]
                        for later in range(a + 1, count):
                            value -= triangles[k1, a, later] * cube[at + (later - a) * count * count]
                        for later in range(b + 1, count):
                            value -= triangles[k2, b, later] * cube[at + (later - b) * count]
                        for later in range(c + 1, count):
                            value -= triangles[k3, c, later] * cube[at + later - c]
                        pace = triangles[k1, a, a] + triangles[k2, b, b] + triangles[k3, c, c] + rate
                        cube[at] = value * pace.conjugate() * (1 / (pace.real**2 + pace.imag**2))
            for n in range(3):
                (own, second, third), (step, second_step, third_step) = waves[n], strides[n]
                for a in range(count):
                    for b in range(count):
                        for mode in range(count):
                            column[mode] = cube[mode * step + a * second_step + b * third_step]
                        for orbit in range(count):
                            value = 0j
                            for mode in range(count):
                                value += bases[own, orbit, mode] * column[mode]
                            moments[orbit, second * count + a, third * count + b] = value
