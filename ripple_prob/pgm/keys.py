"""Take cells and findings as our own answers and pandas give them: `a@3`, and a Series."""

from __future__ import annotations

from collections.abc import Container, Mapping
from typing import Any

from ripple_prob.errors import ScenarioError, shown


def read_label(key: Any, names: Container[str]) -> Any:
    """`a@3` as `("a", 3)`, unless it is a name itself. Any other key stays as it is."""
    if not isinstance(key, str) or key in names:
        return key
    name, sign, period = key.rpartition("@")
    if not sign or name not in names:
        return key
    return name, int(period) if period.isdecimal() else period


def has_labels(findings: object) -> bool:
    """Whether some key of a mapping may be a label such as `a@3`."""
    keys = findings if isinstance(findings, Mapping) else ()
    return any(isinstance(key, str) and "@" in key for key in keys)


def with_labels_read(findings: Any, names: Container[str], place: str) -> Any:
    """Findings with each label as `(name, period)`."""
    if not has_labels(findings):
        return findings
    read = {}
    for key, finding in findings.items():
        cell = read_label(key, names)
        if cell in read:
            raise ScenarioError(f"{place}: {shown(cell)} is given twice")
        read[cell] = finding
    return read


def plain_findings(findings: Any, place: str) -> Any:
    """A Series as a mapping, without its gaps, and nothing as an empty one."""
    if not hasattr(findings, "ndim"):
        return findings or {}
    if findings.ndim != 1 or not hasattr(findings, "dropna"):
        raise ScenarioError(f"{place}: found {shown(findings)}, expected a mapping or a Series")
    seen = findings.dropna()
    if not seen.index.is_unique:
        repeated = seen.index[seen.index.duplicated()][0]
        raise ScenarioError(f"{place}: {shown(repeated)} is given twice")
    return seen.to_dict()
