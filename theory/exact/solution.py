"""`exact`: whichever exact methods cover a system."""

from __future__ import annotations

import numbers
import os
from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from theory.exact.asymptotic import large_n
from theory.exact.bethe import BETHE_ANSATZ
from theory.exact.dmrg.reach import DMRG, refusal
from theory.exact.equal_placements import EQUAL_PLACEMENTS
from theory.exact.master.equation import MASTER_EQUATION, MAX_MASTER_SITES
from theory.exact.master.states import MAX_STATES
from theory.exact.matrix_product import MATRIX_PRODUCT
from theory.exact.method import STEADY, Method, Request
from theory.exact.product_measure import BLOCKED_LINK, PRODUCT_MEASURE
from theory.exact.result import JUDGED, ExactResult
from theory.exact.uniform import uniform_chain
from theory.model import (
    USUAL_START,
    Clock,
    InputError,
    Progress,
    Start,
    System,
    available_cores,
    check_clock,
    checked_times,
    counted_bonds,
    quoted,
    start_profile,
    whole_number,
)
from theory.model.conditions import checked_tilts
from theory.support.linear_algebra import one_blas_thread
from theory.support.progress import stage_reporter
from theory.support.store import Store

# In order of preference: a quantity comes from the first method that gives it.
METHODS = (MASTER_EQUATION, BLOCKED_LINK, PRODUCT_MEASURE, EQUAL_PLACEMENTS, MATRIX_PRODUCT, BETHE_ANSATZ, DMRG)
_INSTEAD = "use `hextasep simulate` or `hextasep predict --order 3`"
# For each quantity that no method gave: its name, and the command that does give it.
_ELSEWHERE = {
    "gap": ("gap", "simulate gap"),
    "transient": ("time course", "simulate transient"),
    "covariance": ("covariance", "predict --covariance"),
    "variance": ("variance", "simulate fluctuations"),
    "variance_rate": ("variance rate", "simulate fluctuations"),
    "cumulant_function": ("cumulant function", None),
}


def exact(
    system: System,
    times: ArrayLike | None = None,
    *,
    start: Start = USUAL_START,
    clock: Clock = "continuous",
    method: str | None = None,
    error: float = 1e-4,
    gap: bool = True,
    no_gap: bool = False,
    fluctuations: bool = False,
    at: int = 0,
    covariance: bool = False,
    tilt: ArrayLike | None = None,
    jobs: int | None = None,
    cache: str | os.PathLike[str] | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> ExactResult:
    """Exact results: by the master equation up to 21 sites, at any size where a solution is known, and else by DMRG.

    Solutions are known for the uniform chain, and the tube with p = 2q on α + β = p. A closed lattice is limited by its
    states, and not its sites; the uniform ring and torus are solved at any size. DMRG takes any open chain and other
    narrow lattices, and ``method="dmrg"`` forces it. It works until its uncertainty is within `error`, which is
    absolute for densities and relative for the rest. For any other system this raises `InputError` at once.

    `no_gap`, or ``gap=False``, skips the gap, which is the slow part. `fluctuations` adds those of the count through
    link `at`, `covariance` the correlations at all distances, and `tilt` the current's cumulant generating function at
    these values of s. DMRG runs on `jobs` threads and keeps its results in the folder `cache`. Long work calls
    `progress`.
    """
    if at != 0 and not fluctuations:
        raise InputError("at names the link whose fluctuations are counted, so it needs fluctuations")
    request = checked_request(system, times, start, clock, error, jobs, cache, progress, at, tilt)
    methods = _methods_for(system, method)
    if fluctuations and not (at == 0 and system.is_plain):
        counted_bonds(system, at)
    asked = {
        "transient": times is not None,
        "variance_rate": fluctuations,
        "fano": fluctuations,
        "variance": fluctuations and times is not None,
        "covariance": covariance,
        "cumulant_function": tilt is not None,
    }
    usual = (*STEADY, "gap", "frequency", "mode") if gap and not no_gap else STEADY
    return answer(request, [key for key, is_asked in asked.items() if is_asked], usual, methods)


def checked_request(
    system: System,
    times: ArrayLike | None,
    start: Start,
    clock: Clock,
    error: float,
    jobs: int | None,
    cache: str | os.PathLike[str] | None,
    progress: Callable[[Progress], None] | None,
    at: int = 0,
    tilt: ArrayLike | None = None,
) -> Request:
    check_clock(system, clock)
    if isinstance(error, bool) or not isinstance(error, numbers.Real) or not 0 < float(error) < 1:
        raise InputError(f"error must be a number between 0 and 1, such as 1e-4, not {quoted(error)}")
    return Request(
        system=system,
        times=None if times is None else checked_times(system, times, clock),
        start=start_profile(system, start),
        clock=clock,
        watch=stage_reporter(progress),
        at=at,
        tilt=None if tilt is None else checked_tilts(tilt),
        error=float(error),
        jobs=available_cores() if jobs is None else whole_number(jobs, "jobs", 1, 4096),
        store=Store(None if cache is None else Path(cache)),
    )


@one_blas_thread()
def answer(
    request: Request, asked: Collection[str], usual: Collection[str], methods: Sequence[Method] = METHODS
) -> ExactResult:
    """The quantities that are `asked` for, from any method, and the `usual` ones from those that are not costly. A
    costly method that has to give the steady state gives the usual ones too."""
    system, remarks = request.system, request.remarks
    wanted = {*asked, *usual, "variance_rate"}
    values: dict[str, Any] = {}
    names: dict[str, str] = {}
    for method in methods:
        keys = wanted.intersection([*asked, *(usual if "current" in wanted else ())]) if method.is_costly else wanted
        if keys and (keys := keys.intersection(method.gives(system))):
            found = {
                key: value for key, value in method.solve(request, keys).items() if key in keys and value is not None
            }
            values |= found
            names |= dict.fromkeys(found, method.name)
            # DMRG explains its own misses. A Fano factor is lacking only where nothing flows.
            wanted -= {*found, *(keys if method.is_costly else keys & {*STEADY, "fano"})}
    if request.clock == "sweep" and "cumulant_function" in values:  # Each pick multiplies ⟨exp(sQ)⟩ by 1 + θ/N_b.
        per_pick = values["cumulant_function"] / system.bond_count
        values["cumulant_function"] = system.bond_count * np.log1p(per_pick)
        if "cumulant_function" in remarks.uncertainty:
            remarks.uncertainty["cumulant_function"] /= float(1 + per_pick.min())
    if "gap" in values:  # With reservoirs the slowest mode is real.
        values.setdefault("frequency", 0.0)
    names.pop("frequency", None)
    chain, missing = (
        uniform_chain(system),
        wanted.intersection([*asked, *usual]) - ({"gap"} if system.has_one_state else set()),
    )
    return ExactResult(
        system=system,
        method=" + ".join(dict.fromkeys(names.values())) or DMRG.name,
        methods=names,
        clock=request.clock,
        times=request.times,
        at=request.at,
        tilt=request.tilt,
        asymptotic=chain and large_n(system.sites, chain.alpha, chain.beta, chain.rate),
        uncertainty={key: remarks.uncertainty.get(key) if names.get(key) == DMRG.name else None for key in JUDGED},
        bond_dimension=remarks.bond_dimension,
        converged=remarks.converged,
        notes=(
            *remarks.notes,
            *(_elsewhere(system, key) for key in _ELSEWHERE if key in missing),
            *request.store.notes,
        ),
        **values,
    )


def is_covered(system: System) -> bool:
    """Whether any method gives the steady state."""
    return any("current" in method.gives(system) for method in METHODS)


def _methods_for(system: System, method: str | None) -> Sequence[Method]:
    if method is None:
        if not is_covered(system):
            size = f"{system.sites * system.columns:,} sites, the master equation takes {MAX_MASTER_SITES}"
            if system.periodic:
                size = f"more than the {MAX_STATES:,} states that the master equation takes"
            raise InputError(f"no exact method covers this system: it has {size}, and {refusal(system)}; {_INSTEAD}")
        return METHODS
    if not isinstance(method, str) or method.lower() != "dmrg":
        raise InputError(f"the only method that can be forced is dmrg, not {quoted(method)}")
    if reason := refusal(system):
        raise InputError(f"{reason}; {_INSTEAD}")
    return (DMRG,)


def _elsewhere(system: System, key: str) -> str:
    name, command = _ELSEWHERE[key]
    if key == "gap" and system.periodic:
        command = "predict --order 3"
    others = [*["exact --method dmrg"] * (not refusal(system)), *filter(None, [command])]
    advice = " or ".join(f"`hextasep {each}`" for each in others)
    return f"No exact method gives the {name} of this system{advice and '; use ' + advice}."
