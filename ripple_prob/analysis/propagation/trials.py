"""Try investments on the network, and record the long run under each.

All trials share their random numbers, so differences between them are paired by run.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

import numpy as np

from ripple_prob.analysis.propagation.long_run import sample_runs
from ripple_prob.analysis.propagation.settling import Trend
from ripple_prob.checks import Array
from ripple_prob.model.case import Case
from ripple_prob.model.compile import with_weaker_links
from ripple_prob.model.parameters import Parameters
from ripple_prob.pgm import queries
from ripple_prob.pgm.network import Network
from ripple_prob.pgm.posterior import Method
from ripple_prob.runtime.parallel import run_tasks
from ripple_prob.runtime.settings import Settings

Investors: TypeAlias = tuple[str, ...]
"""The names of those who invest, in the order of the focal firms."""

_USUAL_RUNS = 1024


class Plan(NamedTuple):
    """Who invests, and by what share that weakens the links that it covers."""

    investors: Investors
    level: float


class Trial(NamedTuple):
    """The long run under a plan. An exact answer is one run, and does not know `died_out`.

    `health` and `died_out` are [run], and `vulnerability` is [focal firm, run].
    """

    health: Array
    died_out: Array
    vulnerability: Array
    trend: Trend


def ego_network(parameters: Parameters, firm: int, tiers: int) -> Array:
    """A mask of a firm, its suppliers up to some tiers away, and its direct customers."""
    inside = np.zeros(len(parameters.names), dtype=bool)
    inside[firm] = True
    for _ in range(min(tiers, len(inside))):
        supplies_inside = inside[parameters.customers]
        inside[parameters.suppliers[supplies_inside]] = True
    inside[parameters.customers[parameters.suppliers == firm]] = True
    return np.asarray(inside & ~parameters.hazards)


def run_trials(
    case: Case, egos: dict[str, Array], plans: list[Plan], steady_from: int, settings: Settings
) -> tuple[dict[Plan, Trial], Method]:
    """Try every plan with one engine. `egos` has the ego network of each focal firm."""
    cells = len(case.names) * case.periods * len(plans)
    samples = settings.sample_count(cells, _USUAL_RUNS)
    settings = replace(settings, samples=samples)
    settings = queries.settled(settings, [(case.network, case.query)], len(plans))
    exact = queries.answers_exactly(case.network, case.query, settings)
    task = _TrialTask(
        case=case,
        egos=egos,
        plans=plans,
        steady_from=steady_from,
        settings=settings.inside_task(),
        exact=exact,
    )
    trials = run_tasks(task, len(plans), settings, "Trying investments")
    method = Method() if exact else Method.sampled(samples, settings.seed)
    return dict(zip(plans, trials, strict=True)), method


@dataclass(frozen=True)
class _TrialTask:
    """Tries one plan, in a thread or on a worker."""

    case: Case
    egos: dict[str, Array]
    plans: list[Plan]
    steady_from: int
    settings: Settings
    exact: bool

    def __call__(self, index: int) -> Trial:
        network = self._weakened(self.plans[index])
        focal = self.case.model.positions_of(list(self.egos), "focal firm")
        return self._exact(network, focal) if self.exact else self._sampled(network, focal)

    def _weakened(self, plan: Plan) -> Network:
        """The network with weaker links among the firms of the investors' ego networks."""
        parameters = self.case.parameters
        covered = np.zeros(len(parameters.names), dtype=bool)
        for investor in plan.investors:
            covered |= self.egos[investor]
        links = covered[parameters.suppliers] & covered[parameters.customers]
        return with_weaker_links(parameters, self.case.network, links, plan.level)

    def _exact(self, network: Network, focal: Array) -> Trial:
        case = self.case
        marginals = case.extended(network).marginals(self.settings)
        healthy = marginals.probabilities[:, :, 0]  # [period, variable]
        health = healthy[:, case.counted].sum(axis=1, keepdims=True)
        trend = Trend.of(health, self.steady_from, int(case.counted.sum()))
        vulnerability = 1 - healthy[self.steady_from :, focal].mean(axis=0)
        return Trial(
            health=np.array([trend.mean]),
            died_out=np.array([np.nan]),
            vulnerability=vulnerability[:, None],
            trend=trend,
        )

    def _sampled(self, network: Network, focal: Array) -> Trial:
        case = self.case
        runs = sample_runs(case, network, case.query, focal, self.steady_from, self.settings)
        return Trial(
            health=runs.steady_health,
            died_out=runs.died_out,
            vulnerability=runs.vulnerability,
            trend=runs.trend,
        )
