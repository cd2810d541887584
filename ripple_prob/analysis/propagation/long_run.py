"""Health, vulnerability and the propagation period, from runs or from the exact chain."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ripple_prob import checks
from ripple_prob.analysis.propagation.settling import Trend
from ripple_prob.checks import Array
from ripple_prob.errors import ModelError, OptionError
from ripple_prob.model.case import Case
from ripple_prob.pgm import queries
from ripple_prob.pgm.answers import JointChain
from ripple_prob.pgm.histories import Histories
from ripple_prob.pgm.network import Network
from ripple_prob.pgm.onsets import onset_chances
from ripple_prob.pgm.query import Query, Score
from ripple_prob.runtime.memory import require_memory
from ripple_prob.runtime.settings import Settings

# With fewer survivors than this, the disruption has no steady level to speak of.
_LEAST_SURVIVAL = 0.01


def steady_start(case: Case, steady_from: int | None) -> int:
    """The first period that counts as steady: by default the one after the first tenth."""
    if case.query.observations:
        raise OptionError("the long run is studied without evidence; use do to start a disruption")
    if not case.counted.any():
        raise ModelError("the model has only hazards, so it has no health to study")
    everyone = np.arange(len(case.names))
    if not (case.query.forced or onset_chances(case.network, everyone, case.network.starts).any()):
        raise ModelError(
            "nothing is ever disrupted in this model; start a disruption "
            "with --initial, --failure or --do"
        )
    first = min(case.periods // 10 + 1, case.periods - 1) if steady_from is None else steady_from
    return checks.whole(first, "steady_from", 0, case.periods - 1, OptionError)


def can_die_out(case: Case) -> bool:
    """Whether nothing fails by itself at the end, so that a healthy network stays healthy."""
    return not onset_chances(case.network, np.arange(len(case.names)), [case.periods - 1]).any()


def has_reached(health: Array, level: float, start: float) -> Array:
    """Whether health is at or past its steady level, coming from the side where it began."""
    return health <= level + 1e-9 if level < start - 1e-9 else health >= level - 1e-9


@dataclass(frozen=True)
class Runs:
    """Sampled histories: `health` is [period, run], and `vulnerability` [variable, run]."""

    health: Array
    died_out: Array
    vulnerability: Array
    steady_from: int
    firms: int

    @property
    def steady_health(self) -> Array:
        return np.asarray(self.health[self.steady_from :].mean(axis=0))

    @property
    def trend(self) -> Trend:
        return Trend.of(self.health, self.steady_from, self.firms)

    @property
    def propagation_period(self) -> Array:
        """When each run first reaches the surviving runs' steady health, or ends by dying out."""
        lasting = (~self.died_out).mean() >= _LEAST_SURVIVAL
        level = self.steady_health[~self.died_out].mean() if lasting else np.inf
        settled = has_reached(self.health, level, self.health[0].mean())
        settled |= self.died_out & (np.minimum.accumulate(self.health[::-1])[::-1] == self.firms)
        settled[-1] = True
        return np.asarray(settled.argmax(axis=0))


def sample_runs(
    case: Case, network: Network, query: Query, watched: Array, steady_from: int, settings: Settings
) -> Runs:
    """Runs of `network`, which is the case's own or has more variables after the firms."""
    settings = settings.sized(network.cells)
    samples = settings.sample_count(network.cells)
    needed = 24.0 * samples * (network.periods + len(watched))
    require_memory(needed, f"keeping {samples:,} runs", "use fewer `samples=`")
    follow = _FollowRuns(case.health, watched, steady_from, firms=np.arange(len(case.names)))
    _, blocks = queries.map_histories(network, query, settings, follow)
    health, quiet, counts = (np.concatenate(parts, axis=-1) for parts in zip(*blocks, strict=True))
    return Runs(
        health=health,
        died_out=quiet & can_die_out(case),
        vulnerability=counts / (network.periods - steady_from),
        steady_from=steady_from,
        firms=int(case.counted.sum()),
    )


@dataclass(frozen=True)
class _FollowRuns:
    health: Score
    watched: Array
    steady_from: int
    firms: Array

    def __call__(self, histories: Histories) -> tuple[Array, Array, Array]:
        """By run: health in each period, whether all ends well, and each watched one's downtime."""
        downtime = histories.dwell_counter(self.watched, self.steady_from)
        health = []
        for segment in histories.segments():
            health.append(segment.score(self.health).astype(np.int32))
            downtime.add(segment)
        last = segment.states(segment.periods[-1], self.firms)
        return np.concatenate(health), last.max(axis=1) == 0, downtime.counts()


def exact_endings(case: Case, chain: JointChain, steady_from: int) -> tuple[float, float, float]:
    """The chance of dying out, the survivors' steady health, and the mean propagation period."""
    everyone = np.arange(len(case.names))

    def counting(shape: tuple[int, ...], firms: Array) -> Array:
        """For each joint state, how many of these firms are in the best state."""
        best = np.eye(len(case.states))[0]
        return np.zeros(shape) + sum(
            best.reshape([-1] + [1] * (len(shape) - firm - 1)) for firm in firms
        )

    messages = [np.ones(())]
    for period in range(case.periods):
        messages.append(chain.forward(period, messages[-1]))
    messages, counted = messages[1:], np.flatnonzero(case.counted)
    health = {shape: counting(shape, counted) for shape in {message.shape for message in messages}}
    # Backwards from the end: the chance of surviving, and of staying healthy until dying out.
    staying = (counting(messages[-1].shape, everyone) == len(everyone)) * float(can_die_out(case))
    surviving, steady_total, stays = 1 - staying, 0.0, []
    for period in reversed(range(case.periods)):
        message = messages[period]
        steady_total += (message * surviving * health[message.shape]).sum() * (
            period >= steady_from
        )
        stays.append(staying * (health[message.shape] == len(counted)))
        surviving, staying = (chain.backward(period, m) for m in (surviving, stays[-1]))
    survival = float(surviving)
    level = steady_total / survival / (case.periods - steady_from) if survival > 0 else np.nan
    start = float((messages[0] * health[messages[0].shape]).sum())
    unsettled, mean_period = np.ones(()), 0.0
    for period, over in zip(range(case.periods - 1), reversed(stays), strict=False):
        unsettled = chain.forward(period, unsettled)
        unsettled *= ~has_reached(
            health[unsettled.shape], level if survival >= _LEAST_SURVIVAL else np.inf, start
        )
        mean_period += float((unsettled * (1 - over)).sum())
    return max(1 - survival, 0.0) * can_die_out(case), float(level), mean_period
