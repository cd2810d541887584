"""Metrics against NetworkX, flows against linear programmes, and deliveries against enumeration."""

import json

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import linprog

import ripple_prob as rp
from tests.reference import Enumeration, assert_within_errors, cases

CASES = cases("robustness")
ROLES = {"supplier": 3, "distributor": 8, "retailer": 50}


@pytest.mark.parametrize("name", CASES)
def test_reference_answers(cli, tmp_path, name):
    (tmp_path / "model.json").write_text(json.dumps(CASES[name]["model"]))
    answer = cli.json(
        "robustness",
        tmp_path / "model.json",
        *(f"--remove={firm}" for firm in CASES[name]["remove"]),
    )
    assert {key: answer[key] for key in CASES[name]["expected"]} == pytest.approx(
        CASES[name]["expected"], abs=1e-9
    )


def by_linear_programmes(firms, links, capacity=None):
    """Units, then total cost. The variables are flows, supplies used, deliveries and extras."""
    index, count = {firm["name"]: i for i, firm in enumerate(firms)}, len(firms)
    shares = np.ones(count) if capacity is None else capacity
    sends, gets = (
        np.eye(count)[[index[link[end]] for link in links]].T for end in ("supplier", "customer")
    )
    one, none = np.eye(count), np.zeros((count, count))
    bounds = [(0, None)] * len(links) + [
        (0, f.get("supply", 0) * s) for f, s in zip(firms, shares, strict=True)
    ]
    bounds += [(0, f.get("demand", 0)) for f in firms] + [
        (0, 1e6 * ("extra_cost" in f and s > 0)) for f, s in zip(firms, shares, strict=True)
    ]
    limits = {
        "A_ub": np.hstack([sends, none, none, -one]),
        "b_ub": [f.get("throughput", 1e6) * s for f, s in zip(firms, shares, strict=True)],
        "bounds": bounds,
    }
    balance, delivered = (
        np.hstack([gets - sends, one, -one, none]),
        np.r_[np.zeros(len(links) + count), np.ones(count), np.zeros(count)],
    )
    units = -linprog(-delivered, A_eq=balance, b_eq=np.zeros(count), **limits).fun
    costs = np.r_[
        [link.get("cost", 0) for link in links],
        np.zeros(2 * count),
        [f.get("extra_cost", 0) for f in firms],
    ]
    return units, linprog(
        costs, A_eq=np.vstack([balance, delivered]), b_eq=np.r_[np.zeros(count), units], **limits
    ).fun


@pytest.mark.parametrize("seed", range(15))
def test_fractional_flows(seed):
    rng, document = np.random.default_rng(seed), rp.networks.random(14, 35, seed=seed).to_dict()
    for number, firm in enumerate(document["firms"]):
        chances = {
            "supply": 0.4 + (number == 0),
            "demand": 0.5 + (number == 1),
            "throughput": 0.7,
            "extra_cost": 0.4,
        }
        firm |= {
            name: rng.random() / 3 for name, chance in chances.items() if rng.random() < chance
        }
    for link in document["links"]:
        link["cost"] = rng.random() / 700
    result = rp.robustness(rp.Model.from_dict(document))
    units, cost = by_linear_programmes(document["firms"], document["links"])
    assert (result.units_delivered, result.units_delivered * result.delivery_cost) == pytest.approx(
        (units, cost), rel=1e-7
    )
    paid = result.flows.merge(rp.Model.from_dict(document).links).eval("units * cost").sum()
    extra = sum(
        result.extra_throughput["units"].get(f["name"], 0) * f.get("extra_cost", 0)
        for f in document["firms"]
    )
    assert paid + extra == pytest.approx(cost, rel=1e-6)


def test_no_supply_left_gives_no_average():
    model = rp.Model.from_dict(CASES["robustness_0"]["model"])
    for gone in (["W0", "W1"], model.names):
        answer = rp.robustness(model, gone).to_dict()
        assert [answer[key] for key in CASES["robustness_0"]["expected"]] == [0, None, 0, None]


@pytest.mark.parametrize("seed", range(5))
def test_topology_agrees_with_networkx(seed):
    model = rp.networks.random(
        ROLES, 130, coordinates=10, distance_cost=1, two_way=seed % 2 == 0, seed=seed
    )
    link = tuple(model.links.iloc[0, :2])
    graph, gone = model.to_networkx(), ["supplier_1", "distributor_2", "retailer_3"]
    graph.remove_edge(*link)
    graph.remove_nodes_from(gone)
    plain, sources = graph.to_undirected(), {"supplier_2", "supplier_3"}
    parts = list(nx.connected_components(plain))
    for distance, weight in (("hops", "none"), ("cost", "cost"), ("coordinates", "cost")):
        result = rp.robustness(model, gone, remove_links=[link], distance=distance)
        lengths = nx.multi_source_dijkstra_path_length(graph, sources, weight=weight)
        assert result.supply_path_length == pytest.approx(
            np.mean([d for n, d in lengths.items() if "retailer" in n])
        )
    assert (result.lfsn, result.largest_component) == (
        max(len(p) for p in parts if p & sources),
        max(map(len, parts)),
    )
    assert result.clustering == pytest.approx(nx.average_clustering(plain))
    assert result.characteristic_path_length == pytest.approx(
        nx.average_shortest_path_length(plain.subgraph(max(parts, key=len)))
    )


def test_a_large_networks_path_length_is_sampled_and_says_so():
    model = rp.Model()
    for leaf in range(3500):
        model.add_link(f"hub {leaf % 2}", leaf)
    model.add_link("hub 0", "hub 1")
    result = rp.robustness(model, seed=1)
    assert not result.exact
    assert result.characteristic_path_length == pytest.approx(2.5, abs=0.02)


@pytest.mark.parametrize(
    ("strategy", "elements", "score"),
    [
        ("degree", "firms", lambda graph: dict(graph.degree)),
        ("betweenness", "firms", nx.betweenness_centrality),
        ("closeness", "firms", lambda graph: nx.closeness_centrality(graph.to_undirected())),
        ("betweenness", "links", nx.edge_betweenness_centrality),
    ],
)
def test_targets_are_recomputed_after_each_removal(strategy, elements, score):
    model = rp.networks.scale_free(60, seed=1)
    graph, runs = (
        model.to_networkx(),
        rp.attack(model, strategy, elements=elements, steps=8, samples=2, seed=1).runs,
    )
    for element in runs.query("run == 0")["element"].dropna():
        scores, ends = score(graph), tuple(element.split(" → "))
        assert scores[ends if elements == "links" else element] == pytest.approx(
            max(scores.values())
        )
        (graph.remove_edge if elements == "links" else graph.remove_node)(*ends)


def test_random_attacks_and_fortification_agree_with_single_removals():
    model = rp.Model.from_dict(CASES["robustness_0"]["model"])
    ranked, intact = rp.fortify(model), rp.robustness(model)
    for firm, row in ranked.firms.iterrows():
        assert row["units_lost"] == pytest.approx(
            intact.units_delivered - rp.robustness(model, firm).units_delivered
        )
    for link, row in ranked.links.iterrows():
        assert row["cost_added"] == pytest.approx(
            rp.robustness(model, remove_links=[link]).delivery_cost - intact.delivery_cost, abs=1e-9
        )
    curve = rp.attack(model, steps=1, samples=400, seed=1).curves.iloc[1]
    assert_within_errors(
        curve["units_delivered"],
        curve["units_delivered_stderr"],
        intact.units_delivered - ranked.firms["units_lost"].mean(),
    )


def test_net_benefit_of_another_design():
    def design(*links):
        firms = [
            {"name": "w", "supply": 20},
            {"name": "a", "demand": 10},
            {"name": "b", "demand": 5},
            {"name": "dc"},
        ]
        return rp.Model.from_dict(
            {
                "firms": firms,
                "links": [{"supplier": s, "customer": c, "cost": x} for s, c, x in links],
            }
        )

    old = [("w", "a", 1), ("w", "dc", 0), ("dc", "b", 1)]
    result = rp.attack({"old": design(*old), "new": design(*old, ("w", "b", 4))}, ["dc"], profit=10)
    assert result.exact
    assert result.benefit["net_benefit"].tolist() == [0, 10 * 5 - (2 - 1) * 15]


@pytest.mark.parametrize(
    "make",
    [
        lambda **design: rp.networks.random(ROLES, 70, **design),
        lambda **design: rp.networks.scale_free(ROLES, **design),
        lambda **design: rp.networks.small_world(ROLES, **design),
        lambda **design: rp.networks.small_world(ROLES, lattice="grid", **design),
        lambda **design: rp.networks.hierarchical(ROLES, 2, **design),
        lambda **design: rp.networks.prioritised(ROLES, **design),
    ],
)
def test_generators_keep_to_their_limits(make):
    most = {"supplier": 6, "distributor": 12, "retailer": 3}
    design = {
        "coordinates": 100,
        "max_distance": 55,
        "distance_cost": 1,
        "max_degree": most,
        "two_way": True,
        "seed": 2,
    }
    graph = make(**design).to_networkx()
    assert make(**design) == make(**design)
    assert graph.number_of_edges() > 60
    assert all(degree <= most[graph.nodes[n]["role"]] for n, degree in graph.to_undirected().degree)
    for supplier, customer, cost in graph.edges(data="cost"):
        assert cost <= 55
        assert graph.has_edge(customer, supplier) == (
            "supplier" not in supplier or "supplier" in customer
        )


def test_generators_have_their_marks():
    def hub(model):
        return max(degree for _, degree in model.to_networkx().degree)

    assert hub(rp.networks.scale_free(600, exponent=1.5, seed=1)) > 2 * hub(
        rp.networks.scale_free(600, exponent=0, seed=1)
    )
    assert rp.robustness(
        rp.networks.small_world(60, probability=0, seed=1)
    ).clustering == pytest.approx(0.5)
    assert_within_errors(
        len(rp.networks.random(200, probability=0.05, seed=1).links), np.sqrt(19_900 * 0.0475), 995
    )


def test_rewiring_is_local_and_keeps_the_links():
    model = rp.example("retail")
    before = set(model.to_networkx().edges)
    rewired = rp.networks.rewire(model, 0.5, max_distance=300, seed=1).to_networkx()
    new = set(rewired.edges) - before
    assert (rewired.number_of_edges(), model) == (len(before), rp.example("retail"))
    assert 0.35 < len(new) / len(before) < 0.65
    for ends in new:
        length = np.hypot(
            *(rewired.nodes[ends[0]][axis] - rewired.nodes[ends[1]][axis] for axis in "xy")
        )
        assert (length <= 300, rewired.edges[ends]["cost"], "supplier" in ends[1]) == (
            True,
            pytest.approx(length / 100),
            False,
        )
    graph, near = (
        model.to_networkx().to_undirected(),
        rp.networks.rewire(model, 1, max_hops=2, seed=1),
    )
    assert all(nx.shortest_path_length(graph, *ends) <= 2 for ends in near.to_networkx().edges)


@pytest.mark.parametrize("engine", ["exact", "sampling"])
def test_deliveries_match_enumeration(engine):
    chain = {
        "initial": [0.7, 0.2, 0.1],
        "transition": [[0.8, 0.1, 0.1], [0.4, 0.5, 0.1], [0.3, 0.3, 0.4]],
    }
    amounts = [{"supply": 7.5}, {"supply": 4}, {"throughput": 6}, {"demand": 9}]
    document = {
        "periods": 2,
        "states": ["up", "half", "down"],
        "firms": [
            {"name": name} | chain | more for name, more in zip("abcd", amounts, strict=True)
        ],
        "links": [
            {"supplier": s, "customer": c, "forward": 0.5, "cost": 1}
            for s, c in ("ac", "bc", "cd", "bd")
        ],
    }
    scenario = {
        "evidence": [{"firm": "d", "period": 1, "state": ["half", "down"]}],
        "do": [{"firm": "b", "period": 1, "state": "half"}],
    }
    truth = Enumeration(document, scenario)
    solved = np.zeros((3, 3, 3, 2))
    for states in np.ndindex(3, 3, 3):
        solved[states] = by_linear_programmes(
            document["firms"], document["links"], 1 - np.array([*states, 0]) / 2
        )
    outcomes = solved[tuple(np.moveaxis(truth.histories[..., :3], 2, 0))]
    result = rp.deliveries(rp.Model.from_dict(document), scenario=scenario, engine=engine, seed=1)
    for column, name in enumerate(("units_delivered", "total_cost")):
        assert_within_errors(
            result.by_period[name],
            result.by_period.get(f"{name}_stderr", 0),
            truth.weights @ outcomes[..., column],
        )
    for _, row in result.distribution.iterrows():
        chance = truth.weights @ np.isclose(
            outcomes[:, int(row["period"]), 0], row["units_delivered"]
        )
        assert_within_errors(row["probability"], row.get("probability_stderr", 0), chance)
    assert result.flows_solved == 27
    assert "of demand can be delivered" in " ".join(
        rp.build_report(rp.Model.from_dict(document)).findings
    )


def test_commands_and_bad_input(cli, tmp_path):
    flags = (
        "--attack",
        "degree",
        "--role",
        "distributor",
        "--steps",
        2,
        "--rewire",
        0.5,
        "--samples",
        4,
        "--seed",
        1,
    )
    assert (
        cli.json("robustness", "example:retail", *flags, "--max-distance", 300, "--profit", 10)[
            "benefit"
        ][2]["extra_units"]
        > 0
    )
    assert "needs coordinates" in cli.error(
        "robustness", "example:ebike", "--rewire", 0.5, "--max-distance", 3
    )
    assert "needs coordinates" in cli.error(
        "generate",
        "random",
        "--firms",
        9,
        "--links",
        9,
        "--set",
        "max_distance=3",
        "-o",
        tmp_path / "n.yaml",
    )
    for links, message in (("cost: -1", "cost: found -1"), ("cost: 1", "no firm has a 'demand'")):
        (tmp_path / "m.yaml").write_text(
            f"firms: [{{name: a, supply: 1}}, b]\nlinks: [{{supplier: a, customer: b, {links}}}]"
        )
        assert message in cli.error("robustness", tmp_path / "m.yaml")
