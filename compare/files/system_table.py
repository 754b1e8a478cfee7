"""Reading a file with one system a row."""

from __future__ import annotations

import os
from dataclasses import dataclass
from typing import Any

from compare.files.columns import Aliases, Table, find_table
from compare.files.systems import build_system
from compare.files.text import Row, Text, read_text
from theory.model import InputError, System, quoted
from theory.model.headings import is_total
from theory.model.system import PROCESSES

MAX_TABLE_ROWS = 1_000_000
_OTHER_NAMES = {
    "sites": "n",
    "width": "w n_w",
    "alpha": "α",
    "beta": "β",
    "gamma": "γ",
    "delta": "δ",
    "bond_rates": "bondrates",
}
_COLUMNS = ("sites", "width", "p", "q", "alpha", "beta", "critical", "bond_rates", "graph", "ribbon", *PROCESSES)
_FILLING = ("particles", "density")
_ALIASES: Aliases = {
    name: (name, *_OTHER_NAMES.get(name, "").split()) for name in (*_COLUMNS, "periodic", "slow_bond", *_FILLING)
}
_YES = ("1", "1.0", "true", "t", "yes", "y", "x", "critical", "wahr", "vrai")
_NO = ("", "0", "0.0", "false", "f", "no", "n", "falsch", "faux")
_NOT_GIVEN = ("", "-", "na", "n/a", "nan", "none", "null")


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
            lambda found: (
                "graph" in found or bool(found & {"sites", "bond_rates"} and found & {"alpha", "critical", "periodic"})
            ),
        )
        if table is None:
            raise text.error(
                None,
                "no header line names the columns sites, alpha and beta (or critical, periodic, bond-rates or graph)",
            )
        if "periodic" not in table.columns:  # Beside open systems, a column of densities is the user's own data.
            for name in ("density",) if "graph" in table.columns else _FILLING:
                table.columns.pop(name, None)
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
        if is_total(row.cells[0]) and row is self.table.rows[-1]:
            raise InputError(f"the row {quoted(row.cells[0])} is a total, not a system; leave it out, or rename it")
        options: dict[str, Any] = {}
        shown = (row.cells + [""] * len(self.header))[: len(self.header)]
        for name, cell in self.table.cells(row).items():
            if name in ("critical", "ribbon", "periodic"):
                if cell.casefold() not in _YES + _NO:
                    raise InputError(f"{name} must be true or false, not {quoted(cell)}")
                options[name] = cell.casefold() in _YES
            # A rate marked as missing must not quietly become the default.
            elif cell.casefold() in (("",) if name in ("p", "q", *PROCESSES) else _NOT_GIVEN):
                continue
            elif name in ("bond_rates", "graph"):
                options[name] = self.text.path.parent / cell
            elif name == "slow_bond":
                options[name] = cell.split()
            else:
                numbers = self.table.numbers
                options[name] = (
                    numbers.whole(cell, name) if name in ("sites", "width", "particles") else numbers.text(cell)
                )
                shown[self.table.columns[name]] = str(options[name])
        system, notices = build_system(**options)
        self.text.notices += notices
        return system, shown
