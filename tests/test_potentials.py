"""Potentials are part of the model, however it is asked."""

import itertools

import numpy as np
import pandas as pd
import pytest

import ripple_prob as rp
from ripple_prob import pgm
from ripple_prob.analysis.network_inference import infer_network
from tests.reference import assert_within_errors

CHAIN = np.array([[0.8, 0.2], [0.3, 0.7]])
WEIGHTS = np.array([1.0, 5.0])


def weighted(periods=1):
    dbn = pgm.DBN(periods)
    dbn.add_variable("a", ["no", "yes"])
    dbn.add_potential(["a"], WEIGHTS)
    dbn.add_factor("a", pgm.Table(CHAIN, [("a", 1)]), start=1)
    return dbn


def enumerated(periods, likelihoods):
    """[period, state], not normalised."""
    totals = np.zeros((periods, 2))
    for history in itertools.product(range(2), repeat=periods):
        weight = WEIGHTS[list(history)].prod() * CHAIN[history[:-1], history[1:]].prod()
        for period, likelihood in likelihoods.items():
            weight *= likelihood[history[period]]
        totals[range(periods), history] += weight
    return totals


def test_a_compiled_network_keeps_its_potentials():
    network = weighted().compile()
    assert pgm.infer(network).marginal("a")["yes"][0] == pytest.approx(5 / 6)
    assert pgm.infer(network).log_evidence == 0
    assert pgm.infer(network, evidence={"a": "no"}).log_evidence == pytest.approx(np.log(1 / 6))
    assert infer_network(network, None).to_dict() == rp.infer(weighted()).to_dict()


@pytest.mark.parametrize("engine", ["exact", "sampling"])
@pytest.mark.parametrize("seen", [{}, {1: [0.9, 0.1], 3: [0.6, 0.2]}])
def test_filtering_heeds_later_potentials(seen, engine):
    evidence = {("a", period): likelihood for period, likelihood in seen.items()}
    posterior = pgm.infer(weighted(5), evidence=evidence, filtering=True, engine=engine, seed=1)
    for period in range(5):
        truth = enumerated(5, {t: each for t, each in seen.items() if t <= period})[period]
        assert_within_errors(
            posterior.marginal("a").loc[period],
            posterior.stderr("a").loc[period],
            truth / truth.sum(),
        )
    if engine == "exact":
        chance = enumerated(5, seen).sum() / enumerated(5, {}).sum()
        assert posterior.log_evidence == pytest.approx(np.log(chance))


@pytest.mark.parametrize("kind", ["evidence", "do"])
def test_a_potential_is_no_variable(kind):
    with pytest.raises(rp.ScenarioError, match="unknown variable"):
        pgm.infer(weighted(), **{kind: {("(potential 1)", range(1)): "unmet"}})


def test_two_keys_for_one_cell():
    both = pgm.infer(weighted(), evidence={"a": [0.5, 0.1], ("a", 0): [0.4, 0.1]})
    assert both.marginal("a")["yes"][0] == pytest.approx(0.05 / 0.25)
    with pytest.raises(rp.ScenarioError, match="forced to both 'no' and 'yes'"):
        pgm.infer(weighted(), do={"a": "no", ("a", 0): "yes"})


@pytest.mark.parametrize("export", [rp.to_pgmpy, rp.to_pomegranate])
def test_no_export_drops_a_potential(export):
    for network in (weighted(), weighted().compile()):
        with pytest.raises(rp.OptionError, match="potentials"):
            export(network)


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
