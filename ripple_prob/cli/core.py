"""Commands: infer, check and example."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

import ripple_prob as rp
from ripple_prob.cli.app import command
from ripple_prob.cli.groups import EngineFlags, ModelFlags, OutputFlags, ScenarioFlags, analyse
from ripple_prob.cli.terminal import complain, say


@command
def infer(
    source: ModelFlags,
    given: ScenarioFlags,
    run: EngineFlags,
    output: OutputFlags,
    firm: Annotated[
        list[str] | None, Option(metavar="NAME", help="Report only this firm, period by period.")
    ] = None,
    filtering: Annotated[
        bool, Option("--filtering", help="Use in each period only the evidence up to it.")
    ] = False,
) -> None:
    """Marginals, service levels, TEU and health.

    Example: ripple-prob infer example:two_sources --do chip_a@2..4=fully_disrupted
    """
    model = source.load(general=True)
    findings = (
        {"scenario": given.read(model)} if isinstance(model, rp.Model) else given.for_network(model)
    )
    with run.options() as options:
        result = rp.infer(model, firms=firm or None, filtering=filtering, **findings, **options)
    output.emit(result)


@command
def check(
    source: ModelFlags,
    given: ScenarioFlags,
    run: EngineFlags,
    output: OutputFlags,
    cross_check: Annotated[
        bool, Option("--cross-check", help="Compare the engines that can run the model.")
    ] = False,
) -> None:
    """Validate a model, and say what each engine would cost.

    Example: ripple-prob check example:two_sources --cross-check
    """
    result = analyse(rp.cross_check if cross_check else rp.check, source, given, run)
    output.emit(result)
    if cross_check and not result.agrees:
        raise Exit(1)


@command
def example(
    name: Annotated[
        str | None, Argument(metavar="[NAME]", help="Leave it out to list them.")
    ] = None,
    output: Annotated[
        Path | None,
        Option("--output", "-o", metavar="FILE", help="Write it here, not to the screen."),
    ] = None,
    json: Annotated[bool, Option("--json", help="Print JSON for programs.")] = False,
) -> None:
    """List the bundled models, or write one out.

    Example: ripple-prob example two_sources -o model.yaml
    """
    from ripple_prob.io.bundled import PROBLEMS, example_path
    from ripple_prob.io.disk import write_text
    from ripple_prob.io.documents import json_text
    from ripple_prob.io.saving import write_model

    if name is None:
        titles = {name: rp.example(name).title for name in [*rp.examples(), *PROBLEMS]}
        width = max(map(len, titles))
        listing = "\n".join(f"{name:{width}}  {title}" for name, title in titles.items())
        say(
            json_text({"examples": [{"name": n, "title": t} for n, t in titles.items()]})
            if json
            else listing
        )
    elif output is None:
        say(
            (
                json_text(rp.example(name).to_dict())
                if json
                else example_path(name).read_text("utf-8")
            ).rstrip()
        )
    else:
        if output.suffix.lower() in (".yaml", ".yml"):  # a copy keeps the comments
            write_text(output, example_path(name).read_text("utf-8"), [example_path(name)])
        else:
            for note in write_model(rp.example(name), output):
                complain("note", note)
        complain("wrote", str(output))
