"""Who is in which state when, and what that is worth."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd

from ripple_prob import pgm
from ripple_prob.analysis.doubts import with_doubts, with_rare_causes
from ripple_prob.analysis.network_inference import infer_network
from ripple_prob.analysis.result import Result, Shown, Summary, size_of, spread_periods
from ripple_prob.analysis.significance import leaders, ranked
from ripple_prob.checks import Array
from ripple_prob.errors import OptionError
from ripple_prob.model.case import Case
from ripple_prob.model.fields import LEVELS
from ripple_prob.model.model import Model
from ripple_prob.model.scenario import Entries, Scenario
from ripple_prob.pgm.network import Network
from ripple_prob.pgm.posterior import Posterior
from ripple_prob.pgm.query import Score
from ripple_prob.runtime.settings import Options, Settings
from ripple_prob.text import estimate, figure, listing

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


def infer(
    model: Model | pgm.DBN | Network,
    *,
    scenario: Scenario | Mapping[str, Any] | None = None,
    evidence: Entries = None,
    do: Entries = None,
    firms: object = None,
    filtering: bool = False,
    **options: Unpack[Options],
) -> Inference | Any:
    """The distribution of every firm's state in every period, with service levels and TEU.

    Given a general `pgm.DBN`, it returns the marginals of its variables.

    Parameters
    ----------
    scenario, evidence, do
        What was seen and what is forced; see `Scenario`. All three may be mixed.
    firms
        Report only these firms, and skip whatever cannot affect them. Sums such as the TEU
        are then over these firms.
    filtering
        Condition each period only on the evidence up to it. By default all evidence counts:
        periods before the last observation are smoothed, and later ones are forecast.
    **options
        `engine`, `samples`, `seed`, `threads`, `memory`, `executor`, `progress`.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> model = rp.Model(periods=3)
    >>> model.add_firm("chip", failure=0.1, recovery=0.4)
    >>> model.add_firm("plant", recovery=0.7, value=100)
    >>> model.add_link("chip", "plant", forward=0.5)
    >>> round(rp.infer(model).teu, 6)
    295.0
    """
    if isinstance(model, pgm.DBN | Network):
        if scenario is not None or not all(isinstance(e or {}, Mapping) for e in (evidence, do)):
            raise OptionError(
                "a general network takes evidence and do as mappings, and no scenario"
            )
        return infer_network(model, firms, evidence=evidence, do=do, filtering=filtering, **options)
    case = Case(model, scenario, evidence, do, firms=firms, filtering=filtering)
    return infer_case(case, Settings.of(options))


def infer_case(case: Case, settings: Settings, *, doubts: bool = True) -> Inference:
    """`infer` on a compiled case. A caller that tells of the model's doubts turns them off."""
    scores = {"teu": case.utility, "health": case.health}
    posterior = case.marginals(settings, scores)
    method = posterior.method
    if doubts:
        method = with_rare_causes(with_doubts(method, case), case)
    return Inference(method, case, posterior)


@dataclass(frozen=True, eq=False, repr=False)
class Inference(Result):
    """The answer of `infer`. Every `*stderr` is `None` when the answer is exact."""

    _case: Case
    _posterior: Posterior

    @property
    def states(self) -> tuple[str, ...]:
        return self._case.states

    @property
    def log_evidence(self) -> float:
        """The natural logarithm of the probability of all the evidence."""
        return self._posterior.log_evidence

    @cached_property
    def marginals(self) -> pd.DataFrame:
        """A row per (firm, period) and a column per state."""
        return self._by_firm_and_period(
            self._posterior.probabilities[:, self._firms], self._firms, self.states
        )

    @cached_property
    def stderr(self) -> pd.DataFrame | None:
        """Standard errors of `marginals`."""
        errors = self._posterior.errors
        return (
            None
            if errors is None
            else self._by_firm_and_period(errors[:, self._firms], self._firms, self.states)
        )

    @cached_property
    def service(self) -> pd.DataFrame:
        """A row per (firm, period) and a column per service level, for firms with a table."""
        return self._by_firm_and_period(*self._service, LEVELS)

    @cached_property
    def capacity(self) -> pd.DataFrame:
        """Expected share of capacity: a row per firm and a column per period."""
        shares = self._posterior.probabilities[:, self._firms] @ self._case.parameters.capacity
        return pd.DataFrame(shares.T, self._index(self._firms), self._periods)

    @property
    def teu(self) -> float:
        """Total expected utility over all firms and periods."""
        return float(self._utility[0].sum())

    @property
    def teu_stderr(self) -> float | None:
        return None if self.exact else self._posterior.score_errors["teu"].total

    @property
    def teu_by_period(self) -> pd.Series:
        return pd.Series(self._utility[0], self._periods, name="teu")

    @property
    def teu_by_firm(self) -> pd.Series:
        """For the firms that have a utility or a value."""
        valued = self._case.valued
        return pd.Series(self._utility[1][valued], self._index(valued), name="teu")

    @cached_property
    def health(self) -> pd.Series:
        """The expected number of firms in the best state, by period. Hazards do not count."""
        healthy = self._posterior.probabilities[:, :, 0] @ self._case.counted.astype(float)
        return pd.Series(healthy, self._periods, name="health")

    @property
    def health_stderr(self) -> pd.Series | None:
        errors = self._posterior.score_errors
        return None if self.exact else pd.Series(errors["health"].by_period, self._periods)

    @cached_property
    def by_period(self) -> pd.DataFrame:
        """Health and TEU in each period, with standard errors if sampled."""
        columns = {}
        for name, values in (("health", self.health), ("teu", self.teu_by_period)):
            columns[name] = values
            if not self.exact:
                columns[f"{name}_stderr"] = self._posterior.score_errors[name].by_period
        return pd.DataFrame(columns)

    @cached_property
    def exposure(self) -> pd.DataFrame:
        """Firms by periods of capacity lost, worst first, with their peak risk of disruption.

        Where sampled, `capacity_lost_stderr` is an upper bound.
        """
        counted, capacity = self._case.counted, self._case.parameters.capacity
        probabilities = self._posterior.probabilities
        lost = probabilities.sum(axis=0) @ (capacity[0] - capacity)
        peak_period = probabilities[:, :, 0].argmin(axis=0)
        peak_risk = probabilities[peak_period, np.arange(len(lost)), 1:].sum(axis=1)
        columns = {"capacity_lost": lost, "peak_risk": peak_risk, "peak_period": peak_period}
        if not self.exact:
            columns["capacity_lost_stderr"] = self._loss_error_bound()
        table = pd.DataFrame({k: v[counted] for k, v in columns.items()}, self._index(counted))
        return table.sort_values("capacity_lost", ascending=False, kind="stable")

    def _loss_error_bound(self) -> Array:
        """The error of each firm's capacity lost, were its periods perfectly correlated."""
        capacity = self._case.parameters.capacity
        spread = np.zeros(len(self._case.names))
        for chances in self._posterior.probabilities:
            spread += np.sqrt(np.maximum(chances @ capacity**2 - (chances @ capacity) ** 2, 0))
        return np.asarray(spread / np.sqrt(self.effective_samples or 1))

    def _lowest_health(self) -> str:
        """When health is lowest, naming every period that cannot be told from the worst."""
        lowest = sorted(leaders(self.by_period.sort_values("health", kind="stable"), "health"))
        if len(lowest) == self._case.periods > 1:
            return "about the same in every period"
        if len(lowest) > 2 and lowest[-1] - lowest[0] == len(lowest) - 1:
            return f"lowest in periods {lowest[0]} to {lowest[-1]}"
        return f"lowest in period{'s' if len(lowest) > 1 else ''} {listing(lowest)}"

    def tables(self) -> dict[str, pd.DataFrame]:
        tables = {
            "marginals": self.marginals,
            "stderr": self.stderr,
            "service": self.service,
            "by_period": self.by_period,
            "by_firm": self.exposure.join(self.teu_by_firm),
        }
        return {name: table for name, table in tables.items() if table is not None and len(table)}

    def to_dict(self) -> dict[str, Any]:
        def by_firm(values: Array, firms: Array | slice) -> dict[str, Any]:
            return dict(
                zip(self._case.names[firms], np.swapaxes(values, 0, 1).tolist(), strict=True)
            )

        probabilities = self._posterior.probabilities[:, self._firms]
        teu = {
            "total": self.teu,
            "firms": self.teu_by_firm.to_dict(),
            "periods": self.teu_by_period.tolist(),
        }
        answer = self.method.to_dict() | {
            "states": list(self.states),
            "log_evidence": self.log_evidence,
            "teu": teu,
            "health": self.health.tolist(),
            "marginals": by_firm(probabilities, self._firms),
            "service": by_firm(*self._service),
            "capacity": by_firm(probabilities @ self._case.parameters.capacity, self._firms),
        }
        if self._posterior.errors is not None:
            teu |= {
                "stderr": self.teu_stderr,
                "periods_stderr": self.by_period["teu_stderr"].tolist(),
            }
            answer["health_stderr"] = self.by_period["health_stderr"].tolist()
            answer["stderr"] = by_firm(self._posterior.errors[:, self._firms], self._firms)
        return answer

    def summary(self, top: int = 8) -> Summary:
        case, worst = self._case, int(self.health.to_numpy().argmin())
        blocks: Summary = [f"{size_of(case)} {self._how()}"]
        over_time = self.by_period.iloc[spread_periods(case.periods, 6, worst)]
        if case.valued.any():
            ceiling = case.ceiling(case.utility)
            blocks.append(
                f"TEU {estimate(self.teu, self.teu_stderr)}; "
                f"with no disruption it would be {figure(ceiling)}"
            )
        else:
            over_time = over_time.filter(like="health")
        if case.query.observations:
            chance = np.exp(self.log_evidence)
            written = figure(chance) if chance else f"exp({self.log_evidence:,.1f})"
            blocks.append(f"Probability of the evidence: {written}")
        if case.counted.any():
            blocks.append(
                Shown.of(f"Health: firms {case.states[0]}, {self._lowest_health()}", over_time)
            )
            exposure = self._with_service(self.exposure)
            blocks += ranked("Most exposed firms", exposure, "capacity_lost", top, "firm")
        for name in case.names[self._firms] if case.query.wanted is not None else ():
            table = self.marginals.loc[name]
            if self.stderr is not None:
                table = table.join(self.stderr.loc[name].add_suffix("_stderr"))
            if name in self.service.index:
                table = table.join(self.service.loc[name].add_suffix(" service"))
            blocks.append(Shown.of(name, table))
        return blocks

    def plot(self, firm: object = None) -> Figure:
        """Health over time or, for one firm, the probability of each state."""
        from ripple_prob import charts

        if firm is None:
            errors = None if self.health_stderr is None else self.health_stderr.to_frame("health")
            return charts.lines(
                self.health.to_frame(), "Network health", f"firms {self.states[0]}", errors
            )
        name = self._case.names[self._case.model.position(firm)]
        errors = None if self.stderr is None else self.stderr.loc[name]
        return charts.lines(self.marginals.loc[name], name, "probability", errors)

    @property
    def _firms(self) -> Array | slice:
        return slice(None) if self._case.query.wanted is None else self._case.included

    @property
    def _periods(self) -> pd.Index:
        return pd.RangeIndex(self._case.periods, name="period")

    def _index(self, firms: Array | slice) -> pd.Index:
        return pd.Index(self._case.names[firms], name="firm", dtype=object)

    @cached_property
    def _utility(self) -> tuple[Array, Array]:
        utility: Score = self._case.utility
        expected = utility.expectation(self._posterior.probabilities)
        return expected.sum(axis=1), expected.sum(axis=0)

    @cached_property
    def _service(self) -> tuple[Array, Array]:
        """[period, firm, level] for the included firms with a service table, and those firms."""
        case, probabilities = self._case, self._posterior.probabilities
        levels = np.einsum("tfs,fsl->tfl", probabilities[:, case.served], case.service)
        for (period, firm), table in case.levels_given_state().items():
            levels[period, case.served_row(firm)] = probabilities[period, firm] @ table
        included = case.included[case.served]
        return levels[:, included], case.served[included]

    def _with_service(self, table: pd.DataFrame) -> pd.DataFrame:
        levels, firms = self._service
        high = pd.Series(levels[:, :, -1].mean(axis=0), self._index(firms), name="high_service")
        return table.join(high) if len(firms) else table

    def _by_firm_and_period(
        self, values: Array, firms: Array | slice, columns: tuple[str, ...]
    ) -> pd.DataFrame:
        periods, count, size = values.shape
        codes = [
            np.repeat(np.arange(count, dtype=np.int32), periods),
            np.tile(np.arange(periods, dtype=np.int32), count),
        ]
        index = pd.MultiIndex(
            [self._index(firms), self._periods],
            codes,
            names=["firm", "period"],
            verify_integrity=False,
        )
        rows = np.array(np.swapaxes(values, 0, 1), order="C").reshape(-1, size)
        return pd.DataFrame(rows, index, list(columns), copy=False)
