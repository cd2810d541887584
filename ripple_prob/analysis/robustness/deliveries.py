"""Robustness metrics as deterministic children of the firms' states in the ripple model."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd

from ripple_prob.analysis.doubts import with_doubts
from ripple_prob.analysis.result import Result, Shown, Summary, size_of, spread_periods, with_errors
from ripple_prob.analysis.robustness.flow import FlowNetwork
from ripple_prob.analysis.robustness.topology import Topology
from ripple_prob.analysis.unused import unused_by_engine, unused_options, with_warnings
from ripple_prob.checks import Array
from ripple_prob.errors import TooLargeError
from ripple_prob.model.case import Case
from ripple_prob.model.model import Model
from ripple_prob.model.scenario import Entries, Scenario
from ripple_prob.pgm.exact import cost
from ripple_prob.pgm.exact.sweep import Sweep
from ripple_prob.pgm.inference import CHEAP_SECONDS, solve
from ripple_prob.pgm.posterior import Method
from ripple_prob.pgm.settings import BLOCK, DEFAULT_SAMPLES, Options, Settings

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

MEANS = ("units_delivered", "fill_rate", "shortfall_probability", "total_cost", "lfsn")
_CHEAP_STATES, _MOST_STATES = 2**12, 2**20
_USUAL_ARCS_SOLVED, _FEWEST_SAMPLES = 1e7, 128


@dataclass(frozen=True, eq=False, repr=False)
class Deliveries(Result):
    """The answer of `deliveries`.

    Attributes
    ----------
    by_period
        The mean `units_delivered`, `fill_rate`, `total_cost` and `lfsn`; the
        `shortfall_probability`
        of delivering less than with every firm in the best state; and `fill_rate_5`, which one
        period in twenty falls to.
    distribution
        The `probability` of each number of units in each period.
    flows_solved
        How many distinct states of the network had to be solved.
    """

    demand: float
    by_period: pd.DataFrame
    distribution: pd.DataFrame
    flows_solved: int
    _size: str

    def summary(self, top: int = 13) -> Summary:
        table = self.by_period.drop(
            columns=["total_cost_stderr", "lfsn_stderr", "units_delivered_stderr"], errors="ignore"
        )
        table = table.iloc[spread_periods(len(table), top)].rename(
            columns={"fill_rate_5": "5% quantile"}
        )
        return [f"{self._size} {self._how()}", Shown.of("Deliveries", table)]

    def plot(self) -> Figure:
        from ripple_prob import charts

        table = self.by_period[["fill_rate", "fill_rate_5"]].set_axis(
            ["mean", "5% quantile"], axis=1
        )
        errors = None if self.exact else (0 * table).assign(mean=self.by_period["fill_rate_stderr"])
        return charts.lines(table, "Fill rate", "share of demand delivered", errors)


class _Outcomes:
    """`MEANS` for joint states, solving each distinct one once."""

    def __init__(self, case: Case) -> None:
        figures = case.figures
        self.flows, self._topology = FlowNetwork(figures), Topology(figures)
        self._capacity, self._present = figures.capacity, ~figures.hazards
        self._links = self._topology.open_links(
            self._present, np.ones(len(figures.suppliers), dtype=bool)
        )
        # A firm that offers nothing and sends nothing cannot change the flow.
        self._sends = self._present & (
            np.isin(np.arange(len(case.names)), figures.suppliers) | (self.flows.supply > 0)
        )
        self.solved: dict[bytes, tuple[float, float]] = {}
        self._sizes: dict[bytes, int] = {}
        self._best = self._flow(np.zeros(len(case.names), np.int16))[0]

    def __call__(self, states: Array) -> Array:
        """[metric, case] from [case, firm]."""
        units, costs = np.reshape([self._flow(row) for row in states], (-1, 2)).T
        sizes = [self._lfsn(row) for row in (self._capacity[states] > 0) & self._present]
        return np.array(
            [units, units / self.flows.demand.sum(), units < self._best * (1 - 1e-9), costs, sizes]
        )

    def _flow(self, states: Array) -> tuple[float, float]:
        key = states[self._sends].astype(np.int16).tobytes()
        if key not in self.solved:
            self.solved[key] = self.flows.solve(self._capacity[states] * self._sends, self._links)[
                :2
            ]
        return self.solved[key]

    def _lfsn(self, working: Array) -> int:
        key = np.packbits(working).tobytes()
        if key not in self._sizes:
            self._sizes[key] = self._topology.lfsn(working, self._links)
        return self._sizes[key]


def deliveries(
    model: Model,
    *,
    scenario: Scenario | Mapping[str, Any] | None = None,
    evidence: Entries = None,
    do: Entries = None,
    **options: Unpack[Options],
) -> Deliveries:
    """The distribution of units delivered and of the fill rate, by period of the ripple model.

    A firm's state scales its supply and throughput by `capacity`. At capacity 0 it sends nothing,
    even for extra cost; its own demand stands. The links' capacities are the same in every state.
    """
    case, settings = Case(model, scenario, evidence, do), Settings.of(options)
    outcomes = _Outcomes(case)
    method, means, errors, weights = _exact(case, outcomes, settings) or _sampled(
        case, outcomes, settings
    )
    unused = [
        *unused_by_engine({**options, "executor": None}),
        *unused_options(options, ["executor"], "all flows are solved in one process"),
    ]
    method = with_warnings(with_doubts(method, case), [*outcomes.flows.warnings, *unused])
    demand = float(outcomes.flows.demand.sum())
    table = pd.Series(weights).rename_axis(["period", "units_delivered"]).sort_index()
    table = (table / table.groupby("period").transform("sum")).to_frame("probability").reset_index()
    table.insert(2, "fill_rate", table["units_delivered"] / demand)
    if not method.exact:
        table["probability_stderr"] = np.sqrt(
            table["probability"] * (1 - table["probability"]) / method.effective_samples
        )
    low = (
        table[table.groupby("period")["probability"].cumsum() >= 0.05 - 1e-12]
        .groupby("period")["fill_rate"]
        .first()
    )
    by_period = (
        with_errors(MEANS, means.T, errors.T, method).rename_axis("period").assign(fill_rate_5=low)
    )
    return Deliveries(method, demand, by_period, table, len(outcomes.solved), size_of(case))


def _exact(case: Case, outcomes: _Outcomes, settings: Settings) -> Any:
    count, size, asked = len(case.names), len(case.states), settings.engine == "exact"
    sweep = None
    if settings.engine != "sampling" and size ** min(count, 64) <= (
        _MOST_STATES if asked else _CHEAP_STATES
    ):
        with suppress(cost.OverBudgetError):
            sweep = Sweep(
                case.network, case.query, np.arange(count), settings.memory / cost.BYTES_PER_ENTRY
            )
    if (
        sweep is None
        or sweep.cost.memory > settings.memory
        or (sweep.cost.seconds > CHEAP_SECONDS and not asked)
    ):
        if asked:
            raise TooLargeError(
                "the network has too many joint states to solve each one; use --engine sampling"
            )
        return None
    solve(
        case.network, case.query, Settings("exact", memory=settings.memory)
    )  # names impossible evidence
    joints = np.zeros((case.periods, size**count))
    sweep.visit(
        lambda period, joint: np.copyto(
            joints[period], joint.reshape(size**count, -1).sum(axis=1) / joint.sum()
        ),
        np.float64,
    )
    possible = np.flatnonzero(joints.any(axis=0))
    values = outcomes(np.column_stack(np.unravel_index(possible, (size,) * count)))
    amounts, slots = np.unique(values[0].round(9), return_inverse=True)
    weights = {
        (t, u): p
        for t, row in enumerate(joints[:, possible])
        for u, p in zip(amounts, np.bincount(slots, row), strict=True)
        if p
    }
    means = joints[:, possible] @ values.T
    return Method(), means, 0 * means, weights


def _sampled(case: Case, outcomes: _Outcomes, settings: Settings) -> Any:
    from ripple_prob.pgm.sampling.moments import Moments
    from ripple_prob.pgm.sampling.sampler import ExtinctError, Sampler

    affordable = (
        _USUAL_ARCS_SOLVED / case.periods / (len(case.names) + len(case.figures.suppliers) + 100)
    )
    samples = settings.samples or int(
        np.clip(affordable // _FEWEST_SAMPLES * _FEWEST_SAMPLES, _FEWEST_SAMPLES, DEFAULT_SAMPLES)
    )
    sampler, moments = (
        Sampler(case.network, case.query, samples, settings.seed),
        Moments.empty(case.periods, len(MEANS)),
    )
    found: list[tuple[float, dict[tuple[int, float], float]]] = []
    death = (-1, -1)
    for block in range(sampler.blocks):  # one process, so that all blocks share what was solved
        weights: dict[tuple[int, float], float] = defaultdict(float)
        try:
            for stretch in sampler.stretches(block):
                lanes, values = (
                    np.flatnonzero(stretch.weights),
                    np.zeros((len(stretch.planes), len(MEANS), BLOCK)),
                )
                for offset, planes in enumerate(stretch.planes):
                    values[offset][:, lanes] = outcomes(
                        sampler.states(planes, np.arange(len(case.names))).T[lanes]
                    )
                    for units, weight in zip(
                        values[offset, 0, lanes].round(9).tolist(),
                        stretch.weights[lanes].tolist(),
                        strict=True,
                    ):
                        weights[stretch.start + offset, units] += weight
                    if settings.progress:
                        settings.progress(
                            "Solving flows",
                            block * case.periods + stretch.start + offset + 1,
                            sampler.blocks * case.periods,
                        )
                moments.add(values, stretch, slice(stretch.start, stretch.stop))
            found.append((stretch.log_scale, weights))
        except ExtinctError as extinct:
            death = max(death, extinct.cell)
    if not found:
        raise sampler.extinction(death)
    top, merged = max(scale for scale, _ in found), defaultdict(float)  # type: ignore[var-annotated]
    for scale, weights in found:
        for key, weight in weights.items():
            merged[key] += weight * np.exp(scale - top)
    return (
        Method.sampled(samples, settings.seed, float(moments.effective.min())),
        moments.mean,
        moments.stderr,
        merged,
    )
