"""Commands: infer, check and example."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

import ripple_prob as rp
from ripple_prob.cli.app import command
from ripple_prob.cli.groups import EngineFlags, ModelFlags, OutputFlags
from ripple_prob.cli.records import EvidenceFlags, analyse
from ripple_prob.cli.terminal import complain, say

_JSON_BYTES_PER_MARGINAL = 300.0  # while it is made; measured


@command
def infer(
    source: ModelFlags,
    given: EvidenceFlags,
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
    inputs = given.load_inputs(source, general=True)
    model: Any = inputs.model
    is_general = not isinstance(model, rp.Model)
    findings = given.for_network(model) if is_general else given.keywords(inputs)
    if output.for_programs and not is_general:
        _require_room_for_json(model, len(firm or model.positions))
    with run.options() as options:
        result = rp.infer(model, firms=firm or None, filtering=filtering, **findings, **options)
    output.emit(result)


def _require_room_for_json(model: "rp.Model", firms: int) -> None:
    from ripple_prob.runtime.memory import require_memory

    marginals = firms * len(model.states) * (model.periods or 0)
    require_memory(_JSON_BYTES_PER_MARGINAL * marginals, "this JSON", "use fewer `periods=`")


@command
def check(
    source: ModelFlags,
    given: EvidenceFlags,
    run: EngineFlags,
    output: OutputFlags,
    cross_check: Annotated[
        bool, Option("--cross-check", help="Compare the engines that can run the model.")
    ] = False,
) -> None:
    """Validate a model or a Bayesian network, and say what each engine would cost.

    Example: ripple-prob check example:two_sources --cross-check
    """
    analysis = rp.cross_check if cross_check else rp.check
    result = analyse(analysis, source, given, run, general=True)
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
    if name is None:
        say(_list_of_examples(as_json=json))
    elif output is None:
        say(_text_of_example(name, as_json=json).rstrip())
    else:
        _write_example(name, output)
        complain("wrote", str(output))


def _list_of_examples(*, as_json: bool) -> str:
    from ripple_prob.io.bundled import PROBLEMS
    from ripple_prob.io.documents import json_text

    titles = {name: rp.example(name).title for name in [*rp.examples(), *PROBLEMS]}
    if as_json:
        entries = [{"name": name, "title": title} for name, title in titles.items()]
        return json_text({"examples": entries})
    width = max(map(len, titles))
    return "\n".join(f"{name:{width}}  {title}" for name, title in titles.items())


def _text_of_example(name: str, *, as_json: bool) -> str:
    from ripple_prob.io.bundled import example_path
    from ripple_prob.io.documents import json_text

    if as_json:
        return json_text(rp.example(name).to_dict())
    return example_path(name).read_text("utf-8")


def _write_example(name: str, output: Path) -> None:
    from ripple_prob.io.bundled import example_path
    from ripple_prob.io.disk import write_text
    from ripple_prob.io.saving import write_model

    if output.suffix.lower() in (".yaml", ".yml"):  # a copy keeps the comments
        original = example_path(name)
        write_text(output, original.read_text("utf-8"), [original])
        return
    for note in write_model(rp.example(name), output):
        complain("note", note)
