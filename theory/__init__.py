"""Everything that needs no random number: the model, mean-field predictions, exact results and derivations."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

# Imported now, so that the name `exact` ends up as the function and not as its subpackage.
from theory.exact import ExactResult, exact
from theory.model import ComputationError, InputError, Judged, Rate, System

if TYPE_CHECKING:
    from theory.catalogue import DerivedFormula, formula
    from theory.latex import derive
    from theory.mean_field import closed_forms
    from theory.mean_field.course import linear_mode_sum
    from theory.mean_field.regime import critical_system
    from theory.mean_field.solution import Prediction
    from theory.prediction import predict

__all__ = [
    "ComputationError",
    "DerivedFormula",
    "ExactResult",
    "InputError",
    "Judged",
    "Prediction",
    "Rate",
    "System",
    "closed_forms",
    "critical_system",
    "derive",
    "exact",
    "formula",
    "linear_mode_sum",
    "predict",
]

# These load sympy, so they wait until they are used.
_LAZY = {
    "DerivedFormula": "theory.catalogue",
    "formula": "theory.catalogue",
    "Prediction": "theory.mean_field.solution",
    "predict": "theory.prediction",
    "critical_system": "theory.mean_field.regime",
    "linear_mode_sum": "theory.mean_field.course",
    "derive": "theory.latex",
}


def __getattr__(name: str) -> Any:
    if name == "closed_forms":
        return importlib.import_module("theory.mean_field.closed_forms")
    if name in _LAZY:
        return getattr(importlib.import_module(_LAZY[name]), name)
    raise AttributeError(f"module 'theory' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
