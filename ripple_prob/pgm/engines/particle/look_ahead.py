"""The backward pass of belief propagation: how much later evidence favours each state of a cell.

A cell's look-ahead is Pearl's lambda, the product of the messages from its children.

References
----------
Pearl (1988). Probabilistic reasoning in intelligent systems.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.engines.particle.belief_propagation import (
    UNCLAMPED,
    Beliefs,
    Clamp,
    group_push,
    own_draw,
)
from ripple_prob.pgm.engines.particle.distributions import (
    TINY,
    copy,
    dot,
    set_certain,
    take_highest,
)
from ripple_prob.pgm.engines.particle.marks import NO_MARK, Marks, empty_mark_index, index_marks
from ripple_prob.pgm.network import Network, Slice
from ripple_prob.pgm.query import Query
from ripple_prob.runtime.jit import helper, inlined, kernel

_HUGE = 1e150
_FLAT = 1 + 1e-4  # a look-ahead whose entries are within this ratio is not passed on


class _Messages(NamedTuple):
    """The look-aheads, and the working space of the cell that is sending.

    A cell's *inputs* are its own table's draw and the push of each group. It takes their highest.
    """

    look_aheads: Array  # [period, variable, state]
    multiply: bool  # see `_receive`
    sender: Array  # [state]: its look-ahead, times the likelihood of what was seen of it
    earlier: Array  # [cause of the sender, state]: the highest of the inputs before that cause
    later: Array  # [state]: the highest of the inputs that have sent their messages
    input: Array  # [state]: the distribution of one input
    input_look_ahead: Array  # [state]
    message: Array  # [state of a parent]

    @classmethod
    def of(cls, part: Slice, look_aheads: Array, multiply: bool) -> _Messages:
        states = look_aheads.shape[2]
        most_causes = int(np.diff(part.cause_start).max())
        return cls(
            look_aheads=look_aheads,
            multiply=multiply,
            sender=np.zeros(states),
            earlier=np.zeros((most_causes + 1, states)),
            later=np.zeros(states),
            input=np.zeros(states),
            input_look_ahead=np.zeros(states),
            message=np.zeros(states),
        )


def find_look_aheads(network: Network, query: Query, marginals: Array, *, multiply: bool) -> Array:
    """[period, variable, state], given filtered `marginals` of that shape.

    With `multiply`, the gains from a cell's children multiply, and without it they add.
    """
    marks = Marks.of(network, query, {})
    look_aheads = np.ones_like(marginals)
    mark_of = empty_mark_index(network)
    for start, stop, part in reversed(network.spans(len(marginals))):
        beliefs = Beliefs.of(network, part, marginals)
        _backward(beliefs, _Messages.of(part, look_aheads, multiply), marks, start, stop, mark_of)
    return look_aheads


@kernel
def _backward(
    beliefs: Beliefs, messages: _Messages, marks: Marks, start: int, stop: int, mark_of: Array
) -> None:
    """Work back through some periods, from children to parents."""
    part, sizes, _, _ = beliefs
    sender = messages.sender
    for period in range(stop - 1, start - 1, -1):
        index_marks(marks, period, mark_of)
        for position in range(len(part.order) - 1, -1, -1):
            variable = part.order[position]
            mark = mark_of[variable]
            mark_of[variable] = NO_MARK
            if mark != NO_MARK and marks.forced[mark] >= 0:
                continue  # a forced cell says nothing of its parents
            lowest = _HUGE
            highest = 0.0
            for state in range(sizes[variable]):
                seen = 1.0 if mark == NO_MARK else marks.likelihood[mark, state]
                sender[state] = max(messages.look_aheads[period, variable, state], TINY) * seen
                lowest = min(lowest, sender[state])
                highest = max(highest, sender[state])
            if highest > lowest * _FLAT:
                _send_to_parents(beliefs, messages, period, variable)


@helper
def _send_to_parents(beliefs: Beliefs, messages: _Messages, period: int, variable: int) -> None:
    """Pass the sender's look-ahead to the parents of each input, the last input first."""
    part, sizes, _, _ = beliefs
    size = sizes[variable]
    first = part.cause_start[variable]
    _fill_earlier(beliefs, messages, period, variable)
    set_certain(messages.later, 0)
    for opener in range(part.cause_start[variable + 1] - 1, first - 1, -1):
        if opener > first and not part.cause_closes[opener - 1]:
            continue
        others = messages.earlier[opener - first]
        take_highest(others, messages.later, size)
        _look_ahead_of_input(others, messages.sender, size, messages.input_look_ahead)
        stop = group_push(beliefs, period, size, opener, UNCLAMPED, messages.input)
        take_highest(messages.later, messages.input, size)
        _send_to_group(beliefs, messages, period, size, opener, stop)
    _look_ahead_of_input(messages.later, messages.sender, size, messages.input_look_ahead)
    _send_to_own_parents(beliefs, messages, period, variable)


@inlined
def _fill_earlier(beliefs: Beliefs, messages: _Messages, period: int, variable: int) -> None:
    """Fill the rows of `messages.earlier` at which a group opens."""
    part, sizes, _, _ = beliefs
    size = sizes[variable]
    first = part.cause_start[variable]
    earlier = messages.earlier
    own_draw(beliefs, period, variable, UNCLAMPED, earlier[0])
    opener = first
    while opener < part.cause_start[variable + 1]:
        stop = group_push(beliefs, period, size, opener, UNCLAMPED, messages.input)
        copy(earlier[opener - first], earlier[stop - first])
        take_highest(earlier[stop - first], messages.input, size)
        opener = stop


@helper
def _look_ahead_of_input(others: Array, sender: Array, size: int, out: Array) -> None:
    """How much each state of one input is favoured, when the highest of the rest is `others`."""
    for state in range(size):
        out[state] = 0.0
        for other in range(size):
            out[state] += others[other] * sender[max(state, other)]


@inlined
def _send_to_group(
    beliefs: Beliefs, messages: _Messages, period: int, size: int, opener: int, stop: int
) -> None:
    """Send a message to the parent of each cause in a group, for each period of its window."""
    part, sizes, marginals, _ = beliefs
    for cause in range(opener, stop):
        parent = part.cause_parent[cause]
        newest = period - part.cause_lag[cause]
        for when in range(max(newest - part.cause_window[cause], 0), newest + 1):
            for state in range(np.int64(sizes[parent])):
                clamp = Clamp(arc=cause, period=when, state=state)
                group_push(beliefs, period, size, opener, clamp, messages.input)
                messages.message[state] = dot(messages.input, messages.input_look_ahead, size)
            _receive(messages, when, parent, marginals[when, parent], sizes[parent])


@inlined
def _send_to_own_parents(beliefs: Beliefs, messages: _Messages, period: int, variable: int) -> None:
    """Send a message to each parent of a variable's own table."""
    part, sizes, marginals, _ = beliefs
    size = sizes[variable]
    for entry in range(part.parent_start[variable], part.parent_start[variable + 1]):
        parent = part.parent[entry]
        when = period - part.parent_lag[entry]
        if when < 0:
            continue
        for state in range(np.int64(sizes[parent])):
            clamp = Clamp(arc=entry, period=when, state=state)
            own_draw(beliefs, period, variable, clamp, messages.input)
            messages.message[state] = dot(messages.input, messages.input_look_ahead, size)
        _receive(messages, when, parent, marginals[when, parent], sizes[parent])


@inlined
def _receive(messages: _Messages, period: int, parent: int, belief: Array, size: int) -> None:
    """Fold the current message into a parent's look-ahead.

    Gains add when they may be paths to one observation, and multiply when they may be separate
    observations with a common cause.
    """
    look_ahead = messages.look_aheads[period, parent]
    mean = dot(belief, messages.message, size)
    if mean > 0:
        for state in range(size):
            ratio = min(messages.message[state] / mean, _HUGE)
            if messages.multiply or ratio < 1:
                look_ahead[state] = min(look_ahead[state] * ratio, _HUGE)
            else:
                look_ahead[state] += ratio - 1
