"""A user's own network, as a checked list of edges."""

from __future__ import annotations

import math
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from theory.model.rates import LARGEST_RATE, SMALLEST_RATE, Rate
from theory.support.errors import InputError, quoted

ENTRY, EXIT = "in", "out"
MAX_GRAPH_BONDS = 1_000_000
_LONGEST_LABEL = 200


class Edge(NamedTuple):
    source: str
    target: str
    rate: float


def plain_word(label: str) -> str:
    return unicodedata.normalize("NFKC", label).strip(" .").casefold()


def checked_edge(source: Any, target: Any, rate: Any) -> Edge:
    ends = str(source), str(target)
    for label in ends:
        if not 0 < len(label.strip()) <= _LONGEST_LABEL or any(
            unicodedata.category(letter) in ("Cc", "Cs") for letter in label
        ):
            raise InputError(f"a label is 1 to {_LONGEST_LABEL} printable characters, not {quoted(label)}")
        if label not in (ENTRY, EXIT) and (word := plain_word(label)) in (ENTRY, EXIT):
            raise InputError(f"{quoted(label)} could be a site or a reservoir: write {word}, or another name")
    if ends[0] == ends[1]:
        raise InputError(f"the bond from {quoted(source)} to itself is a self-loop")
    if ends[0] == EXIT or ends[1] == ENTRY or ends == (ENTRY, EXIT):
        raise InputError("a bond leads from `in` or a site to a site or `out`, and has a site at one end at least")
    is_plain = isinstance(rate, float) and SMALLEST_RATE <= rate <= LARGEST_RATE
    return Edge(*ends, float(rate if is_plain else Rate(rate)))


def edges_of(graph: Any) -> tuple[Edge, ...]:
    """From (source, target, rate) triples or a directed networkx graph. Repeated bonds add."""
    rates: dict[tuple[str, str], list[float]] = {}
    for number, triple in enumerate(_triples(graph), 1):
        if number > MAX_GRAPH_BONDS:
            raise InputError(f"a graph is limited to {MAX_GRAPH_BONDS:,} bonds")
        try:
            edge = triple if isinstance(triple, Edge) else checked_edge(*_three(triple))
        except InputError as error:
            raise InputError(f"edge {number}, {quoted(triple)}: {error}") from None
        rates.setdefault(edge[:2], []).append(edge.rate)
    if not rates:
        raise InputError("the graph has no bonds")
    return tuple(Edge(*ends, math.fsum(parts)) for ends, parts in rates.items())


def _triples(graph: Any) -> Iterator[Any]:
    if hasattr(graph, "is_directed"):
        if not graph.is_directed():
            raise InputError("the networkx graph must be directed; its to_directed() gives each edge both ways")
        for node in (node for node, degree in graph.degree() if not degree and node not in (ENTRY, EXIT)):
            raise InputError(f"no unique steady state: the site {quoted(node)} has no bond")
        return iter(graph.edges(data=True))
    if isinstance(graph, str | Mapping) or not isinstance(graph, Iterable):
        raise InputError("graph takes (source, target, rate) triples or a networkx graph; read_graph reads a file")
    return iter(graph)


def _three(triple: Any) -> tuple[Any, Any, Any]:
    parts = list(triple) if isinstance(triple, Iterable) and not isinstance(triple, str) else []
    if len(parts) == 3 and isinstance(parts[2], Mapping):
        parts[2] = parts[2].get("rate", parts[2].get("weight"))
    if len(parts) != 3 or parts[2] is None:
        raise InputError("an edge needs a source, a target and a rate")
    return parts[0], parts[1], parts[2]


def labels_of(edges: Iterable[Edge]) -> tuple[str, ...]:
    """The sites, in order of first appearance."""
    return tuple(dict.fromkeys(label for edge in edges for label in edge[:2] if label not in (ENTRY, EXIT)))
