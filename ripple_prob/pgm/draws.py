"""Whole histories, drawn at random given the evidence."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from ripple_prob import checks
from ripple_prob.checks import Array
from ripple_prob.errors import OptionError, ScenarioError, unknown
from ripple_prob.pgm import queries
from ripple_prob.pgm.function_cases import values_in
from ripple_prob.pgm.functions import FunctionNode
from ripple_prob.pgm.histories import Histories, WeightedSample
from ripple_prob.pgm.network import Network
from ripple_prob.pgm.posterior import Method
from ripple_prob.pgm.resolution import resolved
from ripple_prob.pgm.subjects import Findings, Net, Posing, Subject
from ripple_prob.runtime.memory import require_memory
from ripple_prob.runtime.settings import DEFAULT_SAMPLES, Options, Settings

if TYPE_CHECKING:
    import pandas as pd

_BYTES_PER_STATE = 8  # with the copies that make a table
_CANDIDATES_PER_DRAW = 4  # weighted histories that are resampled


def sample(
    net: Net,
    n: int,
    *,
    evidence: Findings = None,
    do: Findings = None,
    scenario: Any = None,
    functions: str | Iterable[str] | None = None,
    **options: Unpack[Options],
) -> pd.DataFrame:
    """Draw whole histories, all equally weighted.

    Without evidence they are drawn forward, and with it from a junction tree; both give independent
    draws from the exact distribution. Where the tree is too wide, they are picked from a sampler's
    weighted histories, and some may then be alike.

    Parameters
    ----------
    net : DBN, MarkovNetwork or Model
        Any network, or a supply model.
    n : int
        How many histories.
    evidence, do, scenario : optional
        As in `joint`.
    functions : str or list of str, optional
        The function nodes that get a column of numbers. By default all that were added to a
        network; a supply model's `lfsn` and `delivered` must be named.
    **options
        The engine options of `infer`. `samples` counts the weighted histories to pick from.

    Returns
    -------
    DataFrame
        A column of states for each variable, and a row for each `sample` or, with several periods,
        each `sample` and `period`. Its `attrs` hold the `seed`, and whether the draws are `exact`.

    Raises
    ------
    ScenarioError, ImpossibleEvidenceError
        As `joint` does.
    TooLargeError
        If the table would not fit in memory, or the exact engine was asked for and cannot.

    Warns
    -----
    RippleWarning
        If the histories that were picked from are worth fewer than `n` independent ones.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> model = rp.Model(periods=3, recovery=1)
    >>> model.add_link("port", "plant", forward=1)
    >>> rp.pgm.sample(model, 100, do={("port", 0): "disrupted"}).loc[0, "plant"].tolist()
    ['operational', 'disrupted', 'operational']
    """
    count = checks.whole(n, "n", 1, error=OptionError)
    subject = Subject.of(net, evidence, do, scenario, with_functions=True)
    settings = Settings.of(options)
    network = subject.network
    if functions is None:
        functions = () if isinstance(net, Posing) else subject.functions
    nodes = _chosen_nodes(subject, functions)
    require_memory(_BYTES_PER_STATE * network.cells * count, f"{count:,} histories", "draw fewer")
    if subject.function_reports:
        states, method = _drawn_given_functions(subject, settings, count)
    else:
        states, method = _drawn(subject, settings, count)
    method = method.warned(*(text for node in nodes for text in node.warnings))
    method.raise_warnings()
    table = _as_table(subject, states[:, subject.visible])
    for node in nodes:
        table[node.name] = _column_of(node, network, states)
    table.attrs = {"exact": method.exact, "seed": settings.seed, "method": str(method)}
    return table


def _chosen_nodes(subject: Subject, names: str | Iterable[str]) -> list[FunctionNode]:
    listed = [names] if isinstance(names, str) or not isinstance(names, Iterable) else list(names)
    for name in listed:
        if not isinstance(name, str) or name not in subject.functions:
            raise ScenarioError(f"functions: {unknown('function node', name, subject.functions)}")
    return [subject.functions[name]() for name in listed]


def _column_of(node: FunctionNode, network: Network, states: Array) -> Array:
    """A function node's values in the order of the table's rows."""
    periods, _, count = states.shape
    values = [values_in(network, node, at, states.__getitem__, count) for at in range(periods)]
    return np.column_stack(values).ravel()


def _drawn(subject: Subject, settings: Settings, count: int) -> tuple[Array, Method]:
    """[period, variable, history]."""
    if not subject.query.observations:
        return _sampled(subject, replace(settings, engine="sampling", samples=max(count, 2)), count)
    drawn = queries.exact_draws(subject.network, subject.query, settings, count)
    if drawn is not None:
        return drawn, Method()
    settings = _with_candidates(settings, subject, count)
    samples = settings.sample_count(subject.network.cells)
    needed = _BYTES_PER_STATE * subject.network.cells * samples
    require_memory(needed, f"{samples:,} histories to pick from", "use fewer `samples=`")
    return _sampled(subject, queries.sampled(settings, subject.network, subject.query), count)


def _drawn_given_functions(
    subject: Subject, settings: Settings, count: int
) -> tuple[Array, Method]:
    network = subject.network
    cells = list(np.ndindex(network.periods, len(network)))
    nodes = [subject.function_at(report.cell[1]) for report in subject.function_reports]
    usual = min(node.samples or DEFAULT_SAMPLES for node in nodes)
    ready = resolved(subject, cells, _with_candidates(settings, subject, count, usual))
    if ready.cases is None:
        with_tables = replace(subject, network=ready.network, query=ready.query)
        states, method = _drawn(with_tables, settings, count)
        return states, ready.warned(method)
    picked, method = _resampled(ready.cases.sample, count, settings.seed)
    states = np.array([ready.cases.states[cell][picked] for cell in cells])
    return states.reshape(network.periods, len(network), count), ready.warned(method)


def _with_candidates(
    settings: Settings, subject: Subject, count: int, usual: int = DEFAULT_SAMPLES
) -> Settings:
    network = subject.network
    samples = settings.samples or max(
        settings.sample_count(network.cells, usual), _CANDIDATES_PER_DRAW * count
    )
    return replace(settings, samples=samples)


@dataclass(frozen=True)
class _States:
    """The function of a block that gives [period, variable, history]."""

    variables: Array

    def __call__(self, histories: Histories) -> Array:
        return np.array(
            [
                segment.states(period, self.variables).T
                for segment in histories.segments()
                for period in segment.periods
            ]
        )


def _sampled(subject: Subject, settings: Settings, count: int) -> tuple[Array, Method]:
    """[period, variable, history], by systematic resampling where there is evidence."""
    function = _States(np.arange(len(subject.network)))
    weighted, blocks = queries.map_histories(subject.network, subject.query, settings, function)
    states = np.concatenate(blocks, axis=-1)
    if not subject.query.observations:
        return states[..., :count], Method()
    picked, method = _resampled(weighted, count, settings.seed)
    return states[..., picked], method


def _resampled(weighted: WeightedSample, count: int, seed: int) -> tuple[Array, Method]:
    """The positions of some equally weighted histories; independent, if all are listed."""
    generator = np.random.default_rng(seed)
    if weighted.method.exact:
        return generator.choice(len(weighted.weights), count, p=weighted.weights), Method()
    points = (generator.random() + np.arange(count)) / count
    picked = np.searchsorted(np.cumsum(weighted.weights)[:-1], points, side="right")
    method = weighted.method
    effective = method.effective_samples or count
    if effective < count:
        method = method.warned(
            f"the {count:,} histories are worth about {effective:,.0f} independent ones; "
            "draw them from more (`samples=`)"
        )
    return generator.permutation(picked), method


def _as_table(subject: Subject, states: Array) -> pd.DataFrame:
    import pandas as pd

    network = subject.network
    periods, _, count = states.shape
    index = pd.RangeIndex(count, name="sample")
    if periods > 1:
        index = pd.MultiIndex.from_product([index, range(periods)], names=["sample", "period"])
    columns = {
        network.names[variable]: pd.Categorical.from_codes(
            states[:, position].T.ravel(), network.states[variable], ordered=True
        )
        for position, variable in enumerate(subject.visible.tolist())
    }
    return pd.DataFrame(columns, index=index)
