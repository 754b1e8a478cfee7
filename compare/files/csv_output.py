"""CSV files in which text stays text."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable, Mapping
from typing import Any

_PLAIN_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def _cell(value: Any) -> str:
    if value is None:
        return ""
    text = repr(float(value)) if isinstance(value, float) else str(value)
    # A spreadsheet would run such a cell as a formula. The apostrophe marks it as text.
    is_formula = text.lstrip()[:1] in ("=", "+", "-", "@") or text[:1] in ("\t", "\r")
    return f"'{text}" if is_formula and not _PLAIN_NUMBER.fullmatch(text) else text


def csv_lines(rows: Iterable[Iterable[Any]]) -> str:
    output = io.StringIO()
    writer = csv.writer(output, lineterminator="\n")
    for row in rows:
        cells = [_cell(value) for value in row]
        # Where a spreadsheet expects semicolons or tabs, they would otherwise begin a new cell.
        if any(re.search(r"[;\t\r]", cell) for cell in cells):
            csv.writer(output, lineterminator="\n", quoting=csv.QUOTE_ALL).writerow(cells)
        else:
            writer.writerow(cells)
    return output.getvalue()


def csv_columns(columns: Mapping[str, Any]) -> str:
    return csv_lines([columns, *zip(*columns.values(), strict=True)])
