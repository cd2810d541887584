"""Intervals hold the figures from which histories were simulated."""

import numpy as np
import pytest

import ripple_prob as rp
from tests.analysis.learning.simulation import (
    LINKS,
    THREE,
    TWO,
    Link,
    random_chains,
    simulate,
    structure,
    table,
)
from tests.learning_truth import move_of


def true_figure(row, chains, links):
    """What a row of a result's `parameters` estimates."""
    if row.field in ("forward", "backward"):
        by_ends = {(link.supplier, link.customer): link for link in links}
        return getattr(by_ends[int(row.firm), int(row.customer)], row.field)
    return chains[int(row.firm)][move_of(row.field)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("labels", "links", "gaps", "histories"),
    [
        (TWO, [], 0, 20),
        (THREE, [], 0.5, 8),
        (TWO, LINKS, 0, 12),
        (THREE, LINKS, 0, 6),
        (TWO, LINKS, 0.3, 10),
    ],
    ids=["chains", "chains with gaps", "links", "three states", "links with gaps"],
)
def test_intervals_hold_the_true_figures(labels, links, gaps, histories):
    inside = []
    widths = []
    for seed in range(histories):
        rng = np.random.default_rng(seed)
        chains = random_chains(5, len(labels), rng)
        states = simulate(chains, links, 1200, rng)
        records = table(states, labels, rng.random(states.shape) >= gaps)
        learned = rp.learn(records, structure() if links else None, seed=seed).parameters
        for row in learned.itertuples():
            inside.append(row.low <= true_figure(row, chains, links) <= row.high)
            widths.append(row.high - row.low)
    assert np.mean(inside) >= 0.95 - 3 * np.sqrt(0.95 * 0.05 / len(inside))
    assert np.mean(widths) < 0.25


def test_five_records_get_a_sane_answer_and_silence_is_named():
    rng = np.random.default_rng(2)
    states = simulate(np.array([[[0.95, 0.05], [0.5, 0.5]]] * 12), [], 300, rng)
    states[:5, 0] = [0, 1, 1, 1, 1]  # all the records of firm 0
    states[:, 1] = 0  # firm 1 is never down
    kept = np.ones(states.shape)
    kept[5:, 0] = 0
    learned = rp.learn(table(states, TWO, kept), structure([Link(1, 2)]), backward=False).parameters
    assert 0.03 < learned.loc["0: failure", "estimate"] < 0.1
    assert 0.35 < learned.loc["0: recovery", "estimate"] < 0.55
    assert not learned.loc[["0: failure", "1: recovery", "1 → 2: forward"], "identified"].any()
    assert learned.loc["1 → 2: forward", "reason"] == "never exposed to 1"
    assert learned.loc["5: failure", "identified"]
