"""Finding the header of a table, and with it the delimiter."""

from __future__ import annotations

import re
from collections.abc import Callable, Container, Mapping, Sequence
from dataclasses import dataclass

from compare.files.text import DELIMITERS, SPACES, Numbers, Row, Text, is_comment, split
from theory.model import InputError, quoted
from theory.model.headings import INDEX_NAMES, check_heading, column_name
from theory.model.places import Keys

_TEXT_COLUMNS = ("source", "target", "label", "bond_rates", "graph")
_HEADER_WITHIN = 200  # lines
_UNIT = re.compile(r"(?:[(\[](?![\d\s./+-]+[)\]]$)[^()]*[)\]]|1/[^\W\d]+|[-–—]?|s|sweeps|dimensionless)")

# For each column that we know, the names that it may go by. An earlier name wins over a later one.
Aliases = Mapping[str, Sequence[str]]


@dataclass(frozen=True)
class Table:
    """`columns` gives the position in `header` of each known column that the file has."""

    header: list[str]
    columns: dict[str, int]
    rows: list[Row]
    delimiter: str
    numbers: Numbers
    is_delimited: bool  # The header has more than spaces between its names, so it is not a sentence.

    def cells(self, row: Row) -> dict[str, str]:
        """The known cells of a row. A row that does not fit the header may have slipped, so it is an error."""
        if any(row.cells[len(self.header) :]):
            raise InputError(
                f"{len(row.cells)} cells under a header of {len(self.header)}; "
                "a cell that holds the delimiter, such as a decimal comma, needs quotation marks"
            )
        # Between spaces an empty cell leaves no trace, so there every cell must be present.
        if len(row.cells) < (len(self.header) if self.delimiter == SPACES else max(self.columns.values()) + 1):
            raise InputError(f"only {len(row.cells)} cells under a header of {len(self.header)}")
        return {name: row.cells[position] for name, position in self.columns.items()}

    def keys_besides(self, positions: Container[int]) -> list[Keys]:
        return other_columns(self.header, self.rows, positions)

    def names_besides(self, positions: Container[int]) -> list[str]:
        """The other columns, as a note on what was skipped names them."""
        return [quoted(name) if name else "the index" for n, name in enumerate(self.header) if n not in positions]


def other_columns(header: Sequence[str], rows: Sequence[Row], positions: Container[int]) -> list[Keys]:
    """The columns that are at none of `positions`, without any that are empty. There may be no `header`."""
    columns = (
        Keys(header[n] if header else None, [row.cells[n] if n < len(row.cells) else "" for row in rows])
        for n in range(len(header) or max((len(row.cells) for row in rows), default=0))
        if n not in positions
    )
    return [column for column in columns if any(column.cells)]


def find_table(text: Text, aliases: Aliases, suffices: Callable[[set[str]], bool]) -> Table | None:
    """The table under the first line whose known names suffice. That line may be a comment, as numpy writes it."""
    candidates: list[tuple[int, str, list[str]]] = []
    for number, line in enumerate(text.lines[:_HEADER_WITHIN], 1):
        if candidates and is_numeric(line):
            break
        for delimiter in DELIMITERS:
            header = split(re.sub(r"^\s*#+\s*(?=[^\s,;|])|(?<=\w) +# .*", "", line), delimiter)
            if (len(header) > 1 or delimiter == SPACES) and suffices(set(_known(header, aliases))):
                candidates.append((number, delimiter, header))
                break
        # A title may mention the names too, but then the real header follows it.
        if candidates and candidates[-1][0] == number and not is_comment(line) and candidates[-1][1] != SPACES:
            break
    if not candidates:
        return None

    number, delimiter, header = candidates[-1]
    is_delimited = delimiter != SPACES
    for above, line in enumerate(text.lines[: number - 1], 1):
        if is_numeric(line) and not re.search(r"[^\W\dedED]|\d[-/.]\d+[-/.]\d", line):
            raise text.error(above, "numbers stand above the header")
    names = [column_name(cell) for cell in header]
    columns = _known(header, aliases)
    for position in columns.values():
        if names.count(names[position]) > 1:
            raise text.error(number, f"two columns are named {header[position]}")
    if is_comment(text.lines[number - 1]) or len(header) == 1:
        delimiter = delimiter_of(text, number + 1, len(header))
    while not header[-1]:
        header.pop()
    rows = text.rows(delimiter, number + 1, len(header))
    rows = [row for row in rows if [column_name(cell) for cell in row.cells] != names]
    if _has_row_names(text, rows, names[: len(header)], delimiter):
        header, columns = ["", *header], {name: position + 1 for name, position in columns.items()}
    if rows and len(header) > 1 and _is_units(rows[0], columns) and not {"bond_rates", "graph"} & columns.keys():
        for unit in (cell for n, cell in enumerate(rows[0].cells) if n in (columns.get("value"), columns.get("rate"))):
            with text.blame(rows[0].line):
                check_heading(unit, "rates", "If this unit is wrong, remove its row", is_title=True)
        text.skipped.append(f"the units on line {rows.pop(0).line}")
    numeric = [position for name, position in columns.items() if name not in _TEXT_COLUMNS]
    cells = (row.cells[position] for row in rows for position in numeric if position < len(row.cells))
    return Table(header, columns, rows, delimiter, Numbers(cells, delimiter), is_delimited)


def _has_row_names(text: Text, rows: list[Row], names: list[str], delimiter: str) -> bool:
    """R's write.table, and a printed DataFrame, put no name over their first column."""
    if len(names) < 2 or {len(row.cells) for row in rows} != {len(names) + 1} or not all(row.cells[-1] for row in rows):
        return False
    if all(text.lines[row.line - 1].startswith(f'"{row.cells[0]}"') for row in rows) and not all(
        text.lines[row.line - 1].count('"') == 2 * len(row.cells) for row in rows
    ):
        return len({row.cells[0] for row in rows}) == len(rows)
    # Otherwise the cell too many may be a decimal comma, or a last column that has no name.
    is_own_count = names[0] in (*INDEX_NAMES, "x") and any(re.match(r"\d*[.,]\d", row.cells[1]) for row in rows)
    return delimiter != "," and len(rows) > 1 and counts_up([row.cells[0] for row in rows]) and not is_own_count


def _is_units(row: Row, columns: Mapping[str, int]) -> bool:
    """A blank or a dash may be a missing value, so it is a unit only beside others."""
    known = [cell for n, cell in enumerate(row.cells) if n in columns.values()]
    return all(map(_UNIT.fullmatch, known if any(cell.strip("-–—") for cell in known) else row.cells))


def counts_up(cells: list[str]) -> bool:
    try:
        values = [float(cell.lower().replace("d", "e")) for cell in cells]
    except ValueError:
        return False
    return values[0] in (0, 1) and all(value == values[0] + n for n, value in enumerate(values))


def _known(header: list[str], aliases: Aliases) -> dict[str, int]:
    names = [column_name(cell) for cell in header]
    found = {column: [names.index(name) for name in known if name in names] for column, known in aliases.items()}
    return {column: positions[0] for column, positions in found.items() if positions}


def is_numeric(line: str) -> bool:
    """Whether a line begins as a number does."""
    return bool(re.match(r"""[\s"',;|]*([+−-]?[.,]?\d|[(]+\s*\d|[+-]?sqrt)""", line, re.IGNORECASE))


def delimiter_of(text: Text, first_line: int, width: int | None = None) -> str:
    """The delimiter of the rows from `first_line`, where no header shows it."""
    body = [line.partition("#")[0].strip(" ") for line in text.lines[first_line - 1 : first_line + _HEADER_WITHIN]]
    for delimiter in ("\t", ";", "|"):
        if any(delimiter in line.lstrip("\t") for line in body):
            return delimiter
    # In "0,5 0,25" spaces divide the cells, and in "0.5, 0.25" commas do.
    unquoted = [re.sub(r'"[^"]*"', "0", line) for line in body]
    spaced = any(re.search(r"[\d)]\s+[\d.(s]", line) for line in unquoted)
    commas = any("," in line for line in unquoted)
    lone_commas = any(re.search(r",(?!\d)|\.\d*,", line) for line in unquoted)
    return "," if commas and not spaced and (width != 1 or lone_commas) else SPACES
