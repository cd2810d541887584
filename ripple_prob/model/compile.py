"""Compile a model to a DBN: a variable per firm, and a noisy-MAX cause per push."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.model.changes import turning_points
from ripple_prob.model.fields import ONE_DRAW
from ripple_prob.model.parameters import OwnTable, Parameters
from ripple_prob.model.second_sources import PartSources
from ripple_prob.pgm.edits import weakened
from ripple_prob.pgm.network import (
    Network,
    Slice,
    pair_keys,
    run_starts,
    same_period_order,
    stream_keys,
)
from ripple_prob.runtime.memory import require_room_for_marginals


class Pushes(NamedTuple):
    """The causes of all firms, sorted by the firm that is pushed."""

    link: Array
    is_backward: Array
    columns: dict[str, Array]  # the `cause_*` arrays of a slice
    matrices: Array  # the rows that `cause_row` points into
    shared: PartSources | None  # the links whose part is drawn once

    def strengths(self, forward: Array, backward: Array) -> Array:
        """Each cause's strength, from each link's probabilities; 0 where it has a matrix."""
        if self.shared is not None:
            forward = self.shared.drawn_once(forward)
        return np.nan_to_num(np.where(self.is_backward, backward[self.link], forward[self.link]))

    def strengths_at(
        self, parameters: Parameters, period: int, scale: Array | float = 1.0
    ) -> Array:
        """`strengths` in one period, with each link's probabilities multiplied by `scale`."""
        forward, backward = (
            scale * parameters.changed(name, parameters.strengths(name).probabilities, period)
            for name in ("forward", "backward")
        )
        return self.strengths(forward, backward)


def compile_model(parameters: Parameters) -> Network:
    """The DBN of a model, with one variable for each firm, in order."""
    count, size, periods = len(parameters.names), len(parameters.states), parameters.periods
    require_room_for_marginals(count, periods, size)
    keys = stream_keys(parameters.names)
    pushes = gather_pushes(parameters, keys)
    table_starts = {max(table.lags, default=0) for table in parameters.tables.values()}
    turns = {period for change in parameters.model.changes for period in turning_points(change)}
    starts = tuple(sorted(start for start in {0, 1} | table_starts | turns if start < periods))
    slices = tuple(_slice(parameters, pushes, start) for start in starts)
    sizes = np.full(count, size, dtype=np.int32)
    return Network(
        parameters.names.copy(), [parameters.states] * count, sizes, keys, periods, starts, slices
    )


def gather_pushes(parameters: Parameters, keys: Array) -> Pushes:
    """Every forward push, with second sources side by side, and every backward push above 0."""
    from pandas import factorize

    forward, backward = parameters.strengths("forward"), parameters.strengths("backward")
    links, size = len(parameters.suppliers), len(parameters.states)
    pushes_back = backward.probabilities != 0
    for change, rows in parameters.changes:
        pushes_back[rows["backward"]] |= "backward" in change
    pushing_back = np.flatnonzero(pushes_back)
    part_codes, part_names = factorize(parameters.parts)
    pushed = np.concatenate([parameters.customers, parameters.suppliers[pushing_back]])
    group = np.concatenate([part_codes + 1, np.zeros_like(pushing_back)])
    order = np.argsort(pushed.astype(np.int64) * (len(part_names) + 1) + group, kind="stable")
    pushed, group = pushed[order], group[order]
    closes = np.ones(len(order), dtype=bool)
    closes[:-1] = (group[:-1] == 0) | (group[:-1] != group[1:]) | (pushed[:-1] != pushed[1:])

    def arranged(of_forward: Array, of_backward: Array | int) -> Array:
        behind = np.broadcast_to(np.asarray(of_backward, of_forward.dtype), links)[pushing_back]
        return np.concatenate([of_forward, behind])[order]

    first_rows = np.full((2, links), -1, dtype=np.int32)
    numbered = size * np.arange(len(forward.matrices) + len(backward.matrices))
    first_rows[0, forward.matrix_links] = numbered[: len(forward.matrices)]
    first_rows[1, backward.matrix_links] = numbered[len(forward.matrices) :]
    link_keys = pair_keys(keys[parameters.suppliers], keys[parameters.customers])
    # The part is left out where the pair is unique, so that naming it keeps the random numbers.
    if len(part_names):
        _, inverse, repeats = np.unique(link_keys, return_inverse=True, return_counts=True)
        shared = (repeats[inverse] > 1) & (part_codes >= 0)
        link_keys[shared] = pair_keys(
            link_keys[shared], stream_keys(part_names)[part_codes[shared]]
        )
    forward_keys = link_keys.copy()
    sources = None
    if len(part_names) and parameters.model.second_sources == ONE_DRAW:
        sources = PartSources.of(parameters)
        # The draw is named after the part, so that adding a source keeps the random numbers.
        forward_keys[sources.firsts] = pair_keys(
            keys[parameters.customers[sources.firsts]],
            ~stream_keys(part_names)[part_codes[sources.firsts]],
        )
    columns = {
        "cause_start": run_starts(pushed, len(parameters.names)),
        "cause_parent": arranged(parameters.suppliers, parameters.customers),
        "cause_lag": arranged(np.minimum(parameters.lags, parameters.periods), 1),
        "cause_window": arranged(np.minimum(parameters.buffers, parameters.periods), 0),
        "cause_row": arranged(*first_rows),
        "cause_closes": closes,
        "cause_key": arranged(forward_keys, stream_keys(link_keys)),
    }
    link = np.arange(links, dtype=np.int32)
    matrices = np.concatenate([forward.matrices, backward.matrices]).reshape(-1, size)
    pushes = Pushes(arranged(link, link), order >= links, columns, matrices, sources)
    columns["cause_strength"] = pushes.strengths(forward.probabilities, backward.probabilities)
    return pushes


def with_weaker_links(
    parameters: Parameters, network: Network, links: Array, share: float
) -> Network:
    """A model's network with the pushes of the links in a mask made rarer by `share`."""
    pushes = gather_pushes(parameters, network.keys)
    network = weakened(network, np.flatnonzero(links[pushes.link]), share)
    scale = np.where(links, 1 - share, 1)
    slices = tuple(
        part._replace(cause_strength=pushes.strengths_at(parameters, start, scale))
        for start, part in zip(network.starts, network.slices, strict=True)
    )
    return replace(network, slices=slices)


def _slice(parameters: Parameters, pushes: Pushes, start: int) -> Slice:
    """The factors that hold from period `start`."""
    count, size = len(parameters.names), len(parameters.states)
    firms = np.arange(count, dtype=np.int32)
    own = parameters.initial if start == 0 else parameters.transitions_at(start).reshape(-1, size)
    table_row = len(pushes.matrices) + firms * (len(own) // count)
    parent_counts = np.full(count, int(start > 0))
    blocks = [pushes.matrices, np.nan_to_num(own, nan=1.0)]
    tables = {
        firm: table
        if max(table.lags, default=0) <= start
        else OwnTable([], [], parameters.initial[[firm]])
        for firm, table in parameters.tables.items()
    }
    next_row = len(pushes.matrices) + len(own)
    for firm, table in tables.items():
        table_row[firm], parent_counts[firm] = next_row, len(table.parents)
        next_row += len(table.rows)
        blocks.append(table.rows)
    parent_start = np.concatenate([[0], np.cumsum(parent_counts)])
    parent = np.repeat(firms, parent_counts)
    parent_lag = np.ones_like(parent)
    for firm, table in tables.items():
        run = slice(parent_start[firm], parent_start[firm + 1])
        parent[run], parent_lag[run] = table.parents, table.lags
    part = Slice(
        firms, np.concatenate(blocks), table_row, parent_start, parent, parent_lag, **pushes.columns
    )
    if parameters.changes:
        part = part._replace(cause_strength=pushes.strengths_at(parameters, start))
    if part.parent_lag.all() and part.cause_lag.all():
        return part
    sources, targets, lags, _ = part.arcs()
    return part._replace(
        order=same_period_order(parameters.names, sources[lags == 0], targets[lags == 0])
    )
