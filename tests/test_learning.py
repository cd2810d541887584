"""Known figures, recovered from histories simulated by a literal reading of the rule."""

import sys

import numpy as np
import pandas as pd
import pytest

import ripple_prob as rp

TWO, THREE = ("operational", "disrupted"), ("operational", "semi_disrupted", "fully_disrupted")
LINKS = [
    (0, 2, 0.6, 0.2),
    (1, 2, 0.3, 0.1),
    (2, 3, 0.5, 0.15),
    (1, 4, 0.7, 0.05),
    (4, 3, 0.25, 0.1),
]


def chains_for(count, size, rng):
    if size == 2:
        return np.array(
            [[[1 - f, f], [r, 1 - r]] for f, r in rng.uniform([0.03, 0.4], [0.12, 0.8], (count, 2))]
        )
    return np.array(
        [
            [rng.dirichlet(row) for row in ([90, 6, 4], [30, 15, 5], [20, 15, 15])]
            for _ in range(count)
        ]
    )


def simulate(chains, links, periods, rng):
    states = np.zeros((periods, len(chains)), dtype=int)
    for t in range(1, periods):
        rows = chains[np.arange(len(chains)), states[t - 1]]
        states[t] = (rng.random((len(chains), 1)) > rows.cumsum(axis=1)[:, :-1]).sum(axis=1)
        for supplier, customer, forward, backward in links:
            for source, target, strength in (
                (supplier, customer, forward),
                (customer, supplier, backward),
            ):
                if rng.random() < strength:
                    states[t, target] = max(states[t, target], states[t - 1, source])
    return states


def table(states, labels, kept=None, column="state"):
    periods, firms = np.nonzero(np.ones(states.shape) if kept is None else kept)
    return pd.DataFrame(
        {"firm": firms, "period": periods, column: np.array(labels)[states[periods, firms]]}
    )


def structure(links=LINKS):
    return rp.Model.from_tables(
        pd.DataFrame([link[:2] for link in links], columns=["supplier", "customer"])
    )


def truth_of(row, chains, links, labels):
    if isinstance(row["customer"], str):
        (link,) = (link for link in links if link[:2] == (int(row["firm"]), int(row["customer"])))
        return link[2 + (row["field"] == "backward")]
    i, j = {"failure": (0, 1), "recovery": (1, 0)}.get(row["field"]) or map(
        labels.index, row["field"].split()[1::2]
    )
    return chains[int(row["firm"]), i, j]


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
    inside, widths = [], []
    for seed in range(histories):
        rng = np.random.default_rng(seed)
        chains = chains_for(5, len(labels), rng)
        states = simulate(chains, links, 1200, rng)
        records = table(states, labels, rng.random(states.shape) >= gaps)
        learned = rp.learn(records, structure() if links else None, seed=seed).parameters
        inside += [
            row["low"] <= truth_of(row, chains, links, labels) <= row["high"]
            for _, row in learned.iterrows()
        ]
        widths += (learned["high"] - learned["low"]).tolist()
    assert np.mean(inside) >= 0.95 - 3 * np.sqrt(0.95 * 0.05 / len(inside))
    assert np.mean(widths) < 0.25


def test_links_beat_no_links_on_held_out_records():
    rng = np.random.default_rng(0)
    chains = chains_for(5, 2, rng)
    training, held_out = (
        table(simulate(chains, LINKS, periods, rng), TWO) for periods in (600, 300)
    )
    linked, alone = rp.learn(training, structure()), rp.learn(training)
    assert (
        rp.forecast(linked.model, held_out).log_evidence
        > rp.forecast(alone.model, held_out).log_evidence + 20
    )
    assert (
        alone.parameters.loc["2: failure", "low"] > chains[2, 0, 1]
    )  # caught trouble counted as its own


@pytest.mark.parametrize("rule", ["one_draw", "separate_draws"])
def test_buffers_and_second_sources_are_part_of_the_rule(rule):
    rng = np.random.default_rng(1)
    links = rp.Model()
    links.second_sources = rule
    states = simulate(
        np.array([[[0.7, 0.3], [0.3, 0.7]]] * 3 + [[[0.95, 0.05], [0.95, 0.05]]]), [], 4000, rng
    )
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


def test_five_records_get_a_sane_answer_and_silence_is_named():
    rng = np.random.default_rng(2)
    states = simulate(np.array([[[0.95, 0.05], [0.5, 0.5]]] * 12), [], 300, rng)
    states[:5, 0], states[:, 1] = [0, 1, 1, 1, 1], 0
    kept = np.ones(states.shape)
    kept[5:, 0] = 0
    learned = rp.learn(table(states, TWO, kept), structure([(1, 2)]), backward=False).parameters
    assert 0.03 < learned.loc["0: failure", "estimate"] < 0.1
    assert 0.35 < learned.loc["0: recovery", "estimate"] < 0.55
    assert not learned.loc[["0: failure", "1: recovery", "1 → 2: forward"], "identified"].any()
    assert learned.loc["1 → 2: forward", "reason"] == "never exposed to 1"
    assert learned.loc["5: failure", "identified"]


def test_hidden_states_from_service_levels():
    rng, chain = np.random.default_rng(3), np.array([[0.92, 0.08], [0.25, 0.75]])
    service = np.array([[0.03, 0.12, 0.85], [0.7, 0.22, 0.08]])
    states = simulate(np.array([chain] * 40), [], 120, rng)
    levels = (rng.random((*states.shape, 1)) > service[states].cumsum(axis=2)[..., :-1]).sum(axis=2)
    result = rp.learn(
        table(levels, ["low", "medium", "high"], rng.random(states.shape) > 0.1, "service"), seed=1
    )
    rows, truths = result.parameters, [0.08, 0.25, *service[:, ::-1].ravel()]
    assert (np.abs(rows["estimate"] - truths) < 3.5 * (rows["high"] - rows["low"]) / 3.92).all()
    assert (rows["high"] - rows["low"]).max() < 0.15
    failure, recovery = rows["estimate"].iloc[:2]
    assert result.downtime["model"] == pytest.approx(failure / (failure + recovery), rel=0.01)
    assert 1 / 1.5 < result.downtime["records"] / states.mean() < 1.5
    assert "(inferred from service)" in repr(result)
    decoded = (
        (result.decoded["state"] == "disrupted")
        .unstack("firm")
        .rename(columns=int)
        .sort_index(axis=1)
    )
    assert (decoded.to_numpy() == states).mean() > 0.88
    assert (
        rp.infer(result.model, firms="0", evidence={("0", 0): "low"}).marginals.loc[
            ("0", 0), "disrupted"
        ]
        > 0.8
    )


def test_without_pomegranate_the_feature_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "pomegranate.hmm", None)
    with pytest.raises(rp.MissingExtraError, match=r"\[hmm\]"):
        rp.learn(pd.DataFrame({"firm": "a", "period": [0, 1], "service": ["low", "high"]}))


@pytest.mark.parametrize(
    "dates",
    [
        ["2024-01-01", "2024-01-08", "2024-01-16", "2024-01-29"],
        ["01/01/2024", "08/01/2024", "16/01/2024", "29/01/2024"],
        ["1/1/24", "1/8/24", "1/16/24 09:30", "1/29/24"],
        ["1 Jan 2024", "Jan 8th, 2024", "Tue, 16 January 2024", "29-Jan-24"],
        [45292, 45299, 45307, 45320],
        ["2024-W01", "2024-W02", "2024-W03", "2024-W05"],
        ["2024-01", "2024-02", "2024-03", "2024-05"],
        pd.to_datetime(["2024-01-31", "2024-02-29", "2024-03-28", "2024-05-31"]),
    ],
)
def test_dates_as_people_write_them(dates):
    history = rp.History.from_table(
        pd.DataFrame({"Supplier": "a", "Date": dates, "Fill rate": ["93%", "80%", "79.9%", "1"]})
    )
    assert history.records.ravel().tolist() == [0, 1, 2, -1, 0]


def test_from_records_to_a_forecast(cli, tmp_path):
    records, model = tmp_path / "records.csv", tmp_path / "model.yaml"
    rows = [
        f"{firm};{month:02}.01.2024;{rate}"
        for firm in "ab"
        for month, rate in enumerate([99, 97, 60, 85, 98, 70], 1)
    ]
    records.write_text("\n".join(["Vendor;Date;Fill rate", *rows]))
    (tmp_path / "links.csv").write_text("from,to\na,b")
    assert "--date-order" in cli.error("learn", records)
    reading = ("--date-order", "mdy", "--bands", "0.75")
    learned = cli.json("learn", records, *reading, "--links", tmp_path / "links.csv", "-o", model)
    assert len(cli.json("infer", model)["health"]) == 12
    answer = cli.json("forecast", model, "--history", records, *reading, "--periods", 2)
    figures = {row["parameter"]: row["estimate"] for row in learned["parameters"]}
    assert answer["marginals"]["b"][5] == [0, 1]
    assert answer["marginals"]["b"][6][0] == pytest.approx(
        figures["b: recovery"] * (1 - figures["a → b: forward"])
    )
    assert learned["downtime"]["records"] == pytest.approx(1 / 3)
    assert "Downtime: 33.3% in the records" in cli.text("learn", records, *reading)
    assert "is an input" in cli.error("learn", records, *reading, "-o", records)
