"""How the arguments and the values of a `Deterministic`'s function are read."""

import itertools

import numpy as np
import pytest

import ripple_prob as rp
from ripple_prob import pgm

ANSWERS = ["no", "maybe", "yes"]


def tabulated(function, parents=(ANSWERS, ANSWERS), states=3):
    """The position of the child's state for each combination of the parents."""
    dbn = pgm.DBN()
    names = [f"parent {number}" for number in range(len(parents))]
    for name, own in zip(names, parents, strict=True):
        dbn.add_variable(name, own)
        dbn.add_factor(name, pgm.Table([1 / len(own)] * len(own)))
    dbn.add_variable("child", states)
    dbn.add_factor("child", pgm.Deterministic(function, names))
    network = dbn.compile()
    positions = []
    for combination in itertools.product(*parents):
        forced = {name: str(state) for name, state in zip(names, combination, strict=True)}
        child = pgm.infer(network, do=forced).marginal("child").loc[0]
        positions.append(child.argmax())
    return positions


@pytest.mark.parametrize(
    "function",
    [
        lambda a, b: a == "yes",
        lambda a, b: a != "yes" and b != "no",
        lambda a, b: a in ("yes", "maybe"),
        lambda a, b: a in {"yes", "maybe"},
        lambda a, b: a in {"yes"} or b == "yes",
        lambda a, b: a in {"yes"} and b not in {"no"},
        lambda a, b: {"no": 2, "maybe": 0, "yes": 1}[a],
        lambda a, b: {"yes": 2}.get(a, 0),
        lambda a, b: {"yes": 2}.get(a, 0) * (a == "yes"),
        lambda a, b: {("yes", "no"): 2, ("no", "no"): 1}.get((a, b), 0),
        lambda a, b: {"yes": {"no": 1}}.get(a, {}).get(b, 2),
    ],
)
def test_arguments_act_as_names(function):
    assert tabulated(function) == [function(a, b) for a in ANSWERS for b in ANSWERS]


@pytest.mark.parametrize(
    "function",
    [
        min,
        max,
        lambda a, b: (a + 2 * b) % 3,
        lambda a, b: a == b,
        lambda a, b: np.arange(9).reshape(3, 3)[a, b] // 4,
        lambda a, b: {0: 2, 1: 0, 2: 1}[a],
        lambda a, b: {(1, 2): 1}.get((a, b), 0),
        lambda a, b: a in {2} or b == 1,
        lambda a, b: len({a, b}),
        lambda a, b: str(a),
    ],
)
def test_arguments_act_as_positions(function):
    assert tabulated(function) == [int(function(a, b)) for a in range(3) for b in range(3)]


def test_one_parent_by_name_and_another_by_position():
    assert tabulated(lambda a, b: (a, b) in {("yes", 1)}) == [0] * 7 + [1, 0]
    assert tabulated(lambda a, b: a in {2} and b in {"maybe"}) == [0] * 7 + [1, 0]
    assert tabulated(lambda a, b: a in {2} or b == "yes") == [0, 0, 1, 0, 0, 1, 1, 1, 1]
    assert tabulated(lambda a: a in {1} or a == "yes", [ANSWERS]) == [0, 1, 1]
    assert tabulated(lambda a: (a in {"yes"}) + (a == 2), [ANSWERS]) == [0, 0, 2]


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda a, b: a in {"yes", 1}, "both by name and by position"),
        (lambda a, b: a == "yess", "did you mean 'yes'"),
        (lambda a, b: "3", "unknown state '3'"),
    ],
)
def test_functions_that_cannot_be_read(function, message):
    with pytest.raises(rp.ModelError, match=message):
        tabulated(function)


def test_a_function_keeps_its_own_errors():
    with pytest.raises(KeyError):
        tabulated(lambda a, b: {"yes": 1}[a])


@pytest.mark.parametrize(
    ("function", "states", "positions"),
    [
        (lambda a: 1, [1, 2, 3], [0, 0, 0]),
        (lambda a: 2 if a == "yes" else 1, [1, 2, 3], [0, 0, 1]),
        (lambda a: a + 1, [1, 2, 3], [0, 1, 2]),
        (lambda a: a, [1, 2, 3], [0, 1, 2]),
        (lambda a: 2 - a, [1, 2, 3], [2, 1, 0]),
        (lambda a: 30 - 10 * a, [10, 20, 30], [2, 1, 0]),
        (lambda a: a == "yes", [True, False], [1, 1, 0]),
    ],
)
def test_numbers_that_a_function_returns(function, states, positions):
    assert tabulated(function, [ANSWERS], states) == positions


def test_doubtful_numbers_in_a_function_get_a_warning():
    with pytest.warns(rp.RippleWarning, match="read as positions"):
        assert tabulated(lambda a: min(a + 1, 2), [ANSWERS], [1, 2, 3]) == [1, 2, 2]
    with pytest.warns(rp.RippleWarning, match="compares the position"):
        assert tabulated(lambda a: a == 1, [[1, 2, 3]]) == [0, 1, 0]
    with pytest.warns(rp.RippleWarning, match="compares the position"):
        tabulated(lambda a: a >= 20, [[10, 20, 30]])


def test_a_warning_points_at_the_line_that_added_the_factor():
    with pytest.warns(rp.RippleWarning, match="unknown state 'never'") as caught:
        tabulated(lambda a: a in ("yes", "never"), [ANSWERS])
    assert {warning.filename for warning in caught} == {__file__}
