"""The findings of `uncertainty` in words."""

from __future__ import annotations

import pandas as pd

from ripple_prob.analysis.uncertainty.results.figures import Bounds, Spread
from ripple_prob.checks import Z_95
from ripple_prob.errors import counted
from ripple_prob.text import estimate, percent, rough

VISIBLE_SHARE = 0.005

_NOTABLE = 0.05  # share of the mean, or of the variance, from which a remainder is mentioned


def of_loss(loss: Spread, at_means: float | None, unit: str) -> str:
    if loss.sd == loss.mean == 0:
        if loss.sampling_stderr:
            return "No sample has met a loss, so there is no spread to show."
        return "Nothing is lost at any draw, unless an outage is added."
    text = (
        f"The expected loss is {rough(loss.mean)}{unit}; given the ranges, it is 90% likely to "
        f"lie between {rough(loss.low)} and {rough(loss.high)}."
    )
    if at_means is not None and abs(at_means - loss.mean) > _NOTABLE * abs(loss.mean):
        text += f" With every range at its mean, as in other answers, it is {rough(at_means)}."
    return text


def of_bounds(subject: str, bounds: Bounds) -> str:
    low = estimate(bounds.low, bounds.low_stderr)
    high = estimate(bounds.high, bounds.high_stderr)
    return f"Wherever the ranges fall, {subject} is at least {low} and at most {high}."


def of_the_rest(drivers: pd.DataFrame, unknowns: int, weighed: bool) -> list[str]:
    """What the listed shares leave unsaid."""
    shares = drivers["share"].dropna()
    unlisted = unknowns - len(shares)
    rest = 1 - shares.sum()
    if not len(shares) and unknowns > 1:
        return [f"None of the {counted(unknowns, 'unknown')} stands out from the others."]
    if weighed:
        return ["The evidence ties the unknowns together, so their shares need not add up."]
    if rest < _NOTABLE or not shares.any():
        return []
    if unlisted:
        others = counted(unlisted, "more unknown")
        return [f"The other {rest:.0%} is interactions, and {others} too slight to list."]
    return [f"The other {rest:.0%} comes from unknowns acting together."]


def of_decision(
    choices: pd.DataFrame, drivers: pd.DataFrame, *, exact: bool, in_money: bool
) -> list[str]:
    """What to buy, how sure that is, and what to find out first. The best purchase is first."""
    best = choices.iloc[0]
    if not exact and (choices["gain"].abs() <= Z_95 * choices["gain_stderr"]).all():
        return ["No purchase can be told from buying nothing; more samples may tell."]
    caveat = []
    if in_money and best["cost"] > best["gain"]:
        caveat = ["It gains less than it costs, if cost and value are in one unit."]
    if best["regret"] == 0:
        equals = choices.index[(choices["regret"] == 0) & (choices["cost"] == best["cost"])]
        purchase = " or, just as well, ".join(equals)
        return [f"The decision holds: at every draw, it is best to buy {purchase}.", *caveat]
    texts = [
        f"Buy {best.name}: it has the least expected regret, and is best at "
        f"{percent(round(best['chance_best'], 2))} of the draws.",
        f"Knowing every figure before buying would be worth {rough(best['regret'])}.",
    ]
    worth = drivers["worth_knowing"].dropna()
    if len(worth) and worth.max() > _NOTABLE * best["regret"]:
        texts[1] += f" The one to find out is {worth.idxmax()}, worth {rough(worth.max())}."
    else:
        texts[1] += " No single one is seen to change the choice."
    return [texts[0], *caveat, texts[1]]


def in_percent(table: pd.DataFrame, *names: str) -> pd.DataFrame:
    """A table with those of these columns that it has as percentages, and named so."""
    table = table.copy()
    renamed = {}
    for name in names:
        for suffix in ("", "_stderr"):
            if name + suffix in table:
                table[name + suffix] = (100 * table[name + suffix]).round(2)
                renamed[name + suffix] = f"{name}_%{suffix}"
    return table.rename(columns=renamed)
