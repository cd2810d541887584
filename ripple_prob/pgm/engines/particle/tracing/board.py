"""What a trace reads of a network, and the history that it writes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.network import Network, Slice
from ripple_prob.pgm.questions import Gradient

FREE = -1  # in `held`, a cell that the query does not force


class Factors(NamedTuple):
    """A slice, and where the derivatives in its figures are added up."""

    part: Slice
    tails: Array  # [row, plane]: the chance of a state above the plane's
    fires: Array  # [cause]: the chance that it can push at all
    first_gain: Array  # [variable], and one more: its run of the gains of own rows and planes

    @classmethod
    def of(cls, network: Network, part: Slice, first_gain: int) -> Factors:
        rows = np.ones(len(network), np.int64)
        children = np.repeat(np.arange(len(network)), np.diff(part.parent_start))
        np.multiply.at(rows, children, network.sizes[part.parent])
        tails = np.ascontiguousarray(part.tails())
        return cls(
            part=part,
            tails=tails,
            fires=np.where(part.cause_row >= 0, 1.0, part.cause_strength),
            first_gain=first_gain + tails.shape[1] * np.concatenate([[0], rows.cumsum()]),
        )


class Board(NamedTuple):
    """One history from period `start` on, and the worth of its flips.

    Flips are numbered by period, then by the order of drawing, and then by state.
    """

    start: int
    is_monotone: bool  # with two states, so that no flip both lifts one cell and downs another
    sizes: Array  # [variable]
    values: Array  # [variable, state]
    held: Array  # [period, variable]: the state that the query forces, or `FREE`
    states: Array  # [period, variable], after `padding` periods of zeros
    padding: int
    runs: Array  # [cell, 2]: the entries of its signal; a ring of `padding + 1` periods
    back: Array  # [lag]: the first cell, in that ring, of the period so long ago
    tops: Array  # [period]: the position of its first entry
    worth: Array  # [flip]: what it adds to the score
    causes: Array  # scratch: some causes of one variable
    chances: Array  # scratch: a chance for each of those
    waiting: Array  # scratch: the entries of some signals

    @classmethod
    def of(cls, question: Gradient) -> Board:
        network = question.network
        count = len(network)
        padding = network.longest_lag
        held = np.full((network.periods, count), FREE, np.int8)
        for cell, state in question.query.forced.items():
            held[cell] = state
        most_causes = max(np.diff(part.cause_start).max() for part in network.slices)
        return cls(
            start=question.start,
            is_monotone=network.most_states == 2 and all(map(_is_monotone, network.slices)),
            sizes=network.sizes,
            values=np.ascontiguousarray(question.score.values, dtype=float),
            held=held,
            states=np.zeros((padding + network.periods, count), np.int8),
            padding=padding,
            runs=np.zeros(((padding + 1) * count, 2), np.int64),
            back=np.zeros(padding + 1, np.int64),
            tops=np.zeros(network.periods, np.int64),
            worth=np.zeros((network.periods - question.start) * count * (network.most_states - 1)),
            causes=np.zeros(most_causes + 1, np.int64),
            chances=np.zeros(most_causes + 1),
            waiting=np.zeros((most_causes + 2, 2), np.int64),
        )

    @staticmethod
    def memory(network: Network) -> float:
        """Bytes that one board holds."""
        of_cells = network.cells * (2 + 8 * (network.most_states - 1))
        return float(of_cells + 17 * (network.longest_lag + 1) * len(network))


def _is_monotone(part: Slice) -> bool:
    """Whether a parent that is down never makes a child likelier to be up, with two states."""
    parents = np.diff(part.parent_start)
    if parents.max() > 1:
        return False
    firsts = np.concatenate([part.table_row[parents == 1], part.cause_row[part.cause_row >= 0]])
    return bool((part.rows[firsts, 1] <= part.rows[firsts + 1, 1]).all())
