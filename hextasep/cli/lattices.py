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
    Example:
      hextasep lattice --sites 13 --width 4 --critical --csv tube.csv --plot tube.svg
    """
    from compare.files.csv_output import csv_columns
    from compare.files.graphs import bond_table
    from theory.model import JSON_FORMAT, write_whole

    output.check(system.bond_rates, system.graph)
    built = system.build()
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
        typer.echo(f"{built}\n{built.bond_count} bonds in all")
