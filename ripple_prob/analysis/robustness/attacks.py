"""Attack curves: the metrics of some designs as firms or links are removed one by one.

References
----------
Zhao, Scheibe, Blackhurst and Kumar (2019). Supply chain network robustness against disruptions:
topological analysis, measurement, and optimization.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, TypeAlias, TypeVar, Unpack, cast, get_args

import numpy as np
import pandas as pd

from ripple_prob import checks
from ripple_prob.analysis.guesses import uses_means
from ripple_prob.analysis.robustness.remains import Link, Metrics, Remains
from ripple_prob.analysis.robustness.results.attacks import Attack
from ripple_prob.analysis.robustness.strategies import AttackPlan, Elements, Strategy, run_attack
from ripple_prob.analysis.robustness.topology import Distance
from ripple_prob.analysis.unused import no_effect, unused_options
from ripple_prob.errors import OptionError, counted, shown
from ripple_prob.model.model import Model
from ripple_prob.model.names import Firm, Firms
from ripple_prob.pgm.posterior import Method
from ripple_prob.runtime.parallel import run_tasks
from ripple_prob.runtime.settings import Options, Settings

USUAL_RUNS = 30
_USUAL_STEPS = 10
_USUAL_TARGETED_SHARE = 0.5

Designs: TypeAlias = Model | Mapping[str, Model | Sequence[Model]]
_Networks: TypeAlias = dict[str, list[Remains]]  # by design
_Amount = TypeVar("_Amount", float, pd.Series)


@uses_means
def attack(
    designs: Designs,
    strategy: Strategy | Sequence[Firm] | Sequence[Link] = "random",
    *,
    elements: Elements = "firms",
    steps: int | None = None,
    role: str | None = None,
    targeted_share: float = _USUAL_TARGETED_SHARE,
    profit: float | None = None,
    remove: Firms = (),
    remove_links: Iterable[Link] = (),
    distance: Distance = "hops",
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
        removal, with ties drawn at random; `mixed`; or a list of the firms or
        `(supplier, customer)` pairs to remove.
    elements, steps, role
        `firms` or `links`; how many (10); and only firms of this role, or links that touch one.
    targeted_share
        The chance that a step of the strategy `mixed` goes by degree, and not at random.
    profit
        The profit per unit delivered, for each design's net benefit against the first.
    remove, remove_links
        Gone before the attack starts.
    distance
        What supply paths are measured in: `hops`, link `cost`, or `coordinates`.
    **options
        Engine options. `samples` is the number of runs, by default 30.

    Returns
    -------
    Attack
        The mean curves of each design, every run, and with a `profit` the net benefits.

    Raises
    ------
    ModelError
        If a firm or link is unknown.
    OptionError
        If there is no design, or a `profit` comes without flows and a second design.

    References
    ----------
    Zhao, Scheibe, Blackhurst and Kumar (2019). Supply chain network robustness against
    disruptions: topological analysis, measurement, and optimization.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> result = rp.attack(rp.example("retail"), ["distributor_1", "distributor_2"])
    >>> result.curves["units_delivered"].tolist()
    [1750.0, 1610.0, 1440.0]
    """
    settings = Settings.of(options)
    networks = _networks(designs, remove, remove_links, distance)
    plan = _checked_plan(strategy, elements, steps, role, targeted_share)
    if profit is not None:
        profit = checks.number(profit, "profit", error=OptionError)

    method = _method(networks, plan, settings)
    run_count = method.samples or 1
    runs = _runs(networks, plan, run_count, settings)

    for group in networks.values():
        for network in group:
            method = method.warned(*network.warnings)
    method = method.warned(
        *_unused_inputs(plan, options, has_steps=steps is not None, exact=method.exact),
        *_unused_models(networks, run_count),
    )
    return Attack(
        method=method,
        strategy=plan.strategy,
        elements=plan.elements,
        curves=_means(runs, Metrics._fields, method),
        benefit=None if profit is None else _benefit(runs, profit, method),
        runs=runs,
    )


def net_benefit(
    profit: float, extra_units: _Amount, extra_cost: _Amount, units: _Amount
) -> _Amount:
    """The profit on the extra units, less the rise in cost per unit on all that is delivered."""
    return profit * extra_units - extra_cost * units


def _networks(
    designs: Designs, remove: Firms, remove_links: Iterable[Link], distance: Distance
) -> _Networks:
    """What each model of each design starts the attack with."""
    # Every model reads these, and an iterator would be spent on the first.
    if isinstance(remove, Iterator):
        remove = list(remove)
    remove_links = list(remove_links)
    by_name = designs if isinstance(designs, Mapping) else {"model": designs}
    networks = {}
    for name, design in by_name.items():
        several = isinstance(design, Sequence) and not isinstance(design, str)
        models: Any = design if several else [design]  # `Remains` refuses what is no model
        networks[str(name)] = [Remains(model, remove, remove_links, distance) for model in models]
    if not networks or not all(networks.values()):
        raise OptionError("found no design, expected at least one model")
    return networks


def _checked_plan(
    strategy: Strategy | Sequence[Firm] | Sequence[Link],
    elements: Elements,
    steps: int | None,
    role: str | None,
    targeted_share: float,
) -> AttackPlan:
    targets: tuple[Firm | Link, ...] = ()
    if isinstance(strategy, str):
        checks.one_of(strategy, "strategy", get_args(Strategy))
        steps = _USUAL_STEPS if steps is None else steps
        steps = checks.whole(steps, "steps", 1, error=OptionError)
    else:
        targets = tuple(strategy)
        steps = len(targets)
    checks.one_of(elements, "elements", get_args(Elements))
    return AttackPlan(
        strategy=cast(Strategy, strategy) if isinstance(strategy, str) else "named",
        targets=targets,
        elements=elements,
        steps=steps,
        role=role,
        targeted_share=checks.number(targeted_share, "targeted_share", 0, 1, OptionError),
    )


def _method(networks: _Networks, plan: AttackPlan, settings: Settings) -> Method:
    """Exact if one run tells all; otherwise by default enough runs to use every model."""
    most_models = max(len(group) for group in networks.values())
    if plan.strategy == "named" and most_models == 1:
        return Method()
    runs = settings.samples or max(USUAL_RUNS, most_models)
    return Method(engine="sampling", samples=runs, effective_samples=runs, seed=settings.seed)


def _runs(
    networks: _Networks, plan: AttackPlan, run_count: int, settings: Settings
) -> pd.DataFrame:
    """A row for each step of each run of each design."""
    task = partial(_one_run, networks, plan, run_count, settings.seed)
    rows = []
    for own_rows in run_tasks(task, run_count * len(networks), settings, "Attacking"):
        rows += own_rows
    return pd.DataFrame(rows)


def _one_run(
    networks: _Networks, plan: AttackPlan, run_count: int, seed: int, task: int
) -> list[dict[str, object]]:
    design_number, run = divmod(task, run_count)
    design = list(networks)[design_number]
    group = networks[design]
    generator = np.random.default_rng([seed, run])  # designs share their luck
    steps = run_attack(group[run % len(group)], plan, generator)
    rows = []
    for removed, step in enumerate(steps):
        labels = {"design": design, "run": run, "removed": removed, "element": step.element}
        rows.append(labels | step.metrics._asdict())
    return rows


def _unused_inputs(
    plan: AttackPlan, options: Options, *, has_steps: bool, exact: bool
) -> list[str]:
    warnings = unused_options(options, ["engine", "memory"], "an attack uses no inference engine")
    if plan.strategy != "mixed":
        has_share = plan.targeted_share != _USUAL_TARGETED_SHARE
        warnings += no_effect("it goes with the strategy mixed", targeted_share=has_share)
    if plan.strategy == "named":
        warnings += no_effect(
            "the attack removes what was named", steps=has_steps, role=plan.role is not None
        )
    if exact:
        warnings += unused_options(options, ["samples"], "a named attack leaves nothing to chance")
    return warnings


def _unused_models(networks: _Networks, run_count: int) -> list[str]:
    return [
        f"design {shown(name)} has {len(group):,} models, and {run_count:,} runs use only the "
        f"first {run_count:,}; raise 'samples'"
        for name, group in networks.items()
        if len(group) > run_count
    ]


def _means(runs: pd.DataFrame, names: Iterable[str], method: Method) -> pd.DataFrame:
    """The mean of some columns over the runs, by design and number removed, with any errors."""
    groups = runs.groupby(["design", "removed"], sort=False)
    columns = {}
    for name in names:
        columns[name] = groups[name].mean()
        if not method.exact:
            columns[f"{name}_stderr"] = groups[name].sem()
    return pd.DataFrame(columns).round(12)


def _benefit(runs: pd.DataFrame, profit: float, method: Method) -> pd.DataFrame:
    """Each later design against the first, paired run by run and step by step."""
    is_first = runs["design"] == runs["design"].iloc[0]
    if is_first.all() or runs["units_delivered"].isna().any():
        raise OptionError(
            f"a net benefit needs flows and two designs, and there is "
            f"{counted(runs['design'].nunique(), 'design')}; see `designs=`"
        )
    pairs = runs[~is_first].merge(runs[is_first], on=["run", "removed"], suffixes=("", "_before"))
    pairs["extra_units"] = pairs["units_delivered"] - pairs["units_delivered_before"]
    pairs["extra_cost"] = pairs["delivery_cost"].fillna(0) - pairs["delivery_cost_before"].fillna(0)
    pairs["net_benefit"] = net_benefit(
        profit, pairs["extra_units"], pairs["extra_cost"], pairs["units_delivered"]
    )
    return _means(pairs, ["extra_units", "extra_cost", "net_benefit"], method)
