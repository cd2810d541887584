"""Lay a market out for the compiled cascade, and run it: sampled, or over every outcome."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ripple_prob.analysis.cascade.kernel import OPEN, STANDING, Web, Work, run_cascades
from ripple_prob.analysis.cascade.market import Market
from ripple_prob.checks import Array


class Run(NamedTuple):
    """`rounds` is [sample, firm], and `STANDING` for a firm that does not fail."""

    rounds: Array
    lfsn: Array


class Outcome(NamedTuple):
    probability: float
    run: Run
    ties: Array


class Simulator:
    def __init__(self, market: Market) -> None:
        self.market, self.chance = market, market.rule.reconnection
        count, rule = market.count, market.rule
        owner = _sides(market.links)
        # When an arc's owner fails, the other end may turn to each of the owner's competitors.
        starts = np.searchsorted(market.competitors[:, 0], np.arange(count + 1))
        rivals = np.diff(starts)[owner >> 1]
        arcs = np.repeat(np.arange(len(owner)), rivals)
        within = np.arange(len(arcs)) - np.repeat(np.cumsum(rivals) - rivals, rivals)
        rival, asker = (
            market.competitors[starts[owner[arcs] >> 1] + within, 1],
            owner[arcs ^ 1] >> 1,
        )
        keys = np.where(arcs & 1, asker * count + rival, rival * count + asker)
        new = (rival != asker) & ~np.isin(keys, market.links @ [count, 1])
        ties, offered = np.unique(keys[new], return_inverse=True)
        self.pairs = np.vstack([market.links, np.column_stack(np.divmod(ties, count))])
        first_arc, next_arc = (
            np.full(2 * count, -1, np.int32),
            np.full(2 * len(self.pairs), -1, np.int32),
        )
        order = np.argsort(owner, kind="stable")
        follows = owner[order][1:] == owner[order][:-1]
        next_arc[order[:-1][follows]] = order[1:][follows]
        sides, heads = np.unique(owner, return_index=True)
        first_arc[sides] = heads
        self.web = Web(
            market.loads,
            np.flatnonzero(market.sources),
            len(owner),
            _sides(self.pairs).astype(np.int32),
            np.repeat(
                (market.loads / market.loads.max())[self.pairs].prod(axis=1) ** rule.exponent, 2
            ),
            first_arc,
            next_arc,
            np.searchsorted(arcs[new], np.arange(len(owner) + 1)),
            (len(owner) + 2 * offered + (1 - arcs[new] % 2)).astype(np.int32),
            rule.upper,
            rule.lower,
            rule.delay,
        )
        self.all_open = np.full(len(self.pairs), OPEN, np.int8)

    @property
    def certain(self) -> bool:
        """Whether no new tie is left to chance, so that first failures have one outcome."""
        return self.chance in (0, 1) or len(self.pairs) == len(self.market.links)

    def sample(self, first: Array, seeds: Array, work: Work, *, rounds: bool = True) -> Run:
        """A cascade for each seed. `first` masks the first failures, once or for each seed."""
        run = self._blank(len(seeds), len(seeds) if rounds else 1)
        run_cascades(
            self.web, work, np.atleast_2d(first), seeds, self.chance, self.all_open, STANDING, *run
        )
        return run

    def decided(
        self, first: Array, fixed: Array, work: Work, last_round: int = STANDING
    ) -> tuple[Run, Array]:
        """The cascade in which open ties are refused, and the ties that came up, in order."""
        run, seed = self._blank(1, 1), np.zeros(1, np.uint64)
        drawn = run_cascades(self.web, work, first[None], seed, 0.0, fixed, last_round, *run)
        return run, work.drawn[:drawn].copy()

    def outcomes(self, first: Array, work: Work) -> Iterator[Outcome]:
        """Every way the cascade can go, branching only on the ties that come up."""
        if self.chance in (0, 1):
            yield Outcome(1, *self.decided(first, np.full_like(self.all_open, self.chance), work))
            return
        pending = [(np.empty(0, np.int32), 0)]  # agreed ties, and how many that came up are settled
        fixed = self.all_open.copy()
        while pending:
            agreed, settled = pending.pop()
            fixed[agreed] = 1
            run, drawn = self.decided(first, fixed, work)
            fixed[agreed] = OPEN
            yield Outcome(
                self.chance ** len(agreed) * (1 - self.chance) ** (len(drawn) - len(agreed)),
                run,
                drawn,
            )
            pending += [(np.append(agreed, drawn[at]), at + 1) for at in range(settled, len(drawn))]

    def _blank(self, samples: int, rows: int) -> Run:
        return Run(np.empty((rows, self.market.count), np.int32), np.empty(samples, np.int64))


def seeds_of(seed: int, stream: tuple[int, ...], count: int) -> Array:
    return np.random.SeedSequence(seed, spawn_key=stream).generate_state(count, np.uint64)


def _sides(pairs: Array) -> Array:
    """The owner of each arc: a supplier's customer side, then the customer's supplier side."""
    return np.asarray((2 * pairs + [1, 0]).ravel())
