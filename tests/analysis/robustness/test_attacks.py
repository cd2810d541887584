"""Attacks against NetworkX's centralities, single removals, and a net benefit worked out."""

import networkx as nx
import pytest

import ripple_prob as rp
from tests.reference import assert_within_errors, cases

LINKS = [("w", "a", 1), ("w", "dc", 0), ("dc", "b", 1)]


def design(*links):
    """A warehouse and two shops, with links given as (supplier, customer, cost)."""
    model = rp.Model()
    model.add_firm("w", supply=20)
    model.add_firm("a", demand=10)
    model.add_firm("b", demand=5)
    for supplier, customer, cost in links:
        model.add_link(supplier, customer, cost=cost)
    return model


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
    graph = model.to_networkx()
    runs = rp.attack(model, strategy, elements=elements, steps=8, samples=2, seed=1).runs
    for element in runs.query("run == 0")["element"].dropna():
        scores = score(graph)
        if elements == "links":
            target = tuple(element.split(" → "))
            graph.remove_edge(*target)
        else:
            target = element
            graph.remove_node(target)
        assert scores[target] == pytest.approx(max(scores.values()))


@pytest.mark.slow
def test_a_random_attack_agrees_with_the_mean_of_single_removals():
    model = rp.Model.from_dict(cases("robustness")["robustness_0"]["model"])
    mean_loss = rp.fortify(model).firms["units_lost"].mean()
    truth = rp.robustness(model).units_delivered - mean_loss
    after_one = rp.attack(model, steps=1, samples=400, seed=1).curves.iloc[1]
    assert_within_errors(after_one["units_delivered"], after_one["units_delivered_stderr"], truth)


def test_net_benefit_of_another_design():
    designs = {"old": design(*LINKS), "new": design(*LINKS, ("w", "b", 4))}
    result = rp.attack(designs, ["dc"], profit=10)
    assert result.exact
    # Without dc, the new design delivers 5 more units, and its 15 cost 2 each in place of 1.
    assert result.benefit["net_benefit"].tolist() == [0, 10 * 5 - (2 - 1) * 15]


def test_removals_given_as_iterators_apply_to_every_design():
    designs = {"first": design(*LINKS), "second": design(*LINKS)}
    for removal in ({"remove": iter(["dc"])}, {"remove_links": iter([("dc", "b")])}):
        curves = rp.attack(designs, ["a"], **removal).curves
        assert curves["units_delivered"].xs(0, level="removed").tolist() == [10, 10]
