"""Models to and from NetworkX graphs."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import networkx as nx

from ripple_prob.errors import ModelError, shown
from ripple_prob.model import fields as f
from ripple_prob.model.document import KEYS, model_from_document
from ripple_prob.model.model import Model


def model_from_graph(graph: Any, settings: Mapping[str, Any]) -> Model:
    if not isinstance(graph, nx.Graph):
        raise ModelError(f"found {shown(graph)}, expected a NetworkX graph")
    if not graph.is_directed():
        raise ModelError(
            "the graph is undirected, so it does not say who supplies whom; give a directed one "
            "(in NetworkX, to_directed() makes every edge run both ways)"
        )
    document = {key: value for key, value in graph.graph.items() if key in KEYS}
    document["firms"] = [
        {"name": node, **_split(data, f.FIRM_FIELDS)} for node, data in graph.nodes(data=True)
    ]
    document["links"] = [
        {"supplier": supplier, "customer": customer, **_split(data, f.LINK_FIELDS)}
        for supplier, customer, data in graph.edges(data=True)
    ]
    return model_from_document(document, settings)


def _split(data: Mapping[Any, Any], fields: Mapping[str, Any]) -> dict[str, Any]:
    entry = {name: value for name, value in data.items() if name in fields}
    return entry | {"attributes": {k: v for k, v in data.items() if k not in fields}}


def graph_of(model: Model) -> nx.DiGraph:
    document = model.to_dict()
    firms, links = document.pop("firms", []), document.pop("links", [])
    parallel = len({(link["supplier"], link["customer"]) for link in links}) < len(links)
    graph = nx.MultiDiGraph(**document) if parallel else nx.DiGraph(**document)
    graph.add_nodes_from((firm.pop("name"), firm.pop("attributes", {}) | firm) for firm in firms)
    graph.add_edges_from(
        (link.pop("supplier"), link.pop("customer"), link.pop("attributes", {}) | link)
        for link in links
    )
    return graph
