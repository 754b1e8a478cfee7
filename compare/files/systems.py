"""From SYSTEM's options, on the command line or in the rows of a table, to a `System`."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from compare.files.columns import Aliases, Table, find_table
from compare.files.graphs import read_edges
from compare.files.lists import read_rates
from compare.files.text import Row, Text, read_text
from theory.model import InputError, System, quoted
from theory.model.system import PROCESSES

MAX_TABLE_ROWS = 1_000_000
_ALIASES: Aliases = {
    "sites": ("sites", "n"),
    "width": ("width", "w", "n_w"),
    "p": ("p",),
    "q": ("q",),
    "alpha": ("alpha", "α"),
    "beta": ("beta", "β"),
    "critical": ("critical",),
    "bond_rates": ("bond_rates", "bondrates"),
    "graph": ("graph",),
    "ribbon": ("ribbon",),
    "back": ("back",),
    "gamma": ("gamma", "γ"),
    "delta": ("delta", "δ"),
    "attach": ("attach",),
    "detach": ("detach",),
}
_YES = ("1", "1.0", "true", "t", "yes", "y", "x", "critical", "wahr", "vrai")
_NO = ("", "0", "0.0", "false", "f", "no", "n", "falsch", "faux")
_NOT_GIVEN = ("", "-", "na", "n/a", "nan", "none", "null")


def build_system(
    *,
    sites: int | None = None,
    width: int | None = None,
    p: str | None = None,
    q: str | None = None,
    alpha: str | None = None,
    beta: str | None = None,
    critical: bool = False,
    bond_rates: Path | None = None,
    column: str | None = None,
    ribbon: bool = False,
    graph: Path | None = None,
    **processes: str | None,
) -> tuple[System, list[str]]:
    """The system, and notices on how its file was read."""
    added: dict[str, Any] = {"ribbon": ribbon, **{name: rate for name, rate in processes.items() if rate is not None}}
    if graph is not None:
        if critical or ribbon or any(each is not None for each in (sites, width, p, q, alpha, beta, bond_rates)):
            raise InputError(
                "--graph is the whole system, so only --back, --gamma, --delta, --attach and --detach add to it"
            )
        edges, notices = read_edges(graph)
        try:
            return System(graph=edges, **added), notices
        except InputError as error:
            raise InputError(f"{graph}: {error}") from None
    if critical and not System(1, width=1, alpha=1, beta=1, **added).is_plain:
        raise InputError(
            "--critical holds only for a plain chain or tube, with one-way hops and no more; give --alpha and --beta"
        )
    if ribbon and width is None:
        raise InputError("--ribbon needs --width")
    if critical and not (alpha is None and beta is None):
        raise InputError("--critical sets alpha and beta, so give neither with it")
    if bond_rates is not None:
        if critical or not (p is None and q is None):
            raise InputError("--bond-rates cannot be combined with --p, --q or --critical")
        if alpha is None:
            raise InputError("--bond-rates needs --alpha")
        rates, notices = read_rates(bond_rates, None if sites is None else sites - (beta is not None), column)
        exit_rate = rates.pop() if beta is None else beta
        return System(bond_rates=rates, width=width, alpha=alpha, beta=exit_rate, **added), notices
    if sites is None:
        raise InputError("give --sites, --bond-rates or --graph")
    if critical:
        from theory import critical_system  # It loads sympy, which a simulation otherwise does without.

        return critical_system(sites, width=width, p="1" if p is None else p, q="1/2" if q is None else q), []
    if alpha is None or beta is None:
        raise InputError("give both --alpha and --beta, or --critical")
    return System(sites, width=width, p=p, q=q, alpha=alpha, beta=beta, **added), []


@dataclass(frozen=True)
class SystemTable:
    """A file with one system a row."""

    text: Text
    table: Table

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> SystemTable:
        text = read_text(path)
        table = find_table(
            text,
            _ALIASES,
            lambda found: "graph" in found or bool(found & {"sites", "bond_rates"} and found & {"alpha", "critical"}),
        )
        if table is None:
            raise text.error(
                None, "no header line names the columns sites, alpha and beta (or critical, bond-rates or graph)"
            )
        if not 1 <= len(table.rows) <= MAX_TABLE_ROWS:
            raise text.error(None, f"{len(table.rows)} rows under the header; give from 1 to {MAX_TABLE_ROWS:,}")
        extras = [quoted(name) for n, name in enumerate(table.header) if n not in table.columns.values()]
        if extras:
            text.notice(f"carried through, but not read: {', '.join(extras)}")
        text.notices += [f"{text.path}: skipped {what}" for what in text.skipped]
        return cls(text, table)

    @property
    def header(self) -> list[str]:
        known = {position: name for name, position in self.table.columns.items()}
        return [known.get(position, name) for position, name in enumerate(self.table.header)]

    def parse(self, row: Row) -> tuple[System, list[str]]:
        """The row's system, and its cells with the numbers in plain notation."""
        options: dict[str, Any] = {}
        shown = (row.cells + [""] * len(self.header))[: len(self.header)]
        for name, cell in self.table.cells(row).items():
            if name in ("critical", "ribbon"):
                if cell.casefold() not in _YES + _NO:
                    raise InputError(f"{name} must be true or false, not {quoted(cell)}")
                options[name] = cell.casefold() in _YES
            # A rate marked as missing must not quietly become the default.
            elif cell.casefold() in (("",) if name in ("p", "q", *PROCESSES) else _NOT_GIVEN):
                continue
            elif name in ("bond_rates", "graph"):
                options[name] = self.text.path.parent / cell
            else:
                numbers = self.table.numbers
                options[name] = numbers.whole(cell, name) if name in ("sites", "width") else numbers.text(cell)
                shown[self.table.columns[name]] = str(options[name])
        system, notices = build_system(**options)
        self.text.notices += notices
        return system, shown
