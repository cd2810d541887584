"""Learn from recorded states: each firm's chain, and the strength of each link."""

from __future__ import annotations

from itertools import chain
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from ripple_prob.analysis.learning.estimation import NO_CASES, Estimates, Estimation, estimate
from ripple_prob.analysis.learning.information import NO_RIVAL
from ripple_prob.analysis.learning.ranged import (
    Stated,
    range_notes,
    ranged_chains,
    ranged_figures,
    zero_notes,
)
from ripple_prob.analysis.learning.records import Layout
from ripple_prob.analysis.learning.rows import Outcome, Row, chain_fields, chain_rows
from ripple_prob.analysis.learning.sharing import chain_names, strength_names
from ripple_prob.checks import Array
from ripple_prob.errors import ModelError, counted, shown, unknown
from ripple_prob.io.history import History
from ripple_prob.model.case import Case
from ripple_prob.model.compile import Pushes, gather_pushes
from ripple_prob.model.fields import CHAIN_KINDS, ONE_DRAW
from ripple_prob.model.model import Model
from ripple_prob.model.parameters import Parameters
from ripple_prob.pgm.posterior import Method
from ripple_prob.runtime.settings import Settings

_PLACEHOLDER = 0.5  # any figure above 0 gives a network of the right shape


def learn_from_states(
    history: History, model: Model, *, backward: bool, pool: bool, ranges: bool, settings: Settings
) -> Outcome:
    """Write the learned figures into `model`, which says who supplies whom."""
    _check_records_fit(history, model)
    notes = _unrecorded_notes(history, model)

    skeleton, link_rows = _recorded_skeleton(history, model, backward)
    case = Case(skeleton)
    causes = gather_pushes(case.parameters, case.network.keys)
    layout = Layout.of(case.network)
    is_backward = causes.is_backward[layout.first_cause]
    # The matrices are small, so more threads only wait on each other, worst on a busy machine.
    with threadpool_limits(1, user_api="blas"):
        fit = estimate(
            case.network, layout, history.records, is_backward, pool=pool, settings=settings
        )

    one_draw = model.second_sources == ONE_DRAW
    strengths = _strengths_by_cause(fit.strengths, layout, one_draw)
    stated_chains = Stated.plain(fit.chains.value)
    stated_strengths = Stated.plain(strengths.value)
    if ranges:
        stated_chains = ranged_chains(fit.chains, chain_names(model, history, layout, fit.chains))
        names = strength_names(model, history, layout, causes, link_rows, strengths)
        stated_strengths = ranged_figures(strengths.value, strengths.percentiles, names)

    changes_given = len(model.changes)
    rows = _write_chains(model, history, fit, stated_chains.figures)
    if len(model.changes) > changes_given:
        notes.append("The learned failure and recovery hold in every period, over any 'changes'.")

    reasons = _reasons_by_cause(fit, layout, history.firms, one_draw)
    rows += _write_strengths(model, link_rows, causes, strengths, stated_strengths.figures, reasons)
    notes += _complete_parts(model, link_rows, one_draw)
    notes += _unsupported_notes(strengths.value, causes)
    if ranges:
        notes += range_notes([stated_chains, stated_strengths]) + zero_notes(strengths)
    return Outcome(
        method=Method("sampling", seed=settings.seed) if fit.imputed else Method(),
        rows=rows,
        notes=notes,
        records_down=(history.records > 0).sum(),
    )


def _check_records_fit(history: History, model: Model) -> None:
    if model.given_states not in (None, history.labels):
        raise ModelError(
            f"the model's states are {shown(model.given_states)} and the "
            f"records' {shown(history.labels)}; read the records with `states=`"
        )
    if len(model.names) and set(history.firms).isdisjoint(model.names):
        raise ModelError(
            "no firm of the records is in the links: "
            + unknown("firm", history.firms[0], model.names)
        )


def _unrecorded_notes(history: History, model: Model) -> list[str]:
    recorded = set(history.firms)
    unrecorded = [name for name in model.names if name not in recorded]
    if not unrecorded:
        return []
    return [
        f"No records of {shown(unrecorded)}: these firms and their links keep the figures given, "
        "and their effect is counted as their partners' own."
    ]


def _recorded_skeleton(history: History, model: Model, backward: bool) -> tuple[Model, Array]:
    """The recorded firms and the links among them, and the rows of those links in `model`."""
    skeleton = Model(
        history.periods,
        states=history.labels,
        recovery=_PLACEHOLDER,
        forward=_PLACEHOLDER,
        backward=_PLACEHOLDER if backward else 0,
    )
    for name in history.firms:
        skeleton.add_firm(name)
    if not len(model.link_columns):
        return skeleton, np.empty(0, dtype=int)

    given = Parameters(model)
    is_recorded = np.array([name in skeleton.positions for name in model.names])
    can_push = is_recorded[given.suppliers] & is_recorded[given.customers] & ~given.carries_goods
    link_rows = np.flatnonzero(can_push)
    for row in link_rows:
        supplier = given.suppliers[row]
        customer = given.customers[row]
        fields: dict[str, Any] = {
            "lag": given.lags[row],
            "buffer": given.buffers[row],
            "part": given.parts[row],
        }
        if given.hazards[supplier]:
            fields["backward"] = 0
        skeleton.add_link(model.names[supplier], model.names[customer], **fields)
    return skeleton, link_rows


def _write_chains(model: Model, history: History, fit: Estimation, stated: Array) -> list[Row]:
    """Give each recorded firm its `stated` chain, in place of any kind of chain that it had."""
    model.given_states = history.labels
    no_chain = dict.fromkeys(chain.from_iterable(CHAIN_KINDS))
    rows = []
    for firm, name in enumerate(history.firms):
        if name not in model.positions:
            model.add_firm(name)
        own = fit.chains.take(firm)
        model.firm_columns.assign(model.position(name), no_chain)
        model.update_firm(name, initial=fit.shares[firm], **chain_fields(stated[firm]))
        rows += chain_rows(name, history.labels, own)
    return rows


def _write_strengths(
    model: Model,
    link_rows: Array,
    causes: Pushes,
    strengths: Estimates,
    stated: Array,
    reasons: list[str],
) -> list[Row]:
    """Give each link among recorded firms its `stated` [cause]. Forward strengths come first."""
    model.link_columns.assign(link_rows, {"backward": 0.0})
    suppliers, customers = model.link_ends
    rows = []
    for cause in np.lexsort([causes.link, causes.is_backward]):
        link = link_rows[causes.link[cause]]
        row = Row.of(
            strengths,
            cause,
            field="backward" if causes.is_backward[cause] else "forward",
            firm=model.names[suppliers[link]],
            customer=model.names[customers[link]],
            reason=reasons[cause],
        )
        model.link_columns.assign(link, {row.field: stated[cause]})
        rows.append(row)
    return rows


def _strengths_by_cause(by_push: Estimates, layout: Layout, one_draw: bool) -> Estimates:
    """A part's strength on each of its links; under separate draws, equal factors of it."""
    strengths = by_push.take(layout.push)
    if one_draw:
        return strengths
    source_count = np.bincount(layout.push)[layout.push]
    # Only the product shows, so any one factor may be as high as 1.
    strengths.interval[source_count > 1, 1] = 1
    return strengths._replace(
        value=strengths.value ** (1 / source_count),
        percentiles=strengths.percentiles ** (1 / source_count[:, None]),
    )


def _reasons_by_cause(fit: Estimation, layout: Layout, firms: Array, one_draw: bool) -> list[str]:
    """Why a link's own records cannot identify it, other than being few; empty if they can."""
    sources = firms[layout.causes.cause_parent]
    source_count = np.bincount(layout.push)
    reasons = []
    for cause, push in enumerate(layout.push):
        first = layout.first_cause[push]
        group = range(first, first + source_count[push])
        rivals = []
        if not one_draw:
            rivals += [other for other in group if other != cause]
        if fit.rival[push] != NO_RIVAL:
            rivals.append(layout.first_cause[fit.rival[push]])

        if fit.strengths.cases[push] < NO_CASES:
            reasons.append(f"never exposed to {' and '.join(sources[group])}")
        elif rivals:
            reasons.append(f"cannot be told from the push of {sources[rivals[0]]}")
        else:
            reasons.append("")
    return reasons


def _complete_parts(model: Model, link_rows: Array, one_draw: bool) -> list[str]:
    """Deal with the parts that have both recorded and unrecorded sources, and say so."""
    given = Parameters(model)
    learned = {(given.customers[row], given.parts[row]): row for row in link_rows}
    incomplete = set()
    for row in np.setdiff1d(np.arange(len(model.link_columns)), link_rows):
        customer = given.customers[row]
        part = given.parts[row]
        if part is None or (customer, part) not in learned:
            continue
        incomplete.add(f"{part} at {model.names[customer]}")
        if one_draw:
            forward = model.link_columns.get(learned[customer, part], "forward")
            model.link_columns.assign(row, {"forward": forward})
    if not incomplete:
        return []
    spread = ", and put on all its links" if one_draw else ""
    return [
        f"Some sources of {shown(sorted(incomplete))} have no records. The part's strength is "
        f"learned from the others alone{spread}, so it may be too low."
    ]


def _unsupported_notes(strengths: Array, causes: Pushes) -> list[str]:
    notes = []
    for field, direction in (("forward", ~causes.is_backward), ("backward", causes.is_backward)):
        zeros = int((strengths[direction] == 0).sum())
        if zeros:
            links = counted(int(direction.sum()), "link")
            notes.append(
                f"The records support no {field} effect on {zeros:,} of {links}, so it is 0 there."
            )
    return notes
