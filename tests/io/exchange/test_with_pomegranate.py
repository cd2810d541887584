"""Export to pomegranate, checked by its own probabilities."""

import numpy as np
import pytest

import ripple_prob as rp
from tests.reference import Enumeration, random_model


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize("seed", range(4))
def test_pomegranate_gives_our_joint_probabilities(seed):
    import torch

    document, _ = random_model(seed)
    truth = Enumeration(document)
    exported = rp.to_pomegranate(rp.Model.from_dict(document))
    for history in np.argsort(-truth.weights)[:5]:
        expected = np.log(truth.weights[history])
        row = []
        for node in exported.nodes.itertuples():
            firm = truth.index[node.name]
            state = truth.histories[history, node.period, firm]
            if node.kind == "state":
                row.append(state)
            else:  # a history has no service levels, so take the first
                row.append(0)
                expected += np.log(document["firms"][firm]["service"][state][0])
        found = exported.network.log_probability(torch.from_numpy(np.array([row], dtype=int)))
        assert float(found) == pytest.approx(expected, rel=1e-5)
