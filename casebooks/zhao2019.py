"""Zhao, Scheibe, Blackhurst and Kumar (2019): robustness of topology and flows."""

from typing import Any, Literal, TypeAlias

import numpy as np

import ripple_prob as rp
from ripple_prob.analysis.robustness.attacks import Attack, net_benefit
from ripple_prob.networks.blueprint import Blueprint
from ripple_prob.report.casebook import Notebook

CITATION = (
    "Zhao, Scheibe, Blackhurst and Kumar (2019), Supply chain network robustness against "
    "disruptions: topological analysis, measurement, and optimization"
)
Strategy: TypeAlias = Literal["random", "degree"]

RADIUS = 300  # the longest link to a store, in miles
FIRMS = {"supplier": 2, "distributor": 7, "retailer": 175}
# The chance that a store has k centres goes as 1/k².
CENTRES_PER_STORE = {1: 36 / 49, 2: 9 / 49, 3: 4 / 49}
PROFIT = 10  # per unit delivered
MOST_REWIRED = "rewired 0.5"
TABLE_2 = {
    "supplier": {"supply": 1000, "throughput": 1000, "extra_cost": 0.1},
    "distributor": {"throughput": 300, "extra_cost": 0.1},
    "retailer": {"demand": 10, "throughput": 100, "extra_cost": 0.1},
}
CORRELATED_MEASURES = {
    "LFSN with TUD": ("lfsn", "units_delivered"),
    "path length with ADC": ("supply_path_length", "delivery_cost"),
}
# Those two correlations, for the original network and each rewired one.
TABLE_3: dict[Strategy, list[tuple[float, float]]] = {
    "random": [(0.9925, 0.9913), (0.9993, 0.9944), (0.9989, 0.9955)],
    "degree": [(0.9997, 0.9528), (0.9999, 0.9969), (0.9993, 0.9969)],
}


def run(book: Notebook) -> None:
    runs = 10 if book.quick else 30
    book.sampled = True
    book.inputs += [
        "The paper's coordinates are unpublished. Our 184 firms follow its recipe and Table 2 on a "
        "strip of 300 by 1,100 miles, with 1 to 3 centres per store (chances as 1/k²); "
        f"each of {runs} runs draws a new network.",
        "Two findings do not carry over to the stand-in. Without rewiring, losing a centre cuts "
        "off its stores, and path length and delivery cost then move in opposite directions. "
        "And the extra units of a rewired network travel so far that its net benefit is near zero.",
    ]
    _figure_3(book)
    designs = _designs(book.seed, runs)
    _lose_centres(book, designs, "random", figure=7)
    by_degree = _lose_centres(book, designs, "degree", figure=8)
    _losses_after_rewiring(book, by_degree)
    _benefit_of_rewiring(book, by_degree)
    _flows(book, designs, by_degree)


def retail_network(seed: int, **settings: Any) -> rp.Model:
    """The recipe of section 5.1, on a strip of 300 by 1,100 miles."""
    design = {
        "seed": seed,
        "coordinates": _coordinates(seed),
        "distance_cost": 0.01,
        "two_way": True,
        "by_role": TABLE_2,
    }
    plan = Blueprint("retail", FIRMS, design | settings)
    warehouses, centres, stores = map(plan.members, range(len(FIRMS)))
    plan.connect(*warehouses)
    for centre in centres:
        plan.attach(centre, warehouses)
        plan.attach(centre, centres)
        plan.attach(centre, centres)
    for store in plan.random.permutation(stores):
        within_reach = centres[plan.distance(store, centres) <= RADIUS]
        links = plan.random.choice(list(CENTRES_PER_STORE), p=list(CENTRES_PER_STORE.values()))
        for _ in range(links):
            plan.attach(store, within_reach, exponent=1)
    supplied_directly = plan.random.choice(stores, len(stores) // 10, replace=False)
    for store in supplied_directly:
        plan.attach(store, warehouses)
    return plan.model()


def _coordinates(seed: int) -> np.ndarray:
    """[firm, (along, across)]: warehouses and centres spaced along the strip, stores anywhere."""
    generator = np.random.default_rng(seed)
    along = [275, 825, *np.linspace(80, 1020, FIRMS["distributor"])]
    across = generator.uniform(50, 250, len(along))
    stores = generator.uniform(0, [300, 1100], (FIRMS["retailer"], 2))
    places = np.vstack([np.column_stack([across, along]), stores])
    return np.fliplr(places.round(1))


def _designs(seed: int, runs: int) -> dict[str, list[rp.Model]]:
    """A network for each run, and the same after rewiring."""
    originals = [retail_network(100 * seed + run) for run in range(runs)]
    designs = {"original": originals}
    for chance in (0.25, 0.5):
        designs[f"rewired {chance}"] = [
            rp.networks.rewire(model, chance, max_distance=RADIUS, seed=run)
            for run, model in enumerate(originals)
        ]
    return designs


def _figure_3(book: Notebook) -> None:
    """The network as the text describes it: S3 has no route from the warehouse."""
    model = rp.Model()
    model.add_firm("DC2", role="distributor")
    for supplier, customer in (("W1", "DC1"), ("DC1", "S1"), ("W1", "S2"), ("DC2", "S3")):
        model.add_link(supplier, customer)
    result = rp.robustness(model)
    book.check("Figure 3: LFSN", 4, result.lfsn)
    book.check("Figure 3: supply path length", 1.5, result.supply_path_length)


def _lose_centres(
    book: Notebook, designs: dict[str, list[rp.Model]], strategy: Strategy, figure: int
) -> Attack:
    """Remove three distribution centres in turn, for one figure and half of Table 3."""
    result = rp.attack(
        designs,
        strategy,
        steps=3,
        role="distributor",
        profit=PROFIT,
        samples=len(designs["original"]),
        seed=book.seed,
    )
    book.show(result.plot(), f"Figure {figure}: losing distribution centres ({strategy}; stand-in)")
    for design, printed in zip(designs, TABLE_3[strategy], strict=True):
        curve = result.curves.loc[design]
        for label, paper in zip(CORRELATED_MEASURES, printed, strict=True):
            first, second = CORRELATED_MEASURES[label]
            correlation = curve[first].corr(curve[second])
            book.stand_in(f"Table 3, {strategy}, {design}: {label}", paper, correlation)
    return result


def _losses_after_rewiring(book: Notebook, by_degree: Attack) -> None:
    curve = by_degree.curves.loc[MOST_REWIRED]
    for label, measure, paper in (("LFSN", "lfsn", 0.06), ("TUD", "units_delivered", 0.11)):
        fall = 1 - curve.loc[3, measure] / curve.loc[0, measure]
        book.stand_in(f"Rewired 0.5, three centres lost by degree: fall in {label}", paper, fall)


def _benefit_of_rewiring(book: Notebook, by_degree: Attack) -> None:
    from_the_paper = net_benefit(profit=PROFIT, extra_units=268, extra_cost=0.8, units=1633)
    book.check("Net benefit from the paper's own figures", 1374, from_the_paper, tolerance=0.5)
    ours = by_degree.tables()["benefit"].loc[MOST_REWIRED].loc[2]
    case = "Rewired 0.5, two centres lost by degree"
    book.stand_in(f"{case}: extra units", 268, ours["extra_units"])
    book.stand_in(f"{case}: extra cost per unit", 0.8, ours["extra_cost"])
    book.stand_in(f"{case}: net benefit", 1374, ours["net_benefit"])


def _flows(book: Notebook, designs: dict[str, list[rp.Model]], by_degree: Attack) -> None:
    """The flows of the first run's network, before and after."""
    before = rp.robustness(designs["original"][0])
    book.show(before.plot(), "Figure 4: flows in the original network (stand-in)")
    runs = by_degree.runs
    first_run = runs[(runs["design"] == MOST_REWIRED) & (runs["run"] == 0)]
    lost = first_run["element"].dropna().tolist()
    after = rp.robustness(designs[MOST_REWIRED][0], lost)
    book.show(after.plot(), "Flows after rewiring and losing three centres (stand-in)")
