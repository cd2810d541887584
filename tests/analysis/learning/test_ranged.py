"""Learned ranges keep the estimates, hold the truth, and share what was pooled."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ripple_prob as rp
from ripple_prob.analysis.learning.estimation import Estimates
from ripple_prob.analysis.learning.ranged import ranged_rows
from ripple_prob.model.ranged_arrays import checked_array
from ripple_prob.model.ranges import as_range
from ripple_prob.model.unknowns import Unknowns, has_ranges
from tests.analysis.learning.simulation import (
    LINKS,
    THREE,
    TWO,
    Link,
    draw,
    one_outage,
    random_chains,
    simulate,
    structure,
    table,
)
from tests.analysis.learning.test_pert import ENDS, pert
from tests.learning_truth import Truth


def records_of(labels=TWO, links=LINKS, periods=400, seed=0):
    rng = np.random.default_rng(seed)
    return table(simulate(random_chains(5, len(labels), rng), links, periods, rng), labels)


def entries(model, kind, field):
    return [entry.get(field) for entry in model.to_dict()[kind]]


def names(model, kind, field):
    return [as_range(text, field).name for text in entries(model, kind, field)]


def test_the_percentiles_are_jeffreys():
    states = (["operational"] * 8 + ["disrupted"] * 2) * 40 + ["operational"]
    records = pd.DataFrame({"firm": "port", "period": range(len(states)), "state": states})
    model = rp.learn(records, ranges=True).model
    # The prior adds one record at even odds, and Jeffreys' interval another.
    for field, target in {"failure": stats.beta(41, 281), "recovery": stats.beta(41, 41)}.items():
        guess = as_range(entries(model, "firms", field)[0], field)
        assert guess.name is None
        found = pert(*guess.figures).ppf(ENDS)
        assert found == pytest.approx(target.ppf(ENDS), abs=0.1 * target.std())


@pytest.mark.slow
@pytest.mark.parametrize(("labels", "periods"), [(TWO, 400), (THREE, 400), (THREE, 15)])
@pytest.mark.parametrize("pool", [True, False])
def test_a_saved_model_gives_the_answers_of_the_estimates(labels, periods, pool, tmp_path):
    records = records_of(labels, periods=periods)
    plain = rp.learn(records, structure(), pool=pool, periods=3)
    ranged = rp.learn(records, structure(), pool=pool, periods=3, ranges=True)
    rp.save(ranged.model, tmp_path / "learned.yaml")
    model = rp.load(tmp_path / "learned.yaml")
    assert has_ranges(model)
    assert not has_ranges(plain.model)
    assert model.to_dict() == ranged.model.to_dict()
    pd.testing.assert_frame_equal(ranged.parameters, plain.parameters)
    recent = records[records["period"] < 4]
    for answer in (rp.infer, lambda given: rp.forecast(given, recent)):
        np.testing.assert_allclose(
            answer(model).marginals, answer(plain.model).marginals, atol=1e-9
        )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("labels", "links", "histories"), [(TWO, [], 25), (TWO, LINKS, 12), (THREE, [], 8)]
)
def test_nine_ranges_in_ten_hold_the_truth(labels, links, histories):
    inside = []
    for seed in range(histories):
        rng = np.random.default_rng(seed)
        chains = random_chains(5, len(labels), rng)
        records = table(simulate(chains, links, 1200, rng), labels)
        learned = rp.learn(records, structure() if links else None, ranges=True)
        suppliers, customers, forward, backward = np.reshape(links, (-1, 4)).T
        truth = Truth(
            names=np.array(list("01234")),
            initial=None,
            chains=chains,
            suppliers=suppliers.astype(int),
            customers=customers.astype(int),
            forward=forward,
            backward=backward,
        )
        rows = learned.parameters[learned.parameters["estimate"] > 0]
        unknowns = Unknowns(learned.model)
        points = stats.qmc.LatinHypercube(len(unknowns), seed=seed).random(60)
        drawn = [Truth.of(unknowns.at(point)[0]).values(rows) for point in points]
        low, high = np.quantile(drawn, ENDS, axis=0, method="hazen")
        inside.extend((low <= truth.values(rows)) & (truth.values(rows) <= high))
    assert np.mean(inside) == pytest.approx(0.9, abs=3 * np.sqrt(0.9 * 0.1 / len(inside)))


@pytest.mark.parametrize(("counts", "ranges"), [((80, 12, 8), 2), ((4, 4, 4), 3)])
def test_a_row_varies_as_a_dirichlet(counts, ranges):
    counts = np.array(counts)
    target = stats.beta(counts, counts.sum() - counts)
    percentiles = target.ppf(np.array(ENDS)[:, None]).T
    estimates = Estimates(target.mean(), None, None, percentiles, None, None)
    stated = ranged_rows(estimates, np.full(3, None)).figures.tolist()
    row = checked_array(stated, "row", lambda means, _: means, "chances")
    assert len(row.ranges) == ranges
    rng = np.random.default_rng(0)
    draws = [pert(*guess.figures).rvs(2000, random_state=rng) for guess in row.ranges.values()]
    rows = np.array([row.with_values(values) for values in np.transpose(draws)])
    assert rows.mean(axis=0) == pytest.approx(target.mean(), abs=0.01)
    assert rows.std(axis=0) == pytest.approx(target.std(), rel=0.15)


@pytest.mark.slow
@pytest.mark.parametrize("links", [None, structure([Link(0, 2)])], ids=["alone", "linked"])
def test_firms_that_rest_on_the_others_share_one_unknown(links):
    rng = np.random.default_rng(2)
    states = simulate(np.array([[[0.9, 0.1], [0.5, 0.5]]] * 12), [], 600, rng)
    kept = np.ones(states.shape)
    kept[5:, :2] = 0
    learned = rp.learn(table(states, TWO, kept), links, ranges=True, seed=0)
    shared = dict(zip(learned.model.names, names(learned.model, "firms", "failure"), strict=True))
    assert shared == dict.fromkeys(map(str, range(12))) | dict.fromkeys("01", "pooled failure")
    assert f"which make {len(Unknowns(learned.model))} unknowns." in " ".join(learned.notes)


@pytest.mark.slow
def test_links_with_few_cases_share_one_unknown():
    links = [Link(2 * pair, 2 * pair + 1, forward=0.6) for pair in range(40)]
    chains = np.array([[[0.97, 0.03], [0.6, 0.4]]] * 80)
    records = table(simulate(chains, links, 50, np.random.default_rng(0)), TWO)
    learned = rp.learn(records, structure(links), ranges=True)
    shared = np.array(names(learned.model, "links", "forward"))
    cases = learned.parameters.query("field == 'forward'")["cases"].to_numpy()
    assert set(shared[cases <= 2]) == {"pooled forward"}
    assert set(entries(learned.model, "links", "backward")) == {0}
    assert "A strength of 0 gets no range" in learned.notes[-1]


@pytest.mark.slow
@pytest.mark.parametrize("rule", ["one_draw", "separate_draws"])
def test_the_sources_of_a_part_are_one_unknown(rule):
    rng = np.random.default_rng(0)
    states = simulate(np.array([[[0.7, 0.3], [0.3, 0.7]]] * 2 + [[[1, 0], [1, 0]]]), [], 600, rng)
    states[1:, 2] = states[:-1, :2].all(axis=1) & (rng.random(599) < 0.5)
    links = rp.Model(second_sources=rule, forward=0.1, recovery=0.5)
    for supplier in ("0", "1", "unrecorded"):
        links.add_link(supplier, "2", part="chip")
    model = rp.learn(table(states, TWO), links, backward=False, ranges=True).model
    first, second, third = entries(model, "links", "forward")
    assert first == second
    assert third == (first if rule == "one_draw" else None)
    guess = as_range(first, "forward")
    assert guess.name == "forward of chip at 2"
    of_part = pert(*guess.figures).ppf(ENDS) ** (1 if rule == "one_draw" else 2)
    cases = states[:-1, :2].all(axis=1).sum()
    hits = states[:, 2].sum()
    assert of_part == pytest.approx(stats.beta(hits, cases - hits).ppf(ENDS), abs=0.03)


@pytest.mark.parametrize("ranges", [False, True])
def test_given_ranges_are_kept_unless_their_figure_is_learned(ranges):
    links = rp.Model(recovery="0.2..0.6")
    links.add_firm("plant", time_between_failures="10..30", value="50..150")
    links.add_firm("mine", failure="0.01..0.03")
    links.add_link("mine", "plant", forward="0.1..0.3", buffer="0..2")
    learned = rp.learn(one_outage(), links, ranges=ranges)
    kept = {
        "default recovery",
        "value of plant",
        "failure of mine",
        "forward of mine → plant",
        "buffer of mine → plant",
    }
    new = {"failure of plant", "recovery of plant"} if ranges else set()
    assert {use.label for use in Unknowns(learned.model).uses} == kept | new
    assert entries(learned.model, "firms", "value")[0] == "50..150"


def test_a_range_that_outlasts_changes_stays_one_unknown():
    links = rp.Model()
    links.add_firm("plant", recovery=0.5)
    links.add_change(3, failure=0.9)
    unknowns = Unknowns(rp.learn(one_outage(), links, ranges=True).model)
    assert (len(unknowns.uses), len(unknowns)) == (3, 2)


def test_a_range_that_cannot_reach_far_enough_is_counted():
    records = pd.concat([one_outage(), one_outage("mine").assign(state="operational")])
    learned = rp.learn(records, pool=False, ranges=True)
    assert as_range(entries(learned.model, "firms", "failure")[1], "failure").high < 0.001
    assert "the doubt is understated" in learned.notes[-1]


@pytest.mark.slow
def test_hidden_states_have_one_unknown_for_all_firms():
    rng = np.random.default_rng(3)
    service = np.array([[0.03, 0.12, 0.85], [0.7, 0.22, 0.08]])
    states = simulate(np.array([[[0.92, 0.08], [0.25, 0.75]]] * 30), [], 50, rng)
    records = table(draw(service[states], rng), ["low", "medium", "high"], column="service")
    learned = rp.learn(records, seed=1, ranges=True)
    unknowns = Unknowns(learned.model)
    assert (len(unknowns.uses), len(unknowns)) == (30 * 6, 6)
    for use in unknowns.uses:
        row = learned.parameters.loc[use.label.replace("pooled", "every firm:")]
        low, high = pert(*use.guess.figures).ppf(ENDS)
        assert use.guess == pytest.approx(row["estimate"])
        assert (high - low) / (row["high"] - row["low"]) == pytest.approx(1.645 / 1.96, abs=0.1)
