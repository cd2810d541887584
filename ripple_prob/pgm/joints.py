"""The joint distribution of some cells, and their most probable states."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.errors import ScenarioError, TooLargeError, counted
from ripple_prob.pgm import queries
from ripple_prob.pgm.counters import Counter, Counts
from ripple_prob.pgm.evidence_error import with_evidence_error
from ripple_prob.pgm.posterior import Method
from ripple_prob.pgm.query import Cell
from ripple_prob.pgm.resolution import Resolved, resolved, resolved_by_tables
from ripple_prob.pgm.subjects import Findings, NamedCell, NamedCells, Net, Subject
from ripple_prob.runtime.settings import Options, Settings
from ripple_prob.text import estimate, listing

if TYPE_CHECKING:
    import pandas as pd

_MOST_ENTRIES = 2**22
_FEW_DRAWS = 10
_CLEAR_LEAD = 2  # standard errors


@dataclass(frozen=True, eq=False, repr=False)
class Joint:
    """The answer of `joint`.

    Attributes
    ----------
    table : Series
        The probability of each combination of states. Its index has a level for each cell, named
        `a` in a network of one period and `a@3` otherwise. A function node's level has the values
        that are possible, or that were drawn.
    stderr : Series or None
        The standard errors of `table`, if it was sampled.
    method : Method
        The engine, the samples and seed if any, and the warnings.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> model = rp.Model(periods=3)
    >>> model.add_firm("port", failure=0.1, recovery=0.5)
    >>> answer = rp.pgm.joint(model, [("port", 1), ("port", 2)])
    >>> answer.table.index.names, answer.exact
    (FrozenList(['port@1', 'port@2']), True)
    """

    table: pd.Series
    stderr: pd.Series | None
    method: Method

    @property
    def exact(self) -> bool:
        """Whether the answer is free of sampling error."""
        return self.method.exact

    def __repr__(self) -> str:
        return f"Joint distribution ({self.method})\n{self._frame()}"

    def _repr_html_(self) -> str:
        return f"<p>Joint distribution ({self.method})</p>{self._frame()._repr_html_()}"

    def _frame(self) -> pd.DataFrame:
        frame = self.table.to_frame()
        return frame if self.stderr is None else frame.assign(stderr=self.stderr)


@dataclass(frozen=True, eq=False, repr=False)
class MostProbable:
    """The answer of `most_probable`.

    Attributes
    ----------
    states : dict
        Each cell's state, by name in a network of one period and by `(name, period)` otherwise.
        A function node's is a number.
    log_probability : float
        The natural logarithm of the probability of these states together, given the evidence.
    stderr : float or None
        The standard error of `probability`, if it rests on a sample.
    method : Method
        Unless it is exact, likelier states may exist.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> model = rp.Model(periods=2)
    >>> model.add_firm("port", initial=0.7, recovery=0.6)
    >>> answer = rp.pgm.most_probable(model)
    >>> list(answer.states.values()), round(answer.probability, 2)
    (['disrupted', 'operational'], 0.42)
    """

    states: dict[NamedCell, Any]
    log_probability: float
    stderr: float | None
    method: Method

    @property
    def probability(self) -> float:
        """The probability of `states` together, given the evidence."""
        return math.exp(self.log_probability)

    @property
    def exact(self) -> bool:
        """Whether no likelier states exist."""
        return self.method.exact

    def __repr__(self) -> str:
        states = listing([f"{_label(cell)}={state}" for cell, state in self.states.items()], 12)
        chance = estimate(self.probability, self.stderr)
        return f"Most probable: {states}, with probability {chance} ({self.method})"


def joint(
    net: Net,
    cells: NamedCells | Iterable[NamedCells],
    *,
    evidence: Findings = None,
    do: Findings = None,
    scenario: Any = None,
    **options: Unpack[Options],
) -> Joint:
    """The joint distribution of some cells, which may lie in different periods.

    Parameters
    ----------
    net : DBN, MarkovNetwork or Model
        Any network, or a supply model, whose variables are its firms' own states.
    cells : list
        Each is a name, which means period 0, or `(name, period)`. Several periods may stand for
        the period. It may be a function node, such as a supply model's `lfsn` or `delivered`.
    evidence, do : mapping, optional
        As in `infer`.
    scenario : Scenario or dict, optional
        For a supply model: outages, changes, and more evidence.
    **options
        The engine options of `infer`.

    Returns
    -------
    Joint

    Raises
    ------
    ScenarioError
        If a cell is unknown or listed twice, or the evidence does not fit.
    ImpossibleEvidenceError
        If the evidence has probability 0.
    TooLargeError
        If the table would have millions of entries, or the exact engine was asked for and cannot.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> dbn = rp.pgm.DBN()
    >>> dbn.add_variable("weather", ["fine", "storm"])
    >>> dbn.add_variable("ship", ["on time", "late"])
    >>> dbn.add_factor("weather", rp.pgm.Table([0.8, 0.2]))
    >>> dbn.add_factor("ship", rp.pgm.Table([[0.9, 0.1], [0.4, 0.6]], parents=["weather"]))
    >>> round(float(rp.pgm.joint(dbn, ["weather", "ship"]).table["storm", "late"]), 2)
    0.12
    """
    import pandas as pd

    subject = Subject.of(net, evidence, do, scenario, with_functions=True)
    chosen = _at_least_one(subject, cells)
    _require_small(
        [len(subject.states_of(cell)) for cell in chosen if not subject.is_function(cell)]
    )
    ready = resolved(subject, chosen, Settings.of(options))
    counts = _counts_of(ready, chosen)
    axes = [_axis(ready, *pair, counts) for pair in zip(chosen, counts.values, strict=True)]
    states, positions = zip(*axes, strict=True)
    shape = [len(names) for names in states]
    _require_small(shape)
    entries = np.asarray(np.ravel_multi_index(positions, shape))
    chances, errors = counts.chances(entries, math.prod(shape))
    labels = [_label(subject.name_of(cell)) for cell in chosen]
    index = pd.MultiIndex.from_product(states, names=labels)
    if len(chosen) == 1:
        index = index.get_level_values(0)
    method = ready.warned(counts.method)
    method.raise_warnings()
    return Joint(
        table=pd.Series(chances, index=index, name="probability"),
        stderr=None if errors is None else pd.Series(errors, index=index, name="stderr"),
        method=method,
    )


def most_probable(
    net: Net,
    cells: NamedCells | Iterable[NamedCells] | None = None,
    *,
    evidence: Findings = None,
    do: Findings = None,
    scenario: Any = None,
    **options: Unpack[Options],
) -> MostProbable:
    """The likeliest states of all cells (the MPE), or of some with the rest summed out (the MAP).

    Where the network is too wide for max-product, all cells are found by a local search, and some
    cells as the most frequent states in a sample. The answer's `method` says which.

    Parameters
    ----------
    net : DBN, MarkovNetwork or Model
        Any network, or a supply model.
    cells : list, optional
        As in `joint`. By default every variable in every period, the observed ones too.
    evidence, do, scenario : optional
        As in `joint`.
    **options
        The engine options of `infer`.

    Returns
    -------
    MostProbable

    Raises
    ------
    ScenarioError, ImpossibleEvidenceError, TooLargeError
        As `joint` does.

    References
    ----------
    Park and Darwiche (2004). Complexity results and approximation strategies for MAP explanations.

    Examples
    --------
    The likeliest weather need not be that of the likeliest history.

    >>> import ripple_prob as rp
    >>> dbn = rp.pgm.DBN()
    >>> dbn.add_variable("weather", ["fine", "storm"])
    >>> dbn.add_variable("ship", ["on time", "late"])
    >>> dbn.add_factor("weather", rp.pgm.Table([0.6, 0.4]))
    >>> dbn.add_factor("ship", rp.pgm.Table([[0.5, 0.5], [0, 1]], parents=["weather"]))
    >>> rp.pgm.most_probable(dbn).states
    {'weather': 'storm', 'ship': 'late'}
    >>> rp.pgm.most_probable(dbn, ["weather"]).states
    {'weather': 'fine'}
    """
    subject = Subject.of(net, evidence, do, scenario, with_functions=True)
    settings = Settings.of(options)
    if cells is None:
        ready = resolved_by_tables(subject, settings, "most_probable of all cells")
        chosen = subject.every_cell()
        answer = _by_max_product(ready, chosen, is_last_resort=True) or _by_search(ready)
    else:
        chosen = _at_least_one(subject, cells)
        ready = resolved(subject, chosen, settings)
        answer = _by_max_product(ready, chosen, is_last_resort=False) or _mode(ready, chosen)
    method = ready.warned(answer.method)
    method.raise_warnings()
    return replace(answer, method=method)


def _require_small(shape: Sequence[int]) -> None:
    if math.prod(shape) > _MOST_ENTRIES:
        raise TooLargeError(
            f"the joint table of {counted(len(shape), 'cell')} has more than {_MOST_ENTRIES:,} "
            "entries; ask for fewer cells, the probability of an event, or sampled histories"
        )


def _axis(
    ready: Resolved, cell: Cell, states: Array, counts: Counts
) -> tuple[Sequence[str | float], Array]:
    """A cell's labels in a joint table, and the position among them of its state in each case."""
    labels = ready.states_of(cell)
    if not ready.subject.is_function(cell):
        return labels, states
    occurring = np.unique(states[counts.weights > 0])
    # Any other value has no weight, so it may go anywhere.
    return [labels[state] for state in occurring], np.searchsorted(occurring[:-1], states)


def _by_max_product(
    ready: Resolved, cells: list[Cell], *, is_last_resort: bool
) -> MostProbable | None:
    """`None` if another way should be tried. For few cells, their joint table may be exact too."""
    found = None
    if ready.cases is None:
        with suppress(*([] if is_last_resort else [TooLargeError])):
            found = queries.likeliest_states(ready.network, ready.query, ready.settings, cells)
    if found is None:
        return None
    states = _named(ready, cells, [found.states[cell] for cell in cells])
    return MostProbable(states, found.log_probability, stderr=None, method=Method())


def _by_search(ready: Resolved) -> MostProbable:
    network = ready.network
    settings = queries.sampled(ready.settings, network, ready.query)
    posterior = queries.marginals(network, ready.query, settings)
    posterior, error = with_evidence_error(posterior, ready.query, settings)
    found = queries.most_probable_history(network, ready.query, settings, posterior, whole=True)
    cells = ready.subject.every_cell()
    remark = "the states were found by a local search, so likelier ones may exist"
    if ready.query.observations:
        remark += "; their probability rests on an estimate of that of the evidence"
    method = posterior.method.noted(remark)
    states = _named(ready, cells, [found.states[cell] for cell in cells])
    stderr = None if error is None else error * math.exp(found.log_probability)
    return MostProbable(states, found.log_probability, stderr=stderr, method=method)


def _mode(ready: Resolved, cells: list[Cell]) -> MostProbable:
    """The likeliest combination among those that the joint distribution, or its sample, has."""
    counts = _counts_of(ready, cells)
    combinations, outcomes = np.unique(counts.values, axis=1, return_inverse=True)
    chances, errors = counts.chances(outcomes.ravel(), combinations.shape[1])
    best, *rivals = np.argsort(-chances, kind="stable")[:2]
    answer = MostProbable(
        states=_named(ready, cells, combinations[:, best]),
        log_probability=math.log(chances[best]),
        stderr=None if errors is None else float(errors[best]),
        method=counts.method,
    )
    if errors is None:
        return answer
    is_rare = chances[best] * (counts.method.effective_samples or 0) < _FEW_DRAWS
    leads = [(chances[best] - chances[at]) / math.hypot(errors[best], errors[at]) for at in rivals]
    if not is_rare and min(leads, default=math.inf) > _CLEAR_LEAD:
        return answer
    doubt = "the sample cannot tell these states from others; draw more (`samples=`)"
    return replace(answer, method=counts.method.warned(doubt))


def _at_least_one(subject: Subject, cells: NamedCells | Iterable[NamedCells]) -> list[Cell]:
    chosen = subject.cells(cells, "cells")
    if not chosen:
        raise ScenarioError("cells: found none, expected at least one")
    return chosen


def _counts_of(ready: Resolved, cells: list[Cell]) -> Counts:
    return ready.counts([Counter.of_state(cell, len(ready.states_of(cell))) for cell in cells])


def _named(ready: Resolved, cells: list[Cell], states: Iterable[int]) -> dict[NamedCell, Any]:
    pairs = zip(cells, states, strict=True)
    return {ready.subject.name_of(cell): ready.states_of(cell)[state] for cell, state in pairs}


def _label(cell: NamedCell) -> str:
    return cell if isinstance(cell, str) else f"{cell[0]}@{cell[1]}"
