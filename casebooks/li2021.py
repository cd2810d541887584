"""Li, Chen, Collignon and Ivanov (2021): forward and backward propagation."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any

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
SHORT = {
    "forward": "FR",
    "backward": "BR",
    "recovery": "RC",
    "degree": "TD",
    "degree_difference": "DD",
}
MAIN = ["forward", "backward", "recovery", "constant"]
PLACED = [*MAIN, "degree", "degree_difference"]
PLACED += [
    f"{push} * {place}"
    for place in ("degree", "degree_difference")
    for push in ("forward", "backward")
]
# Per network: log health and propagation period (Table 2), and vulnerability (Table 4).
PRINTED = {
    "automotive": (
        [-0.062, -0.839, 0.413, 3.114],
        [-0.930, -5.427, -2.899, 11.902],
        [0.026, 0.222, -0.100, 0.618, 0.220, -0.103, 0.009, -0.079, -0.0002, 0.021],
    ),
    "random": (
        [-0.656, -0.667, 0.535, 2.759],
        [-6.001, -7.037, -1.183, 18.026],
        [0.142, 0.152, -0.116, 0.699, 0.122, -0.007, -0.024, -0.006, 0.045, -0.046],
    ),
}
HEALTH, PERIOD, VULNERABILITY = (
    "log health",
    "propagation period",
    "vulnerability with interactions",
)


def run(book: Notebook) -> None:
    graphs, periods = (3, 301) if book.quick else (9, 1001)
    book.sampled = True
    book.inputs += [
        "The Honda-Toyota network is licensed and unpublished. "
        "Our automotive network is a stand-in, "
        "generated from the counts and degrees that the paper states.",
        f"Ours is the mean over {graphs} generated graphs of each kind, beside their range; "
        f"each setting has 50 runs of {periods - 1:,} steps. The paper "
        f"defines no propagation period, so that is ours.",
    ]
    common: dict[str, Any] = {
        "periods": periods,
        "initial": 0.05,
        "forward": 0.4,
        "backward": 0.4,
        "recovery": 0.6,
    }
    seeds = range(100 * book.seed, 100 * book.seed + graphs)
    networks = {
        "automotive": [rp.networks.dual_focal(seed=seed, **common) for seed in seeds],
        "random": [rp.networks.random(121, 193, seed=seed, **common) for seed in seeds],
    }
    with warnings.catch_warnings():
        # The window is the paper's, and a row says how often health has not settled in it.
        warnings.filterwarnings("ignore", "health has not settled", rp.RippleWarning)
        studies = {
            kind: [rp.study(m, steady_from=101, seed=s) for s, m in zip(seeds, models, strict=True)]
            for kind, models in networks.items()
        }
        plans = [
            rp.invest(model, list(FOCAL.values()), steady_from=101, samples=512, seed=seed)
            for seed, model in zip(seeds, networks["automotive"], strict=True)
        ]
    book.spread(
        "Share of investment plans whose health has not settled",
        "not given",
        [(~plan.outcomes["settled"]).mean() for plan in plans],
    )
    _regression_tables(book, studies)
    _most_vulnerable(book, studies["automotive"])
    _investment_tables(book, plans)
    _propositions(
        book,
        studies,
        plans,
        [rp.propagation(m, samples=512, seed=book.seed).firms for m in networks["random"]],
    )
    book.show(studies["automotive"][0].plot(), "Figure 3: health over time (stand-in)")
    book.show(
        studies["automotive"][0].plot_vulnerability(),
        "Figure 4: vulnerability at FR = BR = RC = 0.2 (stand-in)",
    )
    book.show(plans[0].plot(), "Figure 5: investment by Honda (a), Toyota (b) or both (stand-in)")
    book.show(plans[0].game.plot(), "Figure 6: who invests (stand-in)")


def _coefficient(study: Study, model: str, term: str) -> float:
    return float(study.coefficients.set_index(["model", "term"]).loc[(model, term), "estimate"])


def _regression_tables(book: Notebook, studies: dict[str, list[Study]]) -> None:
    for kind, printed in PRINTED.items():
        layout = ((2, HEALTH, MAIN), (2, PERIOD, MAIN), (4, VULNERABILITY, PLACED))
        for (table, model, terms), figures in zip(layout, printed, strict=True):
            for term, paper in zip(terms, figures, strict=True):
                short = "*".join(SHORT.get(part, part) for part in term.split(" * "))
                values = [_coefficient(study, model, term) for study in studies[kind]]
                book.spread(
                    f"Table {table}, {kind}, {model.split(' with')[0]}: {short}", paper, values
                )
        died = [study.runs["died_out"].mean() for study in studies[kind]]
        book.spread(f"Share of runs that died out, {kind}", "not given", died)
        moving = [(~study.settings["settled"]).mean() for study in studies[kind]]
        book.spread(f"Share of settings whose health has not settled, {kind}", "not given", moving)
    fits = [study.fits.set_index("model") for study in studies["automotive"]]
    tests = [fit.loc["log health with interactions", "forward_vs_backward_f"] for fit in fits]
    book.spread("F-test of FR against BR, automotive", 10_845, tests)
    book.spread(
        "Largest VIF, automotive",
        "below 4",
        [s.coefficients["vif"].max() for s in studies["automotive"]],
    )


def _most_vulnerable(book: Notebook, studies: list[Study]) -> None:
    tables = []
    for study in studies:
        rows = study.vulnerability.assign(
            settings_above_90=study.vulnerability["vulnerability"] > 0.9
        ).groupby("firm")
        places = rows[["in_degree", "out_degree", "betweenness", "closeness"]].first()
        tables.append(
            rows[["settings_above_90"]]
            .sum()
            .join(places)
            .sort_values(["settings_above_90", "in_degree"], ascending=False)
        )
    for name, firm in FOCAL.items():
        book.spread(
            f"Table 3: settings of 27 with {name} above 90%",
            27,
            [t.loc[firm, "settings_above_90"] for t in tables],
            "runs that died out count as healthy",
        )
    book.tables["Table 3 on the first stand-in"] = tables[0].head(8)


def _investment_tables(book: Notebook, plans: list[Investment]) -> None:
    fifth = {
        "nobody": (0.96, 0.96),
        "focal_a": (0.37, 0.86),
        "focal_b": (0.74, 0.38),
        "focal_a + focal_b": (0, 0),
    }
    for investors, figures in fifth.items():
        who = {"nobody": "nobody", "focal_a": "Honda", "focal_b": "Toyota"}.get(investors, "both")
        for (name, firm), paper in zip(FOCAL.items(), figures, strict=True):
            values = [plan.gains.loc[(investors, firm), "vulnerability"] for plan in plans]
            book.spread(f"Table 5: {name}'s vulnerability, {who} investing", paper, values)
    alone: dict[tuple[str, ...], Sequence[float]] = {
        ("Honda",): (0.59, 0.1),
        ("Toyota",): (0.22, 0.58),
    }
    printed = [163, 185, 157, 120]
    for source, together in (("Table 6 as printed", (0.74, 0.86)), ("Table 5", (0.96, 0.96))):
        game = rp.InvestmentGame(
            {"Honda": 96, "Toyota": 91}, alone | {("Honda", "Toyota"): together}
        )
        reason = "Table 6 has (0.74, 0.86) where both invest, and Table 5 implies (0.96, 0.96)"
        book.check(
            f"Thresholds from {source}", printed, game.thresholds()["threshold"], 0.5, reason
        )
        book.show(game.plot(), f"Figure 6, from {source}")
    cases = ("Honda, alone", "Honda, with Toyota", "Toyota, alone", "Toyota, with Honda")
    for row, (case, paper) in enumerate(zip(cases, printed, strict=True)):
        book.spread(
            f"Table 6: threshold of {case}",
            paper,
            [plan.thresholds["threshold"][row] for plan in plans],
        )


def _propositions(
    book: Notebook,
    studies: dict[str, list[Study]],
    plans: list[Investment],
    shares: list[pd.DataFrame],
) -> None:
    def gap(study: Study, model: str) -> float:
        return _coefficient(study, model, "forward") - _coefficient(study, model, "backward")

    def differs(study: Study, model: str) -> bool:
        return bool(study.fits.set_index("model").loc[model, "forward_vs_backward_p"] < 0.001)

    def interacts(study: Study) -> bool:
        terms = study.coefficients[study.coefficients["model"] == VULNERABILITY]
        return bool(
            (terms.loc[terms["term"].str.contains(" * ", regex=False), "p_value"] < 0.001).any()
        )

    def leans(firms: pd.DataFrame, sign: int) -> bool:
        chosen = firms[np.sign(firms["degree_difference"]) == sign]
        return bool(sign * (chosen["forward"] - chosen["backward"]).mean() > 0)

    def spillovers(plan: Investment) -> pd.DataFrame:
        return plan.gains.loc[[("focal_a", "focal_b"), ("focal_b", "focal_a")]]

    def uneven(plan: Investment) -> bool:
        gains, curve = spillovers(plan), plan.outcomes.loc["focal_a", "vulnerability of focal_b"]
        apart = abs(gains["gain"].diff().iloc[-1]) > 3 * np.hypot(*gains["gain_stderr"])
        return bool(apart and curve[0.6] - curve[0.9] > curve[0.0] - curve[0.3])

    def depends(plan: Investment) -> bool:
        pairs = plan.thresholds.groupby("firm")
        return bool((pairs["gain"].agg(np.ptp) > 3 * pairs["gain_stderr"].sum()).any())

    paired = list(zip(studies["automotive"], studies["random"], strict=True))
    claims: list[tuple[str, Sequence[Any], Callable[[Any], Any]]] = [
        (
            "1a: FR and BR cut health at different rates",
            studies["automotive"],
            lambda s: differs(s, HEALTH),
        ),
        (
            "1b: and speed propagation at different rates",
            studies["automotive"],
            lambda s: differs(s, PERIOD),
        ),
        (
            "2a: the gap in health is wider than on a random network",
            paired,
            lambda p: gap(p[0], HEALTH) > abs(gap(p[1], HEALTH)),
        ),
        (
            "2b: and so is the gap in speed",
            paired,
            lambda p: abs(gap(p[0], PERIOD)) > abs(gap(p[1], PERIOD)),
        ),
        ("3: rates and position interact", studies["automotive"] + studies["random"], interacts),
        (
            "4a: more suppliers, more owed to forward (random)",
            shares,
            lambda firms: leans(firms, 1),
        ),
        (
            "4b: more customers, more owed to backward (random)",
            shares,
            lambda firms: leans(firms, -1),
        ),
        (
            "5a: each focal firm gains from the other's investment",
            plans,
            lambda p: (spillovers(p)["gain"] > 3 * spillovers(p)["gain_stderr"]).all(),
        ),
        ("5b: unequally, and more at high levels", plans, uneven),
        ("6a: a firm's threshold depends on the other's choice", plans, depends),
        (
            "6b: firms outside its ego network matter to it",
            plans,
            lambda p: all(
                p.gains.loc[("focal_a + focal_b", f), "gain"] > p.gains.loc[(f, f), "gain"]
                for f in FOCAL.values()
            ),
        ),
    ]
    for claim, cases, holds in claims:
        count = sum(bool(holds(case)) for case in cases)
        verdict = (
            "holds" if count == len(cases) else "does not hold" if count == 0 else "holds in part"
        )
        book.stand_in(f"Proposition {claim}", "holds", f"{verdict}: {count} of {len(cases)} graphs")
