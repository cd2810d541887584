"""A replayed shock against a fresh run with the same random numbers."""

import numpy as np
import pytest

import ripple_prob as rp
from ripple_prob.model.case import Case
from ripple_prob.pgm.engines.particle.lanes import unpack
from ripple_prob.pgm.engines.particle.replay import Replay, Shock
from ripple_prob.pgm.engines.particle.sampler import Sampler
from ripple_prob.pgm.readers import Readers
from tests.reference import random_model
from tests.seeds import seeds


@pytest.mark.parametrize("seed", seeds(12))
def test_each_shock_changes_the_planes_that_an_intervention_would(seed):
    document, _ = random_model(seed)
    case = Case(rp.Model.from_dict(document))
    network = case.network
    sampler = Sampler(network, case.query, 512, seed)
    replay = Replay(sampler, Readers.of(network), block=0)
    before = unpack(replay.history.planes).astype(int)
    each_plane = np.eye(sampler.planes)
    for firm in range(len(document["firms"])):
        shock = Shock.forcing(np.array([firm]), [1], state=1, most_states=network.most_states)
        rerun = Sampler(network, case.query.with_forced({(1, firm): 1}), 512, seed)
        after = unpack(rerun.history(0).planes)
        np.testing.assert_array_equal(replay.changes(shock, each_plane), after - before)
