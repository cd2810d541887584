"""The answer of `study`."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from ripple_prob.analysis.result import Result, Shown, Summary
from ripple_prob.analysis.significance import beyond_noise
from ripple_prob.errors import counted
from ripple_prob.text import figure, listing, percent

if TYPE_CHECKING:
    import plotly.graph_objects as go

_SUMMARISED_MODELS = ("log health", "propagation period", "vulnerability with interactions")


@dataclass(frozen=True, eq=False, repr=False)
class Study(Result):
    """The answer of `study`. `samples` counts the runs of each setting.

    Attributes
    ----------
    factors
        The levels of each factor.
    steady_from
        The first period that counts as steady.
    runs
        A row per run: its setting's factors, `health`, `propagation_period` and `died_out`.
    settings
        Their means for each setting, with standard errors, `health_if_lasting`, and whether
        health has `settled`.
    vulnerability
        A row per setting and firm, with the firm's place in the network.
    coefficients, fits
        The regressions, on standardised regressors: each term with its VIF, and each model's fit
        with the F-test that `forward` and `backward` have the same coefficient. A term's
        `sampling_error` allows for the firms of one run moving together, as least squares does not.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> model = rp.Model(periods=200, failure=0.1, recovery=0.5)
    >>> model.add_link("mill", "plant", forward=0.6)
    >>> result = rp.study(model, {"recovery": [0.3, 0.9]}, seed=1)
    >>> estimates = result.coefficients.set_index(["model", "term"])["estimate"]
    >>> estimates["log health"].round(1).to_dict()
    {'constant': 0.4, 'recovery': 0.1}
    """

    factors: dict[str, list[float]]
    steady_from: int
    runs: pd.DataFrame
    settings: pd.DataFrame
    vulnerability: pd.DataFrame
    coefficients: pd.DataFrame
    fits: pd.DataFrame
    _curves: pd.DataFrame  # mean health, as period by setting

    def summary(self, top: int = 27) -> Summary:
        """The outcomes of each setting, and the effects that are told from zero.

        Parameters
        ----------
        top
            The most settings to show.

        Returns
        -------
        list
            Sentences and short tables.
        """
        design = "; ".join(f"{name} {figure(levels)}" for name, levels in self.factors.items())
        outcomes = self.settings.drop(columns="died_out_stderr").reset_index(drop=True)
        return [
            f"{counted(len(self.settings), 'setting')} of {design} {self._how()}",
            f"The disruption died out in {percent(self.runs['died_out'].mean())} of the runs.",
            Shown.of(f"Outcomes from period {self.steady_from} on", outcomes, top),
            *self._regressions(),
        ]

    def plot(self, periods: int = 100) -> go.Figure:
        """Health over the first periods: a panel for each level of the last factor.

        Parameters
        ----------
        periods
            How many periods to draw.

        Returns
        -------
        plotly.graph_objects.Figure
        """
        from ripple_prob import charts

        *others, last = self.factors
        labels = [_levels_label(setting, others) for _, setting in self.settings.iterrows()]
        curves = self._curves.head(periods).set_axis(labels, axis=1)
        panels = []
        for level in self.factors[last]:
            at_level = (self.settings[last] == level).to_numpy()
            title = f"{last} {figure(level)}"
            panels.append(charts.lines(curves.loc[:, at_level], title, "healthy firms"))
        return charts.panels(panels, "Network health over time", columns=3)

    def plot_vulnerability(self, setting: int = 0) -> go.Figure:
        """Each firm's vulnerability against its degree, in one setting.

        Parameters
        ----------
        setting
            A row of `settings`.

        Returns
        -------
        plotly.graph_objects.Figure
        """
        from ripple_prob import charts

        firms = self.vulnerability[self.vulnerability["setting"] == setting]
        title = f"Vulnerability at {_levels_label(self.settings.loc[setting], self.factors)}"
        chart = charts.blank(title, "degree", "share of periods disrupted")
        return chart.add_scatter(
            x=firms["degree"].tolist(),
            y=firms["vulnerability"].tolist(),
            text=[charts.label(name) for name in firms["firm"]],
            mode="markers",
            opacity=0.6,
        )

    def plots(self) -> list[go.Figure]:
        """Health over time, and vulnerability in the first setting.

        Returns
        -------
        list of plotly.graph_objects.Figure
        """
        return [self.plot(), self.plot_vulnerability()]

    def _regressions(self) -> Summary:
        """The terms that stand out from the larger of their two errors; the others are named."""
        if self.fits.empty:
            return ["Nothing varies enough for a regression."]
        terms = self.coefficients[self.coefficients["model"].isin(_SUMMARISED_MODELS)]
        errors = terms[["estimate_stderr", "sampling_error"]].max(axis=1)
        clear = beyond_noise(terms["estimate"].to_numpy(), errors.to_numpy())
        clear |= (terms["term"] == "constant").to_numpy()
        blocks: Summary = [Shown.of("Regressions, per standard deviation", terms[clear])]
        for model, unclear in terms[~clear].groupby("model", sort=False)["term"]:
            blocks.append(
                f"No effect on {model} is told from zero for {counted(len(unclear), 'term')}: "
                f"{listing(unclear.tolist(), len(unclear))}."
            )
        return [*blocks, Shown.of("Fits", self.fits)]


def _levels_label(setting: pd.Series, factors: Iterable[str]) -> str:
    """`forward 0.2, backward 0.5`."""
    return ", ".join(f"{name} {figure(setting[name])}" for name in factors)
