"""Predictions for a file of systems, one a row."""

from __future__ import annotations

import os
from dataclasses import dataclass
from typing import Any

from compare.files.csv_output import csv_lines
from compare.files.systems import SystemTable
from theory import ComputationError, InputError, predict
from theory.model import whole_number
from theory.numeric.prediction import MAX_DIGITS

# By column, the key in a prediction's summary.
_RESULTS = {
    "phase": "phase",
    "current": "current",
    "decay_rate": "decay_rate",
    "log10_decay_rate": "log10_decay_rate",
    "mean_density": "mean_density",
    "x": "bands.x",
    "y": "bands.y",
    "phi": "bands.phi",
    "critical_alpha": "critical.alpha",
    "critical_beta": "critical.beta",
    "note": "note",
    "error": "error",
}


@dataclass(frozen=True)
class PredictionTable:
    """The file's columns, then the results. A row that failed has only its "error", which `errors` repeats."""

    header: tuple[str, ...]
    rows: tuple[tuple[Any, ...], ...]
    errors: tuple[str, ...]
    notices: tuple[str, ...]

    def to_csv(self) -> str:
        return csv_lines([self.header, *self.rows])


def predict_table(path: str | os.PathLike[str], *, digits: int | None = None) -> PredictionTable:
    """`theory.predict` for each row of a table whose columns are the command line's SYSTEM options."""
    if digits is not None:
        whole_number(digits, "digits", 1, MAX_DIGITS)
    source = SystemTable.read(path)
    rows, errors, width = [], [], len(source.header)
    for row in source.table.rows:
        try:
            system, cells = source.parse(row)
            prediction = predict(system, digits=digits)
            values = {
                **prediction.summary(),
                "decay_rate": prediction.decay_rate,
                "log10_decay_rate": prediction.log10_decay_rate,
                "mean_density": float(prediction.density.mean()),
                "note": " ".join(prediction.notes),
                **(prediction.precise or {}),
            }
        except (InputError, ComputationError) as error:
            errors.append(str(source.text.error(row.line, error)))
            cells, values = (row.cells + [""] * width)[:width], {"error": f"line {row.line}: {error}"}
        rows.append((*cells, *(values.get(key) for key in _RESULTS.values())))

    header = list(source.header)
    for name in _RESULTS:
        while name in map(str.casefold, header):  # The user's column keeps its name.
            name = f"predicted_{name}"
        header.append(name)
    return PredictionTable(tuple(header), tuple(rows), tuple(errors), tuple(source.text.notices))
