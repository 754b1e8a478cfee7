"""A user's own density profiles: `--data`."""

from __future__ import annotations

import math
import os
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from compare.files.columns import Aliases, Table, delimiter_of, find_table
from compare.files.lists import DENSITY_NAMES, density, first_data_line
from compare.files.text import Numbers, Text, read_text
from theory.model import Array, InputError, quoted

MAX_DATA_TIMES = 100
_ALIASES: Aliases = {
    "site": ("site", "sites", "l", "ell", "ring", "position", "i"),
    "density": DENSITY_NAMES,
    "error": (
        "error",
        "err",
        "errors",
        "density_error",
        "stderr",
        "std_error",
        "standard_error",
        "sigma",
        "σ",
    ),
    "time": ("time", "times", "t"),
}


@dataclass(frozen=True)
class Profile:
    """Densities at some `sites`, at a `time` or, for None, in the steady state."""

    time: float | None
    sites: NDArray[np.int64]
    density: Array
    error: Array | None


def read_profiles(path: str | os.PathLike[str], sites: int) -> tuple[list[Profile], list[str]]:
    """The profiles in a file, the steady one first, and notices on how it was read."""
    text = read_text(path)
    table = find_table(text, _ALIASES, lambda found: {"site", "density"} <= found) or _without_header(text)
    unread = [quoted(name) for n, name in enumerate(table.header) if n not in table.columns.values()]
    if unread:
        text.notice(f"not read: {', '.join(unread)}")
    by_time: dict[float, dict[int, tuple[float, float | None]]] = {}
    for row in table.rows:
        with text.blame(row.line):
            cells = table.cells(row)
            site = table.numbers.whole(cells["site"], "site")
            if not 1 <= site <= sites:
                raise InputError(f"site {site} is outside 1–{sites}")
            is_steady = cells.get("time", "").casefold() in ("", "steady", "inf", "∞")
            profile = by_time.setdefault(-1 if is_steady else _measure(table.numbers, cells, "time", math.inf), {})
            if site in profile:
                raise InputError(f"site {site} is given twice; profiles at several times need a time column")
            error = _measure(table.numbers, cells, "error", 1) if cells.get("error") else None
            if profile and (error is None) != (next(iter(profile.values()))[1] is None):
                raise InputError("give an error for every site of a profile, or for none")
            profile[site] = density(table.numbers, cells["density"]), error
    if not 1 <= len(by_time) <= MAX_DATA_TIMES:
        raise text.error(None, f"{len(by_time)} profiles; give from 1 to {MAX_DATA_TIMES}")

    profiles = []
    for time, points in sorted(by_time.items()):
        values, errors = zip(*(points[site] for site in sorted(points)), strict=True)
        spread = None if errors[0] is None else np.array(errors)
        profiles.append(Profile(None if time < 0 else time, np.array(sorted(points)), np.array(values), spread))
    return profiles, text.notices


def _measure(numbers: Numbers, cells: dict[str, str], name: str, below: float) -> float:
    value = numbers.real(cells[name], name)
    if not 0 <= value < below:
        raise InputError(f"{name} {quoted(cells[name])} is negative or too large")
    return value


def _without_header(text: Text) -> Table:
    first = first_data_line(text)
    delimiter = delimiter_of(text, first)
    rows = list(text.rows(delimiter, first))
    width = max(n + 1 for n, cell in enumerate(rows[0].cells) if cell)
    # A header with other names could mean another order, so only a bare file is read by position.
    if not 2 <= width <= len(_ALIASES) or (width > 2 and text.notices):
        raise text.error(first, "expected a header with the columns site, density, and optionally error and time")
    names = list(_ALIASES)[:width]
    text.notice(f"no header, so the columns were read as {', '.join(names)}")
    numbers = Numbers((cell for row in rows for cell in row.cells), delimiter)
    return Table(names, {name: n for n, name in enumerate(names)}, rows, delimiter, numbers, True)
