"""The interface algorithm and the unrolled junction tree, each against enumeration."""

import numpy as np
import pytest

import ripple_prob as rp
from ripple_prob.model.case import Case
from ripple_prob.pgm.engines.exact.interface import InterfaceAlgorithm
from ripple_prob.pgm.engines.exact.tree import JunctionTree
from ripple_prob.pgm.scaled import Scaled
from tests.reference import Enumeration, random_model
from tests.seeds import seeds


@pytest.mark.parametrize("seed", seeds(60))
def test_each_exact_plan_matches_enumeration(seed):
    document, scenario = random_model(seed)
    truth = Enumeration(document, scenario)
    if truth.evidence == 0:
        scenario["evidence"] = []
        truth = Enumeration(document, scenario)
    case = Case(rp.Model.from_dict(document), scenario)
    everyone = np.arange(len(case.names))
    for plan in (
        InterfaceAlgorithm(case.network, case.query, everyone, 1e9),
        JunctionTree(case.network, case.query, everyone, range(case.periods), 1e9),
        JunctionTree(case.network, case.query, everyone, range(case.periods), 1e9, merged=True),
    ):
        marginals = np.zeros((case.periods, len(everyone), len(case.states)))
        assert plan.calibrate(marginals, np.float64) == pytest.approx(
            np.log(truth.evidence), abs=1e-9
        )
        np.testing.assert_allclose(marginals.swapaxes(0, 1), truth.marginals(), atol=1e-12)


@pytest.mark.parametrize("seed", seeds(20))
def test_scaled_weights_match_enumeration(seed):
    document, scenario = random_model(seed)
    if Enumeration(document, scenario).evidence == 0:
        scenario["evidence"] = []
    expected = Enumeration(document, scenario)
    case = Case(rp.Model.from_dict(document), scenario)
    everyone = np.arange(len(case.names))
    for plan in (
        InterfaceAlgorithm(case.network, case.query, everyone, 1e9),
        JunctionTree(case.network, case.query, everyone, range(case.periods), 1e9),
        JunctionTree(case.network, case.query, everyone, range(case.periods), 1e9, merged=True),
    ):
        marginals = np.zeros((case.periods, len(everyone), len(case.states)))
        log_evidence = plan.calibrate(marginals, Scaled)
        assert log_evidence == pytest.approx(np.log(expected.evidence), abs=1e-9)
        np.testing.assert_allclose(marginals.swapaxes(0, 1), expected.marginals(), atol=1e-12)
