"""Commands: decide."""

from typing import Annotated

from typer import Argument, Option

import ripple_prob as rp
from ripple_prob.cli.app import command
from ripple_prob.cli.groups import EngineFlags, OutputFlags, ScenarioFlags, input_path
from ripple_prob.cli.syntax import parse_whole
from ripple_prob.cli.terminal import warnings_as_notes


@command
def decide(
    file: Annotated[
        str, Argument(metavar="FILE", help="A network with decision and utility nodes.")
    ],
    engine: EngineFlags,
    output: OutputFlags,
    evidence: Annotated[
        list[str] | None,
        Option(metavar="NODE@T=STATE", help="What is known before any open decision."),
    ] = None,
    do: Annotated[
        list[str] | None,
        Option(metavar="NODE@T=STATE", help="A choice that has been made, or a forced state."),
    ] = None,
    periods: Annotated[
        str | None, Option(metavar="N", help="The horizon; overrides the file.")
    ] = None,
    forgetting: Annotated[
        bool,
        Option("--forgetting", help="Each decision knows only what it observes itself."),
    ] = False,
    no_information: Annotated[
        bool, Option("--no-information", help="Skip the value of information.")
    ] = False,
) -> None:
    """The best policy of an influence diagram, and the value of information.

    Example: ripple-prob decide stock.yaml
    """
    path = input_path(file)
    output.check([path])
    with warnings_as_notes():
        net = rp.load(path, periods=parse_whole(periods))
    if not isinstance(net, rp.pgm.DBN):
        raise rp.ModelError(
            f"{file}: a supply model has no decision nodes; mitigate chooses among options, "
            "and in Python influence_diagram adds a decision"
        )
    with engine.options() as options:
        result = rp.decide(
            net,
            **ScenarioFlags(evidence=evidence, do=do).for_network(net),
            forgetting=forgetting,
            information=not no_information,
            **options,
        )
    output.emit(result)
