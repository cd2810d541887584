"""What a report rests on, in plain sentences."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ripple_prob.model.case import Case
from ripple_prob.model.descriptions import described
from ripple_prob.model.ranges import Range
from ripple_prob.model.scenario import Scenario
from ripple_prob.report.contents import Contents
from ripple_prob.text import figure, listing, percent

_MOST_STATES_LISTED = 12
_MOST_DEFAULTS_LISTED = 30

_INPUTS = (
    "Every probability here is an input, not a measurement. "
    "The results are as good as those inputs."
)
_RULE = (
    "In each period a firm takes the worst of its own step and the pushes from its neighbours, "
    "all independent. Shared causes count only where they are in the network."
)
_SAMPLING = (
    "A sampled figure is followed by ± one standard error; bands and whiskers are 95% intervals. "
    "They cover sampling noise only, not error in the inputs."
)


def assumptions(report: Contents) -> list[str]:
    """The rule, the inputs, the scenarios, the notes, and what was left out."""
    return [_INPUTS, _RULE, capacities(report._case), *particulars(report)]


def particulars(report: Contents) -> list[str]:
    """What is said under either rule: defaults, scenarios, notes, and what was left out."""
    case = report._case
    model = case.model
    sentences = []
    if model.defaults:
        defaults = _defaults(model.defaults)
        sentences.append(f"Where a firm or link gives no figure of its own: {defaults}.")
    if baseline := described(case.scenario, model, in_full=True):
        sentences.append(f"The baseline: {baseline}.")
    for name, scenario in report._scenarios.items():
        sentences.append(f"“{name}”: {described(scenario, model, in_full=True)}.")
    if model.changes:
        changes = described(Scenario(changes=model.changes), model, in_full=True)
        sentences.append(f"Over time: {changes}.")
    if not report.method.exact:
        sentences.append(_SAMPLING)
    sentences += [f"On reading the input: {note}." for note in model.notes]
    sentences += [f"Note: {note}." for note in report.method.notes]
    return sentences + report.left_out


def capacities(case: Case) -> str:
    pairs = zip(case.states, case.parameters.capacity, strict=True)
    states = listing([f"{state} ({percent(share)})" for state, share in pairs], _MOST_STATES_LISTED)
    return f"The states, with their capacity: {states}."


def _defaults(defaults: Mapping[str, Any]) -> str:
    items = []
    for name, value in defaults.items():
        written = figure(value) if isinstance(value, float | str) else "(a table)"
        if isinstance(value, Range):
            written = "..".join(map(figure, value.figures))
        items.append(f"{name} {written}")
    return listing(items, _MOST_DEFAULTS_LISTED)
