"""Exchange with pgmpy, checked by its own answers.

pgmpy is imported inside the tests, so that a quick run does not wait for it.
"""

import numpy as np
import pytest

import ripple_prob as rp
from tests.io.exchange.oracle import eliminated
from tests.reference import assert_within_errors, cases

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::FutureWarning")]
CASES = cases("infer")
PLANT = "Müller, Söhne & Co"


def plant_with_twelve_suppliers():
    """Two of them are alternatives, and one has no lag."""
    model = rp.Model(3, initial=0.2, failure=0.05, recovery=0.5, forward=0.4)
    for number in range(12):
        part = "p" if number < 2 else None
        lag = 0 if number == 5 else 1
        model.add_link(f"S{number}", PLANT, part=part, lag=lag)
    return model


@pytest.mark.parametrize("name", CASES)
def test_pgmpy_gets_the_reference_answers(name):
    model = rp.Model.from_dict(CASES[name]["model"])
    scenario = {"do": CASES[name]["scenario"].get("do", [])}
    exported = rp.to_pgmpy(model, scenario=scenario)
    ours = rp.infer(model, scenario=scenario)
    last = model.periods - 1
    assert exported.network.check_model()
    for firm in model.names:
        theirs = eliminated(exported.network, exported.node(firm, last))
        np.testing.assert_allclose(theirs, ours.marginals.loc[(firm, last)], atol=1e-12)
    for firm in ours.service.index.unique("firm"):
        theirs = eliminated(exported.network, exported.node(firm, last, "service"))
        np.testing.assert_allclose(theirs, ours.service.loc[(firm, last)])


@pytest.mark.parametrize("kind", ["bayesian", "markov", "dynamic"])
def test_a_wide_node_goes_out_decomposed_and_comes_back(kind):
    model = plant_with_twelve_suppliers()
    exported = rp.to_pgmpy(model, kind)
    tables = exported.network.get_factors() if kind == "markov" else exported.network.cpds
    assert exported.network.check_model()
    assert max(table.values.size for table in tables) <= 8

    back = rp.infer(rp.from_pgmpy(exported.network, periods=3))
    if kind == "dynamic":
        name, _ = exported.node(PLANT)
        marginals = back.marginal(name)
    else:
        marginals = [back.marginal(exported.node(PLANT, period)).iloc[0] for period in range(3)]
    np.testing.assert_allclose(marginals, rp.infer(model).marginals.loc[PLANT].to_numpy())


def test_a_dynamic_network_is_refused_where_pgmpy_cannot_hold_it():
    with pytest.raises(rp.ModelError, match="reaches back more than one period"):
        rp.to_pgmpy(rp.example("two_sources"), "dynamic")


def test_pgmpys_own_dynamic_network():
    from pgmpy.factors.discrete import TabularCPD
    from pgmpy.models import DynamicBayesianNetwork

    chain = np.array([[0.7, 0.3], [0.1, 0.9]])
    sensor = np.array([[0.8, 0.2], [0.4, 0.6]])
    dynamic = DynamicBayesianNetwork([(("x", 0), ("y", 0)), (("x", 0), ("x", 1))])
    dynamic.add_cpds(
        TabularCPD(("x", 0), 2, [[0.5], [0.5]]),
        TabularCPD(("x", 1), 2, chain.T, [("x", 0)], [2]),
        TabularCPD(("y", 0), 2, sensor.T, [("x", 0)], [2]),
    )
    answer = rp.infer(rp.from_pgmpy(dynamic, periods=4))
    expected = [0.5, 0.5] @ np.linalg.matrix_power(chain, 3) @ sensor
    np.testing.assert_allclose(answer.marginal("y").loc[3], expected)


def test_pgmpys_own_markov_network():
    from pgmpy.factors.discrete import DiscreteFactor
    from pgmpy.models import DiscreteMarkovNetwork

    ring = DiscreteMarkovNetwork(["ab", "bc", "cd", "da"])
    random = np.random.default_rng(0)
    for pair in ring.edges:
        ring.add_factors(DiscreteFactor(list(pair), [3, 3], 50 * random.random(9)))
    dbn = rp.from_pgmpy(ring)
    expected = eliminated(ring, "a", {"c": 2})
    for engine in ("exact", "sampling"):
        answer = rp.infer(dbn, evidence={"c": "2"}, engine=engine, seed=1)
        rows = answer.marginals.loc["a"]
        assert_within_errors(rows["probability"], rows.get("probability_stderr", 0), expected)
        assert list(answer.to_dict()["marginals"]) == list("abcd")
    log_evidence = rp.infer(dbn, evidence={"c": "2"}).log_evidence
    assert np.exp(log_evidence) == pytest.approx(eliminated(ring, "c")[2])


def test_states_listed_in_another_order_by_a_child():
    from pgmpy.factors.discrete import TabularCPD
    from pgmpy.models import DiscreteBayesianNetwork

    network = DiscreteBayesianNetwork(["ab"])
    network.add_cpds(
        TabularCPD("a", 2, [[0.9], [0.1]], state_names={"a": ["no", "yes"]}),
        TabularCPD("b", 2, [[0, 1], [1, 0]], ["a"], [2], {"a": ["yes", "no"], "b": ["no", "yes"]}),
    )
    assert rp.infer(rp.from_pgmpy(network)).marginal("b").loc[0, "yes"] == pytest.approx(0.1)
