"""YAML and JSON: the file of a model or a general network, which holds everything."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ripple_prob.errors import FileError
from ripple_prob.io.disk import PathLike, write_text
from ripple_prob.io.documents import json_text, parse_json, parse_yaml, yaml_text
from ripple_prob.io.formats.protocol import Format, Source, naming
from ripple_prob.io.formats.unread import not_read
from ripple_prob.model.document import model_from_document
from ripple_prob.model.model import Model
from ripple_prob.model.sourcing import SourcingProblem

if TYPE_CHECKING:
    from ripple_prob.pgm import DBN

_NETWORK_KEYS = {"variables", "decisions", "utilities", "potentials"}
_MODEL_KEYS = {"firms", "links", "nodes"}
# Each is known by a key at the top.
_OTHER_GRAPHS = {
    "elements": "Cytoscape JSON",
    "graph": "JSON Graph Format",
    "graphs": "JSON Graph Format",
    "features": "GeoJSON",
    "children": "a tree as JSON",
    "nbformat": "a Jupyter notebook",
}


def parse_document(source: Source, parse: Callable[[str, str], Any]) -> dict[str, Any]:
    """The keys and values at the top of a file."""
    document = parse(source.text(), source.label)
    if not isinstance(document, dict):
        raise FileError(
            f"{source.path}: expected keys and values at the top, such as 'firms:' or 'evidence:'"
        )
    return document


def _is_network(document: dict[str, Any]) -> bool:
    return not _NETWORK_KEYS.isdisjoint(document) and _MODEL_KEYS.isdisjoint(document)


def _network_of(document: dict[str, Any], source: Source) -> DBN:
    # The imports wait, because a supply model's file does not need the `pgm` layer.
    from ripple_prob.io.formats.networks.from_document import network_from_document
    from ripple_prob.io.formats.networks.options import horizon_given

    periods = horizon_given(source)
    with naming(source.path):
        return network_from_document(document, periods)


def document_of(model: Model | DBN | SourcingProblem) -> dict[str, Any]:
    """The keys and values that a file of it holds."""
    if isinstance(model, Model | SourcingProblem):
        return model.to_dict()
    from ripple_prob.io.formats.networks.to_document import network_document

    return network_document(model)


def _model_of(document: dict[str, Any], source: Source) -> Model:
    # The imports wait, because a plain model file needs neither NetworkX nor pandas.
    if "nodes" in document and "firms" not in document:
        from ripple_prob.io.formats.node_link import model_from_node_link

        return model_from_node_link(document, source)
    _refuse_other_graphs(document, source)
    source.refuse_table_options()
    with naming(source.path):
        # A table of firms may yet list those that only the links name.
        model = model_from_document(document, source.settings, strict=not source.firms)
    if source.firms:
        from ripple_prob.io.formats.tables import add_firms_table

        add_firms_table(model, source)
    return model


def _refuse_other_graphs(document: dict[str, Any], source: Source) -> None:
    if "firms" in document or "links" in document:
        return
    for key, name in _OTHER_GRAPHS.items():
        if key in document:
            raise not_read(source.path, name)


def _format(parse: Callable[[str, str], Any], to_text: Callable[[dict[str, Any]], str]) -> Format:
    def read(source: Source) -> Model | DBN:
        document = parse_document(source, parse)
        if _is_network(document):
            return _network_of(document, source)
        return _model_of(document, source)

    def write(
        model: Model | DBN | SourcingProblem, target: Path, _: Sequence[PathLike]
    ) -> list[str]:
        write_text(target, to_text(document_of(model)))
        if isinstance(model, Model | SourcingProblem):
            return []
        from ripple_prob.io.exchange.nodes import notes_on_losses

        return notes_on_losses(model)

    return Format(read=read, write=write, holds=(Model, SourcingProblem), parse=parse)


YAML = _format(parse_yaml, yaml_text)
JSON = _format(parse_json, json_text)
