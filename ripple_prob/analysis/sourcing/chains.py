"""Each site's infection as a Markov chain over the number of workers who are ill."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np

from ripple_prob import checks
from ripple_prob.checks import Array
from ripple_prob.errors import ModelError, OptionError, ScenarioError, shown
from ripple_prob.model.sourcing import SourcingProblem
from ripple_prob.pgm.dbn import DBN
from ripple_prob.pgm.factors import Table
from ripple_prob.pgm.query import checked_periods

USUAL_HEADCOUNT, MOST_HEADCOUNT = 100, 500
Outbreaks: TypeAlias = Mapping[tuple[str, Any], Any]
"""Maps `(site, period)` to the infected share that was reported, or to `(lowest, highest)`."""


def epidemic_network(
    problem: SourcingProblem,
    sites: Iterable[str] | None = None,
    *,
    headcount: int | None = None,
    periods: int | None = None,
) -> DBN:
    """A `pgm.DBN` with a variable per site, whose state is the number of workers who are ill.

    In a period each healthy worker falls ill with chance βi, and each ill one recovers with chance
    δ. `headcount` replaces every site's `workers`, which counts as 100 if it is below 2, and as 500
    at most.
    """
    dbn = DBN(periods or problem.horizon + 1)
    for name in problem.sites if sites is None else sites:
        problem.site(name, "sites")
        site, size = problem.sites[name], min(workforce(problem, name, headcount), MOST_HEADCOUNT)
        # A share between two counts is split over them, which keeps its mean.
        initial = np.maximum(
            1 - np.abs(np.arange(size + 1) - size * site["infected"] / site["workers"]), 0
        )
        dbn.add_variable(name, size + 1)
        dbn.add_factor(name, Table(initial))
        rates = chain_rates(problem, name, dbn.periods)
        for period in np.flatnonzero(np.diff(rates, axis=0, prepend=-1).any(axis=1)).tolist():
            dbn.add_factor(
                name, Table(transition(size, *rates[period]), [(name, 1)]), start=period + 1
            )
    return dbn


def workforce(problem: SourcingProblem, name: str, headcount: int | None) -> int:
    if headcount is not None:
        return checks.whole(headcount, "headcount", 1, 10**12, OptionError)
    workers = problem.sites[name]["workers"]
    return round(workers) if workers >= 2 else USUAL_HEADCOUNT


def shrunk(problem: SourcingProblem, names: Iterable[str], headcount: int | None) -> list[str]:
    """A warning for each site that is too large for the table of a chain."""
    return [
        (
            f"the workforce of {shown(name)} is scaled down to "
            f"{MOST_HEADCOUNT}, which overstates the spread "
            f"and, while few are ill, the chance that the outbreak dies out"
        )
        for name in names
        if workforce(problem, name, headcount) > MOST_HEADCOUNT
    ]


def chain_rates(problem: SourcingProblem, name: str, periods: int) -> Array:
    """[period, (infection, recovery)]."""
    rates = np.column_stack(
        [problem.series(name, key, periods) for key in ("infection_rate", "recovery_rate")]
    )
    if rates.max() > 1:
        raise ModelError(
            f"site {shown(name)}: a chain needs rates of at most 1, found "
            f"{rates.max():g}; use shorter periods"
        )
    return rates


def free_paths(
    problem: SourcingProblem, name: str, size: int, samples: int, generator: np.random.Generator
) -> Array:
    """[sample, period]: a chain without evidence, which needs no table and so has no size limit."""
    site, rates = problem.sites[name], chain_rates(problem, name, problem.horizon + 1)
    ill = [(size * site["infected"] / site["workers"] + generator.random(samples)).astype(np.int64)]
    for infection, recovery in rates[:-1]:
        caught = generator.binomial(size - ill[-1], infection * ill[-1] / size)
        ill.append(generator.binomial(ill[-1], 1 - recovery) + caught)
    return np.column_stack(ill) / size


def reported_sites(problem: SourcingProblem, outbreaks: Outbreaks | None) -> list[str]:
    for key in outbreaks or {}:
        if not isinstance(key, tuple) or len(key) != 2:
            raise ScenarioError(f"outbreaks: found the key {shown(key)}, expected (site, period)")
        problem.site(key[0], "outbreaks")
    return list(dict.fromkeys(str(site) for site, _ in outbreaks or {}))


@lru_cache(maxsize=64)
def transition(size: int, infection: float, recovery: float) -> Array:
    from scipy.stats import binom

    counts = np.arange(size + 1)
    stay = binom.pmf(counts, counts[:, None], 1 - recovery)
    catch = binom.pmf(counts, size - counts[:, None], infection * counts[:, None] / size)
    return np.array(
        [np.convolve(stay[ill, : ill + 1], catch[ill, : size - ill + 1]) for ill in counts]
    )


def findings(dbn: DBN, outbreaks: Outbreaks | None) -> dict[tuple[str, int], list[str]]:
    """Reports as evidence on the chains that `dbn` holds: the counts nearest the shares."""
    evidence: dict[tuple[str, int], list[str]] = {}
    for key, report in (outbreaks or {}).items():
        place, bounds = (
            f"outbreak at {shown(key[0])}",
            report if isinstance(report, tuple | list) else [report],
        )
        shares = [
            checks.number(share, f"{place}, infected share", 0, 1, ScenarioError)
            for share in bounds
        ]
        if len(shares) not in (1, 2) or shares[0] > shares[-1]:
            raise ScenarioError(
                f"{place}: found {shown(report)}, expected a share, or the lowest and the highest"
            )
        if (states := dbn.variables.get(str(key[0]))) is not None:
            low, high = (round(share * (len(states) - 1)) for share in (shares[0], shares[-1]))
            evidence |= {
                (str(key[0]), t): list(states[low : high + 1])
                for t in checked_periods(key[1], dbn.periods, place)
            }
    return evidence
