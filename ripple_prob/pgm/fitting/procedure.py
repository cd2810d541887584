"""The steps of a fit: leave out what is impossible, climb from each start, and report."""

from __future__ import annotations

import copy
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import TypeVar

import numpy as np

from ripple_prob.errors import ImpossibleEvidenceError, ModelError, counted, shown
from ripple_prob.pgm.dbn import DBN
from ripple_prob.pgm.fitting.cases import Cases
from ripple_prob.pgm.fitting.em import DirectedProblem
from ripple_prob.pgm.fitting.expectation import Expectation
from ripple_prob.pgm.fitting.problem import Prior, Problem, Run, Stopping
from ripple_prob.pgm.fitting.report import FitReport
from ripple_prob.pgm.fitting.starts import indistinct, starts
from ripple_prob.pgm.markov_network import MarkovNetwork

_Net = TypeVar("_Net", bound=DBN)

_MOST_NAMED = 3
_RESTARTS_IF_ALIKE = 3


def problem_of(net: DBN, prior: Prior, fixed: Collection[str]) -> Problem:
    """The fit that suits a network."""
    problem: Problem
    if not net.potentials and not isinstance(net, MarkovNetwork):
        problem = DirectedProblem(net, prior, fixed)
    elif any(net._families.values()):
        raise ModelError(
            "a network with both factors and potentials cannot be fitted; give it factors alone, "
            "or make it a MarkovNetwork with a potential in place of each factor"
        )
    else:
        from ripple_prob.pgm.fitting.undirected import UndirectedProblem  # it loads scipy.optimize

        net.compile()
        problem = UndirectedProblem(net, prior, fixed)
    if all(problem.network.axes[table][-1] in net.decisions for table in problem.free):
        raise ModelError("there is nothing to fit: no table, strength or potential is free")
    return problem


def fitted_copy(
    net: _Net,
    problem: Problem,
    cases: Cases,
    *,
    stopping: Stopping,
    restarts: int | None,
    seed: int,
    warnings: Sequence[str],
) -> _Net:
    """A copy of the network with the best figures that were found, and its report."""
    noun = "row" if net.periods == 1 else "sequence"
    expectation = Expectation(problem.network, cases)
    is_impossible = np.isneginf(expectation(problem.first_tables()).by_case)
    impossible = cases.labels[is_impossible].tolist()
    if impossible:
        cases = cases.without(is_impossible)
        if not cases.weights.any():
            raise ImpossibleEvidenceError(f"every {noun} of the data {_RULED_OUT}")
        expectation = Expectation(problem.network, cases)
        warnings = [
            *warnings,
            f"left out {counted(len(impossible), noun)} ({shown(impossible)}): each {_RULED_OUT}",
        ]
    hidden = {name for name, never in zip(net.variables, cases.never_seen(), strict=True) if never}
    alike = indistinct(problem, hidden)
    if restarts is None:
        restarts = _RESTARTS_IF_ALIKE if alike else 0
    runs = (
        problem.climb(tables, expectation, cases, stopping)
        for tables in starts(problem, alike, restarts, seed)
    )
    best = max(runs, key=lambda run: run.trace[-1])
    unseen = problem.unseen(best)
    fitted = copy.deepcopy(net)
    problem.write(best, fitted)
    fitted.fit_report = FitReport(
        log_likelihood=best.log_likelihood,
        trace=tuple(best.trace),
        converged=best.converged,
        cases=float(cases.weights.sum()),
        impossible=tuple(impossible),
        unseen=unseen,
        seed=seed if alike or restarts else None,
        warnings=(*warnings, *_doubts(best, unseen, alike, seed)),
    )
    return fitted


_RULED_OUT = (
    "is impossible, as it needs a state that a function or a 0 rules out; a 0 is fitted too if "
    "the prior is 'uniform'"
)


def _doubts(
    run: Run, unseen: Mapping[str, Sequence[str]], alike: Sequence[str], seed: int
) -> Iterator[str]:
    if unseen:
        count = sum(map(len, unseen.values()))
        named = [f"{shown(name)}: {shown(rows[0])}" for name, rows in unseen.items()][:_MOST_NAMED]
        more = "; fit_report.unseen lists them all" if count > len(named) else ""
        yield (
            f"the data never show {counted(count, 'row')} of the tables, where only the prior "
            f"speaks ({'; '.join(named)}){more}"
        )
    if alike:
        yield (
            f"the tables do not tell apart the states of the hidden {shown(alike)}, so the fit "
            f"started at random (seed {seed}), and which state has which name is arbitrary"
        )
    if not run.converged:
        steps = counted(len(run.trace) - 1, "step")
        gain = run.trace[-1] - run.trace[-2]
        yield (
            f"the fit did not converge in {steps}, the last of which gained {gain:.3g} in "
            "log-likelihood; raise max_iterations"
        )
