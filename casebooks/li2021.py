"""Li, Chen, Collignon and Ivanov (2021): forward and backward propagation."""

import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import ripple_prob as rp
from ripple_prob.analysis.propagation.investment import Investment
from ripple_prob.analysis.propagation.study import Study
from ripple_prob.networks.blueprint import Blueprint
from ripple_prob.report import literal
from ripple_prob.report.casebook import Claim, Notebook
from ripple_prob.report.criteria import ALWAYS, SAME_SIGN, Criterion, above, below, near, within

CITATION = (
    "Li, Chen, Collignon and Ivanov (2021), Ripple effect in the supply chain network: forward and "
    "backward disruption propagation, network health and firm vulnerability"
)
FOCAL = {"Honda": "focal_a", "Toyota": "focal_b"}
BOTH_INVEST = "focal_a + focal_b"
BENCHMARK = {"initial": 0.05, "forward": 0.4, "backward": 0.4, "recovery": 0.6}
STEADY_FROM = 101
FIRMS = 121
LINKS = 193
LEVEL = 0.8  # of investment, in Tables 5 and 6
SIGNIFICANCE = 0.001
CLEAR_MARGIN = 3  # standard errors
MOST_ERRORS = 5  # between two samplers, over some dozens of comparisons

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
# The same from the gains in Table 5, which Table 6 is said to follow from.
TABLE_5_THRESHOLDS = [96 / 0.59, 96 / 0.74, 91 / 0.58, 91 / 0.86]
# Table 3's in- and out-degrees, from Honda and Toyota on.
HUB_DEGREES = [(23, 2), (22, 5), (21, 1), (7, 7), (14, 3), (7, 8), (10, 2), (6, 3)]
# The paper finds these no different from 0. It gives each a standard error of 0.005.
NULL_TERMS = [("automotive", "forward * degree"), ("automotive", "forward * degree_difference")]
NULL_EFFECT = within(2 * 0.005)
SIMILAR_HEALTH = Criterion("health within 25%", lambda *logs: near().test(*np.exp(logs)))
SIMILAR_CHANCE = within(0.1)
CRITICAL_F = 10.9  # for p = 0.001 on 1 and 1,342 degrees of freedom
F_TEST = "F-test of FR against BR, automotive"
LARGEST_VIF = "Largest VIF, automotive"
PROPOSITIONS = {
    "1a": "FR and BR cut health at different rates",
    "1b": "and speed propagation at different rates",
    "2a": "the gap in health is wider than on a random network",
    "2b": "and so is the gap in speed",
    "3": "rates and position interact",
    "4a": "more suppliers, more owed to forward (random)",
    "4b": "more customers, more owed to backward (random)",
    "5a": "each focal firm gains from the other's investment",
    "5b, first part": "they gain unequally",
    "5b, second part": "and more at high levels",
    "6a": "a firm's threshold depends on the other's choice",
    "6b": "firms outside its ego network matter to it",
}


class Effort(NamedTuple):
    """How many graphs of each kind, how many periods, and how many runs of each investment."""

    graphs: int
    trial_graphs: int
    periods: int
    samples: int


QUICK_EFFORT = Effort(graphs=2, trial_graphs=1, periods=201, samples=256)
FULL_EFFORT = Effort(graphs=9, trial_graphs=3, periods=1001, samples=512)


class Reading(NamedTuple):
    """What an investment does.

    `covers` says whether it weakens a push, from whether the sender and the receiver are in the ego
    network. `backward` is the share by which it changes the backward rate.
    """

    covers: Callable[[np.ndarray, np.ndarray], np.ndarray] = np.logical_and
    backward: float = -LEVEL


OTHER_READINGS = {
    "investment weakens all that the ego network receives": Reading(lambda _, receiver: receiver),
    "investment weakens all that it sends": Reading(lambda sender, _: sender),
    "investment weakens all that it sends or receives": Reading(np.logical_or),
    "investment raises the backward rate, as printed": Reading(backward=LEVEL),
}


class Experiment(NamedTuple):
    """A generated network, its study, and on an automotive one the investments."""

    model: rp.Model
    study: Study
    investment: Investment | None


def run(book: Notebook) -> None:
    effort = QUICK_EFFORT if book.quick else FULL_EFFORT
    book.sampled = True
    book.inputs += [
        "The Honda-Toyota network is licensed and unpublished. Our automotive network is a "
        "stand-in, generated from the counts and degrees that the paper states.",
        f"Ours is the mean over {effort.graphs} generated graphs of each kind "
        f"({effort.trial_graphs} in a trial), beside their range; each setting has 50 runs of "
        f"{effort.periods - 1:,} steps. The paper gives no formula for the propagation period, so "
        "that is ours. Runs that die out count as healthy, and investment weakens the links that "
        "have both ends in the ego network.",
    ]
    with warnings.catch_warnings():
        # The window and the rates are the paper's. A table says how often health is unsettled.
        for message in ("health has not settled", "the links are strong enough"):
            warnings.filterwarnings("ignore", message, rp.RippleWarning)
        _compare(book, effort)


def _compare(book: Notebook, effort: Effort) -> None:
    seeds = range(100 * book.seed, 100 * book.seed + effort.graphs)
    automotive = [_automotive(rp.networks.dual_focal, seed, effort) for seed in seeds]
    random = [_random(_uniform_network, seed, effort) for seed in seeds]
    runs = [
        _automotive_figures(own) | _random_figures(other, effort) | _contrasts(own, other)
        for own, other in zip(automotive, random, strict=True)
    ]
    book.stand_ins(_claims(), runs)
    _table_6(book, runs)
    _caveats(book, {"automotive": automotive, "random": random})
    book.tables["Table 3 on the first stand-in"] = _most_vulnerable(automotive[0].study).head(8)
    _figures(book, automotive[0])

    _try_networks(book, seeds[: effort.trial_graphs], effort)
    lasting = [
        _lasting_figures("automotive", own.study) | _lasting_figures("random", other.study)
        for own, other in zip(automotive, random, strict=True)
    ]
    book.trial("runs that died out left out", "a definition", lasting)
    _try_table_2(book, runs)
    _try_investments(book, automotive[: effort.trial_graphs], effort)
    _check_rule(book, automotive[0], effort)
    _check_regressions(book, [automotive[0].study, random[0].study])


def _uniform_network(**keywords: Any) -> rp.Model:
    return rp.networks.random(FIRMS, LINKS, **keywords)


def _linked_network(**keywords: Any) -> rp.Model:
    """A random network in which every firm has a link."""
    plan = Blueprint("random", FIRMS, keywords)
    for firm in plan.everyone.tolist():
        if plan.degree[firm] == 0:
            plan.attach(firm, plan.everyone, supplies=plan.random.random() < 0.5)
    plan.fill(LINKS, [(plan.everyone, plan.everyone)])
    return plan.model()


def _hub_network(**keywords: Any) -> rp.Model:
    """Eight firms with the degrees of Table 3. The others supply them or one another at random."""
    plan = Blueprint("automotive", FIRMS, keywords)
    plan.names[: len(FOCAL)] = FOCAL.values()
    hubs, others = np.split(plan.everyone, [len(HUB_DEGREES)])
    openings = np.repeat(hubs, [suppliers for suppliers, _ in HUB_DEGREES]).tolist()
    for firm, hub in zip(plan.random.permutation(others), openings, strict=False):
        plan.connect(firm, hub)
    for hub, (_, customers) in enumerate(HUB_DEGREES):
        for _ in range(customers):
            plan.attach(hub, others, supplies=True)
    plan.fill(LINKS, [(others, others)])
    return plan.model()


def _narrow_network(**keywords: Any) -> rp.Model:
    """The same degrees and ego networks, with fewer of the shared suppliers in the first tier."""
    tiers: dict[str, Any] = {"first_tier": (19, 18, 4), "second_tier": (12, 7, 59)}
    return rp.networks.dual_focal(**tiers, **keywords)


def _wide_network(**keywords: Any) -> rp.Model:
    """The same, with more of them in the first tier."""
    tiers: dict[str, Any] = {"first_tier": (4, 3, 19), "second_tier": (27, 22, 44)}
    return rp.networks.dual_focal(**tiers, **keywords)


def _automotive(network: Callable[..., rp.Model], seed: int, effort: Effort) -> Experiment:
    experiment = _random(network, seed, effort)
    options: dict[str, Any] = {"steady_from": STEADY_FROM, "samples": effort.samples, "seed": seed}
    return experiment._replace(
        investment=rp.invest(experiment.model, list(FOCAL.values()), **options)
    )


def _random(network: Callable[..., rp.Model], seed: int, effort: Effort) -> Experiment:
    model = network(seed=seed, periods=effort.periods, **BENCHMARK)
    return Experiment(model, rp.study(model, steady_from=STEADY_FROM, seed=seed), investment=None)


def _try_networks(book: Notebook, seeds: range, effort: Effort) -> None:
    automotive = {
        "the degrees of Table 3's eight firms": _hub_network,
        "4 shared first-tier suppliers": _narrow_network,
        "19 shared first-tier suppliers": _wide_network,
    }
    for label, network in book.to_try(automotive):
        runs = [_automotive_figures(_automotive(network, seed, effort)) for seed in seeds]
        book.trial(label, "the network", runs)
    if not book.quick:
        runs = [_random_figures(_random(_linked_network, seed, effort), effort) for seed in seeds]
        book.trial("no firm without a link", "the network", runs)


def _term_item(kind: str, model: str, term: str) -> str:
    printed = PRINTED_MODELS[model]
    short = "*".join(ABBREVIATIONS.get(name, name) for name in term.split(" * "))
    return f"Table {printed.table}, {kind}, {printed.outcome}: {short}"


def _table_3_item(name: str) -> str:
    return f"Table 3: settings of 27 with {name} above 90%"


def _table_5_item(name: str, who: str) -> str:
    return f"Table 5: {name}'s vulnerability, {who} investing"


def _threshold_items() -> list[str]:
    return [f"Table 6: threshold of {case}" for case in PRINTED_THRESHOLDS]


def _proposition(number: str) -> str:
    return f"Proposition {number}: {PROPOSITIONS[number]}"


def _claims() -> dict[str, Claim]:
    """The paper argues from the signs of its slopes, and from the sizes of the other figures."""
    constants = {HEALTH: SIMILAR_HEALTH, PERIOD: near(), VULNERABILITY: SIMILAR_CHANCE}
    claims = {}
    for kind, models in PRINTED_COEFFICIENTS.items():
        for model, coefficients in models.items():
            for term, paper in zip(PRINTED_MODELS[model].terms, coefficients, strict=True):
                slope = NULL_EFFECT if (kind, term) in NULL_TERMS else SAME_SIGN
                criterion = constants[model] if term == "constant" else slope
                claims[_term_item(kind, model, term)] = Claim(paper, criterion)
    claims[F_TEST] = Claim(10_845, above(CRITICAL_F))
    claims[LARGEST_VIF] = Claim("below 4", below(4))
    for name in FOCAL:
        claims[_table_3_item(name)] = Claim(27, within(0))
    for who, _, printed in TABLE_5:
        for name, paper in zip(FOCAL, printed, strict=True):
            claims[_table_5_item(name, who)] = Claim(paper, SIMILAR_CHANCE)
    for item, paper in zip(_threshold_items(), PRINTED_THRESHOLDS.values(), strict=True):
        claims[item] = Claim(paper, near())
    return claims | {_proposition(number): Claim("holds", ALWAYS) for number in PROPOSITIONS}


def _coefficient(study: Study, model: str, term: str) -> float:
    return float(study.coefficients.set_index(["model", "term"]).loc[(model, term), "estimate"])


def _statistic(study: Study, model: str, name: str) -> float:
    return float(study.fits.set_index("model").loc[model, name])


def _regression_figures(kind: str, study: Study) -> dict[str, Any]:
    return {
        _term_item(kind, model, term): _coefficient(study, model, term)
        for model, printed in PRINTED_MODELS.items()
        for term in printed.terms
    }


def _automotive_figures(experiment: Experiment) -> dict[str, Any]:
    study = experiment.study
    investment = experiment.investment
    assert investment is not None
    figures = _regression_figures("automotive", study)
    figures[F_TEST] = _statistic(study, "log health with interactions", "forward_vs_backward_f")
    figures[LARGEST_VIF] = study.coefficients["vif"].max()
    counts = _most_vulnerable(study)["settings_above_90"]
    for name, firm in FOCAL.items():
        figures[_table_3_item(name)] = counts[firm]
        for who, investors, _ in TABLE_5:
            figures[_table_5_item(name, who)] = investment.gains["vulnerability"][investors, firm]
    figures |= zip(_threshold_items(), investment.thresholds["threshold"], strict=True)
    holds = {
        "1a": _statistic(study, HEALTH, "forward_vs_backward_p") < SIGNIFICANCE,
        "1b": _statistic(study, PERIOD, "forward_vs_backward_p") < SIGNIFICANCE,
        "5a": _spills_over(investment),
        "5b, first part": _spills_over_unequally(investment),
        "5b, second part": _spills_over_more_when_high(investment),
        "6a": _choices_interact(investment),
        "6b": _gains_more_together(investment),
    }
    return figures | {_proposition(number): truth for number, truth in holds.items()}


def _random_figures(experiment: Experiment, effort: Effort) -> dict[str, Any]:
    seed = experiment.study.seed
    firms = rp.propagation(experiment.model, samples=effort.samples, seed=seed).firms
    lead = firms["forward"] - firms["backward"]
    return _regression_figures("random", experiment.study) | {
        _proposition("4a"): lead[firms["degree_difference"] > 0].mean() > 0,
        _proposition("4b"): lead[firms["degree_difference"] < 0].mean() < 0,
    }


def _contrasts(automotive: Experiment, random: Experiment) -> dict[str, Any]:
    """The propositions that need both kinds of network."""

    def gap(experiment: Experiment, model: str) -> float:
        forward = _coefficient(experiment.study, model, "forward")
        return forward - _coefficient(experiment.study, model, "backward")

    return {
        _proposition("2a"): gap(automotive, HEALTH) > abs(gap(random, HEALTH)),
        _proposition("2b"): abs(gap(automotive, PERIOD)) > abs(gap(random, PERIOD)),
        _proposition("3"): _interacts(automotive.study) and _interacts(random.study),
    }


def _lasting_figures(kind: str, study: Study) -> dict[str, Any]:
    """Table 2, and on an automotive network Table 3, from the runs that did not die out."""
    figures: dict[str, Any] = _least_squares(kind, study.runs[~study.runs["died_out"]])
    if kind == "automotive":
        rows = study.vulnerability
        # Nearly all runs that die out do so before the steady periods, and add no downtime.
        lasting = 1 - study.settings["died_out"][rows["setting"]].to_numpy()
        above_90 = rows["vulnerability"] > 0.9 * lasting
        for name, firm in FOCAL.items():
            figures[_table_3_item(name)] = above_90[rows["firm"] == firm].sum()
    return figures


def _least_squares(kind: str, runs: pd.DataFrame) -> dict[str, float]:
    """Table 2 by NumPy alone."""
    rates = runs[["forward", "backward", "recovery"]]
    regressors = ((rates - rates.mean()) / rates.std()).assign(constant=1)
    outcomes = {HEALTH: np.log(runs["health"]), PERIOD: runs["propagation_period"]}
    figures = {}
    for model, outcome in outcomes.items():
        estimates, *_ = np.linalg.lstsq(regressors, outcome)
        for term, estimate in zip(regressors.columns, estimates, strict=True):
            figures[_term_item(kind, model, term)] = estimate
    return figures


def _caveats(book: Notebook, experiments: dict[str, list[Experiment]]) -> None:
    """What the paper does not report, and its figures depend on."""
    rows = []
    for kind, own in experiments.items():
        for _, study, investment in own:
            row = {
                "network": kind,
                "runs_died_out": study.runs["died_out"].mean(),
                "settings_unsettled": (~study.settings["settled"]).mean(),
            }
            if investment is not None:
                row["investment_plans_unsettled"] = (~investment.outcomes["settled"]).mean()
            rows.append(row)
    shares = pd.DataFrame(rows).groupby("network").mean()
    book.tables["Shares that the paper does not report"] = shares


def _most_vulnerable(study: Study) -> pd.DataFrame:
    """Firms by the number of settings in which they are disrupted over 90% of the time."""
    rows = study.vulnerability
    by_firm = rows.assign(settings_above_90=rows["vulnerability"] > 0.9).groupby("firm")
    counts = by_firm[["settings_above_90"]].sum()
    places = by_firm[["in_degree", "out_degree", "betweenness", "closeness"]].first()
    return counts.join(places).sort_values(["settings_above_90", "in_degree"], ascending=False)


def _table_6(book: Notebook, runs: list[dict[str, Any]]) -> None:
    """The thresholds from the paper's own gains, which its Tables 5 and 6 give differently."""
    gains_together = {"Table 6 as printed": (0.74, 0.86), "Table 5": (0.96, 0.96)}
    printed = list(PRINTED_THRESHOLDS.values())
    for source, together in gains_together.items():
        game = rp.InvestmentGame(
            sizes={"Honda": 96, "Toyota": 91},
            gains={("Honda",): (0.59, 0.1), ("Toyota",): (0.22, 0.58), tuple(FOCAL): together},
        )
        thresholds = game.thresholds()["threshold"]
        note = f"Where both invest, the gains by {source} are {together}."
        book.check(f"Thresholds from {source}", printed, thresholds, 0.5, "arithmetic", note)
        book.show(game.plot(), f"Figure 6, from {source}")
    corrected: dict[str, object] = dict(zip(_threshold_items(), TABLE_5_THRESHOLDS, strict=True))
    # Only the gains of investing together are in doubt.
    corrected = {item: figure for item, figure in corrected.items() if "with" in item}
    ours = [{item: figures[item] for item in corrected} for figures in runs]
    corrected["Thresholds from Table 5"] = TABLE_5_THRESHOLDS
    ours.append({"Thresholds from Table 5": thresholds})
    book.trial("Table 6 worked out again from Table 5", "a misprint", ours, corrected)


def _literal_investments(
    model: rp.Model, effort: Effort, seed: int, reading: Reading
) -> tuple[dict[str, np.ndarray], dict[str, int]]:
    """By the rule itself: each run's vulnerability by item of Table 5, and the egos' sizes."""
    import networkx as nx

    graph = model.to_networkx()
    links = nx.to_numpy_array(graph, weight=None)
    egos = {
        name: {*nx.ego_graph(graph.reverse(), firm, radius=2), *graph.successors(firm)}
        for name, firm in FOCAL.items()
    }
    egos |= {"nobody": set(), "both": egos["Honda"] | egos["Toyota"]}
    figures = {}
    for who, ego in egos.items():
        inside = np.array([firm in ego for firm in graph])
        covered = reading.covers(*np.meshgrid(inside, inside, indexing="ij"))  # [sender, receiver]
        downtime = literal.downtime(
            forward=links * BENCHMARK["forward"] * (1 - LEVEL * covered),
            backward=links * BENCHMARK["backward"] * (1 + reading.backward * covered.T),
            recovery=BENCHMARK["recovery"],
            initial=BENCHMARK["initial"],
            steady=range(STEADY_FROM, effort.periods),
            runs=effort.samples // 4,
            generator=np.random.default_rng(seed),
        )
        for name, firm in FOCAL.items():
            figures[_table_5_item(name, who)] = downtime[list(graph).index(firm)]
    return figures, {name: len(egos[name]) for name in FOCAL}


def _try_investments(book: Notebook, automotive: list[Experiment], effort: Effort) -> None:
    for label, reading in book.to_try(OTHER_READINGS):
        runs = []
        for experiment in automotive:
            by_run, sizes = _literal_investments(experiment.model, effort, book.seed, reading)
            figures = {item: values.mean() for item, values in by_run.items()}
            for name in FOCAL:
                gain = figures[_table_5_item(name, "nobody")] - figures[_table_5_item(name, name)]
                if gain > 0:
                    figures[f"Table 6: threshold of {name}, alone"] = sizes[name] / gain
            runs.append(figures)
        book.trial(label, "a definition", runs)


def _try_table_2(book: Notebook, runs: list[dict[str, Any]]) -> None:
    """Mean vulnerability is the constant of Table 4, and also follows from Table 2's health."""
    levels = np.sqrt(1.5) * np.array([-1, 0, 1])  # three equally spaced ones, standardised
    implied = {}
    for kind, models in PRINTED_COEFFICIENTS.items():
        *slopes, constant = models[HEALTH]
        health = np.exp(constant) * np.exp(np.outer(slopes, levels)).mean(axis=1).prod()
        implied[_term_item(kind, VULNERABILITY, "constant")] = 1 - health / FIRMS
    ours = [{item: figures[item] for item in implied} for figures in runs]
    book.trial("the paper's figure worked out from its Table 2", "a misprint", ours, implied)


def _check_rule(book: Notebook, experiment: Experiment, effort: Effort) -> None:
    """Both sides are sampled, so their gaps are in standard errors."""
    import networkx as nx

    assert experiment.investment is not None
    gains = experiment.investment.gains
    table_5, _ = _literal_investments(experiment.model, effort, book.seed, Reading())
    gaps = []
    for who, investors, _ in TABLE_5:
        for name, firm in FOCAL.items():
            mean = gains["vulnerability"][investors, firm]
            stderr = gains["vulnerability_stderr"][investors, firm]
            gaps.append(_gap(mean, stderr, table_5[_table_5_item(name, who)]))
    against = "eqs. 3.1 and 3.2 in NumPy"
    covers = ("Table 5", "Table 6", "Proposition 5", "Proposition 6")
    book.cross_check("Table 5, in standard errors", against, gaps, MOST_ERRORS, covers)

    links = nx.to_numpy_array(experiment.model.to_networkx(), weight=None)
    gaps = []
    for setting in experiment.study.settings.to_dict("records")[:: 5 if book.quick else 1]:
        downtime = literal.downtime(
            forward=links * setting["forward"],
            backward=links * setting["backward"],
            recovery=setting["recovery"],
            initial=BENCHMARK["initial"],
            steady=range(STEADY_FROM, effort.periods),
            runs=50,
            generator=np.random.default_rng(book.seed),
        )
        health = FIRMS - downtime.sum(axis=0)
        gaps.append(_gap(setting["health"], setting["health_stderr"], health))
    book.cross_check("health by setting, in standard errors", against, gaps, MOST_ERRORS)


def _gap(mean: float, stderr: float, runs: np.ndarray) -> float:
    """How many standard errors a mean is from that of other runs."""
    error = np.hypot(stderr, runs.std(ddof=1) / np.sqrt(len(runs)))
    gap = mean - runs.mean()
    return float(gap / error) if gap else 0


def _check_regressions(book: Notebook, studies: list[Study]) -> None:
    gaps = []
    for kind, study in zip(PRINTED_COEFFICIENTS, studies, strict=True):
        ours = _regression_figures(kind, study)
        gaps += [ours[item] - other for item, other in _least_squares(kind, study.runs).items()]
    book.cross_check("Table 2's coefficients", "NumPy's least squares", gaps, covers=("Table 2",))


def _figures(book: Notebook, experiment: Experiment) -> None:
    _, study, investment = experiment
    assert investment is not None
    book.show(study.plot(), "Figure 3: health over time (stand-in)")
    book.show(
        study.plot_vulnerability(), "Figure 4: vulnerability at FR = BR = RC = 0.2 (stand-in)"
    )
    book.show(investment.plot(), "Figure 5: investment by Honda (a), Toyota (b) or both (stand-in)")
    book.show(investment.game.plot(), "Figure 6: who invests (stand-in)")


def _interacts(study: Study) -> bool:
    terms = study.coefficients[study.coefficients["model"] == VULNERABILITY]
    interactions = terms[terms["term"].str.contains(" * ", regex=False)]
    return bool((interactions["p_value"] < SIGNIFICANCE).any())


def _spillovers(result: Investment) -> pd.DataFrame:
    """What each focal firm gains when only the other invests."""
    return result.gains.loc[[("focal_a", "focal_b"), ("focal_b", "focal_a")]]


def _spills_over(result: Investment) -> bool:
    gains = _spillovers(result)
    return bool((gains["gain"] > CLEAR_MARGIN * gains["gain_stderr"]).all())


def _spills_over_unequally(result: Investment) -> bool:
    gains = _spillovers(result)
    first, second = gains["gain"]
    return bool(abs(first - second) > CLEAR_MARGIN * np.hypot(*gains["gain_stderr"]))


def _spills_over_more_when_high(result: Investment) -> bool:
    by_level = result.outcomes.loc["focal_a", "vulnerability of focal_b"]
    return bool(by_level[0.6] - by_level[0.9] > by_level[0.0] - by_level[0.3])


def _choices_interact(result: Investment) -> bool:
    """Whether some firm's gain from investing depends on what the other does."""
    by_firm = result.thresholds.groupby("firm")
    return bool((by_firm["gain"].agg(np.ptp) > CLEAR_MARGIN * by_firm["gain_stderr"].sum()).any())


def _gains_more_together(result: Investment) -> bool:
    gain = result.gains["gain"]
    return all(gain[BOTH_INVEST, firm] > gain[firm, firm] for firm in FOCAL.values())
