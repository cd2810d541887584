"""Inputs that do nothing, or too much, get a warning; sound ones get none."""

from pathlib import Path

import numpy as np
import pytest

import ripple_prob as rp

ADVICE = Path(__file__).parent / "advice"
FIGURES = [
    "--periods",
    "12",
    "--forward",
    "0.3",
    "--failure",
    "0.01",
    "--recovery",
    "0.5",
    "--value",
    "100",
]
SEEN = ["--evidence", "b@3=disrupted"]
COMMANDS = [
    ["check"],
    ["check", "--cross-check"],
    ["infer"],
    ["rank"],
    ["compare"],
    ["paths", "--target", "b"],
    ["influence", "--target", "b"],
    ["diagnose", *SEEN],
    ["sensitivity"],
    ["tail-risk"],
    ["mitigate"],
    ["report"],
    ["propagation"],
    ["study", "--vary", "failure=0.1,0.2"],
    ["invest", "--focal", "b"],
    ["robustness", "--deliveries"],
    ["cascade", "--period", "3", "--samples", "200"],
]
DOUBTFUL = """
periods: 6
step: 0.5
defaults: {failure: 0.1, recovery: 0.3, forward: 1}
firms: [{name: a, supply: 1}, {name: b, demand: 1}, {name: c}]
links: [{supplier: a, customer: b, backward: 1}, {supplier: c, customer: b, lag: 2, buffer: 4}]
scenarios: [{name: fire, do: [{firm: a, period: 4, state: disrupted}]}]
budget: 1
options: [{name: faster, cost: 1, firms: [{name: b, recovery: 0.4}]}]
"""

pytestmark = pytest.mark.filterwarnings("ignore::ripple_prob.errors.RippleWarning")


def warnings_of(model):
    return " ".join(rp.check(model).warnings)


def pair(**link):
    model = rp.Model(6, failure=0.1, recovery=0.5, forward=0.5)
    model.add_link("a", "b", **link)
    return model


@pytest.mark.parametrize("command", COMMANDS, ids=" ".join)
def test_every_command_warns(cli, tmp_path, command):
    (tmp_path / "model.yaml").write_text(DOUBTFUL)
    said = " ".join(cli.json(*command, tmp_path / "model.yaml", "--seed", 1)["warnings"])
    for text in ("past the horizon", "step 0.5 does nothing", "sustain itself"):
        assert text in said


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


@pytest.mark.parametrize(("backward", "lasts"), [(0, False), (0.003, False), (0.1, True)])
def test_an_outage_that_sustains_itself(public_data, backward, lasts):
    figures = {"forward": 0.5, "backward": backward, "recovery": 0.5}
    model = rp.load(public_data / "willems/10_links.csv", periods=12, **figures)
    assert ("sustain itself" in warnings_of(model)) == lasts
    model.periods = 104
    later = rp.infer(model, do={("Manuf_0001", 0): "disrupted"}, seed=1).health.iloc[-1]
    assert (later < 57) == lasts


def test_a_loop_that_dies_out_and_a_firm_that_never_recovers_are_not_blamed():
    assert warnings_of(pair(forward=0.7, backward=0.5)) == ""
    model = pair(backward=0.3)
    model.update_firm("a", recovery=0)
    assert warnings_of(model) == ""


@pytest.mark.parametrize("name", ["ebike", "two_sources", "retail"])
def test_the_bundled_models_are_sound(name):
    assert warnings_of(rp.example(name)) == ""
