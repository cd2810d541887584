"""Zhao, Scheibe, Blackhurst and Kumar (2019): robustness of topology and flows."""

from typing import Any

import numpy as np

import ripple_prob as rp
from ripple_prob.analysis.robustness.attacks import net_benefit
from ripple_prob.networks.blueprint import Blueprint
from ripple_prob.report.casebook import Notebook

CITATION = (
    "Zhao, Scheibe, Blackhurst and Kumar (2019), Supply chain network robustness against "
    "disruptions: topological analysis, measurement, and optimization"
)
RADIUS = 300
TABLE_2 = {
    "supplier": {"supply": 1000, "throughput": 1000, "extra_cost": 0.1},
    "distributor": {"throughput": 300, "extra_cost": 0.1},
    "retailer": {"demand": 10, "throughput": 100, "extra_cost": 0.1},
}
TABLE_3 = {
    "random": [(0.9925, 0.9913), (0.9993, 0.9944), (0.9989, 0.9955)],
    "degree": [(0.9997, 0.9528), (0.9999, 0.9969), (0.9993, 0.9969)],
}


def retail_network(seed: int, **settings: Any) -> rp.Model:
    """The recipe of section 5.1, on a strip of 300 by 1,100 miles."""
    generator = np.random.default_rng(seed)
    centres = np.column_stack(
        [generator.uniform(50, 250, 9), [275, 825, *np.linspace(80, 1020, 7)]]
    )
    places = np.vstack([centres, generator.uniform(0, [300, 1100], (175, 2))]).round(1)[:, ::-1]
    design = {
        "seed": seed,
        "coordinates": places,
        "distance_cost": 0.01,
        "two_way": True,
        "by_role": TABLE_2,
    }
    plan = Blueprint(
        "retail", {"supplier": 2, "distributor": 7, "retailer": 175}, design | settings
    )
    warehouses, centres, stores = map(plan.members, range(3))
    plan.connect(*warehouses)
    for centre in centres:
        for pool in (warehouses, centres, centres):
            plan.attach(centre, pool)
    for store in plan.random.permutation(stores):
        for _ in range(plan.random.choice([1, 2, 3], p=np.array([36, 9, 4]) / 49)):
            plan.attach(store, centres[plan.distance(store, centres) <= RADIUS], exponent=1)
    for store in plan.random.choice(stores, len(stores) // 10, replace=False):
        plan.attach(store, warehouses)
    return plan.model()


def run(book: Notebook) -> None:
    runs = 10 if book.quick else 30
    book.sampled = True
    book.inputs.append(
        "The paper's coordinates are unpublished. Our 184 firms "
        "follow its recipe and Table 2 on a strip "
        f"of 300 by 1,100 miles, with 1 to 3 centres per store (chances as 1/k²); "
        f"each of {runs} runs draws a new network."
    )
    book.inputs.append(
        "Two findings do not carry over to the stand-in. Without rewiring, losing a centre cuts "
        "off its stores, and path length and delivery cost then move in opposite directions. "
        "And the extra units of a rewired network travel so far that its net benefit is near zero."
    )
    _figure_3(book)
    originals = [retail_network(100 * book.seed + run) for run in range(runs)]
    designs: dict[str, Any] = {"original": originals}
    for chance in (0.25, 0.5):
        designs[f"rewired {chance}"] = [
            rp.networks.rewire(m, chance, max_distance=RADIUS, seed=n)
            for n, m in enumerate(originals)
        ]
    for number, (strategy, printed) in enumerate(TABLE_3.items(), start=7):
        result = rp.attack(
            designs, strategy, steps=3, role="distributor", profit=10, samples=runs, seed=book.seed
        )
        book.show(
            result.plot(), f"Figure {number}: losing distribution centres ({strategy}; stand-in)"
        )
        for design, papers in zip(designs, printed, strict=True):
            curve = result.curves.loc[design]
            pairs = {
                "LFSN with TUD": ("lfsn", "units_delivered"),
                "path length with ADC": ("supply_path_length", "delivery_cost"),
            }
            for (label, (first, second)), paper in zip(pairs.items(), papers, strict=True):
                book.stand_in(
                    f"Table 3, {strategy}, {design}: {label}",
                    paper,
                    curve[first].corr(curve[second]),
                )
    curve = result.curves.loc["rewired 0.5"]
    for label, name, paper in (("LFSN", "lfsn", 0.06), ("TUD", "units_delivered", 0.11)):
        book.stand_in(
            f"Rewired 0.5, three centres lost by degree: fall in {label}",
            paper,
            1 - curve[name][3] / curve[name][0],
        )
    book.check(
        "Net benefit from the paper's own figures", 1374, net_benefit(10, 268, 0.8, 1633), 0.5
    )
    assert result.benefit is not None
    for label, name, paper in (
        ("extra units", "extra_units", 268),
        ("extra cost per unit", "extra_cost", 0.8),
        ("net benefit", "net_benefit", 1374),
    ):
        book.stand_in(
            f"Rewired 0.5, two centres lost by degree: {label}",
            paper,
            result.benefit.loc[("rewired 0.5", 2), name],
        )
    book.show(
        rp.robustness(originals[0]).plot(), "Figure 4: flows in the original network (stand-in)"
    )
    lost = result.runs.query("design == 'rewired 0.5' and run == 0")["element"].dropna().tolist()
    book.show(
        rp.robustness(designs["rewired 0.5"][0], lost).plot(),
        "Flows after rewiring and losing three centres (stand-in)",
    )


def _figure_3(book: Notebook) -> None:
    """The network as the text describes it: S3 has no route from the warehouse."""
    model = rp.Model()
    model.add_firm("DC2", role="distributor")
    for supplier, customer in (("W1", "DC1"), ("DC1", "S1"), ("W1", "S2"), ("DC2", "S3")):
        model.add_link(supplier, customer)
    result = rp.robustness(model)
    book.check("Figure 3: LFSN", 4, result.lfsn)
    book.check("Figure 3: supply path length", 1.5, result.supply_path_length)
