"""A model as plain data: the contents of its file, and tables of its firms and links."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ripple_prob import checks
from ripple_prob.checks import Array
from ripple_prob.errors import ModelError, RippleError, counted, joined, shown
from ripple_prob.model import fields as f
from ripple_prob.model.changes import checked_change
from ripple_prob.model.columns import Columns
from ripple_prob.model.model import Model, link_place
from ripple_prob.model.parameters import Parameters
from ripple_prob.model.scenario import MitigationOption, Scenario

if TYPE_CHECKING:
    import pandas as pd

SETTINGS = (
    "title",
    "description",
    "periods",
    "step",
    "states",
    "capacity",
    "second_sources",
    "defaults",
)
KEYS = (
    "format",
    "$schema",
    *SETTINGS,
    "firms",
    "links",
    "changes",
    "scenarios",
    "options",
    "budget",
)
_MOST_PROBLEMS_SOUGHT = 50


def model_from_document(document: Any, given: Mapping[str, Any], *, strict: bool = True) -> Model:
    """Build and check a model. `given` fills what is empty, and its `periods` overrides.

    With `strict`, a link may only name a listed firm, unless a default chain covers the others.
    """
    if isinstance(document, Mapping) and document.get("format", 1) not in (1, f.FORMAT):
        raise ModelError(
            f"format: found {shown(document['format'])}, expected the number 1 or {f.FORMAT}; "
            "a higher one needs a later version of ripple_prob"
        )
    if isinstance(document, Mapping) and "buyer" in document:
        raise ModelError("this is a sourcing problem: run it with source (in Python, load_problem)")
    f.known_keys(document, KEYS, "the model")
    model = _empty_model(document, {k: v for k, v in given.items() if v is not None})
    problems = _add_each(document, "firms", lambda entry, place: _add_firm(model, entry, place))
    listed = len(model.names)
    closed = strict and listed > 0 and not problems and not f.chain_kinds(model.defaults)
    problems += _add_each(
        document, "links", lambda entry, place: _add_link(model, entry, place, closed)
    )
    problems += _add_each(
        document, "scenarios", lambda e, p: model.scenarios.append(Scenario.of(e, p))
    )
    problems += _add_each(
        document, "options", lambda e, p: model.options.append(MitigationOption.of(e, p))
    )
    problems += _add_each(
        document, "changes", lambda e, p: model.changes.append(checked_change(e, p))
    )
    if problems:
        raise ModelError(joined(problems))
    if document.get("budget") is not None:
        model.budget = checks.number(document["budget"], "budget", low=0)
    if 0 < listed < len(model.names):
        model.notes.append(
            f"{counted(len(model.names) - listed, 'firm')} named only in links took the defaults: "
            f"{shown(model.names[listed : listed + 5])}"
        )
    if len(model.names):
        Parameters(model).check_shapes()
    return model


def _empty_model(document: Mapping[str, Any], given: dict[str, Any]) -> Model:
    own = {key: document[key] for key in SETTINGS if document.get(key) is not None}
    f.known_keys(own.get("defaults", {}), f.FIELDS, "defaults")
    own |= {key: str(own[key]) for key in ("title", "description") if key in own}
    overriding = {"periods": given["periods"]} if "periods" in given else {}
    model = Model(**{k: v for k, v in given.items() if k in SETTINGS[:-1]} | own | overriding)
    if document.get("format") == 1:
        model.format = 1
        if "second_sources" not in own and "second_sources" not in given:
            model.second_sources = f.SEPARATE_DRAWS
    for key in ("step", "states", "capacity", "second_sources"):
        if key in own and key in given and f.plain(own[key]) != f.plain(given[key]):
            model.notes.append(f"{key}={shown(given[key])} is not used: the file's own comes first")
    offered = {**given.get("defaults", {}), **{k: v for k, v in given.items() if k not in SETTINGS}}
    own_chain = f.chain_kinds(model.defaults)
    for name, value in Model(defaults=offered).defaults.items():
        if name in model.defaults or (
            own_chain and f.chain_kinds({name: value}) not in ([], own_chain)
        ):
            model.notes.append(f"{name}={shown(value)} is not used: the file's defaults come first")
        else:
            model.defaults[name] = value
    return model


def _add_each(document: Mapping[str, Any], key: str, add: Callable[[Any, str], None]) -> list[str]:
    problems: list[str] = []
    for position, entry in enumerate(f.listed(document.get(key), key), start=1):
        try:
            add(entry, f"{key}, entry {position}")
        except RippleError as error:
            problems.append(str(error))
            if len(problems) == _MOST_PROBLEMS_SOUGHT:
                break
    return problems


def _check_entry(entry: Any, keys: tuple[str, ...], fields: Mapping[str, Any], place: str) -> None:
    if isinstance(entry, Mapping) and all(key in entry for key in keys):
        place += f" ({' -> '.join(shown(entry[key]) for key in keys)})"
    f.known_keys(entry, (*keys, *fields, "attributes"), place, required=keys)
    if not isinstance(entry.get("attributes") or {}, Mapping):
        raise ModelError(f"{place}, attributes: expected keys and values")


def _add_firm(model: Model, entry: Any, place: str) -> None:
    entry = entry if isinstance(entry, Mapping) else {"name": entry}
    _check_entry(entry, ("name",), f.FIRM_FIELDS, place)
    if f.as_name(entry["name"], place) in model.positions:
        raise ModelError(f"{place}: firm {shown(entry['name'])} is given twice")
    model.add_firm(**entry)


def _add_link(model: Model, entry: Any, place: str, closed: bool) -> None:
    _check_entry(entry, ("supplier", "customer"), f.LINK_FIELDS | f.LINK_ATTRIBUTES, place)
    ends = [f.as_name(entry[end], place) for end in ("supplier", "customer")]
    for end in ends if closed else ():
        model.position(end, place)
    if ends[0] == ends[1]:
        if ends[0] not in model.positions:
            model.add_firm(ends[0])
        model.notes.append(f"{link_place(*ends)} is left out: a firm cannot supply itself")
        return
    for row in model.find_links(*ends):
        own = {name: entry[name] for name in f.LINK_FIELDS if entry.get(name) is not None}
        has_own = any(name in entry for name in f.LINK_ATTRIBUTES)
        if not has_own and _entry(model.link_columns, row, list(f.LINK_FIELDS), {}) == f.plain(own):
            model.link_columns.annotate(row, entry.get("attributes") or {})
            model.notes.append(f"{link_place(*ends)} is repeated, and counts once")
            return
    model.add_link(**entry)


def document_of(model: Model) -> dict[str, Any]:
    """The contents of a model's file. Defaults stay defaults, so nothing is lost or added."""
    suppliers, customers = (model.names[ends] for ends in model.link_ends)
    separate = model.second_sources == f.SEPARATE_DRAWS
    # A file of format 1 stays one, so that whoever has the release that wrote it can still read it.
    as_format_1 = separate and model.format == 1
    document = {
        "format": 1 if as_format_1 else f.FORMAT,
        "title": model.title,
        "description": model.description,
        "periods": model.periods,
        "step": None if model.step == 1 else f.plain(model.step),
        "states": f.plain(model.given_states),
        "capacity": f.plain(model.given_capacity),
        "second_sources": model.second_sources if separate and not as_format_1 else None,
        "defaults": f.plain(model.defaults),
        "firms": _entries(model.firm_columns, f.FIRM_FIELDS, name=model.names),
        "links": _entries(
            model.link_columns, f.LINK_FIELDS, supplier=suppliers, customer=customers
        ),
        "changes": f.plain(model.changes),
        "scenarios": [scenario.to_dict() for scenario in model.scenarios],
        "budget": f.plain(model.budget),
        "options": [option.to_dict() for option in model.options],
    }
    return {key: value for key, value in document.items() if value not in (None, [], {})}


def _entries(columns: Columns, fields: Mapping[str, Any], **keys: Array) -> list[dict[str, Any]]:
    names, attributes = [name for name in fields if name in columns.field_names], columns.attributes
    return [
        {key: values[row] for key, values in keys.items()} | _entry(columns, row, names, attributes)
        for row in range(len(columns))
    ]


def _entry(
    columns: Columns, row: int, names: list[str], attributes: dict[str, Array]
) -> dict[str, Any]:
    values = {name: columns.get(row, name) for name in names}
    extra = {name: column[row] for name, column in attributes.items() if column[row] is not None}
    values["attributes"] = extra or None
    return {name: f.plain(value) for name, value in values.items() if value is not None}


def frame_of(columns: Columns, fields: Mapping[str, Any], **keys: Array) -> pd.DataFrame:
    """Keys, then fields, then attributes, as one table."""
    import pandas as pd

    data = dict(keys)
    for name in (name for name in fields if name in columns.field_names):
        values = columns.numbers(name)
        rows, objects = columns.objects(name)
        if len(rows):
            values = np.where(np.isnan(values), None, values)  # type: ignore[call-overload]
            for row, value in zip(rows, objects, strict=True):
                values[row] = f.plain(value)
        data[name] = values
    for name, values in columns.attributes.items():
        data[f"{name} (attribute)" if name in keys or name in fields else name] = values
    return pd.DataFrame(data, copy=True).infer_objects()
