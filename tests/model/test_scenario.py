import pytest

import ripple_prob as rp


def test_a_scenario_is_written_as_its_file_has_it():
    scenario = rp.Scenario(
        name="Fire",
        evidence={("a", range(2)): "down", (7, 3): [0.2, 0.8]},
        remove_links=[{"supplier": "a", "customer": 7}],
    )
    assert scenario.to_dict() == {
        "name": "Fire",
        "evidence": [
            {"firm": "a", "period": [0, 1], "state": "down"},
            {"firm": "7", "period": 3, "likelihood": [0.2, 0.8]},
        ],
        "remove_links": [{"supplier": "a", "customer": "7"}],
    }
    assert rp.Scenario.of(scenario.to_dict()).to_dict() == scenario.to_dict()


@pytest.mark.parametrize(
    ("own_part", "given_part", "links_after"),
    [(None, None, 1), (None, "x", 1), ("x", None, 1), ("x", "x", 1), ("x", "y", 2)],
)
def test_an_entry_adds_a_link_only_for_another_part(own_part, given_part, links_after):
    model = rp.Model()
    model.add_link("a", "b", part=own_part)
    entry = {"supplier": "a", "customer": "b", "lag": 3, "part": given_part}
    links = rp.Scenario(links=[entry]).apply(model).links
    assert len(links) == links_after
    assert links["lag"].iloc[-1] == 3
