"""The short forms of the command line: `firm@period=state`, periods and `key=value`."""

from __future__ import annotations

import re
from collections.abc import Container, Mapping, Sequence
from typing import Any

from ripple_prob.errors import OptionError, ScenarioError, shown

# Greedy, so that a firm's name may itself hold `@` or `=`.
_ENTRY = re.compile(r"(?P<firm>.+)@(?P<periods>\s*-?\d[^@=]*)=(?P<finding>.+)", re.DOTALL)


def parse_whole(text: str | None) -> Any:
    """A whole number as such. A date or a duration stays text, for the model's calendar to read."""
    if text is not None and re.fullmatch(r"\s*[-+]?\d{1,18}\s*", text):
        return int(text)
    return text


def parse_entry(
    text: str, flag: str, names: Container[str], states: Sequence[str]
) -> dict[str, Any]:
    """`firm@periods=finding` as an entry of a scenario. `SpanReader` reads its periods later."""
    place = f"{flag} {shown(text)}"
    match = _ENTRY.fullmatch(text)
    if match is None:
        raise ScenarioError(
            f"{place}: expected FIRM@PERIOD=STATE, such as "
            f"chip@0={states[-1]} or chip@2..4={states[-1]}"
        )
    firm = match["firm"] if match["firm"] in names else match["firm"].strip()
    finding = _parse_finding(match["finding"], flag, place, states)
    return {"firm": firm, "period": match["periods"].strip()} | finding


def _parse_finding(finding: str, flag: str, place: str, states: Sequence[str]) -> dict[str, Any]:
    """What follows the `=`: a `state`, a `service` level or a `likelihood`."""
    if finding not in states:
        finding = finding.strip()
    if finding in states or flag == "--do":
        return {"state": finding}
    if finding.startswith("service:"):
        return {"service": _items(finding.removeprefix("service:"))}
    if finding.startswith("likelihood:"):
        likelihood = _numbers(_items(finding.removeprefix("likelihood:")))
        if likelihood is None:
            raise ScenarioError(f"{place}: expected numbers after 'likelihood:'")
        return {"likelihood": likelihood}
    return _states_or_likelihood(finding, place, states)


def _states_or_likelihood(finding: str, place: str, states: Sequence[str]) -> dict[str, Any]:
    """Several numbers are a likelihood, unless the states have numbers for names.

    Then `1|2` is states if any of them names one. `1,2` is states if all do, and is refused if it
    also has a number for every state.
    """
    items = _items(finding)
    numbers = _numbers(items)
    if numbers is None or len(items) == 1:
        return {"state": items}
    is_state = [item in states for item in items]
    if "|" in finding:
        return {"state": items} if any(is_state) else {"likelihood": numbers}
    if not all(is_state):
        return {"likelihood": numbers}
    if len(items) == len(states):
        raise ScenarioError(
            f"{place}: these numbers could be states or a likelihood; "
            f"write {'|'.join(items)} for states, or likelihood:{','.join(items)}"
        )
    return {"state": items}


def _items(text: str) -> list[str]:
    return [item.strip() for item in re.split("[|,]", text)]


def _splits(text: str, separator: str) -> list[tuple[str, str]]:
    """Every way to cut `text` in two at the pattern `separator`."""
    return [(text[: cut.start()], text[cut.end() :]) for cut in re.finditer(separator, text)]


def _first_known(splits: list[tuple[str, str]], names: Container[str]) -> tuple[str, str]:
    """The first split that begins with one of `names`, or else the very first."""
    for split in splits:
        if split[0] in names:
            return split
    return splits[0]


def _numbers(texts: Sequence[str]) -> list[float] | None:
    try:
        return [float(text) for text in texts]
    except ValueError:
        return None


def parse_findings(
    texts: Sequence[str], flag: str, variables: Mapping[str, Sequence[str]]
) -> dict[Any, Any]:
    """`NODE=STATE` or `NODE@PERIOD=STATE`, in a general network. Either name may hold `=`."""
    findings: dict[Any, Any] = {}
    for text in texts:
        place = f"{flag} {shown(text)}"
        splits = _splits(text, "=")
        if not splits:
            raise ScenarioError(f"{place}: expected NODE=STATE")
        cells = {cell: _node_and_period(cell, variables) for cell, _ in splits}
        known = [cell for cell, (node, _) in cells.items() if node in variables]
        cell, finding = _first_known(splits, known)
        node, period = cells[cell]
        key = node if period == 0 else (node, period)
        if key in findings:
            raise ScenarioError(f"{flag}: {shown(cell)} is given twice")
        states = variables.get(node, ["state"])  # an unknown node is refused later
        entry = _parse_finding(finding, flag, place, states)
        findings[key] = entry.get("likelihood") or entry.get("state", finding)
    return findings


def _node_and_period(cell: str, variables: Container[str]) -> tuple[str, int | range]:
    """`NODE`, `NODE@2` or `NODE@2..4`."""
    timed = re.fullmatch(r"(.+)@([0-9]{1,9})(?:\.\.([0-9]{1,9}))?", cell)
    if timed is None or cell in variables:
        return cell, 0
    node, first, last = timed.groups()
    return node, int(first) if last is None else range(int(first), int(last) + 1)


def parse_pairs(texts: Sequence[str] | None, flag: str, form: str) -> dict[str, str]:
    """`key=value` for each use of a flag."""
    pairs = {}
    for text in texts or ():
        key, equals, value = text.partition("=")
        if not (equals and key.strip() and value):
            raise OptionError(f"{flag} {shown(text)}: expected {form}")
        pairs[key.strip()] = value
    return pairs


def parse_number(text: str, flag: str) -> float:
    """A number, or a percentage."""
    digits = text.strip()
    if digits.endswith("%"):
        digits = digits.removesuffix("%") + "e-2"  # a division would add a rounding error
    try:
        return float(digits)
    except ValueError:
        raise OptionError(
            f"{flag}: found {shown(text)}, expected a number such as 0.3 or 30%"
        ) from None


def parse_figure(text: str, flag: str) -> float:
    """A number, a percentage, or a range of those."""
    from ripple_prob.model.ranges import as_range, is_range, refuse_misspelt_range

    refuse_misspelt_range(text, flag)
    return as_range(text, flag) if is_range(text) else parse_number(text, flag)


def parse_duration(text: str, flag: str) -> float | str:
    """A number of periods, or a duration or a range, which the model converts."""
    from ripple_prob.model.durations import as_duration
    from ripple_prob.model.ranges import is_range, refuse_misspelt_range

    refuse_misspelt_range(text, flag)
    if as_duration(text) is not None or is_range(text):
        return text
    try:
        return float(text)
    except ValueError:
        raise OptionError(
            f"{flag}: found {shown(text)}, expected a number of periods, or a duration such as "
            "10d, 6w or '3 months'"
        ) from None


def parse_link(text: str, flag: str, names: Container[str]) -> tuple[str, str]:
    """`supplier->customer`. Either name may hold the arrow."""
    splits = [(left.strip(), right.strip()) for left, right in _splits(text, "->|→")]
    if not splits:
        raise OptionError(f"{flag} {shown(text)}: expected SUPPLIER->CUSTOMER")
    return _first_known(splits, names)


def parse_numbers(text: str, flag: str) -> list[float]:
    """Numbers joined by commas."""
    return [parse_number(item, flag) for item in text.split(",")]


def parse_amounts(texts: Sequence[str] | None, flag: str) -> float | dict[str, float] | None:
    """One number for all, or `name=number` for each."""
    if not texts:
        return None
    if len(texts) == 1 and "=" not in texts[0]:
        return parse_number(texts[0], flag)
    if not all("=" in text for text in texts):
        raise OptionError(f"{flag}: expected one number, or FIRM=NUMBER for each firm")
    amounts = {}
    for text in texts:
        name, _, amount = text.rpartition("=")
        amounts[name] = parse_number(amount, flag)
    return amounts
