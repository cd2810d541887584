"""The answer of `casebook`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from ripple_prob.analysis.result import Result, Shown, Summary
from ripple_prob.errors import counted
from ripple_prob.report.page import Page, Section

if TYPE_CHECKING:
    import plotly.graph_objects as go

_TITLE = "The paper's figures and ours"
_TRIALS = "Trials of each contradiction"
_CROSS_CHECKS = "Our code against other code"
_VERDICTS = {
    "agrees": "the criterion is met",
    "contradicts": "it is not met",
    "fitted": "it is met, but our inputs were chosen to meet it",
    "arithmetic": "it is met by a sum on the paper's own results, which tests no model",
}
_CAUSES = (
    "A cause is a change under which the figure agrees. It shows what the figure depends on, and "
    "not what the authors did."
)


@dataclass(frozen=True, eq=False, repr=False)
class Casebook(Result):
    """The answer of `casebook`.

    Attributes
    ----------
    name
        As `casebooks` lists it.
    citation
        The paper.
    quick
        Whether fewer runs were used.
    inputs
        Which inputs are ours and not the paper's.
    rows
        `item`, the `paper`'s figure, `ours`, a `status` (`reproduced`, `differs` or
        `on a stand-in`), a `verdict` (`agrees`, `contradicts`, `fitted` or `arithmetic`), the
        `criterion` that decides it, the `cause` of a contradiction, and a `note`. Where ours is a
        mean over runs, also their `range`.
    details
        Larger tables, by title.
    trials
        Each contradiction computed again on another network, other inputs or another definition:
        the `trial`, what it `changes`, its figure, and whether that `agrees`.
    cross_checks
        `what` was computed again, `against` which other code, the largest `gap`, its `limit`, and
        whether it `passed`.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> book = rp.casebook("hosseini2020")
    >>> book.rows.columns.tolist()
    ['item', 'paper', 'ours', 'status', 'verdict', 'criterion', 'cause', 'note']
    >>> book.rows["verdict"].iloc[0]
    'agrees'
    """

    name: str
    citation: str
    quick: bool
    inputs: list[str]
    rows: pd.DataFrame
    details: dict[str, pd.DataFrame]
    trials: pd.DataFrame
    cross_checks: pd.DataFrame
    _charts: list[go.Figure]

    def summary(self, top: int = 100) -> Summary:
        """The paper's figures beside ours, with the notes as footnotes.

        Parameters
        ----------
        top
            The most rows in each table.

        Returns
        -------
        list
            Sentences and tables.
        """
        rows, footnotes = self._with_footnotes()
        title = f"{_TITLE} (quick run)" if self.quick else _TITLE
        blocks: Summary = [self.citation, self._findings(), *self.inputs]
        blocks += [Shown.of(title, rows, top), "", *self._legend(), *footnotes]
        if len(self.trials):
            blocks.append(Shown.of(_TRIALS, self.trials, top))
        blocks.append(Shown.of(_CROSS_CHECKS, self.cross_checks, top))
        blocks += [Shown.of(name, table, top) for name, table in self.details.items()]
        return blocks

    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table of the result.

        Returns
        -------
        dict
            `rows`, `trials`, `cross_checks`, and each of the `details`.
        """
        own = {"rows": self.rows, "trials": self.trials, "cross_checks": self.cross_checks}
        return own | self.details

    def plots(self) -> list[go.Figure]:
        """The paper's figures, redrawn from our results.

        Returns
        -------
        list of plotly.graph_objects.Figure
        """
        return list(self._charts)

    def sections(self) -> Page:
        """What its page holds.

        Returns
        -------
        tuple
            The title, the subtitle and the sections.
        """
        rows, footnotes = self._with_footnotes()
        sections = [
            Section("What the run found", [self._findings(), *self.inputs]),
            Section(_TITLE, [Shown.of("", rows), *self._legend(), footnotes or ""]),
        ]
        if len(self.trials):
            sections.append(Section(_TRIALS, [Shown.of("", self.trials)]))
        sections.append(Section(_CROSS_CHECKS, [Shown.of("", self.cross_checks)]))
        for title, table in self.details.items():
            sections.append(Section(title, [Shown.of("", table)]))
        sections.append(Section("Plots", self.plots()))
        return Page(title=f"Casebook {self.name}", subtitle=self.citation, sections=sections)

    def _findings(self) -> str:
        """The verdicts, causes and cross-checks, counted."""
        verdicts = self.rows["verdict"].value_counts().reindex(list(_VERDICTS), fill_value=0)
        sentences = [f"Verdicts on {counted(len(self.rows), 'figure')}: {_tally(verdicts)}."]
        causes = self.rows.loc[self.rows["cause"] != "", "cause"].value_counts()
        if len(causes):
            sentences.append(f"Causes of the contradictions: {_tally(causes)}.")
        passed = self.cross_checks["passed"]
        sentences.append(f"Cross-checks of our code: {passed.sum()} of {len(passed)} passed.")
        if self.quick:
            sentences.append("A quick run makes fewer runs and trials, and may find fewer causes.")
        return " ".join(sentences)

    def _legend(self) -> list[str]:
        meanings = "; ".join(f"{verdict}, {meaning}" for verdict, meaning in _VERDICTS.items())
        return [f"Verdicts: {meanings}.", _CAUSES]

    def _with_footnotes(self) -> tuple[pd.DataFrame, list[str]]:
        """The rows with a mark in place of each note, and the notes after their marks."""
        notes = dict.fromkeys(note for note in self.rows["note"] if note)
        marks = {note: f"[{number}]" for number, note in enumerate(notes, start=1)}
        marked = self.rows.assign(note=[marks.get(note, "") for note in self.rows["note"]])
        return marked, [f"{mark} {note}" for note, mark in marks.items()]


def _tally(counts: pd.Series) -> str:
    return ", ".join(f"{name} ({count})" for name, count in counts.items())
