"""How much the TEU depends on each of a model's figures: local, one-way sensitivity."""

from __future__ import annotations

from typing import Unpack, overload

import numpy as np
import pandas as pd

from ripple_prob import checks
from ripple_prob.analysis.doubts import with_doubts, with_rare_causes, with_start
from ripple_prob.analysis.general import GeneralNetwork, general_subject
from ripple_prob.analysis.learning.recorded import HistoryLike, takes_history
from ripple_prob.analysis.result import with_errors
from ripple_prob.analysis.ripple.levers import Parameter, parameters_of
from ripple_prob.analysis.ripple.network_sensitivity import network_sensitivity
from ripple_prob.analysis.ripple.results.network_sensitivity import NetworkSensitivity
from ripple_prob.analysis.ripple.results.sensitivity import Sensitivity
from ripple_prob.analysis.significance import SIGNIFICANT, beyond_noise
from ripple_prob.errors import OptionError
from ripple_prob.model.case import Case
from ripple_prob.model.decision import first_open_period
from ripple_prob.model.model import Model
from ripple_prob.model.names import Firms
from ripple_prob.model.scenario import Entries, OutageEntries, ScenarioLike
from ripple_prob.model.spans import Period
from ripple_prob.pgm import queries
from ripple_prob.pgm.answers import Slopes
from ripple_prob.pgm.posterior import Method
from ripple_prob.pgm.subjects import Findings
from ripple_prob.runtime.settings import Options, Settings

_USUAL_SAMPLES = ((500, 20_480), (10_000, 2048), (np.inf, 512))  # up to so many firms


@overload
def sensitivity(
    model: Model,
    *,
    swing: float = 0.2,
    target: Firms | None = None,
    from_period: Period | None = None,
    scenario: ScenarioLike | None = None,
    evidence: Entries = None,
    do: Entries = None,
    outages: OutageEntries = None,
    history: HistoryLike | None = None,
    **options: Unpack[Options],
) -> Sensitivity: ...


@overload
def sensitivity(
    model: GeneralNetwork,
    *,
    swing: float = 0.2,
    target: str,
    state: str | None = None,
    period: int | None = None,
    evidence: Findings = None,
    do: Findings = None,
    **options: Unpack[Options],
) -> NetworkSensitivity: ...


@takes_history
def sensitivity(
    model: Model | GeneralNetwork,
    *,
    swing: float = 0.2,
    target: Firms | None = None,
    from_period: Period | None = None,
    scenario: ScenarioLike | None = None,
    evidence: Entries = None,
    do: Entries = None,
    outages: OutageEntries = None,
    history: HistoryLike | None = None,
    state: str | None = None,
    period: int | None = None,
    **options: Unpack[Options],
) -> Sensitivity | NetworkSensitivity:
    """The derivative of the TEU in every rate and link strength, and a tornado of them.

    Without utilities it is the derivative of capacity. Sampling gets all derivatives from the same
    histories; with a start in the observed past it needs two runs for each parameter.

    Under the stock rule the figures also include each part's stock, the lead times, the shares
    and the headroom, and each is run at its lower and at its higher value.

    On a general network it is the derivative of the posterior of one state of `target`, in every
    table entry, noisy-MAX strength and potential's weight. The rest of an entry's row keeps its
    proportions. All derivatives come from three passes over one junction tree, or from one sample.

    Parameters
    ----------
    model : Model or pgm.DBN
        The supply network; or a general one, which takes `evidence` and `do` as `pgm.infer` does.
    swing : float
        The share by which the tornado moves each figure, from 0 to 1.
    target : str or list of str, optional
        Count only this firm, or these firms. For a general network, the variable of interest.
    from_period : int or date, optional
        Where a figure starts to differ. By default that is after the last observation, so that
        it does not also change what the evidence is blamed on.
    scenario : Scenario or dict, optional
        Observations, interventions and changes to the model.
    evidence, do, outages : optional
        What was seen, what is forced and what is out, as in `Scenario`. They add to `scenario`.
    history : History or DataFrame, optional
        Reports as a table, which add to the evidence. See `infer`.
    state, period : optional
        For a general network: the target's state, by default the first, and its period, by
        default the last.
    **options
        `engine`, `samples`, `seed` and the other engine options of `infer`.

    Returns
    -------
    Sensitivity or NetworkSensitivity
        The second for a general network.

    Raises
    ------
    OptionError
        If `swing` or `from_period` is out of range.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> model = rp.Model(periods=3)
    >>> model.add_firm("plant", failure=0.1, recovery=0.5, value=100)
    >>> rp.sensitivity(model).parameters["derivative"].round().to_dict()
    {'plant: failure': -230.0, 'plant: recovery': 10.0}
    """
    swing = checks.number(swing, "swing", 0, 1, OptionError)
    if isinstance(model, GeneralNetwork):
        subject = general_subject(model, scenario, evidence, do, outages)
        if from_period is not None:
            raise OptionError("a general network's tables hold as given, so `from_period=` is idle")
        return network_sensitivity(subject, target, period, state, swing, Settings.of(options))
    if state is not None or period is not None:
        raise OptionError(
            "`state=` and `period=` are for a general network; a supply model's sensitivity is "
            "that of its TEU or capacity"
        )
    case = Case(model, scenario, evidence, do, outages, firms=target)
    start = first_open_period(case, from_period)
    if case.follows_stock:
        from ripple_prob.analysis.stock.tornado import tornado

        table, method = tornado(case, Settings.of(options), swing, start)
        method = with_rare_causes(method, case)
    else:
        table, method = _by_slopes(case, Settings.of(options), swing, start)
    return Sensitivity(
        method=with_start(with_doubts(method, case), case, start),
        parameters=table,
        measure=case.measure,
        swing=swing,
        from_period=start,
        linear=not case.follows_stock,
        _calendar=case.calendar,
    )


def _by_slopes(
    case: Case, settings: Settings, swing: float, start: int
) -> tuple[pd.DataFrame, Method]:
    usual = next(samples for firms, samples in _USUAL_SAMPLES if len(case.names) <= firms)
    settings = settings.sized(case.network.cells, usual)
    # With no period left every derivative is 0, and the figures listed are the last period's.
    parameters = parameters_of(case, min(start, case.periods - 1))
    levers = [parameter.lever for parameter in parameters]
    slopes = queries.gradient(case.network, case.query, settings, case.objective, levers, start)
    return _tornado(parameters, slopes, swing), slopes.method


def _tornado(parameters: list[Parameter], slopes: Slopes, swing: float) -> pd.DataFrame:
    """A row per parameter, most important first. `slopes` are in a factor on each parameter."""
    values = np.array([parameter.value for parameter in parameters])
    headroom = np.array([parameter.most for parameter in parameters]) / values - 1
    multipliers = {
        "derivative": 1 / values,
        "lower": -swing,
        "higher": np.minimum(swing, headroom),
    }
    changes = with_errors(
        names=multipliers,
        values=[times * slopes.values + 0.0 for times in multipliers.values()],  # never -0.0
        errors=[np.abs(times) * slopes.stderr for times in multipliers.values()],
        method=slopes.method,
    )
    rows = [(each.field, each.firm, each.customer, each.value) for each in parameters]
    table = pd.DataFrame(rows, columns=["field", "firm", "customer", "value"]).join(changes)
    table[SIGNIFICANT] = beyond_noise(slopes.values, slopes.stderr)
    table.index = pd.Index([parameter.label for parameter in parameters], name="parameter")
    return table.iloc[np.argsort(-np.abs(slopes.values), kind="stable")]
