"""Cascades against a case worked out step by step, and their first failures."""

import numpy as np
import pytest

import ripple_prob as rp
from ripple_prob.analysis.cascade.market import Market
from ripple_prob.analysis.cascade.simulator import Simulator
from tests.analysis.cascade.networks import roles, worked_case


def test_a_case_worked_out_step_by_step():
    model, rule = worked_case()
    result = rp.cascade(model, "a", rule=rule)
    assert result.exact
    assert result.failures["probability"].to_dict() == pytest.approx(
        {("a", 0): 1, ("m", 1): 0.6, ("n", 1): 0.6, ("b", 2): 0.6, ("r", 2): 0.6}
    )
    assert result.distribution["probability"].to_dict() == pytest.approx(
        {2: 0.36, 3: 0.24, 5: 0.24, 6: 0.16}
    )
    assert result.intact_lfsn == 5


def test_a_delay_puts_off_every_failure():
    model, rule = worked_case(delay=2)
    rounds = rp.cascade(model, "a", rule=rule).firms["mean_round"].dropna()
    assert rounds.to_dict() == pytest.approx({"a": 0, "m": 3, "n": 3, "b": 6, "r": 6})


def test_order_and_threads_do_not_matter():
    model = rp.networks.scale_free(roles(10), seed=1)
    links = model.links.sample(frac=1, random_state=1)
    shuffled = rp.Model.from_tables(links, model.firms.iloc[::-1])
    options = {"random": 5, "seed": 1, "samples": 1500}
    first = rp.cascade(model, threads=1, **options)
    second = rp.cascade(shuffled, threads=2, **options)
    assert first.to_dict() == second.to_dict()


def test_random_and_targeted_first_failures():
    model, rule = worked_case()
    each = [rp.cascade(model, name, rule=rule).lfsn for name in model.names]
    assert rp.cascade(model, random=1, rule=rule).lfsn == pytest.approx(np.mean(each))
    assert rp.cascade(model, targeted=1).failures.index[0] == ("m", 0)


def test_first_failures_from_the_ripple_model():
    model = rp.Model(5, forward=0.5, failure=0.1, recovery=0.4)
    model.add_link("mine", "mill")
    model.add_link("mill", "plant")
    evidence = {("plant", 4): model.states[-1]}
    truth = rp.infer(model, evidence=evidence).marginals.xs(3, level="period").iloc[:, -1]
    result = rp.cascade(model, period=3, evidence=evidence, seed=1)
    first = result.failures.xs(0, level="round")
    assert len(first) > 1
    errors = abs(first["probability"] - truth[first.index])
    assert (errors < 4.5 * first["probability_stderr"]).all()


def test_a_budget_builds_the_loads_and_ties_once(monkeypatch):
    built = []

    def watch(cls):
        build = cls.__init__

        def counted(self, *arguments):
            built.append(cls)
            build(self, *arguments)

        monkeypatch.setattr(cls, "__init__", counted)

    watch(Market)
    watch(Simulator)
    model, rule = worked_case()
    options = {"budget": 6, "search": "exhaustive", "rule": rule, "seed": 1}
    result = rp.cascade(model, ["a", "b"], **options)
    assert built == [Market, Simulator]
    assert result.recovery.to_dict() == rp.recover(model, ["a", "b"], **options).to_dict()


def test_an_error_names_arguments_as_python_does():
    model, _ = worked_case()
    with pytest.raises(rp.OptionError, match="nothing fails first") as raised:
        rp.cascade(model)
    assert raised.value.options == ("fail", "targeted", "random", "period")
