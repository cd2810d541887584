"""The ripple metric: what it costs when a firm, or a set of firms, is forced down.

Losses are [shock, period, measure], and the last period holds the total over the horizon.

References
----------
Hosseini, Ivanov and Dolgui (2020), Ripple effect modelling of supplier disruption: integrated
Markov chain and dynamic Bayesian network approach.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Unpack

import numpy as np
import pandas as pd

from ripple_prob.analysis import outcomes
from ripple_prob.analysis.doubts import with_doubts
from ripple_prob.analysis.learning.recorded import HistoryLike, takes_history
from ripple_prob.analysis.result import size_of
from ripple_prob.analysis.ripple.results.ranking import MEASURES, Ranking, loss_table
from ripple_prob.analysis.significance import flagged
from ripple_prob.checks import Array
from ripple_prob.errors import OptionError
from ripple_prob.model.case import Case
from ripple_prob.model.model import Model
from ripple_prob.model.names import Firm, Firms
from ripple_prob.model.scenario import Entries, OutageEntries, ScenarioLike
from ripple_prob.model.spans import Period
from ripple_prob.pgm.answers import Losses
from ripple_prob.pgm.query import state_index
from ripple_prob.runtime.settings import DEFAULT_SAMPLES, Options, Settings
from ripple_prob.text import listing

NOTICEABLE = 0.05  # a loss counts as felt while it is at least this share of its peak

_MANY_SHOCKS = 200
_SAMPLES_FOR_MANY = 2048
_ROUNDING = 1e-13  # a loss under this share of all that there is to lose is none
_LEAST_LOSS = 1e-12  # a smaller one has no peak, and is never felt
_BITS_KEPT = 38
_TOTAL = -1
_CAPACITY = MEASURES.index("capacity")
_RIPPLE = MEASURES.index("ripple")


@takes_history
def rank(
    model: Model,
    firms: Firm | Iterable[Firms] | None = None,
    *,
    target: Firms | None = None,
    state: str | None = None,
    during: Period | Iterable[Period] | None = None,
    scenario: ScenarioLike | None = None,
    evidence: Entries = None,
    do: Entries = None,
    outages: OutageEntries = None,
    history: HistoryLike | None = None,
    **options: Unpack[Options],
) -> Ranking:
    """Force each firm down in turn, and rank them by the loss against the baseline.

    Parameters
    ----------
    model : Model
        The supply network.
    firms : list, optional
        The candidates; by default every firm and hazard. A list among them is one joint shock.
    target : str or list of str, optional
        Count only the loss at this firm, or these firms.
    state : str, optional
        The state that is forced; by default the worst.
    during : int, date, text such as '0+6w' or list, optional
        When it is forced; by default in the period after the last observation, or in period 0.
    scenario, evidence, do, outages : optional
        The baseline, as in `infer`. A shock is added to it as an intervention.
    history : History or DataFrame, optional
        Reports as a table, which add to the evidence. See `infer`.
    **options
        `engine`, `samples`, `seed` and the other engine options of `infer`.

    Returns
    -------
    Ranking

    Raises
    ------
    OptionError
        If there is nothing to shock.
    ModelError, ScenarioError
        If the model has no such firm, or no such period or state.

    References
    ----------
    Hosseini, Ivanov and Dolgui (2020), Ripple effect modelling of supplier disruption:
    integrated Markov chain and dynamic Bayesian network approach.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> model = rp.Model(periods=3, recovery=0.5)
    >>> model.add_firm("plant", value=100)
    >>> model.add_link("chip", "plant", forward=0.8)
    >>> rp.rank(model).ranking["teu_loss"].round().to_dict()
    {'plant': 175.0, 'chip': 144.0}
    """
    case = Case(model, scenario, evidence, do, outages, firms=target)
    groups = _shocked_groups(case, firms)
    forced = len(case.states) - 1 if state is None else state_index(state, case.states, "shock")
    if during is None:
        during = min(case.query.last_observed + 1, case.periods - 1)
    periods = sorted(case.spans.periods(during, "during"))
    notes = _what_follows(case, groups, forced, periods)
    order, losses = _ranked_losses(case, groups, forced, periods, Settings.of(options))
    names = [" + ".join(case.names[groups[shock]]) for shock in order]
    table = _ranking_table(losses, case.measure, first_period=periods[0])
    table.index = pd.Index(names, name="firm", dtype=object)
    return Ranking(
        method=with_doubts(losses.method, case).noted(*notes),
        ranking=flagged(table, f"{case.measure}_loss"),
        measure=case.measure,
        state=case.states[forced],
        during=periods,
        target=None if target is None else case.names[case.included].tolist(),
        ruled_out=table.index[table["teu_loss"].isna()].tolist(),
        _losses=losses,
        _size=size_of(case),
        _last_observed=case.query.last_observed,
    )


@takes_history
def ripple(
    model: Model,
    firms: Firms,
    *,
    target: Firms | None = None,
    state: str | None = None,
    during: Period | Iterable[Period] | None = None,
    scenario: ScenarioLike | None = None,
    evidence: Entries = None,
    do: Entries = None,
    outages: OutageEntries = None,
    history: HistoryLike | None = None,
    **options: Unpack[Options],
) -> Ranking:
    """The loss when one firm, or a set of firms together, is forced down.

    Parameters
    ----------
    model : Model
        The supply network.
    firms : str or list of str
        The firm to force down, or several to force down at once.
    target : str or list of str, optional
        Count only the loss at this firm, or these firms.
    state : str, optional
        The state that is forced; by default the worst.
    during : int, date, text such as '0+6w' or list, optional
        When it is forced; by default in the period after the last observation, or in period 0.
    scenario, evidence, do, outages : optional
        The baseline, as in `infer`. A shock is added to it as an intervention.
    history : History or DataFrame, optional
        Reports as a table, which add to the evidence. See `infer`.
    **options
        `engine`, `samples`, `seed` and the other engine options of `infer`.

    Returns
    -------
    Ranking
        With one row. Its `over_time()` has the loss in each period.

    Raises
    ------
    OptionError, ModelError, ScenarioError
        As `rank` does.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> model = rp.Model(periods=3, recovery=0.5)
    >>> model.add_firm("plant", value=100)
    >>> model.add_link("chip", "plant", forward=0.8)
    >>> rp.ripple(model, "chip").over_time()["teu_loss"].round().tolist()
    [0.0, 80.0, 64.0]
    """
    return rank(
        model,
        [firms],
        target=target,
        state=state,
        during=during,
        scenario=scenario,
        evidence=evidence,
        do=do,
        outages=outages,
        **options,
    )


def _shocked_groups(case: Case, firms: Firm | Iterable[Firms] | None) -> list[Array]:
    """The positions of the firms in each shock."""
    if firms is None:
        groups = list(np.arange(len(case.names))[:, None])
    elif isinstance(firms, Iterable) and not isinstance(firms, str):
        groups = [case.model.positions_of(group, "shock") for group in firms]
    else:
        groups = [case.model.positions_of(firms, "shock")]
    if not groups or any(len(group) == 0 for group in groups):
        raise OptionError("firms: found nothing to shock, expected at least one firm")
    return groups


def _what_follows(case: Case, groups: list[Array], state: int, periods: list[int]) -> list[str]:
    """After its shock a firm recovers by its chain. A planner's own plants often have none."""
    shocked = np.unique(np.concatenate(groups))
    chainless = shocked[case.parameters.chainless[shocked]]
    is_never_released = len(periods) == case.periods - periods[0]
    if state == 0 or is_never_released:
        return []
    if not case.follows_stock:
        case.parameters.require_chains(chainless)
        return []
    notes = []
    if len(chainless) < len(shocked):
        notes.append(
            "a firm is held down for the shock and then takes its time to recover, so it is out "
            "for longer; survive and `outages=` follow an outage that ends"
        )
    if len(chainless):
        names = listing(case.names[chainless].tolist())
        notes.append(f"no time to recover is given for {names}, so a shock there simply ends")
    return notes


def _ranked_losses(
    case: Case, groups: list[Array], state: int, periods: list[int], settings: Settings
) -> tuple[Array, Losses]:
    """The order of the shocks, worst first, and their losses in that order."""
    usual = _SAMPLES_FOR_MANY if len(groups) > _MANY_SHOCKS else DEFAULT_SAMPLES
    settings = outcomes.sized(settings, case, runs=len(groups), usual=usual)
    losses = outcomes.shock_losses(case, settings, groups, state, periods)
    scores = [case.utility, case.high_service, case.capacity, case.capacity]  # as in `MEASURES`
    totals = losses.mean[:, _TOTAL]
    totals[:] = _without_last_bits(totals)
    # The last key sorts first, so capacity only breaks ties.
    order = np.lexsort([-totals[:, _CAPACITY], -totals[:, MEASURES.index(case.measure)]])
    rounding = _ROUNDING * np.abs([case.ceiling(score) for score in scores])
    method = losses.method
    some_shock_helps = (totals[:, _CAPACITY] < -rounding[_CAPACITY]).any()
    if case.query.last_observed >= periods[0] and some_shock_helps:
        method = method.warned(
            "a shock can explain away evidence from its own period on, which shows as a negative "
            "loss; for shocks still to come, set `during=` after the last observation"
        )
    mean = np.where(np.abs(losses.mean) < rounding, 0, losses.mean)
    return order, replace(losses, method=method, mean=mean[order], stderr=losses.stderr[order])


def _without_last_bits(losses: Array) -> Array:
    """So that losses which differ by rounding alone tie, and keep the model's order."""
    mantissas, exponents = np.frexp(losses)
    return np.asarray(np.ldexp(np.round(mantissas * 2.0**_BITS_KEPT), exponents - _BITS_KEPT))


def _ranking_table(losses: Losses, measure: str, first_period: int) -> pd.DataFrame:
    """A row per shock: its total losses, its peak, and its timing."""
    table = loss_table(losses, np.s_[:, _TOTAL])
    curves = np.nan_to_num(losses.mean[:, first_period:_TOTAL])
    ranked_by = MEASURES.index(measure)
    peak_periods = first_period + curves[:, :, ranked_by].argmax(axis=1)
    at_peak = (np.arange(len(table)), peak_periods, ranked_by)
    table["peak_loss"] = losses.mean[at_peak]
    if not losses.method.exact:
        table["peak_loss_stderr"] = losses.stderr[at_peak]
    table["peak_period"] = _periods_where(table["peak_loss"] > _LEAST_LOSS, peak_periods)
    table["time_to_feel"] = _time_to_feel(curves[:, :, _RIPPLE])
    table["time_to_recover"] = _time_to_recover(curves[:, :, _CAPACITY])
    return table


def _time_to_feel(curves: Array) -> pd.Series:
    """Periods until each [shock, period] curve is first noticeable; missing if it never is."""
    felt = _noticeable(curves)
    return _periods_where(felt.any(axis=1), felt.argmax(axis=1))


def _time_to_recover(curves: Array) -> pd.Series:
    """Periods until each curve is noticeable no more; missing if the horizon ends first."""
    felt = _noticeable(curves)
    calm_at_end = felt[:, ::-1].argmax(axis=1)
    recovers = felt.any(axis=1) & ~felt[:, -1]
    return _periods_where(recovers, felt.shape[1] - calm_at_end)


def _noticeable(curves: Array) -> Array:
    peaks = curves.max(axis=1, keepdims=True)
    return np.asarray((curves >= NOTICEABLE * peaks) & (curves > _LEAST_LOSS))


def _periods_where(known: Array | pd.Series, periods: Array) -> pd.Series:
    return pd.Series(periods, dtype="Int64").where(known)
