"""Write a model in the format that a file's ending names."""

from __future__ import annotations

import json
import re
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ripple_prob.errors import FileError, RippleWarning, shown
from ripple_prob.io.delimited import csv_text
from ripple_prob.io.disk import PathLike, check_output, write_text
from ripple_prob.io.documents import json_text, yaml_text
from ripple_prob.io.files import DOCUMENTS, GRAPHS, NETWORK_FORMATS
from ripple_prob.io.sheets import FIRMS, LINKS, SETTINGS
from ripple_prob.io.tables.cells import is_spreadsheet_error, trimmed
from ripple_prob.io.workbooks import write_workbook
from ripple_prob.model.case import require_model
from ripple_prob.model.fields import FIRM_FIELDS, LINK_FIELDS, ONE_DRAW, plain
from ripple_prob.model.model import Model
from ripple_prob.model.parameters import Parameters
from ripple_prob.model.sourcing import SourcingProblem
from ripple_prob.pgm import DBN

_SEPARATORS = {".csv": ",", ".tsv": "\t"}
ENDINGS = (*DOCUMENTS, ".xlsx", *_SEPARATORS, *GRAPHS, *NETWORK_FORMATS)


def save(model: Model | DBN | SourcingProblem, path: PathLike) -> None:
    """Write a model as YAML, JSON, xlsx, GraphML, GML, CSV or TSV, whole or not at all.

    CSV and TSV hold only tables: firms go to `NAME-firms.csv`, and a `RippleWarning` says so and
    names whatever else was left out. BIF, XMLBIF, NET, XDSL and UAI get the unrolled network.
    A sourcing problem is written as YAML or JSON.
    """
    for note in write_model(model, path):
        warnings.warn(note, RippleWarning, stacklevel=2)


def write_model(
    model: Model | DBN | SourcingProblem, path: PathLike, inputs: Iterable[PathLike] = ()
) -> list[str]:
    """`save`, never over one of `inputs`, with its warnings returned as notes."""
    inputs = list(inputs)
    target = check_output(path, inputs)
    ending = target.suffix.lower()
    if ending in DOCUMENTS:
        whole = model if isinstance(model, SourcingProblem) else require_model(model)
        write_text(target, (json_text if ending == ".json" else yaml_text)(whole.to_dict()))
        return []
    if isinstance(model, SourcingProblem):
        raise FileError(f"{target}: a sourcing problem is written as .yaml or .json")
    if ending in NETWORK_FORMATS:
        from ripple_prob.io.exchange.formats import write_network

        return write_network(model, target, inputs)
    model = require_model(model)
    if ending in GRAPHS:
        from ripple_prob.io.graphs import graph_text

        write_text(target, graph_text(model, ending[1:], str(target)))
    elif ending == ".xlsx":
        _require_plain_names(model, target)
        settings = [
            (key, json.dumps(value, ensure_ascii=False)) for key, value in _settings(model).items()
        ]
        sheets = {LINKS: model.links, FIRMS: model.firms.reset_index()}
        write_workbook(
            target, sheets | {SETTINGS: pd.DataFrame(settings, columns=["setting", "json"])}
        )
    elif ending in _SEPARATORS:
        return _save_delimited(model, target, inputs)
    else:
        raise FileError(
            f"{target}: found the ending {shown(ending)}, expected one of {', '.join(ENDINGS)}"
        )
    return []


def _settings(model: Model) -> dict[str, Any]:
    bare = model.copy()
    bare.replace_columns(
        *(columns.take(np.arange(0)) for columns in (model.firm_columns, model.link_columns))
    )
    return bare.to_dict()


def _require_plain_names(model: Model, target: Path) -> None:
    for name in model.names:
        if trimmed(name) != name or is_spreadsheet_error(name) or re.fullmatch(r"\d+[.,]00?", name):
            raise FileError(
                f"{target}: a table would not keep the name {shown(name)} "
                f"as it is; save as YAML or JSON"
            )


def _save_delimited(model: Model, target: Path, inputs: list[PathLike]) -> list[str]:
    _require_plain_names(model, target)
    filled = Parameters(model).with_defaults_written_out()
    tables, notes = {target: filled.links}, []
    linked = len(np.union1d(*model.link_ends))
    if filled.firms.shape[1] or linked < len(model.names):
        beside = check_output(target.with_stem(f"{target.stem}-firms"), inputs)
        tables[beside] = filled.firms.reset_index()
        notes.append(f"the firms are in {beside}; read them with --firms")
    for file, table in tables.items():
        for name in table.columns.intersection([*FIRM_FIELDS, *LINK_FIELDS]):
            if table[name].dtype == object:
                table[name] = table[name].map(
                    lambda v: json.dumps(plain(v)) if isinstance(v, list | dict) else v
                )
        write_text(file, "\ufeff" + csv_text(table, _SEPARATORS[target.suffix.lower()]))
    left_out = [key for key in _settings(filled) if key not in ("format", "second_sources")]
    if model.second_sources != ONE_DRAW and Parameters(model).parts.any():
        left_out.append("second_sources")
    if left_out:
        notes.append(
            f"a table cannot hold {', '.join(left_out)}; YAML, JSON and xlsx keep everything"
        )
    return notes
