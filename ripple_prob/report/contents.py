"""What a report is written from."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass

import pandas as pd

from ripple_prob.analysis.inference import Inference
from ripple_prob.analysis.ripple.comparison import Comparison
from ripple_prob.analysis.ripple.mitigation import Mitigation
from ripple_prob.analysis.ripple.paths import Paths
from ripple_prob.analysis.ripple.ranking import Ranking
from ripple_prob.analysis.ripple.sensitivity import Sensitivity
from ripple_prob.analysis.ripple.tail import TailRisk
from ripple_prob.analysis.robustness.deliveries import Deliveries
from ripple_prob.analysis.stock.results.survival import Survival
from ripple_prob.analysis.uncertainty.results.uncertainty import Uncertainty
from ripple_prob.model.case import Case
from ripple_prob.model.scenario import Scenario
from ripple_prob.pgm.posterior import Method
from ripple_prob.report.outlook import Outlook


@dataclass(frozen=True, eq=False, repr=False)
class Contents:
    """The fields of a `Report`, which describes them. Those with an underscore stay out of JSON."""

    method: Method
    outlook: Outlook | None
    comparison: Comparison
    ranking: Ranking | None
    paths: Paths | None
    sensitivity: Sensitivity | None
    tail_risk: TailRisk | None
    mitigation: Mitigation | None
    deliveries: Deliveries | None
    left_out: list[str]
    _case: Case  # the baseline
    _runs: dict[str, Inference]  # of the baseline and each scenario, by name
    _scenarios: dict[str, Scenario]
    _: KW_ONLY
    # The fields of a model with ranges
    uncertainty: Uncertainty | None = None
    scenario_ranges: pd.DataFrame | None = None
    _uncertain_under: str | None = None  # the scenario that `uncertainty` is about, if any
    # The fields of the stock rule
    survival: Survival | None = None
    group_survival: Survival | None = None
    losses: pd.DataFrame | None = None
    planned_for: str | None = None
    _in_sales: bool = False  # whether, for want of values, a period of one firm's sales counts 1


def shock_name(firm: str, period: int) -> str:
    """The name of the scenario that a report adds when it is given none."""
    return f"{firm} down in period {period}"
