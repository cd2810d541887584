"""What output and shortage are worth, as weighted sums of the kernel's readings."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ripple_prob.analysis.stock.kernel import FIRST_FLAG, IDLE, SHORT, Terms
from ripple_prob.analysis.stock.records import Precision
from ripple_prob.checks import Array
from ripple_prob.model.case import Case, Measure


class FlowScore(NamedTuple):
    """A figure for each period: `at_rest`, plus `weights` times some rows of the readings."""

    at_rest: float
    readings: Array
    weights: Array


def readings_per_firm(case: Case) -> int:
    return FIRST_FLAG + 2 * (len(case.states) - 1)


def score_of(case: Case, measure: Measure) -> FlowScore:
    """Value is earned on output. All else goes by what a firm can make, at the nearest state."""
    weights = np.zeros((len(case.names), readings_per_firm(case)))
    by_state = np.zeros((len(case.names), len(case.states)))
    at_rest = 0.0
    if measure == "teu":
        weights[:, IDLE] = -case.values
        at_rest = case.values.sum()
        by_state = case.by_level("utility")
    elif measure == "capacity":
        weights[case.counted, SHORT] = -1
        at_rest = case.counted.sum()
    elif measure == "health":
        by_state = case.health.values
    else:
        by_state = case.by_level("high_service")
    steps = by_state[:, 1:] - by_state[:, :1]
    weights[:, FIRST_FLAG : FIRST_FLAG + steps.shape[1]] = steps
    readings = np.flatnonzero(weights)
    return FlowScore(
        at_rest=float(at_rest + by_state[:, 0].sum()),
        readings=readings,
        weights=weights.ravel()[readings],
    )


def capacity_of(case: Case, firms: Array) -> FlowScore:
    """The part of the measure `capacity` that some firms make up."""
    counted = firms[case.counted[firms]]
    readings = counted * readings_per_firm(case) + SHORT
    return FlowScore(at_rest=len(counted), readings=readings, weights=-np.ones(len(counted)))


def terms_of(scores: Sequence[FlowScore], precision: Precision) -> Terms:
    lengths = [len(score.readings) for score in scores]
    return Terms(
        start=np.concatenate([[0], np.cumsum(lengths)]).astype(np.int64),
        reading=np.concatenate([score.readings for score in scores]).astype(np.int64),
        weight=np.concatenate([score.weights for score in scores]).astype(precision),
    )
