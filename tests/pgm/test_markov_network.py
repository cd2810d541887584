"""Markov networks against enumeration and transfer matrices."""

import json
import pickle

import numpy as np
import pytest

import ripple_prob as rp
from ripple_prob import pgm
from ripple_prob.pgm.engines.gibbs import schedule
from tests.pgm.ising import HARD_CORE, bond, enumerated, grid, transfer
from tests.reference import assert_within_errors

ENGINES = ["exact", *(pytest.param(e, marks=pytest.mark.slow) for e in ("sampling", "gibbs"))]
BONDS = {"weak": bond(0.2), "strong": bond(1.0), "opposed": bond(-1.0), "zeros": HARD_CORE}


def mixed():
    """Lags, starts and stops, uneven sizes, a zero, and a variable in no potential."""
    generator = np.random.default_rng(0)
    net = pgm.MarkovNetwork(periods=3)
    for name, size in {"a": 2, "b": 3, "free": 2}.items():
        net.add_variable(name, size)
    net.add_potential(["b", "a"], [0, 1, 2, 3, 4, 5])
    net.add_potential([("a", 2), ("b", 1), "a"], 9 * generator.random((2, 3, 2)))
    net.add_potential(["b"], [1, 2, 7], stop=1)
    net.add_potential([("b", 1), "b"], generator.random((3, 3)), start=2)
    net.add_potential(["a"], [1, 50], start=7)
    return net


def assert_marginals(posterior, net, histories, weights):
    for position, (name, states) in enumerate(net.variables.items()):
        truth = np.tensordot(weights, np.eye(len(states))[histories[:, :, position]], 1)
        assert_within_errors(
            posterior.marginal(name), posterior.stderr(name), truth / weights.sum()
        )


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("kind", BONDS)
@pytest.mark.parametrize(("side", "periods"), [(3, 1), (2, 2)])
def test_grids(side, periods, kind, engine):
    net = grid(side, BONDS[kind], periods=periods)
    samples = 100_000 if engine == "sampling" else None
    posterior = pgm.infer(net, engine=engine, samples=samples, seed=1)
    assert_marginals(posterior, net, *enumerated(net))


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("weights", [bond(0.2), bond(2.5), HARD_CORE])
def test_chains_over_time(weights, engine):
    net = grid(1, weights, field=0.05, periods=30)
    chances, log_total = transfer(weights, 0.05, 30)
    posterior = pgm.infer(net, engine=engine, seed=1)
    assert_within_errors(posterior.marginal("s0_0")["up"], posterior.stderr("s0_0")["up"], chances)
    total = pgm.log_partition(net, engine=engine, seed=1)
    assert total.exact == (engine == "exact")
    assert_within_errors(total, total.stderr or 0, log_total)


@pytest.mark.parametrize("engine", ENGINES)
def test_lags_starts_and_findings(engine):
    net = mixed()
    histories, weights = enumerated(net)
    total = pgm.log_partition(net, engine=engine, seed=1)
    assert_within_errors(total, total.stderr or 0, np.log(weights.sum()))
    findings = {"evidence": {("a", 2): [0.5, 4.0], ("b", 0): "2"}, "do": {("a", 1): "1"}}
    weights *= np.array([0.5, 4.0])[histories[:, 2, 0]]
    weights *= (histories[:, 0, 1] == 2) & (histories[:, 1, 0] == 1)
    assert_marginals(pgm.infer(net, **findings, engine=engine, seed=1), net, histories, weights)
    total = pgm.log_partition(net, **findings, engine=engine, seed=1)
    assert_within_errors(total, total.stderr or 0, np.log(weights.sum()))


@pytest.mark.slow
@pytest.mark.parametrize(("engine", "text"), [("sampling", "worth only"), ("gibbs", "disagree")])
def test_a_poor_sample_warns(engine, text, monkeypatch):
    monkeypatch.setattr(schedule, "_NEEDED_WORK", 0)  # longer chains are stuck too
    with pytest.warns(rp.RippleWarning, match=text) as caught:
        pgm.infer(grid(5, bond(2.5), field=0.01), engine=engine, samples=512, seed=1)
    assert "(potential" not in str(caught[0].message)


@pytest.mark.slow
def test_a_filter_that_loses_the_likely_histories_warns():
    """The spin never flips. All that is up dies out early, though it wins in the end."""
    net = grid(1, np.eye(2), field=0, periods=40)
    net.add_potential(["s0_0"], [1, 0.5], stop=20)
    net.add_potential(["s0_0"], [0.2, 1], start=20)
    with pytest.warns(rp.RippleWarning, match="miss histories that hold about 100%"):
        pgm.infer(net, engine="sampling", seed=1)
    with pytest.warns(rp.RippleWarning, match="miss histories"):
        pgm.probability(net, {("s0_0", 0): "up"}, engine="sampling", seed=1)
    posterior = pgm.infer(net, engine="gibbs", seed=1)
    truth = 1 / (1 + 0.4**20)
    assert_within_errors(posterior.marginal("s0_0")["up"], posterior.stderr("s0_0")["up"], truth)


@pytest.mark.slow
@pytest.mark.parametrize("weights", [bond(0.44), bond(2), HARD_CORE])
def test_the_errors_of_an_estimate_are_its_spread(weights):
    """The grid is too wide for the look-ahead to be exact."""
    net = grid(12, weights, field=0.02).compile()
    truth = pgm.log_partition(net, engine="exact")
    totals = [pgm.log_partition(net, engine="sampling", seed=seed) for seed in range(10)]
    errors = np.array([total.stderr for total in totals])
    assert errors.min() > 1e-6
    assert_within_errors(np.mean(totals), np.linalg.norm(errors) / len(totals), truth)
    assert 0.3 < np.std(totals, ddof=1) / errors.mean() < 3
    assert "sampled" in repr(totals[0])
    assert pickle.loads(pickle.dumps(totals[0])).stderr == totals[0].stderr


@pytest.mark.slow
def test_a_poor_estimate_warns():
    generator = np.random.default_rng(0)
    glass = grid(18, lambda: bond(generator.normal(0, 4)))
    with pytest.warns(rp.RippleWarning, match="runs behind the partition function disagree"):
        pgm.log_partition(glass, engine="sampling", samples=256, seed=1)


@pytest.mark.parametrize("engine", ENGINES)
def test_without_potentials_it_is_the_chance_of_the_evidence(engine):
    model = rp.Model(periods=4, failure=0.1, recovery=0.5)
    model.add_link("port", "plant", forward=0.6)
    seen = {("plant", 3): "disrupted"}
    total = pgm.log_partition(model, evidence=seen, engine=engine, seed=1)
    assert_within_errors(total, total.stderr or 0, np.log(pgm.probability(model, seen)))
    assert pgm.log_partition(model) == 0


def test_weights_beyond_a_float():
    net = pgm.MarkovNetwork(periods=5)
    net.add_variable("a", 2)
    net.add_potential(["a"], [1e300, 3e300])
    assert pgm.log_partition(net) == pytest.approx(5 * np.log(4e300))


def test_a_dbn_takes_potentials_across_periods():
    dbn = pgm.DBN(periods=2)
    dbn.add_variable("a", 2)
    dbn.add_factor("a", pgm.Table([0.25, 0.75]))
    dbn.add_potential([("a", 1), "a"], [[4, 0], [0, 4]])
    assert pgm.infer(dbn).marginal("a")["1"].tolist() == pytest.approx([0.9, 0.9])
    assert pgm.log_partition(dbn) == pytest.approx(np.log(2.5))


def test_potentials_are_kept_as_given():
    weights = np.array([[1.0, 2.0], [3.0, 4.0]])
    net = grid(1, weights, periods=2)
    weights[0, 0] = 9
    potential = net.given_potentials[1]
    assert potential.members == (("s0_0", 1), ("s0_0", 0))
    assert potential.weights.tolist() == [[1, 2], [3, 4]]
    with pytest.raises(ValueError, match="read-only"):
        potential.weights[0, 0] = 9


@pytest.mark.parametrize(
    ("members", "options", "text"),
    [
        ([], {}, "no variable"),
        (["a", ("a", 0)], {}, "twice"),
        ([("a", -1)], {}, "lag of 'a'"),
        (["a"], {"start": 2, "stop": 2}, "stop"),
        (["A"], {}, "did you mean 'a'"),
    ],
)
def test_bad_potentials(members, options, text):
    with pytest.raises(rp.ModelError, match=text):
        mixed().add_potential(members, [1, 2], **options)


def test_answers_show_no_hidden_variable():
    net = mixed()
    posterior = pgm.infer(net)
    assert list(net.variables) == list(pgm.sample(net, 2)) == ["a", "b", "free"]
    assert repr(posterior).startswith("Posterior(3 variables")
    answers = [rp.infer(net).to_dict(), pgm.most_probable(net), pgm.markov_blanket(net, ("a", 2))]
    assert "potential" not in json.dumps(answers, default=repr)
    with pytest.raises(rp.ScenarioError, match=r"expected one of 'a', 'b', 'free'$"):
        posterior.marginal(net.potentials[0])


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("query", [pgm.infer, pgm.log_partition, pgm.most_probable])
@pytest.mark.parametrize("is_the_model_at_fault", [False, True])
def test_errors_show_no_hidden_variable(engine, query, is_the_model_at_fault):
    net = grid(1, HARD_CORE, periods=3)
    evidence = {("s0_0", 0): "up"}
    net.add_potential(["s0_0"], [0, 1], start=1, stop=None if is_the_model_at_fault else 2)
    with pytest.raises(rp.ImpossibleEvidenceError) as raised:
        query(net, evidence={} if is_the_model_at_fault else evidence, engine=engine, seed=1)
    for leak in ("(potential", "=met", "observation the potential"):
        assert leak not in str(raised.value)
