"""Inputs that do nothing get a warning."""

import shlex

import numpy as np
import pytest

import ripple_prob as rp
from tests.analysis.helpers import pair, warnings_of
from tests.paths import ADVICE

FIGURES = shlex.split("--periods 12 --forward 0.3 --failure 0.01 --recovery 0.5 --value 100")

pytestmark = pytest.mark.filterwarnings("ignore::ripple_prob.errors.RippleWarning")


def test_days_taken_for_periods(cli):
    columns = ["--column", "customer=Plant", "--column", "lag=Lead time (days)"]
    assert "a lag of 45" in cli.run("check", ADVICE / "days.csv", *FIGURES, *columns).stderr


@pytest.mark.parametrize(("lag", "buffer"), [(5, 0), (6, 0), (1, 4), (1, 5), (0, 5), (3, 3)])
def test_a_link_is_called_idle_just_when_it_is(lag, buffer):
    model = pair(lag=lag, buffer=buffer)
    model.update_firm("a", initial=1)
    alone = pair(forward=0)
    idle = np.allclose(rp.infer(model).capacity.loc["b"], rp.infer(alone).capacity.loc["b"])
    assert ("past the horizon" in warnings_of(model)) == idle


def test_step_without_rates_offers_the_shorter_chain():
    assert "[[0.9686, 0.0314], [0.0941, 0.9059]]" in warnings_of(
        rp.load(ADVICE / "step_ignored.yaml")
    )
    assert warnings_of(rp.Model.from_dict({**pair().to_dict(), "step": 1})) == ""
    with_rates = rp.Model(3, step=0.1)
    with_rates.add_firm("a", rates=[[0, 1], [2, 0]])
    assert warnings_of(with_rates) == ""


@pytest.mark.parametrize(
    ("addition", "text"),
    [
        ({"changes": [{"period": 9, "failure": 0.5}]}, "starts in period 9"),
        ({"changes": [{"period": 0, "until": 0, "failure": 0.5}]}, "drawn from 'initial'"),
        ({"firms": [{"name": "a", "discretization": "exact"}]}, "'discretization' does nothing"),
        ({"firms": [{"name": "a", "role": "hazard"}]}, "can set off the hazard"),
        (
            {"scenarios": [{"name": "s", "links": [{"supplier": "a", "customer": "b", "lag": 7}]}]},
            "under 's', link 'a' -> 'b' has a lag of 7",
        ),
    ],
)
def test_other_idle_inputs(addition, text):
    assert text in warnings_of(rp.Model.from_dict(pair().to_dict() | addition, backward=0.05))


def test_a_flag_that_nothing_takes_is_noted(tmp_path):
    (tmp_path / "links.csv").write_text("supplier,customer,forward\na,b,0.5\n")
    assert "forward=0.3 is not used" in rp.load(tmp_path / "links.csv", forward=0.3).notes[0]
