"""The compiled cascade against one in plain NetworkX."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import ripple_prob as rp
from benchmarks.plain_cascade import plain_cascade
from ripple_prob.analysis.cascade.market import Market
from tests.analysis.cascade.networks import roles
from tests.reference import assert_within_errors
from tests.seeds import seeds


def plain(market, fail, agrees):
    """The round in which each firm fails, and the LFSN, if `agrees` decides the ties."""
    graph = nx.DiGraph(market.names[market.links].tolist())
    graph.add_nodes_from(market.names)
    rivals = {firm: [] for firm in market.names}
    for firm, rival in market.names[market.competitors]:
        rivals[firm].append(rival)
    loads = dict(zip(market.names, market.loads, strict=True))
    sources = set(market.names[market.sources])
    return plain_cascade(graph, loads, rivals, sources, fail, market.rule, agrees)


def enumerated(market, fail):
    """Each firm's chance of failing, and the mean LFSN, over every sequence of answers."""
    agreeing = market.rule.reconnection
    chances = pd.Series(0.0, market.names)
    mean_lfsn = 0
    pending = [[]]
    while pending:
        answers = pending.pop()
        script = iter(answers)
        try:
            failed, lfsn = plain(market, fail, lambda _, script=script: next(script))
        except StopIteration:  # one more tie came up
            pending += [[*answers, True], [*answers, False]]
            continue
        weight = np.where(answers, agreeing, 1 - agreeing).prod()
        chances[list(failed)] += weight
        mean_lfsn += weight * lfsn
    return chances, mean_lfsn


@pytest.mark.parametrize("seed", seeds(4))
@pytest.mark.parametrize("delay", [0, 2])
@pytest.mark.parametrize("chance", [0, 1])
def test_against_the_plain_version(seed, delay, chance):
    model = rp.networks.scale_free(roles(12), seed=seed)
    rule = rp.CascadeRule(reconnection=chance, delay=delay, upper=1.15, lower=0.8)
    fail = np.random.default_rng(seed).choice(model.names, 12, replace=False).tolist()
    rounds, lfsn = plain(Market(model, rule), fail, lambda _: bool(chance))
    result = rp.cascade(model, fail, rule=rule)
    assert len(rounds) > len(fail)
    assert result.firms["mean_round"].dropna().to_dict() == rounds
    assert result.lfsn == lfsn


@pytest.mark.parametrize("seed", seeds(4))
def test_exact_and_sampled_against_enumeration(seed):
    model = rp.networks.random(roles(1), 11, seed=seed)
    rule = rp.CascadeRule(reconnection=0.3, most_competitors=1, lower=0.6)
    market = Market(model, rule)
    fail = [market.names[market.degrees.argmax()]]
    chances, mean_lfsn = enumerated(market, fail)

    exact = rp.cascade(model, fail, rule=rule, engine="exact")
    np.testing.assert_allclose(exact.firms["probability"], chances, atol=1e-12)
    assert exact.lfsn == pytest.approx(mean_lfsn)

    sampled = rp.cascade(model, fail, rule=rule, engine="sampling", seed=seed)
    assert_within_errors(sampled.lfsn, sampled.lfsn_stderr, mean_lfsn)
    stderr = np.sqrt(chances * (1 - chances.round(12)) / sampled.samples)
    assert_within_errors(sampled.firms["probability"], stderr, chances)
