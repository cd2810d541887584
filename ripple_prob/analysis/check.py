"""Validate a model, and say what each engine would cost without running it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TypeAlias, Unpack, overload

import pandas as pd

from ripple_prob.analysis import outcomes
from ripple_prob.analysis.doubts import with_doubts_of_variants
from ripple_prob.analysis.general import GeneralNetwork, general_subject
from ripple_prob.analysis.learning.recorded import HistoryLike, takes_history
from ripple_prob.analysis.result import size_of
from ripple_prob.analysis.results.check import Check, column_table, shown_columns
from ripple_prob.analysis.results.network_check import NetworkCheck
from ripple_prob.analysis.ripple.comparison import named_scenarios
from ripple_prob.errors import ModelError
from ripple_prob.model.case import Case
from ripple_prob.model.model import Model
from ripple_prob.model.scenario import Entries, OutageEntries, ScenarioLike
from ripple_prob.pgm import queries
from ripple_prob.pgm.posterior import Method
from ripple_prob.pgm.structure import Structure
from ripple_prob.pgm.subjects import Findings, Subject
from ripple_prob.runtime.settings import Options, Settings

_Offer: TypeAlias = queries.Plan[Any] | queries.Refusal


@overload
def check(
    model: Model,
    *,
    scenario: ScenarioLike | None = None,
    evidence: Entries = None,
    do: Entries = None,
    outages: OutageEntries = None,
    history: HistoryLike | None = None,
    **options: Unpack[Options],
) -> Check: ...


@overload
def check(
    model: GeneralNetwork,
    *,
    evidence: Findings = None,
    do: Findings = None,
    **options: Unpack[Options],
) -> NetworkCheck: ...


@takes_history
def check(
    model: Model | GeneralNetwork,
    *,
    scenario: ScenarioLike | None = None,
    evidence: Entries = None,
    do: Entries = None,
    outages: OutageEntries = None,
    history: HistoryLike | None = None,
    **options: Unpack[Options],
) -> Check | NetworkCheck:
    """Check everything that `infer` needs, and estimate each engine's time and memory.

    The model's own scenarios and mitigation options are checked too.

    Parameters
    ----------
    model : Model or pgm.DBN
        The supply network; or a general one, which takes `evidence` and `do` as `pgm.infer` does.
    scenario : Scenario or dict, optional
        Observations, interventions and changes to the model.
    evidence, do, outages : optional
        What was seen, what is forced and what is out, as in `Scenario`. They add to `scenario`.
    history : History or DataFrame, optional
        Reports as a table, which add to the evidence. See `infer`.
    **options
        `engine`, `samples`, `seed` and the other engine options of `infer`.

    Returns
    -------
    Check or NetworkCheck
        The second for a general network.

    Raises
    ------
    ModelError, ScenarioError
        As `infer` would. Evidence is not tested for being possible. For a model from tables,
        a `ModelError` ends with what each column was taken as.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> result = rp.check(rp.example("two_sources"))
    >>> result.valid, result.engine
    (True, 'exact')
    """
    if isinstance(model, GeneralNetwork):
        subject = general_subject(model, scenario, evidence, do, outages, deciding=True)
        return _check_network(subject, Settings.of(options))
    with _showing_columns(model):
        case = Case(model, scenario, evidence, do, outages)
    settings = Settings.of(options)
    _ = case.utility  # raises if a utility lacks its service table
    variants = _saved_variants(model)
    offers = _offers(case, settings)
    method = with_doubts_of_variants(Method(engine=queries.likely_engine(offers)), case, variants)
    return Check(
        method=method,
        valid=True,
        firms=int(case.counted.sum()),
        links=len(case.parameters.suppliers),
        periods=case.periods,
        states=case.states,
        engines=_cost_table(offers),
        notes=[*model.notes, *method.notes],
        _size=size_of(case),
        columns=column_table(model.column_readings),
    )


def _check_network(subject: Subject, settings: Settings) -> NetworkCheck:
    network = subject.network
    offers = queries.brief_offers(network, subject.query, settings)
    structure = Structure.of(network, subject.visible)
    return NetworkCheck(
        method=Method(engine=queries.likely_engine(offers)),
        valid=True,
        variables=len(structure.variables),
        edges=len({(edge.parent, edge.child, edge.lag) for edge in structure.edges()}),
        potentials=len(network.potentials),
        periods=network.periods,
        states=dict(structure.variables),
        engines=_cost_table(offers),
    )


def _offers(case: Case, settings: Settings) -> Mapping[str, _Offer]:
    """What each engine offers, found with no more planning than `infer` would do."""
    if not case.follows_stock:
        return queries.brief_offers(case.network, case.query, settings)
    # Histories are planned by listing them, which is most of the work.
    seconds = queries.allowance_among(outcomes.offers(case, settings, 0))
    return outcomes.offers(case, settings, seconds)


@contextmanager
def _showing_columns(model: Model) -> Iterator[None]:
    """A figure that seems to be missing is often in a column that was taken as something else."""
    try:
        yield
    except ModelError as error:
        if not isinstance(model, Model) or not model.column_readings:
            raise
        columns = shown_columns(column_table(model.column_readings))
        raise type(error)(f"{error}\n\n{columns}") from None


def _saved_variants(model: Model) -> dict[str, Case]:
    """The model under each of its own scenarios and mitigation options, compiled."""
    saved = named_scenarios(model.scenarios, model)
    saved += [(option.name, option.change) for option in model.options]
    return {name: Case(model, added) for name, added in saved}


def _cost_table(offers: Mapping[str, _Offer]) -> pd.DataFrame:
    rows = [_cost_row(offer) for offer in offers.values()]
    return pd.DataFrame(rows, index=pd.Index(list(offers), name="engine"))


def _cost_row(offer: _Offer) -> dict[str, bool | float | str | None]:
    if isinstance(offer, queries.Refusal):
        return {"feasible": False, "memory": None, "seconds": None, "note": offer.obstacle}
    cost = offer.cost
    return {"feasible": True, "memory": cost.memory, "seconds": cost.seconds, "note": offer.note}
