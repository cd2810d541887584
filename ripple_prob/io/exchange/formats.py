"""BIF, XMLBIF, NET, XDSL and UAI files."""

from __future__ import annotations

import json
import random
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pandas as pd

from ripple_prob.errors import FileError, ModelError, RippleError, shown
from ripple_prob.io.decoding import decode
from ripple_prob.io.delimited import csv_text
from ripple_prob.io.disk import PathLike, check_output, read_bytes, write_text
from ripple_prob.io.exchange.nodes import Node, compiled, unrolled_nodes
from ripple_prob.io.exchange.uai import parse_uai, uai_text
from ripple_prob.io.exchange.with_pgmpy import bayesian_network, from_pgmpy, quietly
from ripple_prob.io.files import NETWORK_FORMATS
from ripple_prob.model.model import Model
from ripple_prob.pgm import DBN
from ripple_prob.text import printable


def read_network(path: Path, encoding: str | None) -> DBN:
    kind, label = NETWORK_FORMATS[path.suffix.lower()], str(path)
    text = decode(read_bytes(path), label, encoding, [])
    if "<!ENTITY" in text:
        raise FileError(f"{label}: it declares XML entities, which are not read")
    try:
        dbn = parse_uai(text, label) if kind == "UAI" else from_pgmpy(_parse(text, kind))
        dbn.compile()
    except ModelError as error:
        raise FileError(f"{label}: {error}") from None
    except RippleError:
        raise
    except Exception as error:  # pgmpy's readers fail in whatever way the text leads them to
        raise FileError(f"{label}: it is not valid {kind}: {shown(error, 200)}") from None
    return dbn


def _parse(text: str, kind: str) -> Any:
    with quietly():
        from pgmpy import readwrite

    # The readers want each block to end its line, and XML text without a declared encoding.
    text = re.sub(r"^\s*<\?xml[^>]*>", "", re.sub(r"\}[ \t]+\n", "}\n", text + "\n"))
    if kind == "NET":
        text = re.sub(r'("[^"\n]*")|%.*', lambda match: match[1] or "", text)
        text = re.sub(
            r"(states\s*=\s*\()((?:\s*\"[^\"]*\")+)",
            lambda m: m[1] + re.sub(r'"[^"]*"', lambda s: re.sub(r"[ ,()]", "_", s[0]), m[2]),
            text,
        )
    reader = getattr(readwrite, f"{kind}Reader")(string=text)
    for node in reader.network.find("nodes") if kind == "XDSL" else ():
        if node.tag != "cpt":  # the reader would skip it without a word
            raise ModelError(
                f"node {shown(node.get('id'))} is of the kind "
                f"{node.tag!r}, expected only plain tables"
            )
    return reader.get_model()


def write_network(model: Model | DBN, target: Path, inputs: Iterable[PathLike]) -> list[str]:
    """Write the unrolled network, and beside it the table of names if any had to change."""
    if isinstance(model, DBN) and model.potentials:
        raise FileError(f"{target}: a Markov network cannot be written as a Bayesian one")
    kind = NETWORK_FORMATS[target.suffix.lower()]
    nodes, names = unrolled_nodes(*compiled(model))
    notes = (
        ["the file holds the probabilities only, and no utilities"]
        if isinstance(model, Model)
        else []
    )
    renamed = any(
        node.name != name or node.states != list(states)
        for node, name, states in zip(nodes, names["name"], names["states"], strict=True)
    )
    text = uai_text(nodes) if kind == "UAI" else _text(nodes, names, kind)
    if renamed or kind == "UAI":
        table = names.assign(
            states=[json.dumps(states, ensure_ascii=False) for states in names["states"]]
        ).reset_index()
        if kind == "UAI":
            table["node"] = [f"var_{position}" for position in range(len(table))]
        beside = check_output(target.with_name(f"{target.name}-names.csv"), inputs)
        write_text(beside, "\ufeff" + csv_text(table))
        notes.append(f"{beside} maps its nodes to the model's names")
    write_text(target, text)
    return notes


def _text(nodes: Sequence[Node], names: pd.DataFrame, kind: str) -> str:
    network = bayesian_network(nodes)
    from pgmpy import readwrite

    state = random.getstate()  # the XDSL writer scatters nodes with the global generator
    try:
        writer = getattr(readwrite, f"{kind}Writer")(network)
    finally:
        random.setstate(state)
    tables = {node.name: node.table for node in nodes}
    if kind == "NET":  # its own version keeps only eight decimals
        writer.net_cpd = lambda name: _nested(tables[name])
    return _finished_xdsl(writer.root, tables, names) if kind == "XDSL" else str(writer)


def _nested(table: np.ndarray) -> str:
    return (
        "(" + " ".join(map(repr, table.tolist()) if table.ndim == 1 else map(_nested, table)) + ")"
    )


def _finished_xdsl(
    root: ElementTree.Element, tables: dict[str, np.ndarray], names: pd.DataFrame
) -> str:
    """Keep every digit, show the real names, and lay the periods out in columns."""
    for element in root.iter("cpt"):
        for numbers in element.iter("probabilities"):
            numbers.text = " ".join(map(repr, tables[element.attrib["id"]].ravel().tolist()))
    rows = names.groupby("period").cumcount()
    for element in root.iter("node"):
        name, period, kind, _ = names.loc[element.attrib["id"]]
        x, y = 20 + 200 * period, 20 + 70 * rows[element.attrib["id"]]
        texts = {
            "name": printable(f"{name}{' service' * (kind == 'service')} @{period}"),
            "position": f"{x} {y} {x + 140} {y + 48}",
        }
        for child in element:
            child.text = texts.get(child.tag)
    ElementTree.indent(root)
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + ElementTree.tostring(root, "unicode") + "\n"
