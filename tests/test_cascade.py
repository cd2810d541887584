import itertools

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import ripple_prob as rp
from benchmarks.plain_cascade import plain_cascade
from ripple_prob import pgm
from ripple_prob.analysis.cascade.market import Market
from ripple_prob.analysis.cascade.search import ORDERINGS


def linked(*pairs):
    return rp.Model.from_tables(
        pd.DataFrame([p.split(">") for p in pairs], columns=["supplier", "customer"])
    )


def roles(scale):
    return {"supplier": 3 * scale, "manufacturer": 2 * scale, "retailer": 4 * scale}


def worked(**own):
    loads = {"a": 6, "b": 4, "c": 10, "m": 8, "n": 2, "r": 5, "s": 10}
    rule = rp.CascadeRule(
        upper=1.25,
        lower=0.7,
        exponent=1,
        reconnection=0.4,
        loads=loads,
        competitors={"a": ["c"]},
        **own,
    )
    return linked("a>m", "a>n", "b>m", "m>r", "c>s"), rule


def test_a_case_worked_out_step_by_step():
    # Round 1: a's load 6 splits 4.8 to m and 1.2 to n. b has 1 to spare for m, leaving 3.8.
    # c has 2.5 to spare. Alone, m gets it all (load 6.7, above 5.6) and n gets its 1.2.
    # Together they ask for 2.5 and 1.2, scaled by 2.5/3.7: m has 5.89 and n 1.61, above 1.4.
    # So each stands exactly if its tie is agreed. Round 2: m fails with 4.2, which takes r to 0.8
    # and b, by now at 5, to 0.8.
    model, rule = worked()
    result = rp.cascade(model, "a", rule=rule)
    assert result.exact
    assert result.failures["probability"].to_dict() == pytest.approx(
        {("a", 0): 1, ("m", 1): 0.6, ("n", 1): 0.6, ("b", 2): 0.6, ("r", 2): 0.6}
    )
    assert result.distribution["probability"].to_dict() == pytest.approx(
        {2: 0.36, 3: 0.24, 5: 0.24, 6: 0.16}
    )
    assert result.intact_lfsn == 5
    slow = rp.cascade(model, "a", rule=worked(delay=2)[1])
    assert slow.firms["mean_round"].dropna().to_dict() == pytest.approx(
        {"a": 0, "m": 3, "n": 3, "b": 6, "r": 6}
    )


def test_the_graphical_model_of_the_worked_case():
    model, rule = worked()
    dbn = rp.cascade_network(model, "a", rule=rule)
    prior = pgm.infer(dbn)
    assert prior.marginal("state r")["failed"].tolist() == pytest.approx([0, 0, 0.6, 0.6])
    assert prior.marginal("load m").loc[1].to_dict() == pytest.approx(
        {"0": 0.6, "5.889189189": 0.16, "6.7": 0.24, "8": 0}
    )
    seen = pgm.infer(dbn, evidence={("state r", 2): "standing"})
    assert seen.marginal("lfsn").loc[3, "6"] == pytest.approx(0.4)


def plain(market, fail, agrees):
    graph = nx.DiGraph(market.names[market.links].tolist())
    graph.add_nodes_from(market.names)
    rivals = {
        firm: [r for f, r in market.names[market.competitors] if f == firm] for firm in market.names
    }
    loads = dict(zip(market.names, market.loads, strict=True))
    return plain_cascade(
        graph, loads, rivals, set(market.names[market.sources]), fail, market.rule, agrees
    )


@pytest.mark.parametrize(
    ("seed", "delay", "chance"), list(itertools.product(range(4), (0, 2), (0, 1)))
)
def test_against_the_plain_version(seed, delay, chance):
    model, rule = (
        rp.networks.scale_free(roles(12), seed=seed),
        rp.CascadeRule(reconnection=chance, delay=delay, upper=1.15, lower=0.8),
    )
    fail = np.random.default_rng(seed).choice(model.names, 12, replace=False).tolist()
    failed, lfsn = plain(Market(model, rule), fail, lambda _: bool(chance))
    result = rp.cascade(model, fail, rule=rule)
    assert len(failed) > len(fail)
    assert (result.firms["mean_round"].dropna().to_dict(), result.lfsn) == (failed, lfsn)


@pytest.mark.parametrize("seed", range(4))
def test_exact_and_sampled_against_enumeration(seed):
    model, rule = (
        rp.networks.random(roles(1), 11, seed=seed),
        rp.CascadeRule(reconnection=0.3, most_competitors=1, lower=0.6),
    )
    market = Market(model, rule)
    fail, truth, mean, pending = (
        [market.names[market.degrees.argmax()]],
        pd.Series(0.0, market.names),
        0,
        [[]],
    )
    while pending:
        answers = pending.pop()
        script = iter(answers)
        try:
            failed, lfsn = plain(market, fail, lambda _, script=script: next(script))
        except StopIteration:
            pending += [[*answers, True], [*answers, False]]
            continue
        weight = np.where(answers, 0.3, 0.7).prod()
        truth[list(failed)] += weight
        mean += weight * lfsn
    exact, sampled = (
        rp.cascade(model, fail, rule=rule, engine=e, seed=seed) for e in ("exact", "sampling")
    )
    np.testing.assert_allclose(exact.firms["probability"], truth, atol=1e-12)
    assert exact.lfsn == pytest.approx(mean)
    assert abs(sampled.lfsn - mean) <= 4.5 * sampled.lfsn_stderr + 1e-9
    assert (
        abs(sampled.firms["probability"] - truth)
        <= 4.5 * np.sqrt(truth * (1 - truth.round(12)) / 10240) + 1e-9
    ).all()


def test_order_and_threads_do_not_matter():
    model = rp.networks.scale_free(roles(10), seed=1)
    shuffled = rp.Model.from_tables(
        model.links.sample(frac=1, random_state=1), model.firms.iloc[::-1]
    )
    first, second = (
        rp.cascade(m, random=5, seed=1, samples=1500, threads=n).to_dict()
        for m, n in ((model, 1), (shuffled, 2))
    )
    assert first == second


def test_loads_and_derived_competitors():
    model = linked("a>m", "b>m", "b>n", "m>r", "m>s", "x>y", "y>z")
    market = Market(model, None)
    theirs = pd.Series(nx.eigenvector_centrality_numpy(nx.Graph(["am", "bm", "bn", "mr", "ms"])))
    assert dict(zip(market.names[:6], market.loads, strict=False)) == pytest.approx(
        (theirs / theirs.mean()).to_dict()
    )
    assert set(map("".join, market.names[market.competitors])) == {"ab", "ba", "rs", "sr"}
    model.add_link("x", "n", part="bolt")
    model.add_link("a", "s", part="bolt")
    assert ["a", "x"] in Market(model, None).names[Market(model, None).competitors].tolist()


def test_first_failures():
    model, rule = worked()
    each = [rp.cascade(model, name, rule=rule).lfsn for name in model.names]
    assert rp.cascade(model, random=1, rule=rule).lfsn == pytest.approx(np.mean(each))
    assert rp.cascade(model, targeted=1).failures.index[0] == ("m", 0)
    model = rp.Model(5, forward=0.5, failure=0.1, recovery=0.4)
    model.add_link("mine", "mill")
    model.add_link("mill", "plant")
    evidence = {("plant", 4): model.states[-1]}
    result = rp.cascade(model, period=3, evidence=evidence, seed=1)
    truth = rp.infer(model, evidence=evidence).marginals.xs(3, level="period").iloc[:, -1]
    first = result.failures.xs(0, level="round")
    assert len(first) > 1
    assert (
        abs(first["probability"] - truth[first.index]) < 4.5 * first["probability_stderr"]
    ).all()


@pytest.mark.parametrize(("seed", "count"), [(0, 8), (1, 12), (2, 15), (3, 15), (4, 15)])
def test_memetic_finds_the_exhaustive_optimum(seed, count):
    model = rp.networks.scale_free(roles(7), seed=seed)
    fail = np.random.default_rng(seed).choice(model.names, count, replace=False).tolist()
    found = [
        rp.recover(model, fail, count / 3, search=s, budgets=(), shared_samples=8, seed=seed)
        for s in ("memetic", "exhaustive")
    ]
    assert found[0].plans["search_lfsn"].iloc[0] == found[1].plans["search_lfsn"].iloc[0]


def test_exhaustive_search_against_single_cascades():
    model, rule = rp.networks.scale_free(roles(4), seed=2), rp.CascadeRule(reconnection=1)
    fail = model.names[::6].tolist()
    loads = rp.cascade(model, fail, rule=rule).firms["load"]
    plans = [
        set(c)
        for n in range(len(fail))
        for c in itertools.combinations(fail, n)
        if loads[list(c)].sum() <= 2.5
    ]
    best = max(rp.cascade(model, set(fail) - plan, rule=rule).lfsn for plan in plans)
    assert rp.recover(model, fail, 2.5, rule=rule, search="exhaustive").lfsn == best


@pytest.mark.parametrize("search", ["memetic", "genetic", "degree_descending"])
def test_large_plans_keep_to_the_budget(search):
    model = rp.networks.scale_free(roles(30), seed=1)
    effort = {} if search in ORDERINGS else {"generations": 8}
    result = rp.recover(model, model.names[::6].tolist(), 12, search=search, seed=1, **effort)
    assert (result.plans["cost"] <= 12).all() and (result.curve["cost"] <= result.curve.index).all()
    scores = result.plans["search_lfsn"]
    assert result.lfsn != scores[search]
    assert search != "memetic" or scores[search] >= scores[list(ORDERINGS)].max()


def test_command(cli, tmp_path):
    data = cli.json(
        "cascade",
        "example:retail",
        "--targeted",
        3,
        "--budget",
        9,
        "--seed",
        1,
        "--samples",
        500,
        "-o",
        tmp_path / "c.xlsx",
    )
    assert data["recovery"]["lfsn"] >= data["lfsn"]
    assert {"plans", "failures"} <= set(
        pd.ExcelFile(tmp_path / "c.xlsx", engine="calamine").sheet_names
    )


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "nothing fails first"),
        ("--fail distributer_1", "did you mean"),
        ("--random 1 --lower 1.5", "lower: found 1.5"),
        ("--random 1 --budget -1", "budget: found -1"),
        ("--random 9999", "random: found"),
        ("--random 1 --loads size", "attribute"),
        ("--random 25 --budget 3 --search exhaustive", "at most 20"),
        ("--random 25 --engine exact", "too many outcomes"),
    ],
)
def test_mistakes(cli, flags, message):
    assert message in cli.error("cascade", "example:retail", *flags.split())
