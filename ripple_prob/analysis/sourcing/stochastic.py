"""Suppliers chosen by expected cost or CVaR: on one sample of histories, and judged on another."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ripple_prob.analysis.sourcing.appraisal import Appraisal
from ripple_prob.analysis.sourcing.chains import headcount_notes
from ripple_prob.analysis.sourcing.deadline import Deadline
from ripple_prob.analysis.sourcing.objectives import MEAN, ObjectiveName, RiskMeasure
from ripple_prob.analysis.sourcing.ordering import Ordering, cells_per_history
from ripple_prob.analysis.sourcing.plan import Plan, plan_once, relative_gap
from ripple_prob.analysis.sourcing.results.planning import PROVEN_GAP, Sourcing
from ripple_prob.analysis.sourcing.sample_average import SampleCosts, choose
from ripple_prob.analysis.sourcing.solvers import Solver, shortfall_warnings
from ripple_prob.analysis.sourcing.trajectories import Chains
from ripple_prob.checks import Array
from ripple_prob.model.sourcing import SourcingProblem
from ripple_prob.pgm.posterior import FEW_EFFECTIVE_SAMPLES, Method
from ripple_prob.runtime.memory import require_memory
from ripple_prob.runtime.settings import DEFAULT_SAMPLES, Settings
from ripple_prob.text import percent

# By default, as many histories as fill so many cells, between the fewest and the most.
_SEARCH_CELLS = 2**22
_SEARCH_SAMPLES = (256, 4096)
_FRESH_CELLS = 2**25
_FRESH_SAMPLES = (1024, DEFAULT_SAMPLES)
_BLOCK_CELLS = 2**19
_BLOCK_SAMPLES = (8, 2048)
_BYTES_PER_CELL = 16  # a capacity and a risk aversion factor
# Each step's share of the time that is left when it starts. The fresh sample has the rest.
_BASELINE_SHARE = 0.3
_DRAWING_SHARE = 0.15
_SEARCH_SHARE = 0.65

_WHAT_IS_KNOWN = (
    "the suppliers are chosen before the epidemic unfolds; each order knows the infection up to "
    "the period in which it ships, and the orders shown are means"
)
_AT_CAPACITY = (
    "the suppliers are chosen before the epidemic unfolds, and the shipments shown are means"
)


@dataclass(frozen=True)
class Goal:
    """What `source` minimises, and over which chains."""

    objective: ObjectiveName
    level: float
    headcount: int | None

    @property
    def tail(self) -> RiskMeasure:
        return RiskMeasure(self.level)

    @property
    def measure(self) -> RiskMeasure:
        return self.tail if self.objective == "cvar" else MEAN


def source_by_histories(
    problem: SourcingProblem,
    goal: Goal,
    solver: Solver,
    settings: Settings,
    deadline: Deadline,
    method: Method,
) -> Sourcing:
    """The answer of `source` for a sampled objective. `method` is that of the exposures."""
    sampler = _Sampler(problem, goal.headcount, settings)
    at_capacity = solver.at_capacity
    baseline = _deterministic_optimum(problem, solver, deadline.part(_BASELINE_SHARE))

    drawn = sampler.for_search(deadline.part(_DRAWING_SHARE))
    if solver.name == "given":
        drawn = iter(())
    blocks = [Ordering.of(problem, shares, at_capacity=at_capacity) for shares in drawn]
    search_samples = sum(len(block.actual.usable) for block in blocks)
    costs = SampleCosts(blocks, goal.measure)
    choice = choose(
        costs,
        curves=baseline.programme,
        incumbent=baseline.choice.chosen,
        solver=solver,
        deadline=deadline.part(_SEARCH_SHARE),
        progress=settings.progress,
    )
    chosen = choice.chosen
    gap = None if choice.bound is None else relative_gap(costs(chosen), choice.bound)

    fresh = sampler.fresh(deadline)
    appraisal = Appraisal(problem, chosen, baseline.choice.chosen, fresh, at_capacity=at_capacity)
    samples = len(appraisal.costs)
    method = _sampled(samples, settings.seed, exposures=method)
    method = method.noted(_AT_CAPACITY if at_capacity else _WHAT_IS_KNOWN)
    method = method.noted(*headcount_notes(problem, goal.headcount))
    method = method.warned(
        *shortfall_warnings(solver, gap, stopped=choice.stopped),
        *_baseline_warnings(baseline, solver),
        *sampler.warnings(search_samples, samples),
        *_tail_warnings(goal, search_samples, samples),
    )
    cost = appraisal.cost(goal.measure)
    saving = appraisal.saving(goal.measure)
    foresight = appraisal.value_of_foresight(goal.measure)
    tied = () if choice.bound is None else costs.ties(chosen)
    return Sourcing(
        method=method,
        solver=solver.name,
        at_capacity=at_capacity,
        suppliers=baseline.names(chosen),
        cost=cost.value,
        cost_parts=appraisal.cost_parts(goal.measure),
        gap=gap,
        exposures=baseline.exposures(),
        orders=appraisal.orders_table(),
        by_period=appraisal.period_table(),
        infection=appraisal.infection_table(),
        sets=costs.table(problem.suppliers) if solver.name == "enumeration" else None,
        ties=[baseline.names(mask) for mask in tied],
        objective=goal.objective,
        level=goal.level,
        cost_stderr=cost.stderr,
        search_samples=search_samples,
        deterministic_suppliers=baseline.names(baseline.choice.chosen),
        deterministic_cost=baseline.cost(),
        saving=saving.value,
        saving_stderr=saving.stderr,
        value_of_foresight=foresight.value,
        value_of_foresight_stderr=foresight.stderr,
        comparison=appraisal.comparison_table(goal.tail),
        distribution=appraisal.distribution_table(),
        _problem=problem,
        _chosen=chosen,
        _arrivals=appraisal.mean_arrivals(),
        _headcount=goal.headcount,
    )


class _Sampler:
    """The two independent samples of a run, in blocks of shares [history, site, period]."""

    def __init__(self, problem: SourcingProblem, headcount: int | None, settings: Settings) -> None:
        cells = cells_per_history(problem)
        self._chains = Chains.of(problem, list(problem.sites), headcount)
        self._progress = settings.progress
        self._block = int(np.clip(_BLOCK_CELLS // cells, *_BLOCK_SAMPLES))
        self._searched = settings.samples or int(np.clip(_SEARCH_CELLS // cells, *_SEARCH_SAMPLES))
        self._fresh = settings.samples or int(np.clip(_FRESH_CELLS // cells, *_FRESH_SAMPLES))
        self._search_seed, self._fresh_seed = np.random.SeedSequence(settings.seed).spawn(2)
        needed = _BYTES_PER_CELL * cells * self._searched
        require_memory(needed, "the histories of the search", "draw fewer (`samples=`)")

    def for_search(self, deadline: Deadline) -> Iterator[Array]:
        return self._draw(self._searched, self._search_seed, deadline, "Drawing histories")

    def fresh(self, deadline: Deadline) -> Iterator[Array]:
        return self._draw(self._fresh, self._fresh_seed, deadline, "Costing on fresh histories")

    def warnings(self, searched: int, fresh: int) -> list[str]:
        """A warning if the time limit cut either sample short."""
        cuts = []
        if 0 < searched < self._searched:
            cuts.append(f"{searched:,} of {self._searched:,} histories for the search")
        if fresh < self._fresh:
            cuts.append(f"{fresh:,} of {self._fresh:,} histories for the cost")
        if not cuts:
            return []
        return [f"the time limit allowed only {' and '.join(cuts)}; raise `time_limit=`"]

    def _draw(
        self, count: int, seed: np.random.SeedSequence, deadline: Deadline, label: str
    ) -> Iterator[Array]:
        generator = np.random.default_rng(seed)
        for done in deadline.within(range(0, count, self._block)):
            size = min(self._block, count - done)
            yield self._chains.simulate(size, generator)
            if self._progress:
                self._progress(label, done + size, count)


def _deterministic_optimum(problem: SourcingProblem, solver: Solver, deadline: Deadline) -> Plan:
    if solver.name != "enumeration":
        solver = replace(solver, name="optimum")
    return plan_once(problem, solver, deadline, with_rivals=False)


def _sampled(samples: int, seed: int, exposures: Method) -> Method:
    """The method of the fresh sample, with the remarks on the exposures."""
    method = replace(Method.sampled(samples, seed), warnings=exposures.warnings)
    method = method.noted(*exposures.notes)
    if samples < FEW_EFFECTIVE_SAMPLES:
        method = method.warned(f"the errors from only {samples} histories are unreliable")
    if exposures.exact:
        return method
    return method.noted("the errors leave out those of the exposures, which were sampled too")


def _baseline_warnings(baseline: Plan, solver: Solver) -> list[str]:
    if (baseline.proven_gap() or 0) <= solver.gap + PROVEN_GAP:
        return []
    return [
        "the deterministic set is the best that was found in the time, and is not proven "
        "optimal; raise `time_limit=`"
    ]


def _tail_warnings(goal: Goal, searched: int, fresh: int) -> list[str]:
    fewest = min(searched, fresh) if searched and goal.objective == "cvar" else fresh
    if not goal.tail.rests_on_few(fewest):
        return []
    return [
        f"few samples lie beyond the {percent(goal.level)} level, so the CVaR and its error are "
        "unreliable; draw more (`samples=`)"
    ]
