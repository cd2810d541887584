import networkx as nx
import numpy as np
import pandas as pd
import pytest

import ripple_prob as rp

FIGURES = {"periods": 5, "failure": 0.1, "recovery": 0.5}


def by_hand():
    model = rp.Model(**FIGURES)
    model.add_firm("007", recovery=0.9, value=5)
    model.add_link("007", "NO", forward=0.3, buffer=1)
    model.add_link("NO", "plant", forward=0.6, backward=0.2)
    return model


def test_every_way_of_building_gives_the_same_model(tmp_path):
    links = pd.DataFrame(
        {
            "from": ["007", "NO"],
            "to": ["NO", "plant"],
            "forward": [0.3, 0.6],
            "buffer": [1, None],
            "backward": [None, 0.2],
        }
    )
    firms = pd.DataFrame({"recovery": [0.9], "value": [5]}, pd.Index(["007"], name="name"))
    graph = nx.DiGraph()
    graph.add_node("007", recovery=0.9, value=5)
    graph.add_edge("007", "NO", forward=0.3, buffer=1)
    graph.add_edge("NO", "plant", forward=0.6, backward=0.2)
    links.to_csv(tmp_path / "links.csv", index=False)
    firms.to_csv(tmp_path / "firms.csv")
    (tmp_path / "model.yaml").write_text(
        "firms: [{name: 007, recovery: 9e-1, value: 5}]\n"
        "links:\n- {supplier: 007, customer: NO, forward: .3, buffer: 1}\n"
        "- {supplier: NO, customer: plant, forward: 0.6, backward: 0.2}\n"
    )
    assert rp.Model.from_tables(links, firms, **FIGURES) == by_hand()
    assert rp.Model.from_networkx(graph, **FIGURES) == by_hand()
    assert rp.Model.from_networkx(by_hand().to_networkx()) == by_hand()
    assert rp.Model.from_tables(by_hand().links, by_hand().firms, **FIGURES) == by_hand()
    assert rp.load(tmp_path / "links.csv", firms=tmp_path / "firms.csv", **FIGURES) == by_hand()
    assert rp.load(tmp_path / "model.yaml", **FIGURES) == by_hand()


def test_conversions_keep_the_class():
    class Own(rp.Model):
        pass

    model = by_hand()
    assert type(Own.from_tables(model.links)) is Own
    assert type(Own.from_dict(model.to_dict())) is Own
    assert type(Own.from_networkx(model.to_networkx())) is Own
    assert type(rp.Scenario().apply(Own())) is Own


def test_a_copy_is_independent():
    model = by_hand()
    twin = model.copy()
    twin.add_firm("plant", value=1)
    twin.update_link("007", "NO", forward=1)
    twin.add_change(1, failure=1)
    twin.defaults["failure"] = 0.9
    twin.scenarios.append(rp.Scenario(name="other"))
    twin.options.append(rp.MitigationOption("crew", 1, firms=[{"name": "NO", "recovery": 1}]))
    twin.notes.append("edited")
    assert model == by_hand()
    assert model.notes == []
    model.add_firm("plant", value=2)  # in the original, only links have named it
    assert twin.firms.loc["plant", "value"] == 1


def test_a_result_does_not_follow_later_edits():
    model = by_hand()
    result = rp.infer(model)
    expected = rp.infer(by_hand()).to_dict()
    model.update_firm("007", value=1000, role="hazard")
    model.add_link("new", "plant", forward=1)
    assert result.to_dict() == expected


@pytest.mark.parametrize(
    ("firm", "link", "message"),
    [
        (
            {"transition": [[0.9, 0.1], [0.5, 0.4]]},
            {},
            r"firm 'a', transition, row 2: .* sums to 0\.9, expected 1",
        ),
        (
            {"rates": [[0, -1], [1, 0]]},
            {},
            "rates, row 1, column 2: found -1, expected a rate of 0 or more",
        ),
        ({"rates": [[-3, 1], [1, 0]]}, {}, "row 1, column 1: found -3"),
        ({"failure": np.nan}, {}, "firm 'a', failure: found nan, expected a number from 0 to 1"),
        ({"recovry": 0.5}, {}, "did you mean 'recovery'"),
        ({"recovery": 0.5, "rates": [[0, 1], [1, 0]]}, {}, "expected one chain"),
        ({"utility": [1, 2, 3]}, {}, "firm 'a' has no 'service'"),
        (
            {"initial": [0.5, 0.5], "service": np.eye(3)},
            {},
            "service: found 3 x 3 entries, expected 2 x 3",
        ),
        ({}, {"lag": 0}, "cycle with lag 0: '.' -> '.' -> '.'"),
        ({}, {"lag": 1.5}, "link 'a' -> 'b', lag: found 1.5, expected a whole number"),
        ({}, {"forward": None}, "link 'a' -> 'b' has no 'forward': set it with `forward=`"),
        ({}, {"forward": [[0.9, 0.1], [0, 1]]}, "the best state pushes nothing"),
        ({}, {"forward": True}, "found True"),
    ],
)
def test_bad_input_names_the_place_and_the_cause(firm, link, message):
    with pytest.raises(rp.ModelError, match=message):
        model = rp.Model(3, recovery=0.5)
        model.add_firm("a", **firm)
        model.add_link("a", "b", **{"forward": 0.5} | link)
        model.add_link("b", "a", forward=0.5, lag=0)
        rp.infer(model)
