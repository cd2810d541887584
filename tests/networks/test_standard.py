"""The standard generators."""

import networkx as nx
import pytest

import ripple_prob as rp
from tests.seeds import seeds


def test_generators_are_seeded_and_have_their_shape():
    for make in (rp.networks.random, rp.networks.assembly, rp.networks.distribution):
        model = make(121, 193, seed=4)
        assert (len(model.firms), len(model.links)) == (121, 193)
        assert model == make(121, 193, seed=4) != make(121, 193, seed=5)
    assert nx.is_arborescence(rp.networks.distribution(50, seed=1).to_networkx())
    assert len(nx.ancestors(rp.networks.assembly(50, 80, seed=1).to_networkx(), "focal")) == 49


@pytest.mark.parametrize("seed", seeds(3))
def test_the_stand_in_has_the_papers_stated_facts(seed):
    graph = rp.networks.dual_focal(seed=seed).to_networkx()
    upstream_a = set(nx.ego_graph(graph.reverse(), "focal_a", 2))
    upstream_b = set(nx.ego_graph(graph.reverse(), "focal_b", 2))
    assert (len(graph), graph.number_of_edges()) == (121, 193)
    assert len(upstream_a & upstream_b) == 63
    assert (graph.in_degree("focal_a"), graph.out_degree("focal_a")) == (23, 2)
    assert (graph.in_degree("focal_b"), graph.out_degree("focal_b")) == (22, 5)
    assert len(upstream_a | set(graph["focal_a"])) == 96
    assert len(upstream_b | set(graph["focal_b"])) == 91
