"""Exchange with pgmpy, pomegranate and pyAgrum, each checked by that library's own answers."""

import gzip
import random
from pathlib import Path

import numpy as np
import pandas as pd
import pgmpy
import pyagrum
import pytest
import torch
from pgmpy.factors.discrete import DiscreteFactor, TabularCPD
from pgmpy.inference import VariableElimination
from pgmpy.models import DiscreteBayesianNetwork, DiscreteMarkovNetwork, DynamicBayesianNetwork
from pgmpy.readwrite import BIFReader, UAIWriter

import ripple_prob as rp
from tests.reference import Enumeration, assert_within_errors, cases, random_model

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")
CASES = cases("infer")


def query(network, node, evidence=None):
    values = VariableElimination(network).query([node], evidence, show_progress=False).values
    return values / values.sum()


def wide(suppliers=12):
    model = rp.Model(3, initial=0.2, failure=0.05, recovery=0.5, forward=0.4)
    for number in range(suppliers):
        model.add_link(
            f"S{number}",
            "Müller, Söhne & Co",
            part="p" if number < 2 else None,
            lag=int(number != 5),
        )
    return model


@pytest.mark.parametrize("name", CASES)
def test_pgmpy_gets_the_reference_answers(name):
    model = rp.Model.from_dict(CASES[name]["model"])
    scenario = {"do": CASES[name]["scenario"].get("do", [])}
    exported, ours, last = (
        rp.to_pgmpy(model, scenario=scenario),
        rp.infer(model, scenario=scenario),
        model.periods - 1,
    )
    assert exported.network.check_model()
    for firm in model.names:
        np.testing.assert_allclose(
            query(exported.network, exported.node(firm, last)),
            ours.marginals.loc[(firm, last)],
            atol=1e-12,
        )
    for firm in ours.service.index.unique("firm"):
        np.testing.assert_allclose(
            query(exported.network, exported.node(firm, last, "service")),
            ours.service.loc[(firm, last)],
        )


@pytest.mark.parametrize("kind", ["bayesian", "markov", "dynamic"])
def test_a_wide_node_goes_out_decomposed_and_comes_back(kind):
    model, plant = wide(), "Müller, Söhne & Co"
    exported, truth = rp.to_pgmpy(model, kind), rp.infer(model).marginals.loc[plant].to_numpy()
    tables = exported.network.get_factors() if kind == "markov" else exported.network.cpds
    assert exported.network.check_model()
    assert max(table.values.size for table in tables) <= 8
    back = rp.infer(rp.from_pgmpy(exported.network, periods=3))
    if kind == "dynamic":
        np.testing.assert_allclose(back.marginal(exported.node(plant)[0]), truth)
    else:
        np.testing.assert_allclose(
            [back.marginal(exported.node(plant, t)).iloc[0] for t in range(3)], truth
        )


def test_a_dynamic_network_is_refused_where_pgmpy_cannot_hold_it():
    with pytest.raises(rp.ModelError, match="reaches back more than one period"):
        rp.to_pgmpy(rp.example("two_sources"), "dynamic")


def test_pgmpys_own_dynamic_and_markov_networks():
    dynamic = DynamicBayesianNetwork([(("x", 0), ("y", 0)), (("x", 0), ("x", 1))])
    chain, sensor = np.array([[0.7, 0.3], [0.1, 0.9]]), np.array([[0.8, 0.2], [0.4, 0.6]])
    dynamic.add_cpds(
        TabularCPD(("x", 0), 2, [[0.5], [0.5]]),
        TabularCPD(("x", 1), 2, chain.T, [("x", 0)], [2]),
        TabularCPD(("y", 0), 2, sensor.T, [("x", 0)], [2]),
    )
    answer = rp.infer(rp.from_pgmpy(dynamic, periods=4))
    np.testing.assert_allclose(
        answer.marginal("y").loc[3], [0.5, 0.5] @ np.linalg.matrix_power(chain, 3) @ sensor
    )
    ring, rng = DiscreteMarkovNetwork(["ab", "bc", "cd", "da"]), np.random.default_rng(0)
    ring.add_factors(
        *(DiscreteFactor(list(pair), [3, 3], 50 * rng.random(9)) for pair in ring.edges)
    )
    for engine in ("exact", "sampling"):
        answer = rp.infer(rp.from_pgmpy(ring), evidence={"c": "2"}, engine=engine, seed=1)
        rows = answer.marginals.loc["a"]
        assert_within_errors(
            rows["probability"], rows.get("probability_stderr", 0), query(ring, "a", {"c": 2})
        )
        assert list(answer.to_dict()["marginals"]) == list("abcd")
    assert np.exp(rp.infer(rp.from_pgmpy(ring), evidence={"c": "2"}).log_evidence) == pytest.approx(
        query(ring, "c")[2]
    )


def test_states_listed_in_another_order_by_a_child():
    network = DiscreteBayesianNetwork(["ab"])
    network.add_cpds(
        TabularCPD("a", 2, [[0.9], [0.1]], state_names={"a": ["no", "yes"]}),
        TabularCPD("b", 2, [[0, 1], [1, 0]], ["a"], [2], {"a": ["yes", "no"], "b": ["no", "yes"]}),
    )
    assert rp.infer(rp.from_pgmpy(network)).marginal("b").loc[0, "yes"] == pytest.approx(0.1)


@pytest.mark.parametrize("ending", ["bif", "xmlbif", "net", "xdsl", "uai"])
def test_files_open_here_and_in_pyagrum(cli, tmp_path, ending):
    model = rp.Model.from_dict(CASES["infer_3_matrix_backward"]["model"], periods=3)
    model.add_firm("node", failure=1e-18, recovery=0.5)
    rp.save(model, tmp_path / "model.yaml")
    state, path = random.getstate(), tmp_path / f"model.{ending.replace('xmlbif', 'bifxml')}"
    cli.text("convert", tmp_path / "model.yaml", path)
    assert random.getstate() == state
    names = pd.read_csv(f"{path}-names.csv", dtype={"name": str}).query("kind == 'state'")
    truth, back = rp.infer(model).marginals, cli.json("infer", path)["marginals"]
    for row in names.itertuples():
        np.testing.assert_allclose(back[row.node][0], truth.loc[(row.name, row.period)], rtol=1e-9)
    if ending not in ("uai", "xdsl"):  # pyAgrum takes their tables' parents in the reverse order
        engine = pyagrum.LazyPropagation(pyagrum.loadBN(str(path)))
        for row in names.itertuples():
            np.testing.assert_allclose(
                engine.posterior(row.node).toarray(), truth.loc[(row.name, row.period)], atol=1e-6
            )


def test_uai_as_specified_and_as_pgmpy_writes_it(tmp_path):
    (tmp_path / "a.uai").write_text(
        "BAYES 3  2 2 2  3  1 0  1 1  3 0 1 2  2 1 0  2 0 1  8 1 0 7.5e-1 .25 1 0 1 0"
    )
    assert rp.infer(rp.load(tmp_path / "a.uai")).marginal("var_2").iloc[0].tolist() == [0.75, 0.25]
    network = rp.to_pgmpy(rp.example("hosseini_static")).network
    (tmp_path / "b.uai").write_text(str(UAIWriter(network)))
    assert rp.infer(rp.load(tmp_path / "b.uai")).marginal("var_0").iloc[0, 1] == pytest.approx(
        0.087216
    )


@pytest.mark.parametrize("name", ["asia", "alarm", "insurance"])
def test_public_networks_agree_with_variable_elimination(cli, public_data, name):
    path = public_data / "networks" / f"{name}.bif"
    network = BIFReader(path).get_model()
    leaves = {leaf: network.states[leaf][0] for leaf in sorted(network.get_leaves())[:2]}
    for seen in ({}, leaves):
        answer = cli.json(
            "infer", path, *(f"--evidence={node}={state}" for node, state in seen.items())
        )
        assert answer["exact"]
        for node in set(network) - set(seen):
            np.testing.assert_allclose(
                answer["marginals"][node], [query(network, node, seen)], atol=1e-7
            )


@pytest.mark.parametrize("name", ["child", "hailfinder", "win95pts", "andes", "pigs"])
def test_larger_standard_networks(tmp_path, name):
    packed = Path(pgmpy.__file__).parent / "utils" / "example_models" / f"{name}.bif.gz"
    if not packed.exists():
        pytest.skip("this release of pgmpy ships no networks")
    (path := tmp_path / "network.bif").write_bytes(gzip.decompress(packed.read_bytes()))
    network, dbn = BIFReader(path).get_model(), rp.load(path)
    leaf = max(network.get_leaves())
    seen = {leaf: network.states[leaf][0]}
    exact, sampled = (
        rp.infer(dbn, evidence=seen, engine=engine, seed=1) for engine in ("auto", "sampling")
    )
    assert exact.exact
    assert_within_errors(
        sampled.marginals["probability"],
        sampled.marginals["probability_stderr"],
        exact.marginals["probability"],
        5,
    )
    for node in sorted(network.get_parents(leaf)) + sorted(network.get_roots())[:3]:
        np.testing.assert_allclose(
            exact.marginal(node).iloc[0], query(network, node, seen), atol=1e-6
        )


@pytest.mark.parametrize("ending", ["bif", "xmlbif", "net", "xdsl", "uai"])
def test_a_damaged_file_is_one_error(cli, tmp_path, ending):
    cli.text("convert", "example:hosseini_static", path := tmp_path / f"model.{ending}")
    path.write_text(path.read_text()[: path.stat().st_size * 2 // 3])
    assert str(path) in cli.error("infer", path)


@pytest.mark.parametrize("seed", range(4))
def test_pomegranate_gives_our_joint_probabilities(seed):
    document, _ = random_model(seed)
    truth, exported = Enumeration(document), rp.to_pomegranate(rp.Model.from_dict(document))
    likeliest, nodes = np.argsort(-truth.weights)[:5], exported.nodes
    free = np.flatnonzero(nodes["kind"] != "state")
    rows = np.zeros((1, len(nodes)), dtype=int)
    for history in likeliest:
        expected = np.log(truth.weights[history])
        for column, (name, period, kind, _) in enumerate(nodes.to_numpy()):
            state = truth.histories[history, period, truth.index[name]]
            rows[0, column] = state if kind == "state" else 0
            expected += (
                np.log(document["firms"][truth.index[name]]["service"][state][0])
                if column in free
                else 0
            )
        assert float(exported.network.log_probability(torch.from_numpy(rows))) == pytest.approx(
            expected, rel=1e-5
        )


def test_cross_check(cli, monkeypatch):
    flags = (
        "check",
        "example:two_sources",
        "--cross-check",
        "--seed",
        1,
        "--evidence",
        "plant@5=low",
        "--do",
        "chip_a@1=semi_disrupted",
    )
    answer = cli.json(*flags)
    assert [row["agrees"] for row in answer["comparisons"]] == [True] * 3
    assert answer["engines"] == ["sampling", "exact", "pgmpy"]
    alone = rp.cross_check(rp.example("ebike"), seed=1)
    assert (alone.to_dict()["engines"], len(alone.skipped)) == (["sampling"], 2)
    assert "Only the sampler ran" in str(alone)
    assert "engines agree" not in str(alone)
    monkeypatch.setattr(
        "ripple_prob.pgm.engines.particle.draw.fractions",
        lambda p: (p * 0.8 * 2.0**64).astype(np.uint64).copy(),
    )
    broken = cli.run(*flags)
    assert (broken.exit_code, "DISAGREE" in broken.stdout) == (1, True)
