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
    quick: Annotated[bool, Option("--quick", help="Use fewer runs.")] = False,
    seed: Annotated[int, Option(metavar="N", help="Fixes the stand-ins and the samples.")] = 0,
) -> None:
    """Rerun a paper, and set its figures beside ours.

    Example: ripple-prob casebook hosseini2020 -o hosseini.html
    """
    from ripple_prob.report.casebook import load_casebook

    if name is not None:
        output.emit(rp.casebook(name, quick=quick, seed=seed))
        return
    listed = [
        {"name": name, "citation": load_casebook(name)["CITATION"]} for name in rp.casebooks()
    ]
    lines = (f"{entry['name']:14}{entry['citation']}" for entry in listed)
    say(json.dumps({"casebooks": listed}) if output.json else "\n".join(lines))
