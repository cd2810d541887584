"""A small cascade as a dynamic Bayesian network, with a period for each round.

Its tables come from `local_rule`, and not from the kernel, so that each checks the other.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ripple_prob.analysis.cascade.local_rule import LocalRule, Pair
from ripple_prob.analysis.cascade.market import Market
from ripple_prob.analysis.cascade.quantities import (
    Quantity,
    Round,
    Tables,
    first_round,
    next_round,
    state_names,
)
from ripple_prob.analysis.cascade.rule import CascadeRule
from ripple_prob.analysis.cascade.triggers import Trigger
from ripple_prob.checks import Array
from ripple_prob.errors import TooLargeError
from ripple_prob.model.model import Model
from ripple_prob.model.names import Firms
from ripple_prob.pgm.dbn import DBN
from ripple_prob.pgm.factors import Table
from ripple_prob.pgm.network import adjacency

_MOST_TIES = 10
_MOST_ENTRIES = 2**26  # in all tables, once their rows are padded to one width
_NO_AND_YES = np.array([0.0, 1.0])
_NOT_FOR_FORCING = (
    "a cascade's network holds only the loads that its ties lead to, so other loads were moved "
    "to the nearest of those and the answer may be wrong; force only an uncertain tie, from "
    "round 0, or build the network with other first failures"
)


def cascade_network(model: Model, fail: Firms, *, rule: CascadeRule | None = None) -> DBN:
    """The cascade as a `pgm.DBN`, for inference from what was seen.

    Each `tie A -> B` that can come up is a random variable. Every firm's `state A` and `load A`
    follow from its own and its neighbours' in the round before, through a variable for each step
    of the rule. The `lfsn` is a child of the states and the new links.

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
        If more than ten new ties can come up, or the loads take too many values to tabulate.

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
    local = LocalRule(market, Trigger(market, fail).certain)
    pairs, rounds = _reachable(local, market.rule)
    agreed = [local.ties[pair].agreed for pair in pairs]
    tables = Tables(rounds, dict.fromkeys([*agreed, *local.failed], _NO_AND_YES))
    linked = [local.ties[pair].linked for pair in pairs]
    quantities = tables.with_ancestors([*agreed, *local.failed, *local.load, *linked])
    in_doubt = [quantity for quantity in [*local.failed, *linked] if tables.varies(quantity)]
    outcomes = _outcomes(in_doubt, rounds)
    _require_room(tables, quantities, outcomes)

    dbn = DBN(len(rounds))
    labels = dict.fromkeys(agreed, ("refused", "agreed"))
    labels |= dict.fromkeys(local.failed, ("standing", "failed"))
    for quantity in quantities:
        dbn.add_variable(
            quantity.name, labels.get(quantity) or state_names(tables.levels[quantity])
        )
    chance = market.rule.reconnection
    for tie in agreed:  # decided once
        dbn.add_factor(tie.name, Table([1 - chance, chance]))
        dbn.add_factor(tie.name, Table(np.eye(2), [(tie.name, 1)]), start=1)
    for quantity in quantities[len(agreed) :]:
        dbn.add_factor(quantity.name, tables.at_start(quantity))
        dbn.add_factor(quantity.name, tables.table(quantity), start=1)

    sizes = []
    for outcome in outcomes:
        known = rounds[0] | dict(zip(in_doubt, outcome[:, None], strict=True))
        sizes.append(_lfsn(market, local, known))
    _add_lfsn(dbn, in_doubt, outcomes, np.array(sizes))

    free = {tie.name for tie in agreed if tables.varies(tie)}
    for name in dbn.variables.keys() - {"lfsn"}:
        dbn._forcing_doubts[name] = (int(name in free), _NOT_FOR_FORCING)
    return dbn


def _reachable(local: LocalRule, rule: CascadeRule) -> tuple[list[Pair], list[Round]]:
    """The ties that can come up, and all values that the quantities take under their answers."""
    is_random = 0 < rule.reconnection < 1
    pairs: list[Pair] = []
    while True:
        rounds = _rounds(local, rule, pairs if is_random else [])
        approached = [
            pair
            for pair, tie in local.ties.items()
            if any(each[approach].any() for each in rounds[1:] for approach in tie.approaches)
        ]
        if not is_random or approached == pairs:
            return approached, rounds
        if len(approached) > _MOST_TIES:
            raise TooLargeError(
                f"more than {_MOST_TIES} new ties can come up, too many to "
                f"tabulate; use cascade, which samples"
            )
        pairs = approached  # agreeing to these may bring up others


def _rounds(local: LocalRule, rule: CascadeRule, pairs: Sequence[Pair]) -> list[Round]:
    """The rounds until all is at rest, with a case for each way of answering some ties."""
    others = np.array([float(rule.reconnection == 1)])
    answers = {tie.agreed: others for tie in local.ties.values()}
    cases = np.arange(2 ** len(pairs))
    for bit, pair in enumerate(pairs):
        answers[local.ties[pair].agreed] = (cases >> bit & 1).astype(float)
    rounds = [first_round(local.quantities, answers)]
    last_failure = 0
    while len(rounds) < last_failure + rule.delay + 2:  # any later failure would have shown
        rounds.append(next_round(local.quantities, rounds[-1], answers))
        if any(rounds[-1][failing].any() for failing in local.failing):
            last_failure = len(rounds) - 1
    return rounds


def _outcomes(in_doubt: Sequence[Quantity], rounds: Sequence[Round]) -> Array:
    """[outcome, quantity]: the combinations that some quantities reach."""
    if not in_doubt:
        return np.zeros((1, 0), dtype=int)
    cases = [
        np.column_stack(np.broadcast_arrays(*(each[quantity] for quantity in in_doubt)))
        for each in rounds
    ]
    return np.unique(np.concatenate(cases).astype(int), axis=0)


def _require_room(tables: Tables, quantities: Sequence[Quantity], outcomes: Array) -> None:
    widest = max(len(outcomes), *(len(tables.levels[quantity]) for quantity in quantities))
    rows = sum(map(tables.row_count, quantities)) + 2 * outcomes.size
    if rows * widest > _MOST_ENTRIES:
        raise TooLargeError(
            f"the loads of this cascade take so many values that its tables would have "
            f"{rows * widest:,} entries, and at most {_MOST_ENTRIES:,} are made; use cascade, "
            "which needs no tables"
        )


def _lfsn(market: Market, local: LocalRule, known: Round) -> int:
    """The size of the largest connected set of standing firms that holds a supply node."""
    from scipy.sparse.csgraph import connected_components

    standing = np.array([not known[failed][0] for failed in local.failed])
    new_links = [pair for pair, tie in local.ties.items() if known[tie.linked][0]]
    links = np.array([*market.links, *new_links], dtype=int).reshape(-1, 2)
    links = links[standing[links].all(axis=1)]
    _, parts = connected_components(adjacency(market.count, *links.T), directed=False)
    return int(np.bincount(parts)[parts[standing & market.sources]].max(initial=0))


def _add_lfsn(dbn: DBN, in_doubt: Sequence[Quantity], outcomes: Array, sizes: Array) -> None:
    """Add the LFSN, which has one of `sizes` in each of the `outcomes`.

    One table over all states and links would be too large, so a chain of variables reads them in
    turn. Each numbers the outcomes that can be told apart so far.
    """
    parents: list[str] = []
    so_far = np.zeros(len(outcomes), dtype=int)
    for quantity, column in zip(in_doubt, outcomes.T, strict=True):
        name = f"outcome up to {quantity.name}"
        rows = 2 * so_far + column
        row_count = 2 * (so_far.max() + 1)
        so_far = np.unique(rows, return_inverse=True)[1]
        dbn.add_variable(name, so_far.max() + 1)
        dbn.add_factor(name, _lookup(rows, so_far, row_count, [*parents, quantity.name]))
        parents = [name]
    levels, states = np.unique(sizes, return_inverse=True)
    dbn.add_variable("lfsn", [str(level) for level in levels])
    dbn.add_factor("lfsn", _lookup(so_far, states, len(outcomes), parents))


def _lookup(rows: Array, states: Array, row_count: int, parents: list[str]) -> Table:
    """The table with these states in these rows. Other rows are never reached."""
    by_row = np.zeros(row_count, dtype=int)
    by_row[rows] = states
    return Table(np.eye(states.max() + 1)[by_row], parents)
