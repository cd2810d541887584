"""Commands: report, convert and schema."""

import json
import re
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import ripple_prob as rp
from ripple_prob.cli.app import command
from ripple_prob.cli.groups import (
    EngineFlags,
    FromPeriod,
    ModelFlags,
    OutputFlags,
    read_options,
    save_model,
)
from ripple_prob.cli.records import EvidenceFlags
from ripple_prob.cli.scenarios import labelled
from ripple_prob.cli.syntax import parse_whole

# Every other analysis of a report has a command of its own name.
_COMMANDS = {"deliveries": "robustness --deliveries"}


@command
def report(
    source: ModelFlags,
    given: EvidenceFlags,
    run: EngineFlags,
    output: OutputFlags,
    target: Annotated[
        str | None,
        Option(metavar="FIRM", help="Where paths lead; by default the firm with most at stake."),
    ] = None,
    options: Annotated[Path | None, Option(metavar="FILE", help="Mitigation options.")] = None,
    budget: Annotated[float | None, Option(metavar="X", help="By default, the file's.")] = None,
    title: Annotated[str | None, Option(metavar="TEXT", help="By default, the model's.")] = None,
    from_period: FromPeriod = None,
) -> None:
    """Write a report: one page that works offline, or a workbook.

    Each --scenario is compared with the baseline, and so is the one that --outage and --do make.
    --evidence and --history apply to all, and the report then opens with what is down now, what is
    next, and whom to call.

    Under --rule stock it opens with the suppliers that the business cannot outlast and with what
    each scenario costs, and needs no --periods unless something is random.

    Example: ripple-prob report example:ebike -o report.html
    """
    if output.output is None and not output.json:
        raise rp.OptionError("say where to write the report: -o report.html or -o report.xlsx")
    model, history, whole_span = given.load_inputs(source)
    model.title = title or model.title or f"Supply risk in {source.path.name}"
    offered, budget = read_options(options, budget)
    typed = given.typed(whole_span)
    scenarios = given.named(whole_span) or list(whole_span.scenarios)
    if typed.do or typed.outages:
        as_typed = output.for_programs and not typed.outages
        name = ", ".join(given.do or ()) if as_typed else None
        scenarios.append(rp.Scenario(name=name, do=typed.do, outages=typed.outages))
    if whole_span.periods is not None:  # or else the report chooses one, and then names them
        scenarios = labelled(scenarios, whole_span, output)
    with run.options() as settings:
        result = rp.build_report(
            model,
            scenarios,
            evidence=typed.evidence,
            history=history,
            target=target,
            from_period=parse_whole(from_period),
            options=offered,
            budget=budget,
            **settings,
        )
    output.emit(replace(result, left_out=[_with_commands(text) for text in result.left_out]))


def _with_commands(text: str) -> str:
    """A sentence that names commands in place of functions such as `rp.rank`."""

    def as_command(match: re.Match[str]) -> str:
        return f"`ripple-prob {_COMMANDS.get(match[1], match[1])}`"

    return re.sub(r"`rp\.(\w+)`", as_command, text)


@command
def convert(
    source: ModelFlags,
    destination: Annotated[
        Path | None,
        Argument(
            metavar="[OUTPUT]",
            help=(
                ".yaml, .json, .xlsx, .csv, .tsv, .graphml, .gml, .gexf, "
                ".bif, .xmlbif, .net, .xdsl or .uai"
            ),
        ),
    ] = None,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help="The same as OUTPUT.")
    ] = None,
    as_json: Annotated[bool, Option("--json", help="Print the model as JSON.")] = False,
) -> None:
    """Turn one format into another. Figures given as flags are written too.

    Example: ripple-prob convert example:ebike ebike.xlsx
    """
    path = destination or output
    if (destination and output) or not (path or as_json):
        raise rp.OptionError("name one file to write, as in: convert links.csv model.yaml")
    model = source.load(general=True)
    if path:
        save_model(model, path, source.inputs)
    if as_json:
        from ripple_prob.io.formats.documents import document_of

        print(json.dumps(document_of(model)))


@command
def schema() -> None:
    """Print the JSON Schema of the model file.

    Example: ripple-prob schema
    """
    print(json.dumps(rp.schema(), indent=1))
