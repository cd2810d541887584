"""Learn from records of service: one hidden chain and one service table for all firms."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import expit, logit, ndtri

from ripple_prob import checks
from ripple_prob.analysis.learning.estimation import Estimates
from ripple_prob.analysis.learning.hidden import HiddenFit, fit_hidden
from ripple_prob.analysis.learning.pert import PERCENTILES
from ripple_prob.analysis.learning.priors import JEFFREYS, normalised
from ripple_prob.analysis.learning.ranged import Stated, range_notes, ranged_chains, ranged_rows
from ripple_prob.analysis.learning.rows import Outcome, Row, chain_fields, chain_rows, move_fields
from ripple_prob.checks import Z_95, Array
from ripple_prob.errors import OptionError
from ripple_prob.io.history import History
from ripple_prob.model.fields import LEVELS
from ripple_prob.model.model import Model
from ripple_prob.pgm.posterior import Method
from ripple_prob.runtime.settings import Settings

_FEWEST_STATES = 2
_MOST_STATES = 4
_LEVELS_BEST_FIRST = LEVELS[::-1]
_ALL_FIRMS = "every firm"


def learn_from_service(
    history: History, model: Model, *, hidden_states: int | None, ranges: bool, settings: Settings
) -> Outcome:
    """Write the learned figures into `model`, which has no links."""
    if len(model.link_columns):
        raise OptionError(
            "link strengths cannot be learned from hidden states; leave out the links"
        )
    asked = _FEWEST_STATES if hidden_states is None else hidden_states
    state_count = checks.whole(asked, "hidden_states", _FEWEST_STATES, _MOST_STATES, OptionError)
    if history.kind == "state" or len(history.labels) != len(LEVELS):
        raise OptionError(
            "hidden states need records of service, or fill rates with two bands, "
            "such as `bands=[0.8, 0.93]`"
        )

    fit = fit_hidden(history.records, state_count, len(LEVELS), settings)
    states = Model(capacity=[1] * state_count).states
    visits = fit.posterior[history.records.T >= 0].sum(axis=0)  # [state]
    model.given_states = states
    chain = _with_wald_intervals(fit.chain, fit.chain_variance, visits)
    service = _with_wald_intervals(fit.service, fit.service_variance, visits)
    notes = ["All firms share one hidden chain and one service table."]
    stated_chain = Stated.plain(chain.value)
    stated_service = Stated.plain(service.value)
    if ranges:
        stated_chain = ranged_chains(chain, "pooled " + move_fields(states))
        stated_service = ranged_rows(service, "pooled " + _service_fields(states))
        notes += range_notes([stated_chain, stated_service])
    _write_firms(model, history, stated_chain.figures, stated_service.figures, visits)
    return Outcome(
        method=Method("sampling", seed=settings.seed),
        rows=_rows(chain, service, states),
        notes=notes,
        records_down=visits[1:].sum(),
        decoded=_decoded(fit, states, history),
    )


def _write_firms(
    model: Model, history: History, chain: Array, service: Array, visits: Array
) -> None:
    fields = chain_fields(chain)
    fields["service"] = service[:, ::-1].tolist()  # a model has its levels worst first
    fields["initial"] = normalised(visits + JEFFREYS)
    for name in history.firms:
        if name in model.positions:
            model.update_firm(name, **fields)
        else:
            model.add_firm(name, **fields)


def _service_fields(states: Sequence[str]) -> Array:
    """[state, level]: what each entry of the service table is called."""
    names = [[f"service {level} if {state}" for level in _LEVELS_BEST_FIRST] for state in states]
    return np.array(names, dtype=object)


def _rows(chain: Estimates, service: Estimates, states: Sequence[str]) -> list[Row]:
    rows = chain_rows(_ALL_FIRMS, states, chain)
    for entry, field in np.ndenumerate(_service_fields(states)):
        rows.append(Row.of(service, entry, field=field, firm=_ALL_FIRMS))
    return rows


def _with_wald_intervals(value: Array, logit_variance: Array, visits: Array) -> Estimates:
    """Figures [state, outcome] with normal intervals in their logits."""
    centre = logit(value)[..., None]
    stderr = np.sqrt(logit_variance)[..., None]
    ends = expit(centre + stderr * [-Z_95, Z_95])
    return Estimates(
        value=value,
        interval=ends,
        own_interval=ends,
        percentiles=expit(centre + stderr * ndtri(PERCENTILES)),
        cases=np.broadcast_to(visits[:, None], value.shape),
        prior_cases=np.zeros(value.shape),
    )


def _decoded(fit: HiddenFit, states: Sequence[str], history: History) -> pd.DataFrame:
    """Each firm's likeliest history, with the probability of each of its states."""
    chances = np.take_along_axis(fit.posterior, fit.path[..., None], axis=2)
    columns = {"state": np.array(states)[fit.path.ravel()], "probability": chances.ravel()}
    index = pd.MultiIndex.from_product(
        [history.firms, range(history.periods)], names=["firm", "period"]
    )
    return pd.DataFrame(columns, index=index)
