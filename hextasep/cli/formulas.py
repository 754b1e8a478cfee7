"""`hextasep formula`."""

from __future__ import annotations

import json as json_module
from typing import Annotated

import typer
from typer import Argument, Option

from hextasep.cli.progress import progress_display


def formula(
    name: Annotated[str | None, Argument(metavar="[NAME]", help="Leave it out to list them.")] = None,
    cell: Annotated[
        str | None, Option(metavar="RATES", help="Derive for a chain with these repeating rates: 1,2,3 or a,b,c.")
    ] = None,
    language: Annotated[
        str | None,
        Option(
            "--format",
            metavar="F",
            help="Write it in the rates: text, latex, python, c, fortran, julia or mathematica.",
        ),
    ] = None,
    json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
) -> None:
    """A derived formula, with its source and where it holds.

    \b
    Examples:
      hextasep formula phi
      hextasep formula lower_band --format c
      hextasep formula critical_current --cell 1,2,3
    """
    from theory import catalogue
    from theory.model import JSON_FORMAT, InputError

    if name is None:
        if language is not None:
            raise InputError("--format needs the name of a formula")
        titles = catalogue.titles(cell)
        listing = {"format": JSON_FORMAT, "formulas": [{"name": key, "title": text} for key, text in titles.items()]}
        typer.echo(json_module.dumps(listing) if json else "\n".join(f"{key:22}{text}" for key, text in titles.items()))
        return
    with progress_display():
        found = catalogue.formula(name, cell=cell)
        code = None if language is None else found.code(language)
        text = json_module.dumps(found.to_dict() | {"code": code}, allow_nan=False) if json else code or repr(found)
    typer.echo(text)
