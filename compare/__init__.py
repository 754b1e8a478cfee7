"""Prediction against simulation: reports on the paper, on one system and on the (α, β) plane."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from compare.claims import Claim
    from compare.plots import plot
    from compare.report.folder import Report
    from compare.report.paper import paper_report
    from compare.report.scan import scan_report
    from compare.report.system import system_report
    from compare.tables import PredictionTable, predict_table

__all__ = [
    "Claim",
    "PredictionTable",
    "Report",
    "paper_report",
    "plot",
    "predict_table",
    "scan_report",
    "system_report",
]

# Loaded on use, so that `hextasep --help` needs none of the numerical libraries.
_LAZY = {
    "Claim": "compare.claims",
    "PredictionTable": "compare.tables",
    "Report": "compare.report.folder",
    "paper_report": "compare.report.paper",
    "plot": "compare.plots",
    "predict_table": "compare.tables",
    "scan_report": "compare.report.scan",
    "system_report": "compare.report.system",
}


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'compare' has no attribute {name!r}")
    return getattr(importlib.import_module(_LAZY[name]), name)


def __dir__() -> list[str]:
    return __all__
