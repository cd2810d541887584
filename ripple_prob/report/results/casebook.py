"""The answer of `casebook`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from ripple_prob.analysis.result import Result, Shown, Summary
from ripple_prob.report.page import Page, Section

if TYPE_CHECKING:
    import plotly.graph_objects as go

_TITLE = "The paper's figures and ours"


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
        `on a stand-in`) and a `note`. Where ours is a mean over networks, also their `range`.
    details
        Larger tables, by title.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> book = rp.casebook("hosseini2020")
    >>> book.rows.columns.tolist()
    ['item', 'paper', 'ours', 'status', 'note']
    >>> book.rows["status"].iloc[0]
    'reproduced'
    """

    name: str
    citation: str
    quick: bool
    inputs: list[str]
    rows: pd.DataFrame
    details: dict[str, pd.DataFrame]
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
        notes = dict.fromkeys(note for note in self.rows["note"] if note)
        marks = {note: f"[{number}]" for number, note in enumerate(notes, start=1)}
        marked = self.rows.assign(note=[marks.get(note, "") for note in self.rows["note"]])
        title = f"{_TITLE} (quick run)" if self.quick else _TITLE
        blocks: Summary = [self.citation, *self.inputs, Shown.of(title, marked, top), ""]
        blocks += [f"{mark} {note}" for note, mark in marks.items()]
        blocks += [Shown.of(name, table, top) for name, table in self.details.items()]
        return blocks

    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table of the result.

        Returns
        -------
        dict
            `rows`, and each of the `details`.
        """
        return {"rows": self.rows} | self.details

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
        sections = [Section(_TITLE, [*self.inputs, Shown.of("", self.rows)])]
        for title, table in self.details.items():
            sections.append(Section(title, [Shown.of("", table)]))
        sections.append(Section("Plots", self.plots()))
        return Page(title=f"Casebook {self.name}", subtitle=self.citation, sections=sections)
