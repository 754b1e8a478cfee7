"""What every result shares: a JSON form, a summary, a table and a notebook display."""

from __future__ import annotations

import html
import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, fields, is_dataclass
from typing import Any

import numpy as np

from theory.model.graphs import ENTRY, EXIT
from theory.model.system import System, is_frozen
from theory.model.traits import Trait
from theory.support.arrays import Array, ReadOnlyArrays
from theory.support.precision import mp

JSON_FORMAT = 1
_NOTEBOOK_ROWS = 12


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Result(ReadOnlyArrays, ABC):
    """An immutable result. `notes` holds whatever a user must know before quoting it."""

    system: System
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        added = [note for note in flow_notes(self.system) if note not in self.notes]
        object.__setattr__(self, "notes", (*self.notes, *added))

    @property
    def labels(self) -> tuple[str, ...] | None:
        """A graph's sites, in the order of the densities."""
        return self.system.labels

    @abstractmethod
    def summary(self) -> dict[str, Any]:
        """The headline numbers, by label."""

    @abstractmethod
    def table(self) -> dict[str, Any]:
        """Columns of equal length, ready for a CSV file or ``pandas.DataFrame``."""

    def headings(self) -> dict[str, str]:
        """Words that say what the numbers are, by the label in `summary` that they precede. "" is for the table."""
        return {}

    def to_dict(self) -> dict[str, Any]:
        """The result as strict JSON data, as ``--json`` prints it."""
        return {"format": JSON_FORMAT, **_plain_fields(self), "labels": plain(self.labels)}

    def __repr__(self) -> str:
        lines = [f"{type(self).__name__}: {self.system}"]
        headings = self.headings()
        for label, value in self.summary().items():
            lines += [f" {headings[label]}"] if label in headings else []
            lines.append(f"  {label}: {cell_text(value)}")
        return "\n".join([*lines, *(f"  note: {note}" for note in self.notes)])

    def _repr_html_(self) -> str:
        def row(cells: Any, tag: str = "td") -> str:
            return "<tr>" + "".join(f"<{tag}>{html.escape(cell_text(c))}</{tag}>" for c in cells) + "</tr>"

        columns, headings = self.table(), {label: html.escape(text) for label, text in self.headings().items()}
        summary = [
            (f'<tr><th colspan="2">{headings[label]}</th></tr>' if label in headings else "") + row((label, value))
            for label, value in self.summary().items()
        ]
        count = len(next(iter(columns.values()), ()))
        body = [row(column[n] for column in columns.values()) for n in range(min(count, _NOTEBOOK_ROWS))]
        more = [f"{count - _NOTEBOOK_ROWS} more rows in .table()"] if count > _NOTEBOOK_ROWS else []
        return (
            f"<p><b>{type(self).__name__}</b>: {html.escape(str(self.system))}</p>"
            f"<table>{''.join(summary)}</table>"
            f"<table><caption>{headings.get('', '')}</caption>{row(columns, 'th')}{''.join(body)}</table>"
            + "".join(f"<p>{html.escape(text)}</p>" for text in (*more, *self.notes))
        )


def plain(value: Any) -> Any:
    """`value` in the types that JSON has."""
    if hasattr(value, "to_dict"):
        return value.to_dict()
    if is_dataclass(value):
        return _plain_fields(value)
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return value


def _plain_fields(value: Any) -> dict[str, Any]:
    return {field.name: plain(getattr(value, field.name)) for field in fields(value)}


def cell_text(value: Any, digits: int = 12) -> str:
    """A value as a reader sees it in a table."""
    if value is None:
        return "–"
    return f"{value:.{digits}g}" if isinstance(value, float) else str(value)


def digits_text(value: Any, digits: int) -> str:
    """An mpmath or Decimal number, rounded to `digits` significant digits."""
    with mp.workdps(digits + 10):
        return str(mp.nstr(mp.mpf(value if hasattr(value, "_mpf_") else str(value)), digits, strip_zeros=False))


def profile_columns(system: System, times: Array | None, **profiles: Any) -> dict[str, Any]:
    """One row a site, or a time and site; a profile [N] repeats beside those of shape [T][N]."""
    sites, labels = system.sites, None if system.labels is None else np.array(system.labels, dtype=object)
    named = {"site": np.arange(1, sites + 1), "label": labels, **profiles}
    columns = {name: values for name, values in named.items() if values is not None}
    if times is None:
        return columns
    columns = {"time": times[:, None], **columns}
    return {name: np.broadcast_to(values, (len(times), sites)).ravel() for name, values in columns.items()}


def steady_columns(system: System, site_density: Any, **by_link: Array) -> dict[str, Any]:
    """Values for the link out of each ring, which a graph does not have, and each column of a ribbon."""
    across = {} if site_density is None else {f"column_{n}": row for n, row in enumerate(np.asarray(site_density), 1)}
    return {
        name: [*values.tolist(), None][: system.sites] for name, values in by_link.items() if Trait.RINGS.of(system)
    } | across


def with_error(value: float, error: float) -> str:
    """``value ± error``, rounded to two digits of the error."""
    if error <= 0:
        return f"{value:.6g} ± 0"
    decimals = 1 - math.floor(math.log10(error))
    if -3 <= decimals < 0:
        return f"{round(value, decimals):.0f} ± {round(error, decimals):.0f}"
    if not 0 <= decimals <= 9:
        digits = max(1, math.floor(math.log10(abs(value) or error)) + decimals)
        return f"{value:.{digits}e} ± {error:.1e}"
    return f"{value:.{decimals}f} ± {error:.{decimals}f}"


def flow_notes(system: System) -> list[str]:
    """Why a graph carries no current. A chain's zero rate is plain to see, but a graph's missing bond is not. Of a
    closed lattice: how it differs from what may have been meant."""
    if system.periodic:
        has_seam = system.p is not None and system.q is not None and system.sites % 2 and system.p != 2 * system.q
        seam = "With an odd number of sites the rates cannot alternate all the way round: links N and 1 both have p."
        still = "An empty or full lattice has only one state, so it has no gap or decay rate."
        return [
            *filter(None, [vars(system).get("_rounding")]),
            *[seam] * bool(has_seam),
            *[still] * system.has_one_state,
        ]
    if system.graph is None:
        return []
    if not any(edge.source == ENTRY and edge.rate for edge in system.graph):
        return ["No bond leads from `in`. The current is the flow out of `in`, so it is 0."]
    if not system.detach and not any(edge.target == EXIT and edge.rate for edge in system.graph):
        return ["No bond leads to `out`, so nothing passes through, and the steady current is 0."]
    return ["No path leads from `in` to `out`, so the steady current is 0."] * is_frozen(system)
