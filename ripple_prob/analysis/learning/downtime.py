"""A check on a learned model: left to itself, is it down as often as its records were?"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from ripple_prob.checks import Array
from ripple_prob.errors import ModelError
from ripple_prob.io.history import History
from ripple_prob.model.case import Case
from ripple_prob.model.model import Model
from ripple_prob.pgm import queries
from ripple_prob.pgm.query import Score
from ripple_prob.runtime.settings import Settings
from ripple_prob.text import percent

_WIDEST_RATIO = 1.5
_FEWEST_RECORDS = 2  # a difference of fewer records than this means nothing
_SAMPLES = 2048
_EXACT_BUDGET_SHARE = 40  # a check may take a fortieth of the time that an analysis may


def compare_downtime(
    model: Model, history: History, records_down: float, settings: Settings
) -> pd.Series:
    """The share of time outside the best state, in the records and in the model.

    The model runs for as long as the records or its horizon, whichever is longer, and a firm counts
    by its number of records. The seed is fixed, so that an exact fit has one answer.
    """
    records_by_firm = (history.records >= 0).sum(axis=0)
    record_count = records_by_firm.sum()
    recorded = model.positions_of(history.firms, "history")
    case = _left_to_itself(model, recorded, max(history.periods, model.periods or 1))

    values = np.zeros((len(case.names), len(case.states)))
    values[recorded, 1:] = records_by_firm[:, None] / record_count / case.periods
    score = Score(values)
    posterior = case.marginals(_cheap_settings(case, settings), {"downtime": score})
    stderr = 0.0 if posterior.method.exact else posterior.score_errors["downtime"].total
    downtime = {
        "records": records_down / record_count,
        "model": score.expectation(posterior.probabilities).sum(),
        "model_stderr": stderr,
    }
    return pd.Series(downtime, name="downtime")


def downtime_warnings(downtime: pd.Series, history: History) -> list[str]:
    """A warning if the two downtimes are far apart."""
    lower, higher = sorted(downtime[["records", "model"]])
    records_apart = (higher - lower) * (history.records >= 0).sum()
    if higher <= _WIDEST_RATIO * lower or records_apart < _FEWEST_RECORDS:
        return []
    verb = "overstate" if downtime["model"] > downtime["records"] else "understate"
    return [
        f"firms are down {percent(downtime['model'])} of the time in the learned model and "
        f"{percent(downtime['records'])} in the records, so the model may {verb} risk; the records "
        "may be too few, or hold a trend or a common shock, or figures given for firms without "
        "records may not fit them"
    ]


def _cheap_settings(case: Case, settings: Settings) -> Settings:
    samples = settings.sample_count(len(case.names) * case.periods, _SAMPLES)
    settings = replace(settings, samples=samples, seed=0, progress=None)
    return queries.settled(settings, [(case.network, case.query)], _EXACT_BUDGET_SHARE)


def _left_to_itself(model: Model, recorded: Array, periods: int) -> Case:
    """The model without its `changes`; without its unrecorded firms too, if they lack figures."""
    model = model.copy()
    model.periods = periods
    model.changes = []
    try:
        return Case(model)
    except ModelError:
        kept_links = np.flatnonzero(np.isin(model.link_ends, recorded).all(axis=0))
        model.replace_columns(model.firm_columns, model.link_columns.take(kept_links))
        unrecorded = np.setdiff1d(np.arange(len(model.names)), recorded)
        model.assign_firms(unrecorded, {"failure": 0.0, "recovery": 1.0})
        return Case(model)
