"""From records to a model, with intervals and a word on what the records cannot tell."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from ripple_prob import checks
from ripple_prob.analysis.inference import Inference, infer
from ripple_prob.analysis.result import Result, Shown, Summary
from ripple_prob.checks import Z_95, Array
from ripple_prob.errors import ModelError, OptionError, counted, shown, unknown
from ripple_prob.model import fields as f
from ripple_prob.model.case import Case, require_model
from ripple_prob.model.compile import gather_pushes
from ripple_prob.model.figures import Figures
from ripple_prob.model.history import MISSING, History
from ripple_prob.model.model import Model
from ripple_prob.model.scenario import Scenario
from ripple_prob.pgm.posterior import Method
from ripple_prob.pgm.settings import Options, Settings

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

USUAL_HORIZON = 12
# A figure counts as not identified if its own records leave an interval wider than this.
WIDEST_IDENTIFIED = 0.6
_COLUMNS = ["field", "firm", "customer", "estimate", "low", "high", "cases", "identified", "reason"]
_ALL_FIRMS = "every firm"


@dataclass(frozen=True, eq=False, repr=False)
class Learned(Result):
    """The answer of `learn`. It is `exact` unless gaps or starting points were drawn at random.

    Attributes
    ----------
    parameters
        Each figure's `estimate`, its 95% interval from `low` to `high`, the `cases` in which it
        was at stake, whether its own records have `identified` it, and if not the `reason`.
    decoded
        With hidden states: each firm's likeliest `state` in each period, and its `probability`.
    """

    parameters: pd.DataFrame
    decoded: pd.DataFrame | None
    notes: list[str]
    _model: Model

    @property
    def model(self) -> Model:
        return self._model

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"model": self._model.to_dict()}

    def summary(self, top: int = 20) -> Summary:
        table = self.parameters.drop(columns=["field", "firm", "customer"])
        known, open_ = (
            table[table["identified"] == flag].drop(columns="identified") for flag in (True, False)
        )
        blocks: Summary = [
            f"Learned {counted(len(table), 'figure')}"
            + (f" (seed {self.seed})" if self.seed is not None else ""),
            *self.notes,
        ]
        blocks += (
            [Shown.of("Estimates with 95% intervals", known.drop(columns="reason"), top)]
            if len(known)
            else []
        )
        return blocks + (
            [Shown.of("Not identified by their own records", open_, top)] if len(open_) else []
        )

    def plot(self, top: int = 40) -> Figure:
        from ripple_prob import charts

        table = self.parameters.head(top)
        chart = charts.bars(
            table[["estimate"]],
            "Estimates with 95% intervals (pale: not identified)",
            "probability",
        )
        reach = {
            "array": (table["high"] - table["estimate"]).tolist(),
            "arrayminus": (table["estimate"] - table["low"]).tolist(),
            "thickness": 1,
        }
        return chart.update_traces(
            error_x=reach, marker_opacity=np.where(table["identified"], 1, 0.35).tolist()
        )


def learn(
    history: History | pd.DataFrame,
    links: Model | None = None,
    *,
    backward: bool = True,
    pool: bool = True,
    hidden_states: int | None = None,
    periods: int | None = None,
    **options: Unpack[Options],
) -> Learned:
    """Learn each firm's chain, and the strength of each link, from records.

    Parameters
    ----------
    history
        A `History`, or a table that `History.from_table` reads as it stands.
    links
        A model that says who supplies whom. Its other fields are kept in the learned model.
    backward
        Whether to learn backward strengths too. If not, they are taken to be 0.
    pool
        Lean each estimate towards those of the other firms or links, as far as they are alike.
    hidden_states
        Take the records as service levels, behind which lies a chain of this many states. Records
        of `service` are always taken so, with two states by default. Needs the extra `hmm`.
    periods
        The horizon of the learned model; by default that of `links`, or 12.
    """
    history = history if isinstance(history, History) else History.from_table(history)
    settings = Settings.of(options)
    if history.periods < 2:
        raise ModelError("the records cover one period, so they hold no change to learn from")
    model = Model() if links is None else require_model(links).copy()
    model.periods = periods or model.periods or USUAL_HORIZON
    if hidden_states is not None or history.kind == "service":
        if len(model.link_columns):
            raise OptionError(
                "link strengths cannot be learned from hidden states; leave out the links"
            )
        size = checks.whole(
            2 if hidden_states is None else hidden_states, "hidden_states", 2, 4, OptionError
        )
        return _learn_hidden(history, model, size, settings)
    return _learn_observed(history, model, backward, pool, settings)


def forecast(
    model: Model, history: History | pd.DataFrame, *, scenario: Any = None, **keywords: Any
) -> Inference:
    """`infer` with the records as evidence, and the model's horizon added after them.

    Periods count from the first record, so the forecast starts at `history.periods`.
    """
    history = history if isinstance(history, History) else History.from_table(history)
    longer = require_model(model).copy()
    longer.periods = history.periods + Figures(model).periods
    return infer(longer, scenario=history.as_evidence(model) + Scenario.of(scenario), **keywords)


def _row(
    field: str,
    owner: tuple[str, str | None],
    value: float,
    variances: tuple[Any, Any],
    cases: float,
    reason: str,
) -> list[Any]:
    (low, high), (own_low, own_high) = (
        expit(logit(value) + np.array([-1, 1]) * Z_95 * np.sqrt(v)) for v in variances
    )
    reason = reason or ("too few cases" if own_high - own_low > WIDEST_IDENTIFIED else "")
    return [field, *owner, value, low, high, round(cases), not reason, reason]


def _chain_rows(
    name: str, states: tuple[str, ...], chain: Array, variances: tuple[Array, Array], cases: Array
) -> Iterator[list[Any]]:
    for i, j in zip(*np.nonzero(1 - np.eye(len(states))), strict=True):
        field = (
            ("failure", "recovery")[i]
            if len(states) == 2
            else f"transition {states[i]} to {states[j]}"
        )
        reason = f"never seen to stay or leave {states[i]}" if cases[i] < 0.5 else ""
        yield _row(
            field,
            (name, None),
            chain[i, j],
            (variances[0][i, j], variances[1][i, j]),
            cases[i],
            reason,
        )


def _chain_fields(chain: Array) -> dict[str, Any]:
    return (
        {"failure": chain[0, 1], "recovery": chain[1, 0]}
        if len(chain) == 2
        else {"transition": chain}
    )


def _finished(
    method: Method,
    rows: list[list[Any]],
    decoded: pd.DataFrame | None,
    notes: list[str],
    model: Model,
    history: History,
) -> Learned:
    table = pd.DataFrame(rows, columns=_COLUMNS)
    labels = [
        f"{firm}{f' → {customer}' if customer else ''}: {field}"
        for field, firm, customer, *_ in rows
    ]
    table.index = pd.Index(labels, name="parameter")
    model.description = (
        f"Learned from {counted(int((history.records >= 0).sum()), 'record')} "
        f"over {counted(history.periods, 'period')}."
    )
    if open_ := int((~table["identified"]).sum()):
        model.description += (
            f" {open_:,} of the figures rest on other firms' records "
            f"or on the prior, not on their own."
        )
    return Learned(method, table, decoded, notes, model)


def _learn_observed(
    history: History, model: Model, backward: bool, pool: bool, settings: Settings
) -> Learned:
    from ripple_prob.analysis.learning.estimation import estimate

    states, names, notes = history.labels, set(history.firms), []
    if model.given_states not in (None, states):
        raise ModelError(
            f"the model's states are {shown(model.given_states)} and the "
            f"records' {shown(states)}; set --states"
        )
    if len(model.names) and not names & set(model.names):
        raise ModelError(
            f"no firm of the records is in the links: "
            f"{unknown('firm', history.firms[0], model.names)}"
        )
    # A stand-in with the links among recorded firms gives the structure that is fitted.
    shape = Model(
        history.periods, states=states, recovery=0.5, forward=0.5, backward=0.5 * backward
    )
    known, link_rows = Figures(model) if len(model.names) else None, []
    for name in history.firms:
        shape.add_firm(name)
    for row, ends in enumerate(zip(*(model.names[end] for end in model.link_ends), strict=True)):
        if known and set(ends) <= names:
            hazard: dict[str, Any] = {"backward": 0} if known.hazards[known.suppliers[row]] else {}
            shape.add_link(
                *ends,
                lag=known.lags[row],
                buffer=known.buffers[row],
                part=known.parts[row],
                **hazard,
            )
            link_rows.append(row)
    if absent := [name for name in model.names if name not in names]:
        notes.append(
            f"No records of {shown(absent)}: these firms and their links keep the figures given, "
            f"and their effect is counted as their partners' own."
        )
    case = Case(shape)
    pushes = gather_pushes(case.figures, case.network.keys)
    fit, imputed = estimate(case.network, history.records, pushes.is_backward, pool, settings)
    model.given_states = states
    rows: list[list[Any]] = []
    for firm, name in enumerate(history.firms):
        if name not in model.positions:
            model.add_firm(name)
        seen = (
            np.bincount(
                history.records[:, firm][history.records[:, firm] != MISSING], minlength=len(states)
            )
            + 0.5
        )
        cleared = dict.fromkeys(field for kind in f.CHAIN_KINDS for field in kind)
        model.firm_columns.assign(model.position(name), cleared)
        model.update_firm(name, initial=seen / seen.sum(), **_chain_fields(fit.rows.moves[firm]))
        variances = fit.variance.moves[firm], fit.unpooled_variance.moves[firm]
        rows += _chain_rows(
            name, states, fit.rows.moves[firm], variances, fit.counts.moves[firm].sum(axis=1)
        )
    model.link_columns.assign(np.array(link_rows, dtype=int), {"backward": 0.0})
    sources = history.firms[pushes.columns["cause_parent"]]
    for cause in np.lexsort([pushes.link, pushes.is_backward]):
        link, field = pushes.link[cause], "backward" if pushes.is_backward[cause] else "forward"
        value, cases = float(fit.rows.pushes[cause, 0]), fit.counts.pushes[cause].sum()
        model.link_columns.assign(link_rows[link], {field: value})
        reason = (
            f"never exposed to {sources[cause]}"
            if cases < 0.5
            else f"cannot be told from the push of {sources[fit.rival[cause]]}"
            if fit.rival[cause] >= 0
            else ""
        )
        ends = (
            history.firms[case.figures.suppliers[link]],
            history.firms[case.figures.customers[link]],
        )
        rows.append(
            _row(
                field,
                ends,
                value,
                (fit.variance.pushes[cause, 0], fit.unpooled_variance.pushes[cause, 0]),
                cases,
                reason,
            )
        )
    return _finished(
        Method("sampling", seed=settings.seed) if imputed else Method(),
        rows,
        None,
        notes,
        model,
        history,
    )


def _learn_hidden(history: History, model: Model, size: int, settings: Settings) -> Learned:
    from ripple_prob.analysis.learning.hidden import fit_hidden

    if history.kind == "state" or len(history.labels) != len(f.LEVELS):
        raise OptionError("hidden states need records of service, or fill rates with two bands")
    fit = fit_hidden(history.records, size, len(f.LEVELS), settings)
    model.given_states = states = Model(capacity=[1] * size).states
    visits = fit.posterior[history.records.T >= 0].sum(axis=0)
    for name in history.firms:
        fields: dict[str, Any] = _chain_fields(fit.chain) | {
            "service": fit.service[:, ::-1],
            "initial": (visits + 0.5) / (visits + 0.5).sum(),
        }
        (model.update_firm if name in model.positions else model.add_firm)(name, **fields)
    rows = list(_chain_rows(_ALL_FIRMS, states, fit.chain, (fit.chain_variance,) * 2, visits))
    for (state, level), value in np.ndenumerate(fit.service):
        field = f"service {f.LEVELS[::-1][level]} if {states[state]}"
        rows.append(
            _row(
                field,
                (_ALL_FIRMS, None),
                value,
                (fit.service_variance[state, level],) * 2,
                visits[state],
                "",
            )
        )
    chances = np.take_along_axis(fit.posterior, fit.path[..., None], axis=2)
    index = pd.MultiIndex.from_product(
        [history.firms, range(history.periods)], names=["firm", "period"]
    )
    decoded = pd.DataFrame(
        {"state": np.array(states)[fit.path.ravel()], "probability": chances.ravel()}, index
    )
    notes = ["All firms share one hidden chain and one service table."]
    return _finished(Method("sampling", seed=settings.seed), rows, decoded, notes, model, history)
