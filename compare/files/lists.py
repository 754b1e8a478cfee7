"""Files that hold one list of numbers: `--bond-rates` and `--start`."""

from __future__ import annotations

import os
import re
from typing import NamedTuple

from compare.files.columns import Aliases, Table, delimiter_of, find_table, is_numeric
from compare.files.text import SPACES, Numbers, Row, Text, column_name, is_comment, read_text
from theory.model import InputError, Rate, quoted

RATE_NAMES = ("rate", "rates", "bond_rate", "bond_rates", "value")
DENSITY_NAMES = ("density", "densities", "rho", "ρ", "start", "value")
_INDEX_NAMES = ("site", "bond", "link", "index", "l", "ring", "i")
_MISSING = re.compile(r"\W*(nan|inf|infinity|na|n/a|null|none)\W*", re.IGNORECASE)


class Entry(NamedTuple):
    line: int
    cell: str


def read_rates(path: str | os.PathLike[str]) -> tuple[list[Rate], list[str]]:
    """The rates in a file, and notices on how it was read."""
    text = read_text(path)
    entries, numbers = _entries(text, RATE_NAMES, None)
    rates = []
    for line, cell in entries:
        with text.blame(line):
            rates.append(Rate(numbers.text(cell)))
    return rates, text.notices


def read_densities(path: str | os.PathLike[str], sites: int) -> tuple[list[float], list[str]]:
    """The `sites` densities in a file, and notices on how it was read."""
    text = read_text(path)
    entries, numbers = _entries(text, DENSITY_NAMES, sites)
    densities = []
    for line, cell in entries:
        with text.blame(line):
            densities.append(density(numbers, cell))
    if len(densities) != sites:
        raise text.error(None, f"{len(densities)} densities, but the system has {sites} sites")
    return densities, text.notices


def density(numbers: Numbers, cell: str) -> float:
    value = numbers.real(cell, "density")
    if not 0 <= value <= 1:
        raise InputError(f"density {quoted(cell)} is outside 0–1")
    return value


def first_data_line(text: Text) -> int:
    """The line after any titles. A title has a word in it, so a mistyped number is never taken for one."""
    for number, line in enumerate(text.lines, 1):
        if is_comment(line) or not line.strip(' \t,;|"'):
            continue
        has_word = re.search(r"[^\W\d]{2}|^[^\d#]+$", re.sub("(?i)sqrt", "", line.partition("#")[0]))
        is_dated_or_counted = re.match(r"\W*[\d./-]+ +[^\W\d]{3}", line) and len(line.split()) > 2
        if not has_word or _MISSING.fullmatch(line) or (is_numeric(line) and not is_dated_or_counted):
            return number
        if column_name(line) in _INDEX_NAMES:
            raise text.error(number, f"its only column is {quoted(line)}, which holds no values")
        text.notice(f"line {number}, {quoted(line)}, was taken as a title")
    raise text.error(None, "holds no numbers")


def _entries(text: Text, names: tuple[str, ...], expected: int | None) -> tuple[list[Entry], Numbers]:
    aliases: Aliases = {"value": names, "index": _INDEX_NAMES, "error": ("error", "err", "sigma")}
    table = find_table(text, aliases, lambda found: "value" in found)
    if table is not None and _has_columns(table):
        text.notice(f"the column {quoted(table.header[table.columns['value']])} was read")
        entries, indices = [], []
        for row in table.rows:
            with text.blame(row.line):
                cells = table.cells(row)
                entries.append(Entry(row.line, cells["value"]))
                indices.append(table.numbers.whole(cells["index"], "index") if "index" in cells else len(entries))
        return _in_order(text, entries, indices), table.numbers

    first = first_data_line(text)
    delimiter = _list_delimiter(text, first, expected)
    rows = [Row(row.line, _trimmed(row.cells)) for row in text.rows(delimiter, first)]
    numbers = Numbers((cell for row in rows for cell in row.cells), delimiter)
    widths = [len(row.cells) for row in rows]
    is_indexed = len(rows) > 1 and _counts_up([row.cells[0] for row in rows])
    if is_indexed and set(widths) == {2} and sum(widths) != expected:
        text.notice("the first column was taken as an index")
        return [Entry(row.line, row.cells[1]) for row in rows], numbers
    # Fortran and numpy wrap a long list into equal lines and a shorter last one.
    is_wrapped = len(set(widths[:-1])) <= 1 and widths[-1] < widths[0] and not is_indexed
    if len(rows) > 1 and max(widths) > 1 and not is_wrapped and sum(widths) != expected:
        line = next(row.line for row in rows if len(row.cells) > 1)
        raise text.error(line, f"several columns; keep one, or put the header '{names[0]}' over the right one")
    if len(rows) > 1 and max(widths) > 1:
        text.notice(f"{sum(widths)} numbers were read, line by line")
    return [Entry(row.line, cell) for row in rows for cell in row.cells], numbers


def _has_columns(table: Table) -> bool:
    """Whether this is a real table. A title such as "Rates, run 3" above a plain list can pass for a header."""
    if not 1 < len(table.header) <= max((len(row.cells) for row in table.rows), default=len(table.header)):
        return False
    could_be_decimal_commas = all(re.fullmatch(r"\d+(,\d+)?", table.delimiter.join(row.cells)) for row in table.rows)
    return len(table.columns) > 1 or (table.is_delimited and len(table.rows) > 1 and not could_be_decimal_commas)


def _list_delimiter(text: Text, first: int, expected: int | None) -> str:
    """As `delimiter_of`, but a column of cells like 0,5 has decimal commas."""
    delimiter = delimiter_of(text, first)
    lines = [(row.line, " ".join(row.cells)) for row in text.rows(SPACES, first)]
    if delimiter != "," or not all(
        re.fullmatch(r"(?i)[+-]?\d+(,\d+)?([ed][+-]?\d+)?|[\d,]+/\d+", line) for _, line in lines
    ):
        return delimiter
    if expected is not None:
        return SPACES if len(lines) == expected else delimiter
    if len(lines) == 1 or _counts_up([line.partition(",")[0] for _, line in lines]):
        raise text.error(
            lines[0][0],
            f"{quoted(lines[0][1])} could be one number or two; use points, or semicolons between numbers",
        )
    text.notice("commas were read as decimal commas")
    return SPACES


def _trimmed(cells: list[str]) -> list[str]:
    filled = [n for n, cell in enumerate(cells) if cell]
    return cells[filled[0] : filled[-1] + 1]


def _counts_up(cells: list[str]) -> bool:
    try:
        values = [float(cell.lower().replace("d", "e")) for cell in cells]
    except ValueError:
        return False
    return values[0] in (0, 1) and all(value == values[0] + n for n, value in enumerate(values))


def _in_order(text: Text, entries: list[Entry], indices: list[int]) -> list[Entry]:
    if not entries:
        raise text.error(None, "holds no numbers")
    ordered = sorted(zip(indices, entries, strict=True))
    for position, (index, entry) in enumerate(ordered):
        if index != ordered[0][0] + position:
            raise text.error(entry.line, f"index {index} is repeated, or the one before it is missing")
    return [entry for _, entry in ordered]
