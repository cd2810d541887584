"""Li, Zhao, Wang and Mi (2024): recovery from underload cascades by a memetic algorithm."""

from typing import Any

import numpy as np
import pandas as pd

import ripple_prob as rp
from ripple_prob import charts
from ripple_prob.analysis.cascade.search import ORDERINGS
from ripple_prob.report.casebook import Notebook

CITATION = (
    "Li, Zhao, Wang and Mi (2024), Research on recovery strategies of supply chain network under "
    "disruption propagation using memetic algorithm"
)
ROLES = ("supplier", "manufacturer", "wholesaler", "retailer")
RULE = rp.CascadeRule(mean_load=5)
# With 120 firms removed and a budget of 200: the LFSN, and the firms restored by role.
TABLE_1 = {
    "memetic": (895, [16, 0, 1, 27]),
    "genetic": (None, [15, 2, 2, 27]),
    "load_ascending": (384, [14, 2, 1, 45]),
    "load_descending": (531, [5, 0, 0, 1]),
    "degree_ascending": (92, [8, 0, 0, 32]),
    "degree_descending": (188, [5, 2, 2, 0]),
}


def network(counts: list[int], seed: int) -> rp.Model:
    return rp.networks.scale_free(dict(zip(ROLES, counts, strict=True)), seed=seed)


def run(book: Notebook) -> None:
    book.sampled = True
    book.inputs.append(
        "The paper publishes neither its networks nor its bounds, "
        "τ, Pt or the scale of loads. Ours are "
        "scale-free with its counts of firms by role, under the "
        "default rule with a mean load of 5. "
        "First failures are drawn at random. None of its figures can be checked to the digit."
    )
    effort = (
        {"generations": 6, "shared_samples": 4, "samples": 128}
        if book.quick
        else {"generations": 30, "shared_samples": 16}
    )
    small, large = network([11, 3, 5, 18], book.seed), network([375, 18, 16, 591], book.seed)
    order = {
        len(m.names): np.random.default_rng(book.seed).permutation(m.names).tolist()
        for m in (small, large)
    }

    def recover(model: rp.Model, removed: int, budget: float, **own: Any) -> Any:
        settings: Any = {"rule": RULE, "budgets": (), "seed": book.seed} | effort | own
        return rp.recover(model, order[len(model.names)][:removed], budget, **settings)

    book.show(
        recover(small, 8, 15, budgets=range(0, 41, 5)).plot(),
        "37 firms, 8 removed: resilience against budget (stand-in)",
    )
    _figure_5(book, lambda removed, budget, **own: recover(large, removed, budget, **own))
    plans = recover(large, 120, 200).plans
    plans = pd.concat([plans, recover(large, 120, 200, search="genetic").plans.head(1)])
    roles = large.firms["role"]
    for name, (lfsn, counts) in TABLE_1.items():
        if lfsn is not None:
            book.stand_in(f"120 removed, budget 200, {name}: LFSN", lfsn, plans.loc[name, "lfsn"])
        restored = roles[plans.loc[name, "restore"]]
        book.stand_in(
            f"Table 1, {name}: restored by role",
            counts,
            [int((restored == role).sum()) for role in ROLES],
        )
    _race(
        book, lambda **own: recover(large, 120, 200, head_start=False, **own), effort["generations"]
    )


def _figure_5(book: Notebook, recover: Any) -> None:
    removals = (20, 50, 100, 150) if book.quick else (20, 50, 80, 100, 120, 150)
    by_removed = pd.DataFrame({n: recover(n, 50).plans["lfsn"] for n in removals}).T.rename_axis(
        "firms removed"
    )
    for removed, paper in ((50, 926), (100, 685), (150, 13)):
        book.stand_in(
            f"{removed} removed, budget 0: LFSN", paper, by_removed.loc[removed, "nothing"]
        )
    book.stand_in(
        "20 removed, budget 50: LFSN of the five plans",
        [968, 968, 956, 964, 956],
        by_removed.loc[20, ["memetic", *ORDERINGS]].round(1),
    )
    budgets = (0, 50, 100) if book.quick else (0, 25, 50, 100, 150, 200)
    by_budget = pd.DataFrame({b: recover(50, b).plans["lfsn"] for b in budgets}).T.rename_axis(
        "budget"
    )
    for budget, paper in ((50, 943), (100, 952)):
        book.stand_in(f"50 removed, budget {budget}: LFSN", paper, by_budget.loc[budget, "memetic"])
    pair = [
        charts.lines(by_removed[["memetic", "nothing"]], "Budget 50", "LFSN"),
        charts.lines(by_budget[["memetic", "nothing"]], "50 removed", "LFSN"),
    ]
    book.show(charts.panels(pair, ""), "Figure 5: resilience with and without recovery (stand-in)")
    pair = [
        charts.lines(by_removed.drop(columns="nothing"), "Budget 50", "LFSN"),
        charts.lines(by_budget.drop(columns="nothing"), "50 removed", "LFSN"),
    ]
    book.show(
        charts.panels(pair, ""), "Figure 6: the memetic search and the four orderings (stand-in)"
    )


def _race(book: Notebook, recover: Any, generations: int) -> None:
    """Both start from random plans. The genetic search then also gets as many evaluations."""
    rows, traces = [], {}
    for seed in range(book.seed, book.seed + (2 if book.quick else 5)):
        memetic = recover(seed=seed)
        spent = memetic.convergence["evaluations"].iloc[-1]
        longer = recover(seed=seed, search="genetic", generations=25 * generations)
        enough = int((longer.convergence["evaluations"] <= spent).sum()) - 1
        runs = {"memetic": memetic} | {
            f"genetic, equal {what}": recover(seed=seed, search="genetic", generations=count)
            for what, count in (("generations", generations), ("evaluations", enough))
        }
        rows += [
            {
                "seed": seed,
                "search": name,
                "evaluations": r.convergence["evaluations"].iloc[-1],
                "lfsn": r.lfsn,
                "lfsn_stderr": r.lfsn_stderr,
            }
            for name, r in runs.items()
        ]
        traces[seed] = pd.DataFrame(
            {name.split(",")[0]: r.convergence["search_lfsn"] for name, r in list(runs.items())[:2]}
        )
    table = book.tables["Memetic against genetic, on fresh samples"] = pd.DataFrame(rows)
    sizes = table.pivot(index="seed", columns="search", values="lfsn")
    for name in sizes.columns.drop("memetic"):
        lead = sizes["memetic"] - sizes[name]
        book.spread(
            f"Lead of memetic over {name}",
            "above 0",
            lead.tolist(),
            (
                f"Against {name}, the memetic search is ahead for "
                f"{(lead > 0).sum()} of {len(lead)} seeds."
            ),
        )
    mean = pd.concat(traces).groupby("generation").mean()
    book.show(
        charts.lines(mean, "", "LFSN on the shared samples"),
        "Figure 7: convergence, mean over seeds (stand-in)",
    )
