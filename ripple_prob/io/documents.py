"""YAML and JSON as plain data.

YAML is built straight from parser events. Names keep their spelling (`007`, `NO`), `1e-9` is a
number, no tag constructs anything, and an alias is weighed before anything expands it.
"""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from typing import Any

import yaml

from ripple_prob.errors import FileError, shown
from ripple_prob.io import limits

TEXT_KEYS = frozenset(
    [
        "name",
        "supplier",
        "customer",
        "firm",
        "firms",
        "part",
        "role",
        "state",
        "states",
        "group",
        "title",
        "description",
    ]
)
_INTEGER = re.compile(r"[-+]?\d[\d_]{0,30}")
_NUMBER = re.compile(r"[-+]?(\d[\d_]*\.?[\d_]*|\.\d+)([eE][-+]?\d+)?")
_WORDS = {"true": True, "false": False, "null": None, "~": None, "": None}
_WORDS |= {".nan": float("nan"), ".inf": float("inf"), "-.inf": float("-inf")}  # type: ignore[dict-item]
_Loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


class _Bare(str):
    """An unquoted YAML scalar, whose type depends on the key that it stands under."""

    __slots__ = ()


def parse_json(text: str, label: str) -> Any:
    def distinct(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        entry = dict(pairs)
        if len(entry) < len(pairs):
            keys = [key for key, _ in pairs]
            repeated = next(
                key for key, first in zip(keys, [*entry, None], strict=False) if key != first
            )
            raise FileError(f"{label}: the key {shown(repeated)} is given twice in {shown(entry)}")
        return entry

    try:
        document = json.loads(text, object_pairs_hook=distinct, strict=False)
    except json.JSONDecodeError as error:
        where = f"{label}, line {error.lineno}, column {error.colno}"
        raise FileError(f"{where}: it is not valid JSON: {error.msg}") from None
    except RecursionError:
        raise _too_deep(label) from None
    except ValueError:
        raise FileError(f"{label}: a number has thousands of digits") from None
    level = [document]
    for _ in range(limits.MOST_NESTING + 1):
        inner = (
            v.values() if isinstance(v, dict) else v for v in level if isinstance(v, dict | list)
        )
        level = [item for items in inner for item in items if isinstance(item, dict | list)]
    if level:
        raise _too_deep(label)
    return document


def parse_yaml(text: str, label: str) -> Any:
    try:
        return _typed(_YamlBuilder(text, label).document(), textual=False)
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        where = (
            label if mark is None else f"{label}, line {mark.line + 1}, column {mark.column + 1}"
        )
        line = "" if mark is None else "".join(text.split("\n")[mark.line : mark.line + 1])
        hint = "; indent with spaces, not tabs" if "\t" in line else ""
        raise FileError(f"{where}: it is not valid YAML: {error.problem}{hint}") from None
    except (yaml.YAMLError, UnicodeError) as error:
        raise FileError(f"{label}: it is not valid YAML: {str(error).splitlines()[0]}") from None


def _too_deep(label: str) -> FileError:
    return FileError(f"{label}: it is nested more than {limits.MOST_NESTING} levels deep")


class _YamlBuilder:
    def __init__(self, text: str, label: str) -> None:
        self._events: Iterator[Any] = yaml.parse(text, Loader=_Loader)
        self._label = label
        self._anchors: dict[str, tuple[Any, int, int]] = {}  # value, size, height
        self._values = self._deepest = 0
        self._most_values = max(
            limits.FREE_ALIAS_VALUES, limits.MOST_ALIAS_GROWTH * text.count(":"), len(text)
        )

    def document(self) -> Any:
        documents = [
            self._node(next(self._events), 0)
            for event in self._events
            if isinstance(event, yaml.DocumentStartEvent)
        ]
        documents = [document for document in documents if document != ""]
        if len(documents) != 1:
            raise FileError(f"{self._label}: found {len(documents)} YAML documents, expected one")
        return documents[0]

    def _fail(self, event: Any, problem: str) -> FileError:
        return FileError(f"{self._label}, line {event.start_mark.line + 1}: {problem}")

    def _node(self, event: Any, depth: int) -> Any:
        if isinstance(event, yaml.AliasEvent):
            return self._alias(event, depth)
        if depth > limits.MOST_NESTING:
            raise _too_deep(self._label)
        if event.tag not in (None, "!", "tag:yaml.org,2002:str"):
            raise self._fail(event, f"found the tag {shown(event.tag)}; tags are not read")
        before, deepest, self._deepest = self._values, self._deepest, depth
        self._values += 1
        if isinstance(event, yaml.ScalarEvent):
            value: Any = event.value if event.style or event.tag else _Bare(event.value)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self._node(item, depth + 1) for item in self._until(yaml.SequenceEndEvent)]
        else:
            value = self._mapping(depth)
        if event.anchor is not None:
            self._anchors[event.anchor] = (value, self._values - before, self._deepest - depth)
        self._deepest = max(self._deepest, deepest)
        return value

    def _alias(self, event: Any, depth: int) -> Any:
        if event.anchor not in self._anchors:
            raise self._fail(
                event, f"the alias {shown(event.anchor)} has no finished anchor before it"
            )
        value, size, height = self._anchors[event.anchor]
        self._values += size
        self._deepest = max(self._deepest, depth + height)
        if self._values > self._most_values:
            raise self._fail(event, f"aliases expand the file to over {self._most_values:,} values")
        if self._deepest > limits.MOST_NESTING:
            raise _too_deep(self._label)
        return value

    def _mapping(self, depth: int) -> dict[str, Any]:
        entries: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        for event in self._until(yaml.MappingEndEvent):
            key, value = self._node(event, depth + 1), self._node(next(self._events), depth + 1)
            if not isinstance(key, str):
                raise self._fail(event, "found a list or a mapping as a key, expected a word")
            if key in entries:
                raise self._fail(event, f"the key {shown(str(key))} is given twice")
            sources = value if isinstance(value, list) else [value]
            if key == "<<" and isinstance(key, _Bare) and all(isinstance(s, dict) for s in sources):
                merged = {k: v for source in reversed(sources) for k, v in source.items()}
            else:
                entries[str(key)] = value
        return merged | entries

    def _until(self, end: type) -> Iterator[Any]:
        while not isinstance(event := next(self._events), end):
            yield event


def _typed(value: Any, *, textual: bool, free: bool = False) -> Any:
    """Give unquoted scalars their types. Under `attributes`, no key has a special meaning."""
    if isinstance(value, list):
        return [_typed(item, textual=textual, free=free) for item in value]
    if isinstance(value, dict):
        return {
            key: None
            if isinstance(item, _Bare)
            and item == "null"
            and key not in ("name", "supplier", "customer", "firm")
            else _typed(
                item, textual=key in TEXT_KEYS and not free, free=free or key == "attributes"
            )
            for key, item in value.items()
        }
    if not isinstance(value, _Bare):
        return value
    if textual and value not in ("", "~"):
        return str(value)
    if _NUMBER.fullmatch(value):
        return (int if _INTEGER.fullmatch(value) else float)(value.replace("_", ""))
    return _WORDS.get(value.lower(), str(value))


class _Dumper(getattr(yaml, "CSafeDumper", yaml.SafeDumper)):  # type: ignore[misc]
    def ignore_aliases(self, data: Any) -> bool:
        return True


def _represent_text(dumper: Any, text: str) -> Any:
    ambiguous = _NUMBER.fullmatch(text) or text.lower() in _WORDS
    return dumper.represent_scalar("tag:yaml.org,2002:str", text, style="'" if ambiguous else None)


_Dumper.add_representer(str, _represent_text)


def yaml_text(document: Any) -> str:
    options: dict[str, Any] = {
        "sort_keys": False,
        "allow_unicode": True,
        "default_flow_style": None,
        "width": 100,
    }
    return str(yaml.dump(document, Dumper=_Dumper, **options))


def json_text(document: dict[str, Any]) -> str:
    """JSON with one line for each firm and link."""

    def compact(value: Any) -> str:
        return json.dumps(value, ensure_ascii=False)

    def entry(value: Any) -> str:
        if isinstance(value, list) and value and isinstance(value[0], dict):
            return "[\n    " + ",\n    ".join(map(compact, value)) + "\n  ]"
        return compact(value)

    return "{\n" + ",\n".join(f"  {compact(k)}: {entry(v)}" for k, v in document.items()) + "\n}\n"
