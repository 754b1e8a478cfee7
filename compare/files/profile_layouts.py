"""Which cell of a profile file is what: a site, a density, an error or a time."""

from __future__ import annotations

import bisect
import re
from collections.abc import Iterator
from typing import NamedTuple

from compare.files.columns import Aliases, Table, counts_up, find_table, is_numeric
from compare.files.grid import Grid, find_grid
from compare.files.lists import Column
from compare.files.text import Numbers, Text, is_comment
from theory.model import quoted
from theory.model.headings import DENSITY_NAMES, LABEL_NAMES, check_heading, column_name

STEADY = ("", "steady", "inf", "infinity", "∞")
_ALIASES: Aliases = {
    "site": ("site", "sites", "l", "ell", "ℓ", "ring", "position", "pos", "x", "x/l", "l/l", "x/n", "i", "index"),
    "density": (*DENSITY_NAMES, "mean_density", "<n>", "⟨n⟩", "profile"),
    "error": ("error", "err", "errors", "density_error", "stderr", "std_error", "standard_error", "sem", "sigma", "σ"),
    "time": ("time", "times", "t"),
}
_KNOWN = {name for names in _ALIASES.values() for name in names} | {"current", "j", "flux", "flow"}
_VALUE = r"(\d+(?:[.,]\d+)?(?:[ed][+-]?\d+)?|\.\d+|inf(?:inity)?|∞)(?![\d:]|[./-]\d)"
# "t = 5" after nothing, a mark or one of a few words. "burn-in time = 5" and "dt = 5" are other times.
_TIME = re.compile(
    rf"(?i)(?:(?:^|[^\w\s-]|\d\s)\s*|\b(?:at|for|profile|density|rho|snapshot)[\s_]+)(?:t|time)\s*[=:]\s*{_VALUE}"
)
_COLUMN_TIME = re.compile(rf"(?i)(?:(.*?)[\W_]*(?<![a-z])(?:t|time)[\s_=:]*|(.*?)\(|){_VALUE}\)?")


class Record(NamedTuple):
    """One point as text. With no `site`, the points of a profile are in order, unless their `keys` say otherwise.

    Those are the heading and the cell of each column that is no density, error or time.
    """

    line: int
    density: str
    site: str | None = None
    error: str = ""
    time: str = ""
    keys: tuple[tuple[str | None, str], ...] = ()


class Layout(NamedTuple):
    records: list[Record]
    numbers: Numbers
    source: str


def find_layout(text: Text, sites: int, column: Column) -> Layout:
    marks = _time_marks(text)
    layout = _by_columns(text, sites, column)
    records, lines = [], sorted(marks)
    for record in layout.records:
        earlier = bisect.bisect(lines, record.line)
        mark = marks[lines[earlier - 1]] if earlier else ""
        if lines and not earlier and not record.time:
            raise text.error(lines[0], "a time stands below values that have none; put each time above its profile")
        records.append(record._replace(time=record.time or mark))
    return layout._replace(records=records)


def _time_marks(text: Text) -> dict[int, str]:
    """By line, the time that a comment or a title gives to what follows it."""
    marks = {}
    for number, line in enumerate(text.lines, 1):
        times = _TIME.findall(line) or re.findall(rf"(?i)^\s*#\s*(?:t|time)\s+{_VALUE}\s*$", line)
        is_steady = re.fullmatch(r"(?i)\W*steady([ _-]state)?\W*", line)
        if is_steady or (len(times) == 1 and len(re.findall(r"(?i)(?<![a-z])(t|time)\s*=|steady", line)) <= 1):
            marks[number] = "steady" if is_steady else times[0].replace(",", ".")
            # The line could pass for a header, which it is only if it names the sites' column.
            words = re.split(r"[\s,;|]+", line)
            if not any(column_name(word) in _ALIASES["site"] for word in (words if is_comment(line) else words[:1])):
                text.lines[number - 1] = ""
        elif is_comment(line) and re.search(r"(?i)\b(t|time)\b\D{0,3}\d", line) and len(times) < 2:
            text.notice(f"line {number}, {quoted(line)}, was not taken as the profile's time; for that write # t = …")
    return marks


def _by_columns(text: Text, sites: int, column: Column) -> Layout:
    is_numbered = column is not None and str(column).strip().isdecimal()
    aliases = _ALIASES if column is None else {**_ALIASES, "density": (column_name(str(column)),)}
    has_times = any(
        len(re.findall(r"(?i)(?<![a-z])(t|time)[\s_=]*[\d.]|\([\d.]+\)", line)) > 1 for line in text.lines[:200]
    )
    aliases = {**aliases, "site": (*_ALIASES["site"], *LABEL_NAMES)}
    table = None if is_numbered or has_times else find_table(text, aliases, lambda found: {"site", "density"} <= found)
    if table is not None:
        position = table.columns["density"]
        text.skipped += table.names_besides(table.columns.values())
        return Layout(
            list(_records(text, table)), table.numbers, f"column {position + 1}, {quoted(table.header[position])}"
        )
    return _from_grid(text, find_grid(text, sites), sites, column)


def _records(text: Text, table: Table) -> Iterator[Record]:
    values = {position for name, position in table.columns.items() if name != "site"}
    headings = [name if any(table.header) else None for name in table.header]
    for row in table.rows:
        keys = tuple((name, (row.cells[n:] or [""])[0]) for n, name in enumerate(headings) if n not in values)
        with text.blame(row.line):
            yield Record(row.line, **table.cells(row), keys=keys)


def _from_grid(text: Text, grid: Grid, sites: int, column: Column) -> Layout:
    names, width = [column_name(name) for name in grid.header], grid.width
    cells = [Record(row.line, cell) for row in grid.rows for cell in row.cells]
    is_row = max(len(row.cells) for row in grid.rows) == sites > len(_ALIASES) and not grid.header
    if width == 1 or text.is_flat or (column is None and (is_row or (len(grid.rows) == 1 and width == sites > 2))):
        if width == 1 and names and names[0] in _KNOWN - {*_ALIASES["density"], "x"} and column is None:
            raise text.error(grid.header_line, f"its only column is {quoted(grid.header[0])}, which is no density")
        if width == 1 and names and column is None:
            with text.blame(grid.header_line):
                check_heading(grid.header[0], "densities", "If they are densities, choose them with --column")
        if len(grid.rows) == 1 < width and grid.header and not text.is_flat:  # The header names the sites.
            cells = [cell._replace(keys=(("", name),)) for cell, name in zip(cells, grid.header, strict=True)]
        if len(cells) == sites + 1 and cells[0].density in ("0", str(sites)):
            text.skipped.append(f"the {cells[0].density} on line {cells.pop(0).line}, as a header")
        return Layout(cells, grid.numbers, "a bare list")

    # A line of words above the numbers is a title unless it shows itself to be a header.
    has_header = bool(names) and (
        not names[0]
        or grid.delimiter != " "
        or bool(_KNOWN & set(names))
        or (not is_comment(text.lines[grid.header_line - 1]) and width > 2)
    )
    columns = {
        key: names.index(name)
        for key, known in _ALIASES.items()
        for name in reversed(known)
        if has_header and name in names
    }
    if names[:1] == [""] and (columns.get("site") is None or width == 2):
        columns = {**columns, "site": 0} if counts_up(grid.column(0)[:sites]) else columns
    times = _column_times(grid) if grid.header else {}
    if column is not None:
        columns["density"] = grid.position(text, column)
        times = {n: time for n, time in times.items() if n == columns["density"]}
    if (
        "site" not in columns
        and 0 not in (*columns.values(), *times)
        and (not has_header or counts_up(grid.column(0)[:sites]))
    ):
        columns["site"] = 0
    if (
        not has_header
        and column is None
        and (not 2 <= len(grid.rows[0].cells) <= len(_ALIASES) or (width > 2 and text.skipped))
    ):
        raise text.error(
            grid.rows[0].line, "expected a header that names the columns; or give the density's with --column"
        )
    if not has_header and column is None and not times:
        columns = {name: n for n, name in enumerate(list(_ALIASES)[: len(grid.rows[0].cells)])}
        text.notice(f"no header, so the columns were read as {', '.join(columns)}")
    elif "density" not in columns and not times:
        # R calls a lone column x, and pandas 0.
        if names not in (["", "x"], ["", "0"]):
            raise text.error(
                grid.header_line, "expected a header that names the density; choose its column with --column"
            )
        columns["density"] = 1
    if times:
        columns.pop("error", None)
    used = {*columns.values(), *times}
    text.skipped += [grid.describe(n) for n in range(width) if n not in used]

    def records(position: int, time: str) -> Iterator[Record]:
        table = Table(
            grid.header or [""] * len(grid.rows[0].cells),
            columns | {"density": position},
            grid.rows,
            grid.delimiter,
            grid.numbers,
            True,
        )
        return (record._replace(time=record.time or time) for record in _records(text, table))

    found = [record for n, time in (times or {columns["density"]: ""}).items() for record in records(n, time)]
    return Layout(
        found,
        grid.numbers,
        "a column for each time" if len(times) > 1 else grid.describe(next(iter(times), columns.get("density", 0))),
    )


def _column_times(grid: Grid) -> dict[int, str]:
    """By position, the time of each column of densities that is named by one: t=5, rho(5), rho_t5, 5 or steady."""
    if grid.header[-1:] and [name for name in grid.header if is_numeric(name)] == [
        str(n) for n in range(len(grid.header) - 1)
    ]:
        return {}  # Only the numbers that pandas gives to columns without names.
    times = {}
    for position, name in enumerate(grid.header):
        match = _COLUMN_TIME.fullmatch(name.strip())
        if match and column_name(match.group(1) or match.group(2) or "") in ("", *_ALIASES["density"]):
            times[position] = match.group(3).replace(",", ".")
    steady = {n: "steady" for n, name in enumerate(grid.header) if column_name(name) in ("steady", "steady_state")}
    return times | steady if times else {}
