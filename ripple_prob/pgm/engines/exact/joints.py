"""Questions about the joint state of all variables, which the forward interface holds."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.answers import FunctionValues, JointChain
from ripple_prob.pgm.engines.exact import cost
from ripple_prob.pgm.engines.exact.interface import InterfaceAlgorithm
from ripple_prob.pgm.engines.exact.planning import plan_exact
from ripple_prob.pgm.engines.protocol import Plan, Refusal
from ripple_prob.pgm.posterior import Method
from ripple_prob.pgm.questions import Chain, StateFunction
from ripple_prob.runtime.settings import Settings

# The function is called on every joint state, at a cost that the engine cannot know.
_CHEAP_STATES = 2**12
_MOST_STATES = 2**20

_TOO_MANY_STATES = Refusal(
    obstacle="it has too many joint states",
    message="the network has too many joint states to solve each one; use `engine='sampling'`",
)
_TOO_WIDE = Refusal(
    obstacle="it is too wide",
    message="this network is too wide for the exact chain; use `engine='sampling'`",
)


def plan_state_function(
    question: StateFunction, settings: Settings, seconds: float
) -> Plan[FunctionValues] | Refusal:
    network = question.network
    most = _MOST_STATES if math.isinf(seconds) else _CHEAP_STATES
    if np.log2(network.sizes[: question.variables]).sum() > math.log2(most) + 1e-9:
        return _TOO_MANY_STATES
    everything = np.arange(len(network))
    try:
        sweep = InterfaceAlgorithm(
            network, question.query, everything, settings.memory / cost.BYTES_PER_ENTRY
        )
    except cost.OverBudgetError:
        return _TOO_MANY_STATES
    if sweep.cost.memory > settings.memory or sweep.cost.seconds > seconds:
        return _TOO_MANY_STATES
    return Plan(partial(_tabulate, question, sweep, settings), sweep.cost)


def _tabulate(
    question: StateFunction, sweep: InterfaceAlgorithm, settings: Settings
) -> FunctionValues:
    network = question.network
    plan_exact(network, question.query, settings.memory).run()  # names an impossible observation
    shape = network.sizes[: question.variables].tolist()
    joints = np.zeros((network.periods, math.prod(shape)))

    def keep(period: int, joint: Array) -> None:
        joints[period] = joint.reshape(joints.shape[1], -1).sum(axis=1) / joint.sum()

    sweep.visit(keep)
    possible = np.flatnonzero(joints.any(axis=0))
    values = question.function(np.column_stack(np.unravel_index(possible, shape)))
    weights = joints[:, possible]
    means = weights @ values.T
    return FunctionValues(
        method=Method(),
        values=np.broadcast_to(values, (network.periods, *values.shape)),
        weights=weights,
        means=means,
        stderr=np.zeros_like(means),
    )


def plan_chain(question: Chain, settings: Settings, _: float) -> Plan[JointChain] | Refusal:
    network = question.network
    # Whoever walks the chain keeps a few tables for each period.
    most_entries = settings.memory / cost.BYTES_PER_ENTRY / network.periods / 4
    try:
        sweep = InterfaceAlgorithm(network, question.query, np.arange(len(network)), most_entries)
    except cost.OverBudgetError:
        return _TOO_WIDE
    return Plan(partial(_SweptChain, sweep), sweep.cost)


@dataclass(frozen=True)
class _SweptChain:
    sweep: InterfaceAlgorithm

    def forward(self, period: int, distribution: Array) -> Array:
        return np.asarray(self.sweep.steps[period].forward.apply(distribution))

    def backward(self, period: int, function: Array) -> Array:
        return np.asarray(self.sweep.steps[period].backward.apply(function))
