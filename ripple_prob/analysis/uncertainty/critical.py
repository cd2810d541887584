"""Each firm's chance of being among those whose disruption costs most."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import NamedTuple
from zlib import crc32

import numpy as np
import pandas as pd

from ripple_prob.analysis import outcomes
from ripple_prob.analysis.ripple.results.ranking import MEASURES
from ripple_prob.analysis.uncertainty.design import Design
from ripple_prob.analysis.uncertainty.results.figures import HIGH, LOW
from ripple_prob.analysis.uncertainty.runs import Runs
from ripple_prob.checks import Array
from ripple_prob.errors import counted
from ripple_prob.pgm.posterior import Method, least_certain
from ripple_prob.runtime.settings import Settings

_FOLLOWED = 40  # firms, where there are many more
_FOLLOWED_PER_PLACE = 4
_TRIAL_DRAWS = 4
_MOST_SCREENED = 3000
_EFFORT = 3  # the ranking gets this many times fewer samples than it would as a whole analysis
_TIE = 1e-9
_NOTABLE_MISS = 0.1
_BLURRED = 0.5  # sampling error, as a share of the spread, at which the chances are worth a note


class Critical(NamedTuple):
    """A row for each firm that was followed, and how that was done."""

    table: pd.DataFrame | None
    method: Method


class _Shocks(NamedTuple):
    method: Method
    losses: Array  # [firm]
    stderr: Array


def critical_firms(runs: Runs, design: Design, places: int) -> Critical:
    """Rank the firms at each draw, as `rank` does, and count how often each is in `places`."""
    case = runs.at_means
    firms = np.arange(len(case.names))
    if not case.follows_stock:  # the push rule cannot end the shock of a firm without a chain
        firms = firms[~case.parameters.chainless]
    if not 0 < len(firms) <= _MOST_SCREENED:
        reason = f"more than {_MOST_SCREENED:,} firms" if len(firms) else "no firm with a chain"
        return Critical(None, Method().noted(f"with {reason}, none is ranked at each draw"))
    notes = []
    followed = max(_FOLLOWED, _FOLLOWED_PER_PLACE * places)
    if len(firms) > followed + followed // 2:
        trials = _shocks_at(runs, design.thinned(_TRIAL_DRAWS), firms, effort=_TRIAL_DRAWS)
        tried = np.array([trial.losses for trial in trials])
        notes.append(_of_screening(tried, followed, places))
        firms = firms[_nearest_the_top(tried, followed)]
    shocks = _shocks_at(runs, design, firms)
    losses = np.array([shock.losses for shock in shocks])
    table = _table(design, losses, places)
    table.index = pd.Index(case.names[firms], name="firm", dtype=object)
    table = table.sort_values(["chance", "loss"], ascending=False, kind="stable")
    if _is_blurred(design, shocks, places):
        notes.append(
            "sampling error blurs the order of the critical firms, so it seems less sure than the "
            "ranges make it; more `samples=` would sharpen it"
        )
    return Critical(table, least_certain(shock.method for shock in shocks).noted(*notes))


def _shocks_at(runs: Runs, design: Design, firms: Array, effort: int = 1) -> list[_Shocks]:
    run = partial(_shocks, runs, firms)
    work = partial(runs.each, run, design.points, label="Ranking at each draw")
    return runs.on_one_engine(work, runs=_EFFORT * effort * len(design) * (len(firms) + 1))


def _shocks(runs: Runs, firms: Array, settings: Settings, point: Array) -> _Shocks:
    case = runs.case(point)
    period = min(case.query.last_observed + 1, case.periods - 1)
    # The firms of a draw share their random numbers. The draws do not, or else one lucky order of
    # two close firms would come back at every draw, and look certain.
    own = replace(settings, seed=settings.seed + crc32(point.tobytes()))
    found = outcomes.shock_losses(case, own, list(firms[:, None]), len(case.states) - 1, [period])
    total = np.s_[:, -1, MEASURES.index(case.measure)]
    return _Shocks(
        method=replace(found.method, seed=found.method.seed and settings.seed),
        losses=np.nan_to_num(found.mean[total]),  # a shock that the evidence rules out
        stderr=np.nan_to_num(found.stderr[total]),
    )


def _nearest_the_top(losses: Array, count: int) -> Array:
    """The firms that came nearest to the greatest loss, in any draw of [draw, firm]."""
    best_places = np.argsort(np.argsort(-losses, axis=1, kind="stable"), axis=1).min(axis=0)
    return np.sort(np.lexsort([-losses.mean(axis=0), best_places])[:count])


def _of_screening(losses: Array, count: int, places: int) -> str:
    """The note on trial draws. Leaving out each in turn shows what the choice of firms misses."""
    trials, firms = losses.shape
    note = (
        f"of {firms:,} firms, only the {count} that ranked highest at "
        f"{counted(trials, 'trial draw')} are ranked at the others"
    )
    if trials < 2:
        return note
    is_critical = _within(losses, places)
    found = sum(
        is_critical[trial, _nearest_the_top(np.delete(losses, trial, axis=0), count)].sum()
        for trial in range(trials)
    )
    missed = 1 - found / max(is_critical.sum(), 1)
    if missed < _NOTABLE_MISS or not is_critical.any():
        return note
    return (
        f"{note}; the rest would take about {missed:.0%} of the places, so the chances are too high"
    )


def _table(design: Design, losses: Array, places: int) -> pd.DataFrame:
    is_critical = _within(losses, places)
    columns = {
        "chance": design.mean(is_critical),
        "chance_stderr": design.chance_error(is_critical),
        "chance_first": design.mean(_within(losses, 1)),
        "loss": design.mean(losses),
        "loss_low": design.quantiles(losses, LOW),
        "loss_high": design.quantiles(losses, HIGH),
    }
    return pd.DataFrame(columns)


def _within(losses: Array, places: int) -> Array:
    """[draw, firm]: 1 if it costs something and is in the first `places`. Ties share the last."""
    places = min(places, losses.shape[1])
    cut = np.sort(losses, axis=1)[:, [-places]]
    rounding = _TIE * np.abs(losses).max(axis=1, keepdims=True)
    is_above = losses > cut + rounding
    is_tied = np.abs(losses - cut) <= rounding
    share = (places - is_above.sum(axis=1, keepdims=True)) / is_tied.sum(axis=1, keepdims=True)
    return np.asarray((is_above + is_tied * share) * (losses > rounding))


def _is_blurred(design: Design, shocks: list[_Shocks], places: int) -> bool:
    """Whether the firms about the last place trade places by sampling error as much as by draw."""
    losses = np.array([shock.losses for shock in shocks])
    near = np.argsort(-design.mean(losses))[max(places - 2, 0) : places + 2]
    is_critical = _within(losses, places)[:, near]
    if len(near) < 2 or (is_critical == is_critical[0]).all():
        return False
    gaps = losses[:, near] - losses[:, near].mean(axis=1, keepdims=True)
    noise = design.mean(np.square([shock.stderr[near] for shock in shocks])).sum()
    return bool(noise > _BLURRED**2 * design.variance(gaps).sum())
