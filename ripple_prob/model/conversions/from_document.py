"""Build and check a model from its document: the contents of a model file."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

from ripple_prob import checks
from ripple_prob.errors import ModelError, RippleError, counted, joined, shown
from ripple_prob.model import fields as f
from ripple_prob.model.changes import checked_change, numbered_change
from ripple_prob.model.conversions.remarks import Kind, Remarks
from ripple_prob.model.data import ModelData, ModelT
from ripple_prob.model.durations import checked_period_length
from ripple_prob.model.parameters import Parameters
from ripple_prob.model.ranged_values import holds_range
from ripple_prob.model.scenario import MitigationOption, Scenario

_TEXTS = ("title", "description")
_RULES = ("step", "states", "capacity", "second_sources", "period_length")  # the file's own stay
_OVERRIDDEN = ("periods", "rule", "start")  # they belong to the question as much as to the file
_SINGLE_SETTINGS = (*_TEXTS, *_OVERRIDDEN, *_RULES)
SETTINGS = (*_SINGLE_SETTINGS, "defaults")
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
_LINK_KEYS = (*f.LINK_FIELDS, *f.LINK_ATTRIBUTES)
_MOST_PROBLEMS_SOUGHT = 50
_MOST_NAMES_SHOWN = 5

_DIFFERING = Kind(0, "repeat", "a repeated link counts once, with the last of its attributes")
_LOOP = Kind(1, "link", "a firm cannot supply itself, so such a link is left out")
_REPEATED = Kind(2, "repeat", "a repeated link counts once")


def build_model(
    cls: type[ModelT], document: Mapping[str, Any], given: Mapping[str, Any], *, strict: bool = True
) -> ModelT:
    """A checked model of class `cls`. `given` fills what is empty, or overrides a few settings.

    With `strict`, a link may only name a listed firm, unless a default chain covers the others.
    """
    _require_model_document(document)
    given = {key: value for key, value in given.items() if value is not None}
    model = _with_settings(cls, document, given)
    _add_given_defaults(model, given)

    problems = _add_each(model, document, "firms", _add_firm)
    listed = len(model.names)
    # A firm that was refused is not listed, and its links should not be blamed for that.
    listed_only = strict and listed > 0 and not problems and not f.chain_kinds(model.defaults)
    remarks = Remarks()
    add_link = partial(_add_link, listed_only=listed_only, remarks=remarks)
    problems += _add_each(model, document, "links", add_link)
    problems += _add_each(model, document, "scenarios", _add_scenario)
    problems += _add_each(model, document, "options", _add_option)
    problems += _add_each(model, document, "changes", _add_change)
    if problems:
        raise ModelError(joined(problems))

    if document.get("budget") is not None:
        model.budget = checks.number(document["budget"], "budget", low=0)
    unlisted = model.names[listed:]
    if listed and len(unlisted):
        model.notes.append(
            f"{counted(len(unlisted), 'firm')} named only in links took the defaults: "
            f"{shown(unlisted[:_MOST_NAMES_SHOWN])}"
        )
    model.notes += [line for _, line in remarks]
    if len(model.names):
        Parameters(model).check_shapes()
    return model


def _require_model_document(document: object) -> None:
    if isinstance(document, Mapping):
        if document.get("format", f.FORMAT) not in (f.FIRST_FORMAT, f.FORMAT):
            raise ModelError(
                f"format: found {shown(document['format'])}, expected the number "
                f"{f.FIRST_FORMAT} or {f.FORMAT}; a higher one needs a later version of ripple_prob"
            )
        if "buyer" in document:
            raise ModelError(
                "this is a sourcing problem: run it with source (in Python, load_problem)"
            )
    f.known_keys(document, KEYS, "the model")


def _with_settings(cls: type[ModelT], document: Mapping[str, Any], given: dict[str, Any]) -> ModelT:
    """A model without firms, whose settings are the document's, and else those given."""
    own = {key: document[key] for key in SETTINGS if document.get(key) is not None}
    f.known_keys(own.get("defaults", {}), f.FIELDS, "defaults")
    own |= {key: str(own[key]) for key in _TEXTS if key in own}
    settings = {key: given[key] for key in _SINGLE_SETTINGS if key in given} | own
    settings |= {key: given[key] for key in _OVERRIDDEN if key in given}

    model = cls(**settings)
    if document.get("format") == f.FIRST_FORMAT:
        model.format = f.FIRST_FORMAT
        if "second_sources" not in settings:
            model.second_sources = f.SEPARATE_DRAWS
    if "period_length" in own and "period_length" in given:  # `7` is `week`
        own["period_length"] = model.period_length
        given = given | {"period_length": checked_period_length(given["period_length"])}
    for key in _RULES:
        if key in own and key in given and f.plain(own[key]) != f.plain(given[key]):
            model.notes.append(f"{key}={shown(given[key])} is not used: the file's own comes first")
    return model


def _add_given_defaults(model: ModelData, given: dict[str, Any]) -> None:
    """Add the fields given beside the document, where its own defaults leave room for them."""
    fields = {key: value for key, value in given.items() if key not in SETTINGS}
    offered = model.checked_defaults({**given.get("defaults", {}), **fields})
    own = set(model.defaults)
    for name, value in offered.items():
        if name in own or own.intersection(f.rival_fields(name)):
            model.notes.append(f"{name}={shown(value)} is not used: the file's defaults come first")
        else:
            model.defaults[name] = value


def _add_each(
    model: ModelData,
    document: Mapping[str, Any],
    key: str,
    add: Callable[[ModelData, Any, str], None],
) -> list[str]:
    """Add the entries under one key, and return what is wrong with those that were refused."""
    problems: list[str] = []
    for number, entry in enumerate(f.listed(document.get(key), key), start=1):
        try:
            add(model, entry, f"{key}, entry {number}")
        except RippleError as error:
            problems.append(str(error))
            if len(problems) == _MOST_PROBLEMS_SOUGHT:
                break
    return problems


def _add_firm(model: ModelData, entry: Any, place: str) -> None:
    if not isinstance(entry, Mapping):
        entry = {"name": entry}
    _check_entry(entry, ("name",), f.FIRM_FIELDS, place)
    if f.as_name(entry["name"], place) in model.positions:
        raise ModelError(f"{place}: firm {shown(entry['name'])} is given twice")
    model.add_firm(**entry)


def _add_link(
    model: ModelData, entry: Any, place: str, *, listed_only: bool, remarks: Remarks
) -> None:
    _check_entry(entry, f.LINK_ENDS, _LINK_KEYS, place)
    supplier = f.as_name(entry["supplier"], place)
    customer = f.as_name(entry["customer"], place)
    if listed_only:
        model.position(supplier, place)
        model.position(customer, place)
    if supplier == customer:
        if supplier not in model.positions:
            model.add_firm(supplier)
        remarks.add(_LOOP, f"{shown(supplier)} -> {shown(customer)}")
        return
    for row in model.find_links(supplier, customer):
        if _repeats_link(model, row, entry):
            pair = f"{shown(supplier)} -> {shown(customer)}"
            _merge_repeat(model, row, entry.get("attributes") or {}, pair, remarks)
            return
    model.add_link(**entry)


def _merge_repeat(
    model: ModelData, row: int, attributes: Mapping[str, Any], pair: str, remarks: Remarks
) -> None:
    earlier = {name: cells[row] for name, cells in model.link_columns.attributes.items()}
    replaced = [
        name
        for name, value in attributes.items()
        if earlier.get(name) is not None and f.plain(earlier[name]) != f.plain(value)
    ]
    if replaced:
        remarks.add(_DIFFERING, f"{pair}, in {shown(replaced)}")
    else:
        remarks.add(_REPEATED, pair)
    model.link_columns.annotate(row, attributes)


def _repeats_link(model: ModelData, row: int, entry: Mapping[str, Any]) -> bool:
    """Whether an entry says no more and no less than the link in this row."""
    if any(name in entry for name in f.LINK_ATTRIBUTES):  # a second capacity is a second lane
        return False
    return all(
        f.plain(_as_stored(model, name, entry.get(name)))
        == f.plain(model.link_columns.get(row, name))
        for name in f.LINK_FIELDS
    )


def _as_stored(model: ModelData, name: str, value: object) -> object:
    """A range has many spellings. Any that is wrong is left for `add_link` to refuse."""
    if f.LINK_FIELDS[name].bounds and holds_range(value):
        with suppress(ModelError):
            return model.reader.cleaned({name: value}, f.LINK_FIELDS, "link")[name]
    return value


def _add_scenario(model: ModelData, entry: Any, place: str) -> None:
    model.scenarios.append(Scenario.of(entry, place))


def _add_option(model: ModelData, entry: Any, place: str) -> None:
    model.options.append(MitigationOption.of(entry, place))


def _add_change(model: ModelData, entry: Any, place: str) -> None:
    model.changes.append(numbered_change(checked_change(entry, place), model.calendar, place))


def _check_entry(entry: Any, keys: tuple[str, ...], fields: Collection[str], place: str) -> None:
    """Fail unless the entry of a firm or link has its `keys`, and otherwise only `fields`."""
    if isinstance(entry, Mapping) and all(key in entry for key in keys):
        names = " -> ".join(shown(entry[key]) for key in keys)
        place += f" ({names})"
    f.known_keys(entry, (*keys, *fields, "attributes"), place, required=keys)
    if not isinstance(entry.get("attributes") or {}, Mapping):
        raise ModelError(f"{place}, attributes: expected keys and values")
