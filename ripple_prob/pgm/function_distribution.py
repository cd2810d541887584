"""The distribution and the expectation of a function node, period by period."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple, Unpack

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.errors import ScenarioError, shown, unknown
from ripple_prob.pgm import queries
from ripple_prob.pgm.counters import Counter
from ripple_prob.pgm.function_cases import Cases
from ripple_prob.pgm.histories import mean_and_error
from ripple_prob.pgm.posterior import Method
from ripple_prob.pgm.query import Cell
from ripple_prob.pgm.resolution import Resolved, resolved
from ripple_prob.pgm.subjects import Findings, Net, Subject
from ripple_prob.runtime.settings import Options, Settings

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class FunctionDistribution:
    """The answer of `distribution`.

    Attributes
    ----------
    table : DataFrame
        Probabilities, with a row per period and a column for each value that is possible, or that
        was drawn.
    mean : Series
        The expectation in each period.
    stderr, mean_stderr : DataFrame and Series, or None
        The standard errors of `table` and of `mean`, if they were sampled.
    method : Method
        The engine, the samples and seed if any, and the warnings.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> model = rp.Model(periods=2, forward=0, recovery=0.5)
    >>> model.add_firm("mill", supply=10, initial=0.2)
    >>> model.add_link("mill", "shop")
    >>> answer = rp.pgm.distribution(model, "lfsn")
    >>> answer.table.loc[0].round(2).to_dict(), answer.exact
    ({0: 0.2, 2: 0.8}, True)
    """

    table: pd.DataFrame
    mean: pd.Series
    stderr: pd.DataFrame | None
    mean_stderr: pd.Series | None
    method: Method

    @property
    def exact(self) -> bool:
        """Whether the answer is free of sampling error."""
        return self.method.exact

    def __repr__(self) -> str:
        frame = self.mean.to_frame()
        if self.mean_stderr is not None:
            frame = frame.assign(stderr=self.mean_stderr)
        return f"Distribution of {shown(self.table.columns.name)} ({self.method})\n{frame}"


class _Figures(NamedTuple):
    method: Method
    chances: Array  # [period, value]
    means: Array  # [period]
    errors: Array | None
    mean_errors: Array | None


def distribution(
    net: Net,
    name: str,
    *,
    evidence: Findings = None,
    do: Findings = None,
    scenario: Any = None,
    **options: Unpack[Options],
) -> FunctionDistribution:
    """The marginal distribution and the expectation of a function node in every period.

    Parameters
    ----------
    net : DBN, MarkovNetwork or Model
        Any network, or a supply model.
    name : str
        A node from `DBN.add_function`; or in a supply model, `lfsn` or `delivered`.
    evidence, do, scenario : optional
        As in `joint`.
    **options
        The engine options of `infer`.

    Returns
    -------
    FunctionDistribution

    Raises
    ------
    ScenarioError
        If there is no such function node, or the evidence does not fit.
    ImpossibleEvidenceError, TooLargeError
        As `joint` does.

    Examples
    --------
    The mill is down at first, and recovers with probability 0.5 in each period.

    >>> import ripple_prob as rp
    >>> model = rp.Model(periods=3, forward=0, recovery=0.5)
    >>> model.add_firm("mill", supply=10, initial=1)
    >>> model.add_firm("shop", demand=8)
    >>> model.add_link("mill", "shop")
    >>> rp.pgm.distribution(model, "delivered").mean.round(6).tolist()
    [0.0, 4.0, 6.0]
    """
    import pandas as pd

    subject = Subject.of(net, evidence, do, scenario, with_functions=True)
    if isinstance(name, str) and name in subject.network.positions:
        raise ScenarioError(f"{shown(name)} is no function node; infer gives its marginals")
    if not isinstance(name, str) or name not in subject.functions:
        raise ScenarioError(unknown("function node", name, subject.functions))
    cells = subject.cells_of((name, range(subject.network.periods)), "name")
    ready = resolved(subject, cells, Settings.of(options))
    variable = cells[0][1]
    if ready.cases is None:
        found = _from_marginals(ready, variable)
    else:
        found = _from_cases(ready, ready.cases, cells)
    method = ready.warned(found.method)
    method.raise_warnings()

    occurs = found.chances.any(axis=0)
    periods = pd.RangeIndex(len(cells), name="period")
    values = pd.Index(ready.levels[variable][occurs], name=name)
    answer = FunctionDistribution(
        table=pd.DataFrame(found.chances[:, occurs], periods, values),
        mean=pd.Series(found.means, periods, name="mean"),
        stderr=None,
        mean_stderr=None,
        method=method,
    )
    if found.errors is None:
        return answer
    return replace(
        answer,
        stderr=pd.DataFrame(found.errors[:, occurs], periods, values),
        mean_stderr=pd.Series(found.mean_errors, periods, name="stderr"),
    )


def _from_marginals(ready: Resolved, variable: int) -> _Figures:
    levels = ready.levels[variable]
    query = replace(ready.query, wanted=np.array([variable]))
    posterior = queries.marginals(ready.network, query, replace(ready.settings, engine="exact"))
    chances = posterior.probabilities[:, variable, : len(levels)]
    return _Figures(posterior.method, chances, chances @ levels, errors=None, mean_errors=None)


def _from_cases(ready: Resolved, cases: Cases, cells: list[Cell]) -> _Figures:
    levels = cases.levels[cells[0][1]]
    counts = ready.counts([Counter.of_state(cell, len(levels)) for cell in cells])
    by_period = [counts.chances(states, len(levels)) for states in counts.values]
    chances, errors = map(np.array, zip(*by_period, strict=True))
    means, mean_errors = mean_and_error(levels[counts.values], cases.sample)
    if counts.method.exact:
        return _Figures(counts.method, chances, means, errors=None, mean_errors=None)
    return _Figures(counts.method, chances, means, errors=errors, mean_errors=mean_errors)
