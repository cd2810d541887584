"""Load models and scenarios, choosing the format by the file's ending."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ripple_prob.errors import FileError, ModelError, OptionError, ScenarioError, shown
from ripple_prob.io.decoding import decode
from ripple_prob.io.disk import PathLike, as_path, read_bytes
from ripple_prob.io.documents import parse_json, parse_yaml
from ripple_prob.model.document import model_from_document
from ripple_prob.model.fields import FIELDS, cleaned, known_keys, listed
from ripple_prob.model.model import Model
from ripple_prob.model.parameters import Parameters
from ripple_prob.model.scenario import MitigationOption, Scenario
from ripple_prob.model.second_sources import second_source_notes

DOCUMENTS = (".yaml", ".yml", ".json")
GRAPHS = (".graphml", ".gml")
NETWORK_FORMATS = {
    ".bif": "BIF",
    ".xmlbif": "XMLBIF",
    ".bifxml": "XMLBIF",
    ".xml": "XMLBIF",
    ".net": "NET",
    ".xdsl": "XDSL",
    ".uai": "UAI",
}


def load(
    path: PathLike,
    *,
    firms: PathLike | None = None,
    sheet: str | None = None,
    firms_sheet: str | None = None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    name_case: str | None = None,
    **settings: Any,
) -> Model | Any:
    """Read a model file, a graph, or a table of links.

    Whatever was skipped, merged or guessed is listed in the model's `notes`.

    Parameters
    ----------
    path
        YAML, JSON, GraphML, GML, node-link JSON, CSV, TSV, xlsx, xls or ods. A BIF, XMLBIF,
        NET, XDSL or UAI file gives a general `pgm.DBN` instead of a `Model`.
    firms
        A table of firms. A workbook's sheet named `firms` is used without being asked for.
    sheet, firms_sheet
        The sheets that hold the links and the firms, where that is not evident.
    columns
        Maps fields to headers, where the usual ones are not used.
    encoding, decimal
        The text encoding, and the decimal mark (`.` or `,`), where the file leaves them in doubt.
    name_case
        `merge` or `keep` names in tables that differ only in case.
    **settings
        `periods`, which overrides the file, and any other setting or field of `Model`, which
        fills what the file leaves empty.
    """
    path, columns = as_path(path), dict(columns or {})
    if path.suffix.lower() in NETWORK_FORMATS:
        from ripple_prob.io.exchange.formats import read_network

        if firms or sheet or columns or any(value is not None for value in settings.values()):
            raise OptionError(
                f"{path}: a Bayesian network has all its figures and "
                f"one period, so no such flag applies"
            )
        return read_network(path, encoding)
    notes: list[str] = []
    cleaned(
        {name: value for name, value in settings.items() if name in FIELDS},
        FIELDS,
        "flags and keywords",
    )
    sheets = {}
    if path.suffix.lower() in (*DOCUMENTS, *GRAPHS):
        if sheet or (firms is None and (columns or firms_sheet)):
            raise OptionError(f"{path}: it is not a table, so --sheet and --column do not apply")
        model = _load_whole(path, encoding, notes, settings, strict=firms is None)
    else:
        from ripple_prob.io.sheets import FIRMS, TableFile

        file = TableFile(path, encoding, notes)
        sheets["links"] = file.links(columns, sheet)
        if firms is None and (firms_sheet or file.own_sheet(FIRMS)):
            sheets["firms"] = file.firms(columns, firms_sheet)
        with naming(path):
            model = model_from_document(file.settings(), settings)
    if firms is not None:
        from ripple_prob.io.sheets import TableFile

        sheets["firms"] = TableFile(as_path(firms), encoding, notes).firms(columns, firms_sheet)
    if sheets:
        from ripple_prob.io.tables import TableReader

        TableReader(columns, decimal, name_case).read(model, **sheets)
    notes += [*model.notes, *second_source_notes(model), *_unused_figures(model, settings)]
    model.notes = list(dict.fromkeys(notes))
    return model


def _unused_figures(model: Model, settings: Mapping[str, Any]) -> list[str]:
    """A note for each figure given beside the file that no firm or link takes."""
    given = [name for name in settings if settings[name] is not None and name in model.defaults]
    if not given or len(model.names) == 0:
        return []
    parameters = Parameters(model)
    return [
        f"{name}={shown(settings[name])} is not used: nothing in the file leaves it empty"
        for name in given
        if not parameters.takes_default(name).any()
        and not any(note.startswith(f"{name}=") for note in model.notes)
    ]


def _load_whole(
    path: Path, encoding: str | None, notes: list[str], settings: dict[str, Any], *, strict: bool
) -> Model:
    kind, label = path.suffix.lower()[1:], str(path)
    document = None if f".{kind}" in GRAPHS else read_document(path, encoding, notes)
    if document is not None and ("nodes" not in document or "firms" in document):
        with naming(path):
            return model_from_document(document, settings, strict=strict)
    from ripple_prob.io.graphs import node_link_graph, parse_graph

    if document is None:
        graph = parse_graph(decode(read_bytes(path), label, encoding, notes), kind, label)
    else:
        graph = node_link_graph(document, label)
    with naming(path):
        return Model.from_networkx(graph, **settings)


def load_scenario(path: PathLike, *, encoding: str | None = None) -> Scenario:
    """Read a scenario from YAML or JSON. Without a `name`, it takes the file's."""
    path = as_path(path)
    document = read_document(path, encoding, [])
    with naming(path):
        scenario = Scenario.of(document)
    scenario.name = scenario.name or path.stem
    return scenario


def load_options(path: PathLike) -> tuple[list[MitigationOption], Any]:
    """Mitigation options, and any budget, from a file of their own."""
    path = as_path(path)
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
