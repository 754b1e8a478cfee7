"""Every root of the mode condition (Eq. 18), real or imaginary, found by counting zeros."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from typing import Any

from theory.model import ComputationError
from theory.support.precision import mp
from theory.symbolic import cole_hopf
from theory.symbolic import symbols as s
from theory.symbolic.formulas import Formula


@cache
def _winding() -> Formula:
    return Formula((cole_hopf.winding(), cole_hopf.winding().diff(s.k)), backend=mp)


@cache
def _far_end() -> Formula:
    return Formula((cole_hopf.mode_shape().subs(s.ell, s.L), cole_hopf.mode_condition()), backend=mp)


@dataclass(frozen=True)
class ModeProblem:
    """The length and the two boundary slopes. Mode n has n zeros; all work is at mpmath's precision."""

    L: int
    mu1: Any
    mu2: Any

    def modes_above(self, square: Any) -> int:
        """How many modes have a ζ² larger than `square` (Sturm's oscillation theorem)."""
        if square < 0:
            return int(mp.floor(_winding()(k=mp.sqrt(-square), **vars(self))[0] / mp.pi)) + 1
        value, mismatch = _far_end()(zeta=mp.sqrt(square), **vars(self))
        return int(value < 0) + int(mismatch * value < 0)

    def low_mode(self, n: int, tolerance: Any) -> Any:
        """ζ² of mode 0 or 1, of either sign. Bisection on the count separates them however close they lie."""
        below, above = -((3 * mp.pi / self.L) ** 2), mp.mpf(4)
        while above - below > tolerance:
            middle = (below + above) / 2
            below, above = (middle, above) if self.modes_above(middle) > n else (below, middle)
        return above

    def wave_number(self, n: int) -> Any:
        """k = ζ/i of mode n ≥ 2. The winding rises steadily there, and is within π of kL."""
        k = n * mp.pi / self.L
        for _ in range(200):
            winding, slope = _winding()(k=k, **vars(self))
            step = (winding - n * mp.pi) / slope
            k = max(k - step, (n - 1) * mp.pi / self.L)
            if step * step < mp.eps * 1e-6:
                return k
        raise ComputationError(f"root {n} of the mode condition was not found")
