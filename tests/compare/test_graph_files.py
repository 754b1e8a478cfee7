"""Graphs as other programs save them. Where networkx, igraph or pandas can write the file, they do."""

import json
import subprocess
import sys

import igraph
import networkx as nx
import pytest

from compare.files.graphs import read_edges
from hextasep import InputError, System, exact, read_graph

LANE = [("in", "a", 1), ("a", "b", 0.5), ("b", "out", 1.0)]
BOTH_WAYS = {*LANE, ("b", "a", 0.5)}


def network(kind, attribute="weight"):
    graph = kind()
    graph.add_weighted_edges_from(LANE, attribute)
    return graph


def of_igraph(graph):
    return igraph.Graph.TupleList(LANE, directed=graph.is_directed(), weights=True)


SELF_DESCRIBING = {
    "GraphML": nx.write_graphml,
    "GML": nx.write_gml,
    "GEXF": nx.write_gexf,
    "JSON": lambda graph, path: path.write_text(json.dumps(nx.node_link_data(graph, edges="edges"))),
    "older JSON": lambda graph, path: path.write_text(json.dumps(nx.node_link_data(graph, edges="links"), indent=1)),
    "igraph's GraphML": lambda graph, path: of_igraph(graph).write_graphml(str(path)),
    "igraph's GML": lambda graph, path: of_igraph(graph).write_gml(str(path)),
}


@pytest.fixture
def file(tmp_path):
    def write(text=""):
        (tmp_path / "g.txt").write_text(text, encoding="utf-8")
        return tmp_path / "g.txt"

    return write


@pytest.mark.parametrize("writer", SELF_DESCRIBING)
def test_formats_that_know_their_direction(writer, file):
    for kind, attribute in ((nx.DiGraph, "weight"), (nx.MultiDiGraph, "rate"), (nx.Graph, "Weight")):
        SELF_DESCRIBING[writer](network(kind, attribute), path := file())
        assert set(read_graph(path)) == (BOTH_WAYS if kind is nx.Graph else set(LANE))


@pytest.mark.parametrize("delimiter", [" ", ",", "\t"])
def test_the_edge_list_of_networkx(delimiter, file):
    nx.write_edgelist(network(nx.DiGraph), path := file(), delimiter=delimiter)
    assert read_graph(path) == LANE
    assert "does not say whether it is directed" in read_edges(path)[1][1]
    lattice = nx.relabel_nodes(network(nx.DiGraph), {"a": (0, 0), "b": (0, 1)})
    nx.write_edgelist(lattice, path, delimiter=delimiter)
    assert System(graph=read_graph(path)) == System(graph=lattice)


@pytest.mark.parametrize(
    "text",
    [
        "src,dst,rate\nin,a,1\na,b,0.5\nb,out,1\n",
        "From Site,To Site,Edge Weight\nin,a,1\na,b,0.5\nb,out,1\n",
        '"V1" "V2" "V3"\n"1" "in" "a" 1\n"2" "a" "b" 0.5\n"3" "b" "out" 1\n',
        "v;u;k\na;in;1\nb;a;0,5\nout;b;1\n",
        '"from" "to" "weight"\n"1" "in" "a" 1\n"2" "a" "b" 0.5\n"5" "b" "out" 1\n',
        "from\tto\tweight\n1\tin\ta\t1\n2\ta\tb\t0.5\n3\tb\tout\t1\n",
        "source,target,rate # per second\nin,a,1 # entry, slow\na,b,0.5# middle\nb,out,1,# exit\n",
        "in,a,1 # the entry\na,b,0.5\nb,out,1\n",
        "in a 1 # the entry\n#in b 3\na b 0.5\nb out 1\n",
        "source,target,rate\n#in,b,3\nin,a,1\n#a,out,3\n#a,b,c\na,b,0.5\nb,out,1\n",
        "source,target,rate,type\nin,a,1,entry\na,b,0.5,slow\nb,out,1,exit\n",
        "#in b {'rate': 3}\nin a {'rate': np.float64(1.0)} # entry\na b {'rate': '1/2'}\nb out {'rate': 1}\n",
    ],
)
def test_tables_of_bonds(text, file):
    assert read_graph(file(text)) == LANE


GEPHI = """<gexf xmlns="http://www.gexf.net/1.2draft" version="1.2"><meta><creator>Gephi 0.9</creator></meta>
<graph defaultedgetype="directed"><nodes><node id="0" label="in"/><node id="1" label="a"/><node id="2" label="b"/>
<node id="3" label="out"/></nodes><edges><edge source="2" target="3"/><edge source="0" target="1"/>
<edge source="1" target="2" type="undirected" weight="0.5"/></edges></graph></gexf>"""
GRAPHML = """<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="r" for="edge" attr.name="rate" attr.type="double"><default>1</default></key>
<graph edgedefault="directed"><edge source="b" target="out"/><edge source="in" target="a"/>
<edge source="a" target="b" directed="false"><data key="r">0.5</data></edge></graph></graphml>"""


@pytest.mark.parametrize(
    "text", [GEPHI, GRAPHML, "Source,Target,Type,Weight\nout,b,Undirected,1\nin,a,Directed,1\na,b,Undirected,0.5\n"]
)
def test_mixed_graphs_keep_the_order_of_the_file(text, file):
    assert read_graph(file(text)) == [LANE[2], LANE[0], LANE[1], ("b", "a", 0.5)]
    assert exact(System(graph=read_graph(file(text)))).current == pytest.approx(1 / 4)


def test_labels_that_look_like_something_else(file):
    hashes = read_graph(file("source,target,rate\n#1,#2,0.5\nin,#1,1\n#2,out,1\n"))
    assert System(graph=read_graph(file("in,1.00,1\n1.0,out,1\n"))).labels == ("1.0",)
    assert hashes == [("#1", "#2", 0.5), ("in", "#1", 1), ("#2", "out", 1)]
    assert System(graph=read_graph(file("in,2.0,1\n2,2.1,1\n2.1,2.10,1\n2.10,out,1\n"))).labels == ("2", "2.1", "2.10")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("source,target,rate\nin,#1,1\n#in,#1,3\n#1,out,1\n", "line 3.*bond or a comment"),
        ('source,target,rate\n"#1","a",3\n"in","a",1\n', "line 2.*bond or a comment"),
        ("source,target,rate\nin,NA,1\nNA,out,1\n", "line 2.*label is missing"),
        ("source,target,rate\nin,a,\na,out,1\n", "line 2.*no rate"),
        ("source,target,rate\nin,a,1\na,out,1\nTotal,,2\n", "line 4"),
        ("source,target,rate,type\nin,a,1,Directed\na,b,1,Undirected\nb,a,1,Undirected\n", "line 4.*other end"),
        ("source,target,rate,type\nin,a,1,Undirected\na,out,1,\n", "line 3.*undirected"),
        ("source,target,time\nin,a,1\na,out,1\n", "expected a header"),
        ("# source target dwell_time\nin a 1\na out 1\n", "are times"),
        ("# an undirected graph\nin a 1\na out 1\n", "line 1.*undirected"),
        ("0,1,2\nin,0,1\n0,out,1\n", "pandas"),
        ("in a {'rate': 1}\na out {'weight': 1}\n", "line 2.*no rate"),
        ("in a {}\na out {}\n", "named rate"),
        ("in a {'rate': __import__('os').getpid()}\n", "line 1: not readable"),
        ('<!DOCTYPE graphml [<!ENTITY r "0.5">]>' + GRAPHML.replace("0.5", "&r;"), "DOCTYPE"),
        (GRAPHML.replace("0.5", "&r;"), "undefined entity"),
        (GRAPHML[:-30], "not readable"),
        (GRAPHML.replace(' edgedefault="directed"', ""), "whether its edges are directed"),
        (GEPHI.replace("Gephi", "Another"), "no rate"),
        (GEPHI.replace('label="b"', 'label="a"'), "same label"),
        ('{"nodes": [], "links": []}', "whether its edges are directed"),
        ("graph [ node [ id 0 ", "not readable as GML"),
    ],
)
def test_doubtful_graph_files(text, cause, file):
    with pytest.raises(InputError, match=rf"g\.txt.*{cause}"):
        read_graph(file(text))


def test_a_table_of_bonds_loads_no_other_library(file):
    code = "import sys, hextasep as h; h.System(graph=h.read_graph(sys.argv[1])); "
    code += "sys.exit(len({'networkx', 'pandas', 'igraph'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code, file("in a 1\na out 1\n")]).returncode == 0
