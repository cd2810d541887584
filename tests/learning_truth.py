"""A known model with lag 1, simulated by a literal reading of the rule and none of the engines.

The tests of learning share it with `benchmarks.learning`.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

STATES = {2: ("operational", "disrupted"), 3: ("operational", "semi_disrupted", "fully_disrupted")}
WEEKS = 52


def move_of(field):
    """The (from, to) of a learned `failure`, `recovery` or `transition A to B`."""
    if field == "failure":
        return 0, 1
    if field == "recovery":
        return 1, 0
    _, before, _, after = field.split()
    return STATES[3].index(before), STATES[3].index(after)


def _chain_of(firm):
    if "transition" in firm:
        return firm["transition"]
    return [[1 - firm["failure"], firm["failure"]], [firm["recovery"], 1 - firm["recovery"]]]


@dataclass
class Truth:
    names: np.ndarray
    initial: np.ndarray  # [firm, state]
    chains: np.ndarray  # [firm, from, to]
    suppliers: np.ndarray  # [link], as are the rest
    customers: np.ndarray
    forward: np.ndarray
    backward: np.ndarray

    @classmethod
    def on(
        cls,
        links,
        rng,
        *,
        forward=0.3,
        backward=0,
        failure=0.01,
        recovery=0.5,
        size=2,
        unlike=False,
        **_,
    ):
        """With `unlike`, chains differ and half the links have no effect."""
        firms = len(links.names)
        suppliers, customers = links.link_ends
        failure = np.full(firms, float(failure))
        recovery = np.full(firms, float(recovery))
        forward = np.full(len(suppliers), forward, dtype=float)
        if unlike:
            failure *= rng.gamma(2, 0.5, firms)
            recovery *= rng.uniform(0.6, 1.4, firms)
            forward *= rng.uniform(1, 3, len(forward)) * (rng.random(len(forward)) < 0.5)
        chains = np.zeros((firms, size, size))
        chains[:, 0, 0] = 1 - failure
        chains[:, 0, 1:] = failure[:, None] / (size - 1)
        chains[:, 1:, 0] = recovery[:, None]
        moves = np.eye(1) if size == 2 else np.array([[0.8, 0.2], [0.3, 0.7]])
        chains[:, 1:, 1:] = (1 - recovery)[:, None, None] * moves
        return cls(
            names=links.names,
            initial=np.tile(np.eye(size)[0], (firms, 1)),
            chains=chains,
            suppliers=suppliers,
            customers=customers,
            forward=forward,
            backward=np.full(len(suppliers), backward, dtype=float),
        )

    @classmethod
    def of(cls, model):
        """A learned model, as its file has it."""
        firms = model.to_dict()["firms"]
        links = model.to_dict().get("links", [])
        suppliers, customers = model.link_ends
        return cls(
            names=model.names,
            initial=np.array([firm["initial"] for firm in firms]),
            chains=np.array([_chain_of(firm) for firm in firms]),
            suppliers=suppliers,
            customers=customers,
            forward=np.array([link["forward"] for link in links]),
            backward=np.array([link["backward"] for link in links]),
        )

    def simulate(self, rng, periods=WEEKS, runs=1):
        """[period, run, firm]."""

        def draw(rows):
            uniform = rng.random((runs, len(self.names), 1))
            return (uniform > rows.cumsum(axis=-1)[..., :-1]).sum(axis=-1)

        states = [draw(self.initial)]
        for _ in range(1, periods):
            before = states[-1]
            now = draw(self.chains[np.arange(len(self.names)), before])
            for sources, targets, strengths in (
                (self.suppliers, self.customers, self.forward),
                (self.customers, self.suppliers, self.backward),
            ):
                run, link = np.nonzero(before[:, sources])
                fires = rng.random(len(link)) < strengths[link]
                run = run[fires]
                link = link[fires]
                np.maximum.at(now, (run, targets[link]), before[run, sources[link]])
            states.append(now)
        return np.array(states)

    def downtime(self, rng):
        return (self.simulate(rng, runs=200) > 0).mean()

    def records(self, rng, periods=WEEKS, gaps=0):
        states = self.simulate(rng, periods)[:, 0]
        when, firms = np.nonzero(rng.random(states.shape) >= gaps)
        labels = np.array(STATES[self.chains.shape[-1]])[states[when, firms]]
        return pd.DataFrame({"firm": self.names[firms], "period": when, "state": labels})

    def values(self, parameters):
        """The true figure for each row of a result's `parameters`."""
        firms = {name: at for at, name in enumerate(self.names)}
        pairs = zip(self.names[self.suppliers], self.names[self.customers], strict=True)
        links = {pair: at for at, pair in enumerate(pairs)}
        values = []
        for row in parameters.itertuples():
            if row.field in ("forward", "backward"):
                values.append(getattr(self, row.field)[links[row.firm, row.customer]])
            else:
                values.append(self.chains[firms[row.firm]][move_of(row.field)])
        return np.array(values)
