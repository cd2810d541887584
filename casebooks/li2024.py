"""Li, Zhao, Wang and Mi (2024): recovery from underload cascades by a memetic algorithm."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import ripple_prob as rp
from ripple_prob import charts
from ripple_prob.analysis.cascade.recovery import Recovery
from ripple_prob.analysis.cascade.search import ORDERINGS
from ripple_prob.report import literal
from ripple_prob.report.casebook import Claim, Notebook
from ripple_prob.report.criteria import FALLING, STAND_IN_SHARE, Criterion, above, near

CITATION = (
    "Li, Zhao, Wang and Mi (2024), Research on recovery strategies of supply chain network under "
    "disruption propagation using memetic algorithm"
)
ROLES = ("supplier", "manufacturer", "wholesaler", "retailer")
MEAN_LOAD = 5
SMALL_NETWORK = [11, 3, 5, 18]  # firms by role
LARGE_NETWORK = [375, 18, 16, 591]
QUICK_EFFORT = {"generations": 6, "shared_samples": 4, "samples": 128}
FULL_EFFORT = {"generations": 15, "shared_samples": 8, "samples": 256}
TRIAL_NETWORKS = 2
TABLE_1_CASE = {"removed": 120, "budget": 200}
# The LFSN, and the firms restored by role.
TABLE_1 = {
    "memetic": (895, [16, 0, 1, 27]),
    "genetic": (None, [15, 2, 2, 27]),
    "load_ascending": (384, [14, 2, 1, 45]),
    "load_descending": (531, [5, 0, 0, 1]),
    "degree_ascending": (92, [8, 0, 0, 32]),
    "degree_descending": (188, [5, 2, 2, 0]),
}
# So many times the generations let the genetic search pass the memetic one's evaluations.
LONGER_SEARCH = 25
WITHOUT_RECOVERY = {50: 926, 100: 685, 150: 13}  # the LFSN by firms removed
BY_BUDGET = {50: 943, 100: 952}  # the LFSN with 50 removed
FIVE_PLANS = "20 removed, budget 50: LFSN of the five plans"
ASCENDING_LEAD = "20 removed, budget 50: lead of load_ascending over the other orderings"
GAINS = "50 removed: gains from the first and second 50 of budget"
MEMETIC_LEAD = "120 removed, budget 200: lead of memetic over the best ordering"
LOAD_LEAD = "120 removed, budget 200: lead of the load orderings over the degree ones"
DESCENDING_LEAD = "120 removed, budget 200: lead of load_descending over load_ascending"
# Any two LFSNs near 1,000 are close, and so are the losses of any two near 0.
SIMILAR_SIZE = Criterion(
    f"firms kept and firms lost within {STAND_IN_SHARE:.0%}",
    lambda paper, ours: near().test(paper, ours) and near().test(_lost(paper), _lost(ours)),
)
AHEAD = above(0, on_each=True)


class Recipe(NamedTuple):
    """What the paper leaves open: a generator of networks, and settings of `CascadeRule`."""

    network: Callable[..., rp.Model] = rp.networks.scale_free
    rule: Mapping[str, Any] = {}


DENSE = partial(rp.networks.scale_free, links_per_firm=5)
TIGHT = {"upper": 1.2, "lower": 0.8}
USUAL_RECIPE = Recipe()
OTHER_RECIPES = {
    "5 links per firm": Recipe(DENSE),
    "3 links per firm": Recipe(partial(rp.networks.scale_free, links_per_firm=3)),
    "links between neighbouring roles": Recipe(partial(rp.networks.hierarchical, links_per_firm=2)),
    "bounds of 0.8 and 1.2": Recipe(rule=TIGHT),
    "bounds of 0.5 and 2": Recipe(rule={"upper": 2, "lower": 0.5}),
    "5 links per firm and bounds of 0.8 and 1.2": Recipe(DENSE, TIGHT),
}


class Experiment:
    """A generated network, and a random order in which its firms are removed."""

    def __init__(
        self, recipe: Recipe, seed: int, effort: Mapping[str, int], firms_by_role: list[int]
    ) -> None:
        self.seed = seed
        self.effort = effort
        self.rule = rp.CascadeRule(mean_load=MEAN_LOAD, **recipe.rule)
        self.model = recipe.network(dict(zip(ROLES, firms_by_role, strict=True)), seed=seed)
        self.order = np.random.default_rng(seed).permutation(self.model.names).tolist()
        self._memetic: dict[tuple[int, float], Recovery] = {}

    def recover(self, removed: int, budget: float, **own: Any) -> Recovery:
        """Remove the first firms and search for a plan. `own` are arguments of `rp.recover`."""
        arguments: dict[str, Any] = {"rule": self.rule, "budgets": (), "seed": self.seed}
        arguments |= {**self.effort, **own}
        if "search" not in own:
            # A search that began with the orderings' plans could not lose to them.
            arguments["head_start"] = False
        return rp.recover(self.model, self.order[:removed], budget, **arguments)

    def memetic(self, removed: int, budget: float) -> Recovery:
        """The memetic search, which is run once for each case."""
        if (removed, budget) not in self._memetic:
            self._memetic[removed, budget] = self.recover(removed, budget)
        return self._memetic[removed, budget]

    def lfsn(self, removed: int, budget: float) -> pd.Series:
        """Under the memetic plan, each ordering's, and `nothing`."""
        return self.memetic(removed, budget).plans["lfsn"]

    def lfsn_unaided(self, removed: int) -> float:
        options: dict[str, Any] = {"samples": self.effort["samples"], "seed": self.seed}
        return rp.cascade(self.model, self.order[:removed], rule=self.rule, **options).lfsn


def run(book: Notebook) -> None:
    networks = 1 if book.quick else 3
    effort = QUICK_EFFORT if book.quick else FULL_EFFORT
    book.sampled = True
    book.inputs.append(
        "The paper publishes neither its networks nor its bounds, τ, Pt or the scale of loads. "
        "Ours are scale-free with its counts of firms by role and 2 links per firm, under the "
        "default rule (bounds of 0.7 and 1.3) with a mean load of 5. First failures are drawn at "
        f"random. Searches start from random plans alone, and breed {effort['generations']} "
        "generations."
    )
    if not book.quick:
        book.inputs.append(
            f"Ours is the mean over {networks} networks, beside their range. A trial has "
            f"{TRIAL_NETWORKS} networks and {QUICK_EFFORT['generations']} generations."
        )
    seeds = range(networks * book.seed, networks * (book.seed + 1))
    large = [Experiment(USUAL_RECIPE, seed, effort, LARGE_NETWORK) for seed in seeds]
    book.stand_ins(_claims(), [_unaided(each) | _recovered(each) for each in large])
    _memetic_against_genetic(book, large)
    _figures_6_and_7(book, large[0])
    small = Experiment(USUAL_RECIPE, book.seed, effort, SMALL_NETWORK)
    curve = small.recover(removed=8, budget=15, budgets=range(0, 41, 5))
    book.show(curve.plot(), "Figure 6, 37 firms, 8 removed: resilience against budget (stand-in)")

    for label, recipe in book.to_try(OTHER_RECIPES):
        others = [
            Experiment(recipe, seed, QUICK_EFFORT, LARGE_NETWORK) for seed in seeds[:TRIAL_NETWORKS]
        ]
        runs = [_unaided(each) | ({} if book.quick else _recovered(each)) for each in others]
        book.trial(label, "our inputs" if recipe.rule else "the network", runs)
    _check_cascades(book, large[0])


def _lost(lfsn: Any) -> Any:
    return np.subtract(sum(LARGE_NETWORK), lfsn)


def _claims() -> dict[str, Claim]:
    claims = {}
    for removed, paper in WITHOUT_RECOVERY.items():
        claims[f"{removed} removed, budget 0: LFSN"] = Claim(paper, SIMILAR_SIZE)
    claims[FIVE_PLANS] = Claim([968, 968, 956, 964, 956], SIMILAR_SIZE)
    claims[ASCENDING_LEAD] = Claim(968 - 964, AHEAD)
    for budget, paper in BY_BUDGET.items():
        claims[f"50 removed, budget {budget}: LFSN"] = Claim(paper, SIMILAR_SIZE)
    claims[GAINS] = Claim([17, 9], FALLING)
    for name, (lfsn, restored_by_role) in TABLE_1.items():
        if lfsn is not None:
            claims[f"120 removed, budget 200, {name}: LFSN"] = Claim(lfsn, SIMILAR_SIZE)
        claims[f"Table 1, {name}: restored by role"] = Claim(restored_by_role, near())
    claims[MEMETIC_LEAD] = Claim(895 - 531, AHEAD)
    claims[LOAD_LEAD] = Claim(384 - 188, AHEAD)
    claims[DESCENDING_LEAD] = Claim(531 - 384, AHEAD)
    return claims


def _unaided(experiment: Experiment) -> dict[str, object]:
    return {
        f"{removed} removed, budget 0: LFSN": experiment.lfsn_unaided(removed)
        for removed in WITHOUT_RECOVERY
    }


def _recovered(experiment: Experiment) -> dict[str, object]:
    """Our side of the claims about plans."""
    few = experiment.lfsn(removed=20, budget=50)
    rivals = few[list(ORDERINGS)].drop("load_ascending")
    figures: dict[str, object] = {
        FIVE_PLANS: few[["memetic", *ORDERINGS]],
        ASCENDING_LEAD: few["load_ascending"] - rivals.max(),
    }
    by_budget = [experiment.lfsn(50, 50)["nothing"]]
    for budget in BY_BUDGET:
        by_budget.append(experiment.lfsn(50, budget)["memetic"])
        figures[f"50 removed, budget {budget}: LFSN"] = by_budget[-1]
    figures[GAINS] = np.diff(by_budget)
    return figures | _table_1(experiment)


def _table_1(experiment: Experiment) -> dict[str, object]:
    genetic = experiment.recover(**TABLE_1_CASE, search="genetic")
    plans = pd.concat([experiment.memetic(**TABLE_1_CASE).plans, genetic.plans.loc[["genetic"]]])
    lfsn = plans["lfsn"]
    roles = experiment.model.firms["role"]
    figures: dict[str, object] = {}
    for name in TABLE_1:
        restored = roles[plans.loc[name, "restore"]].tolist()
        figures[f"120 removed, budget 200, {name}: LFSN"] = lfsn[name]
        figures[f"Table 1, {name}: restored by role"] = [restored.count(role) for role in ROLES]
    figures[MEMETIC_LEAD] = lfsn["memetic"] - lfsn[list(ORDERINGS)].max()
    figures[LOAD_LEAD] = lfsn.filter(like="load").min() - lfsn.filter(like="degree").max()
    figures[DESCENDING_LEAD] = lfsn["load_descending"] - lfsn["load_ascending"]
    return figures


def _figures_6_and_7(book: Notebook, experiment: Experiment) -> None:
    removals = (20, 50) if book.quick else (20, 50, 80, 100, 120, 150)
    budgets = (0, 50, 100) if book.quick else (0, 25, 50, 100, 150, 200)
    by_removed = pd.DataFrame({count: experiment.lfsn(count, 50) for count in removals})
    by_budget = pd.DataFrame({budget: experiment.lfsn(50, budget) for budget in budgets})

    def show(plans: list[str], title: str) -> None:
        panels = [
            charts.lines(by_removed.T, "Budget 50", "LFSN", x="firms removed", columns=plans),
            charts.lines(by_budget.T, "50 removed", "LFSN", x="budget", columns=plans),
        ]
        book.show(charts.panels(panels, ""), title)

    show(["memetic", "nothing"], "Figure 6: resilience with and without recovery (stand-in)")
    show(["memetic", *ORDERINGS], "Figure 7: the memetic search and the four orderings (stand-in)")


def _memetic_against_genetic(book: Notebook, experiments: list[Experiment]) -> None:
    rows = []
    convergence = []
    for experiment in experiments:
        searches = _race(experiment)
        for name, result in searches.items():
            row = {
                "seed": experiment.seed,
                "search": name,
                "evaluations": result.convergence["evaluations"].iloc[-1],
                "lfsn": result.lfsn,
                "lfsn_stderr": result.lfsn_stderr,
            }
            rows.append(row)
        by_generation = {
            "memetic": searches["memetic"].convergence["search_lfsn"],
            "genetic": searches["genetic, equal generations"].convergence["search_lfsn"],
        }
        convergence.append(pd.DataFrame(by_generation))
    table = pd.DataFrame(rows)
    book.tables["Memetic against genetic, on fresh samples"] = table
    _leads(book, table.pivot(index="seed", columns="search", values="lfsn"))
    mean = pd.concat(convergence).groupby("generation").mean()
    chart = charts.lines(mean, "", "LFSN on the shared samples")
    book.show(chart, "Figure 5: convergence, mean over networks (stand-in)")


def _race(experiment: Experiment) -> dict[str, Recovery]:
    """The genetic search gets as many generations as the memetic, and then as many evaluations."""

    def genetic(generations: int) -> Recovery:
        return experiment.recover(**TABLE_1_CASE, search="genetic", generations=generations)

    generations = experiment.effort["generations"]
    memetic = experiment.memetic(**TABLE_1_CASE)
    spent = memetic.convergence["evaluations"].iloc[-1]
    evaluations = genetic(LONGER_SEARCH * generations).convergence["evaluations"]
    affordable = int(evaluations.index[evaluations <= spent].max())
    return {
        "memetic": memetic,
        "genetic, equal generations": genetic(generations),
        "genetic, equal evaluations": genetic(affordable),
    }


def _leads(book: Notebook, lfsn: pd.DataFrame) -> None:
    """How far the memetic search is ahead. `lfsn` has a row per network and a column per search."""
    for name in lfsn.columns.drop("memetic"):
        lead = lfsn["memetic"] - lfsn[name]
        book.compare(f"Lead of memetic over {name}", Claim("above 0", AHEAD), lead.tolist())
    by_generation = lfsn["memetic"] - lfsn["genetic, equal generations"]
    runs = [{"Lead of memetic over genetic, equal evaluations": lead} for lead in by_generation]
    book.trial("effort counted in generations, as in the paper", "a definition", runs)


def _check_cascades(book: Notebook, experiment: Experiment) -> None:
    """Without new ties a cascade leaves nothing to chance, so it must match to the firm."""
    import networkx as nx

    graph = experiment.model.to_networkx()
    centrality = pd.Series(nx.eigenvector_centrality_numpy(graph.to_undirected()))
    centrality = centrality.clip(lower=0.01 * centrality.mean())
    loads = MEAN_LOAD * centrality / centrality.mean()
    rule = replace(experiment.rule, reconnection=0)
    gaps = []
    for removed in WITHOUT_RECOVERY:
        first = experiment.order[:removed]
        ours = rp.cascade(experiment.model, first, rule=rule)
        failed = literal.underload_cascade(
            graph,
            loads.to_dict(),
            first,
            lower=rule.lower,
            upper=rule.upper,
            exponent=rule.exponent,
        )
        gaps += [
            ours.lfsn - literal.lfsn(graph.subgraph(set(graph) - failed)),
            len(failed.symmetric_difference(ours.firms.index[ours.firms["probability"] == 1])),
            (ours.firms["load"] - loads).abs().max(),
        ]
    what = "loads, failures and LFSN, without new ties"
    book.cross_check(what, "the rule in NetworkX", gaps)
