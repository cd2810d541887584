"""The interface algorithm: best for few variables and a long horizon.

It is a junction tree that is a chain over periods. One message, the joint distribution of
everything that later periods read, goes forward, and one comes back.

References
----------
Murphy (2002). Dynamic Bayesian networks: representation, inference and learning.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.engines.exact import cost
from ripple_prob.pgm.engines.exact.contraction import Workspace
from ripple_prob.pgm.engines.exact.errors import OverBudgetError, ZeroEvidenceError
from ripple_prob.pgm.engines.exact.transitions import (
    Interface,
    period_kinds,
    plan_transitions,
    seconds_to_plan,
)
from ripple_prob.pgm.engines.protocol import Cost
from ripple_prob.pgm.network import Network
from ripple_prob.pgm.query import Query
from ripple_prob.pgm.scaled import (
    Number,
    Weights,
    as_doubles,
    log_of,
    require_headroom,
    without_underflow,
)

# NumPy allows 64 axes, and a message needs some beyond the interface's on its way.
_MOST_AXES = 48
_MESSAGES_IN_FLIGHT = 3  # beside those that are stored for smoothing

Visitor: TypeAlias = Callable[[int, Array], None]
"""Takes a period and the joint posterior of the interface after it, which is not normalised."""


class _Finding(NamedTuple):
    """The likelihood of an observation, and the axis of the message that it weighs."""

    axis: int
    likelihood: Array


class InterfaceAlgorithm:
    """Forward and backward messages over some variables, which include all their own parents.

    After a period, the message's axes are the variables in that period, in order, and then the
    earlier nodes that are still read.

    Attributes
    ----------
    transitions
        The products that lead into each period.

    Raises
    ------
    OverBudgetError
        If a message would have more than `most_entries`, or it is plain that the work would take
        more than `seconds`, or its planning more than `planning_seconds`.
    """

    def __init__(
        self,
        network: Network,
        query: Query,
        variables: Array,
        most_entries: float,
        seconds: float = math.inf,
        planning_seconds: float = math.inf,
    ) -> None:
        interface = Interface(network, variables)
        if interface.entries > most_entries or sum(interface.depths) > _MOST_AXES:
            raise OverBudgetError(interface.entries)
        kinds = period_kinds(interface, query.forced)
        self.planning_seconds = seconds_to_plan(interface, kinds)
        least_seconds = self.planning_seconds + network.periods * (
            cost.SECONDS_PER_CALL + interface.entries * cost.SECONDS_PER_ENTRY
        )
        if least_seconds > seconds or self.planning_seconds > planning_seconds:
            raise OverBudgetError(interface.entries, least_seconds)
        self.network = network
        self.query = query
        self.variables = interface.variables
        self.transitions = plan_transitions(interface, kinds)
        self._interface = interface
        self._findings = _findings_by_period(query, self.variables)
        # The backward pass starts here. From this period on, filtering gives the posterior.
        self._smoothing_stop = -1 if query.filtering else max(self._findings, default=-1)
        self.cost = self._estimate()

    def calibrate(self, marginals: Array, number: Number = np.float64) -> float:
        """Write into `marginals` [period, variable, state], and return the log-evidence."""
        halves = _Halves(self.network, self.variables)
        log_evidence = self.visit(halves.take, number)
        halves.write(marginals)
        return log_evidence

    def visit(self, take: Visitor, number: Number = np.float64) -> float:
        """Hand each period's joint posterior to `take`, and return the log-evidence.

        After an underflow both passes start again, so `take` may get a period twice.
        """
        if self._findings:
            return without_underflow(partial(self._forward_backward, take), number)
        with np.errstate(under="ignore"):  # only evidence can make a lost entry matter again
            return self._forward_backward(take, number)

    def observe(self, message: Weights, period: int) -> float:
        """Weigh a message by one period's evidence, and normalise it, in place.

        Returns the log of what it was divided by.
        """
        log_total = 0.0
        for axis, likelihood in self._findings.get(period, ()):
            later_axes = message.ndim - axis - 1
            message *= likelihood.reshape([-1] + [1] * later_axes)
            total = message.sum()
            if not total:
                raise ZeroEvidenceError
            message /= total
            log_total += log_of(total)
        return log_total

    def _forward_backward(self, take: Visitor, number: Number) -> float:
        workspace = Workspace()
        filtered, log_evidence = self._forward(take, number, workspace)
        if filtered:
            self._backward(filtered, take, number, workspace)
        return log_evidence

    def _forward(
        self, take: Visitor, number: Number, workspace: Workspace
    ) -> tuple[list[Weights], float]:
        """Filter. Returns the messages that later evidence has yet to change, and log-evidence."""
        message = number(np.ones(()))
        filtered = []
        log_evidence = 0.0
        for period, transition in enumerate(self.transitions):
            message = transition.forward(message, workspace)
            if self._findings:
                require_headroom(message)
            log_evidence += self.observe(message, period)
            if period < self._smoothing_stop:
                filtered.append(message)
            else:
                take(period, as_doubles(message))
        return filtered, log_evidence

    def _backward(
        self, filtered: list[Weights], take: Visitor, number: Number, workspace: Workspace
    ) -> None:
        """Smooth: weigh each filtered message by the likelihood of the evidence after it."""
        sizes = self._interface.after(self._smoothing_stop)
        likelihood = number(np.ones(list(sizes.values())))
        for period in range(self._smoothing_stop, 0, -1):
            self.observe(likelihood, period)
            likelihood = self.transitions[period].backward(likelihood, workspace)
            require_headroom(likelihood)
            likelihood /= likelihood.max()
            joint = filtered.pop()
            joint *= likelihood
            take(period - 1, as_doubles(joint))

    def _estimate(self) -> Cost:
        passes = self.transitions + self.transitions[1 : self._smoothing_stop + 1]
        tables = cost.of_tables(
            largest=max(max(transition.entries) for transition in set(self.transitions)),
            stored=self._interface.entries * (self._smoothing_stop + _MESSAGES_IN_FLIGHT),
            visited=self._interface.entries * len(passes),
            calls=len(passes),
        )
        seconds = self.planning_seconds + sum(transition.seconds for transition in passes)
        return tables.then(cost.of_time(seconds))


class _Halves:
    """The joint posterior of the first half of the variables, and of the second, in each period.

    They take two passes over a message, and give the marginals of all periods at once.
    """

    def __init__(self, network: Network, variables: list[int]) -> None:
        middle = len(variables) // 2
        self._network = network
        self._halves = [variables[:middle], variables[middle:]]
        self._shape = [int(network.sizes[half].prod()) for half in self._halves]
        self._ones = [np.ones(entries) for entries in self._shape]
        self._joints = [np.empty((network.periods, entries)) for entries in self._shape]

    def take(self, period: int, joint: Array) -> None:
        table = joint.reshape(*self._shape, -1)
        table = table.sum(axis=2) if table.shape[2] > 1 else table[..., 0]
        # A product with ones is several times faster than a sum along short rows.
        np.dot(table, self._ones[1], out=self._joints[0][period])
        np.dot(self._ones[0], table, out=self._joints[1][period])

    def write(self, marginals: Array) -> None:
        for half, joints in zip(self._halves, self._joints, strict=True):
            with np.errstate(under="ignore"):
                rest = joints / joints.sum(axis=1, keepdims=True)
            for variable in half:
                size = self._network.sizes[variable]
                by_state = rest.reshape(len(rest), size, -1)
                totals = by_state.sum(axis=2)
                # Dividing by their own sum makes a certain state exactly 1.
                marginals[:, variable, :size] = totals / totals.sum(axis=1, keepdims=True)
                rest = by_state.sum(axis=1)


def _findings_by_period(query: Query, variables: Sequence[int]) -> dict[int, list[_Finding]]:
    axis_of = {variable: axis for axis, variable in enumerate(variables)}
    by_period: dict[int, list[_Finding]] = {}
    for (period, variable), likelihoods in query.reports.items():
        if variable in axis_of:
            findings = by_period.setdefault(period, [])
            findings += [_Finding(axis_of[variable], likelihood) for likelihood in likelihoods]
    return by_period
