"""Links, with their lags, buffers and parts, are learned together with the chains."""

import numpy as np
import pandas as pd
import pytest

import ripple_prob as rp
from tests.analysis.learning.simulation import (
    LINKS,
    THREE,
    TWO,
    one_outage,
    random_chains,
    simulate,
    structure,
    table,
)


@pytest.mark.slow
def test_links_beat_no_links_on_held_out_records():
    rng = np.random.default_rng(0)
    chains = random_chains(5, 2, rng)
    training = table(simulate(chains, LINKS, 600, rng), TWO)
    held_out = table(simulate(chains, LINKS, 300, rng), TWO)
    linked = rp.learn(training, structure())
    alone = rp.learn(training)
    with_links = rp.forecast(linked.model, held_out).log_evidence
    without_links = rp.forecast(alone.model, held_out).log_evidence
    assert with_links > without_links + 20
    # Without links, the trouble that firm 2 catches is counted as its own.
    assert alone.parameters.loc["2: failure", "low"] > chains[2, 0, 1]


@pytest.mark.parametrize("rule", ["one_draw", "separate_draws"])
def test_buffers_and_second_sources_are_part_of_the_rule(rule):
    rng = np.random.default_rng(1)
    links = rp.Model()
    links.second_sources = rule
    supplier_chain = [[0.7, 0.3], [0.3, 0.7]]
    plant_chain = [[0.95, 0.05], [0.95, 0.05]]
    states = simulate(np.array([supplier_chain] * 3 + [plant_chain]), [], 4000, rng)
    # The plant is hit when both sources of its part are down, or firm 2 outlasts its buffer.
    states[1:, 3] |= states[:-1, 0] & states[:-1, 1] & (rng.random(3999) < 0.8 * 0.5)
    states[3:, 3] |= states[1:-2, 2] & states[:-3, 2] & (rng.random(3997) < 0.6)
    for supplier, fields in enumerate([{"part": "p"}, {"part": "p"}, {"lag": 2, "buffer": 1}]):
        links.add_link(supplier, 3, **fields)
    learned = rp.learn(table(states, TWO), links, backward=False).parameters
    assert learned.loc["2 → 3: forward", "estimate"] == pytest.approx(0.6, abs=0.06)
    pair = learned.loc[["0 → 3: forward", "1 → 3: forward"]]
    assert pair["estimate"].nunique() == 1
    if rule == "one_draw":
        assert pair["estimate"].max() == pytest.approx(0.4, abs=0.06)
        assert pair["identified"].all()
        return
    assert pair["estimate"].prod() == pytest.approx(0.4, abs=0.06)
    assert pair["reason"].tolist() == [
        "cannot be told from the push of 1",
        "cannot be told from the push of 0",
    ]


def test_a_part_has_one_strength_though_a_source_has_no_records():
    links = rp.Model()
    links.add_link("a", "plant", part="chip")
    links.add_link("b", "plant", part="chip", forward=0.99)
    result = rp.learn(pd.concat([one_outage(), one_outage("a")]), links)
    assert result.model.links["forward"].nunique() == 1
    assert any("Some sources of ['chip at plant']" in note for note in result.notes)
    assert 0.02 / 1.5 < result.downtime["model"] < 0.02 * 2


def test_records_of_other_states_than_the_models_are_refused():
    links = rp.Model(states=THREE)
    links.add_firm("plant")
    with pytest.raises(rp.ModelError, match="the model's states are") as raised:
        rp.learn(one_outage(), links)
    assert raised.value.options == ("states",)
