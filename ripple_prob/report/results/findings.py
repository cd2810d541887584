"""The answer of `build_report`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import pandas as pd

from ripple_prob.analysis.inference import Inference
from ripple_prob.analysis.result import Result, Summary, json_ready
from ripple_prob.analysis.ripple.comparison import BASELINE
from ripple_prob.report.contents import Contents
from ripple_prob.report.layout import report_page, report_tables
from ripple_prob.report.page import Page
from ripple_prob.report.sentences import findings
from ripple_prob.report.stock.layout import stock_page, stock_tables
from ripple_prob.report.stock.sentences import stock_findings

_OF_THE_STOCK_RULE = ("survival", "group_survival", "losses", "planned_for")
_OF_A_SCENARIO = ("sales", "shortages")


@dataclass(frozen=True, eq=False, repr=False)
class Report(Contents, Result):
    """The answer of `build_report`; `export` writes it as a page or a workbook.

    An analysis that does not apply, or was too large, is `None`.

    Attributes
    ----------
    outlook
        With evidence: the period `now`; the tables `down_now`, `next_periods`, `at_risk` and
        `whom_to_call`; the firms `reported_down`; and the `past_loss` and `future_loss`.
    comparison
        The scenarios beside the baseline, from `compare`.
    ranking
        The firms by what a shock of one period costs, from `rank`.
    paths
        The likeliest routes of trouble to the target, from `paths`.
    sensitivity
        The inputs that move the result most, from `sensitivity`.
    tail_risk
        The distribution of the loss, from `tail_risk`. Under the stock rule it and the `ranking`
        need a baseline in which something is random.
    mitigation
        What to buy, from `mitigate`, if there are options and a budget, or stock to propose.
    deliveries
        The units delivered, from `deliveries`, if there are `supply` and `demand`.
    left_out
        Sentences that say which analyses were not run, and why.
    uncertainty
        If any figure is a range, from `uncertainty`. Where the baseline has no risk, or no range,
        it is computed under the scenario that has.
    scenario_ranges
        With ranges and no evidence, a row per scenario: the `loss` that it adds to the baseline's,
        with its 5th and 95th percentile over the unknowns, `loss_low` and `loss_high`.
    survival, group_survival
        Under the stock rule, from `survive`: by firm, and by the attribute that an outage names or
        else by country.
    losses
        Under the stock rule, a row per scenario: the `loss` that it adds to the baseline's, and
        the `part` that runs out first, at which `firm` and in which `run_out_period`. The loss is
        in the unit of `value` or, without any, in periods of one firm's sales.
    planned_for
        Under the stock rule, the scenario that `mitigation` and `sensitivity` are computed under:
        `baseline` if that has any risk, and else the costliest.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> model = rp.Model(periods=4, failure=0.1, recovery=0.5, forward=0.8)
    >>> model.add_link("chip", "plant")
    >>> report = rp.build_report(model, seed=1)
    >>> report.ranking.ranking.index.tolist()
    ['chip', 'plant']
    >>> report.mitigation is None
    True
    """

    @property
    def baseline(self) -> Inference:
        """What `infer` says of the baseline."""
        return self._runs[BASELINE]

    @property
    def runs(self) -> dict[str, Inference]:
        """What `infer` says of the baseline and of each scenario, by name."""
        return dict(self._runs)

    @property
    def findings(self) -> list[str]:
        """What matters most, in plain sentences."""
        return stock_findings(self) if self._case.follows_stock else findings(self)

    def summary(self, top: int = 10) -> Summary:
        """The findings, as a list.

        Parameters
        ----------
        top
            Has no effect, since there are no tables to shorten.

        Returns
        -------
        list
            A line for each finding.
        """
        return [f"- {sentence}" for sentence in self.findings]

    def to_dict(self) -> dict[str, Any]:
        """The result as JSON data.

        Returns
        -------
        dict
            The `findings`, the `outlook`, and each analysis as its own `to_dict` gives it. Under
            the stock rule, each row of `losses` also has that scenario's `sales` and `shortages`.
        """
        outlook = None if self.outlook is None else json_ready(vars(self.outlook))
        answer: dict[str, Any] = (
            {"findings": self.findings} | super().to_dict() | {"outlook": outlook}
        )
        if not self._case.follows_stock:
            return {key: item for key, item in answer.items() if key not in _OF_THE_STOCK_RULE}
        for row in answer["losses"]:
            run = self._runs[row["scenario"]]
            row |= {name: json_ready(getattr(run, name)) for name in _OF_A_SCENARIO}
        return answer

    def tables(self) -> dict[str, pd.DataFrame]:
        """The sheets of its workbook.

        Returns
        -------
        dict
            Each table in full, by name.
        """
        return stock_tables(self) if self._case.follows_stock else report_tables(self)

    def sections(self) -> Page:
        """What its page holds.

        Returns
        -------
        tuple
            The title, the subtitle and the sections.
        """
        return stock_page(self) if self._case.follows_stock else report_page(self)
