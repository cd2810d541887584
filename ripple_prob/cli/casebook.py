"""Command: casebook."""

import json
from typing import Annotated

from typer import Argument, Option

import ripple_prob as rp
from ripple_prob.cli.app import command
from ripple_prob.cli.groups import OutputFlags
from ripple_prob.cli.terminal import say


@command
def casebook(
    output: OutputFlags,
    name: Annotated[
        str | None, Argument(metavar="[NAME]", help="Leave it out to list them.")
    ] = None,
    quick: Annotated[bool, Option("--quick", help="Use fewer runs and stand-ins.")] = False,
    seed: Annotated[int, Option(metavar="N", help="Fixes the stand-ins and the samples.")] = 0,
) -> None:
    """Rerun a paper, and set its figures beside ours.

    Example: ripple-prob casebook hosseini2020 -o hosseini.html
    """
    if name is None:
        _list_casebooks(output.json)
    else:
        output.emit(rp.casebook(name, quick=quick, seed=seed))


def _list_casebooks(as_json: bool) -> None:
    from ripple_prob.report.casebook import load_casebook

    citations = {name: load_casebook(name)["CITATION"] for name in rp.casebooks()}
    if as_json:
        entries = [{"name": name, "citation": citation} for name, citation in citations.items()]
        say(json.dumps({"casebooks": entries}))
        return
    for name, citation in citations.items():
        say(f"{name:14}{citation}")
