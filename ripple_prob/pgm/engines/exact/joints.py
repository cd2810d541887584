"""Questions about the joint state of all variables, which the interface algorithm holds."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.answers import FunctionValues, JointChain
from ripple_prob.pgm.engines.exact import cost
from ripple_prob.pgm.engines.exact.contraction import Contraction
from ripple_prob.pgm.engines.exact.errors import OverBudgetError
from ripple_prob.pgm.engines.exact.interface import InterfaceAlgorithm
from ripple_prob.pgm.engines.exact.planning import plan_exact
from ripple_prob.pgm.engines.protocol import Cost, Plan, Refusal
from ripple_prob.pgm.posterior import Method
from ripple_prob.pgm.questions import Chain, StateFunction
from ripple_prob.runtime.settings import Settings

# A state function is called on every joint state, at a cost that the engine cannot know.
# These limit the base-2 logarithm of their number.
_CHEAP_BITS = 12
_MOST_BITS = 20
_ROUNDING = 1e-9

_TABLES_PER_PERIOD = 4  # that whoever walks a chain may keep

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
    """Plan to call the function once on every joint state that is possible in any period."""
    network = question.network
    bits = np.log2(network.sizes[: question.variables]).sum()
    most_bits = _MOST_BITS if math.isinf(seconds) else _CHEAP_BITS
    if bits > most_bits + _ROUNDING:
        return _TOO_MANY_STATES
    plan_interface = partial(_over_all_variables, question, cost.entries_in(settings.memory))
    algorithm = cost.plan_within(plan_interface, settings.memory, seconds)
    if isinstance(algorithm, Cost):
        return _TOO_MANY_STATES
    run = partial(_function_values, question, algorithm, settings.memory)
    return Plan(run=run, cost=algorithm.cost)


def plan_chain(question: Chain, settings: Settings, seconds: float) -> Plan[JointChain] | Refusal:
    """Plan the chain's transitions. Only memory limits them, as the caller does the walking."""
    most_entries = cost.entries_in(settings.memory) / question.network.periods / _TABLES_PER_PERIOD
    try:
        algorithm = _over_all_variables(question, most_entries)
    except OverBudgetError:
        return _TOO_WIDE
    return Plan(run=partial(_InterfaceChain, algorithm.transitions), cost=algorithm.cost)


def _over_all_variables(question: StateFunction | Chain, most_entries: float) -> InterfaceAlgorithm:
    network = question.network
    return InterfaceAlgorithm(network, question.query, np.arange(len(network)), most_entries)


def _function_values(
    question: StateFunction, algorithm: InterfaceAlgorithm, memory: float
) -> FunctionValues:
    network = question.network
    plan_exact(network, question.query, memory).run()  # names an impossible observation
    shape = network.sizes[: question.variables].tolist()
    joints = _leading_joints(algorithm, math.prod(shape))
    possible = np.flatnonzero(joints.any(axis=0))
    states = np.column_stack(np.unravel_index(possible, shape))  # [case, variable]
    values = question.function(states)  # [output, case]
    weights = joints[:, possible]  # [period, case]
    means = weights @ values.T
    return FunctionValues(
        method=Method(),
        values=np.broadcast_to(values, (network.periods, *values.shape)),
        weights=weights,
        means=means,
        stderr=np.zeros_like(means),
    )


def _leading_joints(algorithm: InterfaceAlgorithm, joint_states: int) -> Array:
    """[period, joint state]: the posterior of the first variables, which have this many states."""
    joints = np.zeros((algorithm.network.periods, joint_states))

    def keep(period: int, joint: Array) -> None:
        joints[period] = joint.reshape(joint_states, -1).sum(axis=1) / joint.sum()

    algorithm.visit(keep)
    return joints


@dataclass(frozen=True)
class _InterfaceChain:
    """The transitions of the interface algorithm, as a `JointChain`."""

    transitions: list[Contraction]

    def forward(self, period: int, distribution: Array) -> Array:
        return np.asarray(self.transitions[period].forward(distribution))

    def backward(self, period: int, function: Array) -> Array:
        return np.asarray(self.transitions[period].backward(function))
