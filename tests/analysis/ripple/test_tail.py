"""Tail risk against enumeration. Rare catastrophes get honest errors."""

import itertools

import numpy as np
import pytest

import ripple_prob as rp
from ripple_prob.model.case import Case
from ripple_prob.pgm.rare_causes import lift_rare_causes
from tests.analysis.helpers import DOWN, QUAKE, UP, every_engine
from tests.analysis.ripple.helpers import stderr_of
from tests.reference import Enumeration, assert_within_errors


@every_engine
def test_tail_risk_matches_enumeration(engine):
    service = [[0.1, 0.2, 0.7], [0.6, 0.3, 0.1]]
    utility = [-8, 1, 5]
    document = {
        "periods": 3,
        "states": [UP, DOWN],
        "firms": [
            {"name": "a", "initial": 0.3, "failure": 0.2, "recovery": 0.4, "value": 2.5},
            {"name": "b", "failure": 0.1, "recovery": 0.6, "service": service, "utility": utility},
        ],
        "links": [{"supplier": "a", "customer": "b", "forward": 0.7, "backward": 0.2}],
    }
    scenario = {"evidence": [{"firm": "b", "period": 1, "service": ["low", "high"]}]}
    truth = Enumeration(document, scenario)
    ceiling = 3 * (2.5 + np.dot(service[0], utility))
    earned_by_a = 2.5 * (truth.histories[:, :, 0] == 0).sum(axis=1)
    losses = []
    weights = []
    missed = 0
    for levels in itertools.product(range(3), repeat=3):  # of b's service, in each period
        given_states = [truth.levels(period, 1)[:, level] for period, level in enumerate(levels)]
        chance = truth.weights * np.prod(given_states, axis=0)
        earned = earned_by_a + sum(utility[level] for level in levels)
        losses += list(ceiling - earned)
        weights += list(chance)
        if levels.count(2) < 2:
            missed += chance.sum()
    order = np.argsort(losses)
    losses = np.array(losses)[order]
    reached = np.cumsum(np.array(weights)[order])
    var = losses[np.argmax(reached >= 0.9)]
    cvar = losses @ np.diff(np.maximum(reached, 0.9), prepend=0.9) / 0.1
    result = rp.tail_risk(
        rp.Model.from_dict(document),
        scenario=scenario,
        level=0.9,
        service_target=0.6,
        engine=engine,
        seed=2,
    )
    risk = result.risk.iloc[0]
    miss = result.service.iloc[0]
    assert (
        risk.get("var_low", risk["var"]) - 1e-9 <= var <= risk.get("var_high", risk["var"]) + 1e-9
    )
    assert_within_errors(risk["cvar"], stderr_of(risk, "cvar"), cvar)
    assert_within_errors(miss["miss_probability"], stderr_of(miss, "miss_probability"), missed)
    assert_within_errors(
        result.expected_loss, result.expected_loss_stderr or 0, losses @ np.diff(reached, prepend=0)
    )
    assert result.distribution["probability"].sum() == pytest.approx(1)


def rare(kind):
    model = rp.load(QUAKE)
    seen = {}
    if kind == "push":
        model.update_firm("quake", failure=0.1, recovery=0.9)
        model.update_link("quake", "plant", forward=1e-4)
    elif kind == "start":
        model.update_firm("quake", failure=0, initial=1e-5)
    elif kind == "season":
        model.add_change(3, until=4, firm="quake", failure=1e-4)
    elif kind == "evidence":
        seen = {("shop", 2): DOWN, ("plant", 3): UP, ("quake", 1): UP}
    elif kind == "worsening":
        model = rp.Model(8, capacity=[1, 1, 0])
        chain = [[0.9, 0.09999, 1e-5], [0.5, 0.49997, 3e-5], [0.1, 0, 0.9]]
        model.add_firm("plant", transition=chain, value=1000)
    return model, seen


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["hazard", "push", "start", "season", "evidence", "worsening"])
def test_tail_intervals_cover_rare_catastrophes(kind):
    model, seen = rare(kind)
    exact = rp.tail_risk(model, level=0.99, evidence=seen, engine="exact")
    truth = exact.risk["cvar"].iloc[0]
    runs = 120
    if kind == "hazard":
        assert truth == pytest.approx(35.42, abs=0.005)
    scores = []
    for seed in range(runs):
        run = {"engine": "sampling", "seed": seed}
        result = rp.tail_risk(model, level=0.99, evidence=seen, **run)
        row = result.risk.iloc[0]
        assert row["cvar_stderr"] < truth / 5
        loss_gap = (result.expected_loss - exact.expected_loss) / result.expected_loss_stderr
        scores.append([(row["cvar"] - truth) / row["cvar_stderr"], loss_gap])
    covered = (np.abs(scores) <= 1.96).mean(axis=0)
    assert_within_errors(covered, np.sqrt(0.95 * 0.05 / runs), 0.95, most=3.5)


@pytest.mark.parametrize("kind", ["hazard", "push", "start", "season", "worsening"])
def test_gates_leave_the_distribution_as_it_was(kind):
    case = Case(rare(kind)[0])
    lifted = lift_rare_causes(case.network, case.query, np.ones(len(case.names))).network
    plain = rp.pgm.infer(lifted, do={(lifted.names[-1], 0): "no"}, engine="exact")
    np.testing.assert_allclose(
        plain.probabilities[:, : len(case.names)],
        rp.pgm.infer(case.network).probabilities,
        rtol=1e-9,
    )


@pytest.mark.slow
def test_a_costly_hazard_is_found_among_many_rare_failures():
    model = rp.load(QUAKE)
    for number in range(1500):
        model.add_firm(f"stall {number}", failure=1e-5, recovery=0.9, value=1)
    result = rp.tail_risk(model, engine="sampling", seed=1)
    truth = 10 * (1000 + 1 + 1500) - rp.infer(model, engine="exact").teu
    assert_within_errors(result.expected_loss, result.expected_loss_stderr, truth)
    assert result.expected_loss_stderr < truth / 20
