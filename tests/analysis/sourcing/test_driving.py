"""A site's infection as a cause of disruption."""

import numpy as np
import pytest

import ripple_prob as rp
from ripple_prob import pgm
from tests.analysis.sourcing.problems import single


@pytest.mark.parametrize("engine", ["exact", "sampling"])
@pytest.mark.parametrize("states", [["up", "down"], ["up", "slow", "down"]])
def test_a_site_drives_a_firm(engine, states):
    problem = single(infected=2, workers=12, infection_rate={0: 0.5, 2: 0.8}, recovery_rate=0.2)
    model = rp.Model(6, states=states, recovery=1, value=10)
    model.add_link("mine", "a", forward=1)
    model.add_link("a", "plant", forward=0.5)
    result = rp.infer_epidemic(model, problem, outbreaks={("a", 2): 0.5}, engine=engine, seed=1)
    chain = pgm.infer(rp.epidemic_network(problem, ["a"], periods=6), evidence={("a", 2): "6"})
    ill = chain.marginal("a").to_numpy() @ np.linspace(0, 1, 13)
    # Of 18 firm-periods, a loses its infected share, and the plant half of that a period later.
    teu = 10 * (18 - ill.sum() - 0.5 * ill[:-1].sum())
    assert result.teu == pytest.approx(teu, abs=4 * (result.teu_stderr or 1e-9))
    assert list(result.marginals) == states
    assert (result.stderr is None) == (engine == "exact")
