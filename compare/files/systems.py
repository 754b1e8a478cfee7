"""From SYSTEM's options, on the command line or in the rows of a table, to a `System`.

Most commands read no file, so the readers load on use.
"""

from __future__ import annotations

from pathlib import Path
from typing import Any

from theory.model import InputError, System, Trait


def build_system(*, slow_bond: Any = None, **options: Any) -> tuple[System, list[str]]:
    """The system, and notices on how its file was read."""
    system, notices = _without_slow_bonds(**options)
    return system.replace(slow_bond=slow_bond) if slow_bond else system, notices


def _without_slow_bonds(
    *,
    sites: int | None = None,
    width: int | None = None,
    p: str | None = None,
    q: str | None = None,
    alpha: str | None = None,
    beta: str | None = None,
    critical: bool = False,
    bond_rates: Path | None = None,
    column: str | None = None,
    ribbon: bool = False,
    graph: Path | None = None,
    periodic: bool = False,
    particles: int | None = None,
    **processes: str | None,
) -> tuple[System, list[str]]:
    added: dict[str, Any] = {"ribbon": ribbon, **{name: rate for name, rate in processes.items() if rate is not None}}
    added |= {"periodic": periodic, "particles": particles}
    if graph is not None:
        if critical or ribbon or any(each is not None for each in (sites, width, p, q, alpha, beta, bond_rates)):
            raise InputError(
                "--graph is the whole system, so only --back, --gamma, --delta, --attach and --detach add to it, "
                "and --particles or --density if it is closed"
            )
        from compare.files.graphs import read_edges

        edges, notices = read_edges(graph)
        try:
            return System(graph=edges, **added), notices
        except InputError as error:
            raise InputError(f"{graph}: {error}") from None
    if not periodic and (particles is not None or "density" in added):
        raise InputError("--particles and --density need --periodic, or a --graph with no reservoir")
    if periodic and (critical or alpha is not None or beta is not None):
        raise InputError("--periodic has no entry or exit, so give no --alpha, --beta or --critical")
    if periodic and (particles is None) == ("density" not in added):
        raise InputError("--periodic needs either --particles or --density, and not both")
    if critical:
        Trait.CLOSED_FORMS.require(System(1, width=1, alpha=1, beta=1, **added), "--critical holds")
    if ribbon and width is None:
        raise InputError("--ribbon needs --width")
    if critical and not (alpha is None and beta is None):
        raise InputError("--critical sets alpha and beta, so give neither with it")
    if bond_rates is not None:
        if critical or not (p is None and q is None):
            raise InputError("--bond-rates cannot be combined with --p, --q or --critical")
        if alpha is None and not periodic:
            raise InputError("--bond-rates needs --alpha")
        from compare.files.lists import read_rates

        rates, notices = read_rates(bond_rates, None if sites is None else sites - (beta is not None), column)
        exit_rate = rates.pop() if beta is None and not periodic else beta
        return System(bond_rates=rates, width=width, alpha=alpha, beta=exit_rate, **added), notices
    if sites is None:
        raise InputError("give --sites, --bond-rates or --graph")
    if critical:
        from theory import critical_system  # It loads sympy, which a simulation otherwise does without.

        return critical_system(sites, width=width, p="1" if p is None else p, q="1/2" if q is None else q), []
    if (alpha is None or beta is None) and not periodic:
        raise InputError("give both --alpha and --beta, or --critical")
    return System(sites, width=width, p=p, q=q, alpha=alpha, beta=beta, **added), []
