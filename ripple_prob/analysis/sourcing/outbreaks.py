"""Reports of how many are ill at a site, as evidence on its chain."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias

from ripple_prob import checks
from ripple_prob.errors import ScenarioError, shown
from ripple_prob.model.sourcing import SourcingProblem
from ripple_prob.pgm.dbn import DBN
from ripple_prob.pgm.query import checked_periods

Report: TypeAlias = float | Sequence[float]
"""The infected share that was reported, or `(lowest, highest)`."""

Outbreaks: TypeAlias = (
    Mapping[tuple[str, int], Report] | Mapping[tuple[str, int | Iterable[int]], Report]
)
"""Maps `(site, period)`, or `(site, periods)`, to a report."""


def reported_sites(problem: SourcingProblem, outbreaks: Outbreaks | None) -> list[str]:
    """The sites with a report, in order and without repeats."""
    sites = []
    for key in outbreaks or {}:
        if not isinstance(key, tuple) or len(key) != 2:
            raise ScenarioError(f"outbreaks: found the key {shown(key)}, expected (site, period)")
        site, _ = key
        problem.site(site, "outbreaks")
        sites.append(str(site))
    return list(dict.fromkeys(sites))


def outbreak_evidence(dbn: DBN, outbreaks: Outbreaks | None) -> dict[tuple[str, int], list[str]]:
    """Evidence on the chains that `dbn` holds: the counts nearest the reported shares."""
    evidence: dict[tuple[str, int], list[str]] = {}
    if not outbreaks:
        return evidence
    for (site, periods), report in outbreaks.items():
        place = f"outbreak at {shown(site)}"
        lowest, highest = _checked_shares(report, place)
        counts = dbn.variables.get(str(site))
        if counts is None:
            continue
        size = len(counts) - 1
        possible = counts[round(lowest * size) : round(highest * size) + 1]
        for period in checked_periods(periods, dbn.periods, place):
            evidence[str(site), period] = list(possible)
    return evidence


def _checked_shares(report: Report, place: str) -> tuple[float, float]:
    """The lowest and the highest share that a report allows."""
    given = report if isinstance(report, tuple | list) else [report]
    shares = [
        checks.number(share, f"{place}, infected share", 0, 1, ScenarioError) for share in given
    ]
    if len(shares) not in (1, 2) or shares[0] > shares[-1]:
        raise ScenarioError(
            f"{place}: found {shown(report)}, expected a share, or the lowest and the highest"
        )
    return shares[0], shares[-1]
