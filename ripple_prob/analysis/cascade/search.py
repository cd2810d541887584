"""The choice of firms to restore, as a knapsack problem: greedy orderings and exhaustive search.

A *plan* is a mask [failed firm] of those that are restored, and `plans` is [plan, failed firm].
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.errors import TooLargeError

Ordering: TypeAlias = Literal[
    "load_ascending", "load_descending", "degree_ascending", "degree_descending"
]
SearchName: TypeAlias = Literal["memetic", "genetic", "exhaustive", Ordering]
ORDERINGS: tuple[Ordering, ...] = get_args(Ordering)
SEARCHES: tuple[SearchName, ...] = get_args(SearchName)

_MOST_EXHAUSTIVE = 20  # failed firms
_ROUNDING = 1e-12  # the share by which a plan's cost may pass the budget


class Fitness:
    """Each plan's score, which is worked out only once.

    `evaluate` gives the scores [plan] of some plans; higher is better.
    """

    def __init__(self, evaluate: Callable[[Array], Array]) -> None:
        self._evaluate = evaluate
        self._known: dict[bytes, float] = {}

    def __call__(self, plans: Array) -> Array:
        keys = [plan.tobytes() for plan in plans]
        new_rows = {key: row for row, key in enumerate(keys) if key not in self._known}
        if new_rows:
            scores = self._evaluate(plans[list(new_rows.values())])
            self._known.update(zip(new_rows, scores.tolist(), strict=True))
        return np.array([self._known[key] for key in keys])

    @property
    def evaluations(self) -> int:
        return len(self._known)

    def evaluated_plans(self) -> Array:
        """All the plans that have been scored. There must be at least one."""
        return np.frombuffer(b"".join(self._known), dtype=bool).reshape(self.evaluations, -1)


@dataclass(frozen=True)
class Knapsack:
    """The problem for one budget. Those for several budgets may share a `fitness`."""

    costs: Array  # [failed firm]: its load
    degrees: Array  # [failed firm]
    budget: float
    fitness: Fitness

    @property
    def size(self) -> int:
        """How many firms have failed."""
        return len(self.costs)

    def empty_plan(self) -> Array:
        return np.zeros(self.size, dtype=bool)

    def affordable(self, plans: Array) -> Array:
        """The plans that keep to the budget."""
        return np.asarray(plans[plans @ self.costs <= self.budget * (1 + _ROUNDING)])

    def ranked(self, plans: Array) -> Array:
        """The distinct affordable plans, fittest first."""
        return self._by_fitness(np.unique(self.affordable(plans), axis=0))

    def runners_up(self, plan: Array, count: int) -> Array:
        """The best other plans scored so far, without those that only add firms to `plan`."""
        scored = self.fitness.evaluated_plans()
        contains_plan = scored[:, plan].all(axis=1)
        return self._by_fitness(self.affordable(scored[~contains_plan]))[:count]

    def greedy(self, order: Array) -> Array:
        """Go down a list of failed firms, restoring each that still fits."""
        plan = self.empty_plan()
        left = self.budget * (1 + _ROUNDING / 2)  # half, so that the plan is surely affordable
        for firm, cost in zip(order.tolist(), self.costs[order].tolist(), strict=True):
            if cost <= left:
                plan[firm] = True
                left -= cost
        return plan

    def by_ordering(self, name: str) -> Array:
        """The greedy plan of one of `ORDERINGS`."""
        keys = {
            "load_ascending": self.costs,
            "load_descending": -self.costs,
            "degree_ascending": self.degrees,
            "degree_descending": -self.degrees,
        }
        return self.greedy(np.argsort(keys[name], kind="stable"))

    def exhaustive(self) -> Array:
        """The fittest of all plans."""
        if self.size > _MOST_EXHAUSTIVE:
            raise TooLargeError(
                f"an exhaustive search takes at most {_MOST_EXHAUSTIVE} failed "
                f"firms, found {self.size}; use the memetic one"
            )
        numbers = np.arange(2**self.size)[:, np.newaxis]
        binary_digits = (numbers >> np.arange(self.size)) & 1
        return self.ranked(binary_digits.astype(bool))[0].copy()

    def _by_fitness(self, plans: Array) -> Array:
        """Fittest first; of equals, the cheaper."""
        return np.asarray(plans[np.lexsort([plans @ self.costs, -self.fitness(plans)])])
