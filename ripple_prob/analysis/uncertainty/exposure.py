"""Under the stock rule: each supplier's chance of taking longer to recover than can be survived."""

from __future__ import annotations

from functools import partial

import numpy as np
import pandas as pd

from ripple_prob.analysis.stock.survival import survival_of
from ripple_prob.analysis.uncertainty.design import Design
from ripple_prob.analysis.uncertainty.results.figures import HIGH, LOW
from ripple_prob.analysis.uncertainty.runs import Runs
from ripple_prob.checks import Array
from ripple_prob.model.fields import MOST_PERIODS
from ripple_prob.model.parameters import Parameters
from ripple_prob.model.recovery_times import times_to_recover
from ripple_prob.runtime.settings import Settings

_MOST_WORK = 2e7  # suppliers, times firms and links, times draws
_LEAST_DRAWS = 32
_ENDLESS = 1e30  # stands for surviving any outage, where a quantile needs a number


def exposure_table(runs: Runs, design: Design) -> tuple[pd.DataFrame | None, list[str]]:
    """A row for each supplier with a time to recover, the likeliest first; and any note."""
    case = runs.at_means
    if not case.follows_stock or not case.parts.sellers.any():
        return None, []
    has_time = ~np.isnan(times_to_recover(case.parameters))
    suppliers = case.names[has_time & ~case.parts.sellers & ~case.parameters.hazards].tolist()
    if not suppliers:
        return None, []
    affordable = _MOST_WORK / len(suppliers) / (len(case.names) + len(case.parts.links))
    if affordable < _LEAST_DRAWS:
        return None, [
            "there are too many suppliers to find each one's time to survive at each draw"
        ]
    design = design.thinned(2 ** int(np.log2(affordable)))
    run = partial(_survival, runs, suppliers)
    found = np.array(runs.each(run, design.points, runs.settings, "Surviving at each draw"))
    is_exposed, times, losses = found.transpose(2, 0, 1)
    shortest = design.quantiles(np.nan_to_num(times, nan=_ENDLESS), LOW)
    columns = {
        "chance": design.mean(is_exposed),
        "chance_stderr": design.chance_error(is_exposed),
        "time_to_survive_low": np.where(shortest <= MOST_PERIODS, np.floor(shortest), np.nan),
        "loss": design.mean(losses),
        "loss_high": design.quantiles(losses, HIGH),
    }
    table = pd.DataFrame(columns, index=pd.Index(suppliers, name="firm", dtype=object))
    return table.sort_values(["chance", "loss"], ascending=False, kind="stable"), []


def _survival(runs: Runs, suppliers: list[str], settings: Settings, point: Array) -> Array:
    """[supplier, 3]: whether it is exposed, its time to survive, and its loss."""
    model, (base, *_) = runs.unknowns.at(point)
    table, _, _ = survival_of(Parameters(base.edits.apply(model)), suppliers, None, settings)
    return np.asarray(
        table[["exposed", "time_to_survive", "loss"]].to_numpy(float, na_value=np.nan)
    )
