"""Which learned ranges are one unknown, and so share a name.

Ranges are either independent or one unknown. A partly pooled estimate lies in between, and goes
with the side that gives it most of its weight: its own records, or those of the others.
"""

from __future__ import annotations

from collections import Counter

import numpy as np

from ripple_prob.analysis.learning.estimation import Estimates
from ripple_prob.analysis.learning.records import Layout
from ripple_prob.analysis.learning.rows import move_fields
from ripple_prob.checks import Array
from ripple_prob.io.history import MISSING, History
from ripple_prob.model.compile import Pushes
from ripple_prob.model.model import Model
from ripple_prob.model.parameters import Parameters


def chain_names(model: Model, history: History, layout: Layout, chains: Estimates) -> Array:
    """[firm, from, to]: the name of each entry's range, or `None`."""
    fields = np.broadcast_to(move_fields(history.labels), chains.value.shape)
    names = np.full(fields.shape, None)
    if model.changes:
        # A figure that outlasts the changes is written twice, and must stay one unknown.
        names = fields + " of " + history.firms.astype(object)[:, None, None]
    own_cases = chains.cases * _recorded_shares(history, layout)[:, None, None]
    return _with_pooled(names, fields, own_cases < chains.prior_cases)


def strength_names(
    model: Model,
    history: History,
    layout: Layout,
    causes: Pushes,
    link_rows: Array,
    strengths: Estimates,
) -> Array:
    """[cause]: the name of each strength's range, or `None`. A part's sources have the same."""
    if not len(link_rows):
        return np.full(0, None)
    fields = np.where(causes.is_backward, "backward", "forward")
    names = _part_names(model)[link_rows[causes.link]]
    names[causes.is_backward] = None
    recorded = _recorded_shares(history, layout)
    of_sources = np.multiply.reduceat(recorded[layout.causes.cause_parent], layout.first_cause)
    own_cases = strengths.cases * (recorded[layout.target] * of_sources)[layout.push]
    is_pooled = (own_cases < strengths.prior_cases) & (strengths.value > 0)
    return _with_pooled(names, fields, is_pooled)


def _recorded_shares(history: History, layout: Layout) -> Array:
    """[firm]: the share of its cases that were recorded, since those of filled gaps count too."""
    return np.where(layout.linked, (history.records != MISSING).mean(axis=0), 1)


def _part_names(model: Model) -> Array:
    """[link]: a name for the strength of its part, if that has several sources."""
    given = Parameters(model)
    keys = list(zip(given.parts, model.names[given.customers], strict=True))
    sources = Counter(keys)
    names = np.full(len(keys), None)
    for link, (part, customer) in enumerate(keys):
        if part is not None and sources[part, customer] > 1:
            names[link] = f"forward of {part} at {customer}"
    return names


def _with_pooled(names: Array, fields: Array, is_pooled: Array) -> Array:
    """`names`, with one for all the pooled figures of each field that has several."""
    names = names.copy()
    for field in set(fields[is_pooled]):
        members = is_pooled & (fields == field)
        if members.sum() > 1:
            names[members] = f"pooled {field}"
    return names
