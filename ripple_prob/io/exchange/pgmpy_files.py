"""BIF, XMLBIF, NET and XDSL text, through pgmpy's readers and writers and around their faults.

Every writer takes the nodes and the table of their names, as `unrolled_nodes` gives them.
"""

from __future__ import annotations

import random
import re
from collections.abc import Sequence
from types import ModuleType
from xml.etree import ElementTree

import pandas as pd

from ripple_prob.checks import Array
from ripple_prob.errors import ModelError, shown
from ripple_prob.io.exchange.nodes import SERVICE, Node
from ripple_prob.io.exchange.with_pgmpy import bayesian_network, from_pgmpy, quietly
from ripple_prob.pgm import DBN
from ripple_prob.text import printable

_NET_TEXT_OR_COMMENT = re.compile(r'(?P<text>"[^"\n]*")|%.*')
_NET_STATES = re.compile(r'(?P<opening>states\s*=\s*\()(?P<states>(?:\s*"[^"]*")+)')
# The drawing in an XDSL file, in pixels
_MARGIN = 20
_COLUMN_PITCH = 200
_ROW_PITCH = 70
_NODE_WIDTH = 140
_NODE_HEIGHT = 48


def _readwrite() -> ModuleType:
    with quietly():
        from pgmpy import readwrite
    return readwrite


def _tidied(text: str) -> str:
    """The readers want each block to end its line, and XML text without a declared encoding."""
    text = re.sub(r"\}[ \t]+\n", "}\n", text + "\n")
    return re.sub(r"^\s*<\?xml[^>]*>", "", text)


def parse_bif(text: str) -> DBN:
    return from_pgmpy(_readwrite().BIFReader(string=_tidied(text)).get_model())


def bif_text(nodes: Sequence[Node], names: pd.DataFrame) -> str:
    return str(_readwrite().BIFWriter(bayesian_network(nodes)))


def parse_xmlbif(text: str) -> DBN:
    return from_pgmpy(_readwrite().XMLBIFReader(string=_tidied(text)).get_model())


def xmlbif_text(nodes: Sequence[Node], names: pd.DataFrame) -> str:
    return str(_readwrite().XMLBIFWriter(bayesian_network(nodes)))


def parse_net(text: str) -> DBN:
    """The reader takes neither comments nor a state whose name is more than one word."""
    text = _NET_TEXT_OR_COMMENT.sub(lambda match: match["text"] or "", _tidied(text))
    text = _NET_STATES.sub(_with_one_word_states, text)
    return from_pgmpy(_readwrite().NETReader(string=text).get_model())


def _with_one_word_states(match: re.Match[str]) -> str:
    def one_word(state: re.Match[str]) -> str:
        return re.sub(r"[ ,()]", "_", state[0])

    return match["opening"] + re.sub(r'"[^"]*"', one_word, match["states"])


def net_text(nodes: Sequence[Node], names: pd.DataFrame) -> str:
    writer = _readwrite().NETWriter(bayesian_network(nodes))
    tables = {node.name: node.table for node in nodes}
    writer.net_cpd = lambda name: _bracketed(tables[name])  # its own keeps only eight decimals
    return str(writer)


def _bracketed(table: Array) -> str:
    """A table with a pair of brackets for each axis."""
    if table.ndim == 1:
        return f"({_in_full(table)})"
    return f"({' '.join(map(_bracketed, table))})"


def _in_full(table: Array) -> str:
    return " ".join(map(repr, table.ravel().tolist()))


def parse_xdsl(text: str) -> DBN:
    reader = _readwrite().XDSLReader(string=_tidied(text))
    for node in reader.network.find("nodes"):
        if node.tag != "cpt":  # the reader would skip it without a word
            raise ModelError(
                f"node {shown(node.get('id'))} is of the kind {node.tag!r}, "
                "expected only plain tables"
            )
    return from_pgmpy(reader.get_model())


def xdsl_text(nodes: Sequence[Node], names: pd.DataFrame) -> str:
    network = bayesian_network(nodes)
    readwrite = _readwrite()
    state = random.getstate()  # the writer scatters the nodes with the global generator
    try:
        root = readwrite.XDSLWriter(network).root
    finally:
        random.setstate(state)
    _keep_every_digit(root, nodes)
    _draw_by_period(root, names)
    ElementTree.indent(root)
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + ElementTree.tostring(root, "unicode") + "\n"


def _keep_every_digit(root: ElementTree.Element, nodes: Sequence[Node]) -> None:
    tables = {node.name: node.table for node in nodes}
    for element in root.iter("cpt"):
        for probabilities in element.iter("probabilities"):
            probabilities.text = _in_full(tables[element.attrib["id"]])


def _draw_by_period(root: ElementTree.Element, names: pd.DataFrame) -> None:
    """Show the model's own names, with a column for each period."""
    rows = names.groupby("period").cumcount()
    for element in root.iter("node"):
        identifier = element.attrib["id"]
        node = names.loc[identifier]
        caption = f"{node['name']} service" if node["kind"] == SERVICE else node["name"]
        left = _MARGIN + _COLUMN_PITCH * node["period"]
        top = _MARGIN + _ROW_PITCH * rows[identifier]
        texts = {
            "name": printable(f"{caption} @{node['period']}"),
            "position": f"{left} {top} {left + _NODE_WIDTH} {top + _NODE_HEIGHT}",
        }
        for child in element:
            child.text = texts.get(child.tag)
