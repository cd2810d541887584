"""Brusset, Ivanov, Jebali, La Torre and Repetto (2023): choosing suppliers in an epidemic."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

import ripple_prob as rp
from ripple_prob import charts
from ripple_prob.analysis.sourcing.programme import risk_aversion
from ripple_prob.report.casebook import Notebook

CITATION = (
    "Brusset, Ivanov, Jebali, La Torre and Repetto (2023), A dynamic approach to supply chain "
    "reconfiguration and ripple effect analysis in an epidemic"
)
TABLE_3 = {
    "name": list("01234"),
    "price": [0.1, 0.2, 0.1, 0.2, 0.1],
    "productivity": [1.7, 1.4, 1.5, 1.6, 1.7],
    "lead_time": [1, 2, 2, 1, 2],
    "exposure": [1, 2, 1, 1, 2],
    "infected": [0.01, 0.015, 0.035, 0.2, 0.1],
}
INCREASING = {"infection_rate": [0.3, 0.5, 0.4, 0.8, 0.7], "recovery_rate": [0, 0.2, 0.1, 0.5, 0.4]}
RECOVERING = {"infection_rate": [0.1, 0.1, 0, 0.4, 0.3], "recovery_rate": [0.2, 0.4, 0.3, 0.7, 0.6]}
MIXED = {"infection_rate": [0.3, 0.1, 0.4, 0.4, 0.3], "recovery_rate": [0.2, 0.4, 0.1, 0.7, 0.6]}
HIGH_EXPOSURE = MIXED | {"exposure": [10, 2, 10, 1, 2]}
RISK_SCALE = 0.3
USUAL_HORIZON = 10
PRINTED_PENALTY = 0.6
HIGH_PENALTY = 6
DAYS_PER_PERIOD = 30  # in the brake case


class Scenario(NamedTuple):
    """What changes in Table 3, and the paper's choice of suppliers with its cost."""

    changes: Mapping[str, object]
    choice: list[str]
    cost: float
    horizon: int = USUAL_HORIZON

    def problem(self, penalty: float) -> rp.SourcingProblem:
        return _problem(pd.DataFrame({**TABLE_3, **self.changes}), self.horizon, penalty)


class BrakeMaker(NamedTuple):
    """A row of Table 5."""

    lead_days: int
    risk_aversion: float
    infected: float


SCENARIOS = {
    "no infection": Scenario({"infected": 0}, choice=["0", "2"], cost=9.85),
    "increasing": Scenario(INCREASING, choice=["0", "3"], cost=9.73),
    "increasing, T = 20": Scenario(INCREASING, choice=["0", "3"], cost=17.06, horizon=20),
    "recovering": Scenario(RECOVERING, choice=["0", "2"], cost=9.70),
    "mixed": Scenario(MIXED, choice=["0", "2"], cost=9.90),
    "mixed, high exposure": Scenario(HIGH_EXPOSURE, choice=["0", "1"], cost=11.64),
}
BRAKE_MAKERS = {
    "Beringer": BrakeMaker(lead_days=74, risk_aversion=0.29, infected=0.006),
    "Brembo": BrakeMaker(lead_days=86, risk_aversion=0.48, infected=0.011),
    "Continental": BrakeMaker(lead_days=362, risk_aversion=0.91, infected=0.012),
    "EBC": BrakeMaker(lead_days=98, risk_aversion=0.72, infected=0.005),
    "Stoptech": BrakeMaker(lead_days=1154, risk_aversion=0.41, infected=0.078),
}


def run(book: Notebook) -> None:
    book.inputs.append(
        "The paper gives no fixed cost, holding cost, yield or epidemic at the buyer. Ours are "
        "0.1, 0.1, 1 and none. Its costs cannot come from its printed inputs: without infection, "
        "the price and risk of supplier 0 alone come to 14.3, where Table 4 has a total of 9.99. "
        "With the printed penalty of 0.6 a second supplier hardly pays, so we also show a penalty "
        "of 6."
    )
    _savings(book)
    _table_4(book)
    _section_6(book)
    _figure_1(book)
    _brakes(book)


def _problem(suppliers: pd.DataFrame, horizon: int, penalty: float) -> rp.SourcingProblem:
    buyer = {"demand": 2.5, "mismatch_penalty": penalty, "holding_cost": 0.1}
    rows = suppliers.assign(fixed_cost=0.1).to_dict("records")
    return rp.SourcingProblem(horizon, buyer, rows, risk_scale=RISK_SCALE)


def _savings(book: Notebook) -> None:
    rows = []
    for name, scenario in SCENARIOS.items():
        for penalty in (PRINTED_PENALTY, HIGH_PENALTY):
            problem = scenario.problem(penalty)
            heuristic = rp.source(problem, solver="algorithm1")
            best = rp.source(problem)
            row = {
                "scenario": name,
                "penalty": penalty,
                "algorithm_1": heuristic.suppliers,
                "its_cost": heuristic.cost,
                "optimum": best.suppliers,
                "optimal_cost": best.cost,
                "saving_percent": 100 * (1 - best.cost / heuristic.cost),
            }
            rows.append(row)
    book.tables["What the optimum saves over Algorithm 1"] = pd.DataFrame(rows)


def _table_4(book: Notebook) -> None:
    """The best set of suppliers that ship at capacity, and the cost of every set."""
    costs = {}
    for name, scenario in SCENARIOS.items():
        costs[name] = _compare_choice(book, name, PRINTED_PENALTY)
        book.differs(
            f"{name}: cost of the paper's choice",
            scenario.cost,
            costs[name][" ".join(scenario.choice)],
            "Table 4 does not follow from the printed inputs.",
        )
        _compare_choice(book, name, HIGH_PENALTY)
    table = pd.DataFrame(costs).rename_axis("suppliers").sort_index()
    book.tables["Table 4, from our inputs"] = table


def _compare_choice(book: Notebook, name: str, penalty: float) -> pd.Series:
    """Set our best set beside the paper's, and return the cost of each set by its label."""
    scenario = SCENARIOS[name]
    plan = rp.source(scenario.problem(penalty), solver="enumeration", at_capacity=True)
    item = f"{name}, penalty {penalty}: suppliers at capacity"
    book.stand_in(item, scenario.choice, plan.suppliers)
    sets = plan.tables()["sets"]
    labels = [" ".join(names) or "none" for names in sets["suppliers"]]
    return sets["cost_at_capacity"].set_axis(labels)


def _section_6(book: Notebook) -> None:
    for name, scenario in SCENARIOS.items():
        if scenario.horizon == USUAL_HORIZON:
            problem = scenario.problem(HIGH_PENALTY)  # shipments at capacity do not depend on it
            plan = rp.source(problem, solver="given", start=scenario.choice, at_capacity=True)
            chart = charts.panels(plan.plots(), "", columns=3)
            book.show(chart, f"Section 6, {name}: the paper's suppliers at capacity")


def _figure_1(book: Notebook) -> None:
    rates = np.linspace(0, 1, 101)
    factors = pd.DataFrame(index=pd.Index(rates, name="infection rate"))
    for exposure in (10, 25, 50, 100):
        factors[f"exposure {exposure}"] = risk_aversion(
            scale=100, infection_rate=rates, infected=0, exposure=exposure
        )
    chart = charts.lines(factors, "", "risk aversion factor")
    book.show(chart, "Figure 1: risk aversion at φ = 100")


def _brakes(book: Notebook) -> None:
    book.inputs.append(
        "The brake case publishes lead times, risk factors and infection only. We take periods of "
        "30 days over five years, equal prices and capacities, a penalty of 6, and the exposures "
        "that give its risk factors."
    )
    suppliers = pd.DataFrame([_brake_supplier(name, row) for name, row in BRAKE_MAKERS.items()])
    problem = _problem(suppliers, horizon=60, penalty=HIGH_PENALTY)
    papers_choice = ["Beringer", "Brembo", "Stoptech"]
    heuristic = rp.source(problem, solver="algorithm1", start=["Brembo", "Continental", "EBC"])
    note = (
        "The paper's choice is the three lowest risk factors. Stoptech takes over "
        "three years to deliver, which our cost counts."
    )
    book.stand_in("Brakes: Algorithm 1", papers_choice, heuristic.suppliers, note)
    book.stand_in("Brakes: the optimum", papers_choice, rp.source(problem).suppliers)


def _brake_supplier(name: str, maker: BrakeMaker) -> dict[str, object]:
    return {
        "name": name,
        "price": 0.1,
        "productivity": 0.85,
        "lead_time": math.ceil(maker.lead_days / DAYS_PER_PERIOD),
        "infected": maker.infected,
        # The risk aversion factor, solved for the exposure.
        "exposure": -RISK_SCALE * (1 - maker.infected) / math.log(maker.risk_aversion),
    }
