"""The groups of flags that commands share.

A group is a dataclass with a field for each flag. `command` reads a group's `inputs`, which are
the files that it names, and hands all of them to any group that has a `check`.
"""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import ripple_prob as rp
from ripple_prob.cli.syntax import (
    parse_duration,
    parse_entry,
    parse_figure,
    parse_findings,
    parse_pairs,
    parse_whole,
)
from ripple_prob.cli.terminal import complain, progress_display, say, warnings_as_notes
from ripple_prob.cli.wording import flag_of, reworded, with_flags
from ripple_prob.errors import unknown

if TYPE_CHECKING:
    from ripple_prob.analysis.result import Result
    from ripple_prob.pgm import DBN

EXAMPLE_PREFIX = "example:"
BYTES_PER_GB = 1e9
_FIGURES = ("forward", "backward", "failure", "recovery", "initial", "value", "headroom")
_DURATIONS = ("recovery_time", "time_between_failures")

# Flags that also stand outside their group.
Columns = Annotated[
    list[str] | None, Option(metavar="FIELD=HEADER", help="Which column holds a field.")
]
DecimalMark = Annotated[str | None, Option(metavar="MARK", help="The decimal mark: . or ,")]
Encoding = Annotated[str | None, Option(metavar="NAME", help="Such as cp1252.")]
Json = Annotated[bool, Option("--json", help="Print JSON for programs.")]
Layouts = Annotated[
    list[str] | None,
    Option(
        metavar="NAME",
        help="How a table sets out its links: links, wide, tiers, indented, matrix or parts. "
        "Repeat it for several tables.",
    ),
]
Reverse = Annotated[bool, Option("--reverse", help="Turn every link round.")]
PeriodLength = Annotated[
    str | None,
    Option(metavar="LENGTH", help="day, week, month, quarter, year or a number of days."),
]
Seed = Annotated[int | None, Option(metavar="N", help="Fix the random numbers.")]
Top = Annotated[int | None, Option(metavar="N", min=1, help="Rows to show of a long table.")]
FromPeriod = Annotated[
    str | None,
    Option(metavar="T", help="Where changes take effect; by default after the last observation."),
]


def input_path(name: str) -> Path:
    """The file that an argument names, which may be a bundled example."""
    if name.startswith(EXAMPLE_PREFIX):
        from ripple_prob.io.bundled import example_path

        return example_path(name.removeprefix(EXAMPLE_PREFIX))
    return Path(name)


def unchecked(word: str | list[str] | None) -> Any:
    """A flag's word, for an argument with fixed choices. The library checks it, and suggests."""
    return word


def read_options(
    path: Path | None, budget: float | None
) -> tuple[list["rp.MitigationOption"] | None, float | None]:
    """The mitigation options in a file, if one is given; and the budget, or else the file's."""
    if path is None:
        return None, budget
    with warnings_as_notes(_beside_the_model):
        options, saved_budget = rp.load_options(path)
    return options, saved_budget if budget is None else budget


def _beside_the_model(note: str) -> str:
    """--encoding is the model's, so for another file the remedy is a different one."""
    return note.replace("set `encoding=`", "save it as UTF-8")


def _figure(what: str, metavar: str = "P") -> Any:
    """The flag for a default figure, which is text because it may be a percentage or a range."""
    return Option(metavar=metavar, help=f"{what}, where the file gives none.")


@dataclass
class ModelFlags:
    """Which model to load, how to read it, and the figures that it leaves out."""

    model: Annotated[
        str, Argument(metavar="MODEL", help="A model file, a table of links, or example:NAME.")
    ]
    periods: Annotated[
        str | None,
        Option(metavar="N", help="The horizon, such as 26 or 26w; overrides the file."),
    ] = None
    period_length: PeriodLength = None
    start: Annotated[
        str | None, Option(metavar="DATE", help="The date of period 0, such as 2027-02-08.")
    ] = None
    rule: Annotated[
        str | None,
        Option(metavar="NAME", help="push, by probabilities; or stock, by stock and lead times."),
    ] = None
    forward: Annotated[
        str | None,
        _figure("Chance that a supplier's trouble hits a customer"),
    ] = None
    backward: Annotated[
        str | None,
        _figure("Chance that a customer's trouble hits a supplier"),
    ] = None
    failure: Annotated[str | None, _figure("Chance per period that a firm fails by itself")] = None
    recovery: Annotated[str | None, _figure("Chance per period that a firm recovers")] = None
    time_between_failures: Annotated[
        str | None, _figure("Mean time until a firm fails, such as 5y", "TIME")
    ] = None
    recovery_time: Annotated[
        str | None, _figure("Mean time until a firm recovers, such as 6w", "TIME")
    ] = None
    initial: Annotated[str | None, _figure("Chance of the worst state in period 0")] = None
    value: Annotated[str | None, _figure("A firm's worth per period at full capacity", "X")] = None
    headroom: Annotated[
        str | None, _figure("How far above normal a firm can work, such as 25%", "SHARE")
    ] = None
    second_sources: Annotated[
        str | None,
        Option(metavar="RULE", help="one_draw for a part's push, or separate_draws by source."),
    ] = None
    firms: Annotated[
        list[Path] | None, Option(metavar="FILE", help="A table of firms; several are joined.")
    ] = None
    sheet: Annotated[
        list[str] | None, Option(metavar="NAME", help="The sheet of links; several are joined.")
    ] = None
    firms_sheet: Annotated[
        list[str] | None, Option(metavar="NAME", help="The sheet of firms; several are joined.")
    ] = None
    encoding: Encoding = None
    decimal: DecimalMark = None
    name_case: Annotated[
        str | None, Option(metavar="HOW", help="merge or keep names that differ only in case.")
    ] = None
    column: Columns = None
    links: Annotated[
        list[Path] | None, Option(metavar="FILE", help="A further table of links to join.")
    ] = None
    layout: Layouts = None
    reverse: Reverse = False

    @property
    def path(self) -> Path:
        return input_path(self.model)

    @property
    def inputs(self) -> list[Path]:
        return [self.path, *(self.links or ()), *(self.firms or ())]

    def load(self, *, general: bool = False) -> "rp.Model | Any":
        """The model. Only with `general` may it be a Bayesian network from another program."""
        from ripple_prob.model.case import require_model
        from ripple_prob.model.readings import reading_warnings

        with warnings_as_notes():
            with progress_display("Reading"):
                model = rp.load(
                    self.path,
                    periods=parse_whole(self.periods),
                    period_length=self.period_length,
                    start=self.start,
                    rule=unchecked(self.rule),
                    second_sources=unchecked(self.second_sources),
                    links=self.links,
                    layout=unchecked(self.layout),
                    reverse=self.reverse,
                    firms=self.firms,
                    sheet=self.sheet,
                    firms_sheet=self.firms_sheet,
                    encoding=self.encoding,
                    decimal=unchecked(self.decimal),
                    name_case=unchecked(self.name_case),
                    columns=parse_pairs(self.column, "--column", "FIELD=HEADER"),
                    **self._figures(),
                )
            for warning in reading_warnings(getattr(model, "column_readings", ())):
                complain("warning", warning)
        if general and not isinstance(model, rp.Model):
            return model
        for note in require_model(model).notes:
            complain("note", note)
        return model

    def _figures(self) -> dict[str, Any]:
        figures: dict[str, Any] = {}
        for name in _FIGURES:
            text = getattr(self, name)
            if text is not None:
                figures[name] = parse_figure(text, f"--{name}")
        for name in _DURATIONS:
            text = getattr(self, name)
            if text is not None:
                figures[name] = parse_duration(text, flag_of(name))
        return figures


@dataclass
class ScenarioFlags:
    """What was seen, what is forced, and what is changed."""

    scenario: Annotated[
        list[str] | None,
        Option(metavar="FILE", help="A scenario file, or the name of one in the model."),
    ] = None
    evidence: Annotated[
        list[str] | None,
        Option(
            metavar="FIRM@T=STATE",
            help="An observation. T may be 2..4 or a date; STATE may be a|b, service:low, or a "
            "likelihood per state such as 0.2,0.8.",
        ),
    ] = None
    do: Annotated[
        list[str] | None, Option(metavar="FIRM@T=STATE", help="Force a firm into a state.")
    ] = None
    outage: Annotated[
        list[str] | None,
        Option(
            metavar="WHO@WHEN",
            help="An outage that ends. WHO is a firm, Country=China or a->b; WHEN is 2..5 or "
            "2027-02-08+4w. Add =STATE for less than the worst.",
        ),
    ] = None

    @property
    def inputs(self) -> list[Path]:
        return [Path(name) for name in self.scenario or ()]

    def named(self, model: "rp.Model") -> list["rp.Scenario"]:
        """The scenarios given by file or by name."""
        saved = {scenario.name: scenario for scenario in model.scenarios if scenario.name}
        names = self.scenario or []
        for name in names:
            may_be_file = Path(name).suffix or Path(name).exists()
            if saved and name not in saved and not may_be_file:
                raise rp.ScenarioError(unknown("scenario", name, saved))
        with warnings_as_notes(_beside_the_model):
            return [saved.get(name) or rp.load_scenario(name) for name in names]

    def typed(self, model: "rp.Model") -> "rp.Scenario":
        """The scenario given by --evidence, --do and --outage."""

        def entry(text: str, flag: str) -> dict[str, Any]:
            return parse_entry(text, flag, model.positions, model.states)

        return rp.Scenario(
            evidence=[entry(text, "--evidence") for text in self.evidence or ()],
            do=[entry(text, "--do") for text in self.do or ()],
            outages=self.outage,
        )

    def for_network(self, dbn: "DBN") -> dict[str, Any]:
        """`evidence` and `do` for a general network, given as NODE=STATE."""
        if self.scenario or self.outage:
            raise rp.OptionError(
                "a Bayesian network takes --evidence NODE=STATE, and no --scenario or --outage"
            )
        return {
            "evidence": parse_findings(self.evidence or [], "--evidence", dbn.variables),
            "do": parse_findings(self.do or [], "--do", dbn.variables),
        }

    def read(self, model: "rp.Model") -> "rp.Scenario":
        """All of it as one scenario."""
        return sum(self.named(model), self.typed(model))


@dataclass
class EngineFlags:
    """Which engine answers, and where it runs."""

    engine: Annotated[
        str,
        Option(
            metavar="NAME", help="exact, sampling, gibbs (for many reports), or auto to choose."
        ),
    ] = "auto"
    samples: Annotated[int | None, Option(metavar="N", help="How many histories to sample.")] = None
    seed: Seed = None
    threads: Annotated[int | None, Option(metavar="N", help="By default, every core.")] = None
    memory: Annotated[float | None, Option(metavar="GB", help="The exact engine's limit.")] = None
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
    ] = None

    @contextmanager
    def options(self) -> Iterator[Any]:
        """Keyword arguments for an analysis, with progress shown while the block runs."""
        from ripple_prob.runtime.remote import connected

        with connected(self.scheduler) as client, progress_display() as progress:
            yield {
                "engine": self.engine,
                "samples": self.samples,
                "seed": self.seed,
                "threads": self.threads,
                "memory": None if self.memory is None else self.memory * BYTES_PER_GB,
                "executor": client,
                "progress": progress,
            }


@dataclass
class OutputFlags:
    """How a result is printed, and where it is written."""

    json: Json = False
    top: Top = None
    output: Annotated[
        Path | None,
        Option(
            "--output",
            "-o",
            metavar="FILE",
            help="Also write .html (with plots), .xlsx, .csv or .json.",
        ),
    ] = None

    @property
    def for_programs(self) -> bool:
        """Whether the result goes out as JSON."""
        return self.json or (self.output is not None and self.output.suffix.lower() == ".json")

    def check(self, inputs: list[Path]) -> None:
        """Note the files that must not be written over, and refuse a bad output before any work."""
        self._inputs = inputs
        if self.output is not None:
            from ripple_prob.report.export import check_export

            check_export(self.output, inputs)

    def emit(self, result: "Result") -> None:
        """Write and print a result, with its notes and warnings on standard error."""
        result = reworded(result)
        if self.output is not None:
            from ripple_prob.report.page import worded_by

            with worded_by(with_flags), progress_display("Writing"):
                paths = rp.export(result, self.output, inputs=self._inputs)
            for path in paths:
                complain("wrote", str(path))
        for note in result.method.notes:
            complain("note", note)
        for warning in result.warnings:
            complain("warning", warning)
        if self.json:
            print(json.dumps(result.to_dict(), allow_nan=False))
            return
        summary = result.summary() if self.top is None else result.summary(self.top)
        for block in summary:
            say(with_flags(block) if isinstance(block, str) else f"\n{block}")


def save_model(model: "rp.Model", path: Path, inputs: list[Path]) -> None:
    """Write a model, though never over one of `inputs`, and say so."""
    from ripple_prob.io.saving import write_model

    for note in write_model(model, path, inputs):
        complain("note", note)
    complain("wrote", str(path))
