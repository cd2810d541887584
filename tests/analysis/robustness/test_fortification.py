"""The ranking of what to fortify, against removing each firm and link by itself."""

import numpy as np
import pandas as pd
import pytest

import ripple_prob as rp
from benchmarks.flows import hub_network
from ripple_prob.analysis.robustness import fortification
from ripple_prob.analysis.robustness.remains import Remains
from ripple_prob.analysis.robustness.removals import Removals, metrics, rerouting
from tests.reference import cases
from tests.seeds import seeds


@pytest.mark.slow
def test_fortification_agrees_with_single_removals():
    model = rp.Model.from_dict(cases("robustness")["robustness_0"]["model"])
    ranked = rp.fortify(model)
    intact = rp.robustness(model)
    for firm, units_lost in ranked.firms["units_lost"].items():
        without = rp.robustness(model, firm)
        assert units_lost == pytest.approx(intact.units_delivered - without.units_delivered)
    for link, cost_added in ranked.links["cost_added"].items():
        without = rp.robustness(model, remove_links=[link])
        assert cost_added == pytest.approx(without.delivery_cost - intact.delivery_cost, abs=1e-9)


def test_a_spare_supplier_is_not_ranked():
    model = rp.Model()
    model.add_firm("cheap", supply=8)
    model.add_firm("spare", supply=8)
    model.add_firm("shop", demand=8)
    model.add_link("cheap", "shop", cost=1)
    model.add_link("spare", "shop", cost=3)
    result = rp.fortify(model)
    assert result.firms.index.tolist() == ["shop", "cheap", "spare"]
    assert result.firms.loc["cheap", "cost_added"] == 2
    assert "Not ranked: 1 firm whose loss harms nothing else." in result.summary()


def random_network(generator, kind, most_firms=25):
    """With cycles, parallel links, loose firms, free links and many ties."""
    count = int(generator.integers(3, most_firms))

    def some(chance, size, most):
        if kind == "fractions":
            values = generator.random(size) * most
        else:
            values = generator.integers(0, most, size)
        return np.where(generator.random(size) < chance, values, np.nan)

    ends = generator.integers(count, size=(int(count * generator.uniform(0.7, 4)), 2))
    ends = np.vstack([[0, 1], ends[ends[:, 0] != ends[:, 1]]])
    links = pd.DataFrame(ends, columns=["supplier", "customer"])
    links["part"] = [f"part {row}" for row in links.index]
    links["cost"] = some(generator.choice([0, 0.6, 1]), len(links), generator.choice([3, 50]))
    firms = pd.DataFrame({"name": range(count)})
    if kind == "roles":
        firms["role"] = generator.choice(["supplier", "plant", "plant", "retailer"], count)
        return rp.Model.from_tables(links, firms)
    firms["supply"] = some(0.3, count, generator.choice([5, 40]))
    firms["demand"] = some(0.5, count, 12)
    firms.loc[0, "supply"] = 7
    firms.loc[1, "demand"] = 4
    if kind != "unlimited":
        firms["throughput"] = some(0.6, count, 12)
        firms["extra_cost"] = some(0.4, count, 5)
        links["capacity"] = some(0.6, len(links), 8)
    return rp.Model.from_tables(links, firms)


def assert_as_solved_again(remains):
    count = len(remains.firms)
    left = np.concatenate(
        [remains.firms, remains.topology.open_links(remains.firms, remains.links)]
    )
    elements = np.flatnonzero(left)
    expected = []
    for element in elements:
        without = left & (np.arange(len(left)) != element)
        expected.append(remains.metrics(without[:count], without[count:]))
    removals = Removals(remains)
    np.testing.assert_allclose(removals.without_each(elements), expected, rtol=1e-8, atol=1e-9)
    rough = removals.without_each(elements, rough=True)
    expected = np.array(expected)
    np.testing.assert_allclose(rough[:, :-1], expected[:, :-1], rtol=1e-8, atol=1e-9)
    assert not (rough[:, -1] < expected[:, -1] - 1e-7).any()
    np.testing.assert_allclose(removals.before, remains.metrics(remains.firms, remains.links))


@pytest.mark.parametrize("seed", seeds(40))
@pytest.mark.parametrize("kind", ["roles", "unlimited", "limited", "fractions"])
def test_each_loss_is_as_if_solved_again(kind, seed, monkeypatch):
    monkeypatch.setattr(rerouting, "_GRAINS_TO_A_COST", 1)  # the roughest that is allowed
    monkeypatch.setattr(rerouting, "_MOST_ROUGH_STEPS", 40.0)
    generator = np.random.default_rng(seed)
    model = random_network(generator, kind)
    gone = [name for name in model.firms.index[1:] if generator.random() < 0.1]
    assert_as_solved_again(Remains(model, gone, distance=["hops", "cost"][seed % 2]))


def test_with_every_firm_gone_nothing_is_ranked():
    model = random_network(np.random.default_rng(0), "limited")
    result = rp.fortify(model, list(model.firms.index))
    assert result.firms.empty
    assert result.links.empty


@pytest.mark.slow
def test_tasks_report_progress_and_keep_their_rows():
    model = random_network(np.random.default_rng(0), "limited", most_firms=1500)
    steps = []
    result = rp.fortify(model, threads=2, progress=lambda _, *step: steps.append(step))
    done, totals = zip(*steps, strict=True)
    assert totals[0] > 1
    assert sorted(done) == list(done)
    assert set(done) == set(range(totals[0] + 1))
    pd.testing.assert_frame_equal(result.links, rp.fortify(model, threads=1).links)
    for firm, harm in result.firms.head(4).iterrows():
        without = rp.robustness(model, firm)
        assert harm["units_lost"] == without.intact["units_delivered"] - without.units_delivered
        assert harm["lfsn_lost"] == without.intact["lfsn"] - without.lfsn


@pytest.mark.slow
def test_costs_that_are_bounds_are_marked(monkeypatch):
    model = hub_network(flows=True, limits=True, firms=400)
    exact = rp.fortify(model)
    assert exact.method.exact
    assert "cost_exact" not in exact.firms

    monkeypatch.setattr(metrics, "_ALWAYS_EXACT", 0)
    assert rp.fortify(model).to_dict() == exact.to_dict()  # the refining steps are enough
    monkeypatch.setattr(fortification, "_REFINING_STEPS", 20_000)
    assert rp.fortify(model, engine="exact").to_dict() == exact.to_dict()
    with pytest.warns(rp.RippleWarning, match="the cost added is an upper bound"):
        result = rp.fortify(model)
    assert result.method.engine == "heuristic"
    assert "cost_exact" in repr(result)
    for ours, theirs in [(result.firms, exact.firms), (result.links, exact.links)]:
        excess = ours[theirs.columns] - theirs.loc[ours.index]
        assert not excess.drop(columns="cost_added").to_numpy().any()
        assert excess["cost_added"].min() > -1e-9
        assert excess.loc[ours["cost_exact"], "cost_added"].max() < 1e-9
        assert excess["cost_added"].max() > 1e-9
        assert ours.loc[ours["units_lost"] > 0, "cost_exact"].any()
