"""Files that hold one list of numbers: `--bond-rates` and `--start`."""

from __future__ import annotations

import os
import re
from typing import NamedTuple, TypeAlias

from compare.files.columns import Aliases, Table, find_table
from compare.files.grid import INDEX_NAMES, Grid, counts_up, find_grid
from compare.files.printed import unwrap
from compare.files.text import Numbers, Text, column_name, read_text
from theory.model import InputError, Rate, quoted

RATE_NAMES = ("rate", "rates", "bond_rate", "bond_rates", "value")
DENSITY_NAMES = ("density", "densities", "rho", "ρ", "occupancy", "occupation", "start", "value")

Column: TypeAlias = "str | int | None"


class Entry(NamedTuple):
    line: int
    cell: str


class _Found(NamedTuple):
    entries: list[Entry]
    numbers: Numbers
    source: str = ""


def read_rates(
    path: str | os.PathLike[str], count: int | None = None, column: Column = None
) -> tuple[list[Rate], list[str]]:
    """The rates in a file, of which there may be a known `count`, and notices on how it was read."""
    text = read_text(path)
    entries, numbers, source = _list(text, RATE_NAMES, count, column)
    rates = []
    for line, cell in entries:
        with text.blame(line):
            rates.append(Rate(numbers.text(cell)))
    if count not in (None, len(rates)):
        raise text.error(None, f"{len(rates)} rates for --bond-rates, but these --sites need {count}")
    return rates, text.account(f"{len(rates)} rates{source}")


def read_densities(path: str | os.PathLike[str], sites: int, column: Column = None) -> tuple[list[float], list[str]]:
    """The `sites` densities in a file, and notices on how it was read."""
    text = read_text(path)
    entries, numbers, source = _list(text, DENSITY_NAMES, sites, column)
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


def _list(text: Text, names: tuple[str, ...], expected: int | None, column: Column) -> _Found:
    unwrap(text)
    aliases: Aliases = {"value": names if column is None else (column_name(str(column)),), "index": INDEX_NAMES}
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
    return found if grid.header and len(grid.rows) > 1 else _without_false_first(text, found, expected)


def _from_table(text: Text, table: Table) -> _Found:
    entries, indices, position = [], [], table.columns["value"]
    for row in table.rows:
        with text.blame(row.line):
            cells = table.cells(row)
            entries.append(Entry(row.line, cells["value"]))
            indices.append(table.numbers.whole(cells["index"], "index") if "index" in cells else len(entries))
    text.skipped += table.names_besides([position])
    return _Found(
        _in_order(text, entries, indices),
        table.numbers,
        f" from column {position + 1}, {quoted(table.header[position])}",
    )


def _from_grid(text: Text, grid: Grid, name: str, expected: int | None, column: Column) -> _Found:
    rows, width = grid.rows, grid.width
    everything = [Entry(row.line, cell) for row in rows for cell in row.cells]
    if width == 1 and grid.header and column_name(grid.header[0]) in INDEX_NAMES:
        raise text.error(grid.header_line, f"its only column is {quoted(grid.header[0])}, which holds no values")
    is_indexed = len(rows) > 1 and width != 1 and counts_up([row.cells[0] for row in rows])
    labels = [n for n in range(width) if width > 1 and grid.is_label(n)]
    is_one_list = (
        text.is_flat
        or width == 1
        or (not labels and (len(rows) == 1 or (len(everything) == expected and not grid.header)))
    )
    if column is not None and not text.is_flat and not (is_one_list and str(column) == "1" and len(rows) == 1):
        position = grid.position(text, column)
    elif is_one_list:
        text.skipped += [f"the header on line {grid.header_line}"] * bool(grid.header)
        return _Found(everything, grid.numbers)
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
    return _Found(
        [Entry(row.line, row.cells[position]) for row in rows], grid.numbers, f" from {grid.describe(position)}"
    )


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


def _in_order(text: Text, entries: list[Entry], indices: list[int]) -> list[Entry]:
    if not entries:
        raise text.error(None, "holds no numbers")
    ordered = sorted(zip(indices, entries, strict=True))
    for position, (index, entry) in enumerate(ordered):
        if index != ordered[0][0] + position:
            raise text.error(entry.line, f"index {index} is repeated, or the one before it is missing")
    return [entry for _, entry in ordered]
