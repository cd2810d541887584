"""List every history that has any probability, for a function of whole histories.

This suits a network in which little is random, however large it is. The list grows a period at a
time, and a history branches only at the variables whose next state is in doubt.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.answers import Listed
from ripple_prob.pgm.engines.exact.errors import OverBudgetError
from ripple_prob.pgm.engines.protocol import Cost, Plan, Refusal
from ripple_prob.pgm.folds import BlockFigures, Folded, HistoryBits, packed
from ripple_prob.pgm.histories import BlockWeights, WeightedSample
from ripple_prob.pgm.network import Network, Slice
from ripple_prob.pgm.query import Query, can_leave_state_0, impossible
from ripple_prob.pgm.questions import Answer, HistoryFold, ListedHistories
from ripple_prob.pgm.surgery import run_positions
from ripple_prob.runtime.parallel import run_tasks, stop_if_cancelled
from ripple_prob.runtime.settings import BLOCK, Settings

_SECONDS_PER_CELL = 6e-8  # to list one variable or push, in one period of one history
_SCRATCH_BYTES = 64  # for each variable or push, and state, of the period being listed
_ALWAYS_LISTED = 16  # so few histories cost less than any sample

_unused: WeakKeyDictionary[Network, _Listing] = WeakKeyDictionary()


class _Generation(NamedTuple):
    """The histories up to one period."""

    states: Array  # [history, live variable]
    parents: Array  # [history]: the history up to the period before that it continues


def plan_fold(question: HistoryFold, settings: Settings, seconds: float) -> Plan[Folded] | Refusal:
    listed = _plan_listing(question, settings, seconds, question.seconds_per_history)
    if isinstance(listed, Refusal):
        return listed
    fold = partial(_fold, question, listed.run(), settings)
    return Plan(partial(_used, question.network, fold), listed.cost, listed.note)


def plan_histories(
    question: ListedHistories, settings: Settings, seconds: float
) -> Plan[Listed] | Refusal:
    listed = _plan_listing(question, settings, seconds, most=question.most)
    if isinstance(listed, Refusal):
        return listed
    return Plan(partial(_used, question.network, listed.run().whole), listed.cost, listed.note)


def _plan_listing(
    question: HistoryFold | ListedHistories,
    settings: Settings,
    seconds: float,
    seconds_per_history: float = 0.0,
    most: float = math.inf,
) -> Plan[_Listing] | Refusal:
    """Only listing the histories tells how many there are, so the plan holds the list."""
    network = question.network
    live = np.flatnonzero(can_leave_state_0(network, question.query))
    width = len(live) + int(np.diff(network.slices[-1].cause_start)[live].sum())
    each_seconds = seconds_per_history + max(width, 1) * network.periods * _SECONDS_PER_CELL
    each_bytes = (
        2 * len(live) + 8
    ) * network.periods + _SCRATCH_BYTES * width * network.most_states
    most = min(most, max(seconds / each_seconds, _ALWAYS_LISTED), settings.memory / each_bytes)
    try:
        listing = _listed(network, question.query, live, most)
    except OverBudgetError:
        obstacle = f"more than {int(most):,} histories to list"
        return Refusal(obstacle, f"there are {obstacle}; use `engine='sampling'`")
    count = len(listing.weights)
    return Plan(
        run=lambda: listing,
        cost=Cost(largest_table=count, memory=count * each_bytes, seconds=count * each_seconds),
        note=f"{count:,} {'history' if count == 1 else 'histories'} listed",
    )


def _listed(network: Network, query: Query, live: Array, most: float) -> _Listing:
    """The list that was made to settle on this engine, if it has not been used; or a new one."""
    listing = _unused.get(network)
    if listing is None or listing.query is not query or listing.most_at_once > most:
        listing = _Listing(network, query, live, most)
        _unused[network] = listing
    return listing


def _used(network: Network, run: Callable[[], Answer]) -> Answer:
    _unused.pop(network, None)
    return run()


def every_history(network: Network, query: Query) -> Listed:
    """The list, where the histories are known to be few."""
    live = np.flatnonzero(can_leave_state_0(network, query))
    return _Listing(network, query, live, most=math.inf).whole()


class _Listing:
    """Every history of the `live` variables, with its probability given the evidence."""

    def __init__(self, network: Network, query: Query, live: Array, most: float) -> None:
        self.live = live
        self.weights = np.ones(1)
        self.generations: list[_Generation] = []
        self.query = query
        self.most_at_once = 1
        self._cells = (network.periods, len(network))  # the network itself must be free to go
        self._most = most
        # All the other variables share one more column, which stays 0.
        self._column = np.full(len(network), len(live))
        self._column[live] = np.arange(len(live))
        # [history, lag, column]; before period 0 all are in state 0.
        self._recent = np.zeros((1, network.longest_lag + 1, len(live) + 1), np.int16)
        self._parents = np.zeros(1, np.int64)
        forced = np.full((network.periods, len(live) + 1), -1, np.int16)
        for (period, variable), state in query.forced.items():
            forced[period, self._column[variable]] = state
        observed: dict[int, list[int]] = {}
        for period, variable in query.likelihoods:
            observed.setdefault(period, []).append(variable)
        for start, stop, time_slice in network.spans(network.periods):
            layers = [_Layer(time_slice, network, each) for each in _layers(time_slice, live)]
            for period in range(start, stop):
                self._extend(layers, forced[period], period, observed.get(period, []))

    def states(self, histories: slice) -> Array:
        """[period, live variable, history]."""
        rows = np.arange(len(self.weights))[histories]
        backwards = []
        for generation in reversed(self.generations):
            backwards.append(generation.states[rows].T)
            rows = generation.parents[rows]
        return np.array(backwards[::-1])

    def whole(self) -> Listed:
        states = np.zeros((*self._cells, len(self.weights)), np.int16)
        states[:, self.live] = self.states(slice(None))
        return Listed(states=states, weights=self.weights)

    def _extend(
        self, layers: list[_Layer], forced: Array, period: int, observed: list[int]
    ) -> None:
        stop_if_cancelled()
        self._recent = np.roll(self._recent, 1, axis=1)
        self._parents = np.arange(len(self.weights))
        for layer in layers:
            columns = self._column[layer.variables]
            chances = layer.chances(self._recent, self._column)
            is_forced = forced[columns] >= 0
            chances[:, is_forced] = np.eye(chances.shape[2])[forced[columns[is_forced]]]
            for variable in np.intersect1d(layer.variables, observed).tolist():
                self._weigh(
                    chances[:, np.searchsorted(layer.variables, variable)], period, variable
                )
            self._branch(columns, chances)
        self.weights /= self.weights.sum()
        self.generations.append(_Generation(self._recent[:, 0, :-1].copy(), self._parents))

    def _weigh(self, chances: Array, period: int, variable: int) -> None:
        """Heed a report on a variable, whose `chances` [history, state] are updated in place."""
        likelihood = self.query.likelihoods[period, variable]
        chances[:, : len(likelihood)] *= likelihood
        fits = chances.sum(axis=1)
        self.weights = self.weights * fits
        if not self.weights.any():
            raise impossible(self.query.label((period, variable)))
        self.weights /= self.weights.sum()
        chances[fits > 0] /= fits[fits > 0, None]

    def _branch(self, columns: Array, chances: Array) -> None:
        """Continue each history with every combination of these variables' possible states."""
        choices = np.count_nonzero(chances, axis=2)
        rows = np.flatnonzero(self.weights)
        log_counts = np.log(choices[rows]).sum(axis=1)
        if np.logaddexp.reduce(log_counts) > math.log(self._most) + 1e-9:
            raise OverBudgetError
        weights = self.weights[rows]
        states = chances[rows].argmax(axis=2)
        for position in np.flatnonzero((choices[rows] > 1).any(axis=0)):
            continued, drawn = np.nonzero(chances[rows, position])
            rows = rows[continued]
            weights = weights[continued] * chances[rows, position, drawn]
            states = states[continued]
            states[:, position] = drawn
        self.weights = weights
        self.most_at_once = max(self.most_at_once, len(weights))
        self._parents = self._parents[rows]
        self._recent = self._recent[rows]
        self._recent[:, 0, columns] = states


def _layers(time_slice: Slice, live: Array) -> Iterator[Array]:
    """The live variables in sorted groups, each with its parents of one period in earlier ones."""
    parents, children, lags, _ = time_slice.arcs()
    parents = parents[lags == 0]
    children = children[lags == 0]
    waiting = np.zeros(len(time_slice.table_row), dtype=bool)
    waiting[live] = True
    while waiting.any():
        ready = waiting.copy()
        ready[children[waiting[parents]]] = False
        yield np.flatnonzero(ready)
        waiting &= ~ready


class _Layer:
    """The noisy-MAX factors of some variables, none of which reads another in the same period."""

    def __init__(self, time_slice: Slice, network: Network, variables: Array) -> None:
        self.variables = variables
        self._slice = time_slice
        self._sizes = network.sizes
        self._causes, owners = _runs(time_slice.cause_start, variables)
        closes = time_slice.cause_closes[self._causes]
        self._group_starts = np.flatnonzero(np.roll(closes, 1))
        self._pushed, self._first_groups = np.unique(owners[closes], return_index=True)

    def chances(self, recent: Array, column: Array) -> Array:
        """[history, variable, state], from states [history, lag, column]."""
        own = self._slice.rows[self._own_rows(recent, column)]
        if len(self._causes) == 0:
            return np.array(own)
        # The chance that a group's lowest push is at least each state, and then that it is that.
        pushes = self._pushes(recent, column)
        at_least = np.multiply.reduceat(_tails(pushes), self._group_starts, axis=1)
        at_most = 1 - np.pad(at_least[..., 1:], [(0, 0), (0, 0), (0, 1)])
        all_at_most = np.ones_like(own)
        all_at_most[:, self._pushed] = np.multiply.reduceat(at_most, self._first_groups, axis=1)
        # A state is either drawn and not exceeded, or pushed onto a lower draw. Summing those
        # keeps an impossible state at exactly 0, which a difference of two products would not.
        own_below = np.cumsum(own, axis=2) - own
        highest_push = np.diff(all_at_most, axis=2, prepend=0)
        return np.asarray(own * all_at_most + own_below * highest_push)

    def _own_rows(self, recent: Array, column: Array) -> Array:
        """[history, variable]: the row of each one's own table."""
        time_slice = self._slice
        firsts = time_slice.parent_start[self.variables]
        counts = time_slice.parent_start[self.variables + 1] - firsts
        rows = np.zeros((len(recent), len(self.variables)), np.int64)
        for place in range(counts.max()):
            has_parent = counts > place
            entries = firsts[has_parent] + place
            parents = time_slice.parent[entries]
            states = recent[:, time_slice.parent_lag[entries], column[parents]]
            rows[:, has_parent] = rows[:, has_parent] * self._sizes[parents] + states
        return np.asarray(rows + time_slice.table_row[self.variables])

    def _pushes(self, recent: Array, column: Array) -> Array:
        """[history, cause, state]: the distribution of each push."""
        time_slice = self._slice
        causes = self._causes
        lags = time_slice.cause_lag[causes]
        windows = time_slice.cause_window[causes]
        columns = column[time_slice.cause_parent[causes]]
        exposures = recent[:, lags, columns]
        for back in range(1, windows.max() + 1):
            exposures = np.minimum(exposures, recent[:, lags + np.minimum(back, windows), columns])
        one_hot = np.eye(time_slice.rows.shape[1])
        strengths = time_slice.cause_strength[causes, None]
        pushes = np.where(
            exposures[..., None] == 0,
            one_hot[0],
            strengths * one_hot[exposures] + (1 - strengths) * one_hot[0],
        )
        has_matrix = time_slice.cause_row[causes] >= 0
        matrix_rows = time_slice.cause_row[causes[has_matrix]] + exposures[:, has_matrix]
        pushes[:, has_matrix] = time_slice.rows[matrix_rows]
        return pushes


def _runs(starts: Array, variables: Array) -> tuple[Array, Array]:
    return run_positions(starts[variables], starts[variables + 1] - starts[variables])


def _tails(chances: Array) -> Array:
    """The chance of at least each state; exactly 1 up to the first state that is possible."""
    tails = np.cumsum(chances[..., ::-1], axis=-1)[..., ::-1]
    return np.asarray(tails / tails[..., :1])


def _fold(question: HistoryFold, listing: _Listing, settings: Settings) -> Folded:
    task = _BlockTask(question, listing)
    blocks = run_tasks(task, math.ceil(len(listing.weights) / BLOCK), settings, question.label)
    return Folded.of(blocks, WeightedSample.listed)


@dataclass(frozen=True)
class _BlockTask:
    question: HistoryFold
    listing: _Listing

    def __call__(self, block: int) -> tuple[BlockWeights, BlockFigures]:
        question = self.question
        histories = slice(block * BLOCK, (block + 1) * BLOCK)
        weights = self.listing.weights[histories]
        levels = int(question.network.sizes[0]) - 1
        of_live = packed(self.listing.states(histories), levels)
        wanted = self.listing.live < question.variables
        bits = np.zeros((len(of_live), question.variables, *of_live.shape[2:]), np.uint8)
        bits[:, self.listing.live[wanted]] = of_live[:, wanted]
        figures = question.function(HistoryBits(bits=bits, weights=weights, exact=True))
        return BlockWeights(block, weights, families=np.arange(len(weights))), figures
