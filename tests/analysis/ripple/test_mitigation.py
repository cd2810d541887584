"""The chosen options against trying every set. A decision cannot change the past."""

import itertools

import numpy as np
import pytest

import ripple_prob as rp
from tests.analysis.helpers import every_engine
from tests.analysis.ripple.helpers import OBSERVED_PAST, SEEN
from tests.reference import assert_within_errors

SEEN_FLAGS = ["--evidence", "plant@0..3=operational", "--evidence", "plant@4..5=disrupted"]
OPTIONS = [
    {
        "name": "stock",
        "cost": 4,
        "links": [{"supplier": "chip_b", "customer": "plant", "buffer": 1}],
    },
    {"name": "faster", "cost": 3, "firms": [{"name": "plant", "recovery": 0.95}]},
    {
        "name": "weaker",
        "cost": 2,
        "links": [{"supplier": "chip_a", "customer": "plant", "forward": 0.4}],
    },
    {
        "name": "source",
        "cost": 6,
        "firms": [{"name": "chip_c", "failure": 0.3, "recovery": 0.3, "value": 1e6}],
        "links": [{"supplier": "chip_c", "customer": "plant", "part": "chip"}],
    },
]


@pytest.mark.slow
@pytest.mark.parametrize("objective", ["teu", "cvar"])
def test_mitigation_finds_the_best_set(objective):
    model = rp.example("two_sources", periods=6)
    base = rp.Scenario(do={("chip_a", range(4)): "fully_disrupted"})

    def merit(options):
        scenario = sum((rp.MitigationOption(**option).change for option in options), base)
        if objective == "teu":
            return rp.infer(model, scenario=scenario, firms="plant").teu
        return -rp.tail_risk(model, scenario=scenario, target="plant").risk["cvar"].iloc[0]

    sets = []
    for size in range(len(OPTIONS) + 1):
        for options in itertools.combinations(OPTIONS, size):
            if sum(option["cost"] for option in options) <= 9:
                sets.append(options)
    best = max(sets, key=merit)
    for engine in ("exact", "sampling"):
        result = rp.mitigate(
            model, OPTIONS, budget=9, objective=objective, scenario=base, engine=engine, seed=1
        )
        chosen = [option for option in OPTIONS if option["name"] in result.chosen]
        assert result.cost <= 9
        assert_within_errors(result.gain, result.gain_stderr or 0, merit(chosen) - merit([]))
        assert_within_errors(merit(chosen), result.gain_stderr or 0, merit(best))


@pytest.mark.slow
def test_the_gain_comes_from_fresh_samples():
    model = rp.example("ebike")
    run = {"samples": 1024, "seed": 5}
    result = rp.mitigate(model, **run)
    assert result.before != rp.infer(model, **run).teu
    assert result.before == pytest.approx(rp.infer(model, samples=1024, seed=6).teu)
    assert rp.mitigate(model, search="local", **run).chosen == result.chosen


@pytest.mark.slow
def test_an_option_whose_gain_is_noise_is_not_bought():
    model = rp.Model(6, failure=0.2, recovery=0.5, forward=0.8)
    model.add_firm("plant", value=10)
    model.add_link("old", "plant")
    swap = {
        "name": "the same under another name",
        "cost": 1,
        "firms": [{"name": "new"}],
        "links": [{"supplier": "new", "customer": "plant"}],
        "remove_links": [{"supplier": "old", "customer": "plant"}],
    }
    runs = [rp.mitigate(model, [swap], budget=1, engine="sampling", seed=2 * n) for n in range(30)]
    assert sum(bool(run.chosen) for run in runs) <= 3  # 1 run in 80 is expected to; 1 in 2 won


@pytest.mark.slow
def test_options_start_after_the_last_observation(cli):
    answer = cli.json("mitigate", OBSERVED_PAST, *SEEN_FLAGS)
    gains = {row["option"]: row["gain"] for row in answer["options"]}
    right = {"chip fails less": 26.9, "chip recovers faster": 167.1, "plant fails less": 11.3}
    assert gains == pytest.approx(right, abs=0.05)
    assert (answer["chosen"], answer["from_period"]) == (["chip recovers faster"], 6)
    assert "from period 6" in cli.text("mitigate", OBSERVED_PAST, *SEEN_FLAGS)


@pytest.mark.slow
def test_an_earlier_start_is_asked_for_and_warned_of(cli):
    answer = cli.json("mitigate", OBSERVED_PAST, *SEEN_FLAGS, "--from-period", 0)
    assert [round(row["gain"]) for row in answer["options"]] == [306, 218, -91]
    assert "in spite of them" in answer["warnings"][0]


@pytest.mark.slow
@every_engine
@pytest.mark.parametrize("objective", ["teu", "cvar"])
def test_stock_bought_now_does_not_make_the_past_impossible(engine, objective):
    model = rp.load(OBSERVED_PAST)
    model.periods = 10
    model.update_firm("chip", recovery=0.5)
    model.update_firm("plant", failure=0)
    stock = {"supplier": "chip", "customer": "plant", "buffer": 4}
    options = [{"name": "stock", "cost": 1, "links": [stock]}]
    goal = {"objective": "cvar", "level": 0.5} if objective == "cvar" else {}
    result = rp.mitigate(model, options, evidence=SEEN, engine=engine, seed=1, **goal)
    assert result.chosen == ["stock"]


def test_no_period_left():
    model = rp.load(OBSERVED_PAST)
    model.periods = 6
    with pytest.warns(rp.RippleWarning, match="no change can start"):
        assert rp.mitigate(model, evidence=SEEN).chosen == []
    with pytest.warns(rp.RippleWarning, match="no change can start"):
        assert not rp.sensitivity(model, evidence=SEEN).parameters["derivative"].any()


def plants(values):
    """Unlinked plants, whose marginals are cheap. Unlike values give a great many totals."""
    model = rp.Model(8, failure=0.2, recovery=0.5)
    for number, value in enumerate(values):
        model.add_firm(f"plant {number}", value=value)
    return model


UNLIKE_VALUES = np.sqrt([2, 3, 5, 7, 11, 13, 17]).tolist()
UPKEEP = {"name": "upkeep", "cost": 1, "firms": [{"name": "plant 0", "failure": 0.01}]}
LEAST_CVAR = {"objective": "cvar", "budget": 1, "samples": 2048, "seed": 1}


def test_cvar_is_sampled_where_only_the_marginals_are_cheap():
    model = plants(UNLIKE_VALUES)
    run = LEAST_CVAR | {"memory": 1e7}
    assert rp.infer(model, memory=1e7).exact
    with pytest.raises(rp.TooLargeError, match="too many possible values"):
        rp.mitigate(model, [UPKEEP], engine="exact", **run)
    result = rp.mitigate(model, [UPKEEP], **run)
    assert result.chosen == ["upkeep"]
    assert result.to_dict() == rp.mitigate(model, [UPKEEP], engine="sampling", **run).to_dict()


def test_one_set_with_too_many_totals_has_all_sets_sampled():
    model = plants([1] * len(UNLIKE_VALUES))
    firms = [{"name": name, "value": v} for name, v in zip(model.names, UNLIKE_VALUES, strict=True)]
    options = [UPKEEP, {"name": "new prices", "cost": 1, "firms": firms}]
    run = LEAST_CVAR | {"memory": 1e7}
    assert rp.mitigate(model, [UPKEEP], **run).exact
    result = rp.mitigate(model, options, **run)
    assert result.to_dict() == rp.mitigate(model, options, engine="sampling", **run).to_dict()


@pytest.mark.slow
def test_cvar_is_sampled_where_the_exact_distribution_would_take_long():
    result = rp.mitigate(plants(UNLIKE_VALUES), [UPKEEP], **LEAST_CVAR)
    assert result.engine == "sampling"
