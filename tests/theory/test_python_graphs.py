"""A graph from Python is the same system in any container, or is refused."""

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest

from hextasep import InputError, System, exact, predict, simulate

LANE = [("in", "a", 1), ("a", "b", 0.5), ("b", "out", 1)]


def network(kind=nx.DiGraph):
    graph = kind()
    graph.add_weighted_edges_from(LANE)
    return graph


FRAME = pd.DataFrame(LANE, columns=["source", "target", "rate"])


@pytest.mark.parametrize(
    "given",
    [
        FRAME,
        FRAME[["rate", "target", "source"]],
        FRAME[["target", "source", "rate"]].itertuples(),
        FRAME.to_dict("records"),
        FRAME.to_dict("list"),
        FRAME.set_index(["source", "target"]),
        FRAME.set_index(["source", "target"]).rate,
        pd.DataFrame(LANE),
        nx.to_pandas_edgelist(network()),
        {(a, b): rate for a, b, rate in LANE},
        igraph.Graph.TupleList(LANE, directed=True, weights=True),
        igraph.Graph.from_networkx(network()),
        igraph.Graph.TupleList(LANE, directed=True, weights=True).to_networkx(vertex_attr_hashable="none"),
    ],
    ids=lambda given: type(given).__name__,
)
def test_graphs_in_any_container(given):
    assert System(graph=given) == System(graph=LANE)


@pytest.mark.parametrize(
    "given",
    [
        network(nx.Graph),
        network(nx.MultiGraph).edges(data="weight"),
        igraph.Graph.TupleList(LANE[::-1], weights=True),
        FRAME.assign(kind=["directed", "undirected", "directed"]),
        FRAME.assign(directed=[True, False, False]),
    ],
)
def test_an_undirected_edge_goes_both_ways_between_sites(given):
    assert set(System(graph=given).graph) == {*LANE, ("b", "a", 0.5)}


def test_equal_nodes_are_one_site():
    system = System(graph=[("in", 2, 1), (2.0, (0, 1), 0.5), ((np.int64(0), 1), "out", 1)])
    assert (system.labels, exact(system).current) == (("2", "(0, 1)"), pytest.approx(2 / 7))


EDGES = System(graph=LANE).edges()


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ([("in", 1, 1), ("1", "out", 1)], "edge 2.*one site or two"),
        ([("in", " a", 1), ("a", "out", 1)], "edge 2.*look the same"),
        ([EDGES[0], EDGES[1]._replace(target="a"), EDGES[2]], "self-loop"),
        ([EDGES[0], EDGES[1]._replace(rate=-1.0), EDGES[2]], "negative"),
        *(([("in", label, 1), (label, "out", 1)], "label is missing") for label in (None, np.nan, pd.NA, "nan")),
        ([("in", "a", {"rate": 1}), ("a", "out", {"weight": 1})], "edge 2.*no rate"),
        (FRAME.assign(rate=[1, None, 1]), "edge 2.*no rate"),
        (FRAME.rename(columns={"rate": "dwell_time"}), "named rate"),
        (FRAME.assign(reverse_rate=0.1), "passed over"),
        (FRAME.assign(direction=["forward", "backward", "forward"]), "edge 2.*backward"),
        ([{"in", "a", 1}], "not a source"),
        (igraph.Graph([(0, 1)], vertex_attrs={"name": ["a", "a"]}), "same name"),
    ],
)
def test_doubtful_graphs(given, cause):
    with pytest.raises(InputError, match=cause):
        System(graph=given)


def test_a_stored_label_that_looks_missing_still_opens():
    stored = System(graph=LANE).to_dict() | {"graph": [["in", "NA", 1.0], ["NA", "out", 1.0]]}
    assert System.from_dict(stored).replace(detach=1).labels == ("NA",)


def test_the_edges_of_any_system_are_that_system():
    tube = System(5, width=2, alpha=0.6, beta=0.4, back=0.5, gamma=0.2, detach=0.1)
    graph = nx.MultiDiGraph()
    graph.add_weighted_edges_from(tube.edges())
    for given in (tube.edges(), graph):
        ours, theirs = exact(tube), exact(System(graph=given))
        assert theirs.density[theirs.labels.index("r3c2")] == pytest.approx(ours.density[2])
    assert System(2, alpha=0.3, beta=0.6).edges() == [("in", "1", 0.3), ("1", "2", 1), ("2", "out", 0.6)]


@pytest.mark.parametrize(
    ("edges", "cause"),
    [(LANE[1:], "from `in`"), (LANE[:2], "to `out`"), (LANE[::2], "No path")],
)
def test_a_graph_that_carries_no_current_says_why(edges, cause):
    system = System(graph=edges)
    for result in (exact(system), predict(system, order=2, jobs=1), simulate.trajectory(system, [20])):
        assert sum(cause in note for note in result.notes) == 1
    assert exact(System(graph=LANE[:2], detach=0.1)).notes == exact(System(graph=LANE)).notes == ()
