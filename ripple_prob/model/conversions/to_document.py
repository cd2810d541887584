"""Write a model out as its document: the contents of a model file."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.model import fields as f
from ripple_prob.model.columns import Columns
from ripple_prob.model.data import ModelData
from ripple_prob.model.unknowns import has_ranges

_EMPTY: tuple[object, ...] = (None, [], {})


def document_of(model: ModelData) -> dict[str, Any]:
    """The contents of a model's file. Defaults stay defaults, so nothing is lost or added."""
    suppliers, customers = model.link_ends
    file_format, second_sources = _format_and_rule(model)
    document = {
        "format": file_format,
        "title": model.title,
        "description": model.description,
        "rule": None if model.rule == f.PUSH else model.rule,
        "periods": model.periods,
        "period_length": model.period_length,
        "start": f.plain(model.start),
        "step": None if model.step == 1 else f.plain(model.step),
        "states": f.plain(model.given_states),
        "capacity": f.plain(model.given_capacity),
        "second_sources": second_sources,
        "defaults": f.plain(model.defaults),
        "firms": _entries(model.firm_columns, f.FIRM_FIELDS, name=model.names),
        "links": _entries(
            model.link_columns,
            f.LINK_FIELDS,
            supplier=model.names[suppliers],
            customer=model.names[customers],
        ),
        "changes": f.plain(model.changes),
        "scenarios": [scenario.to_dict() for scenario in model.scenarios],
        "budget": f.plain(model.budget),
        "options": [option.to_dict() for option in model.options],
    }
    return {key: value for key, value in document.items() if value not in _EMPTY}


def _format_and_rule(model: ModelData) -> tuple[int, str | None]:
    """The format to write, and the rule for second sources unless that format implies it."""
    if model.second_sources == f.ONE_DRAW:
        return f.FORMAT, None
    if model.format == f.FIRST_FORMAT and _fits_first_format(model):
        # It stays in format 1, so that whoever has the release that wrote it can still read it.
        return f.FIRST_FORMAT, None
    return f.FORMAT, model.second_sources


def _fits_first_format(model: ModelData) -> bool:
    """Whether a model uses nothing that format 1 lacks."""
    fields = {*model.defaults, *model.firm_columns.field_names}
    buffers = np.append(model.link_columns.numbers("buffer"), model.defaults.get("buffer", 0))
    return (
        model.rule == f.PUSH
        and model.period_length is None
        and fields.isdisjoint([*f.MEAN_TIMES.values(), "headroom"])
        and not np.nansum(buffers % 1)
        and not any(scenario.outages for scenario in model.scenarios)
        and not has_ranges(model, [*model.scenarios, *(option.change for option in model.options)])
    )


def _entries(columns: Columns, fields: Iterable[str], **keys: Array) -> list[dict[str, Any]]:
    """An entry for each row: its keys, then the fields and attributes that it has."""
    used_fields = [name for name in fields if name in columns.field_names]
    attributes = columns.attributes
    entries = []
    for row in range(len(columns)):
        entry = {key: names[row] for key, names in keys.items()}
        for name in used_fields:
            value = columns.get(row, name)
            if value is not None:
                entry[name] = f.plain(value)
        extra = {name: cells[row] for name, cells in attributes.items() if cells[row] is not None}
        if extra:
            entry["attributes"] = f.plain(extra)
        entries.append(entry)
    return entries
