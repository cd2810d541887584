"""Betweenness and closeness, against NetworkX."""

import multiprocessing

import networkx as nx
import numpy as np
import pytest

from ripple_prob.analysis import centrality, shortest_paths
from tests.seeds import seeds


def random_ends(seed, count):
    generator = np.random.default_rng(seed)
    ends = generator.integers(count, size=(int(count * generator.uniform(0.5, 3)), 2))
    return ends[ends[:, 0] != ends[:, 1]]


@pytest.mark.parametrize("seed", seeds(8))
@pytest.mark.parametrize("count", [1, 7, 140])
def test_scores(count, seed, monkeypatch):
    monkeypatch.setattr(shortest_paths, "_STEPS_PER_CALL", 3000)
    ends = random_ends(seed, count)
    graph = nx.empty_graph(count, nx.DiGraph)
    graph.add_edges_from(ends.tolist())
    by_pair = nx.edge_betweenness_centrality(graph, normalized=False)
    expected = {
        centrality.betweenness: nx.betweenness_centrality(graph, normalized=False).values(),
        centrality.closeness: nx.closeness_centrality(graph.to_undirected()).values(),
        centrality.link_betweenness: [by_pair[pair] for pair in map(tuple, ends.tolist())],
    }
    for measure, scores in expected.items():
        assert measure(*ends.T, count) == pytest.approx(list(scores), abs=1e-7)


@pytest.mark.slow
@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("measure", ["betweenness", "link_betweenness", "closeness"])
def test_a_forked_process_answers_after_a_first_use(measure):
    score = getattr(centrality, measure)
    graph = (*random_ends(0, 200).T, 200)
    first = score(*graph)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(score, graph).get(120).tolist() == first.tolist()
