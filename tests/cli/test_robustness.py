"""The commands `robustness` and `generate`."""

import pytest


@pytest.mark.slow
def test_rewiring_delivers_more_under_attack(cli):
    attack = "--attack degree --role distributor --steps 2 --samples 4 --seed 1"
    design = "--rewire 0.5 --max-distance 300 --profit 10"
    answer = cli.json("robustness", "example:retail", *attack.split(), *design.split())
    assert answer["benefit"][2]["extra_units"] > 0


def test_a_profit_needs_a_second_design(cli):
    flags = "--attack named --remove distributor_1 --profit 10"
    said = cli.error("robustness", "example:retail", *flags.split())
    assert "there is 1 design; see --rewire and --compare" in said


def test_a_limit_on_distance_needs_coordinates(cli, tmp_path):
    rewiring = "robustness example:ebike --rewire 0.5 --max-distance 3"
    assert "needs coordinates" in cli.error(*rewiring.split())
    generating = "generate random --firms 9 --links 9 --set max_distance=3"
    assert "needs coordinates" in cli.error(*generating.split(), "-o", tmp_path / "n.yaml")


@pytest.mark.parametrize(
    ("cost", "message"),
    [(-1, "cost: found -1"), (1, "no firm has a 'demand'"), (1, "--column demand=HEADER")],
)
def test_a_model_that_can_have_no_flow(cli, tmp_path, cost, message):
    (tmp_path / "m.yaml").write_text(
        f"firms: [{{name: a, supply: 1}}, b]\nlinks: [{{supplier: a, customer: b, cost: {cost}}}]\n"
    )
    assert message in cli.error("robustness", tmp_path / "m.yaml")
