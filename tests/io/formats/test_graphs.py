"""Graphs written by NetworkX."""

import json

import networkx as nx
import pytest

import ripple_prob as rp
from tests.io.samples import LINKS, ROWS, links_of


def write_node_link_edges(graph, path):
    path.write_text(json.dumps(nx.node_link_data(graph, edges="edges")), "utf-16")


def write_node_link_links(graph, path):
    path.write_text(json.dumps(nx.node_link_data(graph, edges="links")))


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("g.graphml", nx.write_graphml),
        ("g.gml", nx.write_gml),
        ("g.json", write_node_link_edges),
        ("g.json", write_node_link_links),
    ],
)
def test_graphs_written_by_networkx(tmp_path, name, write):
    graph = nx.DiGraph()
    for supplier, customer, forward, cost in ROWS:
        graph.add_edge(supplier, customer, forward=float(forward), cost=float(cost))
    write(graph, tmp_path / name)
    assert sorted(links_of(rp.load(tmp_path / name)), key=str) == sorted(LINKS, key=str)


NODE_LINK = """{"nodes": [{"id": "chip"}, {"id": "plant"}],
"edges": [{"source": "chip", "target": "CUSTOMER"}]}"""
GRAPHML = """<graphml xmlns="http://graphml.graphdrawing.org/xmlns"><graph edgedefault="directed">
<node id="chip"/><edge source="chip" target="CUSTOMER"/><node id="plant"/></graph></graphml>"""


@pytest.mark.parametrize(
    ("name", "text"), [("g.json", NODE_LINK), ("g.graphml", GRAPHML)], ids=["json", "graphml"]
)
def test_an_edge_to_an_unlisted_node_is_noted(read, name, text):
    assert read(text.replace("CUSTOMER", "plant"), name).notes == []
    (note,) = read(text.replace("CUSTOMER", "Plant"), name).notes
    assert note.endswith("1 firm not among its nodes: ['Plant']")
