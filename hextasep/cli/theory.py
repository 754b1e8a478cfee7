"""The commands that need no random number."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from hextasep.cli.options import (
    ClockOption,
    Out,
    StartOption,
    SystemOptions,
    Times,
    WorkOptions,
    parse_start,
    parse_times,
    tell,
    with_option_groups,
)
from hextasep.cli.output import OutputOptions
from hextasep.cli.progress import progress_display

if TYPE_CHECKING:
    from compare import PredictionTable

FluctuationsOption = Annotated[
    bool, Option("--fluctuations", help="The variance of the count of hops: its late rate, and its value at --times.")
]
AtOption = Annotated[int, Option(metavar="LINK", help="Count the hops through this link: 0 is the entry, N the exit.")]
CovarianceOption = Annotated[bool, Option("--covariance", help="The correlations of the densities at all distances.")]


def derive(
    out: Out = Path("derivations"),
    pdf: Annotated[bool, Option("--pdf", help="Also compile main.pdf with an installed TeX engine.")] = False,
    check: Annotated[bool, Option("--check", help="Write nothing, and fail if the files are stale.")] = False,
) -> None:
    """Prove the derivations and write them as LaTeX.

    \b
    Example:
      hextasep derive --out notes --pdf
    """
    import theory

    with progress_display():
        paths = theory.derive(out, pdf=pdf, check=check)
    typer.echo(f"{len(paths)} files in {out} are up to date" if check else "\n".join(map(str, paths)))


@with_option_groups
def predict(
    system: SystemOptions,
    output: OutputOptions,
    work: WorkOptions,
    order: Annotated[
        int, Option(metavar="K", help="1 is mean field. 2 and 3 keep the correlations of that many sites.")
    ] = 1,
    times: Times = None,
    start: StartOption = None,
    digits: Annotated[int | None, Option(metavar="D", help="Give the steady results to this many digits.")] = None,
    symbolic: Annotated[bool, Option("--symbolic", help="Give closed forms too.")] = False,
    fluctuations: FluctuationsOption = False,
    at: AtOption = 0,
    single_bond: Annotated[bool, Option("--single-bond", help="Count only the first bond of that link.")] = False,
    no_transient: Annotated[
        bool, Option("--no-transient", help="Use --times for the variance alone, which is far quicker.")
    ] = False,
    covariance: CovarianceOption = False,
    table: Annotated[
        Path | None, Option(metavar="FILE", help="Predict each row of a CSV of systems; prints CSV.")
    ] = None,
) -> None:
    """Predictions for any rates: mean field, and the closure beyond it.

    \b
    Examples:
      hextasep predict --sites 41 --q 1 --critical --symbolic
      hextasep predict --sites 21 --width 6 --critical --order 3
      hextasep predict --sites 29 --alpha 0.2 --beta 0.9 --times 10,30 --json
      hextasep predict --sites 13 --width 4 --critical --order 3 --fluctuations
    """
    import theory

    output.check(table, system.bond_rates, system.graph, start)
    extras: dict[str, Any] = {
        "symbolic": symbolic,
        "fluctuations": fluctuations,
        "at": at,
        "single_bond": single_bond,
        "no_transient": no_transient,
        "covariance": covariance,
    }
    if table is not None:
        if system != SystemOptions() or times or start or any(extras.values()) or output.json or output.plot:
            raise theory.InputError(
                "--table takes its systems from the file; only --order, --digits and --csv go with it"
            )
        from compare.files.tables import predict_table

        with work.working() as options:
            rows = predict_table(table, digits=digits, order=order, **options)
        _show_table(rows, output.csv)
        return
    built, ages = system.build(), parse_times(times)
    profile = parse_start(start, built, system.column, ages is not None)
    with work.working() as options:
        result = theory.predict(built, ages, start=profile, digits=digits, order=order, **extras, **options)
    output.show(result)
    if not result.converged:
        raise typer.Exit(1)


def _show_table(result: PredictionTable, csv: Path | None) -> None:
    if csv is None:
        typer.echo(result.to_csv().encode(), nl=False)
    else:
        from theory.model import write_whole

        write_whole(csv, result.to_csv())
    tell(result.notices)
    for error in result.errors:
        typer.echo(f"hextasep: {error}", err=True)
    if result.errors:
        raise typer.Exit(2)
    if not result.converged:
        raise typer.Exit(1)


@with_option_groups
def exact(
    system: SystemOptions,
    output: OutputOptions,
    work: WorkOptions,
    times: Times = None,
    start: StartOption = None,
    clock: ClockOption = "continuous",
    method: Annotated[str | None, Option(metavar="dmrg", help="Use DMRG, even where another method applies.")] = None,
    error: Annotated[
        float, Option(metavar="X", help="DMRG's target: absolute for densities, and relative for the rest.")
    ] = 1e-4,
    no_gap: Annotated[bool, Option("--no-gap", help="Skip the gap, which is the slow part.")] = False,
    fluctuations: FluctuationsOption = False,
    at: AtOption = 0,
    covariance: CovarianceOption = False,
    tilt: Annotated[
        str | None,
        Option(metavar="LIST", help="The current's cumulant generating function at these s, written as --times is."),
    ] = None,
) -> None:
    """Exact results where a method exists, and any chain to four digits by DMRG.

    Exact methods cover any system of up to 21 sites, the uniform chain, and the tube with p = 2q on α + β = p. DMRG
    takes longer chains and narrow lattices. It gives an uncertainty, and exits with 1 if that misses --error.

    \b
    Examples:
      hextasep exact --sites 5 --width 3 --q 1 --critical --times 4 --clock sweep
      hextasep exact --sites 41 --q 1 --critical
      hextasep exact --sites 10 --alpha 1 --beta 1 --fluctuations --tilt=-1:1:0.25
    """
    import theory

    output.check(system.bond_rates, system.graph, start)
    built, ages = system.build(), parse_times(times)
    conditions: dict[str, Any] = {"start": parse_start(start, built, system.column, ages is not None), "clock": clock}
    extras: dict[str, Any] = {
        "fluctuations": fluctuations,
        "at": at,
        "covariance": covariance,
        "tilt": parse_times(tilt, "--tilt"),
    }
    with work.working() as options:
        result = theory.exact(built, ages, method=method, error=error, no_gap=no_gap, **conditions, **extras, **options)
    output.show(result)
    if not result.converged:
        raise typer.Exit(1)
