"""A supplier's exposure to its own upstream network, from a ripple model."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple, Unpack

import numpy as np
import pandas as pd

from ripple_prob.analysis.inference import infer_case
from ripple_prob.analysis.result import with_errors
from ripple_prob.analysis.sourcing.deadline import Deadline
from ripple_prob.analysis.sourcing.results.exposure import NO_OUTAGE, Exposure
from ripple_prob.analysis.unused import unused_by_engine
from ripple_prob.errors import TooLargeError, shown
from ripple_prob.model.case import Case, require_push_rule
from ripple_prob.model.model import Model
from ripple_prob.model.names import Firm
from ripple_prob.model.parameters import Parameters
from ripple_prob.pgm.network import adjacency, reachable
from ripple_prob.pgm.posterior import Method, least_certain
from ripple_prob.runtime.settings import Options, Settings

_DECIMALS = 12  # of a difference, so that rounding error adds nothing


class _Loss(NamedTuple):
    """The share of capacity that a firm expects to lose in its worst period."""

    mean: float
    stderr: float
    method: Method


def upstream_exposure(model: Model, firm: Firm, **options: Unpack[Options]) -> Exposure:
    """The largest share of capacity that a firm expects to lose in any period.

    Each firm upstream of it is held in its worst state in turn, for the whole horizon.

    Parameters
    ----------
    model
        The supply network.
    firm
        The firm whose exposure is wanted. Its own failures count too.
    **options
        Engine options, such as `engine`, `samples` and `seed`.

    Returns
    -------
    Exposure
        The exposure, and the loss under each outage.

    Raises
    ------
    ModelError
        If the firm is unknown, or the model lacks a figure.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> model = rp.Model(periods=5, recovery=1)
    >>> model.add_link("mine", "mill", forward=0.5)
    >>> model.add_link("mill", "plant", forward=0.4)
    >>> round(rp.upstream_exposure(model, "plant", engine="exact").exposure, 3)
    0.4
    """
    return exposure_within(model, firm, options, Deadline.after(None))


def exposure_within(model: Model, firm: Firm, options: Options, deadline: Deadline) -> Exposure:
    """As `upstream_exposure`, or an error at the deadline: part of the outages gives no answer."""

    def require_time(*_: object) -> None:
        if deadline.passed():
            raise TooLargeError(
                f"the time limit ran out while deriving the exposure of {shown(firm)}; raise "
                "`time_limit=`, or draw fewer `samples=`"
            )

    require_push_rule(model, "exposure by pushes", "survive shows who is exposed")
    parameters = Parameters(model)
    settings = Settings.of(options)
    position = model.position(firm, "exposure")
    outages = _upstream_firms(parameters, position)
    quiet = replace(settings, progress=require_time if deadline.is_set else None)
    losses = []
    for outage in [None, *outages]:
        require_time()
        do = {} if outage is None else {(outage, range(parameters.periods)): model.states[-1]}
        case = Case(model, do=do, firms=[firm])
        losses.append(_worst_loss(case, quiet, doubts=outage is None))
        if settings.progress:
            settings.progress(f"Exposure of {firm}", len(losses), len(outages) + 1)
    method = combined_method([loss.method for loss in losses]).warned(*unused_by_engine(options))
    return Exposure(
        method=method,
        firm=model.names[position],
        exposure=max(loss.mean for loss in losses),
        losses=_loss_table(outages, losses, method),
    )


def combined_method(methods: list[Method]) -> Method:
    """The least certain of several runs' methods, with the warnings of all."""
    method = least_certain(methods).dated(None)  # a plan's periods are not the network's
    for other in methods:
        method = method.warned(*other.warnings)
    return method


def _upstream_firms(parameters: Parameters, firm: int) -> list[str]:
    """Every other firm from which a path of links leads to this one."""
    suppliers_of = adjacency(len(parameters.names), parameters.customers, parameters.suppliers)
    upstream = reachable(suppliers_of, np.array([firm]))
    return [parameters.names[other] for other in np.flatnonzero(upstream) if other != firm]


def _worst_loss(case: Case, settings: Settings, *, doubts: bool) -> _Loss:
    """The loss of the one firm that the case asks about."""
    result = infer_case(case, settings, doubts=doubts)
    capacity = case.parameters.capacity
    chances = result.marginals.to_numpy()  # [period, state]
    means = chances @ capacity
    worst = means.argmin()
    stderr = 0.0
    if result.effective_samples:
        variance = chances[worst] @ (capacity - means[worst]) ** 2
        stderr = float(np.sqrt(variance / result.effective_samples))
    return _Loss(mean=max(0.0, 1 - float(means[worst])), stderr=stderr, method=result.method)


def _loss_table(outages: list[str], losses: list[_Loss], method: Method) -> pd.DataFrame:
    """The losses, largest first. `losses` has that with no outage, and then one per outage."""
    means = np.array([loss.mean for loss in losses])
    errors = np.array([loss.stderr for loss in losses])
    added = (means - means[0]).round(_DECIMALS)
    added_errors = np.hypot(errors, errors[0])
    added_errors[0] = 0
    table = with_errors(["loss", "added"], [means, added], [errors, added_errors], method)
    table.index = pd.Index([NO_OUTAGE, *outages], name="outage")
    return table.sort_values("loss", ascending=False, kind="stable")
