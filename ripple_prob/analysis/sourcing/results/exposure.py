"""The answer of `upstream_exposure`."""

from __future__ import annotations

from dataclasses import dataclass

import pandas as pd

from ripple_prob.analysis.result import Result, Summary
from ripple_prob.analysis.significance import ranked
from ripple_prob.text import estimate

NO_OUTAGE = "(none)"


@dataclass(frozen=True, eq=False, repr=False)
class Exposure(Result):
    """The answer of `upstream_exposure`.

    Attributes
    ----------
    firm, exposure
        The firm, and the largest of its losses.
    losses
        By `outage`, largest first: the `loss`, which is the share of capacity that the firm
        expects to lose in its worst period, and what that has `added` to the loss with no outage.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> model = rp.Model(periods=5, recovery=1)
    >>> model.add_link("mine", "mill", forward=0.5)
    >>> model.add_link("mill", "plant", forward=0.4)
    >>> rp.upstream_exposure(model, "plant", engine="exact").losses["loss"].round(3).to_dict()
    {'mill': 0.4, 'mine': 0.2, '(none)': 0.0}
    """

    firm: str
    exposure: float
    losses: pd.DataFrame

    def summary(self, top: int = 10) -> Summary:
        """The exposure, and the outages that add to it.

        Parameters
        ----------
        top
            The most outages to show.

        Returns
        -------
        list
            Sentences and a short table.
        """
        worst = self.losses.iloc[0]
        usual = self.losses.loc[[NO_OUTAGE]].iloc[0]
        blocks: Summary = [
            f"The exposure of {self.firm} is {estimate(self.exposure, worst.get('loss_stderr'))}, "
            f"and {estimate(usual['loss'], usual.get('loss_stderr'))} with no outage {self._how()}"
        ]
        outages = self.losses.drop(NO_OUTAGE)
        if len(outages):
            title = "Outages that add to the expected share of capacity lost, at its worst"
            blocks += ranked(title, outages, "added", top, "outage")
        return blocks
