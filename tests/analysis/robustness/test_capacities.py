"""Links with a capacity, against a linear programme on HiGHS."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

import ripple_prob as rp
from tests.reference import assert_within_errors
from tests.seeds import seeds

FIRMS = "name,supply,demand\nquarry,10.5,\ndepot,,\nsite,,8.3\n"
LANES = """supplier,customer,cost,capacity
quarry,depot,0.1,3.5
quarry,site,0.7,2.25
depot,site,0.2,3.5
"""


@pytest.fixture
def load(tmp_path):
    def load(links, firms=FIRMS, **keywords):
        (tmp_path / "links.csv").write_text(links)
        (tmp_path / "firms.csv").write_text(firms)
        return rp.load(tmp_path / "links.csv", firms=tmp_path / "firms.csv", **keywords)

    return load


def by_highs(model, gone=(), without_link=None):
    """Units and total cost. The variables are the flows, the supplies used and the deliveries."""
    firms = model.firms
    links = model.links
    identity = np.eye(len(firms))
    sends = identity[:, firms.index.get_indexer(links["supplier"])]
    gets = identity[:, firms.index.get_indexer(links["customer"])]
    closed = links["supplier"].isin(gone) | (links.index == without_link)
    limits = links["capacity"].astype(float).fillna(np.inf).mask(closed, 0)
    amounts = firms[["supply", "demand"]].fillna(0)
    amounts.loc[list(gone)] = 0
    upper = np.r_[limits, amounts["supply"], amounts["demand"]]
    bounds = [(0, limit) for limit in upper]
    balance = np.hstack([gets - sends, identity, -identity])
    delivered = np.r_[np.zeros(len(links) + len(firms)), np.ones(len(firms))]
    zeros = np.zeros(len(firms))
    units = -linprog(-delivered, A_eq=balance, b_eq=zeros, bounds=bounds).fun
    costs = np.r_[links["cost"], zeros, zeros]
    rows = np.vstack([balance, delivered])
    return units, linprog(costs, A_eq=rows, b_eq=np.r_[zeros, units], bounds=bounds).fun


def network(seed):
    """Whole supplies and demands, fractional capacities, and two parallel links for each pair."""
    generator = np.random.default_rng(seed)
    model = rp.Model(periods=1, forward=0, recovery=1)
    tiers = [["s1", "s2"], ["d1", "d2"], ["r1", "r2", "r3"]]
    for name in tiers[0]:
        model.add_firm(name, supply=9, initial=0.3)
    for name in tiers[2]:
        model.add_firm(name, demand=5)
    for above, below in itertools.pairwise(tiers):
        for supplier, customer, part in itertools.product(above, below, ["road", "rail"]):
            limit = None if generator.random() < 0.1 else 2 * generator.random()
            attributes = {"capacity": limit}
            model.add_link(
                supplier, customer, part=part, cost=generator.random(), attributes=attributes
            )
    return model


def test_lanes(cli, load, tmp_path):
    assert load(LANES).notes == []
    answer = cli.json("robustness", tmp_path / "links.csv", "--firms", tmp_path / "firms.csv")
    assert answer["units_delivered"] == 5.75
    assert answer["delivery_cost"] == pytest.approx((3.5 * 0.3 + 2.25 * 0.7) / 5.75)
    assert answer["warnings"] == []


@pytest.mark.parametrize("seed", seeds(4))
def test_robustness_attack_and_rewiring(seed):
    model = network(seed)
    for design in (model, rp.networks.rewire(model, 0.5, seed=seed)):
        assert design.links["capacity"].equals(model.links["capacity"])
        result = rp.robustness(design)
        units, cost = by_highs(design)
        assert result.units_delivered == pytest.approx(units)
        assert result.units_delivered * result.delivery_cost == pytest.approx(cost)
        curve = rp.attack(design, ["d1", "s2"]).curves["units_delivered"]
        truth = [by_highs(design, gone)[0] for gone in ([], ["d1"], ["d1", "s2"])]
        assert curve.tolist() == pytest.approx(truth)


@pytest.mark.slow
def test_fortify_removes_parallel_links_one_by_one():
    model = network(0)
    result = rp.fortify(model)
    units = by_highs(model)[0]
    losses = {name: units - by_highs(model, [name])[0] for name in model.names}
    assert result.firms["units_lost"].to_dict() == pytest.approx(losses, abs=1e-8)
    losses = [units - by_highs(model, without_link=row)[0] for row in model.links.index]
    assert sorted(result.links["units_lost"]) == pytest.approx(sorted(losses), abs=1e-8)


@pytest.mark.parametrize("engine", ["exact", "sampling"])
def test_deliveries(engine):
    model = network(1)
    chances = {(): 0.49, ("s1",): 0.21, ("s2",): 0.21, ("s1", "s2"): 0.09}
    truth = sum(chance * by_highs(model, gone)[0] for gone, chance in chances.items())
    row = rp.deliveries(model, engine=engine, seed=1).by_period.iloc[0]
    assert_within_errors(row["units_delivered"], row.get("units_delivered_stderr", 0), truth)


@pytest.mark.parametrize(
    ("separator", "cost", "cell", "units"),
    [
        (";", "0,5", "3,5", 3.5),
        (";", "0,5", "1.200", 1200),
        (",", "0.5", '"1,200"', 1200),
        (",", "1", '"1,200.50"', 1200.5),
        (",", "1", "3.50", 3.5),
        (",", "1", "0", 0),
        (",", "1", "", 5000),
        (",", "1", "#N/A", 5000),
        (",", "1", "inf", 5000),
    ],
)
def test_numbers_as_spreadsheets_spell_them(load, separator, cost, cell, units):
    rows = [["supplier", "customer", "cost", "Capacity"], ["a", "b", cost, cell]]
    model = load("\n".join(map(separator.join, rows)), "name,supply,demand\na,5000,\nb,,5000\n")
    assert rp.robustness(model).units_delivered == units
    assert not any("not used" in note for note in model.notes)


@pytest.mark.parametrize(
    ("cell", "message"),
    [("high", "'high', expected a number"), ("-2", "-2, expected"), ("1.234", "could be")],
)
def test_a_bad_capacity_stops_only_the_flow(load, cell, message):
    links = f"supplier;customer;capacity\nquarry;site;{cell}\n"
    model = load(links, periods=2, forward=0.5, recovery=1)
    assert rp.infer(model).exact
    with pytest.raises(rp.ModelError, match=f"'quarry' -> 'site', capacity: .*{message}"):
        rp.robustness(model)


@pytest.mark.filterwarnings("ignore:the firms are in")
@pytest.mark.parametrize("ending", ["csv", "xlsx", "yaml", "graphml"])
def test_another_header_stays_reachable_and_survives_saving(load, tmp_path, ending):
    model = load(LANES.replace("capacity", "Capacity"))
    assert model.links["Capacity"].tolist() == model.links["capacity"].tolist() == [3.5, 2.25, 3.5]
    rp.save(model, tmp_path / f"saved.{ending}")
    firms = tmp_path / "saved-firms.csv" if ending == "csv" else None
    assert rp.robustness(rp.load(tmp_path / f"saved.{ending}", firms=firms)).units_delivered == 5.75


def test_frames_and_graphs(load):
    firms = load(LANES).firms
    links = pd.DataFrame({"from": ["quarry"], "to": ["site"], "capacity": [2]})
    graph = rp.Model.from_tables(links, firms).to_networkx()
    assert rp.robustness(rp.Model.from_networkx(graph)).units_delivered == 2
    graph.edges["quarry", "site"]["Capacity"] = graph.edges["quarry", "site"].pop("capacity")
    assert rp.robustness(rp.Model.from_networkx(graph)).units_delivered == 2


def test_capacities_that_limit_nothing_get_a_warning(load):
    links = LANES.replace("capacity", "Max capacity")
    with pytest.warns(rp.RippleWarning, match="`columns={'capacity': 'Max capacity'}`"):
        assert rp.robustness(load(links)).units_delivered == 8.3
    assert rp.robustness(load(links, columns={"capacity": "Max capacity"})).units_delivered == 5.75
    firms = "name,supply,demand,capacity\nquarry,10.5,,1\nsite,,8.3,\n"
    with pytest.warns(rp.RippleWarning, match="firms' 'capacity' does not limit"):
        assert rp.robustness(load(LANES, firms)).units_delivered == 5.75
    limited = load(LANES, firms, columns={"throughput": "capacity"})
    assert rp.robustness(limited).units_delivered == 1
    with pytest.warns(rp.RippleWarning, match="there are no flows"):
        rp.fortify(load(LANES, "name\nquarry\n"))
