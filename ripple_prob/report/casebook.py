"""Rerun a paper, and set its figures beside ours."""

from __future__ import annotations

import runpy
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ripple_prob import checks
from ripple_prob.analysis.result import Result, Shown, Summary, json_ready
from ripple_prob.io.bundled import bundled_folder
from ripple_prob.pgm.posterior import Method
from ripple_prob.report.page import Section

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

REPRODUCED, DIFFERS, STAND_IN = "reproduced", "differs", "on a stand-in"


@dataclass
class Notebook:
    """What a casebook writes into. `quick` asks for a smaller run."""

    quick: bool
    seed: int
    rows: list[dict[str, Any]] = field(default_factory=list)
    charts: list[Figure] = field(default_factory=list)
    inputs: list[str] = field(default_factory=list)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    sampled: bool = False

    def check(
        self, item: str, paper: Any, ours: Any, tolerance: float = 0, reason: str = ""
    ) -> None:
        """A figure from the paper's own inputs. The comparison decides its status."""
        agrees = bool(np.allclose(paper, ours, rtol=0, atol=tolerance))
        self._add(item, paper, ours, REPRODUCED if agrees else DIFFERS, "" if agrees else reason)

    def differs(self, item: str, paper: Any, ours: Any, reason: str) -> None:
        self._add(item, paper, ours, DIFFERS, reason)

    def stand_in(self, item: str, paper: Any, ours: Any, note: str = "") -> None:
        """A figure whose inputs the paper does not publish, computed on inputs of ours."""
        self._add(item, paper, ours, STAND_IN, note)

    def spread(self, item: str, paper: Any, values: Sequence[float], note: str = "") -> None:
        """A stand-in figure over several generated networks: their mean, and their range."""
        self.stand_in(item, paper, float(np.mean(values)), note)
        self.rows[-1]["range"] = [float(np.min(values)), float(np.max(values))]

    def show(self, chart: Figure, title: str) -> None:
        self.charts.append(chart.update_layout(title_text=title))

    def _add(self, item: str, paper: Any, ours: Any, status: str, note: str) -> None:
        paper, ours = (
            json_ready(v.to_numpy() if isinstance(v, pd.Series) else v) for v in (paper, ours)
        )
        self.rows.append(
            {"item": item, "paper": paper, "ours": ours, "status": status, "note": note}
        )


@dataclass(frozen=True, eq=False, repr=False)
class Casebook(Result):
    """The answer of `casebook`.

    Attributes
    ----------
    rows
        `item`, the `paper`'s figure, `ours`, a `status` (`reproduced`, `differs` or
        `on a stand-in`) and a `note`. Where ours is a mean over networks, also their `range`.
    inputs
        Which inputs are ours and not the paper's.
    details
        Larger tables, by title.
    """

    name: str
    citation: str
    quick: bool
    inputs: list[str]
    rows: pd.DataFrame
    details: dict[str, pd.DataFrame]
    _charts: list[Figure]

    def summary(self, top: int = 100) -> Summary:
        notes = list(dict.fromkeys(filter(None, self.rows["note"])))
        marks = [f"[{notes.index(note) + 1}]" if note else "" for note in self.rows["note"]]
        title = "The paper's figures and ours" + (" (quick run)" if self.quick else "")
        return [
            self.citation,
            *self.inputs,
            Shown.of(title, self.rows.assign(note=marks), top),
            "",
            *(f"[{number}] {note}" for number, note in enumerate(notes, start=1)),
            *(Shown.of(title, table, top) for title, table in self.details.items()),
        ]

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"rows": self.rows} | self.details

    def plots(self) -> list[Figure]:
        """The paper's figures, redrawn from our results."""
        return list(self._charts)

    def sections(self) -> tuple[str, str, list[Section]]:
        """The title, subtitle and sections of its page."""
        return (
            f"Casebook {self.name}",
            self.citation,
            [
                Section("The paper's figures and ours", [*self.inputs, Shown.of("", self.rows)]),
                *(Section(title, [Shown.of("", table)]) for title, table in self.details.items()),
                Section("Plots", self.plots()),
            ],
        )


def casebooks() -> list[str]:
    """The names of the papers that can be rerun."""
    return sorted(path.stem for path in bundled_folder("casebooks").glob("[a-z]*.py"))


def load_casebook(name: str) -> dict[str, Any]:
    path = bundled_folder("casebooks") / f"{checks.one_of(name, 'casebook', casebooks())}.py"
    return runpy.run_path(str(path))


def casebook(name: str, *, quick: bool = False, seed: int = 0) -> Casebook:
    """Rerun a paper. `quick` uses fewer runs, and `seed` fixes the stand-ins and the samples."""
    script, book = load_casebook(name), Notebook(quick, checks.whole(seed, "seed"))
    script["run"](book)
    method = Method("sampling", seed=seed) if book.sampled else Method()
    rows = pd.DataFrame(book.rows, dtype=object)
    rows = rows[
        [name for name in ("item", "paper", "ours", "range", "status", "note") if name in rows]
    ]
    return Casebook(
        method, name, script["CITATION"], quick, book.inputs, rows, book.tables, book.charts
    )
