"""Predictions for a file of systems, one a row."""

from __future__ import annotations

import os
from dataclasses import dataclass
from typing import Any

import numpy as np

from compare.files.csv_output import csv_lines
from compare.files.system_table import SystemTable
from theory import ComputationError, InputError, Prediction, predict
from theory.mean_field.solution import MAX_DIGITS
from theory.model import Progress, whole_number
from theory.prediction import MAX_ORDER

# By column, the key in a prediction's summary.
_RESULTS = {
    **{name: name for name in ("phase", "current", "decay_rate", "log10_decay_rate", "mean_density")},
    **{name: f"bands.{name}" for name in ("x", "y", "phi")},
    **{f"critical_{name}": f"critical.{name}" for name in ("alpha", "beta")},
    **{name: name for name in ("note", "error")},
}
_BEST = ("current", "decay_rate", "mean_density")


def _closure_columns(order: int) -> dict[str, str]:
    each = {f"order_{k}_{name}": f"order_{k}.{name}" for k in range(2, order + 1) for name in _BEST[:2]}
    best = (f"best_{name}{suffix}" for name in _BEST for suffix in ("", "_uncertainty") if order > 1)
    return each | {name: name for name in best}


def _best_values(prediction: Prediction) -> dict[str, float]:
    values: dict[str, float] = {}
    for name in _BEST:
        if (best := getattr(prediction.best, name.removeprefix("mean_"), None)) is not None:
            values |= {
                f"best_{name}": float(np.mean(best.value)),
                f"best_{name}_uncertainty": float(np.mean(best.uncertainty)),
            }
    return values


@dataclass(frozen=True)
class PredictionTable:
    """The file's columns, then the results. A row that failed has only its "error", which `errors` repeats.

    `converged` is false if the order asked for failed in any row, whose "note" then says why.
    """

    header: tuple[str, ...]
    rows: tuple[tuple[Any, ...], ...]
    errors: tuple[str, ...]
    notices: tuple[str, ...]
    converged: bool = True

    def to_csv(self) -> str:
        return csv_lines([self.header, *self.rows])


def predict_table(
    path: str | os.PathLike[str], *, digits: int | None = None, order: int = 1, **options: Any
) -> PredictionTable:
    """`predict` for each row of a table whose columns are the command line's SYSTEM options.

    `options` are its `jobs`, `cache` and `progress`.
    """
    columns, converged = _RESULTS | _closure_columns(whole_number(order, "order", 1, MAX_ORDER)), True
    if digits is not None:
        whole_number(digits, "digits", 1, MAX_DIGITS)
    source = SystemTable.read(path)
    rows, errors, width = [], [], len(source.header)
    for done, row in enumerate(source.table.rows):
        if options.get("progress"):
            options["progress"](Progress(done / len(source.table.rows), None, None))
        try:
            system, cells = source.parse(row)
            prediction = predict(system, digits=digits, order=order, **options)
            converged &= prediction.converged
            values = {
                **prediction.summary(),
                "decay_rate": prediction.decay_rate,
                "log10_decay_rate": prediction.log10_decay_rate,
                "mean_density": float(prediction.density.mean()),
                "note": " ".join(prediction.notes),
                **(prediction.precise or {}),
                **_best_values(prediction),
            }
        except (InputError, ComputationError) as error:
            errors.append(str(source.text.error(row.line, error)))
            cells, values = (row.cells + [""] * width)[:width], {"error": f"line {row.line}: {error}"}
        rows.append((*cells, *(values.get(key) for key in columns.values())))

    header = list(source.header)
    for name in columns:
        while name in map(str.casefold, header):  # The user's column keeps its name.
            name = f"predicted_{name}"
        header.append(name)
    return PredictionTable(
        tuple(header), tuple(rows), tuple(errors), tuple(dict.fromkeys(source.text.notices)), converged
    )
