"""Commands of the ripple analysis."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import ripple_prob as rp
from ripple_prob.cli.app import command
from ripple_prob.cli.groups import (
    EngineFlags,
    FromPeriod,
    ModelFlags,
    OutputFlags,
    read_options,
)
from ripple_prob.cli.purchase import PurchaseFlags
from ripple_prob.cli.records import EvidenceFlags, analyse
from ripple_prob.cli.scenarios import labelled
from ripple_prob.cli.syntax import parse_number, parse_whole

_USUAL_PATHS = 10

Targets = Annotated[
    list[str] | None, Option(metavar="FIRM", help="Count only the loss at this firm.")
]
Target = Annotated[str, Option(metavar="FIRM", help="The firm of interest.")]
Period = Annotated[
    str | None, Option(metavar="T", help="The target's period or date; by default the last.")
]


@command
def rank(
    source: ModelFlags,
    given: EvidenceFlags,
    run: EngineFlags,
    output: OutputFlags,
    shock: Annotated[
        list[str] | None, Option(metavar="FIRM", help="Rank only these firms.")
    ] = None,
    together: Annotated[bool, Option("--together", help="Shock them all at once.")] = False,
    target: Targets = None,
    state: Annotated[
        str | None, Option(metavar="NAME", help="The state forced; by default the worst.")
    ] = None,
    during: Annotated[
        str | None,
        Option(
            metavar="PERIODS",
            help="When, such as 2..4 or 2027-02-08+4w; by default the first unobserved period.",
        ),
    ] = None,
) -> None:
    """Rank firms by what their disruption would cost.

    Example: ripple-prob rank example:ebike --during 0..3
    """
    if together and not shock:
        raise rp.OptionError("--together needs the firms, each with --shock")
    inputs = given.load_inputs(source)
    firms: Sequence[str | list[str]] | None = shock or None
    if together and shock:
        firms = [shock]  # a list among the candidates is one joint shock
    with run.options() as options:
        result = rp.rank(
            inputs.model,
            firms,
            target=target or None,
            state=state,
            during=parse_whole(during),
            **given.keywords(inputs),
            **options,
        )
    output.emit(result)


@command
def compare(
    source: ModelFlags,
    given: EvidenceFlags,
    run: EngineFlags,
    output: OutputFlags,
    target: Targets = None,
    from_period: FromPeriod = None,
) -> None:
    """Compare scenarios with the baseline.

    Each --scenario is one; by default they are the model's own. --evidence, --history, --do and
    --outage apply to all. With no scenario, --do and --outage make the one that is compared.

    Example: ripple-prob compare example:ebike
    """
    model, history, whole_span = given.load_inputs(source)
    scenarios = given.named(whole_span) or whole_span.scenarios
    baseline = given.typed(whole_span)
    if not scenarios and (baseline.do or baseline.outages):
        scenarios = [rp.Scenario(do=baseline.do, outages=baseline.outages)]
        baseline = rp.Scenario(evidence=baseline.evidence)
    if not scenarios:
        raise rp.OptionError(
            "there is nothing to compare: give --outage or --scenario FILE, "
            "or list 'scenarios' in the model"
        )
    with run.options() as options:
        result = rp.compare(
            model,
            labelled(scenarios, whole_span, output),
            target=target or None,
            from_period=parse_whole(from_period),
            scenario=baseline,
            history=history,
            **options,
        )
    output.emit(result)


@command
def paths(
    flags: ModelFlags,
    given: EvidenceFlags,
    run: EngineFlags,
    output: OutputFlags,
    target: Target,
    source: Annotated[str | None, Option(metavar="FIRM", help="By default, any firm.")] = None,
) -> None:
    """Find the paths that are likeliest to carry a disruption.

    Example: ripple-prob paths example:ebike --target Assembly
    """
    top = output.top or _USUAL_PATHS
    result = analyse(rp.paths, flags, given, run, target=target, source=source, top=top)
    output.emit(result)


@command
def influence(
    source: ModelFlags,
    given: EvidenceFlags,
    run: EngineFlags,
    output: OutputFlags,
    target: Target,
    period: Period = None,
    state: Annotated[
        str | None, Option(metavar="NAME", help="The target's state; by default the best.")
    ] = None,
) -> None:
    """A target's outlook given each state of every other firm.

    In a Bayesian network the target is a node, and evidence is --evidence NODE=STATE.

    Example: ripple-prob influence example:ebike --target Assembly --period 8
    """
    result = analyse(
        rp.influence,
        source,
        given,
        run,
        general=True,
        target=target,
        period=parse_whole(period),
        state=state,
    )
    output.emit(result)


@command
def diagnose(
    source: ModelFlags,
    given: EvidenceFlags,
    run: EngineFlags,
    output: OutputFlags,
    target: Annotated[
        str | None, Option(metavar="FIRM", help="Value checks by what they tell of this firm.")
    ] = None,
    period: Period = None,
) -> None:
    """Find the likeliest causes of what was seen, and whom to check next.

    Example: ripple-prob diagnose example:ebike --evidence Assembly@6=fully_disrupted
    """
    result = analyse(rp.diagnose, source, given, run, target=target, period=parse_whole(period))
    output.emit(result)


@command
def sensitivity(
    source: ModelFlags,
    given: EvidenceFlags,
    run: EngineFlags,
    output: OutputFlags,
    swing: Annotated[str, Option(metavar="SHARE", help="How far each figure is moved.")] = "20%",
    target: Targets = None,
    from_period: FromPeriod = None,
    state: Annotated[
        str | None,
        Option(metavar="NAME", help="In a Bayesian network, the target's; by default the first."),
    ] = None,
    period: Annotated[
        int | None,
        Option(metavar="T", help="In a Bayesian network, the target's; by default the last."),
    ] = None,
) -> None:
    """Show which rates and link strengths matter most.

    Under --rule stock it also moves stock, lead times, shares and headroom. In a Bayesian network
    it shows which table entries move the posterior of --target NODE, given --evidence NODE=STATE.

    Example: ripple-prob sensitivity example:ebike
    """
    result = analyse(
        rp.sensitivity,
        source,
        given,
        run,
        general=True,
        state=state,
        period=period,
        swing=parse_number(swing, "--swing"),
        target=target or None,
        from_period=parse_whole(from_period),
    )
    output.emit(result)


@command
def tail_risk(
    source: ModelFlags,
    given: EvidenceFlags,
    run: EngineFlags,
    output: OutputFlags,
    level: Annotated[
        list[str] | None, Option(metavar="P", help="Confidence; by default 95% and 99%.")
    ] = None,
    service_target: Annotated[
        list[str] | None,
        Option(metavar="SHARE", help="Share of periods that must have high service."),
    ] = None,
    target: Targets = None,
) -> None:
    """The distribution of total loss: VaR, CVaR and missed service targets.

    Example: ripple-prob tail-risk example:ebike --service-target 85%
    """
    shares: dict[str, Any] = {}  # only those given, so that the others keep their defaults
    if level:
        shares["level"] = [parse_number(text, "--level") for text in level]
    if service_target:
        shares["service_target"] = [
            parse_number(text, "--service-target") for text in service_target
        ]
    result = analyse(rp.tail_risk, source, given, run, target=target or None, **shares)
    output.emit(result)


@command
def mitigate(
    source: ModelFlags,
    given: EvidenceFlags,
    run: EngineFlags,
    output: OutputFlags,
    purchase: PurchaseFlags,
    options: Annotated[
        Path | None, Option(metavar="FILE", help="By default, the model's own.")
    ] = None,
    budget: Annotated[float | None, Option(metavar="X", help="By default, the file's.")] = None,
    objective: Annotated[str, Option(metavar="NAME", help="teu or cvar.")] = "teu",
    level: Annotated[str, Option(metavar="P", help="The confidence level of cvar.")] = "95%",
    search: Annotated[str, Option(metavar="NAME", help="exhaustive, local or auto.")] = "auto",
    target: Targets = None,
    from_period: FromPeriod = None,
) -> None:
    """Choose the best mitigation options within a budget.

    Under --rule stock and with no options, it finds where to put more stock, priced from spend.

    Example: ripple-prob mitigate example:ebike --budget 60000
    """
    offered, budget = read_options(options, budget)
    result = analyse(
        rp.mitigate,
        source,
        given,
        run,
        options=offered,
        budget=budget,
        objective=objective,
        level=parse_number(level, "--level"),
        search=search,
        target=target or None,
        from_period=parse_whole(from_period),
    )
    purchase.write(result.scenario)
    output.emit(result)
