"""How records may have begun.

A model starts from `initial`, with every firm at its best before that. Records start in the middle
of things, so as much of that as they contradict is set aside.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.errors import shown
from ripple_prob.io.history import History
from ripple_prob.model.case import Case
from ripple_prob.model.model import Model
from ripple_prob.model.scenario import Scenario

# The chance that is left for what the model rules out at the start. The records then decide.
_OPEN = 0.01
_LONG_RUN = 1024


class Beginning(NamedTuple):
    model: Model
    scenario: Scenario
    notes: list[str]  # empty if nothing was set aside


def beginnings(model: Model, case: Case, history: History) -> Iterator[Beginning]:
    """Ever freer starts, to be tried in turn. `case` is `model` under the records."""
    count = len(model.names)
    initial = case.parameters.initial[:count]
    first = np.ones(initial.shape)
    for (period, firm), likelihood in case.query.likelihoods.items():
        if period == 0 and firm < count:
            first[firm] = likelihood
    is_certain = (first > 0).sum(axis=1) == 1
    opened = np.where(is_certain[:, None], first > 0, _open_start(case)[:count])

    # A report of service seldom rules a state out, but may point to one that `initial` does.
    contradicted = (first * (initial > 0)).max(axis=1) < first.max(axis=1)
    yield _started(model, opened, contradicted)

    unknown = contradicted | (~is_certain & (initial == 0).any(axis=1))
    freer = _started(model, opened, unknown)
    if (unknown != contradicted).any():
        yield freer

    reach = np.zeros(len(case.names), dtype=np.int64)
    _, children, _, longest = case.network.slices[-1].arcs()
    np.maximum.at(reach, children, np.minimum(longest, history.periods))
    if (reach[:count] > 1).any():
        yield _with_earlier_pushes(freer, case, reach[:count])


def initial_warnings(case: Case, history: History) -> list[str]:
    """For firms without records that the model starts in trouble, which is meant as today's."""
    troubled = case.names[case.parameters.initial[:, 0] < 0.5]
    recorded = set(history.firms)
    unrecorded = [name for name in troubled if name not in recorded]
    if not unrecorded:
        return []
    return [
        f"the 'initial' of {shown(unrecorded)} holds in the period of the first record, and not "
        "at the start of the forecast; give a present state as evidence in period "
        f"{history.periods}"
    ]


def _open_start(case: Case) -> Array:
    """[firm, state]: the long run of each firm's own chain, with no state ruled out."""
    size = len(case.states)
    chains = case.parameters.transitions
    # Standing still half the time keeps the long run, and stops a chain from cycling.
    lazy = (np.where(np.isnan(chains), np.eye(size), chains) + np.eye(size)) / 2
    long_run = np.einsum(
        "fs,fst->ft", case.parameters.initial, np.linalg.matrix_power(lazy, _LONG_RUN)
    )
    return np.asarray((1 - _OPEN) * long_run + _OPEN / size)


def _started(model: Model, opened: Array, firms: Array) -> Beginning:
    if not firms.any():
        return Beginning(model, Scenario(), [])
    model = model.copy()
    for firm in np.flatnonzero(firms):
        model.update_firm(model.names[firm], initial=opened[firm])
    note = f"The records decide how {shown(model.names[firms])} began, in place of 'initial'."
    return Beginning(model, Scenario(), [note])


def _with_earlier_pushes(beginning: Beginning, case: Case, reach: Array) -> Beginning:
    """Allow for trouble that was on its way, along lags and buffers, when the records began."""
    forced = []
    for (period, firm), likelihood in case.query.likelihoods.items():
        possible = np.flatnonzero(likelihood)
        is_early = firm < len(reach) and 0 < period < reach[firm]
        is_free = (period, firm) not in case.query.forced
        if is_early and is_free and len(possible) == 1 and possible[0] > 0:
            state = case.states[possible[0]]
            forced.append({"firm": case.names[firm], "period": period, "state": state})
    # Where no state was recorded, a small chance of failing stands in for such a push.
    model = beginning.model.copy()
    never_fails = case.parameters.numbers("failure", empty=0) == 0
    never_fails &= ~np.isnan(case.parameters.numbers("recovery"))
    for row in np.flatnonzero(never_fails[: len(reach)] & (reach > 1)):
        model.add_change(1, until=int(reach[row]) - 1, firm=model.names[row], failure=_OPEN)
    note = (
        f"Early trouble at {shown(model.names[reach > 1])} may have been pushed from before "
        "the first record."
    )
    return Beginning(model, Scenario(do=forced), [*beginning.notes, note])
