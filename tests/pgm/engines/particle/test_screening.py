"""Shocks that are screened all at once, against the exact engine and closed forms."""

import numpy as np
import pytest

import ripple_prob as rp
from ripple_prob.pgm.engines.particle import shocks
from ripple_prob.pgm.engines.particle.screening import rivals, screen
from tests.reference import assert_within_errors, random_model
from tests.seeds import seeds

LOSSES = ["teu_loss", "service_loss", "capacity_loss", "ripple_loss"]
FEW = {"engine": "sampling", "samples": 512, "seed": 1}


@pytest.fixture
def screening(monkeypatch):
    """Every ranking is screened, with little work, and nothing is replayed."""
    monkeypatch.setattr(shocks, "LEAST_SCREENED", 1)
    monkeypatch.setattr(rivals, "_MOST_RIVALS", 0)
    monkeypatch.setattr(screen, "_LEAST_STEPS_PER_SAMPLE", 4000)


def screened(model, **question):
    result = rp.rank(model, **FEW | question)
    assert any("screened at once" in note for note in result.method.notes)
    return result


def assert_like(result, exact):
    """Sixteen batches give an error of 15 degrees of freedom, which 1 in 40,000 misses by 6."""
    table = result.ranking.loc[exact.ranking.index]
    for column in LOSSES:
        assert_within_errors(table[column], table[f"{column}_stderr"], exact.ranking[column], 6)
    curves = result.over_time(table.index[0])
    truth = exact.over_time(table.index[0])["capacity_loss"]
    assert_within_errors(curves["capacity_loss"], curves["capacity_loss_stderr"], truth, 6)


@pytest.mark.parametrize("seed", seeds(40))
def test_random_models_of_every_feature(screening, seed):
    document, scenario = random_model(seed)
    for firm in document["firms"]:
        if "table" in firm:  # a walk takes one parent of an own step
            parents, rows = firm["table"].values()
            firm["table"] = {"parents": parents[:1], "rows": rows[: len(document["states"])]}
    model = rp.Model.from_dict(document | {"periods": document["periods"] + 3})
    first = max((seen["period"] + 1 for seen in scenario["evidence"]), default=seed % 2)
    question = {
        "scenario": scenario,
        "during": [first, first + 1][: 1 + (seed % 3 == 0)],
        "state": model.states[1 if seed % 4 == 1 else -1],
        "target": "f0" if seed % 7 == 0 else None,
    }
    try:
        exact = rp.rank(model, engine="exact", **question)
    except rp.ImpossibleEvidenceError:
        with pytest.raises(rp.ImpossibleEvidenceError):
            screened(model, **question)
        return
    result = screened(model, samples=4096, **question)
    assert_like(result, exact)
    assert result.ranking["capacity_loss_stderr"].max() < 0.06


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["sampling", "gibbs"])
def test_after_reports_with_an_outage_and_a_change(screening, engine):
    model = rp.example("two_sources")
    model.add_change(6, forward=0.9)
    question = {"evidence": {("chip_a", 2): "fully_disrupted"}, "outages": "chip_b->plant@4..7"}
    result = screened(model, engine=engine, samples=4096, **question)
    assert_like(result, rp.rank(model, engine="exact", **question))


@pytest.mark.parametrize("second_source", [False, True])
def test_more_shocks_than_lanes_and_more_gates_than_room(screening, monkeypatch, second_source):
    """Each of 150 suppliers stops the hub a period later. So it may a second hub."""
    monkeypatch.setattr(screen, "_FIRST_ROOM", 32)
    model = rp.Model(periods=3, recovery=1)
    model.add_firm("plant", value=1)
    for supplier in range(150):
        chance = 0.2 + supplier / 200
        model.add_link(supplier, "hub", forward=chance)
        if second_source:
            model.add_link(supplier, "other hub", forward=chance)
    for hub in ["hub", "other hub"][: 1 + second_source]:
        model.add_link(hub, "plant", forward=1, part="board")
    table = screened(model, target="plant").ranking.loc[map(str, range(150))]
    truth = (0.2 + np.arange(150) / 200) ** (1 + second_source)
    assert_within_errors(table["teu_loss"], table["teu_loss_stderr"], truth, 6)
    assert table["teu_loss_stderr"].max() < 0.05


def test_the_shortcut_changes_no_credit(screening, monkeypatch):
    """With the same walks, it may only end early those that would have found nothing."""
    model = rp.networks.random(30, 90, seed=1, periods=8, forward=0.6, failure=0.1, recovery=0.5)
    tables = []
    for shortcut in (False, True):
        schedule = (np.full(8, 300), np.full(8, shortcut))
        monkeypatch.setattr(screen._Plan, "schedule", lambda *_, plan=schedule: plan)
        tables.append(screened(model).ranking)
    assert tables[0].equals(tables[1])
    assert tables[0]["ripple_loss"].min() >= 0 < tables[0]["ripple_loss"].max()


def test_an_error_covers_a_rare_way_to_a_hub_and_no_more_than_can_be_reached(screening):
    model = rp.Model(periods=3, recovery=1, value=1)
    model.add_link("remote", "hub", forward=1e-4)
    model.add_firm("alone")
    for customer in range(2000):
        model.add_link("hub", customer, forward=1)
    table = screened(model).ranking
    assert (
        abs(table.at["remote", "ripple_loss"] - 0.2001)
        < 3 * table.at["remote", "ripple_loss_stderr"]
    )
    assert table.at["alone", "teu_loss_stderr"] < 0.2
    assert table.at["hub", "teu_loss"] == pytest.approx(2001, rel=0.01)


@pytest.mark.slow
def test_a_thousand_firms_are_screened_and_their_errors_cover():
    figures = {"periods": 8, "forward": 0.3, "failure": 0.01, "recovery": 0.5, "value": 1}
    model = rp.networks.random(1000, 2000, seed=1, **figures)
    one, two = (screened(model, threads=threads).ranking for threads in (1, 2))
    assert one.equals(two)
    some = model.names[:300].tolist()
    replayed = rp.rank(model, some, engine="sampling", samples=4096, seed=2).ranking
    errors = np.hypot(one["teu_loss_stderr"], replayed["teu_loss_stderr"]).loc[some]
    scores = (one["teu_loss"] - replayed["teu_loss"]).loc[some] / errors
    assert 0.6 < scores.std() < 1.25
    assert abs(scores.mean()) < 0.3


def test_a_table_of_several_parents_is_replayed(screening):
    model = rp.Model(periods=2, recovery=0.5)
    both = {"parents": [{"firm": "a"}, {"firm": "b"}], "rows": [[1, 0], [1, 0], [1, 0], [0, 1]]}
    for name, fields in {"a": {}, "b": {"initial": 1}, "c": {"table": both}}.items():
        model.add_firm(name, **fields)
    result = rp.rank(model, **FEW)
    assert result.method.notes == ()
    assert result.ranking.at["a", "ripple_loss"] == 1
