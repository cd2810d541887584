"""Equilibria of the investment game."""

import itertools

import numpy as np
import pytest

import ripple_prob as rp


def test_equilibria_none_one_or_several():
    def game(a, b, both):
        return rp.InvestmentGame({"a": 1, "b": 1}, {("a",): a, ("b",): b, ("a", "b"): both})

    def found(game, benefit):
        return [tuple(row) for row in game.equilibria(benefit, 1).to_numpy()]

    together = game([0.2, 0], [0, 0.2], [1, 0.6])
    assert found(together, 0.5) == [("pure", 0, 0)]
    assert found(together, 2) == [
        ("pure", 0, 0),
        ("pure", 1, 1),
        ("mixed", pytest.approx(0.75), pytest.approx(0.375)),
    ]
    assert found(game([0.9, 0], [0.9, 0.1], [1, 0.9]), 2) == [
        ("mixed", pytest.approx(0.5), pytest.approx(0.5))
    ]
    # Each of three wants to do the opposite of the next.
    sets = [s for n in range(1, 4) for s in itertools.combinations("abc", n)]
    gains = {
        s: [float(me in s and other not in s) for me, other in ("ab", "bc", "ca")] for s in sets
    }
    assert rp.InvestmentGame(dict.fromkeys("abc", 1), gains).equilibria(2, 1).empty


def test_an_equilibrium_within_sampling_error():
    game = rp.InvestmentGame({"a": 1}, {("a",): [0.5]})
    assert game.close_calls(2.1, 1, np.array([0.05])) == ["nobody", "a"]
    assert game.close_calls(2.1, 1, np.array([0.001])) == []
