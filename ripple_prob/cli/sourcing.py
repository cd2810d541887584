"""Commands: source and fit-infection."""

import re
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, cast

from typer import Argument, Option

import ripple_prob as rp
from ripple_prob.cli.app import command
from ripple_prob.cli.groups import EngineFlags, OutputFlags, input_path
from ripple_prob.cli.syntax import parse_number, parse_pairs
from ripple_prob.cli.terminal import complain
from ripple_prob.errors import shown

if TYPE_CHECKING:
    from ripple_prob.analysis.result import Result
    from ripple_prob.analysis.sourcing.solvers import SolverName
    from ripple_prob.runtime.settings import Options

_OUTBREAK = re.compile(r"(?P<site>.+)@(?P<period>\d{1,9})=(?P<lowest>.+?)(?:\.\.(?P<highest>.+))?")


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
            decimal=self.decimal,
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


@command
def source(
    given: ProblemFlags,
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
    time_limit: Annotated[float, Option(metavar="SECONDS", help="For the solver.")] = 60,
    window: Annotated[
        int | None, Option(metavar="N", help="Plan anew each period, this far ahead.")
    ] = None,
    actual: Annotated[
        Path | None, Option(metavar="FILE", help="The problem with the epidemic as it turns out.")
    ] = None,
    actual_suppliers: Annotated[
        Path | None, Option(metavar="FILE", help="The table of suppliers as it turns out.")
    ] = None,
    network: Annotated[
        Path | None, Option(metavar="MODEL", help="Derive missing exposures from this model.")
    ] = None,
    risk: Annotated[
        bool, Option("--risk", help="The plan's distribution of cost and service.")
    ] = False,
    outbreak: Annotated[
        list[str] | None,
        Option(metavar="SITE@T=SHARE", help="A report for --risk; SHARE may be 0.2..1."),
    ] = None,
    headcount: Annotated[
        int | None, Option(metavar="N", help="Workers per site, for --risk.")
    ] = None,
) -> None:
    """Choose suppliers and orders during an epidemic.

    Example: ripple-prob source example:epidemic
    """
    from ripple_prob.analysis.sourcing.planning import lacking_exposure
    from ripple_prob.analysis.unused import warned

    outbreaks = _parse_outbreaks(outbreak or [])
    actual_problem = given.load_actual(actual, actual_suppliers)
    model = _load_network(network)
    problem = given.load()
    make_plan = partial(
        rp.source,
        problem,
        solver=cast("SolverName", solver),
        at_capacity=at_capacity,
        start=start or (),
        gap=gap,
        time_limit=time_limit,
        window=window,
        actual=actual_problem,
        network=model,
    )
    result: Result
    with run.options() as options:
        if risk or outbreaks or headcount is not None:
            plan_infers = model is not None and bool(lacking_exposure(problem))
            for_plan, for_risk = _divide_options(options, plan_infers=plan_infers)
            plan = make_plan(**for_plan)
            result = rp.sourcing_risk(plan, outbreaks=outbreaks, headcount=headcount, **for_risk)
            result = warned(result, plan.warnings)
        else:
            result = make_plan(**options)
    output.emit(warned(result, given.unused(actual_suppliers)))


def _load_network(path: Path | None) -> "rp.Model | None":
    if path is None:
        return None
    if path.suffix.lower() in (".csv", ".tsv"):
        raise rp.OptionError(
            f"--network {path}: expected a whole model; make one from this table with convert"
        )
    return rp.load(path)


def _divide_options(options: "Options", *, plan_infers: bool) -> "tuple[Options, Options]":
    """The engine options of the plan and of its risk, so that neither disowns the other's."""
    without_resources = options.copy()
    without_resources["memory"] = None
    without_resources["executor"] = None
    if plan_infers:
        return options, without_resources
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
