"""Commands: source and fit-infection."""

import re
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

from typer import Argument, Option

import ripple_prob as rp
from ripple_prob.cli.app import command
from ripple_prob.cli.groups import EngineFlags, OutputFlags, input_path, unchecked
from ripple_prob.cli.syntax import parse_number, parse_pairs, parse_whole
from ripple_prob.cli.terminal import complain
from ripple_prob.cli.wording import with_flags
from ripple_prob.errors import shown

if TYPE_CHECKING:
    from ripple_prob.analysis.result import Result
    from ripple_prob.analysis.sourcing.objectives import ObjectiveName
    from ripple_prob.analysis.sourcing.solvers import SolverName
    from ripple_prob.runtime.settings import Options

_OUTBREAK = re.compile(r"(?P<site>.+)@(?P<period>\d{1,9})=(?P<lowest>.+?)(?:\.\.(?P<highest>.+))?")
_PLAN_SHARE = 0.7  # of the time limit, if the plan's risk is still to come
_NETWORK_FIGURES = ("forward", "backward", "failure", "recovery", "initial")
# In `source` these describe the table of suppliers, and the network has flags of its own.
_TABLE_FLAG = re.compile(r"--(sheet|encoding|decimal|column)\b")


@dataclass
class ProblemFlags:
    """A sourcing problem, and how to read its table of suppliers."""

    problem: Annotated[str, Argument(metavar="PROBLEM", help="YAML, JSON, or example:epidemic.")]
    suppliers: Annotated[
        Path | None, Option(metavar="FILE", help="Suppliers to add, as a table.")
    ] = None
    sheet: Annotated[str | None, Option(metavar="NAME", help="The sheet of suppliers.")] = None
    encoding: Annotated[str | None, Option(metavar="NAME", help="Such as cp1252.")] = None
    decimal: Annotated[str | None, Option(metavar="MARK", help="The decimal mark: . or ,")] = None
    column: Annotated[
        list[str] | None, Option(metavar="FIELD=HEADER", help="Which column holds a field.")
    ] = None

    @property
    def inputs(self) -> list[Path]:
        paths = [input_path(self.problem)]
        if self.suppliers is not None:
            paths.append(self.suppliers)
        return paths

    def load(self) -> "rp.SourcingProblem":
        columns = parse_pairs(self.column, "--column", "FIELD=HEADER")
        problem = rp.load_problem(
            input_path(self.problem),
            suppliers=self.suppliers,
            sheet=self.sheet,
            columns=columns,
            encoding=self.encoding,
            decimal=unchecked(self.decimal),
        )
        for note in problem.notes:
            complain("note", note)
        return problem

    def load_actual(
        self, problem: Path | None, suppliers: Path | None
    ) -> "rp.SourcingProblem | None":
        """The problem as it turns out, with one or both of its files replaced."""
        if problem is None and suppliers is None:
            return None
        actual = replace(
            self, problem=str(problem or self.problem), suppliers=suppliers or self.suppliers
        )
        return actual.load()

    def unused(self, actual_suppliers: Path | None) -> list[str]:
        """A warning about the flags that describe a table of suppliers, if there is none."""
        from ripple_prob.analysis.unused import no_effect

        if self.suppliers is not None or actual_suppliers is not None:
            return []
        return no_effect(
            "there is no table of suppliers (--suppliers)",
            sheet=self.sheet is not None,
            decimal=self.decimal is not None,
            column=bool(self.column),
        )


def _for_network(metavar: str, what: str) -> Any:
    return Option(metavar=metavar, help=f"For --network: {what}")


@dataclass
class NetworkFlags:
    """The ripple model that gives missing exposures, and how to read it."""

    network: Annotated[
        str | None,
        Option(metavar="MODEL", help="Derive missing exposures from this model or table of links."),
    ] = None
    periods: Annotated[str | None, _for_network("N", "its horizon; overrides the file.")] = None
    forward: Annotated[str | None, _for_network("P", "the chance of hitting a customer.")] = None
    backward: Annotated[str | None, _for_network("P", "the chance of hitting a supplier.")] = None
    failure: Annotated[str | None, _for_network("P", "a firm's chance of failing alone.")] = None
    recovery: Annotated[str | None, _for_network("P", "a firm's chance of recovering.")] = None
    initial: Annotated[str | None, _for_network("P", "the chance of starting out worst.")] = None
    second_sources: Annotated[str | None, _for_network("RULE", "one_draw or separate_draws.")] = (
        None
    )
    firms: Annotated[list[Path] | None, _for_network("FILE", "a table of firms.")] = None
    firms_sheet: Annotated[list[str] | None, _for_network("NAME", "the sheet of firms.")] = None
    name_case: Annotated[
        str | None, _for_network("HOW", "merge or keep names that differ only in case.")
    ] = None
    links: Annotated[list[Path] | None, _for_network("FILE", "a further table of links.")] = None
    layout: Annotated[list[str] | None, _for_network("NAME", "how a table sets out links.")] = None
    reverse: Annotated[bool, Option("--reverse", help="For --network: turn every link round.")] = (
        False
    )
    network_sheet: Annotated[list[str] | None, _for_network("NAME", "the sheet of links.")] = None
    network_encoding: Annotated[str | None, _for_network("NAME", "its text encoding.")] = None
    network_decimal: Annotated[str | None, _for_network("MARK", "its decimal mark.")] = None
    network_column: Annotated[
        list[str] | None, _for_network("FIELD=HEADER", "which column holds a field.")
    ] = None

    @property
    def inputs(self) -> list[Path]:
        paths = [] if self.network is None else [input_path(self.network)]
        return [*paths, *(self.firms or ()), *(self.links or ())]

    def load(self) -> "rp.Model | None":
        from ripple_prob.model.case import require_model

        if self.network is None:
            return None
        figures: dict[str, Any] = {}
        for name in _NETWORK_FIGURES:
            if (text := getattr(self, name)) is not None:
                figures[name] = parse_number(text, f"--{name}")
        columns = parse_pairs(self.network_column, "--network-column", "FIELD=HEADER")
        try:
            loaded = rp.load(
                input_path(self.network),
                periods=parse_whole(self.periods),
                second_sources=unchecked(self.second_sources),
                links=self.links,
                layout=unchecked(self.layout),
                reverse=self.reverse,
                firms=self.firms,
                firms_sheet=self.firms_sheet,
                name_case=unchecked(self.name_case),
                sheet=self.network_sheet,
                encoding=self.network_encoding,
                decimal=unchecked(self.network_decimal),
                columns=columns,
                **figures,
            )
        except rp.RippleError as error:
            raise type(error)(_with_network_flags(str(error))) from None
        model = require_model(loaded)
        for note in model.notes:
            complain("note", _with_network_flags(note))
        return model

    def unused(self) -> list[str]:
        """A warning about the flags that describe a network, if there is none."""
        from ripple_prob.analysis.unused import no_effect

        if self.network is not None:
            return []
        given = {name: value not in (None, [], False) for name, value in asdict(self).items()}
        return no_effect("there is no ripple model (--network)", **given)


def _with_network_flags(message: str) -> str:
    """A reader's message, pointing to the network's flags and not the suppliers'."""
    return _TABLE_FLAG.sub(r"--network-\1", with_flags(message))


@command
def source(
    given: ProblemFlags,
    network: NetworkFlags,
    run: EngineFlags,
    output: OutputFlags,
    solver: Annotated[
        str, Option(metavar="NAME", help="optimum, enumeration, algorithm1, or given.")
    ] = "optimum",
    at_capacity: Annotated[
        bool, Option("--at-capacity", help="Chosen suppliers ship all that they can.")
    ] = False,
    start: Annotated[
        list[str] | None, Option(metavar="SUPPLIER", help="For algorithm1 and given.")
    ] = None,
    gap: Annotated[float, Option(metavar="X", help="Stop when this close to the optimum.")] = 1e-6,
    time_limit: Annotated[
        float | None,
        Option(metavar="SECONDS", help="For all the work. Without it, optimum searches for 60."),
    ] = None,
    objective: Annotated[
        str, Option(metavar="NAME", help="deterministic; or expected or cvar, over histories.")
    ] = "deterministic",
    level: Annotated[str, Option(metavar="P", help="The confidence level of cvar.")] = "95%",
    window: Annotated[
        int | None, Option(metavar="N", help="Plan anew each period, this far ahead.")
    ] = None,
    actual: Annotated[
        Path | None, Option(metavar="FILE", help="The problem with the epidemic as it turns out.")
    ] = None,
    actual_suppliers: Annotated[
        Path | None, Option(metavar="FILE", help="The table of suppliers as it turns out.")
    ] = None,
    risk: Annotated[
        bool, Option("--risk", help="The plan's distribution of cost and service.")
    ] = False,
    outbreak: Annotated[
        list[str] | None,
        Option(metavar="SITE@T=SHARE", help="A report for --risk; SHARE may be 0.2..1."),
    ] = None,
    headcount: Annotated[
        int | None, Option(metavar="N", help="Workers per site, for --risk, expected and cvar.")
    ] = None,
) -> None:
    """Choose suppliers and orders during an epidemic.

    Example: ripple-prob source example:epidemic
    """
    from ripple_prob.analysis.sourcing.deadline import Deadline

    deadline = Deadline.after(time_limit)  # loading the libraries and the files counts too

    from ripple_prob.analysis.sourcing.planning import lacking_exposure
    from ripple_prob.analysis.unused import warned

    outbreaks = _parse_outbreaks(outbreak or [])
    actual_problem = given.load_actual(actual, actual_suppliers)
    model = network.load()
    problem = given.load()
    make_plan = partial(
        rp.source,
        problem,
        solver=cast("SolverName", solver),
        at_capacity=at_capacity,
        start=start or (),
        gap=gap,
        objective=cast("ObjectiveName", objective),
        level=parse_number(level, "--level"),
        window=window,
        actual=actual_problem,
        network=model,
    )
    sampled = objective != "deterministic"
    if sampled:
        make_plan = partial(make_plan, headcount=headcount)

    def seconds(share: float = 1) -> float | None:
        return share * deadline.seconds_left() if deadline.is_set else None

    result: Result
    with run.options() as options:
        if risk or outbreaks or (headcount is not None and not sampled):
            plan_infers = model is not None and bool(lacking_exposure(problem))
            for_plan, for_risk = _divide_options(options, plan_infers=plan_infers, sampled=sampled)
            plan = make_plan(time_limit=seconds(_PLAN_SHARE), **for_plan)
            result = rp.sourcing_risk(
                plan, outbreaks=outbreaks, headcount=headcount, time_limit=seconds(), **for_risk
            )
            result = warned(result, plan.warnings)
        else:
            result = make_plan(time_limit=seconds(), **options)
    output.emit(warned(result, [*given.unused(actual_suppliers), *network.unused()]))


def _divide_options(
    options: "Options", *, plan_infers: bool, sampled: bool
) -> "tuple[Options, Options]":
    """The engine options of the plan and of its risk, so that neither disowns the other's."""
    without_resources = options.copy()
    without_resources["memory"] = None
    without_resources["executor"] = None
    if plan_infers:
        return options, without_resources
    if sampled:
        return without_resources, options
    without_inference = without_resources.copy()
    without_inference["engine"] = "auto"
    without_inference["samples"] = None
    return without_inference, options


def _parse_outbreaks(texts: list[str]) -> dict[tuple[str, int], list[float]]:
    """Each `SITE@PERIOD=SHARE` or `SITE@PERIOD=LOWEST..HIGHEST`."""
    outbreaks = {}
    for text in texts:
        match = _OUTBREAK.fullmatch(text)
        if match is None:
            raise rp.ScenarioError(
                f"--outbreak {shown(text)}: expected SITE@PERIOD=SHARE, "
                "such as north@2=0.3 or north@2=0.2..1"
            )
        shares = [parse_number(match["lowest"], "--outbreak")]
        if match["highest"]:
            shares.append(parse_number(match["highest"], "--outbreak"))
        outbreaks[match["site"], int(match["period"])] = shares
    return outbreaks


@command
def fit_infection(
    output: OutputFlags,
    counts: Annotated[
        list[float], Argument(metavar="COUNT...", help="Workers ill in each period.")
    ],
    workers: Annotated[float, Option(metavar="N", help="The size of the workforce.")],
    wave: Annotated[list[int] | None, Option(metavar="T", help="New rates hold from here.")] = None,
) -> None:
    """Fit the rates of infection and recovery to case counts.

    Example: ripple-prob fit-infection 4 6 8 12 16 22 29 37 46 55 63 70 --workers 200
    """
    output.emit(rp.fit_infection(counts, workers, waves=wave or ()))
