"""From records to a model, with intervals and a word on what the records cannot tell."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from ripple_prob import checks
from ripple_prob.analysis.learning.downtime import compare_downtime, downtime_warning, percent
from ripple_prob.analysis.learning.estimation import Estimates, Estimation, estimate
from ripple_prob.analysis.learning.records import Layout
from ripple_prob.analysis.result import Result, Shown, Summary
from ripple_prob.checks import Z_95, Array
from ripple_prob.errors import ModelError, OptionError, counted, shown, unknown
from ripple_prob.io.history import History
from ripple_prob.model import fields as f
from ripple_prob.model.case import Case, require_model
from ripple_prob.model.compile import Pushes, gather_pushes
from ripple_prob.model.fields import ONE_DRAW
from ripple_prob.model.model import Model
from ripple_prob.model.parameters import Parameters
from ripple_prob.pgm.posterior import Method
from ripple_prob.runtime.settings import Options, Settings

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
    downtime
        The share of time outside the best state, in the `records` and in the `model` left to
        itself, with `model_stderr`. With hidden states, that of the records is inferred.
    """

    parameters: pd.DataFrame
    decoded: pd.DataFrame | None
    notes: list[str]
    _model: Model
    downtime: pd.Series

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
            f"Downtime: {percent(self.downtime['records'])} in the records"
            f"{'' if self.decoded is None else ' (inferred from service)'}, "
            f"{percent(self.downtime['model'])} in the learned model",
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

    An effect that the records do not support is 0.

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
        Without it, the others count as a single record.
    hidden_states
        Take the records as service levels, behind which lies a chain of this many states. Records
        of `service` are always taken so, with two states by default. Needs the extra `hmm`.
    periods
        The horizon of the learned model; by default that of `links`, or 12.

    Returns
    -------
    Learned
        The `model`, its `parameters` with intervals, and its `downtime` beside the records'.

    Warns
    -----
    RippleWarning
        If the two downtimes differ by more than a factor of 1.5.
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


def _row(
    field: str, owner: tuple[str, str | None], figures: Estimates, at: Any, reason: str = ""
) -> list[Any]:
    if not reason and np.ptp(figures.own_interval[at]) > WIDEST_IDENTIFIED:
        reason = "too few cases"
    low, high = figures.interval[at]
    cases = round(float(figures.cases[at]))
    return [field, *owner, float(figures.value[at]), low, high, cases, not reason, reason]


def _chain_rows(
    name: str, states: tuple[str, ...], chains: Estimates, *firm: int
) -> Iterator[list[Any]]:
    for i, j in zip(*np.nonzero(1 - np.eye(len(states))), strict=True):
        field = (
            ("failure", "recovery")[i]
            if len(states) == 2
            else f"transition {states[i]} to {states[j]}"
        )
        at = (*firm, i, j)
        reason = f"never seen to stay or leave {states[i]}" if chains.cases[at] < 0.5 else ""
        yield _row(field, (name, None), chains, at, reason)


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
    downtime: pd.Series,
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
    if warning := downtime_warning(downtime, history):
        method = method.warned(warning)
    return Learned(method, table, decoded, notes, model, downtime)


def _learn_observed(
    history: History, model: Model, backward: bool, pool: bool, settings: Settings
) -> Learned:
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
    if absent := [name for name in model.names if name not in names]:
        notes.append(
            f"No records of {shown(absent)}: these firms and their links keep the figures given, "
            f"and their effect is counted as their partners' own."
        )
    shape, link_rows = _recorded_part(history, model, backward)
    case = Case(shape)
    causes = gather_pushes(case.parameters, case.network.keys)
    layout = Layout.of(case.network)
    is_backward = causes.is_backward[layout.opener]
    fit = estimate(case.network, layout, history.records, is_backward, pool, settings)

    model.given_states = states
    rows: list[list[Any]] = []
    given_changes = len(model.changes)
    cleared = dict.fromkeys(field for kind in f.CHAIN_KINDS for field in kind)
    for firm, name in enumerate(history.firms):
        if name not in model.positions:
            model.add_firm(name)
        model.firm_columns.assign(model.position(name), cleared)
        model.update_firm(name, initial=fit.shares[firm], **_chain_fields(fit.chains.value[firm]))
        rows += _chain_rows(name, states, fit.chains, firm)
    if len(model.changes) > given_changes:
        notes.append("The learned failure and recovery hold in every period, over any 'changes'.")

    one_draw = model.second_sources == ONE_DRAW
    strengths = _strengths_by_cause(fit.strengths, layout, one_draw)
    reasons = _reasons_by_cause(fit, layout, history.firms, one_draw)
    model.link_columns.assign(link_rows, {"backward": 0.0})
    for cause in np.lexsort([causes.link, causes.is_backward]):
        row = link_rows[causes.link[cause]]
        field = "backward" if causes.is_backward[cause] else "forward"
        model.link_columns.assign(row, {field: float(strengths.value[cause])})
        supplier, customer = (model.names[end[row]] for end in model.link_ends)
        rows.append(_row(field, (supplier, customer), strengths, cause, reasons[cause]))
    notes += _complete_parts(model, link_rows, one_draw)
    notes += _unsupported_notes(strengths.value, causes)

    method = Method("sampling", seed=settings.seed) if fit.imputed else Method()
    downtime = compare_downtime(model, history, (history.records > 0).sum(), settings)
    return _finished(method, rows, None, notes, model, history, downtime)


def _recorded_part(history: History, model: Model, backward: bool) -> tuple[Model, Array]:
    """A stand-in with the links among recorded firms, and the rows of those links in `model`."""
    shape = Model(
        history.periods,
        states=history.labels,
        recovery=0.5,
        forward=0.5,
        backward=0.5 if backward else 0,
    )
    for name in history.firms:
        shape.add_firm(name)
    if not len(model.link_columns):
        return shape, np.empty(0, dtype=int)
    known = Parameters(model)
    recorded = np.array([name in shape.positions for name in model.names])
    link_rows = np.flatnonzero(recorded[known.suppliers] & recorded[known.customers])
    for row in link_rows:
        hazard: dict[str, Any] = {"backward": 0} if known.hazards[known.suppliers[row]] else {}
        shape.add_link(
            model.names[known.suppliers[row]],
            model.names[known.customers[row]],
            lag=known.lags[row],
            buffer=known.buffers[row],
            part=known.parts[row],
            **hazard,
        )
    return shape, link_rows


def _strengths_by_cause(pushes: Estimates, layout: Layout, one_draw: bool) -> Estimates:
    """A part's strength on each of its links; under separate draws, equal factors of it."""
    strengths = Estimates(*(column[layout.push] for column in pushes))
    if one_draw:
        return strengths
    sources = np.bincount(layout.push)[layout.push]
    # Only the product shows, so any one factor may be as high as 1.
    strengths.interval[sources > 1, 1] = 1
    return strengths._replace(value=strengths.value ** (1 / sources))


def _reasons_by_cause(fit: Estimation, layout: Layout, firms: Array, one_draw: bool) -> list[str]:
    """Why a link's own records cannot identify it, other than being few."""
    sources = firms[layout.causes.cause_parent]
    sizes = np.bincount(layout.push)
    reasons = []
    for cause, push in enumerate(layout.push):
        group = range(layout.opener[push], layout.opener[push] + sizes[push])
        rivals = [] if one_draw else [other for other in group if other != cause]
        if fit.rival[push] >= 0:
            rivals.append(layout.opener[fit.rival[push]])
        if fit.strengths.cases[push] < 0.5:
            reasons.append(f"never exposed to {' and '.join(sources[group])}")
        elif rivals:
            reasons.append(f"cannot be told from the push of {sources[rivals[0]]}")
        else:
            reasons.append("")
    return reasons


def _complete_parts(model: Model, link_rows: Array, one_draw: bool) -> list[str]:
    """Deal with the parts that have both recorded and unrecorded sources, and say so."""
    known = Parameters(model)
    forward = known.numbers("forward")
    learned = {(known.customers[row], known.parts[row]): forward[row] for row in link_rows}
    incomplete = set()
    for row in np.setdiff1d(np.arange(len(forward)), link_rows):
        part = (known.customers[row], known.parts[row])
        if known.parts[row] is not None and part in learned:
            incomplete.add(f"{known.parts[row]} at {model.names[known.customers[row]]}")
            if one_draw:
                model.link_columns.assign(row, {"forward": float(learned[part])})
    if not incomplete:
        return []
    return [
        f"Some sources of {shown(sorted(incomplete))} have no records. The part's strength is "
        f"learned from the others alone{', and put on all its links' if one_draw else ''}, so it "
        "may be too low."
    ]


def _unsupported_notes(strengths: Array, causes: Pushes) -> list[str]:
    notes = []
    for field, side in (("forward", ~causes.is_backward), ("backward", causes.is_backward)):
        if zeros := int((strengths[side] == 0).sum()):
            notes.append(
                f"The records support no {field} effect on {zeros:,} of "
                f"{counted(int(side.sum()), 'link')}, so it is 0 there."
            )
    return notes


def _from_logits(value: Array, variance: Array, visits: Array) -> Estimates:
    """Figures [state, outcome] with normal intervals in their logits."""
    ends = expit(logit(value)[..., None] + Z_95 * np.sqrt(variance)[..., None] * [-1, 1])
    cases = np.broadcast_to(visits[:, None], value.shape)
    return Estimates(value=value, interval=ends, own_interval=ends, cases=cases)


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
    chain = _from_logits(fit.chain, fit.chain_variance, visits)
    service = _from_logits(fit.service, fit.service_variance, visits)
    rows = list(_chain_rows(_ALL_FIRMS, states, chain))
    for state, level in np.ndindex(fit.service.shape):
        field = f"service {f.LEVELS[::-1][level]} if {states[state]}"
        rows.append(_row(field, (_ALL_FIRMS, None), service, (state, level)))
    chances = np.take_along_axis(fit.posterior, fit.path[..., None], axis=2)
    index = pd.MultiIndex.from_product(
        [history.firms, range(history.periods)], names=["firm", "period"]
    )
    decoded = pd.DataFrame(
        {"state": np.array(states)[fit.path.ravel()], "probability": chances.ravel()}, index
    )
    notes = ["All firms share one hidden chain and one service table."]
    method = Method("sampling", seed=settings.seed)
    downtime = compare_downtime(model, history, visits[1:].sum(), settings)
    return _finished(method, rows, decoded, notes, model, history, downtime)
