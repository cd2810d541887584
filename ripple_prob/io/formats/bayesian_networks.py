"""BIF, XMLBIF, NET, XDSL and UAI: a general network in, and a model unrolled out."""

from __future__ import annotations

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from ripple_prob.errors import FileError, ModelError, OptionError, shown
from ripple_prob.io.delimited import BYTE_ORDER_MARK, csv_text
from ripple_prob.io.disk import PathLike, check_output, write_text
from ripple_prob.io.exchange import markov, uai
from ripple_prob.io.exchange.nodes import Node, compiled, notes_on_losses
from ripple_prob.io.formats.networks import writers
from ripple_prob.io.formats.networks.bif import read_bif
from ripple_prob.io.formats.networks.declarations import Reading
from ripple_prob.io.formats.networks.hugin import read_net
from ripple_prob.io.formats.networks.options import horizon_given
from ripple_prob.io.formats.networks.unrolled import chance_nodes, diagram_nodes
from ripple_prob.io.formats.networks.xdsl import read_xdsl
from ripple_prob.io.formats.networks.xmlbif import read_xmlbif
from ripple_prob.io.formats.protocol import Format, Source
from ripple_prob.io.notes import digest, note
from ripple_prob.model.model import Model
from ripple_prob.pgm import DBN


@dataclass(frozen=True)
class _Syntax:
    """How one format spells a network.

    Attributes
    ----------
    parse
        Gives the network in a file.
    to_text
        Takes the nodes, and the table that maps them to the model's names.
    holds_diagrams
        Whether it has decision and utility nodes.
    name_by_position
        For a format without names: what the node at a position is called once it is read.
    markov_text
        For a format that holds Markov networks too.
    """

    name: str
    parse: Callable[[Reading], DBN]
    to_text: Callable[[Sequence[Node], pd.DataFrame], str]
    holds_diagrams: bool = False
    name_by_position: Callable[[int], str] | None = None
    markov_text: Callable[[markov.Undirected], str] | None = None

    def format(self) -> Format:
        return Format(read=self.read, write=self.write, holds=(Model, DBN), takes_figures=False)

    def read(self, source: Source) -> DBN:
        periods = horizon_given(source)
        reading = Reading(source.text(), source.label, periods)
        try:
            dbn = self.parse(reading)
            dbn.compile()
        except ModelError as error:
            raise FileError(f"{source.path}: {error}") from None
        if periods is not None and not reading.is_dynamic:
            raise OptionError(
                f"{source.path}: this network has one period, so no such option applies"
            )
        source.notes.extend(map(str, digest(note(source.label, text) for text in reading.remarks)))
        return dbn

    def write(self, model: Model | DBN, target: Path, inputs: Sequence[PathLike]) -> list[str]:
        """Write the unrolled network, and beside it the table of names if any had to change."""
        if isinstance(model, DBN) and model.decisions and not self.holds_diagrams:
            raise FileError(
                f"{target}: {self.name} has no place for the decision "
                f"{shown(next(iter(model.decisions)))}; use .yaml, .json, .xmlbif, .net or .xdsl"
            )
        nodes: list[Node] = []
        if not markov.is_undirected(model):
            nodes, names = diagram_nodes(model) if self.holds_diagrams else chance_nodes(model)
            text = self.to_text(nodes, names)
        elif self.markov_text is not None:
            unrolled = markov.undirected(model, compiled(model, keeps_potentials=True))
            names = unrolled.names
            text = self.markov_text(unrolled)
        else:
            raise FileError(
                f"{target}: a Markov network cannot be written as a Bayesian one; use .uai"
            )
        notes = notes_on_losses(model)
        if isinstance(model, Model) or (model.utilities and not self.holds_diagrams):
            notes.append("the file holds the probabilities only, and no utilities")
        if self.name_by_position is not None or _any_renamed(nodes, names):
            beside = check_output(target.with_name(f"{target.name}-names.csv"), inputs)
            write_text(beside, BYTE_ORDER_MARK + csv_text(self._table_of_names(names)))
            notes.append(f"{beside} maps its nodes to the model's names")
        write_text(target, text)
        return notes

    def _table_of_names(self, names: pd.DataFrame) -> pd.DataFrame:
        table = names.reset_index()
        table["states"] = [json.dumps(states, ensure_ascii=False) for states in names["states"]]
        if self.name_by_position is not None:
            table["node"] = [self.name_by_position(position) for position in range(len(table))]
        return table


def _parse_uai(reading: Reading) -> DBN:
    return uai.parse_uai(reading.text)


def _any_renamed(nodes: Sequence[Node], names: pd.DataFrame) -> bool:
    for node, name, states in zip(nodes, names["name"], names["states"], strict=True):
        if node.name != name or node.states != list(states):
            return True
    return False


BIF = _Syntax("BIF", parse=read_bif, to_text=writers.bif_text).format()
XMLBIF = _Syntax("XMLBIF", read_xmlbif, writers.xmlbif_text, holds_diagrams=True).format()
NET = _Syntax("NET", read_net, writers.net_text, holds_diagrams=True).format()
XDSL = _Syntax("XDSL", read_xdsl, writers.xdsl_text, holds_diagrams=True).format()
UAI = _Syntax(
    "UAI",
    parse=_parse_uai,
    to_text=uai.uai_text,
    name_by_position=uai.variable_name,
    markov_text=uai.markov_text,
).format()
