"""Brusset, Ivanov, Jebali, La Torre and Repetto (2023): choosing suppliers in an epidemic."""

import math
from typing import Any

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
# What changes in Table 3, the horizon, and the paper's choice and cost.
SCENARIOS: dict[str, tuple[dict[str, Any], int, str, float]] = {
    "no infection": ({"infected": 0}, 10, "02", 9.85),
    "increasing": (INCREASING, 10, "03", 9.73),
    "increasing, T = 20": (INCREASING, 20, "03", 17.06),
    "recovering": (RECOVERING, 10, "02", 9.70),
    "mixed": (MIXED, 10, "02", 9.90),
    "mixed, high exposure": (MIXED | {"exposure": [10, 2, 10, 1, 2]}, 10, "01", 11.64),
}
# Table 5: lead time in days, risk aversion factor, and regional infection.
BRAKES = {
    "Beringer": (74, 0.29, 0.006),
    "Brembo": (86, 0.48, 0.011),
    "Continental": (362, 0.91, 0.012),
    "EBC": (98, 0.72, 0.005),
    "Stoptech": (1154, 0.41, 0.078),
}


def problem(suppliers: pd.DataFrame, horizon: int, penalty: float = 0.6) -> rp.SourcingProblem:
    buyer = {"demand": 2.5, "mismatch_penalty": penalty, "holding_cost": 0.1}
    return rp.SourcingProblem(
        horizon, buyer, suppliers.assign(fixed_cost=0.1).to_dict("records"), risk_scale=0.3
    )


def run(book: Notebook) -> None:
    book.inputs.append(
        "The paper gives no fixed cost, holding cost, yield or "
        "epidemic at the buyer. Ours are 0.1, "
        "0.1, 1 and none. Its costs cannot come from its printed inputs: without infection, the "
        "price and risk of supplier 0 alone come to 14.3, where "
        "Table 4 has a total of 9.99. With the "
        "printed penalty of 0.6 a second supplier hardly pays, so we also show a penalty of 6."
    )
    costs, savings = {}, []
    for name, (changes, horizon, theirs, cost) in SCENARIOS.items():
        for penalty in (0.6, 6):
            case = problem(pd.DataFrame(TABLE_3 | changes), horizon, penalty)
            listed, best = rp.source(case, solver="enumeration", at_capacity=True), rp.source(case)
            heuristic = rp.source(case, solver="algorithm1")
            book.stand_in(
                f"{name}, penalty {penalty}: suppliers at capacity", list(theirs), listed.suppliers
            )
            savings.append(
                {
                    "scenario": name,
                    "penalty": penalty,
                    "algorithm_1": heuristic.suppliers,
                    "its_cost": heuristic.cost,
                    "optimum": best.suppliers,
                    "optimal_cost": best.cost,
                    "saving_percent": 100 * (1 - best.cost / heuristic.cost),
                }
            )
            if penalty == 0.6 and listed.sets is not None:
                costs[name] = listed.sets.set_index(
                    listed.sets["suppliers"].map(" ".join).replace("", "none")
                )["cost_at_capacity"]
                book.differs(
                    f"{name}: cost of the paper's choice",
                    cost,
                    costs[name][" ".join(theirs)],
                    "Table 4 does not follow from the printed inputs.",
                )
        if horizon == 10:
            own = rp.source(case, solver="given", start=list(theirs), at_capacity=True).plots()
            book.show(
                charts.panels(own, "", 3), f"Section 6, {name}: the paper's suppliers at capacity"
            )
    book.tables["What the optimum saves over Algorithm 1"] = pd.DataFrame(savings)
    book.tables["Table 4, from our inputs"] = (
        pd.DataFrame(costs).rename_axis("suppliers").sort_index()
    )
    _figure_1(book)
    _brakes(book)


def _figure_1(book: Notebook) -> None:
    rates = pd.Index(np.linspace(0, 1, 101), name="infection rate")
    factors = pd.DataFrame(
        {f"exposure {a}": risk_aversion(100, rates.to_numpy(), 0, a) for a in (10, 25, 50, 100)},
        rates,
    )
    book.show(
        charts.lines(factors, "", "risk aversion factor"), "Figure 1: risk aversion at φ = 100"
    )


def _brakes(book: Notebook) -> None:
    book.inputs.append(
        "The brake case publishes lead times, risk factors and infection only. We take periods of "
        "30 days over five years, equal prices and capacities, a penalty of 6, and the exposures "
        "that give its risk factors."
    )
    rows = [
        {
            "name": name,
            "price": 0.1,
            "productivity": 0.85,
            "lead_time": math.ceil(days / 30),
            "infected": ill,
            "exposure": -0.3 * (1 - ill) / math.log(factor),
        }
        for name, (days, factor, ill) in BRAKES.items()
    ]
    case, theirs = problem(pd.DataFrame(rows), 60, 6), ["Beringer", "Brembo", "Stoptech"]
    heuristic = rp.source(case, solver="algorithm1", start=["Brembo", "Continental", "EBC"])
    book.stand_in(
        "Brakes: Algorithm 1",
        theirs,
        heuristic.suppliers,
        (
            "The paper's choice is the three lowest risk factors. Stoptech takes over "
            "three years to deliver, which our cost counts."
        ),
    )
    book.stand_in("Brakes: the optimum", theirs, rp.source(case).suppliers)
