"""Bond lists as files: `--graph` reads them, and `hextasep lattice` writes them."""

from __future__ import annotations

import os
import re

from compare.files.columns import Aliases, Table, delimiter_of, find_table, is_numeric
from compare.files.text import Numbers, Text, read_text
from theory.model import RESERVOIR, InputError, System, quoted, site_name
from theory.model.graphs import ENTRY, EXIT, MAX_GRAPH_BONDS, Edge, checked_edge, plain_word

_ALIASES: Aliases = {"source": ("source", "from"), "target": ("target", "to"), "rate": ("rate", "weight")}


def read_graph(path: str | os.PathLike[str]) -> list[Edge]:
    """The bonds in a file with the columns source, target and rate, for ``System(graph=…)``."""
    return read_edges(path)[0]


def read_edges(path: str | os.PathLike[str]) -> tuple[list[Edge], list[str]]:
    """The bonds, and notices on how the file was read."""
    text = read_text(path)
    if len(text.lines) > 2 * MAX_GRAPH_BONDS:
        raise text.error(None, f"a graph is limited to {MAX_GRAPH_BONDS:,} bonds")
    table = find_table(text, _ALIASES, lambda found: len(found) == len(_ALIASES)) or _without_header(text)
    text.skipped += table.names_besides(table.columns.values())
    edges = []
    for row in table.rows:
        with text.blame(row.line):
            cells = table.cells(row)
            edges.append(
                checked_edge(
                    _label(cells["source"]), _label(cells["target"]), table.numbers.real(cells["rate"], "rate")
                )
            )
    if not edges:
        raise text.error(None, "holds no bonds")
    # A mistyped label makes a site with no way in or no way out.
    sources, targets = ({edge[end] for edge in edges} for end in (0, 1))
    for sites, lack in ((sources - targets - {ENTRY}, "into"), (targets - sources - {EXIT}, "out of")):
        if sites:
            text.notice(f"no bond leads {lack} {', '.join(map(quoted, sorted(sites)[:5]))}" + ", …" * (len(sites) > 5))
    repeated = len(edges) - len({edge[:2] for edge in edges})
    return edges, text.account(f"{len(edges)} bonds" + f", of which {repeated} add to an earlier one" * bool(repeated))


def _label(cell: str) -> str:
    """Spreadsheets capitalise words, and our own CSV marks text that they would run."""
    return plain_word(cell) if plain_word(cell) in (ENTRY, EXIT) else re.sub(r"^'(?=\s*[=+@-])", "", cell)


def _without_header(text: Text) -> Table:
    """Three columns in the usual order, as networkx writes a weighted edge list."""
    body = " ".join(line.partition("#")[0] for line in text.lines[:200])
    delimiter = (
        ","
        if "," in body and not re.search(r"[\t;|]", body) and len(body.split()) < body.count(",") * 2
        else delimiter_of(text, 1)
    )
    rows = list(text.rows(delimiter))
    if not rows or len(rows[0].cells) != len(_ALIASES) or not is_numeric(rows[0].cells[2]):
        raise text.error(rows[0].line if rows else None, "expected a header with the columns source, target and rate")
    text.notice("no header, so the columns were read as source, target, rate")
    numbers = Numbers((row.cells[-1] for row in rows), delimiter)
    return Table(list(_ALIASES), {name: n for n, name in enumerate(_ALIASES)}, rows, delimiter, numbers, True)


def bond_table(system: System) -> dict[str, list[str] | list[float]]:
    """Every bond of the system, in the columns that `read_graph` takes."""
    if system.bond_count > MAX_GRAPH_BONDS:
        raise InputError(f"a bond list is limited to {MAX_GRAPH_BONDS:,} bonds")
    source, target, rate, _ = system.bonds

    def names(sites: list[int], reservoir: str) -> list[str]:
        return [reservoir if site == RESERVOIR else site_name(system, site) for site in sites]

    return {"source": names(source.tolist(), ENTRY), "target": names(target.tolist(), EXIT), "rate": rate.tolist()}
