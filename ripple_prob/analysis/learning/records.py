"""Records reduced to what the noisy-MAX likelihood needs, and the E step of EM.

A *push* is a group of causes that fires as one: a link in one direction, or all the sources of a
part. Where it is exposed to a worse state than its firm took, it *missed*. Where it is exposed to
the very state that its firm took, it is a *suspect*, beside the firm's own step. A lower exposure
leaves no trace.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.network import Network, Slice, stream_keys

_LONGEST_GAP = 400  # after this many periods a chain has forgotten where it was


class Parameters(NamedTuple):
    chains: Array  # [firm, from, to]
    strengths: Array  # per push


class Counts(NamedTuple):
    """Expected counts of what the records hide."""

    moves: Array  # [firm, from, to]: own steps
    fired: Array  # per push


class Layout(NamedTuple):
    """Who pushes whom. Pushes are sorted by the firm that is pushed."""

    causes: Slice
    opener: Array  # per push: its first cause
    push: Array  # per cause
    target: Array  # per push: the firm that is pushed
    linked: Array  # per firm
    first_period: Array  # per firm: the first whose causes all lie inside the records

    @classmethod
    def of(cls, network: Network) -> Layout:
        causes = network.slices[-1]
        opens = np.roll(causes.cause_closes, 1)
        firms = np.arange(len(network))
        pushed = np.repeat(firms, np.diff(causes.cause_start))
        first_period = np.ones(len(network), dtype=np.int64)
        np.maximum.at(first_period, pushed, causes.cause_lag + causes.cause_window)
        return cls(
            causes=causes,
            opener=np.flatnonzero(opens),
            push=np.cumsum(opens) - 1,
            target=pushed[opens],
            linked=np.isin(firms, [pushed, causes.cause_parent]),
            first_period=first_period,
        )

    def exposures(self, states: Array) -> Array:
        """[period, push]: the best state among a push's sources, over their buffers."""
        causes = self.causes
        newest = np.arange(len(states))[:, None] - causes.cause_lag
        levels = states[np.maximum(newest, 0), causes.cause_parent]
        for back in range(1, causes.cause_window.max(initial=0) + 1):
            held = np.flatnonzero(causes.cause_window >= back)
            earlier = states[np.maximum(newest[:, held] - back, 0), causes.cause_parent[held]]
            levels[:, held] = np.minimum(levels[:, held], earlier)
        return np.minimum.reduceat(levels, self.opener, axis=1)


class Events(NamedTuple):
    """The distinct steps into a worse state than the best that have suspects."""

    firm: Array
    before: Array
    state: Array
    repeats: Array
    event: Array  # per suspect
    push: Array  # per suspect


@dataclass(frozen=True)
class Records:
    """Sufficient statistics of a table of states, in which only unlinked firms have gaps."""

    layout: Layout
    own_moves: Array  # [firm, from, to]: the steps of linked firms that have no suspect
    misses: Array  # per push
    events: Events
    gap_counts: Array  # [gap - 1, unlinked firm, from, to]

    @classmethod
    def of(cls, layout: Layout, states: Array, size: int) -> Records:
        counted = (np.arange(len(states))[:, None] >= layout.first_period) & layout.linked
        exposures = layout.exposures(states) * counted[:, layout.target]
        taken = states[:, layout.target]
        periods, pushes = np.nonzero((exposures == taken) & (taken > 0))
        events = _distinct_events(states, size, periods, layout.target[pushes], pushes)

        counted[periods, layout.target[pushes]] = False
        periods, firms = np.nonzero(counted)
        own_moves = np.zeros((states.shape[1], size, size))
        np.add.at(own_moves, (firms, states[periods - 1, firms], states[periods, firms]), 1)
        return cls(
            layout=layout,
            own_moves=own_moves,
            misses=(exposures > taken).sum(axis=0),
            events=events,
            gap_counts=_gap_counts(states[:, ~layout.linked], size),
        )

    @property
    def cases(self) -> Array:
        """Per push: how often it was at stake."""
        return np.asarray(self.misses + self._by_push(self.events.repeats))

    def own_steps(self, chains: Array) -> tuple[Array, Array]:
        """For each event: the chance of an own step to its state, and to each better state."""
        events = self.events
        rows = chains[events.firm, events.before]
        is_better = np.arange(chains.shape[-1]) < events.state[:, None]
        return chains[events.firm, events.before, events.state], rows * is_better

    def expected(self, parameters: Parameters) -> Counts:
        """The E step."""
        events = self.events
        same, better = self.own_steps(parameters.chains)
        pushed = self._pushed(parameters.strengths)
        weights = events.repeats / (same + better.sum(axis=1) * pushed)
        moves = self.own_moves.copy()
        np.add.at(moves, (events.firm, events.before), better * (weights * pushed)[:, None])
        np.add.at(moves, (events.firm, events.before, events.state), same * weights)
        unlinked = ~self.layout.linked
        if unlinked.any():
            moves[unlinked] = self._moves_across_gaps(parameters.chains[unlinked])
        fired = parameters.strengths * self._by_push(weights * (same + better.sum(axis=1)))
        return Counts(moves, fired)

    def log_likelihood(self, parameters: Parameters) -> float:
        same, better = self.own_steps(parameters.chains)
        chances = same + better.sum(axis=1) * self._pushed(parameters.strengths)
        of_moves = (self.own_moves * np.log(parameters.chains)).sum()
        of_misses = self.misses @ np.log1p(-parameters.strengths)
        powers = self._powers(parameters.chains[~self.layout.linked])
        of_moves += (self.gap_counts * np.log(powers[1:])).sum()
        return float(of_moves + of_misses + self.events.repeats @ np.log(chances))

    def _pushed(self, strengths: Array) -> Array:
        """Per event: the chance that some suspect fires."""
        events = self.events
        silent = np.bincount(events.event, np.log1p(-strengths[events.push]), len(events.firm))
        return np.asarray(-np.expm1(silent))

    def _by_push(self, of_events: Array) -> Array:
        return np.bincount(self.events.push, of_events[self.events.event], len(self.misses))

    def _powers(self, chains: Array) -> list[Array]:
        powers = [np.broadcast_to(np.eye(chains.shape[-1]), chains.shape)]
        for _ in self.gap_counts:
            powers.append(powers[-1] @ chains)
        return powers

    def _moves_across_gaps(self, chains: Array) -> Array:
        """The chain times the gradient of the log-likelihood of its powers."""
        powers = self._powers(chains)
        ahead = np.zeros(chains.shape)
        gradient = np.zeros(chains.shape)
        for gap in range(len(self.gap_counts), 0, -1):
            ahead = ahead @ chains.swapaxes(1, 2) + self.gap_counts[gap - 1] / powers[gap]
            gradient += powers[gap - 1].swapaxes(1, 2) @ ahead
        return np.asarray(chains * gradient)


def _distinct_events(
    states: Array, size: int, periods: Array, firms: Array, pushes: Array
) -> Events:
    """Merge the steps that have the same states and suspects, given a row for each suspect."""
    _, starts, step = np.unique(
        periods * states.shape[1] + firms, return_index=True, return_inverse=True
    )
    firm = firms[starts]
    before = states[periods[starts] - 1, firm].astype(np.int64)
    state = states[periods[starts], firm].astype(np.int64)
    # A sum of 64-bit hashes names a set of suspects.
    keys = np.add.reduceat(stream_keys(pushes + 1), starts)
    keys += (before * size + state).astype(np.uint64)
    _, kept, repeats = np.unique(keys, return_index=True, return_counts=True)
    event = np.full(len(starts), -1)
    event[kept] = np.arange(len(kept))
    is_kept = event[step] >= 0
    return Events(
        firm=firm[kept],
        before=before[kept],
        state=state[kept],
        repeats=repeats,
        event=event[step][is_kept],
        push=pushes[is_kept],
    )


def _gap_counts(records: Array, size: int) -> Array:
    firms, periods = np.nonzero(records.T >= 0)
    seen = records[periods, firms]
    gaps = np.diff(periods)
    pairs = np.flatnonzero((np.diff(firms) == 0) & (gaps <= _LONGEST_GAP))
    counts = np.zeros((gaps[pairs].max(initial=1), records.shape[1], size, size))
    np.add.at(counts, (gaps[pairs] - 1, firms[pairs], seen[pairs], seen[pairs + 1]), 1)
    return counts
