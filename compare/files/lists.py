"""Files that hold one list of numbers: `--bond-rates` and `--start`."""

from __future__ import annotations

import itertools
import math
import os
import re
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from compare.files.columns import Aliases, Table, counts_up, find_table, other_columns
from compare.files.grid import Grid, find_grid
from compare.files.printed import unwrap
from compare.files.text import Numbers, Text, is_comment, read_text
from theory.model import InputError, Rate, quoted
from theory.model.headings import (
    DENSITY_NAMES,
    INDEX_NAMES,
    LABEL_NAMES,
    RATE_NAMES,
    TIME_NAMES,
    check_heading,
    column_name,
    is_total,
)
from theory.model.places import Keys, ordering

_NAMES = {"rates": RATE_NAMES, "densities": DENSITY_NAMES}

Column: TypeAlias = "str | int | None"


class Entry(NamedTuple):
    line: int
    cell: str


class _Found(NamedTuple):
    entries: list[Entry]
    numbers: Numbers
    source: str = ""
    heading: str = ""
    keys: Sequence[Keys] = ()


def read_rates(
    path: str | os.PathLike[str], count: int | None = None, column: Column = None
) -> tuple[list[Rate], list[str]]:
    """The rates in a file, of which there may be a known `count`, and notices on how it was read."""
    text = read_text(path)
    entries, numbers, source, *_ = _list(text, "rates", count, column)
    rates = []
    for line, cell in entries:
        with text.blame(line):
            rates.append(Rate(numbers.text(cell)))
    if len(rates) > 2 and math.isclose(rates[-1], math.fsum(rates[:-1]), rel_tol=1e-4):
        last = entries[-1].line
        if any(is_total(line.partition("#")[2]) for line in text.lines[last - 2 : last]):
            raise text.error(last, "this is the total of the others, and no bond; leave it out")
        if count is None and len(rates) > 3:
            text.notice(f"line {last}: the last rate is the sum of the others; if it is a total, leave it out")
    if count not in (None, len(rates)):
        raise text.error(None, f"{len(rates)} rates for --bond-rates, but these --sites need {count}")
    return rates, text.account(f"{len(rates)} rates{source}")


def read_densities(
    path: str | os.PathLike[str], sites: int, column: Column = None, labels: Sequence[str] | None = None
) -> tuple[list[float], list[str]]:
    """The `sites` densities in a file, in the order of any graph's `labels`, and notices on how it was read."""
    text = read_text(path)
    entries, numbers, source, *_ = _list(text, "densities", sites, column, labels)
    densities = []
    for line, cell in entries:
        with text.blame(line):
            densities.append(density(numbers, cell))
    if len(densities) != sites:
        raise text.error(None, f"{len(densities)} densities, but the system has {sites} sites")
    return densities, text.account(f"{sites} densities{source}")


def density(numbers: Numbers, cell: str) -> float:
    value = numbers.real(cell, "density")
    if not 0 <= value <= 1:
        raise InputError(f"density {quoted(cell)} is outside 0–1")
    return value


def _list(
    text: Text, quantity: str, expected: int | None, column: Column, labels: Sequence[str] | None = None
) -> _Found:
    """The entries in the order of their sites or bonds."""
    written = list(text.lines)
    unwrap(text)
    found = _find(text, _NAMES[quantity], expected, column)
    if not found.entries:
        raise text.error(None, "holds no numbers")
    if column is None:
        _check_headings(text, written, found, quantity)
    _check_gaps(text, written, found, expected)
    with text.blame_item([entry.line for entry in found.entries]):
        order = ordering(found.keys, len(found.entries), labels)
    if order != sorted(order):
        text.notice("the values were put in the order of their labels or numbers")
    return found._replace(entries=[found.entries[row] for row in order])


def _check_headings(text: Text, written: list[str], found: _Found, quantity: str) -> None:
    """The values' own heading counts. So do titles, comments and a variable's name, unless the heading is plain."""
    remedy = f"If they are {quantity}, choose their column with --column"
    with text.blame(None):
        check_heading(found.heading, quantity, remedy)
    for keys in found.keys:
        if quantity == "densities" and keys.name in TIME_NAMES and len(set(keys.cells)) > 1:
            raise text.error(None, "its densities are at several times, but a start is one profile")
    if column_name(found.heading) in _NAMES[quantity][:-1]:
        return
    for number, line in enumerate(written, 1):
        is_header = bool(found.heading) and found.heading in line and len(found.keys) > 0
        is_above = number < found.entries[0].line and not is_header
        name = re.match(r"\s*([^\W\d][\w.]*)\s*(?:=|<-)|Name: ([^,]*)", line)
        if name or is_above:
            with text.blame(number):
                check_heading(name[1] or name[2] if name else line, quantity, remedy, is_title=True)


def _check_gaps(text: Text, written: list[str], found: _Found, expected: int | None) -> None:
    """A spreadsheet saves a missing value as an empty row, which would cost the list a site."""
    lines = [entry.line for entry in found.entries]
    if expected == len(lines) or text.is_flat:
        return
    if len(set(lines)) == 1 < len(lines) and not found.keys and re.match(r"\s*(\"\")?[,;]", written[lines[0] - 1]):
        raise text.error(lines[0], "the first cell is empty, and may be a missing value")
    gaps = [range(first + 1, second) for first, second in itertools.pairwise(lines)]
    if all(gaps) or len(set(lines)) < len(lines) or any(counts_up(list(each.cells)) for each in found.keys):
        return  # The file is double-spaced, or its rows are not single values, or their numbers show any loss.
    if found.heading and not found.keys and written[max(lines[0] - 2, 0)] == "" and expected is None:
        text.notice(f"line {lines[0] - 1} is empty; if a value is missing there, the system lacks a site")
    for gap in filter(None, gaps):
        skipped = [written[number - 1] for number in gap if number <= len(written)]
        is_row = not found.keys or any(line.strip(" ") for line in skipped)
        if skipped and is_row and not any(is_comment(line) or re.search(r"\w", line) for line in skipped):
            raise text.error(gap[0], "an empty row may be a missing value; fill it, remove it, or give --sites")


def _find(text: Text, names: tuple[str, ...], expected: int | None, column: Column) -> _Found:
    aliases: Aliases = {
        "value": names if column is None else (column_name(str(column)),),
        "index": INDEX_NAMES,
        "label": LABEL_NAMES,
    }
    is_named = column is None or not str(column).strip().isdecimal()
    table = (
        find_table(text, {**aliases, "error": ("error", "err", "sigma")}, lambda found: "value" in found)
        if is_named
        else None
    )
    if table is not None and _has_columns(table):
        return _from_table(text, table)
    text.skipped.clear()
    grid = find_grid(text, expected)
    found = _from_grid(text, grid, names[0], expected, column)
    return found if found.keys or (grid.header and len(grid.rows) > 1) else _without_false_first(text, found, expected)


def _from_table(text: Text, table: Table) -> _Found:
    entries, position = [], table.columns["value"]
    for row in table.rows:
        with text.blame(row.line):
            entries.append(Entry(row.line, table.cells(row)["value"]))
    text.skipped += table.names_besides([position])
    heading = table.header[position]
    source = f" from column {position + 1}, {quoted(heading)}"
    return _Found(entries, table.numbers, source, heading, table.keys_besides([position]))


def _from_grid(text: Text, grid: Grid, name: str, expected: int | None, column: Column) -> _Found:
    rows, width = grid.rows, grid.width
    everything = [Entry(row.line, cell) for row in rows for cell in row.cells]
    if width == 1 and grid.header and column_name(grid.header[0]) in INDEX_NAMES:
        raise text.error(grid.header_line, f"its only column is {quoted(grid.header[0])}, which holds no values")
    is_headed_index = bool(grid.header) and column_name(grid.header[0]) in ("", *INDEX_NAMES)
    is_indexed = len(rows) > 1 and width != 1 and (is_headed_index or counts_up([row.cells[0] for row in rows]))
    labels = [n for n in range(width) if width > 1 and grid.is_label(n)]
    is_one_list = (
        text.is_flat
        or width == 1
        or (not labels and (len(rows) == 1 or (len(everything) == expected and not (grid.header or is_indexed))))
    )
    if column is not None and not text.is_flat and not (is_one_list and str(column) == "1" and len(rows) == 1):
        position = grid.position(text, column)
    elif is_one_list:
        text.skipped += [f"the header on line {grid.header_line}"] * bool(grid.header)
        if width == 1 or text.is_flat or not grid.header:
            return _Found(everything, grid.numbers, heading=grid.header[0] if width == 1 and grid.header else "")
        # One row, whose header names its sites or bonds. pandas puts its index first.
        first = int(not grid.header[0])
        if width == first + 1:
            return _Found(everything[first:], grid.numbers, heading=grid.header[first])
        return _Found(everything[first:], grid.numbers, keys=[Keys("", grid.header[first:])])
    elif len(values := [n for n in range(width) if n not in labels and not (n == 0 and is_indexed)]) == 1:
        (position,) = values
    else:
        # Fortran and numpy wrap a long list into equal lines and a shorter last one.
        widths = [len(row.cells) for row in rows]
        if len(set(widths[:-1])) <= 1 and widths[-1] < widths[0] and not is_indexed:
            return _Found(everything, grid.numbers, ", line by line")
        line = next(row.line for row in rows if len(row.cells) > 1)
        if width and not values:
            raise text.error(line, "it has an index or labels, but no values")
        raise text.error(line, f"several columns; choose one with --column, or put the header '{name}' over it")
    others = (n for n in range(width) if n != position)
    text.skipped += [
        "the index" if n == 0 and is_indexed else "the labels" if n in labels else f"column {n + 1}" for n in others
    ]
    entries = [Entry(row.line, row.cells[position]) for row in rows]
    heading, keys = grid.header[position] if grid.header else "", other_columns(grid.header, rows, [position])
    return _Found(entries, grid.numbers, f" from {grid.describe(position)}", heading, keys)


def _without_false_first(text: Text, found: _Found, expected: int | None) -> _Found:
    """pandas heads a list with 0, and many programs with its length. Only a known length can settle it."""
    (line, first), rest = found.entries[0], found.entries[1:]
    suspicion = {"0": "the header that pandas writes", str(len(rest)): "the count of the values"}.get(first)
    if suspicion is None or not rest or expected == len(found.entries):
        return found
    if expected == len(rest):
        text.skipped.append(f"the {first} on line {line}, as {suspicion}")
        return found._replace(entries=rest)
    if expected is None:
        text.notice(f"line {line}: {first} was read as a value, but may be {suspicion}; --sites would settle it")
    return found


def _has_columns(table: Table) -> bool:
    """Whether this is a real table. A title such as "Rates, run 3" above a plain list can pass for a header."""
    if not 1 < len(table.header) <= max((len(row.cells) for row in table.rows), default=len(table.header)):
        return False
    could_be_decimal_commas = all(re.fullmatch(r"\d+(,\d+)?", table.delimiter.join(row.cells)) for row in table.rows)
    return (
        len(table.columns) > 1
        or (table.is_delimited and not table.header[0])
        or (table.is_delimited and len(table.rows) > 1 and not could_be_decimal_commas)
    )
