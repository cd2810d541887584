"""Who is in which state when, and what that is worth.

References
----------
Hosseini, Ivanov and Dolgui (2020), Ripple effect modelling of supplier disruption: integrated
Markov chain and dynamic Bayesian network approach.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Unpack, overload

from ripple_prob import pgm
from ripple_prob.analysis.doubts import with_doubts, with_rare_causes
from ripple_prob.analysis.learning.recorded import HistoryLike, takes_history
from ripple_prob.analysis.network_inference import infer_network
from ripple_prob.analysis.outcomes import posterior_of
from ripple_prob.analysis.results.inference import Inference
from ripple_prob.analysis.results.network_inference import NetworkInference
from ripple_prob.errors import OptionError
from ripple_prob.model.case import Case
from ripple_prob.model.model import Model
from ripple_prob.model.names import Firms
from ripple_prob.model.scenario import Entries, OutageEntries, ScenarioLike
from ripple_prob.pgm.keys import plain_findings
from ripple_prob.pgm.network import Network
from ripple_prob.runtime.settings import Options, Settings

_NOT_FOR_NETWORKS = (
    "a general network takes evidence and do as mappings, and no scenario or outages"
)


@overload
def infer(
    model: Model,
    *,
    scenario: ScenarioLike | None = None,
    evidence: Entries = None,
    do: Entries = None,
    outages: OutageEntries = None,
    history: HistoryLike | None = None,
    firms: Firms | None = None,
    filtering: bool = False,
    **options: Unpack[Options],
) -> Inference: ...


@overload
def infer(
    model: pgm.DBN | Network,
    *,
    evidence: Mapping[Any, Any] | None = None,
    do: Mapping[Any, Any] | None = None,
    firms: Firms | None = None,
    filtering: bool = False,
    **options: Unpack[Options],
) -> NetworkInference: ...


@takes_history
def infer(
    model: Model | pgm.DBN | Network,
    *,
    scenario: ScenarioLike | None = None,
    evidence: Entries = None,
    do: Entries = None,
    outages: OutageEntries = None,
    history: HistoryLike | None = None,
    firms: Firms | None = None,
    filtering: bool = False,
    **options: Unpack[Options],
) -> Inference | NetworkInference:
    """The distribution of every firm's state in every period, with service levels and TEU.

    Under the stock rule it adds each firm's output and each part's stock, and says which part
    runs out first. Given a general `pgm.DBN`,
    it returns the marginals of its variables.

    Parameters
    ----------
    model : Model or pgm.DBN
        The supply network, or a general one.
    scenario : Scenario or dict, optional
        Observations, interventions and changes to the model. A general network takes none.
    evidence, do, outages : optional
        What was seen, what is forced and what is out, as in `Scenario`. They add to `scenario`.
    firms : str or list of str, optional
        Report only these firms, and skip whatever cannot affect them. Sums such as the TEU
        are then over these firms. For a general network, the variables to report.
    filtering : bool
        Condition each period only on the evidence up to it. By default all evidence counts:
        periods before the last observation are smoothed, and later ones are forecast.
    history : History or DataFrame, optional
        Reports as a table, which add to the evidence; a missing row is unknown. Its numbered
        periods are the model's, and dates count from the first. A horizon that does not reach
        past the last record is taken to follow it, as in `forecast`. A note says which it was.
    **options
        `engine`, `samples`, `seed`, `threads`, `memory`, `executor`, `progress`.

    Returns
    -------
    Inference or NetworkInference
        The second for a general network.

    Raises
    ------
    ModelError
        If the model is malformed, or lacks a figure.
    ScenarioError
        If the evidence or an intervention does not fit the model.
    ImpossibleEvidenceError
        If the observations have probability zero.
    TooLargeError
        If the engine that was asked for would need too much memory.

    References
    ----------
    Hosseini, Ivanov and Dolgui (2020), Ripple effect modelling of supplier disruption:
    integrated Markov chain and dynamic Bayesian network approach.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> model = rp.Model(periods=3)
    >>> model.add_firm("chip", failure=0.1, recovery=0.4)
    >>> model.add_firm("plant", recovery=0.7, value=100)
    >>> model.add_link("chip", "plant", forward=0.5)
    >>> round(rp.infer(model).teu, 6)
    295.0
    """
    if isinstance(model, pgm.DBN | Network):
        if scenario is not None or outages is not None:
            raise OptionError(_NOT_FOR_NETWORKS)
        return infer_network(
            model,
            firms,
            evidence=_as_mapping(evidence),
            do=_as_mapping(do),
            filtering=filtering,
            **options,
        )
    case = Case(model, scenario, evidence, do, outages, firms=firms, filtering=filtering)
    return infer_case(case, Settings.of(options))


def infer_case(case: Case, settings: Settings, *, doubts: bool = True) -> Inference:
    """`infer` on a compiled case. A caller that tells of the model's doubts turns them off."""
    posterior, goods = posterior_of(case, settings)
    method = posterior.method
    if doubts:
        method = with_doubts(method, case)
        method = with_rare_causes(method, case)
    return Inference(method=method, _case=case, _posterior=posterior, _goods=goods)


def _as_mapping(entries: Entries) -> Mapping[Any, Any]:
    """Evidence or interventions, in the one form that a general network takes."""
    entries = plain_findings(entries, "evidence or do") or {}
    if not isinstance(entries, Mapping):
        raise OptionError(_NOT_FOR_NETWORKS)
    return entries
