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
        The distribution of the loss, from `tail_risk`.
    mitigation
        What to buy, from `mitigate`, if there are options and a budget.
    deliveries
        The units delivered, from `deliveries`, if there are `supply` and `demand`.
    left_out
        Sentences that say which analyses were not run, and why.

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
    def findings(self) -> list[str]:
        """What matters most, in plain sentences."""
        return findings(self)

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
            The `findings`, the `outlook`, and each analysis as its own `to_dict` gives it.
        """
        outlook = None if self.outlook is None else json_ready(vars(self.outlook))
        return {"findings": self.findings} | super().to_dict() | {"outlook": outlook}

    def tables(self) -> dict[str, pd.DataFrame]:
        """The sheets of its workbook.

        Returns
        -------
        dict
            Each table in full, by name.
        """
        return report_tables(self)

    def sections(self) -> Page:
        """What its page holds.

        Returns
        -------
        tuple
            The title, the subtitle and the sections.
        """
        return report_page(self)
