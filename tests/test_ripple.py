"""The ripple analyses against enumeration, separate runs and finite differences."""

import copy
import itertools

import numpy as np
import pytest

import ripple_prob as rp
from ripple_prob.analysis.ripple.selection import Selection
from tests.reference import Enumeration, assert_within_errors, random_model

UP, DOWN = "operational", "disrupted"
both_engines = pytest.mark.parametrize("engine", ["exact", "sampling"])


def possible_model(seed):
    document, scenario = random_model(seed)
    if Enumeration(document, scenario).evidence == 0:
        scenario["evidence"] = []
    return document, scenario


def errors(table, column):
    return table.get(f"{column}_stderr", 0)


def line():
    model = rp.Model(12, recovery=0.5, forward=0.5)
    model.add_link("mine", "mill", lag=3)
    model.add_link("mill", "shop")
    model.update_firm("shop", value=100)
    return model


@pytest.mark.filterwarnings("ignore:a shock can explain away")
@both_engines
@pytest.mark.parametrize("seed", range(24))
def test_rank_matches_enumeration(seed, engine):
    document, scenario = possible_model(seed)
    result = rp.rank(
        rp.Model.from_dict(document), scenario=scenario, during=[0, 1], engine=engine, seed=seed
    )
    base = Enumeration(document, scenario)
    capacity = np.linspace(1, 0, len(document["states"]))
    for position, firm in enumerate(document["firms"]):
        shock = {"firm": firm["name"], "period": [0, 1], "state": document["states"][-1]}
        shocked = Enumeration(document, scenario | {"do": [*scenario["do"], shock]})
        row = result.ranking.loc[firm["name"]]
        assert (firm["name"] in result.ruled_out) == (shocked.evidence == 0)
        if shocked.evidence:
            lost = ((base.marginals() - shocked.marginals()) @ capacity).sum(axis=1)
            truth = {
                "teu": base.teu() - shocked.teu(),
                "capacity": lost.sum(),
                "ripple": lost.sum() - lost[position],
            }
            for name, value in truth.items():
                assert_within_errors(row[f"{name}_loss"], errors(row, f"{name}_loss"), value)
    assert result.ranking["teu_loss"].dropna().is_monotonic_decreasing


def test_replaying_a_shock_gives_the_very_same_samples_as_a_full_run():
    model, run = rp.example("ebike"), {"engine": "sampling", "samples": 700, "seed": 3}
    ranking = rp.rank(model, during=[2, 5], state="semi_disrupted", **run).ranking
    base = rp.infer(model, **run).teu
    for firm, loss in ranking["teu_loss"].items():
        assert loss == pytest.approx(
            base - rp.infer(model, do={(firm, (2, 5)): "semi_disrupted"}, **run).teu
        )


def test_timing_of_a_ripple():
    result = rp.ripple(line(), "mine", target="shop", during=1)
    row, curve = result.ranking.iloc[0], result.over_time()["teu_loss"]
    assert curve[:6].tolist() == pytest.approx([0, 0, 0, 0, 0, 25])
    assert (row["time_to_feel"], row["peak_period"], row["peak_loss"]) == (
        4,
        curve.idxmax(),
        curve.max(),
    )
    alone = rp.ripple(line(), "shop").ranking.iloc[0]
    assert alone["time_to_recover"] == 5  # the first power of a half below 5%


def test_without_utilities_capacity_decides():
    model = line()
    model.update_firm("shop", value=None)
    result = rp.rank(model, ["shop", ["mine", "mill"], "mine"])
    assert result.measure == "capacity"
    assert [row["firm"] for row in result.to_dict()["ranking"]] == ["mine + mill", "mine", "shop"]


def test_compare_pairs_its_samples():
    model = rp.example("two_sources")
    scenarios = {
        "nudge": {"firms": [{"name": "plant", "recovery": 0.71}]},
        "single source": {"remove_links": [{"supplier": "chip_a", "customer": "plant"}]},
        "third source": {
            "firms": [{"name": "chip_c", "failure": 0.1, "recovery": 0.5}],
            "links": [{"supplier": "chip_c", "customer": "plant", "part": "chip"}],
        },
    }
    exact, sampled = (
        rp.compare(model, scenarios, engine=e, seed=1).scenarios for e in ("exact", "sampling")
    )
    by_hand = model.copy()
    by_hand.remove_link("chip_a", "plant")
    assert exact.loc["single source", "teu"] == pytest.approx(rp.infer(by_hand).teu)
    for column in exact:
        assert_within_errors(sampled[column], sampled[f"{column}_stderr"], exact[column])
    assert sampled.loc["nudge", "teu_change_stderr"] < sampled.loc["nudge", "teu_stderr"] / 5
    assert model == rp.example("two_sources")


def test_a_lone_paths_score_is_the_chance_of_the_earliest_arrival():
    model = line()
    model.update_link("mill", "shop", forward=0.8)
    model.update_link("mine", "mill", buffer=2)
    (row,) = rp.paths(model, "shop", source="mine").to_dict()["paths"]
    shocked = rp.infer(model, do={("mine", 0): DOWN}).marginals.loc["shop", DOWN]
    assert (row["firms"], row["delay"]) == (["mine", "mill", "shop"], shocked.ne(0).idxmax())
    assert row["score"] == pytest.approx(shocked[row["delay"]])
    assert rp.paths(model, "mine", source="shop").paths.empty


def test_paths_are_ordered_and_discount_second_sources():
    model = rp.Model(5, recovery=1, failure=0.1, forward=0.9)
    model.add_firm("spare", initial=0.2, transition=[[0.8, 0.2]] * 2)
    for supplier, customer, part in [
        ("root", "a", None),
        ("root", "b", None),
        ("a", "end", None),
        ("b", "end", "p"),
        ("spare", "end", "p"),
    ]:
        model.add_link(supplier, customer, part=part)
    assert rp.paths(model, "end", source="root").paths["score"].tolist() == pytest.approx(
        [0.81, 0.81 * 0.2]
    )
    assert rp.paths(model, "end").paths["risk"].iloc[0] == pytest.approx(0.09)


@both_engines
@pytest.mark.parametrize("seed", range(8))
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
                    row[f"if_{name}"], errors(row, f"if_{name}"), weights @ holds / weights.sum()
                )


@both_engines
def test_diagnosis_blames_the_origin_not_the_victim(engine):
    model = rp.Model(4, recovery=0.5, forward=1)
    model.add_firm("mine", failure=0.02)
    model.add_firm("bystander", failure=0.3)
    model.add_firm("mill", failure=0.001)
    model.add_link("mine", "mill")
    model.add_link("mill", "shop")
    result = rp.diagnose(
        model, evidence={("shop", 2): UP, ("shop", 3): DOWN}, engine=engine, seed=1
    )
    causes = result.causes
    assert (causes.index[0], causes["period"].iloc[0]) == ("mine", 1)
    assert_within_errors(
        causes["probability"].iloc[0],
        errors(causes.iloc[0], "probability"),
        0.02 / (1 - 0.98 * 0.999),
    )
    assert result.explanation.groupby("firm")["first_period"].min().to_dict() == {
        "mine": 1,
        "mill": 2,
        "shop": 3,
    }
    assert (
        rp.diagnose(
            model, evidence={("shop", 2): UP}, target="shop", engine=engine, seed=1
        ).check_next.index[0]
        == "mill"
    )


@pytest.mark.parametrize("seed", range(18))
def test_most_probable_explanation(seed):
    document, scenario = possible_model(seed)
    last = {
        "firm": "f0",
        "period": document["periods"] - 1,
        "likelihood": list(range(1, len(document["states"]) + 1)),
    }
    scenario["evidence"].append(last)
    truth, model = Enumeration(document, scenario), rp.Model.from_dict(document)
    for engine in ("exact", "sampling"):
        result = rp.diagnose(model, scenario=scenario, engine=engine, seed=seed)
        story = np.zeros_like(truth.histories[0])
        for firm, state, first, until in result.explanation.to_numpy():
            story[first : until + 1, truth.index[firm]] = document["states"].index(state)
        chance = truth.weights[(truth.histories == story).all(axis=(1, 2))].item()
        assert result.explanation_exact == (engine == "exact")
        assert result.explanation_probability == pytest.approx(
            chance, rel=1e-9 if result.exact else 0.1
        )
        assert chance >= truth.weights.max() * (1 - 1e-9 if result.exact else 0.5)


def _finite_difference(document, scenario, row, step=1e-6):
    nudged = copy.deepcopy(document)
    if isinstance(row["customer"], str):
        entry = next(
            e
            for e in nudged["links"]
            if (e["supplier"], e["customer"]) == (row["firm"], row["customer"])
        )
    else:
        entry = next(e for e in nudged["firms"] if e["name"] == row["firm"])
    kind, *move = row["field"].split()
    if move:
        i, j = (document["states"].index(state) for state in move[::2])
        matrix = entry["transition" if kind == "transition" else "rates"]
        matrix[i][j] -= step
        matrix[i][i] += step if kind == "transition" else 0
    elif np.isscalar(entry[kind]):
        entry[kind] -= step
    else:
        entry[kind] = np.array(entry[kind]) * (1 - step) + step * np.eye(len(entry[kind]))[0]
    before, after = (
        rp.infer(rp.Model.from_dict(d), scenario=scenario).teu for d in (document, nudged)
    )
    return (before - after) / step


@pytest.mark.parametrize("seed", range(18))
def test_sensitivity_matches_finite_differences(seed):
    document, scenario = random_model(seed)
    scenario["evidence"] = []
    if "transition" in document["firms"][0]:
        chain = np.array(document["firms"][0].pop("transition"))
        document["firms"][0]["rates"] = (chain - np.diag(np.diag(chain))).tolist()
    model = rp.Model.from_dict(document)
    exact = rp.sensitivity(model, scenario=scenario, engine="exact").parameters
    truth = [_finite_difference(document, scenario, row) for _, row in exact.iterrows()]
    np.testing.assert_allclose(exact["derivative"].to_numpy(float), truth, rtol=1e-4, atol=1e-4)
    sampled = rp.sensitivity(model, scenario=scenario, engine="sampling", seed=seed).parameters.loc[
        exact.index
    ]
    assert_within_errors(
        sampled["derivative"], sampled["derivative_stderr"] + 1e-6, exact["derivative"]
    )


@pytest.mark.filterwarnings("ignore:the changes start in period 0")
def test_sensitivity_under_evidence():
    model, seen = rp.example("two_sources"), {("plant", 5): "low"}
    exact = rp.sensitivity(model, evidence=seen, from_period=0).parameters
    row = exact.loc["plant: recovery"]
    assert row["derivative"] == pytest.approx(
        _finite_difference(model.to_dict(), {"evidence": seen}, row), rel=1e-4
    )
    sampled = rp.sensitivity(
        model, evidence=seen, from_period=0, engine="sampling", seed=1
    ).parameters.loc["plant: recovery"]
    assert_within_errors(sampled["derivative"], sampled["derivative_stderr"], row["derivative"])


@both_engines
def test_tail_risk_matches_enumeration(engine):
    service, utility = [[0.1, 0.2, 0.7], [0.6, 0.3, 0.1]], [-8, 1, 5]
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
    truth, losses, weights, missed = Enumeration(document, scenario), [], [], 0
    for levels in itertools.product(range(3), repeat=3):
        chance = truth.weights * np.prod(
            [truth.levels(t, 1)[:, level] for t, level in enumerate(levels)], axis=0
        )
        earned = 2.5 * (truth.histories[:, :, 0] == 0).sum(axis=1) + sum(
            utility[level] for level in levels
        )
        losses += list(3 * (2.5 + np.dot(service[0], utility)) - earned)
        weights += list(chance)
        missed += chance.sum() * (levels.count(2) < 2)
    order = np.argsort(losses)
    losses, reached = np.array(losses)[order], np.cumsum(np.array(weights)[order])
    var, cvar = (
        losses[np.argmax(reached >= 0.9)],
        losses @ np.diff(np.maximum(reached, 0.9), prepend=0.9) / 0.1,
    )
    result = rp.tail_risk(
        rp.Model.from_dict(document),
        scenario=scenario,
        level=0.9,
        service_target=0.6,
        engine=engine,
        seed=2,
    )
    risk, miss = result.risk.iloc[0], result.service.iloc[0]
    assert (
        risk.get("var_low", risk["var"]) - 1e-9 <= var <= risk.get("var_high", risk["var"]) + 1e-9
    )
    assert_within_errors(risk["cvar"], errors(risk, "cvar"), cvar)
    assert_within_errors(miss["miss_probability"], errors(miss, "miss_probability"), missed)
    assert_within_errors(
        result.expected_loss, result.expected_loss_stderr or 0, losses @ np.diff(reached, prepend=0)
    )
    assert result.distribution["probability"].sum() == pytest.approx(1)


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


@pytest.mark.parametrize("objective", ["teu", "cvar"])
def test_mitigation_finds_the_best_set(objective):
    model, base = (
        rp.example("two_sources", periods=6),
        rp.Scenario(do={("chip_a", range(4)): "fully_disrupted"}),
    )

    def merit(options):
        scenario = sum((rp.MitigationOption(**option).change for option in options), base)
        if objective == "teu":
            return rp.infer(model, scenario=scenario, firms="plant").teu
        return -rp.tail_risk(model, scenario=scenario, target="plant").risk["cvar"].iloc[0]

    sets = [
        s
        for n in range(5)
        for s in itertools.combinations(OPTIONS, n)
        if sum(o["cost"] for o in s) <= 9
    ]
    best = max(sets, key=merit)
    for engine in ("exact", "sampling"):
        result = rp.mitigate(
            model, OPTIONS, budget=9, objective=objective, scenario=base, engine=engine, seed=1
        )
        chosen = [option for option in OPTIONS if option["name"] in result.chosen]
        assert result.cost <= 9
        assert_within_errors(result.gain, result.gain_stderr or 0, merit(chosen) - merit([]))
        assert_within_errors(merit(chosen), result.gain_stderr or 0, merit(best))


def test_the_gain_comes_from_fresh_samples():
    model, run = rp.example("ebike"), {"samples": 1024, "seed": 5}
    result = rp.mitigate(model, **run)
    assert result.before != rp.infer(model, **run).teu
    assert result.before == pytest.approx(rp.infer(model, samples=1024, seed=6).teu)
    assert rp.mitigate(model, search="local", **run).chosen == result.chosen


@pytest.mark.parametrize("seed", range(30))
def test_local_search_against_exhaustive(seed):
    rng = np.random.default_rng(seed)
    protects, worth, costs = (
        rng.random((11, 6)) * (rng.random((11, 6)) < 0.4),
        rng.random(6),
        rng.integers(1, 9, 11),
    )

    def merits(choices):
        return [
            float(worth @ (1 - (1 - protects[list(choice)]).prod(axis=0))) for choice in choices
        ]

    selection = Selection(costs, ["a", "a"] + [None] * 9, 16, merits)
    found = selection.search()
    assert selection.allowed(found)
    assert merits([found])[0] >= 0.99 * max(merits(list(selection.every_choice())))


def test_commands(cli, tmp_path):
    model, quick = "example:ebike", ("--samples", 1024, "--seed", 1)
    ranking = cli.json("rank", model, *quick, "--during", "0..3")["ranking"]
    assert ranking[0]["firm"] == "Wafer fab"
    assert len(cli.json("compare", model, *quick, "--scenario", "Fab fire")["scenarios"]) == 2
    assert cli.json("paths", model, *quick, "--source", "Steel mill", "--target", "Assembly")[
        "paths"
    ][0]["firms"] == ["Steel mill", "Brakes", "Assembly"]
    (tmp_path / "options.yaml").write_text(
        "budget: 1\noptions: [{name: x, cost: 2, firms: [{name: Frames, recovery: 1}]}]"
    )
    assert (
        cli.json("mitigate", model, *quick, "--options", tmp_path / "options.yaml")["chosen"] == []
    )
    assert "did you mean 'Fab fire'" in cli.error("rank", model, "--scenario", "fab fires")
    assert "nothing to diagnose" in cli.error("diagnose", model)
