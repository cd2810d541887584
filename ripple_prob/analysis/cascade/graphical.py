"""A small cascade as a dynamic Bayesian network, with a period for each round."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ripple_prob.analysis.cascade.market import Market
from ripple_prob.analysis.cascade.rule import CascadeRule
from ripple_prob.analysis.cascade.simulator import Simulator
from ripple_prob.analysis.cascade.triggers import Trigger
from ripple_prob.analysis.cascade.web import AGREED, REFUSED, STANDING, Work
from ripple_prob.checks import Array
from ripple_prob.errors import TooLargeError
from ripple_prob.model.model import Model
from ripple_prob.model.names import Firms
from ripple_prob.pgm.dbn import DBN
from ripple_prob.pgm.factors import Table

_MOST_TIES = 10


class _Courses(NamedTuple):
    """How the cascade runs under each *assignment* of refusals and agreements to its ties."""

    failed: Array  # [period, assignment, firm]
    loads: Array  # [period, assignment, firm]
    lfsn: Array  # [period, assignment]


def cascade_network(model: Model, fail: Firms, *, rule: CascadeRule | None = None) -> DBN:
    """The cascade as a `pgm.DBN`, for inference from what was seen.

    Each `tie A -> B` that can come up is a random variable. Every firm's `state A` and `load A`,
    and the `lfsn`, are their deterministic children.

    Parameters
    ----------
    model
        The network. It needs links only.
    fail
        The firms that fail first.
    rule
        How the cascade runs; by default `CascadeRule()`.

    Returns
    -------
    DBN
        With a period for each round. A tie is `refused` or `agreed`, a state is `standing` or
        `failed`, and the states of a load and of the LFSN are the numbers that it can take.

    Raises
    ------
    TooLargeError
        If more than ten new ties can come up.

    Examples
    --------
    When mill `a` fails, the plant stands only if mill `b` agrees to step in.

    >>> import ripple_prob as rp
    >>> model = rp.Model()
    >>> model.add_link("a", "plant")
    >>> model.add_link("b", "shop")
    >>> loads = {"a": 4, "b": 10, "plant": 10, "shop": 10}
    >>> rule = rp.CascadeRule(reconnection=0.4, loads=loads, competitors={"a": ["b"]})
    >>> network = rp.cascade_network(model, "a", rule=rule)
    >>> rp.pgm.infer(network).marginal("state plant")["failed"].round(6).tolist()
    [0.0, 0.6, 0.6]
    >>> seen = rp.pgm.infer(network, evidence={("state plant", 1): "standing"})
    >>> seen.marginal("tie b -> plant").loc[0].round(6).to_dict()
    {'refused': 0.0, 'agreed': 1.0}
    """
    market = Market(model, rule)
    simulator = Simulator(market)
    first = Trigger(market, fail).certain
    ties, last_failure = _possible_ties(simulator, first)
    periods = last_failure + market.rule.delay + 2  # round 0, and time to come to rest
    courses = _courses(simulator, first, ties, periods)

    dbn = DBN(periods)
    parents = ["tie " + " -> ".join(market.names[simulator.pairs[tie]]) for tie in ties]
    for name in parents:
        _add_tie(dbn, name, simulator.chance)
    for firm, name in enumerate(market.names):
        states = {"standing": False, "failed": True}
        _add_child(dbn, f"state {name}", states, courses.failed[:, :, firm], parents)
    for firm, name in enumerate(market.names):
        loads = courses.loads[:, :, firm]
        _add_child(dbn, f"load {name}", _numeric_states(loads), loads, parents)
    _add_child(dbn, "lfsn", _numeric_states(courses.lfsn), courses.lfsn, parents)
    return dbn


def _possible_ties(simulator: Simulator, first: Array) -> tuple[list[int], int]:
    """The pairs that come up in any outcome, and the last round in which a firm can fail."""
    ties: set[int] = set()
    last_failure = 0
    for outcome in simulator.outcomes(first, Work.of(simulator.web)):
        ties.update(outcome.ties.tolist())
        if len(ties) > _MOST_TIES:
            raise TooLargeError(
                f"more than {_MOST_TIES} new ties can come up, too many to "
                f"tabulate; use cascade, which samples"
            )
        rounds = outcome.run.rounds
        last_failure = int(rounds[rounds != STANDING].max(initial=last_failure))
    return sorted(ties), last_failure


def _courses(simulator: Simulator, first: Array, ties: list[int], periods: int) -> _Courses:
    assignments = list(itertools.product((REFUSED, AGREED), repeat=len(ties)))
    shape = (periods, len(assignments), simulator.market.count)
    courses = _Courses(
        failed=np.empty(shape, bool), loads=np.empty(shape), lfsn=np.empty(shape[:2])
    )
    work = Work.of(simulator.web)
    fixed = simulator.all_open.copy()
    for row, assignment in enumerate(assignments):
        fixed[ties] = assignment
        for period in range(periods):
            run, _ = simulator.decided(first, fixed, work, last_round=period)
            failed = run.rounds[0] != STANDING
            courses.failed[period, row] = failed
            courses.loads[period, row] = np.where(failed, 0, work.load).round(9)
            courses.lfsn[period, row] = run.lfsn[0]
    return courses


def _add_tie(dbn: DBN, name: str, chance: float) -> None:
    """A tie is decided once, and keeps its state."""
    dbn.add_variable(name, ["refused", "agreed"])
    dbn.add_factor(name, Table([1 - chance, chance]))
    dbn.add_factor(name, Table(np.eye(2), [(name, 1)]), start=1)


def _numeric_states(values: Array) -> dict[str, float]:
    return {np.format_float_positional(value, trim="-"): value for value in np.unique(values)}


def _add_child(
    dbn: DBN, name: str, states: Mapping[str, float], values: Array, parents: list[str]
) -> None:
    """A deterministic child of the ties. `values` [period, assignment] picks among `states`."""
    dbn.add_variable(name, list(states))
    levels = np.array(list(states.values()))
    for period, by_assignment in enumerate(values):
        one_hot = by_assignment[:, np.newaxis] == levels
        dbn.add_factor(name, Table(one_hot.astype(float), parents), start=period)
