"""Rerun a paper, and set its figures beside ours.

A casebook is a bundled script with a `CITATION`, and a function `run` that fills a `Notebook`.
"""

from __future__ import annotations

import runpy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ripple_prob import checks
from ripple_prob.io.bundled import bundled_folder
from ripple_prob.pgm.posterior import Method
from ripple_prob.report import verdicts
from ripple_prob.report.criteria import Criterion, within
from ripple_prob.report.results.casebook import Casebook
from ripple_prob.report.verdicts import Change, Comparison, CrossCheck, Status, Trial, Verdict

if TYPE_CHECKING:
    import plotly.graph_objects as go

_Recipe = TypeVar("_Recipe")


class Claim(NamedTuple):
    """A figure of the paper, and what ours must do to agree with it."""

    paper: object
    criterion: Criterion
    note: str = ""
    if_met: Verdict = "agrees"


@dataclass
class Notebook:
    """What a casebook writes into. `quick` asks for a smaller run.

    A casebook gives figures and criteria. Verdicts and causes are worked out from them.
    """

    quick: bool
    seed: int
    rows: list[Comparison] = field(default_factory=list)
    trials: list[Trial] = field(default_factory=list)
    cross_checks: list[CrossCheck] = field(default_factory=list)
    charts: list[go.Figure] = field(default_factory=list)
    inputs: list[str] = field(default_factory=list)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    sampled: bool = False

    def check(
        self,
        item: str,
        paper: object,
        ours: object,
        tolerance: float = 0,
        if_met: Verdict = "agrees",
        note: str = "",
    ) -> None:
        """A figure from the paper's own inputs. The comparison decides its status."""
        claim = Claim(paper, within(tolerance), note, if_met)
        status: Status = "reproduced" if claim.criterion.met(paper, [ours]) else "differs"
        self.compare(item, claim, [ours], status)

    def compare(
        self, item: str, claim: Claim, values: Sequence[Any], status: Status = "on a stand-in"
    ) -> None:
        """A figure with our value from each run, by default on inputs of ours."""
        self.rows.append(Comparison(item=item, values=values, status=status, **claim._asdict()))

    def stand_ins(self, claims: Mapping[str, Claim], runs: Sequence[Mapping[str, Any]]) -> None:
        """Several claims by item, and each run's figures by item."""
        for item, claim in claims.items():
            self.compare(item, claim, [run[item] for run in runs if item in run])

    def trial(
        self,
        label: str,
        changes: Change,
        runs: Sequence[Mapping[str, Any]],
        corrected: Mapping[str, object] | None = None,
    ) -> None:
        """Figures computed again after a change, as `Trial` describes."""
        self.trials.append(Trial(label, changes, runs, corrected or {}))

    def to_try(self, recipes: Mapping[str, _Recipe]) -> list[tuple[str, _Recipe]]:
        """Other stand-ins by label: all of them, or in a quick run the first."""
        return list(recipes.items())[: 1 if self.quick else None]

    def cross_check(
        self,
        what: str,
        against: str,
        gaps: ArrayLike,
        limit: float = 1e-6,
        covers: tuple[str, ...] = ("",),
    ) -> None:
        """How far our figures are from those of other code, as `CrossCheck` describes."""
        gap = float(np.abs(np.asarray(gaps, dtype=float)).max())
        self.cross_checks.append(CrossCheck(what, against, gap, limit, covers))

    def show(self, chart: go.Figure, title: str) -> None:
        """One of the paper's charts, redrawn."""
        self.charts.append(chart.update_layout(title_text=title))

    def result(self, name: str, citation: str) -> Casebook:
        """Judge what has been written."""
        method = Method("sampling", seed=self.seed) if self.sampled else Method()
        failures = [
            f"our code and {check.against} disagree on {check.what}"
            for check in self.cross_checks
            if not check.passed
        ]
        return Casebook(
            method=method.warned(*failures),
            name=name,
            citation=citation,
            quick=self.quick,
            inputs=self.inputs,
            rows=verdicts.row_table(self.rows, self.trials, self.cross_checks),
            details=self.tables,
            trials=verdicts.trial_table(self.rows, self.trials),
            cross_checks=verdicts.check_table(self.cross_checks),
            _charts=self.charts,
        )


def casebooks() -> list[str]:
    """The names of the papers that can be rerun.

    Returns
    -------
    list of str
        What `casebook` takes, in alphabetical order.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> rp.casebooks()[:2]
    ['brusset2023', 'hosseini2020']
    """
    return sorted(path.stem for path in bundled_folder("casebooks").glob("[a-z]*.py"))


def casebook(name: str, *, quick: bool = False, seed: int = 0) -> Casebook:
    """Rerun a paper, and set its figures beside ours.

    Parameters
    ----------
    name
        One of `casebooks()`.
    quick
        Use fewer runs, and try fewer stand-ins.
    seed
        Fixes the stand-ins and the samples.

    Returns
    -------
    Casebook
        A row for each figure, with the paper's value, ours, and a verdict.

    Raises
    ------
    OptionError
        If there is no casebook of that name.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> rows = rp.casebook("hosseini2020").rows
    >>> rows.loc[0, ["status", "verdict", "criterion"]].tolist()
    ['reproduced', 'agrees', 'within 0.00005']
    """
    script = load_casebook(name)
    book = Notebook(quick=quick, seed=checks.whole(seed, "seed"))
    script["run"](book)
    return book.result(name, script["CITATION"])


def load_casebook(name: str) -> dict[str, Any]:
    """What a casebook's script defines."""
    checks.one_of(name, "casebook", casebooks())
    return runpy.run_path(str(bundled_folder("casebooks") / f"{name}.py"))
