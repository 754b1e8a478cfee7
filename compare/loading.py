"""Saved JSON, read back as the object that wrote it."""

from __future__ import annotations

import dataclasses
import importlib
import json
import os
import types
import typing
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

import theory
from theory.model import JSON_FORMAT, Array, InputError, read_only

# Format 1 does not name its kind. The first of these keys that a file has tells it.
_KINDS = {
    "phase": "theory.Prediction",
    "methods": "theory.ExactResult",
    "memory_time": "simulate.Steady",
    "gap": "simulate.Gap",
    "difference": "simulate.Difference",
    "variance": "simulate.Fluctuations",
    "occupation": "simulate.Trajectory",
    "start": "simulate.Transient",
}
# Closed forms run far longer than any rate.
_ROOM_FOR_FORMS = 1000


def load(path: str | os.PathLike[str]) -> Any:
    """The result that ``--json`` printed or ``to_dict()`` gave; for a report's folder or results.json, its `Report`.

    JSON holds means and errors but not the batches behind them, so `Estimate.apply` refuses a loaded estimate.
    """
    file = Path(path) / "results.json" if Path(path).is_dir() else Path(path)
    try:
        data = json.loads(file.read_bytes())
    except OSError as error:
        raise InputError(f"cannot read {file}: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{file} is not JSON: {error}") from None
    if not isinstance(data, dict) or "format" not in data:
        raise InputError(f"{file} is not a result of hextasep")
    if data["format"] != JSON_FORMAT:
        raise InputError(f"{file} has format {data['format']!r}; this hextasep reads format {JSON_FORMAT}")
    try:
        return _restored(data, file)
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise InputError(f"{file} is damaged: {cause}") from None


def _restored(data: dict[str, Any], file: Path) -> Any:
    if "expression" in data:
        return theory.formula(data["name"], cell=data["cell"])
    if "bonds" in data:
        return theory.System.from_dict(data["system"])
    if "claims" in data:
        from compare.report.folder import Report

        return _as(Report, data | {"folder": file.parent, "conclusion": data["conclusion"] or ""})
    kind = next((kind for key, kind in _KINDS.items() if key in data), None)
    if kind is None:
        raise ValueError("it has the keys of no result")
    if data.get("symbolic"):
        from theory.symbolic.formulas import parsed

        data["symbolic"] = {key: parsed(text, room=_ROOM_FOR_FORMS) for key, text in data["symbolic"].items()}
    package, name = kind.split(".")
    return _as(getattr(importlib.import_module(package), name), data)


def _as(kind: Any, value: Any) -> Any:
    """JSON data as the type `kind`. A field that an earlier release did not write takes its default."""
    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    if kind is Any:
        return tuple(value) if isinstance(value, list) else value
    if origin in (types.UnionType, typing.Union):
        return None if value is None else _as(arguments[0], value)
    if value is None:
        raise ValueError("a value that is needed is null")
    if kind == Array:
        return read_only(np.array(value, dtype=float))
    if hasattr(kind, "from_dict"):
        return kind.from_dict(value)
    if dataclasses.is_dataclass(kind) or hasattr(kind, "_fields"):
        hints = typing.get_type_hints(kind)
        return kind(**{name: _as(hint, value[name]) for name, hint in hints.items() if name in value})
    if origin is tuple:
        return tuple(_as(arguments[0], item) for item in value)
    if origin is Mapping:
        return {key: _as(arguments[1], item) for key, item in value.items()}
    return float(value) if kind is float else value
