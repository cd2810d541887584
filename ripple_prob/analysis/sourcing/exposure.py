"""A supplier's exposure to its own upstream network, from a ripple model."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Unpack

import numpy as np
import pandas as pd

from ripple_prob.analysis.inference import Inference, infer_case
from ripple_prob.analysis.result import Result, Summary, with_errors
from ripple_prob.analysis.significance import ranked
from ripple_prob.analysis.unused import unused_by_engine
from ripple_prob.model.case import Case, require_model
from ripple_prob.model.model import Model
from ripple_prob.model.parameters import Parameters
from ripple_prob.pgm.network import adjacency, reachable
from ripple_prob.pgm.posterior import Method, least_certain
from ripple_prob.runtime.settings import Options, Settings
from ripple_prob.text import estimate

_NO_OUTAGE = "(none)"


@dataclass(frozen=True, eq=False, repr=False)
class Exposure(Result):
    """The answer of `upstream_exposure`.

    `losses` has each `outage`'s `loss`, largest first, and what that has `added` to the loss with
    no outage.
    """

    firm: str
    exposure: float
    losses: pd.DataFrame

    def summary(self, top: int = 10) -> Summary:
        worst = self.losses.iloc[0]
        usual = self.losses.loc[[_NO_OUTAGE]].iloc[0]
        outages = self.losses.drop(_NO_OUTAGE)
        blocks: Summary = [
            f"The exposure of {self.firm} is {estimate(self.exposure, worst.get('loss_stderr'))}, "
            f"and {estimate(usual['loss'], usual.get('loss_stderr'))} with no outage {self._how()}"
        ]
        if len(outages):
            title = "Outages that add to the expected share of capacity lost, at its worst"
            blocks += ranked(title, outages, "added", top, "outage")
        return blocks


def upstream_exposure(model: Model, firm: str, **options: Unpack[Options]) -> Exposure:
    """The largest share of capacity that a firm expects to lose in any period.

    Each firm upstream of it is held in its worst state in turn, for the whole horizon.
    """
    parameters, settings = Parameters(require_model(model)), Settings.of(options)
    position = model.position(firm, "exposure")
    above = reachable(
        adjacency(len(model.names), parameters.customers, parameters.suppliers),
        np.array([position]),
    )
    outages = [None, *model.names[above & (np.arange(len(above)) != position)]]
    estimates = []
    methods = []
    for done, outage in enumerate(outages, start=1):
        do = {} if outage is None else {(outage, range(parameters.periods)): model.states[-1]}
        case = Case(model, do=do, firms=[firm])
        result = infer_case(case, replace(settings, progress=None), doubts=outage is None)
        estimates.append(_worst_loss(result, parameters))
        methods.append(result.method)
        if settings.progress:
            settings.progress(f"Exposure of {firm}", done, len(outages))
    method = combined(methods).warned(*unused_by_engine(options))
    losses, errors = np.transpose(estimates)
    added_errors = np.hypot(errors, errors[0])
    added_errors[0] = 0
    added = (losses - losses[0]).round(12)
    table = with_errors(["loss", "added"], [losses, added], [errors, added_errors], method)
    table.index = pd.Index([_NO_OUTAGE, *outages[1:]], name="outage")
    return Exposure(
        method,
        model.names[position],
        float(losses.max()),
        table.sort_values("loss", ascending=False, kind="stable"),
    )


def combined(methods: list[Method]) -> Method:
    """The least certain of several runs' methods, with the warnings of all."""
    method = least_certain(methods)
    for other in methods:
        method = method.warned(*other.warnings)
    return method


def _worst_loss(result: Inference, parameters: Parameters) -> tuple[float, float]:
    """The one firm's largest expected loss of capacity in any period, and its standard error."""
    chances = result.marginals.to_numpy()
    means = chances @ parameters.capacity
    period = means.argmin()
    variance = chances[period] @ (parameters.capacity - means[period]) ** 2
    error = np.sqrt(variance / result.effective_samples) if result.effective_samples else 0.0
    return max(0.0, 1 - float(means[period])), float(error)
