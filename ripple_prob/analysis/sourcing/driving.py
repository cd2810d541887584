"""Let the infection at a site drive a firm of the ripple model."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Unpack

import numpy as np

from ripple_prob.analysis.inference import Inference, infer_case
from ripple_prob.analysis.sourcing.chains import (
    Outbreaks,
    epidemic_network,
    findings,
    reported_sites,
    shrunk,
)
from ripple_prob.analysis.unused import unused_by_engine, warned
from ripple_prob.checks import Array
from ripple_prob.errors import ModelError, shown
from ripple_prob.model.case import Case
from ripple_prob.model.model import Model
from ripple_prob.model.scenario import Entries, Scenario
from ripple_prob.model.sourcing import SourcingProblem
from ripple_prob.pgm.joining import joined
from ripple_prob.pgm.query import named_query
from ripple_prob.runtime.settings import Options, Settings


def infer_epidemic(
    model: Model,
    problem: SourcingProblem,
    *,
    sites: Mapping[str, str] | None = None,
    outbreaks: Outbreaks | None = None,
    headcount: int | None = None,
    scenario: Scenario | Mapping[str, Any] | None = None,
    evidence: Entries = None,
    do: Entries = None,
    **options: Unpack[Options],
) -> Inference:
    """`infer`, with some firms also disrupted by the infection at a site of `problem`.

    `sites` maps firms to sites; by default, each firm that has a site's name. In every period the
    site pushes its firm into a state whose capacity is, on average, the healthy share.
    """
    case = Case(model, scenario, evidence, do)
    sites = (
        {name: name for name in problem.sites if name in model.positions}
        if sites is None
        else sites
    )
    if not sites:
        raise ModelError(
            "no firm has the name of a site; say which belong together with sites={firm: site}"
        )
    capacity = case.parameters.capacity
    if (np.diff(capacity) >= 0).any():
        raise ModelError(
            f"capacity: found {shown(capacity)}, and an epidemic needs "
            f"it to fall from each state to the next"
        )
    dbn = epidemic_network(
        problem, dict.fromkeys(sites.values()), headcount=headcount, periods=case.periods
    )
    for site in set(reported_sites(problem, outbreaks)) - set(dbn.variables):
        raise ModelError(f"outbreaks: site {shown(site)} drives no firm")
    chains = dbn.compile()
    pushes = [
        (
            chains.positions[site],
            model.position(firm, "sites"),
            _push(len(dbn.variables[site]), capacity),
        )
        for firm, site in sites.items()
    ]
    reports = named_query(chains, findings(dbn, outbreaks), {}).observations
    reports = [seen._replace(variable=len(case.network) + seen.variable) for seen in reports]
    case = case.extended(joined(case.network, chains, pushes), reports)
    result = infer_case(case, Settings.of(options))
    return warned(result, [*shrunk(problem, dbn.variables, headcount), *unused_by_engine(options)])


def _push(counts: int, capacity: Array) -> Array:
    """[workers ill, state]: a mix of the two states whose capacities enclose the healthy share."""
    healthy = capacity[0] * np.linspace(1, 0, counts)
    return np.column_stack(
        [np.interp(healthy, capacity[::-1], row[::-1]) for row in np.eye(len(capacity))]
    )
