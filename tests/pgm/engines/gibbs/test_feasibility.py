"""A first history is found where there is one, and otherwise the conflict is named."""

import itertools

import numpy as np
import pytest

import ripple_prob as rp
from benchmarks.weekly_reports import weekly_reports
from ripple_prob import pgm
from ripple_prob.pgm.engines.gibbs.chain import Chain
from ripple_prob.pgm.engines.gibbs.past import forget_pasts
from tests.pgm.engines.models import DOWN, UP
from tests.reference import Enumeration, assert_marginals, random_model


@pytest.fixture
def without_annealing(monkeypatch):
    """So that every first history comes from the constraint solver."""
    monkeypatch.setattr(Chain, "anneal", lambda *_: False)
    forget_pasts()
    yield
    forget_pasts()


def test_only_the_reports_that_conflict_are_named():
    """Each plant alone could be as reported, but they share their one cause."""
    model = rp.Model(8, failure=0, recovery=1, forward=1)
    model.add_firm("port", failure=0.01)
    for route in (["port", "mill", "north"], ["port", "south"]):
        for supplier, customer in itertools.pairwise(route):
            model.add_link(supplier, customer)
    evidence = {("south", period): UP for period in range(8)} | {("north", 5): DOWN}
    for engine, memory in (("gibbs", None), ("auto", 1)):
        with pytest.raises(rp.ImpossibleEvidenceError) as raised:
            rp.infer(model, evidence=evidence, engine=engine, memory=memory)
        message = str(raised.value)
        assert "north@5=disrupted is impossible" in message
        assert message.endswith("the report of south@4=operational")


def test_two_reports_on_one_cell_and_a_report_against_an_intervention():
    model = rp.Model(3, failure=0.1, recovery=0.5)
    model.add_firm("mill")
    both = [{"firm": "mill", "period": 1, "state": state} for state in (UP, DOWN)]
    with pytest.raises(rp.ImpossibleEvidenceError, match=r"mill@1=disrupted.*mill@1=operational"):
        rp.infer(model, evidence=both, engine="gibbs")
    with pytest.raises(rp.ImpossibleEvidenceError, match="given the model and the interventions"):
        rp.infer(model, evidence=both[:1], do={("mill", 1): DOWN}, engine="gibbs")


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(40))
def test_the_solver_knows_what_is_possible(seed, without_annealing):
    """Random models, with their small probabilities made 0 and every firm's end reported."""
    document, scenario = random_model(seed)
    generator = np.random.default_rng(seed)
    for firm in document["firms"]:
        if "failure" in firm:
            firm["failure"] = 0
        for rows in (firm.get("transition", []), firm.get("table", {}).get("rows", [])):
            for row in rows:
                kept = np.where(np.array(row) < 0.25, 0, row)
                row[:] = (kept / kept.sum()).tolist()
        state = str(generator.choice(document["states"], p=_mostly_first(document["states"])))
        report = {"firm": firm["name"], "period": document["periods"] - 1, "state": state}
        scenario["evidence"].append(report)
    truth = Enumeration(document, scenario)
    model = rp.Model.from_dict(document)
    if truth.evidence:
        result = rp.infer(model, scenario=scenario, engine="gibbs", seed=seed)
        assert_marginals(result, truth.marginals())
    else:
        with pytest.raises(rp.ImpossibleEvidenceError):
            rp.infer(model, scenario=scenario, engine="gibbs")


def _mostly_first(states):
    return [0.7] + [0.3 / (len(states) - 1)] * (len(states) - 1)


@pytest.mark.slow
def test_one_history_in_a_billion():
    """Thirty bits of which an observed function allows one pattern, with no hint of the way."""
    pattern = np.random.default_rng(0).integers(2, size=30).tolist()
    dbn = pgm.DBN()
    matched = None
    for number, wanted in enumerate(pattern):
        dbn.add_variable(f"bit {number}", 2)
        dbn.add_factor(f"bit {number}", pgm.Table([0.5, 0.5]))
        dbn.add_variable(f"matched {number}", 2)
        fits = np.eye(2)[[1 - wanted, wanted]]
        if matched is None:
            factor = pgm.Table(fits, [f"bit {number}"])
        else:
            factor = pgm.Table([[1, 0], [1, 0], *fits], [matched, f"bit {number}"])
        matched = f"matched {number}"
        dbn.add_factor(matched, factor)
    posterior = pgm.infer(dbn, evidence={matched: "1"}, engine="gibbs", seed=1)
    assert [posterior.marginal(f"bit {number}")["1"][0] for number in range(30)] == pattern


@pytest.mark.slow
def test_a_true_history_of_certain_links_is_never_impossible():
    weeks = weekly_reports(100, seed=3, strength=2, mean_failure=0.004)
    result = rp.infer(weeks.model, evidence=weeks.evidence, seed=1, memory=1)
    chances = result.marginals[DOWN].to_numpy().reshape(weeks.down.shape)
    assert chances[weeks.down].min() > 0
