"""Graphs as networkx, igraph, Gephi and yEd save them. networkx parses them, and loads only when one is met."""

from __future__ import annotations

import io
import json
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from xml.etree import ElementTree

from compare.files.structured import unique_keys
from compare.files.text import Text, is_comment
from theory.model import InputError
from theory.model.graph_sources import network_edges
from theory.model.graphs import Given

_EDGE_WITH_DATA = re.compile(r"\s*([^{}]*?[^\s,;|{}])([\s,;|]+)(\{(?:\s*['\"].*?)?\})\s*(?:#.*)?")
_GML = re.compile(r"(?:\s*(?:#[^\n]*\n|(?:Creator|Version|Comment) [^\n]*\n))*+\s*graph\s*\[")


def saved_graph(text: Text) -> tuple[list[Given], list[int]] | None:
    """The edges, and their lines where those are known. None if the file is in none of these formats."""
    source = "\n".join(text.lines).strip()
    if re.match(r"<(\?xml|!|graphml|gexf)", source):
        name, read = "GraphML or GEXF", _xml
    elif _GML.match(source):
        name, read = "GML", _gml
    elif source.startswith("{") and re.search(r'"nodes"\s*:', source):
        name, read = "node-link JSON", _node_link
    elif not source.startswith(("[", "{")) and any(
        map(_EDGE_WITH_DATA.fullmatch, (x[:2000] for x in text.lines[:200]))
    ):
        return _edge_list(text)
    else:
        return None
    with text.blame(None), _parsing(name):
        return read(source), []


@contextmanager
def _parsing(name: str) -> Iterator[None]:
    """networkx meets a malformed file with whatever error comes first, and warns of parts that we do not use."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
        raise InputError(f"not readable as {name}: {cause[:200]}") from None


def _xml(source: str) -> list[Given]:
    import networkx

    # Entities and outside files can be declared nowhere else.
    if "<!DOCTYPE" in source:
        raise InputError("XML with a DOCTYPE is not read, since it could define entities; remove that declaration")
    root = ElementTree.fromstring(source)
    is_gexf, graphs = root.tag.endswith("gexf"), root.findall("{*}graph")
    if len(graphs) != 1 or graphs[0].get("mode") == "dynamic":
        raise InputError("it must hold one graph, which does not change in time")
    whole, own = ("defaultedgetype", "type") if is_gexf else ("edgedefault", "directed")
    default = graphs[0].get(whole, "undirected" if is_gexf else None)
    # networkx takes no mixed graph and forgets the order of the edges, so each gets its number and we keep its kind.
    graphs[0].set(whole, "directed")
    kinds = []
    for number, edge in enumerate(root.iterfind(".//{*}edge")):
        edge.set("id", str(number))
        kinds.append(edge.attrib.pop(own, default))
    if not set(kinds) <= {"directed", "true", "1", "undirected", "mutual", "false", "0"}:
        raise InputError(f"it does not say whether its edges are directed; set {whole}")
    # networkx types a GEXF attribute by its first value, so it cannot read back the rates 1 and 0.5.
    for attribute in root.iterfind(".//{*}attributes[@class='edge']/{*}attribute"):
        if attribute.get("type") in ("integer", "long"):
            attribute.set("type", "double")
    content = io.BytesIO(ElementTree.tostring(root))
    if is_gexf:
        graph = networkx.read_gexf(content)
        edges = {int(data["id"]): (*ends, data) for *ends, data in graph.edges(data=True)}
    else:
        graph = networkx.read_graphml(content, force_multigraph=True)
        edges = {key: (*ends, data) for *ends, key, data in graph.edges(keys=True, data=True)}
    if len(edges) != len(kinds):
        raise InputError("some of its edges lie in nested graphs; save it as one flat graph")
    # Gephi leaves out a weight of 1.
    implied = {"weight": 1.0} if is_gexf and "Gephi" in (root.findtext("{*}meta/{*}creator") or "") else {}
    directed = [kind in ("directed", "true", "1") for kind in kinds]
    return network_edges(
        graph.nodes, map(edges.__getitem__, sorted(edges)), directed, implied | graph.graph["edge_default"]
    )


def _gml(source: str) -> list[Given]:
    import networkx

    graph = networkx.parse_gml(source, label=None)
    for attribute in ("name", "label"):
        names = networkx.get_node_attributes(graph, attribute)
        if len(set(names.values())) == len(graph):
            graph = networkx.relabel_nodes(graph, names)
            break
    return network_edges(graph.nodes, graph.edges(data=True), graph.is_directed())


def _node_link(source: str) -> list[Given]:
    import networkx

    data = json.loads(source, object_pairs_hook=unique_keys)
    if not isinstance(data.get("directed"), bool):
        raise InputError('it does not say whether its edges are directed; add "directed": true or false')
    if "links" in data and "edges" in data:
        raise InputError('it has both "links" and "edges"')
    # Numbered, the edges keep their order, and a repeated one does not replace the first.
    links = [link | {"key": n} for n, link in enumerate(data["links" if "links" in data else "edges"])]
    graph = networkx.node_link_graph(data | {"edges": links, "multigraph": True, "directed": True}, edges="edges")
    edges = sorted(graph.edges(keys=True, data=True), key=lambda edge: edge[2])
    return network_edges(graph.nodes, [(*ends, values) for *ends, _, values in edges], data["directed"])


def _edge_list(text: Text) -> tuple[list[Given], list[int]]:
    """Lines such as ``a b {'weight': 0.5}``. networkx reads the dict as a literal, and runs nothing."""
    import networkx

    edges: list[tuple[Any, ...]] = []
    lines = []
    for number, line in enumerate(text.lines, 1):
        match = _EDGE_WITH_DATA.fullmatch(line[:2000])
        if not line.strip() or (is_comment(line) and not (match and re.match(r"#\w", line))):
            continue
        with text.blame(number), _parsing("an edge list"):
            ends = _ends(match[1], match[2]) if match else []
            if match is None or len(ends) != 2:
                raise InputError("expected a source, a target and a dict such as {'rate': 0.5}")
            data = re.sub(r"np\.\w+\(([^()]*)\)", r"\1", match[3])
            parsed = networkx.parse_edgelist([f"a b {data}"], comments=None)
        edges.append((*ends, parsed["a"]["b"]))
        lines.append(number)
    text.notice("an edge list does not say whether it is directed, so each line was read as one bond, left to right")
    with text.blame_item(lines):
        return network_edges({}, edges, True), lines


def _ends(text: str, delimiter: str) -> list[str]:
    """networkx names a lattice's nodes by tuples, and writes them as (0, 1) whatever the delimiter."""
    pattern = re.escape(delimiter) if delimiter.strip(" ") else r"\s+"
    return re.split(rf"{pattern}(?![^()]*\))", text)
