"""Prediction against simulation: reports on the paper, on one system and on the (α, β) plane."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from compare.files.graphs import read_graph
    from compare.files.tables import PredictionTable, predict_table
    from compare.loading import load
    from compare.paper.report import paper_report
    from compare.pictures.plots import plot
    from compare.report.content import Claim
    from compare.report.folder import Report
    from compare.system.report import system_report
    from compare.system.scan import scan_report

__all__ = [
    "Claim",
    "PredictionTable",
    "Report",
    "load",
    "paper_report",
    "plot",
    "predict_table",
    "read_graph",
    "scan_report",
    "system_report",
]

# Loaded on use, so that `hextasep --help` needs none of the numerical libraries.
_LAZY = {
    "read_graph": "compare.files.graphs",
    "load": "compare.loading",
    "Claim": "compare.report.content",
    "PredictionTable": "compare.files.tables",
    "Report": "compare.report.folder",
    "paper_report": "compare.paper.report",
    "plot": "compare.pictures.plots",
    "predict_table": "compare.files.tables",
    "scan_report": "compare.system.scan",
    "system_report": "compare.system.report",
}


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'compare' has no attribute {name!r}")
    return getattr(importlib.import_module(_LAZY[name]), name)


def __dir__() -> list[str]:
    return __all__
