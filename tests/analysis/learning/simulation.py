"""Small networks, and histories simulated on them by a literal reading of the rule."""

from typing import NamedTuple

import numpy as np
import pandas as pd

import ripple_prob as rp

TWO = ("operational", "disrupted")
THREE = ("operational", "semi_disrupted", "fully_disrupted")


class Link(NamedTuple):
    supplier: int
    customer: int
    forward: float = 0
    backward: float = 0


LINKS = [
    Link(0, 2, forward=0.6, backward=0.2),
    Link(1, 2, forward=0.3, backward=0.1),
    Link(2, 3, forward=0.5, backward=0.15),
    Link(1, 4, forward=0.7, backward=0.05),
    Link(4, 3, forward=0.25, backward=0.1),
]


def random_chains(firm_count, state_count, rng):
    """[firm, from, to]."""
    chains = []
    for _ in range(firm_count):
        if state_count == 2:
            failure, recovery = rng.uniform([0.03, 0.4], [0.12, 0.8])
            chains.append([[1 - failure, failure], [recovery, 1 - recovery]])
        else:
            chains.append([rng.dirichlet(row) for row in ([90, 6, 4], [30, 15, 5], [20, 15, 15])])
    return np.array(chains)


def draw(distributions, rng):
    """An outcome from each distribution along the last axis."""
    uniform = rng.random((*distributions.shape[:-1], 1))
    return (uniform > distributions.cumsum(axis=-1)[..., :-1]).sum(axis=-1)


def simulate(chains, links, periods, rng):
    """States [period, firm], which all start at their best."""
    firms = np.arange(len(chains))
    states = np.zeros((periods, len(firms)), dtype=int)
    for period in range(1, periods):
        before = states[period - 1]
        now = draw(chains[firms, before], rng)
        for link in links:
            if rng.random() < link.forward:
                now[link.customer] = max(now[link.customer], before[link.supplier])
            if rng.random() < link.backward:
                now[link.supplier] = max(now[link.supplier], before[link.customer])
        states[period] = now
    return states


def table(states, labels, kept=None, column="state"):
    """A row for each cell of `states`, or for those that `kept` marks."""
    periods, firms = np.nonzero(np.ones(states.shape) if kept is None else kept)
    recorded = np.array(labels)[states[periods, firms]]
    return pd.DataFrame({"firm": firms, "period": periods, column: recorded})


def structure(links=LINKS):
    """Who supplies whom, without the strengths."""
    return rp.Model.from_tables(pd.DataFrame(links)[["supplier", "customer"]])


def tiers(width=60):
    """Three tiers, in which each firm supplies two of the next."""
    links = rp.Model()
    for tier in range(2):
        for place in range(width):
            for step in (0, 7):
                links.add_link(f"{tier}-{place}", f"{tier + 1}-{(place + step) % width}")
    return links


def one_outage(firm="plant"):
    states = ["operational"] * 50 + ["disrupted"] * 2 + ["operational"] * 48
    return pd.DataFrame({"firm": firm, "period": range(100), "state": states})
