"""What each of some scenarios would cost, over the unknowns."""

from __future__ import annotations

from functools import partial

import numpy as np
import pandas as pd

from ripple_prob.analysis.uncertainty.design import Design, quasi_random
from ripple_prob.analysis.uncertainty.results.figures import HIGH, LOW
from ripple_prob.analysis.uncertainty.runs import Runs
from ripple_prob.analysis.uncertainty.spread import LOSS, TEU, outcome_of
from ripple_prob.checks import Array
from ripple_prob.model.decision import decided
from ripple_prob.model.scenario import Scenario
from ripple_prob.model.spans import Period
from ripple_prob.runtime.settings import Settings

_DRAWS = 128
_EFFORT = 4  # they get this many times fewer samples than a whole analysis would


def scenario_losses(runs: Runs, from_period: Period | None) -> pd.DataFrame:
    """For each variant, the loss that it adds to a baseline without evidence."""
    design = Design.even(quasi_random(_DRAWS, len(runs.unknowns), runs.settings.seed))
    run = partial(_added_losses, runs, from_period)
    work = partial(runs.each, run, design.points, label="Playing the scenarios at each draw")
    at_means = [decided(runs.model, runs.base, variant, from_period) for variant in runs.variants]
    count = _EFFORT * _DRAWS * (len(runs.variants) + 1)
    losses = np.array(runs.on_one_engine(work, count, *at_means))
    columns = {
        "loss": design.mean(losses),
        "loss_low": design.quantiles(losses, LOW),
        "loss_high": design.quantiles(losses, HIGH),
    }
    names = [variant.name for variant in runs.variants]
    return pd.DataFrame(columns, index=pd.Index(names, name="scenario", dtype=object))


def _added_losses(
    runs: Runs, from_period: Period | None, settings: Settings, point: Array
) -> Array:
    model, (base, *variants) = runs.unknowns.at(point)
    firms = runs.at_means.names.tolist()  # as in `compare`, a firm that is added does not count
    totals = np.array(
        [
            outcome_of(decided(model, base, added, from_period, firms), settings).totals
            for added in [Scenario(), *variants]
        ]
    )
    # A scenario that changes a value moves the ceiling, so TEU is compared where there is one.
    losses = -totals[:, TEU] if runs.at_means.measure == "teu" else totals[:, LOSS]
    return np.asarray(losses[1:] - losses[0])
