"""Which paths are found, and in which order."""

import pytest

import ripple_prob as rp
from tests.analysis.helpers import DOWN
from tests.analysis.ripple.helpers import line


def test_a_lone_paths_score_is_the_chance_of_the_earliest_arrival():
    model = line()
    model.update_link("mill", "shop", forward=0.8)
    model.update_link("mine", "mill", buffer=2)
    (row,) = rp.paths(model, "shop", source="mine").to_dict()["paths"]
    shocked = rp.infer(model, do={("mine", 0): DOWN}).marginals.loc["shop", DOWN]
    assert row["firms"] == ["mine", "mill", "shop"]
    assert row["delay"] == shocked.ne(0).idxmax()
    assert row["score"] == pytest.approx(shocked[row["delay"]])
    assert rp.paths(model, "mine", source="shop").paths.empty


def test_paths_are_ordered_and_discount_second_sources():
    model = rp.Model(5, recovery=1, failure=0.1, forward=0.9)
    model.add_firm("spare", initial=0.2, transition=[[0.8, 0.2]] * 2)
    model.add_link("root", "a")
    model.add_link("root", "b")
    model.add_link("a", "end")
    model.add_link("b", "end", part="p")
    model.add_link("spare", "end", part="p")
    scores = rp.paths(model, "end", source="root").paths["score"]
    assert scores.tolist() == pytest.approx([0.81, 0.81 * 0.2])
    assert rp.paths(model, "end").paths["risk"].iloc[0] == pytest.approx(0.09)
