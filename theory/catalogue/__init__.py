"""The derived results as objects: to look at, to call, and to write out as code."""

from __future__ import annotations

import difflib
from typing import Any

from theory.catalogue.derived import DerivedFormula
from theory.catalogue.paper import paper_formulas
from theory.model import InputError, quoted
from theory.support.precision import SYMPY_LOCK

__all__ = ["DerivedFormula", "formula", "titles"]


def _entries(cell: Any) -> dict[str, Any]:
    if cell is None:
        return paper_formulas()
    from theory.catalogue.cells import cell_formulas

    return cell_formulas(cell)


def titles(cell: Any = None) -> dict[str, str]:
    """What each formula is, by name."""
    return {name: title for name, (title, _) in _entries(cell).items()}


def formula(name: str, *, cell: Any = None) -> DerivedFormula:
    """A derived result by name, such as "phi" or "critical_current". `hextasep formula` lists them.

    `cell` derives it for a chain whose bond rates repeat as given: up to 3 symbols or 12 numbers, as a sequence
    or as text such as ``"1,2,3"``.
    """
    with SYMPY_LOCK:
        entries = _entries(cell)
    if not isinstance(name, str) or name not in entries:
        plain = {known.lower(): known for known in entries}
        typed = str(name).lower()
        near = difflib.get_close_matches(typed, plain, 3, 0.5) or [known for known in plain if typed in known][:3]
        hint = (
            f"did you mean {' or '.join(plain[key] for key in near)}?" if near else f"choose from {', '.join(entries)}"
        )
        raise InputError(f"no formula {quoted(name)}{'' if cell is None else ' for a cell'}: {hint}")
    title, build = entries[name]
    with SYMPY_LOCK:
        return DerivedFormula(name=name, title=title, **build())
