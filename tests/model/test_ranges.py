"""The text of a range, alone and within lists and matrices."""

import copy
import pickle

import numpy as np
import pytest
from scipy import stats

import ripple_prob as rp
from ripple_prob.model.ranges import as_range, scaled


def firm_with(**fields):
    model = rp.Model(period_length="week")
    model.add_firm("a", **fields)
    (name,) = fields
    return model.firm_columns.get(0, name)


@pytest.mark.parametrize(
    ("text", "figures", "name"),
    [
        ("0.3..0.9", (0.3, 0.9), None),
        (" .3 .. .5 .. 1 ", (0.3, 0.5, 1), None),
        ("7..90%", (0.07, 0.9), None),
        ("-2e3..1e-2", (-2000, 0.01), None),
        ("0..1 as  the port as such", (0, 1), "the port as such"),
    ],
)
def test_text_is_read_and_written_back(text, figures, name):
    for guess in (as_range(text, "x"), as_range(str(as_range(text, "x")), "x")):
        assert (guess.figures, guess.name) == (figures, name)


def test_a_range_is_the_mean_of_its_distribution():
    assert rp.Range(0.3, 0.9) == 0.6
    pert = stats.beta(1 + 4 * 1 / 8, 1 + 4 * 7 / 8, loc=2, scale=8)
    assert rp.Range(2, 3, 10) == pytest.approx(pert.mean())


@pytest.mark.parametrize(("text", "figures"), [("2..6w", (2, 6)), ("7d..2..3 weeks", (1, 2, 3))])
def test_durations_become_periods(text, figures):
    assert firm_with(recovery_time=text).figures == figures


def test_a_range_without_width_is_a_number():
    assert type(firm_with(failure="0.5..0.5")) is float


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"failure": "0.9..0.3"}, "expected least..most"),
        ({"failure": "0..0.9..0.3"}, "expected least..most"),
        ({"failure": "0..0.1..0.2..0.3"}, "expected least..most"),
        ({"failure": "0.3.."}, "expected a number, or least..most"),
        ({"failure": "0.3...0.9"}, "expected a number, or least..most"),
        ({"failure": "0.3-0.9"}, "a range is written"),
        ({"failure": "0.3…0.9"}, "a range is written"),
        ({"failure": "0.3..90%"}, "% on every figure or on none"),
        ({"failure": "30..90"}, "each end to be a number from 0 to 1"),
        ({"failure": "1..2w"}, "expected a plain number"),
        ({"value": "1..1e999"}, "expected least..most"),
        ({"recovery_time": "2 to 6 weeks"}, "a range is written"),
        ({"recovery_time": "2w..6"}, "a unit on the last figure too"),
        ({"recovery_time": "2..6 kg"}, "a duration such as"),
        ({"transition": [[0.5, "0..1.5"], [0, 1]]}, "row 1, column 2: found 0..1.5"),
        ({"transition": [[0.5, "0..0.5"], [0, 1]]}, "at the means of its ranges"),
        ({"initial": [0.2, "0..0.8", "0..0.8"]}, "can add up to more than 1"),
        ({"rates": [[0, "-1..3"], [1, 0]]}, "row 1, column 2: found -1..3"),
    ],
)
def test_a_wrong_range_is_refused_with_its_place(fields, message):
    with pytest.raises(rp.ModelError, match=f"firm 'a', {next(iter(fields))}.*{message}"):
        firm_with(**fields)


@pytest.mark.parametrize("figures", [(), (1,), (2, 1), (0, float("nan")), ("0", "1")])
def test_the_class_refuses_what_is_no_range(figures):
    with pytest.raises(rp.ModelError, match="range: found"):
        rp.Range(*figures)


@pytest.mark.parametrize("copied", [copy.deepcopy, lambda own: pickle.loads(pickle.dumps(own))])
def test_copies_keep_their_ranges(copied):
    guess = copied(rp.Range(1, 2, 4, name="x", whole=True))
    assert (str(guess), guess.whole) == ("1..2..4 as x", True)
    matrix = copied(firm_with(transition=[[0.75, "0..0.5"], [0, 1]]))
    assert {at: str(own) for at, own in matrix.ranges.items()} == {(0, 1): "0..0.5"}


def test_scaling_keeps_a_ranges_own_name():
    assert str(scaled(rp.Range(1, 3, name="x"), 2, "y")) == "2..6 as x"
    assert str(scaled(rp.Range(1, 3), 2, "y")) == "2..6 as y"


def test_the_other_entries_of_a_row_take_up_the_rest():
    initial = firm_with(initial=[0.6, 0.2, "0..0.4"])
    np.testing.assert_allclose(initial.with_values([0.4]), [0.45, 0.15, 0.4])
    all_ranged = firm_with(initial=["0.2..0.8", "0.2..0.8"])
    np.testing.assert_allclose(all_ranged.with_values([0.2, 0.6]), [0.25, 0.75])
