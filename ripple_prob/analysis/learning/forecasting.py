"""Inference with the records as evidence, and the model's horizon after them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, Unpack

import pandas as pd

from ripple_prob import checks
from ripple_prob.analysis.doubts import with_doubts
from ripple_prob.analysis.inference import Inference
from ripple_prob.analysis.learning.beginning import beginnings, initial_warnings
from ripple_prob.analysis.learning.clocks import CLOCKS, delayed_changes, placed
from ripple_prob.analysis.result import Shown, Summary, spread_periods
from ripple_prob.errors import ImpossibleEvidenceError
from ripple_prob.io.history import History
from ripple_prob.model.case import Case, require_model
from ripple_prob.model.decision import decided
from ripple_prob.model.model import Model
from ripple_prob.model.parameters import Parameters
from ripple_prob.model.scenario import Entries, Scenario
from ripple_prob.runtime.settings import Options, Settings
from ripple_prob.text import figure


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(Inference):
    """The answer of `forecast`: that of `infer`, with periods counted from the first record.

    Attributes
    ----------
    forecast_start
        The first period after the records, which is the model's period 1.
    notes
        What was assumed about the time before the records.
    """

    forecast_start: int
    notes: list[str]

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {
            "forecast_start": self.forecast_start,
            "notes": [*self.notes, *self.method.notes],
        }

    def summary(self, top: int = 8) -> Summary:
        first, *rest = super().summary(top)
        start = self.forecast_start
        ahead = self.by_period.iloc[start:]
        blocks: Summary = [
            first,
            f"The past is {_span(0, start)}, and the forecast {_span(start, self._case.periods)}; "
            f"the model's period 0 is period {start - 1}. Totals include the past.",
            *self.notes,
        ]
        if self._case.valued.any():
            blocks.append(f"TEU of the forecast alone: {figure(ahead['teu'].sum())}")
        else:
            ahead = ahead.filter(like="health")
        worst = int(ahead["health"].to_numpy().argmin())
        shown = ahead.iloc[spread_periods(len(ahead), 12, worst)]
        return [*blocks, *rest, Shown.of(f"The forecast, lowest in period {start + worst}", shown)]


def forecast(
    model: Model,
    history: History | pd.DataFrame,
    *,
    scenario: Scenario | Mapping[str, Any] | None = None,
    evidence: Entries = None,
    do: Entries = None,
    periods_from: Literal["records", "forecast"] | None = None,
    firms: object = None,
    filtering: bool = False,
    **options: Unpack[Options],
) -> Forecast:
    """`infer` with the records as evidence, and the model's horizon added after them.

    The answer's periods count from the first record. The model's period 0, from which its
    `changes` count, is that of the last record. A scenario's changes to firms and links are
    decisions, and take effect after it.

    Parameters
    ----------
    history
        A `History`, or a table that `History.from_table` reads as it stands.
    scenario, evidence, do, firms, filtering, **options
        As in `infer`.
    periods_from
        Whether the periods of `scenario`, `evidence` and `do` count from the first of the
        `records`, or as the model's do in a `forecast`. By default they count from the records,
        except a scenario's `changes` if any of them would then lie in the past.

    Returns
    -------
    Forecast
        What `infer` returns, and `forecast_start`.

    Raises
    ------
    ImpossibleEvidenceError
        If the model cannot produce the records, however they began.

    Examples
    --------
    >>> import pandas as pd
    >>> import ripple_prob as rp
    >>> model = rp.Model(periods=4)
    >>> model.add_firm("port", failure=0, recovery=0.5)
    >>> model.add_change(2, failure=0.9)
    >>> states = ["disrupted", "operational"]
    >>> records = pd.DataFrame({"firm": "port", "period": [0, 1], "state": states})
    >>> result = rp.forecast(model, records)
    >>> result.health.loc[result.forecast_start :].round(2).tolist()
    [1.0, 0.1, 0.46, 0.32]
    """
    history = history if isinstance(history, History) else History.from_table(history)
    settings = Settings.of(options)
    if periods_from is not None:
        checks.one_of(periods_from, "periods_from", CLOCKS)
    horizon = Parameters(require_model(model)).periods
    given = Scenario.of(scenario) + Scenario(evidence=evidence, do=do)
    given, warnings = placed(given, history, horizon, periods_from)
    longer = model.copy()
    longer.periods = history.periods + horizon
    longer.changes = delayed_changes(model.changes, history.periods - 1)
    decision = Scenario(firms=given.firms, links=given.links, remove_links=given.remove_links)
    recorded = history.as_evidence(model)

    def case_of(begun: Model, beginning: Scenario) -> Case:
        base = recorded + beginning + given.events + Scenario(changes=given.changes)
        return decided(begun, base, decision, history.periods, firms, filtering=filtering)

    plain = case_of(longer, Scenario())
    for beginning in beginnings(longer, plain, history):
        case = case_of(beginning.model, beginning.scenario) if beginning.notes else plain
        scores = {"teu": case.utility, "health": case.health}
        try:
            posterior = case.marginals(settings, scores)
        except ImpossibleEvidenceError as error:
            reason = str(error)
            continue
        method = with_doubts(posterior.method, case)
        method = method.warned(*warnings, *initial_warnings(plain, history))
        return Forecast(method, case, posterior, history.periods, beginning.notes)
    subject = "the records with this scenario" if given.to_dict() else "the records"
    raise ImpossibleEvidenceError(
        f"the model cannot produce {subject}, whatever state they began in: {reason}. Periods "
        "count from the first record. Check that record, and any failure or recovery of 0 and "
        "strength of 1 at that firm" + "".join(f". Also, {warning}" for warning in warnings)
    )


def _span(start: int, stop: int) -> str:
    return f"period {start}" if stop - start == 1 else f"periods {start} to {stop - 1}"
