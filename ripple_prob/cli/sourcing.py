"""Commands: source and fit-infection."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import ripple_prob as rp
from ripple_prob.cli.app import command
from ripple_prob.cli.groups import EngineFlags, OutputFlags, input_path
from ripple_prob.cli.syntax import parse_number, parse_pairs
from ripple_prob.cli.terminal import complain
from ripple_prob.errors import shown

_OUTBREAK = re.compile(r"(.+)@(\d{1,9})=(.+?)(?:\.\.(.+))?")


@dataclass
class ProblemFlags:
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
        return [input_path(self.problem), *filter(None, [self.suppliers])]

    def load(self) -> "rp.SourcingProblem":
        columns = parse_pairs(self.column, "--column", "FIELD=HEADER")
        problem = rp.load_problem(
            self.inputs[0],
            suppliers=self.suppliers,
            sheet=self.sheet,
            columns=columns,
            encoding=self.encoding,
            decimal=self.decimal,
        )
        for note in problem.notes:
            complain("note", note)
        return problem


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
    from ripple_prob.analysis.unused import no_effect, warned

    outbreaks = dict(map(_outbreak, outbreak or ()))
    own: dict[str, Any] = {
        "solver": solver,
        "at_capacity": at_capacity,
        "start": start or (),
        "gap": gap,
        "time_limit": time_limit,
        "window": window,
    }
    if actual or actual_suppliers:
        own["actual"] = replace(
            given,
            problem=str(actual or given.problem),
            suppliers=actual_suppliers or given.suppliers,
        ).load()
    if network is not None:
        if network.suffix.lower() in (".csv", ".tsv"):
            raise rp.OptionError(
                f"--network {network}: expected a whole model; make "
                f"one from this table with convert"
            )
        own["network"] = rp.load(network)
    problem = given.load()
    unused = []
    if given.suppliers is None and actual_suppliers is None:
        unused = no_effect(
            "there is no table of suppliers (--suppliers)",
            sheet=given.sheet is not None,
            decimal=given.decimal is not None,
            column=bool(given.column),
        )
    with run.options() as options:
        if not (risk or outbreaks or headcount is not None):
            result: Any = rp.source(problem, **own, **options)
        else:
            # Each step gets the options that it can use, so neither disowns those of the other.
            for_plan = dict(options)
            for_risk = dict(options)
            if network is not None and lacking_exposure(problem):
                for_risk.update(memory=None, executor=None)
            else:
                for_plan.update(engine=None, samples=None, memory=None, executor=None)
            plan = rp.source(problem, **own, **for_plan)
            result = rp.sourcing_risk(plan, outbreaks=outbreaks, headcount=headcount, **for_risk)
            result = warned(result, plan.warnings)
    output.emit(warned(result, unused))


def _outbreak(text: str) -> tuple[tuple[str, int], list[Any]]:
    match = _OUTBREAK.fullmatch(text)
    if match is None:
        raise rp.ScenarioError(
            f"--outbreak {shown(text)}: expected SITE@PERIOD=SHARE, "
            f"such as north@2=0.3 or north@2=0.2..1"
        )
    return (match[1], int(match[2])), [
        parse_number(s, "--outbreak") for s in match.groups()[2:] if s
    ]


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
