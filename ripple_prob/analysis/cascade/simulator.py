"""Run the compiled cascade on a market: sampled, or over every outcome."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ripple_prob.analysis.cascade.kernel import run_cascades
from ripple_prob.analysis.cascade.market import Market
from ripple_prob.analysis.cascade.web import AGREED, OPEN, REFUSED, STANDING, Work, lay_out
from ripple_prob.checks import Array


class Run(NamedTuple):
    """How some cascades ended."""

    rounds: Array  # [sample, firm]: when it failed, or `STANDING`
    lfsn: Array  # [sample]


class Outcome(NamedTuple):
    """One way that a cascade can go."""

    probability: float
    run: Run
    ties: Array  # those that came up, in order


class Simulator:
    """A market, laid out once for any number of cascades.

    In every method, `first` is a mask [firm] of the first failures, and `work` is the calling
    thread's own `Work.of(simulator.web)`.

    Attributes
    ----------
    chance
        That a tie is agreed.
    all_open
        [tie]: the value of `fixed` that decides no tie.
    """

    def __init__(self, market: Market) -> None:
        self.market = market
        self.chance = market.rule.reconnection
        self.web = lay_out(market)
        self.all_open = np.full(len(self.web.tie_weight), OPEN, np.int8)

    @property
    def certain(self) -> bool:
        """Whether no new tie is left to chance, so that first failures have one outcome."""
        return self.chance in (0, 1) or not len(self.all_open)

    def intact_lfsn(self) -> int:
        """The LFSN when nothing fails."""
        nobody = np.zeros(self.market.count, dtype=bool)
        run, _ = self.decided(nobody, self.all_open, Work.of(self.web))
        return int(run.lfsn[0])

    def sample(self, first: Array, seeds: Array, work: Work, *, rounds: bool = True) -> Run:
        """A cascade for each seed. `first` may also be [sample, firm].

        Without `rounds`, only the last cascade's are kept.
        """
        run = self._blank_run(samples=len(seeds), rows=len(seeds) if rounds else 1)
        run_cascades(
            self.web,
            work,
            first=np.atleast_2d(first),
            seeds=seeds,
            chance=self.chance,
            fixed=self.all_open,
            last_round=STANDING,
            rounds=run.rounds,
            lfsn=run.lfsn,
        )
        return run

    def decided(
        self, first: Array, fixed: Array, work: Work, last_round: int = STANDING
    ) -> tuple[Run, Array]:
        """One cascade, and the ties that came up in it, in order.

        `fixed` [tie] says which ties are `AGREED`; those that it leaves `OPEN` are refused.
        """
        run = self._blank_run(samples=1, rows=1)
        drawn_count = run_cascades(
            self.web,
            work,
            first=first[np.newaxis],
            seeds=np.zeros(1, np.uint64),
            chance=0.0,
            fixed=fixed,
            last_round=last_round,
            rounds=run.rounds,
            lfsn=run.lfsn,
        )
        return run, work.drawn[:drawn_count].copy()

    def outcomes(self, first: Array, work: Work) -> Iterator[Outcome]:
        """Every way the cascade can go, by a depth-first search over the ties that come up."""
        if self.chance in (0, 1):
            fixed = np.full_like(self.all_open, AGREED if self.chance == 1 else REFUSED)
            run, ties = self.decided(first, fixed, work)
            yield Outcome(probability=1, run=run, ties=ties)
            return
        fixed = self.all_open.copy()
        # A branch is the ties that are agreed, and how many of those that come up it has settled.
        branches = [(np.empty(0, np.int32), 0)]
        while branches:
            agreed, settled = branches.pop()
            fixed[agreed] = AGREED
            run, ties = self.decided(first, fixed, work)
            fixed[agreed] = OPEN
            refusals = len(ties) - len(agreed)
            probability = self.chance ** len(agreed) * (1 - self.chance) ** refusals
            yield Outcome(probability=probability, run=run, ties=ties)
            for at in range(settled, len(ties)):  # any later tie might be the next one agreed
                branches.append((np.append(agreed, ties[at]), at + 1))

    def _blank_run(self, samples: int, rows: int) -> Run:
        rounds = np.empty((rows, self.market.count), np.int32)
        return Run(rounds=rounds, lfsn=np.empty(samples, np.int64))


def seeds_of(seed: int, stream: tuple[int, ...], count: int) -> Array:
    """[sample]: a seed for each of `count` cascades. Different streams are independent."""
    return np.random.SeedSequence(seed, spawn_key=stream).generate_state(count, np.uint64)
