"""A model as the subject of the general queries of `pgm`."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache, partial
from pkgutil import resolve_name

import numpy as np

from ripple_prob.model.case import Case
from ripple_prob.model.model import Model
from ripple_prob.model.scenario import Entries, Scenario, ScenarioLike
from ripple_prob.pgm.functions import FunctionNode
from ripple_prob.pgm.subjects import Subject, name_in, split_findings

# A model's function nodes, and what makes each from a `Case`. Analyses provide them, so they go
# by name, and are loaded only when a query asks about one.
FUNCTION_NODES = {
    "lfsn": "ripple_prob.analysis.robustness.deliveries:lfsn_node",
    "delivered": "ripple_prob.analysis.robustness.deliveries:delivered_node",
}


def subject_of(
    model: Model, evidence: Entries, do: Entries, scenario: ScenarioLike | None
) -> Subject:
    """Its variables are the firms' own states, and its periods may be written as dates or spans.

    It has the `FUNCTION_NODES` whose names no firm has.
    """
    keys = [key for given in (evidence, do) if isinstance(given, Mapping) for key in given]
    named = {name for name in FUNCTION_NODES if name in map(name_in, keys)}
    if named:
        named -= set(Scenario.of(scenario).apply(model).names)
    evidence, seen = split_findings(evidence, named)
    do, forced = split_findings(do, named)
    case = Case(model, scenario, evidence, do)
    functions = {
        name: cache(partial(_function_node, name, case))
        for name in FUNCTION_NODES
        if name not in case.network.positions
    }
    subject = Subject(
        network=case.network,
        query=case.query,
        visible=np.arange(len(case.names)),
        read_periods=case.spans.periods,
        functions=functions,
    )
    return subject.with_function_findings(seen, forced)


def _function_node(name: str, case: Case) -> FunctionNode:
    node: FunctionNode = resolve_name(FUNCTION_NODES[name])(case)
    return node
