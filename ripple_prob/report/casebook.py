"""Rerun a paper, and set its figures beside ours.

A casebook is a bundled script with a `CITATION`, and a function `run` that fills a `Notebook`.
"""

from __future__ import annotations

import runpy
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ripple_prob import checks
from ripple_prob.analysis.result import json_ready
from ripple_prob.io.bundled import bundled_folder
from ripple_prob.pgm.posterior import Method
from ripple_prob.report.results.casebook import Casebook

if TYPE_CHECKING:
    import plotly.graph_objects as go

REPRODUCED = "reproduced"
DIFFERS = "differs"
STAND_IN = "on a stand-in"
_COLUMNS = ("item", "paper", "ours", "range", "status", "note")


@dataclass
class Notebook:
    """What a casebook writes into. `quick` asks for a smaller run."""

    quick: bool
    seed: int
    rows: list[dict[str, Any]] = field(default_factory=list)
    charts: list[go.Figure] = field(default_factory=list)
    inputs: list[str] = field(default_factory=list)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    sampled: bool = False

    def check(
        self, item: str, paper: Any, ours: Any, tolerance: float = 0, reason: str = ""
    ) -> None:
        """A figure from the paper's own inputs. The comparison decides its status."""
        if np.allclose(paper, ours, rtol=0, atol=tolerance):
            self._add(item, paper, ours, REPRODUCED, note="")
        else:
            self.differs(item, paper, ours, reason)

    def differs(self, item: str, paper: object, ours: object, reason: str) -> None:
        """A figure from the paper's own inputs that we do not get."""
        self._add(item, paper, ours, DIFFERS, reason)

    def stand_in(self, item: str, paper: object, ours: object, note: str = "") -> None:
        """A figure whose inputs the paper does not publish, computed on inputs of ours."""
        self._add(item, paper, ours, STAND_IN, note)

    def spread(self, item: str, paper: object, values: Sequence[float], note: str = "") -> None:
        """A stand-in figure over several generated networks: their mean, and their range."""
        self.stand_in(item, paper, float(np.mean(values)), note)
        self.rows[-1]["range"] = [float(np.min(values)), float(np.max(values))]

    def show(self, chart: go.Figure, title: str) -> None:
        """One of the paper's charts, redrawn."""
        self.charts.append(chart.update_layout(title_text=title))

    def _add(self, item: str, paper: object, ours: object, status: str, note: str) -> None:
        row = {
            "item": item,
            "paper": _unlabelled(paper),
            "ours": _unlabelled(ours),
            "status": status,
            "note": note,
        }
        self.rows.append(row)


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
        Use fewer runs.
    seed
        Fixes the stand-ins and the samples.

    Returns
    -------
    Casebook
        A row for each figure, with the paper's value, ours, and whether they agree.

    Raises
    ------
    OptionError
        If there is no casebook of that name.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> rows = rp.casebook("hosseini2020").rows
    >>> rows["status"].iloc[0]
    'reproduced'
    """
    script = load_casebook(name)
    book = Notebook(quick=quick, seed=checks.whole(seed, "seed"))
    script["run"](book)
    rows = pd.DataFrame(book.rows, dtype=object)
    return Casebook(
        method=Method("sampling", seed=seed) if book.sampled else Method(),
        name=name,
        citation=script["CITATION"],
        quick=quick,
        inputs=book.inputs,
        rows=rows.filter(items=_COLUMNS),
        details=book.tables,
        _charts=book.charts,
    )


def load_casebook(name: str) -> dict[str, Any]:
    """What a casebook's script defines."""
    checks.one_of(name, "casebook", casebooks())
    return runpy.run_path(str(bundled_folder("casebooks") / f"{name}.py"))


def _unlabelled(value: object) -> object:
    """A figure as JSON data, in which a Series is a plain list."""
    return json_ready(value.to_numpy() if isinstance(value, pd.Series) else value)
