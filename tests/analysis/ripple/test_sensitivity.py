"""Derivatives against finite differences."""

import copy

import numpy as np
import pytest

import ripple_prob as rp
from tests.analysis.helpers import every_engine
from tests.analysis.ripple.helpers import OBSERVED_PAST, SEEN, stderr_of
from tests.reference import assert_within_errors, random_model
from tests.seeds import seeds


def entry_of(document, row):
    """The firm or link of a document that a row of parameters is about."""
    if not isinstance(row["customer"], str):
        return next(firm for firm in document["firms"] if firm["name"] == row["firm"])
    ends = (row["firm"], row["customer"])
    return next(link for link in document["links"] if (link["supplier"], link["customer"]) == ends)


def lowered(document, row, step):
    """A copy of a document in which one parameter is lower by `step`."""
    document = copy.deepcopy(document)
    entry = entry_of(document, row)
    kind, *move = row["field"].split()
    if move:
        before, after = (document["states"].index(state) for state in move[::2])
        matrix = entry["transition" if kind == "transition" else "rates"]
        matrix[before][after] -= step
        if kind == "transition":
            matrix[before][before] += step
    elif np.isscalar(entry[kind]):
        entry[kind] -= step
    else:
        no_push = np.eye(len(entry[kind]))[0]
        entry[kind] = np.array(entry[kind]) * (1 - step) + step * no_push
    return document


def finite_difference(document, scenario, row, step=1e-6):
    def teu(given):
        return rp.infer(rp.Model.from_dict(given), scenario=scenario).teu

    return (teu(document) - teu(lowered(document, row, step))) / step


@pytest.mark.slow
@pytest.mark.parametrize("seed", seeds(18))
def test_sensitivity_matches_finite_differences(seed):
    document, scenario = random_model(seed)
    scenario["evidence"] = []
    if "transition" in document["firms"][0]:
        chain = np.array(document["firms"][0].pop("transition"))
        document["firms"][0]["rates"] = (chain - np.diag(np.diag(chain))).tolist()
    model = rp.Model.from_dict(document)
    exact = rp.sensitivity(model, scenario=scenario, engine="exact").parameters
    truth = [finite_difference(document, scenario, row) for _, row in exact.iterrows()]
    np.testing.assert_allclose(exact["derivative"].to_numpy(float), truth, rtol=1e-4, atol=1e-4)
    result = rp.sensitivity(model, scenario=scenario, engine="sampling", seed=seed)
    sampled = result.parameters.loc[exact.index]
    assert_within_errors(
        sampled["derivative"], sampled["derivative_stderr"] + 1e-6, exact["derivative"]
    )


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:the changes start in period 0")
def test_sensitivity_under_evidence():
    model = rp.example("two_sources")
    seen = {("plant", 5): "low"}
    exact = rp.sensitivity(model, evidence=seen, from_period=0).parameters
    row = exact.loc["plant: recovery"]
    assert row["derivative"] == pytest.approx(
        finite_difference(model.to_dict(), {"evidence": seen}, row), rel=1e-4
    )
    sampled = rp.sensitivity(
        model, evidence=seen, from_period=0, engine="sampling", seed=1
    ).parameters.loc["plant: recovery"]
    assert_within_errors(sampled["derivative"], sampled["derivative_stderr"], row["derivative"])


@every_engine
def test_sensitivity_leaves_the_past_alone(engine):
    model = rp.load(OBSERVED_PAST)
    table = rp.sensitivity(model, evidence=SEEN, engine=engine, seed=1).parameters
    base = rp.infer(model, evidence=SEEN).teu
    for _, row in table.iterrows():
        nudged = model.copy()
        owner = {"customer": "plant"} if row["field"] == "forward" else {"firm": row["firm"]}
        nudged.add_change(6, **owner, **{row["field"]: row["value"] + 1e-7})
        slope = (rp.infer(nudged, evidence=SEEN).teu - base) / 1e-7
        assert_within_errors(row["derivative"], stderr_of(row, "derivative") + 1e-3, slope)
    assert (table.loc[table["field"] == "failure", "derivative"] < 0).all()
