"""How much the TEU depends on each rate and link strength."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, Unpack

import numpy as np
import pandas as pd

from ripple_prob import checks
from ripple_prob.analysis.doubts import from_when, with_doubts, with_start
from ripple_prob.analysis.result import Result, Summary, with_errors
from ripple_prob.analysis.ripple.ranking import UNITS
from ripple_prob.analysis.significance import SIGNIFICANT, beyond_noise, findings, ranked
from ripple_prob.checks import Array
from ripple_prob.errors import OptionError
from ripple_prob.model.case import Case
from ripple_prob.model.compile import gather_pushes
from ripple_prob.model.decision import first_open_period
from ripple_prob.model.model import Model
from ripple_prob.model.scenario import Entries, Scenario
from ripple_prob.pgm import queries
from ripple_prob.pgm.edits import split_at
from ripple_prob.pgm.network import Direction, Network, Slice
from ripple_prob.runtime.settings import Options, Settings
from ripple_prob.text import percent

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_FEW_FIRMS, _SAMPLES_FOR_FEW, _SAMPLES_FOR_MANY = 500, 20_480, 2048


class _Parameter(NamedTuple):
    field: str
    firm: str
    customer: str | None
    value: float
    most: float  # the largest value that it may take
    lever: Direction | int  # how scaling it moves an own table, or the cause that it scales
    sharers: tuple[str, ...] = ()  # other sources of a part, whose `forward` is the same draw

    @property
    def label(self) -> str:
        owner = " or ".join([self.firm, *self.sharers])
        link = "" if self.customer is None else f" → {self.customer}"
        return f"{owner}{link}: {self.field}"


@dataclass(frozen=True, eq=False, repr=False)
class Sensitivity(Result):
    """The answer of `sensitivity`.

    Attributes
    ----------
    parameters
        A row per rate and link strength above zero, most important first: its `value`, the
        `derivative` of `measure` in it, and by that slope the change if it were `lower` or
        `higher` by the share `swing` (no higher than it can be). `significant` says whether
        the derivative is told from zero.
    from_period
        Where the figures start to differ.
    """

    parameters: pd.DataFrame
    measure: str
    swing: float
    from_period: int

    def summary(self, top: int = 10) -> Summary:
        title = (
            f"Change in {UNITS[self.measure]} if a figure is {percent(self.swing)} "
            f"lower or higher{from_when(self.from_period)} {self._how()}"
        )
        return ranked(title, self.parameters, "lower", top, "figure", ("field", "firm", "customer"))

    def plot(self, top: int = 15) -> Figure:
        """The tornado."""
        from ripple_prob import charts

        table = findings(self.parameters, "lower").head(top)
        labels = [f"{percent(self.swing)} {side}" for side in ("lower", "higher")]
        errors = (
            None
            if self.exact
            else table[["lower_stderr", "higher_stderr"]].set_axis(labels, axis=1)
        )
        changes = table[["lower", "higher"]].set_axis(labels, axis=1)
        return charts.bars(
            changes,
            "Figures that matter most",
            f"change in {UNITS[self.measure]}",
            errors,
            "overlay",
        )


def sensitivity(
    model: Model,
    *,
    swing: float = 0.2,
    target: object = None,
    from_period: int | None = None,
    scenario: Scenario | Mapping[str, Any] | None = None,
    evidence: Entries = None,
    do: Entries = None,
    **options: Unpack[Options],
) -> Sensitivity:
    """The derivative of the TEU in every rate and link strength, and a tornado of them.

    Without utilities it is the derivative of capacity. With `target`, only those firms count.
    A figure differs from `from_period` on: by default after the last observation, so that it
    does not also change what the evidence is blamed on. Sampling gets all derivatives from one
    replay per firm; with a start in the observed past it needs two runs for each parameter.
    """
    swing = checks.number(swing, "swing", 0, 1, OptionError)
    case, settings = Case(model, scenario, evidence, do, firms=target), Settings.of(options)
    start = first_open_period(case, from_period)
    # With no period left every derivative is 0, and the figures listed are the last period's.
    listed_from = min(start, case.periods - 1)
    parameters = [*_firm_parameters(case, listed_from), *_link_parameters(case, listed_from)]
    usual = _SAMPLES_FOR_FEW if len(case.names) <= _FEW_FIRMS else _SAMPLES_FOR_MANY
    settings = settings.sized(case.network.cells, usual)
    levers = [parameter.lever for parameter in parameters]
    method, scaled, errors = queries.gradient(
        case.network, case.query, settings, case.objective, levers, start
    )
    values = np.array([parameter.value for parameter in parameters])
    headroom = np.array([parameter.most for parameter in parameters]) / values - 1
    factors = np.array([1 / values, np.full(len(values), -swing), np.minimum(swing, headroom)])
    table = pd.DataFrame([p[:4] for p in parameters], columns=list(_Parameter._fields[:4]))
    table = table.join(
        with_errors(
            ["derivative", "lower", "higher"],
            factors * scaled + 0.0,
            np.abs(factors) * errors,
            method,
        )
    )
    labels = [parameter.label for parameter in parameters]
    order = np.argsort(-np.abs(scaled), kind="stable")
    table = table.set_axis(pd.Index(labels, name="parameter"))
    significant = beyond_noise(scaled, errors)
    return Sensitivity(
        method=with_start(with_doubts(method, case), case, start),
        parameters=table.assign(**{SIGNIFICANT: significant}).iloc[order],
        measure=case.measure,
        swing=swing,
        from_period=start,
    )


def _averaged(network: Network, start: int, read: Callable[[Slice], Array]) -> Array:
    """The mean of something over the periods from `start` on, leaving out period 0 if possible."""
    first = min(max(start, 1), network.periods - 1)
    spans = split_at(network, [first]).spans(network.periods)
    total = sum((stop - begin) * read(part) for begin, stop, part in spans if begin >= first)
    return np.asarray(total / (network.periods - first))


def _firm_parameters(case: Case, start: int) -> Iterator[_Parameter]:
    if case.periods == 1:
        return
    parameters, size = case.parameters, len(case.states)
    moves = [(i, j) for i in range(size) for j in range(size) if i != j]

    def shifting(firm: int, entries: list[tuple[int, int]]) -> Direction:
        """Scale some entries of a firm's chain, at the expense of staying put."""
        chosen = np.zeros((size, size))
        chosen[tuple(zip(*entries, strict=True))] = 1
        changes = [
            chosen * part.rows[part.table_row[firm] :][:size] for part in case.network.slices[1:]
        ]
        return Direction(firm, [None, *(c - np.diag(c.sum(axis=1)) for c in changes)])

    simple = ~np.isnan(parameters.numbers("recovery"))
    chains = _averaged(
        case.network,
        start,
        lambda part: part.rows[part.table_row[np.flatnonzero(simple), None] + np.arange(size)],
    )
    for field, entries in (
        ("failure", [(0, size - 1)]),
        ("recovery", [(s, 0) for s in range(1, size)]),
    ):
        i, j = entries[0]
        values = np.zeros(len(simple))
        values[simple] = chains[:, i, j]
        for firm in np.flatnonzero(values).tolist():
            yield _Parameter(
                field, case.names[firm], None, values[firm], 1, shifting(firm, entries)
            )
    for firm, table in zip(*parameters.arrays("transition"), strict=True):
        for i, j in (move for move in moves if table[move] > 0):
            field = f"transition {case.states[i]} to {case.states[j]}"
            yield _Parameter(
                field,
                case.names[firm],
                None,
                table[i, j],
                table[i, j] + table[i, i],
                shifting(firm, [(i, j)]),
            )
    firms, rates = parameters.arrays("rates")
    for i, j in moves if len(firms) else ():
        nudged = np.ones((size, size))
        nudged[i, j] -= 1e-7
        changes = (
            parameters.discretized(firms, rates) - parameters.discretized(firms, rates * nudged)
        ) / 1e-7
        for at in np.flatnonzero(rates[:, i, j]):
            lever = Direction(firms[at], [None, *[changes[at]] * (len(case.network.slices) - 1)])
            field = f"rate {case.states[i]} to {case.states[j]}"
            yield _Parameter(field, case.names[firms[at]], None, rates[at, i, j], np.inf, lever)


def _link_parameters(case: Case, start: int) -> Iterator[_Parameter]:
    """A matrix has one parameter, a factor of 1 on all its pushes; so has a part drawn once."""
    parameters = case.parameters
    pushes = gather_pushes(parameters, case.network.keys)
    strengths = _averaged(case.network, start, lambda part: part.cause_strength)
    values = np.where(pushes.columns["cause_row"] >= 0, 1, strengths)
    forward = parameters.changed("forward", parameters.numbers("forward"), case.periods - 1)
    setters: dict[int, Array] = {}  # by a part's link: the links whose `forward` is its draw's
    for links in [] if pushes.shared is None else pushes.shared.members():
        setters |= dict.fromkeys(links.tolist(), links[:0])
        setters[int(links[0])] = links[forward[links] == forward[links].max()]
    for cause in np.flatnonzero(values).tolist():
        link = int(pushes.link[cause])
        field = "backward" if pushes.is_backward[cause] else "forward"
        links = np.array([link])
        if field == "forward":
            links = setters.get(link, links)
        if len(links):
            first, *others = case.names[parameters.suppliers[links]]
            customer = case.names[parameters.customers[link]]
            yield _Parameter(field, first, customer, values[cause], 1, cause, tuple(others))
