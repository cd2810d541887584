"""JSON, read without repeated keys or deep nesting, and written for people to read."""

from __future__ import annotations

import json
from functools import partial
from typing import Any

from ripple_prob.errors import FileError, shown
from ripple_prob.io import limits


def parse_json(text: str, label: str) -> Any:
    """Plain data from JSON. `label` names the text in errors."""
    try:
        document = json.loads(text, object_pairs_hook=partial(_object, label), strict=False)
    except json.JSONDecodeError as error:
        place = f"{label}, line {error.lineno}, column {error.colno}"
        raise FileError(f"{place}: it is not valid JSON: {_cause(error)}") from None
    except RecursionError:
        raise limits.too_deep(label) from None
    except ValueError:
        raise FileError(f"{label}: a number has thousands of digits") from None
    _check_nesting(document, label)
    return document


def _cause(error: json.JSONDecodeError) -> str:
    """The parser's words, and the habit from other languages that led to them."""
    rest = error.doc[error.pos :]
    if rest.startswith(("//", "/*", "#")):
        return f"{error.msg}; JSON has no comments, but YAML does"
    if rest.startswith(("}", "]")) and error.doc[: error.pos].rstrip().endswith(","):
        return f"{error.msg}; remove the comma before the closing bracket"
    return error.msg


def _object(label: str, pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """A JSON object. Left to itself, the parser would keep the last of two equal keys."""
    entry = dict(pairs)
    if len(entry) < len(pairs):
        seen = set()
        for key, _ in pairs:
            if key in seen:
                raise FileError(f"{label}: the key {shown(key)} is given twice in {shown(entry)}")
            seen.add(key)
    return entry


def _check_nesting(document: Any, label: str) -> None:
    containers = [document] if isinstance(document, dict | list) else []
    for _ in range(limits.MOST_NESTING + 1):
        children: list[Any] = []
        for container in containers:
            children += container.values() if isinstance(container, dict) else container
        containers = [child for child in children if isinstance(child, dict | list)]
    if containers:
        raise limits.too_deep(label)


def json_text(document: dict[str, Any]) -> str:
    """JSON with one line for each firm and link."""
    entries = [f"  {_one_line(key)}: {_laid_out(value)}" for key, value in document.items()]
    return "{\n" + ",\n".join(entries) + "\n}\n"


def _laid_out(value: Any) -> str:
    holds_records = isinstance(value, list) and value and isinstance(value[0], dict)
    if holds_records:
        return "[\n    " + ",\n    ".join(map(_one_line, value)) + "\n  ]"
    return _one_line(value)


def _one_line(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False)
