"""The answers to the questions, other than marginals. They look the same from every engine."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.histories import WeightedSample
from ripple_prob.pgm.posterior import Method, least_certain


@dataclass(frozen=True)
class ScoreMeans:
    """Expected scores, in a form whose differences have the right errors.

    Attributes
    ----------
    curves, curves_stderr
        [period, score].
    residuals
        [score, family]: each family's share of the error of a total. Empty if exact.
    least_errors
        [score]: a floor on a total's error, for steps that were never drawn.
    """

    method: Method
    curves: Array
    curves_stderr: Array
    residuals: Array
    least_errors: Array

    @property
    def totals(self) -> Array:
        return np.asarray(self.curves.sum(axis=0))

    @property
    def stderr(self) -> Array:
        return np.asarray(np.hypot(np.linalg.norm(self.residuals, axis=1), self.least_errors))

    def scaled(self, factors: Array, offsets: Array) -> ScoreMeans:
        """Each score times its factor, plus its offset in every period."""
        sizes = np.abs(factors)
        return ScoreMeans(
            method=self.method,
            curves=self.curves * factors + offsets,
            curves_stderr=self.curves_stderr * sizes,
            residuals=self.residuals * factors[:, None],
            least_errors=self.least_errors * sizes,
        )

    def __sub__(self, other: ScoreMeans) -> ScoreMeans:
        """The paired difference of two runs with one seed. Only its totals use the pairing."""
        least_errors = np.maximum(self.least_errors, other.least_errors)
        return ScoreMeans(
            method=least_certain([self.method, other.method]),
            curves=self.curves - other.curves,
            curves_stderr=np.hypot(self.curves_stderr, other.curves_stderr),
            residuals=self.residuals - other.residuals,
            least_errors=np.zeros_like(least_errors) if self is other else least_errors,
        )


@dataclass(frozen=True)
class Distribution:
    """Weighted values: exact probabilities, or the histories of a `sample`."""

    values: Array
    weights: Array
    sample: WeightedSample | None = None

    @property
    def method(self) -> Method:
        return Method() if self.sample is None else self.sample.method

    def below(self, reference: float) -> Distribution:
        """The distribution of how far a value falls short of `reference`."""
        return Distribution(reference - self.values, self.weights, self.sample)

    def mean_of(self, values: Array) -> tuple[float, Array]:
        """The mean of one number per value, and its residuals."""
        residuals = np.zeros(0) if self.sample is None else self.sample.residuals(values)
        return float(self.weights @ values), residuals

    def quantile(self, level: float) -> float:
        possible = np.flatnonzero(self.weights)
        order = possible[np.argsort(self.values[possible])]
        position = np.searchsorted(np.cumsum(self.weights[order]), level - 1e-12)
        return float(self.values[order[min(int(position), len(order) - 1)]])

    def cvar(self, level: float) -> tuple[float, Array]:
        """The mean of the worst `1 - level` of outcomes (Rockafellar and Uryasev, 2000)."""
        threshold = self.quantile(level)
        return self.mean_of(threshold + np.maximum(self.values - threshold, 0) / (1 - level))


@dataclass(frozen=True)
class Losses:
    """[shock, period, score]; the last period is the total. NaN if evidence rules a shock out."""

    method: Method
    mean: Array
    stderr: Array


class Slopes(NamedTuple):
    """A derivative for each lever, and its standard error."""

    method: Method
    values: Array
    stderr: Array


class OnsetChances(NamedTuple):
    """[period, variable]: the chance of each onset (see `pgm.onsets`), and its standard error."""

    method: Method
    chances: Array
    stderr: Array


class Explanation(NamedTuple):
    """`states` is [period, variable]. If not `exact`, a likelier history may exist."""

    states: Array
    log_probability: float
    exact: bool


class Listed(NamedTuple):
    """Every history that has any probability."""

    states: Array  # [period, variable, history]
    weights: Array  # [history]


@dataclass(frozen=True)
class FunctionValues:
    """A function's values over some cases: joint states if exact, and else histories.

    Attributes
    ----------
    values
        [period, output, case].
    weights
        [period, case]: the probability of each case.
    means, stderr
        [period, output].
    """

    method: Method
    values: Array
    weights: Array
    means: Array
    stderr: Array


class JointChain(Protocol):
    """The steps of a chain over joint states, as operators on tables.

    A table for a period has an axis for each variable, in order, and then one for each earlier
    node that a later period still reads. The table before period 0 is a scalar.
    """

    def forward(self, period: int, distribution: Array) -> Array:
        """Carry a distribution from the period before into this one."""

    def backward(self, period: int, function: Array) -> Array:
        """The expectation of a function of this period, given each state of the one before."""
