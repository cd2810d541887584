"""Search for the firms to restore. A plan is a mask over the first failures."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.errors import TooLargeError

ORDERINGS = ("load_ascending", "load_descending", "degree_ascending", "degree_descending")
METHODS = ("memetic", "genetic", "exhaustive", *ORDERINGS)
MOST_EXHAUSTIVE = 20
_CROSSOVER, _MUTATION, _LOCAL_TRIES = 0.9, 0.3, 3
_MOST_POLISHED = 24


@dataclass
class Search:
    """`judge` gives the mean LFSN of each of some plans, and sees each plan only once."""

    costs: Array
    degrees: Array
    budget: float
    judge: Callable[[Array], Array]
    random: np.random.Generator

    def __post_init__(self) -> None:
        self.known: dict[bytes, float] = {}
        self.trace: list[tuple[int, float]] = []  # per generation: evaluations, and the best

    def affordable(self, plans: Array) -> Array:
        return np.asarray(plans @ self.costs <= self.budget * (1 + 1e-12))

    def scores(self, plans: Array) -> Array:
        keys = [plan.tobytes() for plan in plans]
        new = {key: at for at, key in enumerate(keys) if key not in self.known}
        if new:
            self.known.update(zip(new, self.judge(plans[list(new.values())]).tolist(), strict=True))
        return np.array([self.known[key] for key in keys])

    def best(self, plans: Array, count: int = 1) -> Array:
        """The fittest distinct affordable plans; of equals, the cheaper comes first."""
        plans = np.unique(plans[self.affordable(plans)], axis=0)
        return np.asarray(plans[np.lexsort([plans @ self.costs, -self.scores(plans)])[:count]])

    def runners_up(self, plan: Array, count: int) -> Array:
        """The best other plans judged so far, without those that only add firms to `plan`."""
        judged = np.frombuffer(b"".join(self.known), dtype=bool).reshape(-1, len(self.costs))
        others = judged[~judged[:, plan].all(axis=1) & self.affordable(judged)]
        order = np.lexsort([others @ self.costs, -self.scores(others)])
        return np.asarray(others[order[:count]])

    def ordering(self, name: str) -> Array:
        """Go down the list, restoring each firm that still fits."""
        keys = self.costs if name.startswith("load") else self.degrees
        return self._filled(
            np.argsort(keys if name.endswith("_ascending") else -keys, kind="stable")
        )

    def exhaustive(self) -> Array:
        count = len(self.costs)
        if count > MOST_EXHAUSTIVE:
            raise TooLargeError(
                f"an exhaustive search takes at most {MOST_EXHAUSTIVE} failed "
                f"firms, found {count}; use the memetic one"
            )
        return np.asarray(
            self.best((np.arange(2**count)[:, None] >> np.arange(count) & 1).astype(bool))[0]
        )

    def evolve(
        self, population: int, generations: int, *, memetic: bool, starts: Iterable[Array] = ()
    ) -> Array:
        """The genetic algorithm, with a local search of every child if `memetic`."""
        drawn = [self._filled(self.random.permutation(len(self.costs))) for _ in range(population)]
        plans = self.best(np.array([*drawn, *starts]), population)
        for _ in range(generations):
            self._note(plans[0])
            children = self._children(plans, population)
            children = children[self.affordable(children)]
            for _ in range(_LOCAL_TRIES if memetic and len(children) else 0):
                moved = np.array([self._neighbour(child) for child in children])
                children = np.where(
                    (self.scores(moved) >= self.scores(children))[:, None], moved, children
                )
            plans = self.best(np.vstack([plans, children]), population)
        winner = self.polished(plans[0]) if memetic else plans[0]
        self._note(winner)
        return np.asarray(winner)

    def polished(self, plan: Array) -> Array:
        """Climb until no change of one firm helps, or of up to three where there are few."""
        count = len(self.costs)
        single = np.eye(count, dtype=bool)
        sizes = range(4 if count <= _MOST_POLISHED else 2)
        moves = np.array(
            [
                single[list(firms)].any(axis=0)
                for size in sizes
                for firms in itertools.combinations(range(count), size)
            ]
        )
        while not np.array_equal(better := self.best(plan ^ moves)[0], plan):
            plan = better
        return plan

    def _note(self, plan: Array) -> None:
        self.trace.append((len(self.known), self.known[plan.tobytes()]))

    def _children(self, ranked: Array, count: int) -> Array:
        """Parents by tournaments of two, a crossover at one point, and a mutation of one gene."""
        genes = len(self.costs)
        mothers, fathers = ranked[self.random.integers(len(ranked), size=(2, count, 2)).min(axis=2)]
        cuts = np.where(
            self.random.random(count) < _CROSSOVER, self.random.integers(genes, size=count), genes
        )
        children = np.where(np.arange(genes) < cuts[:, None], mothers, fathers)
        children[np.arange(count), self.random.integers(genes, size=count)] ^= (
            self.random.random(count) < _MUTATION
        )
        return np.asarray(children)

    def _neighbour(self, plan: Array) -> Array:
        """Restore one more firm, give up others at random to afford it, and spend what is left."""
        kept, others = (self.random.permutation(np.flatnonzero(mask)) for mask in (plan, ~plan))
        return self._filled(
            np.concatenate([others[:1], kept, others[1:]]) if len(others) else kept[1:]
        )

    def _filled(self, order: Array) -> Array:
        plan, left = np.zeros(len(self.costs), dtype=bool), self.budget * (1 + 5e-13)
        for firm, cost in zip(order.tolist(), self.costs[order].tolist(), strict=True):
            if cost <= left:
                plan[firm], left = True, left - cost
        return plan
