"""Command: uncertainty."""

from pathlib import Path
from typing import Annotated

from typer import Option

import ripple_prob as rp
from ripple_prob.cli.app import command
from ripple_prob.cli.groups import EngineFlags, FromPeriod, ModelFlags, OutputFlags, read_options
from ripple_prob.cli.records import EvidenceFlags, analyse
from ripple_prob.cli.ripple import Targets
from ripple_prob.cli.syntax import parse_whole


@command
def uncertainty(
    source: ModelFlags,
    given: EvidenceFlags,
    run: EngineFlags,
    output: OutputFlags,
    draws: Annotated[
        int | None, Option(metavar="N", help="How many values of the unknowns to try.")
    ] = None,
    critical: Annotated[
        int | None,
        Option(metavar="N", help="How many firms count as the most critical; 0 ranks none."),
    ] = None,
    options: Annotated[
        Path | None, Option(metavar="FILE", help="What can be bought; by default the model's own.")
    ] = None,
    budget: Annotated[float | None, Option(metavar="X", help="By default, the file's.")] = None,
    target: Targets = None,
    from_period: FromPeriod = None,
) -> None:
    """See what guessed figures mean for the loss and the decision.

    Write a guess as least..most or least..likeliest..most: in a file, a cell, a flag, or the
    length of an outage, as in chip@2+4..8w.

    Example: ripple-prob uncertainty example:guesses --draws 16
    """
    offered, budget = read_options(options, budget)
    result = analyse(
        rp.uncertainty,
        source,
        given,
        run,
        options=offered,
        budget=budget,
        draws=draws,
        critical=critical,
        target=target or None,
        from_period=parse_whole(from_period),
    )
    output.emit(result)
