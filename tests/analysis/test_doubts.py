"""Every command passes on the doubts about its model, and sound models raise none."""

import pytest

import ripple_prob as rp
from tests.analysis.helpers import QUAKE, warnings_of

COMMANDS = [
    ["check"],
    ["check", "--cross-check"],
    ["infer"],
    ["rank"],
    ["compare"],
    ["paths", "--target", "b"],
    ["influence", "--target", "b"],
    ["diagnose", "--evidence", "b@3=disrupted"],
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


@pytest.mark.slow
@pytest.mark.parametrize("command", COMMANDS, ids=" ".join)
def test_every_command_warns(cli, tmp_path, command):
    (tmp_path / "model.yaml").write_text(DOUBTFUL)
    said = " ".join(cli.json(*command, tmp_path / "model.yaml", "--seed", 1)["warnings"])
    for text in ("past the horizon", "step 0.5 does nothing", "sustain itself"):
        assert text in said


@pytest.mark.slow
@pytest.mark.parametrize("name", ["ebike", "two_sources", "retail"])
def test_the_bundled_models_are_sound(name):
    assert warnings_of(rp.example(name)) == ""


def test_a_mean_that_hangs_on_an_undrawn_cause_says_so():
    with pytest.warns(rp.RippleWarning, match="'quake' fails too rarely"):
        rp.infer(rp.load(QUAKE), engine="sampling", seed=1)
