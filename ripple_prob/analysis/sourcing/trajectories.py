"""Independent draws of the infected share at every site, given any reports.

A site without a report is simulated forwards. One with a report is drawn from its exact posterior
by forward filtering and backward sampling.

Chib (1996), Calculating posterior distributions and modal estimates in Markov mixture models.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ripple_prob import pgm
from ripple_prob.analysis.sourcing.chains import (
    chain_rates,
    epidemic_network,
    initially_ill,
    workforce,
)
from ripple_prob.analysis.sourcing.outbreaks import Outbreaks, outbreak_evidence, reported_sites
from ripple_prob.checks import Array
from ripple_prob.errors import ImpossibleEvidenceError, shown
from ripple_prob.model.sourcing import SourcingProblem
from ripple_prob.pgm.posterior import Posterior


@dataclass(frozen=True)
class Chains:
    """The chains of some sites without evidence, which need no table and so have no size limit.

    `size` and `initially_ill` are [site], and `rates` is [period, (infection, recovery), site].
    """

    size: Array
    initially_ill: Array
    rates: Array

    @classmethod
    def of(cls, problem: SourcingProblem, names: list[str], headcount: int | None) -> Chains:
        sizes = {name: workforce(problem, name, headcount) for name in names}
        rates = [chain_rates(problem, name, problem.horizon + 1) for name in names]
        return cls(
            size=np.array(list(sizes.values())),
            initially_ill=np.array([initially_ill(problem, name, sizes[name]) for name in names]),
            rates=np.stack(rates, axis=-1),
        )

    def simulate(self, samples: int, generator: np.random.Generator) -> Array:
        """[sample, site, period]: the infected share."""
        # Rounding at random keeps the mean.
        ill = (self.initially_ill + generator.random((samples, len(self.size)))).astype(np.int64)
        by_period = [ill]
        for infection, recovery in self.rates[:-1]:
            fall_ill = generator.binomial(self.size - ill, infection * ill / self.size)
            stay_ill = generator.binomial(ill, 1 - recovery)
            ill = stay_ill + fall_ill
            by_period.append(ill)
        return np.asarray(np.stack(by_period, axis=-1) / self.size[:, None])


def sample_infection(
    problem: SourcingProblem,
    outbreaks: Outbreaks | None,
    headcount: int | None,
    samples: int,
    generator: np.random.Generator,
) -> Array:
    """[sample, site, period]: the infected share."""
    reported = reported_sites(problem, outbreaks)
    shares = np.empty((samples, len(problem.sites), problem.horizon + 1))
    for position, name in enumerate(problem.sites):
        if name in reported:
            filtered = _forward_filter(problem, name, outbreaks, headcount)
            shares[:, position] = _backward_sample(filtered, samples, generator)
        else:
            chain = Chains.of(problem, [name], headcount)
            shares[:, position] = chain.simulate(samples, generator)[:, 0]
    return shares


def _forward_filter(
    problem: SourcingProblem, name: str, outbreaks: Outbreaks | None, headcount: int | None
) -> Posterior:
    """One site's distribution in each period, given its reports up to then."""
    chain = epidemic_network(problem, [name], headcount=headcount)
    evidence = outbreak_evidence(chain, outbreaks)
    try:
        return pgm.infer(chain, evidence=evidence, filtering=True, engine="exact")
    except ImpossibleEvidenceError:
        raise ImpossibleEvidenceError(
            f"the reports on {shown(name)} are impossible under its figures: period 0 is "
            "fixed by 'infected', and a site with nobody ill stays clear"
        ) from None


def _backward_sample(filtered: Posterior, samples: int, generator: np.random.Generator) -> Array:
    """[sample, period]: draw the last period from the filter, and each other given the next."""
    network = filtered.network
    distributions = filtered.probabilities[:, 0]  # [period, number ill]
    states = distributions.shape[1]

    def draw(weights: Array, count: int) -> Array:
        return generator.choice(states, count, p=weights / weights.sum())

    ill = np.empty((samples, network.periods), dtype=np.int64)
    ill[:, -1] = draw(distributions[-1], samples)
    for period in reversed(range(network.periods - 1)):
        transition = network.slice_at(period + 1).rows
        for ill_next in np.unique(ill[:, period + 1]):
            rows = np.flatnonzero(ill[:, period + 1] == ill_next)
            ill[rows, period] = draw(distributions[period] * transition[:, ill_next], len(rows))
    return ill / (states - 1)
