"""A network whose decisions follow a policy."""

from __future__ import annotations

import copy
import itertools
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ripple_prob.errors import ModelError, ScenarioError, shown, unknown
from ripple_prob.pgm.dbn import DBN
from ripple_prob.pgm.factors import Factor, Table
from ripple_prob.pgm.keys import read_label
from ripple_prob.pgm.query import checked_periods
from ripple_prob.pgm.states import state_index

if TYPE_CHECKING:
    import pandas as pd


def with_policy(net: DBN, policy: Mapping[Any, Factor | pd.DataFrame | str | int]) -> DBN:
    """A copy of a network in which some decisions are variables that follow given rules.

    Parameters
    ----------
    net : DBN
        An influence diagram. Its utility nodes, and decisions that are not named, stay.
    policy : mapping
        Maps a decision, or `(decision, period)`, to a choice or to a factor. A name alone means
        every period in which it is taken, and a later entry overrides an earlier one. A factor may
        read any variable. The `policy` of `decide` will do, with any `choice` in it changed.

    Returns
    -------
    DBN

    Raises
    ------
    ScenarioError
        If a decision or a choice is unknown, or a period of a named decision has no rule.

    Examples
    --------
    >>> from ripple_prob import pgm
    >>> dbn = pgm.DBN()
    >>> dbn.add_variable("weather", ["fine", "storm"])
    >>> dbn.add_factor("weather", pgm.Table([0.8, 0.2]))
    >>> dbn.add_decision("ship", ["sail", "wait"], observes=["weather"])
    >>> dbn.add_utility("gain", ["ship", "weather"], [[10, -50], [0, 0]])
    >>> careful = pgm.with_policy(dbn, {"ship": pgm.Table([[1, 0], [0, 1]], ["weather"])})
    >>> round(pgm.infer(careful).expected_utility, 6)
    8.0
    """
    if not isinstance(net, DBN):
        raise ModelError(f"found {shown(net)}, expected a DBN with decisions")
    if not isinstance(policy, Mapping):
        raise ScenarioError(f"policy: found {shown(policy)}, expected a mapping")
    plain = copy.deepcopy(net)
    for name, rules in _rules_by_period(net, policy).items():
        missing = sorted(set(net.decisions[name].periods) - rules.keys())
        if missing:
            raise ScenarioError(f"policy: {shown(name)} has no rule for period {missing[0]}")
        del plain._decisions[name]
        for period, rule in rules.items():
            plain.add_factor(name, rule, start=period)
    return plain


def _rules_by_period(net: DBN, policy: Mapping[Any, Any]) -> dict[str, dict[int, Factor]]:
    rules: dict[str, dict[int, Factor]] = {}
    for key, rule in policy.items():
        cell = read_label(key, net.decisions)
        name, given = cell if isinstance(cell, tuple) and len(cell) == 2 else (cell, None)
        if name not in net.decisions:
            raise ScenarioError(f"policy: {unknown('decision', name, net.decisions)}")
        decision = net.decisions[name]
        place = f"policy of {shown(name)}"
        periods = decision.periods if given is None else checked_periods(given, net.periods, place)
        idle = sorted(set(periods) - set(decision.periods))
        if idle:
            raise ScenarioError(f"{place}: it is not taken in period {idle[0]}")
        by_period = rules.setdefault(name, {})
        if hasattr(rule, "columns"):
            by_period |= {period: _table_of(net, name, period, rule, place) for period in periods}
            continue
        if not isinstance(rule, Factor):
            rule = Table(np.eye(len(decision.choices))[state_index(rule, decision.choices, place)])
        by_period |= dict.fromkeys(periods, rule)
    return rules


def _table_of(net: DBN, name: str, period: int, rule: pd.DataFrame, place: str) -> Table:
    """A rule as `decide` lays it out: a `choice` for each combination of some cells' states."""
    if "choice" not in rule.columns:
        raise ScenarioError(f"{place}: found the columns {shown(list(rule))}, expected 'choice'")
    labels = [] if rule.index.names == [None] else rule.index.names
    parents = [_parent_of(net, label, period, place) for label in labels]
    levels = [rule.index.get_level_values(level).astype(str) for level in range(len(labels))]
    given = zip(*levels, strict=True) if levels else [()] * len(rule)
    chosen = dict(zip(given, rule["choice"], strict=True))
    if len(chosen) < len(rule):
        raise ScenarioError(f"{place}: its index must name the cells seen, and repeat no row")
    choices = net.variables[name]
    positions = []
    for seen in itertools.product(*(net.variables[parent] for parent, _ in parents)):
        if seen not in chosen:
            raise ScenarioError(f"{place}: it has no row for {shown(list(seen))}")
        positions.append(state_index(chosen[seen], choices, place, "choice"))
    return Table(np.eye(len(choices))[positions], parents)


def _parent_of(net: DBN, label: object, period: int, place: str) -> tuple[str, int]:
    """A level of a rule's index as a name and a lag. A name alone is of the same period."""
    cell = read_label(label, net.variables)
    name, when = cell if isinstance(cell, tuple) else (cell, period)
    if name not in net.variables:
        raise ScenarioError(f"{place}: {unknown('variable', name, net.variables)}")
    (seen,) = checked_periods(when, period + 1, f"{place}, {shown(label)}")
    return name, period - seen
