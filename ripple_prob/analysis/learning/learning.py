"""From records to a model, with intervals and a word on what the records cannot tell."""

from __future__ import annotations

from typing import Unpack

import pandas as pd

from ripple_prob.analysis.learning.arguments import RecordOptions, history_and_settings
from ripple_prob.analysis.learning.downtime import compare_downtime, downtime_warnings
from ripple_prob.analysis.learning.from_service import learn_from_service
from ripple_prob.analysis.learning.from_states import learn_from_states
from ripple_prob.analysis.learning.results.learning import Learned
from ripple_prob.analysis.learning.rows import Row, parameter_table
from ripple_prob.analysis.learning.sparsity import sparsity_warnings
from ripple_prob.errors import ModelError, counted
from ripple_prob.io.history import History, for_model
from ripple_prob.model.case import require_model
from ripple_prob.model.model import Model

_USUAL_HORIZON = 12


def learn(
    history: History | pd.DataFrame,
    links: Model | None = None,
    *,
    backward: bool = True,
    pool: bool = True,
    hidden_states: int | None = None,
    periods: int | str | None = None,
    ranges: bool = False,
    **options: Unpack[RecordOptions],
) -> Learned:
    """Learn each firm's chain, and the strength of each link, from records.

    An effect that the records do not support is 0. The learned model has their period length.

    Parameters
    ----------
    history
        A `History`, or a table of reports, order lines or outages for `History.from_table`.
    links
        A model that says who supplies whom. Its other fields are kept in the learned model.
    backward
        Whether to learn backward strengths too. If not, they are taken to be 0.
    pool
        Lean each estimate towards those of the other firms or links, as far as they are alike.
        Without it, the others count as a single record.
    hidden_states
        Take the records as service levels, behind which lies a chain of this many states. Records
        of `service` are always taken so, with two states by default. Needs the extra `hmm`.
    periods
        The horizon of the learned model, such as 26 or `"26w"`; by default that of `links`, or 12.
    ranges
        Write each estimate into the model as a PERT range, whose mean is the estimate and whose
        5th and 95th percentiles are about the estimate's. Figures that rest mostly on the other
        firms or links share one unknown. A strength of 0 stays 0.
    **options
        `seed` fixes how gaps are filled and where the search for hidden states starts. The other
        engine options apply to the check of the model's downtime. A table also takes the options
        of `History.from_table`, such as `states`, `columns` and `tolerance`.

    Returns
    -------
    Learned
        The `model`, its `parameters` with intervals, and its `downtime` beside the records'.

    Raises
    ------
    ModelError
        If the records cover one period, or their firms or states are not those of `links`.
    OptionError
        If hidden states are asked for with links, or from records of states.
    MissingExtraError
        If hidden states are asked for, and pomegranate is not installed.

    Warns
    -----
    RippleWarning
        If the two downtimes differ by more than a factor of 1.5, or the records are too sparse.

    References
    ----------
    Dempster, Laird and Rubin (1977). Maximum likelihood from incomplete data via the EM algorithm.

    Rubin (1987). Multiple Imputation for Nonresponse in Surveys.

    Examples
    --------
    A port that is up for eight weeks and down for two, ten times over:

    >>> import pandas as pd
    >>> import ripple_prob as rp
    >>> states = (["operational"] * 8 + ["disrupted"] * 2) * 10
    >>> records = pd.DataFrame({"firm": "port", "period": range(100), "state": states})
    >>> rp.learn(records).parameters["estimate"].round(2).to_dict()
    {'port: failure': 0.13, 'port: recovery': 0.48}
    """
    model = Model() if links is None else require_model(links).copy()
    history, settings = history_and_settings(history, options, model)
    history = for_model(history, model, model.given_states)
    if history.periods < 2:
        remedy = "; a shorter `period_length=` may part them" if history.start else ""
        raise ModelError(
            f"the records cover one period, so they hold no change to learn from{remedy}"
        )
    model.period_length = model.period_length or history.period_length
    notes_given = len(model.notes)
    if periods is not None:
        model.periods = periods
    rounding = model.notes[notes_given:]
    model.periods = model.periods or _USUAL_HORIZON

    if hidden_states is not None or history.kind == "service":
        outcome = learn_from_service(
            history, model, hidden_states=hidden_states, ranges=ranges, settings=settings
        )
    else:
        outcome = learn_from_states(
            history, model, backward=backward, pool=pool, ranges=ranges, settings=settings
        )
    model.description = _description(history, outcome.rows)
    downtime = compare_downtime(model, history, outcome.records_down, settings)
    warnings = [*history.warnings, *sparsity_warnings(history, outcome.rows)]
    warnings += downtime_warnings(downtime, history)
    return Learned(
        method=outcome.method.noted(*history.notes, *rounding).warned(*warnings),
        parameters=parameter_table(outcome.rows),
        decoded=outcome.decoded,
        notes=outcome.notes,
        _model=model,
        downtime=downtime,
    )


def _description(history: History, rows: list[Row]) -> str:
    """What the model's file says of where its figures come from."""
    records = counted(int((history.records >= 0).sum()), "record")
    description = f"Learned from {records} over {counted(history.periods, 'period')}."
    unidentified = [row for row in rows if not row.identified]
    if unidentified:
        description += (
            f" {len(unidentified):,} of the figures rest on other firms' records "
            "or on the prior, not on their own."
        )
    return description
