"""What a sourcing plan delivers and costs when infection is a matter of chance."""

from __future__ import annotations

from typing import Unpack

import numpy as np
import pandas as pd

from ripple_prob.analysis.sourcing.chains import scaling_warnings
from ripple_prob.analysis.sourcing.deadline import Deadline
from ripple_prob.analysis.sourcing.ordering import Ordering, cells_per_history
from ripple_prob.analysis.sourcing.outbreaks import Outbreaks, reported_sites
from ripple_prob.analysis.sourcing.plan import site_periods
from ripple_prob.analysis.sourcing.programme import Programme
from ripple_prob.analysis.sourcing.results.planning import Sourcing
from ripple_prob.analysis.sourcing.results.risk import SourcingRisk
from ripple_prob.analysis.sourcing.trajectories import sample_infection
from ripple_prob.analysis.unused import unused_options
from ripple_prob.checks import Array
from ripple_prob.errors import OptionError, shown
from ripple_prob.model.sourcing import SourcingProblem
from ripple_prob.pgm import queries
from ripple_prob.pgm.histories import mean_and_error
from ripple_prob.pgm.posterior import Method
from ripple_prob.runtime.memory import require_memory
from ripple_prob.runtime.settings import BLOCK, Options, Settings

_UPDATES_PER_CELL = 500  # one site in one period, weighed in the sampler's variable updates
_BYTES_PER_CELL = 8
_CELLS_BETWEEN_CHECKS = 2**22  # of the time limit
_DECIMALS = 12  # of a standard error, so that what is certain shows none


def sourcing_risk(
    plan: Sourcing,
    *,
    outbreaks: Outbreaks | None = None,
    headcount: int | None = None,
    time_limit: float | None = None,
    **options: Unpack[Options],
) -> SourcingRisk:
    """The distribution of a plan's cost and service level, given any reported `outbreaks`.

    Each site's infection follows its chain in `epidemic_network`. The orders stand, and a supplier
    ships as much of each as it can. A plan that was chosen by expected cost or CVaR has no fixed
    orders: they follow the infection, as they did in `source`.

    Parameters
    ----------
    plan
        The answer of `source`.
    outbreaks
        Maps `(site, period)` to the infected share that was reported, or to `(lowest, highest)`.
    headcount
        Replaces every site's `workers`, as in `epidemic_network`. By default, the plan's.
    time_limit
        Seconds after which no more samples are drawn.
    **options
        `samples` and `seed`. The answer is always sampled.

    Returns
    -------
    SourcingRisk
        Means with their standard errors, and percentiles.

    Raises
    ------
    ImpossibleEvidenceError
        If a site's figures rule out its reports.
    OptionError
        If the exact engine is asked for.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> plan = rp.source(rp.example("epidemic"))
    >>> risk = rp.sourcing_risk(plan, outbreaks={("south", 2): (0.5, 1)}, seed=1)
    >>> round(risk.planned_cost, -3), round(risk.cost, -3)
    (16000.0, 17000.0)
    """
    deadline = Deadline.after(time_limit)
    settings = Settings.of(options)
    if not isinstance(plan, Sourcing):
        raise OptionError(f"plan: found {shown(plan)}, expected the answer of source")
    queries.require_sampling(settings, "a plan's cost is sampled")
    problem = plan._problem
    if headcount is None:
        headcount = plan._headcount
    wanted = _sample_count(problem, settings)
    generator = np.random.default_rng(settings.seed)
    drawn = []
    outcomes = []
    for size in deadline.within(_batch_sizes(problem, wanted, deadline)):
        drawn.append(sample_infection(problem, outbreaks, headcount, size, generator))
        outcomes.append(_outcomes(plan, drawn[-1]))
    shares = drawn[0] if len(drawn) == 1 else np.concatenate(drawn)
    costs, service_levels = map(np.concatenate, zip(*outcomes, strict=True))
    cost, cost_error = mean_and_error(costs)
    method = Method.sampled(len(costs), settings.seed).warned(
        *scaling_warnings(problem, reported_sites(problem, outbreaks), headcount),
        *unused_options(options, ["memory", "executor"], "a plan's cost is sampled in one process"),
    )
    if len(costs) < wanted:
        method = method.warned(
            f"the time limit allowed only {len(costs):,} of {wanted:,} samples; raise `time_limit=`"
        )
    if plan.objective != "deterministic":
        method = method.noted(
            f"the suppliers were chosen by `objective='{plan.objective}'` before any report, and "
            "their orders follow the infection; 'planned' is their mean without reports"
        )
    return SourcingRisk(
        method=method,
        suppliers=plan.suppliers,
        planned_cost=_planned_cost(plan),
        cost=float(cost),
        cost_stderr=round(float(cost_error), _DECIMALS),
        distribution=_percentile_table(costs, service_levels),
        by_period=_service_table(plan, service_levels),
        infection=_infection_table(problem, shares),
    )


def _sample_count(problem: SourcingProblem, settings: Settings) -> int:
    """How many samples to draw. They must all fit in memory."""
    cells = len(problem.sites) * (problem.horizon + 1)
    samples = settings.sample_count(_UPDATES_PER_CELL * cells)
    require_memory(_BYTES_PER_CELL * cells * samples, "these samples", "draw fewer (`samples=`)")
    return samples


def _batch_sizes(problem: SourcingProblem, samples: int, deadline: Deadline) -> list[int]:
    """All the samples at once, unless the clock has to be read in between."""
    if not deadline.is_set:
        return [samples]
    size = max(2, _CELLS_BETWEEN_CHECKS // cells_per_history(problem))
    return [min(size, samples - done) for done in range(0, samples, size)]


def _planned_cost(plan: Sourcing) -> float:
    if plan.comparison is None:
        return plan.cost
    return float(plan.comparison["chosen"]["expected"])


def _outcomes(plan: Sourcing, shares: Array) -> tuple[Array, Array]:
    """The cost [sample] and service level [sample, period] under shares [sample, site, period]."""
    costs = []
    service_levels = []
    for start in range(0, len(shares), BLOCK):
        programme, arrivals = _deliveries(plan, shares[start : start + BLOCK])
        costs.append(sum(programme.cost_parts(plan._chosen, arrivals).values()))
        service_levels.append(programme.service_level(arrivals))
    return np.concatenate(costs), np.concatenate(service_levels)


def _deliveries(plan: Sourcing, shares: Array) -> tuple[Programme, Array]:
    """The programme as it turns out, and the arrivals [sample, supplier, period]."""
    if plan.objective == "deterministic":
        programme = Programme.of(plan._problem, shares)
        return programme, np.minimum(plan._arrivals, programme.capacity)
    ordering = Ordering.of(plan._problem, shares, at_capacity=plan.at_capacity)
    return ordering.actual, ordering.arrivals(plan._chosen)


def _percentile_table(costs: Array, service_levels: Array) -> pd.DataFrame:
    percentiles = pd.RangeIndex(1, 100, name="percentile")
    columns = {
        "cost": np.percentile(costs, percentiles),
        "service_level": np.percentile(service_levels.mean(axis=1), percentiles),
    }
    return pd.DataFrame(columns, index=percentiles)


def _service_table(plan: Sourcing, service_levels: Array) -> pd.DataFrame:
    mean, error = mean_and_error(service_levels.T)
    low, high = np.quantile(service_levels, [0.05, 0.95], axis=0)
    columns = {
        "planned": plan.by_period["service_level"],
        "service_level": mean,
        "service_level_stderr": error.round(_DECIMALS),
        "low": low,
        "high": high,
    }
    return pd.DataFrame(columns)


def _infection_table(problem: SourcingProblem, shares: Array) -> pd.DataFrame:
    mean, error = mean_and_error(np.moveaxis(shares, 0, -1))
    columns = {"infected": mean.ravel(), "infected_stderr": error.round(_DECIMALS).ravel()}
    return pd.DataFrame(columns, index=site_periods(problem))
