"""What follows from a model whose figures are ranges.

This is probabilistic sensitivity analysis: an outer design over the unknowns, around the engines'
expectation over histories.

References
----------
Saltelli et al. (2008), Global sensitivity analysis: the primer.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from typing import NamedTuple, Unpack

import numpy as np
import pandas as pd

from ripple_prob import checks
from ripple_prob.analysis.doubts import with_doubts_of_variants, with_rare_causes, with_start
from ripple_prob.analysis.learning.recorded import HistoryLike, takes_history
from ripple_prob.analysis.result import size_of
from ripple_prob.analysis.ripple.mitigation import OptionLike, named_options
from ripple_prob.analysis.stock.horizon import with_a_horizon
from ripple_prob.analysis.uncertainty import drivers, weighing
from ripple_prob.analysis.uncertainty.bounds import extremes
from ripple_prob.analysis.uncertainty.choices import Decision, Purchases
from ripple_prob.analysis.uncertainty.critical import Critical, critical_firms
from ripple_prob.analysis.uncertainty.design import Design, quasi_random
from ripple_prob.analysis.uncertainty.exposure import exposure_table
from ripple_prob.analysis.uncertainty.remarks import cautions, method_of
from ripple_prob.analysis.uncertainty.results.uncertainty import Uncertainty
from ripple_prob.analysis.uncertainty.runs import Runs
from ripple_prob.analysis.uncertainty.spread import (
    LOSS,
    SERVICE,
    TEU,
    Outcome,
    Outcomes,
    outcome_of,
    served_firms,
)
from ripple_prob.analysis.unused import no_effect, unused_by_engine
from ripple_prob.checks import Array
from ripple_prob.errors import ImpossibleEvidenceError, ModelError, OptionError
from ripple_prob.model.case import Case, require_model
from ripple_prob.model.decision import first_open_period
from ripple_prob.model.fields import STOCK
from ripple_prob.model.model import Model
from ripple_prob.model.names import Firms
from ripple_prob.model.scenario import Entries, OutageEntries, Scenario, ScenarioLike
from ripple_prob.model.spans import Period
from ripple_prob.pgm.posterior import Method
from ripple_prob.runtime.settings import Options, Settings

USUAL_DRAWS = 256
_FEW_DRAWS = 64  # where a run is slow, and for ranking the firms
_LEAST_DRAWS = 16
_MOST_DRAWS = 2**20
_LARGE = 5e5  # firms and links, times periods
_EFFORT = 2  # the spread gets this many times fewer samples than it would as a whole analysis
_MOST_PLACES = 5


class _Drawn(NamedTuple):
    """The runs of the baseline, and the settings that they settled on."""

    outcomes: Outcomes
    at_means: Outcome | None  # unless the evidence rules the means out
    settings: Settings
    warnings: tuple[str, ...]


@takes_history
def uncertainty(
    model: Model,
    options: Iterable[OptionLike] | None = None,
    *,
    budget: float | None = None,
    draws: int | None = None,
    critical: int | None = None,
    target: Firms | None = None,
    from_period: Period | None = None,
    scenario: ScenarioLike | None = None,
    evidence: Entries = None,
    do: Entries = None,
    outages: OutageEntries = None,
    history: HistoryLike | None = None,
    **run: Unpack[Options],
) -> Uncertainty:
    """Find what the ranges in a model mean for its loss, its critical firms and the decision.

    Parameters
    ----------
    model : Model
        A supply network with some figures given as ranges. The scenario and the options may have
        ranges too.
    options : list of MitigationOption or dict, optional
        What can be bought; by default the model's own options. An empty list leaves them out.
    budget : float, optional
        The most to spend; by default the model's own budget. Without one, the options are
        compared one by one, on their gain less their cost.
    draws : int, optional
        How many values of the unknowns to try. By default 256, and 64 on a large model, under
        Gibbs sampling, and to rank the firms. A power of 2 serves best.
    critical : int, optional
        How many firms count as the most critical; by default a third of them, and at most 5.
        With 0, no firm is ranked.
    target : str or list of str, optional
        Count only this firm, or these firms.
    from_period : int or date, optional
        Where the options take effect; by default after the last observation.
    scenario, evidence, do, outages : optional
        The baseline, as in `infer`. Evidence also weighs the draws, where the engine can. Under
        the stock rule, outages need no horizon if nothing else is random.
    history : History or DataFrame, optional
        Reports as a table, which add to the evidence. See `infer`.
    **run
        `engine`, `samples` (for each draw), `seed` and the other engine options of `infer`.

    Returns
    -------
    Uncertainty

    Raises
    ------
    ModelError
        If no figure is a range, or some value within a range cannot be used.
    OptionError
        If `draws`, `critical` or `budget` is out of range, or two options have one name.

    References
    ----------
    Saltelli et al. (2008), Global sensitivity analysis: the primer.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> model = rp.Model(periods=2, recovery=0.5)
    >>> model.add_firm("chip", initial=1)
    >>> model.add_firm("plant", value=1000)
    >>> model.add_link("chip", "plant", forward="0.3..0.9")
    >>> result = rp.uncertainty(model, seed=1)
    >>> round(result.loss.mean), round(result.loss_bounds.low), round(result.loss_bounds.high)
    (600, 300, 900)
    >>> result.drivers["share"].round(2).to_dict()
    {'forward of chip → plant': 1.0}
    """
    offered = named_options(require_model(model), options)
    base = Scenario.of(scenario) + Scenario(evidence=evidence, do=do, outages=outages)
    changes = [option.change + Scenario(name=option.name) for option in offered]
    settings = Settings.of(run)
    notes: list[str] = []
    if model.rule == STOCK and base.outages:
        model, notes = with_a_horizon(model, [base, *(base + edits for edits in changes)], settings)
    runs = Runs(model, base, changes, target, settings)
    case = runs.at_means
    _require_ranges(runs)
    if draws is not None:
        draws = checks.whole(draws, "draws", _LEAST_DRAWS, _MOST_DRAWS, OptionError)
    places = _places(case, critical)
    purchases = Purchases(runs, offered, _budget(model, budget), from_period)
    doubts = _doubts(purchases)  # first, so that a faulty option is named before the work

    count = draws or (_FEW_DRAWS if _is_large(case) else USUAL_DRAWS)
    work = partial(_drawn, runs, count, may_thin=draws is None)
    drawn = runs.on_one_engine(work, _EFFORT * count)
    found = drawn.outcomes
    design = found.design
    ranking = Critical(None, Method())
    if places:
        ranking = critical_firms(runs, design.thinned(draws or _FEW_DRAWS), places)
    decision = purchases.compared(design, every_draw=draws is not None) if offered else None
    by_unknown, by_field = _drivers(runs, drawn, decision)
    exposure, of_exposure = exposure_table(runs, design)
    limits = extremes(runs, drawn.settings)

    method = method_of(found, ranking, decision, settings.seed).warned(*drawn.warnings)
    method = with_rare_causes(method, case).warned(*doubts.warnings).dated(doubts.time_axis)
    method = method.noted(*notes, *limits.notes, *of_exposure, *doubts.notes)
    unused = no_effect(
        "there are no options",
        budget=budget is not None and not offered,
        from_period=from_period is not None and not offered,
    )
    unused += unused_by_engine(run, exact_runs_tasks=True)
    return Uncertainty(
        method=method.noted(*cautions(runs, design)).warned(*unused),
        measure=case.measure,
        service_measure="high_service" if served_firms(case) else "delivered",
        unknowns=len(runs.unknowns),
        draws=len(design),
        effective_draws=design.effective,
        weighed=not design.independent,
        teu=found.spread(TEU),
        loss=found.spread(LOSS),
        service=found.spread(SERVICE),
        loss_at_means=None if drawn.at_means is None else float(drawn.at_means.totals[LOSS]),
        bounds=limits.teu,
        loss_bounds=limits.loss,
        why_no_bounds=limits.reason,
        by_period=found.by_period(),
        drivers=by_unknown,
        drivers_by_field=by_field,
        places=places,
        critical=ranking.table,
        exposure=exposure,
        budget=purchases.budget if offered else None,
        net_of_cost=decision is not None and decision.net_of_cost,
        best=None if decision is None else decision.best,
        choices=None if decision is None else decision.choices,
        options=None if decision is None else decision.options,
        _size=size_of(case),
        _last_observed=case.query.last_observed,
        _decided_exactly=decision is None or decision.method.exact,
        _unit=model.calendar.unit,
    )


def _require_ranges(runs: Runs) -> None:
    if len(runs.unknowns) == 0:
        raise ModelError(
            "no figure is a range, so there is no doubt about the inputs to follow, and the ± of "
            "other answers leaves it out. Write a guess as least..most or least..likeliest..most, "
            "in the file or as in `forward='0.3..0.9'`"
        )


def _doubts(purchases: Purchases) -> Method:
    """Those about the model and the options, raised at a draw, in which no mean is rounded."""
    runs = purchases.runs
    case = runs.at_means
    medians = np.full(len(runs.unknowns), 0.5)
    drawn = runs.unknowns.at(medians)
    variants = {
        option.name: purchases.case(frozenset([item]), drawn)
        for item, option in enumerate(purchases.options)
    }
    if runs.costliest is not case:  # the horizon may be too short only there
        variants["the long ends of the ranges"] = runs.costliest
    start = first_open_period(case, purchases.from_period)
    doubts = with_doubts_of_variants(Method(), runs.case(medians), variants)
    return with_start(doubts, case, start) if purchases.options else doubts


def _places(case: Case, critical: int | None) -> int:
    if critical is None:
        return min(max(len(case.names) // 3, 1), _MOST_PLACES)
    return checks.whole(critical, "critical", 0, len(case.names), OptionError)


def _budget(model: Model, budget: float | None) -> float | None:
    return model.budget if budget is None else checks.number(budget, "budget", 0, error=OptionError)


def _is_large(case: Case) -> bool:
    return (len(case.names) + len(case.parameters.suppliers)) * case.periods > _LARGE


def _drawn(runs: Runs, count: int, settings: Settings, *, may_thin: bool) -> _Drawn:
    at_means = _if_possible(runs.at_means, settings)
    by_chains = at_means is not None and at_means.method.chains is not None
    if by_chains and may_thin:
        count = _FEW_DRAWS
    points = quasi_random(count, len(runs.unknowns), settings.seed)
    if not runs.at_means.query.observations:
        design, warnings = weighing.Weighing(Design.even(points))
    elif by_chains:
        design, warnings = weighing.unweighed(points)
    else:
        design, warnings = weighing.weighed_by_evidence(runs, points, settings)
    found = runs.each(partial(_outcome_at, runs), design.points, settings, "Running each draw")
    possible = [outcome for outcome in found if outcome is not None]
    if not possible:
        raise ImpossibleEvidenceError("the evidence is impossible at every draw of the ranges")
    design = design.only(np.array([outcome is not None for outcome in found]))
    return _Drawn(Outcomes(design, possible), at_means, settings, warnings)


def _outcome_at(runs: Runs, settings: Settings, point: Array) -> Outcome | None:
    return _if_possible(runs.case(point), settings)


def _if_possible(case: Case, settings: Settings) -> Outcome | None:
    """`None` if the evidence rules the case out."""
    try:
        return outcome_of(case, settings)
    except ImpossibleEvidenceError:
        return None


def _drivers(
    runs: Runs, drawn: _Drawn, decision: Decision | None
) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """By unknown; and by field, where the unknowns are too many to give each its share."""
    unknowns = runs.unknowns
    effects = drivers.effects_on_outcomes(unknowns, drawn.outcomes)
    worth = None
    if decision is not None:
        worth = drivers.worth_of_knowing(unknowns, decision.design, decision.merits)
    by_unknown = drivers.driver_table(
        unknowns, drawn.outcomes, effects, worth, runs.model.calendar.unit
    )
    if not effects.selected or runs.at_means.query.observations:
        return by_unknown, None

    def losses_at(points: Array) -> Array:
        found = runs.each(partial(_outcome_at, runs), points, drawn.settings, "Sharing by field")
        return np.array([outcome.totals[LOSS] for outcome in found if outcome is not None])

    return by_unknown, drivers.field_table(unknowns, drawn.outcomes, losses_at, runs.settings.seed)
