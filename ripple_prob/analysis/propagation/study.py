"""A full factorial experiment over a model's figures, with regressions on its outcomes."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple, Unpack

import numpy as np
import pandas as pd

from ripple_prob import checks
from ripple_prob.analysis.centrality import positions
from ripple_prob.analysis.doubts import with_doubts
from ripple_prob.analysis.propagation.long_run import sample_runs, steady_start
from ripple_prob.analysis.propagation.regression import COEFFICIENTS, FITS, Replicates, regress
from ripple_prob.analysis.propagation.settling import Trend, settled_flags, unsettled_warnings
from ripple_prob.analysis.result import Result, Shown, Summary
from ripple_prob.analysis.significance import beyond_noise
from ripple_prob.analysis.unused import unused_memory
from ripple_prob.checks import Array
from ripple_prob.errors import OptionError, counted, shown
from ripple_prob.model import fields as f
from ripple_prob.model.case import Case, require_model
from ripple_prob.model.model import Model
from ripple_prob.model.parameters import Parameters
from ripple_prob.model.scenario import Entries, Scenario
from ripple_prob.pgm import queries
from ripple_prob.pgm.histories import mean_and_error
from ripple_prob.pgm.posterior import Method
from ripple_prob.runtime.parallel import run_tasks
from ripple_prob.runtime.settings import Options, Settings
from ripple_prob.text import figure, listing, percent

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

PAPER_DESIGN = dict.fromkeys(("forward", "backward", "recovery"), (0.2, 0.5, 0.8))
VARIABLE_FIELDS = ("forward", "backward", "lag", "buffer", "failure", "recovery", "initial")
USUAL_RUNS, _MOST_SETTINGS = 50, 100_000
_POSITION = ["degree", "degree_difference"]
_MAIN_MODELS = ("log health", "propagation period", "vulnerability with interactions")


@dataclass(frozen=True, eq=False, repr=False)
class Study(Result):
    """The answer of `study`. `samples` counts the runs of each setting.

    Attributes
    ----------
    runs
        A row per run: its setting's factors, `health`, `propagation_period` and `died_out`.
    settings
        Their means for each setting, with standard errors, `health_if_lasting`, and whether
        health has `settled`.
    vulnerability
        A row per setting and firm, with the firm's place in the network.
    coefficients, fits
        The regressions, on standardised regressors: each term with its VIF, and each model's fit
        with the F-test that `forward` and `backward` have the same coefficient. A term's
        `sampling_error` allows for the firms of one run moving together, as least squares does not.
    """

    factors: dict[str, list[float]]
    steady_from: int
    runs: pd.DataFrame
    settings: pd.DataFrame
    vulnerability: pd.DataFrame
    coefficients: pd.DataFrame
    fits: pd.DataFrame
    _curves: pd.DataFrame

    def summary(self, top: int = 27) -> Summary:
        design = "; ".join(f"{name} {figure(levels)}" for name, levels in self.factors.items())
        return [
            f"{counted(len(self.settings), 'setting')} of {design} {self._how()}",
            f"The disruption died out in {percent(self.runs['died_out'].mean())} of the runs.",
            Shown.of(
                f"Outcomes from period {self.steady_from} on",
                self.settings.drop(columns="died_out_stderr").reset_index(drop=True),
                top,
            ),
            *self._regressions(),
        ]

    def _regressions(self) -> Summary:
        if not len(self.fits):
            return ["Nothing varies enough for a regression."]
        main = self.coefficients[self.coefficients["model"].isin(_MAIN_MODELS)]
        errors = main[["estimate_stderr", "sampling_error"]].max(axis=1)
        clear = beyond_noise(main["estimate"].to_numpy(), errors.to_numpy())
        clear |= (main["term"] == "constant").to_numpy()
        blocks: Summary = [Shown.of("Regressions, per standard deviation", main[clear])]
        for model, terms in main[~clear].groupby("model", sort=False)["term"]:
            blocks.append(
                f"No effect on {model} is told from zero for {counted(len(terms), 'term')}: "
                f"{listing(terms.tolist(), len(terms))}."
            )
        return [*blocks, Shown.of("Fits", self.fits)]

    def plot(self, periods: int = 100) -> Figure:
        """Health over the first periods: a panel for each level of the last factor."""
        from ripple_prob import charts

        *others, last = self.factors
        labels = [
            ", ".join(f"{name} {figure(row[name])}" for name in others)
            for _, row in self.settings.iterrows()
        ]
        curves = self._curves.head(periods).set_axis(labels, axis=1)
        panels = [
            charts.lines(
                curves.loc[:, (self.settings[last] == level).to_numpy()],
                f"{last} {figure(level)}",
                "healthy firms",
            )
            for level in self.factors[last]
        ]
        return charts.panels(panels, "Network health over time", columns=3)

    def plot_vulnerability(self, setting: int = 0) -> Figure:
        """Each firm's vulnerability against its degree, in one setting."""
        from ripple_prob import charts

        rows = self.vulnerability[self.vulnerability["setting"] == setting]
        title = "Vulnerability at " + ", ".join(
            f"{n} {figure(self.settings.loc[setting, n])}" for n in self.factors
        )
        chart = charts.blank(title, "degree", "share of periods disrupted")
        names = list(map(charts.label, rows["firm"]))
        return chart.add_scatter(
            x=rows["degree"].tolist(),
            y=rows["vulnerability"].tolist(),
            text=names,
            mode="markers",
            opacity=0.6,
        )

    def plots(self) -> list[Figure]:
        return [self.plot(), self.plot_vulnerability()]


def study(
    model: Model,
    factors: Mapping[str, Sequence[float]] | None = None,
    *,
    steady_from: int | None = None,
    scenario: Scenario | Mapping[str, Any] | None = None,
    do: Entries = None,
    **options: Unpack[Options],
) -> Study:
    """Run every combination of some figures, and regress the outcomes on them.

    Parameters
    ----------
    factors
        Levels for each of `forward`, `backward`, `lag`, `buffer`, `failure`, `recovery` or
        `initial`, which replace the model's own. `recovery@FIRM` and `forward@SUPPLIER->CUSTOMER`
        vary one firm or link. By default forward, backward and recovery are 0.2, 0.5 and 0.8.
    steady_from
        The first period that counts as steady; by default the one after the first tenth.
    **options
        `samples` is the number of runs of each setting, by default 50.
    """
    settings = Settings.of(options)
    queries.require_sampling(
        settings, "a study regresses on runs, and propagation gives one setting exactly"
    )
    levels = _checked_levels(PAPER_DESIGN if factors is None else factors)
    base = Scenario.of(scenario) + Scenario(do=do)
    design = pd.DataFrame(itertools.product(*levels.values()), columns=list(levels)).rename_axis(
        "setting"
    )
    settings = replace(settings, samples=settings.samples or USUAL_RUNS)
    task = _SettingTask(
        base.apply(require_model(model)),
        Scenario(do=base.do, evidence=base.evidence),
        design,
        steady_from,
        settings.inside_task(),
    )
    fullest = task.case(int(design.sum(axis=1).argmax()))
    first = steady_start(fullest, steady_from)
    places = positions(Parameters(task.model))
    regressors = places.loc[fullest.names[fullest.counted], _POSITION].assign(constant=1)
    basis = np.linalg.qr(regressors.to_numpy(float)).Q
    task = replace(task, steady_from=first, basis=basis)
    runs, firms, curves, trends, coordinates = zip(
        *run_tasks(task, len(design), settings, "Running settings"), strict=True
    )
    by_run, by_firm = (
        design.reset_index()
        .join(pd.concat(dict(enumerate(parts))).droplevel(1), on="setting")
        .reset_index(drop=True)
        for parts in (runs, firms)
    )
    by_firm = by_firm.join(places, on="firm")
    replicates = Replicates(basis=basis, coordinates=np.array(coordinates))
    method = Method("sampling", settings.samples, settings.samples, settings.seed)
    warnings = [*unsettled_warnings(trends, first, "setting"), *unused_memory(options)]
    return Study(
        with_doubts(method, fullest).warned(*warnings),
        levels,
        first,
        by_run,
        design.join(pd.DataFrame(map(_means, runs))).assign(settled=settled_flags(trends)),
        by_firm,
        *_regressions(by_run, by_firm, list(levels), len(curves[0]) - first, replicates),
        pd.DataFrame(np.transpose(curves)).rename_axis("period"),
    )


def _checked_levels(factors: Mapping[str, Sequence[float]]) -> dict[str, list[float]]:
    levels = {}
    for name, given in factors.items():
        field = f.FIELDS[checks.one_of(str(name).partition("@")[0], "factor", VARIABLE_FIELDS)]
        values = checks.finite_array(
            np.atleast_1d(given), f"factor {shown(name)}", [1], OptionError
        )
        levels[name] = [field.clean(value, "factor") for value in dict.fromkeys(values.tolist())]
    count = math.prod(map(len, levels.values()))
    if not levels or count > _MOST_SETTINGS:
        raise OptionError(
            f"found {count if levels else 0:,} settings, expected from 1 to {_MOST_SETTINGS:,}"
        )
    return levels


class _Setting(NamedTuple):
    """What the runs of one setting gave. `coordinates` are those of `Replicates`."""

    runs: pd.DataFrame
    firms: pd.DataFrame
    health: Array
    trend: Trend
    coordinates: Array


@dataclass(frozen=True)
class _SettingTask:
    model: Model
    scenario: Scenario
    design: pd.DataFrame
    steady_from: Any
    settings: Settings
    basis: Any = None

    def case(self, index: int) -> Case:
        model, everywhere = self.model.copy(), self.design.iloc[index].to_dict()
        singly = {name: everywhere.pop(name) for name in list(everywhere) if "@" in name}
        firms = np.flatnonzero(~Parameters(model).hazards)
        model.assign_firms(firms, {n: v for n, v in everywhere.items() if n in f.FIRM_FIELDS})
        model.link_columns.assign(
            np.arange(len(model.link_columns)),
            {n: v for n, v in everywhere.items() if n in f.LINK_FIELDS},
        )
        model.outlast_changes(everywhere)
        for name, value in singly.items():
            field, _, owner = name.partition("@")
            supplier, _, customer = owner.partition("->")
            if field in f.FIRM_FIELDS:
                model.update_firm(owner, **{field: value})
            elif customer:
                model.update_link(supplier.strip(), customer.strip(), **{field: value})
            else:
                raise OptionError(f"factor {shown(name)}: expected {field}@SUPPLIER->CUSTOMER")
        return Case(model, self.scenario)

    def __call__(self, index: int) -> _Setting:
        case = self.case(index)
        firms = np.flatnonzero(case.counted)
        # Least squares takes its observations as independent, so settings do not share a seed.
        settings = replace(self.settings, seed=self.settings.seed * _MOST_SETTINGS + index)
        runs = sample_runs(case, case.network, case.query, firms, self.steady_from, settings)
        mean, error = mean_and_error(runs.vulnerability)
        outcomes = {
            "health": runs.steady_health,
            "propagation_period": runs.propagation_period,
            "died_out": runs.died_out,
        }
        return _Setting(
            runs=pd.DataFrame({"run": range(len(runs.died_out))} | outcomes),
            firms=pd.DataFrame(
                {"firm": case.names[firms], "vulnerability": mean, "vulnerability_stderr": error}
            ),
            health=runs.health.mean(axis=1),
            trend=runs.trend,
            coordinates=self.basis.T @ runs.vulnerability,
        )


def _means(runs: pd.DataFrame) -> dict[str, float]:
    columns = {name: runs[name] for name in ("health", "propagation_period", "died_out")}
    means = {}
    for name, values in (
        columns | {"health_if_lasting": runs["health"][~runs["died_out"]]}
    ).items():
        means[name], means[f"{name}_stderr"] = map(float, mean_and_error(values.to_numpy(float)))
    return means


def _regressions(
    runs: pd.DataFrame,
    firms: pd.DataFrame,
    factors: list[str],
    steady_periods: int,
    replicates: Replicates,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    # A run with no healthy firm at all counts as half a healthy firm-period.
    log_health = np.log(runs["health"].clip(lower=0.5 / steady_periods))
    crossed = [names for size in (2, 3) for names in itertools.combinations(factors, size)]
    pushes = [name for name in factors if name in ("forward", "backward")] or factors
    placed = firms[factors + _POSITION]
    fitted = [
        regress("log health", log_health, runs[factors]),
        regress("log health with interactions", log_health, runs[factors], crossed)
        if crossed
        else ([], []),
        regress("propagation period", runs["propagation_period"], runs[factors]),
        regress("vulnerability", firms["vulnerability"], placed, replicates=replicates),
        regress(
            "vulnerability with interactions",
            firms["vulnerability"],
            placed,
            list(itertools.product(pushes, _POSITION)),
            replicates,
        ),
    ]
    coefficients, fits = (
        [row for part in parts for row in part] for parts in zip(*fitted, strict=True)
    )
    return pd.DataFrame(coefficients, columns=COEFFICIENTS), pd.DataFrame(fits, columns=FITS)
