"""What an engine returns."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple
from warnings import warn

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.errors import RippleWarning, ScenarioError, shown, unknown
from ripple_prob.pgm.drawing import Belief, Drawing, drawing
from ripple_prob.pgm.network import Network
from ripple_prob.pgm.query import Query
from ripple_prob.pgm.structure import Structure, chosen_names, visible_names
from ripple_prob.text import listing
from ripple_prob.time_axis import TimeAxis

if TYPE_CHECKING:
    import pandas as pd
    import plotly.graph_objects as go

FEW_EFFECTIVE_SAMPLES = 100


class Chains(NamedTuple):
    """The Markov chains behind an answer: the sweeps that count, of all, and the highest R-hat."""

    number: int
    sweeps: int
    r_hat: float


@dataclass(frozen=True)
class Method:
    """How an answer was made, and any reason not to trust it."""

    engine: str = "exact"
    samples: int | None = None
    effective_samples: float | None = None
    seed: int | None = None
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()  # how the question was read, where that may surprise
    chains: Chains | None = None
    time_axis: TimeAxis | None = None  # what its periods stand for, if the model says

    @classmethod
    def sampled(cls, samples: int, seed: int, effective: float | None = None) -> Method:
        """The method of weighted samples, worth `effective` independent ones."""
        effective = float(samples if effective is None else effective)
        warning = (
            f"the {samples:,} samples are worth only {effective:.3g} independent ones, so the "
            "estimates and their standard errors are unreliable; draw more (`samples=`) or, with "
            "many observations, use `engine='gibbs'`"
        )
        few = effective < FEW_EFFECTIVE_SAMPLES
        return cls(
            engine="sampling",
            samples=samples,
            effective_samples=effective,
            seed=seed,
            warnings=(warning,) if few else (),
        )

    @property
    def exact(self) -> bool:
        """Any engine or solver whose answer is exact gives its `engine` as `exact`."""
        return self.engine == "exact"

    def warned(self, *texts: str) -> Method:
        """This method, with more warnings."""
        if not texts:
            return self
        return replace(self, warnings=tuple(dict.fromkeys([*self.warnings, *texts])))

    def noted(self, *texts: str) -> Method:
        """This method, with more notes."""
        if not texts:
            return self
        return replace(self, notes=tuple(dict.fromkeys([*self.notes, *texts])))

    def dated(self, time_axis: TimeAxis | None) -> Method:
        """This method, for an answer whose periods lie on that axis."""
        return replace(self, time_axis=time_axis)

    def raise_warnings(self) -> None:
        for text in self.warnings:
            warn(text, RippleWarning, stacklevel=5)

    def __str__(self) -> str:
        if self.samples is None:
            return self.engine
        effective = round(self.effective_samples or self.samples)
        worth = f", worth {effective:,}" if effective < self.samples else ""
        if self.chains is not None:
            chains = f"{self.chains.number} Gibbs chains, R-hat {self.chains.r_hat:.2f}"
            return f"sampled: {self.samples:,} samples from {chains}{worth}, seed {self.seed}"
        return f"sampled: {self.samples:,} samples{worth}, seed {self.seed}"

    def to_dict(self) -> dict[str, Any]:
        described: dict[str, Any] = {"engine": self.engine, "exact": self.exact}
        if self.samples is not None:
            described |= {
                "samples": self.samples,
                "effective_samples": self.effective_samples,
                "seed": self.seed,
            }
        elif self.seed is not None:
            described["seed"] = self.seed
        if self.chains is not None:
            described["chains"] = self.chains.number
            described["sweeps"] = self.chains.sweeps
            described["r_hat"] = self.chains.r_hat
        if self.time_axis is not None:
            described |= self.time_axis.to_dict()
        return described | {"warnings": list(self.warnings), "notes": list(self.notes)}


def least_certain(methods: Iterable[Method]) -> Method:
    """The method that an answer built from several runs should own up to."""
    methods = list(methods)
    least = min(methods, key=lambda method: method.effective_samples or math.inf)
    # Chains can disagree in one run while another has fewer effective samples.
    doubts = [text for method in methods if method.chains for text in method.warnings]
    return least if least.warnings else least.warned(*doubts[:1])


class ScoreError(NamedTuple):
    """Standard errors of a sampled score: in each period, and of its sum over periods."""

    by_period: Array
    total: float


@dataclass(frozen=True, eq=False, repr=False)
class Posterior:
    """The marginal of every variable in every period.

    Attributes
    ----------
    network : Network
        The compiled network, whose `names` and `states` label the arrays.
    probabilities : ndarray
        [period, variable, state], padded with zeros where a variable has fewer states.
    log_evidence : float
        The natural logarithm of the probability of all observations.
    method : Method
        The engine, the samples and seed if any, and the warnings.
    score_errors : dict
        The standard errors of any sums that were asked for, by name.
    compute_errors : callable or None
        Gives `errors` when they are first read.
    utilities : ndarray or None
        [period, utility node]: the expected utilities, if the network has such nodes.
    query : Query
        The evidence and interventions, which `draw` marks.
    visible : ndarray or None
        The positions of the variables that are shown; by default all that stand for no potential.

    Examples
    --------
    >>> from ripple_prob import pgm
    >>> dbn = pgm.DBN()
    >>> dbn.add_variable("rain", ["no", "yes"])
    >>> dbn.add_factor("rain", pgm.Table([0.8, 0.2]))
    >>> posterior = pgm.infer(dbn, evidence={"rain": [0.25, 1.0]})
    >>> posterior.marginal("rain")["yes"].round(2).tolist(), round(posterior.log_evidence, 3)
    ([0.5], -0.916)
    """

    network: Network
    probabilities: Array
    log_evidence: float
    method: Method
    score_errors: dict[str, ScoreError] = field(default_factory=dict)
    compute_errors: Callable[[], Array] | None = None
    utilities: Array | None = None
    query: Query = field(default_factory=Query)
    visible: Array | None = None
    _functions: tuple[str, ...] = ()  # the names of function nodes, which have no marginals here

    def __repr__(self) -> str:
        return f"Posterior({len(self._names)} variables, {self.method})"

    @cached_property
    def _names(self) -> dict[str, int]:
        names = visible_names(self.network, self.visible)
        return {name: self.network.positions[name] for name in names}

    @property
    def marginals(self) -> pd.DataFrame:
        """A row per (variable, period, state): its `probability`, with its error if sampled."""
        return self._stacked(list(self._names))

    @cached_property
    def errors(self) -> Array | None:
        """Standard errors shaped like `probabilities`; `None` if the answer is exact."""
        return None if self.compute_errors is None else self.compute_errors()

    @property
    def expected_utility(self) -> float:
        """The TEU: the expected sum of all utility nodes over all periods."""
        return 0.0 if self.utilities is None else float(self.utilities.sum())

    @property
    def expected_utility_stderr(self) -> float:
        """The standard error of `expected_utility`; 0 if the answer is exact."""
        error = self.score_errors.get("teu")
        return 0.0 if error is None or self.utilities is None else error.total

    def marginal(self, name: str) -> pd.DataFrame:
        """One variable's distribution.

        Parameters
        ----------
        name : str
            The variable.

        Returns
        -------
        pandas.DataFrame
            A row per period, and a column per state.
        """
        return self._table(self.probabilities, name)

    def stderr(self, name: str) -> pd.DataFrame:
        """The standard errors of `marginal(name)`.

        Parameters
        ----------
        name : str
            The variable.

        Returns
        -------
        pandas.DataFrame
            A row per period, and a column per state; zeros if the answer is exact.
        """
        return self.marginal(name) * 0 if self.errors is None else self._table(self.errors, name)

    def plot(self, names: str | Iterable[str] | None = None) -> go.Figure:
        """The marginals as bars or, over several periods, as a panel of lines for each variable.

        Parameters
        ----------
        names : str or list of str, optional
            The variables. At most 120 bars or 12 panels are drawn, and the title says if so.

        Returns
        -------
        plotly.graph_objects.Figure
            Sampled marginals have 95% intervals.
        """
        from ripple_prob.pgm.marginal_charts import marginal_chart

        chosen = chosen_names(names, list(self._names))
        return marginal_chart(self._stacked(chosen), str(self.method))

    def draw(self, names: str | Iterable[str] | None = None, period: int | None = None) -> Drawing:
        """The graph as from `pgm.draw`, with one period's marginals as bars in the nodes.

        Nodes that are observed or forced in that period are marked.

        Parameters
        ----------
        names : list of str, optional
            Draw only these, and the edges among them.
        period : int, optional
            By default the last.

        Returns
        -------
        Drawing
        """
        structure = Structure.of(self.network, self.visible)
        period = structure.checked_period(self.network.periods - 1 if period is None else period)
        beliefs = {}
        for name, variable in self._names.items():
            belief = Belief(self.probabilities[period, variable].tolist(), mark=None)
            if (period, variable) in self.query.forced:
                belief = belief._replace(mark="forced")
            elif (period, variable) in self.query.reports:
                belief = belief._replace(mark="observed")
            beliefs[name] = belief
        return drawing(structure, names, beliefs, self._caption(period))

    def _caption(self, period: int) -> str:
        when = f" in period {period}" if self.network.periods > 1 else ""
        cells = [*self.query.reports, *self.query.forced]
        others = sorted({t for t, at in cells if t != period and at not in self.network.potentials})
        noun = "period" if len(others) == 1 else "periods"
        also = f"; findings in {noun} {listing(others)} are not marked" if others else ""
        return f"Marginals{when} ({self.method}){also}"

    def _stacked(self, names: list[str]) -> pd.DataFrame:
        import pandas as pd

        network = self.network
        variables = np.array([self._names[name] for name in names])
        is_state = np.arange(network.most_states) < network.sizes[variables, None, None]
        rows, periods, states = np.nonzero(is_state.repeat(network.periods, axis=1))
        variables = variables[rows]
        labels = [network.states[at][state] for at, state in zip(variables, states, strict=True)]
        index = pd.MultiIndex.from_arrays(
            [network.names[variables], periods, labels], names=["variable", "period", "state"]
        )
        columns = {"probability": self.probabilities[periods, variables, states]}
        if self.errors is not None:
            columns["probability_stderr"] = self.errors[periods, variables, states]
        return pd.DataFrame(columns, index=index)

    def _table(self, values: Array, name: str) -> pd.DataFrame:
        import pandas as pd

        if name in self._functions:
            raise ScenarioError(f"{shown(name)} is a function node; pgm.distribution gives its own")
        if name not in self._names:
            raise ScenarioError(unknown("variable", name, self._names))
        variable = self._names[name]
        states = list(self.network.states[variable])
        table = pd.DataFrame(values[:, variable, : len(states)], columns=states)
        return table.rename_axis("period")


def cropped(posterior: Posterior, variables: int, states: int) -> Posterior:
    """The posterior of the first variables alone, which have this many states."""
    if posterior.probabilities.shape[1:] == (variables, states):
        return posterior
    kept = np.s_[:, :variables, :states]
    errors = posterior.compute_errors
    return replace(
        posterior,
        probabilities=posterior.probabilities[kept],
        compute_errors=None if errors is None else lambda: errors()[kept],
    )
