"""GraphML, GML and node-link JSON, through NetworkX."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping
from typing import Any
from xml.etree.ElementTree import ParseError

import networkx as nx

from ripple_prob.errors import FileError, shown
from ripple_prob.io.documents import parse_json
from ripple_prob.model.document import KEYS
from ripple_prob.model.fields import FIELDS
from ripple_prob.model.model import Model

_TEXT_FIELDS = ("role", "part", "discretization", "title", "description")
_NETWORKX_FAULTS = (
    nx.NetworkXException,
    ParseError,
    KeyError,
    ValueError,
    TypeError,
    AttributeError,
    IndexError,
    RecursionError,
)


def node_link_graph(document: Mapping[str, Any], label: str) -> nx.Graph:
    try:
        edges = "edges" if "edges" in document else "links"
        # As a multigraph, repeated edges stay apart until they can be compared.
        return nx.node_link_graph({"directed": True, **document, "multigraph": True}, edges=edges)
    except _NETWORKX_FAULTS as error:
        raise FileError(f"{label}: it is not a node-link graph: {shown(error)}") from None


def parse_graph(text: str, kind: str, label: str) -> nx.Graph:
    """A graph from GraphML or GML. Lists and matrices stand in them as JSON text."""
    if kind == "graphml" and "<!ENTITY" in text:
        raise FileError(f"{label}: it declares XML entities, which are not read")
    try:
        graph = (
            nx.parse_graphml(text.lstrip(), force_multigraph=True)
            if kind == "graphml"
            else _parse_gml(text)
        )
    except _NETWORKX_FAULTS as error:
        raise FileError(
            f"{label}: it is not valid {kind.upper()}: {shown(str(error), 160)}"
        ) from None
    nodes, edges = (
        (data for _, data in graph.nodes(data=True)),
        (data for *_, data in graph.edges(data=True)),
    )
    for items, default in ((nodes, "node_default"), (edges, "edge_default"), ([graph.graph], "")):
        shared = graph.graph.get(default, {})
        for data in items:
            data.update(
                {key: _unpacked(key, value, label) for key, value in (shared | data).items()}
            )
    return graph


def _parse_gml(text: str) -> nx.Graph:
    if not re.search(r"^\s*multigraph\b", text, re.MULTILINE):
        text = re.sub(r"\bgraph\s*\[", "graph [ multigraph 1 ", text, count=1)
    graph = nx.parse_gml(text, label=None)
    labels = {node: str(data.pop("label", node)) for node, data in graph.nodes(data=True)}
    if len(set(labels.values())) < len(labels):
        raise ValueError("two nodes have the same label")
    return nx.relabel_nodes(graph, labels)


def _unpacked(key: str, value: Any, label: str) -> Any:
    if not isinstance(value, str) or key in _TEXT_FIELDS or key not in (*FIELDS, *KEYS):
        return value
    try:
        return parse_json(value, label)
    except FileError:
        return value  # the model's own check says what was expected


def graph_text(model: Model, kind: str, label: str) -> str:
    graph = model.to_networkx()
    for data in (
        graph.graph,
        *(d for _, d in graph.nodes(data=True)),
        *(d for *_, d in graph.edges(data=True)),
    ):
        data.update({k: json.dumps(v) for k, v in data.items() if isinstance(v, list | dict)})
        if kind == "gml" and (taken := {"id", "label", "source", "target", "key"} & data.keys()):
            raise FileError(
                f"{label}: GML reserves the attribute {shown(min(taken))}; save as GraphML or YAML"
            )
    try:
        text = "\n".join(
            nx.generate_graphml(graph) if kind == "graphml" else nx.generate_gml(graph)
        )
    except _NETWORKX_FAULTS as error:
        raise FileError(
            f"{label}: {kind.upper()} cannot hold this model: {error}; save as YAML"
        ) from None
    if re.search("[\x00-\x08\x0b-\x1f]", text):
        raise FileError(
            f"{label}: a name holds a control character, which XML cannot; save as YAML"
        )
    return text + "\n"
