"""Hosseini, Ivanov and Dolgui (2020): ripple effect modelling with a Markov chain and a DBN."""

import pandas as pd

import ripple_prob as rp
from ripple_prob import charts
from ripple_prob.report.casebook import Notebook

CITATION = (
    "Hosseini, Ivanov and Dolgui (2020), Ripple effect modelling of supplier disruption: "
    "integrated Markov chain and dynamic Bayesian network approach"
)
UP, DOWN = "operational", "fully_disrupted"
FITTED = "our tables are fitted to the printed results"


def run(book: Notebook) -> None:
    static = rp.infer(rp.example("hosseini_static"))
    book.check(
        "Eq. 9: maker disrupted", 0.0872, static.marginals.loc[("maker", 0), "disrupted"], 5e-5
    )
    _chain(book)
    _one_supplier(book)
    _utility(book)
    _two_suppliers(book)


def _chain(book: Notebook) -> None:
    symbolic = rp.MarkovChain([[0, "lambda_2", "lambda_1"], ["mu_3", 0, 0], ["mu_1", "mu_2", 0]])
    rates = {"lambda_1": 0.07, "lambda_2": 0.11, "mu_1": 0.27, "mu_2": 0.41, "mu_3": 0.54}
    chain = symbolic.subs(rates)
    table = chain.transition(discretization="single_jump")
    printed = [
        ([0.835, 0.101, 0.064], ""),
        ([0.583, 0.417, 0], "Table 2 swaps staying and leaving in this row"),
        ([0.204, 0.554, 0.242], "the printed row does not follow from Table 2's formula"),
    ]
    for row, (paper, reason) in enumerate(printed):
        book.check(f"Table 3, row {row + 1}, by single_jump", paper, table[row], 5e-4, reason)
    reason = "the paper allows one move in a period; the matrix exponential allows any number"
    book.check("Table 3, row 1, by exact", printed[0][0], chain.transition()[0], 5e-4, reason)
    reason = "eqs. 1-3 as printed do not match eq. 16, so we solve for the generator of eq. 16"
    book.differs("Stationary distribution", "eqs. 1-3", chain.stationary(), reason)


def _one_supplier(book: Notebook) -> None:
    model = rp.example("hosseini_case1")
    base, seen = rp.infer(model), rp.infer(model, scenario=model.scenarios[0])
    operational = base.marginals.loc["supplier", UP]
    book.check("Case 1: operational at t = 2", 0.7706, operational[1], 1e-4)
    book.check("Case 1: operational at t = 8", 0.7474, operational[7], 1e-4)
    late = seen.marginals.loc[("supplier", 7), UP]
    reason = "Table 3's chain has forgotten its start by t = 8, and gives 0.6856 in no period"
    book.check("Case 1: the same, fully disrupted at t = 1", 0.6856, late, 1e-4, reason)
    book.show(base.plot("supplier"), "Figure 7: case 1")
    book.show(seen.plot("supplier"), "Figure 8: case 1, fully disrupted in period 0")


def _utility(book: Notebook) -> None:
    result = rp.infer(rp.example("hosseini_utility"))
    low = -5000 * result.service.loc[("supplier", 0), "low"]
    book.stand_in("Eq. 17: expected utility of low service", -604.5, low, FITTED)
    book.stand_in("Eq. 18: TEU of the supplier", 2439.8, result.teu, FITTED)


def _two_suppliers(book: Notebook) -> None:
    model = rp.example("hosseini_case2")
    scenarios = {"baseline": None} | {str(s.name).lower(): s for s in model.scenarios}
    results = {name: rp.infer(model, scenario=scenario) for name, scenario in scenarios.items()}
    for what, printed, read in (
        (
            "maker operational at t+1",
            [0.9284, 0.7169, 0.7324, 0.08],
            lambda r: r.marginals.loc[("maker", 1), UP],
        ),
        (
            "high service at t+1",
            [0.8129, 0.6409, 0.6526, None],
            lambda r: r.service.loc[("maker", 1), "high"],
        ),
        ("TEU over t+1 to t+3", [None, 1670, 1730, None], lambda r: r.teu_by_period[1:].sum()),
    ):
        for paper, (name, result) in zip(printed, results.items(), strict=True):
            if paper is not None:
                book.stand_in(f"Case 2: {what}, {name}", paper, read(result), FITTED)
    influence = rp.influence(model, "maker")
    given = influence.influence.loc[("maker", 2)].filter(like="if_")
    book.stand_in(
        "Case 2: operational at t+3, given each state at t+2",
        [0.955, 0.8859, 0.4795],
        given,
        FITTED,
    )

    operational = pd.DataFrame({name: r.marginals.loc["maker", UP] for name, r in results.items()})
    comparison = rp.compare(model)
    book.show(
        charts.lines(operational, "", "chance that the maker is operational"),
        "Figure 11: the three scenarios (stand-in)",
    )
    book.show(influence.plot(), "Figure 12: influence on the maker in period 3 (stand-in)")
    book.show(comparison.plot("high_service"), "Figures 17 and 18: service level (stand-in)")
    book.show(comparison.plot("teu"), "Figures 17 and 18: expected utility (stand-in)")
