"""Judge a casebook's figures, and look for the cause of each contradiction.

A *trial* computes figures again after a change. If a figure that contradicts the paper
then agrees, that change is a cause. A *cross-check* computes figures again by other code.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from ripple_prob.analysis.result import json_ready
from ripple_prob.report.criteria import Criterion, pooled

Status: TypeAlias = Literal["reproduced", "differs", "on a stand-in"]
Verdict: TypeAlias = Literal["agrees", "contradicts", "fitted", "arithmetic"]
Change: TypeAlias = Literal["the network", "our inputs", "a definition", "a misprint"]

_ROW_COLUMNS = ("item", "paper", "ours", "range", "status", "verdict", "criterion", "cause", "note")
_TRIAL_COLUMNS = ("item", "paper", "trial", "changes", "ours", "range", "agrees")


@dataclass(frozen=True)
class Comparison:
    """One of the paper's figures, and ours from each run. `if_met` is its verdict at best."""

    item: str
    paper: object
    values: Sequence[Any]
    criterion: Criterion
    status: Status
    if_met: Verdict = "agrees"
    note: str = ""

    @property
    def verdict(self) -> Verdict:
        return self.if_met if self.criterion.met(self.paper, self.values) else "contradicts"


@dataclass(frozen=True)
class Trial:
    """Each run's figures by item. `corrected` replaces figures of the paper, by item."""

    label: str
    changes: Change
    runs: Sequence[Mapping[str, Any]]
    corrected: Mapping[str, object] = field(default_factory=dict)

    def values(self, row: Comparison) -> list[Any]:
        return [run[row.item] for run in self.runs if row.item in run]

    def paper(self, row: Comparison) -> object:
        return self.corrected.get(row.item, row.paper)

    def agrees(self, row: Comparison) -> bool:
        return row.criterion.met(self.paper(row), self.values(row))


class CrossCheck(NamedTuple):
    """How far our code is from another. It vouches for the items that start with `covers`."""

    what: str
    against: str
    gap: float
    limit: float
    covers: tuple[str, ...]

    @property
    def passed(self) -> bool:
        return self.gap <= self.limit


def row_table(
    rows: Sequence[Comparison], trials: Sequence[Trial], checks: Sequence[CrossCheck]
) -> pd.DataFrame:
    """Each figure with its verdict, and the cause if that is a contradiction."""
    records = []
    for row in rows:
        cause, finding = _cause(row, trials, checks) if row.verdict == "contradicts" else ("", "")
        record = {
            "item": row.item,
            "paper": _unlabelled(row.paper),
            **_ours(row.values),
            "status": row.status,
            "verdict": row.verdict,
            "criterion": row.criterion.text,
            "cause": cause,
            "note": f"{row.note} {finding}".strip(),
        }
        records.append(record)
    return pd.DataFrame(records, dtype=object).filter(items=_ROW_COLUMNS)


def trial_table(rows: Sequence[Comparison], trials: Sequence[Trial]) -> pd.DataFrame:
    """Every trial of every contradiction, whether it agrees or not."""
    records = []
    for row in rows:
        if row.verdict != "contradicts":
            continue
        for trial in _trials_of(row, trials):
            record = {
                "item": row.item,
                "paper": _unlabelled(trial.paper(row)),
                "trial": trial.label,
                "changes": trial.changes,
                **_ours(trial.values(row)),
                "agrees": trial.agrees(row),
            }
            records.append(record)
    return pd.DataFrame(records, dtype=object).filter(items=_TRIAL_COLUMNS)


def check_table(checks: Sequence[CrossCheck]) -> pd.DataFrame:
    table = pd.DataFrame(checks, columns=CrossCheck._fields).drop(columns="covers")
    return table.assign(passed=[check.passed for check in checks])


def _trials_of(row: Comparison, trials: Sequence[Trial]) -> list[Trial]:
    return [trial for trial in trials if trial.values(row)]


def _cause(
    row: Comparison, trials: Sequence[Trial], checks: Sequence[CrossCheck]
) -> tuple[str, str]:
    """The cause of a contradiction, and a sentence with the evidence."""
    own_checks = [check for check in checks if row.item.startswith(check.covers)]
    failed = [check.what for check in own_checks if not check.passed]
    if failed:
        return "our code", f"A cross-check fails: {'; '.join(failed)}."
    tried = _trials_of(row, trials)
    agreeing = [trial for trial in tried if trial.agrees(row)]
    if agreeing:
        changes = dict.fromkeys(trial.changes for trial in agreeing)
        labels = "; ".join(trial.label for trial in agreeing)
        return " or ".join(changes), f"Agrees with: {labels}."
    lucky = sum(row.criterion.met(row.paper, [value]) for value in row.values)
    if lucky:
        return "the draw", f"It agrees in {lucky} of our {len(row.values)} runs."
    if row.status == "differs" and own_checks:
        return "the paper", "Other code gets our figure from the paper's inputs."
    return "not found", "No trial agrees." if tried else "This run has no trial of it."


def _ours(values: Sequence[Any]) -> dict[str, object]:
    """The cells for a figure: a count of truths, or a mean with the range of single numbers."""
    if isinstance(values[0], bool | np.bool_):
        return {"ours": f"true in {sum(values)} of {len(values)}"}
    cells = {"ours": _unlabelled(pooled(values))}
    if len(values) > 1 and np.ndim(values[0]) == 0:
        cells["range"] = [float(np.min(values)), float(np.max(values))]
    return cells


def _unlabelled(value: object) -> object:
    """A figure as JSON data, in which a Series is a plain list."""
    return json_ready(value.to_numpy() if isinstance(value, pd.Series) else value)
