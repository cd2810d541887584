"""Each site's infection as a Markov chain over the number of workers who are ill.

The chain is a chain-binomial SIS model. Its mean tends to the discrete curve of `infection` as the
workforce grows.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from ripple_prob import checks
from ripple_prob.checks import Array
from ripple_prob.errors import ModelError, OptionError, shown
from ripple_prob.model.sourcing import SourcingProblem
from ripple_prob.pgm.dbn import DBN
from ripple_prob.pgm.factors import Table
from ripple_prob.text import listing

_USUAL_HEADCOUNT = 100
_FEWEST_COUNTED_WORKERS = 2  # below this, `workers` is a scale and not a number of people
_MOST_TABULATED = 500  # workers in a chain that has a transition matrix
_MOST_HEADCOUNT = 10**12


def epidemic_network(
    problem: SourcingProblem,
    sites: Iterable[str] | None = None,
    *,
    headcount: int | None = None,
    periods: int | None = None,
) -> DBN:
    """A `pgm.DBN` with a variable per site, whose state is the number of workers who are ill.

    In a period each healthy worker falls ill with chance βi, and each ill one recovers with
    chance δ, where i is the infected share.

    Parameters
    ----------
    problem
        The sites, with their workers and rates.
    sites
        Those to include; by default all.
    headcount
        Replaces every site's `workers`, which counts as 100 if it is below 2. Either counts as 500
        at most.
    periods
        How many periods; by default those of the problem.

    Returns
    -------
    DBN
        One chain for each site. They are independent.

    Raises
    ------
    ModelError
        If a site is unknown, or has a rate above 1.

    Examples
    --------
    >>> import ripple_prob as rp
    >>> chain = rp.epidemic_network(rp.example("epidemic"), ["north"], headcount=20)
    >>> nobody_ill = rp.pgm.infer(chain, engine="exact").marginal("north")["0"]
    >>> nobody_ill.head(4).round(3).tolist()
    [0.0, 0.102, 0.153, 0.183]
    """
    dbn = DBN(periods or problem.horizon + 1)
    for name in problem.sites if sites is None else sites:
        problem.site(name, "sites")
        size = min(workforce(problem, name, headcount), _MOST_TABULATED)
        _add_chain(dbn, problem, name, size)
    return dbn


def workforce(problem: SourcingProblem, name: str, headcount: int | None) -> int:
    """How many people a site's chain counts, before any scaling down."""
    if headcount is not None:
        return checks.whole(headcount, "headcount", 1, _MOST_HEADCOUNT, OptionError)
    workers = problem.sites[name]["workers"]
    return round(workers) if workers >= _FEWEST_COUNTED_WORKERS else _USUAL_HEADCOUNT


def scaling_warnings(
    problem: SourcingProblem, names: Iterable[str], headcount: int | None
) -> list[str]:
    """A warning for each site that is too large for the table of a chain."""
    too_large = [name for name in names if workforce(problem, name, headcount) > _MOST_TABULATED]
    return [
        f"the workforce of {shown(name)} is scaled down to {_MOST_TABULATED}, which overstates "
        "the spread and, while few are ill, the chance that the outbreak dies out"
        for name in too_large
    ]


def headcount_notes(problem: SourcingProblem, headcount: int | None) -> list[str]:
    """A note on the infected sites whose number of people is assumed."""
    assumed = [
        name
        for name, site in problem.sites.items()
        if site["infected"] > 0 and site["workers"] < _FEWEST_COUNTED_WORKERS
    ]
    if headcount is not None or not assumed:
        return []
    return [
        f"the workforce of {listing(assumed)} is taken as {_USUAL_HEADCOUNT} people, which sets "
        "the spread of the costs; give 'workers', or `headcount=`"
    ]


def initially_ill(problem: SourcingProblem, name: str, size: int) -> float:
    """The mean number who are ill in period 0, of a workforce of this size."""
    site = problem.sites[name]
    return float(size * site["infected"] / site["workers"])


def chain_rates(problem: SourcingProblem, name: str, periods: int) -> Array:
    """[period, (infection, recovery)]: the rates of the step out of each period."""
    infection = problem.series(name, "infection_rate", periods)
    recovery = problem.series(name, "recovery_rate", periods)
    rates = np.column_stack([infection, recovery])
    if rates.max() > 1:
        raise ModelError(
            f"site {shown(name)}: a chain needs rates of at most 1, found "
            f"{rates.max():g}; use shorter periods"
        )
    return rates


def _add_chain(dbn: DBN, problem: SourcingProblem, name: str, size: int) -> None:
    """Add a site's variable, with a transition matrix for each wave."""
    # A number between two counts is split over them, which keeps its mean.
    distances = np.abs(np.arange(size + 1) - initially_ill(problem, name, size))
    dbn.add_variable(name, size + 1)
    dbn.add_factor(name, Table(np.maximum(1 - distances, 0)))
    previous_rates = None
    for period, rates in enumerate(chain_rates(problem, name, dbn.periods).tolist()):
        if rates != previous_rates:
            step = Table(_transition_matrix(size, *rates), [(name, 1)])
            dbn.add_factor(name, step, start=period + 1)
        previous_rates = rates


@lru_cache(maxsize=64)
def _transition_matrix(size: int, infection: float, recovery: float) -> Array:
    """[ill before, ill after]: those who stay ill and those who fall ill are two binomials."""
    from scipy.stats import binom

    counts = np.arange(size + 1)
    before = counts[:, None]
    stay_ill = binom.pmf(counts, before, 1 - recovery)
    fall_ill = binom.pmf(counts, size - before, infection * before / size)
    rows = []
    for ill in counts:
        healthy = size - ill
        rows.append(np.convolve(stay_ill[ill, : ill + 1], fall_ill[ill, : healthy + 1]))
    return np.array(rows)
