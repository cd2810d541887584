"""What an answer must say about its model and its question, lest it be misread."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping

import numpy as np

from ripple_prob.analysis.guesses import mean_notes
from ripple_prob.analysis.idle_inputs import idle_inputs
from ripple_prob.analysis.persistence import SELF_SUSTAINING, self_sustaining
from ripple_prob.analysis.stock.doubts import with_stock_doubts
from ripple_prob.errors import shown
from ripple_prob.model.case import Case
from ripple_prob.model.second_sources import second_source_notes
from ripple_prob.pgm.posterior import Method
from ripple_prob.pgm.rare_causes import undrawn_cause


def with_doubts(method: Method, case: Case) -> Method:
    """`method`, with the warnings and notes that any answer about this case needs."""
    method = method.warned(*idle_inputs(case.parameters), *self_sustaining(case))
    method = method.noted(*_new(second_source_notes(case.model), known=case.model.notes))
    method = method.noted(*case.notes).dated(case.calendar.axis(case.periods))
    method = method.noted(*mean_notes(case.model, case.scenario))
    if case.follows_stock:
        method = with_stock_doubts(method, case)
    if _rewrites_the_past(case):
        method = method.noted(
            "the scenario's changes to the model hold in the observed periods too, as a "
            "correction of the model; compare and mitigate start a decision after them"
        )
    return method


def with_doubts_of_variants(method: Method, base: Case, variants: Mapping[str, Case]) -> Method:
    """`with_doubts` of a baseline, and whatever each named variant of it adds to them."""
    method = with_doubts(method, base)
    base_warnings = idle_inputs(base.parameters)
    base_notes = [*second_source_notes(base.model), *base.notes]
    base_sustains = any(text.startswith(SELF_SUSTAINING) for text in method.warnings)
    for name, case in variants.items():
        warnings = _new(idle_inputs(case.parameters), known=base_warnings)
        if not base_sustains and case.scenario.edits.to_dict() != base.scenario.edits.to_dict():
            warnings += self_sustaining(case)
        notes = _new([*second_source_notes(case.model), *case.notes], known=base_notes)
        if case.follows_stock:
            of_stock = with_stock_doubts(Method(), case)
            warnings += _new(of_stock.warnings, known=method.warnings)
            notes += _new(of_stock.notes, known=method.notes)
        method = method.warned(*_under(name, warnings))
        method = method.noted(*_under(name, notes), *mean_notes(case.model, case.scenario))
    return method


def with_start(method: Method, case: Case, start: int) -> Method:
    """`method`, warned if changes from period `start` on rewrite the past or come too late."""
    last = case.query.last_observed
    if start >= case.periods:
        return method.warned(
            f"the last observation is in the last period ({last}), so no change can start after "
            "it and none has any effect; lengthen the horizon"
        )
    if start <= last:
        return method.warned(
            f"the changes start in period {start}, and what was seen up to period {last} is taken "
            "to have been seen in spite of them. They then also change what it is blamed on, so "
            "a harmful one can seem to help; to replay a known outage, force its cause with 'do'"
        )
    return method


def with_rare_causes(method: Method, case: Case) -> Method:
    """`method`, warned if a sampled mean hangs on failures too rare to have been drawn."""
    if method.samples is None:
        return method
    stakes = np.pad(case.stakes, (0, len(case.network) - len(case.names)))
    firm = undrawn_cause(case.network, stakes, method.samples)
    if firm is None:
        return method
    troubled = [seen.variable for seen in case.query.observations if seen.likelihood.argmax() > 0]
    if case.network.ancestors(np.array(troubled))[firm]:
        return method  # the sampler is steered towards whatever can explain trouble that was seen
    return method.warned(
        f"{shown(case.network.names[firm])} fails too rarely for {method.samples:,} samples to "
        "show what it costs, so the errors may be too small; draw more samples, use the exact "
        "engine, or see tail-risk, which draws rare causes more often"
    )


def from_when(start: int) -> str:
    """The end of a title, for changes that do not hold from period 0."""
    return f" from period {start}" if start else ""


def _rewrites_the_past(case: Case) -> bool:
    """Whether a scenario's undated edits hold in periods that were observed."""
    scenario = case.scenario
    has_undated_edits = scenario.firms or scenario.links or scenario.remove_links
    return bool(case.from_period == 0 and case.query.observations and has_undated_edits)


def _new(texts: Iterable[str], known: Collection[str]) -> list[str]:
    return [text for text in texts if text not in known]


def _under(variant: str, texts: Iterable[str]) -> list[str]:
    return [f"under {shown(variant)}, {text}" for text in texts]
