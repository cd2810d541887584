"""A model's rates and link strengths, each with how scaling it moves the compiled network."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import permutations
from typing import NamedTuple, TypeAlias

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.model.case import Case
from ripple_prob.model.compile import Pushes, gather_pushes
from ripple_prob.pgm.edits import moved, spliced, split_at, weakened
from ripple_prob.pgm.network import Direction, Network, Slice

_Move: TypeAlias = tuple[int, int]  # from one state to another


class Parameter(NamedTuple):
    """One figure of a firm or of a link."""

    field: str
    firm: str  # for a link, its supplier
    value: float
    lever: Direction | int  # how scaling it moves an own table, or the cause that it scales
    most: float = 1  # the largest value that it may take
    customer: str | None = None
    sharers: tuple[str, ...] = ()  # other sources of a part, whose `forward` is the same draw

    @property
    def label(self) -> str:
        owner = " or ".join([self.firm, *self.sharers])
        link = "" if self.customer is None else f" → {self.customer}"
        return f"{owner}{link}: {self.field}"


def parameters_of(case: Case, start: int) -> list[Parameter]:
    """Every figure above zero. One that changes over time has its mean from period `start` on."""
    if case.periods == 1:  # no chain ever takes a step
        return list(_link_strengths(case, start))
    return [
        *_failures_and_recoveries(case, start),
        *_transitions(case),
        *_rates(case),
        *_link_strengths(case, start),
    ]


def scaled(network: Network, parameter: Parameter, factor: float, start: int) -> Network:
    """The network with a parameter multiplied by `factor` from period `start` on."""
    if isinstance(parameter.lever, Direction):
        changed = moved(network, parameter.lever, factor - 1)
    else:
        changed = weakened(network, np.array([parameter.lever]), 1 - factor)
    return spliced(network, changed, start)


def factor_limit(network: Network, parameter: Parameter, start: int) -> float:
    """The largest factor that keeps every probability at most 1, from period `start` on."""
    lever = parameter.lever
    limit = np.inf
    for index in range(network.slice_index(start), len(network.slices)):
        part = network.slices[index]
        if not isinstance(lever, Direction):
            push = _likeliest_push(network, part, lever)
            limit = min(limit, 1 / push if push else np.inf)
        elif (change := lever.rows[index]) is not None:
            rows = part.rows[part.table_row[lever.variable] :][: len(change)]
            room = rows[change < 0] / -change[change < 0]
            limit = min(limit, 1 + room.min(initial=np.inf))
    return float(limit)


def _likeliest_push(network: Network, part: Slice, cause: int) -> float:
    first = part.cause_row[cause]
    if first < 0:
        return float(part.cause_strength[cause])
    exposures = network.sizes[part.cause_parent[cause]]
    return float(1 - part.rows[first : first + exposures, 0].min())


def _failures_and_recoveries(case: Case, start: int) -> Iterator[Parameter]:
    state_count = len(case.states)
    firms = np.flatnonzero(~np.isnan(case.parameters.numbers("recovery")))

    def chains_in(part: Slice) -> Array:
        return np.asarray(part.rows[part.table_row[firms, None] + np.arange(state_count)])

    chains = _averaged(case.network, start, chains_in)  # [firm, state, next state]
    moves_of = {
        "failure": [(0, state_count - 1)],
        "recovery": [(state, 0) for state in range(1, state_count)],
    }
    for field, moves in moves_of.items():
        before, after = moves[0]  # all of a field's moves have the same chance
        values = chains[:, before, after]
        rows = np.flatnonzero(values)
        levers = _scalings(case, firms[rows], moves)
        for name, value, lever in zip(case.names[firms[rows]], values[rows], levers, strict=True):
            yield Parameter(field=field, firm=name, value=value, lever=lever)


def _transitions(case: Case) -> Iterator[Parameter]:
    """The entries off the diagonal of each `transition` matrix."""
    firms, chains = case.parameters.arrays("transition")
    if len(firms) == 0:
        return
    levers = {move: _scalings(case, firms, [move]) for move in _moves(case)}
    for row, (firm, chain) in enumerate(zip(firms, chains, strict=True)):
        for before, after in levers:
            if chain[before, after] > 0:
                yield Parameter(
                    field=f"transition {case.states[before]} to {case.states[after]}",
                    firm=case.names[firm],
                    value=chain[before, after],
                    lever=levers[before, after][row],
                    most=chain[before, after] + chain[before, before],
                )


def _rates(case: Case) -> Iterator[Parameter]:
    """The entries of each `rates` matrix. One rate can move every entry of the chain."""
    firms, rates = case.parameters.arrays("rates")
    if len(firms) == 0:
        return
    later_slices = len(case.network.slices) - 1
    for before, after in _moves(case):
        rows = np.flatnonzero(rates[:, before, after])
        derivatives = _chain_derivatives(case, firms[rows], rates[rows], (before, after))
        for row, derivative in zip(rows, derivatives, strict=True):
            rate = rates[row, before, after]
            yield Parameter(
                field=f"rate {case.states[before]} to {case.states[after]}",
                firm=case.names[firms[row]],
                value=rate,
                lever=_after_period_0(firms[row], [rate * derivative] * later_slices),
                most=np.inf,
            )


def _chain_derivatives(case: Case, firms: Array, rates: Array, move: _Move) -> Array:
    """The derivative of each firm's chain in the rate of a move, by its own discretization."""
    from ripple_prob.model.rate_derivatives import table_derivatives

    methods = case.parameters.texts("discretization")[firms]
    derivatives = np.empty_like(rates)
    for method in set(methods):
        chosen = methods == method
        derivatives[chosen] = table_derivatives(
            rates[chosen], move, case.model.step, method or "exact"
        )
    return derivatives


def _link_strengths(case: Case, start: int) -> Iterator[Parameter]:
    """A matrix has one parameter, a factor of 1 on all its pushes; so has a part drawn once."""
    parameters = case.parameters
    pushes = gather_pushes(parameters, case.network.keys)
    strengths = _averaged(case.network, start, lambda part: part.cause_strength)
    values = np.where(pushes.columns["cause_row"] >= 0, 1, strengths)
    setters = _setters_of_shared_draws(case, pushes)
    suppliers = case.names[parameters.suppliers].tolist()
    customers = case.names[parameters.customers].tolist()
    link_of = pushes.link.tolist()
    is_backward = pushes.is_backward.tolist()
    for cause in np.flatnonzero(values).tolist():
        link = link_of[cause]
        field = "backward" if is_backward[cause] else "forward"
        links = setters.get(link, [link]) if field == "forward" else [link]
        if not links:
            continue
        supplier, *sharers = [suppliers[setter] for setter in links]
        yield Parameter(
            field=field,
            firm=supplier,
            value=values[cause],
            lever=cause,
            customer=customers[link],
            sharers=tuple(sharers),
        )


def _setters_of_shared_draws(case: Case, pushes: Pushes) -> dict[int, list[int]]:
    """For each link of a part that is drawn once, the links whose `forward` its cause carries.

    The part's first link carries the largest `forward` among its sources, and the others none.
    """
    if pushes.shared is None:
        return {}
    parameters = case.parameters
    forward = parameters.changed("forward", parameters.numbers("forward"), case.periods - 1)
    setters = {}
    for links in pushes.shared.members():
        first, *others = links.tolist()
        setters[first] = links[forward[links] == forward[links].max()].tolist()
        for link in others:
            setters[link] = []
    return setters


def _moves(case: Case) -> Iterator[_Move]:
    return permutations(range(len(case.states)), 2)


def _scalings(case: Case, firms: Array, moves: list[_Move]) -> list[Direction]:
    """Scale some entries of each firm's chain, at the expense of staying put."""
    state_count = len(case.states)
    scaled = np.zeros((state_count, state_count))
    for move in moves:
        scaled[move] = 1
    changes = []
    for part in case.network.slices[1:]:
        gains = scaled * part.rows[part.table_row[firms, None] + np.arange(state_count)]
        changes.append(gains - np.eye(state_count) * gains.sum(axis=2, keepdims=True))
    return [_after_period_0(firm, own) for firm, *own in zip(firms.tolist(), *changes, strict=True)]


def _after_period_0(firm: int, changes: list[Array]) -> Direction:
    """A change of a firm's chain in each slice but the first, which holds its initial state."""
    return Direction(variable=firm, rows=[None, *changes])


def _averaged(network: Network, start: int, read: Callable[[Slice], Array]) -> Array:
    """The mean of something over the periods from `start` on, leaving out period 0 if possible."""
    first = min(max(start, 1), network.periods - 1)
    spans = split_at(network, [first]).spans(network.periods)
    total = sum((stop - begin) * read(part) for begin, stop, part in spans if begin >= first)
    return np.asarray(total / (network.periods - first))
