"""`hextasep lattice`."""

from __future__ import annotations

import json

import typer

from hextasep.cli.options import SystemOptions, with_option_groups
from hextasep.cli.output import OutputOptions
from hextasep.cli.progress import progress_display


@with_option_groups
def lattice(system: SystemOptions, output: OutputOptions) -> None:
    """Draw any system, and write its bond list as --graph reads it.

    \b
    Examples:
      hextasep lattice --sites 13 --width 4 --critical --csv tube.csv --plot tube.svg
      hextasep lattice --sites 40 --slow-bond 20:0.3 --plot chain.svg
    """
    from compare.files.csv_output import csv_columns
    from compare.files.graphs import bond_table
    from theory.model import JSON_FORMAT, InputError, write_whole

    output.check(system.bond_rates, system.graph)
    only_draws = output.plot is not None and output.csv is None and not output.json
    if output.plot is None and not any((system.alpha, system.beta, system.critical, system.graph, system.periodic)):
        raise InputError("a list of bonds needs --alpha and --beta, or --critical; only --plot does without them")
    built = system.build_bulk() if only_draws else system.build()
    with progress_display():
        bonds = bond_table(built)
        if output.plot is not None:
            from compare.pictures.plots import plot

            plot(built, output.plot)
        if output.csv is not None:
            write_whole(output.csv, csv_columns(bonds))
    if output.json:
        typer.echo(json.dumps({"format": JSON_FORMAT, "system": built.to_dict(), "bonds": bonds}))
    elif output.csv is None and output.plot is None:
        typer.echo(csv_columns(bonds).encode(), nl=False)
    else:
        # What was made up only in order to draw is not shown.
        has_ends = system.critical or system.beta is not None or (system.alpha and system.bond_rates)
        unknown = ("α =", "β =") * (not (has_ends and (system.alpha or system.critical)))
        words = [part for part in str(built).split(", ") if not part.startswith(unknown) and part != "0 particles"]
        typer.echo(f"{', '.join(words)}\n{built.bond_count} bonds in all")
