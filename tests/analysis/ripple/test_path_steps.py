"""Path scores against the chains that they summarise."""

import numpy as np
import pytest

import ripple_prob as rp

STATES = ["ok", "semi", "down"]
CHAIN = np.array([[0.99, 0, 0.01], [0.5, 0.5, 0], [0, 0.9, 0.1]])
PUSH = [[1, 0, 0], [0.8, 0.2, 0], [0.1, 0.3, 0.6]]
UP = [1, 0]
DOWN = [0, 1]


def only_path(model, target, source, **options):
    (row,) = rp.paths(model, target, source=source, **options).to_dict()["paths"]
    return row


def table(rows, *parents):
    return {"parents": [{"firm": firm, "lag": lag} for firm, lag in parents], "rows": rows}


@pytest.mark.parametrize(("forward", "strength"), [(1, 1), (PUSH, 0.9)])
@pytest.mark.parametrize("buffer", [0, 2, 11])
def test_the_supplier_must_stay_fully_down(buffer, forward, strength):
    model = rp.Model(8, states=STATES)
    model.add_firm("s", transition=CHAIN)
    model.add_firm("p", recovery=1)
    model.add_link("s", "p", forward=forward, buffer=buffer)
    row = only_path(model, "p", "s")
    assert row["score"] == pytest.approx(strength * 0.1**buffer, rel=1e-9, abs=0)
    assert row["delay"] == 1 + buffer


def test_a_supplier_with_a_table_stays_down_as_its_other_parents_let_it():
    model = rp.Model(6)
    model.add_firm("crew", initial=0.2, transition=[[0.8, 0.2]] * 2)
    model.add_firm("s", table=table([UP, UP, [0.7, 0.3], DOWN], ("s", 1), ("crew", 0)))
    model.add_firm("p", recovery=1)
    model.add_link("s", "p", forward=1, buffer=2)
    shocked = rp.infer(model, do={("s", 0): "disrupted"}).marginals
    assert only_path(model, "p", "s")["score"] == pytest.approx(shocked.loc[("p", 3), "disrupted"])


def test_a_second_source_with_three_states_a_matrix_and_a_buffer():
    chain = np.array([[0.7, 0.2, 0.1], [0.3, 0.4, 0.3], [0.2, 0.3, 0.5]])
    model = rp.Model(6, states=STATES)
    model.add_firm("s", recovery=0)
    model.add_firm("spare", transition=chain, initial=np.linalg.matrix_power(chain, 99)[0])
    model.add_firm("p", recovery=1)
    model.add_link("s", "p", forward=PUSH, part="x")
    model.add_link("spare", "p", forward=PUSH, part="x", buffer=2)
    shocked = rp.infer(model, do={("s", 2): "down"}).marginals
    assert only_path(model, "p", "s")["score"] == pytest.approx(1 - shocked.loc[("p", 3), "ok"])


def two_of_three():
    model = rp.Model(1)
    for name in "abc":
        model.add_firm(name, initial=0.15)
    rows = [UP, UP, UP, DOWN, UP, DOWN, DOWN, DOWN]
    model.add_firm("line", table=table(rows, ("a", 0), ("b", 0), ("c", 0)))
    return model


def test_a_path_through_a_table():
    row = only_path(two_of_three(), "line", "a")
    assert row["firms"] == ["a", "line"]
    assert row["score"] == pytest.approx(1 - 0.85**2 / (1 - 0.15**2))
    sampled = only_path(two_of_three(), "line", "a", engine="sampling", seed=1)
    assert abs(sampled["score"] - row["score"]) < 4 * sampled["score_stderr"] < 0.05


def test_a_table_that_spells_out_links_scores_as_they_do():
    model = rp.Model(4, failure=0.1, recovery=0.4)
    spared = 0.95 * np.outer([1, 0.7], [1, 1]).ravel()
    model.add_firm("a")
    model.add_firm("idle")
    model.add_firm("p", table=table(np.column_stack([spared, 1 - spared]), ("a", 1), ("idle", 1)))
    model.add_firm("stocked", table=table([UP, UP, UP, DOWN], ("a", 1), ("a", 2)))
    assert only_path(model, "p", "a")["score"] == pytest.approx(0.3)
    assert rp.paths(model, "p", source="idle").paths.empty
    row = only_path(model, "stocked", "a")
    assert row["score"] == pytest.approx(0.6)
    assert row["delay"] == 2


@pytest.mark.parametrize("risk", [1e-9, 1e-4])
def test_a_score_lost_in_its_error_is_not_ranked(risk):
    model = rp.Model(4, recovery=1, forward=1)
    model.add_firm("s", failure=0.1)
    model.add_firm("spare", failure=risk)
    model.add_link("s", "p", part="x")
    model.add_link("spare", "p", part="x")
    sampled = rp.paths(model, "p", source="s", engine="sampling", samples=2048, seed=1)
    assert sampled.paths.empty
    assert sampled.too_rare == ["s → p"]
    assert "none can be ranked" in str(sampled)
    exposed = rp.infer(model).marginals.loc["spare", "disrupted"].mean()
    assert only_path(model, "p", "s", engine="exact")["score"] == pytest.approx(
        exposed, abs=0, rel=1e-9
    )
