"""The commands that write a report folder."""

from __future__ import annotations

from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from hextasep.cli.options import (
    ClockOption,
    Error,
    Out,
    SimulationOptions,
    StartOption,
    SystemOptions,
    parse_start,
    tell,
    with_option_groups,
)

if TYPE_CHECKING:
    from compare.report.folder import Report
    from theory.model import System

_GRID = 21


@with_option_groups
def report(
    run: SimulationOptions,
    only: Annotated[str | None, Option(metavar="IDS", help="Only these, such as fig10,table1.")] = None,
    effort: Annotated[str, Option(metavar="LEVEL", help="quick, standard or full.")] = "standard",
    out: Out = Path("report"),
) -> None:
    """The paper, figure by figure: theory against simulation.

    \b
    Example:
      hextasep report --only fig10,fig11 --effort quick
    """
    from compare.paper.report import paper_report

    with run.running() as options:
        written = paper_report(out, only=None if only is None else only.split(","), effort=effort, **options)
    _finish(written)


@with_option_groups
def compare(
    system: SystemOptions,
    run: SimulationOptions,
    start: StartOption = None,
    clock: ClockOption = "continuous",
    data: Annotated[
        Path | None, Option(metavar="FILE", help="Your profiles: site, density, and optionally error and time.")
    ] = None,
    error: Annotated[
        str | None,
        Option(metavar="E", help="The largest standard error of a density: a number, or a share such as 1%."),
    ] = None,
    order: Annotated[
        int | None, Option(metavar="K", help="The closure's order, 1 to 3. [default: the highest that is quick]")
    ] = None,
    out: Out = Path("comparison"),
) -> None:
    """A report on your own system: theory, exact results and simulation.

    \b
    Example:
      hextasep compare --sites 13 --alpha 0.3 --beta 0.6 --start full
    """
    built = system.build()
    conditions: dict[str, Any] = {"start": parse_start(start, built, system.column), "clock": clock, "data": data}

    from compare.system.report import system_report

    with run.running() as options:
        written = system_report(built, out, column=system.column, error=error, order=order, **conditions, **options)
    _finish(written)


@with_option_groups
def scan(
    system: SystemOptions,
    run: SimulationOptions,
    vary: Annotated[
        list[str] | None,
        Option(
            metavar="NAME=LIST", help="Vary one option of the system, such as alpha=0.1:1:0.1, in place of the plane."
        ),
    ] = None,
    grid: Annotated[int, Option(metavar="G", help="Points along each axis.")] = _GRID,
    error: Error = "0.01",
    out: Out = Path("scan"),
) -> None:
    """Theory against simulation: over the (α, β) plane, against the density if --periodic, or against one option that
    you --vary.

    \b
    Examples:
      hextasep scan --sites 13 --q 1 --grid 5
      hextasep scan --periodic --sites 16 --width 4 --q 1
      hextasep scan --sites 13 --beta 0.6 --vary alpha=0.1:1:0.1
      hextasep scan --sites 12 --alpha 1 --beta 1 --slow-bond 6:1 --vary slow-bond=0.1:1:0.1
    """
    from theory.model import InputError

    scanned: dict[str, Any]
    if vary:
        if len(vary) > 1:
            raise InputError("give --vary once: a scan varies one option, or without --vary both α and β")
        if grid != _GRID:
            raise InputError("--grid is for the (α, β) plane or the densities; with --vary the list gives the points")
        scanned = _varied(system, vary[0])
    elif system.particles is not None or system.density is not None:
        raise InputError("scan --periodic takes all densities, so give no --particles or --density; or add --vary")
    elif system.periodic:
        scanned = {"system": system.build_bulk()}
    elif system.alpha or system.beta or system.critical or system.graph:
        raise InputError("a scan of the (α, β) plane takes no --alpha, --beta, --critical or --graph; add --vary")
    else:
        scanned = {"system": system.build_bulk()}

    from compare.system.scan import scan_report

    with run.running() as options:
        written = scan_report(out=out, grid=grid, error=error, **scanned, **options)
    _finish(written)


def _varied(system: SystemOptions, vary: str) -> dict[str, Any]:
    """Each system is built from the options anew, so that --critical and --density follow the one that varies."""
    from compare.files.systems import build_system
    from compare.system.variation import change_for, parse_variation

    name, values = parse_variation(vary)
    told: set[str] = set()

    def build(value: Any) -> System:
        built, notices = build_system(**vars(system) | change_for(name, value, system.slow_bond or ()))
        tell(notice for notice in notices if notice not in told)
        told.update(notices)
        return built

    return {"system": build, "vary": {name: values}}


def _finish(written: Report) -> None:
    tell(written.notes)
    for label, is_ours in (("Claims", False), ("Claims whose range is our reading", True)):
        if verdicts := Counter(claim.verdict for claim in written.claims if claim.range_is_ours == is_ours):
            typer.echo(f"{label}: " + ", ".join(f"{count} {verdict}" for verdict, count in verdicts.most_common()))
    if written.conclusion:
        typer.echo(written.conclusion)
    typer.echo(f"Wrote {written.folder / 'index.html'}")
    for name, cause in written.failures.items():
        typer.echo(f"hextasep: {name} failed: {cause}", err=True)
    if written.failures:
        raise typer.Exit(1)
