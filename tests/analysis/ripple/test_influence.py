"""Influence against enumeration."""

import pytest

import ripple_prob as rp
from tests.analysis.helpers import every_engine
from tests.analysis.ripple.helpers import possible_model, stderr_of
from tests.reference import Enumeration, assert_within_errors
from tests.seeds import seeds


@every_engine
@pytest.mark.parametrize("seed", seeds(8))
def test_influence_matches_enumeration(seed, engine):
    document, scenario = possible_model(seed)
    truth = Enumeration(document, scenario)
    table = rp.influence(
        rp.Model.from_dict(document), "f1", scenario=scenario, engine=engine, seed=seed
    ).influence
    holds = truth.histories[:, -1, 1] == 0
    for (firm, period), row in table.iterrows():
        for state, name in enumerate(document["states"]):
            weights = truth.weights * (truth.histories[:, period, truth.index[firm]] == state)
            if weights.sum() > 0.002:
                assert_within_errors(
                    row[f"if_{name}"], stderr_of(row, f"if_{name}"), weights @ holds / weights.sum()
                )
