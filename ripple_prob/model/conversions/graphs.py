"""A model's document to and from a NetworkX graph."""

from __future__ import annotations

from collections.abc import Container, Mapping
from typing import Any

import networkx as nx

from ripple_prob.errors import ModelError, shown
from ripple_prob.model import fields as f
from ripple_prob.model.conversions.from_document import KEYS


def document_from_graph(graph: nx.DiGraph) -> dict[str, Any]:
    """Nodes become firms, edges links, and the graph's own attributes settings."""
    if not isinstance(graph, nx.Graph):
        raise ModelError(f"found {shown(graph)}, expected a NetworkX graph")
    if not graph.is_directed():
        raise ModelError(
            "the graph is undirected, so it does not say who supplies whom; give a directed one "
            "(in NetworkX, to_directed() makes every edge run both ways)"
        )
    document = {key: value for key, value in graph.graph.items() if key in KEYS}
    document["firms"] = [
        {"name": node, **_nested(data, f.FIRM_FIELDS)} for node, data in graph.nodes(data=True)
    ]
    document["links"] = [
        {"supplier": supplier, "customer": customer, **_nested(data, f.LINK_FIELDS)}
        for supplier, customer, data in graph.edges(data=True)
    ]
    return document


def graph_from_document(document: Mapping[str, Any]) -> nx.DiGraph:
    """A directed graph, which is a multigraph only if two firms are linked twice."""
    settings = dict(document)
    firms = settings.pop("firms", [])
    links = settings.pop("links", [])
    pairs = {(link["supplier"], link["customer"]) for link in links}
    graph_class = nx.MultiDiGraph if len(pairs) < len(links) else nx.DiGraph
    graph = graph_class(**settings)
    graph.add_nodes_from((firm["name"], _flat(firm, ("name",))) for firm in firms)
    graph.add_edges_from(
        (link["supplier"], link["customer"], _flat(link, f.LINK_ENDS)) for link in links
    )
    return graph


def _nested(data: Mapping[Any, Any], fields: Container[str]) -> dict[str, Any]:
    """A node's or edge's data as an entry, with all that is no field under `attributes`."""
    entry = {name: value for name, value in data.items() if name in fields}
    entry["attributes"] = {name: value for name, value in data.items() if name not in fields}
    return entry


def _flat(entry: Mapping[str, Any], keys: tuple[str, ...]) -> dict[str, Any]:
    """An entry's attributes and fields side by side, without the keys that identify it."""
    fields = dict(entry)
    for key in keys:
        del fields[key]
    attributes = fields.pop("attributes", {})
    return {**attributes, **fields}
