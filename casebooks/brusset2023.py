"""Brusset, Ivanov, Jebali, La Torre and Repetto (2023): choosing suppliers in an epidemic."""

import itertools
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import ripple_prob as rp
from ripple_prob import charts
from ripple_prob.analysis.sourcing.programme import risk_aversion
from ripple_prob.report import literal
from ripple_prob.report.casebook import Claim, Notebook
from ripple_prob.report.criteria import SAME_SET, near
from ripple_prob.report.verdicts import Change, Status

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
BRAKE_HORIZON = 60


class Inputs(NamedTuple):
    """The penalty and φ, which the paper prints, and two costs that it does not."""

    penalty: float = PRINTED_PENALTY
    risk_scale: float = RISK_SCALE
    fixed_cost: float = 0.1
    holding_cost: float = 0.1

    def buyer(self) -> dict[str, float]:
        return {"demand": 2.5, "mismatch_penalty": self.penalty, "holding_cost": self.holding_cost}

    def rows(self, suppliers: pd.DataFrame) -> list[Any]:
        return suppliers.assign(fixed_cost=self.fixed_cost).to_dict("records")

    def problem(self, suppliers: pd.DataFrame, horizon: int) -> rp.SourcingProblem:
        rows = self.rows(suppliers)
        return rp.SourcingProblem(horizon, self.buyer(), rows, risk_scale=self.risk_scale)


class Scenario(NamedTuple):
    """What changes in Table 3, and the paper's choice of suppliers with its cost."""

    changes: Mapping[str, object]
    choice: list[str]
    cost: float
    horizon: int = USUAL_HORIZON

    def suppliers(self) -> pd.DataFrame:
        return pd.DataFrame({**TABLE_3, **self.changes})

    def problem(self, inputs: Inputs) -> rp.SourcingProblem:
        return inputs.problem(self.suppliers(), self.horizon)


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
OTHER_INPUTS: dict[str, tuple[Change, dict[str, float]]] = {
    "next to no risk term (φ = 100, as in Figure 1)": ("a definition", {"risk_scale": 100}),
    "φ = 100 and no fixed or holding cost": (
        "a definition",
        {"risk_scale": 100, "fixed_cost": 0, "holding_cost": 0},
    ),
    "no fixed or holding cost": ("our inputs", {"fixed_cost": 0, "holding_cost": 0}),
    "a fixed cost of 1": ("our inputs", {"fixed_cost": 1}),
    "a holding cost of 1": ("our inputs", {"holding_cost": 1}),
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
        "0.1, 0.1, 1 and none. Beside its penalty of 0.6 for mismatch we try one of 6."
    )
    _savings(book)
    _table_4(book)
    _section_6(book)
    _figure_1(book)
    _brakes(book)


def _savings(book: Notebook) -> None:
    rows = []
    for name, scenario in SCENARIOS.items():
        for penalty in (PRINTED_PENALTY, HIGH_PENALTY):
            problem = scenario.problem(Inputs(penalty))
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
    gaps = []
    for name, scenario in SCENARIOS.items():
        for penalty in (PRINTED_PENALTY, HIGH_PENALTY):
            ours = _costs_by_set(scenario.problem(Inputs(penalty)))
            best = str(ours.idxmin()).split()
            book.compare(_choice_item(name, penalty), Claim(scenario.choice, SAME_SET), [best])
            rows = Inputs(penalty).rows(scenario.suppliers())
            gaps += _gaps(ours, rows, Inputs(penalty), scenario.horizon)
            if penalty == PRINTED_PENALTY:
                costs[name] = ours
                _compare_cost(book, name, ours[" ".join(scenario.choice)])
    book.cross_check("the cost of every set", "eq. 4.3 term by term", gaps, covers=tuple(SCENARIOS))
    table = pd.DataFrame(costs).rename_axis("suppliers").sort_index()
    book.tables["Table 4, from our inputs"] = table
    for label, (changes, inputs) in book.to_try(OTHER_INPUTS):
        book.trial(label, changes, [_table_4_with(inputs)])


def _choice_item(name: str, penalty: float) -> str:
    return f"{name}, penalty {penalty}: suppliers at capacity"


def _cost_item(name: str) -> str:
    return f"{name}: cost of the paper's choice"


def _costs_by_set(problem: rp.SourcingProblem) -> pd.Series:
    plan = rp.source(problem, solver="enumeration", at_capacity=True)
    sets = plan.tables()["sets"]
    labels = [" ".join(names) or "none" for names in sets["suppliers"]]
    return sets["cost_at_capacity"].set_axis(labels)


def _gaps(costs: pd.Series, rows: list[Any], inputs: Inputs, horizon: int) -> list[float]:
    """How far our cost of each set is from the formula's."""
    gaps = []
    for label, cost in costs.items():
        chosen = [row for row in rows if row["name"] in str(label).split()]
        terms = literal.sourcing_costs(chosen, inputs.buyer(), horizon, inputs.risk_scale)
        gaps.append(cost - sum(terms.values()))
    return gaps


def _compare_cost(book: Notebook, name: str, ours: float) -> None:
    """It differs, whatever the missing inputs, if the terms without them already pass it."""
    scenario = SCENARIOS[name]
    inputs = Inputs()
    chosen = [row for row in inputs.rows(scenario.suppliers()) if row["name"] in scenario.choice]
    terms = literal.sourcing_costs(chosen, inputs.buyer(), scenario.horizon, inputs.risk_scale)
    floor = terms["price and risk"]
    status: Status = "differs" if floor > scenario.cost else "on a stand-in"
    note = f"Price and risk alone, which need no input of ours, come to {floor:.1f}."
    book.compare(_cost_item(name), Claim(scenario.cost, near(), note), [ours], status)


def _table_4_with(changes: dict[str, float]) -> dict[str, object]:
    figures: dict[str, object] = {}
    for name, penalty in itertools.product(SCENARIOS, (PRINTED_PENALTY, HIGH_PENALTY)):
        costs = _costs_by_set(SCENARIOS[name].problem(Inputs(penalty, **changes)))
        figures[_choice_item(name, penalty)] = str(costs.idxmin()).split()
        if penalty == PRINTED_PENALTY:
            figures[_cost_item(name)] = costs[" ".join(SCENARIOS[name].choice)]
    return figures


def _section_6(book: Notebook) -> None:
    for name, scenario in SCENARIOS.items():
        if scenario.horizon == USUAL_HORIZON:
            # Shipments at capacity do not depend on the penalty.
            problem = scenario.problem(Inputs(HIGH_PENALTY))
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
    inputs = Inputs(HIGH_PENALTY)
    problem = inputs.problem(suppliers, BRAKE_HORIZON)
    ours = _brake_choices(problem)
    claim = Claim(["Beringer", "Brembo", "Stoptech"], SAME_SET)
    book.stand_ins(dict.fromkeys(ours, claim), [ours])
    gaps = _gaps(_costs_by_set(problem), inputs.rows(suppliers), inputs, BRAKE_HORIZON)
    book.cross_check("the brakes' costs", "eq. 4.3 term by term", gaps, covers=("Brakes",))

    others = {
        "lead times left out": inputs.problem(suppliers.assign(lead_time=0), BRAKE_HORIZON),
        "a horizon of twenty years": inputs.problem(suppliers, 4 * BRAKE_HORIZON),
        "the penalty of 0.6": Inputs().problem(suppliers, BRAKE_HORIZON),
    }
    for label, other in book.to_try(others):
        book.trial(label, "our inputs", [_brake_choices(other)])


def _brake_choices(problem: rp.SourcingProblem) -> dict[str, list[str]]:
    heuristic = rp.source(problem, solver="algorithm1", start=["Brembo", "Continental", "EBC"])
    return {
        "Brakes: Algorithm 1": heuristic.suppliers,
        "Brakes: the optimum": rp.source(problem).suppliers,
    }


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
