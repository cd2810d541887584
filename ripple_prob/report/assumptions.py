"""What a report rests on, in plain sentences."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ripple_prob.errors import counted
from ripple_prob.model.case import Case
from ripple_prob.model.scenario import Scenario
from ripple_prob.report.contents import Contents
from ripple_prob.text import figure, listing, percent, span

_MOST_STATES_LISTED = 12
_MOST_DEFAULTS_LISTED = 30
_MOST_CLAUSES = 12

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
    case = report._case
    model = case.model
    sentences = [_INPUTS, _RULE, f"The states, with their capacity: {_capacities(case)}."]
    if model.defaults:
        defaults = _defaults(model.defaults)
        sentences.append(f"Where a firm or link gives no figure of its own: {defaults}.")
    if baseline := _described(case.scenario):
        sentences.append(f"The baseline: {baseline}.")
    for name, scenario in report._scenarios.items():
        sentences.append(f"“{name}”: {_described(scenario)}.")
    if model.changes:
        sentences.append(f"Over time: {_described(Scenario(changes=model.changes))}.")
    if not report.method.exact:
        sentences.append(_SAMPLING)
    sentences += [f"On reading the input: {note}." for note in model.notes]
    sentences += [f"Note: {note}." for note in report.method.notes]
    return sentences + report.left_out


def _capacities(case: Case) -> str:
    pairs = zip(case.states, case.parameters.capacity, strict=True)
    return listing([f"{state} ({percent(share)})" for state, share in pairs], _MOST_STATES_LISTED)


def _defaults(defaults: Mapping[str, Any]) -> str:
    items = []
    for name, value in defaults.items():
        written = figure(value) if isinstance(value, float | str) else "(a table)"
        items.append(f"{name} {written}")
    return listing(items, _MOST_DEFAULTS_LISTED)


def _described(scenario: Scenario) -> str:
    """What a scenario observes, forces and changes."""
    clauses = list(_clauses(scenario))
    if len(clauses) > _MOST_CLAUSES:
        clauses[_MOST_CLAUSES:] = [f"and {len(clauses) - _MOST_CLAUSES} more"]
    return "; ".join(clauses)


def _clauses(scenario: Scenario) -> Iterator[str]:
    yield from _observations(scenario.evidence)
    for forced in scenario.do:
        yield f"{forced['firm']} forced to {forced['state']} in {_when(forced)}"
    for firm in scenario.firms:
        yield f"{firm['name']}: {_values(firm, without=('name',))}"
    for link in scenario.links:
        figures = _values(link, without=("supplier", "customer"))
        yield f"link {link['supplier']} → {link['customer']}: {figures}"
    for link in scenario.remove_links:
        yield f"no link {link['supplier']} → {link['customer']}"
    for change in scenario.changes:
        yield f"a change with {_values(change)}"


def _observations(evidence: list[dict[str, Any]]) -> Iterator[str]:
    """Each of a few, or the size of many."""
    if len(evidence) <= _MOST_CLAUSES:
        for seen in evidence:
            finding = _values(seen, without=("firm", "period"))
            yield f"{seen['firm']} seen with {finding} in {_when(seen)}"
        return
    periods = np.hstack([seen["period"] for seen in evidence])
    firms = counted(len({seen["firm"] for seen in evidence}), "firm")
    yield f"{len(periods):,} reports on {firms} in {span(periods.min(), periods.max() + 1)}"


def _when(entry: Mapping[str, Any]) -> str:
    periods = np.atleast_1d(entry["period"]).tolist()
    if len(periods) > 2 and periods == list(range(periods[0], periods[-1] + 1)):
        return f"periods {periods[0]} to {periods[-1]}"
    noun = "periods" if len(periods) > 1 else "period"
    return f"{noun} {listing(periods)}"


def _values(entry: Mapping[str, Any], without: tuple[str, ...] = ()) -> str:
    return ", ".join(f"{key} {figure(value)}" for key, value in entry.items() if key not in without)
