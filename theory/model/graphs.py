"""A user's own network, as a checked list of edges. Graphs from Python and from files all pass through here."""

from __future__ import annotations

import math
import unicodedata
from collections.abc import Iterable
from typing import Any, NamedTuple

from theory.model.places import ItemError, is_missing
from theory.model.rates import LARGEST_RATE, SMALLEST_RATE, Rate
from theory.support.errors import InputError, quoted

ENTRY, EXIT = "in", "out"
MAX_GRAPH_BONDS = 1_000_000
_LONGEST_LABEL = 200


class Edge(NamedTuple):
    source: str
    target: str
    rate: float


class Given(NamedTuple):
    """An edge as it came, with nothing checked."""

    source: Any
    target: Any
    rate: Any
    is_directed: bool = True


def plain_word(label: str) -> str:
    return unicodedata.normalize("NFKC", label).strip(" .").casefold()


def checked_edges(edges: Iterable[Given | Edge]) -> list[Edge]:
    """The directed bonds. A fault in one edge is an `ItemError`."""
    labels, bonds = _Labels(), []
    undirected: set[tuple[str, str]] = set()
    for item, edge in enumerate(edges):
        if item >= MAX_GRAPH_BONDS:
            raise InputError(f"a graph is limited to {MAX_GRAPH_BONDS:,} bonds")
        try:
            # In an `Edge` a label such as "NA" is text on purpose, as it is in a stored result.
            source, target = (labels.of(node, isinstance(edge, Edge)) for node in edge[:2])
            pairs = [(source, target)]
            if isinstance(edge, Given) and not edge.is_directed:
                if (target, source) in undirected:
                    raise InputError("this undirected bond is also listed from its other end; list it once")
                undirected.add((source, target))
                pairs = [pair for pair in (*pairs, (target, source)) if _can_lead(*pair)] or pairs
            bonds += [_bond(*pair, edge.rate) for pair in pairs]
        except InputError as error:
            raise ItemError(str(error), item) from None
    if not bonds:
        raise InputError("the graph has no bonds")
    return bonds


def merged(edges: Iterable[Edge]) -> tuple[Edge, ...]:
    """Repeated bonds add."""
    rates: dict[tuple[str, str], list[float]] = {}
    for edge in edges:
        rates.setdefault(edge[:2], []).append(edge.rate)
    return tuple(Edge(*ends, math.fsum(parts)) for ends, parts in rates.items())


def _can_lead(source: str, target: str) -> bool:
    return source != EXIT and target != ENTRY and (source, target) != (ENTRY, EXIT)


def _bond(source: str, target: str, rate: Any) -> Edge:
    if source == target:
        raise InputError(f"the bond from {quoted(source)} to itself is a self-loop")
    if not _can_lead(source, target):
        raise InputError("a bond leads from `in` or a site to a site or `out`, and has a site at one end at least")
    if isinstance(rate, float) and SMALLEST_RATE <= rate <= LARGEST_RATE:
        return Edge(source, target, float(rate))
    if is_missing(rate):
        raise InputError(f"the bond from {quoted(source)} to {quoted(target)} has no rate")
    return Edge(source, target, float(Rate(rate)))


class _Labels:
    """One label for each node. Nodes are the same if they are equal, as 2 and 2.0 are, however they print."""

    def __init__(self) -> None:
        self._by_node: dict[Any, str] = {}
        self._by_label: dict[str, Any] = {}
        self._by_look: dict[str, str] = {}

    def of(self, node: Any, may_be_any_text: bool) -> str:
        try:
            return self._by_node[node]
        except KeyError:
            pass
        except TypeError:  # It has no hash. JSON turns a tuple into a list.
            if isinstance(node, list) and not any(isinstance(part, Iterable) and part != str(part) for part in node):
                return self.of(tuple(node), may_be_any_text)
            raise InputError(f"{quoted(node)} cannot name a site") from None
        label = str(node)
        if is_missing(node) and not (may_be_any_text and isinstance(node, str) and label):
            raise InputError(f"a label is missing: {quoted(node)} names no site")
        if not 0 < len(label.strip()) <= _LONGEST_LABEL or any(
            unicodedata.category(letter) in ("Cc", "Cs") for letter in label
        ):
            raise InputError(f"a label is 1 to {_LONGEST_LABEL} printable characters, not {quoted(label)}")
        if label not in (ENTRY, EXIT) and (word := plain_word(label)) in (ENTRY, EXIT):
            raise InputError(f"{quoted(label)} could be a site or a reservoir: write {word}, or another name")
        if label in self._by_label:
            kinds = " and as ".join(type(each).__name__ for each in (self._by_label[label], node))
            raise InputError(f"{quoted(label)} is given as {kinds}, so it could be one site or two")
        twin = self._by_look.setdefault(unicodedata.normalize("NFC", label).strip(), label)
        if twin != label and not may_be_any_text:
            raise InputError(f"{twin!a} and {label!a} look the same, so they could be one site or two")
        self._by_node[node], self._by_label[label] = label, node
        return label


def labels_of(edges: Iterable[Edge]) -> tuple[str, ...]:
    """The sites, in order of first appearance."""
    return tuple(dict.fromkeys(label for edge in edges for label in edge[:2] if label not in (ENTRY, EXIT)))
