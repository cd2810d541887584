"""Time to survive against time to recover: which suppliers the business cannot outlast.

The two times are those of Simchi-Levi et al. (2015). They find the longest survival by a linear
programme, which moves stock and capacity to wherever they do most good. Here every firm keeps to a
fixed ordering policy, so the times are what happens if nobody steps in.

References
----------
Simchi-Levi et al. (2015), Identifying risks and mitigating disruptions in the automotive supply
chain.
"""

from __future__ import annotations

from typing import Unpack

import numpy as np
import pandas as pd

from ripple_prob.analysis.guesses import uses_means
from ripple_prob.analysis.stock.results.survival import Survival
from ripple_prob.analysis.unused import unused_options
from ripple_prob.checks import Array
from ripple_prob.errors import ModelError, OptionError, ScenarioError, counted, shown, unknown
from ripple_prob.model.case import require_model
from ripple_prob.model.fields import STOCK
from ripple_prob.model.groups import groups_of_firms
from ripple_prob.model.model import Model
from ripple_prob.model.names import Firms
from ripple_prob.model.parameters import Parameters
from ripple_prob.model.parts import Parts
from ripple_prob.model.readings import reading_warnings
from ripple_prob.model.recovery_times import times_to_recover
from ripple_prob.model.scenario import Scenario, ScenarioLike
from ripple_prob.pgm.posterior import Method
from ripple_prob.runtime.settings import Options, Settings
from ripple_prob.text import listing


@uses_means
def survive(
    model: Model,
    firms: Firms | None = None,
    *,
    by: str | None = None,
    scenario: ScenarioLike | None = None,
    **options: Unpack[Options],
) -> Survival:
    """How long each firm can be out before a sale is lost, against how long it takes to recover.

    It always follows the stock rule, with nothing else failing, and chooses its own horizon.
    Firms keep to a fixed ordering policy, where Simchi-Levi et al. optimise what they do.

    Parameters
    ----------
    model : Model
        The supply network. It needs no probability, and no horizon.
    firms : str or list of str, optional
        The firms to try; by default all but hazards.
    by : str, optional
        An attribute of firms, such as their country. Each group with one value is stopped as a
        whole, and takes as long to recover as its slowest firm.
    scenario : Scenario or dict, optional
        Changes to the firms and links, such as more stock.
    **options
        `threads`, `executor` and `progress`, as in `infer`.

    Returns
    -------
    Survival

    Raises
    ------
    ModelError
        If a figure of the stock rule cannot be used, or every firm has a customer.
    OptionError
        If no firm has the attribute `by`.
    ScenarioError
        If the scenario has evidence, interventions or outages.

    References
    ----------
    Simchi-Levi et al. (2015), Identifying risks and mitigating disruptions in the automotive
    supply chain.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> model = rp.Model(period_length="week")
    >>> model.add_firm("foundry", recovery_time="8w")
    >>> model.add_firm("plant", value=1000)
    >>> model.add_link("foundry", "plant", lag="2w", buffer="21d")
    >>> row = rp.survive(model).survival.loc["foundry"]
    >>> int(row["time_to_survive"]), float(row["loss"])
    (3, 5000.0)
    """
    settings = Settings.of(options)
    parameters = _under_stock_rule(model, Scenario.of(scenario))
    table, found, is_valued = survival_of(parameters, firms, by, settings)
    method = Method().noted(*parameters.model.notes[len(model.notes) :], *found.notes)
    method = method.warned(
        *reading_warnings(model.column_readings),
        *found.warnings,
        *unused_options(options, ["engine", "samples", "memory"], "nothing here is random"),
    )
    return Survival(
        method=method,
        survival=_worst_first(table),
        by=by,
        measure="value" if is_valued else "sales",
        _calendar=parameters.model.calendar,
    )


def survival_of(
    parameters: Parameters[Model], firms: Firms | None, by: str | None, settings: Settings
) -> tuple[pd.DataFrame, Method, bool]:
    """The rows of `survive` in the model's order, their remarks, and whether losses are values."""
    from ripple_prob.analysis.stock.bisection import losses_over, patience_for, times_to_survive
    from ripple_prob.analysis.stock.trials import Trials

    parts = Parts.of(parameters)
    if not parts.sellers.any():
        raise ModelError("every firm has a customer, so none makes a sale that could be lost")
    groups, notes = _groups(parameters, firms, by)
    members = list(groups.values())
    values = np.where(parameters.hazards, 0, parameters.numbers("value", empty=0))
    is_valued = bool(values.any())

    trials = Trials.on(parts, values if is_valued else parts.sellers * 1.0, patience_for(parts))
    survivals = times_to_survive(trials, parts, members, settings)
    own_times = times_to_recover(parameters)
    times = np.array([np.fmax.reduce(own_times[group]) for group in members])
    losses, exposed, ended = losses_over(trials, members, times, survivals.periods, settings)

    endless = np.isinf(survivals.periods)
    table = pd.DataFrame(
        {
            "time_to_survive": pd.Series(survivals.periods).mask(endless).astype("Int64"),
            "time_to_recover": times,
            "loss": losses,
            "exposed": pd.Series(exposed, dtype="boolean").mask(np.isnan(times)),
            "first_hit": pd.Series(parameters.names[survivals.first_hit], dtype=object).mask(
                endless, None
            ),
            "has_customers": [not parts.sellers[group].all() for group in members],
        }
    )
    if by is not None:
        table["firms"] = [len(group) for group in members]
    table.index = pd.Index(list(groups), name="firm", dtype=object)
    method = Method().noted(*notes, *parts.notes(), *_left_out(parameters, parts, values))
    unsettled = _unsettled(table.index, ~survivals.certain, ~ended, trials.patience)
    return table, method.warned(*parts.warnings(), *unsettled), is_valued


def _under_stock_rule(model: Model, scenario: Scenario) -> Parameters[Model]:
    if scenario.evidence or scenario.do or scenario.outages or scenario.changes:
        raise ScenarioError(
            "survive stops one firm or group at a time, with nothing else failing, so its scenario "
            "may only change firms and links; infer follows an outage of your own"
        )
    as_stock = require_model(model).copy()
    as_stock.rule = STOCK
    return Parameters(scenario.apply(as_stock))


def _groups(
    parameters: Parameters, firms: Firms | None, by: str | None
) -> tuple[dict[str, Array], list[str]]:
    """The firms that are stopped together, by name; and a note of any that are in no group."""
    chosen = ~parameters.hazards
    if firms is not None:
        chosen &= np.isin(np.arange(len(chosen)), parameters.model.positions_of(firms, "firms"))
    if not chosen.any():
        raise OptionError("firms: found none to stop, expected at least one that is no hazard")
    if by is None:
        return {parameters.names[firm]: np.array([firm]) for firm in np.flatnonzero(chosen)}, []
    found = groups_of_firms(parameters, by)
    if found is None:
        attributes = ["role", *parameters.model.firm_columns.attributes]
        raise OptionError(f"by: {unknown('attribute of firms', by, attributes)}")
    groups = {name: group[chosen[group]] for name, group in found.items() if chosen[group].any()}
    if not groups:
        raise OptionError(f"by: none of the firms to stop has a value for {shown(by)}")
    chosen[np.concatenate(list(groups.values()))] = False
    if not chosen.any():
        return groups, []
    return groups, [
        f"in no group, for want of {shown(by)}: {listing(parameters.names[chosen].tolist())}"
    ]


def _worst_first(table: pd.DataFrame) -> pd.DataFrame:
    """The exposed by their loss, and then the others by their time to survive."""
    keys = pd.DataFrame(
        {
            "is_seller": ~table["has_customers"],
            "is_safe": ~table["exposed"].fillna(False),
            "gain": -table["loss"].fillna(np.inf).where(table["exposed"].fillna(False), 0),
            "time": table["time_to_survive"],
        }
    )
    return table.loc[keys.sort_values(list(keys), kind="stable").index]


def _left_out(parameters: Parameters, parts: Parts, values: Array) -> list[str]:
    """Notes on the inputs that play no part, and on those that are missed."""
    notes = []
    if parameters.hazards.any():
        notes.append(
            f"{counted(int(parameters.hazards.sum()), 'hazard')} left out, as nothing here is "
            "random; `by=` stops all the firms of one place"
        )
    if np.isnan(parameters.numbers("buffer")).all() and parameters.unread_stock is None:
        notes.append("no link has any stock ('buffer'), so none is assumed")
    unvalued = parameters.names[parts.sellers & (values == 0)].tolist()
    if values.any() and unvalued:
        notes.append(
            f"sales lost at {listing(unvalued)} add nothing to a loss, for want of 'value'"
        )
    return notes


def _unsettled(names: pd.Index, times: Array, losses: Array, patience: int) -> list[str]:
    """Warnings of the times to survive, and of the losses, whose trials were cut off."""
    doubts = {"time to survive may be shorter": times, "loss is not final": losses}
    return [
        f"for {listing(names[which].tolist())} the {doubt}: the network had not settled after "
        f"{patience:,} more periods, as orders kept swinging or headroom was still catching up"
        for doubt, which in doubts.items()
        if which.any()
    ]
