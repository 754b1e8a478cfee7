"""Rows of cells under a header whose names we may not know, or under none."""

from __future__ import annotations

import re
from dataclasses import dataclass

from compare.files.columns import counts_up, delimiter_of, is_numeric
from compare.files.text import SPACES, Numbers, Row, Text, is_comment, split
from theory.model import quoted
from theory.model.headings import column_name

_MISSING = re.compile(
    r"\W*(nan|nat|inf|infinity|na|n/a|n\.[ad]|null|none|missing|unknown)\W*|\s*[-–—?.]{1,2}\s*", re.IGNORECASE
)
_LABELLED = re.compile(r"""\s*(?:"?\d*"?[\s,;|]+)?"?[^\W\d][^\s,;|]*(?:[\s,;|]+"?[+-]?[.\d][^\s,;|]*)+[\s,;|]*""")


@dataclass(frozen=True)
class Grid:
    """`header` names the columns, or is empty. It stood on the line `header_line`."""

    header: list[str]
    header_line: int
    rows: list[Row]
    delimiter: str
    numbers: Numbers

    @property
    def width(self) -> int:
        """The number of columns, or 0 if the rows differ in it."""
        widths = {len(row.cells) for row in self.rows}
        return widths.pop() if len(widths) == 1 else 0

    def column(self, position: int) -> list[str]:
        return [row.cells[position] for row in self.rows]

    def describe(self, position: int) -> str:
        name = self.header[position] if self.header else ""
        return f"column {position + 1}" + (f", {quoted(name)}" if name else "")

    def is_label(self, position: int) -> bool:
        return not any(is_numeric(cell) or _MISSING.fullmatch(cell) for cell in self.column(position))

    def position(self, text: Text, column: str | int) -> int:
        """The column of this name or, failing that, of this number from 1."""
        names, wanted = [column_name(name) for name in self.header], str(column).strip()
        for matches in ([name == wanted for name in self.header], [name == column_name(wanted) for name in names]):
            if wanted and sum(matches) == 1 and self.width:
                return matches.index(True)
        if wanted.isdecimal() and 1 <= int(wanted) <= self.width:
            return int(wanted) - 1
        named = f", named {', '.join(map(quoted, filter(None, self.header[:12])))}" if any(self.header) else ""
        has = f"it has columns 1 to {self.width}{named}" if self.width else "its lines differ in length"
        raise text.error(None, f"--column {quoted(column)} names no single column; {has}")


def find_grid(text: Text, expected: int | None = None) -> Grid:
    """`expected` is the number of values in a list, if known, which settles what a comma is."""
    first, titles = _first_data_line(text)
    above = next((n for n in range(first - 1, 0, -1) if text.lines[n - 1].strip(" \t#-=|")), 0)
    heading = re.sub(r"^\s*#+\s*", "", text.lines[above - 1]) if above else ""
    delimiter = _delimiter(text, first, expected, heading)
    rows = text.rows(delimiter, first)
    if len(rows) > 1 and _is_numbered_header(rows):
        header, above = rows[0].cells, rows.pop(0).line
    else:
        header = split(heading, delimiter if delimiter in heading else SPACES)
    rows = [row for row in rows if row.cells != header]
    if not rows:
        raise text.error(None, "holds no numbers")
    if all(len(row.cells) == 1 for row in rows):  # In a lone column, pandas saves a missing value as "".
        for number in (n for n, line in enumerate(text.lines, 1) if re.fullmatch(r'\s*"\s*"\s*', line)):
            raise text.error(number, "a value is missing")
    # Under a header an empty cell is a missing value. Elsewhere it is a stray delimiter.
    is_table = len(header) > 1 and all(len(row.cells) == len(header) for row in rows)
    while is_table and len(header) > 1 and not header[-1] and not any(row.cells[len(header) - 1] for row in rows):
        header.pop()
    rows = [
        Row(row.line, row.cells[: len(header)] if is_table else _trimmed(row.cells, len(header) > 1)) for row in rows
    ]
    header, width = header if is_table else _trimmed(header, keep_first=True), len(rows[0].cells)
    # R and pandas print no name over the index.
    if len(header) == width - 1 > 0 and counts_up([row.cells[0] for row in rows]):
        header = ["", *header]
    header = header if len(header) == width else []
    text.skipped += [f"the title on line {n}" for n in titles if not (header and n == above)]
    return Grid(header, above, rows, delimiter, Numbers((cell for row in rows for cell in row.cells), delimiter))


def _is_numbered_header(rows: list[Row]) -> bool:
    """pandas numbers the columns that have no names."""
    first, below = rows[0].cells, [row.cells[0] for row in rows[1:]]
    if len(first) > 1 and not first[0] and all(below):
        return True
    if first != [str(n) for n in range(len(first))] or len({len(row.cells) for row in rows[1:]}) > 1:
        return False
    if len(rows[1].cells) == len(first) + 1:
        return counts_up(below)
    return len(rows[1].cells) == len(first) > 1 and not counts_up(["0", *below]) and not all(map(str.isdecimal, below))


def _first_data_line(text: Text) -> tuple[int, list[int]]:
    """The line after any titles, and those. A title has a word in it, so a mistyped number is never taken for one."""
    filled = [(n, line) for n, line in enumerate(text.lines, 1) if not is_comment(line) and line.strip(' \t,;|"')]
    labelled = len(filled)
    while labelled and _LABELLED.fullmatch(filled[labelled - 1][1]):
        labelled -= 1
    if labelled < len(filled):  # A faulty row among labelled ones must not turn those above it into titles.
        block = (n for n in range(labelled) if filled[labelled][0] - filled[n][0] == labelled - n)
        labelled = next((n for n in block if _is_like(filled[n][1], filled[-1][1])), labelled)
    for position, (number, line) in enumerate(filled):
        has_word = re.search(r"[^\W\d]{2}|^[^\d#]+$", re.sub("(?i)sqrt", "", line.partition("#")[0]))
        is_dated_or_counted = re.match(r"\W*[\d./-]+ +[^\W\d]{3}", line) and len(line.split()) > 2
        is_header = position + 1 < len(filled) and re.fullmatch(r"\W*[^\W\d]\W.*\b[^\W\d].*", line)
        if (
            position >= labelled
            or _MISSING.fullmatch(line)
            or (is_numeric(line) and not is_dated_or_counted)
            or not (has_word or is_header)
        ):
            return number, [n for n, _ in filled[:position]]
    raise text.error(None, "holds no numbers")


def _is_like(line: str, row: str) -> bool:
    """Whether a line has the cells of a labelled `row`, with its number present or missing."""
    cells, model = (re.split(r" *[,;|\t] *| +", each.strip(" ")) for each in (line, row))
    is_missing = not cells[-1].strip('"') or _MISSING.fullmatch(cells[-1])
    is_alike = len(cells) == len(model) and set(line) & set(",;|\t") == set(row) & set(",;|\t")
    return is_alike and bool(model[-1] and cells[0]) and bool(is_missing or _LABELLED.fullmatch(line))


def _delimiter(text: Text, first: int, expected: int | None, heading: str) -> str:
    """As `delimiter_of`, but a column of cells like 0,5 has decimal commas, unless a header shows an index."""
    delimiter = delimiter_of(text, first)
    lines = [(row.line, " ".join(row.cells)) for row in text.rows(SPACES, first)]
    if delimiter != "," or not all(
        re.fullmatch(r"(?i)[+-]?\d+(,\d+)?([ed][+-]?\d+)?|[\d,]+/\d+", line) for _, line in lines
    ):
        return delimiter
    is_indexed = counts_up([line.partition(",")[0] for _, line in lines])
    if is_indexed and re.fullmatch(r"[^,]*,[^\s,][^,]*", heading):
        return delimiter
    if expected is not None and not (is_indexed and len(lines) == expected > 2):
        return SPACES if len(lines) == expected else delimiter
    if len(lines) == 1 or is_indexed:
        raise text.error(
            lines[0][0],
            f"{quoted(lines[0][1])} could be one number or two; use points, or semicolons between numbers",
        )
    text.notice("commas were read as decimal commas")
    return SPACES


def _trimmed(cells: list[str], keep_first: bool) -> list[str]:
    filled = [n for n, cell in enumerate(cells) if cell]
    return cells[0 if keep_first else filled[0] : filled[-1] + 1] if filled else []
