"""Topological metrics against NetworkX."""

import networkx as nx
import numpy as np
import pytest

import ripple_prob as rp
from tests.seeds import seeds

ROLES = {"supplier": 3, "distributor": 8, "retailer": 50}


@pytest.mark.parametrize("seed", seeds(5))
def test_topology_agrees_with_networkx(seed):
    model = rp.networks.random(
        ROLES, 130, coordinates=10, distance_cost=1, two_way=seed % 2 == 0, seed=seed
    )
    link = tuple(model.links.iloc[0, :2])
    gone = ["supplier_1", "distributor_2", "retailer_3"]
    sources = {"supplier_2", "supplier_3"}
    graph = model.to_networkx()
    graph.remove_edge(*link)
    graph.remove_nodes_from(gone)

    for distance, weight in (("hops", "none"), ("cost", "cost"), ("coordinates", "cost")):
        result = rp.robustness(model, gone, remove_links=[link], distance=distance)
        lengths = nx.multi_source_dijkstra_path_length(graph, sources, weight=weight)
        to_retailers = [length for firm, length in lengths.items() if "retailer" in firm]
        assert result.supply_path_length == pytest.approx(np.mean(to_retailers))

    undirected = graph.to_undirected()
    components = list(nx.connected_components(undirected))
    largest = undirected.subgraph(max(components, key=len))
    assert result.lfsn == max(len(firms) for firms in components if firms & sources)
    assert result.largest_component == len(largest)
    assert result.clustering == pytest.approx(nx.average_clustering(undirected))
    mean_hops = nx.average_shortest_path_length(largest)
    assert result.characteristic_path_length == pytest.approx(mean_hops)


def test_a_large_networks_path_length_is_sampled_and_says_so():
    model = rp.Model()
    for leaf in range(3500):
        model.add_link(f"hub {leaf % 2}", leaf)
    model.add_link("hub 0", "hub 1")
    result = rp.robustness(model, seed=1)
    assert not result.exact
    assert result.characteristic_path_length == pytest.approx(2.5, abs=0.02)
