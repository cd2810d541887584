"""What a sourcing plan delivers and costs when infection is a matter of chance."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Unpack

import numpy as np
import pandas as pd

from ripple_prob import pgm
from ripple_prob.analysis.result import Result, Shown, Summary, spread_periods
from ripple_prob.analysis.sourcing.chains import (
    Outbreaks,
    epidemic_network,
    findings,
    free_paths,
    reported_sites,
    shrunk,
    workforce,
)
from ripple_prob.analysis.sourcing.plan import Sourcing, site_periods
from ripple_prob.analysis.sourcing.programme import Programme
from ripple_prob.analysis.unused import unused_options
from ripple_prob.checks import Array
from ripple_prob.errors import ImpossibleEvidenceError, OptionError, shown
from ripple_prob.pgm import queries
from ripple_prob.pgm.histories import mean_and_error
from ripple_prob.pgm.posterior import Method, Posterior
from ripple_prob.runtime.memory import require_memory
from ripple_prob.runtime.settings import BLOCK, Options, Settings
from ripple_prob.text import estimate, figure, listing

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


@dataclass(frozen=True, eq=False, repr=False)
class SourcingRisk(Result):
    """The answer of `sourcing_risk`.

    Attributes
    ----------
    planned_cost, cost
        The cost on the smooth curves, and its mean over the chains.
    distribution
        The `cost` and the mean `service_level` at each percentile.
    by_period
        The `planned` service level; its mean; and `low` and `high`, its 5% and 95% quantiles.
    infection
        The mean `infected` share at each site, given the reports.
    """

    suppliers: list[str]
    planned_cost: float
    cost: float
    cost_stderr: float
    distribution: pd.DataFrame
    by_period: pd.DataFrame
    infection: pd.DataFrame

    def summary(self, top: int = 13) -> Summary:
        low, high = self.distribution.loc[[5, 95], "cost"]
        return [
            f"The plan with {listing(self.suppliers) if self.suppliers else 'no supplier'} "
            f"costs {estimate(self.cost, self.cost_stderr)} "
            f"on average, against {figure(self.planned_cost)} planned; "
            f"nine times in ten between {figure(low)} and {figure(high)} {self._how()}",
            Shown.of(
                "Service level", self.by_period.iloc[spread_periods(len(self.by_period), top)]
            ),
        ]

    def plot(self) -> Figure:
        from ripple_prob import charts

        names = {
            "service_level": "mean",
            "planned": "planned",
            "low": "5% quantile",
            "high": "95% quantile",
        }
        return charts.lines(
            self.by_period[list(names)].rename(columns=names),
            "Service level",
            "share of demand met",
        )

    def plots(self) -> list[Figure]:
        from ripple_prob import charts

        return [
            self.plot(),
            charts.lines(self.distribution[["cost"]], "Distribution of cost", "cost"),
        ]


def sourcing_risk(
    plan: Sourcing,
    *,
    outbreaks: Outbreaks | None = None,
    headcount: int | None = None,
    **options: Unpack[Options],
) -> SourcingRisk:
    """The distribution of a plan's cost and service level, given any reported `outbreaks`.

    The orders stand, and a supplier ships as much of each as it can. See `epidemic_network` for
    the chains and `headcount`.
    """
    settings = Settings.of(options)
    if not isinstance(plan, Sourcing):
        raise OptionError(f"plan: found {shown(plan)}, expected the answer of source")
    queries.require_sampling(settings, "a plan's cost is sampled")
    problem = plan._problem
    cells = len(problem.sites) * (problem.horizon + 1)
    samples = settings.sample_count(500 * cells)
    require_memory(8 * cells * samples, "these samples", "draw fewer (--samples)")
    shares, generator = (
        np.empty((samples, len(problem.sites), problem.horizon + 1)),
        np.random.default_rng(settings.seed),
    )
    reported, method = reported_sites(problem, outbreaks), Method.sampled(samples, settings.seed)
    for row, name in enumerate(problem.sites):
        if name in reported:
            shares[:, row] = _paths(
                _filtered(epidemic_network(problem, [name], headcount=headcount), outbreaks),
                samples,
                generator,
            )
        else:
            shares[:, row] = free_paths(
                problem, name, workforce(problem, name, headcount), samples, generator
            )
    unused = unused_options(
        options, ["memory", "executor"], "a plan's cost is sampled in one process"
    )
    method = method.warned(*shrunk(problem, reported, headcount), *unused)
    outcomes = []
    for start in range(0, samples, BLOCK):
        programme = Programme.of(problem, shares[start : start + BLOCK])
        arrivals = np.minimum(plan._arrivals, programme.capacity)
        outcomes.append(
            (
                sum(programme.cost_parts(plan._chosen, arrivals).values()),
                programme.service_level(arrivals),
            )
        )
    costs, levels = map(np.concatenate, zip(*outcomes, strict=True))
    percentiles = pd.RangeIndex(1, 100, name="percentile")
    cost, cost_error = mean_and_error(costs)
    service, service_error = mean_and_error(levels.T)
    infected, infected_error = mean_and_error(np.moveaxis(shares, 0, -1))
    spread = {"cost": costs, "service_level": levels.mean(axis=1)}
    low, high = np.quantile(levels, [0.05, 0.95], axis=0)
    by_period = {
        "planned": plan.by_period["service_level"],
        "service_level": service,
        "service_level_stderr": service_error.round(12),
        "low": low,
        "high": high,
    }
    infection = {
        "infected": infected.ravel(),
        "infected_stderr": infected_error.round(12).ravel(),
    }
    return SourcingRisk(
        method,
        plan.suppliers,
        plan.cost,
        float(cost),
        round(float(cost_error), 12),
        pd.DataFrame(
            {name: np.percentile(v, percentiles) for name, v in spread.items()}, percentiles
        ),
        pd.DataFrame(by_period),
        pd.DataFrame(infection, site_periods(problem)),
    )


def _filtered(chain: pgm.DBN, outbreaks: Outbreaks | None) -> Posterior:
    try:
        return pgm.infer(chain, evidence=findings(chain, outbreaks), filtering=True, engine="exact")
    except ImpossibleEvidenceError:
        raise ImpossibleEvidenceError(
            f"the reports on {shown(next(iter(chain.variables)))} are impossible "
            f"under its figures: period 0 is "
            f"fixed by 'infected', and a site with nobody ill stays clear"
        ) from None


def _paths(filtered: Posterior, samples: int, generator: np.random.Generator) -> Array:
    """Independent paths of one chain given all its evidence, drawn backwards from the filter."""
    network, beliefs = filtered.network, filtered.probabilities[:, 0]
    size, paths = beliefs.shape[1], np.zeros((samples, network.periods + 1), dtype=np.int64)
    for period in reversed(range(network.periods)):
        onward = (
            network.slice_at(period + 1).rows
            if period + 1 < network.periods
            else np.ones((size, size))
        )
        for after in np.unique(paths[:, period + 1]):
            chosen, weights = (
                np.flatnonzero(paths[:, period + 1] == after),
                beliefs[period] * onward[:, after],
            )
            paths[chosen, period] = generator.choice(size, len(chosen), p=weights / weights.sum())
    return paths[:, :-1] / (size - 1)
