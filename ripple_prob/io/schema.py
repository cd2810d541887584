"""The JSON Schema of the model file, made from the declarations of the fields."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from ripple_prob.model import fields as f
from ripple_prob.model.changes import FIRM_FIGURES, LINK_FIGURES, SELECTORS

_NAME, _TEXT = {"type": ["string", "number"]}, {"type": "string"}
_PERIOD = {"type": "integer", "minimum": 0}


def schema() -> dict[str, Any]:
    """The JSON Schema of a model file. Sums, sizes and names are checked only on loading."""
    firm, link = _properties(f.FIRM_FIELDS), _properties(f.LINK_FIELDS)
    ends, attributes = {"supplier": _NAME, "customer": _NAME}, {"attributes": {"type": "object"}}
    cell = {"firm": _NAME, "period": {"anyOf": [_PERIOD, _list(_PERIOD)]}}
    level, amount = {"enum": list(f.LEVELS)}, {"type": "number", "minimum": 0}
    findings = {
        "state": {"anyOf": [_NAME, _list(_NAME)]},
        "likelihood": _list(amount),
        "service": {"anyOf": [level, _list(level)]},
    }
    probability = {"type": "number", "minimum": 0, "maximum": 1}
    figures = {
        key: {"anyOf": [probability, _list(probability)]} for key in (*FIRM_FIGURES, *LINK_FIGURES)
    }
    when = {"period": _PERIOD, "until": _PERIOD}
    edits = {
        "changes": _list({"$ref": "#/$defs/change"}),
        "firms": _list({"$ref": "#/$defs/firm"}),
        "links": _list({"$ref": "#/$defs/link"}),
        "remove_links": _list(_object(ends | {"part": _NAME}, *ends)),
    }
    observed = {
        "evidence": _list(_object(cell | findings, *cell)),
        "do": _list(_object(cell | {"state": _NAME}, *cell, "state")),
    }
    model = {
        "$schema": _TEXT,
        "format": {"enum": [1, f.FORMAT]},
        "title": _TEXT,
        "description": _TEXT,
        "periods": {"type": "integer", "minimum": 1, "maximum": f.MOST_PERIODS},
        "step": {"type": "number", "exclusiveMinimum": 0},
        "states": _list(_NAME) | {"minItems": 2, "uniqueItems": True},
        "capacity": _list(probability),
        "second_sources": {"enum": list(f.SECOND_SOURCE_RULES)},
        "defaults": _object(
            {
                name: {"$ref": f"#/$defs/{kind}/properties/{name}"}
                for kind, names in (("firm", firm), ("link", link))
                for name in names
            }
        ),
        "firms": _list({"anyOf": [_NAME, {"$ref": "#/$defs/firm"}]}),
        "links": edits["links"],
        "changes": edits["changes"],
        "scenarios": _list({"$ref": "#/$defs/scenario"}),
        "budget": amount,
        "options": _list(
            _object({"name": _NAME, "cost": amount, "group": _NAME} | edits, "name", "cost")
        ),
    }
    limits = {name: {"description": text} | amount for name, text in f.LINK_ATTRIBUTES.items()}
    definitions = {
        "firm": _object({"name": _NAME} | firm | attributes, "name"),
        "link": _object(ends | link | limits | attributes, *ends),
        "change": _object(when | dict.fromkeys(SELECTORS, _NAME) | figures, "period"),
        "scenario": _object({"format": model["format"], "name": _NAME} | observed | edits),
    }
    header = {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "ripple_prob model",
    }
    return header | _object(model) | {"$defs": definitions}


def _list(items: Mapping[str, Any]) -> dict[str, Any]:
    return {"type": "array", "items": items}


def _object(properties: Mapping[str, Any], *required: str) -> dict[str, Any]:
    needed = {"required": list(required)} if required else {}
    return {"type": "object", "properties": properties, **needed, "additionalProperties": False}


def _properties(fields: Mapping[str, f.Field]) -> dict[str, Any]:
    return {name: {"description": field.meaning, **_shape(field)} for name, field in fields.items()}


def _shape(field: f.Field) -> dict[str, Any]:
    row = _list({"type": "number"})
    if field.name == "table":
        parents = _list(_object({"firm": _NAME, "lag": _PERIOD}, "firm"))
        return _object({"parents": parents, "rows": _list(row)}, "rows")
    if field.name == "discretization":
        return {"enum": list(f.DISCRETIZATIONS)}
    forms: list[dict[str, Any]] = [row] if field.name == "utility" else []
    if field.bounds:
        limits = zip(("minimum", "maximum"), field.bounds, strict=True)
        forms.append(
            {"type": "integer" if field.whole else "number"}
            | {k: v for k, v in limits if math.isfinite(v)}
        )
    if field.axes:
        forms.append(row if len(field.axes) == 1 else _list(row))
    return {"anyOf": forms} if len(forms) > 1 else forms[0] if forms else _NAME
