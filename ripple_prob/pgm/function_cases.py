"""Function nodes worked out history by history: over all of them if they are few, else a sample."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.errors import ImpossibleEvidenceError
from ripple_prob.pgm import queries
from ripple_prob.pgm.functions import FunctionNode
from ripple_prob.pgm.histories import BlockWeights, Histories, WeightedSample
from ripple_prob.pgm.network import Network
from ripple_prob.pgm.posterior import FEW_EFFECTIVE_SAMPLES
from ripple_prob.pgm.query import Cell, impossible
from ripple_prob.pgm.subjects import Subject
from ripple_prob.runtime.memory import require_memory
from ripple_prob.runtime.settings import Settings

_BYTES_PER_STATE = 4  # in the blocks, and once they are joined


class Cases(NamedTuple):
    """Weighted histories, cut down to some cells.

    Attributes
    ----------
    states
        By cell: [history]. Those of a function node are positions among its `levels`.
    """

    states: Mapping[Cell, Array]
    levels: Mapping[int, Array]
    sample: WeightedSample


def cases_of(
    subject: Subject,
    cells: Collection[Cell],
    nodes: Mapping[int, FunctionNode],
    settings: Settings,
    most_listed: float,
) -> Cases:
    """Some cells in every history, weighted by all evidence. `nodes` are by variable."""
    network = subject.network
    of_functions = [cell for cell in cells if cell[1] in nodes]
    read = {cell for cell in cells if cell[1] not in nodes}
    for period, variable in of_functions:
        parents = _parent_cells(network, nodes[variable], period)
        read.update(cell for cell in parents if cell[0] >= 0)
    last = max(period for period, _ in cells)
    states, sample = _listed(subject, read, last, settings, most_listed) or _sampled(
        subject, read, settings
    )

    values: dict[Cell, Array] = {}
    for period, variable in of_functions:
        values[period, variable] = values_in(
            network, nodes[variable], period, states.__getitem__, len(sample.weights)
        )
        if settings.progress:
            settings.progress("Working out functions", len(values), len(of_functions))
    levels = {
        variable: np.unique(np.concatenate([values[at] for at in values if at[1] == variable]))
        for variable in nodes
    }
    for cell, column in values.items():
        states[cell] = np.searchsorted(levels[cell[1]], column)
    cases = Cases(states, levels, sample)
    return _given_reports(subject, cases) if subject.function_reports else cases


def values_in(
    network: Network,
    node: FunctionNode,
    period: int,
    states_of: Callable[[Cell], Array],
    count: int,
) -> Array:
    """[history]: a node's value in one period, from each cell's state in `count` histories."""
    states = np.zeros((count, len(node.parents)), np.int16)
    for place, cell in enumerate(_parent_cells(network, node, period)):
        if cell[0] >= 0:  # before period 0, every variable is in state 0
            states[:, place] = states_of(cell)
    return node.values(states)


def _parent_cells(network: Network, node: FunctionNode, period: int) -> list[Cell]:
    return [(period - lag, network.positions[name]) for name, lag in node.parents]


def _listed(
    subject: Subject, cells: Collection[Cell], last: int, settings: Settings, most: float
) -> tuple[dict[Cell, Array], WeightedSample] | None:
    """The histories up to the last period that matters, if they are few."""
    stop = max(last, subject.query.last_observed) + 1
    forced = {cell: state for cell, state in subject.query.forced.items() if cell[0] < stop}
    query = replace(subject.query, forced=forced)
    listed = queries.listed_histories(subject.network.until(stop), query, settings, most)
    if listed is None:
        return None
    block = BlockWeights(0, listed.weights, families=np.arange(len(listed.weights)))
    return {cell: listed.states[cell] for cell in cells}, WeightedSample.listed([block])


def _sampled(
    subject: Subject, cells: Collection[Cell], settings: Settings
) -> tuple[dict[Cell, Array], WeightedSample]:
    network = subject.network
    samples = settings.sample_count(network.cells)
    needed = _BYTES_PER_STATE * len(cells) * samples
    require_memory(needed, f"{samples:,} histories of the parents", "use fewer `samples=`")
    in_order = sorted(cells)
    function = _CellStates(np.array(in_order, dtype=int).reshape(-1, 2))
    settings = queries.sampled(settings, network, subject.query)
    sample, blocks = queries.map_histories(network, subject.query, settings, function)
    return dict(zip(in_order, np.concatenate(blocks, axis=1), strict=True)), sample


@dataclass(frozen=True)
class _CellStates:
    """The function of a block that gives [cell, history]."""

    cells: Array  # [cell, (period, variable)]

    def __call__(self, histories: Histories) -> Array:
        periods, variables = self.cells.T
        states = np.zeros((len(periods), len(histories.weights)), np.int16)
        for segment in histories.segments():
            for period in np.intersect1d(periods, segment.periods).tolist():
                states[periods == period] = segment.states(period, variables[periods == period]).T
        return states


def _given_reports(subject: Subject, cases: Cases) -> Cases:
    """Give no weight to the histories that the evidence on function nodes rules out."""
    sample = cases.sample
    fits = sample.weights > 0
    for cell, meets, label in subject.function_reports:
        fits &= meets(cases.levels[cell[1]])[cases.states[cell]]
        if not fits.any() and sample.method.exact:
            raise impossible(label)
        if not fits.any():
            raise ImpossibleEvidenceError(
                f"none of the {sample.method.samples:,} sampled histories fits the observation "
                f"{label}; it is impossible, or so rare that it takes more (`samples=`)"
            )
    if sample.method.exact:
        weights = sample.weights * fits
        return cases._replace(sample=replace(sample, weights=weights / weights.sum()))
    return cases._replace(sample=_thinned(sample, fits))


def _thinned(sample: WeightedSample, fits: Array) -> WeightedSample:
    """A sample without some histories. It keeps its engine's own account of what it is worth."""
    kept = sample.reweighted(fits)
    whole = sample.reweighted(np.ones(len(fits)))
    share = (kept.method.effective_samples or 1) / (whole.method.effective_samples or 1)
    effective = (sample.method.effective_samples or len(fits)) * min(share, 1)
    method = replace(sample.method, effective_samples=effective)
    if effective < FEW_EFFECTIVE_SAMPLES:
        method = method.warned(
            f"the samples that fit the evidence on function nodes are worth only {effective:.3g} "
            "independent ones, so the estimates and their standard errors are unreliable; "
            "draw more (`samples=`)"
        )
    return replace(kept, method=method)
