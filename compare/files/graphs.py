"""Bond lists as files: `--graph` reads them, and `hextasep lattice` writes them."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence

from compare.files.columns import Table, delimiter_of, find_table, is_numeric
from compare.files.graph_formats import saved_graph
from compare.files.text import Numbers, Text, is_comment, read_plain, tabulated
from theory.model import System, quoted
from theory.model.graph_sources import EDGE_COLUMNS, table_edges
from theory.model.graphs import ENTRY, EXIT, MAX_GRAPH_BONDS, Edge, Given, checked_edges, plain_word
from theory.model.headings import check_heading
from theory.model.places import is_missing


def read_graph(path: str | os.PathLike[str]) -> list[Edge]:
    """The bonds in a file, for ``System(graph=…)``.

    It is a table with the columns source, target and rate, an edge list of networkx, GraphML, GML, GEXF or node-link
    JSON.
    """
    return read_edges(path)[0]


def read_edges(path: str | os.PathLike[str]) -> tuple[list[Edge], list[str]]:
    """The bonds, and notices on how the file was read."""
    text = read_plain(path)
    given, lines = saved_graph(text) or _table_edges(tabulated(text))
    if lines:
        given, lines = _without_comments(text, given, lines)
        given = _with_plain_labels(text, given)
        for number, line in enumerate(text.lines[: lines[0] - 1], 1):
            if is_comment(line) and "undirected" in line.casefold() and all(edge.is_directed for edge in given):
                raise text.error(number, "this calls the edges undirected; say so of each, in a column headed type")
    with text.blame_item(lines):
        edges = checked_edges(given)
    if undirected := sum(not edge.is_directed for edge in given):
        text.notice(f"undirected edges ({undirected}) go both ways between sites, and one way at a reservoir")
    # A mistyped label makes a site with no way in or no way out.
    sources, targets = ({edge[end] for edge in edges} for end in (0, 1))
    for sites, lack in ((sources - targets - {ENTRY}, "into"), (targets - sources - {EXIT}, "out of")):
        if sites:
            text.notice(f"no bond leads {lack} {', '.join(map(quoted, sorted(sites)[:5]))}" + ", …" * (len(sites) > 5))
    repeated = len(edges) - len({edge[:2] for edge in edges})
    return edges, text.account(f"{len(edges)} bonds" + f", of which {repeated} add to an earlier one" * bool(repeated))


def _table_edges(text: Text) -> tuple[list[Given], list[int]]:
    """The edges, and the line of each."""
    if len(text.lines) > 2 * MAX_GRAPH_BONDS:
        raise text.error(None, f"a graph is limited to {MAX_GRAPH_BONDS:,} bonds")
    table = find_table(text, EDGE_COLUMNS, lambda found: len(found) == len(EDGE_COLUMNS)) or _without_header(text)
    # Only a label can begin with #, so a line that does and has no rate is a comment.
    rate = table.columns["rate"]
    table.rows[:] = [row for row in table.rows if not is_comment(row.cells[0]) or is_numeric(row.cells[rate])]
    if not table.rows:
        raise text.error(None, "holds no bonds")
    rates, lines = [], [row.line for row in table.rows]
    for row in table.rows:
        with text.blame(row.line):
            cell = table.cells(row)["rate"]
            rates.append(None if is_missing(cell) else table.numbers.real(cell, "rate"))
    with text.blame_item(lines):
        edges = table_edges(table.keys_besides([]))
    is_mixed = not all(edge.is_directed for edge in edges)
    text.skipped += [name for name in table.names_besides(table.columns.values()) if not is_mixed]
    return [edge._replace(rate=rate) for edge, rate in zip(edges, rates, strict=True)], lines


def _without_comments(text: Text, edges: Sequence[Given], lines: list[int]) -> tuple[list[Given], list[int]]:
    """A line such as #a,b,1 is a bond that was put out of use, unless the other lines show that #a is a site."""
    doubtful = {line for line in lines if is_comment(text.lines[line - 1])}
    sure = [edge for edge, line in zip(edges, lines, strict=True) if line not in doubtful]
    # No editor puts quotation marks round the label when it comments a line out.
    is_quoted = any(text.lines[line - 1].lstrip().startswith('"') for line in doubtful)
    if sure and not is_quoted and not any(str(label).startswith("#") for edge in sure for label in edge[:2]):
        text.skipped += [f"the comment on line {line}" for line in sorted(doubtful)]
        return sure, [line for line in lines if line not in doubtful]
    targets = {edge.target for edge in edges}
    for edge, line in zip(edges, lines, strict=True):
        if sure and line in doubtful and edge.source not in targets:
            raise text.error(line, "this could be a bond or a comment; rename the sites, or put a space after its #")
    return list(edges), lines


def _with_plain_labels(text: Text, edges: Sequence[Given]) -> list[Given]:
    """Undo what programs do to a label: In for in, 2.0 for 2, and our own mark on text that a spreadsheet would run."""
    names = {label: label for edge in edges for label in edge[:2]}
    spellings: dict[str, str] = {}
    for label in sorted(names, key=len):
        if plain_word(label) in (ENTRY, EXIT):
            names[label] = plain_word(label)
        elif (whole := re.fullmatch(r"(-?\d+)(\.0+)?", label)) and spellings.setdefault(whole[1], label) != label:
            names[label] = spellings[whole[1]]
            text.notice(f"{label} and {names[label]} were read as one site")
        else:
            names[label] = re.sub(r"^'(?=\s*[=+@-])", "", label)
    return [edge._replace(source=names[edge.source], target=names[edge.target]) for edge in edges]


def _without_header(text: Text) -> Table:
    """Three columns in the usual order, as networkx writes a weighted edge list."""
    body = " ".join(line.partition("#")[0] for line in text.lines[:200])
    delimiter = (
        ","
        if "," in body and not re.search(r"[\t;|]", body) and len(body.split()) < body.count(",") * 2
        else delimiter_of(text, 1)
    )
    rows = text.rows(delimiter, width=len(EDGE_COLUMNS))
    first = next((row for row in rows if not is_comment(row.cells[0])), None)
    if first is None or len(first.cells) != len(EDGE_COLUMNS) or not is_numeric(first.cells[2]):
        raise text.error(first and first.line, "expected a header with the columns source, target and rate")
    if first.cells == ["0", "1", "2"] and delimiter != " ":
        raise text.error(first.line, "this could be a bond or the header that pandas writes; name the columns")
    for number, line in enumerate(text.lines[: first.line - 1], 1):
        with text.blame(number):
            check_heading(line, "rates", "If they are rates, head the columns source, target, rate", is_title=True)
    text.notice("no header, so the columns were read as source, target, rate")
    numbers = Numbers((row.cells[-1] for row in rows), delimiter)
    return Table(list(EDGE_COLUMNS), {name: n for n, name in enumerate(EDGE_COLUMNS)}, rows, delimiter, numbers, True)


def bond_table(system: System) -> dict[str, list[str] | list[float]]:
    """Every bond of the system, in the columns that `read_graph` takes."""
    return {name: list(column) for name, column in zip(Edge._fields, zip(*system.edges(), strict=True), strict=True)}
