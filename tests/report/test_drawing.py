"""What the drawing of a network claims."""

import numpy as np

import ripple_prob as rp
from ripple_prob.model.parameters import Parameters
from ripple_prob.report.drawing import network_drawing


def dashed(links):
    """For each line that is drawn, by the labels at its ends, whether it is dashed."""
    model = rp.Model(2)
    for supplier, customer, part in links:
        model.add_link(supplier, customer, part=part)
    risks = {"baseline": np.zeros((2, len(model.names)))}
    drawing = network_drawing(Parameters(model), risks, np.zeros(0, dtype=int))
    labels = [node["label"] for node in drawing["nodes"]]
    return {tuple(labels[end] for end in edge["ends"]): edge["dashed"] for edge in drawing["edges"]}


def test_only_second_sources_are_dashed():
    lines = dashed(
        [
            ("sole", "plant", "casting"),
            ("chip a", "plant", "chip"),
            ("chip b", "plant", "chip"),
            ("chip a", "shop", "chip"),
            ("both", "plant", "chip"),
            ("both", "plant", "glass"),
            ("plant", "shop", None),
        ]
    )
    assert {ends for ends, is_dashed in lines.items() if is_dashed} == {
        ("chip a", "plant"),
        ("chip b", "plant"),
    }


def test_a_line_from_a_group_is_dashed_only_if_all_its_links_are_second_sources():
    assert not any(dashed([(n, "plant", f"part {n}") for n in range(80)]).values())
    paired = [(n, "plant", f"part {n // 2}") for n in range(80)]
    assert all(dashed(paired).values())
    assert list(dashed([*paired, ("sole", "plant", "casting")]).values()).count(False) == 1
