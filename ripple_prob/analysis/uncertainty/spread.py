"""How far TEU, loss and service vary over the unknowns, apart from the noise of sampling."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ripple_prob.analysis import outcomes
from ripple_prob.analysis.uncertainty.design import Design
from ripple_prob.analysis.uncertainty.results.figures import HIGH, LOW, Spread
from ripple_prob.checks import Array
from ripple_prob.model.case import Case, Measure
from ripple_prob.pgm.posterior import Method
from ripple_prob.runtime.settings import Settings

OUTCOMES = ("teu", "loss", "service")
TEU, LOSS, SERVICE = range(len(OUTCOMES))

_MEASURES: tuple[Measure, ...] = ("teu", "capacity", "high_service")
_MOST_RESIDUALS = 256  # kept for a draw, however many samples it has
_NEAR = 0.05  # draws within this share of a percentile give its sampling error
_ROUNDING = 1e-12


class Outcome(NamedTuple):
    """One run. Each array has an entry, or a last axis, for each of `OUTCOMES`."""

    method: Method
    curves: Array  # [period, outcome]
    totals: Array  # service is a mean over the periods, and the others are sums
    residuals: Array  # [group of samples, outcome]: its share of the total's error
    least_errors: Array


def outcome_of(case: Case, settings: Settings) -> Outcome:
    """TEU, loss and service as linear functions of the expected scores."""
    means = outcomes.expectations(case, settings, _MEASURES)
    objective = _MEASURES.index(case.measure)
    ceiling = case.ceiling(case.objective) / case.periods
    factors = np.zeros((len(_MEASURES), len(OUTCOMES)))
    factors[_MEASURES.index("teu"), TEU] = 1
    factors[objective, LOSS] = -1
    served = served_firms(case)
    if served:
        factors[_MEASURES.index("high_service"), SERVICE] = 1 / served
    else:
        factors[objective, SERVICE] = 1 / ceiling if ceiling > 0 else math.nan
    curves = np.einsum("ts,so->to", means.curves, factors)
    curves[:, LOSS] += ceiling
    curves[np.abs(curves[:, LOSS]) < _ROUNDING * abs(ceiling), LOSS] = 0
    factors[:, SERVICE] /= case.periods
    return Outcome(
        method=means.method,
        curves=curves,
        totals=curves.sum(axis=0) / [1, 1, case.periods],
        residuals=np.einsum("sg,so->go", in_groups(means.residuals), factors),
        least_errors=np.einsum("s,so->o", means.least_errors, np.abs(factors)),
    )


def served_firms(case: Case) -> int:
    """How many of the firms that count have a service table."""
    return int(case.included[case.served].sum())


def in_groups(residuals: Array) -> Array:
    """Residuals along the last axis, added up in groups. The sum of their squares stays, nearly."""
    count = residuals.shape[-1]
    if count <= _MOST_RESIDUALS:
        return residuals
    starts = np.linspace(0, count, _MOST_RESIDUALS, endpoint=False).astype(int)
    return np.add.reduceat(residuals, starts, axis=-1)


@dataclass(frozen=True)
class Outcomes:
    """The run of each draw of a design."""

    design: Design
    runs: Sequence[Outcome]

    @property
    def totals(self) -> Array:
        """[draw, outcome]."""
        return np.array([run.totals for run in self.runs])

    def noise_share(self, outcome: int) -> float:
        """The share of an outcome's variance over the draws that is only sampling error."""
        variance = float(self.design.variance(self.totals[:, outcome]))
        return min(self._noise(outcome) / variance, 1) if variance > 0 else 0

    def spread(self, outcome: int) -> Spread:
        design = self.design
        values = self.totals[:, outcome]
        sampling_stderr = self._sampling_error(outcome, design.weights)
        variance = float(design.variance(values)) - self._noise(outcome)
        return Spread(
            mean=float(design.mean(values)),
            low=design.quantile(values, LOW),
            median=design.quantile(values, 0.5),
            high=design.quantile(values, HIGH),
            sd=math.sqrt(max(variance, 0)),
            sampling_stderr=sampling_stderr,
            mean_stderr=math.hypot(sampling_stderr, design.error(values)),
            low_stderr=self._percentile_error(outcome, LOW),
            high_stderr=self._percentile_error(outcome, HIGH),
        )

    def by_period(self) -> pd.DataFrame:
        """Each outcome's mean and percentiles in each period."""
        curves = np.array([run.curves for run in self.runs])
        columns = {}
        for outcome, name in enumerate(OUTCOMES):
            columns[name] = self.design.mean(curves[:, :, outcome])
            columns[f"{name}_low"] = self.design.quantiles(curves[:, :, outcome], LOW)
            columns[f"{name}_high"] = self.design.quantiles(curves[:, :, outcome], HIGH)
        return pd.DataFrame(columns).rename_axis("period")

    def _residuals(self, outcome: int) -> Array:
        """[draw, group of samples]."""
        return np.array([run.residuals[:, outcome] for run in self.runs])

    def _noise(self, outcome: int) -> float:
        """The variance of the part of the sampling error that the draws do not share."""
        return float(self.design.variance(self._residuals(outcome)).sum())

    def _sampling_error(self, outcome: int, weights: Array) -> float:
        """Of a weighted mean of draws. They share their samples, so it does not average out."""
        shared = np.einsum("d,dg->g", weights, self._residuals(outcome))
        floor = (weights * [run.least_errors[outcome] for run in self.runs]).sum()
        return math.hypot(np.linalg.norm(shared), floor)

    def _percentile_error(self, outcome: int, level: float) -> float:
        values = self.totals[:, outcome]
        if np.isnan(values).any():
            return math.nan
        distances = np.abs(values - self.design.quantile(values, level))
        near = np.argsort(distances)[: math.ceil(_NEAR * len(values))]
        weights = np.bincount(near, minlength=len(values)) / len(near)
        of_sampling = self._sampling_error(outcome, weights)
        return math.hypot(of_sampling, self.design.quantile_error(values, level))
