"""Load and save models and scenarios, choosing the format by the file's ending."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ripple_prob.errors import FileError, ModelError, ScenarioError
from ripple_prob.io.decoding import decode
from ripple_prob.io.disk import PathLike, as_path, read_bytes, write_text
from ripple_prob.io.documents import json_text, parse_json, parse_yaml, yaml_text
from ripple_prob.model.document import model_from_document
from ripple_prob.model.fields import known_keys, listed
from ripple_prob.model.model import Model
from ripple_prob.model.scenario import MitigationOption, Scenario

DOCUMENTS = (".yaml", ".yml", ".json")


def load(
    path: PathLike,
    *,
    firms: PathLike | None = None,
    columns: Mapping[str, str] | None = None,
    **settings: Any,
) -> Model:
    """Read a model."""
    from ripple_prob.io.delimited import read_delimited
    from ripple_prob.io.grid import Wanted
    from ripple_prob.model.tables import TableReader

    path = as_path(path)
    notes: list[str] = []
    settings = {k: v for k, v in settings.items() if v is not None}
    sheets = {}
    if path.suffix.lower() in DOCUMENTS:
        document = read_document(path, None, notes)
        with naming(path):
            model = model_from_document(document, settings)
    else:
        model = Model(**settings)
        text = decode(read_bytes(path), str(path), None, notes)
        sheets["links"] = read_delimited(
            text, Wanted(("supplier", "customer"), columns or {}), str(path)
        )
    if firms:
        text = decode(read_bytes(as_path(firms)), str(firms), None, notes)
        sheets["firms"] = read_delimited(text, Wanted(("name",), columns or {}), str(firms))
    if sheets:
        TableReader(columns).read(model, **sheets)
    return model


def save(model: Model, path: PathLike) -> None:
    """Write a model."""
    document = model.to_dict()
    write_text(
        path, json_text(document) if as_path(path).suffix == ".json" else yaml_text(document)
    )


def load_scenario(path: PathLike, *, encoding: str | None = None) -> Scenario:
    """Read a scenario from YAML or JSON. Without a `name`, it takes the file's."""
    path = as_path(path)
    document = read_document(path, encoding, [])
    with naming(path):
        scenario = Scenario.of(document)
    scenario.name = scenario.name or path.stem
    return scenario


def load_options(path: Path) -> tuple[list[MitigationOption], Any]:
    """Mitigation options, and any budget, from a file of their own."""
    document = read_document(path, None, [])
    with naming(path):
        known_keys(document, ("format", "options", "budget"), "the file", required=("options",))
        entries = enumerate(listed(document["options"], "options"), start=1)
        return [MitigationOption.of(e, f"options, entry {n}") for n, e in entries], document.get(
            "budget"
        )


def read_document(path: Path, encoding: str | None, notes: list[str]) -> Any:
    text = decode(read_bytes(path), str(path), encoding, notes)
    document = (parse_json if path.suffix.lower() == ".json" else parse_yaml)(text, str(path))
    if not isinstance(document, dict):
        raise FileError(
            f"{path}: expected keys and values at the top, such as 'firms:' or 'evidence:'"
        )
    return document


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Put the file's name before any complaint about its contents."""
    try:
        yield
    except (ModelError, ScenarioError) as error:
        raise type(error)(f"{path}: {error}") from None
