"""A diagram over time keeps the order of its decisions in a file without periods."""

import numpy as np
import pytest

import ripple_prob as rp
from ripple_prob import pgm

pytestmark = pytest.mark.filterwarnings("ignore:.*maps its nodes:ripple_prob.errors.RippleWarning")


@pytest.mark.parametrize("ending", ["net", "xdsl", "xmlbif"])
@pytest.mark.parametrize("taken", [None, [0, 2]])
def test_it_is_solved_alike_after_saving(tmp_path, ending, taken):
    net = pgm.DBN(3)
    net.add_variable("state", 2)
    net.add_variable("report", 2)
    net.add_factor("state", pgm.Table([[0.7, 0.3], [0.1, 0.9]], [("state", 1)]))
    net.add_factor("report", pgm.Table([[0.7, 0.3], [0.2, 0.8]], ["state"]))
    net.add_decision("order", 2, [("report", 1)], periods=taken, holds=True)
    net.add_decision("ship", 2, ["order", "report"], periods=taken)
    gains = np.random.default_rng(0).normal(size=(2, 2, 2))
    net.add_utility("gain", ["state", "order", "ship"], gains)
    rp.save(net, tmp_path / f"diagram.{ending}")
    loaded = rp.load(tmp_path / f"diagram.{ending}")
    assert pgm.decide(loaded).expected_utility == pytest.approx(pgm.decide(net).expected_utility)
