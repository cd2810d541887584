"""Changing figures, the long run, studies and the investment game."""

import itertools

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import ripple_prob as rp
from tests.reference import assert_marginals, assert_within_errors

both_engines = pytest.mark.parametrize("engine", ["exact", "sampling"])
# These compare averages over a short window, whether or not it is the long run.
short_window = pytest.mark.filterwarnings("ignore:health has not settled")
LINKS = [(0, 1), (1, 2), (0, 2), (2, 3)]
STATES = np.array(list(itertools.product([0, 1], repeat=4)))


def small(periods=40, **figures):
    model = rp.Model(
        periods, **{"initial": 0.4, "forward": 0.7, "backward": 0.5, "recovery": 0.45} | figures
    )
    for link in LINKS:
        model.add_link(*link)
    return model


def chain(forward, backward, recovery):
    """Equations 3.1 and 3.2 as a matrix over all 16 joint states. Rates may be per link."""
    matrix = np.ones((16, 16))
    for row, down in enumerate(STATES):
        up = np.where(down, recovery, 1.0)
        for (s, c), f, b in zip(
            LINKS, np.broadcast_to(forward, 4), np.broadcast_to(backward, 4), strict=True
        ):
            up[c] *= 1 - f * down[s]
            up[s] *= 1 - b * down[c]
        matrix[row] = np.where(STATES, 1 - up, up).prod(axis=1)
    return matrix


def history(matrices):
    start = np.where(STATES, 0.4, 0.6).prod(axis=1)
    return np.array(list(itertools.accumulate(matrices, np.matmul, initial=start)))


@both_engines
def test_figures_that_change_over_time(engine, tmp_path):
    model = small(7, backward=0)
    model.add_change(2, until=3, forward=0.1)
    model.add_change(3, firm="2", recovery=[0.9, 0.05])
    model.add_change(5, supplier="0", customer="2", backward=0.8)
    matrices = [
        chain(
            0.1 if t in (2, 3) else 0.7,
            [0, 0, 0.8 * (t >= 5), 0],
            [0.45, 0.45, {3: 0.9, 4: 0.05}.get(t, 0.45), 0.45],
        )
        for t in range(1, 7)
    ]
    down = (history(matrices) @ STATES).T
    rp.save(model, tmp_path / "model.yaml")
    assert_marginals(
        rp.infer(rp.load(tmp_path / "model.yaml"), engine=engine, seed=1),
        np.stack([1 - down, down], axis=-1),
    )


def test_analyses_follow_changing_figures():
    model = small(6, value=1)
    model.add_change(3, recovery=0.9, backward=0.1)
    for analysis, table, column in (
        (rp.rank, "ranking", "teu_loss"),
        (rp.sensitivity, "parameters", "derivative"),
    ):
        exact, sampled = (
            getattr(analysis(model, engine=e, seed=1), table).sort_index()
            for e in ("exact", "sampling")
        )
        assert_within_errors(sampled[column], sampled[f"{column}_stderr"], exact[column])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"firm": "9", "recovery": 0.1}, "unknown firm '9'"),
        ({"supplier": "3", "forward": 0.1}, "matches no link"),
        ({"firm": "1", "forward": 0.1}, "go with"),
        ({"recovery": [0.1, 2]}, "found 2"),
        ({"until": 1, "recovery": 0.1}, "until: found 1"),
    ],
)
def test_bad_changes(change, message):
    with pytest.raises(rp.ModelError, match=message):
        model = small()
        model.add_change(2, **change)
        rp.infer(model)


@both_engines
@short_window
def test_the_long_run_against_the_exact_chain(engine):
    matrix, health = chain(0.7, 0.5, 0.45), 4 - STATES.sum(axis=1)
    joint = history([matrix] * 39)
    died = joint[-1, 0]
    survives = np.array([1 - np.linalg.matrix_power(matrix, 39 - t)[:, 0] for t in range(40)])
    lasting = ((joint * survives)[5:] @ health).mean() / (1 - died)
    going = (health > lasting) & (health < 4)
    period = sum(
        p.sum()
        for p in itertools.accumulate([matrix * going] * 38, np.matmul, initial=joint[0] * going)
    )
    samples = 20_000 if engine == "sampling" else None
    result = rp.propagation(small(), engine=engine, samples=samples, seed=1)
    truths = {
        "health": (joint[5:] @ health).mean(),
        "died_out": died,
        "health_if_lasting": lasting,
        "propagation_period": period,
    }
    assert 0.1 < died < 0.9
    for name, truth in truths.items():
        assert_within_errors(getattr(result, name), (result.stderr or {}).get(name, 0), truth)
    firms = result.firms.sort_index()
    assert_within_errors(
        firms["vulnerability"],
        firms.get("vulnerability_stderr", 0),
        (joint[5:] @ STATES).mean(axis=0),
    )


@short_window
def test_vulnerability_is_split_between_its_causes():
    exact, sampled = (
        rp.propagation(small(failure=0.05), engine=e, seed=2).firms.sort_index()
        for e in ("exact", "sampling")
    )
    np.testing.assert_allclose(
        exact[["own", "forward", "backward"]].sum(axis=1), exact["vulnerability"]
    )
    assert exact["own"].tolist() == pytest.approx([0.05 / 0.5] * 4, abs=0.001)
    assert [exact.loc["0", "forward"], exact.loc["3", "backward"]] == pytest.approx(
        [0, 0], abs=1e-12
    )
    for part in ("own", "forward", "backward"):
        assert_within_errors(sampled[part], sampled[f"{part}_stderr"], exact[part])


@short_window
def test_positions_agree_with_networkx():
    model = rp.networks.random(40, 70, seed=1, periods=5, initial=0.1, forward=0.3, recovery=0.5)
    firms, graph = rp.propagation(model, seed=1).firms, model.to_networkx()
    assert firms["betweenness"].to_dict() == pytest.approx(
        nx.betweenness_centrality(graph, normalized=False), abs=1e-6
    )
    assert firms["closeness"].to_dict() == pytest.approx(
        nx.closeness_centrality(graph.to_undirected()), abs=1e-6
    )
    assert firms["degree_difference"].to_dict() == {
        n: graph.in_degree(n) - graph.out_degree(n) for n in graph
    }


@short_window
def test_a_study_matches_the_chain_and_plain_least_squares():
    factors = {"forward": [0.3, 0.8], "backward": [0.2, 0.5, 0.7], "recovery@3": [0.45, 0.9]}
    result = rp.study(small(), factors, samples=300, seed=1)
    assert len(result.runs) == 12 * 300
    for _, row in result.settings.iterrows():
        joint = history(
            [chain(row["forward"], row["backward"], [0.45] * 3 + [row["recovery@3"]])] * 39
        )
        assert_within_errors(
            row["health"], row["health_stderr"], 4 - (joint[5:] @ STATES).sum(axis=1).mean()
        )
    data = result.runs[list(factors)]
    scores, outcome = (
        ((data - data.mean()) / data.std()).to_numpy(),
        np.log(result.runs["health"].clip(lower=0.5 / 35)),
    )
    full, (left,), *_ = np.linalg.lstsq(np.column_stack([np.ones(3600), scores]), outcome)
    _, (tied,), *_ = np.linalg.lstsq(
        np.column_stack([np.ones(3600), scores[:, 0] + scores[:, 1], scores[:, 2]]), outcome
    )
    fitted = result.coefficients.query("model == 'log health'")
    np.testing.assert_allclose(fitted["estimate"], full)
    np.testing.assert_allclose(fitted["vif"].iloc[1:], 1)
    assert result.fits["forward_vs_backward_f"].iloc[0] == pytest.approx(
        (tied - left) / left * 3596
    )
    assert rp.study(small(), factors, samples=300, seed=1, threads=1).to_dict() == result.to_dict()


@both_engines
@short_window
def test_investment_weakens_only_the_links_it_covers(engine):
    result = rp.invest(
        small(), ["1", "3"], tiers=1, level=0.5, levels=[0.25], engine=engine, seed=1
    )
    assert result.ego_sizes == {"1": 3, "3": 2}
    for investors, covered in {
        "nobody": [0, 0, 0, 0],
        "1": [1, 1, 1, 0],
        "3": [0, 0, 0, 1],
        "1 + 3": [1, 1, 1, 1],
    }.items():
        kept = 1 - 0.5 * np.array(covered)
        truth = (history([chain(0.7 * kept, 0.5 * kept, 0.45)] * 39)[5:] @ STATES).mean(axis=0)[
            [1, 3]
        ]
        rows = result.gains.xs(investors)
        assert_within_errors(rows["vulnerability"], rows.get("vulnerability_stderr", 0), truth)


def test_equilibria_none_one_or_several():
    def game(a, b, both):
        return rp.InvestmentGame({"a": 1, "b": 1}, {("a",): a, ("b",): b, ("a", "b"): both})

    def found(game, benefit):
        return [tuple(row) for row in game.equilibria(benefit, 1).to_numpy()]

    together = game([0.2, 0], [0, 0.2], [1, 0.6])
    assert found(together, 0.5) == [("pure", 0, 0)]
    assert found(together, 2) == [
        ("pure", 0, 0),
        ("pure", 1, 1),
        ("mixed", pytest.approx(0.75), pytest.approx(0.375)),
    ]
    assert found(game([0.9, 0], [0.9, 0.1], [1, 0.9]), 2) == [
        ("mixed", pytest.approx(0.5), pytest.approx(0.5))
    ]
    # Each of three wants to do the opposite of the next.
    sets = [s for n in range(1, 4) for s in itertools.combinations("abc", n)]
    gains = {
        s: [float(me in s and other not in s) for me, other in ("ab", "bc", "ca")] for s in sets
    }
    assert rp.InvestmentGame(dict.fromkeys("abc", 1), gains).equilibria(2, 1).empty


def test_generators_are_seeded_and_have_their_shape():
    for make in (rp.networks.random, rp.networks.assembly, rp.networks.distribution):
        model = make(121, 193, seed=4)
        assert (len(model.firms), len(model.links)) == (121, 193)
        assert model == make(121, 193, seed=4) != make(121, 193, seed=5)
    assert nx.is_arborescence(rp.networks.distribution(50, seed=1).to_networkx())
    assert len(nx.ancestors(rp.networks.assembly(50, 80, seed=1).to_networkx(), "focal")) == 49


@pytest.mark.parametrize("seed", range(3))
def test_the_stand_in_has_the_papers_stated_facts(seed):
    graph, focal = rp.networks.dual_focal(seed=seed).to_networkx(), ["focal_a", "focal_b"]
    upstream = [set(nx.ego_graph(graph.reverse(), firm, 2)) for firm in focal]
    assert (len(graph), graph.number_of_edges(), len(upstream[0] & upstream[1])) == (121, 193, 63)
    assert [(graph.in_degree(firm), graph.out_degree(firm)) for firm in focal] == [(23, 2), (22, 5)]
    assert [len(ego | set(graph[firm])) for ego, firm in zip(upstream, focal, strict=True)] == [
        96,
        91,
    ]


def test_commands(cli, tmp_path):
    model = ("example:dual_focal", "--periods", 60, "--seed", 1)
    cli.text(
        "study",
        *model,
        "--vary",
        "forward=20%,0.8",
        "--vary",
        "backward=0.2,0.8",
        "-o",
        tmp_path / "runs.csv",
    )
    assert len(pd.read_csv(tmp_path / "runs.csv")) == 200
    focal = ("--focal", "focal_a", "--focal", "focal_b", "--levels", "0,1")
    answer = cli.json(
        "invest", *model, *focal, "--benefit", "focal_a=1e6", "--benefit", "focal_b=0", "--cost", 1
    )
    assert answer["equilibria"] == [{"kind": "pure", "focal_a invests": 1, "focal_b invests": 0}]
    assert "--initial" in cli.error(
        "study",
        "example:hosseini_static",
        "--vary",
        "initial=0",
        "--vary",
        "failure=0",
        "--vary",
        "recovery=1",
    )


def test_a_figure_that_is_set_holds_over_earlier_changes():
    model = small(8, forward=0.1, value=1)
    model.add_change(1, forward=0.9)
    assert rp.sensitivity(model).parameters.loc["0 → 1: forward", "value"] == pytest.approx(0.9)
    cut = {"links": [{"supplier": s, "customer": c, "forward": 0.2} for s, c in LINKS]}
    assert rp.infer(model, scenario=cut).teu == pytest.approx(
        rp.infer(small(8, forward=0.2, value=1)).teu
    )
