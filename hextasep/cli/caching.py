"""`hextasep cache`."""

from __future__ import annotations

import contextlib
import json as json_module
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from hextasep.cli.options import CacheOption, cache_folder


def cache(
    folder: CacheOption = None,
    clear: Annotated[bool, Option("--clear", help="Remove what hextasep wrote there, and nothing else.")] = False,
    json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
) -> None:
    """Where finished work is kept, and how much of it.

    \b
    Example:
      hextasep cache --clear
    """
    from theory.model import JSON_FORMAT
    from theory.support.store import stored_files

    place = cache_folder(folder)
    files = stored_files(place)
    size = sum(path.stat().st_size for path in files)
    if clear:
        _remove(files)
    data = {"format": JSON_FORMAT, "folder": str(place), "files": len(files), "bytes": size, "cleared": clear}
    words = f"{place}: {'removed ' * clear}{len(files):,} files, {size / 1e6:,.1f} MB"
    typer.echo(json_module.dumps(data) if json else words)


def _remove(files: list[Path]) -> None:
    for path in files:
        path.unlink(missing_ok=True)
    for folder in (*{path.parent for path in files}, *{path.parent.parent for path in files}):
        with contextlib.suppress(OSError):  # It holds something else too.
            folder.rmdir()
