"""Which suppliers to use, and what to order from them."""

from __future__ import annotations

import copy
from collections.abc import Iterable
from dataclasses import replace
from typing import Unpack

import numpy as np

from ripple_prob import checks
from ripple_prob.analysis.sourcing.deadline import Deadline
from ripple_prob.analysis.sourcing.objectives import OBJECTIVE_NAMES, ObjectiveName
from ripple_prob.analysis.sourcing.plan import plan_once, plan_rolling, with_epidemic_of
from ripple_prob.analysis.sourcing.results.planning import PROVEN_GAP, Sourcing
from ripple_prob.analysis.sourcing.solvers import METHODS, Solver, SolverName, shortfall_warnings
from ripple_prob.analysis.sourcing.stochastic import Goal, source_by_histories
from ripple_prob.analysis.unused import ENGINE_OPTIONS, no_effect, unused_options
from ripple_prob.checks import Array
from ripple_prob.errors import ModelError, OptionError, shown, unknown
from ripple_prob.model.model import Model
from ripple_prob.model.sourcing import SourcingProblem
from ripple_prob.pgm import queries
from ripple_prob.pgm.posterior import Method
from ripple_prob.runtime.settings import Options, Settings
from ripple_prob.text import listing

_USUAL_GAP = 1e-6
_USUAL_LEVEL = 0.95


def source(
    problem: SourcingProblem,
    *,
    solver: SolverName = "optimum",
    at_capacity: bool = False,
    start: Iterable[str] | str = (),
    gap: float = _USUAL_GAP,
    time_limit: float | None = None,
    window: int | None = None,
    actual: SourcingProblem | None = None,
    network: Model | None = None,
    objective: ObjectiveName = "deterministic",
    level: float = _USUAL_LEVEL,
    headcount: int | None = None,
    **options: Unpack[Options],
) -> Sourcing:
    """Choose suppliers and orders.

    Parameters
    ----------
    problem
        The buyer, its candidate suppliers, and the epidemic at each site.
    solver
        `optimum` (branch and bound on SCIP), `enumeration` of every set, the paper's heuristic
        `algorithm1`, or just the `given` suppliers.
    at_capacity
        Every chosen supplier ships all that it can, as it always does in Algorithm 1.
    start
        The suppliers that `algorithm1` starts from, or that are `given`.
    gap
        `optimum` stops at this relative gap.
    time_limit
        Seconds for all of the work, after which the best plan so far is given. Without it, a
        search by `optimum` stops after 60 seconds, and all else runs to its end.
    window, actual
        Plan anew in each period, `window` periods ahead, keeping the orders on their way. The
        planner learns each period's infection from `actual`, and forecasts with `problem`'s rates.
    network
        A ripple model, from which `upstream_exposure` derives any missing exposure.
    objective
        `deterministic` minimises the cost on the smooth infection curves. `expected` and `cvar`
        minimise its mean or its CVaR over the random histories of `epidemic_network`. The
        suppliers are then chosen up front, and each order knows the infection until it ships.
    level
        The confidence level of the CVaR, which is the mean of the worst `1 - level` of costs.
    headcount
        Replaces every site's `workers` in those histories, as in `epidemic_network`.
    **options
        Engine options, for the inference on `network`. `samples` and `seed` also set the histories
        on which the suppliers are chosen, and the fresh ones on which they are costed.

    Returns
    -------
    Sourcing
        The suppliers, their orders, the cost, and how near the optimum it is proven to be.

    Raises
    ------
    ModelError
        If a supplier lacks an exposure that the cost needs, or `actual` differs from `problem`
        in more than its epidemic.
    OptionError
        If the solver is unknown, `start` names an unknown supplier, or a sampled objective
        comes with `window` or `actual`.
    TooLargeError
        If more than 20 suppliers are to be enumerated, or the time limit leaves an exposure
        unknown.

    References
    ----------
    Brusset, Ivanov, Jebali, La Torre and Repetto (2023), A dynamic approach to supply chain
    reconfiguration and ripple effect analysis in an epidemic.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> problem = rp.example("epidemic")
    >>> plan = rp.source(problem)
    >>> plan.suppliers, round(plan.cost)
    (['north', 'south'], 16478)
    >>> round(rp.source(problem, solver="given", start=["north", "west"]).cost)
    19363
    >>> cautious = rp.source(problem, objective="cvar", headcount=20, seed=1)
    >>> cautious.suppliers, cautious.deterministic_suppliers
    (['south', 'east'], ['north', 'south'])
    """
    deadline = Deadline.after(time_limit)
    settings = Settings.of(options)
    problem = _require_problem(problem)
    search = _checked_solver(problem, solver, at_capacity, start, gap)
    rolling = window is not None or actual is not None
    goal = _checked_goal(objective, level, headcount, rolling=rolling)
    infers = network is not None and bool(lacking_exposure(problem))
    if goal.objective != "deterministic" and not infers:
        queries.require_sampling(settings, f"the objective {goal.objective} is sampled")
    problem, method = _with_exposures(problem, network, options | {"seed": settings.seed}, deadline)
    method = method.warned(
        *([] if infers else _unused_without_inference(options, goal)),
        *problem.doubts(),
        *_unused_by_solver(search),
        *_unused_by_objective(goal),
    )
    if goal.objective != "deterministic":
        return source_by_histories(problem, goal, search, settings, deadline, method)

    if rolling:
        actual = problem if actual is None else with_epidemic_of(problem, _require_problem(actual))
        window = _checked_window(problem, window)
        method = method.warned(*_window_warnings(problem, window))
        plan = plan_rolling(problem, actual, search, window, deadline, settings.progress)
    else:
        plan = plan_once(problem, search, deadline)

    cost_parts = plan.cost_parts()
    proven_gap = plan.proven_gap()
    method = method.warned(*shortfall_warnings(search, proven_gap, stopped=plan.choice.stopped))
    if plan.last_choice is not None and search.name != "given":
        method = method.warned(
            f"for lack of time, the suppliers were chosen for the last time in period "
            f"{plan.last_choice}, and for the whole rest of the horizon; raise `time_limit=`"
        )
    return Sourcing(
        method=_qualified(method, search, proven_gap, rolling=rolling),
        solver=search.name,
        at_capacity=search.at_capacity,
        suppliers=plan.names(plan.choice.chosen),
        cost=sum(cost_parts.values()),
        cost_parts=cost_parts,
        gap=proven_gap,
        exposures=plan.exposures(),
        orders=plan.orders_table(),
        by_period=plan.period_table(),
        infection=plan.infection_table(),
        sets=plan.sets,
        ties=[plan.names(mask) for mask in plan.tied],
        _problem=plan.problem,
        _chosen=plan.choice.chosen,
        _arrivals=plan.arrivals,
    )


def lacking_exposure(problem: SourcingProblem) -> list[str]:
    """The suppliers whose exposure a ripple model would have to give."""
    return [name for name in problem.suppliers if "exposure" not in problem.sites[name]]


def _require_problem(problem: object) -> SourcingProblem:
    if not isinstance(problem, SourcingProblem):
        raise ModelError(
            f"found {shown(problem)}, expected a SourcingProblem; "
            "load_problem reads one from a file"
        )
    return problem


def _checked_solver(
    problem: SourcingProblem,
    name: SolverName,
    at_capacity: bool,
    start: Iterable[str] | str,
    gap: float,
) -> Solver:
    checks.one_of(name, "solver", list(METHODS))
    solver = Solver(
        name=name,
        at_capacity=bool(at_capacity) or name == "algorithm1",
        gap=checks.number(gap, "gap", 0, 1, OptionError),
        start=_supplier_mask(problem, start),
    )
    if name == "given" and not solver.start.any():
        raise OptionError("`solver='given'` needs its suppliers: name each with `start=`")
    return solver


def _checked_goal(
    objective: ObjectiveName, level: float, headcount: int | None, *, rolling: bool
) -> Goal:
    checks.one_of(objective, "objective", OBJECTIVE_NAMES)
    if rolling and objective != "deterministic":
        raise OptionError(
            f"`objective='{objective}'` chooses the suppliers once, over random histories, so it "
            "cannot go with `window=` or `actual=`, which choose them anew along one history"
        )
    if level != _USUAL_LEVEL:
        # Loading the ripple analyses takes a fair part of a short time limit.
        from ripple_prob.analysis.ripple.tail import checked_level

        level = checked_level(level)
    return Goal(objective=objective, level=level, headcount=headcount)


def _supplier_mask(problem: SourcingProblem, start: Iterable[str] | str) -> Array:
    names = [start] if isinstance(start, str) else [str(name) for name in start]
    for name in names:
        if name not in problem.suppliers:
            raise OptionError(f"start: {unknown('supplier', name, problem.suppliers)}")
    return np.array([name in names for name in problem.suppliers])


def _unused_by_solver(solver: Solver) -> list[str]:
    """Warnings about the settings that belong to another solver."""
    warnings = []
    if solver.name not in ("algorithm1", "given"):
        warnings += no_effect(
            "it goes with `solver='algorithm1'` or given", start=bool(solver.start.any())
        )
    if solver.name != "optimum":
        warnings += no_effect(
            "only `solver='optimum'` stops at a gap", gap=solver.gap != _USUAL_GAP
        )
    return warnings


def _unused_by_objective(goal: Goal) -> list[str]:
    if goal.objective != "deterministic":
        return []
    return no_effect(
        "the smooth curves leave nothing to chance; use `objective='expected'` or cvar",
        level=goal.level != _USUAL_LEVEL,
        headcount=goal.headcount is not None,
    )


def _unused_without_inference(options: Options, goal: Goal) -> list[str]:
    if goal.objective != "deterministic":
        reason = "the histories are sampled in one process"
        return unused_options(options, ["memory", "executor"], reason)
    reason = "inference only derives missing exposures (`network=`); `solver=` chooses the method"
    return unused_options(options, ENGINE_OPTIONS, reason)


def _with_exposures(
    problem: SourcingProblem, network: Model | None, options: Options, deadline: Deadline
) -> tuple[SourcingProblem, Method]:
    """A copy of the problem with the exposures that `network` gives, and how they were found."""
    problem = copy.deepcopy(problem)
    lacking = lacking_exposure(problem)
    if network is None or not lacking:
        unused = no_effect("every supplier has an exposure already", network=network is not None)
        return problem, Method().warned(*unused)
    from ripple_prob.analysis.sourcing.exposure import combined_method, exposure_within

    if isinstance(network, Model) and network.periods is None:
        network = network.copy()
        network.periods = problem.horizon + 1
    methods = []
    for name in lacking:
        derived = exposure_within(network, name, options, deadline)
        problem.sites[name]["exposure"] = derived.exposure
        methods.append(derived.method)
    return problem, combined_method(methods)


def _checked_window(problem: SourcingProblem, window: int | None) -> int:
    if window is None:
        return problem.horizon
    return checks.whole(window, "window", error=OptionError)


def _window_warnings(problem: SourcingProblem, window: int) -> list[str]:
    late = [name for name in problem.suppliers if problem.sites[name]["lead_time"] > window]
    if not late:
        return []
    return [f"{listing(late)} cannot deliver within the window of {window}"]


def _qualified(
    method: Method, solver: Solver, proven_gap: float | None, *, rolling: bool
) -> Method:
    """The method, owning up to whatever keeps the plan from being a proven optimum."""
    heuristic = rolling or solver.name == "algorithm1"
    if proven_gap is not None:
        heuristic = heuristic or proven_gap > PROVEN_GAP
    if heuristic and method.exact:
        return replace(method, engine="heuristic")
    return method
