"""How an answer about ranges was made, and how it could be misread."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from ripple_prob.analysis.uncertainty.choices import Decision
from ripple_prob.analysis.uncertainty.critical import Critical
from ripple_prob.analysis.uncertainty.design import Design
from ripple_prob.analysis.uncertainty.runs import Runs
from ripple_prob.analysis.uncertainty.spread import LOSS, Outcomes
from ripple_prob.errors import shown
from ripple_prob.model.unknowns import Unknowns, Use
from ripple_prob.pgm.posterior import Method, least_certain
from ripple_prob.text import listing, percent

_NOISY = 0.1  # share of the variance
_FEW_DRAWS = 15
_MANY_UNKNOWNS = 50
_OF_FLOWS = ("supply", "demand", "throughput", "extra_cost", "cost")


def method_of(found: Outcomes, ranking: Critical, decision: Decision | None, seed: int) -> Method:
    """That of the spread, with the remarks of the other parts, and a note of any that sampled."""
    design = found.design
    # A draw that hardly counts may have run badly, for the very reason that it hardly counts.
    counts = design.weights >= 0.5 / len(design)
    method = least_certain(run.method for run, kept in zip(found.runs, counts, strict=True) if kept)
    method = replace(method, seed=seed)
    parts = {"the ranking": ranking.method}
    if decision is not None:
        parts["the comparison of options"] = decision.method
    for name, part in parts.items():
        method = method.noted(*part.notes).warned(*part.warnings)
        if part.samples != method.samples and part.samples is not None:
            method = method.noted(f"{name} is sampled, with {part.samples:,} samples at each draw")
    noise = found.noise_share(LOSS)
    if noise > _NOISY:
        method = method.warned(
            f"{percent(noise)} of the variance of the loss over the draws is sampling error, which "
            "widens its percentiles; draw more `samples=`"
        )
    if design.effective < _FEW_DRAWS:
        method = method.warned(
            f"the evidence leaves the draws worth only {design.effective:.0f}, so the percentiles "
            "and chances are unreliable; use more `draws=`"
        )
    return method


def cautions(runs: Runs, design: Design) -> Iterator[str]:
    """Notes on ranges that do nothing, or not what their writer may think."""
    uses = runs.unknowns.uses
    fields = sorted({use.field for use in uses}.intersection(_OF_FLOWS))
    if fields:
        yield f"the ranges of {listing(fields)} are not followed: only flows use those figures"
    if len(runs.unknowns) >= _MANY_UNKNOWNS:
        yield (
            "ranges on rows are independent, so many of them largely cancel; if your guesses would "
            "err together, make them one unknown: a default, or a name as in 0.3..0.9 as asia"
        )
    loose = next(_loose_replacements(runs), None)
    if loose is not None:
        yield (
            f"the {loose.label} is drawn independently of the range that it replaces, so the "
            "option can come out worse than doing nothing; to tie the two, give both one name, "
            "as in 2..6w as repair"
        )
    if not design.independent:
        yield (
            "the ranges are taken as what was believed before this evidence; if they were learned "
            "from it, it counts twice"
        )


def _loose_replacements(runs: Runs) -> Iterator[Use]:
    """The options' unnamed ranges that stand in for a range of the same firm, link or default."""
    if not runs.variants:
        return
    of_baseline = Unknowns(runs.model, [runs.base]).uses
    guessed = {(use.field, use.owner) for use in of_baseline}
    places = [f" in {shown(variant.name)}" for variant in runs.variants]
    for use in runs.unknowns.uses[len(of_baseline) :]:
        owners = {"", *(use.owner.removesuffix(place) for place in places)}
        if use.guess.name is None and any((use.field, owner) in guessed for owner in owners):
            yield use
