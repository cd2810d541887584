"""Ranges in generated and rewired networks."""

import numpy as np
import pytest

import ripple_prob as rp
from ripple_prob.model.unknowns import Unknowns

FIRMS = {"supplier": 4, "retailer": 8}


@pytest.mark.parametrize("guess", ["0.1..0.3", rp.Range(0.1, 0.3)])
def test_a_generator_keeps_ranges(guess):
    by_role = {"supplier": {"failure": guess}, "retailer": {"failure": 0.2}}
    model = rp.networks.random(FIRMS, links=14, seed=1, forward=guess, by_role=by_role)
    assert model.to_dict()["defaults"] == {"forward": "0.1..0.3"}
    assert model.firms["failure"].tolist() == ["0.1..0.3"] * 4 + [0.2] * 8


def test_generate_writes_ranges(cli, tmp_path):
    path = tmp_path / "net.yaml"
    cli.text("generate", "assembly", "--firms", 7, "--set", "lag=1..3", "-o", path)
    assert rp.load(path).to_dict()["defaults"] == {"lag": "1..3"}


def test_rewiring_stretches_a_range_of_costs_as_it_does_a_cost():
    def rewired(cost):
        model = rp.networks.random(FIRMS, links=14, seed=1, coordinates=10, cost=cost)
        return rp.networks.rewire(model, 1, seed=1)

    costs = rewired(2).links["cost"].to_numpy()
    unknowns = Unknowns(rewired("1..3"))
    assert len(set(costs)) > 1
    assert len(unknowns) == 1
    figures = [use.guess.figures for use in unknowns.uses if use.owner]
    np.testing.assert_allclose(figures, np.outer(costs, [0.5, 1.5]))
