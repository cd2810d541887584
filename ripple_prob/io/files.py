"""Load models, scenarios and mitigation options."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Unpack

from ripple_prob import checks
from ripple_prob.errors import OptionError, RippleWarning, counted, shown
from ripple_prob.io.disk import PathLike, as_path
from ripple_prob.io.documents import parse_yaml
from ripple_prob.io.formats import format_to_read
from ripple_prob.io.formats.documents import parse_document
from ripple_prob.io.formats.protocol import DecimalMark, Format, NameCase, Source, naming
from ripple_prob.io.notes import Concern, digest, note
from ripple_prob.model.durations import as_duration
from ripple_prob.model.fields import (
    FIELDS,
    FIRM_FIELDS,
    LayoutName,
    cleaned,
    known_keys,
    listed,
    rival_fields,
)
from ripple_prob.model.model import Model
from ripple_prob.model.parameters import Parameters
from ripple_prob.model.ranges import as_range, is_range
from ripple_prob.model.scenario import MitigationOption, Scenario
from ripple_prob.model.second_sources import second_source_notes

if TYPE_CHECKING:
    from ripple_prob.model.keywords import ModelKeywords


def load(
    path: PathLike | Sequence[PathLike],
    *,
    links: PathLike | Sequence[PathLike] | None = None,
    firms: PathLike | Sequence[PathLike] | None = None,
    sheet: str | Sequence[str] | None = None,
    firms_sheet: str | Sequence[str] | None = None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    decimal: DecimalMark | None = None,
    name_case: NameCase | None = None,
    layout: LayoutName | Sequence[LayoutName | None] | None = None,
    reverse: bool = False,
    **settings: Unpack[ModelKeywords],
) -> Model | Any:  # not `Model | DBN`, which every caller would have to narrow
    """Read a model file, a graph, or a table of links.

    Parameters
    ----------
    path
        YAML, JSON, GraphML, GML, GEXF, Pajek, node-link JSON, CSV, TSV, xlsx, xls or ods; or a
        general network as YAML, JSON, BIF, XMLBIF, NET, XDSL or UAI. The contents or the ending
        say which. A list is such a file, and `links`.
    links
        Further tables of links to join to it, such as the suppliers of a bill of materials.
    firms
        A table of firms, or several to join by name. A workbook's sheet named `firms` is used
        without being asked for.
    sheet, firms_sheet
        The sheets that hold the links and the firms, where that is not evident. Several sheets are
        joined.
    columns
        Maps fields to headers, where the usual ones are not used.
    encoding, decimal
        The text encoding, and the decimal mark (`.` or `,`), where the file leaves them in doubt.
    name_case
        `merge` or `keep` names in tables that differ only in case.
    layout
        `links`, `wide`, `tiers`, `indented`, `matrix` or `parts`, where the headers leave it in
        doubt. For several tables, one for each in turn, or one for those that are in doubt.
    reverse
        Whether to turn every link round, in a file of any format.
    **settings
        `periods`, `rule` and `start`, which override the file, and any other setting or field
        of `Model`, which fills what the file leaves empty.

    Returns
    -------
    Model
        Its `notes` list whatever was skipped, merged or guessed. A Bayesian network gives a
        general `pgm.DBN` instead.

    Raises
    ------
    FileError
        If the file is missing, damaged or beyond the limits on size.
    ModelError
        If what it holds is not a valid model, or can be read in two ways.
    OptionError
        If an argument does not apply to this kind of file.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "links.csv")
    ...     _ = path.write_text("Vendor;Plant;Forward\\nchip;plant;60%\\n")
    ...     model = rp.load(path, columns={"customer": "Plant"}, periods=12, recovery=0.5)
    >>> model.to_dict()["links"]
    [{'supplier': 'chip', 'customer': 'plant', 'forward': 0.6}]
    """
    first, *others = checks.one_or_more(path) or [path]
    source = Source(
        path=as_path(first),
        links=[as_path(other) for other in (*others, *checks.one_or_more(links))],
        firms=[as_path(table) for table in checks.one_or_more(firms)],
        link_sheets=checks.one_or_more(sheet),
        firm_sheets=checks.one_or_more(firms_sheet),
        columns=dict(columns or {}),
        encoding=encoding,
        decimal=decimal,
        name_case=name_case,
        settings=settings,
        layouts=checks.one_or_more(layout),
        reverse=reverse,
    )
    file_format = format_to_read(source.path)
    if file_format.takes_figures:
        _check_figures(settings)
    model = _read(file_format, source)
    if isinstance(model, Model):
        notes = source.notes + model.notes
        notes += second_source_notes(model)
        notes += _unused_figures(model, settings)
        model.notes = list(map(str, digest(notes)))
    else:
        _warn_of_guesses(source)
    return model


def _read(file_format: Format, source: Source) -> Model | Any:
    """What a file holds, with any further tables of links, and with its links the right way."""
    for path in source.links:
        if not format_to_read(path).is_table:
            raise OptionError(
                f"{path}: it is not a table, and only tables can be joined by `links=`"
            )
    if source.layouts and not file_format.is_table and not source.links:
        raise OptionError(f"{source.path}: it is not a table, so `layout=` does not apply")
    adds_links = bool(source.links) and not file_format.is_table
    model = file_format.read(source.without_tables() if adds_links else source)
    if not isinstance(model, Model):
        if source.links or source.reverse:
            raise OptionError(
                f"{source.path}: it is a Bayesian network, so `links=` and `reverse=` do not apply"
            )
        return model
    if adds_links:
        from ripple_prob.io.formats.tables import add_link_tables  # it needs pandas

        add_link_tables(model, source)
    if source.reverse:
        from ripple_prob.model.reversal import reverse_links  # it needs the `pgm` layer

        reverse_links(model)
    return model


def _warn_of_guesses(source: Source) -> None:
    """For what has no `notes` of its own to carry them."""
    for text in source.notes:
        warnings.warn(text, RippleWarning, stacklevel=3)


def _check_figures(settings: Mapping[str, Any]) -> None:
    """Checked before the file is read, so that the error does not blame the file."""
    figures = {name: value for name, value in settings.items() if name in FIELDS}
    for name, value in figures.items():
        if FIELDS[name].duration and as_duration(value) is not None:
            figures[name] = None  # only the file may know how long a period is
        elif FIELDS[name].duration and is_range(value):
            figures[name] = as_range(value, f"flags and keywords, {name}", lambda own: own.days)
    cleaned(figures, FIELDS, "flags and keywords")


def _unused_figures(model: Model, settings: Mapping[str, Any]) -> list[str]:
    """A note for each figure given beside the file that few firms or links take, or none."""
    given = [name for name in settings if settings[name] is not None and name in model.defaults]
    if not given or len(model.names) == 0:
        return []
    parameters = Parameters(model)
    notes: list[str] = []
    for name in given:
        if any(text.startswith(f"{name}=") for text in model.notes):
            continue
        figure = f"{name}={shown(settings[name])}"
        has_own = model.columns_of(name).any_given([name, *rival_fields(name)])
        if not parameters.takes_default(name).any():
            remark = f"{figure} is not used: nothing in the file leaves it empty"
        elif 2 * has_own.sum() > len(has_own):
            rows = counted(len(has_own), "firm" if name in FIRM_FIELDS else "link")
            remark = f"{figure} is not used for {has_own.sum():,} of {rows}, which have their own"
        else:
            continue
        notes.append(note("", remark, Concern.LEFT_OUT))
    return notes


def load_scenario(path: PathLike, *, encoding: str | None = None) -> Scenario:
    """Read a scenario from YAML or JSON. Without a `name`, it takes the file's.

    Parameters
    ----------
    path
        A file with the arguments of `Scenario` as its keys.
    encoding
        The text encoding, where the file leaves it in doubt.

    Returns
    -------
    Scenario

    Raises
    ------
    FileError
        If the file is missing, or is not valid YAML or JSON.
    ModelError, ScenarioError
        If what it holds is not a scenario.

    Warns
    -----
    RippleWarning
        If the encoding had to be guessed.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "fire.yaml")
    ...     _ = path.write_text("do: [{firm: chip_a, period: 2, state: fully_disrupted}]")
    ...     fire = rp.load_scenario(path)
    >>> fire.name
    'fire'
    >>> answer = rp.infer(rp.example("two_sources"), scenario=fire, engine="exact")
    >>> answer.marginals.loc[("chip_a", 2)].round(6).tolist()
    [0.0, 0.0, 1.0]
    """
    source = Source(as_path(path), encoding=encoding)
    document = read_document(source)
    _warn_of_guesses(source)
    with naming(source.path):
        scenario = Scenario.of(document)
    scenario.name = scenario.name or source.path.stem
    return scenario


def load_options(
    path: PathLike, *, encoding: str | None = None
) -> tuple[list[MitigationOption], float | None]:
    """Mitigation options, and any budget, from a file of their own.

    Parameters
    ----------
    path
        YAML or JSON with the key `options`, and perhaps `budget`.
    encoding
        The text encoding, where the file leaves it in doubt.

    Returns
    -------
    options : list of MitigationOption
    budget : float or None

    Raises
    ------
    FileError
        If the file is missing, or is not valid YAML or JSON.
    ModelError, ScenarioError
        If it has other keys, an entry is not an option, or the budget is not an amount.

    Warns
    -----
    RippleWarning
        If the encoding had to be guessed.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> import pathlib, tempfile
    >>> text = '''
    ... budget: 400
    ... options:
    ...   - {name: Stock, cost: 300, links: [{supplier: chip_b, customer: plant, buffer: 2}]}
    ... '''
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "options.yaml")
    ...     _ = path.write_text(text)
    ...     options, budget = rp.load_options(path)
    >>> [option.name for option in options], budget
    (['Stock'], 400.0)
    """
    source = Source(as_path(path), encoding=encoding)
    document = read_document(source)
    _warn_of_guesses(source)
    options = []
    with naming(source.path):
        known_keys(document, ("format", "options", "budget"), "the file", required=("options",))
        for number, entry in enumerate(listed(document["options"], "options"), start=1):
            options.append(MitigationOption.of(entry, f"options, entry {number}"))
        budget = document.get("budget")
        if budget is not None:
            budget = checks.number(budget, "budget", low=0)
    return options, budget


def read_document(source: Source) -> dict[str, Any]:
    """The plain data in a file, which is taken for YAML unless its ending says otherwise."""
    parse = format_to_read(source.path).parse or parse_yaml
    return parse_document(source, parse)
