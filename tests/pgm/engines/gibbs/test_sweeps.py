"""The chains against enumeration and the exact engine, where simpler samplers go wrong."""

import itertools
import subprocess
import sys

import numpy as np
import pytest

import ripple_prob as rp
from benchmarks.hard_models import KINDS, hard_case
from ripple_prob import pgm
from ripple_prob.pgm.engines.gibbs import schedule
from ripple_prob.pgm.engines.gibbs.past import forget_pasts
from tests.paths import ROOT
from tests.pgm.engines.models import DOWN, UP
from tests.pgm.networks import every_kind_of_factor
from tests.reference import Enumeration, assert_marginals, assert_within_errors, random_model
from tests.seeds import seeds


def assert_as_exact(dbn, evidence, **more):
    truth = pgm.infer(dbn, evidence=evidence, engine="exact", **more)
    sampled = pgm.infer(dbn, evidence=evidence, engine="gibbs", seed=1, **more)
    assert sampled.method.engine == "gibbs"
    assert_within_errors(sampled.probabilities, sampled.errors, truth.probabilities)
    assert np.abs(sampled.probabilities - truth.probabilities).max() < 0.04


@pytest.mark.parametrize("seed", seeds(60))
def test_any_model_with_reports_on_its_last_period(seed):
    """The last period is reported on, so that the chains cover every cell."""
    document, scenario = random_model(seed)
    generator = np.random.default_rng(seed)
    for firm in document["firms"]:
        likelihood = (0.05 + generator.random(len(document["states"]))).tolist()
        report = {"firm": firm["name"], "period": document["periods"] - 1, "likelihood": likelihood}
        scenario["evidence"].append(report)
    truth = Enumeration(document, scenario)
    model = rp.Model.from_dict(document)
    if not truth.evidence:
        with pytest.raises(rp.ImpossibleEvidenceError):
            rp.infer(model, scenario=scenario, engine="gibbs")
        return
    assert_marginals(
        rp.infer(model, scenario=scenario, engine="gibbs", seed=seed), truth.marginals()
    )


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(2))
def test_strong_links_and_rare_failures(kind, seed):
    model, evidence = hard_case(kind, seed)
    truth = rp.infer(model, evidence=evidence, engine="exact")
    result = rp.infer(model, evidence=evidence, engine="gibbs", seed=seed)
    gaps = (result.marginals - truth.marginals).abs()
    assert gaps.max(axis=None) < 0.05
    # A state with a chance of 1e-3 may be missing from all chains, and its error is then too small.
    assert (gaps <= 4.5 * result.stderr + 1e-3).all(axis=None)
    assert_within_errors(result.teu, result.teu_stderr, truth.teu)


@pytest.mark.slow
def test_95_percent_intervals_cover_95_percent():
    covered = []
    totals = []
    for seed in range(40):
        model, evidence = hard_case(["weak links", "a rare, lasting hazard"][seed % 2], seed)
        truth = rp.infer(model, evidence=evidence, engine="exact")
        result = rp.infer(model, evidence=evidence, engine="gibbs", seed=seed)
        in_doubt = truth.marginals[DOWN].between(0.02, 0.98)
        gaps = (result.marginals - truth.marginals).abs()[DOWN]
        covered += (gaps <= 1.96 * result.stderr[DOWN])[in_doubt].tolist()
        totals.append(abs(result.teu - truth.teu) <= 1.96 * result.teu_stderr)
    assert 0.93 < np.mean(covered) < 0.98
    assert np.mean(totals) > 0.85


def test_two_rare_causes_trade_places_through_certain_links():
    """No history with both causes or neither lies between them, and the odds are their priors'."""
    model = rp.Model(6, failure=0, recovery=1, forward=1)
    model.add_firm("a", initial=1e-9)
    model.add_firm("b", initial=3e-9)
    for route in (["a", "a1", "a2", "plant"], ["b", "b1", "b2", "plant"]):
        for supplier, customer in itertools.pairwise(route):
            model.add_link(supplier, customer)
    result = rp.infer(model, evidence={("plant", 3): DOWN}, engine="gibbs", seed=1)
    assert result.stderr.loc[("b", 0), DOWN] < 0.02
    assert_within_errors(
        result.marginals.loc[("b", 0), DOWN], result.stderr.loc[("b", 0), DOWN], 0.75
    )


@pytest.mark.slow
@pytest.mark.parametrize("seen", [UP, DOWN])
def test_a_hub_of_2000_suppliers(seen):
    """Half of them are down, so the chance that none pushes underflows."""
    model = rp.Model(2, initial=0.5, recovery=0.5, forward=0.9 if seen == UP else 1e-4)
    model.add_firm("hub", initial=0)
    for supplier in range(2000):
        model.add_link(supplier, "hub")
    result = rp.infer(model, evidence={("hub", 1): seen}, engine="gibbs", seed=1)
    if seen == UP:
        truth = 0.05 / 0.55
    else:
        others_miss = (1 - 0.5e-4) ** 1999
        truth = 0.5 * (1 - (1 - 1e-4) * others_miss) / (1 - (1 - 0.5e-4) * others_miss)
    at_start = result.marginals[DOWN].drop("hub").xs(0, level="period")
    assert at_start.mean() == pytest.approx(truth, abs=1e-5)


@pytest.mark.slow
def test_one_supplier_of_2000_customers():
    model = rp.Model(2, failure=0.1, recovery=0.5, forward=0.5)
    model.add_firm("port", initial=0.5)
    for customer in range(2000):
        model.add_link("port", customer)
    down = 578  # close to where both explanations are equally good
    evidence = {(customer, 1): DOWN if customer < down else UP for customer in range(2000)}
    result = rp.infer(model, evidence=evidence, engine="gibbs", seed=1)
    odds = np.exp(down * np.log(0.55 / 0.1) + (2000 - down) * np.log(0.45 / 0.9))
    assert result.marginals.loc[("port", 0), DOWN] == pytest.approx(odds / (1 + odds), abs=1e-6)


@pytest.mark.slow
def test_one_supplier_of_two_parts_with_different_lags_and_buffers():
    model = rp.Model(9, failure=0.15, recovery=0.3)
    model.add_link("a", "b", part="x", forward=0.7, lag=1, buffer=1)
    model.add_link("a", "b", part="y", forward=0.5, lag=3, buffer=2)
    model.add_link("c", "b", part="y", forward=0.5, backward=0.2)
    model.add_change(4, failure=0.4, firm="a")
    evidence = {("b", 3): UP, ("b", 6): DOWN, ("b", 7): DOWN, ("b", 8): UP}
    given = {"evidence": evidence, "do": {("c", 2): DOWN}}
    truth = rp.infer(model, engine="exact", **given).marginals
    assert_marginals(rp.infer(model, engine="gibbs", seed=1, **given), truth.to_numpy())


def test_a_general_network_with_every_kind_of_factor():
    assert_as_exact(every_kind_of_factor(), {("alarm", 3): "1", ("delay", 2): "0"})


@pytest.mark.slow
def test_filtering():
    evidence = {("alarm", 1): "1", ("alarm", 3): "1", ("delay", 2): "0"}
    assert_as_exact(every_kind_of_factor(), evidence, filtering=True)


def test_an_observed_parity():
    """Every single change of a parent is impossible."""
    dbn = pgm.DBN()
    for name, chance in zip("abc", (0.2, 0.5, 0.7), strict=True):
        dbn.add_variable(name, 2)
        dbn.add_factor(name, pgm.Table([1 - chance, chance]))
    dbn.add_variable("parity", 2)
    dbn.add_factor("parity", pgm.Deterministic(lambda a, b, c: (a + b + c) % 2, ["a", "b", "c"]))
    assert_as_exact(dbn, {"parity": "0"})


@pytest.mark.slow
def test_a_markov_network():
    dbn = pgm.DBN()
    for name in "abcd":
        dbn.add_variable(name, 3)
    for pair in ("ab", "bc", "cd", "da"):
        dbn.add_potential(list(pair), 1 + 4 * np.eye(3) + np.arange(3))
    assert_as_exact(dbn, {"a": "0"})


@pytest.mark.slow
@pytest.mark.parametrize("name", ["asia", "alarm", "insurance"])
def test_standard_networks_with_their_leaves_observed(public_data, name):
    dbn = rp.load(public_data / "networks" / f"{name}.bif")
    network = dbn.compile()
    leaves = network.names[network.graph.sum(axis=1) == 0]
    likeliest = pgm.infer(dbn, engine="exact")
    assert_as_exact(dbn, {leaf: likeliest.marginal(leaf).loc[0].idxmax() for leaf in leaves})


@pytest.mark.slow
def test_chains_that_disagree_say_so(monkeypatch):
    """Forty bits that must all be equal: no move crosses from all 0 to all 1."""
    dbn = pgm.DBN()
    bits = [f"bit {number}" for number in range(40)]
    evidence = {}
    for name in bits:
        dbn.add_variable(name, 2)
        dbn.add_factor(name, pgm.Table([0.5, 0.5]))
    for first, second in itertools.pairwise(bits):
        dbn.add_variable(f"{first} = next", 2)
        dbn.add_factor(
            f"{first} = next", pgm.Table([[0, 1], [1, 0], [1, 0], [0, 1]], [first, second])
        )
        evidence[f"{first} = next"] = "1"
    monkeypatch.setattr(schedule, "_NEEDED_WORK", 0)
    with pytest.warns(rp.RippleWarning, match="the chains disagree about 40 hidden states"):
        posterior = pgm.infer(dbn, evidence=evidence, engine="gibbs", seed=1)
    assert posterior.method.chains.r_hat > 2
    assert posterior.stderr("bit 0")["1"][0] > 0.1
    forget_pasts()


@pytest.mark.slow
def test_the_kernels_give_the_same_answer_uncompiled(monkeypatch):
    script = (
        "import numpy as np\n"
        "from ripple_prob.pgm.engines.gibbs.chain import Chain\n"
        "from ripple_prob.pgm.engines.gibbs.cone import cone_of\n"
        "from ripple_prob.pgm.query import named_query\n"
        "from tests.pgm.networks import every_kind_of_factor\n"
        "network = every_kind_of_factor().compile()\n"
        "query = named_query(network, {('alarm', 3): '1'}, {})\n"
        "cone = cone_of(network, query, np.full(3, 3))\n"
        "start = cone.likelihoods.argmax(axis=1)[cone.report].astype(np.int16)\n"
        "chain = Chain(cone, start, np.random.SeedSequence(1))\n"
        "assert chain.anneal(0.1)\n"
        "chain.warm_up(8, 5.0, np.ones(3))\n"
        "answer = repr(chain.batch(16, 16).marginals.round(5).tolist())\n"
    )
    here = {}
    exec(script, here)
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    command = [sys.executable, "-W", "ignore", "-c", script + "print(answer)"]
    assert subprocess.check_output(command, cwd=ROOT, text=True).strip() == here["answer"]
