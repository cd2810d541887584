"""Where observed trouble began: how much the evidence adds to each firm's own failures.

An *onset* is a firm's failing by itself, rather than being pushed. A firm's *blame* is the
posterior number of its onsets less the prior number, over the periods in which an onset could
have reached an observation.
"""

from __future__ import annotations

import numpy as np
import pandas as pd

from ripple_prob.analysis.result import with_errors
from ripple_prob.checks import Array
from ripple_prob.model.case import Case
from ripple_prob.pgm import queries
from ripple_prob.pgm.answers import OnsetChances
from ripple_prob.pgm.network import Slice
from ripple_prob.pgm.onsets import onset_chances
from ripple_prob.pgm.posterior import Method
from ripple_prob.runtime.settings import Settings

# A posterior that differs from its prior by less than this share of it differs by rounding alone.
_ROUNDING = 1e-12


def reaches_evidence(case: Case) -> Array:
    """[period, firm]: whether being down then can have changed an observation.

    These are the observations' ancestors in the unrolled network, found from the last period back.
    """
    network = case.network
    reaches = np.zeros((case.query.last_observed + 1, len(network)), dtype=bool)
    for cell in case.query.reports:
        reaches[cell] = True
    for period in reversed(range(len(reaches))):
        part = network.slice_at(period)
        parents, children, shortest, longest = part.arcs()
        forced = [firm for when, firm in case.query.forced if when == period]
        live = _acting_arcs(part, period) & ~np.isin(children, forced)
        while True:  # along a chain of links with lag 0
            carrying = live & reaches[period, children]
            new = carrying & (shortest == 0) & ~reaches[period, parents]
            if not new.any():
                break
            reaches[period, parents[new]] = True
        for lag in range(1, int(longest[carrying].max(initial=0)) + 1):
            at_this_lag = carrying & (shortest <= lag) & (lag <= longest)
            reaches[period - lag, parents[at_this_lag]] = True
    return reaches[:, : len(case.names)]


def blame_table(case: Case, in_time: Array, settings: Settings) -> tuple[pd.DataFrame, Method]:
    """The blame of every firm that can fail by itself in time, most first.

    `in_time` is [period, firm], from `reaches_evidence`.
    """
    prior = onset_chances(case.network, np.arange(len(case.names)), range(len(in_time)))
    possible = in_time & (prior > 0)
    for period, firm in case.query.forced:
        if period < len(possible):
            possible[period, firm] = False
    suspects = np.flatnonzero(possible.any(axis=0))
    if len(suspects) == 0:
        columns = ["blame", "period", "probability", "prior"]
        nobody = pd.Index([], name="firm", dtype=object)
        return pd.DataFrame(index=nobody, columns=columns, dtype=float), Method()
    onsets = queries.onsets(case.network, case.query, settings, suspects)
    table = _excess_onsets(onsets, prior[:, suspects], possible[:, suspects])
    table.index = pd.Index(case.names[suspects], name="firm")
    return table.sort_values("blame", ascending=False, kind="stable"), onsets.method


def _acting_arcs(part: Slice, period: int) -> Array:
    """A mask of the slice's arcs that can act in this period."""
    pushing = (part.cause_strength > 0) | (part.cause_row >= 0)
    # A push needs its whole window to lie inside the horizon.
    pushing &= part.cause_lag + part.cause_window <= period
    return np.concatenate([part.parent_lag <= period, pushing])


def _excess_onsets(onsets: OnsetChances, prior: Array, possible: Array) -> pd.DataFrame:
    """A row per firm: its blame, and the onset that gains most. The arrays are [period, firm]."""
    excess = np.where(possible, onsets.chances - prior, 0)
    excess[np.abs(excess) <= _ROUNDING * prior] = 0
    blame = excess.sum(axis=0)
    blame_errors = np.linalg.norm(np.where(possible, onsets.stderr, 0), axis=0)
    likeliest_period = np.where(possible, excess, -np.inf).argmax(axis=0)
    likeliest = (likeliest_period, np.arange(len(blame)))
    table = with_errors(
        names=["blame", "probability"],
        values=[blame, onsets.chances[likeliest]],
        errors=[blame_errors, onsets.stderr[likeliest]],
        method=onsets.method,
    )
    table.insert(1, "period", likeliest_period)
    table["prior"] = prior[likeliest]
    return table
