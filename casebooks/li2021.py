"""Li, Chen, Collignon and Ivanov (2021): forward and backward propagation."""

import warnings
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import ripple_prob as rp
from ripple_prob.analysis.propagation.investment import Investment
from ripple_prob.analysis.propagation.study import Study
from ripple_prob.report.casebook import Notebook

CITATION = (
    "Li, Chen, Collignon and Ivanov (2021), Ripple effect in the supply chain network: forward and "
    "backward disruption propagation, network health and firm vulnerability"
)
FOCAL = {"Honda": "focal_a", "Toyota": "focal_b"}
BOTH_INVEST = "focal_a + focal_b"
BENCHMARK = {"initial": 0.05, "forward": 0.4, "backward": 0.4, "recovery": 0.6}
STEADY_FROM = 101
SAMPLES = 512
SIGNIFICANCE = 0.001
CLEAR_MARGIN = 3  # standard errors

ABBREVIATIONS = {
    "forward": "FR",
    "backward": "BR",
    "recovery": "RC",
    "degree": "TD",
    "degree_difference": "DD",
}
HEALTH = "log health"
PERIOD = "propagation period"
VULNERABILITY = "vulnerability with interactions"
NETWORK_TERMS = ["forward", "backward", "recovery", "constant"]
FIRM_TERMS = [
    *NETWORK_TERMS,
    "degree",
    "degree_difference",
    "forward * degree",
    "backward * degree",
    "forward * degree_difference",
    "backward * degree_difference",
]


class PrintedModel(NamedTuple):
    """Which of the paper's tables holds a regression, and the order of its terms."""

    table: int
    outcome: str
    terms: list[str]


PRINTED_MODELS = {
    HEALTH: PrintedModel(table=2, outcome="log health", terms=NETWORK_TERMS),
    PERIOD: PrintedModel(table=2, outcome="propagation period", terms=NETWORK_TERMS),
    VULNERABILITY: PrintedModel(table=4, outcome="vulnerability", terms=FIRM_TERMS),
}
PRINTED_COEFFICIENTS = {
    "automotive": {
        HEALTH: [-0.062, -0.839, 0.413, 3.114],
        PERIOD: [-0.930, -5.427, -2.899, 11.902],
        VULNERABILITY: [0.026, 0.222, -0.100, 0.618, 0.220, -0.103, 0.009, -0.079, -0.0002, 0.021],
    },
    "random": {
        HEALTH: [-0.656, -0.667, 0.535, 2.759],
        PERIOD: [-6.001, -7.037, -1.183, 18.026],
        VULNERABILITY: [0.142, 0.152, -0.116, 0.699, 0.122, -0.007, -0.024, -0.006, 0.045, -0.046],
    },
}
# The paper's name for each set of investors, ours, and the vulnerability of Honda and of Toyota.
TABLE_5 = [
    ("nobody", "nobody", (0.96, 0.96)),
    ("Honda", "focal_a", (0.37, 0.86)),
    ("Toyota", "focal_b", (0.74, 0.38)),
    ("both", BOTH_INVEST, (0, 0)),
]
# In the order of `InvestmentGame.thresholds`.
PRINTED_THRESHOLDS = {
    "Honda, alone": 163,
    "Honda, with Toyota": 185,
    "Toyota, alone": 157,
    "Toyota, with Honda": 120,
}


class Experiments(NamedTuple):
    """A result for each generated graph.

    `studies` are by kind of network, `investments` are on the automotive ones, and `firms` are the
    tables of `propagation` on the random ones.
    """

    studies: dict[str, list[Study]]
    investments: list[Investment]
    firms: list[pd.DataFrame]


def run(book: Notebook) -> None:
    graphs = 3 if book.quick else 9
    periods = 301 if book.quick else 1001
    book.sampled = True
    book.inputs += [
        "The Honda-Toyota network is licensed and unpublished. Our automotive network is a "
        "stand-in, generated from the counts and degrees that the paper states.",
        f"Ours is the mean over {graphs} generated graphs of each kind, beside their range; "
        f"each setting has 50 runs of {periods - 1:,} steps. The paper "
        "defines no propagation period, so that is ours.",
    ]
    found = _experiments(book.seed, graphs, periods)
    automotive = found.studies["automotive"]
    unsettled = [(~result.outcomes["settled"]).mean() for result in found.investments]
    book.spread("Share of investment plans whose health has not settled", "not given", unsettled)
    for kind, studies in found.studies.items():
        _tables_2_and_4(book, kind, studies)
        _caveats(book, kind, studies)
    _diagnostics(book, automotive)
    _table_3(book, automotive)
    _table_5(book, found.investments)
    _table_6(book, found.investments)
    _propositions_on_rates(book, automotive, found.studies["random"])
    _propositions_on_position(book, found.firms)
    _propositions_on_investment(book, found.investments)
    _figures(book, automotive[0], found.investments[0])


def _experiments(base_seed: int, graphs: int, periods: int) -> Experiments:
    found = Experiments(studies={"automotive": [], "random": []}, investments=[], firms=[])
    figures: dict[str, Any] = {"periods": periods, **BENCHMARK}
    for seed in range(100 * base_seed, 100 * base_seed + graphs):
        networks = {
            "automotive": rp.networks.dual_focal(seed=seed, **figures),
            "random": rp.networks.random(121, 193, seed=seed, **figures),
        }
        with warnings.catch_warnings():
            # The window is the paper's, and a row says how often health has not settled in it.
            warnings.filterwarnings("ignore", "health has not settled", rp.RippleWarning)
            for kind, model in networks.items():
                found.studies[kind].append(rp.study(model, steady_from=STEADY_FROM, seed=seed))
            investment = rp.invest(
                networks["automotive"],
                list(FOCAL.values()),
                steady_from=STEADY_FROM,
                samples=SAMPLES,
                seed=seed,
            )
        found.investments.append(investment)
        long_run = rp.propagation(networks["random"], samples=SAMPLES, seed=base_seed)
        found.firms.append(long_run.firms)
    return found


def _coefficient(study: Study, model: str, term: str) -> float:
    return float(study.coefficients.set_index(["model", "term"]).loc[(model, term), "estimate"])


def _statistic(study: Study, model: str, name: str) -> float:
    return float(study.fits.set_index("model").loc[model, name])


def _tables_2_and_4(book: Notebook, kind: str, studies: list[Study]) -> None:
    for model, coefficients in PRINTED_COEFFICIENTS[kind].items():
        printed = PRINTED_MODELS[model]
        for term, paper in zip(printed.terms, coefficients, strict=True):
            short = "*".join(ABBREVIATIONS.get(name, name) for name in term.split(" * "))
            ours = [_coefficient(study, model, term) for study in studies]
            book.spread(f"Table {printed.table}, {kind}, {printed.outcome}: {short}", paper, ours)


def _caveats(book: Notebook, kind: str, studies: list[Study]) -> None:
    """What the paper does not report, and its regressions depend on."""
    died_out = [study.runs["died_out"].mean() for study in studies]
    book.spread(f"Share of runs that died out, {kind}", "not given", died_out)
    unsettled = [(~study.settings["settled"]).mean() for study in studies]
    book.spread(f"Share of settings whose health has not settled, {kind}", "not given", unsettled)


def _diagnostics(book: Notebook, automotive: list[Study]) -> None:
    model = "log health with interactions"
    f_statistics = [_statistic(study, model, "forward_vs_backward_f") for study in automotive]
    book.spread("F-test of FR against BR, automotive", 10_845, f_statistics)
    inflation = [study.coefficients["vif"].max() for study in automotive]
    book.spread("Largest VIF, automotive", "below 4", inflation)


def _table_3(book: Notebook, automotive: list[Study]) -> None:
    tables = [_most_vulnerable(study) for study in automotive]
    for name, firm in FOCAL.items():
        counts = [table.loc[firm, "settings_above_90"] for table in tables]
        note = "runs that died out count as healthy"
        book.spread(f"Table 3: settings of 27 with {name} above 90%", 27, counts, note)
    book.tables["Table 3 on the first stand-in"] = tables[0].head(8)


def _most_vulnerable(study: Study) -> pd.DataFrame:
    """Firms by the number of settings in which they are disrupted over 90% of the time."""
    rows = study.vulnerability
    by_firm = rows.assign(settings_above_90=rows["vulnerability"] > 0.9).groupby("firm")
    counts = by_firm[["settings_above_90"]].sum()
    places = by_firm[["in_degree", "out_degree", "betweenness", "closeness"]].first()
    return counts.join(places).sort_values(["settings_above_90", "in_degree"], ascending=False)


def _table_5(book: Notebook, investments: list[Investment]) -> None:
    for who, investors, printed in TABLE_5:
        for (name, firm), paper in zip(FOCAL.items(), printed, strict=True):
            ours = [result.gains.loc[(investors, firm), "vulnerability"] for result in investments]
            book.spread(f"Table 5: {name}'s vulnerability, {who} investing", paper, ours)


def _table_6(book: Notebook, investments: list[Investment]) -> None:
    """The thresholds from the paper's own gains, and then from ours."""
    gains_together = {"Table 6 as printed": (0.74, 0.86), "Table 5": (0.96, 0.96)}
    reason = "Table 6 has (0.74, 0.86) where both invest, and Table 5 implies (0.96, 0.96)"
    printed = list(PRINTED_THRESHOLDS.values())
    for source, together in gains_together.items():
        game = rp.InvestmentGame(
            sizes={"Honda": 96, "Toyota": 91},
            gains={("Honda",): (0.59, 0.1), ("Toyota",): (0.22, 0.58), tuple(FOCAL): together},
        )
        thresholds = game.thresholds()["threshold"]
        book.check(f"Thresholds from {source}", printed, thresholds, tolerance=0.5, reason=reason)
        book.show(game.plot(), f"Figure 6, from {source}")
    for row, (case, paper) in enumerate(PRINTED_THRESHOLDS.items()):
        ours = [result.thresholds.loc[row, "threshold"] for result in investments]
        book.spread(f"Table 6: threshold of {case}", paper, ours)


def _figures(book: Notebook, study: Study, investment: Investment) -> None:
    book.show(study.plot(), "Figure 3: health over time (stand-in)")
    book.show(
        study.plot_vulnerability(), "Figure 4: vulnerability at FR = BR = RC = 0.2 (stand-in)"
    )
    book.show(investment.plot(), "Figure 5: investment by Honda (a), Toyota (b) or both (stand-in)")
    book.show(investment.game.plot(), "Figure 6: who invests (stand-in)")


def _proposition(book: Notebook, claim: str, holds_by_graph: Iterable[bool]) -> None:
    holds = list(holds_by_graph)
    if all(holds):
        verdict = "holds"
    elif any(holds):
        verdict = "holds in part"
    else:
        verdict = "does not hold"
    tally = f"{holds.count(True)} of {len(holds)} graphs"
    book.stand_in(f"Proposition {claim}", "holds", f"{verdict}: {tally}")


def _propositions_on_rates(book: Notebook, automotive: list[Study], random: list[Study]) -> None:
    def differ(model: str) -> list[bool]:
        p_values = [_statistic(study, model, "forward_vs_backward_p") for study in automotive]
        return [p_value < SIGNIFICANCE for p_value in p_values]

    def gaps(studies: list[Study], model: str) -> np.ndarray:
        forward = [_coefficient(study, model, "forward") for study in studies]
        backward = [_coefficient(study, model, "backward") for study in studies]
        return np.subtract(forward, backward)

    wider_in_health = gaps(automotive, HEALTH) > abs(gaps(random, HEALTH))
    wider_in_speed = abs(gaps(automotive, PERIOD)) > abs(gaps(random, PERIOD))
    _proposition(book, "1a: FR and BR cut health at different rates", differ(HEALTH))
    _proposition(book, "1b: and speed propagation at different rates", differ(PERIOD))
    _proposition(book, "2a: the gap in health is wider than on a random network", wider_in_health)
    _proposition(book, "2b: and so is the gap in speed", wider_in_speed)
    _proposition(book, "3: rates and position interact", map(_interacts, automotive + random))


def _interacts(study: Study) -> bool:
    terms = study.coefficients[study.coefficients["model"] == VULNERABILITY]
    interactions = terms[terms["term"].str.contains(" * ", regex=False)]
    return bool((interactions["p_value"] < SIGNIFICANCE).any())


def _propositions_on_position(book: Notebook, firms_by_graph: list[pd.DataFrame]) -> None:
    forward_leads = []
    backward_leads = []
    for firms in firms_by_graph:
        lead = firms["forward"] - firms["backward"]
        forward_leads.append(lead[firms["degree_difference"] > 0].mean() > 0)
        backward_leads.append(lead[firms["degree_difference"] < 0].mean() < 0)
    _proposition(book, "4a: more suppliers, more owed to forward (random)", forward_leads)
    _proposition(book, "4b: more customers, more owed to backward (random)", backward_leads)


def _propositions_on_investment(book: Notebook, investments: list[Investment]) -> None:
    tests = {
        "5a: each focal firm gains from the other's investment": _spills_over,
        "5b: unequally, and more at high levels": _spills_over_unevenly,
        "6a: a firm's threshold depends on the other's choice": _choices_interact,
        "6b: firms outside its ego network matter to it": _gains_more_together,
    }
    for claim, holds in tests.items():
        _proposition(book, claim, map(holds, investments))


def _spillovers(result: Investment) -> pd.DataFrame:
    """What each focal firm gains when only the other invests."""
    return result.gains.loc[[("focal_a", "focal_b"), ("focal_b", "focal_a")]]


def _spills_over(result: Investment) -> bool:
    gains = _spillovers(result)
    return bool((gains["gain"] > CLEAR_MARGIN * gains["gain_stderr"]).all())


def _spills_over_unevenly(result: Investment) -> bool:
    gains = _spillovers(result)
    first, second = gains["gain"]
    unequal = abs(first - second) > CLEAR_MARGIN * np.hypot(*gains["gain_stderr"])
    by_level = result.outcomes.loc["focal_a", "vulnerability of focal_b"]
    steeper_when_high = by_level[0.6] - by_level[0.9] > by_level[0.0] - by_level[0.3]
    return bool(unequal and steeper_when_high)


def _choices_interact(result: Investment) -> bool:
    """Whether some firm's gain from investing depends on what the other does."""
    by_firm = result.thresholds.groupby("firm")
    return bool((by_firm["gain"].agg(np.ptp) > CLEAR_MARGIN * by_firm["gain_stderr"].sum()).any())


def _gains_more_together(result: Investment) -> bool:
    gain = result.gains["gain"]
    return all(gain[BOTH_INVEST, firm] > gain[firm, firm] for firm in FOCAL.values())
