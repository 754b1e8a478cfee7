"""DMRG as a method of `exact`: what it can take, known before it starts."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

from theory.exact.dmrg.line import lined_up
from theory.exact.method import EVERYTHING, Method, Request
from theory.model import System, Trait, network_of

MAX_SITES = 5000
# The most sites that may have a bond across one cut of the line. docs/dmrg.md shows what each further one costs.
MAX_WIDTH = 5
# The current is a difference of numbers of the size of the largest rate.
MAX_RATE_RATIO = 1e6


def refusal(system: System) -> str | None:
    """Why DMRG does not take this system, as a clause; None if it does."""
    if not Trait.RESERVOIRS.of(system):
        return "DMRG takes no closed lattice"
    if system.sites * system.columns > MAX_SITES:
        return f"DMRG takes {MAX_SITES:,} sites"
    if (width := lined_up(network_of(system))[1].width) > MAX_WIDTH:
        return f"DMRG takes lattices that are up to {MAX_WIDTH} sites wide, while this one is {width}"
    rates = system.bonds.rate[system.bonds.rate > 0]
    if rates.max() > MAX_RATE_RATIO * rates.min():
        return f"DMRG takes rates that differ by a factor of at most {MAX_RATE_RATIO:.0e}"
    return None


def _gives(system: System) -> Collection[str]:
    return () if refusal(system) else EVERYTHING


def _solve(request: Request, wanted: Collection[str]) -> dict[str, Any]:
    from theory.exact.dmrg.solution import solve  # Every command loads this file, and few need the solver.

    return solve(request, wanted)


_ROW = f"up to {MAX_SITES:,} sites, {MAX_WIDTH} wide | everything | a judged uncertainty, 1e-4 by default"
DMRG = Method("DMRG", _gives, _solve, _ROW, is_costly=True)
