"""Showing one result: as a table, JSON, a CSV file or a plot."""

from __future__ import annotations

import json as json_module
import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from hextasep.cli.options import tell

if TYPE_CHECKING:
    from theory.model import Result

_PLOT_SUFFIXES = (".svg", ".pdf", ".png")
_SHOWN_ROWS, _SHOWN_COVARIANCE = 2000, 13


@dataclass(frozen=True)
class OutputOptions:
    json: Annotated[bool, Option("--json", help="Print JSON in place of the table.")] = False
    csv: Annotated[Path | None, Option(metavar="FILE", help="Also write the table as CSV.")] = None
    plot: Annotated[Path | None, Option(metavar="FILE", help="Also draw it, as .svg, .pdf or .png.")] = None

    def check(self, *inputs: Path | str | None) -> None:
        """Refuse, before any long work, an output that cannot be written or that would replace an input."""
        from theory.model import InputError, writable_folder

        if self.plot is not None and self.plot.suffix.lower() not in _PLOT_SUFFIXES:
            raise InputError(f"--plot takes a file ending in {', '.join(_PLOT_SUFFIXES)}, not {self.plot}")
        taken = {os.path.realpath(path) for path in inputs if path is not None}
        for path in filter(None, (self.csv, self.plot)):
            if os.path.realpath(path) in taken:
                raise InputError(f"{path} is already an input or an output of this command")
            taken.add(os.path.realpath(path))
            if not os.access(path, os.F_OK):
                writable_folder(path.parent)
            elif path.is_dir() or not os.access(path, os.W_OK):
                raise InputError(f"cannot write {path}: it is a folder, or read-only")

    def show(self, result: Result) -> None:
        if self.json:
            typer.echo(json_module.dumps(result.to_dict(), allow_nan=False))
        else:
            typer.echo(_as_text(result))
        tell(result.notes)
        if self.csv is not None:
            from compare.files.csv_output import csv_columns
            from theory.model import write_whole

            write_whole(self.csv, csv_columns(result.table()))
        if self.plot is not None:
            from compare.pictures.plots import plot

            plot(result, self.plot)


def _as_text(result: Result) -> str:
    from theory.model import cell_text

    summary, headings, table = result.summary(), result.headings(), result.table()
    label_width = max(map(len, summary))
    lines = [str(result.system), ""]
    for label, value in summary.items():
        if label in headings:
            lines += [""] * bool(lines[-1]) + [headings[label]]
        lines.append(f"{label:{label_width}}  {cell_text(value)}")
    # Digits beyond the errors would only mislead.
    digits = 6 if "error" in table or "density.uncertainty" in summary else 12
    lines += ["", *filter(None, [headings.get("")]), *_rows(table, digits)]
    if getattr(result, "flow", None) is not None:
        from compare.files.flows import flow_table

        lines += ["", *_rows(flow_table(result), digits)]
    return "\n".join([*lines, *_covariance(result)])


def _covariance(result: Result) -> list[str]:
    """Of `exact`, or of the highest order of `predict` that has one."""
    owners = {f" at order {each.order}": each for each in getattr(result, "orders", None) or ()} or {"": result}
    known = [
        (name, matrix) for name, each in owners.items() if (matrix := getattr(each, "covariance", None)) is not None
    ]
    if not known:
        return []
    name, matrix = known[-1]
    if len(matrix) > _SHOWN_COVARIANCE:
        return ["", f"The covariance{name} has {len(matrix):,} × {len(matrix):,} entries: use --json or --plot."]
    columns = {"site": range(1, len(matrix) + 1)} | {str(n): row.tolist() for n, row in enumerate(matrix, 1)}
    return ["", f"The covariance of the densities{name}:", *_rows(columns, 4)]


def _rows(table: dict[str, Any], digits: int) -> list[str]:
    from theory.model import cell_text

    count = len(next(iter(table.values())))
    shown = range(count) if count <= _SHOWN_ROWS else [*range(20), *range(count - 20, count)]
    columns = [
        [name, *(cell_text(values[n], 2 if name.endswith(("error", "uncertainty")) else digits) for n in shown)]
        for name, values in table.items()
    ]
    widths = [max(map(len, column)) for column in columns]
    rows = [
        "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()
        for row in zip(*columns, strict=True)
    ]
    if count > _SHOWN_ROWS:
        rows.insert(21, f"… {count - 40:,} more rows: use --csv or --json")
    return rows
