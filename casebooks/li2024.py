"""Li, Zhao, Wang and Mi (2024): recovery from underload cascades by a memetic algorithm."""

from typing import Any

import numpy as np
import pandas as pd

import ripple_prob as rp
from ripple_prob import charts
from ripple_prob.analysis.cascade.recovery import Recovery
from ripple_prob.analysis.cascade.search import ORDERINGS
from ripple_prob.report.casebook import Notebook

CITATION = (
    "Li, Zhao, Wang and Mi (2024), Research on recovery strategies of supply chain network under "
    "disruption propagation using memetic algorithm"
)
ROLES = ("supplier", "manufacturer", "wholesaler", "retailer")
RULE = rp.CascadeRule(mean_load=5)
SMALL_NETWORK = [11, 3, 5, 18]  # firms by role
LARGE_NETWORK = [375, 18, 16, 591]
QUICK_EFFORT = {"generations": 6, "shared_samples": 4, "samples": 128}
FULL_EFFORT = {"generations": 30, "shared_samples": 16}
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


class Experiment:
    """A scale-free network, and a random order in which its firms are removed."""

    def __init__(self, book: Notebook, firms_by_role: list[int]) -> None:
        self.seed = book.seed
        self.effort = QUICK_EFFORT if book.quick else FULL_EFFORT
        firms = dict(zip(ROLES, firms_by_role, strict=True))
        self.model = rp.networks.scale_free(firms, seed=book.seed)
        self.order = np.random.default_rng(book.seed).permutation(self.model.names).tolist()

    def recover(self, removed: int, budget: float, **own: Any) -> Recovery:
        """Remove the first firms and search for a plan. `own` are arguments of `rp.recover`."""
        arguments: dict[str, Any] = {"rule": RULE, "budgets": (), "seed": self.seed}
        arguments |= self.effort | own
        return rp.recover(self.model, self.order[:removed], budget, **arguments)

    def lfsn(self, removed: int, budget: float) -> pd.Series:
        """The LFSN under each plan."""
        return self.recover(removed, budget).plans["lfsn"]


def run(book: Notebook) -> None:
    book.sampled = True
    book.inputs.append(
        "The paper publishes neither its networks nor its bounds, τ, Pt or the scale of loads. "
        "Ours are scale-free with its counts of firms by role, under the default rule with a mean "
        "load of 5. First failures are drawn at random. None of its figures can be checked to the "
        "digit."
    )
    small = Experiment(book, SMALL_NETWORK).recover(removed=8, budget=15, budgets=range(0, 41, 5))
    book.show(small.plot(), "37 firms, 8 removed: resilience against budget (stand-in)")
    large = Experiment(book, LARGE_NETWORK)
    by_removed = _vary_removals(book, large)
    by_budget = _vary_budget(book, large)
    _figures_5_and_6(book, by_removed, by_budget)
    _table_1(book, large)
    _memetic_against_genetic(book, large)


def _vary_removals(book: Notebook, experiment: Experiment) -> pd.DataFrame:
    """Each plan's LFSN by the number of firms removed, on a budget of 50."""
    removals = (20, 50, 100, 150) if book.quick else (20, 50, 80, 100, 120, 150)
    lfsn = pd.DataFrame({removed: experiment.lfsn(removed, budget=50) for removed in removals}).T
    for removed, paper in {50: 926, 100: 685, 150: 13}.items():
        book.stand_in(f"{removed} removed, budget 0: LFSN", paper, lfsn.loc[removed, "nothing"])
    book.stand_in(
        "20 removed, budget 50: LFSN of the five plans",
        [968, 968, 956, 964, 956],
        lfsn.loc[20, ["memetic", *ORDERINGS]].round(1),
    )
    return lfsn.rename_axis("firms removed")


def _vary_budget(book: Notebook, experiment: Experiment) -> pd.DataFrame:
    """Each plan's LFSN by budget, with 50 firms removed."""
    budgets = (0, 50, 100) if book.quick else (0, 25, 50, 100, 150, 200)
    by_budget = {budget: experiment.lfsn(removed=50, budget=budget) for budget in budgets}
    lfsn = pd.DataFrame(by_budget).T
    for budget, paper in {50: 943, 100: 952}.items():
        book.stand_in(f"50 removed, budget {budget}: LFSN", paper, lfsn.loc[budget, "memetic"])
    return lfsn.rename_axis("budget")


def _figures_5_and_6(book: Notebook, by_removed: pd.DataFrame, by_budget: pd.DataFrame) -> None:
    def show(plans: list[str], title: str) -> None:
        panels = [
            charts.lines(by_removed, "Budget 50", "LFSN", columns=plans),
            charts.lines(by_budget, "50 removed", "LFSN", columns=plans),
        ]
        book.show(charts.panels(panels, ""), title)

    show(["memetic", "nothing"], "Figure 5: resilience with and without recovery (stand-in)")
    recoveries = list(by_removed.columns.drop("nothing"))
    show(recoveries, "Figure 6: the memetic search and the four orderings (stand-in)")


def _table_1(book: Notebook, experiment: Experiment) -> None:
    memetic = experiment.recover(**TABLE_1_CASE)
    genetic = experiment.recover(**TABLE_1_CASE, search="genetic")
    plans = pd.concat([memetic.plans, genetic.plans.loc[["genetic"]]])
    roles = experiment.model.firms["role"]
    for name, (lfsn, restored_by_role) in TABLE_1.items():
        if lfsn is not None:
            book.stand_in(f"120 removed, budget 200, {name}: LFSN", lfsn, plans.loc[name, "lfsn"])
        restored = roles[plans.loc[name, "restore"]].tolist()
        ours = [restored.count(role) for role in ROLES]
        book.stand_in(f"Table 1, {name}: restored by role", restored_by_role, ours)


def _memetic_against_genetic(book: Notebook, experiment: Experiment) -> None:
    rows = []
    convergence = []
    seed_count = 2 if book.quick else 5
    for seed in range(book.seed, book.seed + seed_count):
        searches = _race(experiment, seed)
        for name, result in searches.items():
            row = {
                "seed": seed,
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
    book.show(chart, "Figure 7: convergence, mean over seeds (stand-in)")


def _race(experiment: Experiment, seed: int) -> dict[str, Recovery]:
    """Both start from random plans. The genetic search then also gets as many evaluations."""

    def search(name: str, generations: int) -> Recovery:
        return experiment.recover(
            **TABLE_1_CASE, head_start=False, search=name, generations=generations, seed=seed
        )

    generations = experiment.effort["generations"]
    memetic = search("memetic", generations)
    spent = memetic.convergence["evaluations"].iloc[-1]
    evaluations = search("genetic", LONGER_SEARCH * generations).convergence["evaluations"]
    affordable = int(evaluations.index[evaluations <= spent].max())
    return {
        "memetic": memetic,
        "genetic, equal generations": search("genetic", generations),
        "genetic, equal evaluations": search("genetic", affordable),
    }


def _leads(book: Notebook, lfsn: pd.DataFrame) -> None:
    """How far the memetic search is ahead. `lfsn` has a row per seed and a column per search."""
    for name in lfsn.columns.drop("memetic"):
        lead = lfsn["memetic"] - lfsn[name]
        wins = (lead > 0).sum()
        note = f"Against {name}, the memetic search is ahead for {wins} of {len(lead)} seeds."
        book.spread(f"Lead of memetic over {name}", "above 0", lead.tolist(), note)
