"""Commands: learn and forecast."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import ripple_prob as rp
from ripple_prob.cli.app import command
from ripple_prob.cli.groups import EngineFlags, ModelFlags, OutputFlags, ScenarioFlags
from ripple_prob.cli.syntax import parse_numbers, parse_pairs
from ripple_prob.cli.terminal import complain, progress_display


@dataclass
class HistoryFlags:
    states: Annotated[
        str | None, Option(metavar="A,B,C", help="The recorded states, best first.")
    ] = None
    bands: Annotated[str, Option(metavar="A,B", help="Fill rates that part the states.")] = (
        "80%,93%"
    )
    period_length: Annotated[
        str | None,
        Option(metavar="LENGTH", help="day, week, month, quarter, year or a number of days."),
    ] = None
    date_order: Annotated[str | None, Option(metavar="ORDER", help="dmy or mdy.")] = None

    def load(self, path: Path, states: Any = None, **reading: Any) -> "rp.History":
        history = rp.load_history(
            path,
            states=[state.strip() for state in self.states.split(",")] if self.states else states,
            bands=parse_numbers(self.bands, "--bands"),
            period_length=self.period_length,
            date_order=self.date_order,
            **reading,
        )
        for note in history.notes:
            complain("note", note)
        return history


@command
def learn(
    records: Annotated[
        Path,
        Argument(
            metavar="HISTORY",
            help="A table of firm, period or date, and state, fill rate or service.",
        ),
    ],
    reading: HistoryFlags,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help="Write the learned model here.")
    ] = None,
    links: Annotated[
        Path | None, Option(metavar="FILE", help="Who supplies whom: a table or a model file.")
    ] = None,
    backward: Annotated[bool, Option(help="Learn backward strengths too.")] = True,
    pool: Annotated[bool, Option(help="Lean on the other firms' records.")] = True,
    hidden_states: Annotated[
        int | None,
        Option(metavar="N", help="Take the records as service levels of a hidden chain."),
    ] = None,
    periods: Annotated[
        int | None, Option(metavar="N", help="The learned model's horizon (12).")
    ] = None,
    details: Annotated[
        Path | None,
        Option(metavar="FILE", help="Write the estimates as .html, .xlsx, .csv or .json."),
    ] = None,
    sheet: Annotated[str | None, Option(metavar="NAME", help="The sheet of records.")] = None,
    column: Annotated[
        list[str] | None, Option(metavar="FIELD=HEADER", help="Which column holds a field.")
    ] = None,
    encoding: Annotated[str | None, Option(metavar="NAME", help="Such as cp1252.")] = None,
    decimal: Annotated[str | None, Option(metavar="MARK", help="The decimal mark: . or ,")] = None,
    seed: Annotated[int | None, Option(metavar="N", help="Fix the random numbers.")] = None,
    json: Annotated[bool, Option("--json", help="Print JSON for programs.")] = False,
    top: Annotated[
        int | None, Option(metavar="N", min=1, help="Rows to show of a long table.")
    ] = None,
) -> None:
    """Learn chains and link strengths from records, and write a model.

    Example: ripple-prob learn history.csv --links links.csv -o model.yaml
    """
    from ripple_prob.io.disk import check_output
    from ripple_prob.io.history import HISTORY_HEADERS
    from ripple_prob.io.saving import write_model

    inputs, printing = [records, *filter(None, [links])], OutputFlags(json, top, details)
    printing.check([*inputs, *([check_output(output, inputs)] if output else [])])
    columns = parse_pairs(column, "--column", "FIELD=HEADER")
    of_links = [
        f"{name}={columns.pop(name)}"
        for name in list(columns)
        if links and name not in HISTORY_HEADERS
    ]
    network = (
        None
        if links is None
        else ModelFlags(str(links), column=of_links, encoding=encoding, decimal=decimal).load()
    )
    history = reading.load(
        records,
        network and network.given_states,
        sheet=sheet,
        columns=columns,
        encoding=encoding,
        decimal=decimal,
    )
    with progress_display() as progress:
        result = rp.learn(
            history,
            network,
            backward=backward,
            pool=pool,
            hidden_states=hidden_states,
            periods=periods,
            seed=seed,
            progress=progress,
        )
    if output is not None:
        for note in write_model(result.model, output, inputs):
            complain("note", note)
        complain("wrote", str(output))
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
            help="Count the periods of --do, --evidence and --scenario from the first of the "
            "records, or like the model's from the last one: records or forecast.",
        ),
    ] = None,
) -> None:
    """Infer with a history as evidence, for --periods beyond its last record.

    Example: ripple-prob forecast model.yaml --history history.csv --periods 8
    """
    from ripple_prob.io.history import HISTORY_HEADERS

    columns = parse_pairs(source.column, "--column", "FIELD=HEADER")
    own = {name: columns.pop(name) for name in list(columns) if name in HISTORY_HEADERS}
    model = replace(source, column=[f"{name}={header}" for name, header in columns.items()]).load()
    records = reading.load(
        history, model.states, columns=own, encoding=source.encoding, decimal=source.decimal
    )
    complain(
        "note", f"the last record is in period {records.periods - 1}, and the forecast follows it"
    )
    counted_on = model.copy()  # its horizon is where an open range such as 2.. ends
    counted_on.periods = (model.periods or 0) + (
        1 if periods_from == "forecast" else records.periods
    )
    with run.options() as options:
        scenario = given.read(counted_on)
        options["periods_from"] = periods_from
        result = rp.forecast(model, records, scenario=scenario, **options)
    output.emit(result)
