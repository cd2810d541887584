"""Attack curves: the metrics of some designs as firms or links are removed one by one."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd

from ripple_prob import checks
from ripple_prob.analysis import centrality
from ripple_prob.analysis.result import Result, Shown, Summary
from ripple_prob.analysis.robustness.remains import LABELS, METRICS, Remains
from ripple_prob.analysis.significance import findings
from ripple_prob.analysis.unused import no_effect, unused_options
from ripple_prob.checks import Array
from ripple_prob.errors import OptionError, counted, shown
from ripple_prob.model.model import Model
from ripple_prob.pgm.posterior import Method
from ripple_prob.runtime.parallel import run_tasks, stop_if_cancelled
from ripple_prob.runtime.settings import Options, Settings

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

STRATEGIES = ("random", "degree", "betweenness", "closeness", "mixed")
USUAL_RUNS, _USUAL_STEPS = 30, 10
_USUAL_TARGETED_SHARE = 0.5


@dataclass(frozen=True, eq=False, repr=False)
class Attack(Result):
    """The answer of `attack`.

    Attributes
    ----------
    curves
        The mean of each metric by `design` and number `removed`. A mean path length or cost is
        over the runs in which there is one.
    benefit
        Given a profit per unit: each later design's `extra_units`, `extra_cost` per unit and
        `net_benefit` against the first.
    runs
        Every run, with what was removed at each step.
    """

    strategy: str
    elements: str
    curves: pd.DataFrame
    benefit: pd.DataFrame | None
    runs: pd.DataFrame

    def summary(self, top: int = 40) -> Summary:
        title = f"Removing {self.elements}, strategy {self.strategy} {self._how()}"
        blocks: Summary = [Shown.of(title, self.curves.dropna(axis=1, how="all"), top)]
        if self.benefit is None:
            return blocks
        if self.exact:
            return [*blocks, Shown.of("Against the first design", self.benefit, top)]
        clear = findings(self.benefit, "net_benefit")
        if len(clear):
            blocks.append(Shown.of("Against the first design", clear, top))
        if len(clear) < len(self.benefit):
            blocks.append(
                f"Not shown: {len(self.benefit) - len(clear):,} of "
                f"{counted(len(self.benefit), 'comparison')} with the first design, whose net "
                "benefit is within sampling error of zero."
            )
        return blocks

    def plot(self) -> Figure:
        from ripple_prob import charts

        def wide(column: str) -> pd.DataFrame:
            return self.curves[column].unstack("design")[self.curves.index.unique("design")]

        panels = [
            charts.lines(
                wide(name),
                LABELS[name],
                "",
                None if self.exact else wide(f"{name}_stderr"),
                f"{self.elements} removed",
            )
            for name in METRICS
            if self.curves[name].notna().any()
        ]
        return charts.panels(panels, f"Attack: {self.strategy}")


def attack(
    designs: Model | Mapping[str, Model | Sequence[Model]],
    strategy: str | Sequence[Any] = "random",
    *,
    elements: str = "firms",
    steps: int | None = None,
    role: str | None = None,
    targeted_share: float = _USUAL_TARGETED_SHARE,
    profit: float | None = None,
    remove: object = (),
    remove_links: Sequence[Any] = (),
    distance: str = "hops",
    **options: Unpack[Options],
) -> Attack:
    """Remove firms or links one at a time, and follow the four metrics.

    Parameters
    ----------
    designs
        A model, or several by name. A design may be a list of models, such as rewirings, which
        the runs take in turn.
    strategy
        `random`; the highest `degree`, `betweenness` or `closeness`, recomputed after each
        removal, with ties drawn at random; `mixed`, which goes by degree in `targeted_share` of
        the steps; or a list of the firms or `(supplier, customer)` pairs to remove.
    elements, steps, role
        `firms` or `links`; how many (10); and only firms of this role, or links that touch one.
    profit
        The profit per unit delivered, for each design's net benefit against the first.
    remove, remove_links
        Gone before the attack starts.
    **options
        `samples` is the number of runs, by default 30.
    """
    settings = Settings.of(options)
    by_name = designs if isinstance(designs, Mapping) else {"model": designs}
    networks = {
        str(name): [
            Remains(model, remove, remove_links, distance)
            for model in (
                given if isinstance(given, Sequence) and not isinstance(given, str) else [given]
            )
        ]
        for name, given in by_name.items()
    }
    if not networks or not all(networks.values()):
        raise OptionError("found no design, expected at least one model")
    named = not isinstance(strategy, str)
    plan = _Plan(
        list(strategy) if named else checks.one_of(strategy, "strategy", STRATEGIES),
        checks.one_of(elements, "elements", ("firms", "links")) == "links",
        len(strategy)
        if named
        else checks.whole(_USUAL_STEPS if steps is None else steps, "steps", 1, error=OptionError),
        role,
        checks.number(targeted_share, "targeted_share", 0, 1, OptionError),
        settings.seed,
    )
    certain = named and max(map(len, networks.values())) == 1
    count = 1 if certain else settings.samples or max(USUAL_RUNS, *map(len, networks.values()))
    task = partial(_run, networks, plan, count)
    rows = [
        row
        for rows in run_tasks(task, count * len(networks), settings, "Attacking")
        for row in rows
    ]
    runs = pd.DataFrame(rows, columns=["design", "run", "removed", "element", *METRICS])
    method = Method() if certain else Method("sampling", count, count, settings.seed)
    for group in networks.values():
        for network in group:
            method = method.warned(*network.warnings)
    unused = [
        *unused_options(options, ["engine", "memory"], "an attack uses no inference engine"),
        *no_effect(
            "it goes with the strategy mixed",
            targeted_share=plan.targeted_share != _USUAL_TARGETED_SHARE
            and plan.strategy != "mixed",
        ),
    ]
    if named:
        unused += no_effect(
            "the attack removes what was named", steps=steps is not None, role=role is not None
        )
    if certain:
        unused += unused_options(options, ["samples"], "a named attack leaves nothing to chance")
    unused += [
        f"design {shown(name)} has {len(group):,} models, and {count:,} runs use only the first "
        f"{count:,}; raise 'samples'"
        for name, group in networks.items()
        if len(group) > count
    ]
    method = method.warned(*unused)
    benefit = (
        None
        if profit is None
        else _benefit(runs, checks.number(profit, "profit", error=OptionError), method)
    )
    return Attack(
        method,
        "named" if named else str(strategy),
        elements,
        _means(runs, list(METRICS), method),
        benefit,
        runs,
    )


@dataclass(frozen=True)
class _Plan:
    strategy: str | list[Any]
    on_links: bool
    steps: int
    role: str | None
    targeted_share: float
    seed: int


def _run(
    networks: dict[str, list[Remains]], plan: _Plan, count: int, index: int
) -> list[tuple[Any, ...]]:
    design, run = list(networks)[index // count], index % count
    remains = networks[design][run % len(networks[design])]
    parameters, firms, links = remains.parameters, remains.firms.copy(), remains.links.copy()
    eligible = (
        np.ones(len(firms), bool)
        if plan.role is None
        else parameters.roles == checks.one_of(plan.role, "role", sorted(set(parameters.roles)))
    )
    generator = np.random.default_rng([plan.seed, run])  # designs share their luck
    rows: list[tuple[Any, ...]] = [(design, run, 0, None, *remains.metrics(firms, links))]
    for step in range(plan.steps):
        stop_if_cancelled()
        is_open = remains.topology.open_links(firms, links)
        if isinstance(plan.strategy, list):
            item = plan.strategy[step]
            chosen = (
                remains.link_rows(item)
                if plan.on_links
                else [parameters.model.position(item, "strategy")]
            )
        else:
            left = np.flatnonzero(
                is_open & (eligible[parameters.suppliers] | eligible[parameters.customers])
                if plan.on_links
                else firms & eligible
            )
            if not len(left):
                break
            rule = (
                plan.strategy
                if plan.strategy != "mixed"
                else "degree"
                if generator.random() < plan.targeted_share
                else "random"
            )
            scores = importance(
                rule, parameters.suppliers, parameters.customers, is_open, len(firms), plan.on_links
            )[left]
            best = left[scores == scores.max()]
            chosen = [best[int(generator.random() * len(best))]]
        (links if plan.on_links else firms)[chosen] = False
        ends = (
            [parameters.suppliers[chosen[0]], parameters.customers[chosen[0]]]
            if plan.on_links
            else chosen
        )
        rows.append(
            (
                design,
                run,
                step + 1,
                " → ".join(parameters.names[ends]),
                *remains.metrics(firms, links),
            )
        )
    return rows


def importance(
    rule: str, suppliers: Array, customers: Array, is_open: Array, count: int, on_links: bool
) -> Array:
    """A score for each firm, or each link. A link's degree or closeness is its ends' product."""
    ends = suppliers[is_open], customers[is_open]
    if rule == "betweenness" and on_links:
        scores: Array = np.zeros(len(is_open))
        scores[is_open] = centrality.link_betweenness(*ends, count)
        return scores
    if rule == "degree":
        scores = np.bincount(
            centrality.distinct_pairs(*ends, count, directed=False).ravel(), minlength=count
        )
    else:
        scores = np.zeros(count) if rule == "random" else getattr(centrality, rule)(*ends, count)
    return np.asarray(scores[suppliers] * scores[customers] if on_links else scores)


def _means(runs: pd.DataFrame, columns: list[str], method: Method) -> pd.DataFrame:
    groups = runs.groupby(["design", "removed"], sort=False)
    parts = {
        name + suffix: getattr(groups[name], how)()
        for name in columns
        for suffix, how in (("", "mean"), ("_stderr", "sem"))[: 2 - method.exact]
    }
    return pd.DataFrame(parts).round(12)


def net_benefit(profit: float, extra_units: Any, extra_cost: Any, units: Any) -> Any:
    """The profit on the extra units, less the rise in cost per unit on all that is delivered."""
    return profit * extra_units - extra_cost * units


def _benefit(runs: pd.DataFrame, profit: float, method: Method) -> pd.DataFrame:
    is_first = runs["design"] == runs["design"].iloc[0]
    if is_first.all() or runs["units_delivered"].isna().any():
        raise OptionError(
            f"a net benefit needs flows and two designs, and there is "
            f"{counted(runs['design'].nunique(), 'design')}; see --rewire and --compare"
        )
    pairs = runs[~is_first].merge(runs[is_first], on=["run", "removed"], suffixes=("", "_before"))
    pairs["extra_units"] = pairs["units_delivered"] - pairs["units_delivered_before"]
    pairs["extra_cost"] = pairs["delivery_cost"].fillna(0) - pairs["delivery_cost_before"].fillna(0)
    pairs["net_benefit"] = net_benefit(
        profit, pairs["extra_units"], pairs["extra_cost"], pairs["units_delivered"]
    )
    return _means(pairs, ["extra_units", "extra_cost", "net_benefit"], method)
