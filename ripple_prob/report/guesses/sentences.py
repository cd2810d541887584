"""What the ranges add to a report's findings. A writer with nothing to say returns `None`."""

from __future__ import annotations

from ripple_prob.analysis.guesses import MEANS_USED
from ripple_prob.analysis.ripple.comparison import BASELINE
from ripple_prob.analysis.uncertainty.results.figures import Bounds
from ripple_prob.analysis.uncertainty.results.uncertainty import Uncertainty
from ripple_prob.report.amounts import amount_of
from ripple_prob.report.contents import Contents
from ripple_prob.text import listing

_NOTABLE_SHARE = 0.1
_SURE = 0.006  # a chance this near to 0 or 1 rounds to it
_MOST_OPTIONS_NAMED = 8
_AT_MEANS = "A figure that is not said to be over the ranges takes each range at its mean."
_NO_RANGES = (
    "Every input is taken as known, so these figures, and any ±, leave out doubt about the inputs. "
    "Write a guess as a range, such as 0.3..0.9, to see what it is worth."
)


def followed(sentence: str | None, addition: str | None) -> str | None:
    """A finding, and what the ranges have to say to it."""
    return f"At the means: {sentence} {addition}" if sentence and addition else sentence


def no_ranges(report: Contents) -> str | None:
    return None if MEANS_USED in report.method.notes else _NO_RANGES


def loss(report: Contents) -> str | None:
    """The spread of the loss, its bounds, and the guess that most of it comes from."""
    result = report.uncertainty
    if result is None:
        return None
    if result.loss.sd == 0:
        return _AT_MEANS
    under = "" if report._uncertain_under is None else f" under “{report._uncertain_under}”"
    past = "" if report.outlook is None else ", past and to come together,"
    between = _between(report, result.loss.low, result.loss.high)
    sentence = (
        f"{_AT_MEANS} Over the ranges, the expected loss"
        f"{under}{past} is {amount_of(report, result.loss.mean)}, and 90% likely to lie "
        f"{between}{_limits(report, result.loss_bounds)}."
    )
    return " ".join(filter(None, [sentence, _main_driver(result)]))


def exposure(report: Contents) -> str | None:
    """The suppliers that may or may not be exposed, which the means cannot show."""
    result = report.uncertainty
    if result is None or result.exposure is None:
        return None
    chances = result.exposure["chance"]
    doubtful = chances[chances.between(_SURE, 1 - _SURE)]
    if doubtful.empty:
        return "That holds over the ranges."
    names = listing([f"{firm} ({chance:.0%})" for firm, chance in doubtful.items()])
    return f"Over the ranges that is in doubt: there is a chance that it cannot outlast {names}."


def unless_guessed(report: Contents, sentence: str | None) -> str | None:
    """Advice on what to check, which gives way to the guess that matters most."""
    result = report.uncertainty
    return sentence if result is None or _main_driver(result) is None else None


def critical(report: Contents) -> str | None:
    """How sure it is that the first of the ranking comes first."""
    result = report.uncertainty
    if result is None or result.critical is None or report._uncertain_under is not None:
        return None
    first = result.critical["chance_first"].sort_values(ascending=False, kind="stable")
    leaders = [f"{firm} ({chance:.0%})" for firm, chance in first[first >= _NOTABLE_SHARE].items()]
    if not leaders:
        return "Over the ranges, no firm comes first with any regularity."
    return f"Over the ranges, the chance of coming first is greatest for {listing(leaders)}."


def scenario(report: Contents, name: str) -> str | None:
    """The range of what a scenario costs."""
    table = report.scenario_ranges
    if table is None or name == BASELINE or name not in table.index:
        return None
    low, high = table.loc[name, ["loss_low", "loss_high"]]
    if amount_of(report, low) == amount_of(report, high):
        return None
    if high <= 0:
        effect = f"saves {_between(report, -high, -low)}"
    else:
        effect = f"costs {_between(report, low, high)}"
    return f"Over the ranges, it is 90% likely that “{name}” {effect}."


def worst_scenario(report: Contents) -> str | None:
    table = report.scenario_ranges
    return None if table is None else scenario(report, str(table["loss"].idxmax()))


def purchase(report: Contents) -> str | None:
    """Whether what is best at the means stays best."""
    result = report.uncertainty
    plan = report.mitigation
    if result is None or result.choices is None or result.best is None or plan is None:
        return None
    best = result.choices.iloc[0]
    chance = f"{best['chance_best']:.0%}"
    if result.best != plan.chosen:
        names = listing([f"“{name}”" for name in result.best], _MOST_OPTIONS_NAMED) or "nothing"
        return (
            f"Over the ranges, however, it is better on average to buy {names}, which is the best "
            f"purchase at {chance} of the draws."
        )
    if best["regret"] == 0:
        return "That holds at every draw of the ranges."
    return (
        f"Over the ranges, that is the best purchase at {chance} of the draws, and knowing every "
        f"figure first would be worth {amount_of(report, best['regret'])}."
    )


def _between(report: Contents, low: float, high: float) -> str:
    return f"between {amount_of(report, low)} and {amount_of(report, high)}"


def _limits(report: Contents, bounds: Bounds | None) -> str:
    if bounds is None:
        return ""
    about = "about " if bounds.high_stderr else ""
    return f"; with every guess at its worst it is {about}{amount_of(report, bounds.high)}"


def _main_driver(result: Uncertainty) -> str | None:
    shares = result.drivers["share"].dropna()
    if shares.empty or shares.iloc[0] < _NOTABLE_SHARE:
        return None
    share = f"{shares.iloc[0]:.0%} of the variance"
    return f"The guess that matters most is “{shares.index[0]}” ({share})."
