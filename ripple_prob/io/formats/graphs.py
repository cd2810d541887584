"""What all graph files share: the way from a file's graph to a model, and back.

GraphML, GML and GEXF hold only scalars, so lists and matrices stand in them as JSON text.
"""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import networkx as nx

from ripple_prob.errors import FileError, ModelError, OptionError
from ripple_prob.io import limits
from ripple_prob.io.disk import PathLike, write_text
from ripple_prob.io.documents import parse_json
from ripple_prob.io.formats.graph_choices import split_choices
from ripple_prob.io.formats.graph_fields import read_fields
from ripple_prob.io.formats.graph_firms import name_firms
from ripple_prob.io.formats.graph_links import direct_links
from ripple_prob.io.formats.protocol import Format, Source, naming
from ripple_prob.io.formats.raw_graph import (
    Data,
    InvalidGraph,
    RawGraph,
    attribute_names,
    is_empty,
)
from ripple_prob.io.formats.tables import add_firms_table
from ripple_prob.io.notes import Concern, note
from ripple_prob.io.tables.headers import columns_option
from ripple_prob.io.tables.range_cells import with_ranges_quoted
from ripple_prob.model.conversions.graphs import model_from_graph
from ripple_prob.model.document import KEYS
from ripple_prob.model.fields import FIELDS
from ripple_prob.model.model import Model

_TEXT_KEYS = {"role", "part", "discretization", "title", "description"}
_JSON_KEYS = {*FIELDS, *KEYS} - _TEXT_KEYS
_NOT_IN_XML = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")
_FIELD_AT_FAULT = re.compile(rf"""['"], ({"|".join(FIELDS)})\b[^:\n]*: """)


def graph_format(
    name: str,
    parse: Callable[[str, Source], RawGraph],
    to_text: Callable[[Model], str] | None = None,
) -> Format:
    """`parse` takes the text and its source. Both functions may raise `InvalidGraph`."""

    def read(source: Source) -> Model:
        text = source.text()
        try:
            graph = parse(text, source)
        except InvalidGraph as error:
            raise FileError(f"{source.path}: it is not valid {name}: {error}") from None
        return model_from_raw_graph(graph, source)

    def write(model: Model, target: Path, _: Sequence[PathLike]) -> list[str]:
        assert to_text is not None
        try:
            text = to_text(model)
        except InvalidGraph as error:
            raise FileError(
                f"{target}: {name} cannot hold this model: {error}; save as YAML"
            ) from None
        if _NOT_IN_XML.search(text):
            raise FileError(
                f"{target}: a name holds a control character, which XML cannot; save as YAML"
            )
        write_text(target, text)
        return []

    return Format(read=read, write=None if to_text is None else write)


def model_from_raw_graph(graph: RawGraph, source: Source) -> Model:
    """Nodes become firms and edges links. Whatever is guessed or left out goes to the notes."""
    if source.firm_sheets and not source.firms:
        raise OptionError(f"{source.path}: it is not a table, so `firms_sheet=` needs `firms=`")
    _check_size(graph, source.label)
    _fill_in(graph, source.label)
    chosen, for_table = split_choices(graph, source)
    name_firms(graph, chosen.get("name"), source)
    direct_links(graph, chosen, source)
    read_fields(graph, chosen, source)
    source.notes.extend(note(source.label, line, Concern(rank)) for rank, line in graph.remarks)

    # A multigraph, so that repeated edges stay apart until they can be compared.
    network = nx.MultiDiGraph()
    network.graph.update(graph.settings)
    network.add_nodes_from(graph.nodes.items())
    network.add_edges_from((edge.source, edge.target, None, edge.data) for edge in graph.edges)
    with naming(source.path):
        try:
            model = model_from_graph(Model, network, source.settings, chosen)
        except ModelError as error:
            raise ModelError(f"{error}{_way_out(str(error), graph)}") from None
    if source.firms:
        add_firms_table(model, replace(source, columns=for_table))
    return model


def flat_graph(model: Model) -> nx.DiGraph:
    """The model as a graph whose attributes are all scalars."""
    graph = model.to_networkx()
    rows = [graph.graph, *(data for _, data in graph.nodes(data=True))]
    rows += [data for _, _, data in graph.edges(data=True)]
    for data in rows:
        for key, value in data.items():
            if isinstance(value, list | dict):
                data[key] = json.dumps(value)
    return graph


def _way_out(message: str, graph: RawGraph) -> str:
    """Another program may mean anything by `value` or `cost`."""
    match = _FIELD_AT_FAULT.search(message)
    if match is None or graph.is_saved:
        return ""
    joint = "\n" if "\n" in message else "; "
    return f"{joint}if it means something else, use {columns_option({match[1]: 'none'})}"


def _check_size(graph: RawGraph, label: str) -> None:
    """A model has a cell for each firm and attribute, however few of them the file fills."""
    for rows, defaults in _tables(graph):
        width = len(attribute_names([defaults, *rows]))
        filled = sum(len(data) + 1 for data in rows)
        allowed = max(limits.FREE_SHEET_CELLS, limits.MOST_CELLS_PER_VALUE * filled)
        if width > limits.MOST_COLUMNS or width * len(rows) > min(allowed, limits.MOST_CELLS):
            raise FileError(
                f"{label}: {len(rows):,} nodes or edges with {width:,} different attributes "
                "are beyond the limit for its size"
            )


def _tables(graph: RawGraph) -> list[tuple[list[Data], Data]]:
    """The attributes of the nodes and of the edges, each with their defaults."""
    tables = []
    for rows, own, key in (
        (graph.node_data, graph.node_defaults, "node_default"),
        (graph.edge_data, graph.edge_defaults, "edge_default"),
    ):
        inherited = graph.settings.get(key)  # where NetworkX keeps those of a GraphML file
        tables.append((rows, (inherited if isinstance(inherited, dict) else {}) | own))
    return tables


def _fill_in(graph: RawGraph, label: str) -> None:
    """Give nodes and edges the file's defaults, and read the values that stand as JSON text."""
    for rows, defaults in _tables(graph):
        _unpack(defaults, label)
        for data in rows:
            _unpack(data, label)
            data |= {name: value for name, value in defaults.items() if name not in data}
    _unpack(graph.settings, label)


def _unpack(data: Data, label: str) -> None:
    for key, value in list(data.items()):
        if is_empty(value) and (key in FIELDS or key in KEYS or not isinstance(value, str)):
            del data[key]
        elif isinstance(value, str) and key in _JSON_KEYS:
            data[key] = _from_json(value, label)


def _from_json(text: str, label: str) -> Any:
    try:
        return parse_json(with_ranges_quoted(text) if text[:1] in "[{" else text, label)
    except FileError:
        return text  # the model's own check says what was expected
