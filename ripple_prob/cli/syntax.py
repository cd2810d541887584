"""The short forms of the command line: `firm@period=state`, periods and `key=value`."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any

from ripple_prob.errors import OptionError, ScenarioError, shown

_PERIODS = r"\s*-?\d{1,9}\s*(?:\.\.\s*\d{0,9}\s*)?"
# Greedy, so that a firm's name may itself hold `@` or `=`.
_ENTRY = re.compile(
    rf"(?P<firm>.+)@(?P<periods>{_PERIODS}(?:,{_PERIODS})*)=(?P<finding>.+)", re.DOTALL
)


def parse_periods(text: str, horizon: int, place: str) -> list[int]:
    """`3`, `2..4` (both ends included), `2..` (to the end), or several joined by commas."""
    periods: list[int] = []
    for part in text.split(","):
        if not re.fullmatch(_PERIODS, part):
            raise ScenarioError(
                f"{place}: found {shown(text)}, expected periods such as 3, 2..4 or 1,5"
            )
        first, dots, last = part.partition("..")
        start = int(first)
        end = start if not dots else int(last) if last.strip() else max(start, horizon - 1)
        if end < start:
            raise ScenarioError(f"{place}: the periods {shown(part)} run backwards")
        # A range that leaves the horizon is refused later, for which its ends are enough.
        periods += range(start, end + 1) if 0 <= start <= end < horizon else [start, end]
    return periods


def parse_entry(
    text: str, flag: str, names: Any, states: Sequence[str], horizon: int
) -> dict[str, Any]:
    """`firm@periods=finding` as an entry of a scenario."""
    match = _ENTRY.fullmatch(text)
    if match is None:
        raise ScenarioError(
            f"{flag} {shown(text)}: expected FIRM@PERIOD=STATE, such as "
            f"chip@0={states[-1]} or chip@2..4={states[-1]}"
        )
    firm = match["firm"] if match["firm"] in names else match["firm"].strip()
    entry = {
        "firm": firm,
        "period": parse_periods(match["periods"], horizon, f"{flag} {shown(text)}"),
    }
    return entry | _parse_finding(match["finding"], flag, text, states)


def _parse_finding(finding: str, flag: str, text: str, states: Sequence[str]) -> dict[str, Any]:
    """What follows the `=` of `text`: a `state`, a `service` level or a `likelihood`."""
    finding = finding if finding in states else finding.strip()
    if finding in states or flag == "--do":
        return {"state": finding}
    kind, colon, rest = finding.partition(":")
    if not colon or kind not in ("service", "likelihood"):
        kind = "state"
        rest = finding
    items = [item.strip() for item in re.split("[|,]", rest)]
    numbers = _numbers(items)
    if kind == "state" and numbers is not None and len(items) > 1:
        named = [item in states for item in items]
        has_bars = "|" in rest
        if all(named) and not has_bars and len(items) == len(states):
            raise ScenarioError(
                f"{flag} {shown(text)}: these numbers could be states or a likelihood; "
                f"write {'|'.join(items)} for states, or likelihood:{','.join(items)}"
            )
        if not (any(named) if has_bars else all(named)):
            kind = "likelihood"
    if kind != "likelihood":
        return {kind: items}
    if numbers is None:
        raise ScenarioError(f"{flag} {shown(text)}: expected numbers after 'likelihood:'")
    return {"likelihood": numbers}


def _numbers(texts: Sequence[str]) -> list[float] | None:
    try:
        return [float(text) for text in texts]
    except ValueError:
        return None


def parse_findings(
    texts: Sequence[str], flag: str, variables: Mapping[str, Sequence[str]]
) -> dict[str, Any]:
    """`NODE=STATE` for each node of a one-period network. Either name may hold `=`."""
    findings: dict[str, Any] = {}
    for text in texts:
        splits = [
            (text[:at].removesuffix("@0"), text[at + 1 :])
            for at, sign in enumerate(text)
            if sign == "="
        ]
        if not splits:
            raise ScenarioError(f"{flag} {shown(text)}: expected NODE=STATE")
        node, finding = next((split for split in splits if split[0] in variables), splits[0])
        if node in findings:
            raise ScenarioError(f"{flag}: {shown(node)} is given twice")
        states = variables.get(node, ["state"])
        entry = _parse_finding(finding, flag, text, states)
        findings[node] = entry.get("likelihood") or entry.get("state", finding)
    return findings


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
    try:
        return float(text.strip()[:-1] + "e-2" if text.strip().endswith("%") else text)
    except ValueError:
        raise OptionError(
            f"{flag}: found {shown(text)}, expected a number such as 0.3 or 30%"
        ) from None


def parse_link(text: str, flag: str, names: Any) -> tuple[str, str]:
    """`supplier->customer`. Either name may hold the arrow."""
    splits = [
        (text[: m.start()].strip(), text[m.end() :].strip()) for m in re.finditer("->|→", text)
    ]
    if not splits:
        raise OptionError(f"{flag} {shown(text)}: expected SUPPLIER->CUSTOMER")
    return next((split for split in splits if split[0] in names), splits[0])


def parse_numbers(text: str, flag: str) -> list[float]:
    """Numbers joined by commas."""
    return [parse_number(item, flag) for item in text.split(",")]


def parse_amounts(texts: Sequence[str] | None, flag: str) -> float | dict[str, float] | None:
    """One number for all, or `name=number` for each."""
    if not texts or (len(texts) == 1 and "=" not in texts[0]):
        return parse_number(texts[0], flag) if texts else None
    if not all("=" in text for text in texts):
        raise OptionError(f"{flag}: expected one number, or FIRM=NUMBER for each firm")
    return {
        name: parse_number(value, flag) for name, _, value in (t.rpartition("=") for t in texts)
    }
