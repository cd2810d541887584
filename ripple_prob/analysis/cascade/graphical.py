"""A small cascade as a dynamic Bayesian network, with a period for each round."""

from __future__ import annotations

import itertools
from collections.abc import Iterable

import numpy as np

from ripple_prob.analysis.cascade.kernel import STANDING, Work
from ripple_prob.analysis.cascade.market import Market
from ripple_prob.analysis.cascade.rule import CascadeRule
from ripple_prob.analysis.cascade.simulator import Simulator
from ripple_prob.analysis.cascade.triggers import Trigger
from ripple_prob.errors import TooLargeError
from ripple_prob.model.model import Model
from ripple_prob.pgm.dbn import DBN
from ripple_prob.pgm.factors import Table

_MOST_TIES = 10


def cascade_network(
    model: Model, fail: Iterable[str] | str, *, rule: CascadeRule | None = None
) -> DBN:
    """The cascade as a `pgm.DBN`, for inference from what was seen.

    Each `tie A -> B` that can come up is a random variable. Every firm's `state A` and `load A`,
    and the `lfsn`, are their deterministic children.
    """
    simulator = Simulator(Market(model, rule))
    market, work = simulator.market, Work.of(simulator.web)
    first, ties, last = Trigger(market, fail, 0, "degree", 0).certain, set(), 0
    for outcome in simulator.outcomes(first, work):
        ties.update(outcome.ties.tolist())
        last = max(last, outcome.run.rounds[outcome.run.rounds != STANDING].max(initial=0))
        if len(ties) > _MOST_TIES:
            raise TooLargeError(
                f"more than {_MOST_TIES} new ties can come up, too many to "
                f"tabulate; use cascade, which samples"
            )
    dbn, fixed = DBN(int(last) + market.rule.delay + 2), simulator.all_open.copy()
    parents = ["tie " + " -> ".join(market.names[simulator.pairs[tie]]) for tie in sorted(ties)]
    for name in parents:
        dbn.add_variable(name, ["refused", "agreed"])
        dbn.add_factor(name, Table([1 - simulator.chance, simulator.chance]))
        dbn.add_factor(name, Table(np.eye(2), [(name, 1)]), start=1)
    values = np.empty((dbn.periods, 2 ** len(ties), 2 * market.count + 1))
    for row, choices in enumerate(itertools.product((0, 1), repeat=len(ties))):
        fixed[sorted(ties)] = choices
        for period in range(dbn.periods):
            run, _ = simulator.decided(first, fixed, work, period)
            failed = run.rounds[0] != STANDING
            values[period, row] = [*failed, *(work.load * ~failed).round(9), run.lfsn[0]]
    names = [f"{kind} {name}" for kind in ("state", "load") for name in market.names] + ["lfsn"]
    for column, name in enumerate(names):
        own = values[:, :, column]
        levels = np.array([0, 1]) if column < market.count else np.unique(own)
        dbn.add_variable(
            name,
            ["standing", "failed"]
            if column < market.count
            else [np.format_float_positional(x, trim="-") for x in levels],
        )
        for period in range(dbn.periods):
            dbn.add_factor(
                name, Table((own[period, :, None] == levels).astype(float), parents), start=period
            )
    return dbn
