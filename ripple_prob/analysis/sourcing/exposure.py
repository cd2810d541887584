"""A supplier's exposure to its own upstream network, from a ripple model."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Unpack

import numpy as np
import pandas as pd

from ripple_prob.analysis.inference import infer_case
from ripple_prob.analysis.result import Result, Shown, Summary
from ripple_prob.model.case import Case, require_model
from ripple_prob.model.figures import Figures
from ripple_prob.model.model import Model
from ripple_prob.pgm.network import adjacency, reachable
from ripple_prob.pgm.posterior import Method
from ripple_prob.pgm.settings import Options, Settings
from ripple_prob.text import figure


@dataclass(frozen=True, eq=False, repr=False)
class Exposure(Result):
    """The answer of `upstream_exposure`. `losses` has each `outage`'s `loss`, largest first."""

    firm: str
    exposure: float
    losses: pd.DataFrame

    def summary(self, top: int = 10) -> Summary:
        return [
            f"The exposure of {self.firm} is {figure(self.exposure)} {self._how()}",
            Shown.of("Expected share of capacity lost, at its worst", self.losses, top),
        ]


def upstream_exposure(model: Model, firm: str, **options: Unpack[Options]) -> Exposure:
    """The largest share of capacity that a firm expects to lose in any period.

    Each firm upstream of it is held in its worst state in turn, for the whole horizon.
    """
    figures, settings = Figures(require_model(model)), Settings.of(options)
    position = model.position(firm, "exposure")
    above = reachable(
        adjacency(len(model.names), figures.customers, figures.suppliers), np.array([position])
    )
    outages = [None, *model.names[above & (np.arange(len(above)) != position)]]
    losses, method = [], Method()
    for done, outage in enumerate(outages, start=1):
        do = {} if outage is None else {(outage, range(figures.periods)): model.states[-1]}
        result = infer_case(Case(model, do=do, firms=[firm]), replace(settings, progress=None))
        losses.append(max(0.0, 1 - float(result.capacity.to_numpy().min())))
        method = method if result.exact else result.method
        if settings.progress:
            settings.progress(f"Exposure of {firm}", done, len(outages))
    table = pd.DataFrame({"loss": losses}, pd.Index(["(none)", *outages[1:]], name="outage"))
    return Exposure(
        method,
        model.names[position],
        max(losses),
        table.sort_values("loss", ascending=False, kind="stable"),
    )
