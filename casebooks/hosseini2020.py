"""Hosseini, Ivanov and Dolgui (2020): ripple effect modelling with a Markov chain and a DBN."""

import numpy as np
import pandas as pd

import ripple_prob as rp
from ripple_prob import charts
from ripple_prob.analysis.inference import Inference
from ripple_prob.report.casebook import Claim, Notebook
from ripple_prob.report.criteria import near

CITATION = (
    "Hosseini, Ivanov and Dolgui (2020), Ripple effect modelling of supplier disruption: "
    "integrated Markov chain and dynamic Bayesian network approach"
)
OPERATIONAL = "operational"
FITTED = "Our tables are fitted to the printed results."
RATES = {"lambda_1": 0.07, "lambda_2": 0.11, "mu_1": 0.27, "mu_2": 0.41, "mu_3": 0.54}
SYMBOLIC_RATES = [[0, "lambda_2", "lambda_1"], ["mu_3", 0, 0], ["mu_1", "mu_2", 0]]
TABLE_3 = np.array([[0.835, 0.101, 0.064], [0.583, 0.417, 0], [0.204, 0.554, 0.242]])
BY_EXACT = "Table 3, row 1, by exact"
STATIONARY = "Stationary distribution"
AFTER_DISRUPTION = "Case 1: the same, fully disrupted at t = 1"
THREE_DECIMALS = 5e-4
FOUR_DECIMALS = 1e-4


def run(book: Notebook) -> None:
    _static_network(book)
    chain = rp.MarkovChain(SYMBOLIC_RATES).subs(RATES)
    _table_3(book, chain)
    _stationary(book, chain)
    _check_chain(book, chain)
    _one_supplier(book, chain)
    _utility(book)
    _two_suppliers(book)


def _static_network(book: Notebook) -> None:
    marginals = rp.infer(rp.example("hosseini_static")).marginals
    disrupted = marginals.loc[("maker", 0), "disrupted"]
    book.check("Eq. 9: maker disrupted", 0.0872, disrupted, tolerance=5e-5)


def _fitted(book: Notebook, item: str, paper: object, ours: object) -> None:
    book.compare(item, Claim(paper, near(0.01), FITTED, if_met="fitted"), [ours])


def _table_3(book: Notebook, chain: rp.MarkovChain) -> None:
    """A supplier's transition matrix, from its rates."""
    items = [f"Table 3, row {row}, by single_jump" for row in (1, 2, 3)]
    single_jump = chain.transition(discretization="single_jump")
    for item, printed, ours in zip(items, TABLE_3, single_jump, strict=True):
        book.check(item, printed, ours, THREE_DECIMALS)
    book.check(BY_EXACT, TABLE_3[0], chain.transition()[0], THREE_DECIMALS)

    book.trial("at most one move in a period", "a definition", [{BY_EXACT: single_jump[0]}])
    first_order = chain.transition(discretization="first_order")
    for label, matrix in {"eq. 16": first_order, "any number of moves": chain.transition()}.items():
        book.trial(label, "a definition", [dict(zip(items, matrix, strict=True))])
    staying = np.diag(single_jump)[:, np.newaxis]
    swapped = np.where(np.eye(3), 1 - staying, single_jump * staying / (1 - staying))
    label = "the chances of staying and leaving swapped"
    book.trial(label, "a misprint", [dict(zip(items, swapped, strict=True))])


def _stationary(book: Notebook, chain: rp.MarkovChain) -> None:
    """Eq. 1 has a symbol that the paper never defines, and eqs. 2 to 4 suffice."""
    equations = [
        [RATES["mu_3"], -RATES["lambda_2"] - RATES["mu_2"], 0],
        [RATES["mu_1"], RATES["mu_2"], -RATES["lambda_1"]],
        [1, 1, 1],
    ]
    printed = np.linalg.solve(np.array(equations), [0, 0, 1])
    ours = np.asarray(chain.stationary())
    note = "The paper's figure solves its eqs. 2 to 4, and ours the generator of its eq. 16."
    book.check(STATIONARY, printed, ours, THREE_DECIMALS, note=note)
    book.trial("the states in reverse order", "a misprint", [{STATIONARY: ours[::-1]}])


def _check_chain(book: Notebook, chain: rp.MarkovChain) -> None:
    from scipy.linalg import expm

    rates = np.array([[RATES.get(str(name), 0) for name in row] for row in SYMBOLIC_RATES])
    leaving = rates.sum(axis=1)
    generator = rates - np.diag(leaving)
    staying = np.exp(-leaving)
    single_jump = np.diag(staying) + rates * ((1 - staying) / leaving)[:, np.newaxis]
    gaps = [
        chain.transition(discretization="single_jump") - single_jump,
        chain.transition() - expm(generator),
        np.asarray(chain.stationary()) - expm(1000 * generator),
    ]
    covers = ("Table 3", STATIONARY)
    book.cross_check("the chain", "the formulas in NumPy and SciPy", gaps, covers=covers)


def _one_supplier(book: Notebook, chain: rp.MarkovChain) -> None:
    """Case 1. The paper counts periods from 1, and we from 0."""
    model = rp.example("hosseini_case1")
    baseline = rp.infer(model)
    disrupted = rp.infer(model, scenario=model.scenarios[0])
    operational = baseline.marginals.loc["supplier", OPERATIONAL]
    book.check("Case 1: operational at t = 2", 0.7706, operational[1], FOUR_DECIMALS)
    book.check("Case 1: operational at t = 8", 0.7474, operational[7], FOUR_DECIMALS)
    recovering = disrupted.marginals.loc["supplier", OPERATIONAL]
    paper = 0.6856
    book.check(AFTER_DISRUPTION, paper, recovering[7], FOUR_DECIMALS)

    nearest = recovering[(recovering - paper).abs().idxmin()]
    book.trial("the period that comes nearest", "a misprint", [{AFTER_DISRUPTION: nearest}])
    for name in ("single_jump", "exact", "first_order"):
        late = np.linalg.matrix_power(chain.transition(discretization=name), 7)[2, 0]
        book.trial(
            f"the chain from the rates, by {name}", "a definition", [{AFTER_DISRUPTION: late}]
        )
    powers = [np.linalg.matrix_power(TABLE_3, period)[2, 0] for period in recovering.index]
    book.cross_check("case 1", "powers of Table 3", recovering - powers, covers=("Case 1",))
    book.show(baseline.plot("supplier"), "Figure 7: case 1")
    book.show(disrupted.plot("supplier"), "Figure 8: case 1, fully disrupted in period 0")


def _utility(book: Notebook) -> None:
    result = rp.infer(rp.example("hosseini_utility"))
    utility_of_low_service = -5000
    expected = utility_of_low_service * result.service.loc[("supplier", 0), "low"]
    _fitted(book, "Eq. 17: expected utility of low service", -604.5, expected)
    _fitted(book, "Eq. 18: TEU of the supplier", 2439.8, result.teu)


def _two_suppliers(book: Notebook) -> None:
    """Case 2."""
    model = rp.example("hosseini_case2")
    results = {"baseline": rp.infer(model)}
    for scenario in model.scenarios:
        results[str(scenario.name).lower()] = rp.infer(model, scenario=scenario)
    _scenario_figures(book, results)

    influence = rp.influence(model, "maker")
    _fitted(
        book,
        "Case 2: operational at t+3, given each state at t+2",
        [0.955, 0.8859, 0.4795],
        influence.influence.loc[("maker", 2)].filter(like="if_"),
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
                _fitted(book, f"Case 2: {what}, {name}", paper, figure)

    operational = [result.marginals.loc[("maker", 1), OPERATIONAL] for result in results.values()]
    high_service = [result.service.loc[("maker", 1), "high"] for result in results.values()]
    later_teu = [result.teu_by_period[1:].sum() for result in results.values()]
    compare("maker operational at t+1", [0.9284, 0.7169, 0.7324, 0.08], operational)
    compare("high service at t+1", [0.8129, 0.6409, 0.6526, None], high_service)
    compare("TEU over t+1 to t+3", [None, 1670, 1730, None], later_teu)
