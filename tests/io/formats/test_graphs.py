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
