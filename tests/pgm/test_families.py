"""The factors and potentials that a `DBN` takes, and those that it refuses."""

import numpy as np
import pandas as pd
import pytest

import ripple_prob as rp
from ripple_prob import pgm
from tests.pgm.networks import every_kind_of_factor


@pytest.mark.parametrize(
    ("factor", "message"),
    [
        (pgm.Table([[0.5, 0.5]], ["weather"]), "found 1 x 2 entries, expected 3 x 2"),
        (pgm.Table([0.5, 0.6]), "sums to 1.1"),
        (pgm.Table([0.5, 0.5], ["wether"]), "did you mean 'weather'"),
        (pgm.NoisyMax([pgm.Cause("weather", 0.5)]), "expected a matrix"),
        (pgm.Deterministic(lambda w: w, ["weather"]), r"at \(2,\): found 2"),
        (pgm.Deterministic(lambda a: a, ["alarm"]), "cycle with lag 0"),
    ],
)
def test_bad_factors(factor, message):
    dbn = every_kind_of_factor()
    with pytest.raises(rp.ModelError, match=message):
        dbn.add_factor("delay", factor)
        dbn.compile()


def two_by_three():
    dbn = pgm.DBN()
    dbn.add_variable("a", ["no", "yes"])
    dbn.add_variable("b", ["x", "y", "z"])
    return dbn


@pytest.mark.parametrize("shape", [(2, 3), (6,), (1, 6), (6, 1)])
def test_shapes_of_a_potential(shape):
    dbn = two_by_three()
    dbn.add_potential(["a", "b"], np.arange(1, 7).reshape(shape))
    np.testing.assert_allclose(pgm.infer(dbn).marginal("b").loc[0], np.array([5, 7, 9]) / 21)


@pytest.mark.parametrize(
    ("names", "weights", "message"),
    [
        (["a", "b"], np.ones((3, 2)), "found 3 x 2 entries, expected 2 x 3"),
        (["a", "b"], np.ones(5), "found 5 entries, expected 2 x 3"),
        (["a", "b"], [[1, 2, 3], [4, 5]], "rows of one length"),
        (["a", "a"], np.ones((2, 2)), "listed twice"),
        (["a"], pd.Series({"yes": 1, "no": 2}), "found the labels"),
    ],
)
def test_a_bad_potential_leaves_the_network_alone(names, weights, message):
    dbn = two_by_three()
    with pytest.raises(rp.ModelError, match=message):
        dbn.add_potential(names, weights)
    assert list(dbn.variables) == ["a", "b"]


@pytest.mark.parametrize(
    ("factor", "message"),
    [
        (pgm.Table([[0.5, 0.5]] * 3, ["a"]), "found 3 x 2 entries, expected 2 x 3"),
        (pgm.NoisyMax([pgm.Cause("a", [[1, 0]] * 3)]), "found 3 x 2 entries, expected 2 x 3"),
        (pgm.Table(pd.Series({"z": 0.5, "y": 0.3, "x": 0.2})), "found the labels"),
        (pgm.Table([[1, 0, 0]] * 2, ("a", 1)), "found the parent 1"),
    ],
)
def test_a_table_the_wrong_way_round(factor, message):
    with pytest.raises(rp.ModelError, match=message):
        two_by_three().add_factor("b", factor)
