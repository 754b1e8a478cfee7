"""TASEP on chains and honeycomb nanotubes: derived theory, exact results and simulation.

Every name loads on first use, so importing this is instant.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from hextasep._packages import claim_names

if TYPE_CHECKING:
    import simulate
    from compare import *
    from simulate import *
    from theory import *

    __version__: str

__all__ = [
    "Claim",
    "ComputationError",
    "DerivedFormula",
    "Difference",
    "Estimate",
    "ExactResult",
    "Fluctuations",
    "Gap",
    "InputError",
    "Judged",
    "Prediction",
    "PredictionTable",
    "Progress",
    "Rate",
    "Report",
    "RunOptions",
    "Steady",
    "System",
    "Trajectory",
    "Transient",
    "Work",
    "__version__",
    "closed_forms",
    "critical_system",
    "derive",
    "difference",
    "exact",
    "fluctuations",
    "formula",
    "gap",
    "linear_mode_sum",
    "load",
    "paper_report",
    "plot",
    "predict",
    "predict_table",
    "read_graph",
    "scan_report",
    "simulate",
    "steady",
    "system_report",
    "trajectory",
    "transient",
]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'hextasep' has no attribute {name!r}")
    value: Any
    if name == "__version__":
        value = importlib.import_module("importlib.metadata").version("hextasep")
    else:
        claim_names()
        # The simulator comes last, since it is the slowest to load.
        packages = map(importlib.import_module, ("compare", "theory", "simulate"))
        home = next(package for package in packages if name in (package.__name__, *package.__all__))
        value = home if name == "simulate" else getattr(home, name)
    globals()[name] = value
    return value


def __dir__() -> list[str]:
    return __all__
