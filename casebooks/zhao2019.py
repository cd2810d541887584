"""Zhao, Scheibe, Blackhurst and Kumar (2019): robustness of topology and flows."""

import math
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

import ripple_prob as rp
from ripple_prob import charts
from ripple_prob.analysis.robustness.attacks import Attack, net_benefit
from ripple_prob.networks.blueprint import Blueprint
from ripple_prob.report import literal
from ripple_prob.report.casebook import Claim, Notebook
from ripple_prob.report.criteria import FALLING, above, below, near, within

CITATION = (
    "Zhao, Scheibe, Blackhurst and Kumar (2019), Supply chain network robustness against "
    "disruptions: topological analysis, measurement, and optimization"
)
Strategy: TypeAlias = Literal["random", "degree"]
Designs: TypeAlias = dict[str, list[rp.Model]]

RADIUS = 300  # the longest link to a store, in miles
FIRMS = {"supplier": 2, "distributor": 7, "retailer": 175}
CITY_SIZE = 30  # the standard deviation of places in one, in miles
STORE_DEGREES = np.array([1, 2, 3])
HUBS_ABOVE = 12  # the degree that warehouses and centres pass
PROFIT = 10  # per unit delivered
ORIGINAL = "original"
MOST_REWIRED = "rewired 0.5"
REWIRINGS = {"rewired 0.25": 0.25, MOST_REWIRED: 0.5}
TABLE_2 = {
    "supplier": {"supply": 1000, "throughput": 1000, "extra_cost": 0.1},
    "distributor": {"throughput": 300, "extra_cost": 0.1},
    "retailer": {"demand": 10, "throughput": 100, "extra_cost": 0.1},
}
# The correlations of LFSN with TUD and of path length with ADC, before and after each rewiring.
TABLE_3: dict[Strategy, list[tuple[float, float]]] = {
    "random": [(0.9925, 0.9913), (0.9993, 0.9944), (0.9989, 0.9955)],
    "degree": [(0.9997, 0.9528), (0.9999, 0.9969), (0.9993, 0.9969)],
}
# The paper's claim is that each is significant. On four points, p < 0.05 means r > 0.95.
CORRELATED = above(0.95)
IN_HOPS = "Paths in hops, as in Figure 3."
IN_MILES = "Paths in miles, by which section 5.1 weights the links."
THREE_LOST = "Rewired 0.5, three centres lost by degree"
TWO_LOST = "Rewired 0.5, two centres lost by degree"
FIGURE_5 = {
    "Figure 5: highest degree of a store": Claim(3, within(0), if_met="fitted"),
    "Figure 5: stores of degree 1, 2 and 3": Claim("a power law", FALLING, if_met="fitted"),
    "Figure 5: lowest degree of a warehouse or centre": Claim("above 12", above(HUBS_ABOVE)),
    "Figure 5: firms of degree 4 to 12": Claim(0, below(0.5)),
}
SECTION_5 = {
    f"{THREE_LOST}: fall in LFSN": Claim(0.06, near()),
    f"{THREE_LOST}: fall in TUD": Claim(0.11, near()),
    f"{TWO_LOST}: extra units": Claim(268, near()),
    f"{TWO_LOST}: extra cost per unit": Claim(0.8, near()),
    f"{TWO_LOST}: net benefit": Claim(1374, near()),
    "Original, third centre lost by degree: change in hops": Claim("a fall", below(0)),
    "Original, third centre lost by degree: change in ADC": Claim("a fall", below(0)),
}


class Recipe(NamedTuple):
    """What section 5.1 leaves open."""

    length: float = 1100  # of the strip, in miles
    exponent: float = 2  # the chance that a store has k centres goes as k to minus this power
    nearest_warehouse: bool = False
    two_way: bool = True
    in_cities: bool = False  # stores and centres gather in four cities
    direct_stores: int = 17  # that a warehouse supplies as well


class Experiment(NamedTuple):
    """The networks of several runs, and their attacks by strategy, with paths in two units."""

    designs: Designs
    in_hops: dict[Strategy, Attack]
    in_miles: dict[Strategy, Attack]


USUAL_RECIPE = Recipe()
OTHER_RECIPES = {
    "centres per store as 1/k": Recipe(exponent=1),
    "1 to 3 centres equally often": Recipe(exponent=0),
    "a strip of 550 miles": Recipe(length=550),
    "the nearest warehouse": Recipe(nearest_warehouse=True),
    "four cities": Recipe(in_cities=True),
    "one-way links": Recipe(two_way=False),
    "a tenth of the stores for each warehouse": Recipe(direct_stores=35),
    "550 miles and 1/k": Recipe(length=550, exponent=1),
}


def run(book: Notebook) -> None:
    repeats = 1 if book.quick else 3
    runs = 4 if book.quick else 30
    trial_runs = 2 if book.quick else 10
    book.sampled = True
    book.inputs.append(
        "The paper's coordinates are unpublished. Our 184 firms follow its recipe and Table 2 on a "
        "strip of 300 by 1,100 miles, with two-way links and 1 to 3 centres per store (chances as "
        f"1/k²). An experiment has {runs} runs ({trial_runs} in a trial), each on a new network."
    )
    if not book.quick:
        book.inputs.append(f"Ours is the mean of {repeats} experiments, beside their range.")
    seeds = range(repeats * book.seed, repeats * (book.seed + 1))
    experiments = [_experiment(USUAL_RECIPE, seed, runs) for seed in seeds]
    figures = [_figures(experiment) for experiment in experiments]
    _figure_3(book)
    _figure_5(book, [model for each in experiments for model in each.designs[ORIGINAL]])
    book.stand_ins(_table_3() | SECTION_5, figures)
    benefit = net_benefit(profit=PROFIT, extra_units=268, extra_cost=0.8, units=1633)
    book.check("Net benefit from the paper's own figures", 1374, benefit, 0.5, if_met="arithmetic")

    book.trial("paths in miles", "a definition", [_miles_for_hops(each) for each in figures])
    for label, recipe in book.to_try(OTHER_RECIPES):
        others = [_experiment(recipe, seed, trial_runs) for seed in seeds]
        networks = [model for each in others for model in each.designs[ORIGINAL]]
        book.trial(label, "the network", [*map(_figures, others), *map(_degree_figures, networks)])
    _check_metrics(book, experiments[0])
    _attack_charts(book, experiments[0])


def retail_network(seed: int, recipe: Recipe = USUAL_RECIPE) -> rp.Model:
    """The network of section 5.1."""
    design = {
        "seed": seed,
        "coordinates": _coordinates(seed, recipe),
        "distance_cost": 0.01,
        "two_way": recipe.two_way,
        "by_role": TABLE_2,
    }
    plan = Blueprint("retail", FIRMS, design)
    warehouses, centres, stores = map(plan.members, range(len(FIRMS)))

    def attach_to_warehouse(firm: int) -> None:
        nearest = warehouses[[plan.distance(firm, warehouses).argmin()]]
        plan.attach(firm, nearest if recipe.nearest_warehouse else warehouses)

    plan.connect(*warehouses)
    for centre in centres:
        attach_to_warehouse(centre)
        plan.attach(centre, centres)
        plan.attach(centre, centres)
    weights = 1 / STORE_DEGREES**recipe.exponent
    for store in plan.random.permutation(stores):
        within_reach = centres[plan.distance(store, centres) <= RADIUS]
        for _ in range(plan.random.choice(STORE_DEGREES, p=weights / weights.sum())):
            plan.attach(store, within_reach, exponent=1)
    with_room = stores[plan.degree[stores] < STORE_DEGREES.max()]
    for store in plan.random.choice(with_room, recipe.direct_stores, replace=False):
        attach_to_warehouse(store)
    return plan.model()


def _coordinates(seed: int, recipe: Recipe) -> np.ndarray:
    """[firm, (along, across)]: warehouses and centres spaced along the strip, stores anywhere."""
    generator = np.random.default_rng(seed)
    length = recipe.length
    centres = (np.arange(FIRMS["distributor"]) + 0.5) / FIRMS["distributor"]
    along = length * np.array([0.25, 0.75, *centres])
    across = generator.uniform(50, 250, len(along))
    stores = generator.uniform(0, [length, 300], (FIRMS["retailer"], 2))
    places = np.vstack([np.column_stack([along, across]), stores])
    if recipe.in_cities:
        gathered = places[FIRMS["supplier"] :]
        cities = np.column_stack([length * (np.arange(4) + 0.5) / 4, np.full(4, 150)])
        gathered[:] = generator.normal(np.resize(cities, gathered.shape), CITY_SIZE)
    return places.round(1)


def _experiment(recipe: Recipe, seed: int, runs: int) -> Experiment:
    """Remove three distribution centres in turn, from each network and from its rewirings."""
    originals = {100 * seed + run: retail_network(100 * seed + run, recipe) for run in range(runs)}
    designs = {ORIGINAL: list(originals.values())}
    for design, chance in REWIRINGS.items():
        designs[design] = [
            rp.networks.rewire(model, chance, max_distance=RADIUS, seed=own_seed)
            for own_seed, model in originals.items()
        ]
    options: dict[str, Any] = {"role": "distributor", "steps": 3, "samples": runs, "seed": seed}
    experiment = Experiment(designs, in_hops={}, in_miles={})
    for strategy in TABLE_3:
        experiment.in_hops[strategy] = rp.attack(designs, strategy, profit=PROFIT, **options)
        experiment.in_miles[strategy] = rp.attack(
            designs, strategy, distance="coordinates", **options
        )
    return experiment


def _table_3() -> dict[str, Claim]:
    claims = {}
    for strategy, printed in TABLE_3.items():
        for design, (sizes, lengths) in zip([ORIGINAL, *REWIRINGS], printed, strict=True):
            case = f"Table 3, {strategy}, {design}"
            claims[f"{case}: LFSN with TUD"] = Claim(sizes, CORRELATED)
            claims[f"{case}: path length with ADC"] = Claim(lengths, CORRELATED, IN_HOPS)
            claims[f"{case}: miles with ADC"] = Claim(lengths, CORRELATED, IN_MILES)
    return claims


def _figures(experiment: Experiment) -> dict[str, float]:
    """Our side of Table 3 and of `SECTION_5`."""
    figures = {}
    for strategy in TABLE_3:
        for design in experiment.designs:
            case = f"Table 3, {strategy}, {design}"
            curve = experiment.in_hops[strategy].curves.loc[design]
            miles = experiment.in_miles[strategy].curves.loc[design]["supply_path_length"]
            cost = curve["delivery_cost"]
            figures[f"{case}: LFSN with TUD"] = curve["lfsn"].corr(curve["units_delivered"])
            figures[f"{case}: path length with ADC"] = curve["supply_path_length"].corr(cost)
            figures[f"{case}: miles with ADC"] = miles.corr(cost)

    by_degree = experiment.in_hops["degree"]
    rewired = by_degree.curves.loc[MOST_REWIRED]
    fall = 1 - rewired.loc[3] / rewired.loc[0]
    benefit = by_degree.tables()["benefit"].loc[MOST_REWIRED].loc[2]
    last_step = by_degree.curves.loc[ORIGINAL].diff().loc[3]
    ours = [
        *fall[["lfsn", "units_delivered"]],
        *benefit[["extra_units", "extra_cost", "net_benefit"]],
        *last_step[["supply_path_length", "delivery_cost"]],
    ]
    return figures | dict(zip(SECTION_5, ours, strict=True))


def _miles_for_hops(figures: Mapping[str, float]) -> dict[str, float]:
    in_miles = [item for item in figures if "miles with" in item]
    return {item.replace("miles with", "path length with"): figures[item] for item in in_miles}


def _figure_3(book: Notebook) -> None:
    """The network as the text describes it: S3 has no route from the warehouse."""
    model = rp.Model()
    model.add_firm("DC2", role="distributor")
    for supplier, customer in (("W1", "DC1"), ("DC1", "S1"), ("W1", "S2"), ("DC2", "S3")):
        model.add_link(supplier, customer)
    result = rp.robustness(model)
    book.check("Figure 3: LFSN", 4, result.lfsn)
    book.check("Figure 3: supply path length", 1.5, result.supply_path_length)


def _figure_5(book: Notebook, networks: list[rp.Model]) -> None:
    """The degrees of the original networks, against what the text says of the figure."""
    book.stand_ins(FIGURE_5, [_degree_figures(model) for model in networks])
    shares = {}
    for name, models in {"first network": networks[:1], "all networks": networks}.items():
        degrees = pd.concat(map(_degrees, models))
        shares[name] = degrees.value_counts(normalize=True).sort_index(ascending=False).cumsum()
    chart = charts.blank("", "degree", "share with this degree or more")
    for name, mode in {"all networks": "lines", "first network": "markers"}.items():
        share = shares[name]
        chart.add_scatter(x=share.index.tolist(), y=share.tolist(), name=name, mode=mode)
    chart.update_traces(line_shape="hv", marker_size=8)
    chart.update_xaxes(type="log", tickvals=[1, 2, 3, 5, 12, 20, 50, 100])
    chart.update_yaxes(type="log", dtick=1, exponentformat="none")
    book.show(chart, "Figure 5: complementary cumulative degree distribution (stand-in)")


def _degrees(model: rp.Model) -> pd.Series:
    """Each firm's number of partners, whichever way their links run."""
    pairs = np.unique(np.sort(np.column_stack(model.link_ends)), axis=0)
    return pd.Series(np.bincount(pairs.ravel(), minlength=len(model.names)))


def _degree_figures(model: rp.Model) -> dict[str, object]:
    """Our side of `FIGURE_5`."""
    degrees = _degrees(model).to_numpy()
    hubs, stores = np.split(degrees, [-FIRMS["retailer"]])
    ours = [
        stores.max(),
        np.bincount(stores, minlength=STORE_DEGREES.max() + 1)[STORE_DEGREES],
        hubs.min(),
        np.count_nonzero((degrees > STORE_DEGREES.max()) & (degrees <= HUBS_ABOVE)),
    ]
    return dict(zip(FIGURE_5, ours, strict=True))


def _check_metrics(book: Notebook, experiment: Experiment) -> None:
    """Measure the first run's attacks by degree again. A quick run takes only their last steps."""
    runs = experiment.in_hops["degree"].runs
    miles = experiment.in_miles["degree"].runs["supply_path_length"]
    gaps = []
    for design, models in experiment.designs.items():
        graph = models[0].to_networkx()
        places = models[0].firms[["x", "y"]].T.to_dict("list")
        for supplier, customer, fields in graph.edges(data=True):
            fields["miles"] = math.dist(places[supplier], places[customer])
            fields["cost"] = 0.01 * fields["miles"]
        steps = runs.assign(miles=miles)[(runs["design"] == design) & (runs["run"] == 0)]
        for step in steps.to_dict("records"):
            graph.remove_nodes_from([step["element"]])
            if book.quick and step["removed"] < 3:
                continue
            units, cost = literal.best_flow(graph)
            gaps += [
                step["lfsn"] - literal.lfsn(graph),
                step["supply_path_length"] - literal.supply_path_length(graph),
                step["miles"] - literal.supply_path_length(graph, "miles"),
                step["units_delivered"] - units,
                step["delivery_cost"] - cost,
            ]
    what = "LFSN, path lengths, TUD and ADC under attack"
    book.cross_check(what, "NetworkX", gaps, covers=("Table 3", "Rewired", "Original"))


def _attack_charts(book: Notebook, experiment: Experiment) -> None:
    for figure, (strategy, attack) in enumerate(experiment.in_hops.items(), start=7):
        title = (
            f"Figure {figure}: losing distribution centres ({strategy}; paths in hops; stand-in)"
        )
        book.show(attack.plot(), title)
    before = rp.robustness(experiment.designs[ORIGINAL][0])
    book.show(before.plot(), "Figure 4: flows in the original network (stand-in)")
    runs = experiment.in_hops["degree"].runs
    first_run = runs[(runs["design"] == MOST_REWIRED) & (runs["run"] == 0)]
    lost = first_run["element"].dropna().tolist()
    after = rp.robustness(experiment.designs[MOST_REWIRED][0], lost)
    book.show(after.plot(), "Flows after rewiring and losing three centres (stand-in)")
