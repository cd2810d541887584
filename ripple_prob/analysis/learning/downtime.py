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

WIDEST_RATIO = 1.5
_FEWEST_RECORDS = 2  # a difference of fewer records than this means nothing
_SAMPLES = 2048
_EXACT_BUDGET_SHARE = 40  # a check may take a fortieth of the time that an analysis may


def compare_downtime(model: Model, history: History, down: float, settings: Settings) -> pd.Series:
    """The share of time outside the best state, given how many of the records are `down`.

    The model runs for as long as the records or its horizon, whichever is longer, and a firm counts
    by its number of records. The seed is fixed, so that an exact fit has one answer.
    """
    counts = (history.records >= 0).sum(axis=0)
    recorded = model.positions_of(history.firms, "history")
    case = _left_to_itself(model, recorded, max(history.periods, model.periods or 1))
    values = np.zeros((len(case.names), len(case.states)))
    values[recorded, 1:] = counts[:, None] / counts.sum() / case.periods
    score = Score(values)
    samples = settings.sample_count(len(case.names) * case.periods, _SAMPLES)
    settings = replace(settings, samples=samples, seed=0, progress=None)
    settings = queries.settled(settings, [(case.network, case.query)], _EXACT_BUDGET_SHARE)
    posterior = case.marginals(settings, {"downtime": score})
    error = 0.0 if posterior.method.exact else posterior.score_errors["downtime"].total
    downtime = {
        "records": down / counts.sum(),
        "model": score.expectation(posterior.probabilities).sum(),
        "model_stderr": error,
    }
    return pd.Series(downtime, name="downtime")


def downtime_warning(downtime: pd.Series, history: History) -> str | None:
    lower, higher = sorted(downtime[["records", "model"]])
    apart = (higher - lower) * (history.records >= 0).sum()
    if higher <= WIDEST_RATIO * lower or apart < _FEWEST_RECORDS:
        return None
    verb = "overstate" if downtime["model"] > downtime["records"] else "understate"
    return (
        f"firms are down {percent(downtime['model'])} of the time in the learned model and "
        f"{percent(downtime['records'])} in the records, so the model may {verb} risk; the records "
        "may be too few, or hold a trend or a common shock, or figures given for firms without "
        "records may not fit them"
    )


def percent(share: float) -> str:
    return f"{100 * share:.3g}%"


def _left_to_itself(model: Model, recorded: Array, periods: int) -> Case:
    """The model without its `changes`; without its unrecorded firms too, if they lack figures."""
    model = model.copy()
    model.periods = periods
    model.changes = []
    try:
        return Case(model)
    except ModelError:
        among = np.isin(model.link_ends, recorded).all(axis=0)
        model.replace_columns(model.firm_columns, model.link_columns.take(np.flatnonzero(among)))
        absent = np.setdiff1d(np.arange(len(model.names)), recorded)
        model.assign_firms(absent, {"failure": 0.0, "recovery": 1.0})
        return Case(model)
