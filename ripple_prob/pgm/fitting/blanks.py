"""Tables that a fit needs and a network lacks: those of a bare graph, and of past decisions."""

from __future__ import annotations

import copy
import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import TypeVar

import numpy as np
import pandas as pd

from ripple_prob.errors import ModelError, TooLargeError, shown, unknown
from ripple_prob.pgm.dbn import DBN
from ripple_prob.pgm.factors import Parent
from ripple_prob.pgm.families import MOST_TABULATED_ROWS, Family, LaggedParent, checked_parents
from ripple_prob.pgm.markov_network import MarkovNetwork

_Net = TypeVar("_Net", bound=DBN)

_MOST_STATES_FROM_DATA = 100


def with_graph(net: _Net, parents: Mapping[str, Iterable[Parent]], data: pd.DataFrame) -> _Net:
    """A copy with an even table for each variable that has no factor, given these parents."""
    if not isinstance(parents, Mapping):
        raise ModelError(f"parents: found {shown(parents)}, expected a list for each variable")
    if net.potentials or isinstance(net, MarkovNetwork):
        if parents:
            raise ModelError("parents: a network with potentials has none")
        return net
    whole = copy.deepcopy(net)
    graph = {child: _as_list(given, child) for child, given in parents.items()}
    for child, given in graph.items():
        names = [one[0] if isinstance(one, tuple | list) and one else one for one in given]
        for name in [*names, child]:
            if not isinstance(name, str):
                raise ModelError(f"parents: found {shown(name)}, expected the name of a variable")
            if name not in whole.variables:
                whole.add_variable(name, _states_in(data, name, net))
        if whole._families[child]:
            raise ModelError(f"parents: {shown(child)} has a factor already, or is a decision")
    for name, families in whole._families.items():
        if 0 not in families:
            place = f"parents of {shown(name)}"
            read = checked_parents(graph.get(name, ()), whole.variables, place)
            # The periods before a lag is reached get a table of their own, without that parent.
            for start in sorted({0, *(parent.lag for parent in read)}):
                present = [parent for parent in read if parent.lag <= start]
                families[start] = _even_family(whole, name, present, "give it fewer parents")
    return whole


def with_past_policies(net: DBN, fixed: Collection[str]) -> DBN:
    """A copy in which each decision has one table, given what it observes, wherever it is taken.

    The data's choices followed some policy. To take them as even would bias what is inferred of
    each gap in them, and in what they observed.
    """
    whole = copy.deepcopy(net)
    for name, decision in net.decisions.items():
        if name not in fixed:
            remedy = "list the decision in `fixed` to take its choices as made at random"
            policy = _even_family(net, name, decision.observes, remedy)
            families = whole._families[name]
            families |= {start: policy for start in families if start in decision.periods}
    return whole


def _as_list(given: Iterable[Parent], child: str) -> list[Parent]:
    if not isinstance(given, Iterable):
        raise ModelError(f"parents of {shown(child)}: found {shown(given)}, expected a list")
    return [given] if isinstance(given, str) else list(given)


def _states_in(data: pd.DataFrame, name: str, net: DBN) -> list[str]:
    """A column's categories, or else its values in order."""
    if not isinstance(data, pd.DataFrame):
        raise ModelError(f"data: found {shown(data)}, expected a DataFrame")
    columns = [str(column) for column in data.columns]
    if name not in columns:
        raise ModelError(f"parents: {unknown('variable', name, [*net.variables, *columns])}")
    values = pd.Categorical(data.iloc[:, columns.index(name)]).categories
    # A gap turns a column of whole numbers into floats.
    whole = [int(one) if isinstance(one, float) and one.is_integer() else one for one in values]
    states = [str(value) for value in whole if str(value).strip()]
    if not 0 < len(states) <= _MOST_STATES_FROM_DATA:
        raise ModelError(
            f"data, column {shown(name)}: found {len(states):,} different values, expected 1 to "
            f"{_MOST_STATES_FROM_DATA}; bin them, or give the states with add_variable"
        )
    return states


def _even_family(net: DBN, name: str, parents: Sequence[LaggedParent], remedy: str) -> Family:
    count = math.prod(len(net.variables[parent.name]) for parent in parents)
    if count > MOST_TABULATED_ROWS:
        raise TooLargeError(
            f"the table of {shown(name)} would have {count:,} rows, and at most "
            f"{MOST_TABULATED_ROWS:,} are fitted; {remedy}"
        )
    size = len(net.variables[name])
    rows = np.full((count, size), 1 / size)
    return Family(parents=list(parents), rows=rows, causes=[], is_table=True)
