"""The loads and the competitors that are derived from a network."""

import networkx as nx
import pandas as pd
import pytest

from ripple_prob.analysis.cascade.market import Market
from tests.analysis.cascade.networks import linked


@pytest.fixture
def model():
    return linked("a>m", "b>m", "b>n", "m>r", "m>s", "x>y", "y>z")


def competitors(model):
    market = Market(model, None)
    return {firm + rival for firm, rival in market.names[market.competitors]}


def test_loads_are_eigenvector_centralities_within_a_component(model):
    market = Market(model, None)
    component = nx.Graph(["am", "bm", "bn", "mr", "ms"])
    theirs = pd.Series(nx.eigenvector_centrality_numpy(component))
    ours = pd.Series(market.loads, market.names)[theirs.index]
    assert ours.to_dict() == pytest.approx((theirs / theirs.mean()).to_dict())


def test_competitors_share_a_customer_a_supplier_or_a_part(model):
    assert competitors(model) == {"ab", "ba", "rs", "sr"}
    model.add_link("x", "n", part="bolt")
    model.add_link("a", "s", part="bolt")
    assert "ax" in competitors(model)
