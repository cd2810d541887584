"""The mean and the CVaR of equally likely costs.

Rockafellar and Uryasev (2000), Optimization of conditional value-at-risk.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args

import numpy as np

from ripple_prob.checks import Array

ObjectiveName: TypeAlias = Literal["deterministic", "expected", "cvar"]
OBJECTIVE_NAMES: tuple[ObjectiveName, ...] = get_args(ObjectiveName)
_FEW_IN_TAIL = 10


@dataclass(frozen=True)
class RiskMeasure:
    """The mean of the worst `1 - level` of costs [history]. At level 0 that is the plain mean."""

    level: float = 0.0

    def __call__(self, costs: Array) -> float:
        return float(self.weights(costs) @ costs)

    def rests_on_few(self, samples: int) -> bool:
        """Whether so few of the samples count that the measure and its error are unreliable."""
        return (1 - self.level) * samples < _FEW_IN_TAIL

    def weights(self, costs: Array) -> Array:
        """[history]: its weight in the measure. No other costs measure less than these weigh."""
        in_tail = (1 - self.level) * len(costs)
        weights = np.empty(len(costs))
        worst_first = np.argsort(-costs, kind="stable")
        weights[worst_first] = np.clip(in_tail - np.arange(len(costs)), 0, 1) / in_tail
        return weights

    def terms(self, costs: Array) -> Array:
        """[history]: numbers whose mean is the measure, and whose spread gives its error."""
        value_at_risk = costs[self.weights(costs) > 0].min()
        return np.asarray(value_at_risk + np.maximum(costs - value_at_risk, 0) / (1 - self.level))


MEAN = RiskMeasure()
