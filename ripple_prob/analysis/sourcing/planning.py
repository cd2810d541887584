"""Which suppliers to use, and what to order from them."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Unpack

import numpy as np
import pandas as pd

from ripple_prob import checks
from ripple_prob.analysis.sourcing import solvers
from ripple_prob.analysis.sourcing.plan import PROVEN_GAP, SOLVER_TOLERANCE, Sourcing, plan_tables
from ripple_prob.analysis.sourcing.programme import Programme
from ripple_prob.analysis.unused import ENGINE_OPTIONS, no_effect, unused_options
from ripple_prob.checks import Array
from ripple_prob.errors import ModelError, OptionError, shown, unknown
from ripple_prob.model.model import Model
from ripple_prob.model.sourcing import SourcingProblem
from ripple_prob.pgm.posterior import Method
from ripple_prob.runtime.settings import Options, Settings
from ripple_prob.text import listing, percent

SOLVERS = ("optimum", "enumeration", "algorithm1", "given")
_USUAL_GAP = 1e-6
_USUAL_SECONDS = 60


def source(
    problem: SourcingProblem,
    *,
    solver: str = "optimum",
    at_capacity: bool = False,
    start: Iterable[str] | str = (),
    gap: float = _USUAL_GAP,
    time_limit: float = _USUAL_SECONDS,
    window: int | None = None,
    actual: SourcingProblem | None = None,
    network: Model | None = None,
    **options: Unpack[Options],
) -> Sourcing:
    """Choose suppliers and orders.

    Parameters
    ----------
    solver
        `optimum` (SCIP, until the relative `gap` or `time_limit` seconds), `enumeration`, the
        paper's `algorithm1` from the suppliers in `start`, or just the `given` ones in `start`.
    at_capacity
        Every chosen supplier ships all that it can, as it always does in Algorithm 1.
    window, actual
        Plan anew in each period, `window` periods ahead, keeping the orders on their way. The
        planner learns each period's infection from `actual`, and forecasts with `problem`'s rates.
    network
        A ripple model, from which any missing exposure is derived under `options`.
    """
    settings, solver = Settings.of(options), checks.one_of(solver, "solver", SOLVERS)
    gap, time_limit = (
        checks.number(gap, "gap", 0, 1, OptionError),
        checks.number(time_limit, "time_limit", 0, 1e9, OptionError),
    )
    problem, method = _with_exposures(
        _require_problem(problem), network, options | {"seed": settings.seed}
    )
    first, at_capacity = _mask(problem, start), bool(at_capacity) or solver == "algorithm1"
    if solver == "given" and not first.any():
        raise OptionError("--solver given needs its suppliers: name each with --start")
    method = method.warned(*problem.doubts())
    if solver not in ("algorithm1", "given"):
        unused = no_effect("it goes with --solver algorithm1 or given", start=bool(first.any()))
        method = method.warned(*unused)
    if solver != "optimum":
        unused = no_effect(
            "only --solver optimum stops early",
            gap=gap != _USUAL_GAP,
            time_limit=time_limit != _USUAL_SECONDS,
        )
        method = method.warned(*unused)

    def choose(programme: Programme) -> solvers.Choice:
        if solver == "optimum":
            return solvers.optimum(
                programme, at_capacity=at_capacity, gap=gap, time_limit=time_limit
            )
        if solver == "enumeration":
            return solvers.enumeration(programme, at_capacity=at_capacity)
        if solver == "algorithm1":
            return solvers.algorithm_1(programme, first)
        return solvers.Choice(first, None)

    rolling = window is not None or actual is not None
    tied: list[Array] = []
    if not rolling:
        programme = Programme.of(problem, problem.shares())
        choice = choose(programme)
        chosen, bound, ranked = choice
        if solver != "given":
            tied = list(solvers.ties(programme, choice, at_capacity=at_capacity))
        arrivals = programme.arrivals(chosen, at_capacity=at_capacity)
    else:
        actual = problem if actual is None else _alike(problem, _require_problem(actual))
        ahead = checks.whole(
            problem.horizon if window is None else window, "window", error=OptionError
        )
        if late := [n for n in problem.suppliers if problem.sites[n]["lead_time"] > ahead]:
            method = method.warned(f"{listing(late)} cannot deliver within the window of {ahead}")
        chosen, arrivals = _rolled(
            problem,
            actual,
            ahead,
            lambda p: p.arrivals(choose(p).chosen, at_capacity=at_capacity),
            settings,
        )
        problem, programme = actual, Programme.of(actual, actual.shares())
        bound = ranked = None
    parts = {name: float(part) for name, part in programme.cost_parts(chosen, arrivals).items()}
    cost = sum(parts.values())
    proven = None if bound is None else max(0.0, round(1 - bound / cost, 12)) if cost else 0.0
    if proven is not None and proven > gap + SOLVER_TOLERANCE:
        method = method.warned(
            f"the solver reached its time limit or its precision, "
            f"so a plan up to {percent(proven)} "
            f"cheaper may exist; raise --time-limit"
        )
    unproven = rolling or solver == "algorithm1" or (proven is not None and proven > PROVEN_GAP)
    if unproven and method.exact:
        method = replace(method, engine="heuristic")
    names = [name for name, used in zip(problem.suppliers, chosen, strict=True) if used]
    exposures = {
        n: problem.sites[n]["exposure"] for n in problem.suppliers if "exposure" in problem.sites[n]
    }
    tables = plan_tables(problem, programme, chosen, arrivals)
    return Sourcing(
        method,
        solver,
        at_capacity,
        names,
        cost,
        parts,
        proven,
        exposures,
        *tables,
        None if ranked is None else _sets_table(programme, problem.suppliers, ranked),
        problem,
        chosen,
        arrivals,
        ties=[np.array(problem.suppliers, dtype=object)[mask].tolist() for mask in tied],
    )


def _require_problem(problem: object) -> SourcingProblem:
    if not isinstance(problem, SourcingProblem):
        raise ModelError(
            f"found {shown(problem)}, expected a SourcingProblem; "
            f"load_problem reads one from a file"
        )
    return problem


def lacking_exposure(problem: SourcingProblem) -> list[str]:
    """The suppliers whose exposure a ripple model would have to give."""
    return [name for name in problem.suppliers if "exposure" not in problem.sites[name]]


def _with_exposures(
    problem: SourcingProblem, network: Model | None, options: Options
) -> tuple[SourcingProblem, Method]:
    problem = copy.deepcopy(problem)
    lacking = lacking_exposure(problem)
    if network is None or not lacking:
        unused = [
            *no_effect("every supplier has an exposure already", network=network is not None),
            *unused_options(
                options,
                ENGINE_OPTIONS,
                "inference only derives missing exposures (--network); --solver chooses the method",
            ),
        ]
        return problem, Method().warned(*unused)
    from ripple_prob.analysis.sourcing.exposure import combined, upstream_exposure

    if isinstance(network, Model) and network.periods is None:
        network = network.copy()
        network.periods = problem.horizon + 1
    methods = []
    for name in lacking:
        derived = upstream_exposure(network, name, **options)
        problem.sites[name]["exposure"] = derived.exposure
        methods.append(derived.method)
    return problem, combined(methods)


def _alike(problem: SourcingProblem, actual: SourcingProblem) -> SourcingProblem:
    """The problem, with the epidemic of `actual`."""
    if (actual.horizon, set(actual.sites)) != (problem.horizon, set(problem.sites)):
        raise ModelError("actual: expected the same horizon and sites as the problem")
    merged = copy.deepcopy(problem)
    for name, site in merged.sites.items():
        for key, value in actual.sites[name].items():
            if key in ("infected", "infection_rate", "recovery_rate"):
                site[key] = value
            elif value != site.get(key):
                raise ModelError(
                    f"actual: the {key} of {shown(name)} differs from the "
                    f"problem's, and only the epidemic may"
                )
    return merged


def _mask(problem: SourcingProblem, names: Iterable[str] | str) -> Array:
    names = [names] if isinstance(names, str) else list(map(str, names))
    for name in (name for name in names if name not in problem.suppliers):
        raise OptionError(f"start: {unknown('supplier', name, problem.suppliers)}")
    return np.array([name in names for name in problem.suppliers])


def _sets_table(programme: Programme, names: list[str], sets: Array) -> pd.DataFrame:
    table = pd.DataFrame(
        {"suppliers": [np.array(names, dtype=object)[mask].tolist() for mask in sets]}
    )
    for column, full in (("cost", False), ("cost_at_capacity", True)):
        table[column] = solvers.costs_of(programme, sets, at_capacity=full)
    return table


def _rolled(
    problem: SourcingProblem,
    actual: SourcingProblem,
    window: int,
    plan: Callable[[Programme], Array],
    settings: Settings,
) -> tuple[Array, Array]:
    """Each period, plan ahead and ship only what is due now. A fixed cost is paid on first use."""
    truth, periods = actual.shares(), np.arange(problem.horizon + 1)
    arrivals = np.zeros((len(problem.suppliers), len(periods)))
    for now in periods.tolist():
        seen = Programme.of(problem, problem.shares(truth[:, : now + 1]))
        due, in_view = now + seen.lead[:, None], (periods >= now) & (periods <= now + window)
        ahead = replace(
            seen,
            capacity=seen.capacity * (periods >= due) * in_view,
            fixed=seen.fixed * ~arrivals.any(axis=1),
            demand=seen.demand * in_view,
            incoming=(seen.incoming + arrivals.sum(axis=0)) * in_view,
        )
        arrivals += plan(ahead) * (periods == due)
        if settings.progress:
            settings.progress("Planning anew", now + 1, len(periods))
    return np.asarray(arrivals.any(axis=1)), arrivals
