import networkx as nx
import numpy as np
import pandas as pd
import pytest

import ripple_prob as rp
from tests.reference import cases, random_model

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


DOCUMENTS = [case["model"] for case in (cases("infer") | cases("robustness")).values()]
DOCUMENTS += [random_model(seed)[0] for seed in range(6)]


@pytest.mark.parametrize("ending", ["yaml", "json"])
def test_saving_loses_nothing(tmp_path, ending):
    names = ["1e3", "null", "~", " padded ", "a: b", "true", "1_0", "é\n\x1b", "<<"]
    odd = {
        "firms": [
            {"name": n, "failure": 1e-18, "attributes": {"name": 7, "note": n}} for n in names
        ]
    }
    for document in [*DOCUMENTS, odd]:
        rp.save(rp.Model.from_dict(document), tmp_path / f"model.{ending}")
        saved = rp.load(tmp_path / f"model.{ending}").to_dict()
        assert saved["firms"] == document["firms"]
        assert saved.get("links", []) == document.get("links", [])
        assert saved.get("states") == document.get("states")


def test_keywords_fill_only_what_is_empty():
    document = {
        "periods": 9,
        "defaults": {"recovery": 0.25},
        "firms": [
            {"name": "own", "transition": [[0.7, 0.3], [0, 1]]},
            {"name": "bare", "initial": 1},
            {"name": "half", "recovery": 1},
        ],
    }
    model = rp.Model.from_dict(document, periods=2, recovery=0.9, failure=0.1)
    assert rp.infer(model).marginals.xs(1, level="period")["disrupted"].tolist() == pytest.approx(
        [0.3, 0.75, 0.1]
    )
    assert "recovery=0.9 is not used" in model.notes[0]


def test_hazards_are_not_counted_and_take_no_default_value():
    model = rp.Model(2, recovery=1, forward=1, value=10)
    model.add_firm("flood", role="hazard", initial=0.25)
    model.add_link("flood", "plant", lag=0)
    result = rp.infer(model)
    assert result.health.tolist() == pytest.approx([0.75, 1])
    assert result.teu == pytest.approx(17.5)


def test_states_follow_the_matrices_and_capacity_scales_value():
    model = rp.Model(1, capacity=[1, 0.8, 0.1])
    model.add_firm("a", initial=[0.5, 0.3, 0.2], value=100)
    assert model.states == ("operational", "semi_disrupted", "fully_disrupted")
    assert rp.infer(model).teu == pytest.approx(76)


def test_a_result_does_not_follow_later_edits():
    model = by_hand()
    result, expected = rp.infer(model), rp.infer(by_hand()).to_dict()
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


def test_no_figure_is_invented():
    model = rp.Model()
    model.add_link("a", "b", forward=0.5)
    with pytest.raises(rp.ModelError, match="`periods=`"):
        rp.infer(model)
    model.periods = 3
    with pytest.raises(
        rp.ModelError, match=r"firm 'a' and 1 more firm have no 'recovery'.*`recovery=`"
    ):
        rp.infer(model)


def test_a_file_reports_all_its_faults_at_once():
    document = {
        "firms": [{"name": "plant", "recovery": 0.5}, {"name": "chip", "recovery": 0.5}],
        "links": [
            {"supplier": "chip", "customer": "plnat"},
            {"supplier": "chip", "customer": "plant", "foward": 1},
        ],
    }
    with pytest.raises(
        rp.ModelError, match=r"(?s)2 problems.*did you mean 'plant'.*did you mean 'forward'"
    ):
        rp.Model.from_dict(document)
