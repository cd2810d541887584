"""UAI files that pyAgrum wrote, against pyAgrum's own answers."""

import numpy as np
import pytest

import ripple_prob as rp

pytestmark = pytest.mark.slow


def written(kind, sizes, path):
    """A network with lopsided tables whose variables are out of order, and its engine."""
    import pyagrum as gum

    generator = np.random.default_rng(0)
    net = gum.BayesNet() if kind == "BAYES" else gum.MarkovRandomField()
    for name, size in zip("abcd", sizes, strict=True):
        net.add(name, size)
    if kind == "BAYES":
        for arc in ("db", "ab", "cb", "da"):
            net.addArc(*arc)
        for table in map(net.cpt, "abcd"):
            table.fillWith(generator.random(table.domainSize()).tolist()).normalizeAsCPT()
        gum.saveBN(net, str(path))
        return gum.LazyPropagation(net)
    for scope in ("cab", "db", "ad", "c"):
        table = net.addFactor(list(scope))
        net.factor(set(scope)).fillWith(generator.random(table.domainSize()).tolist())
    gum.saveMRF(net, str(path))
    return gum.ShaferShenoyMRFInference(net)


@pytest.mark.parametrize("sizes", [(2, 2, 2, 2), (2, 3, 4, 5)])
@pytest.mark.parametrize("kind", ["BAYES", "MARKOV"])
def test_tables_are_read_in_its_order(tmp_path, kind, sizes):
    engine = written(kind, sizes, tmp_path / "net.uai")
    engine.setEvidence({"b": 1})
    with pytest.warns(rp.RippleWarning, match="pyAgrum's order"):
        net = rp.load(tmp_path / "net.uai")
    posterior = rp.pgm.infer(net, evidence={"var_1": 1})
    for position, name in enumerate("abcd"):
        found = posterior.marginal(f"var_{position}").loc[0].tolist()
        assert found == pytest.approx(engine.posterior(name).tolist(), abs=1e-5)  # six digits


def test_other_comments_change_nothing(tmp_path):
    path = tmp_path / "net.uai"
    path.write_text("MARKOV\n2 # nodes\n2 2\n1\n2 0 1 # a, b\n\n4 # {0, 1}\n1 2 3 4\n")
    assert rp.load(path).given_potentials[0].weights.ravel().tolist() == [1, 2, 3, 4]
