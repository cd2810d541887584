"""The unknowns of a model, and the figures at their quantiles."""

import pickle

import numpy as np
import pytest
from scipy import stats

import ripple_prob as rp
from ripple_prob.model.unknowns import Unknowns, has_ranges

MIDPOINTS = (np.arange(600)[:, None] + 0.5) / 600


def values_of(**link):
    model = rp.Model(periods=2, period_length="week")
    model.add_link("a", "b", **link)
    return Unknowns(model).values(MIDPOINTS)[:, 0]


def test_pert_is_the_beta_distribution_with_its_mean():
    values = values_of(forward="0.1..0.2..0.9")
    assert values == pytest.approx(stats.beta(1.5, 4.5, loc=0.1, scale=0.8).ppf(MIDPOINTS[:, 0]))
    assert values.mean() == pytest.approx(rp.Range(0.1, 0.2, 0.9), abs=1e-4)


@pytest.mark.parametrize(
    ("link", "counts"),
    [
        ({"lag": "1..3"}, [0, 200, 200, 200]),
        ({"buffer": "0..2"}, [200, 200, 200]),
        ({"lag": "0.25..1.75"}, [0, 500, 100]),  # what takes any time takes a period
        ({"buffer": "0.5..2.5"}, [150, 300, 150]),  # a push counts only whole periods of stock
    ],
)
def test_whole_periods(link, counts):
    assert np.bincount(values_of(**link).astype(int)).tolist() == counts


def test_every_kind_of_place_is_filled():
    def built(figure):
        model = rp.Model(periods=4, forward=figure(0.25, 0.5))
        model.add_firm("a", rates=[[0, figure(1, 2)], [3, 0]], value=figure(5, 6))
        model.add_link("a", "b", lag=figure(1, 2))
        model.add_change(1, failure=[0.5, figure(0, 0.25)])
        return model, rp.Scenario(firms=[{"name": "a", "initial": figure(0, 0.5)}])

    model, scenario = built(lambda low, high: f"{low}..{high}")
    unknowns = pickle.loads(pickle.dumps(Unknowns(model, [scenario])))
    assert len(unknowns) == 6
    for quantile, end in enumerate([min, max]):
        drawn, (edits,) = unknowns.at(np.full(6, quantile))
        plain, plain_edits = built(end)
        assert (drawn.to_dict(), edits.to_dict()) == (plain.to_dict(), plain_edits.to_dict())
        assert not has_ranges(drawn, [edits])


def test_the_plain_entries_of_a_row_take_up_the_rest():
    model = rp.Model(periods=1)
    model.add_firm("a", initial=[0.6, 0.2, "0..0.4"])
    drawn, _ = Unknowns(model).at(np.ones(1))
    assert drawn.to_dict()["firms"][0]["initial"] == pytest.approx([0.45, 0.15, 0.4])


def test_a_number_replaces_a_range_even_if_it_is_its_mean():
    model = rp.Model(periods=1)
    model.add_firm("a", value="0..2")
    model.update_firm("a", value=1)
    assert not has_ranges(model)


def test_dots_in_a_name_or_a_span_are_no_range():
    model = rp.Model(periods=4, role="1..2")
    model.add_link("1..2", "b", part="3..4")
    edit = {"supplier": "1..2", "customer": "b", "part": "3..4"}
    assert not has_ranges(model, [rp.Scenario(links=[edit], outages="b@1..2")])


def test_a_model_of_the_first_format_leaves_it_for_a_range():
    model = rp.Model.from_dict({"format": 1, "firms": [{"name": "a", "recovery": "0.1..0.2"}]})
    assert model.to_dict()["format"] == 2
