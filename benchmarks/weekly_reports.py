"""Tiered networks whose last tier reports every week, with the truth simulated in plain NumPy."""

from __future__ import annotations

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import ripple_prob as rp
from ripple_prob.checks import Array

_TIER_ENDS = (0.4, 0.7, 1.0)  # as shares of the firms
_MOST_SUPPLIERS = 4
_PERIODS = 30
_REPORTED = 25


class WeeklyReports(NamedTuple):
    """`down` and `hidden` are [firm, period], with the firms in the model's order."""

    model: rp.Model
    evidence: list[dict[str, Any]]
    down: Array
    hidden: Array  # the unreported cells of the reported periods

    @property
    def reports(self) -> int:
        return sum(len(entry["period"]) for entry in self.evidence)


def weekly_reports(
    firms: int, seed: int, *, strength: float = 0.35, mean_failure: float = 0.025
) -> WeeklyReports:
    """Three tiers, with one to four suppliers to a firm, and 25 weeks of reports out of 30."""
    generator = np.random.default_rng(seed)
    bounds = [0, *(round(share * firms) for share in _TIER_ENDS)]
    tiers = [np.arange(first, stop) for first, stop in pairwise(bounds)]
    pairs = []
    for upper, lower in pairwise(tiers):
        customers = np.repeat(lower, generator.integers(1, _MOST_SUPPLIERS + 1, len(lower)))
        pairs.append(np.column_stack([generator.choice(upper, len(customers)), customers]))
    suppliers, customers = np.unique(np.concatenate(pairs), axis=0).T
    forward = np.minimum(strength + generator.uniform(-0.05, 0.05, len(suppliers)), 1)
    failure = mean_failure * generator.uniform(0.4, 1.6, firms)
    recovery = generator.uniform(0.4, 0.5, firms)

    down = np.zeros((firms, _PERIODS), dtype=bool)
    down[:, 0] = generator.random(firms) < failure
    for period in range(1, _PERIODS):
        before = down[:, period - 1]
        down[:, period] = generator.random(firms) < np.where(before, 1 - recovery, failure)
        fired = before[suppliers] & (generator.random(len(forward)) < forward)
        down[customers[fired], period] = True

    names = np.array([f"f{number}" for number in range(firms)])
    model = rp.Model.from_tables(
        pd.DataFrame(
            {"supplier": names[suppliers], "customer": names[customers], "forward": forward}
        ),
        pd.DataFrame({"name": names, "failure": failure, "recovery": recovery, "initial": failure}),
        periods=_PERIODS,
        value=1,
    )
    evidence = []
    for firm in tiers[-1]:
        for state, name in enumerate(model.states):
            when = np.flatnonzero(down[firm, :_REPORTED] == state).tolist()
            if when:
                evidence.append({"firm": str(names[firm]), "period": when, "state": name})
    hidden = np.zeros_like(down)
    hidden[: bounds[-2], :_REPORTED] = True
    return WeeklyReports(model, evidence, down, hidden)
