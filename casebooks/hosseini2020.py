"""Hosseini, Ivanov and Dolgui (2020): ripple effect modelling with a Markov chain and a DBN."""

import pandas as pd

import ripple_prob as rp
from ripple_prob import charts
from ripple_prob.analysis.inference import Inference
from ripple_prob.report.casebook import Notebook

CITATION = (
    "Hosseini, Ivanov and Dolgui (2020), Ripple effect modelling of supplier disruption: "
    "integrated Markov chain and dynamic Bayesian network approach"
)
OPERATIONAL = "operational"
FITTED = "our tables are fitted to the printed results"
THREE_DECIMALS = 5e-4
FOUR_DECIMALS = 1e-4


def run(book: Notebook) -> None:
    _static_network(book)
    _chain(book)
    _one_supplier(book)
    _utility(book)
    _two_suppliers(book)


def _static_network(book: Notebook) -> None:
    marginals = rp.infer(rp.example("hosseini_static")).marginals
    disrupted = marginals.loc[("maker", 0), "disrupted"]
    book.check("Eq. 9: maker disrupted", 0.0872, disrupted, tolerance=5e-5)


def _chain(book: Notebook) -> None:
    """Table 3: a supplier's transition matrix, from its rates."""
    symbolic = rp.MarkovChain([[0, "lambda_2", "lambda_1"], ["mu_3", 0, 0], ["mu_1", "mu_2", 0]])
    rates = {"lambda_1": 0.07, "lambda_2": 0.11, "mu_1": 0.27, "mu_2": 0.41, "mu_3": 0.54}
    chain = symbolic.subs(rates)
    ours = chain.transition(discretization="single_jump")
    printed = [[0.835, 0.101, 0.064], [0.583, 0.417, 0], [0.204, 0.554, 0.242]]
    reasons = [
        "",
        "Table 2 swaps staying and leaving in this row",
        "the printed row does not follow from Table 2's formula",
    ]
    for row, reason in enumerate(reasons):
        item = f"Table 3, row {row + 1}, by single_jump"
        book.check(item, printed[row], ours[row], THREE_DECIMALS, reason)
    reason = "the paper allows one move in a period; the matrix exponential allows any number"
    book.check(
        "Table 3, row 1, by exact", printed[0], chain.transition()[0], THREE_DECIMALS, reason
    )
    reason = "eqs. 1-3 as printed do not match eq. 16, so we solve for the generator of eq. 16"
    book.differs("Stationary distribution", "eqs. 1-3", chain.stationary(), reason)


def _one_supplier(book: Notebook) -> None:
    """Case 1. The paper counts periods from 1, and we from 0."""
    model = rp.example("hosseini_case1")
    baseline = rp.infer(model)
    disrupted = rp.infer(model, scenario=model.scenarios[0])
    operational = baseline.marginals.loc["supplier", OPERATIONAL]
    book.check("Case 1: operational at t = 2", 0.7706, operational[1], FOUR_DECIMALS)
    book.check("Case 1: operational at t = 8", 0.7474, operational[7], FOUR_DECIMALS)
    late = disrupted.marginals.loc[("supplier", 7), OPERATIONAL]
    reason = "Table 3's chain has forgotten its start by t = 8, and gives 0.6856 in no period"
    book.check("Case 1: the same, fully disrupted at t = 1", 0.6856, late, FOUR_DECIMALS, reason)
    book.show(baseline.plot("supplier"), "Figure 7: case 1")
    book.show(disrupted.plot("supplier"), "Figure 8: case 1, fully disrupted in period 0")


def _utility(book: Notebook) -> None:
    result = rp.infer(rp.example("hosseini_utility"))
    utility_of_low_service = -5000
    expected = utility_of_low_service * result.service.loc[("supplier", 0), "low"]
    book.stand_in("Eq. 17: expected utility of low service", -604.5, expected, FITTED)
    book.stand_in("Eq. 18: TEU of the supplier", 2439.8, result.teu, FITTED)


def _two_suppliers(book: Notebook) -> None:
    """Case 2."""
    model = rp.example("hosseini_case2")
    results = {"baseline": rp.infer(model)}
    for scenario in model.scenarios:
        results[str(scenario.name).lower()] = rp.infer(model, scenario=scenario)
    _scenario_figures(book, results)

    influence = rp.influence(model, "maker")
    book.stand_in(
        "Case 2: operational at t+3, given each state at t+2",
        [0.955, 0.8859, 0.4795],
        influence.influence.loc[("maker", 2)].filter(like="if_"),
        FITTED,
    )

    operational = pd.DataFrame(
        {name: result.marginals.loc["maker", OPERATIONAL] for name, result in results.items()}
    )
    comparison = rp.compare(model)
    book.show(
        charts.lines(operational, "", "chance that the maker is operational"),
        "Figure 11: the three scenarios (stand-in)",
    )
    book.show(influence.plot(), "Figure 12: influence on the maker in period 3 (stand-in)")
    book.show(comparison.plot("high_service"), "Figures 17 and 18: service level (stand-in)")
    book.show(comparison.plot("teu"), "Figures 17 and 18: expected utility (stand-in)")


def _scenario_figures(book: Notebook, results: dict[str, Inference]) -> None:
    """The paper's figures for the baseline and each scenario; `None` where it prints none."""

    def compare(what: str, printed: list[float | None], ours: list[float]) -> None:
        for name, paper, figure in zip(results, printed, ours, strict=True):
            if paper is not None:
                book.stand_in(f"Case 2: {what}, {name}", paper, figure, FITTED)

    operational = [result.marginals.loc[("maker", 1), OPERATIONAL] for result in results.values()]
    high_service = [result.service.loc[("maker", 1), "high"] for result in results.values()]
    later_teu = [result.teu_by_period[1:].sum() for result in results.values()]
    compare("maker operational at t+1", [0.9284, 0.7169, 0.7324, 0.08], operational)
    compare("high service at t+1", [0.8129, 0.6409, 0.6526, None], high_service)
    compare("TEU over t+1 to t+3", [None, 1670, 1730, None], later_teu)
