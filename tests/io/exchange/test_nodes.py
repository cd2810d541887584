"""Named conditional tables, before any library sees them."""

import numpy as np
import pytest

import ripple_prob as rp
from ripple_prob.io.exchange.nodes import compiled, identifiers, unrolled_nodes


def test_identifiers_are_plain_and_distinct():
    names = ["Müller & Co", "muller co", "007", "Planet", "東京"]
    assert identifiers(names) == ["Muller_Co", "muller_co_2", "x007", "Planet_", "x"]


def test_the_tables_multiply_out_to_the_papers_figure():
    nodes, _ = unrolled_nodes(*compiled(rp.example("hosseini_static")))
    axis_of = {node.name: axis for axis, node in enumerate(nodes)}
    operands = []
    for node in nodes:
        operands += [node.table, [axis_of[name] for name in (*node.parents, node.name)]]
    _, disrupted = np.einsum(*operands, [axis_of["maker"]])
    assert disrupted == pytest.approx(0.087216)
