"""Generated and rewired networks keep to their limits, and have the marks of their kind."""

import math
from functools import partial

import networkx as nx
import pytest

import ripple_prob as rp
from tests.reference import assert_within_errors

ROLES = {"supplier": 3, "distributor": 8, "retailer": 50}
GENERATORS = {
    "random": partial(rp.networks.random, ROLES, 70),
    "scale_free": partial(rp.networks.scale_free, ROLES),
    "small_world": partial(rp.networks.small_world, ROLES),
    "small_world_grid": partial(rp.networks.small_world, ROLES, lattice="grid"),
    "hierarchical": partial(rp.networks.hierarchical, ROLES, 2),
    "prioritised": partial(rp.networks.prioritised, ROLES),
}


@pytest.mark.parametrize("kind", GENERATORS)
def test_generators_keep_to_their_limits(kind):
    most = {"supplier": 6, "distributor": 12, "retailer": 3}
    design = {
        "coordinates": 100,
        "max_distance": 55,
        "distance_cost": 1,
        "max_degree": most,
        "two_way": True,
        "seed": 2,
    }
    model = GENERATORS[kind](**design)
    assert model == GENERATORS[kind](**design)
    graph = model.to_networkx()
    assert graph.number_of_edges() > 60
    for firm, degree in graph.to_undirected().degree:
        assert degree <= most[graph.nodes[firm]["role"]]
    for supplier, customer, cost in graph.edges(data="cost"):
        assert cost <= 55
        one_way = "supplier" in supplier and "supplier" not in customer
        assert graph.has_edge(customer, supplier) != one_way


@pytest.mark.slow
def test_preferential_attachment_makes_hubs():
    def largest_degree(exponent):
        graph = rp.networks.scale_free(600, exponent=exponent, seed=1).to_networkx()
        return max(degree for _, degree in graph.degree)

    assert largest_degree(exponent=1.5) > 2 * largest_degree(exponent=0)


def test_a_ring_lattice_has_its_clustering():
    ring = rp.networks.small_world(60, probability=0, seed=1)
    assert rp.robustness(ring).clustering == pytest.approx(0.5)


def test_a_random_network_has_a_binomial_number_of_links():
    pairs = math.comb(200, 2)
    links = rp.networks.random(200, probability=0.05, seed=1).links
    assert_within_errors(len(links), math.sqrt(pairs * 0.05 * 0.95), pairs * 0.05)


def test_rewiring_is_local_and_keeps_the_links():
    model = rp.example("retail")
    before = set(model.to_networkx().edges)
    rewired = rp.networks.rewire(model, 0.5, max_distance=300, seed=1).to_networkx()
    assert model == rp.example("retail")
    assert rewired.number_of_edges() == len(before)
    new = set(rewired.edges) - before
    assert 0.35 < len(new) / len(before) < 0.65
    places = {name: (firm["x"], firm["y"]) for name, firm in rewired.nodes(data=True)}
    for supplier, customer in new:
        length = math.dist(places[supplier], places[customer])
        assert length <= 300
        assert rewired.edges[supplier, customer]["cost"] == pytest.approx(length / 100)
        assert "supplier" not in customer


@pytest.mark.slow
def test_rewiring_stays_within_its_hops():
    model = rp.example("retail")
    graph = model.to_networkx().to_undirected()
    rewired = rp.networks.rewire(model, 1, max_hops=2, seed=1).to_networkx()
    assert all(nx.shortest_path_length(graph, *ends) <= 2 for ends in rewired.edges)
