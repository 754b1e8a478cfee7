"""From the bytes of a file to rows of cells, and from a cell to the text of a number."""

from __future__ import annotations

import codecs
import csv
import io
import os
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from compare.files.structured import NPY_MARK, json_lines, npy_lines
from theory.model import InputError, Rate, quoted
from theory.model.places import ItemError, is_missing

MAX_FILE_BYTES = 64 << 20
SPACES = " "
DELIMITERS = ("\t", ";", ",", "|", SPACES)

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# The code pages that have α and β, by the bytes that those letters have as names in a header.
_GREEK_PAGES = (("cp1253", b"\xe1", b"\xe2"), ("cp437", b"\xe0", b"\xe1"))
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a"))
# A spreadsheet's error values, such as #DIV/0! and #N/A, are cells.
_COMMENT = r"#(?!N/[AVD]|[A-Z/0]+[!?])"
_DECIMAL_COMMA = re.compile(r"[+-]?\d*,\d+([ed][+-]?\d+)?%?", re.IGNORECASE)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_QUOTED_OR_BARE = re.compile(r'"((?:[^"]|"")*)"|(\S+)')


class Row(NamedTuple):
    line: int
    cells: list[str]


@dataclass
class Text:
    """A decoded file. `notices` collects each choice made in reading it that a user should hear of.

    `skipped` lists what held no values, and `is_flat` tells that the numbers are one list however they are wrapped.
    """

    path: Path
    lines: list[str]
    notices: list[str] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)
    is_flat: bool = False

    def error(self, line: int | None, cause: object) -> InputError:
        return InputError(f"{self.path}{f', line {line}' if line else ''}: {cause}")

    @contextmanager
    def blame(self, line: int | None) -> Iterator[None]:
        """Put the file and the line before any input error."""
        try:
            yield
        except InputError as error:
            raise self.error(line, error) from None

    @contextmanager
    def blame_item(self, lines: Sequence[int]) -> Iterator[None]:
        """As `blame`, for a check of many items at once, which stand on these `lines`."""
        try:
            yield
        except InputError as error:
            raise self.error(lines[error.item] if isinstance(error, ItemError) and lines else None, error) from None

    def notice(self, message: str) -> None:
        self.notices.append(f"{self.path}: {message}")

    def account(self, what: str) -> list[str]:
        """All notices, after one line on `what` was read and what was skipped."""
        skipped = self.skipped[:4] + [f"{len(self.skipped) - 4} more"] * (len(self.skipped) > 4)
        return [f"{self.path}: read {what}" + (f"; skipped {', '.join(skipped)}" if skipped else ""), *self.notices]

    def rows(self, delimiter: str, first_line: int = 1, width: int = 0) -> list[Row]:
        """The rows from `first_line` on, without blank ones and comments. A header may have shown their `width`.

        A line such as #3,0.5 has the table's cells, and may be a row with the label #3. It is kept for the caller to
        judge, unless the other rows begin with numbers.
        """
        if delimiter == SPACES:
            rows: Iterable[Row] = (
                Row(n, split(line, SPACES)) for n, line in enumerate(self.lines[first_line - 1 :], first_line)
            )
        else:
            rows = self._delimited(delimiter, first_line, width)
        filled = [row for row in rows if any(row.cells)]
        plain = [row for row in filled if not is_comment(row.cells[0])]
        is_numbered = plain and all(re.fullmatch(r"[\d.,eE+-]+", row.cells[0]) for row in plain)
        return plain if is_numbered else filled

    def _delimited(self, delimiter: str, first_line: int, width: int) -> Iterator[Row]:
        number = first_line
        while number <= len(self.lines):
            line = self.lines[number - 1]
            if is_comment(line) and not (
                width > 1 and re.match(r'"?#\w', line) and len(_uncommented(split(line, delimiter), width)) == width
            ):
                number += 1
                continue
            following = (self.lines[n] + "\n" for n in range(number - 1, len(self.lines)))
            reader = csv.reader(following, delimiter=delimiter, skipinitialspace=True)
            try:
                cells = next(reader)
            except csv.Error as error:
                raise self.error(number, error) from None
            if cells and cells[-1].endswith("\n") and number + reader.line_num > len(self.lines):
                raise self.error(number, "a quotation mark is never closed")
            cells = [cell.strip() for cell in cells]
            cells = cells if line.rstrip().endswith('"') else _uncommented(cells, width)
            width = width or len(cells)
            yield Row(number, cells)
            number += reader.line_num


def _uncommented(cells: list[str], width: int) -> list[str]:
    """Without a comment after the last of `width` cells. A # in an earlier one, or as in "run #3", is text."""
    for n in range(max(width - 1, 0), len(cells)):
        if n >= (width or len(cells) - 1) and n and is_comment(cells[n]) and (width or cells[n].startswith("# ")):
            return cells[:n]
        if ending := re.match(rf"([\d.,eE+/-]+)\s*{_COMMENT}|(.*?)\s+#\s", cells[n]):
            return [*cells[:n], ending.group(1) or ending.group(2)]
    return cells


def read_text(path: str | os.PathLike[str]) -> Text:
    """The file's lines. JSON and .npy become the lines of a CSV file."""
    return tabulated(read_plain(path))


def tabulated(text: Text) -> Text:
    with text.blame(None):
        if (lines := json_lines("\n".join(text.lines))) is not None:
            text.lines = lines
    return text


def read_plain(path: str | os.PathLike[str]) -> Text:
    text = Text(Path(path), [])
    try:
        with text.path.open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except ValueError:
        raise InputError(f"cannot read {quoted(path)}: not a file name") from None
    if len(content) > MAX_FILE_BYTES:
        raise text.error(None, f"larger than the limit of {MAX_FILE_BYTES >> 20} MB")
    if content.startswith(NPY_MARK):
        with text.blame(None):
            text.lines = npy_lines(content)
        return text
    decoded = _decode(content, text).translate(_INVISIBLE).rstrip("\0")
    if re.search(r"[\0-\x08]", decoded):
        raise text.error(None, "not a text file; save it as CSV, plain text, JSON or .npy")
    # A table pasted from a chat or a wiki may still have its fences.
    text.lines = ["" if line.startswith("```") else line.rstrip("\n") for line in io.StringIO(decoded, newline=None)]
    return text


def _decode(content: bytes, text: Text) -> str:
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if encoding is None and content[:200].count(0) > len(content[:200]) // 4:
        encoding = "utf-16-be" if content[:200:2].count(0) > content[1:200:2].count(0) else "utf-16-le"
    try:
        return content.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise text.error(None, f"not valid {encoding} text; the file may be cut short") from None
    lenient = content.decode("utf-8", errors="replace")
    if 2 * lenient.count("\ufffd") < sum(not character.isascii() for character in lenient):
        text.notice("UTF-8 with a damaged character, which is shown as \ufffd")
        return lenient
    words = set(re.split(rb'[\s,;|"]+', content[:4096]))
    page = next((page for page, *letters in _GREEK_PAGES if words.issuperset(letters)), "cp1252")
    text.notice(f"not UTF-8, so its text was read as {page}; if a label looks wrong, save the file as UTF-8")
    return content.decode(page, errors="replace")


def is_comment(line: str) -> bool:
    return bool(re.match(rf'\s*"?{_COMMENT}', line))


def split(line: str, delimiter: str) -> list[str]:
    """The cells of one line."""
    if delimiter != SPACES:
        return [cell.strip() for cell in next(csv.reader([line[:100_000]], delimiter=delimiter, skipinitialspace=True))]
    # Spaces inside an expression, such as 2 * (sqrt(2) - 1), do not end its cell.
    line = re.sub(rf"(^|\s){_COMMENT}.*", "", line)
    line = re.sub(r"(?<=[\d)])\s*([*/^])\s*(?=[\d(s.])|(?<=[\d)])\s+([+-])\s+(?=[\d(s.])", r"\1\2", line)
    return [bare or inside.replace('""', '"') for inside, bare in _QUOTED_OR_BARE.findall(line)]


class Numbers:
    """Turns the numeric cells of one file into the notation of `Rate`. They tell how the file writes decimals."""

    def __init__(self, cells: Iterable[str], delimiter: str) -> None:
        # 1,234 and 1.234 prove nothing, since either mark may be grouping thousands.
        telling = [cell for cell in map(_plain, cells) if not _THOUSANDS.fullmatch(cell)]
        self._commas = any(re.search(r"\d,\d", cell) for cell in telling)
        self._points = any(re.search(r"\.\d", cell) for cell in telling)
        self._semicolons = delimiter == ";"

    def text(self, cell: str) -> str:
        cell = _plain(cell)
        if is_missing(cell):
            raise InputError("a value is missing" + f": {quoted(cell)} is no finite number" * bool(cell))
        if re.fullmatch(r"[1-9]\d{0,2}([ '’]\d{3})+([.,]\d+)?", cell):
            return re.sub("[ '’]", "", cell).replace(",", ".")
        if _THOUSANDS.fullmatch(cell):
            is_decimal = not self._commas if "." in cell else (self._commas or self._semicolons) and not self._points
            if not is_decimal:
                decimal, whole = cell.replace(",", "."), re.sub("[.,]", "", cell)
                raise InputError(f"{quoted(cell)} could be {decimal} or {whole}; write {decimal}0 or {whole}")
        if _DECIMAL_COMMA.fullmatch(cell) or re.search(r"[*/^(]", cell):
            cell = re.sub(r"(?<![.\d])(\d*),(\d+)(?![.,\d])", r"\1.\2", cell)
        # Fortran drops the letter from an exponent of three digits.
        cell = re.sub(r"^([+-]?\d*\.\d+)([+-]\d{3})$", r"\1e\2", cell)
        return f"{cell[:-1].strip()}/100" if re.fullmatch(r"[\d.]+ ?%", cell) else cell

    def real(self, cell: str, name: str) -> float:
        text = self.text(cell).lower()
        if re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([ed][+-]?\d+)?", text):
            return float(text.replace("d", "e"))
        return float(Rate(text, name))

    def whole(self, cell: str, name: str) -> int:
        value = self.real(cell, name)
        if not value.is_integer() or (re.fullmatch(r"[1-9]\d{0,2}\.000", _plain(cell)) and not self._points):
            raise InputError(f"{name} must be a whole number, not {quoted(cell)}")
        return int(value)


def _plain(cell: str) -> str:
    """Without a spreadsheet's text marker, and with typographic spaces and signs made plain."""
    if not cell.isascii():
        cell = "".join(c if unicodedata.category(c) == "No" else unicodedata.normalize("NFKC", c) for c in cell)
        cell = cell.replace("−", "-").replace("–", "-")
    return cell.strip().removeprefix("'")
