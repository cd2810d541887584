"""Files of Bayesian networks, checked by pyAgrum and by pgmpy.

Both are imported inside the tests, so that a quick run does not wait for them.
"""

import gzip
import random
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ripple_prob as rp
from tests.io.exchange.oracle import eliminated
from tests.reference import assert_within_errors, cases

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")
ENDINGS = [
    *(pytest.param(ending, marks=pytest.mark.slow) for ending in ("bif", "xmlbif", "net", "xdsl")),
    "uai",
]


@pytest.mark.slow
@pytest.mark.parametrize("ending", ["bif", "bifxml", "net", "xdsl", "uai"])
def test_files_open_here_and_in_pyagrum(cli, tmp_path, ending):
    import pyagrum

    model = rp.Model.from_dict(cases("infer")["infer_3_matrix_backward"]["model"], periods=3)
    model.add_firm("node", failure=1e-18, recovery=0.5)
    rp.save(model, tmp_path / "model.yaml")
    path = tmp_path / f"model.{ending}"
    global_state = random.getstate()
    cli.text("convert", tmp_path / "model.yaml", path)
    assert random.getstate() == global_state

    names = pd.read_csv(f"{path}-names.csv", dtype={"name": str}).query("kind == 'state'")
    marginals = rp.infer(model).marginals
    truth = {row.node: marginals.loc[(row.name, row.period)] for row in names.itertuples()}
    back = cli.json("infer", path)["marginals"]
    for node, expected in truth.items():
        np.testing.assert_allclose(back[node][0], expected, rtol=1e-9)
    if ending not in ("uai", "xdsl"):  # pyAgrum takes their tables' parents in the reverse order
        engine = pyagrum.LazyPropagation(pyagrum.loadBN(str(path)))
        for node, expected in truth.items():
            np.testing.assert_allclose(engine.posterior(node).toarray(), expected, atol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["asia", "alarm", "insurance"])
def test_public_networks_agree_with_variable_elimination(cli, public_data, name):
    from pgmpy.readwrite import BIFReader

    path = public_data / "networks" / f"{name}.bif"
    network = BIFReader(path).get_model()
    two_leaves = {leaf: network.states[leaf][0] for leaf in sorted(network.get_leaves())[:2]}
    for seen in ({}, two_leaves):
        flags = [f"--evidence={node}={state}" for node, state in seen.items()]
        answer = cli.json("infer", path, *flags)
        assert answer["exact"]
        for node in set(network) - set(seen):
            expected = [eliminated(network, node, seen)]
            np.testing.assert_allclose(answer["marginals"][node], expected, atol=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["child", "hailfinder", "win95pts", "andes", "pigs"])
def test_larger_standard_networks(tmp_path, name):
    import pgmpy
    from pgmpy.readwrite import BIFReader

    packed = Path(pgmpy.__file__).parent / "utils" / "example_models" / f"{name}.bif.gz"
    if not packed.exists():
        pytest.skip("this release of pgmpy ships no networks")
    path = tmp_path / "network.bif"
    path.write_bytes(gzip.decompress(packed.read_bytes()))
    network = BIFReader(path).get_model()
    leaf = max(network.get_leaves())
    seen = {leaf: network.states[leaf][0]}

    dbn = rp.load(path)
    exact = rp.infer(dbn, evidence=seen, seed=1)
    sampled = rp.infer(dbn, evidence=seen, engine="sampling", seed=1).marginals
    assert exact.exact
    assert_within_errors(
        sampled["probability"], sampled["probability_stderr"], exact.marginals["probability"], 5
    )
    for node in sorted(network.get_parents(leaf)) + sorted(network.get_roots())[:3]:
        expected = eliminated(network, node, seen)
        np.testing.assert_allclose(exact.marginal(node).iloc[0], expected, atol=1e-6)


@pytest.mark.parametrize("ending", ENDINGS)
def test_a_damaged_file_is_one_error(cli, tmp_path, ending):
    path = tmp_path / f"model.{ending}"
    cli.text("convert", "example:hosseini_static", path)
    text = path.read_text()
    path.write_text(text[: len(text) * 2 // 3])
    assert str(path) in cli.error("infer", path)
