"""The edges in whatever holds a graph: triples, a table, or a graph of networkx or igraph. Neither is imported."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable, Mapping, Sequence, Set
from typing import Any

from theory.model.containers import columns_of, index_of
from theory.model.graphs import ENTRY, EXIT, MAX_GRAPH_BONDS, Edge, Given, checked_edges, merged
from theory.model.headings import RATE_NAMES, check_heading
from theory.model.places import ItemError, Keys
from theory.support.errors import InputError, quoted

_NOUNS = ("node", "site", "vertex", "id", "node_id")


def _end_names(number: int, sure: tuple[str, ...], *others: str) -> tuple[str, ...]:
    """With compounds such as from_node, fromNodeId and site_1."""
    compounds = [f"{word}_{noun}" for word in sure for noun in _NOUNS] + [f"{noun}_{number}" for noun in _NOUNS]
    return (*sure, *compounds, *(name.replace("_", "") for name in compounds), f"v{number}", *others)


# The first two names of each are sure. A later one counts only where no other could be meant.
EDGE_COLUMNS = {
    "source": _end_names(1, ("source", "from", "src"), "origin", "start", "tail", "u", "i"),
    "target": _end_names(2, ("target", "to", "dst"), "destination", "dest", "tgt", "end", "head", "v", "j"),
    "rate": ("rate", "weight", *RATE_NAMES[1:], "weights", "edge_weight", "k", "w", "v3"),
}
_ONE_WAY, _BOTH_WAYS = ("directed", "forward", "->"), ("undirected", "mutual", "both", "bidirectional", "<->")
_YES, _NO = ("true", "yes", "1", "1.0", "t"), ("false", "no", "0", "0.0", "f")
# By heading, the words for a directed edge and those for an undirected one.
_DIRECTIONS = {
    **dict.fromkeys(("direction", "directionality"), (_ONE_WAY, _BOTH_WAYS)),
    **dict.fromkeys(("directed", "is_directed", "oneway", "one_way"), (_YES, _NO)),
    **dict.fromkeys(
        ("undirected", "bidirectional", "reversible", "both_ways", "two_way", "symmetric", "mutual"), (_NO, _YES)
    ),
}


def edges_of(graph: Any) -> tuple[Edge, ...]:
    """The checked bonds of `System(graph=…)`."""
    try:
        return merged(checked_edges(_given(graph)))
    except ItemError as error:
        raise InputError(f"edge {error.item + 1}: {error}") from None


def _given(graph: Any) -> Sequence[Given | Edge]:
    if hasattr(graph, "get_edgelist"):  # igraph
        names = graph.vs["name"] if "name" in graph.vs.attributes() else range(graph.vcount())
        if len(set(names)) < len(names):
            raise InputError("two vertices have the same name, so they could be one site or two")
        edges = [(names[edge.source], names[edge.target], edge.attributes()) for edge in graph.es]
        nodes = {name: vertex.attributes() for name, vertex in zip(names, graph.vs, strict=True)}
        return network_edges(nodes, edges, graph.is_directed())
    if hasattr(graph, "is_directed") and hasattr(graph, "nodes"):  # networkx
        return network_edges(graph.nodes, graph.edges(data=True), graph.is_directed(), graph.graph.get("edge_default"))
    if (columns := columns_of(graph)) is not None:
        if [column.heading for column in columns] == ["0", "1", "2"]:
            columns = [column._replace(heading=name) for column, name in zip(columns, EDGE_COLUMNS, strict=True)]
        return table_edges([*index_of(graph), *columns])
    if hasattr(graph, "items") and all(isinstance(ends, tuple) for ends, _ in graph.items()):
        check_heading(getattr(graph, "name", ""), "rates", "If they are rates, rename them 'rate'")
        graph = [(*ends, rate) for ends, rate in graph.items()]
    if isinstance(graph, str | bytes | Mapping) or not isinstance(graph, Iterable):
        raise InputError(
            "graph takes (source, target, rate) triples, a DataFrame, or a graph of networkx or igraph; "
            "read_graph reads a file"
        )
    # A set's own order, and with it that of the sites, would change from run to run.
    rows = (
        sorted(graph, key=str) if isinstance(graph, set | frozenset) else itertools.islice(graph, MAX_GRAPH_BONDS + 1)
    )
    # The edges of an undirected networkx graph show it only in the name of their view.
    return row_edges(list(rows), type(graph).__name__ not in ("EdgeDataView", "MultiEdgeDataView"))


def row_edges(rows: Sequence[Any], is_directed: bool = True) -> Sequence[Given | Edge]:
    """From triples, whose third part is a rate or a dict of attributes; or from records, which name their parts."""
    if all(isinstance(row, Edge) for row in rows):
        return rows
    records = [row._asdict() if _names_its_ends(row) else row for row in rows]
    if all(hasattr(record, "keys") for record in records):
        return table_edges(_as_columns([dict(record) for record in records]))
    triples = []
    for item, row in enumerate(rows):
        is_ordered = isinstance(row, Iterable) and not isinstance(row, str | bytes | Mapping | Set)
        triples.append(list(row) if is_ordered else [])
        if len(triples[-1]) != len(EDGE_COLUMNS):
            raise ItemError(f"{quoted(row)} is not a source, a target and a rate", item)
    if not any(isinstance(rate, Mapping) for *_, rate in triples):
        return [Given(source, target, rate, is_directed) for source, target, rate in triples]
    edges = [(*ends, data if isinstance(data, Mapping) else {"rate": data}) for *ends, data in triples]
    return network_edges({}, edges, is_directed)


def _names_its_ends(row: Any) -> bool:
    return not set(getattr(row, "_fields", ())).isdisjoint(EDGE_COLUMNS["source"])


def network_edges(
    nodes: Mapping[Any, Mapping[str, Any]],
    edges: Iterable[tuple[Any, ...]],
    is_directed: bool | Sequence[bool],
    defaults: Mapping[str, Any] | None = None,
) -> list[Given]:
    """From the attributes of each node, and (node, node, attributes) for each edge."""
    edges, names = list(edges), _node_names(nodes)
    joined = {node for edge in edges for node in edge[:2]} if nodes else set()
    for node in nodes:
        if node not in joined and names[node] not in (ENTRY, EXIT):
            raise InputError(f"no unique steady state: the site {quoted(names[node])} has no bond")
    if not edges:
        return []
    columns = _as_columns([{**(defaults or {}), **data} for *_, data in edges])
    ends = [[names.get(edge[end], edge[end]) if nodes else edge[end] for edge in edges] for end in (0, 1)]
    ways = itertools.repeat(is_directed) if isinstance(is_directed, bool) else is_directed
    given = zip(*ends, _column(columns, "rate").cells, ways, _are_directed(columns, len(edges)), strict=False)
    return [Given(source, target, rate, way and said) for source, target, rate, way, said in given]


def _node_names(nodes: Mapping[Any, Mapping[str, Any]]) -> dict[Any, Any]:
    """Many programs number their nodes, and keep the user's names in an attribute. The reservoirs show which."""
    for attribute in () if ENTRY in nodes or EXIT in nodes else ("name", "label", "Label", "_nx_name"):
        names = {node: data.get(attribute) for node, data in nodes.items()}
        if ENTRY in names.values() or EXIT in names.values():
            sites = [str(name) for name in names.values() if name not in (ENTRY, EXIT)]
            if len(set(sites)) < len(sites):
                raise InputError(f"two nodes have the same {attribute}, or none, so they could be one site or two")
            return names
    return {node: node for node in nodes}


def table_edges(columns: Sequence[Keys]) -> list[Given]:
    """From the columns of a table, which has one edge a row."""
    source, target, rate = (_column(columns, part).cells for part in EDGE_COLUMNS)
    return list(map(Given, source, target, rate, _are_directed(columns, len(rate))))


def _as_columns(records: Sequence[Mapping[Any, Any]]) -> list[Keys]:
    names = dict.fromkeys(name for record in records for name in record)
    return [Keys(str(name), [record.get(name) for record in records]) for name in names]


def _column(columns: Sequence[Keys], part: str) -> Keys:
    """The one column that gives this part of every edge."""
    names = EDGE_COLUMNS[part]
    found = [column for name in names for column in columns if column.name == name]
    if found and found[0].name in names[:2]:
        found = [column for column in found if column.name == found[0].name]
    if len(found) != 1:
        has = ", ".join(quoted(column.heading) for column in found or columns[:8] if column.heading)
        raise InputError(f"the edges need one column or attribute named {part}; they have {has or 'none'}")
    if part == "rate":
        check_heading(found[0].heading, "rates", "If they are rates, name them 'rate'")
        for column in columns:
            if re.search(r"(^|_)(back(ward)?|rev(erse)?)_?(rate|weight|$)", column.name or ""):
                raise InputError(f"{quoted(column.heading)} would be passed over; list each reverse bond by itself")
    return found[0]


def _are_directed(columns: Sequence[Keys], count: int) -> list[bool]:
    directed = [True] * count
    taken = {name for names in EDGE_COLUMNS.values() for name in names}
    for column in (column for column in columns if column.name not in taken):
        one_way, both_ways = _DIRECTIONS.get(column.name or "", (_ONE_WAY, _BOTH_WAYS))
        words = [str(cell).strip().casefold() for cell in column.cells]
        # Under any other heading the cells must show that they are directions, and not the user's own kinds of bond.
        telling = {*both_ways, *one_way} if "type" in (column.name or "") else set(both_ways)
        if column.name not in _DIRECTIONS and telling.isdisjoint(words):
            continue
        for item, word in enumerate(words):
            if word not in one_way + both_ways:
                raise ItemError(f"{column.heading} must be {one_way[0]} or {both_ways[0]}, not {quoted(word)}", item)
            directed[item] &= word in one_way
    return directed
