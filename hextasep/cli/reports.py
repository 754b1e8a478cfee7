"""The commands that write a report folder."""

from __future__ import annotations

from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from hextasep.cli.options import (
    BulkOptions,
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
        written = system_report(built, out, column=system.column, **conditions, **options)
    _finish(written)


@with_option_groups
def scan(
    system: BulkOptions,
    run: SimulationOptions,
    grid: Annotated[int, Option(metavar="G", help="Points along each axis.")] = 21,
    error: Error = "0.01",
    out: Out = Path("scan"),
) -> None:
    """Map the (α, β) plane: theory against simulation.

    \b
    Example:
      hextasep scan --sites 13 --q 1 --grid 5
    """
    bulk = SystemOptions(**vars(system), alpha="1", beta="1").build()

    from compare.system.scan import scan_report

    with run.running() as options:
        written = scan_report(bulk, out, grid=grid, error=error, **options)
    _finish(written)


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
