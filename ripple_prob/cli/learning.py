"""Commands: learn and forecast."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import ripple_prob as rp
from ripple_prob.cli.app import command
from ripple_prob.cli.groups import (
    Columns,
    DecimalMark,
    Encoding,
    EngineFlags,
    Json,
    Layouts,
    ModelFlags,
    OutputFlags,
    PeriodLength,
    Reverse,
    ScenarioFlags,
    Seed,
    Top,
    save_model,
)
from ripple_prob.cli.records import HistoryFlags, split_columns
from ripple_prob.cli.syntax import parse_pairs, parse_whole
from ripple_prob.cli.terminal import complain, progress_display


@command
def learn(
    records: Annotated[
        Path,
        Argument(
            metavar="HISTORY",
            help="States, fill rates or service by firm and period; order lines with due and "
            "delivered dates; or outages with start and end.",
        ),
    ],
    reading: HistoryFlags,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help="Write the learned model here.")
    ] = None,
    links: Annotated[
        list[Path] | None,
        Option(metavar="FILE", help="Who supplies whom: a model file, or tables to join."),
    ] = None,
    links_sheet: Annotated[
        list[str] | None, Option(metavar="NAME", help="The sheet of links; several are joined.")
    ] = None,
    layout: Layouts = None,
    reverse: Reverse = False,
    backward: Annotated[bool, Option(help="Learn backward strengths too.")] = True,
    pool: Annotated[bool, Option(help="Lean on the other firms' records.")] = True,
    ranges: Annotated[
        bool, Option("--ranges", help="Write each estimate as a range that shows its doubt.")
    ] = False,
    hidden_states: Annotated[
        int | None,
        Option(metavar="N", help="Take the records as service levels of a hidden chain."),
    ] = None,
    periods: Annotated[
        str | None, Option(metavar="N", help="The learned model's horizon (12).")
    ] = None,
    period_length: PeriodLength = None,
    details: Annotated[
        Path | None,
        Option(metavar="FILE", help="Write the estimates as .html, .xlsx, .csv or .json."),
    ] = None,
    sheet: Annotated[str | None, Option(metavar="NAME", help="The sheet of records.")] = None,
    column: Columns = None,
    encoding: Encoding = None,
    decimal: DecimalMark = None,
    seed: Seed = None,
    json: Json = False,
    top: Top = None,
) -> None:
    """Learn chains and link strengths from records, and write a model.

    Example: ripple-prob learn history.csv --links links.csv -o model.yaml
    """
    from ripple_prob.io.disk import check_output

    inputs = [records, *(links or ())]
    printing = OutputFlags(json=json, top=top, output=details)
    printing.check(inputs if output is None else [*inputs, check_output(output, inputs)])

    network = None
    states = None
    if not links:
        if links_sheet or layout or reverse:
            raise rp.OptionError("--links-sheet, --layout and --reverse go with --links FILE")
        columns = parse_pairs(column, "--column", "FIELD=HEADER")
    else:
        columns, of_links = split_columns(column)
        network = ModelFlags(
            str(links[0]),
            links=links[1:],
            sheet=links_sheet,
            layout=layout,
            reverse=reverse,
            period_length=period_length,
            column=of_links,
            encoding=encoding,
            decimal=decimal,
        ).load()
        states = network.given_states
    history = reading.load(
        records,
        states,
        period_length=period_length if network is None else network.period_length,
        sheet=sheet,
        columns=columns,
        encoding=encoding,
        decimal=decimal,
    )
    with _notes_on_failure(history), progress_display() as progress:
        result = rp.learn(
            history,
            network,
            backward=backward,
            pool=pool,
            hidden_states=hidden_states,
            periods=parse_whole(periods),
            ranges=ranges,
            seed=seed,
            progress=progress,
        )
    if output is not None:
        save_model(result.model, output, inputs)
    printing.emit(result)


@command
def forecast(
    source: ModelFlags,
    given: ScenarioFlags,
    run: EngineFlags,
    output: OutputFlags,
    reading: HistoryFlags,
    history: Annotated[Path, Option(metavar="FILE", help="The records so far.")],
    periods_from: Annotated[
        str | None,
        Option(
            metavar="START",
            help="Count the periods of --outage, --do, --evidence and --scenario from the first "
            "of the records, or like the model's: records or forecast.",
        ),
    ] = None,
) -> None:
    """Infer with a history as evidence, for --periods beyond its last record.

    Example: ripple-prob forecast model.yaml --history history.csv --periods 8
    """
    from ripple_prob.analysis.learning.timeline import forecast_clocks

    model, records = reading.load_with_model(source, history)
    placed = forecast_clocks(model, records).history
    last_record = placed.periods - 1
    complain("note", f"the last record is in period {last_record}, and the forecast follows it")
    with _notes_on_failure(placed), run.options() as options:
        options["periods_from"] = periods_from
        result = rp.forecast(model, records, scenario=given.read(model), **options)
    output.emit(result)


@contextmanager
def _notes_on_failure(history: "rp.History") -> Iterator[None]:
    """A result carries the notes on its records. Without one, they may explain the error."""
    try:
        yield
    except rp.RippleError:
        for note in history.notes:
            complain("note", note)
        raise
