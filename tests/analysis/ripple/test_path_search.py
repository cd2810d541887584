"""The search among few nodes against a list of all paths."""

import networkx as nx
import numpy as np
import pytest

import ripple_prob as rp
from ripple_prob.analysis.ripple import path_search, path_steps


@pytest.mark.parametrize("lengths", [[1.0], [0.0, 1.0], np.linspace(0.1, 3, 50)])
@pytest.mark.parametrize("seed", range(5))
def test_every_path_comes_once_and_in_order(monkeypatch, seed, lengths):
    monkeypatch.setattr(path_search, "FIRST_NODES", 1)
    graph = nx.gnm_random_graph(11, 28, seed=seed, directed=True)
    generator = np.random.default_rng(seed)
    for edge in graph.edges:
        graph.edges[edge]["weight"] = generator.choice(lengths)
    found = list(path_search.shortest_paths(graph, 0, 1))
    assert sorted(found) == sorted(nx.all_simple_paths(graph, 0, 1))
    assert (np.diff([nx.path_weight(graph, path, "weight") for path in found]) > -1e-9).all()


@pytest.mark.parametrize("first_nodes", [1, 200])
def test_ends_that_are_not_joined_have_no_path(monkeypatch, first_nodes):
    monkeypatch.setattr(path_search, "FIRST_NODES", first_nodes)
    graph = nx.DiGraph([(0, 2, {"weight": 1}), (1, 2, {"weight": 1})])
    assert list(path_search.shortest_paths(graph, 0, 1)) == []


@pytest.mark.slow
def test_a_model_gets_the_same_paths_from_few_nodes_and_shows_progress(monkeypatch):
    model = rp.example("ebike")
    whole = rp.paths(model, "Assembly", seed=1, engine="sampling").paths
    monkeypatch.setattr(path_search, "FIRST_NODES", 2)
    monkeypatch.setattr(path_steps, "_GROUPS_PER_REPORT", 4)
    reports = []
    narrow = rp.paths(
        model, "Assembly", seed=1, engine="sampling", progress=lambda *told: reports.append(told)
    ).paths
    np.testing.assert_allclose(narrow["risk"], whole["risk"])
    shares = [done / count for label, done, count in reports if label == "Paths"]
    assert len(shares) > 2
    assert shares == sorted(shares)
    assert shares[-1] == 1
