"""Files with a structure of their own, .npy and JSON, as the lines of a CSV file. Nothing in them is ever run."""

from __future__ import annotations

import csv
import io
import json
from typing import Any

import numpy as np

from theory.model import InputError, quoted

NPY_MARK = b"\x93NUMPY"
_MOST_VALUES = 10_000_000


def _as_lines(rows: Any) -> list[str]:
    output = io.StringIO()
    csv.writer(output, lineterminator="\n").writerows(rows)
    return output.getvalue().splitlines()


def npy_lines(content: bytes) -> list[str]:
    try:
        array = np.load(io.BytesIO(content), allow_pickle=False)
    except (ValueError, EOFError, MemoryError, SyntaxError) as error:
        cause = "it holds Python objects; save it with dtype=float" if "pickle" in str(error) else "it is damaged"
        raise InputError(f"this .npy file is not read, since {cause}") from None
    if not 1 <= array.ndim <= 2 - bool(array.dtype.names) or array.size > _MOST_VALUES:
        raise InputError(f"an array of shape {array.shape} is neither a list nor a table that can be read")
    if array.dtype.names:
        return _as_lines([array.dtype.names, *([str(row[name]) for name in array.dtype.names] for row in array)])
    rows = array.reshape(-1, 1) if array.ndim == 1 or len(array) == 1 else array
    return _as_lines(_with_points(rows.astype(int if array.dtype == bool else array.dtype).astype(str).tolist()))


def _with_points(rows: list[list[Any]]) -> list[list[Any]]:
    """A row of whole numbers, such as 1,5, must not pass for a decimal comma."""
    return [[f"{cell}.0" if len(row) > 1 and str(cell).isdigit() else cell for cell in row] for row in rows]


def json_lines(text: str) -> list[str] | None:
    """None if `text` is not JSON. A table may be rows, records or columns, in any of the layouts of pandas."""
    if text.lstrip()[:1] not in ("[", "{"):
        return None
    try:
        data = json.loads(text, parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=unique_keys)
    except InputError:
        raise
    except (ValueError, RecursionError):
        return None
    header, rows = _table(data)
    if any(isinstance(cell, list | dict) for row in rows for cell in row):
        raise InputError("its JSON is nested too deeply to be a list or a table")
    rows = [["null" if cell is None else cell for cell in row] for row in rows]
    return _as_lines([header, *rows] if header else _with_points(rows))


def unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """A JSON object, in which a repeated key would otherwise lose a value."""
    data: dict[str, Any] = {}
    for key, value in pairs:
        if key in data:
            raise InputError(f"its JSON gives the key {quoted(key)} twice")
        data[key] = value
    return data


def _table(data: Any) -> tuple[list[str], list[list[Any]]]:
    if isinstance(data, list):
        if data and all(isinstance(record, dict) for record in data):
            names = list(dict.fromkeys(name for record in data for name in record))
            return names, [[record.get(name) for name in names] for record in data]
        if data and all(isinstance(row, list) for row in data):
            return ([], data) if len(data) > 1 else _table(data[0])
        return [], [[value] for value in data]
    if isinstance(data.get("data"), list):
        header, rows = _table(data["data"])
        if "columns" in data and all(isinstance(row, list) for row in data["data"]):
            header, rows = data["columns"], data["data"]
        elif "index" in data:
            header = header or [data.get("name") or "value"]
        else:
            return header, rows
        index = data.get("index", list(range(len(rows))))
        if not (isinstance(header, list) and isinstance(index, list) and len(index) == len(rows)):
            raise InputError("its JSON has an index or columns that do not fit its data")
        return ["", *header], [[key, *row] for key, row in zip(index, rows, strict=True)]
    if not any(isinstance(value, list | dict) for value in data.values()):
        return ["key", "value"], [list(pair) for pair in data.items()]
    if "format" in data and "system" in data:  # One of our own results.
        if data.get("times") is not None or data.get("density") is None:
            raise InputError("of hextasep's JSON results only a steady profile is read; for others use their --csv")
        density, labels = data["density"], {"label": data["labels"]} if data.get("labels") else {}
        data = labels | (
            {"density": density["mean"], "error": density["error"]}
            if isinstance(density, dict)
            else {"density": density}
        )
    keys = list(dict.fromkeys(key for value in data.values() if isinstance(value, dict) for key in value))
    columns = {name: list(map(value.get, keys)) if isinstance(value, dict) else value for name, value in data.items()}
    length = max(len(value) for value in columns.values() if isinstance(value, list))
    columns = {name: value if isinstance(value, list) else [value] * length for name, value in columns.items()}
    if any(len(value) != length for value in columns.values()):
        raise InputError(f"its JSON lists differ in length: {', '.join(columns)}")
    return ["", *columns], list(map(list, zip(keys or range(length), *columns.values(), strict=False)))
