"""The JSON Schema of the model file, made from the declarations of the fields."""

from __future__ import annotations

import copy
import math
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from ripple_prob.model import fields
from ripple_prob.model.changes import FIRM_FIGURES, LINK_FIGURES, SELECTORS

_Schema: TypeAlias = dict[str, Any]

_NAME = {"type": ["string", "number"]}
_TEXT = {"type": "string"}
_NUMBER = {"type": "number"}
_AMOUNT = {"type": "number", "minimum": 0}
_PROBABILITY = {"type": "number", "minimum": 0, "maximum": 1}
_PERIOD = {"type": "integer", "minimum": 0}
_DATE = {"type": "string", "format": "date"}
_DURATION = {"type": "string", "pattern": r"^\s*[0-9.]+\s*[A-Za-z]+\.?\s*$"}
_RANGE = {"type": "string", "pattern": r"\.\."}  # such as 0.3..0.9
_WHEN = {"anyOf": [_PERIOD, _TEXT]}  # text is a date, or a span such as 2..5
_FORMAT = {"enum": [1, fields.FORMAT]}
_ATTRIBUTES = {"attributes": {"type": "object"}}
_ENDS = {"supplier": _NAME, "customer": _NAME}


def schema() -> dict[str, Any]:
    """The JSON Schema of a model file. Sums, sizes and names are checked only on loading.

    Returns
    -------
    dict
        A schema of draft 2020-12.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> rp.schema()["$defs"]["link"]["required"]
    ['supplier', 'customer']
    """
    whole = {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "ripple_prob model",
        **_model(),
        "$defs": {"firm": _firm(), "link": _link(), "change": _change(), "scenario": _scenario()},
    }
    return copy.deepcopy(whole)  # its parts are constants of this module, and a caller may edit it


def _model() -> _Schema:
    properties = {
        "$schema": _TEXT,
        "format": _FORMAT,
        "title": _TEXT,
        "description": _TEXT,
        "periods": {
            "anyOf": [{"type": "integer", "minimum": 1, "maximum": fields.MOST_PERIODS}, _DURATION]
        },
        "period_length": {"anyOf": [_TEXT, {"type": "integer", "minimum": 1}]},
        "start": _DATE,
        "rule": {"enum": list(fields.RULES)},
        "step": {"type": "number", "exclusiveMinimum": 0},
        "states": _list(_NAME) | {"minItems": 2, "uniqueItems": True},
        "capacity": _list(_PROBABILITY),
        "second_sources": {"enum": list(fields.SECOND_SOURCE_RULES)},
        "defaults": _defaults(),
        "firms": _list({"anyOf": [_NAME, _reference("firm")]}),
        "links": _list(_reference("link")),
        "changes": _list(_reference("change")),
        "scenarios": _list(_reference("scenario")),
        "budget": _AMOUNT,
        "options": _list(_option()),
    }
    return _object(properties)


def _defaults() -> _Schema:
    of_firms = {name: _reference(f"firm/properties/{name}") for name in fields.FIRM_FIELDS}
    of_links = {name: _reference(f"link/properties/{name}") for name in fields.LINK_FIELDS}
    return _object(of_firms | of_links)


def _firm() -> _Schema:
    properties = {"name": _NAME, **_properties(fields.FIRM_FIELDS), **_ATTRIBUTES}
    return _object(properties, required=["name"])


def _link() -> _Schema:
    limits = {
        name: {"description": meaning, **_AMOUNT}
        for name, meaning in fields.LINK_ATTRIBUTES.items()
    }
    properties = {**_ENDS, **_properties(fields.LINK_FIELDS), **limits, **_ATTRIBUTES}
    return _object(properties, required=list(_ENDS))


def _change() -> _Schema:
    selectors = dict.fromkeys(SELECTORS, _NAME)
    chance = {"anyOf": [_PROBABILITY, _RANGE]}
    figures = dict.fromkeys([*FIRM_FIGURES, *LINK_FIGURES], _one_or_list(chance))
    period = {"anyOf": [_PERIOD, _DATE]}
    properties = {"period": period, "until": period, **selectors, **figures}
    return _object(properties, required=["period"])


def _scenario() -> _Schema:
    cell = {"firm": _NAME, "period": _one_or_list(_WHEN)}
    findings = {
        "state": _one_or_list(_NAME),
        "likelihood": _list(_AMOUNT),
        "service": _one_or_list({"enum": list(fields.LEVELS)}),
    }
    observation = _object({**cell, **findings}, required=list(cell))
    intervention = _object({**cell, "state": _NAME}, required=[*cell, "state"])
    outage = _object({**cell, **_ENDS, "part": _NAME, "state": _NAME}, required=["period"])
    properties = {
        "format": _FORMAT,
        "name": _NAME,
        "evidence": _list(observation),
        "do": _list(intervention),
        "outages": _list({"anyOf": [_TEXT, outage]}),
        **_edits(),
    }
    return _object(properties)


def _option() -> _Schema:
    properties = {"name": _NAME, "cost": _AMOUNT, "group": _NAME, **_edits()}
    return _object(properties, required=["name", "cost"])


def _edits() -> dict[str, _Schema]:
    """The ways in which a scenario or an option alters the model."""
    return {
        "changes": _list(_reference("change")),
        "firms": _list(_reference("firm")),
        "links": _list(_reference("link")),
        "remove_links": _list(_object({**_ENDS, "part": _NAME}, required=list(_ENDS))),
    }


def _properties(declared: Mapping[str, fields.Field]) -> dict[str, _Schema]:
    return {
        name: {"description": field.meaning, **_value(field)} for name, field in declared.items()
    }


def _value(field: fields.Field) -> _Schema:
    """The forms that a field's value may take."""
    row = _list({"anyOf": [_NUMBER, _RANGE]})
    if field.name == "table":
        parent = _object({"firm": _NAME, "lag": _PERIOD}, required=["firm"])
        return _object({"parents": _list(parent), "rows": _list(row)}, required=["rows"])
    if field.name == "discretization":
        return {"enum": list(fields.DISCRETIZATIONS)}
    forms = []
    if field.name == "utility":  # it may leave out its axis of states
        forms.append(row)
    if field.bounds:
        forms += [_bounded(*field.bounds, whole=field.whole), _RANGE]
    if field.duration:
        forms.append(_DURATION)
    if field.axes:
        forms.append(row if len(field.axes) == 1 else _list(row))
    if not forms:
        return _NAME
    return forms[0] if len(forms) == 1 else {"anyOf": forms}


def _bounded(low: float, high: float, *, whole: bool) -> _Schema:
    number: _Schema = {"type": "integer" if whole else "number"}
    if math.isfinite(low):
        number["minimum"] = low
    if math.isfinite(high):
        number["maximum"] = high
    return number


def _reference(definition: str) -> _Schema:
    return {"$ref": f"#/$defs/{definition}"}


def _list(items: Mapping[str, Any]) -> _Schema:
    return {"type": "array", "items": items}


def _one_or_list(item: Mapping[str, Any]) -> _Schema:
    return {"anyOf": [item, _list(item)]}


def _object(properties: Mapping[str, Any], required: Sequence[str] = ()) -> _Schema:
    """An object with these properties and no others."""
    shape: _Schema = {"type": "object", "properties": properties}
    if required:
        shape["required"] = list(required)
    shape["additionalProperties"] = False
    return shape
