"""The derivative of a posterior probability in every parameter of a network, with their names."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from ripple_prob.errors import TooLargeError
from ripple_prob.pgm import queries
from ripple_prob.pgm.engines.chooser import allowance
from ripple_prob.pgm.engines.exact import cost
from ripple_prob.pgm.engines.exact.differentiation import Differentiation
from ripple_prob.pgm.engines.exact.errors import ZeroEvidenceError
from ripple_prob.pgm.engines.protocol import Cost
from ripple_prob.pgm.entries import Block, EntrySlopes, HeldFamily, all_entries, held_families
from ripple_prob.pgm.factor_tables import cause_names, conditions
from ripple_prob.pgm.families import Variables
from ripple_prob.pgm.network import Network
from ripple_prob.pgm.posterior import Method
from ripple_prob.pgm.query import Cell, Query, impossible
from ripple_prob.pgm.questions import Marginals
from ripple_prob.pgm.sampled_slopes import sampled_slopes
from ripple_prob.pgm.structure import lagged_name
from ripple_prob.runtime.settings import Settings
from ripple_prob.text import span

_DESCRIPTION = ["parameter", "kind", "variable", "state", "given", "start"]


class Derivatives(NamedTuple):
    """A posterior probability, and a row for each parameter.

    `parameters` has what describes each, its `value` and the `most` that it can be, the
    `derivative` and its `stderr`, and the `evidence_slope` of `EntrySlopes`, or else 0.
    """

    method: Method
    probability: float
    probability_stderr: float
    parameters: pd.DataFrame


def derivatives(
    network: Network, query: Query, cell: Cell, state: int, settings: Settings
) -> Derivatives:
    """Exact where the network is narrow enough, and else from one sample."""
    query = replace(query, wanted=np.array([cell[1]]))
    held = held_families(network)
    found = _exact_slopes(network, query, held, cell, state, settings)
    method = Method()
    if found is None:
        queries.require_sampling(
            settings, "this network is too wide for exact derivatives", TooLargeError
        )
        found, method = sampled_slopes(network, query, held, cell, state, settings)
    table = _table(network, held, found)
    return Derivatives(method, found.probability, found.probability_stderr, table)


def _exact_slopes(
    network: Network,
    query: Query,
    held: list[HeldFamily],
    cell: Cell,
    state: int,
    settings: Settings,
) -> EntrySlopes | None:
    cheap = allowance([Marginals(network, query)], settings)
    seconds = queries.exact_allowance(settings, cheap=cheap, most=math.inf)
    planner = partial(Differentiation, network, query, held, cell, settings.memory, seconds)
    plan = cost.plan_within(planner, settings.memory, seconds)
    if isinstance(plan, Cost):
        return None
    try:
        return plan.run(state)
    except ZeroEvidenceError:
        queries.marginals(network, query, settings)  # names the observation at fault
        raise impossible(query.in_time_order[-1].label) from None


def _table(network: Network, held: list[HeldFamily], found: EntrySlopes) -> pd.DataFrame:
    variables = dict(zip(network.names, network.states, strict=True))
    decisions = {decision.name for decision in network.decisions}
    descriptions = []
    places = [np.zeros(0, dtype=int)]
    scales: list[float] = []
    for one in held:
        name = network.names[one.variable]
        if name in decisions or _is_stand_in(network, one):
            continue
        when = one.periods
        suffix = "" if len(when) == network.periods else f" in {span(when.start, when.stop)}"
        for block, cause in zip(one.blocks, ["", *cause_names(one.family)], strict=True):
            for label, *parts in _described(name, one, block, cause, variables):
                descriptions.append((label + suffix, block.kind, *parts, when.start))
            places.append(block.places[block.rows, block.columns].ravel())
            scales += [math.exp(one.family.log_scale)] * len(places[-1])
    chosen = np.concatenate(places)
    scale = np.array(scales)
    table = pd.DataFrame(descriptions, columns=_DESCRIPTION).set_index("parameter")
    evidence_slopes = found.evidence_slopes
    return table.assign(
        value=all_entries(held)[chosen] * scale,
        most=np.where(table["kind"] == "potential", np.inf, 1.0),
        derivative=found.slopes[chosen] / scale,
        stderr=found.stderr[chosen] / scale,
        evidence_slope=0.0 if evidence_slopes is None else evidence_slopes[chosen] / scale,
    )


def _is_stand_in(network: Network, one: HeldFamily) -> bool:
    """A potential outside its periods, or the equal weights of a variable without a factor."""
    if one.variable in network.potentials:
        return not one.family.parents
    return bool(one.family.log_scale)


def _described(
    name: str, one: HeldFamily, block: Block, cause: str, variables: Variables
) -> Iterator[tuple[str, str, str | None, str]]:
    """The label, variable, state and condition of each of a block's parameters."""
    parents = one.family.parents
    givens = conditions(parents, variables)
    if block.kind == "potential":
        members = ", ".join(lagged_name(*parent) for parent in parents)
        yield from ((f"weight({given})", members, None, given) for given in givens)
        return
    if block.kind == "strength":
        yield from ((f"strength({cause} → {name})", name, None, cause) for _ in block.rows)
        return
    if block.kind == "push":
        parent = one.family.causes[one.blocks.index(block) - 1].parent.name
        givens = [f"{cause}={state}" for state in variables[parent]]
    symbol = "P" if block.kind == "table" else block.kind
    for row in block.rows:
        condition = f" | {givens[row]}" if givens[row] else ""
        for state in variables[name]:
            yield f"{symbol}({name}={state}{condition})", name, state, givens[row]
